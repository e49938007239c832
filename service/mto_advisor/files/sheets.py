"""The sheets that a file may hold: a workbook's own, or its text as each delimiter would split it."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Final, TypeVar

from mto_advisor.errors import InputError
from mto_advisor.files.archives import ZIP_MARK, members
from mto_advisor.files.cells import tidy
from mto_advisor.files.limits import MAX_COLUMNS, MAX_ROWS
from mto_advisor.files.rows import ROWS_IN_A_WORKSHEET, Row, Sheet, filled, too_long
from mto_advisor.files.text import assumed_encoding, decode, read_bytes

_DELIMITERS = ",;\t|"
_XLS_MARK = b"\xd0\xcf\x11\xe0"
WORKBOOK_MARKS: Final = (ZIP_MARK, _XLS_MARK)
_TOP_ROWS = 50  # a header may stand below a title
_LINE_WITH_DATA = re.compile(r"\w.*")

Found = TypeVar("Found")


def search_sheets(
    path: Path, search: Callable[[Sheet, list[Row]], Found], is_likely: Callable[[Found], bool]
) -> list[Found]:
    """Return what `search` finds in each sheet, given its top rows. The sheet keeps the rest."""
    found, unreadable = [], None
    for sheet in _sheets(path):
        # Text that is sound by its own delimiter can be malformed by another, so an error waits for the rest.
        try:
            found += [search(sheet, top)] if (top := top_rows(sheet)) else []
        except InputError as error:
            unreadable = error
    if not found or (unreadable and not any(map(is_likely, found))):
        raise unreadable or InputError(f"{path}: is empty")
    return found


def top_rows(sheet: Sheet) -> list[Row]:
    return list(islice(sheet.rows, _TOP_ROWS))


def _sheets(path: Path) -> list[Sheet]:
    """The content tells a workbook from text, since exports are often named for the other."""
    data = read_bytes(path)
    if data.startswith(WORKBOOK_MARKS):
        return _worksheets(data, path)
    text = decode(data, path)
    if text.count("\n") > ROWS_IN_A_WORKSHEET or len(_LINE_WITH_DATA.findall(text)) > MAX_ROWS:
        raise too_long(path)
    encoding = assumed_encoding(data)
    return [Sheet("", each, filled(_text_rows(text, each, path), path), encoding) for each in _DELIMITERS]


def _worksheets(data: bytes, path: Path) -> list[Sheet]:
    # The libraries are slow to load, and most tables are text.
    if data.startswith(_XLS_MARK):
        from mto_advisor.files.workbooks import xls

        return xls.worksheets(data, path)
    parts = dict(members(data, path, (".xml", ".rels")))
    if "content.xml" in parts:
        from mto_advisor.files.workbooks import ods

        return ods.worksheets(data, parts["content.xml"], path)
    from mto_advisor.files.workbooks import xlsx

    return xlsx.worksheets(data, parts, path)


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
