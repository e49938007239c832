"""XLS, the workbooks of Excel up to 2003."""

import io
from datetime import timedelta
from pathlib import Path
from typing import Any

import xlrd

from mto_advisor.files.cells import Cell
from mto_advisor.files.limits import MAX_ROWS
from mto_advisor.files.rows import Row, Sheet, too_long
from mto_advisor.files.workbooks.grid import Merged, cell_of, reading_workbook, worksheet

_LONGEST_DURATION_DAYS = 366


def worksheets(data: bytes, path: Path) -> list[Sheet]:
    with reading_workbook(path, "XLS"):
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
        )
        found, rows = [], 0
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            if (rows := rows + sheet.nrows) > MAX_ROWS:
                raise too_long(path)
            found += [] if sheet.visibility else [_sheet(book, sheet, path)]
        return found


def _sheet(book: Any, sheet: Any, path: Path) -> Sheet:
    rows = (Row(at + 1, [_cell(book, cell) for cell in sheet.row(at)]) for at in range(sheet.nrows))
    merged = [Merged(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]
    return worksheet(sheet.name, rows, merged, path)


def _cell(book: Any, cell: Any) -> Cell:
    match cell.ctype:
        case xlrd.XL_CELL_NUMBER:
            number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return cell_of(cell.value, (number_format and number_format.format_str) or "General")
        case xlrd.XL_CELL_DATE if cell.value < _LONGEST_DURATION_DAYS:
            return cell_of(timedelta(days=cell.value))
        case xlrd.XL_CELL_DATE:
            return cell_of(xlrd.xldate_as_datetime(cell.value, book.datemode))
        case xlrd.XL_CELL_BOOLEAN:
            return cell_of(bool(cell.value))
        case xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
    return cell_of(cell.value)
