"""The price of a delay: what it passes on, at the price of time.

On its way to the port a delay may be taken up by a fixed wait, and by the queue where the train loads.
What is left costs the price of time for this train and for each that queues behind it, unless the port is
still busy. The rest of the trip is driven at whichever one level is then cheapest, since a little time in
each section saves more than all of it in one. For the next meets, a backward pass over each future adds what
a delay does to the trains that wait for this one, and takes off what this one would only have waited.
Later meets count by their average: a slower train holds each stretch longer, so meets last longer by as much.
"""

import math

from mto_advisor.advisor.forecast.kernel.records import (
    CLOSURE,
    NEVER_S,
    PLANNED,
    PROBE,
    QUEUED,
    Ints,
    Records,
)
from mto_advisor.advisor.parameters import (
    CAUTION,
    LEAST_WAIT_S,
    MEETS_PRICED_S,
    ROW_FADES_WITHIN_S,
)
from mto_advisor.contract.levels import LEVELS
from mto_advisor.jit import brief_kernel, inlined, kernel
from mto_advisor.railway.track import Floats

_LEVELS = len(LEVELS)
# A train's curves, by delay: what passes its fixed wait and its loading, the delay to the port's flow,
# the chance that the port is still busy, and the chance that it still has the fixed wait.
PAST_WAIT, PAST_LOADING, HELD_UP, BUSY, WAITS, _WEIGHTS = range(6)
_SIDE, _FINEST_S = 32, 30.0  # a curve is known at ± 30 s × n²
CURVES = 6, 2 * _SIDE + 1
NEAR_DELAYS, _NEAR_ZERO, _NEAR_STEP_S = 13, 5, 120.0  # the delays that are followed through the meets
# What is known of a level: the cost of its time, the two chances, its arrival, and for a row its litres.
COST, IS_BUSY, HAS_WAIT, ARRIVAL, LITRES = range(5)
_BEFORE, _BETWEEN, _AFTER, _FUEL = range(4)  # time before the fixed wait, up to the loading, and after it
REST = 4, _LEVELS
OWN, OTHERS = range(2)  # what a second costs at the port, and what one costs an average train now
_NEGLIGIBLE = 0.01  # a weight
_FIXED_WAIT_CHANCE = 0.1
_USUAL_MEET_S = 900.0  # the delay at which an average train's is priced


@inlined
def _curve_at(curve: Floats, delay_s: float) -> float:
    size = abs(delay_s) / _FINEST_S
    n = min(int(math.sqrt(size)), _SIDE - 1)
    side = 1 if delay_s > 0 else -1
    near, far = curve[_SIDE + side * n], curve[_SIDE + side * (n + 1)]
    value: float = near + (far - near) * (size - n * n) / (2 * n + 1)
    return value


@inlined
def near_at(curve: Floats, delay_s: float) -> float:
    at = delay_s / _NEAR_STEP_S + _NEAR_ZERO
    n = int(min(max(at, 0.0), NEAR_DELAYS - 2.0))
    value: float = curve[n] + (curve[n + 1] - curve[n]) * (at - n)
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
def _add_part(
    rest: Floats,
    tables: Floats,
    parts: Records,
    index: int,
    before: float,
    share: float,
    is_back: bool,
    others: float,
) -> None:
    """Add what each level would change on a share of a part. `before` of that lies before the fixed wait."""
    part = parts[index]
    table, share = tables[part.table], share * part.steered
    for level in range(_LEVELS):
        added_s = share * part.pace * (table[0, level] - table[0, part.level])
        rest[_BEFORE, level] += added_s * before
        rest[_AFTER if is_back else _BETWEEN, level] += added_s * (1 - before)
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
def sum_rest(
    rest: Floats,
    trains: Records,
    index: int,
    first: int,
    parts: Records,
    points: Records,
    tables: Floats,
    wait: int,
    others: float,
) -> None:
    """Sum what each level would change on a train's parts from `first` on."""
    for row in range(_FUEL + 1):
        for level in range(_LEVELS):
            rest[row, level] = 0.0
    for at in range(first, trains[index].end_part):
        left, last = parts[at].left, parts[at].last
        before = share_before(points, wait, at, left, last)
        _add_part(rest, tables, parts, at, before, left - last, at >= trains[index].turn_part, others)


@inlined
def cheapest_rest(
    curves: Floats,
    rest: Floats,
    lowest: int,
    price: float,
    has_wait: bool,
    before_s: float,
    between_s: float,
    after_s: float,
) -> tuple[float, float, float]:
    """Return the least cost of a delay, with the delay that then comes to the port and to the fixed wait."""
    least_l, at_port_s, at_wait_s = math.inf, 0.0, 0.0
    for level in range(lowest, _LEVELS):
        delay_s = early_s = before_s + rest[_BEFORE, level]
        if has_wait:
            delay_s = _curve_at(curves[PAST_WAIT], delay_s)
        delay_s += between_s + rest[_BETWEEN, level]
        if curves[PAST_LOADING, 0] != NEVER_S:
            delay_s = _curve_at(curves[PAST_LOADING], delay_s)
        delay_s += after_s + rest[_AFTER, level]
        cost_l = rest[_FUEL, level] + price * _curve_at(curves[HELD_UP], delay_s)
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
    found[IS_BUSY, level] += weight * min(max(_curve_at(curves[BUSY], at_port_s), 0.0), 1.0)
    found[HAS_WAIT, level] += weight * _curve_at(curves[WAITS], at_wait_s) if has_wait else 0.0
    found[ARRIVAL, level] += weight * at_port_s


@brief_kernel
def summarise(points: Records, times_s: Floats, waits_s: Floats, causes: Ints, summaries: Records) -> None:
    futures = times_s.shape[1] - 1
    for at in range(len(points)):
        point, summary = points[at], summaries[at]
        left_s = waited_s = until_s = 0.0
        count = votes = 0
        summary.cause = -1
        for future in range(1, futures + 1):
            left_s += times_s[at, future]
        if point.is_gate or point.kind == CLOSURE or point.kind == PLANNED:
            for future in range(1, futures + 1):
                wait_s = waits_s[at, future]
                waited_s += max(wait_s, 0.0)
                if wait_s + point.slowed_s >= LEAST_WAIT_S and causes[at, future] >= 0:
                    count, until_s = count + 1, until_s + times_s[at, future] + min(wait_s, 0.0)
                    if votes == 0:  # Boyer and Moore's vote
                        summary.cause = causes[at, future]
                    votes += 1 if causes[at, future] == summary.cause else -1
        summary.arrives_s, summary.waits_s = (left_s - waited_s) / futures, waited_s / futures
        summary.chance, summary.until_s = count / futures, until_s / max(count, 1)


@brief_kernel
def tabulate_trains(
    trains: Records,
    parts: Records,
    points: Records,
    tables: Floats,
    summaries: Records,
    waits_s: Floats,
    queues: Floats,
    margin_s: float,
    rest: Floats,
    fixed_waits: Ints,
    prices: Floats,
    curves: Floats,
) -> None:
    """`queues` has the waits and the weights at each train's terminal, the same at its last, and ones."""
    count, passed = 0, 0.0
    for index in range(len(trains)):
        train, own = trains[index], curves[index]
        fixed_waits[index] = -1
        for at in range(train.arrival, train.first_point, -1):
            if summaries[at].chance >= _FIXED_WAIT_CHANCE:
                kind = points[summaries[at].cause].kind
                fixed_waits[index] = at if CLOSURE <= kind <= PLANNED else fixed_waits[index]
        if fixed_waits[index] >= 0:
            _tabulate(waits_s[fixed_waits[index]], 0.0, queues[4, index], own, PAST_WAIT, WAITS)
        own[PAST_LOADING, 0] = NEVER_S
        if train.turn_part < train.end_part:
            _tabulate(queues[0, index], 0.0, queues[1, index], own, PAST_LOADING, BUSY)
        _tabulate(queues[2, index], margin_s, queues[3, index], own, HELD_UP, BUSY)
        prices[index, OWN] = train.price_l_per_s
        if train.price_l_per_s == 0:
            sum_rest(rest, trains, index, train.first_part, parts, points, tables, -1, 0.0)
            added_s = rest[_BETWEEN, -1] - rest[_BETWEEN, 0] + rest[_AFTER, -1] - rest[_AFTER, 0]
            prices[index, OWN] = CAUTION * max(rest[_FUEL, 0] - rest[_FUEL, -1], 1.0) / max(added_s, 1.0)
        if train.role < QUEUED and train.price_l_per_s >= 0:
            count = count + 1
            passed = passed + _curve_at(own[HELD_UP], _USUAL_MEET_S) / _USUAL_MEET_S
    for index in range(len(trains)):
        prices[index, OTHERS] = max(prices[index, OWN], 0.0) * passed / max(count, 1)


@kernel
def price_meets(
    trains: Records,
    parts: Records,
    points: Records,
    tables: Floats,
    times_s: Floats,
    waits_s: Floats,
    causes: Ints,
    orders: Ints,
    fixed_waits: Ints,
    prices: Floats,
    curves: Floats,
    lowest: int,
    rest: Floats,
    alone_l: Floats,
    costs_l: Floats,
    extra_l: Floats,
) -> None:
    """Fill in `extra_l`: what the meets add to the price of a delay between a gate and the next.

    `alone_l` is the price without them, by train, before and after its fixed wait.
    """
    for index in range(len(trains)):
        if trains[index].role < QUEUED:
            sum_rest(
                rest,
                trains,
                index,
                trains[index].first_part + 1,
                parts,
                points,
                tables,
                fixed_waits[index],
                prices[index, OTHERS],
            )
            for after in range(2):
                has_wait, own_l = fixed_waits[index] >= 0 and not after, alone_l[index, after]
                for n in range(NEAR_DELAYS):
                    delay_s, price = (n - _NEAR_ZERO) * _NEAR_STEP_S, max(prices[index, OWN], 0.0)
                    own_l[n] = cheapest_rest(curves[index], rest, lowest, price, has_wait, delay_s, 0.0, 0.0)[
                        0
                    ]
                for n in range(NEAR_DELAYS):
                    own_l[n] -= own_l[_NEAR_ZERO] if n != _NEAR_ZERO else 0.0
                own_l[_NEAR_ZERO] = 0.0
    for future in range(1, len(orders)):
        moves = 0
        while orders[future, moves] >= 0:
            for n in range(NEAR_DELAYS):
                costs_l[orders[future, moves], n] = 0.0
            moves += 1
        for move in range(moves - 1, -1, -1):
            gate = orders[future, move]
            index = parts[points[gate].part].train
            train, wait_s = trains[index], waits_s[gate, future]
            if times_s[gate, future] - max(wait_s, 0.0) > MEETS_PRICED_S or train.role >= QUEUED:
                continue
            then = gate + 1
            while then <= train.near_end and not points[then].is_gate:
                then += 1
            goes_on = then <= train.near_end and not gate < fixed_waits[index] <= then
            next_s = waits_s[then, future] if goes_on else 0.0
            goes_on = goes_on and times_s[then, future] - max(next_s, 0.0) <= MEETS_PRICED_S
            own_l, cost_l = alone_l[index, int(gate >= fixed_waits[index])], costs_l[gate]
            for n in range(NEAR_DELAYS):
                passed_s = max((n - _NEAR_ZERO) * _NEAR_STEP_S, next_s) - max(next_s, 0.0)
                cost_l[n] += near_at(costs_l[then], passed_s) if goes_on else own_l[n]
                extra_l[gate, n] += (cost_l[n] - own_l[n]) / (len(orders) - 1)
            cause = causes[gate, future]
            if cause >= 0 and points[cause].kind != CLOSURE and points[cause].kind != PLANNED:
                for n in range(NEAR_DELAYS):
                    passed_s = max(wait_s + (n - _NEAR_ZERO) * _NEAR_STEP_S, 0.0) - max(wait_s, 0.0)
                    costs_l[cause, n] += near_at(cost_l, passed_s) if passed_s else 0.0


@brief_kernel
def price_rows(
    trains: Records,
    parts: Records,
    points: Records,
    tables: Floats,
    summaries: Records,
    fixed_waits: Ints,
    prices: Floats,
    curves: Floats,
    lowest: int,
    decided_s: float,
    rest: Floats,
    runs: Floats,
    found: Floats,
) -> None:
    """Sum each row's levels over its trains. `runs` gets its whole runs, those of them that are priced, and
    the number of trains that the sums are of.

    A train counts by the chance that a level keyed in now holds until it comes. A row changes too seldom to
    follow meets, so it takes them at their average, as it does all later meets.
    """
    for index in range(len(trains)):
        train, wait = trains[index], fixed_waits[index]
        sum_rest(rest, trains, index, train.first_part, parts, points, tables, wait, prices[index, OTHERS])
        for at in range(train.first_part, train.end_part):
            part = parts[at]
            if part.row < 0:
                continue
            table, share, first = tables[part.table], part.left - part.last, part.first_point
            lead_s = max(summaries[first].arrives_s - points[first].run_s, 0.0)
            fading = math.exp(-lead_s / min(part.pace * table[0, 0], ROW_FADES_WITHIN_S))
            weight = 1.0 if train.role == PROBE else 1.0 * (lead_s < decided_s) if decided_s else fading
            if weight * share * part.steered < _NEGLIGIBLE and train.role != PROBE:
                continue
            runs[part.row, 0] += weight * share * part.steered
            if prices[index, OWN] < 0 or summaries[train.last_point].arrives_s > NEVER_S / 2:
                continue
            runs[part.row, 1] += weight * part.steered
            before = share_before(points, wait, at, part.left, part.last)
            is_back = at >= train.turn_part
            _add_part(rest, tables, parts, at, before, -share, is_back, prices[index, OTHERS])
            sums, weight = found[part.row], weight * part.steered
            for level in range(_LEVELS):
                added_s = share * part.pace * (table[0, level] - table[0, part.level])
                later_s = added_s * (1 - before)
                delays_s = added_s * before, 0.0 if is_back else later_s, later_s if is_back else 0.0
                cheapest = cheapest_rest(
                    curves[index], rest, lowest, prices[index, OWN], wait >= 0, *delays_s
                )
                add_level(sums, level, weight, curves[index], wait >= 0 and before > 0, cheapest)
                sums[COST, level] += weight * prices[index, OTHERS] * part.crowding * added_s
                sums[ARRIVAL, level] += weight * summaries[train.last_point].arrives_s
                sums[LITRES, level] += weight * share * table[1, level]
            _add_part(rest, tables, parts, at, before, share, is_back, prices[index, OTHERS])
