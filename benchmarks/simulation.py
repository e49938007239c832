"""Reruns the table of docs/simulation.md: `python -m benchmarks.simulation [--days N] [CASE ...]`.

A case is a built-in railway and a scenario, such as `demo/season`. Each runs on the settings that its railway
ships with, and on seeds that `mto tune` never uses.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from math import isnan

from mto_advisor.cli.output import progress
from mto_advisor.contract.events import InputEvent, PortSaturation
from mto_advisor.language import Language
from mto_advisor.simulator.experiment.comparison import Comparison, compare
from mto_advisor.simulator.experiment.policies import Advised, Policy
from mto_advisor.simulator.experiment.replications import Experiment
from mto_advisor.simulator.experiment.summary import with_margin
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.railways import read_setup

CASES = tuple(f"{railway}/{scenario}" for railway in ("demo", "large") for scenario in SCENARIOS)
PUBLISHED = (*(f"demo/{scenario}" for scenario in SCENARIOS), "large/season")
POLICIES = ("constant", "manual", "advised", "advised_per_train")
WITH_VARIANTS = "demo/season"
HEADINGS = (
    "Case", "Policy", "Diesel, %", "Deliveries, %", "Gain, points", "Changes a day", "Undone, %",
    "On target, %", "Published ÷ real saving", "Port ETA error, min", "In range, %",
)  # fmt: skip
SAY = Language.EN


class AdvisedOnCountOnly(Advised):
    """Hears what a port would send that reports only how many trains it holds."""

    def hear(self, event: InputEvent) -> None:
        if isinstance(event, PortSaturation):
            event = event.model_copy(update={"waiting": None, "next_intake_at": None})
        super().hear(event)


VARIANTS: dict[str, Policy] = {
    "advised, decided once a day": partial(Advised, settings={"decide_every_h": 24}),
    "advised, port reports only its count": AdvisedOnCountOnly,
}


def run(case: str, days: int, seeds: int) -> Comparison:
    railway, scenario = case.split("/")
    experiment = Experiment.of(read_setup(railway, SCENARIOS[scenario]), days)
    names, more = ((*POLICIES, "fuzzy"), VARIANTS) if case == WITH_VARIANTS else (POLICIES, {})
    with progress(case, 1) as advance:
        return compare(experiment, range(1, seeds + 1), names, more, advance)


def rows(case: str, comparison: Comparison) -> Iterator[list[str]]:
    for number, policy in enumerate(comparison.shown):
        mean = partial(comparison.mean, policy)
        name, comma, variant = policy.partition(",")
        cells = [
            (mean("changes_per_day").mean, ".0f"),
            (mean("changes_undone_pct").mean, ".0f"),
            (mean("on_target_pct").mean, ".0f"),
            (mean("saving_published_l").mean / (mean("saving_real_l").mean or float("nan")), ".2f"),
            (mean("eta_port_error_min").mean, ".0f"),
            (mean("eta_port_in_range_pct").mean, ".0f"),
        ]
        yield [
            "" if number else f"`{case}`",
            f"`{name}`{comma}{variant}",
            SAY.write(comparison.change_pct(policy, "fuel_per_train_l", "fastest").mean, "+z.1f"),
            SAY.write(comparison.change_pct(policy, "trains_delivered", "fastest").mean, "+z.2f"),
            "" if policy == "constant" else with_margin(comparison.gain_pct(policy), "+z.1f", SAY),
            *("" if isnan(value) else format(value, style) for value, style in cells),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--days", type=int, default=30, help="measured in each run")
    parser.add_argument("--seeds", type=int, default=8, help="runs of each policy")
    given = parser.parse_args()
    if not set(given.cases) <= set(CASES) or given.days < 1 or not 1 <= given.seeds <= 1000:
        parser.error(f"give at least one day, 1 to 1000 seeds, and cases among {', '.join(CASES)}")
    print(
        f"Simulated: {given.seeds} seeds of {given.days} days. Diesel and deliveries are against MTO 0.5.\n"
    )
    print(f"| {' | '.join(HEADINGS)} |\n|---|---|{'--:|' * (len(HEADINGS) - 2)}")
    for case in given.cases or PUBLISHED:
        for row in rows(case, run(case, given.days, given.seeds)):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
