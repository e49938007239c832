"""One test for each row of docs/faults.md, on a real broker."""

import json
import random
import signal
import time
from collections import Counter
from datetime import timedelta
from functools import partial
from itertools import count

import pytest
from confluent_kafka import Producer, TopicPartition
from confluent_kafka.admin import NewPartitions

from mto_advisor.stream.processors import bookmark, router
from tests.stream.bench import CORRIDORS, FAULTY, START, identity, position
from tools.invented import write_railway
from tools.served import wait_until

pytestmark = pytest.mark.kafka

# Every record is compacted at once, and then its tombstones and transaction markers go too.
EAGER = {
    "cleanup_policy": "compact",
    "segment_ms": "100",
    "delete_retention_ms": "1",
    "min_cleanable_dirty_ratio": "0",
    "file_delete_delay_ms": "0",
}


def owned(served, bench):
    return len(served.samples("mto_consumer_lag", topic=f"{bench.prefix}mto.events"))


def run_until_killed(bench, fault):
    served = bench.serve(FAULTY, FAULT=fault)
    assert served.process.wait(120) == -signal.SIGKILL, served.log()


def send_position(bench, event, partition=0):
    producer = Producer(bench.client)  # a new one knows of every partition
    producer.produce(f"{bench.prefix}rail.positions", json.dumps(event), partition=partition)
    assert producer.flush(60) == 0
    bench.positions.append(identity(event))


@pytest.fixture
def started(bench):
    return bench.with_inputs()


def test_killed_at_random_moments(started):
    moments = random.Random(1)
    with started.flowing():
        for _ in range(2):
            served = started.serve()
            served.wait_for_more_advice()
            time.sleep(moments.uniform(0, 0.5))
            served.kill()
    started.finish(started.run().wait_ready())
    started.assert_undisturbed()


@pytest.mark.parametrize(
    ("source", "target"),
    [("rail.positions", "mto.events"), ("mto.events", "mto.advice.trains")],
    ids=["router", "worker"],
)
def test_killed_on_either_side_of_a_commit(started, source, target):
    with started.flowing():
        run_until_killed(started, f"around_commit SIGKILL {source} before 8")
        run_until_killed(started, f"around_commit SIGKILL {source} after 8")
    started.finish(started.run().wait_ready())
    started.assert_undisturbed()
    assert len(started.read(target, "read_uncommitted")) > len(started.read(target)), "nothing was cut short"


def test_killed_during_a_restore(started):
    started.feed(200)
    started.finish(started.run().wait_ready())
    started.feed(200)
    run_until_killed(started, "during_restore")
    started.finish(started.run().wait_ready())
    started.assert_undisturbed()


def test_a_commit_succeeds_but_its_answer_is_lost(started):
    with started.flowing():
        served = started.serve(FAULTY, FAULT="around_commit none mto.events lost 8")
        served.wait_for(lambda: "losing the answer" in served.log(), "the fault")
    started.finish(served)
    started.assert_undisturbed()


def test_the_broker_is_away_at_start_and_is_restarted_mid_stream(started):
    broker = started.broker
    started.feed(100)
    broker.stop()
    try:
        served = started.serve()
        served.wait_for(lambda: served.metric("mto_retries_total") >= 2, "two tries")
        status, reason = served.ask("/readyz")
        assert (status, served.ask("/healthz")[0]) == (503, 200)
        assert broker.address in reason
    finally:
        broker.start()
    leaving = started.serve().wait_ready()
    served.wait_ready()
    with started.flowing():
        served.wait_for_more_advice()
        broker.kill()
        try:
            served.wait_for(lambda: served.ask("/readyz")[0] == 503, "the loss to be noticed")
            assert served.ask("/healthz")[0] == 200
            assert leaving.stop() == 0, "SIGTERM should work without a broker too"
        finally:
            broker.start()
        served.wait_ready().wait_for_more_advice()
    started.finish(served)
    started.assert_undisturbed()


def shows_every_corridor(served):
    status, text = served.ask("/api/v1/advice/sections")
    return status == 200 and {advice["corridor"] for advice in json.loads(text)} == set(CORRIDORS)


def test_a_second_instance_joins_and_leaves(started):
    first = started.run().wait_ready()
    with started.flowing():
        second = started.run().wait_ready()
        first.wait_for(lambda: owned(first, started) == owned(second, started) == 1, "a corridor each")
        for served in (first, second):
            served.wait_for_more_advice()
            served.wait_for(partial(shows_every_corridor, served), "the advice of both corridors")
        assert second.stop() == 0
    started.finish(first)
    started.assert_undisturbed()


def test_an_instance_frozen_in_mid_transaction_is_fenced_when_it_thaws(started):
    with started.flowing():
        frozen = started.serve(FAULTY, FAULT="around_commit SIGSTOP mto.events before 8")
        frozen.wait_for(lambda: "striking" in frozen.log(), "the freeze")
        heir = started.run().wait_ready()
        heir.wait_for(lambda: owned(heir, started) == 2, "both corridors")
        heir.wait_for_more_advice()
        frozen.process.send_signal(signal.SIGCONT)
        frozen.wait_for(lambda: "ProducerFenced" in frozen.log(), "the fencing")
        frozen.wait_for_more_advice()
    assert frozen.stop() == 0
    started.finish(heir)
    started.assert_undisturbed()


def test_restarted_after_the_state_was_compacted(started):
    started.create("mto.state", 2, **EAGER)
    leave_a_fenced_transaction(started, "mto.state")
    segments = started.broker.log.parent / "data" / f"{started.prefix}mto.state-0"
    with started.flowing():
        served = started.run().wait_ready()
        served.wait_for_more_advice()
        served.wait_for(lambda: has_empty_control_batch(segments), "compaction to empty a control batch")
    started.finish(served)
    first = next(record for record in started.read("mto.state") if record.key() == b"north/clock")
    assert first.offset() > 20, "the oldest state is still there"
    started.feed(100)
    started.finish(started.run().wait_ready())
    started.assert_undisturbed()


def leave_a_fenced_transaction(bench, topic):
    """Compaction keeps such a transaction's abort marker as an empty batch, which aiokafka cannot read."""
    old, new = (Producer({**bench.client, "transactional.id": bench.prefix}) for _ in range(2))
    old.init_transactions(60)
    old.begin_transaction()
    old.produce(bench.prefix + topic, b"never committed", b"north/port", partition=0)
    assert old.flush(60) == 0
    new.init_transactions(60)


def has_empty_control_batch(folder):
    """Read the segments' batch headers as Kafka's message format lays them out."""
    for segment in folder.glob("*.log"):
        try:
            data = segment.read_bytes()
        except FileNotFoundError:
            continue
        while len(data) >= 61:
            length, attributes, records = (
                int.from_bytes(data[a:b]) for a, b in ((8, 12), (21, 23), (57, 61))
            )
            if attributes & 0x20 and records == 0:
                return True
            data = data[12 + length :]
    return False


def test_restarted_with_a_section_and_a_train_type_added_and_then_removed(started):
    larger = write_railway(started.folder / "larger", CORRIDORS, 4, ("loaded", "empty", "mixed"))
    history, tables = [], []
    for config in (started.config, larger, started.config):
        started.config = config
        started.feed(150)
        started.finish(started.run().wait_ready())
        history.append((config, started.offsets()))
        sections = [json.loads(value) for value in started.latest("mto.advice.sections").values()]
        tables.append(
            {(a["corridor"], a["section"], row["train_type"]) for a in sections for row in a["settings"]}
        )
    assert [len(table) for table in tables] == [2 * 3 * 2, 2 * 4 * 3, 2 * 3 * 2]
    started.assert_undisturbed(history)


def test_partitions_are_added_and_corridors_added_removed_and_brought_back(started, monkeypatch):
    monkeypatch.setattr(router, "_NEW_PARTITIONS_S", 0.5)
    both, changed = started.config, write_railway(started.folder / "changed", ["east", "north"])
    started.feed(100)
    served = started.run().wait_ready()
    added = [
        NewPartitions(started.prefix + topic, 5) for topic in ("mto.events", "mto.state", "rail.positions")
    ]
    for result in started.admin.create_partitions(added).values():
        result.result()
    served.wait_for(lambda: served.samples("mto_consumer_lag", partition="4"), "the new input partition")
    send_position(started, position("north", "late", minutes=5), partition=4)
    started.finish(served)
    started.assert_undisturbed()

    started.config = changed
    send_position(started, position("east", "E1"))
    served = started.run().wait_ready()
    served.wait_for(lambda: "south/s1" not in started.latest("mto.advice.sections"), "the withdrawals")
    started.finish(served)
    assert {key.split("/")[0] for key in started.latest("mto.advice.trains")} == {"east", "north"}
    assert "south/restriction/R0" in started.latest("mto.state")

    started.config = both
    served = started.run().wait_ready()
    served.wait_for(lambda: "south/s1" in started.latest("mto.advice.sections"), "the corridor's return")
    assert json.loads(started.latest("mto.advice.sections")["south/s1"])["inputs"]["restrictions"] == 1
    homes = {(record.key(), record.partition()) for record in started.read("mto.events")}
    assert sorted(key for key, _ in homes) == [b"east", b"north", b"south"], "a corridor has moved"


def test_sigterm_finishes_the_batch_and_exits_with_0(started):
    started.feed(50)
    served = started.serve(FAULTY, FAULT="during_batch last-train").wait_ready()
    started.drain(served)
    send_position(started, position("north", "last-train", minutes=2))
    assert served.process.wait(60) == 0
    wait_until(lambda: started.advised().keys() == set(started.positions), "the batch's advice")
    started.assert_undisturbed()


def test_a_fault_in_the_advisor_is_a_dead_letter_and_stops_nothing_else(started):
    served = started.serve(FAULTY, FAULT="in_advisor cursed").wait_ready()
    started.feed(50)
    cursed = json.dumps(position("north", "cursed", minutes=30))
    started.send("rail.positions", cursed)
    started.feed(50)
    started.drain(served)
    served.wait_for(lambda: served.metric("mto_events_total", outcome="dead_letter") == 1, "the count")
    started.finish(served)
    (letter,) = started.messages("mto.dead-letters")
    assert (letter["payload"], letter["cause"].split(": ")[1]) == (cursed, "ZeroDivisionError")
    started.assert_undisturbed(without=cursed.encode())


def test_a_task_that_fails_ends_the_process(started):
    started.feed(50)
    served = started.serve(FAULTY, FAULT="in_task")
    assert served.process.wait(120) == 1
    assert "an invented fault" in served.log()


def test_events_deleted_before_they_were_read_are_reported(started):
    started.feed(50)
    started.finish(started.run().wait_ready())
    read = len(started.positions)
    started.feed(20)
    unread = TopicPartition(f"{started.prefix}rail.positions", 0, len(started.positions))
    for result in started.admin.delete_records([unread]).values():
        result.result()
    del started.positions[read:]
    started.feed(50)
    served = started.run().wait_ready()
    started.drain(served)
    assert served.metric("mto_log_gaps_total") == 1
    started.finish(served)
    started.assert_undisturbed()


def test_an_instance_is_away_until_kafka_has_forgotten_a_withdrawal(started):
    for topic in ("mto.advice.trains", "mto.state"):
        started.create(topic, 2, **EAGER)
    away, other = started.serve().wait_ready(), started.run().wait_ready()

    def shown():
        status, text = away.ask("/api/v1/advice/trains")
        return status == 200 and {advice["train_id"] for advice in json.loads(text)}

    send_position(started, position("north", "withdrawn"))
    away.wait_for(lambda: shown() == {"withdrawn"}, "the first train")
    away.process.send_signal(signal.SIGSTOP)
    back_s, minutes = time.monotonic() + 11, count(10 * 24 * 60)

    def is_forgotten():
        send_position(started, position("north", "later", next(minutes)))  # compaction needs new records
        time.sleep(0.5)
        return b"north/withdrawn" not in {record.key() for record in started.read("mto.advice.trains")}

    other.wait_for(
        lambda: is_forgotten() and time.monotonic() > back_s, "the withdrawal to be compacted away"
    )
    away.process.send_signal(signal.SIGCONT)
    away.wait_for(lambda: shown() == {"later"}, "the present trains alone")


def test_the_broker_freezes_under_a_dispatcher(started):
    started.feed(50)
    served = started.run().wait_ready()
    started.drain(served)
    ends_at = (START + timedelta(hours=1)).isoformat()
    override = {"corridor": "north", "mto": 9, "by": "Ana", "reason": "a test", "ends_at": ends_at}
    setting = {"corridor": "north", "section": "s1", "mto": 3, "by": "Ana"}
    assert served.ask("/api/v1/settings", json.dumps(setting))[0] == 202  # so the producer is connected
    with started.broker.frozen():
        status, text = served.ask("/api/v1/overrides", json.dumps(override))
        assert (status, json.loads(text)["code"]) == (503, "outcome_unknown")
        served.wait_for(lambda: served.ask("/readyz")[0] == 503, "the loss to be noticed")
        paths = ("/", "/dashboard/railway?corridor=north", "/healthz", "/readyz?stale=ok")
        assert [served.ask(path)[0] for path in paths] == [200] * 4
    retry = json.dumps(json.loads(text)["retry"])
    served.wait_ready()
    for _ in range(2):
        served.wait_for(lambda: served.ask("/api/v1/overrides", retry)[0] == 202, "the retry")
    served.wait_for(lambda: served.metric("mto_events_total", type="override", outcome="duplicate"), "both")
    assert served.metric("mto_events_total", type="override", outcome="accepted") == 1
    served.wait_for(lambda: len(json.loads(served.wait_ready().ask("/api/v1/overrides")[1])) == 1, "just one")
    started.finish(served)
    started.assert_undisturbed()


@pytest.mark.parametrize("topic", ["mto.events", "rail.positions"])
def test_a_topic_is_deleted_and_made_again(started, topic, monkeypatch):
    """Once while the service is stopped, and once while it runs."""
    monkeypatch.setattr(router, "_NEW_PARTITIONS_S", 0.5)
    monkeypatch.setattr(bookmark, "_NEWS_S", 0.5)

    def delete():
        name = started.prefix + topic
        started.admin.delete_topics([name])[name].result()
        wait_until(lambda: name not in started.admin.list_topics(timeout=60).topics, "the deletion")

    started.feed(40)
    started.finish(started.run().wait_ready())
    delete()
    served = started.run().wait_ready()
    started.reconnect()
    started.feed(80)  # so that the new log is soon longer than the old one
    started.drain(served)
    gaps = served.metric("mto_log_gaps_total")
    # One for each log. Kafka itself forgets a group's offset in an input topic that is deleted.
    assert gaps == {"mto.events": len(CORRIDORS), "rail.positions": 0}[topic]

    delete()
    served.wait_for(lambda: served.metric("mto_log_gaps_total") > gaps, "the loss to be noticed")
    served.wait_ready()
    started.reconnect()
    started.feed(160)
    started.finish(served)
    assert started.advised() == Counter(started.positions)
