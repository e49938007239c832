"""What a level really adds and saves, and for which trains."""

import random

import pytest

from tests.advisor.harness import HOUR, Harness, override, port, position, setting


def saving_pct(row):
    return 100 * row.saving_l / (row.fuel_l + row.saving_l)


def after_runs(added, saved_pct):
    """Trains run s2 under levels drawn at random. Each adds this share of its time, and saves this."""
    rng, centre, now = random.Random(1), Harness(), 0
    for number in range(120):
        mto = rng.choice([0.5, 1, 3, 6, 10])
        takes_s = 1005 * (1 + added * (mto > 0.5) * mto / 100) * rng.gauss(1, 0.005)
        burns_l = 120 * (1 - saved_pct(mto) / 100) * rng.gauss(1, 0.005)
        centre.send(setting(now, mto))
        for step in range(-1, 12):
            fields = {"train": f"T{number}", "fuel_used_l": 100 + burns_l * step / 10}
            centre.send(position(now + 200 + takes_s * step / 10, 20 + 2 * step, 72_000 / takes_s, **fields))
        now += 7 * HOUR
    centre.send(port(now, 10), override(now, 10))
    return centre.row()


@pytest.mark.slow
def test_a_row_says_what_its_level_really_adds_and_saves():
    row = after_runs(0.6, lambda mto: 0.8 * mto * (mto > 0.5))
    assert row.added_time_s == pytest.approx(0.6 * 100.5, rel=0.1)
    assert saving_pct(row) == pytest.approx(8, rel=0.1)


@pytest.mark.slow
def test_a_cruise_control_that_saves_a_third_of_the_plans_is_credited_with_just_that():
    row = after_runs(1.0, lambda mto: 0.3 * mto * (mto > 0.5))
    assert saving_pct(row) == pytest.approx(3, rel=0.1)


def test_the_railways_own_savings_replace_the_plans_and_the_times_stay():
    own, planned = Harness(saving_pct={"grain": (0, 0, 3, 3, 6, 6, 6, 6, 8, 8, 8)}), Harness()
    for centre in (own, planned):
        centre.send(port(0, 100), position(0, 20))
    options = own.trains["T1"].options
    assert [100 * (1 - each.fuel_l / options[0].fuel_l) for each in options] == pytest.approx(
        [0, 0, 3, 3, 6, 6, 6, 6, 8, 8, 8], abs=0.1
    )
    assert [each.time_s for each in options] == [each.time_s for each in planned.trains["T1"].options]
    assert (own.row().mto, saving_pct(own.row())) == (7, pytest.approx(6, abs=0.1))
    own.drive(50, 21, 41)
    assert own.runs[0][1].saved_l == pytest.approx(0.06 * options[0].fuel_l, rel=0.02)


def saved_today_l(says, **options):
    centre = Harness(**options)
    centre.send(port(0, 100), setting(0, 10))
    centre.drive(0, 19, 30, speed_kmh=66, **says)
    trains, flags = centre.row().trains, centre.trains["T1"].flags
    centre.drive(655, 31, 41, speed_kmh=66, **says)
    return centre.sections["s2"].saving_today_l, trains, flags


def test_a_train_without_cruise_control_counts_in_no_row_and_no_saving():
    whole_l, *_ = saved_today_l({})
    assert whole_l > 0
    assert saved_today_l({"cruise_control": False}) == (0, 0, ("no_cruise_control",))
    assert saved_today_l({}, cruise_control_pct=60) == (pytest.approx(0.6 * whole_l, abs=0.1), 1, ())
    assert saved_today_l({"cruise_control": True}, cruise_control_pct=60) == (whole_l, 1, ())


def test_a_train_that_was_slower_than_its_level_anyway_saves_nothing():
    centre = Harness()
    centre.send(port(0, 100), setting(0, 10))
    centre.drive(0, 19, 41, speed_kmh=40)
    assert (centre.runs[0][1].slower_anyway, centre.sections["s2"].saving_today_l) == (True, 0)


@pytest.mark.slow
@pytest.mark.parametrize("follows", [True, False])
def test_an_eta_goes_by_the_advice_only_where_trains_are_seen_to_follow_it(follows):
    centre, now = Harness(edges=(0, 50, 60)), 0
    for number in range(8):
        for km in range(0, 53, 2):
            mto = 10 if km // 10 % 2 else 0.5
            centre.send(position(now, km, train=f"T{number}"), override(now, mto))
            now += 100 * (1.1 if follows and mto == 10 else 1)
        now += 7 * HOUR
    etas = []
    for mto in (0.5, 10):
        centre.send(override(now + mto, mto))
        etas.append(centre.advise(now + 20 + mto, 10, 72, f"at {mto}").eta_section_exit.timestamp() - mto)
    assert etas[1] - etas[0] == pytest.approx(0.1 * 40 * 50 * follows, abs=30)
