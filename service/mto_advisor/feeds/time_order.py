"""Watches the order of a file's times: a file that is not sorted, and one line whose time is astray."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from itertools import islice

from mto_advisor.contract.events import Position
from mto_advisor.contract.fields import EARLIEST
from mto_advisor.errors import EventError
from mto_advisor.feeds.records import FileRecord

_LEAP = timedelta(hours=1)
# No time zone is this far out. A device whose clock is always wrong by less is left to the advisor.
_WRONG_DAY = timedelta(hours=15)
_LOOKED_AHEAD = 16
_NEIGHBOURS = 3
_TIMES_THEIR_SPAN = 10  # how far a time must lie from its neighbours
_UNSORTED_SHARE = 0.1

Warn = Callable[[str], None]


def without_strays(records: Iterable[FileRecord]) -> Iterator[FileRecord]:
    """Keep a line that is far later than those on both sides of it from holding up the rest of its file."""
    source, ahead, previous = iter(records), deque[FileRecord](), None
    while record := ahead.popleft() if ahead else next(source, None):
        if record.time is not None and (previous is None or record.time - previous > _LEAP):
            ahead.extend(islice(source, _LOOKED_AHEAD - len(ahead)))
            if (neighbour := _neighbour_if_astray(record, previous, ahead)) is not None:
                record = _set_aside(record, neighbour, ahead)
        previous = record.time or previous
        yield record


def _neighbour_if_astray(
    record: FileRecord, previous: datetime | None, ahead: Iterable[FileRecord]
) -> datetime | None:
    assert record.time is not None
    assert record.event is not None
    kinds = ("position", "tick", record.event.type)
    later = [each.time for each in ahead if each.time and each.event and each.event.type in kinds]
    behind = [time for time in later if record.time - time > _LEAP]
    if (
        2 * len(behind) <= len(later)
        or behind[-1] < behind[0]
        or (not previous and len(behind) < _NEIGHBOURS)
    ):
        return None
    around = [*filter(None, [previous]), *behind[:_NEIGHBOURS]]
    is_astray = record.time - max(around) > _TIMES_THEIR_SPAN * (max(around) - min(around))
    return around[0] if is_astray else None


def _set_aside(record: FileRecord, neighbour: datetime, ahead: Iterable[FileRecord]) -> FileRecord:
    """Only reports come in the order of their times: an order or a decision may be listed anywhere."""
    event = record.event
    assert event is not None
    time = event.time
    # Another corridor's times prove nothing: it may have been recorded on another day.
    behind = [
        each.event
        for each in ahead
        if each.corridor == event.corridor and each.time and time - each.time > _LEAP
    ]
    goes_back = isinstance(event, Position) and any(
        isinstance(each, Position) and each.train_id == event.train_id for each in behind
    )
    is_wrong_day = behind and event.type in ("position", "port_saturation") and time - neighbour >= _WRONG_DAY
    if not (goes_back or is_wrong_day):
        return record._replace(time=neighbour)
    around = neighbour.astimezone(time.tzinfo).isoformat()
    error = EventError(f"time: {time.isoformat()} is far ahead of the lines around it, which say {around}")
    return record._replace(reading=record.reading._replace(parsed=error), time=None)


def warning_if_unsorted(records: Iterable[FileRecord], warn: Warn) -> Iterator[FileRecord]:
    newest = previous = EARLIEST
    total = behind = rises = falls = 0
    first = ""
    for record in records:
        if record.time is not None:
            total += 1
            rises, falls = rises + (record.time > previous), falls + (record.time < previous)
            newest, previous = max(newest, record.time), record.time
            if newest - record.time > _LEAP:
                behind, first = behind + 1, first or record.origin
            name = record.origin
        yield record
    if falls >= 2 * rises > 0:
        warn(
            f"{name.rpartition(':')[0]}: has its newest record first, so the others are outdated; use --sort"
        )
    elif behind > _UNSORTED_SHARE * total:
        warn(f"{first}: {behind} of {total} records are out of time order by over an hour; --sort sorts them")
