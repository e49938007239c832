"""The policies that need no advisor, each set as well as it can be."""

from collections.abc import Sequence
from itertools import product
from math import floor
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.levels import FASTEST, SLOWEST
from mto_advisor.simulator.experiment.replications import Experiment, Outcomes, Runner
from mto_advisor.simulator.experiment.score import Outcome
from mto_advisor.simulator.experiment.yardstick import REPEATS, Yardstick, column
from mto_advisor.simulator.model.control import Levels, Rule
from mto_advisor.simulator.model.kernel.records import Gauge
from mto_advisor.simulator.model.kernel.terminals import WORKING_STOCK
from mto_advisor.simulator.model.setup import Setup

RIVAL_NAMES = ("fastest", "slowest", "constant", "manual", "two_tables")
# The limits that `mto tune` keeps by default, and that the rivals are set to.
LEAST_DELIVERED_PCT, MOST_CHANGES_PER_DAY = 99.5, 24
_TRAINS_OVER_STOCK = (-1, 0, 1, 2, 3, 4, 6, 9)  # the thresholds that `manual` tries

# What `two_tables` tries: its tables, by their place among the constant ones, and the backlogs, in intakes,
# above which it turns slow and at which it turns fast again.
_FAST_PLACES, _SLOW_PLACES = (0.0, 0.2, 0.35), (0.5, 0.75, 1.0)
_BACKLOGS = ((1.05, 0.0), (1.5, 0.5), (2.2, 1.0), (3.2, 2.0))
_ROUNDS = ((0.5, 9), (1, 3), (2, 1))  # the seeds, against the comparison's, and how many candidates go on
_FIRST_SEARCH_SEED, _MOST_SEARCH_SEEDS = 10**7, 16
_POINTS_FOR_A_PERCENT = (1.0, 30.0)  # of deliveries: the least and the most that is believed


class Rivals(NamedTuple):
    outcomes: Outcomes
    yardstick: Yardstick
    constant_table: Levels
    manual_threshold_pct: float
    two_tables: Rule


def run_rivals(experiment: Experiment, seeds: Sequence[int], runner: Runner, share: float = 0.0) -> Rivals:
    """`constant` and `manual` are set with hindsight, on these very seeds, which can only favour them."""
    yardstick = Yardstick.run(experiment, seeds, runner, share / 2)
    constant = yardstick.most_economical(LEAST_DELIVERED_PCT)
    manuals = _manual_rules(experiment.setup)
    manual_runs = list(runner.run(experiment, seeds, {str(n): r for n, r in enumerate(manuals)}).values())
    manual = _most_economical(manual_runs, yardstick.fastest)
    rule = _search_two_tables(experiment, len(seeds), yardstick, runner, share / 2)
    outcomes = {
        "fastest": list(yardstick.fastest),
        "slowest": list(yardstick.runs[-1]),
        "constant": list(yardstick.runs[constant]),
        "manual": manual_runs[manual],
        **runner.run(experiment, seeds, {"two_tables": rule}, 2 * REPEATS),
    }
    return Rivals(outcomes, yardstick, yardstick.tables[constant].levels, manuals[manual].slow_above, rule)


def manual_rule(setup: Setup, threshold_pct: float) -> Rule:
    """Today's practice: MTO 10 everywhere while the port is fuller than a threshold, else 0.5."""
    fast, slow = (dict.fromkeys(setup.rows, mto) for mto in (FASTEST, SLOWEST))
    return Rule(fast, slow, Gauge.SATURATION, threshold_pct, threshold_pct)


def _manual_rules(setup: Setup) -> list[Rule]:
    ideal = sum(setup.working(each).ideal_trains for each in setup.layout.terminals if each.at_port)
    stock = floor(WORKING_STOCK * ideal)
    return [manual_rule(setup, 100 * (stock + over) / ideal) for over in _TRAINS_OVER_STOCK]


def _most_economical(runs: Sequence[Sequence[Outcome]], fastest: Sequence[Outcome]) -> int:
    """Return the run that burns least of those that deliver enough, or else the one that delivers most."""
    delivered = [float(column(run, "trains_delivered").mean()) for run in runs]
    least = min(LEAST_DELIVERED_PCT / 100 * column(fastest, "trains_delivered").mean(), max(delivered))
    enough = [index for index, trains in enumerate(delivered) if trains >= least]
    return min(enough, key=lambda index: column(runs[index], "fuel_per_train_l").mean())


def _search_two_tables(
    experiment: Experiment, seeds: int, yardstick: Yardstick, runner: Runner, share: float
) -> Rule:
    """Like the advisor it is tuned on other seeds: of so many, hindsight would pick the luckiest.

    Each round runs the better candidates again. Deliveries count at what they cost the constant tables.
    """
    tables = [table.levels for table in yardstick.tables]
    last, fastest_l = len(tables) - 1, yardstick.fuel_l.mean(0)[0]
    rules = {
        f"{fast} {slow} {backlogs}": Rule(tables[fast], tables[slow], Gauge.BACKLOG, *backlogs)
        for places in product(_FAST_PLACES, _SLOW_PLACES)
        for fast, slow in [[round(place * last) for place in places]]
        for backlogs in _BACKLOGS
    }
    train_l = _points_for_a_percent(yardstick) * fastest_l / max(yardstick.delivered.mean(0)[0], 1)
    runs: Outcomes = {name: [] for name in rules}

    def rank(name: str) -> tuple[float, float]:
        changes, fuel_l, delivered = (
            float(column(runs[name], figure).mean())
            for figure in ("changes_per_day", "fuel_per_train_l", "trains_delivered")
        )
        return max(changes, MOST_CHANGES_PER_DAY), fuel_l - train_l * delivered

    first = _FIRST_SEARCH_SEED
    for factor, kept in _ROUNDS:
        count = max(round(factor * min(seeds, _MOST_SEARCH_SEEDS)), 1)
        tried = runner.run(experiment, range(first, first + count), rules, share=share / len(_ROUNDS))
        for name, outcomes in tried.items():
            runs[name] += outcomes
        rules = {name: rules[name] for name in sorted(rules, key=rank)[:kept]}
        first = first + count
    return next(iter(rules.values()))


def _points_for_a_percent(yardstick: Yardstick) -> float:
    """Return the slope of the constant tables' curve around the limit on deliveries."""
    fuel_l, delivered = yardstick.fuel_l.mean(0), yardstick.delivered.mean(0)
    lost_pct = np.maximum.accumulate(100 * (1 - delivered / max(delivered[0], 1e-9)))
    around_pct = (100 - LEAST_DELIVERED_PCT) * np.array([0.5, 1.5])
    saved_pct = np.interp(around_pct, lost_pct, 100 * (1 - fuel_l / fuel_l[0]))
    return float(np.nan_to_num(np.ptp(saved_pct) / np.ptp(around_pct)).clip(*_POINTS_FOR_A_PERCENT))
