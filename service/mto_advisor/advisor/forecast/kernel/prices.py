"""What the next meets add to the price of a delay, and the price of each level for a row of the table."""

import math

from mto_advisor.advisor.forecast.kernel.delays import (
    ARRIVAL,
    COST,
    LITRES,
    Delays,
    add_level,
    add_part,
    cheapest_rest,
    share_before,
    sum_rest,
)
from mto_advisor.advisor.forecast.kernel.records import (
    CLOSURE,
    NEVER_S,
    PLANNED,
    PROBE,
    QUEUED,
    Futures,
    Ways,
)
from mto_advisor.advisor.parameters import MEETS_PRICED_S, ROW_FADES_WITHIN_S
from mto_advisor.jit import brief_kernel, inlined, kernel
from mto_advisor.railway.track import Floats

NEAR_DELAYS, _NEAR_ZERO, _NEAR_STEP_S = 13, 5, 120.0  # the delays that are followed through the meets
_NEGLIGIBLE = 0.01  # a weight


@inlined
def near_at(curve: Floats, delay_s: float) -> float:
    at = delay_s / _NEAR_STEP_S + _NEAR_ZERO
    n = int(min(max(at, 0.0), NEAR_DELAYS - 2.0))
    value: float = curve[n] + (curve[n + 1] - curve[n]) * (at - n)
    return value


@brief_kernel
def price_alone(ways: Ways, delays: Delays, rest: Floats, alone_l: Floats) -> None:
    """Price each near delay as if there were no meets: by train, before and after its fixed wait."""
    for index in range(len(ways.trains)):
        if ways.trains[index].role >= QUEUED:
            continue
        wait = delays.fixed_waits[index]
        sum_rest(rest, ways, index, ways.trains[index].first_part + 1, wait, delays.others_l_per_s[index])
        for after in range(2):
            has_wait, own_l = wait >= 0 and not after, alone_l[index, after]
            on_time_l = cheapest_rest(rest, delays, index, has_wait, (0.0, 0.0, 0.0))[0]
            for n in range(NEAR_DELAYS):
                added_s = (n - _NEAR_ZERO) * _NEAR_STEP_S, 0.0, 0.0
                own_l[n] = cheapest_rest(rest, delays, index, has_wait, added_s)[0] - on_time_l


@kernel
def price_meets(
    ways: Ways, futures: Futures, delays: Delays, alone_l: Floats, costs_l: Floats, extra_l: Floats
) -> None:
    """Fill in `extra_l`: what the meets add to the price of a delay between a gate and the next.

    A backward pass over each future adds what a delay does to the trains that wait for this one, and takes
    off what this one would only have waited.
    """
    trains, parts, points, _, _, _ = ways
    _, times_s, waits_s, causes, _, orders = futures
    fixed_waits = delays.fixed_waits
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


@inlined
def _add_to_row(
    sums: Floats, weight: float, ways: Ways, futures: Futures, delays: Delays, at: int, rest: Floats
) -> None:
    """Price each level on one part. `rest` is the sum of all its train's parts, before and after."""
    part = ways.parts[at]
    index, table, share = part.train, ways.tables[part.table], part.left - part.last
    train, wait, others = ways.trains[index], delays.fixed_waits[index], delays.others_l_per_s[index]
    before, is_back = share_before(ways.points, wait, at, part.left, part.last), at >= train.turn_part
    add_part(rest, ways, at, before, -share, others)
    for level in range(table.shape[1]):
        added_s = share * part.pace * (table[0, level] - table[0, part.level])
        later_s = added_s * (1 - before)
        arising_s = added_s * before, 0.0 if is_back else later_s, later_s if is_back else 0.0
        cheapest = cheapest_rest(rest, delays, index, wait >= 0, arising_s)
        add_level(sums, level, weight, delays.curves[index], wait >= 0 and before > 0, cheapest)
        sums[COST, level] += weight * others * part.crowding * added_s
        sums[ARRIVAL, level] += weight * futures.summaries[train.last_point].arrives_s
        sums[LITRES, level] += weight * share * table[1, level]
    add_part(rest, ways, at, before, share, others)


@brief_kernel
def price_rows(
    ways: Ways, futures: Futures, delays: Delays, decided_s: float, rest: Floats, runs: Floats, sums: Floats
) -> None:
    """Sum each row's levels over its trains. `runs` gets its whole runs, and the trains that are summed.

    A train counts by the chance that a level keyed in now holds until it comes. A row changes too seldom to
    follow meets, so it takes them at their average, as it does all later meets.
    """
    summaries = futures.summaries
    for index in range(len(ways.trains)):
        train = ways.trains[index]
        is_priced = delays.own_l_per_s[index] >= 0 and summaries[train.last_point].arrives_s <= NEVER_S / 2
        sum_rest(rest, ways, index, train.first_part, delays.fixed_waits[index], delays.others_l_per_s[index])
        for at in range(train.first_part, train.end_part):
            part = ways.parts[at]
            if part.row < 0:
                continue
            share, first = part.left - part.last, part.first_point
            lead_s = max(summaries[first].arrives_s - ways.points[first].run_s, 0.0)
            fading = math.exp(-lead_s / min(part.pace * ways.tables[part.table, 0, 0], ROW_FADES_WITHIN_S))
            weight = 1.0 if train.role == PROBE else 1.0 * (lead_s < decided_s) if decided_s else fading
            if weight * share * part.steered < _NEGLIGIBLE and train.role != PROBE:
                continue
            runs[part.row, 0] += weight * share * part.steered
            if is_priced:
                runs[part.row, 1] += weight * part.steered
                _add_to_row(sums[part.row], weight * part.steered, ways, futures, delays, at, rest)
