"""Reads partitions from their leaders.

aiokafka's consumer is not used for this. It unpacks without a bound, never gets past an emptied transaction
marker or a header name that is not UTF-8, and shows a broker that is gone as a quiet topic.
"""

import asyncio
import random
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from aiokafka import errors
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest

from mto_advisor.stream.broker.aiokafka_patches import QUESTIONS, FailoverClient
from mto_advisor.stream.broker.kafka_clients import TIMEOUT_S, as_bus_error
from mto_advisor.stream.broker.protocol import BusError, OnGap, Partition, Received
from mto_advisor.stream.broker.record_batches import FetchedRecords

_READ_RECORDS = 2000
_PARTITION_FETCH_BYTES = 1 << 20
_FETCH_BYTES = 16 << 20
_LONG_POLL_MS = 500
_FETCHES_APART_S = 0.04  # at the end of a log
_RETRY_S = 0.1
# For a moment, one broker may not know of a new topic or a new leader that the others do.
_NEWS_S = 3

_READ_UNCOMMITTED, _READ_COMMITTED = 0, 1
_CONSUMER = -1
_BEGINNING, _END = -2, -1


@dataclass
class _Cursor:
    offset: int
    fetched: FetchedRecords | None = None
    failing_since_s: float | None = None
    asked_s: float = 0.0
    high_watermark: int = 0
    last_stable: int = 0  # the first offset of the oldest open transaction, or else the high watermark


class KafkaReader:
    """Keeps one fetch under way to each leader, so that the next records arrive while these are worked on."""

    def __init__(self, client: FailoverClient, on_gap: OnGap | None) -> None:
        self._client = client
        self._on_gap = on_gap
        self._cursors: dict[Partition, _Cursor] = {}
        self._fetches: dict[int | None, asyncio.Task[None]] = {}  # by leader

    async def start(self, offsets: Mapping[Partition, int | None]) -> None:
        with as_bus_error("find the beginning of the log"):
            first = await self._offsets([p for p, offset in offsets.items() if offset is None], _BEGINNING)
        self._cursors = {p: _Cursor(first[p] if offset is None else offset) for p, offset in offsets.items()}

    async def stop(self) -> None:
        for fetch in self._fetches.values():
            fetch.cancel()
        await asyncio.gather(*self._fetches.values(), return_exceptions=True)

    async def read(self, wait_s: float) -> Mapping[Partition, Sequence[Received]]:
        deadline_s = time.monotonic() + wait_s
        with as_bus_error("read"):
            await asyncio.sleep(0)  # a backlog must not keep the other tasks from running
            while True:
                for leader in [leader for leader, fetch in self._fetches.items() if fetch.done()]:
                    self._fetches.pop(leader).result()
                batches = self._take()
                self._start_fetches()
                if batches or (left_s := deadline_s - time.monotonic()) <= 0:
                    return batches
                if self._fetches and not any(cursor.fetched for cursor in self._cursors.values()):
                    await asyncio.wait(self._fetches.values(), timeout=left_s, return_when="FIRST_COMPLETED")
                else:
                    await asyncio.sleep(0 if self._cursors else left_s)

    async def seek(self, partition: Partition, offset: int) -> None:
        cursor, leader = self._cursors[partition], self._leader(partition)
        was_at_end = cursor.offset >= cursor.last_stable
        cursor.offset, cursor.fetched = offset, None
        if was_at_end and leader is not None and leader in self._fetches:
            # The broker would hold the next fetch until this long poll has ended.
            fetch = self._fetches.pop(leader)
            fetch.cancel()
            await asyncio.gather(fetch, return_exceptions=True)
            self._client.hang_up(leader)

    async def positions(self) -> dict[Partition, int]:
        return {partition: cursor.offset for partition, cursor in self._cursors.items()}

    async def ends(self, past_open: bool = False) -> dict[Partition, int]:
        with as_bus_error("find the end of the log"):
            return await self._offsets(
                self._cursors, _END, _READ_UNCOMMITTED if past_open else _READ_COMMITTED
            )

    async def lag(self) -> int:
        return sum(max(0, cursor.high_watermark - cursor.offset) for cursor in self._cursors.values())

    async def held_back(self) -> int:
        return sum(cursor.high_watermark - cursor.last_stable for cursor in self._cursors.values())

    def _take(self) -> dict[Partition, list[Received]]:
        filled = [(p, cursor, cursor.fetched) for p, cursor in self._cursors.items() if cursor.fetched]
        batches = {}
        for partition, cursor, fetched in filled:
            if records := fetched.take(max(1, _READ_RECORDS // len(filled))):
                batches[partition] = records
            cursor.offset = fetched.offset
            if fetched.exhausted:
                cursor.fetched = None
        return batches

    def _start_fetches(self) -> None:
        for leader, partitions in self._by_leader(self._cursors).items():
            due = {p: self._cursors[p].offset for p in partitions if not self._cursors[p].fetched}
            if due and leader not in self._fetches:
                # A long poll for some of a leader's partitions would hold up the next fetch for the others.
                wait_ms = _LONG_POLL_MS if len(due) == len(partitions) else 0
                self._fetches[leader] = asyncio.create_task(self._fetch(leader, due, wait_ms))

    async def _fetch(self, leader: int | None, offsets: Mapping[Partition, int], wait_ms: int) -> None:
        await self._let_records_gather([self._cursors[partition] for partition in offsets])
        asked = [(partition, offset, _PARTITION_FETCH_BYTES) for partition, offset in offsets.items()]
        random.shuffle(asked)  # only the first is sure to get a batch that is larger than the limit
        request = FetchRequest(wait_ms, 1, _FETCH_BYTES, _READ_COMMITTED, _by_topic(asked))
        failure: Exception | None = None
        for partition, answer in (await self._ask(leader, request, offsets)).items():
            cursor = self._cursors[partition]
            if cursor.offset != offsets[partition] or cursor.fetched:
                continue  # a seek, or a new leader, was quicker
            if cursor.high_watermark and isinstance(answer, errors.UnknownTopicOrPartitionError):
                raise BusError(f"cannot read {partition}: it has been deleted")
            if isinstance(answer, errors.OffsetOutOfRangeError) and await self._skip_gap(partition, cursor):
                continue
            if isinstance(answer, Exception):
                cursor.failing_since_s = cursor.failing_since_s or time.monotonic()
                _raise_unless_passing(partition, failure := answer, cursor.failing_since_s)
                continue
            cursor.failing_since_s = None
            cursor.high_watermark = answer["highwater_offset"]
            cursor.last_stable = answer["last_stable_offset"]
            if data := answer["message_set"]:
                cursor.fetched = FetchedRecords(data, answer["aborted_transactions"] or (), cursor.offset)
        if failure:
            await self._find_leaders(failure)

    async def _let_records_gather(self, cursors: Sequence[_Cursor]) -> None:
        """At the end of a busy log, each fetch would bring one record, and cost as much as its advice."""
        if all(0 < cursor.last_stable <= cursor.offset for cursor in cursors):
            due_s = min(cursor.asked_s for cursor in cursors) + _FETCHES_APART_S
            if (rest_s := due_s - time.monotonic()) > 0:
                await asyncio.sleep(rest_s)
        for cursor in cursors:
            cursor.asked_s = time.monotonic()

    async def _skip_gap(self, partition: Partition, cursor: _Cursor) -> bool:
        """Go to the beginning of a log that does not have the cursor's offset."""
        missing = cursor.offset
        beginning = (await self._offsets([partition], _BEGINNING))[partition]
        if cursor.high_watermark and missing >= beginning:
            # To wait and see would let a new log of the same name grow past the offset.
            raise BusError(f"cannot read {partition}: it has become shorter")
        # A leader that has been replaced, and does not know it yet, also has too short a log.
        confirmed = cursor.failing_since_s and time.monotonic() - cursor.failing_since_s > _NEWS_S
        if cursor.offset != missing or (missing >= beginning and not confirmed):
            return False
        if self._on_gap:
            self._on_gap(missing)
        cursor.offset, cursor.failing_since_s = beginning, None
        return True

    async def _offsets(
        self, partitions: Collection[Partition], which: int, isolation: int = _READ_COMMITTED
    ) -> dict[Partition, int]:
        found: dict[Partition, int] = {}
        started_s = time.monotonic()
        while missing := [partition for partition in partitions if partition not in found]:
            leader, asked = self._by_leader(missing).popitem()
            request = OffsetRequest(_CONSUMER, isolation, _by_topic((p, which) for p in asked))
            for partition, answer in (await self._ask(leader, request, asked, group=QUESTIONS)).items():
                if isinstance(answer, Exception):
                    _raise_unless_passing(partition, answer, started_s)
                    await self._find_leaders(answer)
                    break
                found[partition] = answer["offset"]
        return found

    async def _ask(
        self, leader: int | None, request: Any, partitions: Iterable[Partition], **options: int
    ) -> dict[Partition, dict[str, Any] | Exception]:
        """Return each partition's answer by the names of its fields, or its error."""
        if leader is None or leader < 0:
            return {partition: self._why_no_leader(partition) for partition in partitions}
        try:
            response = await self._client.send(leader, request, **options)
        except errors.NodeNotReadyError as error:
            return dict.fromkeys(partitions, error)
        names = response.SCHEMA.fields[-1].array_of.fields[-1].array_of.names
        answers: dict[Partition, dict[str, Any] | Exception] = dict.fromkeys(
            partitions, errors.StaleMetadata()
        )
        for topic, rows in response.topics:
            for row in rows:
                number, code, *_ = row
                fields = dict(zip(names, row, strict=True))
                answers[Partition(topic, number)] = errors.for_code(code)() if code else fields
        return answers

    async def _find_leaders(self, failure: Exception) -> None:
        await asyncio.sleep(_RETRY_S)
        if not await self._client.force_metadata_update():
            raise BusError(f"cannot read: no broker answers ({failure})")

    def _leader(self, partition: Partition) -> int | None:
        leader: int | None = self._client.cluster.leader_for_partition(partition)
        return leader

    def _by_leader(self, partitions: Iterable[Partition]) -> dict[int | None, list[Partition]]:
        by_leader = defaultdict(list)
        for partition in partitions:
            by_leader[self._leader(partition)].append(partition)
        return by_leader

    def _why_no_leader(self, partition: Partition) -> Exception:
        error: Exception = errors.LeaderNotAvailableError()
        if partition.topic in self._client.cluster.unauthorized_topics:
            error = errors.TopicAuthorizationFailedError()
        elif self._leader(partition) is None:
            error = errors.UnknownTopicOrPartitionError()
        return error


def _by_topic(rows: Iterable[tuple[Any, ...]]) -> list[tuple[str, list[tuple[int, ...]]]]:
    by_topic = defaultdict(list)
    for (topic, number), *fields in rows:
        by_topic[topic].append((number, *fields))
    return list(by_topic.items())


def _raise_unless_passing(partition: Partition, error: Exception, since_s: float) -> None:
    """Most errors end once the cluster has chosen another leader."""
    patience_s = {errors.TopicAuthorizationFailedError: 0, errors.UnknownTopicOrPartitionError: _NEWS_S}
    if time.monotonic() - since_s >= patience_s.get(type(error), TIMEOUT_S):
        raise BusError(f"cannot read {partition}: {error}")
