"""The in-process bus: one member, nothing on disk, and a bounded memory."""

import asyncio
import time
from bisect import bisect_left
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from operator import attrgetter

from mto_advisor.stream.broker.protocol import (
    Assignment,
    BusError,
    GroupOffset,
    OnGap,
    Outbox,
    Partition,
    Received,
    TopicInfo,
    TopicSpec,
)

_BATCH_RECORDS = 500
_offset = attrgetter("offset")


@dataclass
class _Log:
    compacted: bool
    records: list[Received] = field(default_factory=list)
    end: int = 0
    kept: int = 0  # how many records the last cleaning left

    def start(self, offset: int | None, on_gap: OnGap | None) -> int:
        beginning = 0 if self.compacted else self.end - len(self.records)
        if offset is not None and beginning <= offset <= self.end:
            return offset
        if offset is not None and on_gap:
            on_gap(offset)
        return beginning

    def index(self, offset: int) -> int:
        return bisect_left(self.records, offset, key=_offset)

    def clean(self, unread_offset: int, retention: int) -> None:
        """Compact or cut what has been read, and leave the rest."""
        split = self.index(unread_offset)
        if self.compacted:
            newest = {record.key: record for record in self.records[:split]}
            self.records[:split] = sorted((r for r in newest.values() if r.value is not None), key=_offset)
        else:
            del self.records[: max(0, min(split, len(self.records) - retention))]
        self.kept = len(self.records)


class _MemoryReader:
    def __init__(
        self, logs: Mapping[Partition, _Log], offsets: Mapping[Partition, int | None], on_gap: OnGap | None
    ) -> None:
        self._logs = {partition: logs[partition] for partition in offsets}
        self._on_gap = on_gap
        self.next = {p: logs[p].start(offset, on_gap) for p, offset in offsets.items()}
        self.written = asyncio.Event()

    async def read(self, wait_s: float) -> dict[Partition, Sequence[Received]]:
        await asyncio.sleep(0)  # a backlog must not keep the other tasks from running
        if not await self.lag():
            self.written.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self.written.wait()
        batches: dict[Partition, Sequence[Received]] = {}
        for partition, log in self._logs.items():
            first = log.index(self.next[partition])
            batch = log.records[first : first + _BATCH_RECORDS]
            self.next[partition] = batch[-1].offset + 1 if batch else log.end
            if batch:
                batches[partition] = batch
        return batches

    async def seek(self, partition: Partition, offset: int) -> None:
        self.next[partition] = self._logs[partition].start(offset, self._on_gap)

    async def positions(self) -> dict[Partition, int]:
        return dict(self.next)

    async def ends(self, past_open: bool = False) -> dict[Partition, int]:
        return {partition: log.end for partition, log in self._logs.items()}

    async def lag(self) -> int:
        return sum(log.end - self.next[partition] for partition, log in self._logs.items())

    async def held_back(self) -> int:
        return 0  # a commit is never seen half done


@dataclass(eq=False)
class _MemoryTransaction:
    bus: "MemoryBus"
    name: tuple[str, Partition]

    async def group_offsets(self, partitions: Collection[Partition]) -> dict[Partition, GroupOffset | None]:
        return {partition: self.bus._group_offsets.get((self.name[0], partition)) for partition in partitions}

    async def commit(self, outbox: Outbox, offsets: Mapping[Partition, GroupOffset]) -> None:
        if self.bus._owners[self.name] is not self:
            raise BusError(f"fenced: {self.name[1]} has a newer owner")
        self.bus._append(outbox)
        for partition, offset in offsets.items():
            self.bus._group_offsets[self.name[0], partition] = offset


class MemoryBus:
    """Keeps what an open reader has yet to read, and besides that `retention` records or the compacted log.

    `send` waits while any reader is more than `retention` records behind, so that part is bounded too.
    """

    def __init__(self, retention: int = 5000) -> None:
        self._retention = retention
        self._topics: dict[str, TopicInfo] = {}
        self._logs: dict[Partition, _Log] = {}
        self._readers: set[_MemoryReader] = set()
        self._owners: dict[tuple[str, Partition], _MemoryTransaction] = {}
        self._group_offsets: dict[tuple[str, Partition], GroupOffset] = {}
        self._group_topics: dict[str, frozenset[str]] = {}

    async def ensure_topics(self, specs: Collection[TopicSpec]) -> dict[str, TopicInfo]:
        for spec in specs:
            if spec.name not in self._topics:
                self._topics[spec.name] = TopicInfo(spec.partitions, spec.settings)
                for number in range(spec.partitions):
                    self._logs[Partition(spec.name, number)] = _Log(spec.compacted)
        return {spec.name: self._topics[spec.name] for spec in specs}

    async def ensure_partitions(self, specs: Collection[TopicSpec]) -> dict[str, int]:
        return {name: info.partitions for name, info in (await self.ensure_topics(specs)).items()}

    async def describe_topics(self, names: Collection[str]) -> dict[str, TopicInfo]:
        return {name: self._topics[name] for name in names if name in self._topics}

    async def send(self, outbox: Outbox) -> None:
        await asyncio.sleep(0)  # as any real write does
        while await self._backed_up():  # noqa: ASYNC110 - rare, and simpler than a signal from every reader
            await asyncio.sleep(0.01)
        self._append(outbox)

    @asynccontextmanager
    async def reader(
        self, offsets: Mapping[Partition, int | None], on_gap: OnGap | None = None
    ) -> AsyncIterator[_MemoryReader]:
        reader = _MemoryReader(self._logs, offsets, on_gap)
        self._readers.add(reader)
        try:
            yield reader
        finally:
            self._readers.remove(reader)

    @asynccontextmanager
    async def transaction(self, group: str, partition: Partition) -> AsyncIterator[_MemoryTransaction]:
        self._owners[group, partition] = transaction = _MemoryTransaction(self, (group, partition))
        yield transaction

    @asynccontextmanager
    async def assignments(
        self, group: str, topics: Collection[str]
    ) -> AsyncIterator[AsyncIterator[Assignment]]:
        async def everything() -> AsyncIterator[Assignment]:
            while True:
                yield Assignment(frozenset(p for p in self._logs if p.topic in topics), frozenset(topics))
                await asyncio.sleep(1)

        self._group_topics[group] = frozenset(topics)
        try:
            yield everything()
        finally:
            self._group_topics.pop(group, None)

    async def group_topics(self, group: str) -> frozenset[str]:
        return self._group_topics.get(group, frozenset())

    async def _backed_up(self) -> bool:
        return max([await reader.lag() for reader in self._readers], default=0) > self._retention

    def _append(self, outbox: Outbox) -> None:
        for partition, records in outbox.items():
            if self._logs[partition].compacted and any(record.key is None for record in records):
                raise BusError(f"{partition} is compacted, and takes no record without a key")
        now_ms = int(time.time() * 1000)
        for partition, records in outbox.items():
            log = self._logs[partition]
            log.records += (
                Received(*record, offset, now_ms) for offset, record in enumerate(records, log.end)
            )
            log.end += len(records)
            readers = [reader for reader in self._readers if partition in reader.next]
            for reader in readers:
                reader.written.set()
            if len(log.records) > log.kept + self._retention:
                log.clean(
                    min((reader.next[partition] for reader in readers), default=log.end), self._retention
                )
