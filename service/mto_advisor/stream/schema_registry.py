"""Fetches Avro schemas through Confluent's registry API, which Apicurio, Karapace and Redpanda also serve."""

import json
import ssl
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote
from uuid import UUID

from mto_advisor.errors import EventError
from mto_advisor.stream.broker.protocol import BusError
from mto_advisor.stream.http_client import ask_json

# The registry's own codes for an unknown subject, version and id. Any other 404 may be a proxy's or a wrong
# address, and must not turn good events into dead letters.
_NOT_FOUND = (40401, 40402, 40403)
_MAX_REFERENCES = 100


SchemaId = int | UUID


class NotRegisteredError(EventError):
    """The registry lacks a schema, and may yet get it."""


@dataclass(frozen=True)
class SchemaRegistry:
    url: str
    login: Callable[[], Mapping[str, str]]  # the headers for it
    tls: Callable[[], ssl.SSLContext]

    async def schemas(self, name: SchemaId, topic: str) -> list[Any]:
        """Return the schema, after all that it refers to.

        Raises `BusError` if the registry cannot say, and `EventError` if what it has is of no use.
        """
        if isinstance(name, UUID):
            entry = await self._entry(f"schemas/guids/{name}")
        else:
            # The subject picks the context, where there are any. Some producers use other subjects.
            path, subject = f"schemas/ids/{name}", quote(f"{topic}-value")
            entry = await self._entry(f"{path}?subject={subject}") or await self._entry(path)
        if entry is None:
            raise NotRegisteredError("the registry does not know it")
        return await self._with_references(entry, set())

    async def _with_references(self, entry: Mapping[str, Any], seen: set[str]) -> list[Any]:
        if (kind := entry.get("schemaType") or "AVRO") != "AVRO":
            raise EventError(f"it is {str(kind)[:20]}, not Avro")
        try:
            schema = json.loads(entry["schema"])
            paths = [
                f"subjects/{quote(reference['subject'], safe='')}/versions/{int(reference['version'])}"
                for reference in entry.get("references") or ()
            ]
        except (ValueError, TypeError, KeyError, RecursionError):
            raise EventError("it or its references are not valid JSON") from None
        before = []
        for path in paths:
            if path in seen:
                continue
            seen.add(path)
            if len(seen) > _MAX_REFERENCES:
                raise EventError(f"it refers to more than {_MAX_REFERENCES} other schemas")
            if (referred := await self._entry(f"{path}?deleted=true")) is None:
                raise NotRegisteredError(f"it refers to {path}, which the registry does not have")
            before += await self._with_references(referred, seen)
        return [*before, schema]

    async def _entry(self, path: str) -> Mapping[str, Any] | None:
        url = f"{self.url.rstrip('/')}/{path}"
        status, fields = await ask_json(url, self.login(), self.tls)
        if status == 404 and fields.get("error_code") in _NOT_FOUND:
            return None
        if status != 200 or "schema" not in fields:
            raise BusError(f"the schema registry answered {status}, without a schema, at {url}")
        return fields
