"""Membership of the consumer group, which assigns the partitions and does nothing else."""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition, errors
from aiokafka.client import AIOKafkaClient, CoordinationType
from aiokafka.coordinator.protocol import ConsumerProtocolMemberMetadata
from aiokafka.protocol.admin import DescribeGroupsRequest

from mto_advisor.stream.broker.kafka_clients import attempt
from mto_advisor.stream.broker.protocol import Assignment, Partition

_FINISH_S = 5
_RETRY_S = 0.1


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, consumer: AIOKafkaConsumer, group: str, session_timeout_s: float) -> None:
        self._consumer = consumer
        self._group = group
        # The group waits one session timeout for its members to join again.
        self._finish_s = min(_FINISH_S, session_timeout_s / 2)
        self._partitions: frozenset[Partition] | None = None
        self._assignment: Assignment | None = None
        self._changed = asyncio.Event()
        self._finished = asyncio.Event()  # the user holds no assignment
        self._finished.set()

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        self._partitions = self._assignment = None
        self._changed.set()
        await _wait(self._finished, self._finish_s)

    def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._consumer.pause(*assigned)
        self._partitions = frozenset(Partition(*partition) for partition in assigned)
        self._assignment = None
        self._changed.set()

    async def assignments(self) -> AsyncIterator[Assignment | None]:
        while True:
            await _wait(self._changed, 1)
            self._changed.clear()
            if (partitions := self._partitions) is not None and self._assignment is None:
                async with attempt("describe the group"):
                    members = await _subscriptions(self._consumer._client, self._group)
                if members and not self._changed.is_set():
                    self._assignment = Assignment(partitions, frozenset.intersection(*members))
            if self._assignment is None:
                yield None
                self._finished.set()
            else:
                self._finished.clear()
                yield self._assignment
            # Polling brings no records, but it keeps the membership and raises the group's errors.
            async with attempt("stay in the group"):
                with suppress(TimeoutError):
                    async with asyncio.timeout(0.01):  # it blocks for as long as a rebalance lasts
                        await self._consumer.getmany()


async def group_topics(client: AIOKafkaClient, group: str) -> frozenset[str]:
    while (members := await _subscriptions(client, group)) is None:  # noqa: ASYNC110
        await asyncio.sleep(_RETRY_S)
    return frozenset().union(*members)


async def _subscriptions(client: AIOKafkaClient, group: str) -> list[frozenset[str]] | None:
    """Return what each member subscribes to, or None while the group rebalances or its coordinator moves."""
    try:
        coordinator = await client.coordinator_lookup(CoordinationType.GROUP, group)
        response = await client.send(coordinator, DescribeGroupsRequest([group]))
        code, _, state, _, _, members, *_ = response.groups[0]
        if code:
            raise errors.for_code(code)(group)
    except errors.KafkaError as error:
        if error.retriable:
            return None
        raise
    if state not in ("Stable", "Empty", "Dead"):
        return None
    subscriptions = (ConsumerProtocolMemberMetadata.decode(metadata) for *_, metadata, _ in members)
    return [frozenset(member.subscription) for member in subscriptions]


async def _wait(event: asyncio.Event, at_most_s: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(at_most_s):
            await event.wait()
