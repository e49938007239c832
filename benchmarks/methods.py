"""The three methods of `mto plan` on the same work, and the genetic one against its published results."""

import os
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.portuguese_routes import ROUTES, driven_by_its_markers
from mto_advisor.cli.output import print_table
from mto_advisor.importers import read_track, read_train
from mto_advisor.lookahead.plan import plan, plan_profile, run_ends_m
from mto_advisor.lookahead.solver.allowances import level_times_s
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train
from mto_advisor.studies.manual_driving import annealing, genetic
from mto_advisor.studies.manual_driving.problem import DrivingProblem, Target
from mto_advisor.units import KWH, MINUTE

SEEDS = range(1, 6)
LEVELS = (0.5, 2, 5, 10)


def _methods(track: Track, train: Train, time_s: float) -> dict[str, Callable[[int], SpeedProfile]]:
    """Each goes from the track and the train to a profile, mesh included."""
    target = Target(time_s, None)

    def problem() -> DrivingProblem:
        return DrivingProblem(track, train, *run_ends_m(track, True, None, None))

    return {
        "optimal": lambda seed: plan_profile(track, train, True, time_s=time_s),
        "genetic": lambda seed: genetic.in_time(problem(), target, seed).profile,
        "annealing": lambda seed: annealing.in_time(problem(), target, seed, annealing.Penalties()).profile,
    }


def _timed(work: Callable[[], SpeedProfile]) -> tuple[SpeedProfile, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def compare_methods(reference: Path) -> None:
    track = read_track(reference / "ttobench/SE_Vasteras_Kolback.json")
    train = read_train(reference / "trains/light_freight.toml")
    times_s = level_times_s(plan(track, train, True).minimum_time_s)
    for method in _methods(track, train, times_s[0]).values():
        method(0)  # loads the compiled code
    rows = []
    for level in LEVELS:
        time_s, optimal_kwh, optimal_cpu_s = times_s[int(level)], None, None
        for name, method in _methods(track, train, time_s).items():
            profiles, cpu_s = zip(*(_timed(partial(method, seed)) for seed in SEEDS), strict=True)
            kwh, typical_cpu_s = [each.energy_j[-1] / KWH for each in profiles], statistics.median(cpu_s)
            optimal_kwh, optimal_cpu_s = optimal_kwh or kwh[0], optimal_cpu_s or typical_cpu_s
            rows.append(
                (
                    f"{level:g}",
                    name,
                    f"{statistics.median(kwh):.1f}",
                    f"{100 * (max(kwh) / optimal_kwh - 1):+.1f}",
                    f"{max(100 * abs(each.time_s[-1] / time_s - 1) for each in profiles):.2f}",
                    f"{1000 * typical_cpu_s:.1f}",
                    f"{typical_cpu_s / optimal_cpu_s:.0f}",
                )
            )
    headings = (
        "MTO",
        "Method",
        "kWh",
        "Worst over optimal, %",
        "Worst time error, %",
        "CPU, ms",
        "× optimal",
    )
    print_table(f"Kolbäck to Västerås, 1,200 t, {len(SEEDS)} seeds", headings, rows, left=2)
    print("Targets: energy within 15 % of the optimal method's, and time within 1 %.\n")


def compare_with_published() -> None:
    def figures(profile: SpeedProfile) -> str:
        return f"{profile.time_s[-1] / MINUTE:.2f} / {profile.energy_j[-1] / KWH:.1f}"

    rows = []
    for route in ROUTES:
        problem = route.problem()
        for published in route.results:
            repeated = driven_by_its_markers(problem, published)
            same_time = genetic.in_time(problem, Target(repeated.time_s[-1], None), seed=1)
            rows.append(
                (
                    route.name,
                    published.goal,
                    f"{published.minutes:.2f} / {published.kwh:.1f}",
                    figures(repeated),
                    figures(same_time.profile),
                    figures(genetic.weighted(problem, published.time_weight, seed=1).profile),
                )
            )
    headings = ("Route", "Goal", "Published", "Its markers", "Ours in that time", "Ours for the goal")
    print_table("The three-marker rule against Santos (2021), in min / kWh", headings, rows, left=2)


def main() -> None:
    if reference := os.environ.get("MTO_REFERENCE_DATA"):
        compare_methods(Path(reference))
    else:
        print("The comparison of methods is skipped: MTO_REFERENCE_DATA does not name the reference data.\n")
    compare_with_published()


if __name__ == "__main__":
    main()
