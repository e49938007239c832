"""The rows of a CSV file or a workbook, as the JSON records that a feed's topic would carry."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic_core import to_json

from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import UNITS, FeedConfig
from mto_advisor.contract.loose_values import CLEANERS, clean_number, clean_time
from mto_advisor.errors import EventError, InputError
from mto_advisor.files.cells import Cell, DecimalMark, as_text, figure, folded, label_key
from mto_advisor.files.rows import Row, Sheet
from mto_advisor.files.sheets import search_sheets

TableRecord = tuple[str, bytes] | tuple[str, bytes, EventError]  # the origin, the row, and any fault


class _Table(NamedTuple):
    sheet: Sheet
    header: Row
    headings: list[str]
    first_rows: list[Row]  # those below the headings that the search has already taken from the sheet


class _CellUnits(NamedTuple):
    factors: dict[str, float]  # from each unit that a cell may show, folded, to the feed's
    otherwise: float | None  # for any other label, which only a feed that names its unit can vouch for

    @classmethod
    def of(cls, field: str, unit: str | None) -> "_CellUnits":
        units = UNITS.get(field, {})
        factors = {folded(name): size / units.get(unit or "", 1) for name, size in units.items()}
        return cls({**factors, "": 1}, None if unit is None else 1)


def table_records(
    path: Path, feeds: Sequence[FeedConfig], warn: Callable[[str], None]
) -> list[tuple[Iterator[TableRecord], list[FeedConfig]]]:
    """Return the records of each sheet that has a feed's columns, and the feeds whose columns it has."""
    tables = _tables(
        path, [name for feed in feeds for name in (*_columns(feed, list(feed.mappings)), *feed.where)]
    )
    chosen = {feed.id: _tables_of(feed, tables, path, warn) for feed in feeds}
    found = []
    for table in tables:
        if own := [feed for feed in feeds if table in chosen[feed.id]]:
            found.append((_records(path, table, own), own))
            if table.sheet.assumed_encoding:
                warn(f"{path}: is not Unicode, and is read as {table.sheet.assumed_encoding}")
            if not table.first_rows:
                warn(f"{path}: has no rows below its headings")
        elif not table.sheet.delimiter:
            warn(
                f"{path}: sheet {quoted(table.sheet.name)} lacks columns of feed {feeds[0].id}, and is not "
                "read"
            )
    return found


def _tables_of(
    feed: FeedConfig, tables: Sequence[_Table], path: Path, warn: Callable[[str], None]
) -> list[_Table]:
    best = max(tables, key=lambda table: (not _lacking(feed, table), len(table.headings)))
    if lacking := _lacking(feed, best):
        raise InputError(
            f"{path}: has no column {', '.join(map(quoted, lacking))}, which feed {feed.id} needs. "
            f"The headings here are {', '.join(map(quoted, best.headings[:30]))}"
        )
    chosen = [best] if best.sheet.delimiter else [table for table in tables if not _lacking(feed, table)]
    for table in chosen:
        for name in _columns(feed, list(feed.fields)):
            if table.headings.count(name) > 1:
                raise InputError(f"{path}: has more than one column {quoted(name)}; keep one")
            if name not in table.headings:
                warn(f"{path}: has no column {quoted(name)}, which feed {feed.id} maps")
    return chosen


def _columns(feed: FeedConfig, fields: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(name for field in fields for name in feed.mappings[field].source))


def _lacking(feed: FeedConfig, table: _Table) -> list[str]:
    def absent(fields: Sequence[str]) -> list[str]:
        needed = [field for field in fields if feed.mappings[field].default is None]
        return [name for name in _columns(feed, needed) if name not in table.headings]

    unchosen = [name for name in feed.where if name not in table.headings]
    return [*min(map(absent, feed.sufficient_fields), key=len), *unchosen]


def _tables(path: Path, wanted: Sequence[str]) -> list[_Table]:
    def table(sheet: Sheet, top: list[Row]) -> _Table:
        texts = [_headings(row, wanted) for row in top]
        at = max(range(len(top)), key=lambda index: len(set(wanted).intersection(texts[index])))
        return _Table(sheet, top[at], texts[at], top[at + 1 :])

    return search_sheets(path, table, lambda each: not set(wanted).isdisjoint(each.headings))


def _headings(row: Row, wanted: Sequence[str]) -> list[str]:
    """A heading that differs from the mapping's only in case, accents or punctuation takes its spelling."""
    texts = list(map(as_text, row.cells))
    spellings = {label_key(name): name for name in wanted if name not in texts}
    return [text if text in wanted else spellings.get(label_key(text[:300]), text) for text in texts]


def _records(path: Path, table: _Table, feeds: Sequence[FeedConfig]) -> Iterator[TableRecord]:
    rows = [row for row in (*table.first_rows, *table.sheet.rows) if row.cells != table.header.cells]
    numeric, feed = _quantities(table, feeds), feeds[0]
    mark = feed.decimal_mark or _usual_mark(rows, set(numeric), table.sheet.delimiter)
    width = len(table.headings)
    days = [
        column
        for each in feeds
        for column in _columns(each, [name for name in each.mappings if CLEANERS[name] is clean_time])
    ]
    for row in rows:
        origin = ":".join(filter(None, (str(path), table.sheet.name, str(row.number))))
        values = [_value(cell, mark, numeric.get(place)) for place, cell in enumerate(row.cells)]
        if table.sheet.delimiter and any(row.cells[width:]):
            # An unquoted decimal comma moves every later cell one column on.
            yield origin, to_json(row.cells), EventError(f"the row has more cells than the {width} headings")
            continue
        record: dict[str, object] = dict(zip(table.headings, values, strict=False))
        if not table.sheet.delimiter:  # a workbook gives a day as its midnight
            record |= {
                name: str(record[name]).removesuffix("T00:00:00")
                for name in days
                if "T" in str(record.get(name))
            }
        yield origin, to_json(record if feed.envelope is None else {feed.envelope: record})


def _quantities(table: _Table, feeds: Sequence[FeedConfig]) -> dict[int, _CellUnits]:
    """Return, by their places, the columns that are read as numbers of one unit and as nothing else."""
    uses: defaultdict[str, list[_CellUnits | None]] = defaultdict(list)
    for feed in feeds:
        for name, mapping in feed.mappings.items():
            is_number = CLEANERS[name] is clean_number and not (mapping.values or mapping.prefixes)
            for heading in mapping.source:
                uses[heading].append(_CellUnits.of(name, mapping.unit) if is_number else None)
        for heading in feed.where:
            uses[heading].append(None)
    found = {place: uses[heading] for place, heading in enumerate(table.headings)}
    return {
        place: each[0]
        for place, each in found.items()
        if each and each[0] and each.count(each[0]) == len(each)
    }


def _usual_mark(rows: Sequence[Row], numeric: set[int], delimiter: str) -> DecimalMark | None:
    """The numbers that can be read in only one way settle those like 1.234, which can be read in two."""
    votes: Counter[DecimalMark] = Counter()
    has_point = False
    for row in rows:
        for place in numeric:
            with suppress(ValueError, IndexError):
                readings = figure(row.cells[place]).readings
                votes.update(list(readings) if len(readings) == 1 else ())
                has_point = has_point or "." in str(row.cells[place])
    if votes:
        return votes.most_common(1)[0][0]
    # Spreadsheets part their fields with semicolons where the comma is the decimal mark.
    return "," if delimiter == ";" and not has_point else None


def _value(cell: Cell, mark: DecimalMark | None, quantity: _CellUnits | None) -> object:
    """A number that shows a unit of its own is brought to the unit that the feed expects."""
    if quantity is None:
        return cell if isinstance(cell, float) else as_text(cell)
    with suppress(ValueError, KeyError):
        written = figure(cell)
        factor = quantity.factors.get(written.unit, quantity.otherwise)
        if factor is not None and (mark or not written.is_ambiguous):
            return written.readings[mark or next(iter(written.readings))] * factor
    return as_text(cell, with_unit=True)
