"""The bus on Kafka.

The consumer group only assigns the partitions. Each is then read and written through connections of its own,
so a rebalance disturbs no partition that stays, and the transactional id, which belongs to the partition,
fences off a previous owner.
"""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Self

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.producer.message_accumulator import BatchBuilder

from mto_advisor.stream.broker.connection import Connection
from mto_advisor.stream.broker.kafka_admin import (
    TopicStandard,
    create_missing,
    describe_topics,
    group_offsets,
)
from mto_advisor.stream.broker.kafka_clients import (
    attempt,
    open_admin,
    open_client,
    open_consumer,
    open_producer,
)
from mto_advisor.stream.broker.kafka_group import Membership, group_topics
from mto_advisor.stream.broker.kafka_reader import KafkaReader
from mto_advisor.stream.broker.protocol import (
    Assignment,
    GroupOffset,
    OnGap,
    Outbox,
    Partition,
    Record,
    TopicInfo,
    TopicSpec,
)

_NEW_PARTITIONS_S = 10


class _KafkaTransaction:
    def __init__(self, connection: Connection, producer: AIOKafkaProducer, group: str) -> None:
        self._connection = connection
        self._producer = producer
        self._group = group

    async def group_offsets(self, partitions: Collection[Partition]) -> dict[Partition, GroupOffset | None]:
        async with open_admin(self._connection) as admin, attempt("fetch the group's offsets"):
            return await group_offsets(admin, self._group, partitions)

    async def commit(self, outbox: Outbox, offsets: Mapping[Partition, GroupOffset]) -> None:
        # No abort follows a failure: the next owner settles the transaction, whatever became of it.
        async with attempt("commit"):
            await self._producer.begin_transaction()
            # aiokafka would commit even if the broker had refused a record, so the receipts come first.
            await _write(self._producer, outbox)
            if offsets:
                theirs = {TopicPartition(*partition): offset for partition, offset in offsets.items()}
                await self._producer.send_offsets_to_transaction(theirs, self._group)
            await self._producer.commit_transaction()


class KafkaBus:
    """Use it with `async with`. It connects when first needed, and again after any failure."""

    def __init__(
        self, connection: Connection, session_timeout_s: float = 10, standard: TopicStandard | None = None
    ) -> None:
        self._standard = standard or TopicStandard()
        self._connection = connection
        self._session_timeout_ms = int(session_timeout_s * 1000)
        self._sender: AIOKafkaProducer | None = None
        self._sender_lifetime = AsyncExitStack()
        self._sending = asyncio.Lock()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._close_sender()

    async def ensure_topics(self, specs: Collection[TopicSpec]) -> dict[str, TopicInfo]:
        async with open_admin(self._connection) as admin, attempt("set up the topics"):
            while True:  # one broker may not yet know of a topic that another has just listed
                names = await create_missing(admin, specs, self._standard)
                found = await describe_topics(admin, names, self._standard)
                if found.keys() == names.keys():
                    return found

    async def ensure_partitions(self, specs: Collection[TopicSpec]) -> dict[str, int]:
        async with open_admin(self._connection) as admin, attempt("find the topics"):
            return await create_missing(admin, specs, self._standard)

    async def describe_topics(self, names: Collection[str]) -> dict[str, TopicInfo]:
        async with open_admin(self._connection) as admin, attempt("describe the topics"):
            return await describe_topics(admin, names, self._standard)

    async def send(self, outbox: Outbox) -> None:
        async with self._sending:
            try:
                if self._sender is None:
                    opening = open_producer(self._connection)
                    self._sender = await self._sender_lifetime.enter_async_context(opening)
                async with attempt("send"):
                    await _write(self._sender, outbox)
            except BaseException:
                await self._close_sender()
                raise

    @asynccontextmanager
    async def reader(
        self, offsets: Mapping[Partition, int | None], on_gap: OnGap | None = None
    ) -> AsyncIterator[KafkaReader]:
        async with open_client(self._connection, {partition.topic for partition in offsets}) as client:
            reader = KafkaReader(client, on_gap)
            try:
                await reader.start(offsets)
                yield reader
            finally:
                await reader.stop()

    @asynccontextmanager
    async def transaction(self, group: str, partition: Partition) -> AsyncIterator[_KafkaTransaction]:
        async with open_producer(self._connection, f"{group}/{partition}") as producer:
            yield _KafkaTransaction(self._connection, producer, group)

    @asynccontextmanager
    async def assignments(
        self, group: str, topics: Collection[str]
    ) -> AsyncIterator[AsyncIterator[Assignment | None]]:
        async with open_consumer(
            self._connection,
            group_id=group,
            session_timeout_ms=self._session_timeout_ms,
            heartbeat_interval_ms=min(1000, self._session_timeout_ms // 4),
            metadata_max_age_ms=_NEW_PARTITIONS_S * 1000,
        ) as consumer:
            membership = Membership(consumer, group, self._session_timeout_ms / 1000)
            consumer.subscribe(list(topics), listener=membership)
            yield membership.assignments()

    async def group_topics(self, group: str) -> frozenset[str]:
        async with open_client(self._connection) as client, attempt("describe the group"):
            return await group_topics(client, group)

    async def _close_sender(self) -> None:
        self._sender = None
        await self._sender_lifetime.aclose()


async def _write(producer: AIOKafkaProducer, outbox: Outbox) -> None:
    """Send whole batches, which costs far less than a future for each record, and await every receipt."""
    receipts = []
    try:
        for (topic, number), records in outbox.items():
            if number not in await producer.partitions_for(topic):
                await producer.client.force_metadata_update()
            for batch in _batches(producer, records):
                receipts.append(await producer.send_batch(batch, topic, partition=number))
        for receipt in receipts:
            await receipt
    finally:
        for receipt in receipts:
            if not receipt.cancel() and not receipt.cancelled():
                receipt.exception()  # the first failure speaks for the rest, which asyncio would log


def _batches(producer: AIOKafkaProducer, records: Sequence[Record]) -> Iterator[BatchBuilder]:
    batch = producer.create_batch()
    for key, value, headers in records:
        # An empty batch takes a record of any size, so this runs once at most.
        while batch.append(timestamp=None, key=key, value=value, headers=list(headers)) is None:
            yield batch
            batch = producer.create_batch()
    if records:
        yield batch
