import json
import os
from collections import Counter
from datetime import time, timedelta
from pathlib import Path

import jsonschema
import openpyxl
import pytest

from mto_advisor.contract.events import Position
from mto_advisor.feeds.replay import Replay
from mto_advisor.importers.configuration import read_railway
from mto_advisor.simulator import DEMO_CONFIG
from tests.feeds.conftest import NOON, json_lines

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_minnesota_gets_one_advice_for_each_position(mto, reference):
    data = reference / "minnesota"
    run = mto(
        "replay", data / "positions.jsonl", data / "operations.jsonl", "--config", data / "railway.toml"
    )
    messages = [json.loads(line) for line in run.out.splitlines()]
    positions = [json.loads(line) for line in (data / "positions.jsonl").read_text().splitlines()]
    answered = Counter((m["train_id"], m["time"], m["km"]) for m in messages if m.get("cause") == "position")
    assert (run.code, len(positions)) == (0, 7118)
    assert answered == Counter((p["train_id"], p["time"], p["km"]) for p in positions)
    assert {m["type"] for m in messages} == {"section_advice", "train_advice"}
    assert {m["section"] for m in messages if m["type"] == "section_advice"} == {"s1", "s2", "s3", "s4"}
    for kind in ("section_advice", "train_advice"):
        schema = jsonschema.Draft202012Validator(json.loads((ROOT / "schemas" / f"{kind}.json").read_text()))
        for message in [m for m in messages if m["type"] == kind][::50]:
            schema.validate(message)


def test_a_bad_line_is_a_dead_letter_and_the_file_goes_on(mto, tmp_path):
    good = {
        "type": "port_saturation",
        "corridor": "cerrado",
        "time": "2026-03-02T06:00:00Z",
        "saturation_pct": 20,
    }
    lines = ["{not json", json.dumps(good | {"time": "2999-01-01T00:00:00Z"}), "", json.dumps(good)]
    (tmp_path / "events.jsonl").write_text("\n".join(lines))
    run = mto("replay", tmp_path / "events.jsonl", "--config", DEMO_CONFIG)
    first, second, *advice = map(json.loads, run.out.splitlines())
    assert run.code == 0
    assert (first["type"], first["payload"], first["origin"]) == (
        "dead_letter",
        "{not json",
        f"{tmp_path}/events.jsonl:1",
    )
    assert "in the future" in second["cause"]
    assert [message["time"] for message in advice] == [good["time"]] * 6


def test_a_missing_file_is_named(mto, tmp_path):
    run = mto("replay", tmp_path / "events.jsonl", "--config", tmp_path / "railway.toml")
    assert (run.code, run.out) == (2, "")
    assert "railway.toml" in run.err


def fixes(count=40):
    return [{"t": NOON + timedelta(minutes=n), "id": "A", "km": n} for n in range(count)]


def printed(done, kind):
    return [each for each in map(json.loads, done.out.splitlines()) if each["type"] == kind]


@pytest.mark.parametrize("ahead", [timedelta(days=31), timedelta(minutes=317)])
@pytest.mark.parametrize("strays", [[0], [20], [20, 21], [38]])
def test_a_line_with_a_stray_time_is_set_aside_and_no_other(add_feed, run, save, strays, ahead):
    add_feed()
    records = [each | {"t": each["t"] + ahead * (n in strays)} for n, each in enumerate(fixes())]
    report = {
        "type": "port_saturation",
        "corridor": "c",
        "time": NOON + timedelta(days=1),
        "saturation_pct": 9,
    }
    done = run("replay", save("f", json_lines(records)), save("e", json_lines([report])), "--feed", "f")
    assert [each["origin"].rpartition(":")[2] for each in printed(done, "dead_letter")] == [
        str(n + 1) for n in strays
    ]
    assert done.err.startswith(f"Events: {41 - len(strays)} accepted, 0 duplicate, 0 outdated")


def test_a_pause_in_a_log_is_no_stray(add_feed, run, save):
    add_feed()
    records = [each | {"t": each["t"] + timedelta(days=9 * (n > 20))} for n, each in enumerate(fixes(23))]
    assert "23 accepted" in run("replay", save("f", json_lines(records)), "--feed", "f").err


def test_a_short_log_that_is_newest_first_is_pointed_to_sort(add_feed, run, save):
    add_feed()
    done = run("replay", save("f", json_lines(fixes(9)[::-1])), "--feed", "f")
    assert "has its newest record first, so the others are outdated; use --sort" in done.err


def test_a_file_whose_name_is_not_unicode_gives_its_dead_letter(run, save):
    done = run("replay", save(os.fsdecode(b"posi\xe7\xf5es.jsonl"), "{}"))
    assert printed(done, "dead_letter")[0]["origin"].endswith("posições.jsonl:1")


def test_one_file_feeds_several_feeds_and_what_none_takes_is_counted(add_feed, run, save):
    add_feed(where={"line": "main"})
    add_feed("restriction", id="g", where={"line": "orders"})
    records = [each | {"line": ("main", "branch")[n % 2]} for n, each in enumerate(fixes(10))]
    order = {"t": NOON, "id": "R", "from": 1, "to": 2, "speed": 30, "line": "orders"}
    lines = save("f", json_lines([order, *records]))
    table = save(
        "t.csv",
        "t,id,km,LINE,from,to,speed\n"
        + "".join(
            ",".join(str(each.get(name, "")) for name in ("t", "id", "km", "line", "from", "to", "speed"))
            + "\n"
            for each in (order, *records)
        ),
    )
    for file in (lines, table):
        done = run("replay", file, "--feed", "f", "--feed", "g")
        assert (
            done.err
            == "Events: 6 accepted, 0 duplicate, 0 outdated, 0 unusable\nRecords passed over: 5 filtered\n"
        )


def test_our_own_events_of_another_line_are_left_out_even_if_the_file_has_no_others(add_feed, run, save):
    add_feed(basics={}, where={"line": "main"})
    fix = {"type": "position", "corridor": "c", "time": NOON, "train_id": "A", "train_type": "grain", "km": 1}
    assert run("replay", save("f", json_lines([fix | {"line": "branch"}])), "--feed", "f").out == ""


def test_a_saved_response_is_read_as_one_list(add_feed, run, save):
    add_feed(each="all")
    document = json.dumps({"all": fixes(3)}, default=str, indent=2)
    assert "3 accepted" in run("replay", save("f.json", document), "--feed", "f").err


def test_a_restriction_that_is_left_off_the_list_lapses(add_feed, run, save):
    add_feed(id="fixes")
    add_feed("restriction", id="lapsing", lapses_after_min=7)
    add_feed("restriction", id="lasting")
    order = {"id": "R", "from": 20, "to": 21, "speed": 0}
    orders = save("o", json_lines(order | {"t": NOON + timedelta(minutes=each)} for each in (0, 5)))
    train = f"fixes={save('f', json_lines(fixes(30)))}"
    done = run("replay", "--feed", train, "--feed", f"lapsing={orders}")
    advice = [each for each in printed(done, "train_advice") if each["cause"] == "position"]
    assert [each["km"] for each in advice if "line_blocked" in each["flags"]] == list(range(13))
    assert "warning" not in done.err
    assert "never lifted: 'R'" in run("replay", "--feed", train, "--feed", f"lasting={orders}").err


def test_a_workbook_with_the_date_and_the_time_in_two_cells(add_feed, run, tmp_path):
    add_feed(fields='time = ["day", "t"]', timezone="UTC")
    book = openpyxl.Workbook()
    book.active.append(["day", "t", "id", "km"])
    for clock in (time(0), timedelta(hours=9, minutes=5), time(23, 59, 59, 999_000), timedelta(hours=25)):
        book.active.append([NOON.date(), clock, "A", 1])
    book.save(tmp_path / "f.xlsx")
    events = json.loads(run("check", "--feed", "f", tmp_path / "f.xlsx", "--json").out)["events"]
    expected = ["15T00:00:00Z", "15T09:05:00Z", "15T23:59:59.999000Z", "16T01:00:00Z"]
    assert [each["time"] for each in events] == [f"2024-03-{each}" for each in expected]


def test_a_feed_of_our_own_names_leaves_the_other_events_of_a_log_as_they_are(add_feed, run, save):
    add_feed("restriction", basics={}, lapses_after_min=5)
    common = {"corridor": "c", "time": NOON}
    order = common | {"type": "restriction", "restriction_id": "R", "from_km": 8, "to_km": 9, "speed_kmh": 0}
    fix = common | {"type": "position", "train_id": "A", "train_type": "grain", "km": 1}
    done = run(
        "replay", save("f", json_lines([order, fix | {"time": NOON.replace(minute=9)}])), "--feed", "f"
    )
    assert "2 accepted" in done.err
    assert "line_blocked" not in printed(done, "train_advice")[-1]["flags"]


def test_a_list_that_keeps_its_times_of_issue_holds_while_it_is_sent(add_feed, config, intake):
    add_feed("restriction", lapses_after_min=3)
    taking, replay = intake(), Replay(read_railway(config))
    advisor, blocked = replay.advisors["c"], []
    order = {"t": "2024-03-01T06:00Z", "id": "R", "from": 40, "to": 41, "speed": 0}
    for minute in range(10):
        now = NOON + timedelta(minutes=minute)
        if minute < 5:
            advisor.apply(taking.read(order, now)[0].parsed.event)
        fix = Position(corridor="c", time=now, train_id="A", train_type="grain", km=minute)
        blocked += [minute] * ("line_blocked" in advisor.apply(fix).advice[0].flags)
    assert blocked == [1, 2, 3, 4, 5, 6, 7]
