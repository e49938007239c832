"""Reads a feed's time fields as their settings say: `unit`, `format`, `local` and `last_day`."""

from datetime import datetime, timedelta

from mto_advisor.contract.feeds import UNITS, FeedConfig
from mto_advisor.contract.fields import LATEST, utc
from mto_advisor.feeds.debezium import INFINITY_S, Seconds, without_schema
from mto_advisor.feeds.local_times import LocalClock
from mto_advisor.feeds.values import number_of
from mto_advisor.feeds.written_times import WrittenTime, next_day, read_time


class TimeFields:
    """Takes the times of one topic partition or file, in their order. Its methods raise ValueError."""

    def __init__(self, feed: FeedConfig) -> None:
        self._feed = feed
        self.clock = LocalClock(feed.timezone, steady=feed.type in ("position", "port_saturation"))

    def read(self, name: str, value: object, sent: datetime | None) -> datetime:
        mapping = self._feed.mappings[name]
        time, is_date = self.as_written(name, value)
        if mapping.local and time.utcoffset() == timedelta():
            time = time.replace(tzinfo=None)
        if mapping.last_day and is_date:
            time = next_day(time)
        return self.clock.with_offset(name, time, sent)

    def as_written(self, name: str, value: object) -> WrittenTime:
        feed, mapping = self._feed, self._feed.mappings[name]
        if isinstance(value, Seconds):
            return _counted(value)
        if mapping.unit is not None:
            return _counted(number_of(value, feed.decimal_mark) * UNITS[name][mapping.unit])
        parts = value if isinstance(value, tuple) else (value,)
        if feed.cdc and mapping.format is None:
            parts = tuple(map(without_schema, parts))
        return read_time(parts, mapping.format, feed.timezone, day_will_do=name != "time")

    def end_after(self, start: datetime, end: datetime, written: object) -> datetime:
        """Nobody issues an order that is over when it begins, so that date is its last day."""
        if self._feed.mappings["ends_at"].last_day or not end <= start < next_day(end):
            return end
        is_one_midnight = end == start and (end.hour, end.minute) == (0, 0)
        return next_day(end) if is_one_midnight or self.as_written("ends_at", written).is_date else end


def _counted(time_s: float) -> WrittenTime:
    try:
        return WrittenTime(LATEST if abs(time_s / INFINITY_S - 1) < 1e-6 else utc(time_s))
    except (ValueError, OverflowError, OSError):
        raise ValueError("is no time in that unit") from None
