"""What the service has recorded, read back for `mto history --kafka`. Nothing is written or created."""

import asyncio
import math
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import aclosing
from datetime import UTC, datetime

from pydantic import ValidationError

from mto_advisor.cli.logs import configure_logs
from mto_advisor.cli.output import progress, warn
from mto_advisor.cli.settings import checked_topics, kafka_bus
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.parsing import parse_record
from mto_advisor.errors import InputError
from mto_advisor.feeds.records import FileRecord, parsed_record
from mto_advisor.history.facts import Entry, read_entry
from mto_advisor.history.from_events import Recorder
from mto_advisor.language import bilingual
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Bus, BusError, Partition, Received, read_to_end
from mto_advisor.stream.logged_events import cut_logs, logged_events, logs_of
from mto_advisor.stream.placement import Placement, find_placement
from mto_advisor.stream.topics import Topics

Keep = Callable[[Entry], None]

_OLDEST_ARE_GONE = bilingual(
    "Kafka no longer holds the oldest events, so earlier days are missing, and restrictions issued on them "
    "are not known.",
    "O Kafka já não guarda os eventos mais antigos. Faltam os dias anteriores, e as restrições emitidas "
    "neles não são conhecidas.",
)


def read_history(servers: str, prefix: str, railway: Railway, keep: Keep) -> list[str]:
    """Pass on each network's entries in order, and return the notes on them."""
    bus, topics = kafka_bus(servers), checked_topics(prefix)
    configure_logs("error")

    async def read() -> list[str]:
        async with bus:
            return await _read_topics(bus, topics, railway, keep)

    try:
        with progress("Reading", None):
            return asyncio.run(read())
    except BusError as error:
        raise InputError(f"--kafka: the service's topics cannot be read: {error}") from None


async def _read_topics(bus: Bus, topics: Topics, railway: Railway, keep: Keep) -> list[str]:
    placement = await find_placement(bus, topics)
    if not railway.corridors.keys() & placement.corridors.keys():
        raise InputError(
            f"--kafka: {topics.placement} names no corridor of this configuration; check the prefix"
        )
    source, entries = placement.history, []
    if source.topic in placement.found:
        entries = [
            read_entry(each.value or b"", f"{source}/{each.offset}") async for each in _read(bus, source)
        ]
    # An earlier release kept no history. For its days, advise again on the events that are left.
    recorder, now, notes = Recorder(railway, keep), datetime.now(UTC), set[str]()
    for network in railway.networks.values():
        until_s = min(
            (each.time_s for each in entries if each.corridor in network.corridors), default=math.inf
        )
        corridors = network.corridors.keys() & placement.corridors.keys()
        async for record in _events_before(until_s, bus, placement, corridors, notes.add):
            recorder.take(record, now)
    for entry in entries:
        keep(entry)
    return [*notes, *recorder.notes()]


async def _read(bus: Bus, source: Partition) -> AsyncIterator[Received]:
    async with bus.reader({source: None}) as reader:
        async for batches in read_to_end(reader):
            for record in batches.get(source, ()):
                yield record


async def _events_before(
    until_s: float, bus: Bus, placement: Placement, corridors: set[str], note: Callable[[str], None]
) -> AsyncIterator[FileRecord]:
    unseeded = set(corridors) if corridors and await cut_logs(bus, logs_of(placement, corridors)) else set()
    async with aclosing(logged_events(bus, placement, corridors)) as logged:
        async for log, each in logged:
            record = parsed_record(f"{log}/{each.offset}", each.value or b"", parse_record)
            if (event := record.event) and event.type != "tick":
                if event.time.timestamp() >= until_s:
                    return
                if event.corridor in unseeded:
                    unseeded.remove(event.corridor)
                    note(_OLDEST_ARE_GONE)
                    for earlier in _standing(
                        await _decisions(bus, placement.topics), event.corridor, event.time
                    ):
                        yield earlier
            yield record


async def _decisions(bus: Bus, topics: Topics) -> list[ChangeEntry]:
    """The record of changes outlives the logs, and so knows what was keyed in before they begin."""
    try:
        source = Partition(topics.changes, 0)
        entries = [ChangeEntry.model_validate_json(each.value or b"") async for each in _read(bus, source)]
    except (BusError, ValidationError):
        warn(f"{topics.changes} cannot be read, so settings older than {topics.events} are not known")
        return []
    return [entry for entry in entries if entry.kind != "advice"]


def _standing(decisions: Iterable[ChangeEntry], corridor: str, start: datetime) -> Iterator[FileRecord]:
    """Yield, as events, the settings and overrides that were in force when the log begins."""
    latest = {
        entry.override_id or (entry.section, entry.train_type, entry.direction): entry
        for entry in decisions
        if entry.corridor == corridor and entry.time < start
    }
    for entry in sorted(latest.values(), key=lambda each: each.time):
        if not entry.lifted and (entry.ends_at is None or entry.ends_at > start):
            raw = entry.model_copy(update={"type": entry.kind}).model_dump_json(warnings=False).encode()
            yield parsed_record("the record of changes", raw, parse_record)
