"""The days that a cell can mean."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal

from mto_advisor.contract.faults import quoted
from mto_advisor.files.cells import Cell, as_text, folded

Order = Literal["day first", "month first"]

_MONTHS = {
    name: number
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "jan fev mar abr mai jun jul ago set out nov dez",
    )
    for number, name in enumerate(names.split(), 1)
}
_TIME_OF_DAY = re.compile(r"[T ,]+\d{1,2}:\d\d.*")
_PART = re.compile(r"(\d+)(?:st|nd|rd|th|º)?|([^\W\d]+)")
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)
# A spreadsheet's own count of days, from 1954 to 2119.
_SERIAL_DAYS = range(20_000, 80_000)


def day_readings(cell: Cell) -> dict[Order, date]:
    """Return the day by each order in which the cell can be read, or raise ValueError if there is none."""
    text = as_text(cell)
    readings: dict[Order, date] = {}
    for order, (year, month, day) in _candidates(_TIME_OF_DAY.sub("", text[:100])).items():
        with suppress(ValueError, OverflowError):
            readings[order] = date(year if year > 99 else year + (2000 if year < 69 else 1900), month, day)
    if not readings:
        raise ValueError(f"should be a date, such as 2026-03-31 or 31/03/2026 (got {quoted(text)})")
    return readings


def time_of_day(cell: Cell) -> str:
    """Return the time that follows a date, as it is written. Midnight is how a workbook writes none."""
    found = _TIME_OF_DAY.search(as_text(cell)[:100])
    return found[0].lstrip("T ,") if found and found[0].strip("T ,:0") else ""


def _candidates(text: str) -> dict[Order, tuple[int, int, int]]:
    parts = _PART.findall(text)
    numbers = [digits for digits, _ in parts if digits]
    months = [_MONTHS[name] for _, word in parts if (name := folded(word)[:3]) in _MONTHS]
    match numbers, months:
        case [year, month, day], [] if len(year) == 4:
            certain = int(year), int(month), int(day)
        case [first, second, year], [] if len(year) in (2, 4):
            return {
                "day first": (int(year), int(second), int(first)),
                "month first": (int(year), int(first), int(second)),
            }
        case [first, second], [named]:
            day, year = (second, first) if len(first) == 4 else (first, second)
            certain = int(year), named, int(day)
        case [digits], [] if len(digits) == 8:
            certain = int(digits[:4]), int(digits[4:6]), int(digits[6:])
        case [digits, *fraction], [] if len(fraction) < 2 and int(digits) in _SERIAL_DAYS:
            certain = (_SPREADSHEET_DAY_ZERO + timedelta(int(digits))).timetuple()[:3]
        case _:
            return {}
    return {"day first": certain, "month first": certain}
