"""Feeds and `mto history --kafka`, on a real broker. The traffic is invented."""

import csv
import json
from datetime import timedelta

import pytest
from confluent_kafka import TopicPartition

from mto_advisor.importers.configuration import read_railway
from tests.stream.bench import START, identity

pytestmark = pytest.mark.kafka

FEED = """
[[feed]]
id = "gps"
type = "position"
corridor = "north"
topic = "telemetry.gps"
fields = { time = "At", train_id = "Trem", km = "KM", train_type = { default = "%s" } }
"""


def test_the_report_from_kafka_is_that_of_the_files_and_outlives_the_oldest_events(bench, mto, tmp_path):
    railway = read_railway(bench.config)
    section = railway.corridors["north"].sections[1]
    bench.config.write_text(bench.config.read_text() + FEED % next(iter(railway.train_types)))
    config = ("--config", bench.config)
    kafka = ("--kafka", bench.broker.address, "--topic-prefix", bench.prefix)
    assert mto("history", *config, *kafka).code == 2
    assert not [name for name in bench.admin.list_topics(timeout=60).topics if name.startswith(bench.prefix)]

    setting = {"type": "setting", "corridor": "north", "section": section.id, "mto": 4, "by": "Ana"}
    decisions, table = tmp_path / "decisions.jsonl", tmp_path / "gps.csv"
    decisions.write_text(json.dumps(setting | {"time": START.isoformat()}))
    low, high = sorted((int(section.from_km), int(section.to_km)))
    rows = [
        [(START + timedelta(minutes=5 + 2 * km)).isoformat(), "T1", km] for km in range(low - 4, high + 4)
    ]
    with table.open("w") as file:
        csv.writer(file).writerows([["At", "Trem", "KM"], *rows])
    files = (decisions, table, "--feed", "gps")
    assert mto("publish", *files, *config, *kafka).code == 0
    assert bench.messages("telemetry.gps")[0].keys() == {"At", "Trem", "KM"}
    bench.positions += [identity({"corridor": "north", "train_id": "T1", "time": row[0]}) for row in rows]
    bench.finish(bench.run(tick_s=600).wait_ready())

    def report(*source):
        done = mto("history", *source, *config, "--report", tmp_path / "report.html", "--json")
        assert done.code == 0, done.err
        return json.loads(done.out), done.err

    expected, _ = report(*files)
    assert [row["mto_used"] for row in expected["rows"]] == [4]
    assert report(*kafka) == (expected, "")

    def delete_before(record, offset=0):
        cut = TopicPartition(record.topic(), record.partition(), record.offset() + offset)
        for deleted in bench.admin.delete_records([cut]).values():
            deleted.result()

    delete_before(next(record for record in bench.read("mto.events") if b'"position"' in record.value()))
    assert report(*kafka) == (expected, "")

    # As after an upgrade: the history begins with the run, and then there is none at all.
    history = bench.read("mto.history")
    for cut in ((next(each for each in history if b'"run"' in each.value()), 0), (history[-1], 1)):
        delete_before(*cut)
        found, warnings = report(*kafka)
        assert found["period"] == expected["period"]
        assert "no longer holds the oldest events" in warnings


GPS_FEED = """
[[feed]]
id = "gps"
type = "position"
corridor = "north"
topic = "telemetry.gps"
[feed.fields]
time = "at"
train_id = "unit"
train_type = { default = "loaded" }
lon = "fix.coordinates.0"
lat = "fix.coordinates.1"
"""
DEGREES_A_KM = 1 / 110.574  # along a meridian, at the equator


def test_coordinates_are_served_as_they_are_replayed_and_a_far_fix_is_set_aside(bench, mto, tmp_path):
    end_km = read_railway(bench.config).corridors["north"].sections[-1].to_km
    ends = [[30, 0], [30, end_km * DEGREES_A_KM]]
    shapes = [({}, "LineString", ends), ({"km": 0}, "Point", ends[0]), ({"km": end_km}, "Point", ends[1])]
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": at}}
        for properties, kind, at in shapes
    ]
    line = bench.config.with_name("line.geojson")
    line.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    text = bench.config.read_text().replace('id = "north"', f'id = "north"\ngeometry = "{line.name}"')
    bench.config.write_text(text + GPS_FEED)

    def record(km, lon=30.0001):
        at = START + timedelta(minutes=2 * km)
        return {"at": at.timestamp() * 1000, "unit": 7, "fix": {"coordinates": [lon, km * DEGREES_A_KM]}}

    records = [record(1), record(2), record(3), record(4, lon=30.1), record(5, lon="east"), record(6)]
    bench.create("telemetry.gps", 1)
    for each in records:
        bench.send("telemetry.gps", json.dumps(each))
    bench.flush()
    bench.positions.append(("north", "7", START + timedelta(minutes=12)))
    bench.finish(bench.run(tick_s=600).wait_ready())

    served = bench.messages("mto.advice.trains")
    assert [each["km"] for each in served] == pytest.approx([1, 2, 3, 3, 6], abs=0.01)
    assert ["suspect_position" in each["flags"] for each in served] == [False, False, False, True, False]
    (letter,) = bench.messages("mto.dead-letters")
    assert letter["cause"] == "feed gps: lon from fix.coordinates.0: should be a number (got 'east')"
    (file := tmp_path / "gps.jsonl").write_text("\n".join(map(json.dumps, records)))
    replayed = map(
        json.loads, mto("replay", file, "--feed", "gps", "--config", bench.config).out.splitlines()
    )
    assert [each for each in replayed if each["type"] == "train_advice"] == served
