"""A table in a CSV file or a workbook, read column by column. What is ambiguous is a fault, never a guess."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import SupportsIndex, TypeVar

from mto_advisor.contract.durations import duration_h
from mto_advisor.contract.faults import quoted
from mto_advisor.files import measures
from mto_advisor.files.cells import Cell, DecimalMark, Figure, as_text, figure, is_blank, label_key
from mto_advisor.files.columns import Column
from mto_advisor.files.dates import Order, day_readings
from mto_advisor.files.documents import refusal
from mto_advisor.files.measures import Unit
from mto_advisor.files.posts import post_m
from mto_advisor.files.sheet_tables import SheetTable, some_rows
from mto_advisor.language import bilingual

Value = TypeVar("Value")
Key = TypeVar("Key")
# Reads a form of the column's own, such as 26+100, or returns None. The figure says which unit it is in.
Special = Callable[[str], Figure | None]

_THREE_DECIMALS = re.compile(r"\d{1,3}[.,]\d{3}")
_SIGN = re.compile(r"[^\w\s]")
# Spreadsheets part their fields with semicolons where the comma is the decimal mark.
_MARK_BY_DELIMITER: dict[str, DecimalMark] = {",": ".", ";": ","}
_ORDERS: dict[Unit | None, Order] = {measures.DAY_FIRST: "day first", measures.MONTH_FIRST: "month first"}
_FARTHEST_KM = 20_000
_UNCLEAR_AMONG: dict[Unit, tuple[str, ...]] = {
    **dict.fromkeys((measures.MILE, measures.FOOT, measures.YARD), ("km",)),
    **dict.fromkeys((measures.MINUTE, measures.SECOND), ("h",)),
}


class Table:
    """The rows of one or more sheets.

    Each method reads a column, with None for a blank or bad cell. `check` then raises all the faults.
    """

    def __init__(self, path: Path, columns: Mapping[str, Column], sheets: Sequence[SheetTable]) -> None:
        self.path = path
        self.sheets = sheets
        self.notes = [note for sheet in sheets for note in sheet.notes]
        self.read: list[str] = []  # which heading was read as what
        self._columns = columns
        self._faults: list[tuple[int, str]] = []
        self._rows = [(sheet, row) for sheet in sheets for row in sheet.rows]

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return any(name in sheet.binding.bound for sheet in self.sheets)

    def keep(self, indices: Iterable[int]) -> None:
        """Forget every other row."""
        self._rows = [self._rows[index] for index in indices]

    def unit(self, name: str) -> Unit | None:
        """Return the unit that a column is written in, on the first sheet."""
        return self.sheets[0].units.get(name)

    def rows_named(self, indices: Sequence[SupportsIndex]) -> str:
        """Name rows as their user would find them, such as "sheet 'May', row 3 and 2 more"."""
        sheet, row = self._rows[indices[0]]
        return sheet.within(some_rows(row.number, len(indices)))

    def fault(self, index: SupportsIndex, name: str, what: str) -> None:
        place = f"{self.rows_named([index])}, column {self.heading(name, index)}"
        self._faults.append((int(index) % len(self), f"{place}: {what}"))

    @property
    def faults(self) -> list[str]:
        return [text for _, text in sorted(dict.fromkeys(self._faults), key=lambda each: each[0])]

    def check(self) -> None:
        if self._faults:
            raise refusal(self.path, self.faults)

    def cells(self, name: str) -> list[Cell]:
        """Return a column as it was written. One that the file lacks is blank."""
        return [sheet.cell(row, name) for sheet, row in self._rows]

    def has_values(self, name: str) -> bool:
        return name in self and not all(is_blank(sheet.cell(row, name)) for sheet, row in self._rows)

    def first_used(self, names: Iterable[str]) -> str | None:
        """Choose among columns that stand in for each other. A template may head more than its user fills."""
        return next(filter(self.has_values, names), None)

    def note(self, indices: Sequence[SupportsIndex], name: str, what: str) -> None:
        if len(indices):
            rows, heading = self.rows_named(indices), self.heading(name, indices[0])
            self.notes.append(
                bilingual(
                    "{rows}, column {at}: {what}",
                    "{rows}, coluna {at}: {what}",
                    rows=rows,
                    at=heading,
                    what=what,
                )
            )

    def note_blanks(self, name: str, consequence: str) -> None:
        blank = [index for index, cell in enumerate(self.cells(name)) if is_blank(cell) and name in self]
        self.note(blank, name, bilingual("is empty; {so}", "está vazia; {so}", so=consequence))

    def require(self, name: str, indices: Iterable[int] | None = None) -> None:
        """Count a blank cell as a fault, in these rows or in all."""
        cells = self.cells(name)
        for index in range(len(self)) if indices is None else indices:
            if is_blank(cells[index]):
                self.fault(index, name, "is empty, but needs a value")

    def texts(self, name: str) -> list[str | None]:
        return [as_text(cell) or None for cell in self.cells(name)]

    def labels(self, name: str) -> list[str | None]:
        """Read names. Those that differ only in case, accents or punctuation take the commonest form."""
        texts = self.texts(name)
        usual: dict[tuple[str, ...], str] = {}
        spelling = {
            text: usual.setdefault(label_key(text), text) for text, _ in Counter(texts).most_common() if text
        }
        for text, read_as in spelling.items():
            if _SIGN.findall(text) != _SIGN.findall(read_as):
                what = bilingual(
                    "{a} is read as {b}", "{a} é lido como {b}", a=quoted(text), b=quoted(read_as)
                )
                self.note([texts.index(text)], name, what)
        return [text and spelling[text] for text in texts]

    def numbers(
        self, name: str, low: float, high: float, special: Special | None = None, unit: Unit | None = None
    ) -> list[float | None]:
        """Read numbers within bounds. They and the bounds are in `unit`, or else in the column's first."""
        column = self._columns[name]
        unit = unit or next(iter(column.units), None)

        def read(cell: Cell) -> Figure:
            return (special(cell) if special and isinstance(cell, str) else None) or figure(cell)

        figures, cells = self._each(name, read), self.cells(name)
        for index, each in enumerate(figures):
            try:
                figures[index] = each and _converted(
                    each, cells[index], column, self._rows[index][0], name, unit
                )
            except ValueError as error:
                figures[index] = None
                self.fault(index, name, f"{error} (got {_shown(cells[index])})")
        mark = self._decimal_mark(figures, cells, low, high)
        symbol = f" {unit.symbol}" if unit and column.has_scale else ""
        values: list[float | None] = [None] * len(self)
        for index, each in enumerate(figures):
            try:
                values[index] = each and _number(each, mark, cells[index])
                if each and not low <= (values[index] or 0) <= high:
                    raise ValueError(f"should be from {low:g} to {high:g}{symbol}")
            except ValueError as error:
                values[index] = None
                self.fault(index, name, f"{error} (got {_shown(cells[index])})")
        return values

    def kilometres(self, name: str, special: Special | None = None) -> list[float | None]:
        """Read places along a line as km, written as numbers or as posts such as 26+100."""
        values = self.numbers(name, -_FARTHEST_KM, _FARTHEST_KM, special or post_figure, measures.KM)
        # Even beside decimal commas, 5.200 is a common way to write km 5+200.
        cells = self.cells(name)
        if all(
            km and km >= 1000 and _THREE_DECIMALS.fullmatch(str(cell))
            for km, cell in zip(values, cells, strict=True)
        ):
            self.fault(0, name, f"{quoted(cells[0])} may have a decimal or a thousands mark; use km+metres")
        return values

    def hours(self, name: str, low: float, high: float) -> list[float | None]:
        """Read hours, written as numbers or as 17:18."""
        return self.numbers(name, low, high, _duration)

    def dates(self, name: str) -> list[date | None]:
        readings = self._each(name, day_readings)
        order = self._date_order(name, [each for each in readings if each])
        days: list[date | None] = [None] * len(self)
        doubtful = []
        for index, (each, cell) in enumerate(zip(readings, self.cells(name), strict=True)):
            if each and order in each:
                days[index] = each[order]
            elif each and len(each) == 2 and len(set(each.values())) == 1:
                days[index] = each["day first"]
            elif each and len(each) == 2:
                doubtful.append((index, cell, each))
            elif each:
                self.fault(
                    index, name, f"{quoted(cell)} is not in the others' order; write {min(each.values())}"
                )
        for index, cell, each in doubtful[:1]:
            flag = f'--column "{name}={self.heading(name, index)}'
            self.fault(
                index,
                name,
                f"{quoted(cell)} may be day first or month first: {' or '.join(map(str, each.values()))}; "
                f'write dates in that form, or say which with {flag}:dmy" or {flag}:mdy"',
            )
        return days

    def heading(self, name: str, index: SupportsIndex = 0) -> str:
        bound = self._rows[index][0].binding.bound.get(name)
        return bound.heading if bound else name

    def _each(self, name: str, read: Callable[[Cell], Value]) -> list[Value | None]:
        values: list[Value | None] = [None] * len(self)
        for index, cell in enumerate(self.cells(name)):
            try:
                values[index] = None if is_blank(cell) else read(cell)
            except ValueError as error:
                self.fault(index, name, str(error))
        return values

    @cached_property
    def _marks_in_use(self) -> set[DecimalMark]:
        figures = []
        for name in self._columns:
            for cell in self.cells(name):
                with suppress(ValueError):
                    figures.append(figure(cell))
        return _only_ways(each.readings for each in figures if not each.unit or each.unit == "pct")

    @property
    def _delimiter(self) -> str:
        return self.sheets[0].binding.header.sheet.delimiter

    def _decimal_mark(
        self, figures: list[Figure | None], cells: list[Cell], low: float, high: float
    ) -> DecimalMark | None:
        """Settle text like 1.234 by the column's other numbers, its bounds, the table, then the delimiter."""
        doubtful = {
            str(cell): f.readings for f, cell in zip(figures, cells, strict=True) if f and f.is_ambiguous
        }
        if not doubtful:
            return None
        marks = (
            _only_ways(each.readings for each in figures if each)
            or _only_ways({m: v for m, v in each.items() if low <= v <= high} for each in doubtful.values())
            or self._marks_in_use
        )
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        usual = _MARK_BY_DELIMITER.get(self._delimiter)
        # The delimiter vouches for its own decimal mark, but not for the other one grouping thousands.
        return usual if usual and all(usual in text for text in doubtful) else None

    def _date_order(self, name: str, readings: list[dict[Order, date]]) -> Order | None:
        if stated := _ORDERS.get(self.unit(name)):
            return stated
        if orders := _only_ways(readings):
            return "day first" if "day first" in orders else "month first"
        in_portuguese = any(bound.in_portuguese for bound in self.sheets[0].binding.bound.values())
        if in_portuguese or self._delimiter == ";" or self._marks_in_use == {","}:
            return "day first"
        if readings and _span(readings, "day first") < _span(readings, "month first"):
            self.notes.append(
                bilingual(
                    "{name} is read day first, the order in which its days lie closest together",
                    "{name} é lida com o dia antes do mês, a ordem em que os dias ficam mais próximos",
                    name=name,
                )
            )
            return "day first"
        return None


def post_figure(text: str) -> Figure | None:
    position_m = post_m(text)
    return None if position_m is None else Figure.of_form(position_m / measures.KM.size, "km")


def _duration(text: str) -> Figure | None:
    return None if (hours := duration_h(text)) is None else Figure.of_form(hours, "h")


def _converted(
    found: Figure, cell: Cell, column: Column, sheet: SheetTable, name: str, to: Unit | None
) -> Figure:
    """Put a figure in another unit, or raise ValueError if its own is in doubt."""
    usual = sheet.units[name]
    unit = column.unit(found.unit) if found.unit else usual
    if found.unit and unit is None:
        # Where there is no scale to get wrong, a cell's format only labels its figure.
        if not column.has_scale and not isinstance(cell, str) and found.unit != "pct":
            return found
        known = ", ".join(each.symbol for each in column.units) if column.has_scale else ""
        raise ValueError(f"should be a number{f' in one of {known}' if known else ' without a unit'}")
    if unit is None or usual is None or to is None:
        return found
    headed = sheet.binding.bound[name].unit
    if found.in_own_form:
        # 12+50 is 1,250 ft among feet, and 7:45 may be minutes and seconds among minutes.
        if found.unit in _UNCLEAR_AMONG.get(usual, ()):
            raise ValueError(f"should be a plain number in {usual.symbol}")
    elif headed and (unit.size, unit.inverse) != (headed.size, headed.inverse):
        raise ValueError(f"should be a number in {headed.symbol}, the unit of its heading")
    elif not (headed or found.unit) and usual != column.units[0] and any(found.readings.values()):
        raise ValueError(f"has no unit, but others in its column are in {usual.symbol}")
    if unit == to:
        return found
    return Figure({mark: unit.convert(each, to) for mark, each in found.readings.items()}, "")


def _shown(cell: Cell) -> str:
    return quoted(as_text(cell, with_unit=True))


def _only_ways(readings: Iterable[Mapping[Key, object]]) -> set[Key]:
    """Gather the evidence of the cells that can be read in only one way."""
    return {way for each in readings if len(each) == 1 for way in each}


def _span(readings: list[dict[Order, date]], order: Order) -> timedelta:
    days = [each[order] for each in readings]
    return max(days) - min(days)


def _number(found: Figure, mark: DecimalMark | None, cell: Cell) -> float:
    if not found.is_ambiguous:
        return next(iter(found.readings.values()))
    if mark:
        return found.readings[mark]
    small, large = sorted(figure(cell).readings.values(), key=abs)
    raise ValueError(f"may be {small:g} or {large:g}; leave out thousands marks, or add a fourth decimal")
