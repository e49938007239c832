from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.portuguese_routes import ROUTES, driven_by_its_markers
from mto_advisor.importers import read_track, read_train
from mto_advisor.studies.manual_driving import annealing, genetic, rule
from mto_advisor.studies.manual_driving.problem import DrivingProblem, Target
from tests.studies.samples import CONSIST, FUEL, HELPER, HILLY, KWH, G, read_columns, write_track, write_train

METHODS = pytest.mark.parametrize("method", ["genetic", "annealing"])


def plan_command(folder, rows=HILLY, text=None, **changes):
    return "plan", "--track", write_track(folder, rows), "--train", write_train(folder, text, **changes)


def test_the_rule_on_the_level_is_the_closed_form_optimum(answer, tmp_path):
    # Constant forces: 0.38 m/s² under power, 0.02 coasting and 0.42 braking. With a constant resistance the
    # least energy loses least in the brakes, so it never holds: up to 18 m/s, coast to 6 m/s, brake.
    markers_m = np.cumsum([18**2 / 0.76, (18**2 - 6**2) / 0.04, 6**2 / 0.84])
    time_s = 18 / 0.38 + 12 / 0.02 + 6 / 0.42
    level = [(0, 0, 90, 0), (round(markers_m[2] / 1000, 5), 0, 90, 0)]
    command = plan_command(tmp_path, level, resistance_n=[20_000, 0, 0], max_wheel_power_kw=20_000)
    (option,) = answer(*command, "--method", "genetic", "--time", time_s)["options"]
    assert option["wheel_energy_kwh"] == pytest.approx(400e3 * markers_m[0] / KWH, rel=0.003)
    assert option["rule"]["coast_until_km"] == pytest.approx(markers_m[1] / 1000, abs=0.01)


def test_a_driver_who_follows_the_markers_stops_at_the_station_on_time(answer, tmp_path):
    rows = [(0, 2, 90, 0), (4, -7, 90, 0), (6, 3, 90, 0), (10, 0, 90, 0)]
    (option,) = answer(*plan_command(tmp_path, rows), "--method", "genetic", "--time", 600)["options"]
    power_m, hold_m, coast_m = (
        1000 * option["rule"][f"{name}_until_km"] for name in ("power", "hold", "coast")
    )
    position_m = speed_mps = time_s = work_j = cruise_mps = 0.0
    while speed_mps >= 0:
        resisting_n = (
            20_000
            + 50 * speed_mps**2
            + 1e3 * G * (2 if position_m < 4000 else -7 if position_m < 6000 else 3)
        )
        force_n = min(400e3, 3200e3 / max(speed_mps, 1))
        if position_m < power_m:
            cruise_mps = speed_mps
        elif position_m < hold_m:
            force_n *= speed_mps < cruise_mps
        else:
            force_n = -400e3 * (position_m > coast_m)
        speed_mps += (force_n - resisting_n) / 1e6 * 0.02
        position_m, time_s = position_m + speed_mps * 0.02, time_s + 0.02
        work_j += max(force_n, 0) * speed_mps * 0.02
    assert position_m == pytest.approx(10_000, abs=10)
    assert (time_s, work_j / KWH) == pytest.approx((600, option["wheel_energy_kwh"]), rel=0.005)


def test_the_genetic_search_does_as_well_as_trying_every_rule(tmp_path):
    problem = DrivingProblem(
        read_track(write_track(tmp_path, HILLY)), read_train(write_train(tmp_path)), 0, 14_000
    )
    cruises_mps, markers_m = (
        each.ravel() for each in np.meshgrid(np.linspace(15, 22.3, 60), problem.at_m[-140:])
    )
    times_s, work_j = problem.times_and_costs(rule.controls(problem, cruises_mps, markers_m))
    found = genetic.in_time(problem, Target(850, None), seed=1)
    assert found.profile.energy_j[-1] <= 1.005 * work_j[times_s <= 850].min()
    assert found.convergence.typical[-1] < found.convergence.typical[0]


def test_the_weight_runs_from_least_energy_to_least_time(answer, tmp_path):
    plans = [answer(*plan_command(tmp_path), "--method", "genetic", "--time-weight", k) for k in (0, 0.5, 1)]
    cheapest, mixed, fastest = (each["options"][0] for each in plans)
    assert fastest["time_s"] == pytest.approx(plans[0]["minimum_time_s"], abs=0.01)
    assert 2 * fastest["time_s"] >= cheapest["time_s"] > mixed["time_s"] > fastest["time_s"]
    assert cheapest["wheel_energy_kwh"] < mixed["wheel_energy_kwh"] < fastest["wheel_energy_kwh"]
    assert cheapest["rule"]["cruise_kmh"] >= 40


@pytest.mark.slow
@METHODS
@settings(max_examples=6)
@given(
    pieces=st.lists(st.tuples(st.integers(-12, 10), st.sampled_from([25, 50, 80])), min_size=2, max_size=5),
    factor=st.floats(1.0, 1.3),
    seed=st.integers(0, 99),
)
def test_no_limit_or_force_is_ever_passed_and_the_time_is_met(tmp_path_factory, method, pieces, factor, seed):
    folder, end_m = tmp_path_factory.mktemp("line"), 1500 * (len(pieces) + 1)
    rows = [(1.5 * n, permil, kmh, 0) for n, (permil, kmh) in enumerate([(0, 80), *pieces, (0, 80)])]
    problem = DrivingProblem(
        read_track(write_track(folder, rows)), read_train(write_train(folder, length_m=400)), 0, end_m
    )
    target = Target(factor * problem.minimum_time_s, None)
    search = (
        genetic.in_time
        if method == "genetic"
        else lambda *given: annealing.in_time(*given, annealing.Penalties())
    )
    run = search(problem, target, seed).profile

    head_m = np.arange(0.0, end_m)
    speed_mps = np.sqrt(np.interp(head_m, run.position_m, run.speed_mps**2))
    for km, _, limit_kmh, _ in rows[:-1]:
        under_it = (head_m >= 1000 * km) & (head_m <= 1000 * km + 1500 + 400)
        assert speed_mps[under_it].max() <= limit_kmh / 3.6 + 1e-6
    assert np.abs(run.force_n).max() <= 400e3 * 1.0001
    assert (np.diff(run.energy_j) / np.diff(run.time_s)).max() <= 3200e3 * 1.005
    assert (run.position_m[-1], run.speed_mps[-1]) == pytest.approx((end_m, 0), abs=0.01)
    assert run.time_s[-1] == pytest.approx(target.time_s, rel=0.01)


@pytest.mark.slow
@METHODS
def test_a_seed_gives_the_same_plan_and_another_seed_another(answer, tmp_path, method):
    command = (*plan_command(tmp_path), "--method", method, "--time", 900)
    assert answer(*command, "--seed", 7) == answer(*command, "--seed", 7) != answer(*command, "--seed", 8)


@pytest.mark.slow
@METHODS
def test_a_consist_with_helpers_burns_what_its_profile_says(answer, tmp_path, method):
    command = (*plan_command(tmp_path, text=CONSIST + HELPER.format(2, 5)), "--reverse", "--method", method)
    (option,) = answer(*command, "--mto", 5, "--profile", tmp_path / "run.csv")["options"]
    run = read_columns(tmp_path / "run.csv")
    assert (run["km"][0], run["km"][-1], option["mto"]) == (14, 0, 5)
    helped_s = np.diff(np.interp([-5, -2], -run["km"], run["time_s"]))[0]
    litres = 0.24 * option["wheel_energy_kwh"] + 10 * (3 * option["time_s"] + helped_s) / 3600
    assert option["fuel_l"] == pytest.approx(litres, rel=0.001)
    assert -0.3 < option["over_optimal_pct"] < 25


@pytest.mark.slow
def test_every_level_is_planned_within_its_time(answer, tmp_path):
    found = answer(*plan_command(tmp_path, fuel_l_per_h=FUEL), "--method", "genetic")
    assert [each["mto"] for each in found["options"]] == [0.5, *range(1, 11)]
    allowed_s = [found["minimum_time_s"] * 1.005 * (1 + level / 100) for level in range(11)]
    assert all(
        each["time_s"] <= most_s * 1.0002 for each, most_s in zip(found["options"], allowed_s, strict=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize("level", [0.5, 6])
def test_annealing_coasts_between_power_and_braking(answer, tmp_path, level):
    (option,) = answer(*plan_command(tmp_path), "--method", "annealing", "--mto", level)["options"]
    regimes = [each["regime"] for each in option["regimes"]]
    assert (regimes[0], regimes[-1]) == ("power", "brake")
    assert all("coast" in pair for pair in pairwise(regimes) if "brake" in pair)
    assert all(one["to_km"] == other["from_km"] for one, other in pairwise(option["regimes"]))


def test_calibration_finds_that_too_low_a_price_of_time_strays_from_the_reference(
    answer, tmp_path, monkeypatch
):
    monkeypatch.setattr(annealing, "PENALTY_GRID", (0.01, 5.5))
    command = (*plan_command(tmp_path), "--method", "annealing", "--mto", 4, "--calibrate")
    assert answer(*command)["options"][0]["penalties"]["time"] == 5.5


def test_a_time_that_no_rule_can_take_is_refused(refusal, tmp_path):
    # Holding never brakes below the limit, so on a descent the rule cannot dawdle.
    command = plan_command(tmp_path, [(0, -20, 90, 0), (10, 0, 90, 0)])
    assert "cannot take 1500.0 s" in refusal(*command, "--method", "genetic", "--time", 1500)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--method", "genetic", "--time", 100), "below the minimum running time"),
        (("--method", "annealing", "--time", 1e9), "above the limit"),
        (("--method", "annealing", "--time", "nan"), "a number of seconds"),
        (("--method", "genetic", "--time-weight", "nan"), "--time-weight"),
        (("--method", "genetic", "--time-weight", 1, "--mto", 2), "takes the place of"),
        (("--method", "annealing", "--calibrate"), "one --mto or --time"),
        (("--time-weight", 1), "needs --method genetic"),
        (("--method", "magic"), "magic"),
    ],
)
def test_bad_flags_are_refused_with_their_cause(refusal, tmp_path, flags, cause):
    assert cause in refusal(*plan_command(tmp_path), *flags)


@pytest.mark.slow
@METHODS
@pytest.mark.parametrize(
    ("time_s", "least_kwh"), [(800.9, 397.9), (816.9, 344.3), (840.9, 314.7), (881.0, 288.7)]
)
def test_within_15_percent_of_an_independent_optimum_on_a_real_line(
    answer, reference, method, time_s, least_kwh
):
    files = (
        "--track",
        reference / "ttobench/SE_Vasteras_Kolback.json",
        "--train",
        reference / "trains/light_freight.toml",
    )
    (option,) = answer("plan", *files, "--reverse", "--method", method, "--time", time_s)["options"]
    assert option["time_s"] == pytest.approx(time_s, rel=0.01)
    assert 0.99 * least_kwh < option["wheel_energy_kwh"] < 1.15 * least_kwh


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.name)
def test_the_published_markers_give_the_published_results_and_the_search_does_no_worse(route):
    problem = route.problem()
    for published in route.results:
        repeated = driven_by_its_markers(problem, published)
        assert repeated.energy_j[-1] / KWH == pytest.approx(published.kwh, rel=0.04)
        # The published runs stop up to 100 m short, and those metres are the slowest.
        assert repeated.time_s[-1] / 60 == pytest.approx(published.minutes, rel=0.055)
        found = genetic.in_time(problem, Target(repeated.time_s[-1], None), seed=1).profile
        assert found.energy_j[-1] <= 1.002 * repeated.energy_j[-1]
