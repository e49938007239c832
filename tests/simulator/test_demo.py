import asyncio
import re
import signal
import subprocess
import sys
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import httpx
import pytest
from rich.console import Console

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.cli.demo.broker import BrokerFeed
from mto_advisor.cli.demo.screen import TerminalView
from mto_advisor.contract.advice import Withdrawal, message_bytes
from mto_advisor.contract.events import PortSaturation
from mto_advisor.contract.parsing import parse_event
from mto_advisor.importers.configuration import read_railway
from mto_advisor.simulator import BUILT_IN
from mto_advisor.simulator.demo_feed import FRAME_S, HISTORY, SPEED, DemoFeed
from mto_advisor.stream.broker.in_memory import MemoryBus
from mto_advisor.stream.broker.protocol import Partition, Record
from mto_advisor.stream.topics import DEFAULT_PARTITIONS, topics_named
from mto_advisor.units import HOUR

PATIENCE_S = 120  # a cold start compiles the kernels


def watched(network, real_s):
    """Run the demo's loop with no service and no waiting. Yield the time and the advice of each frame."""
    feed, advisor = DemoFeed(network, datetime(2025, 1, 1, tzinfo=UTC)), Advisor(network)
    latest = {"section_advice": {}, "train_advice": {}}
    for _ in range(round(real_s / FRAME_S)):
        for event in feed.advance(SPEED * FRAME_S, latest["section_advice"].values()):
            for advice in advisor.apply(event).advice:
                latest[advice.type][advice.key] = advice
                if isinstance(advice, Withdrawal):
                    del latest[advice.type][advice.key]
        yield feed.now, *(list(advice.values()) for advice in latest.values())


@pytest.fixture(scope="module")
def frames(demo):
    return list(watched(demo, real_s=120))


@pytest.mark.slow
def test_a_network_can_be_joined_at_any_age():
    network, start = read_railway(BUILT_IN["network"]).networks["trunk"], datetime(2025, 1, 1, tzinfo=UTC)
    young, old = (DemoFeed(network, start, age_s=hours * HOUR).advance(0, []) for hours in (8, 80))
    assert {event.direction for event in young if event.type == "position"} == {"from_port"}
    assert {event.corridor for event in old if event.type == "position"} == {"trunk", "north", "south"}
    assert start - HISTORY <= old[0].time <= old[-1].time <= start


@pytest.mark.slow
def test_it_starts_with_trains_on_the_line_and_runs_behind_them(frames):
    _, sections, trains = frames[0]
    running = [train for train in trains if "arrived" not in train.flags]
    assert len(running) >= 5
    assert {train.direction for train in running} == {"to_port", "from_port"}
    assert [advice.flags for advice in sections] == [()] * 6


@pytest.mark.slow
def test_the_settings_table_changes_while_one_watches(frames):
    tables = {tuple(row.mto for advice in sections for row in advice.settings) for _, sections, _ in frames}
    assert len(tables) > 2


def test_within_two_minutes_the_port_fills_and_drains_and_restrictions_come_and_go(frames):
    saturation = [sections[0].inputs.saturation_pct for _, sections, _ in frames]
    fullest = saturation.index(max(saturation))
    assert min(saturation[:fullest]) <= 75 < 100 <= saturation[fullest]
    assert min(saturation[fullest:]) <= 75
    counts = [sum(advice.inputs.restrictions for advice in sections) for _, sections, _ in frames]
    assert {True, False} == {after > before for before, after in pairwise(counts) if after != before}


def test_the_fast_clock_does_not_turn_running_trains_stale(frames):
    """The devices are silent at rest, and now and then for over three minutes on the move."""
    stale = ["stale" in train.flags for *_, trains in frames for train in trains if train.speed_kmh]
    assert sum(stale) < 0.005 * len(stale)


def test_the_table_fits_a_plain_terminal(demo, frames):
    console, view = Console(width=80), TerminalView(demo)
    for now, sections, trains in frames[::40]:
        running = sum("arrived" not in train.flags for train in trains)
        assert (
            len(console.render_lines(view.tables(now, sections, trains))) == 1 + (2 + 6) + (2 + running) <= 24
        )


def eventually(check):
    deadline = time.monotonic() + PATIENCE_S
    while not check():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.slow
def test_a_visitor_overrides_and_keys_in_and_ctrl_c_ends_it_well():
    command = [sys.executable, "-m", "mto_advisor", "demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http://\S+", process.stdout.readline())[0]
            with httpx.Client(base_url=f"{url}/api/v1/", trust_env=False, timeout=PATIENCE_S) as api:

                def levels():
                    trains = api.get("advice/trains").json()
                    return {(t["mto"], t["applied_mto"]) for t in trains if "arrived" not in t["flags"]}

                ends_at = (datetime.now(UTC) + timedelta(days=5)).isoformat()
                choice = {"corridor": "cerrado", "mto": 9, "by": "visitor"}
                api.post(
                    "overrides", json={**choice, "reason": "test", "ends_at": ends_at}
                ).raise_for_status()
                eventually(lambda: {mto for mto, _ in levels()} == {9})
                for number in range(1, 7):
                    api.post("settings", json={**choice, "section": f"s{number}"}).raise_for_status()
                eventually(lambda: levels() == {(9, 9)})
            assert any("-> 9" in line for line in process.stdout)
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=PATIENCE_S)
        finally:
            process.kill()
    assert process.returncode == 0
    assert len(err.splitlines()) == 1
    assert "compiles" in err


@asynccontextmanager
async def fed(bus, network):
    """Yield a function that waits for the next positions on the bus."""
    topics = topics_named()
    await bus.ensure_topics(topics.specs(DEFAULT_PARTITIONS))
    partition = Partition(topics.by_event_type["position"], 0)

    async def positions(wait_s=PATIENCE_S):
        records = (await reader.read(wait_s)).get(partition, [])
        return [parse_event(record.value) for record in records]

    feeding = asyncio.create_task(BrokerFeed(bus, network).run())
    try:
        async with bus.reader({partition: None}) as reader:
            yield positions
    finally:
        feeding.cancel()


async def left_by_an_earlier_feed(network, time):
    bus, topics = MemoryBus(), topics_named()
    report = PortSaturation(corridor=network.id, time=time, saturation_pct=50.0)
    records = [Record(a.key.encode(), message_bytes(a)) for a in Advisor(network).apply(report).advice]
    await bus.ensure_topics(topics.specs(DEFAULT_PARTITIONS))
    await bus.send({Partition(topics.sections, 3): records})
    return bus


async def test_a_feed_for_a_new_broker_is_dated_months_ago(short):
    async with fed(MemoryBus(), short) as positions:
        first = (await positions())[0]
    assert first.time < datetime.now(UTC) - timedelta(days=100)


async def test_a_restarted_feed_goes_on_after_the_last_advice(short):
    stopped = datetime.now(UTC) - timedelta(days=3)
    async with fed(await left_by_an_earlier_feed(short, stopped), short) as positions:
        assert stopped - timedelta(seconds=1) <= (await positions())[0].time < stopped + timedelta(hours=8)


@pytest.mark.slow
async def test_a_feed_that_has_caught_up_never_passes_the_real_time(demo):
    async with fed(await left_by_an_earlier_feed(demo, datetime.now(UTC)), demo) as positions:
        sent = await positions()
        await asyncio.sleep(6 * FRAME_S)  # on the fast clock, every train would report twice
        while more := await positions(wait_s=0):
            sent += more
    assert timedelta(0) <= datetime.now(UTC) - max(position.time for position in sent) < timedelta(minutes=5)


def test_the_configurations_path_is_printed_and_can_still_be_imported(mto):
    from mto_advisor.studies.simulation import DEMO_CONFIG

    done = mto("demo", "--print-config")
    assert (done.code, done.out) == (0, f"{DEMO_CONFIG}\n")
    assert 'id = "cerrado"' in DEMO_CONFIG.read_text()
