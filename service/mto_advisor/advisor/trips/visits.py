"""A trip's two ends: the terminal that a train has left, and the one that it is bound for."""

from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.learning.terminals import taken_in_s, without
from mto_advisor.advisor.parameters import (
    AT_TERMINAL_M,
    ENTRIES_KEPT,
    IN_TERMINAL_M,
    LEFT_UNSEEN_S,
    TRIPS_KEPT,
)
from mto_advisor.advisor.state.records import Entry, Trip, Visitor
from mto_advisor.advisor.tracking.stop_detection import is_standing
from mto_advisor.railway.network import Terminal


class Visits:
    def __init__(self, network: NetworkConditions, corridor: str) -> None:
        self._network, self._layout, self._state = network, network.layout, network.state.root
        self._corridor, self._policy = corridor, network.corridors[corridor].corridor.policy

    def after_fix(self, trip: Trip, named: str | None, departs: bool) -> Trip:
        """`named` is the destination that its position gives."""
        network, layout = self._network, self._layout
        if departs:
            self._depart(trip)
        terminal = layout.network.terminals.get(named or "")
        if not (
            terminal
            and terminal.direction == trip.direction
            and layout.is_ahead(terminal, self._corridor, trip.position_m)
        ):
            terminal = network.destination_of(trip, self._corridor)
        if trip.queued_at not in (None, terminal.id):  # it has gone on
            if (record := self._state.terminals.rows.get(trip.queued_at or "")) is not None:
                self._state.terminals.put(trip.queued_at or "", without(record, trip.id))
            trip = replace(trip, queued_at=None)
        if terminal.service_s and trip.tracking.moved and is_standing(trip.tracking, self._policy):
            is_outside = abs(trip.position_m - terminal.place.position_m) > IN_TERMINAL_M
            is_news = not (trip.queued_at and is_outside) and not network.beyond_s(terminal)
            if is_news and network.is_at(terminal, self._corridor, trip.position_m):
                trip = self._visit(trip, terminal, is_outside)
        return trip if trip.destination == terminal.id else replace(trip, destination=terminal.id)

    def after_arrival(self, trip: Trip) -> Trip:
        terminal = self._network.destination_of(trip, self._corridor)
        if not (trip.queued_at or self._network.is_at(terminal, self._corridor, trip.position_m)):
            if trip.direction == "to_port":
                return trip
            terminal = self._layout.terminal_near(self._corridor, trip.position_m)
        habits = self._state.habits.value
        if len(self._layout.terminals) > 2 and trip.train_type in self._layout.network.root.train_types:
            ended = (*habits.ended.get(trip.train_type, ()), terminal.id)[-TRIPS_KEPT:]
            self._state.habits.set(replace(habits, ended={**habits.ended, trip.train_type: ended}))
        trip = replace(trip, destination=terminal.id)
        return self._visit(trip, terminal, False) if self._layout.goes_round else trip

    def _visit(self, trip: Trip, terminal: Terminal, is_outside: bool) -> Trip:
        keeper = self._network.keeper(terminal.id)
        if not (trip.queued_at and not any(v.id == trip.id and v.is_outside for v in keeper.record.visitors)):
            stop = trip.tracking.stop
            time_s = trip.tracking.good.time_s + self._network.beyond_s(terminal)
            stood_s = (
                stop.standing_s if stop and abs(stop.position_m - trip.position_m) <= IN_TERMINAL_M else 0.0
            )
            visitor = Visitor(trip.id, trip.train_type, trip.position_m, time_s - stood_s, is_outside)
            self._state.terminals.put(terminal.id, keeper.after_arrival(visitor))
        return replace(trip, queued_at=terminal.id)

    def _depart(self, trip: Trip) -> None:
        """Take a train off a terminal's visitors: by its id or, since ids change, as the first in there."""
        found = [
            (visitor.id != trip.id, visitor.arrived_s, name, visitor)
            for name, record in self._state.terminals.rows.items()
            if (terminal := self._layout.terminals.get(name)) and terminal.direction != trip.direction
            for visitor in record.visitors
            if visitor.id == trip.id
            or (
                terminal.place.corridor == self._corridor
                and abs(visitor.position_m - trip.position_m) < 2 * AT_TERMINAL_M
                and not visitor.is_outside
            )
        ]
        time_s = trip.tracking.good.time_s
        if found:
            found.sort(key=lambda each: each[:3])
            # Or else each departure that nobody saw would lengthen every later stay.
            while len(found) > 1 and found[0][0] and taken_in_s(found[0][3]) < time_s - LEFT_UNSEEN_S:
                *_, name, gone = found.pop(0)
                self._state.terminals.put(name, without(self._state.terminals.rows[name], gone.id))
            *_, name, visitor = found[0]
            self._state.terminals.put(
                name, self._network.keeper(name).after_departure(visitor, trip.train_type, time_s)
            )
        elif self._layout.has_loops and trip.train_type in self._layout.network.root.train_types:
            habits = self._state.habits.value
            entry = Entry(self._corridor, trip.position_m, trip.train_type, trip.direction, time_s)
            self._state.habits.set(replace(habits, entries=(*habits.entries, entry)[-ENTRIES_KEPT:]))
