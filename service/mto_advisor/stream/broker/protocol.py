"""The little that the service needs of a log broker. Kafka and an in-process bus both offer it."""

from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, Protocol

Headers = Sequence[tuple[str, bytes]]


class BusError(ConnectionError):
    """The bus is away or refused. What a write did is then unknown: start over from what is committed."""


class Partition(NamedTuple):
    topic: str
    partition: int

    def __str__(self) -> str:
        return f"{self.topic}/{self.partition}"


class Record(NamedTuple):
    """A record to write. The bus stamps it with the time of sending; no value makes it a tombstone."""

    key: bytes | None
    value: bytes | None
    headers: Headers = ()


class Received(NamedTuple):
    """A record that was read.

    A batch that cannot be unpacked within the limit comes as one record without key or value, at the batch's
    last offset. `skipped` then says which offsets those were, and why.
    """

    key: bytes | None
    value: bytes | None
    headers: Headers
    offset: int  # offsets rise, with gaps
    timestamp: int  # milliseconds since 1970
    skipped: str | None = None


class GroupOffset(NamedTuple):
    """Where a consumer group goes on from. Kafka keeps up to 4,096 bytes of text beside it."""

    offset: int
    note: str = ""


Outbox = Mapping[Partition, Sequence[Record]]
OnGap = Callable[[int], None]


class TopicSpec(NamedTuple):
    name: str
    partitions: int
    settings: Mapping[str, str]

    @property
    def compacted(self) -> bool:
        return self.settings.get("cleanup.policy") == "compact"


class TopicInfo(NamedTuple):
    partitions: int
    settings: Mapping[str, str]  # under Kafka's names, the broker's defaults included
    weakness: str | None = None  # how the topic could lose records with a broker, and what would mend that

    @property
    def compacted(self) -> bool:
        """True if it is compacted and never deleted by age."""
        return self.settings.get("cleanup.policy") == "compact"

    @property
    def may_compact(self) -> bool:
        return "compact" in self.settings.get("cleanup.policy", "")


class Assignment(NamedTuple):
    partitions: frozenset[Partition]  # this member's
    common_topics: frozenset[str]  # what every member of the group subscribes to


class Reader(Protocol):
    """Reads committed records, in order within each partition."""

    async def read(self, wait_s: float) -> Mapping[Partition, Sequence[Received]]:
        """Return the next records, or none after `wait_s`."""

    async def seek(self, partition: Partition, offset: int) -> None:
        """Go on from this offset."""

    async def positions(self) -> dict[Partition, int]:
        """Return the offsets that reading goes on from."""

    async def ends(self, past_open: bool = False) -> dict[Partition, int]:
        """Return the positions that can be reached now, or those after every open transaction has ended."""

    async def lag(self) -> int:
        """Return how many offsets were waiting when the bus last said."""

    async def held_back(self) -> int:
        """Return how many of the waiting offsets cannot be read until an open transaction ends."""


class Transaction(Protocol):
    """The sole right to commit the results of one partition, until another instance takes it over."""

    async def group_offsets(self, partitions: Collection[Partition]) -> dict[Partition, GroupOffset | None]:
        """Return the offsets last committed for the group: None only where there really is none."""

    async def commit(self, outbox: Outbox, offsets: Mapping[Partition, GroupOffset]) -> None:
        """Write all of the records and the group's offsets, or nothing."""


class Bus(Protocol):
    """Every failure is a `BusError`."""

    async def ensure_topics(self, specs: Collection[TopicSpec]) -> dict[str, TopicInfo]:
        """Create the topics that are missing, and describe them all as they really are."""

    async def ensure_partitions(self, specs: Collection[TopicSpec]) -> dict[str, int]:
        """Create the topics that are missing, and count their partitions. It needs no right but to write."""

    async def describe_topics(self, names: Collection[str]) -> dict[str, TopicInfo]:
        """Describe those that exist, and create none."""

    async def send(self, outbox: Outbox) -> None:
        """Write outside a transaction."""

    def reader(
        self, offsets: Mapping[Partition, int | None], on_gap: OnGap | None = None
    ) -> AbstractAsyncContextManager[Reader]:
        """Read from these offsets, or for None from the beginning.

        If the log does not have the next offset, `on_gap` is told that offset and the beginning follows.
        """

    def transaction(self, group: str, partition: Partition) -> AbstractAsyncContextManager[Transaction]:
        """Fence off the partition's previous owner. On entry its last commit has fully happened or failed."""

    def assignments(
        self, group: str, topics: Collection[str]
    ) -> AbstractAsyncContextManager[AsyncIterator[Assignment | None]]:
        """Join the group, and report this member's partitions about once a second: None while unsettled.

        A rebalance waits a few seconds for the user to take the None and ask for the next item.
        """

    async def group_topics(self, group: str) -> frozenset[str]:
        """Return what the group's members subscribe to, which is nothing if it has none."""


async def read_to_end(
    reader: Reader, past_open: bool = False
) -> AsyncIterator[Mapping[Partition, Sequence[Received]]]:
    """Yield batches up to the first open transaction, or wait for it and yield all that is committed now."""
    ends = await reader.ends(past_open)
    # Transaction markers take offsets too, so only the position tells where the end is.
    while any(position < ends[partition] for partition, position in (await reader.positions()).items()):
        yield await reader.read(wait_s=0.05)
