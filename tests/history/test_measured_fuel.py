"""Invented runs with a known saving, in which the slow levels go to the runs that burn most anyway."""

from datetime import date, timedelta

import numpy as np
import pytest

from mto_advisor.history.measured_fuel import MeasuredRun, measured_fuel

PLANNED_SAVING = {0.5: 0, 3: 0.05, 10: 0.12}
# A type's mass in t, litres per 1,000 t km, how far its plans are off, and its chances of each level.
TYPES = {"loaded": (12_000, 1.5, 1.15, [0.6, 0.3, 0.1]), "empty": (3_000, 4.0, 0.9, [0.1, 0.3, 0.6])}


def invented(seed, true_share, trains=120, noise=0.02):
    random = np.random.default_rng(seed)
    weather = random.normal(1, noise / 2, 15)
    for train in range(trains):
        kind, day = random.choice(list(TYPES)), train % 15
        mass_t, rate, off, chances = TYPES[kind]
        mass_t *= random.uniform(0.9, 1.1)
        own = random.normal(1, noise)
        for section in range(2):
            mto = random.choice(list(PLANNED_SAVING), p=chances)
            stops = random.poisson(3 if mto == 0.5 else 1)  # the rule base hurries a busy section
            fastest_l = rate * mass_t / 10
            saved_l = fastest_l * PLANNED_SAVING[mto]
            burnt_l = fastest_l * off * own * weather[day] - true_share * saved_l + stops * mass_t / 400
            yield MeasuredRun(
                *((section, kind), f"T{train}", date(2026, 3, 1) + timedelta(day), mto),
                *(burnt_l, fastest_l - saved_l, fastest_l, mass_t * 1000, 100_000, stops, 600 * stops),
            )


@pytest.mark.slow
@pytest.mark.parametrize("true_share", [0, 0.8])
def test_the_interval_holds_the_true_saving_19_times_in_20(true_share):
    found = [measured_fuel(list(invented(seed, true_share))).saved_per_estimated for seed in range(40)]
    assert sum(each.low < true_share < each.high for each in found) >= 35
    assert np.mean([each.mean for each in found]) == pytest.approx(true_share, abs=0.02)
    assert max(each.ci95 for each in found) < 0.2


def test_levels_are_compared_like_for_like_where_plain_means_mislead():
    runs = list(invented(1, true_share=1, noise=0))
    fast, _, slow = measured_fuel(runs).levels
    assert slow.recorded.low > fast.recorded.high
    fastest = sum(run.fastest_l for run in runs) / sum(run.mass_kg / 10_000 for run in runs)
    assert fast.like_for_like.mean - slow.like_for_like.mean == pytest.approx(0.12 * fastest)
    assert (fast.estimated, slow.estimated) == pytest.approx((fastest, 0.88 * fastest))


def test_nothing_is_claimed_where_each_group_kept_to_one_level():
    runs = [run for run in invented(1, 1) if (run.group[1], run.mto) in (("loaded", 0.5), ("empty", 10))]
    found = measured_fuel(runs)
    assert (found.compared, found.saved_per_estimated) == (0, None)
    assert [(bool(each.recorded), each.like_for_like) for each in found.levels] == [(True, None)] * 2


def test_nothing_is_claimed_where_the_level_cannot_be_told_from_the_mass():
    runs = [
        run._replace(mass_kg=9e6 if run.mto == 10 else 12e6)
        for run in invented(1, 1)
        if run.group[1] == "loaded" and run.mto != 3
    ]
    assert measured_fuel(runs).saved_per_estimated is None


@pytest.mark.parametrize("trains", [0, 1, 4])
def test_a_few_runs_give_no_figure(trains):
    found = measured_fuel(list(invented(1, 1, trains)))
    assert found.saved_per_estimated is None
    assert not any(each.recorded or each.like_for_like for each in found.levels)


def test_a_counter_that_skipped_changes_nothing():
    runs = list(invented(1, 1))
    spoilt = [runs[0]._replace(measured_l=litres) for litres in (0, 12, 1e9)]
    assert measured_fuel([*runs, *spoilt]) == measured_fuel(runs)._replace(implausible=3)
