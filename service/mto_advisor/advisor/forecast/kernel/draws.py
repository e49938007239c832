"""The futures' fixed draws: the same state always gives the same forecast.

Future 0 goes as expected. The others come in pairs, of which one draws the opposite of the other, and
each `MEET_FUTURES` of them spread evenly over a distribution. A train's lot picks its column.
"""

from functools import cache
from random import Random
from statistics import NormalDist

import numpy as np

from mto_advisor.advisor.parameters import FUTURES, MEET_FUTURES
from mto_advisor.railway.track import Floats

COLUMNS = 256
UNIFORM, NORMAL, EXPONENTIAL = range(3)


@cache
def draws() -> Floats:
    """By distribution, column and future."""
    random, blocks = Random(1), FUTURES // MEET_FUTURES
    uniform = np.full((COLUMNS, FUTURES + 1), 0.5)
    for block in range(blocks):
        lower = [(n + (block + 0.5) / blocks) / MEET_FUTURES for n in range(MEET_FUTURES // 2)]
        first = 1 + block * MEET_FUTURES
        for column in uniform:
            drawn = np.array([random.choice((u, 1 - u)) for u in random.sample(lower, len(lower))])
            column[first : first + MEET_FUTURES] = np.column_stack((drawn, 1 - drawn)).ravel()
    exponential = -np.log(uniform)
    exponential[:, 0] = 1.0
    return np.array((uniform, np.vectorize(NormalDist().inv_cdf)(uniform), exponential))
