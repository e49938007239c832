"""Turns a railway's own records into our events, as a `[[feed]]` says."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Final
from uuid import UUID

from pydantic_core import ErrorDetails

from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import UNITS, Constant, FeedConfig, FieldMapping
from mto_advisor.contract.fields import utc
from mto_advisor.contract.loose_values import CLEANERS, clean_id, clean_number, clean_time
from mto_advisor.contract.parsing import (
    FieldError,
    Locate,
    ParsedEvent,
    describe_event_fault,
    parse_fields,
)
from mto_advisor.errors import EventError
from mto_advisor.feeds.local_times import LocalClock, read_time
from mto_advisor.files.cells import DecimalMark, figure, is_blank
from mto_advisor.files.posts import post_m
from mto_advisor.units import KM

# A decision that leaves one of these out covers everything, so a value that is not listed is a fault.
_SCOPE_OF_A_DECISION: Final = {"section", "train_type", "train_id", "direction"}
_NOT_LISTED = "is not among the field's values or prefixes"
_DECIMALS = 9  # a conversion's rounding error is left out of the log


class FeedMapper:
    """Maps the records of one topic partition or file, in their order."""

    def __init__(self, feed: FeedConfig, locate: Locate | None = None) -> None:
        self._feed = feed
        self._locate = locate
        self._clock = LocalClock(feed.timezone)
        self._required = set(feed.required)

    def parse(self, record: Mapping[str, Any], sent: datetime | None = None) -> ParsedEvent:
        """Raise an `EventError` that names each field at fault, by both its names, and their value."""
        theirs = self.their_values(record)
        ours: dict[str, object] = {"type": self._feed.type, "mto_feed": self._feed.id}
        unread: dict[str, str] = {}
        for name, mapping in self._feed.mappings.items():
            try:
                value = self._our_value(name, mapping, theirs[name], sent)
            except (ValueError, OverflowError) as error:
                # No field takes a table, so the event's own rules decide whether it can do without this one.
                value, unread[name] = {}, str(error)
            if value is not None:
                ours[name] = value
        try:
            return parse_fields(ours, self._locate)
        except FieldError as error:
            faults = (self._fault(each, theirs, unread) for each in error.details)
            raise EventError("; ".join(dict.fromkeys(faults))) from None

    def their_values(self, record: Mapping[str, Any]) -> dict[str, object]:
        """By our names, what the record holds for each field."""
        inner = record if self._feed.envelope is None else _reach(record, self._feed.envelope)
        return {name: _gather(inner, mapping.source) for name, mapping in self._feed.mappings.items()}

    def _our_value(self, name: str, mapping: FieldMapping, value: object, sent: datetime | None) -> object:
        if value is None or (mapping.unknown and _key(value) in map(_key, mapping.unknown)):
            return mapping.default
        if mapping.values or mapping.prefixes:
            return self._listed_value(name, mapping, value)
        if _says_nothing(value) and name not in self._required:
            return mapping.default
        if CLEANERS[name] is clean_time:
            if mapping.unit is not None:
                return _epoch_time(_number(value, self._feed.decimal_mark) * UNITS[name][mapping.unit])
            return self._clock.with_offset(name, read_time(value, mapping.format), sent).isoformat()
        if CLEANERS[name] is clean_number:
            return self._quantity(name, mapping.unit, value)
        return value

    def _listed_value(self, name: str, mapping: FieldMapping, value: object) -> Constant | None:
        found = _look_up(mapping, value)
        found = mapping.default if found is None else found
        narrows = self._feed.type in ("override", "setting") and name in _SCOPE_OF_A_DECISION
        if found is None and (narrows or name in self._required):
            raise ValueError(_NOT_LISTED)
        return found

    def _quantity(self, name: str, unit: str | None, value: object) -> float:
        if isinstance(value, str) and UNITS.get(name) is UNITS["km"] and unit in (None, "km", "m"):
            position_m = post_m(value)
            if position_m is not None:
                return position_m / KM
        number = _number(value, self._feed.decimal_mark)
        return number if unit is None else round(number * UNITS[name][unit], _DECIMALS)

    def _fault(self, error: ErrorDetails, theirs: Mapping[str, object], unread: Mapping[str, str]) -> str:
        name = str(error["loc"][1]) if len(error["loc"]) > 1 else ""
        mapping = self._feed.mappings.get(name)
        if mapping is None or not mapping.source:
            return describe_event_fault(error)
        place = name if mapping.source == (name,) else f"{name} from {' and '.join(mapping.source)}"
        if name in unread:
            return f"{place}: {unread[name]} (got {quoted(theirs[name])})"
        if error["type"] == "missing" and theirs[name] is not None:
            return f"{place}: is needed, but is not known (got {quoted(theirs[name])})"
        place += f" in {mapping.unit}" if mapping.unit else ""
        return describe_event_fault({**error, "input": theirs[name]}, place)


def _reach(record: object, name: str) -> object:
    """Follow a dotted name into tables and lists. A key that has a dot of its own comes first."""
    if isinstance(record, dict) and name in record:
        return record[name]
    step, dot, rest = name.partition(".")
    if isinstance(record, list) and step.isdecimal() and int(step) < len(record):
        return _reach(record[int(step)], rest) if dot else record[int(step)]
    return _reach(record.get(step), rest) if dot and isinstance(record, dict) else None


def _gather(record: object, names: tuple[str, ...]) -> object:
    parts = [_plain(_reach(record, name)) for name in names]
    if len(parts) == 1:
        return parts[0]
    if not parts or None in parts:
        return None
    # A workbook gives a day as its midnight.
    return " ".join(str(clean_id(part)).removesuffix("T00:00:00") for part in parts)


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


def _key(value: object) -> str:
    """What 2, 2.0 and "2" share, and what true and "TRUE" do."""
    number = clean_number(value)
    return str(clean_id(value if number is None else number)).casefold()


def _look_up(mapping: FieldMapping, value: object) -> Constant | None:
    text = str(clean_id(value))
    if text in mapping.values:
        return mapping.values[text]
    key = _key(value)
    for theirs, ours in mapping.values.items():
        if _key(theirs) == key:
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


def _epoch_time(time_s: float) -> str:
    try:
        return utc(time_s).isoformat()
    except (ValueError, OverflowError, OSError):
        raise ValueError("is no time in that unit") from None
