"""The 334-vehicle ore train over 100 km: its computing time, and what halving the step changes."""

import time
from pathlib import Path

import numpy as np

from mto_advisor.cli.output import print_table
from mto_advisor.importers import read_train
from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.lookahead.plan import plan_profile
from mto_advisor.railway.track import Steps, Track
from mto_advisor.studies.assumed_consist import TONNE_FORCE_N
from mto_advisor.studies.in_train_forces.driver_commands import commands_for_plan
from mto_advisor.studies.in_train_forces.kernel import FRAME_S, Gear
from mto_advisor.studies.in_train_forces.simulation import simulate
from mto_advisor.units import KM, KMH

TRAIN = Path(__file__).parents[1] / "examples/trains/carajas_loaded.toml"
LENGTH_M = 100 * KM
VEHICLES = 334
BASELINE_STEPS = 20_000


def _rolling_line() -> Track:
    """Invented: a new gradient of up to 5 ‰ every km."""
    edges_m = np.arange(0, LENGTH_M + 1, KM)
    gradient = Steps(edges_m, np.random.default_rng(1).uniform(-0.005, 0.005, len(edges_m) - 1))
    whole = edges_m[[0, -1]]
    return Track(
        "rolling", 0, LENGTH_M, Steps(whole, np.array([70 * KMH])), gradient, Steps(whole, np.zeros(1))
    )


def _numpy_step_s(step_s: float) -> float:
    """Time the couplers' step alone in plain NumPy, without the driver, the line or the peaks."""
    gear, mass_kg = Gear(), 125e3
    speed_mps = np.linspace(10, 10.1, VEHICLES)
    stretch_m = np.zeros(VEHICLES - 1)
    force_n = np.zeros(VEHICLES + 1)
    began = time.process_time()
    for _ in range(BASELINE_STEPS):
        parting_mps = speed_mps[:-1] - speed_mps[1:]
        stretch_m += step_s * parting_mps
        past_m = stretch_m - stretch_m.clip(-gear.slack_m / 2, gear.slack_m / 2)
        pressing_n = gear.stiffness_n_per_m * past_m + gear.damping_n_s_per_m * parting_mps
        force_n[1:-1] = pressing_n * (pressing_n * past_m > 0)
        speed_mps += step_s / mass_kg * (force_n[:-1] - force_n[1:])
    return (time.process_time() - began) / BASELINE_STEPS


def main() -> None:
    track, train = _rolling_line(), read_train(TRAIN)
    commands = commands_for_plan(plan_profile(track, train, mto=0.5), TrainPath(track, train, falling=False))
    usual_s = simulate(track, train, False, commands, Gear()).step_s  # this also loads the compiled code
    run_s, rows = len(commands.at_m) * FRAME_S, []
    for step_s in (usual_s, usual_s / 2, usual_s / 4):
        began = time.process_time()
        peaks = simulate(track, train, False, commands, Gear(), step_s)
        cpu_s = time.process_time() - began
        rows.append(
            (
                f"{1000 * step_s:.1f}",
                *(f"{force_n / TONNE_FORCE_N:.1f}" for force_n in peaks.force_n.max(axis=(0, 2))),
                f"{cpu_s:.2f}",
                f"{_numpy_step_s(step_s) * run_s / step_s / cpu_s:.0f}",
            )
        )
    headings = ("Step, ms", "Draft, tf", "Buff, tf", "Shock, tf", "CPU, s", "× faster than NumPy")
    print_table(f"{VEHICLES} vehicles over 100 km, {run_s / 60:.0f} min of running", headings, rows, left=0)
    print("Target: seconds. The first row is the default step.")


if __name__ == "__main__":
    main()
