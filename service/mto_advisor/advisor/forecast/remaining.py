"""Sums over the whole sections that lie ahead of a train."""

import math
from collections.abc import Sequence

from mto_advisor.advisor.forecast.itinerary import Leg, summed
from mto_advisor.advisor.forecast.learnt_delay import LearntDelay
from mto_advisor.advisor.frozen import Frozen
from mto_advisor.contract.levels import level_index
from mto_advisor.railway.track import Floats


class LegAhead(Frozen, frozen=True):
    leg: Leg
    time_s: Sequence[float]  # as planned, by level
    fuel_l: Sequence[float]
    pace: float  # the usual one
    standing_s: float
    applied: int | None  # the index of the level keyed in


class RemainingTotals(Frozen, frozen=True):
    legs: tuple[LegAhead, ...]
    table: Floats  # seconds and litres by level, as planned
    planned_s: float  # at MTO 0.5
    fastest_s: float  # the same at the usual pace, with the standing
    applied_s: float  # what the levels keyed in add to that
    # Sums of squares of what `Standing` gives for each leg.
    less_s2: float
    more_s2: float
    spread_s2: float
    runs: int  # the fewest that any leg has learnt from


def remaining_totals(
    legs: tuple[Leg, ...],
    paces: Sequence[float],
    delays: Sequence[LearntDelay],
    applied: Sequence[float | None],
) -> RemainingTotals | None:
    if (table := summed(legs)) is None:
        return None
    standings = [delay.standing for delay in delays]
    # Standing is skewed, so over more sections its likeliest total moves from the medians to the means.
    to_mean = 1 - 1 / math.sqrt(len(legs) + 1)
    ahead = tuple(
        LegAhead(
            leg,
            leg.whole.time_s,
            leg.whole.fuel_l,
            pace,
            standing.usual_s + to_mean * (standing.mean_s - standing.usual_s),
            None if mto is None else level_index(mto),
        )
        for leg, pace, standing, mto in zip(legs, paces, standings, applied, strict=True)
        if leg.whole is not None
    )
    return RemainingTotals(
        ahead,
        table,
        float(table[0, 0]),
        sum(each.pace * each.time_s[0] + each.standing_s for each in ahead),
        sum(each.pace * (each.time_s[each.applied or 0] - each.time_s[0]) for each in ahead),
        sum(standing.less_s**2 for standing in standings),
        sum(standing.more_s**2 for standing in standings),
        sum(standing.spread_s**2 for standing in standings),
        min((len(delay.runs) for delay in delays), default=1000),
    )
