"""A line without loops: how its trains run, and what they and the port send."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.contract.events import PortSaturation, Position, Restriction
from mto_advisor.contract.parsing import event_bytes, parse_event
from mto_advisor.railway.network import Network
from mto_advisor.railway.train import Stretch
from mto_advisor.simulator.experiment.rivals import manual_rule
from mto_advisor.simulator.model.control import Rule
from mto_advisor.simulator.model.kernel import entry
from mto_advisor.simulator.model.kernel.motion import cross_cell
from mto_advisor.simulator.model.kernel.records import Gauge
from mto_advisor.simulator.model.line import MEAN_SEED, Line
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.model.setup import with_settings
from mto_advisor.units import DAY, HOUR, KMH, MINUTE
from tests.simulator.runs import BUSY, START, Recorder, railway_of, setup_of, world_after

cross = entry(cross_cell.py_func)


@pytest.fixture(scope="module")
def setup(short):
    return setup_of(short, BUSY)


@pytest.fixture(scope="module")
def fast(setup):
    return Recorder(setup)


def test_a_train_that_is_as_assumed_confirms_the_lookaheads_times(demo):
    setup, corridor = setup_of(demo), demo.root
    for way, record in zip(setup.layout.way_list, setup.layout.ways, strict=True):
        train, reverse = corridor.train_types[way.train_type], corridor.reverse(way.direction)
        plans = Line(setup, 1).planners[corridor.id].plans(train, reverse)
        planned_s = sum(plans.section(index).whole.time_s[0] for index in range(6))
        assert 1.005 * setup.layout.nodes["nominal_s"][record["last_node"]] == pytest.approx(
            planned_s, rel=0.005
        )


def test_fuel_on_the_level_comes_from_the_real_mass_and_resistance(setup):
    speed_mps = 60 * KMH
    to_mps, time_s, fuel_l = cross(setup.layout.consists[1], 1.1, 1.2, 0.0, 250.0, speed_mps, speed_mps)
    wheel_kw = 1.2 * (1.1 * 105_000 + 400 * speed_mps**2) * speed_mps / 1000
    assert (to_mps, time_s) == pytest.approx((speed_mps, 15))
    assert fuel_l == pytest.approx(np.interp(wheel_kw, [4070, 5360], [1187, 1503]) * 15 / 3600, rel=0.002)


@given(st.floats(8, 18), st.floats(0.85, 1.2), st.floats(0, 0.004))
def test_at_full_power_the_work_at_the_wheel_goes_into_speed_height_and_resistance(
    setup, from_mps, mass, grade
):
    ground_n = 10_140e3 * 9.81 * grade
    to_mps, time_s, _ = cross(setup.layout.consists[1], mass, 1.0, ground_n, 250.0, from_mps, 70 * KMH)
    against_n = mass * (105_000 + ground_n) + 400 * (250 / time_s) ** 2
    work_j = mass * 10_140e3 * 1.04 * (to_mps**2 - from_mps**2) / 2 + 250 * against_n
    assert work_j == pytest.approx(8900e3 * time_s, rel=0.01)


def test_a_notch_limit_holds_only_on_its_stretch(short, setup):
    corridor, train = short.root, short.root.train_types["empty"]
    weak = replace(train, stretches=(Stretch(0, 6000, replace(train.traction, max_power_w=5e5)),))
    limited = setup_of(Network([replace(corridor, train_types={**corridor.train_types, "empty": weak})]))
    marks_m, lost_s = [6000, 10_000, 20_000], 0
    for sign, layout in ((1, limited.layout), (-1, setup.layout)):
        nodes = layout.nodes[: layout.ways["last_node"][0]]
        lost_s += sign * np.interp(marks_m, nodes["at_m"], nodes["nominal_s"])
    assert lost_s[0] > 5 * MINUTE
    assert lost_s[2] == pytest.approx(lost_s[1])


def test_a_seed_gives_the_same_run_every_time_and_another_seed_does_not(setup, fast):
    assert Recorder(setup).events == fast.events
    assert Recorder(setup, seed=2, days=1).of(Position)[:200] != fast.of(Position)[:200]


def test_a_level_adds_and_saves_what_the_railways_own_table_says(short):
    truth = {"saving": [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 20], "time_scale": 0.5}
    setup = replace(setup_of(short, BUSY, cruise_control=truth, slower_pct=0, other_lines_pct=0), stands=())
    fast, slow = (Recorder(setup, mto, MEAN_SEED, days=1).passages[:2] for mto in (0.5, 10))
    driving_s, fuel_l = (
        sum(getattr(p, name) for p in slow) / sum(getattr(p, name) for p in fast)
        for name in ("driving_s", "fuel_l")
    )
    # A little less than the table: the driver starts and stops the train.
    assert 1.04 < driving_s < 1.05
    assert 0.8 < fuel_l < 0.82
    assert sum(p.fastest_l for p in slow) == pytest.approx(sum(p.fuel_l for p in fast))


def test_slow_trains_meet_the_same_restrictions_and_stops(setup, fast):
    def stops(run):
        return sorted(sorted({round(p.km / 5) for p in trip if not p.speed_kmh}) for trip in run.trips()[:8])

    slow = Recorder(setup, 10)
    assert slow.of(Restriction) == fast.of(Restriction)
    assert stops(slow) == stops(fast)


@pytest.mark.slow
def test_the_advisor_accepts_every_event_and_counts_the_stops(setup, fast):
    advisor = Advisor(setup.network)
    steps = [advisor.apply(parse_event(event_bytes(event))) for event in fast.events]
    # Events are dated to the second, so two may share a time.
    assert sum(step.outcome != "accepted" for step in steps) < 0.002 * len(steps)
    stops = fast.world.board["stops"][0]
    assert sum(run.stops for step in steps for _, run in step.runs) == pytest.approx(stops, rel=0.25)
    assert stops > 10


def test_trains_run_loaded_from_each_terminal_to_the_port_and_empty_back(short):
    trips = Recorder(setup_of(short, BUSY, terminals_km=(45, 20, 12))).trips()
    assert {(t[0].train_type, t[0].direction, round(t[0].km), round(t[-1].km)) for t in trips} == {
        each for km in (45, 20, 12) for each in [("loaded", "to_port", km, 0), ("empty", "from_port", 0, km)]
    }


def test_devices_report_unevenly_and_seldom_at_rest(fast):
    pairs = [pair for trip in fast.trips() for pair in pairwise(trip)]
    moving_s = [(b.time - a.time).total_seconds() for a, b in pairs if a.speed_kmh > 20 < b.speed_kmh]
    assert np.percentile(moving_s, 10) < 55 < 90 < np.percentile(moving_s, 90)
    assert {b.time - a.time for a, b in pairs if a.speed_kmh == 0 == b.speed_kmh} == {timedelta(seconds=150)}


def test_some_trains_never_say_that_they_arrived_and_stand_at_the_gate(fast):
    inbound = [trip for trip in fast.trips() if trip[0].direction == "to_port"]
    silent = [trip for trip in inbound if not trip[-1].arrived]
    assert 0 < len(silent) < len(inbound) / 2
    assert max(sum(p.km < 0.1 for p in trip) for trip in silent) > 5


def test_some_fixes_are_wild_and_some_are_missing(short):
    faulty = Recorder(setup_of(short, replace(BUSY, wild_share=0.01, gap_share=0.01)))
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
    assert 0.015 < max(abs(mass - 1) for mass in masses) < 0.11


def test_no_train_passes_a_limit_before_its_tail_has_left(fast):
    lifted = {each.restriction_id: each.time for each in fast.of(Restriction) if each.lifted}
    limits = [(24, 26, 40, START, START + timedelta(days=9))] + [
        (each.from_km, each.to_km, each.speed_kmh, each.time, lifted.get(each.restriction_id, each.time))
        for each in fast.of(Restriction)
        if not each.lifted
    ]
    over_kmh = [
        position.speed_kmh - kmh
        for from_km, to_km, kmh, from_time, to_time in limits
        for position in fast.of(Position)
        for tail_km in [position.km + (1.43 if position.direction == "to_port" else -1.43)]
        if from_km + 0.05 < max(position.km, tail_km) and min(position.km, tail_km) < to_km - 0.05
        if from_time + timedelta(minutes=10) < position.time <= to_time
    ]
    assert len(over_kmh) > 200
    assert max(over_kmh) < 0.5
    assert {each.time.time() for each in fast.of(Restriction)} == {START.time()}


def test_some_of_the_ports_trains_come_by_other_lines(short):
    board = world_after(setup_of(short, BUSY, other_lines_pct=40), 60).board[0]
    assert board["deliveries"] / board["intakes"] == pytest.approx(0.6, abs=0.06)


def test_a_port_may_report_only_its_count(short, fast):
    plain = Recorder(setup_of(short, replace(BUSY, port_reports_queue=False)))
    full = fast.of(PortSaturation)
    assert max(report.waiting for report in full) >= 1
    assert all(report.next_intake_at >= report.time for report in full)
    assert max(b.time - a.time for a, b in pairwise(full)) <= timedelta(hours=1, seconds=1)
    assert plain.of(PortSaturation) == [
        report.model_copy(update={"waiting": None, "next_intake_at": None}) for report in full
    ]


@pytest.mark.parametrize("outage_pct", [0, 20])
def test_a_port_that_always_has_a_queue_works_at_its_rate_less_its_outages(short, outage_pct):
    port = {"port": {"outage_pct": outage_pct, "outage_h": 1}}
    world = world_after(
        setup_of(short, replace(BUSY, demand=3), terminal=port), 303, seed=MEAN_SEED, from_day=3
    )
    terminal, board = world.terminals[0], world.board[0]
    assert board["intakes"] / 300 == pytest.approx(12 * (1 - outage_pct / 100), rel=0.02)
    assert terminal["idle_s"] == 0
    # Little's law: those in the port are those that wait, and three for the six hours that each stays.
    waiting = board["queue_s"] / board["deliveries"] * board["intakes"] / 300 / DAY
    assert terminal["train_s"] / 300 / DAY == pytest.approx(waiting + 3, rel=0.04)


def test_a_train_that_queues_burns_idle_fuel(short):
    """One train alone drives the same first round trip whether or not the port then keeps it waiting."""

    def first_delivery(outage_pct):
        truth = {"terminal": {"port": {"outage_pct": outage_pct, "outage_h": 1}}, "other_lines_pct": 0}
        railway = railway_of(setup_of(short, replace(BUSY, demand=0.01), **truth), MEAN_SEED)
        railway.count(-DAY, 9 * DAY)
        while not railway.world.board["deliveries"]:
            railway.run_until(railway.elapsed_s + HOUR)
        return railway.world.board[0]

    prompt, kept = first_delivery(0), first_delivery(50)
    assert prompt["queue_s"] == 0 < kept["queue_s"]
    assert kept["fuel_l"] - prompt["fuel_l"] == pytest.approx(32 * kept["queue_s"] / HOUR)


def test_a_port_beyond_the_corridor_gets_a_train_that_much_later(short):
    network = with_settings(short, {"port_beyond_h": 5})
    run = Recorder(setup_of(network, BUSY, other_lines_pct=0, never_arrive_pct=0), days=2)
    at_the_end = next(p.time for p in run.of(Position) if p.arrived and p.direction == "to_port")
    counted = next(report.time for report in run.of(PortSaturation) if report.trains)
    assert (counted - at_the_end).total_seconds() / HOUR == pytest.approx(5, abs=1.5)


def test_the_season_brings_a_busy_spell_and_a_quiet_one(short):
    railway, intakes = railway_of(setup_of(short, SCENARIOS["season"])), []
    for day in range(1, 32, 6):
        railway.run_until(day * DAY)
        intakes.append(railway.world.terminals["intakes"][0])
    assert np.diff(intakes).min() < 0.85 * np.diff(intakes).max()


class ByHand(Recorder):
    """The rule, written out over the port's events: a second implementation."""

    def __init__(self, setup, rule, reading, **flags):
        self._rule, self._reading, self._period = rule, reading, None
        self._every_h = setup.network.root.config.decide_every_h
        self._applied = self._chosen = False
        self._keyed_s, self.switches = 0, 0
        super().__init__(setup, **flags)

    def hear(self, event):
        if not isinstance(event, PortSaturation):
            return
        now_s = (event.time - START).total_seconds()
        if self._every_h:
            before, self._period = self._period, now_s // (self._every_h * HOUR)
            if before == self._period:
                return
        slow = self._reading(event) > (self._rule.fast_below if self._chosen else self._rule.slow_above)
        if slow != self._chosen:
            if now_s >= self._keyed_s:
                self._applied, self._keyed_s = self._chosen, now_s + 10 * MINUTE
            self._chosen, self.switches = slow, self.switches + 1

    def level(self, train_id, row, now_s):
        slow = self._chosen if now_s >= self._keyed_s else self._applied
        return (self._rule.slow if slow else self._rule.fast)[row]


@pytest.mark.parametrize("every_h", [None, 8])
@pytest.mark.parametrize("gauge", [Gauge.SATURATION, Gauge.BACKLOG])
def test_a_compiled_rule_does_what_it_would_do_knowing_only_the_events(short, gauge, every_h):
    setup = setup_of(with_settings(short, {"decide_every_h": every_h}), SCENARIOS["congested"])
    rule, reading = manual_rule(setup, 75), lambda e: 100 * e.trains / e.ideal_trains
    if gauge == Gauge.BACKLOG:
        rule = Rule(dict.fromkeys(setup.rows, 2), dict.fromkeys(setup.rows, 8), gauge, 1.5, 0.5)
        reading = lambda e: e.waiting + (e.next_intake_at - e.time) / timedelta(hours=2)  # noqa: E731
    by_hand = ByHand(setup, rule, reading, seed=MEAN_SEED, days=8)
    compiled = world_after(setup, 8, rule, MEAN_SEED)
    assert compiled.terminals["switches"][0] == by_hand.switches > 2
    assert compiled.board["fuel_l"] == pytest.approx(by_hand.world.board["fuel_l"], rel=1e-4)
