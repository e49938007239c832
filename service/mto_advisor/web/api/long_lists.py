"""Lists of any length, written a few entries at a time. The event loop is free between two writes."""

from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from itertools import islice
from typing import Final, TypeVar

from pydantic import BaseModel
from starlette.responses import StreamingResponse

T = TypeVar("T")

_ENTRIES_A_WRITE: Final = 200


def in_batches(entries: Iterator[T]) -> Iterator[list[T]]:
    while batch := list(islice(entries, _ENTRIES_A_WRITE)):
        yield batch


def json_list(batches: Iterable[Sequence[BaseModel]]) -> StreamingResponse:
    """Even an empty batch is sent, so that the turn ends there."""

    async def pieces() -> AsyncIterator[str]:
        yield "["
        separator = ""
        for batch in batches:
            yield separator + ",".join(entry.model_dump_json() for entry in batch) if batch else ""
            separator = "," if batch else separator
        yield "]"

    return StreamingResponse(pieces(), media_type="application/json")
