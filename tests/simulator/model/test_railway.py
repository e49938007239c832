from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from mto_advisor.advisor.corridor_advisor import CorridorAdvisor
from mto_advisor.contract.events import PortSaturation, Position, Restriction
from mto_advisor.contract.parsing import event_bytes, parse_event
from mto_advisor.simulator.model.control import Control, Onlooker
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.model.setup import set_up, with_settings
from mto_advisor.simulator.model.traffic import Traffic
from mto_advisor.units import DAY, HOUR

START = datetime(2025, 1, 1, tzinfo=UTC)
BUSY = replace(SCENARIOS["congested"], report_s=60, restriction_s=2 * DAY, wild_share=0, gap_share=0)


class Recorder(Control, Onlooker):
    def __init__(self, setup, mto=0.5, seed=1, days=3, hears=True):
        self.mto, self.hears_port, self.hears_line = mto, hears, hears
        self.events, self.intakes, self.passages = [], [], []
        railway = SimulatedRailway(Line(setup, seed), size_fleet(setup), START)
        railway.hand_over(self, self)
        railway.run_until(days * DAY)
        self.deliveries = [delivery for delivery, _ in self.intakes if delivery]

    def hear(self, event):
        self.events.append(event)

    def level(self, train_id, row, now_s):
        return self.mto

    def unloaded(self, delivery, now_s):
        self.intakes.append((delivery, now_s))

    def passed(self, passage, now_s):
        self.passages.append(passage)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def trips(self):
        """Return each finished trip's positions."""
        running, finished = defaultdict(list), []
        for position in self.of(Position):
            running[position.train_id].append(position)
            if position.arrived:
                finished.append(running.pop(position.train_id))
        return finished

    def stops(self):
        return [[round(p.km / 5) for p in trip if not p.speed_kmh] for trip in self.trips()]


@pytest.fixture(scope="module")
def setup(short):
    return set_up(short, BUSY)


@pytest.fixture(scope="module")
def fast(setup):
    return Recorder(setup)


def test_a_seed_gives_the_same_run_every_time_and_another_seed_does_not(setup, fast):
    assert Recorder(setup).events == fast.events
    assert Recorder(setup, seed=2, days=1).of(Position)[:200] != fast.of(Position)[:200]


def test_a_control_that_is_sent_no_events_runs_the_very_same_railway(setup, fast):
    deaf = Recorder(setup, hears=False)
    assert not deaf.events
    assert [time_s for _, time_s in deaf.intakes] == pytest.approx([time_s for _, time_s in fast.intakes])
    assert np.array(deaf.deliveries) == pytest.approx(np.array(fast.deliveries), abs=1e-6)


def test_slow_trains_meet_the_same_restrictions_and_stops_and_burn_less(setup, fast):
    slow = Recorder(setup, 10)
    assert slow.of(Restriction) == fast.of(Restriction)
    assert sorted(slow.stops()[:12]) == sorted(fast.stops()[:12])
    assert sum(d.fuel_l for d in slow.deliveries[:20]) < 0.95 * sum(d.fuel_l for d in fast.deliveries[:20])
    # The twin that measures the real saving burns what the same train does in a run of its own.
    assert sum(p.fastest_l for p in slow.passages[:24]) == pytest.approx(
        sum(p.fuel_l for p in fast.passages[:24]), rel=0.001
    )


@pytest.mark.slow
def test_the_advisor_accepts_every_event_and_counts_the_stops(setup, fast):
    advisor = CorridorAdvisor(setup.corridor)
    steps = [advisor.apply(parse_event(event_bytes(event))) for event in fast.events]
    stops = sum(len(trip) - 2 for trip in fast.stops())
    # Events are dated to the second, so an arrival may share its time with the report before it.
    refused = [sent for sent, step in zip(fast.events, steps, strict=True) if step.outcome != "accepted"]
    assert [sent.arrived for sent in refused] in ([], [True])
    assert sum(run.stops for step in steps for _, run in step.runs) == pytest.approx(stops, rel=0.1)
    assert stops > 10


def test_trains_run_loaded_from_each_terminal_to_the_port_and_empty_back(short):
    trips = Recorder(set_up(short, BUSY, Traffic(terminals_km=(45, 20, 12)))).trips()
    assert {(t[0].train_type, t[0].direction, round(t[0].km), round(t[-1].km)) for t in trips} == {
        each for km in (45, 20, 12) for each in [("loaded", "to_port", km, 0), ("empty", "from_port", 0, km)]
    }


def test_devices_report_unevenly_and_are_silent_at_rest(fast):
    pairs = [pair for trip in fast.trips() for pair in pairwise(trip)]
    moving_s = [(b.time - a.time).total_seconds() for a, b in pairs if a.speed_kmh > 20 < b.speed_kmh]
    assert np.percentile(moving_s, 10) < 50 < 90 < np.percentile(moving_s, 90)
    assert not any(a.speed_kmh == 0 == b.speed_kmh for a, b in pairs)
    assert max(b.time - a.time for a, b in pairs if a.speed_kmh == 0) > timedelta(minutes=15)


def test_some_fixes_are_wild_and_some_are_missing(setup):
    faulty = Recorder(replace(setup, scenario=replace(BUSY, wild_share=0.01, gap_share=0.01)))
    pairs = [(a, b) for trip in faulty.trips() for a, b in pairwise(trip) if a.speed_kmh]
    assert 0 < sum(abs(b.km - a.km) > 10 and b.time - a.time < timedelta(minutes=3) for a, b in pairs) < 100
    assert any(b.time - a.time > timedelta(minutes=15) for a, b in pairs)


def test_the_fuel_counter_runs_on_and_masses_differ_from_the_type(fast):
    first = [position for position in fast.of(Position) if position.train_id == "G01"]
    assert all(a.fuel_used_l <= b.fuel_used_l for a, b in pairwise(first))
    burnt_l = sum(passage.fuel_l for passage in fast.passages if passage.train_id == "G01")
    assert first[-1].fuel_used_l == pytest.approx(burnt_l, rel=0.15)
    masses = {trip[0].mass_t / 10_140 for trip in fast.trips() if trip[0].direction == "to_port"}
    assert len(masses) > 10
    assert 0.02 < max(abs(mass - 1) for mass in masses) < 0.11


def test_trains_obey_a_restriction_once_they_have_heard_of_it(fast):
    lifted = {each.restriction_id: each.time for each in fast.of(Restriction) if each.lifted}
    speeds = [
        (position.speed_kmh, each.speed_kmh)
        for each in fast.of(Restriction)
        for position in fast.of(Position)
        if not each.lifted
        and each.from_km + 0.05 <= position.km <= each.to_km - 0.05
        and each.time + timedelta(minutes=10)
        < position.time
        <= lifted.get(each.restriction_id, position.time)
    ]
    assert len(speeds) > 50
    assert all(speed < limit + 1 for speed, limit in speeds)
    assert {each.time.time() for each in fast.of(Restriction)} == {START.time()}


def test_some_of_the_ports_trains_come_by_other_lines(short):
    run = Recorder(set_up(short, BUSY, Traffic(other_lines_pct=40)), days=20, hears=False)
    assert len(run.deliveries) / len(run.intakes) == pytest.approx(0.6, abs=0.08)


def test_a_port_may_report_only_its_count(setup, fast):
    plain = Recorder(replace(setup, scenario=replace(BUSY, port_reports_queue=False)))
    full = fast.of(PortSaturation)
    assert max(report.waiting for report in full) >= 1
    assert all(report.next_intake_at >= report.time for report in full)
    assert max(b.time - a.time for a, b in pairwise(full)) <= timedelta(hours=1, seconds=1)
    assert plain.of(PortSaturation) == [
        report.model_copy(update={"waiting": None, "next_intake_at": None}) for report in full
    ]


def test_a_port_beyond_the_corridor_gets_a_train_that_much_later(short):
    setup = set_up(with_settings(short, {"port_beyond_h": 5}), BUSY, Traffic(other_lines_pct=0))
    run = Recorder(setup, days=2)
    at_the_end = next(p.time for p in run.of(Position) if p.arrived and p.direction == "to_port")
    counted = next(report.time for report in run.of(PortSaturation) if report.trains)
    assert (counted - at_the_end).total_seconds() / HOUR == pytest.approx(5, abs=1.5)


def test_the_season_brings_a_busy_spell_and_a_quiet_one(short):
    run = Recorder(set_up(short, replace(SCENARIOS["season"], bulletin_s=30 * DAY)), days=31, hears=False)
    a_day, _ = np.histogram([time_s / DAY for _, time_s in run.intakes], np.arange(1, 32, 6))
    assert a_day.min() < 0.85 * a_day.max()


def test_a_train_that_queues_at_the_port_burns_idle_fuel(setup):
    """One train alone drives the same first round trip whether or not the port then keeps it waiting."""
    prompt, kept = (
        Recorder(replace(setup, scenario=replace(BUSY, demand=0.01, outage_share=share)), days=4).deliveries[
            0
        ]
        for share in (0, 0.7)
    )
    assert prompt.queue_s == pytest.approx(0, abs=1e-6)
    assert kept.queue_s > HOUR
    assert kept.fuel_l - prompt.fuel_l == pytest.approx(32 * kept.queue_s / HOUR)
