import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from mto_advisor.importers import read_track
from mto_advisor.railway.consist import Consist, Vehicle, VehicleGroup
from mto_advisor.railway.consist_totals import train_of
from mto_advisor.studies.in_train_forces.driver_commands import commands
from mto_advisor.studies.in_train_forces.kernel import BUFF, DRAFT, FRAME_S, SHOCK, Gear
from mto_advisor.studies.in_train_forces.simulation import simulate
from tests.studies.samples import (
    CONSIST,
    HELPER,
    HILLY,
    LEVEL,
    ORE_TRAIN,
    G,
    steady_log,
    write_track,
    write_train,
)

PULL_N = 300e3
TF = 1000 * G


@pytest.fixture(scope="module")
def sudden_pull(tmp_path_factory):
    """Peaks by kind and coupler when the first of some frictionless masses suddenly pulls."""
    track = read_track(write_track(tmp_path_factory.mktemp("level"), LEVEL))

    def run(masses_kg, gear, seconds=20):
        blocks = [
            VehicleGroup("head", Vehicle("", masses_kg[0], 10, 1, (0, 0, 0), 1, ((0, 0), (1e9, 1)), 1e7), 1)
        ]
        blocks += [
            VehicleGroup("", Vehicle("", mass_kg, 10, 1, (0, 0, 0), 1), 1) for mass_kg in masses_kg[1:]
        ]
        train = train_of(Consist("", tuple(blocks), 50, 0))
        time_s = np.arange(0, seconds + FRAME_S, FRAME_S)
        pulled_s, acceleration = (time_s - FRAME_S).clip(min=0), PULL_N / sum(masses_kg)
        at_m, speed_mps = 5 * time_s + acceleration * pulled_s**2 / 2, 5 + acceleration * pulled_s
        return simulate(
            track, train, False, commands(at_m, speed_mps, PULL_N * (time_s > 0)), gear
        ).force_n.max(axis=0)

    return run


@settings(max_examples=15)
@given(st.floats(50e3, 200e3), st.floats(20e3, 200e3), st.floats(1e6, 50e6), st.floats(0, 0.1))
def test_two_masses_without_damping_peak_as_the_energy_balance_says(
    sudden_pull, front_kg, back_kg, stiffness, slack_m
):
    steady_n = PULL_N * back_kg / (front_kg + back_kg)
    peaks_n = sudden_pull([front_kg, back_kg], Gear(stiffness, 0.0, slack_m), seconds=3)
    # Twice the steady force without slack, and more for the speed gained in crossing it.
    assert peaks_n[DRAFT, 0] == pytest.approx(
        steady_n * (1 + np.sqrt(1 + 2 * stiffness * slack_m / steady_n)), rel=0.01
    )


def test_two_masses_swing_at_their_natural_frequency(sudden_pull):
    omega = np.sqrt(1e5 / 50e3)
    peaks_n = sudden_pull([100e3, 100e3], Gear(1e5, 0.0, 0.0), seconds=60)
    # A force of F (1 − cos ωt) changes by up to 2 F sin(ω ÷ 2) in a second.
    assert peaks_n[SHOCK, 0] == pytest.approx(2 * PULL_N / 2 * np.sin(omega / 2), rel=0.01)
    assert peaks_n[BUFF, 0] == pytest.approx(0, abs=0.002 * PULL_N)


@pytest.mark.parametrize("ratio", [0.1, 0.4])
def test_two_masses_with_damping_overshoot_as_the_closed_form_says(sudden_pull, ratio):
    phase, damped = np.linspace(0, 10, 10_000), np.sqrt(1 - ratio**2)
    response = 1 - np.exp(-ratio * phase) * (np.cos(damped * phase) - ratio / damped * np.sin(damped * phase))
    peaks_n = sudden_pull([100e3, 100e3], Gear(5e6, 2 * ratio * np.sqrt(5e6 * 50e3), 0.0))
    assert peaks_n[DRAFT, 0] == pytest.approx(PULL_N / 2 * response.max(), rel=0.01)


def test_slack_running_out_along_a_train_agrees_with_a_general_solver(sudden_pull):
    masses_kg, gear = np.array([180e3, *[120e3] * 5, *[30e3] * 2]), Gear()

    def couplers_n(state):
        stretch_m, speed_mps = state[:7], state[7:]
        past_m = np.sign(stretch_m) * (np.abs(stretch_m) - gear.slack_m / 2).clip(min=0)
        force_n = gear.stiffness_n_per_m * past_m - gear.damping_n_s_per_m * np.diff(speed_mps, axis=0)
        return np.where(past_m > 0, force_n.clip(min=0), force_n.clip(max=0)) * (past_m != 0)

    def rates(_, state):
        return np.append(-np.diff(state[7:]), -np.diff([PULL_N, *couplers_n(state), 0]) / masses_kg)

    bunched = np.append(np.full(7, -gear.slack_m / 2), np.zeros(8))
    solved = solve_ivp(rates, (0, 2.5), bunched, max_step=0.002, rtol=1e-6, atol=1e-8)
    assert sudden_pull(masses_kg, gear, 2.5)[DRAFT] == pytest.approx(
        couplers_n(solved.y).max(axis=1), rel=0.02
    )


def steady_pull_n(vehicles, force_n):
    """Each coupler carries what the vehicles ahead of it pull beyond their own needs, at 15 m/s up 10 ‰."""
    needs_n = np.array([a + c * 15**2 + mass_t * 1000 * G * 0.01 for mass_t, a, c, _ in vehicles])
    shares = np.array([power for *_, power in vehicles])
    assert needs_n.sum() == pytest.approx(force_n, rel=0.1)
    return np.cumsum(needs_n.sum() * shares / shares.sum() - needs_n)[:-1]


LOCO, FULL, EMPTY = (160, 2000, 5, 8), (100, 1000, 1, 0), (20, 400, 1, 0)
VEHICLES = [LOCO] * 2 + [FULL] * 18 + [LOCO] + [EMPTY] * 10
CLIMB = [(0, 10, 80, 0), (20, 0, 80, 0)]


@pytest.mark.parametrize(
    ("more", "vehicles", "force_kn"),
    [
        ("", VEHICLES, 280.963),
        (HELPER.format(0, 20), [*VEHICLES, LOCO], 299.784),
        (
            '\n[[notch_limit]]\nfrom_km = 0\nto_km = 20\nnotch = 2\nblocks = ["B"]\n',
            [LOCO] * 2 + [FULL] * 18 + [(160, 2000, 5, 2)] + [EMPTY] * 10,
            280.963,
        ),
    ],
    ids=["distributed power", "a helper", "a notch limit"],
)
def test_a_steady_pull_loads_each_coupler_as_statics_says(answer, tmp_path, more, vehicles, force_kn):
    line = ("--track", write_track(tmp_path, CLIMB), "--train", write_train(tmp_path, CONSIST + more))
    found = answer("couplers", steady_log(tmp_path, "trip", 2000, 12_000, 15, force_kn=force_kn), *line)
    expected_tf = steady_pull_n(vehicles, force_kn * 1000) / TF
    assert [each["draft_tf"] for each in found["by_coupler"]] == pytest.approx(
        expected_tf.clip(min=0), abs=0.11
    )
    assert [each["buff_tf"] for each in found["by_coupler"]] == pytest.approx(
        (-expected_tf).clip(min=0), abs=0.11
    )
    assert found["peaks"]["shock"]["force_tf"] < 0.2
    assert found["peaks"]["draft"]["coupler"] == 2


def test_helpers_push_only_on_their_stretch_and_join_without_a_blow(answer, tmp_path):
    line = (
        "--track",
        write_track(tmp_path, CLIMB),
        "--train",
        write_train(tmp_path, CONSIST + HELPER.format(6, 9)),
    )
    found = answer("couplers", steady_log(tmp_path, "trip", 2000, 14_000, 15, force_kn=281), *line)
    buff_tf = {each["from_km"]: each["buff_tf"] for each in found["by_km"]}
    assert buff_tf[8] == pytest.approx(-steady_pull_n([*VEHICLES, LOCO], 300e3).min() / TF, abs=0.2)
    assert buff_tf[4] == pytest.approx(buff_tf[13], abs=0.2)
    assert found["peaks"]["shock"]["force_tf"] < 10


def test_a_crest_stretches_the_train_and_a_sag_bunches_it(answer, tmp_path):
    rows = [(0, 0, 80, 0), (2, 10, 80, 0), (6, -10, 80, 0), (10, 10, 80, 0), (14, 0, 80, 0)]
    line = (
        "--track",
        write_track(tmp_path, rows),
        "--train",
        write_train(tmp_path, length_m=900, mass_t=4000, max_wheel_power_kw=9000, max_tractive_force_kn=900),
    )
    forces = {each["from_km"]: each for each in answer("couplers", *line, "--slack-mm", 0)["by_km"]}
    # With half the train on each side, the middle coupler carries about 2,000 t × 10 ‰ = 20 tf.
    assert forces[10]["buff_tf"] > 10 > forces[12]["buff_tf"]
    assert forces[6]["draft_tf"] > 20 > forces[8]["draft_tf"]


def test_an_air_brake_that_the_log_lacks_is_inferred(answer, tmp_path):
    line = (
        "--track",
        write_track(tmp_path, [(0, -15, 80, 0), (20, 0, 80, 0)]),
        "--train",
        write_train(tmp_path, CONSIST),
    )
    assert (
        answer("couplers", steady_log(tmp_path, "trip", 2000, 8000, 15, notch=0), *line)["speed_error_kmh"]
        < 0.5
    )


@pytest.fixture
def ore_run(tmp_path):
    rolling = [(km, (3, -4, 1, -2, 4)[km % 5], 70, 0) for km in range(26)]
    return "couplers", "--track", write_track(tmp_path, rolling), "--train", ORE_TRAIN


def test_halving_the_step_leaves_the_ore_trains_peaks(answer, ore_run):
    usual = answer(*ore_run)
    halved = answer(*ore_run, "--step-ms", usual["step_s"] * 500)
    assert len(usual["by_coupler"]) == 333
    assert halved["step_s"] == pytest.approx(usual["step_s"] / 2, rel=0.02)
    for kind, tolerance in (("draft", 0.01), ("buff", 0.01), ("shock", 0.05)):
        assert halved["peaks"][kind]["force_tf"] == pytest.approx(
            usual["peaks"][kind]["force_tf"], rel=tolerance
        )


def test_the_train_follows_its_plan_backwards_and_is_judged_by_the_limits_given(answer, ore_run):
    run = (*ore_run, "--from-km", 12, "--to-km", 4.5, "--mto", 5)
    found = answer(*run)
    assert [each["from_km"] for each in found["by_km"]] == list(range(12, 4, -1))
    assert found["by_km"][-1]["to_km"] == pytest.approx(4.5, abs=0.001)
    assert found["speed_error_kmh"] < 1
    assert [each["limit_tf"] for each in found["peaks"].values()] == [180, 142, 45]
    draft_tf = found["peaks"]["draft"]["force_tf"]
    assert answer(*run, "--limits-tf", draft_tf + 1, 999, 999)["within_limits"]
    assert not answer(*run, "--limits-tf", draft_tf - 1, 999, 999)["within_limits"]


def test_a_point_mass_is_given_vehicles_and_said_to_be(answer, tmp_path):
    train = write_train(tmp_path, max_tractive_force_kn=200)
    found = answer("couplers", "--track", write_track(tmp_path, HILLY), "--train", train)
    # 200 kN at the start, of which the first of ten vehicles keeps a tenth.
    assert found["by_coupler"][0]["draft_tf"] == pytest.approx(180 / G, rel=0.03)
    assert any("totals only" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--step-ms", 100), "too long for couplers this stiff"),
        (("--slack-mm", "nan"), "--slack-mm"),
        (("--limits-tf", 180, 0, 45), "--limits-tf"),
        (("log.csv", "--reverse"), "do not go with a recording"),
        (("--mto", 11), "MTO level"),
    ],
)
def test_bad_flags_are_refused_with_their_cause(refusal, ore_run, flags, cause):
    assert cause in refusal(*ore_run, *flags)
