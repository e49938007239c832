"""One corridor's advisor: the same events always give the same advice."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from mto_advisor.advisor.forecast import traffic
from mto_advisor.advisor.forecast.conditions import CorridorConditions
from mto_advisor.advisor.forecast.dispatcher_inputs import FAR_AHEAD_S
from mto_advisor.advisor.forecast.eta import TrainForecast, start_of
from mto_advisor.advisor.forecast.reach import decision_period
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.output import change_entries
from mto_advisor.advisor.output.settings_table import SettingsTable
from mto_advisor.advisor.output.train_advice import advise_train
from mto_advisor.advisor.policy.train_level import TrainDecision, TrainPolicy
from mto_advisor.advisor.silence import SilenceWatch
from mto_advisor.advisor.state import event_clock, identity, orders, pending, retention, upsert
from mto_advisor.advisor.state.reconfigure import digest, reconfigure
from mto_advisor.advisor.state.records import ListedTrain, OverrideRecord, Trip
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.advisor.step import Learnt, Outcome, Step
from mto_advisor.advisor.tracking.validate import check_place
from mto_advisor.advisor.trips import TripKeeper
from mto_advisor.contract.advice import Advice, Cause, Withdrawal
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.events import Event, Override, PortSaturation, Position, Setting
from mto_advisor.contract.fields import DIRECTIONS, utc
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import HOUR

_CAUSES: dict[str, Cause] = {
    "restriction": "restriction",
    "port_saturation": "port",
    "override": "override",
    "setting": "override",
}


@dataclass(slots=True)
class _Work:
    """What an event has brought about so far, and what it still calls for."""

    cause: Cause = "clock"
    reporting: Position | None = None
    reporter: str = ""  # the id that its trip is stored under
    slip_s: float = 0.0
    decided_s: float = 0.0  # the time of a dispatcher's decision, which may be ahead of the clock
    trains: set[str] = field(default_factory=set)  # whose advice may have changed
    all_trains: bool = False
    advice: list[Advice | Withdrawal] = field(default_factory=list)
    changes: list[ChangeEntry] = field(default_factory=list)
    learnt: Learnt = field(default_factory=Learnt)


class _Derived:
    """All that is worked out from the state and kept between events. It can be dropped at any time."""

    def __init__(self, corridor: Corridor, state: StateStore, planner: Planner) -> None:
        self.conditions = CorridorConditions(corridor, state, planner)
        self.trips = TripKeeper(self.conditions)
        self.table = SettingsTable()
        self._policy: TrainPolicy | None = None
        self._listed: tuple[int, dict[str, ListedTrain]] = -1, {}

    @cached_property
    def silence(self) -> SilenceWatch:
        return SilenceWatch(self.conditions, self.trips)

    @property
    def policy(self) -> TrainPolicy:
        if self._policy is None or self._policy.version != self.conditions.version:
            self._policy = TrainPolicy(self.conditions)
        return self._policy

    @property
    def listed(self) -> dict[str, ListedTrain]:
        stored = self.conditions.state.traffic
        if self._listed[0] != stored.version:
            self._listed = stored.version, {train.id: train for train in stored.value.trains}
        return self._listed[1]


class CorridorAdvisor:
    """Not thread-safe. An event may need new plans, so `apply` can take a while."""

    def __init__(
        self, corridor: Corridor, stored: Mapping[str, bytes] | None = None, planner: Planner | None = None
    ) -> None:
        self._corridor = corridor
        self._configuration = digest(corridor)
        self._state = StateStore(stored or {})
        self._planner = planner or Planner(corridor.track, corridor.boundaries_m)
        self._derived = _Derived(corridor, self._state, self._planner)

    @property
    def clock_s(self) -> float | None:
        return None if self._state.clock.stored is None else self._state.now_s

    @property
    def plans_made(self) -> int:
        return self._planner.plans_made

    def apply(self, event: Event) -> Step:
        """Take one event. If this raises, be it `EventError` or a fault of ours, the state is as it was."""
        try:
            time_s = event.time.timestamp()
            event_clock.take_back_leap(self._state, event, time_s)
            if event.type == "position":
                time_s += self._derived.trips.slip_s(event, time_s)
            if (outcome := self._ingest(event, time_s)) in ("duplicate", "outdated"):
                self._roll_back()
                return Step(outcome)
            work = self._store(event, time_s)
            if self.clock_s is not None and not self._state.pending.value.held_back:
                forecasts = self._forecast(work)
                decisions = self._decide(forecasts)
                self._output(decisions, work)
        except BaseException:
            self._roll_back()
            raise
        return self._commit(outcome, work)

    def flush(self) -> Step:
        """Give the advice that a burst of restrictions has held back. Call it at the end of a file."""
        state, work = self._state, _Work("restriction", all_trains=True)
        if self.clock_s is None or not (
            orders.lapse(state, at_the_end=True) or state.pending.value.held_back
        ):
            return Step("accepted")
        state.pending.set(replace(state.pending.value, held_back=False))
        self._output(self._decide(self._forecast(work)), work)
        return self._commit("accepted", work)

    def take_changes(self) -> dict[str, bytes | None]:
        """Return the pieces of state that have changed since the last call. None is a removal."""
        return self._state.take_changes()

    def snapshot(self) -> dict[str, bytes]:
        return self._state.snapshot()

    def _ingest(self, event: Event, time_s: float) -> Outcome:
        """Is the event usable, and is it news?"""
        if event.type == "tick":
            return upsert.order(time_s, self._state.clock.value.tick_s or 0.0)
        check_place(event, self._corridor)
        if isinstance(event, Position):
            return self._derived.trips.compare_with_stored(event, time_s)
        if event.type == "restriction":
            return orders.compare_with_stored(event, time_s, self._state, self._corridor)
        assert event.type != "planned_wait"
        return upsert.compare_with_stored(event, time_s, self._state)

    def _store(self, event: Event, time_s: float) -> _Work:
        """Move the clock, put the event into the state, and note whose advice it bears on."""
        state = self._state
        work = _Work(_CAUSES.get(event.type, "clock"), event if isinstance(event, Position) else None)
        if event.type == "tick" and self.clock_s is None:
            return work
        clock_moved = self._move_clock(event, time_s, work)
        restricts = event.type == "restriction" and orders.store(event, time_s, state, self._corridor)
        repeats = event.type == "restriction" and not restricts
        released = not repeats and pending.after_event(state, restricts)
        if orders.lapse(state) or released or restricts:
            work.all_trains = True
            work.cause = "restriction"
        if isinstance(event, PortSaturation | Override | Setting):
            if isinstance(event, Override | Setting):
                self._note_decision(event, time_s, work)
            upsert.store(event, time_s, state, self._corridor)
            work.all_trains |= not isinstance(event, Setting)
        if state.pending.value.held_back:
            return work
        derived = self._derived
        derived.conditions.refresh()
        if clock_moved:  # only then is silence judged: the clock may be ahead of fixes that are still to come
            reporting = None if work.reporting is None else work.reporting.train_id
            work.trains.update(derived.silence.pass_time(reporting, work.learnt))
        if work.reporting is not None:
            work.reporter = derived.trips.take(work.reporting, time_s, work.learnt).id
            work.slip_s = round(time_s - event.time.timestamp(), 0)
            work.trains.add(work.reporter)
            if gone := [name for name in state.trips.before if name not in state.trips.rows]:
                work.trains.difference_update(gone)
                work.all_trains = True  # or it would queue behind its former self
        return work

    def _move_clock(self, event: Event, time_s: float, work: _Work) -> bool:
        state, before = self._state, self._state.clock.stored
        if event.type == "tick":
            after = event_clock.after_tick(state.clock.value, time_s)
        else:
            after = event_clock.after_event(before, event, time_s)
        starts = before is None or (before.provisional and not after.provisional)
        if starts or after.configuration != self._configuration:
            state.clock.set(replace(after, configuration=self._configuration))
            work.advice += reconfigure(state, self._corridor, forget_rows=starts)
            self._derived = _Derived(self._corridor, state, self._planner)
            work.all_trains = True
        elif after is not before:
            state.clock.set(after)
            work.all_trains |= after.now_s >= self._derived.conditions.trains_due_s
        if before is None or starts:
            return False
        if after.now_s // HOUR > before.now_s // HOUR:
            work.advice += retention.forget(state, self._corridor)
        return after.now_s > before.now_s

    def _note_decision(self, event: Override | Setting, time_s: float, work: _Work) -> None:
        state, corridor = self._state, self._corridor
        if time_s < state.now_s + FAR_AHEAD_S:
            work.decided_s = time_s
        if isinstance(event, Override):
            known = upsert.stored_for(event, state)
            work.changes.append(
                change_entries.overridden(event, known if isinstance(known, OverrideRecord) else None)
            )
            return
        work.changes.append(change_entries.keyed_in(event, self._derived.conditions.applied, corridor))
        index = corridor.section_index[event.section]
        for direction in DIRECTIONS:
            if event.direction in (None, direction) or not corridor.config.rows_by_direction:
                # The trains in the section, and those that will come to it.
                for each in (index, *corridor.sections_after(index, not corridor.reverse(direction))):
                    for train_type in [event.train_type] if event.train_type else corridor.train_types:
                        row = corridor.sections[each].id, train_type, direction
                        work.trains.update(state.trips.in_row(*row), state.trips.in_row(*row, overdue=True))

    def _forecast(self, work: _Work) -> list[tuple[Trip, TrainForecast]]:
        """Work out the time and fuel of each train that is due. List the traffic anew if it has changed."""
        state, derived, corridor = self._state, self._derived, self._corridor
        conditions = derived.conditions
        conditions.refresh()
        # A run may change a section's level. A new delay alone can wait for each train's next position.
        work.all_trains |= derived.policy.has_changed_a_section()
        if work.all_trains:
            work.trains.update(state.trips.running)
            if work.cause == "restriction":
                conditions.prepare(state.trips.running.values())
        forecasts = []
        for train_id in sorted(work.trains):
            trip = state.trips.rows[train_id]
            index, start = corridor.section_index[trip.section], start_of(trip, conditions)
            forecast = TrainForecast(conditions, conditions.itinerary_of(trip), index, start, state.now_s)
            if not trip.arrived and (arrival := traffic.port_arrival(forecast)) != trip.port_arrival:
                trip = replace(trip, port_arrival=arrival)
                state.trips.put(train_id, trip)
            forecasts.append((trip, forecast))
        moved = sum(traffic.has_moved(*change, derived.listed) for change in state.trips.changes())
        period = decision_period(corridor, state.traffic.value.time_s)
        if pending.traffic_is_due(state, moved, work.all_trains or bool(period and state.now_s >= period[1])):
            state.traffic.set(traffic.list_traffic(conditions))
        return forecasts

    def _decide(
        self, forecasts: list[tuple[Trip, TrainForecast]]
    ) -> list[tuple[Trip, TrainForecast, TrainDecision]]:
        policy = self._derived.policy
        return [(trip, forecast, policy.decide(trip, forecast)) for trip, forecast in forecasts]

    def _output(self, decisions: list[tuple[Trip, TrainForecast, TrainDecision]], work: _Work) -> None:
        """Write the advice that is due, and store what it said."""
        state, derived, reporting = self._state, self._derived, work.reporting
        policy, now_s = derived.policy, max(state.now_s, work.decided_s)
        first = len(work.advice)
        for trip, forecast, decision in decisions:
            own = trip.id == work.reporter
            time_s = (trip.tracking.latest if own else trip.tracking.good).time_s - trip.clock_offset_s
            cause: Cause = "position" if own else work.cause
            section = policy.sections[forecast.leg.index]
            told, advice = advise_train(
                trip, forecast, section, decision, cause, time_s if own else max(now_s, time_s)
            )
            if told is not trip:
                state.trips.put(trip.id, told)
            derived.silence.watch(told)
            if advice is not None:
                work.advice.insert(first if own else len(work.advice), advice)
        rider = None
        if reporting is not None and reporting.train_id != work.reporter:
            rider = reporting.train_id, utc(reporting.time.timestamp() + work.slip_s)
        work.advice = identity.for_every_id(work.advice, state, self._corridor.id, rider)
        for name, (record, section_advice, changes) in derived.table.updates(policy, now_s).items():
            if record != state.sections.rows.get(name):
                state.sections.put(name, record)
            work.advice += [section_advice] if section_advice else []
            work.changes += changes

    def _commit(self, outcome: Outcome, work: _Work) -> Step:
        self._state.commit()
        learnt, doubt = work.learnt, None
        if work.reporting is not None and work.reporting.train_id == work.reporter:
            doubt = self._state.trips.rows[work.reporter].tracking.doubt
        return Step(
            outcome, work.advice, learnt.runs, work.changes, learnt.scores, doubt, learnt.passed, work.slip_s
        )

    def _roll_back(self) -> None:
        if self._state.roll_back():
            self._derived = _Derived(self._corridor, self._state, self._planner)
