"""Merges all the input partitions by event time into the corridors' logs, exactly once.

One instance does this for the whole railway, because a corridor's events may be in any input partition.
"""

import asyncio
import math
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress

import structlog

from mto_advisor.contract.events import Tick
from mto_advisor.contract.parsing import event_bytes
from mto_advisor.stream.broker.protocol import BusError, Partition, Record, TopicInfo, Transaction
from mto_advisor.stream.processors.admission import Admitted, Routed
from mto_advisor.stream.processors.checkpoint import Checkpoint
from mto_advisor.stream.processors.context import POLL_S, ProcessorContext
from mto_advisor.stream.processors.input_reader import InputReader
from mto_advisor.stream.processors.merge import Merge
from mto_advisor.stream.runtime.health import Heartbeat
from mto_advisor.stream.runtime.partition_monitor import PartitionMonitor
from mto_advisor.stream.runtime.retry import keep_trying, race, to_completion

_BATCH_RECORDS = 2000
# Back to back, small transactions would take the CPU that their own events are waiting for.
_COMMITS_APART_S = 0.04
_NEW_PARTITIONS_S = 10
# The advisor holds advice back during a burst of restrictions. A tick tells it that the burst is over.
_BURST_OVER_S = 1.0

_log = structlog.get_logger()


async def route(context: ProcessorContext, tick_s: float) -> None:
    """Run until cancelled."""
    monitors: dict[Partition, PartitionMonitor] = {}

    def monitor_all(found: Mapping[str, TopicInfo]) -> bool:
        """Tell whether any input partition is new."""
        inputs = context.placement.topics.inputs
        new = {Partition(name, n) for name in inputs for n in range(found[name].partitions)} - monitors.keys()
        monitors.update({partition: owned.enter_context(context.owning(partition)) for partition in new})
        return bool(new)

    async def until_partitions_are_added() -> None:
        while True:
            await asyncio.sleep(_NEW_PARTITIONS_S)
            with suppress(BusError):  # the readers report that
                if monitor_all(await context.bus.ensure_topics(context.placement.topics.input_specs())):
                    return

    async def run() -> None:
        for monitor in monitors.values():
            monitor.heartbeat.beat(heartbeat.trouble or "starting")
        monitor_all(await context.bus.ensure_topics(context.placement.topics.input_specs()))
        router = _Router(context, tick_s, dict(sorted(monitors.items())), heartbeat)
        await race(router.run(), until_partitions_are_added())

    with ExitStack() as owned, context.health.watching("router") as heartbeat:
        monitor_all(context.placement.found)
        while True:
            await keep_trying(run, heartbeat, context.metrics.retries)


class _Router:
    """Lasts until the first failure to commit. Nothing in memory can be trusted after that."""

    def __init__(
        self,
        context: ProcessorContext,
        tick_s: float,
        monitors: Mapping[Partition, PartitionMonitor],
        heartbeat: Heartbeat,
    ) -> None:
        self._context = context
        self._tick_s = tick_s
        self._heartbeat = heartbeat
        self._merge = Merge[Routed](monitors)
        self._news = asyncio.Event()
        self._inputs = {
            partition: InputReader(context, monitor, self._merge, self._news)
            for partition, monitor in monitors.items()
        }
        self._offsets: dict[Partition, int] = {}
        self._tick_due_s = self._burst_over_s = math.inf

    async def run(self) -> None:
        bus, topics = self._context.bus, self._context.placement.topics
        # Version 1.0 routed each partition under a transactional id of its own. Fence all of those, and
        # commit under one of them, so that an instance of that version fences this router in its turn.
        own = Partition(topics.by_event_type["position"], 0)
        others = [p for p in self._inputs if p != own and p.topic in topics.by_event_type.values()]
        await race(*map(self._fence, others), until=asyncio.FIRST_EXCEPTION)
        async with bus.transaction(topics.group, own) as transaction:
            offsets = await transaction.group_offsets(list(self._inputs))
            self._offsets = {partition: offset for partition, offset in offsets.items() if offset is not None}
            _log.info("routing", offsets={str(partition): offsets[partition] for partition in self._inputs})
            reading = (reader.run(offsets[partition]) for partition, reader in self._inputs.items())
            await race(self._forward(transaction), *reading)

    async def _fence(self, partition: Partition) -> None:
        async with self._context.bus.transaction(self._context.placement.topics.group, partition):
            pass

    async def _forward(self, transaction: Transaction) -> None:
        # Not at once: after an outage of Kafka, the producers too need a moment to send what they have kept.
        self._tick_due_s = time.monotonic() + self._tick_s
        while True:
            self._heartbeat.beat()
            self._news.clear()
            now_s = time.monotonic()
            routed = self._merge.take(_BATCH_RECORDS, now_s)
            tick_in_s = min(self._tick_due_s, self._burst_over_s) - now_s
            # A tick in front of a backlog would run the clock ahead of it.
            tick = tick_in_s <= 0 and self._merge.is_drained(now_s)
            if routed or tick:
                await to_completion(self._commit(transaction, routed, tick))
                if len(routed) < _BATCH_RECORDS:
                    await asyncio.sleep(now_s + _COMMITS_APART_S - time.monotonic())
                continue
            wait_s = min(POLL_S, self._merge.settles_in_s(now_s), tick_in_s if tick_in_s > 0 else POLL_S)
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._news.wait()

    async def _commit(
        self, transaction: Transaction, routed: list[tuple[Partition, Routed]], tick: bool
    ) -> None:
        """Events, dead letters and the input offsets go in one transaction."""
        checkpoint, offsets = Checkpoint(self._context), {}
        for partition, one in routed:
            self._inputs[partition].release(one)
            offsets[partition] = one.offset + 1
            if isinstance(one.result, Admitted):
                self._add_event(checkpoint, one.result)
            else:
                checkpoint.refuse(one.result)
        self._offsets |= offsets
        if tick:
            self._add_ticks(checkpoint)
        # Kafka forgets an offset that is not renewed, so each tick commits those of the idle partitions too.
        await transaction.commit(checkpoint.outbox, self._offsets if tick else offsets)
        checkpoint.count()
        for partition, reader in self._inputs.items():
            if partition in offsets or self._merge.queued(partition):
                reader.monitor.report_progress()

    def _add_event(self, checkpoint: Checkpoint, event: Admitted) -> None:
        checkpoint.outbox[event.log].append(event.record)
        for field in event.ignored:
            checkpoint.counts[self._context.metrics.ignored_values, event.event_type, field] += 1
        if event.event_type == "restriction":
            self._burst_over_s = time.monotonic() + _BURST_OVER_S

    def _add_ticks(self, checkpoint: Checkpoint) -> None:
        """The real time goes through the log like any event, so that a replay gives the same advice."""
        self._tick_due_s, self._burst_over_s = time.monotonic() + self._tick_s, math.inf
        now = self._context.now()
        for name in self._context.railway.corridors:
            tick = Record(name.encode(), event_bytes(Tick(corridor=name, time=now)))
            checkpoint.outbox[self._context.placement.log(name)].append(tick)
