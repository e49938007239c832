"""Single track on the harness's line, where a train takes 50 s for each km."""

import random
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mto_advisor.advisor.forecast.kernel import records as kinds
from mto_advisor.advisor.forecast.traffic import TrafficForecast
from mto_advisor.advisor.state.store import NetworkState
from tests.advisor.harness import HOUR, START, Harness, codes, event, position, restriction, since_start

LOOPS = [(9, 11), (29, 31), (49, 51)]
OUT = {"direction": "from_port"}


def single(price_l_per_h=None, **options):
    options = {"loops_km": LOOPS, "policy": {"default_mto": 0.5}, **options}
    return Harness(time_price_l_per_h=price_l_per_h, **options)


def planned_wait(seconds, km, until, train="T1", **fields):
    return event("planned_wait", seconds, train_id=train, km=km, until=until, **fields)


def test_a_train_waits_in_the_loop_until_the_opposing_train_has_cleared_the_stretch():
    centre = single()
    centre.send(position(0, 48, train="out", **OUT))
    advice = centre.advise(0, 24)
    (wait,) = advice.waits
    assert (wait.cause, wait.place, wait.km, wait.other_train_id, wait.chance) == ("meet", "L2", 31, "out", 1)
    # The other's head is at the loop after 17 km, and this one has 18 km from there to the next.
    assert since_start(wait.until) == pytest.approx(17 * 50, abs=20)
    alone = single().advise(0, 24)
    assert (alone.waits, since_start(alone.eta_section_exit)) == ((), pytest.approx(16 * 50, abs=10))
    assert 0 < since_start(advice.eta_section_exit) - (17 + 9) * 50 < 150  # its tail, and the start


def test_without_loops_trains_do_not_hold_each_other_up():
    centre = single(loops_km=None)
    centre.send(position(0, 48, train="out", **OUT))
    assert centre.advise(0, 24).waits == ()


@pytest.mark.parametrize("price_l_per_h", [None, 50_000])
def test_the_wait_is_slack_and_the_reason_names_it(price_l_per_h):
    centre = single(price_l_per_h)
    centre.send(position(0, 48, train="out", **OUT))
    advice = centre.advise(0, 21)
    assert (advice.mto, codes(advice)[-1]) == (10, "wait_ahead")
    assert advice.reasons[-1].text.startswith("It will wait about 7 min at L2 for out; MTO 10 saves")
    assert single(price_l_per_h).advise(0, 21).mto == 0.5


def test_a_train_that_another_waits_for_is_hurried():
    levels = []
    for others in ([], [position(0, 30, 0, "waiting")]):
        centre = single(400, edges=(0, 60))
        centre.send(position(0, 5, train="far", **OUT), *others)
        levels.append(centre.advise(0, 48, train="out", **OUT).mto)
    assert levels[1] < levels[0]


@pytest.mark.parametrize(("length_m", "loop"), [(1500, "L2"), (3000, "L1")])
def test_a_train_does_not_wait_in_a_loop_that_is_too_short_for_it(length_m, loop):
    centre = single(loops_km=[(7, 11), (29, 31), (49, 53)])
    centre.send(planned_wait(0, 40, HOUR, "out"), position(0, 48, train="out", **OUT))
    assert [wait.place for wait in centre.advise(0, 5, length_m=length_m).waits] == [loop]


def test_a_planned_wait_holds_until_it_is_replaced_or_lifted():
    centre = single(50_000, loops_km=None, port_service_min=60)
    centre.send(event("port_saturation", 0, saturation_pct=0, waiting=0), position(0, 21))
    free_s = since_start(centre.trains["T1"].eta_section_exit)
    centre.send(planned_wait(1, 30, HOUR), planned_wait(2, 30, 2 * HOUR))
    assert centre.send(planned_wait(1.5, 30, 5 * HOUR)).outcome == "outdated"
    advice = centre.trains["T1"]
    assert [(wait.cause, since_start(wait.until)) for wait in advice.waits] == [
        ("planned", pytest.approx(2 * HOUR, abs=1))
    ]
    assert 500 < since_start(advice.eta_section_exit) - 2 * HOUR < 600
    assert (advice.mto, centre.sections["s2"].inputs.restrictions) == (10, 0)
    centre.send(planned_wait(3, 30, None, lifted=True))
    assert (centre.trains["T1"].mto, since_start(centre.trains["T1"].eta_section_exit)) == (0.5, free_s)


def test_time_before_a_closure_is_free_and_time_after_it_is_not():
    centre = single(50_000, loops_km=None, port_service_min=60)
    centre.send(
        event("port_saturation", 0, saturation_pct=0, waiting=0), restriction(0, 42, 43, 0, ends_at=3 * HOUR)
    )
    before, after = centre.advise(0, 21), centre.advise(0, 44, train="past")
    assert (before.mto, codes(before)[-1], after.mto, centre.row().mto) == (10, "wait_ahead", 0.5, 10)
    assert [(wait.cause, wait.km) for wait in before.waits] == [("closure", 42)]


def meet(centre, start, waiting, sooner_s):
    """Two trains come to the stretch from km 31 to 49. One stands in its loop until the other is through."""
    ways = {"to_port": (27, 30.9, 1), "from_port": (53, 49.1, -1)}
    fixes = []
    for direction, (first_km, gate_km, sign) in ways.items():
        stands = direction == waiting
        at_gate_s = start + 600 - sooner_s * stands
        leaves_s = start + 600 + 18 * 50 + 60 if stands else at_gate_s
        for now in range(int(at_gate_s) - 180, int(leaves_s) + 1600, 60):
            km = gate_km + sign * (min(now - at_gate_s, 0) + max(now - leaves_s, 0)) / 50
            if min(first_km, 18) <= km <= 60:
                speed = 0 if at_gate_s < now <= leaves_s else 72
                fixes.append(position(now, km, speed, f"{direction}{start}", direction=direction))
    centre.send(*sorted(fixes, key=lambda fix: fix.time))


@pytest.mark.slow
@pytest.mark.parametrize("gives_way", ["to_port", "from_port"])
def test_who_gives_way_is_learnt_and_a_meet_is_not_learnt_as_a_stand(gives_way):
    centre = single(edges=(0, 20, 60))
    for number in range(25):
        meet(centre, number * 8 * HOUR, gives_way, sooner_s=200)
    now = 25 * 8 * HOUR
    alone = centre.advise(now, 21)
    assert alone.expected_delay_s < 120
    centre.send(position(now + 1, 21, arrived=True))
    centre = Harness(centre.stored(), loops_km=LOOPS, edges=(0, 20, 60), policy={"default_mto": 0.5})
    now += 8 * HOUR
    # The one that gives way comes two minutes sooner, so first come, first served would have the other wait.
    early_km = 2.4 if gives_way == "to_port" else -2.4
    centre.send(
        position(now, 25 + max(early_km, 0), train="to_port"),
        position(now, 55 + min(early_km, 0), train="from_port", **OUT),
    )
    centre.advise(now + 1, 25.02 + max(early_km, 0), train="to_port")
    other = "from_port" if gives_way == "to_port" else "to_port"
    assert [wait.other_train_id for wait in centre.trains[gives_way].waits][:1] == [other]


def crowded_forecast(seed):
    """Trains in and before the loops, with closures and planned waits, as the advisor stored them."""
    rng, centre = random.Random(seed), single(2000, port_service_min=30)
    for number in range(rng.randint(0, 2)):
        km, starts = rng.uniform(1, 57), rng.uniform(0, 3000)
        centre.send(
            restriction(
                0, km, km + 2, 0, f"R{number}", starts_at=starts, ends_at=starts + rng.uniform(0, 4000)
            )
        )
    for number in range(rng.randint(2, 9)):
        name, direction = f"T{number}", rng.choice(["to_port", "from_port"])
        km, length_m = rng.choice(LOOPS)[0] + rng.uniform(0.3, 1.7), rng.choice([500, 500, 2500])
        centre.send(planned_wait(0, rng.uniform(0, 60), rng.uniform(0, 5000), name))
        centre.send(
            position(
                0,
                km,
                rng.choice([0, 40, 72]),
                name,
                direction=direction,
                length_m=length_m,
                mass_t=3000 + 300 * number,
            )
        )
    return TrafficForecast(NetworkState(["c"], centre.advisor.snapshot()).scene)


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_in_no_future_do_opposing_trains_share_a_stretch_or_pass_a_closure_or_a_planned_wait_early(seed):
    forecast = crowded_forecast(seed)
    scene, times_s, held = forecast.scene, forecast.futures.times_s, []
    assert forecast.time_s == START.timestamp()
    for train in scene.trains[scene.trains["role"] < kinds.QUEUED]:
        entered = {}
        for at in range(train["first_point"], train["near_end"] + 1):
            point = scene.points[at]
            if point["kind"] == kinds.ENTER:
                entered[point["stretch"]] = times_s[at]
            elif point["kind"] == kinds.CLEAR:
                held.append((point["stretch"], train["inbound"], entered[point["stretch"]], times_s[at]))
    assert held
    for (stretch, way, from_s, to_s), (other, other_way, other_from_s, other_to_s) in combinations(held, 2):
        if stretch == other and way != other_way:
            assert np.all((to_s <= other_from_s) | (other_to_s <= from_s))
    for at in np.flatnonzero(np.isin(scene.points["kind"], (kinds.CLOSURE, kinds.PLANNED))):
        point = scene.points[at]
        assert np.all(
            (times_s[at] >= point["until_s"] - 1e-6) | (times_s[at] + point["extent_s"] < point["from_s"])
        )
    assert np.isfinite(times_s).all()


def test_a_train_waits_until_the_one_ahead_has_left_the_stretch():
    centre = single()
    centre.send(position(0, 33, train="ahead"))
    (wait, *_) = centre.advise(0, 25).waits
    assert (wait.place, wait.other_train_id) == ("L2", "ahead")
    assert since_start(wait.until) == pytest.approx(16 * 50, abs=30)


def test_a_train_waits_for_a_closure_in_the_loop_before_it():
    centre = single()
    centre.send(restriction(0, 40, 41, 0, ends_at=HOUR))
    assert [(wait.cause, wait.place, wait.km) for wait in centre.advise(0, 21).waits] == [
        ("closure", "L2", 31)
    ]


def test_time_is_dearer_where_trains_have_had_to_wait_for_each_other():
    levels = []
    for waiting in ("neither", "to_port"):
        centre = single(600, edges=(0, 20, 60))
        for number in range(3):
            meet(centre, number * 8 * HOUR, waiting, sooner_s=200)
        centre.send(position(24 * HOUR, 19))
        levels.append(centre.row().mto)
    assert levels[1] < levels[0]
