"""One instance of the stream: it runs the processors that the consumer group assigns to it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial

import structlog

from mto_advisor.advisor.warm_up import warm_up
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Assignment, Bus, Partition
from mto_advisor.stream.placement import Placement, confirm, corridors_by_network, place_corridors
from mto_advisor.stream.processors.context import POLL_S, ProcessorContext
from mto_advisor.stream.processors.router import route
from mto_advisor.stream.processors.view_consumer import View, follow
from mto_advisor.stream.processors.worker import work
from mto_advisor.stream.runtime.health import Heartbeat, TaskHealth
from mto_advisor.stream.runtime.metrics import Metrics
from mto_advisor.stream.runtime.retry import keep_trying, stop
from mto_advisor.stream.schema_registry import SchemaRegistry
from mto_advisor.stream.topics import Topics

_log = structlog.get_logger()


@dataclass
class StreamService:
    """Without a `view` it only advises, and does not read the advice topics."""

    railway: Railway
    bus: Bus
    topics: Topics
    partitions: int
    now: Callable[[], datetime]
    tick_s: float
    metrics: Metrics
    view: View | None
    schemas: SchemaRegistry | None = None
    health: TaskHealth = field(default_factory=TaskHealth)
    _running: dict[Partition, asyncio.Task[None]] = field(default_factory=dict, init=False)
    _settled: asyncio.Event = field(default_factory=asyncio.Event, init=False)
    _standing_by: bool = field(default=False, init=False)

    async def run(self) -> None:
        """Run until cancelled. A failure of the bus is waited out; any other ends all and is raised."""
        self.metrics.ready.set_function(lambda: self.health.ready() is None)
        self.metrics.standing_by.set_function(lambda: self._standing_by)
        self.metrics.describe(self.railway)
        retries = self.metrics.retries
        with self.health.watching("stream") as heartbeat:
            placement = await keep_trying(self._start, heartbeat, retries)
            context = ProcessorContext(
                self.railway, self.bus, placement, self.now, self.metrics, self.health, self.schemas
            )
            try:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(self._watch_the_cluster(placement))
                    if self.view is not None:
                        tasks.create_task(follow(context, self.view))
                    while True:
                        await keep_trying(
                            partial(self._take_part, context, tasks, heartbeat), heartbeat, retries
                        )
            except ExceptionGroup as failures:
                raise failures.exceptions[0] from failures.exceptions[0].__cause__

    async def _start(self) -> Placement:
        networks = corridors_by_network(self.railway)
        placement = await place_corridors(self.bus, self.topics, self.partitions, networks)
        self.metrics.weak_topics.set(sum(info.weakness is not None for info in placement.found.values()))
        # Compiling holds the interpreter's lock, and a member that misses its heartbeats is evicted.
        await asyncio.to_thread(warm_up)
        return placement

    async def _watch_the_cluster(self, placement: Placement) -> None:
        """Notice any loss of Kafka, because what comes back may not be what went away."""

        async def watch() -> None:
            await confirm(self.bus, placement, self.partitions)
            async with self.bus.reader({placement.router_token: None}) as reader:
                while True:
                    heartbeat.beat()
                    await reader.read(POLL_S)

        with self.health.watching("Kafka") as heartbeat:
            await keep_trying(watch, heartbeat, self.metrics.retries)

    async def _take_part(
        self, context: ProcessorContext, tasks: asyncio.TaskGroup, heartbeat: Heartbeat
    ) -> None:
        """Keep one task running for each job that the group assigns to us.

        The group shares out the partitions of two topics that stand for the jobs: a state partition for its
        worker, and the placement topic for the router.

        Earlier releases cannot read all that this one writes, so they keep all the work until the last has
        left. They are the members that do not subscribe to the history topic. Return to subscribe anew.
        """
        token, mark = context.placement.router_token, self.topics.history
        topics = [mark] if self._standing_by else [mark, self.topics.state, self.topics.placement]
        async with self.bus.assignments(self.topics.group, topics) as assignments:
            try:
                async for assignment in assignments:
                    if assignment is None:
                        # The workers go on, since fencing keeps them safe if they turn out to be another's.
                        # The first release fences the router through one partition only, so that stops.
                        self._settled.clear()
                        await self._give_up(self._running.keys() & {token})
                        heartbeat.beat(heartbeat.trouble and "joining the consumer group")
                        continue
                    if self._standing_by != (mark not in assignment.common_topics):
                        self._standing_by = not self._standing_by
                        _log.info("standing_by" if self._standing_by else "taking_over")
                        return
                    jobs = self._jobs(assignment, context.placement)
                    await self._give_up(self._running.keys() - jobs)
                    self._settled.set()
                    for job in sorted(jobs - self._running.keys()):
                        self._running[job] = tasks.create_task(
                            route(context, self.tick_s) if job == token else work(context, job, self._settled)
                        )
                    # Let the new tasks report themselves as starting before we say that all is well.
                    await asyncio.sleep(0)
                    heartbeat.beat()
            finally:
                # Before leaving the group, so that the next owner does not cut the last batches short.
                heartbeat.beat("leaving the consumer group")
                await self._give_up(set(self._running))

    def _jobs(self, assignment: Assignment, placement: Placement) -> set[Partition]:
        """Return the logs to work on, and the router's token if it is ours."""
        jobs = {log for log in placement.all_logs if placement.state_of_log(log) in assignment.partitions}
        return jobs | ({placement.router_token} & assignment.partitions)

    async def _give_up(self, jobs: set[Partition]) -> None:
        if jobs:
            await stop(*(self._running.pop(job) for job in jobs))
            _log.info("released", partitions=sorted(map(str, jobs)))
