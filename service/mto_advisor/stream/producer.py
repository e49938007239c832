"""Sends events into the input topics, as any outside producer might."""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from mto_advisor.contract.events import Event, Tick
from mto_advisor.contract.fields import EARLIEST
from mto_advisor.contract.parsing import event_bytes
from mto_advisor.feeds.intake import PassedOver
from mto_advisor.feeds.records import FileRecord
from mto_advisor.stream.broker.protocol import Bus, Partition, Record
from mto_advisor.stream.topics import Topics, input_spec, partition_for

_CHUNK_LINES = 500
# A recording may open with a restriction that has stood for months. Nobody wants to sit through those.
_LONGEST_GAP = timedelta(days=1)

_Addressed = tuple[str, Record]  # with its topic


class Publisher:
    """Creates missing input topics. Events are keyed by corridor, so each topic keeps a corridor's order."""

    def __init__(self, bus: Bus, topics: Topics) -> None:
        self._bus = bus
        self._topics = topics
        self._partitions: dict[str, int] = {}

    async def publish(self, events: Iterable[Event]) -> None:
        await self._send([self._addressed(event, event_bytes(event)) for event in events])

    async def publish_lines(self, lines: Iterable[FileRecord], speed: float | None) -> Counter[str]:
        """Send lines as they are, `speed` times as fast as they happened, and count their events by type.

        A line that is no event is sent too, so that it becomes a dead letter. A recorded tick is left out.
        """
        pace = _Pace(speed)
        counts: Counter[str] = Counter()
        chunk: list[_Addressed] = []
        for line in lines:
            if isinstance(line.event, Tick):
                continue
            no_event = "passed_over" if isinstance(line.parsed, PassedOver) else "unreadable"
            counts[line.event.type if line.event else no_event] += 1
            if line.is_copy:
                continue
            topic, record = self._addressed(line.event, line.raw)
            if line.feed and line.feed.topic:
                topic = self._topics.feed_topic(line.feed.topic)
            wait_s = pace.wait_s(line.time)
            if wait_s or len(chunk) >= _CHUNK_LINES:
                await asyncio.gather(self._send(chunk), asyncio.sleep(wait_s))
                chunk = []
            chunk.append((topic, record))
        await self._send(chunk)
        return counts

    def _addressed(self, event: Event | None, raw: bytes) -> _Addressed:
        topic = self._topics.by_event_type[event.type if event else "position"]
        return topic, Record(event.corridor.encode() if event else None, raw)

    async def _send(self, records: Sequence[_Addressed]) -> None:
        if unknown := {topic for topic, _ in records} - self._partitions.keys():
            self._partitions |= await self._bus.ensure_partitions(
                [input_spec(name) for name in sorted(unknown)]
            )
        outbox: defaultdict[Partition, list[Record]] = defaultdict(list)
        for topic, record in records:
            outbox[partition_for(record.key or b"", topic, self._partitions[topic])].append(record)
        if outbox:
            await self._bus.send(outbox)


class _Pace:
    """Maps event time to real time."""

    def __init__(self, speed: float | None) -> None:
        self._speed = speed
        self._latest = EARLIEST
        self._due_s = 0.0

    def wait_s(self, event_time: datetime | None) -> float:
        if self._speed is None or event_time is None or event_time <= self._latest:
            return 0.0
        gap, self._latest = event_time - self._latest, event_time
        self._due_s = (
            time.monotonic() if gap > _LONGEST_GAP else self._due_s + gap.total_seconds() / self._speed
        )
        return max(0.0, self._due_s - time.monotonic())
