"""Traps in a feed's times: a wrong zone, a day and month that may be swapped, a last day that is lost."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from statistics import median

from mto_advisor.contract.feeds import FieldMapping
from mto_advisor.contract.loose_values import CLEANERS, clean_number, clean_time
from mto_advisor.feeds.check.sample import Sample, Seen
from mto_advisor.units import HOUR

_WITHIN_H = 0.25  # of a whole hour
_MOST_HOURS = 14
_ENDS = ("ends_at", "until")

Span = tuple[datetime, datetime]


def traps(sample: Sample, spans: dict[str, Span]) -> Iterator[str]:
    """`spans` are the first and last times of what was recorded beside it, by their names."""
    if not sample.seen:
        return
    apart = next(_hours_apart(sample, spans), None)
    if apart is not None:
        yield f"time: {apart}. {_cure(sample)}"
    for name, mapping in sample.feed.mappings.items():
        filled = [each for each in sample.seen if each.theirs[name] is not None]
        if CLEANERS[name] is clean_time and filled and not (mapping.values or mapping.prefixes):
            if not (name == "time" and apart):
                yield from _zone_unused(sample, name, mapping, filled)
            yield from _swapped(name, mapping, filled)
            yield from _dates_alone(sample, name, mapping, filled)
    if count := sample.ignored["timezone"]:
        yield (
            f"time: the source had not yet changed its clock for summer or winter time, so {count} records "
            "are read by its old offset. That needs no setting"
        )


def _hours_apart(sample: Sample, spans: dict[str, Span]) -> Iterator[str]:
    changes = [(each.event.time, each.entry.change) for each in sample.seen]
    leads = [
        time - change.time for time, change in changes if change and change.time and change.kind == "create"
    ]
    if leads and (hours := _whole_hours(timedelta(seconds=median(each.total_seconds() for each in leads)))):
        yield f"is {_by(hours)} the time at which the database made the change"
    times = [each.event.time for each in sample.seen]
    zone_h = (times[-1].astimezone(_zone(sample)).utcoffset() or timedelta()).total_seconds() / HOUR
    for name, (first, last) in {**spans, "the real time": (sample.now, sample.now)}.items():
        at_ends = [min(times) - first, max(times) - last]
        # Samples begin and end where they happen to, so one end is evidence only if the zone explains it.
        if (hours := _whole_hours(at_ends[0])) and hours == _whole_hours(at_ends[1]) and name in spans:
            yield f"is {_by(hours)} {name}"
        for lead in at_ends if zone_h else ():
            if abs(abs(lead.total_seconds()) / HOUR - abs(zone_h)) <= _WITHIN_H:
                yield f"seems to be {_by(abs(zone_h) if lead > timedelta() else -abs(zone_h))} {name}"


def _whole_hours(lead: timedelta) -> int:
    hours = lead.total_seconds() / HOUR
    return round(hours) if abs(hours - round(hours)) <= _WITHIN_H and abs(hours) <= _MOST_HOURS else 0


def _by(hours: float) -> str:
    return f"{abs(hours):g} hour{'s' * (abs(hours) != 1)} {'ahead of' if hours > 0 else 'behind'}"


def _zone(sample: Sample) -> tzinfo | None:
    corridor = sample.railway.corridors.get(sample.seen[0].event.corridor)
    return sample.feed.timezone or (corridor.config.timezone if corridor else timezone(timedelta()))


def _cure(sample: Sample) -> str:
    mapping = sample.feed.mappings.get("time")
    if mapping is not None and mapping.local:
        return "If it is true UTC, take `local` off the field"
    if sample.seen[0].event.time.utcoffset():
        return "Is the feed's `timezone` the zone that its source writes in?"
    return f"If it is wall-clock time that only passes for UTC, {_local(sample, 'time')}"


def _local(sample: Sample, name: str) -> str:
    zone = "" if sample.feed.timezone else ", and give the feed its `timezone`"
    return f"write {name} = {{ from = {sample.source(name)}, local = true }}{zone}"


def _zone_unused(sample: Sample, name: str, mapping: FieldMapping, filled: Sequence[Seen]) -> Iterator[str]:
    time = getattr(filled[0].event, name)
    is_count = isinstance(clean_number(filled[0].theirs[name]), int | float) and mapping.format is None
    is_the_changes = mapping.source[-1].endswith(("ts_ms", "ts_us", "ts_ns"))
    is_zoned = sample.feed.timezone or sample.feed.cdc
    if (
        not (is_count and is_zoned and time)
        or mapping.local
        or is_the_changes
        or _is_date(sample, name, filled[0])
    ):
        return
    if (there := time.astimezone(_zone(sample))).utcoffset():
        yield (
            f"{name}: a count from 1970 is read as UTC, so the first is {there:%H:%M} in {there.tzinfo}. "
            f"Did the clock there say {time:%H:%M}? A database's timestamp without a zone is counted so; "
            f"then {_local(sample, name)}"
        )


def _swapped(name: str, mapping: FieldMapping, filled: Sequence[Seen]) -> Iterator[str]:
    written = mapping.format or ""
    days = sorted({time.date() for each in filled if (time := getattr(each.event, name))})
    if (
        "%d" not in written
        or "%m" not in written
        or written.startswith("%Y")
        or any(day.day > 12 for day in days)
    ):
        return
    swapped = sorted(day.replace(month=day.day, day=day.month) for day in days)
    # Days that follow one another were read rightly. Swapped, they lie months apart.
    if days and swapped[-1] - swapped[0] < days[-1] - days[0]:
        other = written.replace("%d", "\0").replace("%m", "%d").replace("\0", "%m")
        day = next(day for day in days if day.day != day.month)
        yield (
            f"{name}: the days would lie closer together with day and month swapped. Is {day.day} "
            f'{day:%B %Y} right? If not, write format = "{other}"'
        )


def _is_date(sample: Sample, name: str, seen: Seen) -> bool:
    with suppress(ValueError):
        return sample.times.as_written(name, seen.theirs[name]).is_date
    return False


def _dates_alone(sample: Sample, name: str, mapping: FieldMapping, filled: Sequence[Seen]) -> Iterator[str]:
    dates = [each for each in filled if _is_date(sample, name, each)] if name in _ENDS else []
    if dates and not mapping.last_day:
        yield (
            f"{name}: a date alone, as at {dates[0].origin}, is the midnight with which that day begins. If "
            f"it is the last day on which it holds, write {name} = "
            f"{{ from = {sample.source(name)}, last_day = true }}"
        )
