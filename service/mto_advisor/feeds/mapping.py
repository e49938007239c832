"""Turns a railway's own records into our events, as a `[[feed]]` says."""

from collections.abc import Mapping
from datetime import datetime
from typing import Final

from pydantic_core import ErrorDetails

from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import UNITS, Constant, FeedConfig, FieldMapping
from mto_advisor.contract.loose_values import CLEANERS, clean_number, clean_time
from mto_advisor.contract.parsing import (
    FieldError,
    Locate,
    ParsedEvent,
    describe_event_fault,
    parse_fields,
)
from mto_advisor.errors import EventError
from mto_advisor.feeds.amendments import Amendments, as_changed
from mto_advisor.feeds.debezium import refuse_bare_decimal
from mto_advisor.feeds.entries import Entry, value_key
from mto_advisor.feeds.time_fields import TimeFields
from mto_advisor.feeds.values import joined, looked_up, number_of, says_nothing, their_values
from mto_advisor.files.posts import post_m
from mto_advisor.units import KM

# A decision that leaves one of these out covers everything, so a value that is not listed is a fault.
_SCOPE_OF_A_DECISION: Final = {"section", "train_type", "train_id", "direction"}
_NOT_LISTED = "is not among the field's values or prefixes"
_ONLY_THE_KEY = "a delete may carry only the row's key; in PostgreSQL, REPLICA IDENTITY FULL sends it all"
_DECIMALS = 9  # a conversion's rounding error is left out of the log


class FeedMapper:
    """Maps the entries of one topic partition or file, in their order."""

    def __init__(self, feed: FeedConfig, locate: Locate | None = None) -> None:
        self.feed = feed
        self._locate = locate
        self._times = TimeFields(feed)
        self._required = set(feed.required)
        self._amendments = Amendments(feed)

    def parse(self, entry: Entry, sent: datetime | None = None) -> ParsedEvent:
        """Raise an `EventError` that names each field at fault, by both its names, and their value."""
        theirs = their_values(entry, self.feed)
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
        start, end = ours.get("starts_at", ours.get("time")), ours.get("ends_at")
        if isinstance(start, datetime) and isinstance(end, datetime):
            ours["ends_at"] = self._times.end_after(start, end, theirs["ends_at"])
        if entry.change is not None:
            ours = as_changed(ours, entry, self.feed, sent)
        try:
            parsed = parse_fields(ours, self._locate)
        except FieldError as error:
            faults = dict.fromkeys(self._fault(each, theirs, unread) for each in error.details)
            is_delete = entry.change is not None and entry.change.kind == "delete"
            raise EventError("; ".join([*faults, *[_ONLY_THE_KEY] * is_delete])) from None
        if self._times.clock.lags:  # counted, so that no time is corrected in silence
            parsed = parsed._replace(ignored=(*parsed.ignored, "timezone"))
        return self._amendments.placed(parsed, entry.change, sent)

    def _our_value(self, name: str, mapping: FieldMapping, value: object, sent: datetime | None) -> object:
        whole = joined(value)
        if whole is None or (mapping.unknown and value_key(whole) in map(value_key, mapping.unknown)):
            return mapping.default
        if mapping.values or mapping.prefixes:
            return self._listed_value(name, mapping, whole)
        if says_nothing(whole) and name not in self._required:
            return mapping.default
        if CLEANERS[name] is clean_time:
            return self._times.read(name, value, sent)
        if CLEANERS[name] is clean_number:
            return self._quantity(name, mapping.unit, whole)
        return whole

    def _listed_value(self, name: str, mapping: FieldMapping, value: object) -> Constant | None:
        found = looked_up(mapping, value)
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
        if self.feed.cdc:
            refuse_bare_decimal(value)
        number = number_of(value, self.feed.decimal_mark)
        return number if unit is None else round(number * UNITS[name][unit], _DECIMALS)

    def _fault(self, error: ErrorDetails, theirs: Mapping[str, object], unread: Mapping[str, str]) -> str:
        name = str(error["loc"][1]) if len(error["loc"]) > 1 else ""
        mapping = self.feed.mappings.get(name)
        if mapping is None or not mapping.source:
            return describe_event_fault(error)
        got = joined(theirs[name])
        place = name if mapping.source == (name,) else f"{name} from {' and '.join(mapping.source)}"
        if name in unread:
            return f"{place}: {unread[name]} (got {quoted(got)})"
        if error["type"] == "missing" and got is not None:
            return f"{place}: is needed, but is not known (got {quoted(got)})"
        place += f" in {mapping.unit}" if mapping.unit else ""
        return describe_event_fault({**error, "input": got}, place)
