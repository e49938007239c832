"""Where a seed's own truth and its bulletins come from. Each stream is keyed by what it is for."""

from collections.abc import Sequence
from math import sqrt
from statistics import NormalDist
from zlib import crc32

import numpy as np
from numpy.random import Generator

_QUARTILE_SHARES = (0, 0.25, 0.5, 0.75, 1)


def stream(seed: int, purpose: str, *numbers: int) -> Generator:
    return np.random.default_rng([seed, crc32(purpose.encode()), *numbers])


def around(random: Generator, mean: float, spread: float) -> float:
    """Draw a positive value with this mean, and a standard deviation of about `spread` times it."""
    return mean * random.lognormal(-(spread**2) / 2, spread)


class Wandering:
    """A series in which each value resembles the last, and whose values have the given quartiles.

    It is a first-order autoregression of unit variance, mapped through the quartiles by its rank.
    """

    def __init__(self, random: Generator, quartiles: Sequence[float], memory_steps: float) -> None:
        self._random, self._quartiles = random, quartiles
        self._kept = float(np.exp(-1 / memory_steps))
        self._normal = random.normal()
        self._values: list[float] = []

    def at(self, step: int) -> float:
        while len(self._values) <= step:
            rank = NormalDist().cdf(self._normal)
            self._values.append(float(np.interp(rank, _QUARTILE_SHARES, self._quartiles)))
            self._normal = self._kept * self._normal + sqrt(1 - self._kept**2) * self._random.normal()
        return self._values[step]
