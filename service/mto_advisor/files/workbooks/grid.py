"""What the formats share: number formats, merged cells, and the errors of a damaged file."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from mto_advisor.errors import InputError
from mto_advisor.files.cells import Cell, Labelled, folded, tidy, with_feet_spelt
from mto_advisor.files.rows import Row, Sheet, filled

_FORMAT_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<sign>[^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(.)'
)
# A format such as 0"+"000 shows 26100, which is metres, as the post 26+100.
_POST_FORMAT = re.compile(r'[0#][ "\\]*\+[ "\\]*000(?![0#])')
_THOUSANDS_SCALED = re.compile(r"[0#](,+)(?![0#?,])")


class Merged(NamedTuple):
    """A range of merged cells: the place of its first column, from 0, and its rows' numbers."""

    place: int
    top: int
    bottom: int


@contextmanager
def reading_workbook(path: Path, kind: str) -> Iterator[None]:
    try:
        # The libraries' warnings are about styles and extensions, which hold no data.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    # On a damaged workbook they fail with whatever their parsers happen to raise.
    except Exception as error:
        raise InputError(
            f"{path}: is damaged, has a password, or is no {kind} workbook ({error}); "
            "save it as plain XLSX or CSV"
        ) from None


def worksheet(name: str, rows: Iterable[Row], merged: Iterable[Merged], path: Path) -> Sheet:
    return Sheet(name, "", iter(list(_unmerged(filled(rows, path), merged))))


def _unmerged(rows: Iterable[Row], merged: Iterable[Merged]) -> Iterator[Row]:
    """A cell that is merged down several rows is stored in the first, and holds for them all."""
    starting: dict[int, dict[int, int]] = {}
    for place, top, bottom in merged:
        starting.setdefault(top, {})[place] = bottom
    held: dict[int, tuple[int, Cell]] = {}
    for row in rows:
        held = {place: each for place, each in held.items() if each[0] >= row.number}
        for place, (_, cell) in held.items():
            row.cells.extend([""] * (place + 1 - len(row.cells)))
            row.cells[place] = cell
        for place, bottom in starting.get(row.number, {}).items():
            if place < len(row.cells) and row.cells[place] != "":
                held[place] = bottom, row.cells[place]
        yield row


def cell_of(value: object, number_format: str = "General") -> Cell:
    match value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() | float():
            return _number(float(value), number_format)
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return tidy(str(value))


def _number(value: float, number_format: str) -> Cell:
    if _POST_FORMAT.search(number_format):
        km, metres = divmod(abs(value), 1000)
        return f"{'-' if value < 0 else ''}{km:.0f}+{metres:07.3f}"
    scale, label = _scale_and_label(number_format)
    return Labelled(round(value * scale, 12), label) if label else value


@lru_cache(maxsize=256)
def _scale_and_label(number_format: str) -> tuple[float, str]:
    """Return what a format multiplies by, and the words that it adds. A quoted % scales nothing."""
    code, label = "", ""
    for token in _FORMAT_TOKEN.finditer(number_format):
        if token[4] == ";":
            break
        code += token[4] or ""
        label += token["quoted"] or token["escaped"] or token["sign"] or "".join(set(token[0]) & set("‰°'"))
    if "%" in code:
        return 100, "%"
    label = with_feet_spelt(label.strip())
    scaled = _THOUSANDS_SCALED.search(code)
    return 1 / 1000 ** len(scaled[1]) if scaled else 1, label if folded(label) else ""
