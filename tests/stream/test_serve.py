"""`mto serve` and `mto publish` as an operator uses them, on a real broker."""

import json
import random
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import islice

import pytest
from confluent_kafka import Producer

from tests.stream.bench import CORRIDORS, INPUTS, START, identity
from tools.invented import traffic

pytestmark = pytest.mark.kafka

CODECS = ("none", "gzip", "snappy", "lz4", "zstd")


def test_the_minnesota_files_from_another_client_come_out_as_advice(bench, reference):
    folder, chance = reference / "minnesota", random.Random(2)
    bench.config = folder / "railway.toml"
    partitions = {"rail.positions": 5, "rail.restrictions": 3, "rail.port-saturation": 1}
    for topic, count in partitions.items():
        bench.create(topic, count)
    served = bench.run(partitions=12).wait_ready()
    producers = [Producer({**bench.client, "compression.type": codec}) for codec in CODECS]
    lines = [
        line
        for name in ("operations", "positions")
        for line in (folder / f"{name}.jsonl").read_bytes().splitlines()
    ]
    for line in lines:
        event = json.loads(line)
        topic = INPUTS[event["type"]]
        # A train keeps to one producer and partition, or its own positions would overtake each other.
        sender = random.Random(event.get("train_id") or event.get("restriction_id") or "port")
        partition, key = sender.randrange(partitions[topic]), chance.choice([None, chance.randbytes(4)])
        sender.choice(producers).produce(bench.prefix + topic, line, key, partition=partition)
        if event["type"] == "position":
            bench.positions.append(identity(event))
    assert [producer.flush(60) for producer in producers] == [0] * len(CODECS)

    served.wait_for(lambda: served.metric("mto_events_total") == len(lines), "every event")
    assert served.metric("mto_events_total", type="position", outcome="accepted") == 7118
    assert served.metric("mto_advice_total", type="train_advice") >= 7118
    assert served.metric("mto_event_to_advice_seconds_count") >= 7118
    assert served.metric("mto_planning_seconds_count") > 0
    served.wait_for(lambda: len(served.samples("mto_section_mto", corridor="minnesota")) == 4, "the view")
    bench.finish(served)
    assert sorted(bench.latest("mto.advice.sections")) == [f"minnesota/s{number}" for number in (1, 2, 3, 4)]
    assert bench.read("mto.dead-letters") == []
    bench.assert_undisturbed()


def test_a_new_railway_from_topics_to_decisions(bench, mto, tmp_path):
    served = bench.serve().wait_ready()
    for topic in ("mto.advice.sections", "mto.advice.trains", "mto.state"):
        assert bench.settings_of(topic)["cleanup.policy"] == "compact"
    assert bench.settings_of("mto.advice.trains")["min.compaction.lag.ms"] == str(24 * 3600 * 1000)

    events = list(islice(traffic(CORRIDORS, 2, START), 40))
    bench.positions += [identity(event) for event in events if event["type"] == "position"]
    tick = {"type": "tick", "corridor": "north", "time": START.isoformat()}
    file = tmp_path / "events.jsonl"
    file.write_text("\n".join(["{broken", json.dumps(tick), *map(json.dumps, events)]))
    done = mto("publish", file, "--kafka", bench.broker.address, "--topic-prefix", bench.prefix, "--json")
    assert done.code == 0
    assert json.loads(done.out)["sent"] == Counter(event["type"] for event in events) | Counter(unreadable=1)
    bench.drain(served)
    assert [(letter["payload"], letter["origin"]) for letter in bench.messages("mto.dead-letters")] == [
        ("{broken", f"{bench.prefix}rail.positions/0/0")
    ]

    ends_at = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    override = {"corridor": "north", "mto": 9, "by": "Ana", "reason": "a test", "ends_at": ends_at}
    assert served.ask("/api/v1/overrides", json.dumps(override))[0] // 100 == 2

    def levels():
        trains = json.loads(served.ask("/api/v1/advice/trains")[1])
        return {advice["mto"] for advice in trains if advice["corridor"] == "north"}

    served.wait_for(lambda: levels() == {9}, "the override")
    bench.finish(served)
    bench.assert_undisturbed()
    assert all({"time", "level", "event"} <= json.loads(line).keys() for line in served.log().splitlines())


def test_the_largest_record_of_the_worst_bytes_still_becomes_a_dead_letter(bench):
    served = bench.run().wait_ready()
    bench.send("rail.restrictions", b"\x01" * 999_000)
    bench.send("rail.restrictions", None, key=b"tombstone")
    bench.feed(20)
    served.wait_for(lambda: served.metric("mto_events_total", outcome="dead_letter") == 2, "dead letters")
    bench.finish(served)
    assert [letter["truncated"] for letter in bench.messages("mto.dead-letters")] == [True, False]


def test_a_state_topic_that_is_not_compacted_is_refused(bench):
    bench.create("mto.state", 2)
    served = bench.serve()
    assert served.process.wait(120) == 2
    assert f"error: topic {bench.prefix}mto.state would lose its records" in served.log()
    assert "Traceback" not in served.log()


def test_deleted_topics_end_the_service_and_are_not_left_to_the_brokers_defaults(bench):
    served = bench.serve().wait_ready()
    for deleted in bench.admin.delete_topics(
        [f"{bench.prefix}mto.placement", f"{bench.prefix}mto.state"]
    ).values():
        deleted.result()
    assert served.process.wait(120) == 2
    assert "the topics were deleted" in served.log()
    assert bench.settings_of("mto.state")["cleanup.policy"] == "compact"


def test_publish_keeps_to_the_speed_asked_for_but_skips_a_gap_of_months(bench, mto, tmp_path):
    file = tmp_path / "events.jsonl"
    report = {"type": "port_saturation", "corridor": "north", "saturation_pct": 5}
    times = ("2024-01-01T00:00:00Z", "2024-05-06T07:00:00Z", "2024-05-06T07:01:00Z")
    file.write_text("\n".join(json.dumps(report | {"time": stamp}) for stamp in times))
    started_s = time.time()
    done = mto(
        "publish", file, "--kafka", bench.broker.address, "--topic-prefix", bench.prefix, "--speed", 60
    )
    assert done.code == 0
    assert bench.read("rail.port-saturation")[2].timestamp()[1] / 1000 >= started_s + 0.99
