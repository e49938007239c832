"""A terminal takes trains in one at a time: first come, first served.

Intakes take more or less time, it has outages, and trains may come from lines that we do not see.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mto_advisor.advisor.forecast.kernel.draws import COLUMNS, EXPONENTIAL, NORMAL
from mto_advisor.advisor.forecast.kernel.records import NEVER_S, QUEUED, Records
from mto_advisor.advisor.parameters import INTAKE_SPREAD
from mto_advisor.jit import brief_kernel, inlined
from mto_advisor.railway.track import Floats

_INTERRUPTIONS = 24  # the most outages in a future, and the most unseen trains
_OUTAGE, _LENGTH, _UNSEEN = (n * _INTERRUPTIONS for n in range(3))  # where their draws begin
_LONGEST_OUTAGE = 3.0  # times the mean


@inlined
def _next_s(time_s: float, every_s: float, draws: Floats, first: int, count: int, future: int) -> float:
    if future == 0 or count == _INTERRUPTIONS:
        return math.inf
    next_s: float = time_s + every_s * draws[EXPONENTIAL, first + count, future]
    return next_s


@brief_kernel
def serve(
    terminals: Records,
    number: int,
    trains: Records,
    members: NDArray[np.intp],
    arrivals_s: Floats,
    order: NDArray[np.intp],
    draws: Floats,
    queue: Floats,
) -> None:
    """Fill in each member's wait, and how many trains a delay to it holds up, itself among them.

    A wait below 0 is the time for which the terminal idles. `order` sorts `arrivals_s` in each future.
    """
    terminal, waits_s, weights = terminals[number], queue[0], queue[1]
    service_s, stock_s = terminal.service_s, terminal.stock_s
    for future in range(arrivals_s.shape[1]):
        free_s = terminal.free_s + terminal.free_spread_s * draws[NORMAL, COLUMNS - 1 - number % 64, future]
        outages = unseen = 0
        outage_s = _next_s(0.0, terminal.outage_every_s, draws, _OUTAGE, 0, future)
        other_s = _next_s(0.0, terminal.unseen_every_s, draws, _UNSEEN, 0, future)
        for member in order[:, future]:
            index, arrival_s = members[member], arrivals_s[member, future]
            while other_s < arrival_s or outage_s < max(arrival_s, free_s):
                if other_s < min(arrival_s, outage_s):
                    free_s, unseen = max(free_s, other_s - stock_s) + service_s, unseen + 1
                    other_s = _next_s(other_s, terminal.unseen_every_s, draws, _UNSEEN, unseen, future)
                else:
                    length = min(draws[EXPONENTIAL, _LENGTH + outages, future], _LONGEST_OUTAGE)
                    free_s = max(free_s, outage_s - stock_s) + length * terminal.outage_s
                    outages = outages + 1
                    outage_s = _next_s(outage_s, terminal.outage_every_s, draws, _OUTAGE, outages, future)
            waits_s[index, future] = free_s - arrival_s
            drawn = 1 + INTAKE_SPREAD * draws[NORMAL, (trains[index].column + 2) % COLUMNS, future]
            # For now the weight holds the time at which the terminal is free again.
            weights[index, future] = max(free_s, arrival_s - stock_s) + service_s * drawn
            if trains[index].role < QUEUED:
                free_s = weights[index, future]
        next_s, behind = math.inf, 0.0
        for rank in range(len(order) - 1, -1, -1):
            index, arrival_s = members[order[rank, future]], arrivals_s[order[rank, future], future]
            weights[index, future] = 1 + behind * (next_s < weights[index, future] < NEVER_S / 2)
            if trains[index].role < QUEUED:
                next_s, behind = arrival_s, weights[index, future]
