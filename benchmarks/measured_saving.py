"""Does the report find the true saving? `python -m benchmarks.measured_saving [--days N] [--seeds N]`.

The simulator knows the truth: it drives each train again at MTO 0.5, with the same stops. Its trains differ
from their type in mass and resistance. The dispatcher keys in and records the advice in every case, so only
the fuel counters can tell the cases apart.
"""

import argparse
from collections.abc import Iterator
from datetime import UTC, datetime
from statistics import fmean
from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.cli.output import progress
from mto_advisor.contract.advice import SectionAdvice
from mto_advisor.contract.config import Config
from mto_advisor.contract.events import InputEvent, Position
from mto_advisor.contract.levels import FASTEST
from mto_advisor.history.facts import entry_of
from mto_advisor.history.interval import Interval
from mto_advisor.history.period import Period
from mto_advisor.railway.railway import Railway
from mto_advisor.simulator.model.control import Control, Onlooker, Passage, RowKey
from mto_advisor.simulator.model.dispatcher import SimulatedDispatcher
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.railways import read_setup
from mto_advisor.units import HOUR

START = datetime(2025, 3, 1, 9, tzinfo=UTC)
_STALLED_FIXES = 20


class Case(NamedTuple):
    obeyed: bool  # otherwise every train drives at MTO 0.5, whatever is keyed in
    fault_share: float = 0.0  # of the positions, at which the counter is reset or begins to stall


CASES = {
    "Trains drive the levels": Case(obeyed=True),
    "The same, with counters that reset and stall": Case(obeyed=True, fault_share=0.01),
    "The levels never reach the trains": Case(obeyed=False),
}


class Result(NamedTuple):
    """Savings are in percent of what the trains would have burnt at MTO 0.5."""

    true: float
    measured: Interval | None
    estimated: float
    by_plain_means: float
    metered_share: float


class FaultyCounters:
    """A stalled counter loses the litres of the time that it stood."""

    def __init__(self, share: float, seed: int) -> None:
        self._share, self._random = share, np.random.default_rng(seed)
        self._trains: dict[str, tuple[float, float, int]] = {}  # true litres, shown litres, fixes to stall

    def spoil(self, position: Position) -> Position:
        true_l = position.fuel_used_l or 0.0
        before_l, shown_l, stalled = self._trains.get(position.train_id, (0.0, 0.0, 0))
        if not stalled:
            shown_l += true_l - before_l
        chance = self._random.random()
        if chance < self._share / 2:
            shown_l = 0.0
        stalled = _STALLED_FIXES if self._share / 2 <= chance < self._share else max(stalled - 1, 0)
        self._trains[position.train_id] = true_l, shown_l, stalled
        return position.model_copy(update={"fuel_used_l": shown_l})


class ControlCentre(Control, Onlooker):
    """Advises, keys in and gathers the report's figures. As an onlooker, it also adds up the truth."""

    def __init__(self, line: Line, case: Case) -> None:
        self._corridor, self._case = line.setup.network.root, case
        self._advisor = Advisor(line.setup.network, planners=line.planners)
        self._dispatcher = SimulatedDispatcher(line.setup.scenario.keying_delay_s)
        self._counters = FaultyCounters(case.fault_share, line.seed)
        self.period = Period(
            Railway(
                Config(
                    corridor=(self._corridor.config,),
                    train_types=dict.fromkeys(self._corridor.train_types, ""),
                ),
                {self._corridor.id: self._corridor},
                self._corridor.train_types,
            )
        )
        self._fastest_l = self._burnt_l = 0.0

    def hear(self, event: InputEvent) -> None:
        step = self._advisor.apply(self._counters.spoil(event) if isinstance(event, Position) else event)
        if entry := entry_of(event, step, self._advisor.clock_s):
            self.period.take(entry)
        for advice in step.advice:
            if isinstance(advice, SectionAdvice):
                self._dispatcher.see(advice, advice.time)
        for setting in self._dispatcher.key_in(event.time):
            self.hear(setting)

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._dispatcher.level(row) if self._case.obeyed else FASTEST

    def passed(self, passage: Passage, now_s: float) -> None:
        assert passage.fastest_l is not None
        self._fastest_l += passage.fastest_l
        self._burnt_l += passage.fuel_l

    def result(self) -> Result:
        period, percent = self.period, 100 / self._fastest_l
        measured = period.measured_saving_l
        rates = [(level.recorded.mean, level.runs) for level in period.fuel.levels if level.recorded]
        plain = 100 * (1 - fmean(*zip(*rates, strict=True)) / rates[0][0]) if rates else 0.0
        return Result(
            (self._fastest_l - self._burnt_l) * percent,
            measured and measured.times(percent),
            period.total.saved_l * percent,
            plain,
            period.fuel.runs / period.total.runs,
        )


def run_seed(seed: int, days: int) -> dict[str, Result]:
    """The cases move in step, so that they share every plan."""
    setup = read_setup("demo", SCENARIOS["season"])
    line, fleet = Line(setup, seed), size_fleet(setup)
    centres = {name: ControlCentre(line, case) for name, case in CASES.items()}
    railways = [SimulatedRailway(line, fleet, START) for _ in centres]
    for railway, centre in zip(railways, centres.values(), strict=True):
        railway.hand_over(centre, centre)
    for hour in range(1, 24 * days + 1):
        for railway in railways:
            railway.run_until(hour * HOUR)
    return {name: centre.result() for name, centre in centres.items()}


def cells(results: list[Result]) -> Iterator[str]:
    told = [(each.true, each.measured) for each in results if each.measured]
    yield f"{fmean(each.true for each in results):z.1f}"
    yield f"{100 * fmean(each.metered_share for each in results):.0f} %"
    if told:
        yield f"{fmean(found.mean for _, found in told):z.1f} ± {fmean(found.ci95 for _, found in told):.1f}"
        yield f"{sum(found.low <= true <= found.high for true, found in told)} of {len(told)}"
        yield f"{sum(found.low > 0 for _, found in told)} of {len(results)}"
        yield f"{fmean(abs(found.mean - true) for true, found in told):.1f}"
    else:
        yield from ["too few to tell", "", "", ""]
    yield f"{fmean(abs(each.estimated - each.true) for each in results):.1f}"
    yield f"{fmean(abs(each.by_plain_means - each.true) for each in results):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=14, help="in each run")
    parser.add_argument("--seeds", type=int, default=20, help="runs of each case")
    given = parser.parse_args()
    if given.days < 2 or given.seeds < 1:
        parser.error("give at least two days and one seed")
    by_seed = []
    with progress("Simulating", given.seeds) as advance:
        for seed in range(1, given.seeds + 1):
            by_seed.append(run_seed(seed, given.days))
            advance(1)
    headings = (
        "Case", "True saving, %", "Runs metered", "Measured, %", "Interval holds the truth",
        "Claims a saving", "Error: measured", "Error: our estimate", "Error: plain means",
    )  # fmt: skip
    print(f"Simulated: {given.seeds} seeds of {given.days} days. Errors are mean absolute, in points.\n")
    print(f"| {' | '.join(headings)} |\n|---|{'--:|' * (len(headings) - 1)}")
    for name in CASES:
        print(f"| {' | '.join([name, *cells([results[name] for results in by_seed])])} |")


if __name__ == "__main__":
    main()
