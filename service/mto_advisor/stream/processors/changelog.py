"""The state topic. A corridor's pieces have keys `corridor/piece`; the stream's own start with a slash.

The stream's own are how far a log has been read, the last `Hosting` that was passed in it, and copies of
advice that may stand for long. A new view takes those, and so need not search the advice topics far back.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

from pydantic import BaseModel, ValidationError

from mto_advisor.errors import InputError
from mto_advisor.stream.broker.protocol import Bus, Partition, Record, read_to_end
from mto_advisor.stream.hosting import HOSTING_KEY, Hosting
from mto_advisor.stream.placement import Placement
from mto_advisor.stream.processors.bookmark import Bookmark
from mto_advisor.stream.runtime.health import Heartbeat

OWN_PREFIX = b"/"
_OFFSET_KEY = OWN_PREFIX + b"offset"

AdviceKey = tuple[str, str]  # the advice's type, and its key in its own topic
_ADVICE_TYPES = ("section_advice", "train_advice")
_WAIT_S = 0.5

_Model = TypeVar("_Model", bound=BaseModel)


class _Offset(BaseModel):
    version: Literal[1] = 1
    offset: int
    written_ms: int | None = None


@dataclass
class Stored:
    """What one partition holds: its log's progress, and the corridors that were placed in it."""

    bookmark: Bookmark | None = None
    hosting: Hosting = field(default_factory=Hosting)
    corridors: defaultdict[str, dict[str, bytes]] = field(default_factory=lambda: defaultdict(dict))
    copies: dict[AdviceKey, bytes] = field(default_factory=dict)


def piece_records(corridor: str, pieces: Mapping[str, bytes | None]) -> list[Record]:
    return [Record(f"{corridor}/{key}".encode(), value) for key, value in pieces.items()]


def copy_records(copies: Mapping[AdviceKey, bytes | None]) -> list[Record]:
    return [Record(f"/{advice_type}/{key}".encode(), value) for (advice_type, key), value in copies.items()]


def offset_record(bookmark: Bookmark) -> Record:
    return Record(_OFFSET_KEY, _Offset(**bookmark._asdict()).model_dump_json().encode())


def hosting_record(hosting: Hosting) -> Record:
    return Record(HOSTING_KEY, hosting.model_dump_json().encode())


def corridor_of(advice: AdviceKey) -> str:
    return advice[1].partition("/")[0]


async def restore(bus: Bus, partition: Partition, heartbeat: Heartbeat, hosting_number: int = 0) -> Stored:
    """Wait, if need be, until the partition's worker has passed the `Hosting` of that number."""
    newest: dict[bytes | None, bytes | None] = {}

    def passed() -> Hosting:
        return _own(Hosting, newest.get(HOSTING_KEY), partition) or Hosting()

    async with bus.reader({partition: None}) as reader:
        # Once a corridor has moved, two workers write here, and one's open transaction hides the other's.
        async for batches in read_to_end(reader, past_open=True):
            heartbeat.beat("restoring")
            newest.update((record.key, record.value) for record in batches.get(partition, ()))
        while passed().number < hosting_number:
            heartbeat.beat(f"waiting for the worker of {partition} to hand over a corridor")
            records = (await reader.read(_WAIT_S)).get(partition, ())
            newest.update((record.key, record.value) for record in records)
    read_to = _own(_Offset, newest.get(_OFFSET_KEY), partition)
    bookmark = None if read_to is None else Bookmark(read_to.offset, read_to.written_ms)
    return replace(unpack(newest), bookmark=bookmark, hosting=passed())


async def restore_log(bus: Bus, placement: Placement, log: Partition, heartbeat: Heartbeat) -> Stored:
    """Return the log's progress, with the corridors that are in it by then, wherever they are stored."""
    own = await restore(bus, placement.state_of_log(log), heartbeat)
    placement = replace(placement, hosting=own.hosting)
    corridors = placement.corridors_in(log)
    earlier = {each for name in corridors for each in placement.logs(name)} - {log}
    if not earlier:
        return own
    for each in earlier:
        await restore(bus, placement.state_of_log(each), heartbeat, own.hosting.number)
    # Only now has their state stopped changing.
    whole = Stored(own.bookmark, own.hosting)
    for partition in {placement.state(name) for name in corridors}:
        stored = await restore(bus, partition, heartbeat)
        whole.corridors |= stored.corridors
        whole.copies |= stored.copies
    return whole


def unpack(newest: Mapping[bytes | None, bytes | None]) -> Stored:
    """Sort the newest record of each key into pieces and copies."""
    stored = Stored()
    for key, value in newest.items():
        if key and value is not None:
            corridor, _, piece = key.decode(errors="replace").partition("/")
            advice_type, _, advice_key = piece.partition("/")
            if corridor:
                stored.corridors[corridor][piece] = value
            elif advice_type in _ADVICE_TYPES:
                stored.copies[advice_type, advice_key] = value
    return stored


def _own(model: type[_Model], value: bytes | None, partition: Partition) -> _Model | None:
    try:
        return None if value is None else model.model_validate_json(value)
    except ValidationError:
        raise InputError(f"{partition} was written by a newer release or by another program") from None
