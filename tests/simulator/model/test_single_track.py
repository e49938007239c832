"""Trains that meet, on lines and networks that are invented here."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import timedelta
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mto_advisor.contract.config import JoinsConfig, TerminalConfig
from mto_advisor.contract.events import PlannedWait, PortSaturation, Position, Restriction
from mto_advisor.railway.corridor import Loop
from mto_advisor.railway.network import Network
from mto_advisor.simulator.model.control import Rule
from mto_advisor.simulator.model.kernel.records import Phase
from mto_advisor.simulator.model.railway import Fleet
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.railways import read_setup
from mto_advisor.units import DAY, MINUTE
from tests.simulator.runs import BUSY, START, Recorder, railway_of, setup_of, world_after

# So that no plan has to be made for each invented line.
OWN_TABLE = {"saving": [0, 2, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
LOOPS_M = [(9000, 11_000), (21_000, 23_000), (33_000, 35_000)]


def line(short, loops_m=LOOPS_M, **settings):
    loops = None if loops_m is None else tuple(Loop(f"L{n}", *ends) for n, ends in enumerate(loops_m, 1))
    return replace(short.root, config=short.root.config.model_copy(update=settings), loops=loops)


@st.composite
def loop_tables(draw):
    """From none at all to double track. The trains are 1,430 m long, so many loops are too short."""
    ends_m = sorted(draw(st.sets(st.integers(0, 90).map(lambda n: 500.0 * n), max_size=12)))
    return draw(st.sampled_from([list(zip(ends_m[::2], ends_m[1::2], strict=False))] * 5 + [None]))


def occupied(setup, world):
    """Yield each train, a corridor, and the positions on it between its tail and its head."""
    layout = setup.layout
    for index in np.flatnonzero(world.trains["phase"] == Phase.ON_LINE):
        train = world.trains[index]
        way, head_m, start_m = layout.way_list[train["way"]], layout.nodes["at_m"][train["node"]], 0
        for name, from_m, to_m in way.passages:
            ends_m = np.clip([head_m - 1430 - start_m, head_m - start_m], 0, abs(to_m - from_m))
            if ends_m[1] > ends_m[0]:
                yield index, way.direction, name, *sorted(from_m + np.sign(to_m - from_m) * ends_m)
            start_m += abs(to_m - from_m)


@settings(max_examples=40)
@given(
    st.lists(loop_tables(), min_size=3, max_size=3),
    st.lists(st.integers(2, 45), min_size=3, max_size=3),
    st.booleans(),
    st.booleans(),
    st.integers(5, 40),
    st.integers(1, 1000),
)
def test_trains_never_deadlock_and_never_share_a_single_stretch(
    short, loops, places_km, branch_of_a_branch, looks_ahead, trains, seed
):
    """Up to 40 trains crowd 135 km, with junctions and a terminal in, between and beside loops."""
    pit = TerminalConfig(id="pit", km=places_km[2], service_min=20)
    network = Network(
        [
            line(short, loops[0], port_service_min=15, terminal=(pit,) if places_km[2] > 5 else ()),
            line(short, loops[1], id="a", joins=JoinsConfig(corridor="short", km=places_km[0])),
            line(
                short,
                loops[2],
                id="b",
                joins=JoinsConfig(corridor="a" if branch_of_a_branch else "short", km=places_km[1]),
            ),
        ]
    )
    dispatcher = {"looks_ahead": looks_ahead, "loaded_weight": 5, "irregular_pct": 100}
    setup = setup_of(
        network, cruise_control=OWN_TABLE, dispatcher=dispatcher, loading_h=0.5, crew_change_km=20
    )
    away_s = np.full(len(setup.layout.terminals), trains * 15 * MINUTE / 0.9 - 45 * MINUTE)
    railway = railway_of(setup, seed, Fleet(away_s, np.zeros(6), None, None, DAY, trains))
    railway.hand_over(Rule(dict.fromkeys(setup.rows, seed % 10 + 1)))
    for step in range(1, 60):
        railway.run_until(step * 23 * MINUTE)
        for one, other in combinations(occupied(setup, railway.world), 2):
            low_m = max(one[3], other[3])
            high_m = min(one[4], other[4])
            table = network.corridors[one[2]].loops
            if one[2] == other[2] and low_m < high_m - 1 and table is not None:
                assert one[1] != other[1]
                assert any(loop.low_m - 1 <= low_m and high_m <= loop.high_m + 1 for loop in table)
    # Every train that is out on the second day gets home.
    out = railway.world.trains[["trip", "phase"]].copy()
    railway.run_until(30 * DAY)
    now = railway.world.trains
    assert ((now["trip"] != out["trip"]) | (now["phase"] == Phase.LAID_UP)).all()


@pytest.fixture(scope="module")
def setup(short):
    truth = {"cruise_control": OWN_TABLE, "dispatcher": {"announces_meets": True}, "maintenance_min": 180}
    return replace(setup_of(Network([line(short, port_service_min=60)]), BUSY, **truth), stands=())


@pytest.fixture(scope="module")
def run(setup):
    return Recorder(setup, days=12)


def test_the_meets_are_as_many_as_the_traffic_brings(setup):
    """A trip passes the opposing trains that are on the line as it starts, and those that start meanwhile."""
    world = world_after(setup, 200, from_day=2)
    board, on_the_line = world.board[0], []
    railway = railway_of(setup)
    for step in range(100, 2000):
        railway.run_until(step * 37 * MINUTE)
        trains = railway.world.trains
        on_the_line.append(((trains["phase"] == Phase.ON_LINE) & (trains["fixes"] > 0)).sum())
    # Less than that, since no train starts into a stretch that an opposing one is about to leave.
    assert 0.6 < 2 * board["meets"] / board["trips"] / np.mean(on_the_line) < 1
    assert 0.5 < board["meet_waits"] / board["meets"] < 1.1


def test_trains_stand_only_at_the_ends_of_loops_and_of_the_line(run):
    places = {(p.direction, round(p.km)) for p in run.of(Position) if not p.speed_kmh and 1 < p.km < 44}
    assert places == {("to_port", km) for km in (9, 21, 33)} | {("from_port", km) for km in (11, 23, 35)}


def test_a_run_that_nobody_hears_is_the_very_same(setup, run):
    deaf = world_after(setup, 12)
    for figure in ("fuel_l", "intakes", "meets", "meet_wait_s"):
        assert deaf.board[figure] == run.world.board[figure]


def test_the_dispatcher_favours_loaded_trains(setup):
    def inbound_share(**dispatcher):
        traffic = setup.traffic.model_copy(
            update={"dispatcher": setup.traffic.dispatcher.model_copy(update=dispatcher)}
        )
        stops = world_after(replace(setup, traffic=traffic), 100).row_tallies["stops"]
        return (
            sum(n for n, row in zip(stops, setup.rows, strict=True) if row.direction == "to_port")
            / stops.sum()
        )

    assert inbound_share(loaded_weight=5) < inbound_share(looks_ahead=False) - 0.05


def test_no_train_passes_a_planned_wait_that_still_holds(run):
    holding, kept, notice = {}, 0, []
    for event in run.events:
        if isinstance(event, PlannedWait):
            key = event.train_id, event.km
            notice += [event.until - event.time] if event.until and key not in holding else []
            holding[key] = event.until
        elif isinstance(event, Position):
            sign = -1 if event.direction == "to_port" else 1
            for key in [
                key for key in holding if key[0] == event.train_id and sign * (event.km - key[1]) > 0.1
            ]:
                until = holding.pop(key)
                assert until is None or until <= event.time
                kept += 1
    assert kept > 50
    assert np.median(notice) > timedelta(minutes=10)


def test_no_train_is_on_a_stretch_during_its_maintenance_window(setup):
    run = Recorder(replace(setup, scenario=replace(BUSY, report_s=5 * MINUTE)), days=40)
    windows = [each for each in run.of(Restriction) if each.speed_kmh == 0]
    assert len(windows) >= 2
    for window in windows:
        assert window.starts_at - window.time >= timedelta(hours=3)
        assert window.ends_at - window.starts_at == timedelta(hours=3)
        during = [
            p for p in run.of(Position) if window.starts_at + timedelta(minutes=5) < p.time < window.ends_at
        ]
        assert during
        assert not [p for p in during if window.from_km < p.km < window.to_km]


def test_slowing_costs_the_train_that_is_waited_for_and_not_the_one_that_waits(setup):
    """Each of several trains alone is slowed on its way to one loop, and we see when it then leaves it."""
    base = Recorder(setup, days=4)
    waits, waited_for = [], []
    for trip in base.trips():
        beyond = next((p for p in trip if p.direction == "from_port" and p.km > 12), None)
        stood = [p.time for p in trip if 10 < p.km < 12 and not p.speed_kmh]
        if beyond and (not stood or stood[-1] - stood[0] > timedelta(minutes=4)):
            (waits if stood else waited_for).append(trip)

    def delay_s(trip):
        from_s = (trip[0].time - START).total_seconds()

        def level(train_id, row, now_s):
            return 10 if train_id == trip[0].train_id and from_s <= now_s < from_s + 10 * MINUTE else 0.5

        def passes_s(run):
            own = [p for p in run.of(Position) if p.train_id == trip[0].train_id and p.time >= trip[0].time][
                :200
            ]
            own = own[: next(n for n, p in enumerate(own) if p.km > 16) + 1]
            return np.interp(
                15, np.maximum.accumulate([p.km for p in own]), [p.time.timestamp() for p in own]
            )

        return passes_s(Recorder(setup, level, days=from_s / DAY + 0.2)) - passes_s(base)

    assert np.median(np.abs([delay_s(trip) for trip in waits[:3]])) < 5
    assert np.median([delay_s(trip) for trip in waited_for[:3]]) > 30


def test_a_full_gate_holds_trains_in_the_loops(short):
    port = {"port": {"gate_tracks": 1}}
    run = Recorder(
        setup_of(Network([line(short)]), replace(BUSY, demand=2), terminal=port, other_lines_pct=0)
    )
    assert max(report.waiting for report in run.of(PortSaturation)) == 1
    stood = defaultdict(list)
    for number, trip in enumerate(run.trips()):
        stood[number] = [
            p.time for p in trip if p.direction == "to_port" and round(p.km) == 9 and not p.speed_kmh
        ]
    assert max(times[-1] - times[0] for times in stood.values() if times) > timedelta(hours=1)


@pytest.mark.slow
def test_on_the_network_each_product_runs_between_its_own_terminals_under_one_id():
    setup = read_setup("network", replace(SCENARIOS["normal"], wild_share=0))
    run = Recorder(setup, 10, days=15)
    trips = [trip for trip in run.trips() if trip[0].direction == "to_port"]
    ways = {
        (t[0].train_type, *dict.fromkeys(p.corridor for p in t), round(t[0].km), round(t[-1].km))
        for t in trips
    }
    assert ways == {("grain_loaded", "north", "trunk", 160, 0), ("ore_loaded", "south", "trunk", 110, 0)}
    assert Counter(trip[0].cruise_control for trip in trips)[True] / len(trips) == pytest.approx(
        0.6, abs=0.05
    )
    saves = {p.fastest_l > p.fuel_l for p in run.passages}
    assert saves == {True, False}
    queues = {(r.corridor, r.terminal) for r in run.of(PortSaturation) if r.waiting}
    assert queues == {("trunk", "grain"), ("trunk", "ore"), ("north", "silo"), ("south", "mine")}


def test_the_user_may_choose_the_types_that_run():
    flow = {"loaded": "ore_loaded", "empty": "grain_empty"}
    setup = read_setup("network", SCENARIOS["normal"], truth={"flow": [flow], "cruise_control": OWN_TABLE})
    [only] = setup.flows
    assert (only.loads_at.id, only.unloads_at.id, only.loaded, only.empty) == ("silo", "ore", *flow.values())
    assert world_after(setup, 5).board["trips"][0] > 20
