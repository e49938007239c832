"""Turns a railway's own records into our events, as a `[[feed]]` says."""

import re
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Final
from uuid import UUID

from pydantic_core import ErrorDetails

from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import UNITS, Constant, FeedConfig, FieldMapping
from mto_advisor.contract.fields import LATEST, utc
from mto_advisor.contract.loose_values import CLEANERS, clean_id, clean_number, clean_time
from mto_advisor.contract.parsing import (
    FieldError,
    Locate,
    ParsedEvent,
    describe_event_fault,
    parse_fields,
)
from mto_advisor.errors import EventError
from mto_advisor.feeds.amendments import Amendments, as_changed
from mto_advisor.feeds.debezium import Seconds, day_of
from mto_advisor.feeds.entries import Entry, value_key
from mto_advisor.feeds.local_times import LocalClock
from mto_advisor.feeds.written_times import WrittenTime, next_day, read_time
from mto_advisor.files.cells import DecimalMark, figure, is_blank
from mto_advisor.files.posts import post_m
from mto_advisor.units import KM

# A decision that leaves one of these out covers everything, so a value that is not listed is a fault.
_SCOPE_OF_A_DECISION: Final = {"section", "train_type", "train_id", "direction"}
_NOT_LISTED = "is not among the field's values or prefixes"
_ONLY_THE_KEY = "a delete may carry only the row's key; in PostgreSQL, REPLICA IDENTITY FULL sends it all"
_NO_SCALE = (
    "seems to be a decimal in base64, which cannot be read without its schema; "
    "set the connector's decimal.handling.mode to string"
)
_BASE64 = re.compile(r"(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{4}|[A-Za-z\d+/]{3}=|[A-Za-z\d+/]{2}==)")
_DAYS = range(10_000, 3_000_000)  # from 1997 to past the year 9999
_MOST_MS, _LEAST_NS = 3e14, 1e18  # past the year 9999, and 2001
_NO_END_S = 1e13  # PostgreSQL's `infinity` is nearly this
_DECIMALS = 9  # a conversion's rounding error is left out of the log


class FeedMapper:
    """Maps the entries of one topic partition or file, in their order."""

    def __init__(self, feed: FeedConfig, locate: Locate | None = None) -> None:
        self.feed = feed
        self._locate = locate
        self._clock = LocalClock(feed.timezone, steady=feed.type in ("position", "port_saturation"))
        self._required = set(feed.required)
        self._amendments = Amendments(feed)

    def parse(self, entry: Entry, sent: datetime | None = None) -> ParsedEvent:
        """Raise an `EventError` that names each field at fault, by both its names, and their value."""
        theirs = self.their_values(entry)
        ours: dict[str, object] = {"type": self.feed.type, "mto_feed": self.feed.id}
        unread: dict[str, str] = {}
        for name, mapping in self.feed.mappings.items():
            try:
                value = self._our_value(name, mapping, theirs[name], sent)
            except (ValueError, OverflowError) as error:
                # No field takes a table, so the event's own rules decide whether it can do without this one.
                value, unread[name] = {}, str(error)
            if value is not None:
                ours[name] = value
        if "ends_at" in ours:
            self._end_after_the_start(ours, theirs["ends_at"])
        if entry.change is not None:
            ours = as_changed(ours, entry.change, self.feed, sent, keeps_time=self._keeps_time(entry, theirs))
        try:
            parsed = parse_fields(ours, self._locate)
        except FieldError as error:
            faults = dict.fromkeys(self._fault(each, theirs, unread) for each in error.details)
            is_delete = entry.change is not None and entry.change.kind == "delete"
            raise EventError("; ".join([*faults, *[_ONLY_THE_KEY] * is_delete])) from None
        return self._amendments.placed(parsed, entry.change, sent)

    def their_values(self, entry: Entry) -> dict[str, object]:
        """By our names, what the entry holds for each field."""
        return {name: _gather(entry, mapping) for name, mapping in self.feed.mappings.items()}

    def written_time(self, name: str, value: object) -> WrittenTime:
        mapping = self.feed.mappings[name]
        if mapping.unit is not None or isinstance(value, Seconds):
            unit_s = 1 if isinstance(value, Seconds) else UNITS[name][mapping.unit or ""]
            return WrittenTime(_counted_time(_number(value, self.feed.decimal_mark) * unit_s))
        if self.feed.cdc and mapping.format is None:
            value = tuple(map(_without_schema, value)) if isinstance(value, tuple) else _without_schema(value)
        return read_time(value if isinstance(value, tuple) else [value], mapping.format, self.feed.timezone)

    def _our_value(self, name: str, mapping: FieldMapping, value: object, sent: datetime | None) -> object:
        if isinstance(value, tuple) and (
            CLEANERS[name] is not clean_time or mapping.values or mapping.prefixes
        ):
            value = _joined(value)
        if value is None or (
            mapping.unknown and value_key(_joined(value)) in map(value_key, mapping.unknown)
        ):
            return mapping.default
        if mapping.values or mapping.prefixes:
            return self._listed_value(name, mapping, value)
        if _says_nothing(value) and name not in self._required:
            return mapping.default
        if CLEANERS[name] is clean_time:
            time, is_date = self.written_time(name, value)
            if mapping.local and time.utcoffset() == timedelta():
                time = time.replace(tzinfo=None)
            return self._clock.with_offset(
                name, next_day(time) if is_date and mapping.last_day else time, sent
            )
        if CLEANERS[name] is clean_number:
            return self._quantity(name, mapping.unit, value)
        return value

    def _end_after_the_start(self, ours: dict[str, object], written: object) -> None:
        """Nobody issues an order that is over when it begins: that date is its last day."""
        start, end = ours.get("starts_at", ours.get("time")), ours["ends_at"]
        if not (isinstance(start, datetime) and isinstance(end, datetime) and end <= start < next_day(end)):
            return
        is_one_midnight = end == ours.get("starts_at") and (end.hour, end.minute) == (0, 0)
        if not self.feed.mappings["ends_at"].last_day and (
            is_one_midnight or self.written_time("ends_at", written).is_date
        ):
            ours["ends_at"] = next_day(end)

    def _keeps_time(self, entry: Entry, theirs: Mapping[str, object]) -> bool:
        """Tell whether an update may have left the row's own time as it was."""
        before, mapping = entry.change and entry.change.before, self.feed.mappings.get("time")
        if not before or mapping is None:
            return True
        return _gather(Entry((before, {"after": before}, *entry.layers[1:])), mapping) in (
            None,
            theirs["time"],
        )

    def _listed_value(self, name: str, mapping: FieldMapping, value: object) -> Constant | None:
        found = _look_up(mapping, value)
        found = mapping.default if found is None else found
        narrows = self.feed.type in ("override", "setting") and name in _SCOPE_OF_A_DECISION
        if found is None and (narrows or name in self._required):
            raise ValueError(_NOT_LISTED)
        return found

    def _quantity(self, name: str, unit: str | None, value: object) -> float:
        if isinstance(value, str) and UNITS.get(name) is UNITS["km"] and unit in (None, "km", "m"):
            position_m = post_m(value)
            if position_m is not None:
                return position_m / KM
        if self.feed.cdc and isinstance(clean_number(value), str) and _BASE64.fullmatch(str(value)):
            raise ValueError(_NO_SCALE)
        number = _number(value, self.feed.decimal_mark)
        return number if unit is None else round(number * UNITS[name][unit], _DECIMALS)

    def _fault(self, error: ErrorDetails, theirs: Mapping[str, object], unread: Mapping[str, str]) -> str:
        name = str(error["loc"][1]) if len(error["loc"]) > 1 else ""
        mapping = self.feed.mappings.get(name)
        if mapping is None or not mapping.source:
            return describe_event_fault(error)
        got = _joined(theirs[name])
        place = name if mapping.source == (name,) else f"{name} from {' and '.join(mapping.source)}"
        if name in unread:
            return f"{place}: {unread[name]} (got {quoted(got)})"
        if error["type"] == "missing" and got is not None:
            return f"{place}: is needed, but is not known (got {quoted(got)})"
        place += f" in {mapping.unit}" if mapping.unit else ""
        return describe_event_fault({**error, "input": got}, place)


def _gather(entry: Entry, mapping: FieldMapping) -> object:
    """Several values come as a tuple."""
    if len(mapping.source) == 1:
        return _plain(entry.get(mapping.source[0]))
    parts = tuple(_plain(entry.get(name)) for name in mapping.source)
    if mapping.last_day and parts and not any(part is not None for part in parts[1:]):
        return parts[0]
    return None if not parts or None in parts else parts


def _joined(value: object) -> object:
    return " ".join(str(clean_id(part)) for part in value) if isinstance(value, tuple) else value


def _plain(value: object) -> object:
    """Bring a value, which may have come from Avro, to what JSON could hold."""
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value) if isinstance(value, UUID) else value


def _says_nothing(value: object) -> bool:
    return isinstance(value, str | float) and (is_blank(value) or str(value).lower() == "nan")


def _look_up(mapping: FieldMapping, value: object) -> Constant | None:
    text = str(clean_id(value))
    if text in mapping.values:
        return mapping.values[text]
    key = value_key(value)
    for theirs, ours in mapping.values.items():
        if value_key(theirs) == key:
            return ours
    prefix = max(filter(text.startswith, mapping.prefixes), key=len, default=None)
    return None if prefix is None else mapping.prefixes[prefix]


def _number(value: object, mark: DecimalMark | None) -> float:
    number = value if mark == "," else clean_number(value)
    if isinstance(number, int | float) and not isinstance(number, bool):
        return float(number)
    try:
        written = figure(str(value))
    except ValueError:
        raise ValueError("should be a number") from None
    if written.unit:
        raise ValueError("should be a number, without a unit")
    if not written.is_ambiguous:
        return next(iter(written.readings.values()))
    if mark is None:
        raise ValueError("may have a decimal or a thousands mark, so the feed needs a `decimal_mark`")
    return written.readings[mark]


def _counted_time(time_s: float) -> datetime:
    try:
        return utc(min(time_s, LATEST.timestamp()) if time_s < _NO_END_S else time_s)
    except (ValueError, OverflowError, OSError):
        raise ValueError("is no time in that unit") from None


def _without_schema(value: object) -> object:
    """Debezium counts a date in days, and a timestamp in its column's unit. The size tells which."""
    if isinstance(value, bool) or not isinstance(value, int):
        return "9999-12-31T00:00:00Z" if value == "infinity" else value
    if value in _DAYS:
        return day_of(value).isoformat()
    return value / 1e6 if value >= _LEAST_NS else value / 1e3 if value >= _MOST_MS else value
