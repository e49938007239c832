"""Finds each key's newest advice without reading the whole day of it that the topics keep."""

from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from mto_advisor.advisor.state.retention import withdrawals
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.errors import InputError
from mto_advisor.stream.broker.protocol import Bus, Partition, Reader, Received
from mto_advisor.stream.processors.changelog import AdviceKey, Stored
from mto_advisor.stream.processors.context import ProcessorContext

_WINDOW_RECORDS = 2000
_WIDEST_WINDOW = 32_000  # offsets, where compaction has left few records

KeysByPartition = defaultdict[Partition, set[AdviceKey]]
Window = tuple[int, list[Received]]  # its first offset, and its records


def expected_advice(context: ProcessorContext, stored: Stored) -> tuple[KeysByPartition, KeysByPartition]:
    """List the advice that the state has no copy of: what a view needs before it is ready, and all of it.

    The difference is the advice on finished trips that the first release sent, which made no copies.
    """
    needed: KeysByPartition = defaultdict(set)
    wanted: KeysByPartition = defaultdict(set)
    for corridor in context.railway.corridors:
        pieces = stored.corridors.get(corridor, {})
        partitions = context.placement.advice(corridor)
        try:
            running = {f"{corridor}/{train}" for train in StateStore(pieces).trips.running}
        except InputError:
            running = set()  # the corridor's worker says what is wrong with it
        for advice_type, key in withdrawals(corridor, pieces):
            if (advice_type, key) not in stored.copies:
                wanted[partitions[advice_type]].add((advice_type, key))
                if advice_type == "section_advice" or key in running:
                    needed[partitions[advice_type]].add((advice_type, key))
    return needed, wanted


@asynccontextmanager
async def newest_first(bus: Bus, partition: Partition, end: int) -> AsyncIterator[AsyncIterator[Window]]:
    """Read what lies before `end` backwards, a window at a time."""
    async with bus.reader({partition: None}) as reader:
        yield _windows(reader, partition, (await reader.positions())[partition], end)


async def _windows(reader: Reader, partition: Partition, beginning: int, end: int) -> AsyncIterator[Window]:
    width = _WINDOW_RECORDS
    while end > beginning:
        start = max(beginning, end - width)
        await reader.seek(partition, start)
        records: list[Received] = []
        while (await reader.positions())[partition] < end:
            read = (await reader.read(wait_s=0.05)).get(partition, ())
            records += (record for record in read if record.offset < end)
        yield start, records[::-1]
        end = start
        width = min(2 * width, _WIDEST_WINDOW) if 2 * len(records) < _WINDOW_RECORDS else _WINDOW_RECORDS
