"""Corridors that join, on a real broker."""

import json
import signal
from collections import Counter, defaultdict

import pytest

from tests.stream.bench import FAULTY
from tests.stream.test_time_order import replayed_advice, served_advice
from tools.invented import write_network

pytestmark = pytest.mark.kafka

NAMES = ("trunk", "branch0", "branch1")


def logs_since(bench, offsets):
    """Return the partitions that each corridor's events have gone to since then."""
    logs = defaultdict(set)
    for record in bench.read("mto.events"):
        if record.value() and record.offset() >= offsets.get(record.partition(), 0):
            logs[record.key().decode()].add(record.partition())
    return logs


def test_a_trunk_with_two_branches_gets_the_advice_of_a_replay(bench, mto):
    bench.with_network().feed(800)
    served = bench.serve()
    expected = replayed_advice(mto, bench, bench.events)
    served.wait_for(lambda: served.metric("mto_events_total") == len(bench.events), "every event")
    assert served.metric("mto_events_total", type="planned_wait", outcome="accepted") > 0
    bench.finish(served)
    assert bench.read("mto.dead-letters") == []
    # The service's clock runs on after the last event, and may add advice of its own.
    assert {key: sent[: len(expected[key])] for key, sent in served_advice(bench).items()} == expected
    assert bench.advised() == Counter(bench.positions)
    assert logs_since(bench, {}) == {name: {0} for name in NAMES}
    ways = defaultdict(set)
    for advice in bench.messages("mto.advice.trains"):
        ways[advice["train_id"], advice["train_type"]].add(advice["corridor"])
    through = {(train_type, *sorted(way)) for (_, train_type), way in ways.items()}
    assert through >= {("grain_loaded", "branch0", "trunk"), ("ore_loaded", "branch1", "trunk")}


def test_a_network_is_killed_on_either_side_of_a_commit_and_then_rebuilt(bench, mto):
    with bench.with_network().flowing(per_s=20):
        for when in ("before", "after"):
            killed = bench.serve(FAULTY, FAULT=f"around_commit SIGKILL mto.events {when} 3")
            assert killed.process.wait(120) == -signal.SIGKILL, killed.log()
    bench.finish(bench.run().wait_ready())
    bench.assert_undisturbed()

    def learnt():
        return {key: value for key, value in bench.state().items() if not key.endswith("/clock")}

    sound = learnt()
    bench.send(
        "mto.state", b"damaged", key=next(key for key in sound if key.startswith("trunk/train/")), partition=0
    )
    bench.flush()
    assert rebuilt(bench, mto, "branch1")["corridors"] == list(NAMES)
    assert learnt() == sound


def rebuilt(bench, mto, corridor):
    where = ("--config", bench.config, "--kafka", bench.broker.address, "--topic-prefix", bench.prefix)
    bench.wait_until_vacant()
    done = mto("state", "rebuild", corridor, "--yes", "--json", *where)
    assert done.code == 0, done.err
    bench.settle()
    return json.loads(done.out)


def test_corridors_with_state_and_unread_logs_are_joined_through_a_kill_and_parted_again(bench, mto):
    apart, joined = bench.with_network(joined=False).config, write_network(bench.folder / "joined")
    slow = {"type": "restriction", "restriction_id": "old", "from_km": 1, "to_km": 2, "speed_kmh": 30}
    for name in NAMES:
        bench.send("rail.restrictions", json.dumps(slow | {"corridor": name, "time": "2024-05-06T06:00:00Z"}))
    bench.feed(200)
    served = bench.serve(FAULTY, FAULT=f"stall {bench.folder / 'stall'}", MTO_PARTITIONS="3").wait_ready()
    bench.drain(served)
    (bench.folder / "stall").touch()
    bench.feed(100)
    served.wait_for(lambda: bench.routed() == Counter(bench.positions), "the routing")
    served.kill()
    assert {name for name, _, _ in set(bench.positions) - bench.advised().keys()} == set(NAMES)
    assert logs_since(bench, {}) == {name: {number} for number, name in enumerate(NAMES)}

    def assert_nothing_lost():
        assert bench.advised() == Counter(bench.positions)
        assert bench.read("mto.dead-letters") == []
        assert {f"{name}/restriction/old" for name in NAMES} <= bench.state().keys()

    bench.config = joined
    bench.feed(100)
    killed = bench.serve(FAULTY, FAULT="at_handover")
    assert killed.process.wait(120) == -signal.SIGKILL, killed.log()
    with bench.flowing(per_s=20):
        first, second = bench.run().wait_ready(), bench.run().wait_ready()
    bench.drain(first)
    assert second.stop() == 0
    bench.finish(first)
    assert_nothing_lost()
    assert rebuilt(bench, mto, "trunk")["replayed"] > len(bench.positions)

    for bench.config, logs in ((joined, [0, 0, 0]), (apart, [0, 1, 2])):
        offsets = {
            number: end for (topic, number), end in bench.ends().items() if topic.endswith("mto.events")
        }
        bench.feed(100)
        bench.finish(bench.run().wait_ready())
        assert logs_since(bench, offsets) == {name: {log} for name, log in zip(NAMES, logs, strict=True)}
        assert_nothing_lost()


def test_instances_that_disagree_on_a_join_during_a_rollout_lose_nothing(bench):
    apart, joined = bench.with_network(joined=False).config, write_network(bench.folder / "joined")

    def replace(old):
        new, inputs = bench.run().wait_ready(), f"{bench.prefix}rail.positions"
        sent = set(bench.positions)
        new.wait_for(lambda: bench.advised().keys() >= sent, "advice from the two together")
        assert old.stop() == 0
        new.wait_for(lambda: new.samples("mto_consumer_lag", topic=inputs), "the router")
        new.wait_ready().wait_for_more_advice()
        return new

    with bench.flowing(per_s=20):
        old = bench.run(partitions=3).wait_ready()
        for bench.config in (joined, apart):
            old = replace(old)
    bench.finish(old)
    assert bench.advised() == Counter(bench.positions)
    assert len([record for record in bench.read("mto.placement") if b"hosting" in record.key()]) >= 2
