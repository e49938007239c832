"""Steps through an Avro datum without building it, and refuses one that is past the limits of an event.

fastavro has no limits of its own. Ten bytes can ask it for a list of 2^60 nulls, and a record that holds
itself can overflow its stack.
"""

from collections.abc import Mapping
from typing import Any

from mto_advisor.contract.limits import MAX_EVENT_NESTING
from mto_advisor.errors import EventError

_FIXED_BYTES = {"null": 0, "boolean": 1, "float": 4, "double": 8}


def check_limits(datum: bytes, schema: Any, named: Mapping[str, Any], max_bytes: int) -> None:
    """The schema and the named types are as `fastavro.parse_schema` leaves them."""
    walk = _AvroWalk(datum, named, max_values=max_bytes // 2)  # as many as JSON of that size can hold
    walk.skip(schema, depth=0)
    if walk.position < len(datum):
        raise EventError("bytes are left after its end")


class _AvroWalk:
    def __init__(self, datum: bytes, named: Mapping[str, Any], max_values: int) -> None:
        self._datum = datum
        self._named = named
        self._values, self._max_values = 0, max_values
        self.position = 0

    def skip(self, schema: Any, depth: int) -> None:
        while isinstance(schema, list):
            schema = schema[self._index(len(schema))]
        self._values += 1
        if self._values > self._max_values:
            raise EventError(f"it holds more than {self._max_values:,} values")
        kind = schema if isinstance(schema, str) else schema["type"]
        if kind in _FIXED_BYTES:
            self._advance(_FIXED_BYTES[kind])
        elif kind in ("int", "long"):
            self._long()
        elif kind in ("string", "bytes"):
            self._advance(self._long())
        elif isinstance(schema, str):
            self._skip_complex(self._named[schema], depth)
        else:
            self._skip_complex(schema, depth)

    def _skip_complex(self, schema: Mapping[str, Any], depth: int) -> None:
        kind = schema["type"]
        if kind == "enum":
            self._index(len(schema["symbols"]))
        elif kind == "fixed":
            self._advance(schema["size"])
        elif depth == MAX_EVENT_NESTING:
            raise EventError(f"it is nested more than {MAX_EVENT_NESTING} deep")
        elif kind in ("array", "map"):
            self._skip_blocks(schema, depth + 1)
        else:
            for field in schema["fields"]:
                self.skip(field["type"], depth + 1)

    def _skip_blocks(self, schema: Mapping[str, Any], depth: int) -> None:
        while count := self._long():
            if count < 0:
                self._long()  # the block's size in bytes
            for _ in range(abs(count)):
                if schema["type"] == "map":
                    self._advance(self._long())  # the key
                self.skip(schema["values" if schema["type"] == "map" else "items"], depth)

    def _index(self, choices: int) -> int:
        if not 0 <= (index := self._long()) < choices:
            raise EventError(f"it takes choice {index} of a union or an enum that has {choices}")
        return index

    def _long(self) -> int:
        zigzag = 0
        for shift in range(0, 70, 7):
            self._advance(1)
            byte = self._datum[self.position - 1]
            zigzag |= (byte & 0x7F) << shift
            if byte < 0x80 and zigzag < 1 << 64:
                return (zigzag >> 1) ^ -(zigzag & 1)
        raise EventError("a number is longer than 64 bits")

    def _advance(self, size: int) -> None:
        if not 0 <= size <= len(self._datum) - self.position:
            raise EventError("it ends too soon")
        self.position += size
