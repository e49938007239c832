"""Chance without a state.

A draw is keyed by what it is for, never by when it is asked for. So the port's 50th departure gets the same
train, faults and loading time under every policy, and two runs differ only by what the policies did.
"""

from enum import IntEnum
from math import cos, exp, log, sqrt, tau

import numpy as np

from mto_advisor.jit import inlined


class Draw(IntEnum):
    OTHER_LINE = 0
    AWAY = 1
    TRAIN = 2
    HALT = 3
    STAND = 4
    PACE = 5
    FIX = 6
    GAP = 7
    INTAKE = 8
    STAY = 9
    WHIM = 10
    REACTION = 11


@inlined
def _mixed(bits: np.uint64, number: int) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = bits + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _bits(seed: int, draw: Draw, whose: int, number: int) -> np.uint64:
    return _mixed(_mixed(_mixed(np.uint64(0), 16 * seed + draw.value), whose), number)


@inlined
def uniform(seed: int, draw: Draw, whose: int, number: int) -> float:
    return float(_bits(seed, draw, whose, number) >> np.uint64(11)) / 2.0**53


@inlined
def around(seed: int, draw: Draw, whose: int, number: int, spread: float) -> float:
    """Draw a positive factor with a mean of 1, and a standard deviation of about `spread`."""
    bits = _bits(seed, draw, whose, number)
    first, second = float(bits >> np.uint64(32)), float(bits & np.uint64(2**32 - 1))
    normal = sqrt(-2 * log((first + 1) / 2.0**32)) * cos(tau * second / 2.0**32)
    return exp(spread * normal - spread**2 / 2)


@inlined
def evenly(seed: int, number: int, step: float) -> float:
    """The multiples of an irrational step fill the range from 0 to 1 more evenly than chance would."""
    return ((seed + number) * step) % 1
