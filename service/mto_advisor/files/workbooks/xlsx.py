"""XLSX, the workbooks of Excel since 2007."""

import io
import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import to_excel

from mto_advisor.files.cells import Cell
from mto_advisor.files.limits import MAX_ROWS
from mto_advisor.files.rows import Row, Sheet, too_long
from mto_advisor.files.safe_xml import elements
from mto_advisor.files.workbooks.grid import Merged, cell_of, reading_workbook, worksheet

_FORMULA_WITH_VALUE = re.compile(rb"</(?:\w+:)?f>\s*<(?:\w+:)?v>[^<]")
_FIRST_REAL_YEAR = 1905


def worksheets(data: bytes, parts: Mapping[str, bytes], path: Path) -> list[Sheet]:
    # The library sets no limits of its own, so every part passes ours first.
    if sum(part.count(b"</row>") for part in parts.values()) > MAX_ROWS:
        raise too_long(path)
    merged = {
        name: [element.get("ref", "") for tags, element in elements(part, path) if tags[-1] == "mergeCell"]
        for name, part in parts.items()
    }
    # A program may save formulas without their values. Read as text they are faults, not empty cells.
    calculated = any(map(_FORMULA_WITH_VALUE.search, parts.values()))
    with reading_workbook(path, "XLSX"):
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=calculated, keep_links=False
        )
        return [_sheet(each, merged, path) for each in book.worksheets if each.sheet_state == "visible"]


def _sheet(sheet: Any, merged: Mapping[str, list[str]], path: Path) -> Sheet:
    # Some programs declare a size that is too small, which would cut rows off.
    sheet.reset_dimensions()
    rows = (
        Row(number, [_cell(cell, sheet.parent.epoch) for cell in cells])
        for number, cells in enumerate(sheet.iter_rows(), 1)
    )
    # When it streams, the library passes merged cells over, and has no public name for a sheet's part.
    ranges = map(range_boundaries, merged.get(sheet._worksheet_path, []))
    down = [Merged(left - 1, top, bottom) for left, top, _, bottom in ranges if left and top and bottom]
    return worksheet(sheet.title, rows, down, path)


def _cell(cell: Any, epoch: datetime) -> Cell:
    # A duration of 25:15 that is formatted hh:mm comes as 01:15 on the calendar's first day.
    if isinstance(cell.value, datetime) and cell.value.year < _FIRST_REAL_YEAR:
        return cell_of(timedelta(days=to_excel(cell.value, epoch)))  # type: ignore[no-untyped-call]
    return cell_of(cell.value, cell.number_format or "General")
