"""Decodes a feed's Avro records. Each names its schema, in its first bytes or in a header."""

import asyncio
import io
import math
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, time
from decimal import Decimal
from typing import Any
from uuid import UUID

import fastavro
from fastavro.read import LOGICAL_READERS

from mto_advisor.errors import EventError
from mto_advisor.stream.avro_limits import check_limits
from mto_advisor.stream.broker.protocol import Received
from mto_advisor.stream.schema_registry import NotRegisteredError, SchemaId, SchemaRegistry

_ID_HEADER = "__value_schema_id"
_ID_BYTES, _GUID_BYTES = 5, 17  # with the first, which tells them apart
_APICURIO = (
    "its schema is named in Apicurio's own way, in eight bytes or a header; "
    "have the producer use Confluent's four bytes (apicurio.registry.as-confluent)"
)
# One of a registry's replicas may not have heard yet of a schema that another has just taken.
_REPLICA_LAG_S = 1
_MAX_CAUSE_LENGTH = 200
_MAX_DECIMAL_BYTES = 64  # to convert one takes time as the square of its length
_LENIENT = "lenient"


class AvroDecoder:
    """For one topic, since a registry with contexts gives an id different meanings. Each is fetched once."""

    def __init__(self, registry: SchemaRegistry, topic: str, max_bytes: int) -> None:
        self._registry = registry
        self._topic = topic
        self._max_bytes = max_bytes
        self._schemas: dict[SchemaId, dict[str, Any]] = {}
        self._faults: dict[SchemaId, str] = {}  # of schemas that can never be used
        self._missing: dict[SchemaId, str] = {}  # what the registry lacked when it was last asked

    async def fetch_schemas(self, records: Iterable[Received]) -> None:
        """Call this before decoding the records. Raises `BusError` while the registry is away."""
        wanted = set()
        for record in records:
            with suppress(EventError):
                wanted.add(_unframed(record)[0])
        if wanted := wanted - self._schemas.keys() - self._faults.keys():
            missing = await self._fetch(wanted)
            if missing.keys() - self._missing.keys():
                await asyncio.sleep(_REPLICA_LAG_S)
                missing = await self._fetch(missing)
            self._missing = missing

    def decode(self, record: Received) -> dict[str, Any] | list[Any]:
        """Return the record as JSON would have it, or raise `EventError`."""
        if (size := len(record.value or b"")) > self._max_bytes:
            raise EventError(f"the event has {size:,} bytes; the limit is {self._max_bytes:,}")
        name, datum = _unframed(record)
        if (schema := self._schemas.get(name)) is None:
            raise EventError(f"schema {name}: {self._faults.get(name) or self._missing[name]}")
        try:
            check_limits(datum, schema["fields"][0]["type"], schema["__named_schemas"], self._max_bytes)
            decoded = _as_json(fastavro.schemaless_reader(io.BytesIO(datum), schema))["value"]
        except (ValueError, ArithmeticError, LookupError, EOFError, TypeError) as error:
            raise EventError(f"Avro of schema {name}: {_cause(error)}") from None
        if not isinstance(decoded, dict | list):
            raise EventError(f"Avro of schema {name}: should be a record")
        return decoded

    async def _fetch(self, names: Iterable[SchemaId]) -> dict[SchemaId, str]:
        missing = {}
        for name in sorted(names, key=str):
            try:
                schemas = await self._registry.schemas(name, self._topic)
                self._schemas[name] = await asyncio.to_thread(_parse, schemas)
            except NotRegisteredError as error:
                missing[name] = str(error)
            except EventError as error:
                self._faults[name] = str(error)
        return missing


def _unframed(record: Received) -> tuple[SchemaId, bytes]:
    """Return the schema's id and the datum. An id is a positive 32-bit number with a sign, or a GUID."""
    headers, value = dict(record.headers), record.value or b""
    frame = headers.get(_ID_HEADER) or value
    if frame is value and any(name.startswith("apicurio.value.") for name in headers):
        raise EventError(_APICURIO)
    if frame[:_ID_BYTES] == bytes(_ID_BYTES):  # the start of an id of eight bytes
        raise EventError(_APICURIO)
    if len(frame) >= _ID_BYTES and frame[0] == 0 and frame[1] < 0x80:
        return int.from_bytes(frame[1:_ID_BYTES]), value[_ID_BYTES:] if frame is value else value
    if len(frame) >= _GUID_BYTES and frame[0] == 1:
        return UUID(bytes=frame[1:_GUID_BYTES]), value[_GUID_BYTES:] if frame is value else value
    raise EventError("not Avro from a schema registry: should begin with a zero byte and a schema's id")


def _parse(schemas: list[Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    try:
        *referred, schema = _made_lenient(schemas)
        for other in referred:
            fastavro.parse_schema(other, named, _ignore_default_error=True)
        # fastavro keeps the named types only with a record, and a topic's schema may be a union of records.
        wrapped = {"type": "record", "name": "_mto_wrapper", "fields": [{"name": "value", "type": schema}]}
        parsed = fastavro.parse_schema(wrapped, named, _ignore_default_error=True)
    # Not only its own errors: a schema of the wrong shape raises whatever Python does.
    except Exception as error:
        raise EventError(f"it is not valid Avro: {_cause(error)}") from None
    assert isinstance(parsed, dict)
    return parsed


def _made_lenient(schema: Any) -> Any:
    """Have every logical type read by `_logical_value`."""
    if isinstance(schema, list):
        return list(map(_made_lenient, schema))
    if not isinstance(schema, dict):
        return schema
    inner = {name: _made_lenient(part) for name, part in schema.items()}
    return (
        inner | {"logicalType": _LENIENT, _LENIENT: schema["logicalType"]}
        if "logicalType" in schema
        else inner
    )


def _logical_value(raw: Any, schema: Any, _reader_schema: Any) -> Any:
    """A value that does not fit its logical type stays as it is, and so harms only a field that maps it."""
    with suppress(ValueError, ArithmeticError, LookupError, TypeError):
        if schema[_LENIENT] != "decimal":
            return LOGICAL_READERS[f"{schema['type']}-{schema[_LENIENT]}"](raw, schema, None)
        scale = schema.get("scale", 0)
        if isinstance(raw, bytes) and len(raw) <= _MAX_DECIMAL_BYTES and 0 <= scale <= schema["precision"]:
            return Decimal(f"{int.from_bytes(raw, signed=True)}e{-scale}")
    return raw


LOGICAL_READERS.update(
    {f"{kind}-{_LENIENT}": _logical_value for kind in ("int", "long", "bytes", "fixed", "string")}
)


def _as_json(value: Any) -> Any:
    match value:
        case str() | int() | None:
            return value
        case dict():
            return {name: _as_json(field) for name, field in value.items()}
        case list():
            return [_as_json(item) for item in value]
        case Decimal() if value == value.to_integral_value():
            return int(value)  # an id may have more digits than a float
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case date() | time():
            return value.isoformat()
        case bytes():
            return value.decode("latin-1")
    return str(value)


def _cause(error: Exception) -> str:
    return str(error)[:_MAX_CAUSE_LENGTH] or type(error).__name__
