"""The search for the settings that save most within a railway's limits, and their check on other seeds.

A higher price of time loses fewer deliveries, and a higher cost of a change makes fewer changes. Each follows
roughly a power law. One run's deliveries are too noisy to choose by, so the laws are fitted to all the runs.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import exp, isnan, log, sqrt
from typing import NamedTuple

import numpy as np

from mto_advisor.errors import InputError, RunError
from mto_advisor.simulator.experiment.constant_tables import ConstantTable
from mto_advisor.simulator.experiment.policies import Advised
from mto_advisor.simulator.experiment.replications import Experiment, Runner
from mto_advisor.simulator.experiment.score import Outcome
from mto_advisor.simulator.experiment.yardstick import Estimate, Yardstick, change_pct, column, estimate
from mto_advisor.units import HOUR

# Above any seed that `mto simulate` takes, so that it never reports on these.
_FIRST_SEARCH_SEED, _FIRST_CHECK_SEED = 2 * 10**7, 3 * 10**7
_FIRST_PRICES = (0.5, 2)  # times the first guess
_RUNS = len(_FIRST_PRICES) + 2
# The search aims at this share of each limit, so that the answer also holds on days that it has not seen.
_AIM = 0.9
_FURTHEST = 4.0  # from the settings that were tried, as a factor
_RANGE = (1.0, 1e6)  # of either setting
# A cost this far below the first guess saves no more diesel, and only lets the table flicker.
_LEAST_COST_SHARE = 0.25
# The usual powers, and how far a railway's own may be from them.
_LOSS_POWER, _LOSS_POWER_SPREAD = -1.0, 0.3
_CHANGES_POWERS, _CHANGES_POWER_SPREAD = (0.0, -0.5), 0.3  # of the price, and of the cost
_LAW_ERROR = 0.05  # as a share: no railway follows a power law exactly


class Limits(NamedTuple):
    deliveries_pct: float  # of those at MTO 0.5
    changes_per_day: float


class Candidate(NamedTuple):
    time_price_l_per_h: float
    change_cost_l: float


class Trial(NamedTuple):
    """A candidate's runs, beside those at MTO 0.5 on the same seeds."""

    candidate: Candidate
    outcomes: Sequence[Outcome]
    fastest: Sequence[Outcome]

    @property
    def fuel_pct(self) -> Estimate:
        return change_pct(self.outcomes, self.fastest, "fuel_per_train_l")

    @property
    def delivered_pct(self) -> Estimate:
        return change_pct(self.outcomes, self.fastest, "trains_delivered")

    @property
    def changes_per_day(self) -> Estimate:
        return estimate(column(self.outcomes, "changes_per_day"))

    def used(self, limits: Limits) -> tuple[float, float]:
        """Return the shares that it takes of the deliveries to be given up, and of the changes allowed."""
        return (
            -self.delivered_pct.mean / (100 - limits.deliveries_pct),
            self.changes_per_day.mean / limits.changes_per_day,
        )


@dataclass(frozen=True)
class Tuning:
    experiment: Experiment
    limits: Limits
    trials: Sequence[Trial]
    yardstick: Yardstick
    check: Trial  # the answer, on other seeds
    check_yardstick: Yardstick


def tune(
    experiment: Experiment, limits: Limits, seeds: int, advance: Callable[[float], None] = lambda _: None
) -> Tuning:
    setup = experiment.setup
    if not setup.has_loops and not any(each.service_s for each in setup.network.terminals.values()):
        raise InputError(
            f"corridor {setup.network.id}: tuning needs port_service_min, a terminal's service_min or loops, "
            "without which no time has a price"
        )
    search_seeds, check_seeds = (range(n, n + seeds) for n in (_FIRST_SEARCH_SEED, _FIRST_CHECK_SEED))
    with Runner(advance) as runner:

        def run(candidates: Sequence[Candidate], on: Sequence[int], beside: Yardstick) -> list[Trial]:
            advised = {str(each): partial(Advised, settings=each._asdict()) for each in candidates}
            outcomes = runner.run(experiment, on, advised, share=len(candidates) / _RUNS)
            trials = [Trial(each, outcomes[str(each)], beside.fastest) for each in candidates]
            if any(isnan(trial.fuel_pct.mean) for trial in trials):
                raise RunError(f"corridor {setup.network.id}: a run delivered no train; tune over more days")
            return trials

        yardstick = Yardstick.run(experiment, search_seeds, runner)
        price_l_per_h, cost_l = first_guess(experiment, yardstick.tables, limits)
        first = dict.fromkeys(_rounded(factor * price_l_per_h, cost_l) for factor in _FIRST_PRICES)
        trials = run(list(first), search_seeds, yardstick)
        least_cost_l = _LEAST_COST_SHARE * cost_l
        if (candidate := best_guess(trials, limits, least_cost_l)) not in first:
            trials += run([candidate], search_seeds, yardstick)
        check_yardstick = Yardstick.run(experiment, check_seeds, runner)
        [check] = run([best_guess(trials, limits, least_cost_l)], check_seeds, check_yardstick)
    return Tuning(experiment, limits, trials, yardstick, check, check_yardstick)


def first_guess(experiment: Experiment, tables: Sequence[ConstantTable], limits: Limits) -> Candidate:
    """Start from what an hour saves the constant table that would lose as many deliveries.

    About half of the time that a train adds is lost to the port's flow; the rest it would have queued.
    """
    added_s = 2 * (1 - limits.deliveries_pct / 100) * experiment.fleet.cycle_s
    steps = [(a, b) for a, b in pairwise(tables) if b.added_s > a.added_s]
    if not steps:
        raise RunError(
            f"corridor {experiment.setup.network.id}: no MTO saves diesel here, so there is nothing to tune"
        )
    before, after = next((step for step in steps if step[1].added_s >= added_s), steps[-1])
    price_l_per_h = 2 * HOUR * (after.saved_l - before.saved_l) / (after.added_s - before.added_s)
    return Candidate(price_l_per_h, tables[-1].saved_l / len(tables[-1].levels))


def best_guess(trials: Sequence[Trial], limits: Limits, least_cost_l: float) -> Candidate:
    """Return the settings at which the fitted laws just keep both limits."""
    tried = np.log([trial.candidate for trial in trials])
    lowest = tried.min(axis=0) - log(_FURTHEST)
    highest = tried.max(axis=0) + log(_FURTHEST)
    price = min(max(_log_price(trials, 100 - limits.deliveries_pct), lowest[0]), highest[0])
    # From the latest trial, which is the nearest.
    changes = np.log([max(trial.changes_per_day.mean, 0.02 * limits.changes_per_day) for trial in trials])
    moved, doubt = tried - tried[-1], (_LAW_ERROR / _CHANGES_POWER_SPREAD) ** 2
    unexplained = changes - changes[-1] - moved @ _CHANGES_POWERS
    powers = _CHANGES_POWERS + np.linalg.solve(moved.T @ moved + doubt * np.eye(2), moved.T @ unexplained)
    wanted = log(_AIM * limits.changes_per_day) - changes[-1] - powers[0] * (price - tried[-1, 0])
    cost = min(max(tried[-1, 1] + wanted / min(powers[1], -0.2), lowest[1]), highest[1])
    return _rounded(exp(price), max(exp(cost), least_cost_l))


def _log_price(trials: Sequence[Trial], most_lost_pct: float) -> float:
    """Fit loss = scale × price ** power, and keep the limit with a standard error to spare."""
    prices = np.array([trial.candidate.time_price_l_per_h for trial in trials])
    lost_pct, errors = np.array([(-t.delivered_pct.mean, t.delivered_pct.standard_error) for t in trials]).T
    weights = 1 / (
        np.nan_to_num(errors**2).mean() + (_LAW_ERROR * np.maximum(lost_pct, most_lost_pct / 4)) ** 2
    )

    def fitted(power: float) -> tuple[float, float, float]:
        shape = prices**power
        scale = weights @ (shape * lost_pct) / (weights @ shape**2)
        error = 1 / sqrt(weights @ shape**2)
        misfit = weights @ (lost_pct - scale * shape) ** 2 + ((power - _LOSS_POWER) / _LOSS_POWER_SPREAD) ** 2
        return misfit, power, max(scale / _AIM, scale + error, error)

    _, power, scale = min(map(fitted, np.linspace(-2, -0.4, 33).tolist()))
    return log(most_lost_pct / scale) / power


def _rounded(*settings: float) -> Candidate:
    """Two digits are all that a simulation can tell."""
    return Candidate(*(float(f"{min(max(value, _RANGE[0]), _RANGE[1]):.2g}") for value in settings))
