"""The demo's feed for a real broker. It starts in the past, and slows to real time when it catches up."""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from pathlib import Path

import structlog

from mto_advisor.cli.logs import configure_logs
from mto_advisor.cli.settings import kafka_bus
from mto_advisor.contract.advice import SectionAdvice
from mto_advisor.contract.events import InputEvent
from mto_advisor.importers.configuration import read_railway
from mto_advisor.railway.network import Network
from mto_advisor.simulator.demo_feed import FRAME_S, HISTORY, SPEED, DemoFeed, real_time
from mto_advisor.stream.broker.protocol import Bus, BusError, Partition, Reader, Received, read_to_end
from mto_advisor.stream.producer import Publisher
from mto_advisor.stream.topics import DEFAULT_PARTITIONS, topics_named

_HEAD_START = timedelta(days=180)  # lasts one real day
_RETRY_S = 2

_log = structlog.get_logger()


def feed_broker(config: Path, servers: str) -> None:
    bus = kafka_bus(servers)
    configure_logs()
    [network] = read_railway(config).networks.values()

    async def feed() -> None:
        async with bus:
            await BrokerFeed(bus, network).run()

    asyncio.run(feed())


class BrokerFeed:
    """Reads the section advice back, so that the trains obey whichever service is on the broker."""

    def __init__(self, bus: Bus, network: Network) -> None:
        self._bus = bus
        self._network = network
        self._topics = topics_named()
        self._publisher = Publisher(bus, self._topics)
        self._feed: DemoFeed | None = None
        self._unsent: list[InputEvent] = []

    async def run(self) -> None:
        while True:
            try:
                await self._connect_and_feed()
            except BusError as error:
                _log.warning("retrying", error=str(error), within_s=_RETRY_S)
                await asyncio.sleep(_RETRY_S)

    async def _connect_and_feed(self) -> None:
        topic = self._topics.sections
        found = await self._bus.ensure_topics(self._topics.specs(DEFAULT_PARTITIONS))
        partitions = [Partition(topic, number) for number in range(found[topic].partitions)]
        async with self._bus.reader(dict.fromkeys(partitions)) as reader:
            latest = {a.key: a async for batches in read_to_end(reader) for a in self._advice(batches)}
            sections = list(latest.values())
            feed = self._feed = self._feed or await asyncio.to_thread(self._begin, sections)
            _log.info("feeding an illustrative railway", corridor=self._network.id, dated=str(feed.now))
            await self._keep_feeding(feed, reader, sections)

    def _begin(self, sections: Sequence[SectionAdvice]) -> DemoFeed:
        """Go on after an earlier feed, if there was one: the service would ignore events older than those."""
        start = max([real_time() - _HEAD_START, *(advice.time + HISTORY for advice in sections)])
        return DemoFeed(self._network, min(start, real_time()))

    async def _keep_feeding(self, feed: DemoFeed, reader: Reader, sections: list[SectionAdvice]) -> None:
        loop = asyncio.get_running_loop()
        while True:
            next_frame_s = loop.time() + FRAME_S
            by_s = min(SPEED * FRAME_S, (real_time() - feed.now).total_seconds())
            self._unsent += await asyncio.to_thread(feed.advance, by_s, sections)
            await self._publisher.publish(self._unsent)
            self._unsent = []
            await asyncio.sleep(next_frame_s - loop.time())
            sections = list(self._advice(await reader.read(wait_s=0.01)))

    def _advice(self, batches: Mapping[Partition, Sequence[Received]]) -> Iterator[SectionAdvice]:
        ours = tuple(f"{name}/".encode() for name in self._network.corridors)
        for records in batches.values():
            for record in records:
                if record.value and record.key and record.key.startswith(ours):
                    yield SectionAdvice.model_validate_json(record.value)
