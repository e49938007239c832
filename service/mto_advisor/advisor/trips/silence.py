"""A train that stops reporting turns stale, then overdue, and may be taken to have arrived."""

import heapq
import math

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.records import Trip
from mto_advisor.advisor.step import Learnt
from mto_advisor.advisor.trips.keeper import TripKeeper
from mto_advisor.units import MINUTE

_ARRIVED_AFTER_S = 30 * MINUTE  # past its ETA, near its destination


class SilenceWatch:
    """Keeps the trains in the order in which they may next fall due, so that no event looks at them all."""

    def __init__(self, conditions: CorridorConditions, keeper: TripKeeper) -> None:
        self._state, self._keeper = conditions.state, keeper
        self._stale_after_s = conditions.corridor.policy.train_stale_min * MINUTE
        self._heap: list[tuple[float, str]] = []
        self._watched_s: dict[str, float] = {}
        for trip in self._state.trips.running.values():
            self.watch(trip)

    def watch(self, trip: Trip) -> None:
        if (due_s := self._due_s(trip)) < self._watched_s.get(trip.id, math.inf):
            self._watched_s[trip.id] = due_s
            heapq.heappush(self._heap, (due_s, trip.id))

    def pass_time(self, reporting: str | None, learnt: Learnt) -> list[str]:
        """Store what has fallen due for every train but the one that is reporting, and return their ids."""
        trips, now_s, due = self._state.trips, self._state.now_s, set()
        while self._heap and self._heap[0][0] <= now_s:
            time_s, train_id = heapq.heappop(self._heap)
            if self._watched_s.get(train_id) == time_s:
                del self._watched_s[train_id]
                due.add(train_id)
        changed = []
        for train_id in sorted(due & trips.running.keys()):
            trip = trips.running[train_id]
            if train_id != reporting and self._due_s(trip) <= now_s:
                changed.append(train_id)
                while self._due_s(trip) <= now_s:
                    trip = self._next_stage(trip, learnt)
                    trips.put(train_id, trip)
            self.watch(trip)
        return changed

    def _due_s(self, trip: Trip) -> float:
        if trip.arrived or trip.lost:
            return math.inf
        if not trip.stale:
            return trip.tracking.latest.time_s + self._stale_after_s
        if trip.due_out_s is not None and not trip.overdue:
            return trip.due_out_s
        if self._keeper.is_near_the_end(trip):
            return (trip.due_out_s or trip.tracking.good.time_s) + _ARRIVED_AFTER_S
        return math.inf

    def _next_stage(self, trip: Trip, learnt: Learnt) -> Trip:
        if not trip.stale:
            return replace(trip, stale=True)
        if trip.due_out_s is not None and not trip.overdue:
            return replace(trip, overdue=True)
        arrived = self._keeper.presume_arrival(trip, learnt)
        assert arrived is not None, "nothing else falls due"
        return arrived
