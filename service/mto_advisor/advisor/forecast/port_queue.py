"""The port's queue, run through a fixed set of futures.

The port takes trains in one at a time, first come, first served. In each future the trains arrive a little
earlier or later, intakes take more or less time, the port has outages, and trains come from lines that we do
not see. Future 0 has none of that. The draws are fixed, so the same state gives the same advice.
"""

import math
from bisect import bisect_left, bisect_right
from functools import cache
from random import Random
from statistics import NormalDist
from typing import NamedTuple
from zlib import crc32

import numpy as np

from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.state.port_cycle import trains_in_port, trains_waiting
from mto_advisor.advisor.state.records import CycleRecord, PortArrival, PortHabits, PortRecord, TrafficRecord
from mto_advisor.jit import brief_kernel
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.track import Floats
from mto_advisor.units import DAY, HOUR, MINUTE

FUTURES = 48
_DRAWS = 256  # columns of draws; a train's id picks its own
_INTERRUPTIONS = 24  # outages, and as many unseen trains, in each future
# An outbound train's place is still open, since nothing says where it will load or for how long. It may take
# that of any train that is due within this many of its standard deviations, up to so many places away.
_OPEN_WITHIN_SPREADS, _OPEN_WITHIN_PLACES = 4.0, 12
_SKEW = 0.2  # trains come very late more often than very early
_INTAKE_SPREAD = 0.15
_UNKNOWN_PROGRESS = 0.3  # the spread, in intakes, of the next turn where the port gives no time for it
# What is assumed of a port before its reports show otherwise: an outage of four hours in four days.
_ASSUMED = PortHabits(watched_s=4 * DAY, outage_s=4 * HOUR, outages=1.0)
_ALONE = np.ones(FUTURES)  # the weight of a train that none waits behind


class QueuePlace(Frozen, frozen=True):
    """A train's place in the queue."""

    turn_s: float  # when the port will be free for it, if all goes as expected
    wait_s: Floats  # by future: how long it would wait. Below 0, the port idles.
    slowed_s: float  # how much later than at MTO 0.5 it comes in those futures
    weight: Floats  # by future: how many trains a delay to it holds up


class _Draws(NamedTuple):
    """Arrays are by column, then by future. Each column holds the same evenly spread values."""

    normal: Floats
    lateness: Floats  # the same, skewed
    exponential: Floats


@cache
def _draws() -> _Draws:
    random, shares = Random(1), [(future + 0.5) / FUTURES for future in range(FUTURES)]
    columns = np.array([random.sample(shares, FUTURES) for _ in range(_DRAWS)])
    as_expected = (0, 0), (1, 0)  # future 0
    normal = np.pad(np.vectorize(NormalDist().inv_cdf)(columns), as_expected)
    exponential = np.pad(-np.log(columns), as_expected, constant_values=np.inf)
    return _Draws(normal, normal + _SKEW * np.maximum(normal, 0.0) ** 2, exponential)


def _column(train_id: str) -> int:
    return crc32(train_id.encode()) % _DRAWS


class PortQueue:
    """Arrays are by train, in the order of their expected arrivals, and then by future.

    `stock_s` is the work in the port's working stock, where its report gives only a count. A train's turn
    then comes when the trains before it have fallen to that stock, and a port that is short stays so until it
    is refilled.
    """

    def __init__(
        self,
        free_s: float,
        free_spread_s: float,
        service_s: float,
        stock_s: float,
        arrivals: list[tuple[str, PortArrival]],
        habits: PortHabits,
        now_s: float,
    ) -> None:
        normal, lateness, exponential = _draws()
        self._service_s, self._stock_s = service_s, stock_s
        arrivals = sorted(arrivals, key=lambda train: (train[1].expected_s, train[0]))
        self._rank = {train_id: rank for rank, (train_id, _) in enumerate(arrivals) if train_id}
        self._expected_s = [arrival.expected_s for _, arrival in arrivals]
        columns = np.array([_column(train_id) for train_id, _ in arrivals], int)
        spreads_s = np.array([arrival.spread_s for _, arrival in arrivals])
        # Trains on one line keep their order, so in each future the first arrival is the first train's.
        drawn_s = np.array(self._expected_s)[:, None] + spreads_s[:, None] * lateness[columns]
        self._arrives_s = np.sort(drawn_s, axis=0)
        intakes_s = service_s * (1 + _INTAKE_SPREAD * normal[(columns + 1) % _DRAWS])

        watched_s, outage_s, outages, unseen = (a + b for a, b in zip(habits, _ASSUMED, strict=True))
        first, second, third = (exponential[n * _INTERRUPTIONS : (n + 1) * _INTERRUPTIONS] for n in range(3))
        outages_s = now_s + np.cumsum(first, axis=0) * watched_s / outages
        unseen_s = now_s + np.cumsum(second, axis=0) * watched_s / max(unseen, 1e-9)
        lengths_s = np.minimum(third, 3.0) * outage_s / outages

        shape = len(arrivals) + 1, FUTURES + 1
        self._left_free_s, turns_s, weight = np.empty(shape), np.empty(shape), np.zeros(shape)
        self._left_free_s[0] = free_s + free_spread_s * normal[-1]
        results = self._left_free_s, turns_s, weight
        _serve(self._arrives_s, intakes_s, outages_s, lengths_s, unseen_s, service_s, stock_s, *results)
        self._turns_s: list[float] = turns_s[:, 0].tolist()
        self._waits_s, self._weights = turns_s[:-1, 1:] - self._arrives_s[:, 1:], weight[:, 1:].copy()

    def place(self, train_id: str, arrival: PortArrival, is_open: bool = False) -> QueuePlace:
        """Return a train's own place or, for one that is not listed, the place that it would take.

        A place that `is_open` has the futures of each place that the train may take.
        """
        if (rank := self._rank.get(train_id)) is None:
            return self._new_place(arrival)
        first, end, expected_s = rank, rank + 1, self._expected_s[rank]
        if is_open:
            within_s = _OPEN_WITHIN_SPREADS * arrival.spread_s
            first = max(bisect_left(self._expected_s, expected_s - within_s), rank - _OPEN_WITHIN_PLACES)
            end = min(bisect_right(self._expected_s, expected_s + within_s), end + _OPEN_WITHIN_PLACES)
        waits_s, weights = self._waits_s[first:end].ravel(), self._weights[first:end].ravel()
        return QueuePlace(self._turns_s[rank], waits_s, expected_s - arrival.fastest_s, weights)

    def _new_place(self, arrival: PortArrival) -> QueuePlace:
        rank = bisect_left(self._expected_s, arrival.fastest_s)
        free_s, weight = self._left_free_s[rank, 1:], _ALONE
        arrives_s = arrival.fastest_s + arrival.spread_s * _draws().lateness[0, 1:]
        if rank < len(self._expected_s):
            next_turn_s = np.maximum(arrives_s - self._stock_s, free_s) + self._service_s
            weight = weight + self._weights[rank] * (self._arrives_s[rank, 1:] < next_turn_s)
        return QueuePlace(self._left_free_s.item(rank, 0), free_s - arrives_s, 0.0, weight)


@brief_kernel
def _serve(
    arrives_s: Floats,
    intakes_s: Floats,
    outages_s: Floats,
    lengths_s: Floats,
    unseen_s: Floats,
    service_s: float,
    stock_s: float,
    left_free_s: Floats,
    free_s: Floats,
    weight: Floats,
) -> None:
    """Fill in when the port is free after the train before, when it is for this train, and the weights."""
    trains = len(arrives_s)
    for future in range(arrives_s.shape[1]):
        outage = unseen = 0
        for train in range(trains):
            time_s, arrival_s = left_free_s[train, future], arrives_s[train, future]
            while True:
                outage_s = outages_s[outage, future] if outage < len(outages_s) else math.inf
                other_s = unseen_s[unseen, future] if unseen < len(unseen_s) else math.inf
                if other_s < min(arrival_s, outage_s):
                    time_s = max(time_s, other_s - stock_s) + service_s
                    unseen += 1
                elif outage_s < max(arrival_s, time_s):
                    time_s = max(time_s, outage_s - stock_s) + lengths_s[outage, future]
                    outage += 1
                else:
                    break
            free_s[train, future] = time_s
            left_free_s[train + 1, future] = max(time_s, arrival_s - stock_s) + intakes_s[train, future]
        for train in range(trains - 1, -1, -1):
            next_waits = train + 1 < trains and arrives_s[train + 1, future] < left_free_s[train + 1, future]
            weight[train, future] = 1 + weight[train + 1, future] * next_waits


def port_queue(
    corridor: Corridor, port: PortRecord, traffic: TrafficRecord, cycle: CycleRecord
) -> PortQueue | None:
    """Return None where the port's rate is not configured, or the number of its trains is not known."""
    service_min, waiting = corridor.config.port_service_min, trains_waiting(port, corridor)
    if service_min is None or (waiting is None and port.next_intake_s is None):
        return None
    service_s = service_min * MINUTE
    free_s = _free_s(port, waiting or 0.0, service_s)
    spread = _INTAKE_SPREAD * math.sqrt(max(waiting or 0.0, 0.0))
    spread_s = service_s * math.hypot(
        spread, _UNKNOWN_PROGRESS if port.next_intake_s is None else _INTAKE_SPREAD
    )
    if port.waiting == 0 and free_s <= port.time_s:
        spread_s = 0.0  # it is idle, and says so
    arrivals = [
        ("", PortArrival(time_s, time_s, 0.0, time_s)) for time_s in port.arrivals_s + cycle.arrivals_s
    ]
    arrivals += [(train.id, train.port_arrival) for train in traffic.trains if train.port_arrival is not None]
    stock_s = 0.0
    if port.waiting is None and waiting is not None:
        stock_s = ((trains_in_port(port, corridor) or 0.0) - waiting) * service_s
    return PortQueue(
        free_s, spread_s, service_s, stock_s, arrivals, cycle.habits, max(traffic.time_s, port.time_s)
    )


def _free_s(port: PortRecord, waiting: float, service_s: float) -> float:
    """Return when the port will have dealt with the trains in its report."""
    began_s = port.time_s if port.intake_began_s is None else port.intake_began_s
    if port.waiting is None:
        # Only the count is known, and the intake under way is one of the trains beyond the working stock.
        if port.next_intake_s is not None:
            return max(port.next_intake_s, port.time_s) + max(waiting - 1, 0.0) * service_s
        if waiting <= 0:
            return port.time_s + waiting * service_s
        return max(began_s + min(waiting, 1.0) * service_s, port.time_s) + max(waiting - 1, 0.0) * service_s
    if port.next_intake_s is not None:
        next_s = port.next_intake_s
    elif port.intake_began_s is not None:
        next_s = began_s + service_s
    else:
        next_s = port.time_s + (service_s / 2 if waiting else 0.0)
    return max(next_s, port.time_s) + waiting * service_s
