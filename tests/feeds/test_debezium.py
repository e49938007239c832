"""`debezium/` holds what Debezium 3.0.8's embedded engine wrote for PostgreSQL 15. The rows are invented.

    slow_order(id int primary key, line text not null, from_km numeric(7,3) not null, to_km numeric,
               speed smallint not null, issued timestamp, starts timestamptz, last_day date)

Row 41 was there for the snapshot: TR, -0.25, 30.125, 0, 2026-03-02 05:00:00.5, 06:00-03 and 2026-03-02.
Then 42 was inserted on RN, and 41 got the speed 20 and was deleted. Under REPLICA IDENTITY FULL, 42 moved
to the line XX and was deleted, and the table was truncated.

| File | Settings that are not the default | Kept |
|---|---|---|
| schemas | | the snapshot, the first delete and its tombstone |
| connect | time.precision.mode=connect | the snapshot |
| plain_bytes | no schemas | the snapshot |
| plain | no schemas, decimal.handling.mode=string | all |
| flat | no schemas, decimal.handling.mode=double, ExtractNewRecordState | all |
"""

import json
from datetime import datetime
from pathlib import Path

import pytest

from mto_advisor.contract.parsing import ParsedEvent
from tests.feeds.conftest import NOON, json_lines

COLUMNS = {
    "time": {"from": "issued", "local": True},
    "restriction_id": "id",
    "from_km": "from_km",
    "to_km": "to_km",
    "speed_kmh": "speed",
    "starts_at": "starts",
    "ends_at": {"from": "last_day", "last_day": True},
}


def lines(name):
    return (Path(__file__).parent / "debezium" / f"{name}.jsonl").read_bytes().splitlines()


@pytest.fixture
def read(add_feed, intake):
    def reading(name, basics=COLUMNS, **settings):
        add_feed("restriction", basics=basics, cdc="debezium", timezone="America/Sao_Paulo", **settings)
        taking = intake()
        return [each.parsed for line in lines(name) for each in taking.read(line)]

    return reading


def story(parsed):
    if isinstance(parsed, ParsedEvent):
        event = parsed.event
        return f"{event.restriction_id} {'lifted' if event.lifted else int(event.speed_kmh)}"
    return getattr(parsed, "reason", "fault")


@pytest.mark.parametrize(
    ("name", "settings"),
    [("schemas", {}), ("schemas", {"envelope": "payload"}), ("connect", {}), ("plain", {}), ("flat", {})],
)
def test_a_row_comes_out_as_it_went_into_the_database(read, name, settings):
    event = read(name, **settings)[0].event
    assert (event.restriction_id, event.from_km, event.to_km, event.speed_kmh) == ("41", -0.25, 30.125, 0)
    times = ["2026-03-02T05:00:00.5-03:00", "2026-03-02T06:00-03:00", "2026-03-03T00:00-03:00"]
    assert [event.time, event.starts_at, event.ends_at] == list(map(datetime.fromisoformat, times))


def test_a_decimal_without_its_schema_is_refused_with_the_cure(read):
    assert "decimal.handling.mode" in str(read("plain_bytes")[0])


@pytest.mark.parametrize("name", ["plain", "flat"])
@pytest.mark.parametrize("maps_time", [True, False])
def test_each_change_is_newer_than_the_last_though_the_row_keeps_its_time(read, name, maps_time):
    found = read(name, {field: each for field, each in COLUMNS.items() if maps_time or field != "time"})
    told = ["41 0", "42 40", "41 20", "41 lifted", "tombstone", "42 40", "42 lifted", "tombstone"]
    assert list(map(story, found[:8])) == told
    times = [each.event.time for each in found if isinstance(each, ParsedEvent)]
    assert times == sorted(set(times))


def test_a_truncated_table_is_a_dead_letter(read):
    assert "truncated" in str(read("plain")[-1])


def test_where_loses_no_delete_that_carries_only_the_key(read):
    assert list(map(story, read("schemas", where={"line": "TR"}))) == ["41 0", "41 lifted", "tombstone"]


def test_a_row_that_leaves_the_choice_is_lifted(read):
    found = list(map(story, read("plain", where={"line": "RN", "source.table": "slow_order"})))
    assert (found[:3], found[5:7]) == (["filtered", "42 40", "filtered"], ["42 lifted", "filtered"])


def test_a_row_that_passes_to_another_feed_of_the_corridor_is_not_lifted(add_feed, read):
    add_feed("restriction", id="g", basics=COLUMNS, cdc="debezium", timezone="UTC", where={"line": "XX"})
    found = list(map(story, read("plain", where={"line": ["TR", "RN"]})))
    assert found[:3] == ["41 0", "42 40", "41 20"]
    assert found[-6:-2] == ["tombstone", "42 40", "42 lifted", "tombstone"]


def change(op, minute, **row):
    row = {"id": 7, "t": NOON.isoformat(), "from": 20, "to": 30, "speed": 0, "km": 1} | row
    sides = {"before": row, "after": None} if op == "d" else {"before": None, "after": row}
    return sides | {"op": op, "ts_ms": int(NOON.timestamp() * 1000) + 60_000 * minute}


def test_a_row_that_is_deleted_and_inserted_again_holds(add_feed, intake):
    add_feed("restriction", cdc="debezium")
    taking = intake()
    lifted, again = (taking.read(change(op, 5))[0].parsed.event for op in "dc")
    assert again.time > lifted.time


def test_a_deleted_position_is_no_event(add_feed, intake):
    add_feed(cdc="debezium")
    assert story(intake().read(change("d", 5))[0].parsed) == "deleted"


def test_a_decimal_from_avro_is_read(add_feed, intake):
    add_feed(cdc="debezium", format="avro")
    assert intake().read(change("c", 0, km={"scale": 1, "value": "\x01\x2d"}))[0].parsed.event.km == 30.1


def test_a_delete_opens_the_line(add_feed, run, save):
    spelt_out = {"time": "ts_ms", "restriction_id": "after.id", "from_km": "after.from", "to_km": "after.to"}
    add_feed("restriction", basics=spelt_out | {"speed_kmh": "after.speed"}, cdc="debezium")
    fix = {"type": "position", "corridor": "c", "train_id": "A", "train_type": "grain", "km": 5}
    train = save("e.jsonl", json_lines(fix | {"time": NOON.replace(minute=each)} for each in (2, 9)))
    done = run(
        "replay", train, save("f.jsonl", json_lines([change("c", 0), change("d", 5), None])), "--feed", "f"
    )
    advice = [each for each in map(json.loads, done.out.splitlines()) if each.get("cause") == "position"]
    assert ["line_blocked" in each["flags"] for each in advice] == [True, False]
    assert "0 unusable\nRecords passed over: 1 tombstone" in done.err
