"""A log's times, as an event recorder writes them: seconds, times of day, or dates and times."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np

from mto_advisor.files.cells import Cell, Figure, as_text
from mto_advisor.files.dates import Order, day_readings
from mto_advisor.files.tables import Table
from mto_advisor.railway.track import Floats
from mto_advisor.units import DAY, HOUR, MINUTE

_CLOCK = re.compile(
    r"(?:(.{6,30}?)[T ,]+)?(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([ap])\.? ?m\.?)?"
    r" ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_ORDERS: tuple[Order, ...] = ("day first", "month first")


def times_s(table: Table) -> Floats:
    """Return each row's time from any origin, or NaN with a fault."""
    name = time_column(table)
    table.require(name)
    dated = name == "time" and table.has_values("date")
    read_s = np.array(table.numbers(name, -1e11, 1e11, lambda text: _clock(text, dated)), float)
    clocks = [_CLOCK.fullmatch(as_text(cell)[:100]) for cell in table.cells(name)]
    if np.isnan(read_s).any() or not any(clocks):
        return read_s
    for index in (index for index, clock in enumerate(clocks) if not clock):
        table.fault(index, name, "is a number among times of day")
    days = [(clock and clock[1]) or cell for clock, cell in zip(clocks, table.cells("date"), strict=True)]
    if (days_s := _days_s(days)) is not None:
        return np.asarray(read_s + days_s)
    # Without dates, a step back of most of a day is midnight.
    return np.unwrap(read_s, period=DAY)


def time_column(table: Table) -> str:
    """A column that is headed as the date may hold the time too."""
    return table.first_used(("time", "date")) or ("time" if "time" in table else "date")


def _clock(text: str, dated: bool) -> Figure | None:
    found = _CLOCK.fullmatch(text[:100])
    if found is None:
        return None
    day, hours, minutes, seconds, half, zone = found.groups("")
    # Alone, 10:30 may be hours and minutes, or minutes and seconds.
    if not (day or dated or seconds or half) or (half and int(hours) > 12):
        return None
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    clock_s = hour * HOUR + int(minutes) * MINUTE + float(seconds.replace(",", ".") or 0)
    if zone[:1] in ("+", "-"):
        clock_s -= int(zone[0] + "1") * (int(zone[1:3]) * HOUR + int(zone[3:].lstrip(":") or 0) * MINUTE)
    return Figure.of_form(clock_s)


def _days_s(cells: list[Cell]) -> Floats | None:
    """Return the start of each row's day. Of 01/02's two readings, the one that keeps a trip short counts."""
    readings = list(map(_readings, cells))
    orders = [order for order in _ORDERS if all(order in each for each in readings)]
    days = [np.array([each[order].toordinal() for each in readings], float) for order in orders]
    shortest = min(days, key=np.ptp, default=None)
    return None if shortest is None else (shortest - shortest.min()) * DAY


@lru_cache(maxsize=64)
def _readings(cell: Cell) -> dict[Order, date]:
    with suppress(ValueError):
        return day_readings(cell)
    return {}
