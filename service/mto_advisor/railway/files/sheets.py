"""The rows of a CSV file or a workbook, before anything is known of their meaning."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from mto_advisor.errors import InputError
from mto_advisor.railway.files.archives import ZIP_MARK, members
from mto_advisor.railway.files.cells import Cell, Percent, tidy
from mto_advisor.railway.files.limits import MAX_COLUMNS, MAX_ROWS
from mto_advisor.railway.files.text import decode, read_bytes

_DELIMITERS = ",;\t|"
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_ROWS_IN_A_WORKSHEET = 1_048_576
_LINE_WITH_DATA = re.compile(r"\w.*")
_FORMULA_WITH_VALUE = re.compile(rb"</(?:\w+:)?f>\s*<(?:\w+:)?v>[^<]")
# In a number format, a quoted or escaped percent sign is a label and scales nothing.
_FORMAT_TEXT = re.compile(r'"[^"]*"|\\.')


class Row(NamedTuple):
    number: int  # as the user's editor shows it
    cells: list[Cell]


class Sheet(NamedTuple):
    """A worksheet, or a text file as one delimiter would split it. Empty rows are left out."""

    name: str
    delimiter: str
    rows: Iterator[Row]


def sheets(path: Path) -> list[Sheet]:
    """The content tells a workbook from text, since exports are often named for the other."""
    data = read_bytes(path)
    if data.startswith(ZIP_MARK):
        return _worksheets(data, path)
    if data.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise InputError(f"{path}: is an old .xls workbook, or has a password; save it as plain XLSX or CSV")
    text = decode(data, path)
    if text.count("\n") > _ROWS_IN_A_WORKSHEET or len(_LINE_WITH_DATA.findall(text)) > MAX_ROWS:
        raise _too_long(path)
    return [Sheet("", each, _filled(_text_rows(text, each, path), path)) for each in _DELIMITERS]


def _too_long(path: Path) -> InputError:
    return InputError(f"{path}: has more than the limit of {MAX_ROWS} rows")


def _filled(rows: Iterable[Row], path: Path) -> Iterator[Row]:
    for row in rows:
        if any(cell != "" for cell in row.cells[MAX_COLUMNS:]):
            raise InputError(f"{path}: row {row.number}: has more than the limit of {MAX_COLUMNS} columns")
        if any(cell != "" for cell in row.cells):
            yield row
        if row.number > _ROWS_IN_A_WORKSHEET:
            raise _too_long(path)


def _text_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A quote that is never closed takes in the rest of the file, and its rows would be lost unseen.
            if reader.line_num > number and cells[-1].endswith("\n") and text.endswith(cells[-1]):
                raise csv.Error("a quotation mark is never closed")
            yield Row(
                number, [*map(tidy, cells[:MAX_COLUMNS]), *islice(filter(None, cells[MAX_COLUMNS:]), 1)]
            )
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: row {number}: is not valid CSV: {error}") from None


def _worksheets(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    from mto_advisor.railway.files.safe_xml import elements

    parts = [part for _, part in members(data, path, (".xml", ".rels"))]
    # The library sets no limits of its own, so every part passes ours first.
    if sum(part.count(b"</row>") for part in parts) > MAX_ROWS:
        raise _too_long(path)
    for part in parts:
        for _ in elements(part, path):
            pass
    # A program may save formulas without their values. Read as text they are faults, not empty cells.
    calculated = any(map(_FORMULA_WITH_VALUE.search, parts))
    with _reading_workbook(path):
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=calculated, keep_links=False
        )
        return [
            Sheet(sheet.title, "", iter(list(_filled(_worksheet_rows(sheet), path))))
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
        ]


@contextmanager
def _reading_workbook(path: Path) -> Iterator[None]:
    try:
        # Its warnings are about styles and extensions, which hold no data.
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    # On a damaged workbook the library fails with whatever its parsers happen to raise.
    except Exception as error:
        raise InputError(f"{path}: is damaged, or no XLSX workbook: {error}") from None


def _worksheet_rows(sheet: Any) -> Iterator[Row]:
    # Some programs declare a size that is too small, which would cut rows off.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield Row(number, [_cell(cell) for cell in cells])


def _cell(cell: Any) -> Cell:
    match cell.value:
        case None:
            return ""
        case bool():
            return str(cell.value)
        case int() | float() if "%" in _FORMAT_TEXT.sub("", cell.number_format):
            return Percent(round(cell.value * 100, 12))
        case int() | float():
            return float(cell.value)
        case date() | time():
            return str(cell.value.isoformat())
        case timedelta():
            minutes, seconds = divmod(round(cell.value.total_seconds(), 3), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return tidy(str(cell.value))
