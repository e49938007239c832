"""One network's advisor: the same events always give the same advice.

`Advisor` takes an event into the state. `Advising` then forecasts, decides and writes what has fallen due.
"""

from collections.abc import Mapping
from functools import cached_property

from mto_advisor.advisor.advising import Advising, Work
from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.output import change_entries
from mto_advisor.advisor.plans.dispatcher_inputs import FAR_AHEAD_S
from mto_advisor.advisor.state import event_clock, orders, pending, retention, upsert
from mto_advisor.advisor.state.reconfigure import digest, reconfigure
from mto_advisor.advisor.state.records import OverrideRecord
from mto_advisor.advisor.state.store import NetworkState
from mto_advisor.advisor.step import Outcome, Step
from mto_advisor.advisor.tracking.validate import check_place
from mto_advisor.advisor.trips import junctions, reports
from mto_advisor.advisor.trips.keeper import TripKeeper
from mto_advisor.advisor.trips.silence import SilenceWatch
from mto_advisor.contract.advice import Cause
from mto_advisor.contract.events import Event, Override, Position, Setting
from mto_advisor.contract.fields import DIRECTIONS
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.railway.network import Network
from mto_advisor.units import HOUR

_CAUSES: dict[str, Cause] = {
    "restriction": "restriction",
    "planned_wait": "restriction",
    "port_saturation": "port",
    "override": "override",
    "setting": "override",
}


class _Derived:
    """All that is worked out from the state and kept between events. It can be dropped at any time."""

    def __init__(self, network: Network, state: NetworkState, planners: Mapping[str, Planner]) -> None:
        self.conditions = NetworkConditions(network, state, planners)
        self.trips = {name: TripKeeper(self.conditions, name) for name in network.corridors}
        self.advising = Advising(self.conditions)

    @cached_property
    def silence(self) -> dict[str, SilenceWatch]:
        return {
            name: SilenceWatch(self.conditions.corridors[name], trips) for name, trips in self.trips.items()
        }


class Advisor:
    """Not thread-safe. An event may need new plans, so `apply` can take a while.

    State is kept by corridor and then by key, so corridors that were stored apart can be joined.
    An event on one corridor may give advice, and change state, on any other of the network.
    """

    def __init__(
        self,
        network: Network,
        stored: Mapping[str, Mapping[str, bytes]] | None = None,
        planners: Mapping[str, Planner] | None = None,
    ) -> None:
        self._network, corridors = network, network.corridors
        self._configuration = "".join(map(digest, corridors.values()))
        self._state = NetworkState(list(corridors), stored or {})
        self._planners = {
            name: (planners or {}).get(name) or Planner(corridor.track, corridor.boundaries_m)
            for name, corridor in corridors.items()
        }
        self._derived = _Derived(network, self._state, self._planners)

    @property
    def clock_s(self) -> float | None:
        return None if self._state.root.clock.stored is None else self._state.root.now_s

    @property
    def plans_made(self) -> int:
        return sum(planner.plans_made for planner in self._planners.values())

    def apply(self, event: Event) -> Step:
        """Take one event. If this raises, be it `EventError` or a fault of ours, the state is as it was."""
        try:
            time_s = event.time.timestamp()
            event_clock.take_back_leap(self._state, event, time_s, self._network.corridors[event.corridor])
            if event.type == "position":
                time_s += self._derived.trips[event.corridor].slip_s(event, time_s)
            if (outcome := self._compare_with_stored(event, time_s)) in ("duplicate", "outdated"):
                self._roll_back()
                return Step(outcome)
            return self._finish(outcome, self._store(event, time_s))
        except BaseException:
            self._roll_back()
            raise

    def flush(self) -> Step:
        """Give the advice that a burst of restrictions has held back. Call it at the end of a file."""
        root = self._state.root
        lapsed = [orders.lapse(state, at_the_end=True) for state in self._state.corridors.values()]
        if self.clock_s is None or not (any(lapsed) or root.pending.value.held_back):
            return Step("accepted")
        root.pending.set(replace(root.pending.value, held_back=False))
        return self._finish("accepted", Work("restriction", all_trains=True))

    def take_changes(self) -> dict[str, dict[str, bytes | None]]:
        """Return the pieces of state that have changed since the last call. None is a removal."""
        return self._state.take_changes()

    def snapshot(self) -> dict[str, dict[str, bytes]]:
        return self._state.snapshot()

    def _compare_with_stored(self, event: Event, time_s: float) -> Outcome:
        """Is the event usable, and is it news?"""
        if event.type == "tick":
            return upsert.order(time_s, self._state.root.clock.value.tick_s or 0.0)
        corridor, state = self._network.corridors[event.corridor], self._state.corridors[event.corridor]
        check_place(event, corridor)
        if event.type == "position":
            found = junctions.elsewhere(self._derived.conditions, event, time_s)
            if found is not None and time_s + found.trip.clock_offset_s <= found.trip.tracking.latest.time_s:
                return upsert.order(time_s + found.trip.clock_offset_s, found.trip.tracking.latest.time_s)
            return self._derived.trips[event.corridor].compare_with_stored(event, time_s)
        if event.type == "restriction":
            return orders.compare_with_stored(event, time_s, state, corridor)
        if event.type == "port_saturation":
            return reports.compare_with_stored(self._derived.conditions, event, time_s)
        return upsert.compare_with_stored(event, time_s, state)

    def _store(self, event: Event, time_s: float) -> Work:
        """Move the clock, put the event into the state, and note whose advice it bears on."""
        name, work = event.corridor, Work(_CAUSES.get(event.type, "clock"))
        if event.type == "tick" and self.clock_s is None:
            return work
        clock_moved = self._move_clock(event, time_s, work)
        state = self._state.corridors[name]
        derived, corridor = self._derived, self._network.corridors[name]
        restricts = event.type == "restriction" and orders.store(event, time_s, state, corridor)
        work.is_repeat = event.type == "restriction" and not restricts
        released = not work.is_repeat and pending.after_event(state, restricts)
        lapsed = [orders.lapse(each) for each in (self._state.corridors.values() if clock_moved else [state])]
        if any(lapsed) or released or restricts:
            work.all_trains, work.cause = True, "restriction"
        if event.type == "port_saturation":
            reports.store(derived.conditions, event, time_s)
            work.all_trains = True
        elif event.type == "planned_wait":
            upsert.store(event, time_s, state, corridor)
            work.is_decision = True
            work.trains.update(
                (each, event.train_id)
                for each, own in self._state.corridors.items()
                if event.train_id in own.trips.running
            )
        elif event.type == "override" or event.type == "setting":
            self._store_decision(event, time_s, work)
        if state.pending.value.held_back:
            return work
        for each, conditions in derived.conditions.corridors.items():
            conditions.refresh()
            if clock_moved:  # only then is silence judged: the clock may be ahead of fixes still to come
                reporting = event.train_id if event.type == "position" else None
                work.trains.update(
                    (each, train) for train in derived.silence[each].pass_time(reporting, work.learnt)
                )
        if event.type == "position":
            self._store_position(event, time_s, work)
        return work

    def _store_position(self, position: Position, time_s: float, work: Work) -> None:
        derived, name = self._derived, position.corridor
        found = junctions.elsewhere(derived.conditions, position, time_s)
        if found is not None and not (found.trip.arrived or found.trip.lost):
            junctions.cross(found, derived.trips, derived.conditions, position, time_s, work.learnt)
        if (known := self._state.corridors[name].trips.rows.get(position.train_id)) is not None:
            work.reported_s = known.heard_s
        work.reporting = position
        work.slip_s = round(time_s - position.time.timestamp(), 0)
        work.reporter = name, derived.trips[name].take(position, time_s, work.learnt).id
        work.trains.add(work.reporter)
        trips = self._state.corridors[name].trips
        if len(trips.before) > 1 and any(train not in trips.rows for train in trips.before):
            work.all_trains = True  # or a renumbered train would queue behind its former self

    def _move_clock(self, event: Event, time_s: float, work: Work) -> bool:
        clock, corridors = self._state.root.clock, self._network.corridors
        before = clock.stored
        if event.type == "tick":
            after = event_clock.after_tick(clock.value, time_s)
        else:
            after = event_clock.after_event(before, event, time_s)
        starts = before is None or (before.provisional and not after.provisional)
        if starts or after.configuration != self._configuration:
            clock.set(replace(after, configuration=self._configuration))
            for name, state in self._state.corridors.items():
                work.advice += reconfigure(state, corridors[name], forget_rows=starts)
            self._derived = _Derived(self._network, self._state, self._planners)
            reports.reconfigure(self._derived.conditions)
            work.all_trains = True
        elif after is not before:
            clock.set(after)
            for conditions in self._derived.conditions.corridors.values():
                work.all_trains |= after.now_s >= conditions.trains_due_s
        if before is None or starts:
            return False
        if after.now_s // HOUR > before.now_s // HOUR:
            for name, state in self._state.corridors.items():
                work.advice += retention.forget(state, corridors[name])
            reports.forget(self._derived.conditions)
        return after.now_s > before.now_s

    def _store_decision(self, event: Override | Setting, time_s: float, work: Work) -> None:
        conditions = self._derived.conditions.corridors[event.corridor]
        state, corridor = conditions.state, conditions.corridor
        if time_s < state.now_s + FAR_AHEAD_S:
            work.decided_s = time_s
        if isinstance(event, Override):
            known = upsert.stored_for(event, state)
            work.changes.append(
                change_entries.overridden(event, known if isinstance(known, OverrideRecord) else None)
            )
            work.all_trains = True
        else:
            work.changes.append(change_entries.keyed_in(event, conditions.applied, corridor))
            work.sections.add((corridor.id, event.section))
            work.is_decision = True
            # The trains in the section, and those on this corridor that will come to it.
            index = corridor.section_index[event.section]
            for direction in DIRECTIONS:
                if event.direction in (None, direction) or not corridor.config.rows_by_direction:
                    behind = {index, *corridor.sections_after(index, not corridor.reverse(direction))}
                    work.trains.update(
                        (corridor.id, trip.id)
                        for trip in state.trips.running.values()
                        if trip.direction == direction
                        and event.train_type in (None, trip.train_type)
                        and corridor.section_index[trip.section] in behind
                    )
        upsert.store(event, time_s, state, corridor)

    def _finish(self, outcome: Outcome, work: Work) -> Step:
        doubt, learnt, derived = None, work.learnt, self._derived
        if self.clock_s is not None and not self._state.root.pending.value.held_back:
            for name, trip in derived.advising.advise(work):
                derived.silence[name].watch(trip)
                if work.reporting is not None and (name, trip.id) == (
                    work.reporting.corridor,
                    work.reporting.train_id,
                ):
                    doubt = trip.tracking.doubt
        self._state.commit()
        return Step(
            outcome,
            work.advice,
            learnt.runs,
            work.changes,
            learnt.scores,
            doubt,
            learnt.passed,
            work.slip_s,
            work.sampled,
        )

    def _roll_back(self) -> None:
        if self._state.roll_back():
            self._derived = _Derived(self._network, self._state, self._planners)
