"""Bytes to an event, or to a cause in plain words.

A clean event is validated straight from its bytes. Any other is decoded, cleaned and validated again.
"""

import codecs
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Final, NamedTuple

from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, from_json, to_json

from mto_advisor.contract.events import Event
from mto_advisor.contract.faults import describe_fault, quoted
from mto_advisor.contract.limits import MAX_EVENT_BYTES, MAX_EVENT_NESTING
from mto_advisor.contract.loose_values import CLEANERS, clean_time
from mto_advisor.errors import EventError

# From a corridor's id, latitude and longitude: each km that fits, nearest first, and how far off it is.
Locate = Callable[[str, float, float], tuple[Sequence[float], float]]

# Producers may use these names for something of their own, so an unusable value is left out and counted.
_IGNORED_IF_UNUSABLE: Final = {
    "position": {"lat", "lon", "fuel_used_l", "destination", "cruise_control", "former_id", "accuracy_m"},
    "restriction": {"direction", "train_type", "track"},
    "port_saturation": {"waiting", "next_intake_at", "terminal"},
}
_STAMP_PREFIX = "mto_"
_OPENING_BRACE = ord("{")
_FRAME_BYTES = 5  # Confluent's serializers write a zero and the id of a schema before the JSON

_validate_json = TypeAdapter[Event](Annotated[Event, Field(discriminator="type")]).validator.validate_json
# The closing quote is optional, or an unfinished string would be scanned again from each quote in it.
_STRING_OR_BRACKET = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', re.DOTALL)
_TYPES = "position, restriction, planned_wait, port_saturation, override or setting"


class ParsedEvent(NamedTuple):
    event: Event
    raw: bytes | None = None  # its bytes, if they came clean and may be passed on as they are
    ignored: tuple[str, ...] = ()  # the fields whose values could not be used

    @property
    def value(self) -> bytes:
        """What to write to the corridor's log."""
        return self.raw or event_bytes(self.event)


class FieldError(EventError):
    """An event's faults, kept one by one so that a feed can tell them in its own field names."""

    def __init__(self, details: Sequence[ErrorDetails]) -> None:
        super().__init__("; ".join(map(describe_event_fault, details)))
        self.details = details


def parse_event(raw: bytes | None) -> Event:
    """Raise `EventError`, and nothing else, for bytes that are no event."""
    text = _json_text(raw)
    try:
        event: Event = _validate_json(text)
    except ValidationError:
        return parse_fields(_json_object(text)).event
    return event


def parse_record(raw: bytes | None, locate: Locate | None = None) -> ParsedEvent:
    """Without `locate`, a position needs its km."""
    text = _json_text(raw)
    try:
        return ParsedEvent(_validate_json(text), text)
    except ValidationError:
        return parse_fields(_json_object(text), locate)


def parse_fields(given: Mapping[str, Any], locate: Locate | None = None) -> ParsedEvent:
    """Read a decoded record whose fields have our names."""
    fields = {name: CLEANERS[name](value) if name in CLEANERS else value for name, value in given.items()}
    ignored = []
    if fields.get("type") == "position":
        if _is_no_speed(fields.get("speed_kmh")):
            del fields["speed_kmh"]
            ignored.append("speed_kmh")
        if locate and fields.get("km") is None and (fields.get("lat"), fields.get("lon")) != (None, None):
            return _placed(fields, ignored, locate)
    return _validated(fields, ignored)


def decode_record(raw: bytes | None, limit: int = MAX_EVENT_BYTES) -> object:
    return _json_value(_json_text(raw, limit))


def event_bytes(event: Event) -> bytes:
    return event.__pydantic_serializer__.to_json(event, exclude_none=True)


def refuse_deep_nesting(raw: bytes) -> None:
    if raw.count(b"{") + raw.count(b"[") <= MAX_EVENT_NESTING:
        return
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(raw):
        depth += (token[0] in b"[{") - (token[0] in b"]}")
        if depth > MAX_EVENT_NESTING:
            raise EventError(f"the JSON is nested deeper than the limit of {MAX_EVENT_NESTING} levels")


def _json_text(raw: bytes | None, limit: int = MAX_EVENT_BYTES) -> bytes:
    if not raw:
        raise EventError("the record is empty")
    if len(raw) > limit:
        raise EventError(f"the event is larger than the limit of {limit} bytes")
    text = raw if raw[0] == _OPENING_BRACE else _without_prefix(raw)
    refuse_deep_nesting(text)
    return text


def _without_prefix(raw: bytes) -> bytes:
    text = (raw if raw[0] else raw[_FRAME_BYTES:]).removeprefix(codecs.BOM_UTF8)
    if not raw[0] and not text.lstrip().startswith((b"{", b"[")):
        raise EventError('not JSON after a schema registry\'s frame; a [[feed]] can read format = "avro"')
    return text


def _json_value(text: bytes) -> object:
    try:
        return from_json(text)
    except ValueError as error:
        raise EventError(f"not JSON in UTF-8: {error}") from None


def _json_object(text: bytes) -> dict[str, Any]:
    record = _json_value(text)
    if not isinstance(record, dict):
        hint = '; a [[feed]] with each = "." can read a list' if isinstance(record, list) else ""
        raise EventError(f"not a JSON object{hint}")
    return record


def _is_no_speed(speed: object) -> bool:
    """Devices write "not known" as -1 or NaN."""
    return isinstance(speed, int | float) and not speed >= 0


def _placed(fields: dict[str, Any], ignored: list[str], locate: Locate) -> ParsedEvent:
    # Any km will do while the other fields are checked.
    position, _, left_out = _validated(fields | {"km": 0}, ignored, needed=("lat", "lon"))
    assert position.type == "position"
    if position.lat is None or position.lon is None:
        absent = "lat" if position.lat is None else "lon"
        raise FieldError([ErrorDetails(type="missing", loc=("position", absent), msg="", input=None)])
    places, off_line_m = locate(position.corridor, position.lat, position.lon)
    km, *other_km = (round(each, 4) for each in places)
    stamps = {"km": km, "mto_other_km": tuple(other_km) or None, "mto_off_line_m": round(off_line_m, 1)}
    return ParsedEvent(position.model_copy(update=stamps), None, left_out)


def _validated(fields: dict[str, Any], ignored: list[str], needed: Sequence[str] = ()) -> ParsedEvent:
    try:
        return ParsedEvent(_validate_json(to_json(fields)), None, tuple(ignored))
    except ValidationError as error:
        details = error.errors(include_url=False)
    if faults := [each for each in details if not _may_ignore(each, needed)]:
        raise FieldError(faults)
    unusable = list(dict.fromkeys(str(each["loc"][1]) for each in details))
    rest = {name: value for name, value in fields.items() if name not in unusable}
    return _validated(rest, ignored + unusable, needed)


def _may_ignore(error: ErrorDetails, needed: Sequence[str]) -> bool:
    match error["loc"]:
        case (str(kind), str(name), *_) if name not in needed:
            return name in _IGNORED_IF_UNUSABLE.get(kind, ()) or name.startswith(_STAMP_PREFIX)
    return False


def describe_event_fault(error: ErrorDetails, place: str | None = None) -> str:
    """`place` stands for the field's name."""
    steps = error["loc"][1:]  # the first step is the event's type
    match error["type"]:
        case "union_tag_not_found":
            return f"type: missing; it should be {_TYPES}{_envelope_hint(error['input'])}"
        case "union_tag_invalid":
            tag, hint = quoted(error["ctx"]["tag"]), _envelope_hint(error["input"])
            return f"type: should be {_TYPES} (got {tag}){hint}"
        case "timezone_aware":
            return f"{describe_fault(error, steps)}; a [[feed]] with a timezone can read it"
        case "string_type" if CLEANERS.get(str(steps[0])) is clean_time:
            error = {**error, "type": "datetime_type"}
    return describe_fault(error, steps if place is None else [place])


def _envelope_hint(record: Mapping[str, Any]) -> str:
    if "op" in record and record.keys() & {"before", "after"}:
        return '. It seems to be a database\'s change: a [[feed]] with cdc = "debezium" can read it'
    for name, inner in record.items():
        if isinstance(inner, list) and inner and isinstance(inner[0], dict):
            return f". It holds a list: a [[feed]] with each = {quoted(name)} can read it"
        if isinstance(inner, dict) and (name == "payload" or "time" in inner):
            return f". The event seems to be inside {quoted(name)}: a [[feed]] can read such an envelope"
    return ". A [[feed]] can read records that have their own field names"
