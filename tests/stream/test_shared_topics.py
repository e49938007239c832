"""`where`, `each`, `cdc` and `lapses_after_min` on a real broker. The traffic is invented."""

import json
from datetime import timedelta

import pytest

from tests.stream.bench import START

pytestmark = pytest.mark.kafka

FEEDS = """
[[feed]]
id = "trains"
type = "position"
corridor = "north"
topic = "control"
each = "trains"
where = { line = "TR" }
fields = { time = "at", train_id = "id", km = "km", train_type = { default = "loaded" } }

[[feed]]
id = "listed"
type = "restriction"
corridor = "north"
topic = "control"
each = "orders"
lapses_after_min = 3
fields = { time = "at", restriction_id = "id", from_km = "km", to_km = "km", speed_kmh = { default = 0 } }

[[feed]]
id = "table"
type = "restriction"
corridor = "north"
topic = "db.orders"
cdc = "debezium"
fields = { restriction_id = "id", from_km = "km", to_km = "km", speed_kmh = { default = 0 } }
"""


def test_lists_and_a_databases_changes_are_served_as_they_are_replayed(bench, mto, save):
    bench.config.write_text(bench.config.read_text() + FEEDS)
    at_ms = [1000 * int((START + timedelta(minutes=each)).timestamp()) for each in range(12)]
    lists = [
        {
            "at": at_ms[minute],
            "trains": [{"id": "A", "line": "TR", "km": 1 + minute / 2}, {"id": "X", "line": "RN", "km": 2}],
            "orders": [{"id": "L", "km": 30}] * (minute < 2),
        }
        for minute in range(12)
    ]
    lists[3]["trains"].append({"id": "B", "line": "TR", "km": "?"})
    row = {"id": 41, "km": 31}
    changes = [
        {"op": "c", "before": None, "after": row, "ts_ms": at_ms[7]},
        {"op": "d", "before": row, "after": None, "ts_ms": at_ms[9]},
        None,
    ]
    files = []
    for topic, records in (("control", lists), ("db.orders", changes)):
        bench.create(topic, 1)
        files.append(save(topic, "\n".join(map(json.dumps, records))))
        for each in records:
            bench.send(topic, each and json.dumps(each), key="k")
    bench.flush()
    bench.positions += [("north", "A", START + timedelta(minutes=each)) for each in range(12)]
    served = bench.run(tick_s=600).wait_ready()
    served.wait_for(lambda: served.metric("mto_passed_over_total", reason="tombstone") == 1, "the tombstone")
    served.wait_for(lambda: served.metric("mto_passed_over_total", reason="filtered") == 12, "the other line")
    bench.finish(served)

    advice = [each for each in bench.messages("mto.advice.trains") if each["cause"] == "position"]
    blocked = [minute for minute, each in enumerate(advice) if "line_blocked" in each["flags"]]
    assert blocked == [0, 1, 2, 3, 4, 7, 8]
    (letter,) = bench.messages("mto.dead-letters")
    assert json.loads(letter["payload"])["trains"] == [{"id": "B", "line": "TR", "km": "?"}]
    feeds = (f"--feed=trains={files[0]}", f"--feed=listed={files[0]}", f"--feed=table={files[1]}")
    replayed = map(json.loads, mto("replay", *feeds, "--config", bench.config).out.splitlines())
    assert [each for each in replayed if each.get("cause") == "position"] == advice
