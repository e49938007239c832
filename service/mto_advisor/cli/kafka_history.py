"""The service's own logs of events, read back for `mto history --kafka`. Nothing is written or created."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime

from pydantic import ValidationError

from mto_advisor.cli.logs import configure_logs
from mto_advisor.cli.output import progress, warn
from mto_advisor.cli.settings import checked_topics, kafka_bus
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.parsing import parse_record
from mto_advisor.errors import InputError
from mto_advisor.feeds.files import FileRecord, parsed_record
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Bus, BusError, Partition, read_to_end
from mto_advisor.stream.placement import find_placement
from mto_advisor.stream.topics import Topics

Take = Callable[[FileRecord], None]


def read_logs(servers: str, prefix: str, railway: Railway, take: Take) -> set[str]:
    """Pass on each corridor's events in order. Return the corridors whose oldest events have been deleted."""
    bus, topics = kafka_bus(servers), checked_topics(prefix)
    configure_logs("error")

    async def read() -> set[str]:
        async with bus:
            return await _read(bus, topics, railway, take)

    try:
        with progress("Reading", None):
            return asyncio.run(read())
    except BusError as error:
        raise InputError(f"--kafka: the service's topics cannot be read: {error}") from None


async def _read(bus: Bus, topics: Topics, railway: Railway, take: Take) -> set[str]:
    placed = (await find_placement(bus, topics)).corridors
    logs = {name: Partition(topics.events, placed[name].log) for name in railway.corridors if name in placed}
    if not logs:
        raise InputError(
            f"--kafka: {topics.placement} names no corridor of this configuration; check the prefix"
        )
    corridors = {name.encode(): name for name in logs}
    async with bus.reader(dict.fromkeys(logs.values())) as reader:
        starts = await reader.positions()
        cut = {name for name, log in logs.items() if starts[log] > 0}
        decisions = await _decisions(bus, topics) if cut else []
        unseeded = set(cut)
        async for batches in read_to_end(reader):
            for log, records in batches.items():
                for each in records:
                    if (corridor := corridors.get(each.key or b"")) is None:
                        continue
                    record = parsed_record(f"{log}/{each.offset}", each.value or b"", parse_record)
                    if corridor in unseeded and record.event and record.event.type != "tick":
                        unseeded.remove(corridor)
                        for earlier in _standing(decisions, corridor, record.event.time):
                            take(earlier)
                    take(record)
    return cut


async def _decisions(bus: Bus, topics: Topics) -> list[ChangeEntry]:
    """The record of changes outlives the logs, and so knows what was keyed in before they begin."""
    source, found = Partition(topics.changes, 0), []
    try:
        async with bus.reader({source: None}) as reader:
            async for batches in read_to_end(reader):
                for record in batches.get(source, ()):
                    entry = ChangeEntry.model_validate_json(record.value or b"")
                    if entry.kind != "advice":
                        found.append(entry)
    except (BusError, ValidationError):
        warn(f"{topics.changes} cannot be read, so settings older than {topics.events} are not known")
    return found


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
