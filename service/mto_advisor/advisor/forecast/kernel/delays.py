"""What a delay to one train passes on, and the level for the rest of its trip that makes it cheapest.

On its way to the port a delay may be taken up by a fixed wait, and by the queue where the train loads.
What is left costs the price of time for this train and for each that queues behind it, unless the port is
still busy. The rest of the trip is driven at whichever one level is then cheapest, since a little time in
each section saves more than all of it in one. Later meets count by their average: a slower train holds each
stretch longer, so meets last longer by as much.
"""

import math
from typing import NamedTuple

from mto_advisor.advisor.forecast.kernel.records import (
    CLOSURE,
    NEVER_S,
    PLANNED,
    QUEUED,
    Futures,
    Ints,
    Records,
    Ways,
)
from mto_advisor.advisor.parameters import CAUTION
from mto_advisor.contract.levels import LEVELS
from mto_advisor.jit import brief_kernel, inlined
from mto_advisor.railway.track import Floats

# A train's curves, by delay: what passes its fixed wait and its loading, the delay to the port's flow,
# the chance that the port is still busy, and the chance that it still has the fixed wait.
_PAST_WAIT, _PAST_LOADING, _HELD_UP, _BUSY, _WAITS, _WEIGHTS = range(6)
_SIDE, _FINEST_S = 32, 30.0  # a curve is known at ± 30 s × n²
CURVES = 6, 2 * _SIDE + 1
# By train and future: the wait and the weight at its terminal, the same at its last, and ones.
WAIT, WEIGHT, LAST_WAIT, LAST_WEIGHT, _ONES = range(5)
# What is known of a level: the cost of its time, the two chances, its arrival, and for a row its litres.
COST, IS_BUSY, HAS_WAIT, ARRIVAL, LITRES = range(5)
# What a level changes on the rest of a trip: the time before the fixed wait, up to the loading, and after it.
_BEFORE, _BETWEEN, _AFTER, _FUEL = range(4)
_LEVELS = len(LEVELS)
REST = 4, _LEVELS
_FIXED_WAIT_CHANCE = 0.1
_USUAL_MEET_S = 900.0  # the delay at which an average train's is priced


class Delays(NamedTuple):
    """What a delay to each train does."""

    fixed_waits: Ints  # the point of its first closure or planned wait, or -1
    curves: Floats
    own_l_per_s: Floats  # what a second costs at the port; below 0 if the train is not paced
    others_l_per_s: Floats  # what a second costs an average train now
    lowest: int  # the index of the lowest level that the rest of a trip can have


@inlined
def _curve_at(curve: Floats, delay_s: float) -> float:
    size = abs(delay_s) / _FINEST_S
    n = min(int(math.sqrt(size)), _SIDE - 1)
    side = 1 if delay_s > 0 else -1
    near, far = curve[_SIDE + side * n], curve[_SIDE + side * (n + 1)]
    value: float = near + (far - near) * (size - n * n) / (2 * n + 1)
    return value


@inlined
def _tabulate(
    waits_s: Floats, early_s: float, weights: Floats, curves: Floats, passed: int, busy: int
) -> None:
    """Fill in the mean of weight × (max(delay, wait) − max(0, wait)), and the chance of a wait, by delay."""
    passed_s, chance, booked = curves[passed], curves[busy], curves[_WEIGHTS]
    futures, constant_s = len(waits_s) - 1, 0.0
    for n in range(len(passed_s)):
        passed_s[n] = chance[n] = booked[n] = 0.0
    # Each future is booked at the first delay that uses up its wait, and counts from there on.
    for future in range(1, futures + 1):
        wait_s = waits_s[future] - early_s
        root = math.sqrt(abs(wait_s) / _FINEST_S)
        n = max(_SIDE + math.ceil(root if wait_s > 0 else -root), 0)
        if n < len(passed_s):
            constant_s += weights[future] * min(wait_s, 0.0)
            passed_s[n] += weights[future] * wait_s
            booked[n] += weights[future]
            chance[n] += 1
    weight = weighted_s = count = 0.0
    for n in range(len(passed_s)):
        weight, weighted_s, count = weight + booked[n], weighted_s + passed_s[n], count + chance[n]
        passed_s[n] = (weight * _FINEST_S * (n - _SIDE) * abs(n - _SIDE) - weighted_s + constant_s) / futures
        chance[n] = 1 - count / futures


@inlined
def add_part(rest: Floats, ways: Ways, index: int, before: float, share: float, others: float) -> None:
    """Add what each level would change on a share of a part. `before` of that lies before the fixed wait."""
    part = ways.parts[index]
    table, share = ways.tables[part.table], share * part.steered
    later = _AFTER if index >= ways.trains[part.train].turn_part else _BETWEEN
    for level in range(_LEVELS):
        added_s = share * part.pace * (table[0, level] - table[0, part.level])
        rest[_BEFORE, level] += added_s * before
        rest[later, level] += added_s * (1 - before)
        rest[_FUEL, level] += (
            share * (table[1, level] - table[1, part.level]) + others * part.crowding * added_s
        )


@inlined
def share_before(points: Records, wait: int, index: int, left: float, last: float) -> float:
    """Return how much of the way between two shares of a part lies before the fixed wait."""
    if wait < 0 or points[wait].part != index:
        return 1.0 if wait >= 0 and index < points[wait].part else 0.0
    share: float = min(max((left - points[wait].share) / max(left - last, 1e-9), 0.0), 1.0)
    return share


@inlined
def sum_rest(rest: Floats, ways: Ways, index: int, first: int, wait: int, others: float) -> None:
    """Sum what each level would change on a train's parts from `first` on."""
    for row in range(_FUEL + 1):
        for level in range(_LEVELS):
            rest[row, level] = 0.0
    for at in range(first, ways.trains[index].end_part):
        left, last = ways.parts[at].left, ways.parts[at].last
        add_part(rest, ways, at, share_before(ways.points, wait, at, left, last), left - last, others)


@inlined
def cheapest_rest(
    rest: Floats, delays: Delays, index: int, has_wait: bool, added_s: tuple[float, float, float]
) -> tuple[float, float, float]:
    """Return the least cost of a delay, with the delay that then comes to the port and to the fixed wait.

    `added_s` is the delay that arises before the fixed wait, up to the loading, and after it.
    """
    curves, price = delays.curves[index], max(delays.own_l_per_s[index], 0.0)
    least_l, at_port_s, at_wait_s = math.inf, 0.0, 0.0
    for level in range(delays.lowest, _LEVELS):
        delay_s = early_s = added_s[_BEFORE] + rest[_BEFORE, level]
        if has_wait:
            delay_s = _curve_at(curves[_PAST_WAIT], delay_s)
        delay_s += added_s[_BETWEEN] + rest[_BETWEEN, level]
        if curves[_PAST_LOADING, 0] != NEVER_S:
            delay_s = _curve_at(curves[_PAST_LOADING], delay_s)
        delay_s += added_s[_AFTER] + rest[_AFTER, level]
        cost_l = rest[_FUEL, level] + price * _curve_at(curves[_HELD_UP], delay_s)
        if cost_l < least_l:
            least_l, at_port_s, at_wait_s = cost_l, delay_s, early_s
    return least_l, at_port_s, at_wait_s


@inlined
def add_level(
    found: Floats,
    level: int,
    weight: float,
    curves: Floats,
    has_wait: bool,
    cheapest: tuple[float, float, float],
) -> None:
    cost_l, at_port_s, at_wait_s = cheapest
    found[COST, level] += weight * cost_l
    found[IS_BUSY, level] += weight * min(max(_curve_at(curves[_BUSY], at_port_s), 0.0), 1.0)
    found[HAS_WAIT, level] += weight * _curve_at(curves[_WAITS], at_wait_s) if has_wait else 0.0
    found[ARRIVAL, level] += weight * at_port_s


@inlined
def _fixed_wait(ways: Ways, summaries: Records, index: int) -> int:
    for at in range(ways.trains[index].first_point + 1, ways.trains[index].arrival + 1):
        if (
            summaries[at].chance >= _FIXED_WAIT_CHANCE
            and CLOSURE <= ways.points[summaries[at].cause].kind <= PLANNED
        ):
            return at
    return -1


@brief_kernel
def tabulate_delays(
    ways: Ways, futures: Futures, queues: Floats, margin_s: float, rest: Floats, delays: Delays
) -> None:
    count, passed = 0, 0.0
    for index in range(len(ways.trains)):
        train, curves = ways.trains[index], delays.curves[index]
        delays.fixed_waits[index] = wait = _fixed_wait(ways, futures.summaries, index)
        if wait >= 0:
            _tabulate(futures.waits_s[wait], 0.0, queues[_ONES, index], curves, _PAST_WAIT, _WAITS)
        curves[_PAST_LOADING, 0] = NEVER_S
        if train.turn_part < train.end_part:
            _tabulate(queues[WAIT, index], 0.0, queues[WEIGHT, index], curves, _PAST_LOADING, _BUSY)
        _tabulate(queues[LAST_WAIT, index], margin_s, queues[LAST_WEIGHT, index], curves, _HELD_UP, _BUSY)
        delays.own_l_per_s[index] = train.price_l_per_s
        if train.price_l_per_s == 0:
            sum_rest(rest, ways, index, train.first_part, -1, 0.0)
            added_s = rest[_BETWEEN, -1] - rest[_BETWEEN, 0] + rest[_AFTER, -1] - rest[_AFTER, 0]
            delays.own_l_per_s[index] = (
                CAUTION * max(rest[_FUEL, 0] - rest[_FUEL, -1], 1.0) / max(added_s, 1.0)
            )
        if train.role < QUEUED and train.price_l_per_s >= 0:
            count += 1
            passed += _curve_at(curves[_HELD_UP], _USUAL_MEET_S) / _USUAL_MEET_S
    for index in range(len(ways.trains)):
        delays.others_l_per_s[index] = max(delays.own_l_per_s[index], 0.0) * passed / max(count, 1)
