"""Estimates with their uncertainty."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mto_advisor.railway.track import Floats


class Interval(NamedTuple):
    """An estimate, and the half-width of its 95 % confidence interval."""

    mean: float
    ci95: float

    @property
    def low(self) -> float:
        return self.mean - self.ci95

    @property
    def high(self) -> float:
        return self.mean + self.ci95

    def times(self, factor: float) -> "Interval":
        return Interval(self.mean * factor, self.ci95 * abs(factor))


def student_t(samples: int) -> float:
    """Return how many standard errors make a 95 % interval."""
    return float(stdtrit(samples - 1, 0.975))


def jackknife_ci95(without: Floats) -> Floats:
    """Row `i` holds the estimates with part `i` of the data left out."""
    parts = len(without)
    width: Floats = student_t(parts) * np.sqrt((parts - 1) * without.var(axis=0))
    return width
