"""Turns one partition of the corridors' log into advice, exactly once."""

import asyncio
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import structlog

from mto_advisor.stream.broker.protocol import GroupOffset, Partition, Reader, Received, Transaction
from mto_advisor.stream.processors.bookmark import Bookmark, resume
from mto_advisor.stream.processors.changelog import offset_record, restore_log
from mto_advisor.stream.processors.checkpoint import Checkpoint
from mto_advisor.stream.processors.context import POLL_S, ProcessorContext
from mto_advisor.stream.processors.partition_advisors import PartitionAdvisors
from mto_advisor.stream.runtime.partition_monitor import PartitionMonitor
from mto_advisor.stream.runtime.retry import keep_trying, to_completion

_GROUP_OFFSET_EVERY_S = 4
_READ_AHEAD_BYTES = 1024 * 1024

_Batch = tuple[Checkpoint, Bookmark | None]

_log = structlog.get_logger()


async def work(context: ProcessorContext, log: Partition, settled: asyncio.Event) -> None:
    """Run until cancelled. `settled` is clear while the consumer group shares out the partitions."""
    with context.owning(log) as monitor:
        await keep_trying(
            partial(_run, context, monitor, settled), monitor.heartbeat, context.metrics.retries
        )


async def _run(context: ProcessorContext, monitor: PartitionMonitor, settled: asyncio.Event) -> None:
    """After a `BusError` nothing in memory can be trusted, so all of this is done again."""
    # To begin during a rebalance could fence off the partition's rightful new owner.
    while not settled.is_set():
        monitor.heartbeat.beat("waiting for the consumer group")
        await asyncio.sleep(0.1)
    # Fence first: a previous owner that is still alive could otherwise commit after we have read the state.
    async with context.bus.transaction(context.placement.topics.group, monitor.partition) as transaction:
        # A thread of its own, since a pool's could all be taken by partitions with a backlog.
        thread = ThreadPoolExecutor(1, thread_name_prefix="advisor")
        try:
            while True:
                advisors, bookmark = await _restore(context, monitor)
                await _Worker(context, monitor, transaction, advisors, thread).run(bookmark)
        finally:
            thread.shutdown(wait=False)


async def _restore(
    context: ProcessorContext, monitor: PartitionMonitor
) -> tuple[PartitionAdvisors, Bookmark | None]:
    log = monitor.partition
    _log.info("restoring", partition=str(log))
    started_s = time.monotonic()
    stored = await restore_log(context.bus, context.placement, log, monitor.heartbeat)
    advisors = await asyncio.to_thread(PartitionAdvisors, context, log, stored)
    context.metrics.restore.observe(time.monotonic() - started_s)
    offset = stored.bookmark and stored.bookmark.offset
    _log.info("advising", partition=str(log), corridors=advisors.corridors, offset=offset)
    return advisors, stored.bookmark


@dataclass
class _Worker:
    context: ProcessorContext
    monitor: PartitionMonitor
    transaction: Transaction
    advisors: PartitionAdvisors
    thread: ThreadPoolExecutor
    waiting: deque[Received] = field(default_factory=deque)
    uncommitted: _Batch | None = None
    group_offset_due_s: float = 0.0

    async def run(self, bookmark: Bookmark | None) -> None:
        """Return when corridors come to the log, or leave it."""
        log = self.monitor.partition
        if self.advisors.has_retired_any:
            await to_completion(self.advise())
        async with self.context.bus.reader({log: None}, self.monitor.report_gap) as reader:
            await resume(reader, self.monitor, bookmark)
            self.monitor.heartbeat.beat()
            while not self.advisors.is_over:
                await self.read(reader)
                if self.waiting:
                    await to_completion(self.advise())
                await self.monitor.report_reading(reader, len(self.waiting))

    async def read(self, reader: Reader) -> None:
        """In a backlog, keep more in hand than one batch takes, so that no transaction is a small one."""
        held = sum(len(record.value or b"") for record in self.waiting)
        while held < _READ_AHEAD_BYTES:
            records = (await reader.read(0 if self.waiting else POLL_S)).get(self.monitor.partition, ())
            self.waiting += records
            held += sum(len(record.value or b"") for record in records)
            if not records or not await reader.lag():
                return

    async def advise(self) -> None:
        """Make one batch. In a backlog its commit is left to go on while the next one is made."""
        # In a thread: the advisor may plan, and the event loop has heartbeats to send meanwhile.
        making = asyncio.get_running_loop().run_in_executor(self.thread, self.advisors.advise, self.waiting)
        batch, _ = await asyncio.gather(making, self.commit())
        self.uncommitted = batch
        if not self.waiting:
            await self.commit()

    async def commit(self) -> None:
        """Advice, changed state and the log's offset go in one transaction: all of them are seen, or none."""
        if self.uncommitted is None:
            return
        (checkpoint, bookmark), self.uncommitted = self.uncommitted, None
        log, group_offsets = self.monitor.partition, {}
        if bookmark is not None:
            checkpoint.outbox[self.context.placement.state_of_log(log)].append(offset_record(bookmark))
            # A restart goes by the offset in the state. The group's occasional copy is for Kafka's own tools.
            if time.monotonic() >= self.group_offset_due_s:
                self.group_offset_due_s = time.monotonic() + _GROUP_OFFSET_EVERY_S
                group_offsets[log] = GroupOffset(bookmark.offset)
        await self.transaction.commit(checkpoint.outbox, group_offsets)
        checkpoint.count()
        self.monitor.report_progress()
