"""Procedures as a driver gets them: their rows, a drive by code of this test's own, and their verdict."""

import csv
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mto_advisor.importers import read_track, read_train
from mto_advisor.lookahead.plan import plan_profile
from mto_advisor.studies.in_train_forces.couplers import Couplers
from mto_advisor.studies.procedure.easing import procedure_for
from mto_advisor.studies.procedure.orders import Handling, Order
from mto_advisor.studies.procedure.summary import ProcedureSummary
from mto_advisor.studies.procedure.trial_run import drive
from tests.studies.samples import CONSIST, FUEL, HILLY, KWH, LEVEL, ORE_TRAIN, G, files, write_track

ROLLING = [(km, (3, -5, 1, -3, 4)[km % 5], 40 if km == 8 else 70, 0) for km in range(15)]


@pytest.fixture
def planned(answer, tmp_path):
    """Plan a run with a procedure, and return the JSON."""
    return lambda *arguments: answer("plan", *arguments, "--procedure", tmp_path / "procedure.csv")


def assert_can_be_followed(rows, least_km=0.5):
    assert (rows[0]["notch"] <= 2, rows[-1]["end_speed_kmh"]) == (True, 0)
    changed_km = started_km = rows[0]["from_km"]
    for one, other in pairwise(rows):
        assert one["to_km"] == other["from_km"]
        if not one["end_speed_kmh"]:
            assert other["notch"] <= 2
            changed_km = started_km = other["from_km"]
        elif (one["action"], one["notch"]) != (other["action"], other["notch"]):
            assert {one["action"], other["action"]} != {"power", "brake"}
            assert abs(one["notch"] - other["notch"]) <= 3
            starting = abs(other["from_km"] - started_km) < 0.4
            assert abs(other["from_km"] - changed_km) >= (0.1 if starting else least_km) - 0.002
            changed_km = other["from_km"]
    assert all(row["end_speed_kmh"] <= row["hold_kmh"] <= row["limit_kmh"] for row in rows)


@pytest.mark.slow
@settings(max_examples=12)
@given(
    pieces=st.lists(
        st.tuples(st.sampled_from([0.3, 1.1, 2.6]), st.integers(-12, 10), st.sampled_from([25, 50, 80])),
        min_size=2,
        max_size=5,
    ),
    reverse=st.booleans(),
    level=st.sampled_from([0.5, 5, 10]),
    least_m=st.sampled_from([300, 500, 1000]),
)
def test_on_any_line_it_can_be_followed_and_shows_every_limit(
    tmp_path_factory, pieces, reverse, level, least_m
):
    km, stretches = 0.0, []
    for length_km, permil, kmh in [(1, 0, 80), *pieces, (1, 0, 80)]:
        stretches.append((km, km := round(km + length_km, 1), permil, kmh))
    line = [*((start, permil, kmh, 0) for start, _, permil, kmh in stretches), (km, 0, 80, 0)]
    _, track, _, train = files(tmp_path_factory.mktemp("line"), line, length_m=400)
    track, train = read_track(track), read_train(train)
    plan = plan_profile(track, train, reverse, mto=level)
    found = ProcedureSummary(procedure_for(track, train, plan, Handling(least_m), Couplers())).as_json()

    assert_can_be_followed(found["procedure"], least_m / 1000)
    for row in found["procedure"]:
        low, high = sorted((row["from_km"], row["to_km"]))
        for head in (low + 0.002, (low + high) / 2, high - 0.002):
            near, far = (head, head + 0.4) if reverse else (head - 0.4, head)
            under = [kmh for start, end, _, kmh in stretches if start <= far and near <= end]
            assert row["limit_kmh"] == min(under)
    check = found["procedure_check"]
    assert (check["overspeed_kmh"], check["stop_error_m"] <= 25) == (0, True)
    assert check["over_optimal_pct"] > -0.5


@pytest.mark.slow
@pytest.mark.parametrize("method", ["optimal", "genetic", "annealing"])
def test_a_driver_with_only_the_sheet_takes_the_time_and_energy_that_it_states(planned, tmp_path, method):
    line = [(0, 2, 80, 0), (4, -7, 80, 0), (7, 0, 40, 0), (8, 3, 80, 0), (14, 0, 80, 0)]
    found = planned(*files(tmp_path, line), "--method", method, "--mto", 6)
    rows, check = found["procedure"], found["procedure_check"]
    assert_can_be_followed(rows)
    with (tmp_path / "procedure.csv").open(encoding="utf-8") as file:
        assert [(float(row["to_km"]), row["action"], row["verdict"]) for row in csv.DictReader(file)] == [
            (row["to_km"], row["action"], "safe") for row in rows
        ]

    position_m = speed_mps = time_s = work_j = 0.0
    for row in rows:
        end_m, end_mps = 1000 * row["to_km"], row["end_speed_kmh"] / 3.6
        while position_m < end_m - 0.5:
            permil = next(each[1] for each in reversed(line) if 1000 * each[0] <= position_m)
            resisting_n = 20_000 + 50 * speed_mps**2 + 1e3 * G * permil
            most_mps = (row["hold_kmh"] - 0.5) / 3.6
            if row["action"] == "brake" or row is rows[-1]:
                most_mps = min(most_mps, (end_mps**2 + 2 * 0.2 * (end_m - position_m)) ** 0.5)
            pull_n = min(400e3, 3200e3 * (row["notch"] / 8) ** 1.5 / max(speed_mps, 0.1))
            force_n = min(pull_n, resisting_n + 1e6 * (most_mps - speed_mps) / 0.1)
            force_n = max(force_n, -400e3 if row["action"] == "brake" else 0)
            speed_mps += (force_n - resisting_n) / 1e6 * 0.1
            assert 0 < speed_mps < (row["limit_kmh"] + 1) / 3.6
            position_m, time_s = position_m + speed_mps * 0.1, time_s + 0.1
            work_j += max(force_n, 0) * speed_mps * 0.1
    assert (time_s, work_j / KWH) == pytest.approx((check["time_s"], check["wheel_energy_kwh"]), rel=0.04)


def test_the_trial_run_coasts_as_the_closed_form_says(tmp_path):
    _, track, _, train = files(tmp_path, LEVEL, resistance_n=[20_000, 0, 0])
    order = Order(0, 7500, "coast", 0, 25, 25, 25, stops=False)
    run = drive(read_track(track), read_train(train), 1, [order], 20, Handling()).profile
    # 0.02 m/s² takes 20 m/s to 10 in 500 s and 7,500 m.
    assert (run.time_s[-1], run.speed_mps[-1], run.energy_j[-1]) == pytest.approx((500, 10, 0), rel=0.002)


def test_the_trial_run_takes_limits_from_the_track_and_not_from_the_orders(tmp_path):
    _, track, _, train = files(tmp_path, HILLY)
    order = Order(0, 14_000, "power", 8, 22, 22, 22, stops=True)
    run = drive(read_track(track), read_train(train), 1, [order], 0, Handling()).profile
    assert (run.speed_mps - run.limit_mps).max() == pytest.approx(22 - 40 / 3.6, abs=0.3)


def test_its_cost_is_against_the_optimum_in_its_own_time(planned, answer, tmp_path):
    line = files(tmp_path, HILLY, CONSIST)
    check = planned(*line, "--mto", 8)["procedure_check"]
    (optimum,) = answer("plan", *line, "--time", check["time_s"])["options"]
    assert check["over_optimal_pct"] == pytest.approx(
        100 * (check["fuel_l"] / optimum["fuel_l"] - 1), abs=0.1
    )


@pytest.mark.parametrize("method", ["optimal", "genetic", pytest.param("annealing", marks=pytest.mark.slow)])
def test_a_planned_stop_is_made_and_its_dwell_is_idled(planned, tmp_path, method):
    command = (*files(tmp_path, fuel_l_per_h=FUEL), "--method", method, "--mto", 5, "--to-km", 8)
    at_once, waiting = (planned(*command, "--stop", stop) for stop in ("3.5", "3.5:30"))
    (one,), (other,) = at_once["options"], waiting["options"]
    assert (other["time_s"] - one["time_s"], other["fuel_l"] - one["fuel_l"]) == pytest.approx(
        (1800, 10), rel=0.01
    )
    assert [row["to_km"] for row in waiting["procedure"] if not row["end_speed_kmh"]] == [3.5, 8]
    assert_can_be_followed(waiting["procedure"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--stop", "yard"), "KM or KM:MINUTES"),
        (("--stop", "5:-1"), "minutes should be"),
        (("--stop", "25"), "25"),
        (("--slack-mm", 10), "need --procedure"),
        (("--least-length-m", 5), "--least-length-m"),
    ],
)
def test_bad_flags_are_refused_with_their_cause(refusal, tmp_path, flags, cause):
    assert cause in refusal("plan", *files(tmp_path), *flags)


class TestCouplers:
    def test_too_much_draft_is_eased_by_pulling_less(self, planned, tmp_path):
        line = files(tmp_path, HILLY, CONSIST)
        usual = planned(*line, "--mto", 5)["procedure_check"]
        limit_tf = 0.8 * usual["couplers"]["peaks"]["draft"]["force_tf"]
        eased = planned(*line, "--mto", 5, "--limits-tf", limit_tf, 142, 45)["procedure_check"]
        assert (usual["eased"], eased["eased"], eased["safe"]) == (False, True, True)
        assert eased["couplers"]["peaks"]["draft"]["force_tf"] <= limit_tf
        assert any("of the tractive force" in rule for rule in eased["handling"])

    @pytest.mark.slow
    def test_the_ore_trains_plan_breaks_the_shock_limit_and_its_procedure_keeps_it(
        self, planned, answer, tmp_path
    ):
        run = ("--track", write_track(tmp_path, ROLLING), "--train", ORE_TRAIN, "--mto", 5)
        assert answer("couplers", *run)["peaks"]["shock"]["force_tf"] > 45
        check = planned(*run)["procedure_check"]
        assert (check["eased"], check["safe"]) == (True, True)
        assert check["couplers"]["peaks"]["shock"]["force_tf"] <= 45

    @pytest.mark.slow
    def test_one_that_cannot_be_eased_is_marked_unsafe_wherever_it_goes(self, mto, tmp_path):
        sheet, page = tmp_path / "procedure.csv", tmp_path / "page.html"
        flags = ("--limits-tf", 180, 1, 45, "--procedure", sheet, "--report", page)
        finished = mto("plan", *files(tmp_path, HILLY, CONSIST), "--mto", 5, *flags)
        assert all("UNSAFE" in text for text in (finished.out, finished.err, page.read_text("utf-8")))
        assert all(row.endswith(",UNSAFE") for row in sheet.read_text("utf-8").splitlines()[1:])

    @pytest.mark.parametrize("flags", [(), ("--reverse",)])
    def test_a_plan_gives_the_same_forces_directly_and_from_its_profile(self, mto, answer, tmp_path, flags):
        line, profile = files(tmp_path, HILLY, CONSIST), tmp_path / "profile.csv"
        assert mto("plan", *line, *flags, "--mto", 3, "--profile", profile).code == 0
        direct, read = answer("couplers", *line, *flags, "--mto", 3), answer("couplers", profile, *line)
        assert (direct["peaks"], direct["by_km"]) == (read["peaks"], read["by_km"])

    def test_what_was_assumed_of_the_draft_gear_is_named(self, answer, tmp_path):
        found = answer("couplers", *files(tmp_path), "--to-km", 2, "--slack-mm", 10)
        assert found["gear"]["assumed"] == ["stiffness_kn_per_mm", "damping_kn_s_per_m"]
        assert "20 kN/mm (assumed), 400 kN·s/m (assumed) and 10 mm of slack (given)" in found["notes"][0]
