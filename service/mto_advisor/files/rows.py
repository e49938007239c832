"""The rows of a table, before anything is known of their meaning."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final, NamedTuple

from mto_advisor.errors import InputError
from mto_advisor.files.cells import Cell
from mto_advisor.files.limits import MAX_COLUMNS, MAX_ROWS

ROWS_IN_A_WORKSHEET: Final = 1_048_576


class Row(NamedTuple):
    number: int  # as the user's editor shows it
    cells: list[Cell]


class Sheet(NamedTuple):
    """A worksheet, or a text file as one delimiter would split it. Empty rows are left out."""

    name: str
    delimiter: str
    rows: Iterator[Row]
    assumed_encoding: str | None = None  # of a text that does not show its own


def too_long(path: Path) -> InputError:
    return InputError(f"{path}: has more than the limit of {MAX_ROWS} rows")


def filled(rows: Iterable[Row], path: Path) -> Iterator[Row]:
    for row in rows:
        if any(cell != "" for cell in row.cells[MAX_COLUMNS:]):
            raise InputError(f"{path}: row {row.number}: has more than the limit of {MAX_COLUMNS} columns")
        if any(cell != "" for cell in row.cells):
            yield row
        if row.number > ROWS_IN_A_WORKSHEET:
            raise too_long(path)
