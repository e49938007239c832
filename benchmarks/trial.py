"""Does a trial's interval hold the truth? `python -m benchmarks.trial [--railway R] [--days N] [--seeds N]`.

The truth is the same simulated railway, run throughout under one arm and then under the other, as its own
tallies give it. So what one block hands to the next counts against the verdict.

The advisor takes too long for hundreds of trials, and an interval does not depend on who chose the levels.
So the arms are rules on the port's saturation, and their facts come from the simulator's section runs.
`--advisor` adds trials in which the advisor itself advises, and makes the facts from the events.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from math import hypot
from random import Random
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.step import Step
from mto_advisor.cli.output import progress
from mto_advisor.contract.events import InputEvent, PortSaturation, Position
from mto_advisor.contract.trial import TrialConfig
from mto_advisor.history.facts import VERSION, Entry, Run, entry_of
from mto_advisor.history.interval import Interval
from mto_advisor.history.period import Period
from mto_advisor.history.trial.outlook import Outlook
from mto_advisor.history.trial.verdict import Verdict
from mto_advisor.importers.configuration import read_railway
from mto_advisor.railway.railway import Railway
from mto_advisor.simulator import BUILT_IN
from mto_advisor.simulator.experiment.policies import Advised, Context
from mto_advisor.simulator.experiment.replications import Experiment
from mto_advisor.simulator.experiment.score import Score
from mto_advisor.simulator.model.control import Control, Onlooker, Passage, RowKey, Rule
from mto_advisor.simulator.model.kernel.records import Gauge
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import SCENARIOS, Scenario
from mto_advisor.simulator.railways import read_setup
from mto_advisor.units import DAY, HOUR, TONNE

_FULL_ABOVE_PCT = 85
_SHIFT_S = 8 * HOUR
_TRUTH_RUNS = 2  # of each arm, under other whims of the dispatcher

Practice = tuple[float, float]  # the level while the port has room, and while it is full


class Case(NamedTuple):
    usual: Practice
    advised: Practice | None  # None for the advisor
    scenario: Scenario = SCENARIOS["normal"]
    followed: float = 1.0  # the share of shifts that follow the advice


CASES = {
    "Both arms the same": Case((0.5, 10), (0.5, 10)),
    "The advice is slower": Case((0.5, 10), (3, 10)),
    "The same, as demand swings and drifts": Case(
        (0.5, 10), (3, 10), replace(SCENARIOS["season"], demand_drift=0.1)
    ),
    "The same, followed in half of the shifts": Case((0.5, 10), (3, 10), followed=0.5),
    "MTO 10 against 0.5, which costs deliveries": Case((0.5, 0.5), (10, 10)),
}
WITH_ADVISOR = {"The advisor against MTO 1, in a season": Case((1, 1), None, SCENARIOS["season"])}
FIGURES = ("Diesel", "Deliveries", "Cycle", "Port's wait", "Port's idle time", "Targets")


class Result(NamedTuple):
    true: dict[str, float]
    found: dict[str, Interval | None]
    runs_as_independent: Interval  # of diesel
    promised: dict[str, float]


class RuleCentre(Control, Onlooker):
    """Sets the level of the arm in force, and records the facts."""

    def __init__(self, period: Period, case: Case, start: datetime, seed: int) -> None:
        self._period, self._case, self._start_s, self._seed = period, case, start.timestamp(), seed
        self._reports: dict[str | None, PortSaturation] = {}
        self._is_full = False
        self._entered: dict[str, tuple[str | None, float]] = {}  # each train's direction, and since when
        self._masses_kg: dict[str, float] = {}

    def hear(self, event: InputEvent) -> None:
        time_s = event.time.timestamp()
        if isinstance(event, Position):
            self._masses_kg[event.train_id] = (event.mass_t or 0) * TONNE
            if self._entered.get(event.train_id, (None,))[0] != event.direction:
                self._entered[event.train_id] = event.direction, time_s
        elif entry := entry_of(event, Step("accepted"), time_s):
            assert isinstance(event, PortSaturation)
            self._period.take(entry)
            if self._period.at_port(
                self._period.railway.network_of[event.corridor].id, event.terminal or "port"
            ):
                self._reports[event.terminal] = event
                trains, ideal = np.sum(
                    [(each.trains, each.ideal_trains) for each in self._reports.values()], 0
                )
                self._is_full = bool(100 * trains / ideal > _FULL_ABOVE_PCT)

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        case = self._case
        follows = (
            case.followed == 1 or Random(self._seed * 10**6 + now_s // _SHIFT_S).random() < case.followed
        )
        advised = follows and _is_advised(self._period.railway, self._start_s + now_s)
        return (case.advised if advised and case.advised else case.usual)[self._is_full]

    def passed(self, passage: Passage, now_s: float) -> None:
        corridor, section, train_type, direction = passage.row
        train = passage.train_id
        time_s = self._start_s + now_s
        entered, self._entered[train] = self._entered.get(train), (direction, time_s)
        if entered and passage.whole:
            line = self._period.railway.corridors[corridor]
            low_m, high_m = line.span_m(line.section_index[section], reverse=False)
            run = Run(
                *(corridor, section, train, train_type, direction, time_s, high_m - low_m, passage.driving_s),
                standing_s=max(time_s - entered[1] - passage.driving_s, 0),
                mass_kg=self._masses_kg[train],
                mto=self.level(train, passage.row, now_s),
                measured_l=passage.fuel_l,
                fastest_l=passage.fastest_l,
            )
            self._period.take(Entry(VERSION, corridor, time_s, [run]))


def _is_advised(railway: Railway, time_s: float) -> bool:
    assert railway.config.trial
    block = railway.config.trial.block_at(time_s, next(iter(railway.networks.values())).root.config.timezone)
    return block is not None and block.arm == "advised"


def _true_figures(runs: list[SimulatedRailway], days: int) -> np.ndarray:
    figures = []
    for run in runs:
        board, port = run.world.board[0], run.world.terminals[run.world.terminals["at_port"]]
        queue_h = board["queue_s"] / board["deliveries"] / HOUR
        figures.append(
            (
                100 * np.log(board["fuel_l"] / board["deliveries"]),
                100 * np.log(board["intakes"]),
                port["returns_s"].sum() / port["returns"].sum() / HOUR + queue_h,
                queue_h * board["intakes"] / days,
                port["idle_s"].sum() / HOUR / days,
                100 * board["on_target"] / max(board["targeted"], 1),
            )
        )
    return np.mean(figures, axis=0)


def run_trial(railway: Railway, experiment: Experiment, case: Case, seed: int, block_days: int) -> Result:
    setup, days = experiment.setup, experiment.days
    zone, start = setup.network.root.config.timezone, experiment.start + timedelta(days=seed)
    first_day = (start + timedelta(seconds=experiment.measured_s[0] + DAY)).astimezone(zone).date()
    trial = TrialConfig(starts=first_day, block_days=block_days)
    railway = replace(railway, config=railway.config.model_copy(update={"trial": trial}))
    from_s = trial.block(0, zone).starts.timestamp() - start.timestamp()
    line, period, to_s = Line(setup, seed), Period(railway), from_s + days * DAY

    def begin(policy: Control | Rule, variant: int = 0) -> SimulatedRailway:
        run = SimulatedRailway(line, experiment.fleet, start, variant)
        run.count(from_s, to_s)
        run.hand_over(policy, policy if isinstance(policy, Onlooker) else None)
        return run

    def throughout(arm: Practice) -> list[SimulatedRailway]:
        fast, slow = (dict.fromkeys(setup.rows, mto) for mto in arm)
        rule = Rule(fast, slow, Gauge.SATURATION, _FULL_ABOVE_PCT, _FULL_ABOVE_PCT)
        return [begin(rule, variant) for variant in range(1, _TRUTH_RUNS + 1)]

    def keep(event: InputEvent, step: Step) -> None:
        if entry := entry_of(event, step, event.time.timestamp()):
            period.take(entry)

    usual = throughout(case.usual)
    if case.advised:
        tried, advised = begin(RuleCentre(period, case, start, seed)), throughout(case.advised)
    else:
        context = Context(line, start, Score(setup, start, from_s, to_s))
        table = dict.fromkeys(setup.rows, case.usual[0])
        in_force: Callable = lambda time: None if _is_advised(railway, time.timestamp()) else table  # noqa: E731
        tried, advised = begin(Advised(context, watch=keep, usual=in_force)), [begin(Advised(context))]
    for until_s in [*np.arange(DAY, to_s, DAY).tolist(), to_s]:
        for run in (tried, *usual, *advised):
            run.run_until(until_s)
    true = _true_figures(advised, days) - _true_figures(usual, days)
    true[:2] = 100 * np.expm1(true[:2] / 100)
    verdict = Verdict(period, trial)
    return Result(
        dict(zip(FIGURES, (case.followed * true).tolist(), strict=True)),
        dict(zip(FIGURES, _found(verdict, period), strict=True)),
        _runs_as_independent(verdict),
        Outlook(Period(railway), trial, days, None).as_json()["margin_pct"],
    )


def _found(verdict: Verdict, period: Period) -> Iterator[Interval | None]:
    figures, network = verdict.figures, next(iter(period.railway.networks))
    for name in ("l_per_1000_tkm", "deliveries_per_day"):
        yield figures[name] and figures[name].change_pct
    yield figures["cycle_h"] and figures["cycle_h"].difference
    for name in ("waiting_h_per_day", "idle_h_per_day"):
        port = [
            each[name].difference for at, each in verdict.terminals.items() if period.at_port(network, at)
        ]
        yield Interval(sum(each.mean for each in port), hypot(*(each.ci95 for each in port)))
    yield figures["within_target_pct"] and figures["within_target_pct"].difference


def _runs_as_independent(verdict: Verdict) -> Interval:
    """The simplest rival: the same runs, each against the mean of its kind, in a two-sample test."""
    by_kind = defaultdict(list)
    for sample in verdict.diesel_samples:
        by_kind[sample.kind].append(sample)
    arms = defaultdict(list)
    for samples in by_kind.values():
        mean = fmean(each.amount / each.per for each in samples)
        for each in samples:
            arms[each.block.arm].append(each.amount / each.per / mean)
    error = hypot(*(stdev(ratios) / len(ratios) ** 0.5 for ratios in arms.values()))
    return Interval(fmean(arms["advised"]) / fmean(arms["usual"]) - 1, 1.96 * error).times(100)


def cells(results: list[Result]) -> Iterator[str]:
    def held(pairs: list[tuple[Interval | None, float]]) -> str:
        return str(sum(found is not None and found.low <= true <= found.high for found, true in pairs))

    for name in FIGURES[:2]:
        found = [each.found[name] or Interval(np.nan, np.nan) for each in results]
        yield f"{fmean(each.true[name] for each in results):+z.1f}"
        yield f"{fmean(each.mean for each in found):+z.1f} ± {fmean(each.ci95 for each in found):.1f}"
    for name in FIGURES:
        yield held([(each.found[name], each.true[name]) for each in results])
    yield held([(each.runs_as_independent, each.true["Diesel"]) for each in results])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--railway", choices=BUILT_IN, default="network")
    parser.add_argument("--days", type=int, default=60, help="of each trial")
    parser.add_argument("--block-days", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=40, help="trials of each case")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--advisor", type=int, default=0, metavar="SEEDS", help="trials with the advisor")
    given = parser.parse_args()
    railway, results = read_railway(BUILT_IN[given.railway]), defaultdict(list)
    with progress("Simulating", len(CASES) * given.seeds + given.advisor) as advance:
        for cases, seeds in ((CASES, given.seeds), (WITH_ADVISOR, given.advisor)):
            for name, case in cases.items() if seeds else ():
                experiment = Experiment.of(read_setup(given.railway, case.scenario), given.days)
                # Each case has seeds of its own, or one unlucky calendar would count against them all.
                first = given.first_seed + sum(map(len, results.values()))
                for seed in range(first, first + seeds):
                    results[name].append(run_trial(railway, experiment, case, seed, given.block_days))
                    advance(1)
    promised = next(iter(results.values()))[0].promised
    print(
        f"Simulated on {given.railway}: {given.days} days in blocks of {given.block_days}. "
        "mto trial promised "
        f"±{promised['diesel']:.1f} % of diesel and ±{promised['deliveries']:.1f} % of deliveries.\n"
    )
    headings = [
        *("Case", "Trials", "Diesel, true %", "Found", "Deliveries, true %", "Found"),
        *(f"Held: {name.lower()}" for name in (*FIGURES, "diesel, with runs as independent")),
    ]
    print(f"| {' | '.join(headings)} |\n|---|{'--:|' * (len(headings) - 1)}")
    for name, found in results.items():
        print(f"| {' | '.join([name, str(len(found)), *cells(found)])} |")


if __name__ == "__main__":
    main()
