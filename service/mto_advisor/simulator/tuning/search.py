"""The search for the settings that save most within a railway's limits, and their check on other seeds.

A higher price of time loses fewer deliveries, and a higher cost of a change makes fewer changes. Each follows
roughly a power law, so a few runs on the same seeds find both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import exp, isnan, log
from typing import NamedTuple

import numpy as np

from mto_advisor.errors import InputError, RunError
from mto_advisor.simulator.experiment.constant_tables import ConstantTable, constant_tables
from mto_advisor.simulator.experiment.policies import Advised, Policy
from mto_advisor.simulator.experiment.replications import Experiment, run_seeds
from mto_advisor.simulator.experiment.score import Outcome
from mto_advisor.simulator.experiment.yardstick import (
    Estimate,
    Yardstick,
    change_pct,
    column,
    constant_policies,
    estimate,
)
from mto_advisor.units import HOUR

# `mto simulate` counts its seeds from 1 to at most 1000, so it never reports on these.
_FIRST_SEARCH_SEED, _FIRST_CHECK_SEED = 1001, 2001
_FIRST_PRICES = (0.4, 1, 2.5)  # times the first guess
_FURTHER_TRIALS = 3
_RUNS = len(_FIRST_PRICES) + _FURTHER_TRIALS + 1
# The search aims at this share of each limit, so that the answer also holds on days that it has not seen.
_AIM = 0.9
_CLOSE_ENOUGH = 0.8
_LONGEST_STEP = 5.0  # as a factor
_RANGE = (1.0, 1e6)  # of either setting
# A cost this far below the first guess saves no more diesel, and only lets the table flicker.
_LEAST_COST_SHARE = 0.25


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

    def may_use(self, limits: Limits) -> tuple[float, float]:
        """The same, plus a standard error: of several trials, the best is likely to have been lucky."""
        deliveries, changes = self.used(limits)
        if len(self.outcomes) < 2:
            return deliveries, changes
        return (
            deliveries + self.delivered_pct.standard_error / (100 - limits.deliveries_pct),
            changes + self.changes_per_day.standard_error / limits.changes_per_day,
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
    corridor = experiment.setup.corridor
    if corridor.config.port_service_min is None:
        raise InputError(
            f"corridor {corridor.id}: tuning needs port_service_min, without which no time has a price"
        )
    tables = constant_tables(experiment.setup)

    def run(
        candidates: Sequence[Candidate], first_seed: int, constants: dict[str, Policy]
    ) -> dict[str, list[Outcome]]:
        advised = {str(each): partial(Advised, settings=each._asdict()) for each in candidates}
        return run_seeds(
            experiment,
            range(first_seed, first_seed + seeds),
            constants | advised,
            lambda share: advance(share * len(candidates) / _RUNS),
        )

    def run_with_yardstick(candidates: Sequence[Candidate], first_seed: int) -> tuple[list[Trial], Yardstick]:
        outcomes = run(candidates, first_seed, constant_policies(tables))
        yardstick = Yardstick(tables, outcomes)
        trials = [Trial(each, outcomes[str(each)], yardstick.fastest) for each in candidates]
        if any(isnan(trial.fuel_pct.mean) for trial in trials):
            raise RunError(f"corridor {corridor.id}: a run delivered no train; tune over more days")
        return trials, yardstick

    guess = first_guess(experiment, tables, limits)
    first = [_rounded(factor * guess.time_price_l_per_h, guess.change_cost_l) for factor in _FIRST_PRICES]
    trials, yardstick = run_with_yardstick(list(dict.fromkeys(first)), _FIRST_SEARCH_SEED)
    for _ in range(_FURTHER_TRIALS):
        candidate = next_candidate(trials, limits, _LEAST_COST_SHARE * guess.change_cost_l)
        if candidate is None:
            break
        outcomes = run([candidate], _FIRST_SEARCH_SEED, {})
        trials.append(Trial(candidate, outcomes[str(candidate)], yardstick.fastest))
    [check], check_yardstick = run_with_yardstick([best(trials, limits).candidate], _FIRST_CHECK_SEED)
    return Tuning(experiment, limits, trials, yardstick, check, check_yardstick)


def first_guess(experiment: Experiment, tables: Sequence[ConstantTable], limits: Limits) -> Candidate:
    """Start from what an hour saves the constant table that would lose as many deliveries.

    About half of the time that a train adds is lost to the port's flow; the rest it would have queued.
    """
    added_s = 2 * (1 - limits.deliveries_pct / 100) * experiment.fleet.cycle_s
    steps = [(a, b) for a, b in pairwise(tables) if b.added_s > a.added_s]
    if not steps:
        raise RunError(
            f"corridor {experiment.setup.corridor.id}: no MTO saves diesel here, so there is nothing to tune"
        )
    before, after = next((step for step in steps if step[1].added_s >= added_s), steps[-1])
    price_l_per_h = 2 * HOUR * (after.saved_l - before.saved_l) / (after.added_s - before.added_s)
    return Candidate(price_l_per_h, tables[-1].saved_l / len(tables[-1].levels))


def best(trials: Sequence[Trial], limits: Limits) -> Trial:
    """Return the trial that burns least within the limits, or else the one that passes them by least."""
    return min(trials, key=lambda trial: (max(*trial.may_use(limits), 1), trial.fuel_pct.mean))


def next_candidate(trials: Sequence[Trial], limits: Limits, least_cost_l: float) -> Candidate | None:
    """Step from the nearest trial to where both limits would be just kept. None if that has been tried."""
    settings = np.log([trial.candidate for trial in trials])
    used = np.log(np.maximum([trial.may_use(limits) for trial in trials], 0.02))
    nearest = int(np.abs(used - log(_AIM)).sum(axis=1).argmin())
    if all(_CLOSE_ENOUGH <= share <= 1 for share in trials[nearest].may_use(limits)):
        return None
    # The slopes of the two power laws, by the two settings: fitted, and drawn towards those that are usual.
    usual = np.array([[-1.0, 0.0], [0.0, -0.5]])
    moved, changed = settings - settings[nearest], used - used[nearest]
    weights = 1 / (0.3 + np.abs(moved).sum(axis=1, keepdims=True))
    slopes = usual + np.linalg.solve(
        (weights * moved).T @ moved + 0.2 * np.eye(2), (weights * moved).T @ (changed - moved @ usual)
    )
    wanted = log(_AIM) - used[nearest]
    price_step = _limited(wanted[0] / min(slopes[0, 0], -0.3))
    cost_step = _limited((wanted[1] - price_step * slopes[0, 1]) / min(slopes[1, 1], -0.2))
    price_l_per_h, cost_l = trials[nearest].candidate
    candidate = _rounded(price_l_per_h * exp(price_step), max(cost_l * exp(cost_step), least_cost_l))
    return None if any(trial.candidate == candidate for trial in trials) else candidate


def _limited(step: float) -> float:
    return min(max(step, -log(_LONGEST_STEP)), log(_LONGEST_STEP))


def _rounded(*settings: float) -> Candidate:
    """Two digits are all that a simulation can tell."""
    return Candidate(*(float(f"{min(max(value, _RANGE[0]), _RANGE[1]):.2g}") for value in settings))
