"""Makes the tables of docs/simulation.md: `python -m benchmarks.simulation [--seeds N] [CASE ...]`.

A case is a built-in railway, a scenario and perhaps a variant, such as `demo/season/thesis`. Each runs on the
settings that its railway ships with, and on seeds that `mto tune` never uses. `speed` times the simulator.
"""

import argparse
import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from math import isnan
from typing import Any, NamedTuple

from mto_advisor.cli.output import progress
from mto_advisor.language import Language
from mto_advisor.simulator import BUILT_IN
from mto_advisor.simulator.experiment.comparison import Comparison, compare
from mto_advisor.simulator.experiment.policies import Advised, AdvisedPerTrain
from mto_advisor.simulator.experiment.replications import Experiment, run_seed
from mto_advisor.simulator.experiment.summary import with_margin
from mto_advisor.simulator.model.control import Control, Rule
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.railways import read_setup


class Variant(NamedTuple):
    truth: Mapping[str, Any] = {}  # keys of simulation.toml
    settings: Mapping[str, Any] = {}  # keys of the configuration, for the advisor alone
    scenario: Mapping[str, Any] = {}
    told_service: float = 1.0  # the advisor is told that an intake takes this many times as long


VARIANTS = {
    "planned_waits": Variant(truth={"dispatcher": {"announces_meets": True}}),
    "wrong_port_rate": Variant(told_service=1.25),
    "weak_cruise_control": Variant(truth={"cruise_control": {"saving_scale": 0.5}}),
    "thesis": Variant(truth={"cruise_control": {"saving": "thesis"}}),
    "no_counters": Variant(truth={"fuel_counters": False}),
    "count_only": Variant(scenario={"port_reports_queue": False}),
    "daily": Variant(settings={"decide_every_h": 24}),
}
# With the seeds of each.
PUBLISHED = {
    "speed": 0,
    "demo/season": 16,
    "demo/quiet": 8,
    "large/season": 4,
    "network/season": 6,
    "demo/season/planned_waits": 8,
    "demo/season/wrong_port_rate": 8,
    "demo/season/weak_cruise_control": 8,
}
RIVALS, ADVISED = ("constant", "two_tables"), {"advised": Advised, "advised_per_train": AdvisedPerTrain}
HEADINGS = (
    "Case", "Policy", "Diesel, %", "Deliveries, %", "Gain, points", "Over `two_tables`", "Changes a day",
    "Undone, %", "Published ÷ real saving", "Port ETA error, min", "In range, %",
)  # fmt: skip
SAY = Language.EN


def run(case: str, days: int, seeds: range, policies: list[str]) -> Comparison:
    railway, scenario, *named = case.split("/")
    variant = VARIANTS[named[0]] if named else Variant()
    setup = read_setup(railway, replace(SCENARIOS[scenario], **variant.scenario), truth=variant.truth)
    config = setup.network.root.config
    told = {
        "port_service_min": config.port_service_min and config.port_service_min * variant.told_service,
        "terminal": tuple(
            each.model_copy(update={"service_min": each.service_min * variant.told_service})
            if each.service_min and setup.network.terminals[each.id].at_port
            else each
            for each in config.terminal
        ),
    }
    advised = {name: partial(ADVISED[name], settings=told | dict(variant.settings)) for name in policies}
    with progress(case, 1) as advance:
        return compare(Experiment.of(setup, days), seeds, RIVALS, advised, advance)


def rows(case: str, comparison: Comparison) -> Iterator[list[str]]:
    for number, policy in enumerate(comparison.shown):
        mean = partial(comparison.mean, policy)
        cells = [
            (mean("changes_per_day").mean, ".0f"),
            (mean("changes_undone_pct").mean, ".0f"),
            (mean("saving_published_l").mean / (mean("saving_real_l").mean or float("nan")), ".2f"),
            (mean("eta_port_error_min").mean, ".0f"),
            (mean("eta_port_in_range_pct").mean, ".0f"),
        ]
        yield [
            "" if number else f"`{case}`, {len(comparison.seeds)} seeds",
            f"`{policy}`",
            SAY.write(comparison.change_pct(policy, "fuel_per_train_l", "fastest").mean, "+z.1f"),
            SAY.write(comparison.change_pct(policy, "trains_delivered", "fastest").mean, "+z.2f"),
            "" if policy == "constant" else with_margin(comparison.gain_pct(policy), "+z.1f", SAY),
            "" if policy in RIVALS else with_margin(comparison.gain_pct(policy, "two_tables"), "+z.1f", SAY),
            *("" if isnan(value) else format(value, style) for value, style in cells),
        ]


def speed() -> None:
    """The same constant table, in the kernel alone and with every event made for a control."""
    print(
        "| Railway | A year under a table, CPU s | A day with its events, CPU ms | Ratio |\n|---|--:|--:|--:|"
    )
    for name in BUILT_IN:
        year = Experiment.of(read_setup(name, SCENARIOS["season"]), 365)
        month, table = year._replace(days=30), Rule(dict.fromkeys(year.setup.rows, 0.5))
        day_s = []
        for experiment, policy in ((year, table), (month, lambda _: Control())):
            began_s = time.process_time()
            run_seed(experiment, 1, {name: policy})
            day_s.append((time.process_time() - began_s) / experiment.days_run)
        print(f"| `{name}` | {365 * day_s[0]:.1f} | {1000 * day_s[1]:.0f} | {day_s[1] / day_s[0]:.0f} |")
    print(flush=True)


def is_case(case: str) -> bool:
    parts = case.split("/")
    known = zip(parts, (BUILT_IN, SCENARIOS, VARIANTS), strict=False)
    return case == "speed" or (len(parts) in (2, 3) and all(part in names for part, names in known))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"the variants are {', '.join(VARIANTS)}")
    parser.add_argument("--days", type=int, default=30, help="measured in each run")
    parser.add_argument("--seeds", type=int, help="runs of each policy; by default as published, or 16")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--policy", action="append", choices=ADVISED, help="by default both")
    given = parser.parse_args()
    if not all(map(is_case, given.cases)) or min(given.days, given.seeds or 1, given.first_seed) < 1:
        parser.error("give at least one day and one seed, and cases such as demo/season or demo/quiet/thesis")
    cases = given.cases or list(PUBLISHED)
    if "speed" in cases:
        speed()
    if not (cases := [case for case in cases if case != "speed"]):
        return
    print(f"Simulated: seeds of {given.days} days. Diesel and deliveries are against MTO 0.5.\n")
    print(f"| {' | '.join(HEADINGS)} |\n|---|---|{'--:|' * (len(HEADINGS) - 2)}", flush=True)
    took = []
    for case in cases:
        began_s, began_cpu_s = time.monotonic(), sum(os.times()[:4])
        seeds = range(given.first_seed, given.first_seed + (given.seeds or PUBLISHED.get(case, 16)))
        for row in rows(case, run(case, given.days, seeds, given.policy or list(ADVISED))):
            print(f"| {' | '.join(row)} |", flush=True)
        minutes, cpu_minutes = (time.monotonic() - began_s) / 60, (sum(os.times()[:4]) - began_cpu_s) / 60
        took.append(f"{case} took {minutes:.1f} minutes, and {cpu_minutes:.1f} of CPU.")
    print("", *took, sep="\n")


if __name__ == "__main__":
    main()
