"""A change to a database's row, as Debezium writes it, with Kafka Connect's types made plain."""

import base64
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any, Final, Literal, NamedTuple

from mto_advisor.contract.faults import quoted
from mto_advisor.contract.loose_values import clean_number
from mto_advisor.errors import EventError

Kind = Literal["create", "update", "delete", "truncate"]

_KINDS: Final[Mapping[str, Kind]] = {
    "c": "create",
    "r": "create",
    "u": "update",
    "d": "delete",
    "t": "truncate",
}
# By the last part of a type's name: Debezium's own types and Connect's share these.
_PER_SECOND: Final = {"": 1e3, "Micro": 1e6, "Nano": 1e9}
_LONGEST_DECIMAL, _LARGEST_SCALE = 64, 100
_BASE64 = re.compile(r"(?:[A-Za-z\d+/]{4})*[A-Za-z\d+/]{2}(?:[A-Za-z\d+/]{2}|[A-Za-z\d+/]=|==)")
_DAYS = range(10_000, 3_000_000)  # from 1997 to past the year 9999
_MOST_MS, _LEAST_NS = 3e14, 1e18  # past the year 9999, and 2001
_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)
INFINITY_S: Final = 2**63 / 1e6  # PostgreSQL's timestamp of that name


class Seconds(float):
    """A timestamp without a zone, counted from 1970 as if it were UTC. Its schema has given its unit."""


class Change(NamedTuple):
    kind: Kind
    row: dict[str, Any]  # as it now is, or as it was when it was deleted
    before: dict[str, Any] | None
    fields: dict[str, Any]  # those of the change itself, such as `op` and `source`
    time: datetime | None  # when the connector read it


def is_tombstone(record: object) -> bool:
    """One follows each delete, so that Kafka can compact the topic."""
    return record is None or record == {"schema": None, "payload": None}


def looks_like_change(record: object) -> bool:
    if not isinstance(record, dict):
        return False
    inside = record.get("payload") if "schema" in record else record
    return isinstance(inside, dict) and ("__deleted" in inside or ("op" in inside and "after" in inside))


def read_change(record: dict[str, Any], schema: object, encoding: str) -> Change:
    """Take the whole change, or the bare row that the transformation ExtractNewRecordState leaves of it."""
    if "schema" in record and isinstance(record.get("payload"), dict):
        record = record["payload"]
    fields = _plain_table(record, schema, encoding)
    if not fields.keys() & {"before", "after"}:
        is_deleted = str(fields.get("__deleted")).lower() == "true"
        kind = "delete" if is_deleted else _KINDS.get(str(fields.get("__op")), "update")
        return Change(kind, fields, None, fields, _time(fields, "__") or _time(fields, "__source_"))
    if (operation := str(fields.get("op"))) not in _KINDS:
        raise EventError(f"op: should be c, r, u or d (got {quoted(fields.get('op'))})")
    kind, before = _KINDS[operation], fields.get("before")
    side = "before" if kind == "delete" else "after"
    row = {} if kind == "truncate" else fields.get(side)
    if not isinstance(row, dict):
        raise EventError(f"{side}: should hold the row (got {quoted(row)})")
    time = _time(fields) or _time(fields.get("source"))
    # A mapping may also spell out `after.id`, and must still find the row of a delete.
    return Change(kind, row, before if isinstance(before, dict) else None, fields | {"after": row}, time)


def _time(fields: object, prefix: str = "") -> datetime | None:
    """The finest count keeps apart the changes of one transaction."""
    ms, us = (
        clean_number(fields.get(prefix + name)) if isinstance(fields, dict) else None
        for name in ("ts_ms", "ts_us")
    )
    with suppress(ValueError, OverflowError):
        if isinstance(ms, int | float):
            return _EPOCH + timedelta(
                microseconds=us if isinstance(us, int) and us // 1000 == ms else 1000 * ms
            )
    return None


def _plain_table(table: dict[str, Any], schema: object, encoding: str) -> dict[str, Any]:
    listed = schema.get("fields") if isinstance(schema, dict) else None
    known = listed if isinstance(listed, list) else []
    schemas = {str(each.get("field")): each for each in known if isinstance(each, dict)}
    return {name: _plain(value, schemas.get(name, {}), encoding) for name, value in table.items()}


def _plain(value: object, schema: dict[str, Any], encoding: str) -> object:
    """A value that does not fit its type is left as it is, for the field that maps it to name."""
    with suppress(ValueError, TypeError, KeyError, OverflowError):
        match str(schema.get("name")).rpartition(".")[2], value:
            case _, {"scale": int(scale), "value": str(digits)}:
                return _decimal(digits, scale, encoding)
            case _, dict():
                return _plain_table(value, schema, encoding)
            case "Decimal", str():
                return _decimal(value, int(schema["parameters"]["scale"]), encoding)
            case "Date", int():
                return _day(value).isoformat()
            case name, int() if name.endswith("Timestamp"):
                return Seconds(value / _PER_SECOND[name.removesuffix("Timestamp")])
            case name, int() if name.endswith("Time"):
                minutes, seconds = divmod(value / _PER_SECOND[name.removesuffix("Time")], 60)
                return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return value


def without_schema(time: object) -> object:
    """A date is counted in days, and a timestamp in the unit that suits its column. The size tells which."""
    if isinstance(time, bool) or not isinstance(time, int):
        return f"{date.max}T00:00:00Z" if time == "infinity" else time
    if time in _DAYS:
        return _day(time).isoformat()
    return time / 1e6 if time >= _LEAST_NS else time / 1e3 if time >= _MOST_MS else time


def refuse_bare_decimal(value: object) -> None:
    if isinstance(clean_number(value), str) and _BASE64.fullmatch(str(value)):
        raise ValueError(
            "seems to be a decimal in base64, which cannot be read without its schema; "
            "set the connector's decimal.handling.mode to string"
        )


def _day(days: float) -> date:
    return _EPOCH.date() + timedelta(days=min(days, (date.max - _EPOCH.date()).days))


def _decimal(digits: str, scale: int, encoding: str) -> float:
    """Its digits are a signed big-endian integer. JSON spells the bytes in base64, and Avro in Latin-1."""
    if len(digits) > _LONGEST_DECIMAL or abs(scale) > _LARGEST_SCALE:
        raise ValueError("too long for a decimal")
    data = digits.encode("latin-1") if encoding == "avro" else base64.b64decode(digits, validate=True)
    return float(f"{int.from_bytes(data, signed=True)}e{-scale}")
