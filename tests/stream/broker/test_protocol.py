"""One contract, held to by Kafka and by the in-process bus."""

import asyncio
import os
import time

import pytest

from mto_advisor.stream.broker.connection import Connection
from mto_advisor.stream.broker.in_memory import MemoryBus
from mto_advisor.stream.broker.kafka import KafkaBus
from mto_advisor.stream.broker.protocol import BusError, GroupOffset, Partition, Record, TopicSpec
from tests.stream.waiting import everything, values

COMPACT = {"cleanup.policy": "compact"}


@pytest.fixture(params=["memory", pytest.param("kafka", marks=pytest.mark.kafka)])
def address(request):
    return request.getfixturevalue("broker").address if request.param == "kafka" else None


@pytest.fixture
async def bus(address):
    if address is None:
        yield MemoryBus()
    else:
        async with KafkaBus(Connection(address)) as kafka:
            yield kafka


@pytest.fixture
async def logs(bus, prefix):
    await bus.ensure_topics([TopicSpec(f"{prefix}log", 2, {})])
    return Partition(f"{prefix}log", 0), Partition(f"{prefix}log", 1)


def records(*contents):
    return [Record(None, content) for content in contents]


async def test_a_topic_that_exists_is_described_as_it_is(bus, prefix):
    first = [
        TopicSpec(f"{prefix}a", 3, COMPACT),
        TopicSpec(f"{prefix}b", 1, {"cleanup.policy": "compact,delete"}),
    ]
    await bus.ensure_topics(first)
    found = await bus.ensure_topics([TopicSpec(prefix + name, 2, COMPACT) for name in "abc"])
    described = {name: (topic.partitions, topic.compacted) for name, topic in found.items()}
    assert described == {f"{prefix}a": (3, True), f"{prefix}b": (1, False), f"{prefix}c": (2, True)}


async def test_neither_describing_nor_reading_creates_a_topic(bus, logs, prefix):
    names = [logs[0].topic, f"{prefix}mistyped"]
    if isinstance(bus, KafkaBus):
        with pytest.raises(BusError, match=r"mistyped/0.*UnknownTopic"):
            await values(bus, Partition(names[1], 0))
    assert await bus.describe_topics(names[1:]) == {}
    assert list(await bus.describe_topics(names)) == names[:1]


async def test_records_come_back_whole_in_order_and_stamped_with_the_time_of_sending(bus, logs):
    sent = [Record(b"k", b"\xff\x00", [("h", b"1")]), Record(b"k", None, []), Record(None, b"", [])]
    before_ms = int(time.time() * 1000)
    await bus.send({logs[0]: sent, logs[1]: records(b"other")})
    got = await everything(bus, logs[0])
    assert [Record(record.key, record.value, list(record.headers)) for record in got] == sent
    assert all(before_ms <= record.timestamp <= time.time() * 1000 for record in got)


async def test_a_commit_larger_than_any_batch_keeps_its_order(bus, logs, prefix):
    contents = [os.urandom(1000) for _ in range(3000)]
    async with bus.transaction(prefix, logs[0]) as transaction:
        await transaction.commit({logs[1]: records(*contents)}, {})
    async with bus.transaction(prefix, logs[0]):
        assert await values(bus, logs[1]) == contents


async def test_reading_starts_at_the_offset_or_at_the_beginning_if_there_is_no_such_offset(bus, logs):
    await bus.send({logs[0]: records(b"a", b"b", b"c")})
    assert await values(bus, logs[0], 1) == [b"b", b"c"]
    assert await values(bus, logs[0], 3) == []
    gaps = []
    async with bus.reader({logs[0]: 99}, gaps.append) as reader, asyncio.timeout(60):
        while not (batches := await reader.read(0.1)):
            pass
    assert (gaps, batches[logs[0]][0].value) == ([99], b"a")


async def test_a_waiting_reader_is_woken_by_a_record(bus, logs):
    async with bus.reader({logs[0]: None}) as reader:
        assert await reader.read(0.05) == {}
        reading = asyncio.create_task(reader.read(25))
        await bus.send({logs[0]: records(b"a")})
        assert [record.value for record in (await reading)[logs[0]]] == [b"a"]


async def test_the_lag_is_what_is_left_to_read(bus, logs):
    await bus.send({logs[0]: records(*[b"a"] * 2500)})
    async with bus.reader({logs[0]: None}) as reader:
        read = len((await reader.read(25))[logs[0]])
        assert await reader.lag() == 2500 - read > 0


async def test_the_next_owner_finds_the_records_and_the_offset_of_a_commit(bus, logs, prefix):
    async with bus.transaction(prefix, logs[0]) as transaction:
        assert await transaction.group_offsets(logs) == dict.fromkeys(logs)
        await transaction.commit({logs[1]: records(b"a")}, {logs[0]: GroupOffset(7, "a note")})
        await transaction.commit({logs[1]: records(b"b")}, {})
        await transaction.commit({logs[1]: []}, {})
    async with bus.transaction(prefix, logs[0]) as transaction:
        assert await transaction.group_offsets(logs) == {logs[0]: (7, "a note"), logs[1]: None}
        assert await values(bus, logs[1]) == [b"a", b"b"]


async def test_a_new_owner_fences_off_the_old_owner_of_that_partition_alone(bus, logs, prefix):
    async with bus.transaction(prefix, logs[0]) as old, bus.transaction(prefix, logs[1]) as neighbour:
        await old.commit({logs[1]: records(b"before")}, {logs[0]: GroupOffset(1)})
        async with bus.transaction(prefix, logs[0]) as new:
            with pytest.raises(BusError):
                await old.commit({logs[1]: records(b"zombie")}, {logs[0]: GroupOffset(2)})
            await neighbour.commit({logs[1]: records(b"neighbour")}, {logs[1]: GroupOffset(3)})
            assert await new.group_offsets([logs[0]]) == {logs[0]: GroupOffset(1)}
    async with bus.transaction(prefix, logs[1]):
        assert await values(bus, logs[1]) == [b"before", b"neighbour"]


async def test_a_commit_with_a_refused_record_leaves_nothing(bus, logs, prefix):
    await bus.ensure_topics([TopicSpec(f"{prefix}keyed", 1, COMPACT)])
    async with bus.transaction(prefix, logs[0]) as transaction:
        with pytest.raises(BusError):  # a compacted topic takes no record without a key
            await transaction.commit(
                {logs[1]: records(b"a"), Partition(f"{prefix}keyed", 0): records(b"b")}, 1
            )
    async with bus.transaction(prefix, logs[0]) as transaction:
        assert await transaction.group_offsets(logs) == dict.fromkeys(logs)
        assert await values(bus, logs[1]) == []


async def test_a_reader_can_go_back_and_forth(bus, logs):
    await bus.send({logs[0]: records(b"a", b"b", b"c")})
    async with bus.reader({logs[0]: None}) as reader:
        for offset, expected in ((2, [b"c"]), (0, [b"a", b"b", b"c"]), (1, [b"b", b"c"])):
            await reader.seek(logs[0], offset)
            assert [record.value for record in (await reader.read(25))[logs[0]]] == expected
            assert await reader.read(0.02) == {}
            assert await reader.positions() == await reader.ends() == {logs[0]: 3}


async def test_a_lone_member_is_given_every_partition(bus, logs, prefix):
    topics = {logs[0].topic}
    async with bus.assignments(prefix, topics) as assignments, asyncio.timeout(60):
        assert await anext(mine async for mine in assignments if mine) == (set(logs), topics)
        assert await bus.group_topics(prefix) == topics
    async with asyncio.timeout(60):
        while await bus.group_topics(prefix):  # noqa: ASYNC110 - a slow goodbye is not waited for
            await asyncio.sleep(0.1)
    assert await bus.group_topics(f"{prefix}unknown") == set()
