"""Output that does no harm: no input is overwritten, and a spreadsheet runs nothing in our CSV."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mto_advisor.errors import InputError
from mto_advisor.railway.files.cells import FORMULA_SIGNS

_FORMULA_START = re.compile(rf"""(?:^|(?<=[;\t\n]))(?=[ "]*[{re.escape("".join(FORMULA_SIGNS))}])""")


def refuse_overwriting(output: Path | None, inputs: Iterable[Path]) -> None:
    if output is not None and os.path.realpath(output) in map(os.path.realpath, inputs):
        raise InputError(f"{output}: is also an input, and would be lost; write to another file")


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    """Give numbers as numbers, rounded as they should appear: text that starts with a sign is escaped."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, headings))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: str | float | None) -> str:
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return f"{cell + 0:.12g}"
    # A spreadsheet set to another language splits at semicolons or tabs, so a cell can also begin there.
    return _FORMULA_START.sub("'", cell.replace("\r", "\n"))
