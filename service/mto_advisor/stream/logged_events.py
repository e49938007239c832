"""Reads corridors' events back from `mto.events`, through every log that they have been in."""

from collections.abc import AsyncGenerator, Collection, Mapping
from contextlib import AsyncExitStack, aclosing

from mto_advisor.stream.broker.protocol import Bus, Partition, Received, read_to_end
from mto_advisor.stream.placement import Placement


async def logged_events(
    bus: Bus, placement: Placement, corridors: Collection[str], ends: Mapping[Partition, int] | None = None
) -> AsyncGenerator[tuple[Partition, Received]]:
    """Yield them in the order that the router wrote them. `ends` has the offset to stop at in each log."""
    keys = {name.encode() for name in corridors}
    async with AsyncExitStack() as stack:
        sources = {
            log: await stack.enter_async_context(aclosing(_records(bus, log, keys, ends)))
            for log in logs_of(placement, corridors)
        }
        heads = {log: first for log, source in sources.items() if (first := await anext(source, None))}
        while heads:
            log = min(heads, key=lambda each: heads[each].timestamp)
            yield log, heads.pop(log)
            if following := await anext(sources[log], None):
                heads[log] = following


def logs_of(placement: Placement, corridors: Collection[str]) -> list[Partition]:
    return sorted({log for name in corridors for log in placement.logs(name)})


async def cut_logs(bus: Bus, logs: Collection[Partition]) -> set[Partition]:
    """Return those whose oldest records Kafka has deleted."""
    async with bus.reader(dict.fromkeys(logs)) as reader:
        return {log for log, beginning in (await reader.positions()).items() if beginning > 0}


async def _records(
    bus: Bus, log: Partition, keys: Collection[bytes], ends: Mapping[Partition, int] | None
) -> AsyncGenerator[Received]:
    async with bus.reader({log: None}) as reader:
        async for batches in read_to_end(reader):
            for record in batches.get(log, ()):
                if ends is not None and record.offset >= ends[log]:
                    return
                if record.key in keys:
                    yield record
