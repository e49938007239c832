"""One figure in the two arms, like for like, with its interval.

Runs of one block share their weather, their queue and their dispatcher, so they are not independent. Rounds
are: each has its own lot. The interval is therefore a jackknife over rounds. As a round holds both arms, a
drift in the traffic moves both alike, and drops out.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from math import hypot, sqrt
from typing import Final, NamedTuple

import numpy as np

from mto_advisor.contract.trial import Block
from mto_advisor.history.interval import Interval, jackknife_ci95, student_t
from mto_advisor.railway.track import Floats

FEWEST_ROUNDS: Final = 3
# A difference of this many margins is told from none in four trials of five.
TOLD_AT_MARGINS: Final = 1.4
# The variance of the count of regular events in a time that falls among them at random.
COUNTING_VARIANCE: Final = 1 / 6


class Sample(NamedTuple):
    """So much of something, such as litres, for so much of another, such as tonne-km."""

    block: Block
    kind: Hashable
    amount: float
    per: float = 1.0


class Comparison(NamedTuple):
    """The intervals are of advised less usual, and None while there are too few rounds."""

    usual: float
    advised: float
    rounds: int
    difference: Interval | None
    change_pct: Interval | None


def compare(samples: Iterable[Sample], over: float | None = None, counted: bool = False) -> Comparison | None:
    """Return each arm's amount for one `per`, had both seen the same mix of kinds. None if no round is whole.

    With `over`, the kinds' amounts are added up instead, and shared among so many.
    Amounts that are `counted` can agree in every round by luck, so their interval is never quite zero.
    """
    sums: defaultdict[tuple[int, bool, Hashable], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for block, kind, amount, per in samples:
        cell = sums[block.round, block.arm == "advised", kind]
        cell[0] += amount
        cell[1] += per
    rounds, kinds = ({key: n for n, key in enumerate(dict.fromkeys(k[i] for k in sums))} for i in (0, 2))
    table = np.zeros((2, len(rounds), 2, len(kinds)))  # amount or per; round; usual or advised; kind
    for (round_, advised, kind), cell in sums.items():
        table[:, rounds[round_], int(advised), kinds[kind]] = cell
    all_per = table[1].sum()
    # A kind counts in a round only if both arms saw it there, and must outlast the leaving out of any round.
    paired = (table[1] > 0).all(axis=1)
    paired &= paired.sum(axis=0) >= min(2, paired.any(axis=1).sum())
    if not paired.any():
        return None
    weights = table[1].sum(axis=(0, 1))[paired.any(axis=0)]
    weights *= (all_per / over if over else 1) / weights.sum()
    amounts, pers = (table * paired[:, None, :])[:, paired.any(axis=1)][..., paired.any(axis=0)]
    usual, advised_ = (amounts.sum(axis=0) / pers.sum(axis=0) @ weights).tolist()
    count = len(amounts)
    if count < FEWEST_ROUNDS:
        return Comparison(usual, advised_, count, None, None)
    without: Floats = (amounts.sum(axis=0) - amounts) / (pers.sum(axis=0) - pers) @ weights
    grain = hypot(*(weights.sum() / pers.sum(axis=(0, 2)))) * sqrt(count * COUNTING_VARIANCE)
    least = counted * student_t(count) * grain
    difference = Interval(advised_ - usual, max(float(jackknife_ci95(without[:, 1] - without[:, 0])), least))
    if without[:, 0].min() <= 0:
        return Comparison(usual, advised_, count, difference, None)
    ci95 = max(float(jackknife_ci95(without[:, 1] / without[:, 0])), least / usual)
    return Comparison(usual, advised_, count, difference, Interval(advised_ / usual - 1, ci95).times(100))


def rounds_for(wanted: float, margin: float, rounds: int) -> int:
    """Return how many rounds in all would bring a margin down to the wanted one."""
    spread = margin * sqrt(rounds) / student_t(rounds)
    needed = max(FEWEST_ROUNDS, int((1.96 * spread / wanted) ** 2))
    while student_t(needed) * spread / sqrt(needed) > wanted:
        needed += 1
    return needed
