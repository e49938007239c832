"""Merges all the input partitions by event time into the corridors' logs, exactly once.

One instance does this for the whole railway, because a corridor's events may be in any input partition.
"""

import asyncio
import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from typing import NamedTuple

import structlog

from mto_advisor.contract.events import Tick
from mto_advisor.contract.parsing import event_bytes
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import (
    BusError,
    GroupOffset,
    Partition,
    Record,
    TopicInfo,
    Transaction,
)
from mto_advisor.stream.logged_events import logs_of
from mto_advisor.stream.placement import corridors_by_network, join_logs
from mto_advisor.stream.processors.admission import Admitted, NoEvent, Result
from mto_advisor.stream.processors.checkpoint import Checkpoint
from mto_advisor.stream.processors.context import POLL_S, ProcessorContext
from mto_advisor.stream.processors.input_progress import MOST_CORRIDORS_APART
from mto_advisor.stream.processors.input_reader import InputReader, Routed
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
    bus = context.bus
    topics = context.placement.topics
    monitors = dict[Partition, PartitionMonitor]()
    # Of our own topics, only the log can be made again without a new start: it holds nothing lasting.
    every_spec = topics.specs(context.placement.found[topics.events].partitions)
    specs = [spec for spec in every_spec if spec.name in (*topics.inputs, topics.events)]

    def monitor_all(found: Mapping[str, TopicInfo]) -> bool:
        """Tell whether any input partition is new."""
        inputs = topics.inputs
        new = {Partition(name, n) for name in inputs for n in range(found[name].partitions)} - monitors.keys()
        monitors.update({partition: owned.enter_context(context.owning(partition)) for partition in new})
        return bool(new)

    async def until_the_topics_change() -> None:
        while True:
            await asyncio.sleep(_NEW_PARTITIONS_S)
            with suppress(BusError):  # the readers report that
                has_log = topics.events in await bus.describe_topics([topics.events])
                if monitor_all(await bus.ensure_topics(specs)) or not has_log:
                    return

    async def run() -> None:
        for monitor in monitors.values():
            monitor.heartbeat.beat(heartbeat.trouble or "starting")
        monitor_all(await bus.ensure_topics(specs))
        router = _Router(context, tick_s, dict(sorted(monitors.items())), heartbeat)
        await race(router.run(), until_the_topics_change())

    with ExitStack() as owned, context.health.watching("router") as heartbeat:
        monitor_all(context.placement.found)
        while True:
            await keep_trying(run, heartbeat, context.metrics.retries)


class _Batch(NamedTuple):
    checkpoint: Checkpoint
    offsets: Mapping[Partition, GroupOffset]
    moved: Collection[Partition]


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
        self._topics = context.placement.topics
        self._logs: dict[str, Partition] = {}  # by corridor
        self._network_of = _networks_apart(context.railway)
        self._merge = Merge[Routed]({partition: self._carried(partition.topic) for partition in monitors})
        self._news = asyncio.Event()
        self._inputs = {
            partition: InputReader(context, monitor, self._merge, self._network_of, self._news)
            for partition, monitor in monitors.items()
        }
        self._began_s = 0.0
        self._ticks_due_s: dict[str, float] = {}  # by network
        self._bursts_over_s: dict[str, float] = {}

    def _carried(self, topic: str) -> set[str]:
        """Return the networks that a topic may carry. A feed that names no corridor may carry any."""
        named = [feed.corridor for feed in self._topics.feeds.get(topic, ())]
        return {
            network
            for name, network in self._network_of.items()
            if name in named or not named or None in named
        }

    async def run(self) -> None:
        bus, topics = self._context.bus, self._topics
        # The first release routed each partition under a transactional id of its own. Fence all of those,
        # and commit under one of them, so that an instance of that release fences this router in its turn.
        own = Partition(topics.by_event_type["position"], 0)
        others = [p for p in self._inputs if p != own and p.topic in topics.by_event_type.values()]
        await race(*map(self._fence, others), until=asyncio.FIRST_EXCEPTION)
        async with bus.transaction(topics.group, own) as transaction:
            await self._join_logs(transaction)
            offsets = await transaction.group_offsets(list(self._inputs))
            _log.info("routing", offsets={str(p): found and found.offset for p, found in offsets.items()})
            reading = (reader.run(offsets[partition]) for partition, reader in self._inputs.items())
            await race(self._forward(transaction), *reading)

    async def _fence(self, partition: Partition) -> None:
        async with self._context.bus.transaction(self._topics.group, partition):
            pass

    async def _join_logs(self, transaction: Transaction) -> None:
        """Tell the workers at every start: the last router may have died before it could."""
        networks = corridors_by_network(self._context.railway)
        placement = await join_logs(self._context.bus, self._context.placement, networks)
        self._logs = {name: placement.log(name) for name in self._network_of}
        if logs := logs_of(placement, placement.hosting.logs):
            await transaction.commit({log: [placement.hosting.as_log_record()] for log in logs}, {})

    async def _forward(self, transaction: Transaction) -> None:
        # Not at once: after an outage of Kafka, the producers too need a moment to send what they have kept.
        self._began_s = time.monotonic()
        self._ticks_due_s = dict.fromkeys(self._network_of.values(), self._began_s + self._tick_s)
        while True:
            self._heartbeat.beat()
            self._news.clear()
            now_s = time.monotonic()
            routed = self._merge.take(_BATCH_RECORDS, now_s)
            # A tick in front of a backlog would run the clock ahead of it.
            dues_s = [*self._ticks_due_s.items(), *self._bursts_over_s.items()]
            ticking = {
                name for name, due_s in dues_s if due_s <= now_s and self._merge.is_drained(name, now_s)
            }
            if routed or ticking:
                await to_completion(self._commit(transaction, self._batch(routed, ticking)))
                if len(routed) < _BATCH_RECORDS:
                    await asyncio.sleep(now_s + _COMMITS_APART_S - time.monotonic())
                continue
            ticks_in_s = (due_s - now_s for _, due_s in dues_s if due_s > now_s)
            with suppress(TimeoutError):
                async with asyncio.timeout(min(POLL_S, self._merge.settles_in_s(now_s), *ticks_in_s)):
                    await self._news.wait()

    def _batch(self, routed: list[tuple[Partition, Routed]], ticking: Collection[str]) -> _Batch:
        """It must follow `Merge.take` with no pause, since the offsets go by what is left in the merge."""
        checkpoint = Checkpoint(self._context)
        for partition, one in routed:
            self._inputs[partition].release(one)
            for result in one.results:
                self._add(checkpoint, result)
        self._add_ticks(checkpoint, ticking)
        # Kafka forgets an offset that is not renewed, so a tick commits those of the idle partitions too.
        moved = {partition for partition, _ in routed}
        offsets = {
            p: offset for p in (self._inputs if ticking else moved) if (offset := self._inputs[p].to_commit())
        }
        return _Batch(checkpoint, offsets, moved)

    async def _commit(self, transaction: Transaction, batch: _Batch) -> None:
        """Events, dead letters and the input offsets go in one transaction."""
        await transaction.commit(batch.checkpoint.outbox, batch.offsets)
        batch.checkpoint.count()
        for partition, reader in self._inputs.items():
            if partition in batch.moved or self._merge.queued(partition):
                reader.monitor.report_progress()

    def _add(self, checkpoint: Checkpoint, result: Result) -> None:
        metrics = self._context.metrics
        if isinstance(result, Admitted):
            checkpoint.outbox[self._logs[result.corridor]].append(result.record)
            for field in result.ignored:
                checkpoint.counts[metrics.ignored_values, result.event_type, field] += 1
            if result.event_type == "restriction":
                self._bursts_over_s[self._network_of[result.corridor]] = time.monotonic() + _BURST_OVER_S
        elif isinstance(result, NoEvent):
            checkpoint.counts[metrics.passed_over, result.feed, result.reason] += 1
        else:
            checkpoint.refuse(result)

    def _add_ticks(self, checkpoint: Checkpoint, networks: Collection[str]) -> None:
        """The real time goes through the log like any event, so that a replay gives the same advice."""
        if not networks:
            return
        now, now_s = self._context.now(), time.monotonic()
        # All networks keep to one beat, so that one transaction serves them all.
        self._ticks_due_s |= dict.fromkeys(
            networks, now_s + self._tick_s - (now_s - self._began_s) % self._tick_s
        )
        for name, network in self._network_of.items():
            if network in networks:
                self._bursts_over_s.pop(network, None)
                tick = Record(name.encode(), event_bytes(Tick(corridor=name, time=now)))
                checkpoint.outbox[self._logs[name]].append(tick)


def _networks_apart(railway: Railway) -> dict[str, str]:
    """Return, for each corridor, the network whose events are merged with its own."""
    apart = len(railway.corridors) <= MOST_CORRIDORS_APART
    return {name: network.id if apart else "all" for name, network in railway.network_of.items()}
