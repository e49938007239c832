"""Bytes to an event, or to a cause in plain words."""

import codecs
import re
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from mto_advisor.contract.events import Event
from mto_advisor.contract.faults import describe_fault, quoted
from mto_advisor.contract.limits import MAX_EVENT_BYTES, MAX_EVENT_NESTING
from mto_advisor.errors import EventError

_validate_json = TypeAdapter[Event](Annotated[Event, Field(discriminator="type")]).validator.validate_json
# The closing quote is optional, or an unfinished string would be scanned again from each quote in it.
_STRING_OR_BRACKET = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[\[\]{}]', re.DOTALL)
_TYPES = "position, restriction, port_saturation, override or setting"


def parse_event(raw: bytes | None) -> Event:
    """Raise `EventError`, and nothing else, for bytes that are no event."""
    if not raw:
        raise EventError("the record is empty")
    if len(raw) > MAX_EVENT_BYTES:
        raise EventError(f"the event is larger than the limit of {MAX_EVENT_BYTES} bytes")
    refuse_deep_nesting(raw)
    try:
        event: Event = _validate_json(raw.removeprefix(codecs.BOM_UTF8))
    except ValidationError as error:
        raise EventError("; ".join(map(_cause, error.errors(include_url=False)))) from None
    return event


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


def _cause(error: ErrorDetails) -> str:
    match error["type"]:
        case "json_invalid":
            return f"not JSON in UTF-8: {error['ctx']['error']}"
        case "dict_type":
            return "not a JSON object"
        case "union_tag_not_found":
            return f"type: missing; it should be {_TYPES}"
        case "union_tag_invalid":
            return f"type: should be {_TYPES} (got {quoted(error['ctx']['tag'])})"
        case "string_type" if error["loc"][-1] in ("time", "starts_at", "ends_at"):
            error = {**error, "type": "datetime_type"}
    return describe_fault(error, place=error["loc"][1:])  # the first step is the event's type
