"""ODS, the workbooks of LibreOffice.

The library gives the values. It gives neither the units that cells are shown with nor merged cells, and sets
no limit on repeated rows, so a first pass over the file finds those.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from xml.etree.ElementTree import Element

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from mto_advisor.errors import InputError
from mto_advisor.files.cells import Cell, Labelled, folded, with_feet_spelt
from mto_advisor.files.limits import MAX_COLUMNS, MAX_ODS_CELLS, MAX_ROWS
from mto_advisor.files.posts import post_m
from mto_advisor.files.rows import Row, Sheet, too_long
from mto_advisor.files.safe_xml import elements
from mto_advisor.files.workbooks.grid import Merged, cell_of, reading_workbook, worksheet

_NUMBER = re.compile(r"[-−+]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


@dataclass
class _Layout:
    shown: dict[tuple[int, int], str] = field(
        default_factory=dict
    )  # by row number and place, where it matters
    merged: list[Merged] = field(default_factory=list)
    rows: int = 0  # up to the last that holds a value
    columns: int = 0


def worksheets(data: bytes, content: bytes, path: Path) -> list[Sheet]:
    with reading_workbook(path, "ODS"):
        layouts = list(_layouts(content, path))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            worksheet(each.name, _rows(book, index, layout), layout.merged, path)
            for index, (each, layout) in enumerate(zip(book.sheets_metadata, layouts, strict=True))
            if each.visible == SheetVisibleEnum.Visible and layout.rows
        ]


def _rows(book: CalamineWorkbook, index: int, layout: _Layout) -> Iterator[Row]:
    for number, values in enumerate(book.get_sheet_by_index(index).to_python(skip_empty_area=False), 1):
        yield Row(number, [_cell(value, layout.shown.get((number, at))) for at, value in enumerate(values)])


def _cell(value: object, shown: str | None) -> Cell:
    if isinstance(value, str) and (parts := _DURATION.fullmatch(value)):
        return cell_of(timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3])))
    if shown is None or not isinstance(value, int | float):
        return cell_of(value)
    if shown == "%" or post_m(shown) is not None:
        return cell_of(value, "0%" if shown == "%" else '0"+"000')
    return Labelled(float(value), _unit_shown(shown))


def _layouts(content: bytes, path: Path) -> Iterator[_Layout]:
    layout, number, place, cells, text = _Layout(), 1, 0, 0, ""
    shown: dict[int, str] = {}
    width = 0
    for tags, element in elements(content, path):
        if tags[-2:] == ["table-cell", "p"]:
            text = element.text or ""
        elif tags[-1] in ("table-cell", "covered-table-cell"):
            given = _attributes(element)
            repeats = max(int(given.get("number-columns-repeated", 1)), 1)
            if any(name.endswith(("value", "value-type")) for name in given):
                width = place + repeats
                if width > MAX_COLUMNS:
                    raise InputError(
                        f"{path}: row {number}: has more than the limit of {MAX_COLUMNS} columns"
                    )
                if label := _label(given.get("value-type"), text):
                    shown |= dict.fromkeys(range(place, width), label)
                layout.merged += [
                    Merged(place, number, number + int(given[key]) - 1)
                    for key in given
                    if key == "number-rows-spanned"
                ]
            place, text = place + repeats, ""
        elif tags[-1] == "table-row":
            end = number + max(int(_attributes(element).get("number-rows-repeated", 1)), 1)
            if width:
                layout.rows, layout.columns = end - 1, max(layout.columns, width)
                _refuse_excess(layout, cells, path)
                layout.shown |= {(row, at): each for at, each in shown.items() for row in range(number, end)}
            number, place, width, shown = end, 0, 0, {}
        elif tags[-2:] == ["spreadsheet", "table"]:
            yield layout
            layout, number, cells = _Layout(), 1, cells + layout.rows * layout.columns


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _label(kind: str | None, text: str) -> str:
    """Return what a number is shown as, if that says more than its digits do."""
    if kind == "percentage":
        return "%"
    return text if kind == "float" and (folded(_unit_shown(text)) or post_m(text) is not None) else ""


def _unit_shown(text: str) -> str:
    return _NUMBER.sub("", with_feet_spelt(text)).strip()


def _refuse_excess(layout: _Layout, earlier_cells: int, path: Path) -> None:
    if layout.rows > MAX_ROWS:
        raise too_long(path)
    if earlier_cells + layout.rows * layout.columns > MAX_ODS_CELLS:
        raise InputError(f"{path}: has more than the limit of {MAX_ODS_CELLS} cells")
