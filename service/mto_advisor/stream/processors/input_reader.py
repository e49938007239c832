"""Reads one input partition into the merge, a little ahead of what the router has taken."""

import asyncio
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from mto_advisor.stream.broker.protocol import GroupOffset, Reader, Received
from mto_advisor.stream.processors.admission import Admission, Admitted, NoEvent, Result
from mto_advisor.stream.processors.bookmark import Bookmark, after, resume
from mto_advisor.stream.processors.context import POLL_S, ProcessorContext
from mto_advisor.stream.processors.input_progress import InputProgress
from mto_advisor.stream.processors.merge import IDLE_FOR_S, Merge, Timed
from mto_advisor.stream.runtime.partition_monitor import PartitionMonitor
from mto_advisor.stream.runtime.retry import keep_trying

_LEAST_BYTES = 100  # what a result is counted as taking in memory


class Routed(NamedTuple):
    """What one record has for one network. It goes into one transaction."""

    before: Bookmark
    offset: int
    results: Sequence[Result]


class InputReader:
    """It fails and starts over alone, so that one partition's trouble does not stop the others for long."""

    def __init__(
        self,
        context: ProcessorContext,
        monitor: PartitionMonitor,
        merge: Merge[Routed],
        network_of: Mapping[str, str],
        news: asyncio.Event,
    ) -> None:
        self.monitor = monitor
        self._context = context
        self._admission = Admission(context, monitor.partition)
        self._merge = merge
        self._network_of = network_of
        self._news = news
        self._partition = monitor.partition
        self._progress = InputProgress()
        self._read_to: Bookmark | None = None
        self._has_read = False
        self._released = asyncio.Event()
        self._end, self._end_heard_s = 0, -math.inf  # an offset that the partition had reached, and by when

    async def run(self, committed: GroupOffset | None) -> None:
        """Return if the topic is deleted and made again, which voids what the merge holds of it."""
        self._progress = InputProgress(committed)
        self._read_to = self._progress.start
        await keep_trying(self._read, self.monitor.heartbeat, self._context.metrics.retries)

    def release(self, routed: Routed) -> None:
        """The router has taken this from the merge."""
        for result in routed.results:
            self._progress.route(_corridor(result), routed.offset)
        self._released.set()

    def to_commit(self) -> GroupOffset | None:
        """Return the group's offset for a transaction that has all that was released."""
        waiting = [routed.before for routed in self._merge.firsts(self._partition)]
        first = min(waiting, key=lambda bookmark: bookmark.offset, default=self._read_to)
        return None if first is None else self._progress.to_commit(first)

    async def _read(self) -> None:
        partition, found = self._partition, self._context.placement.found[self._partition.topic]
        async with self._context.bus.reader({partition: None}, self.monitor.report_gap) as reader:
            if not await resume(reader, self.monitor, self._read_to, found.may_compact):
                if self._has_read:
                    return
                self._progress, self._read_to = InputProgress(), None
            began_s, end = -math.inf, 0
            while True:
                before_s, began_s = began_s, time.monotonic()
                has_room = self._merge.has_room(partition)
                # After a pause, what the reader last heard of the partition's end is too old to go by.
                if began_s - before_s > IDLE_FOR_S or not has_room:
                    end = (await reader.ends())[partition]
                records = await self._next_records(reader, has_room)
                readable = await self.monitor.report_reading(
                    reader, self._merge.queued(partition) + len(records)
                )
                position = (await reader.positions())[partition]
                end = max(end, position + readable)
                if position > self._end:
                    self._end, self._end_heard_s = end, time.monotonic()
                await self._pass_on(records, began_s if position >= end else None)

    async def _next_records(self, reader: Reader, has_room: bool) -> Sequence[Received]:
        if has_room:
            return (await reader.read(POLL_S)).get(self._partition, ())
        with suppress(TimeoutError):
            async with asyncio.timeout(POLL_S):
                while not self._merge.has_room(self._partition):
                    self._released.clear()
                    await self._released.wait()
        return ()

    async def _pass_on(self, records: Sequence[Received], idle_s: float | None) -> None:
        if not records:
            return self._add([], idle_s)
        async for admitted in self._admission.admit(records):
            if admitted:
                timed = [part for record, results in admitted for part in self._parts(record, results)]
                self._add(timed, idle_s if admitted[-1][0] is records[-1] else None)
                self._has_read = True
                self.monitor.heartbeat.beat()
        return None

    def _add(self, timed: Sequence[Timed[Routed]], idle_s: float | None) -> None:
        self._merge.add(
            self._partition, timed, written_s=self._end_heard_s, idle_s=idle_s, now_s=time.monotonic()
        )
        self._news.set()

    def _parts(self, record: Received, results: Sequence[Result]) -> Iterator[Timed[Routed]]:
        before, self._read_to = self._read_to or Bookmark(record.offset), after(record)
        by_network: dict[str | None, list[Result]] = {}
        for result in results:
            if not self._progress.was_routed(corridor := _corridor(result), record.offset):
                by_network.setdefault(corridor and self._network_of[corridor], []).append(result)
        for network, own in by_network.items():
            # A list that is sent again and again has old items and fresh ones, and counts as its newest.
            routed, newest = Routed(before, record.offset, own), own[-1]
            size = sum(map(_size, own))
            if isinstance(newest, Admitted):
                # What was reported at the time of a position bears on that position's advice.
                yield Timed(
                    newest.time_s, (newest.event_type == "position", record.timestamp), network, size, routed
                )
            else:
                yield Timed(-math.inf, (0, 0), None, size, routed)


def _corridor(result: Result) -> str | None:
    return result.corridor if isinstance(result, Admitted) else None


def _size(result: Result) -> int:
    return _LEAST_BYTES if isinstance(result, NoEvent) else len(result.record.value or b"")
