"""Prices each level against the port's forecast queue.

A minute's delay costs nothing in a future where the port is still busy when the train arrives. Where the port
would be idle, it costs the price of time for each train that it holds up. So a level costs its litres, plus
the mean of that over the futures. The rest of the trip is taken to be driven at whichever one level is then
cheapest, since a little slack in each section saves more than all of it in one.
"""

from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.forecast.port_queue import QueuePlace
from mto_advisor.contract.levels import LEVELS
from mto_advisor.jit import brief_kernel, inlined
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR, MINUTE

# Without a price of time, a minute is priced at this many times what it saves on average. Only a train that
# will almost surely have to wait is then worth slowing.
_CAUTION = 10.0
_DELAY_STEPS = 48  # the cost of delay is tabulated, between none and that of the slowest level
NEGLIGIBLE = 0.01  # a weight
_COST, _BUSY, _DELAY, _REST = range(4)
_SCRATCH = 5, max(_DELAY_STEPS + 2, len(LEVELS))
_WHOLE, _SECTION_ALONE = np.ones(2), np.array([1.0, 0.0])


class Priced(NamedTuple):
    """Sums over the trains, each counted by its weight there. Arrays are by leg, then by level."""

    cost_l: Floats
    busy: Floats
    delay_s: Floats  # on arrival, against MTO 0.5 all the way
    rest_level: Floats  # the index of the level that the rest of the trip is then driven at


class PriceTerms(NamedTuple):
    price_l_per_s: float  # 0 where none is configured
    margin_s: float  # how long before its turn a train should come
    lowest: int  # the index of the lowest level that the rest of the trip can have


def price_terms(corridor: Corridor, rules_level: int) -> PriceTerms:
    """Without a price of time the forecast only raises a level, so the rule base's is the lowest."""
    if (price_l_per_h := corridor.config.time_price_l_per_h) is None:
        return PriceTerms(0.0, float(corridor.policy.port_margin_min * MINUTE), rules_level)
    return PriceTerms(price_l_per_h / HOUR, 0.0, 0)


def price_levels(
    places: list[QueuePlace],
    tables: Floats,
    fuel_factors: Floats,
    share: Floats,
    weight: Floats,
    terms: PriceTerms,
) -> Priced:
    """`tables` has each leg's seconds and litres by level. `share` and `weight` are by train, then by leg."""
    sums = np.zeros((4, len(tables), len(LEVELS)))
    scratch = np.empty(_SCRATCH)
    for place, shares, weights in zip(places, share, weight, strict=True):
        futures = place.wait_s, place.slowed_s, place.weight
        _price_train(*futures, tables, fuel_factors, shares, weights, *terms, scratch, sums)
    return Priced(*sums)


def price_section(
    place: QueuePlace, tables: Floats, fuel_factor: float, terms: PriceTerms
) -> list[list[float]]:
    """Return the fields of `Priced` for one train. `tables` is for its section, then the rest of its trip."""
    sums, factors = np.zeros((4, 2, len(LEVELS))), np.array((fuel_factor, fuel_factor))
    futures = place.wait_s, place.slowed_s, place.weight
    _price_train(*futures, tables, factors, _WHOLE, _SECTION_ALONE, *terms, np.empty(_SCRATCH), sums)
    by_field: list[list[float]] = sums[:, 0].tolist()
    return by_field


@inlined
def _tabulate_delay(wait_s: Floats, later_s: float, holds_up: Floats, step_s: float, scratch: Floats) -> None:
    """Fill in, for each step of delay, the mean time that it holds trains up and the chance of a wait."""
    held_up_s, busy, weights = scratch[2], scratch[3], scratch[4]
    for step in range(_DELAY_STEPS + 2):
        held_up_s[step] = busy[step] = weights[step] = 0.0
    # Each future is booked at the first step that makes the train late in it, and counts from there on.
    for future in range(len(wait_s)):
        slack_s = wait_s[future] + later_s
        if slack_s < (_DELAY_STEPS + 1) * step_s:
            step = 0 if slack_s < 0 else min(int(slack_s / step_s), _DELAY_STEPS) + 1
            held_up_s[step] += holds_up[future] * slack_s
            weights[step] += holds_up[future]
            busy[step] += 1
    weight = weighted_slack_s = late = 0.0
    for step in range(_DELAY_STEPS + 2):
        weight, weighted_slack_s, late = (
            weight + weights[step],
            weighted_slack_s + held_up_s[step],
            late + busy[step],
        )
        held_up_s[step] = (weight * step * step_s - weighted_slack_s) / len(wait_s)
        busy[step] = (len(wait_s) - late) / len(wait_s)


@brief_kernel
def _price_train(
    wait_s: Floats,
    slowed_s: float,
    holds_up: Floats,
    tables: Floats,
    fuel_factors: Floats,
    share: Floats,
    weight: Floats,
    price_l_per_s: float,
    margin_s: float,
    lowest: int,
    scratch: Floats,
    sums: Floats,
) -> None:
    levels = tables.shape[2]
    added_s, added_l, held_up_s, busy = scratch[0], scratch[1], scratch[2], scratch[3]
    for level in range(levels):  # what the whole trip adds at this level
        added_s[level] = added_l[level] = 0.0
        for leg in range(len(tables)):
            added_s[level] += share[leg] * (tables[leg, 0, level] - tables[leg, 0, 0])
            added_l[level] += share[leg] * fuel_factors[leg] * (tables[leg, 1, level] - tables[leg, 1, 0])
    step_s = max(added_s[levels - 1], 1.0) / _DELAY_STEPS
    if price_l_per_s == 0.0:
        price_l_per_s = _CAUTION * max(-added_l[levels - 1], 1.0) / (step_s * _DELAY_STEPS)
    _tabulate_delay(wait_s, slowed_s - margin_s, holds_up, step_s, scratch)

    for leg in range(len(tables)):
        if weight[leg] < NEGLIGIBLE:
            continue
        times_s, fuels_l, litres = tables[leg, 0], tables[leg, 1], share[leg] * fuel_factors[leg]
        for level in range(levels):
            least_l, best, best_s = np.inf, lowest, 0.0
            for rest in range(lowest, levels):
                delay_s = added_s[rest] + share[leg] * (times_s[level] - times_s[rest])
                at = min(max(delay_s / step_s, 0.0), float(_DELAY_STEPS))
                step = int(at)
                held_s = held_up_s[step] + (at - step) * (held_up_s[step + 1] - held_up_s[step])
                cost_l = added_l[rest] + litres * (fuels_l[level] - fuels_l[rest])
                cost_l += price_l_per_s * (held_s - held_up_s[0])
                if cost_l < least_l:
                    least_l, best, best_s = cost_l, rest, delay_s
            sums[_COST, leg, level] += weight[leg] * least_l
            sums[_BUSY, leg, level] += weight[leg] * busy[min(max(round(best_s / step_s), 0), _DELAY_STEPS)]
            sums[_DELAY, leg, level] += weight[leg] * best_s
            sums[_REST, leg, level] += weight[leg] * best
