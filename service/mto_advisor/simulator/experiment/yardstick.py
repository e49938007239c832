"""What any policy is held against: the constant tables, run on the same seeds."""

from collections.abc import Sequence
from functools import partial
from math import nan, sqrt
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import stdtrit

from mto_advisor.railway.track import Floats
from mto_advisor.simulator.experiment.constant_tables import ConstantTable
from mto_advisor.simulator.experiment.policies import Constant, Policy
from mto_advisor.simulator.experiment.replications import Outcomes
from mto_advisor.simulator.experiment.score import Outcome

_CURVE_POINTS = 2001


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


def constant_policies(tables: Sequence[ConstantTable]) -> dict[str, Policy]:
    return {f"constant {number}": partial(Constant, levels=each.levels) for number, each in enumerate(tables)}


class Yardstick:
    """Diesel and deliveries along the constant tables, as a smooth curve through each seed's runs."""

    def __init__(self, tables: Sequence[ConstantTable], outcomes: Outcomes) -> None:
        self.tables = tables
        self.runs = [outcomes[name] for name in constant_policies(tables)]
        self.fastest = self.runs[0]
        # By seed, and by the time that a table adds.
        self.fuel_l, self.delivered = self._curves("fuel_per_train_l"), self._curves("trains_delivered")

    def gain_pct(self, outcomes: Sequence[Outcome]) -> Estimate:
        """Return the diesel saved against the best constant table that delivers as many trains.

        The table is one for all seeds, so the interval is a jackknife's: each seed is left out in turn.
        """
        fuel_l, delivered = column(outcomes, "fuel_per_train_l"), column(outcomes, "trains_delivered")
        seeds = np.arange(len(outcomes))

        def gain(kept: np.ndarray) -> float:
            curve_l, curve_delivered = self.fuel_l[kept].mean(0), self.delivered[kept].mean(0)
            # No table is asked to deliver more than MTO 0.5 does.
            enough = curve_delivered >= min(delivered[kept].mean(), curve_delivered[0]) - 1e-9
            return float(100 * (curve_l[enough].min() - fuel_l[kept].mean()) / curve_l[0])

        whole = gain(seeds)
        if len(seeds) == 1:
            return Estimate(whole, nan)
        others = len(seeds) - 1
        return estimate([others * gain(np.delete(seeds, seed)) for seed in seeds])._replace(mean=whole)

    def _curves(self, figure: str) -> Floats:
        by_table = np.column_stack([column(run, figure) for run in self.runs])
        added_s, firsts = np.unique([table.added_s for table in self.tables], return_index=True)
        if len(added_s) < 2 or np.isnan(by_table).any():
            return by_table[:, :1].repeat(_CURVE_POINTS, axis=1)
        # Closest at the fast end, where a minute saves most.
        places_s = added_s[0] + (added_s[-1] - added_s[0]) * np.linspace(0, 1, _CURVE_POINTS) ** 2
        return np.asarray(PchipInterpolator(added_s, by_table[:, firsts], axis=1)(places_s))
