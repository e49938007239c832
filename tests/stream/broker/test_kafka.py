"""What only Kafka can do to a reader or a group. librdkafka is the other party."""

import asyncio
import re
import socket
from pathlib import Path

import pytest
from confluent_kafka import Producer

from mto_advisor.stream.broker.connection import Connection
from mto_advisor.stream.broker.kafka import KafkaBus
from mto_advisor.stream.broker.kafka_admin import TopicStandard
from mto_advisor.stream.broker.protocol import BusError, Partition, TopicSpec
from tests.stream.waiting import everything, until, values
from tools.kafka.broker import HOST

pytestmark = pytest.mark.kafka

MIB = 1 << 20


@pytest.fixture
async def bus(broker):
    async with KafkaBus(Connection(broker.address)) as kafka:
        yield kafka


@pytest.fixture
async def log(bus, prefix):
    await bus.ensure_topics([TopicSpec(f"{prefix}log", 1, {"max.message.bytes": str(8 * MIB)})])
    return Partition(f"{prefix}log", 0)


def producer_for(broker, log, **options):
    large = {"message.max.bytes": 100 * MIB, "batch.size": 100 * MIB, "linger.ms": 20_000}
    named = {name.replace("_", "."): value for name, value in options.items()}
    producer = Producer({"bootstrap.servers": broker.address, "log_level": 0, **large, **named})
    producer.list_topics(log.topic, timeout=60)
    return producer


def peak_memory_bytes(process):
    status = Path(f"/proc/{process.pid}/status")
    if not status.exists():
        pytest.skip("needs Linux's account of a process's memory")
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])


def send_batch(producer, log, *contents):
    for content in contents:
        producer.produce(log.topic, content, partition=0)
    assert producer.flush(60) == 0


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
async def test_a_batch_too_large_to_unpack_is_skipped_and_its_neighbours_are_read(broker, bus, log, codec):
    producer = producer_for(broker, log, compression_type=codec)
    for contents in ([b"before" * 100], [bytes(33 * MIB)], [b"after" * 100, bytes(2 * MIB)]):
        send_batch(producer, log, *contents)
    before, skipped, *after = await everything(bus, log)
    assert [record.value for record in (before, *after)] == [b"before" * 100, b"after" * 100, bytes(2 * MIB)]
    assert skipped.skipped.startswith(
        f"the batch of offsets 1 to 1 was skipped: it does not unpack as {codec}"
    )


def test_packed_records_become_dead_letters_in_bounded_memory(broker, bench):
    """300 MB of padding in a few kB. The service gets through it with less memory than that."""
    positions = Partition(f"{bench.with_inputs().prefix}rail.positions", 0)
    served = bench.serve().wait_ready()
    before = peak_memory_bytes(served.process)
    producer = producer_for(broker, positions, compression_type="zstd")
    for _ in range(10):
        send_batch(producer, positions, *[b'{"type": "position"' + b" " * 10_000_000 + b"}"] * 3)
    send_batch(producer, positions, bytes(40 * MIB))
    bench.feed(30)
    bench.drain(served)
    assert served.metric("mto_skipped_batches_total") == 1
    assert peak_memory_bytes(served.process) - before < 200 * MIB
    bench.finish(served)
    bench.assert_undisturbed()
    *padded, skipped = (letter["cause"] for letter in bench.messages("mto.dead-letters"))
    assert (len(padded), "limit" in padded[0]) == (30, True)
    assert skipped.startswith("the batch of offsets 30 to 30 was skipped")


async def test_an_open_transaction_holds_records_back_and_an_aborted_one_is_never_seen(broker, bus, log):
    upstream, other = producer_for(broker, log, transactional_id=log.topic), producer_for(broker, log)
    upstream.init_transactions(60)
    upstream.begin_transaction()
    send_batch(upstream, log, b"aborted")
    send_batch(other, log, b"a", b"b")
    async with bus.reader({log: None}) as reader, asyncio.timeout(60):
        while await reader.held_back() != 3:
            assert await reader.read(0.1) == {}
        upstream.abort_transaction(60)
        assert [record.value for record in (await reader.read(25))[log]] == [b"a", b"b"]
        assert (await reader.held_back(), await reader.lag()) == (0, 0)


async def test_every_start_succeeds_with_one_address_mute_and_one_closed(broker, log):
    with socket.create_server((HOST, 0), backlog=100) as mute, socket.socket() as closed:
        closed.bind((HOST, 0))
        addresses = [f"{HOST}:{each.getsockname()[1]}" for each in (mute, closed)]
        bus = KafkaBus(Connection(",".join([*addresses, broker.address])))
        assert await asyncio.gather(*(values(bus, log) for _ in range(60))) == [[]] * 60


async def test_one_broker_gets_one_replica_unless_more_are_demanded(broker, bus, log, prefix):
    (found,) = (await bus.describe_topics([log.topic])).values()
    assert (found.settings["min.insync.replicas"], found.weakness) == ("1", None)
    strict = KafkaBus(Connection(broker.address), standard=TopicStandard(replicas=3))
    with pytest.raises(BusError, match="with 3 replicas; start the other brokers, or lower MTO_KAFKA_REPL"):
        await strict.ensure_topics([TopicSpec(f"{prefix}new", 1, {})])
    (found,) = (await strict.describe_topics([log.topic, f"{prefix}new"])).values()
    assert found.weakness == (
        "its replication factor is 1, and should be 3; its min.insync.replicas is 1, and should be 2"
    )


async def test_a_rebalance_waits_for_a_member_to_finish_and_tells_all_what_they_all_read(bus, log, prefix):
    await bus.ensure_topics([TopicSpec(f"{prefix}other", 1, {})])
    seen = []

    async def member(name, topic):
        async with bus.assignments(prefix, [topic]) as assignments:
            held = None
            async for assignment in assignments:
                if held and not assignment:
                    await asyncio.sleep(0.5)
                    seen.append((name, "finished"))
                seen.append((name, held := assignment))

    async with asyncio.TaskGroup() as tasks:
        first = tasks.create_task(member("first", log.topic))
        await until(lambda: ("first", ({log}, {log.topic})) in seen)
        second = tasks.create_task(member("second", f"{prefix}other"))
        joined = ("second", ({(f"{prefix}other", 0)}, set()))
        await until(lambda: joined in seen and ("first", ({log}, set())) in seen)
        first.cancel(), second.cancel()
    assert seen.index(("first", "finished")) < seen.index(joined)
