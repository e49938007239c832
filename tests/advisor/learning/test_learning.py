"""What trains teach: their own pace, standing by place, the ranges, and the fuel counters."""

import random

import pytest

from mto_advisor.errors import EventError
from tests.advisor.harness import (
    HOUR,
    Harness,
    override,
    port,
    position,
    restriction,
    run_with_stands,
    setting,
    since_start,
)

FASTEST = {"policy": {"default_mto": 0.5}}


def left_s(advice):
    return since_start(advice.eta_section_exit) - since_start(advice.time)


def test_a_slow_train_is_expected_to_stay_slow():
    centre = Harness(edges=(0, 60), **FASTEST)
    centre.drive(0, 0, 45, speed_kmh=54)
    advice = centre.trains["T1"]
    really_s = 15_000 / 15
    assert abs(left_s(advice) - really_s) < 0.6 * abs(advice.options[0].time_s - really_s)


def test_a_crawl_into_a_yard_does_not_slow_the_rest_of_the_trip():
    centre = Harness(edges=(0, 60), **FASTEST)
    now = centre.drive(0, 0, 10)
    now = centre.drive(now, 10, 13, speed_kmh=10)
    centre.drive(now, 13, 20)
    assert centre.trains["T1"].expected_delay_s < 30


def test_a_train_that_crawls_on_and_on_is_expected_late():
    centre = Harness(edges=(0, 60), **FASTEST)
    centre.drive(0, 0, 20, speed_kmh=15)
    assert left_s(centre.trains["T1"]) > 2 * 40_000 / 20


def test_a_train_parked_for_hours_does_not_delay_the_next():
    centre = Harness(policy={"trip_gap_h": 12})
    now = run_with_stands(centre, 0, [8 * HOUR])
    assert centre.runs[-1][1].standing_s == 8 * HOUR
    assert centre.advise(now, 20, train="next").expected_delay_s <= 15 * 60


@pytest.mark.parametrize("change", ["ends behind", "starts behind"])
def test_a_restriction_that_came_or_went_is_not_delay(change):
    """The train keeps to 36 km/h wherever it must, and to 72 elsewhere."""
    centre = Harness(**FASTEST)
    if change == "ends behind":
        centre.send(restriction(0, 0, 30, 36, ends_at=1500))
        now = centre.drive(centre.drive(0, 19, 30, speed_kmh=36) + 85, 31, 41)
    else:
        centre.send(restriction(0, 21, 27, 20, starts_at=700, ends_at=1100))
        now = centre.drive(0, 19, 41)
    assert len(centre.runs) == 1
    assert centre.advise(now + 600, 20, train="next").expected_delay_s < 10


@pytest.mark.slow
def test_eight_arrivals_in_ten_fall_within_the_range():
    rng, centre, now, within = random.Random(4), Harness(**FASTEST), 0, []
    for number in range(160):
        first = centre.advise(now, 20, train=f"T{number}")
        stand_s, speed = rng.choice([0, rng.expovariate(1 / 500)]), rng.uniform(60, 72)
        exit_s = now + 20 * HOUR / speed + stand_s
        centre.send(
            position(now + 8 * HOUR / speed, 28, 0, f"T{number}"),
            position(now + 8 * HOUR / speed + stand_s + 1e-3, 28, 0, f"T{number}"),
            position(exit_s - 10 * HOUR / speed, 30, speed, f"T{number}"),
            position(exit_s, 40, speed, f"T{number}"),
        )
        assert first.eta_section_exit_early <= first.eta_section_exit <= first.eta_section_exit_late
        within.append(
            since_start(first.eta_section_exit_early) <= exit_s <= since_start(first.eta_section_exit_late)
        )
        now = exit_s + 60
    assert 0.7 <= sum(within[40:]) / 120 <= 0.92


def test_each_eta_is_scored_against_the_arrival():
    centre = Harness(**FASTEST)
    first = centre.advise(0, 20)
    score = centre.send(position(1100, 40, 65)).scores[0]
    assert (score.target, score.lead_s) == ("section_exit", pytest.approx(1100))
    assert score.error_s == pytest.approx(1100 - since_start(first.eta_section_exit), abs=1)


def saved_l(*events):
    centre = Harness()
    centre.send(port(0, 100), *events)
    return centre.sections["s2"].saving_today_l


def run(apart_km=1, speed_kmh=72):
    return [position((km - 18) * HOUR / speed_kmh, km, speed_kmh) for km in range(18, 43, apart_km)]


def test_a_setting_earns_nothing_for_a_run_that_ended_before_it():
    assert saved_l(setting(0, 0.5), setting(1500, 10), *run()) == 0
    assert saved_l(setting(0, 10), *run()) > 0


def test_a_neighbours_level_earns_nothing_between_sparse_positions():
    assert saved_l(setting(0, 0.5), setting(0, 10, "s1"), setting(0, 10, "s3"), *run(apart_km=8)) == 0


def test_a_run_without_the_cruise_control_saves_nothing():
    assert saved_l(setting(0, 10), *run(speed_kmh=15)) == 0


@pytest.mark.parametrize("make", [setting, override])
def test_a_decision_for_a_type_that_is_not_configured_changes_nothing(make):
    centre = Harness()
    centre.send(port(0, 100))
    before = centre.stored()
    with pytest.raises(EventError, match="'grian' is not configured"):
        centre.send(make(1, 3, train_type="grian"))
    assert centre.stored() == before


def test_a_decision_never_moves_the_clock():
    centre = Harness()
    centre.send(override(400 * 24 * HOUR, 3), position(0, 25), setting(HOUR, 3))
    assert centre.advisor.clock_s == centre.trains["T1"].position_time.timestamp()


def metered(counter):
    """Return a type's litres after twelve runs, over those before. `counter` reads the planned litres."""
    centre = Harness(**FASTEST)
    centre.send(port(0, 10), setting(0, 0.5))
    planned_l = centre.advise(0, 20, train="probe").options[0].fuel_l
    for number in range(12):
        for km in range(19, 42):
            reading_l = counter(number, km, 500 + planned_l * (km - 19) / 20)
            centre.send(
                position(1200 * number + 50 * (km - 19), km, train=f"T{number}", fuel_used_l=reading_l)
            )
    return centre.advise(15_000, 20, train="next").options[0].fuel_l / planned_l


@pytest.mark.slow
@pytest.mark.parametrize(
    "counter",
    [
        lambda number, km, litres: 1.3 * litres,
        lambda number, km, litres: 1.3 * litres - 600 * (number % 3 == 0 and km > 30),
        lambda number, km, litres: None if km % 2 else 1.3 * litres,
    ],
    ids=["sound", "reset", "now and then"],
)
def test_fuel_counters_correct_a_types_litres(counter):
    assert metered(counter) == pytest.approx(1.3, abs=0.08)


def test_a_counter_that_never_moves_corrects_nothing():
    assert metered(lambda *_: 500) == 1
