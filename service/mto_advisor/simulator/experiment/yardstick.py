"""What any policy is held against: the constant tables, run on the same seeds."""

from collections.abc import Sequence
from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import stdtrit

from mto_advisor.railway.track import Floats
from mto_advisor.simulator.experiment.constant_tables import ConstantTable, constant_tables
from mto_advisor.simulator.experiment.replications import Experiment, Runner
from mto_advisor.simulator.experiment.score import Outcome
from mto_advisor.simulator.model.control import Rule

# Each table is run this often on every seed, so that the yardstick adds little noise to a policy's own.
REPEATS = 4
_CURVE_POINTS = 2001
_DELIVERIES_DEGREE = 2


class Estimate(NamedTuple):
    """A mean and half the width of its 95 % confidence interval. What cannot be known is NaN."""

    mean: float
    margin: float
    standard_error: float = nan


def estimate(samples: Sequence[float] | Floats) -> Estimate:
    """Student's interval: seeds are independent, and there are few of them."""
    count = len(samples)
    error = float(np.std(samples, ddof=1)) / sqrt(count) if count > 1 else nan
    return Estimate(float(np.mean(samples)), float(stdtrit(count - 1, 0.975)) * error, error)


def column(outcomes: Sequence[Outcome], figure: str) -> Floats:
    return np.array([getattr(outcome, figure) for outcome in outcomes], float)


def change_pct(outcomes: Sequence[Outcome], baseline: Sequence[Outcome], figure: str) -> Estimate:
    """Pairing the seeds cancels the chance that two policies share, which is most of the spread."""
    base = column(baseline, figure)
    return estimate(100 * (column(outcomes, figure) / np.where(base, base, nan) - 1))


class Yardstick:
    """Diesel and deliveries along the constant tables, as smooth curves for each seed."""

    def __init__(self, tables: Sequence[ConstantTable], runs: Sequence[Sequence[Outcome]]) -> None:
        self.tables, self.runs, self.fastest = tables, runs, runs[0]
        added_s = np.array([table.added_s for table in tables])
        # Closest at the fast end, where a minute saves most.
        self._places_s = added_s[0] + np.ptp(added_s) * np.linspace(0, 1, _CURVE_POINTS) ** 2
        fuel_l, delivered = (
            np.column_stack([column(run, figure) for run in runs])
            for figure in ("fuel_per_train_l", "trains_delivered")
        )
        added_s, firsts = np.unique(added_s, return_index=True)
        # By seed, and by the time that a table adds.
        if len(added_s) < 2 or np.isnan(fuel_l).any():
            self.fuel_l, self.delivered = (
                each[:, :1].repeat(_CURVE_POINTS, 1) for each in (fuel_l, delivered)
            )
            return
        self.fuel_l = np.asarray(PchipInterpolator(added_s, fuel_l[:, firsts], axis=1)(self._places_s))
        # The meets leave noise in each table's deliveries. A curve through them would offer the luckiest.
        degree = min(_DELIVERIES_DEGREE, len(added_s) - 1)
        fits = (np.polynomial.Polynomial.fit(added_s, seed[firsts], degree) for seed in delivered)
        self.delivered = np.array([fit(self._places_s) for fit in fits])

    @classmethod
    def run(
        cls, experiment: Experiment, seeds: Sequence[int], runner: Runner, share: float = 0.0
    ) -> "Yardstick":
        tables = constant_tables(experiment.setup, experiment.fleet)
        rules = {str(number): Rule(table.levels) for number, table in enumerate(tables)}
        return cls(tables, list(runner.run(experiment, seeds, rules, REPEATS, share).values()))

    def most_economical(self, least_delivered_pct: float) -> int:
        """Return the slowest table that delivers this share of what MTO 0.5 does."""
        curve = self.delivered.mean(0)
        delivered = np.interp([table.added_s for table in self.tables], self._places_s, curve)
        enough = np.flatnonzero(delivered >= least_delivered_pct / 100 * delivered[0]).tolist()
        return int(min(enough, key=lambda index: column(self.runs[index], "fuel_per_train_l").mean()))

    def gain_pct(self, outcomes: Sequence[Outcome], over: Sequence[Outcome] | None = None) -> Estimate:
        """Return the diesel saved against the best constant table that delivers as many trains.

        With `over`, return how much greater that is than another policy's. The table is one for all seeds,
        so the interval is a jackknife's: each seed is left out in turn.
        """
        policies = [
            (sign, column(each, "fuel_per_train_l"), column(each, "trains_delivered"))
            for sign, each in ((1, outcomes), (-1, over))
            if each is not None
        ]

        def gain(kept: np.ndarray) -> float:
            curve_l = self.fuel_l[kept].mean(0)
            curve_delivered = self.delivered[kept].mean(0)
            points = 0.0
            for sign, fuel_l, delivered in policies:
                # No table is asked to deliver more than MTO 0.5 does.
                enough = curve_delivered >= min(delivered[kept].mean(), curve_delivered[0]) - 1e-9
                points += sign * 100 * (curve_l[enough].min() - fuel_l[kept].mean()) / curve_l[0]
            return float(points)

        seeds = np.arange(len(outcomes))
        whole = gain(seeds)
        if len(seeds) == 1:
            return Estimate(whole, nan)
        others = len(seeds) - 1
        return estimate([others * gain(np.delete(seeds, seed)) for seed in seeds])._replace(mean=whole)
