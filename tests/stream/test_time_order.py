"""`mto serve` on a real broker gives the advice of `mto replay`, however the events waited."""

import csv
import json
import shutil
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from itertools import count, islice
from zlib import crc32

import pytest

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.contract.parsing import parse_event
from mto_advisor.importers.configuration import read_railway
from tests.stream.bench import ADVICE, INPUTS, START, identity
from tools.invented import traffic

pytestmark = pytest.mark.kafka

PORT_FEED = """
[[feed]]
id = "terminal"
type = "port_saturation"
corridor = "north"
topic = "{topic}"
[feed.fields]
time = "at"
trains = "queue.trains"
ideal_trains = "queue.room"
"""
GPS_FEED = """
[[feed]]
id = "gps"
type = "position"
corridor = "aco"
topic = "{topic}"
timezone = "America/Sao_Paulo"
[feed.fields]
time = "Data"
train_id = "Prefixo"
km = "KM"
mass_t = "Peso"
speed_kmh = {{ from = "Vel_mph", unit = "mph" }}
direction = {{ from = "Sentido", values = {{ 1 = "from_port", 2 = "to_port" }} }}
train_type = {{ from = "Prefixo", prefixes = {{ N = "ore" }}, default = "general" }}
"""
NO_TICKS = 3600


def add_feed(bench, table, topic):
    with bench.config.open("a") as config:
        config.write("\n" + table.format(topic=bench.prefix + topic))


def by_key(messages):
    advice = defaultdict(list)
    for message in messages:
        advice[message["corridor"], message.get("train_id") or message["section"]].append(message)
    return advice


def served_advice(bench):
    return by_key(message for topic in ADVICE.values() for message in bench.messages(topic))


def replayed_messages(mto, *arguments):
    done = mto("replay", *arguments)
    assert done.code == 0, done.err
    return [json.loads(line) for line in done.out.splitlines()]


def replayed_advice(mto, bench, events):
    file = bench.folder / "events.jsonl"
    file.write_text("\n".join(map(json.dumps, events)))
    return by_key(replayed_messages(mto, file, "--config", bench.config))


def hours_of_events(hours):
    """Six trains, and no two events at one time, so that only one order is right."""
    events = islice(traffic(["north"], 6, START, every_s=120), round(hours * 188))
    for number, event in enumerate(events):
        time = datetime.fromisoformat(event["time"]) + timedelta(milliseconds=number)
        yield event | {"time": time.isoformat()}


def send_topic_by_topic(bench, events):
    """The reports first, as they would overtake the positions without a merge. The port has its own feed."""
    for event in sorted(events, key=lambda event: event["type"] == "position"):
        if event["type"] == "port_saturation":
            record = {
                "at": event["time"],
                "queue": {"trains": event["trains"], "room": event["ideal_trains"]},
            }
            bench.send("terminal.queue", json.dumps(record), partition=event["trains"] % 2)
        else:
            name = event.get("train_id") or event["restriction_id"]
            bench.send(INPUTS[event["type"]], json.dumps(event), partition=crc32(name.encode()) % 3)
        if event["type"] == "position":
            bench.positions.append(identity(event))
    bench.flush()


@pytest.fixture
def partitioned(bench):
    add_feed(bench, PORT_FEED, "terminal.queue")
    for topic, partitions in {"rail.positions": 3, "rail.restrictions": 3, "terminal.queue": 2}.items():
        bench.create(topic, partitions)
    return bench


def test_eight_hours_of_waiting_events_give_the_advice_and_state_of_a_replay(partitioned, mto):
    bench, events = partitioned, list(hours_of_events(9))
    for part in (events[:188], events[188:]):
        send_topic_by_topic(bench, part)
        bench.finish(bench.run(tick_s=NO_TICKS).wait_ready())
    assert served_advice(bench) == replayed_advice(mto, bench, events)

    advisor = Advisor(read_railway(bench.config).networks["north"])
    for event in events:
        advisor.apply(parse_event(json.dumps(event).encode()))
    learnt = {f"north/{key}": value for key, value in advisor.snapshot()["north"].items() if key != "clock"}
    assert {key: value for key, value in bench.state().items() if key != "north/clock"} == learnt


def ends_in_ticks(bench):
    log = [event["type"] for event in bench.messages("mto.events") if event["corridor"] == "north"]
    return log[-3:] == ["tick"] * 3


def test_no_tick_runs_the_clock_ahead_of_a_backlog(partitioned, mto):
    """The feed is live, so a tick in front of the backlog would add the whole outage to the clock."""
    bench, events = partitioned, list(hours_of_events(3))
    for part in (events[:94], events[94:]):
        send_topic_by_topic(bench, part)
        now = datetime.fromisoformat(part[-1]["time"])
        ticks = count()  # the real time goes on, though barely
        served = bench.run(now=lambda: now + timedelta(microseconds=next(ticks)), tick_s=0.01)  # noqa: B023
        bench.drain(served.wait_ready())
        served.wait_for(lambda: ends_in_ticks(bench), "ticks in silence")
        bench.finish(served)
    assert served_advice(bench) == replayed_advice(mto, bench, events)


def test_a_decision_before_the_first_event_of_a_recorded_feed_does_not_move_the_clock(bench):
    served = bench.run().wait_ready()
    ends_at = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    override = {"corridor": "north", "mto": 9, "by": "Ana", "reason": "a test", "ends_at": ends_at}
    assert served.ask("/api/v1/overrides", json.dumps(override))[0] == 202
    served.wait_for(lambda: served.metric("mto_events_total", type="override") == 1, "the override")
    bench.feed(100)
    served.wait_for(lambda: served.metric("mto_events_total") == 101, "every event")
    assert bench.read("mto.dead-letters") == []
    bench.finish(served)
    assert {datetime.fromisoformat(a["time"]).date() for a in bench.messages("mto.advice.trains")} == {
        START.date()
    }
    overrides = [entry for entry in bench.messages("mto.changes") if entry["kind"] == "override"]
    assert [(entry["by"], entry["mto"]) for entry in overrides] == [("Ana", 9)]


def test_the_measured_log_in_its_own_field_names_gives_the_advice_of_a_replay(bench, mto, reference):
    for file in (reference / "aco").glob("*.*"):
        shutil.copyfile(file, bench.folder / file.name)
    bench.config, log = bench.folder / "railway.toml", bench.folder / "posicoes.csv"
    add_feed(bench, GPS_FEED, "telemetry.gps")
    bench.create("telemetry.gps", 1)
    with log.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        bench.send("telemetry.gps", json.dumps(row), key=row["Prefixo"])
    bench.flush()
    served = bench.serve()
    replayed = replayed_messages(mto, log, "--feed", "gps", "--config", bench.config)
    served.wait_for(lambda: served.metric("mto_events_total") == len(rows), "every row")
    assert served.metric("mto_eta_error_seconds_count") == served.metric("mto_eta_arrivals_total") > 0
    bench.finish(served)

    letters = [message["cause"] for message in replayed if message["type"] == "dead_letter"]
    assert [letter["cause"] for letter in bench.messages("mto.dead-letters")] == letters
    advice, expected = served_advice(bench), by_key(m for m in replayed if m["type"] in ADVICE)
    # The service's clock runs on after the log has ended, and may add advice of its own.
    assert {key: messages[: len(expected[key])] for key, messages in advice.items()} == expected
    assert bench.advised().total() == sum(message.get("cause") == "position" for message in replayed) > 5000
