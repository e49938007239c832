"""From the state to the advice that is due: the forecast, then the settings table, then the trains."""

from dataclasses import dataclass, field
from functools import partial

from mto_advisor.advisor.conditions import Derived, NetworkConditions
from mto_advisor.advisor.forecast.listing import list_traffic
from mto_advisor.advisor.forecast.outlook import ForecastIndex, Outlook
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.forecast.traffic import TrafficForecast
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.output.settings_table import update_section
from mto_advisor.advisor.output.train_advice import advise_train
from mto_advisor.advisor.parameters import (
    AT_ONCE_UP_TO_TRAINS,
    OFF_FORECAST_S,
    OFF_FORECAST_WITH_LOOPS_S,
    TABLE_LASTS_S,
)
from mto_advisor.advisor.policy.row_level import RowPolicy
from mto_advisor.advisor.policy.steps import Deadline
from mto_advisor.advisor.policy.train_level import TrainPolicy
from mto_advisor.advisor.state import pending
from mto_advisor.advisor.state.records import Scene, Trip
from mto_advisor.advisor.state.store import counts_alike
from mto_advisor.advisor.step import Learnt
from mto_advisor.advisor.trips import identity
from mto_advisor.contract.advice import Advice, Cause, Withdrawal
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.events import Position
from mto_advisor.contract.fields import utc

Key = tuple[str, str]  # a corridor, and the id of a train or a section


@dataclass(slots=True)
class Work:
    """What an event has brought about so far, and what it still calls for."""

    cause: Cause = "clock"
    reporting: Position | None = None
    reporter: Key | None = None  # where its trip is stored
    reported_s: float = 0.0  # the time of its fix before this one
    slip_s: float = 0.0
    sampled: bool = False
    is_decision: bool = False  # a planned wait or a setting, which the forecast lacks
    is_repeat: bool = False  # it says nothing new, so it does not even renew an old forecast
    decided_s: float = 0.0  # the time of a dispatcher's decision, which may be ahead of the clock
    trains: set[Key] = field(default_factory=set)  # whose advice may have changed
    sections: set[Key] = field(default_factory=set)  # the same
    all_trains: bool = False
    advice: list[Advice | Withdrawal] = field(default_factory=list)
    changes: list[ChangeEntry] = field(default_factory=list)
    learnt: Learnt = field(default_factory=Learnt)


@dataclass(slots=True)
class _Due:
    """A train whose advice may have changed."""

    progress: Progress
    deadline: Deadline | None
    outlook: Outlook | None = None  # if it has already been read from the present forecast


class Advising:
    def __init__(self, network: NetworkConditions) -> None:
        self._network, self._state = network, network.state
        self._policies = {
            name: Derived(partial(TrainPolicy, each)) for name, each in network.corridors.items()
        }
        self._index: ForecastIndex | None = None
        self._off_s = OFF_FORECAST_WITH_LOOPS_S if network.layout.has_loops else OFF_FORECAST_S

    @property
    def index(self) -> ForecastIndex:
        scene = self._state.scene
        assert scene is not None, "`advise` makes one first"
        if self._index is None or self._index.forecast.scene is not scene:
            self._index = self._read(scene)
        return self._index

    def advise(self, work: Work) -> list[tuple[str, Trip]]:
        """Add the advice to `work`, and store what it said. Return the trains that were looked at."""
        policies = {name: self._policy(name) for name in self._policies}
        # A run may change a section's level. A new delay alone can wait for each train's next position.
        work.all_trains = work.all_trains or any(
            policy.has_changed_a_section() for policy in policies.values()
        )
        due = self._trains_due(work, policies)
        is_new = self._note_changes(work, due)
        at_once = (is_new or work.is_decision) and pending.running_trains(self._state) <= AT_ONCE_UP_TO_TRAINS
        whole_table = work.all_trains or self._state.scene is None or (is_new and at_once)
        if not work.is_repeat:
            whole_table = whole_table or self._is_table_old()
            at_once = at_once or pending.is_out_of_date(self._state, work.reported_s)
        if whole_table or at_once:
            self._forecast()
        first = len(work.advice)
        if whole_table:
            work.sections = {
                (name, section)
                for name, policy in policies.items()
                for section in policy.conditions.corridor.section_index
            }
            root = self._state.root
            root.pending.set(replace(root.pending.value, table_s=root.now_s))
        if work.sections:
            self._advise_sections(work, policies)
        return self._advise_trains(work, due, policies, first)

    def _policy(self, name: str) -> TrainPolicy:
        conditions = self._network.corridors[name]
        conditions.refresh()
        return self._policies[name].at(conditions.version)

    def _trains_due(self, work: Work, policies: dict[str, TrainPolicy]) -> list[_Due]:
        """A train's deadline binds its row too, so it is stored before either is decided."""
        for name, conditions in self._network.corridors.items() if work.all_trains else ():
            work.trains.update((name, train) for train in conditions.state.trips.running)
            if work.cause == "restriction":
                conditions.prepare(conditions.state.trips.running.values())
        due = []
        for name, train in sorted(work.trains):
            conditions = self._network.corridors[name]
            if (trip := conditions.state.trips.rows.get(train)) is not None and not trip.lost:
                progress = Progress(conditions, trip)
                deadline = policies[name].deadline_of(progress)
                if (highest := None if deadline is None else float(deadline.highest)) != trip.highest_mto:
                    progress.trip = replace(trip, highest_mto=highest)
                    conditions.state.trips.put(train, progress.trip)
                due.append(_Due(progress, deadline))
        return due

    def _note_changes(self, work: Work, due: list[_Due]) -> bool:
        """Note the sections whose trains have changed. Return True if the forecast lacks one."""
        has_ended = False
        for name, state in self._state.corridors.items():
            for before, after in state.trips.changes() if state.trips.before else ():
                if before is None or after is None or not counts_alike(before, after):
                    work.sections.update((name, trip.section) for trip in (before, after) if trip is not None)
                if before is not None and (
                    after is None or (after.arrived, after.queued_at) != (before.arrived, before.queued_at)
                ):
                    has_ended = True
        if work.all_trains or self._state.scene is None:
            return True
        is_new = False
        for each in due:
            if _has_way(each.progress):
                each.outlook = self.index.outlook(each.progress)
                is_new |= each.outlook is None
        if is_new or has_ended or work.is_decision:
            pending.add_news(self._state.root)
        return is_new

    def _is_table_old(self) -> bool:
        made_s, now_s = self._state.root.pending.value.table_s, self._state.root.now_s
        period = self._network.decision_period(made_s)
        return now_s >= made_s + TABLE_LASTS_S or (period is not None and now_s >= period[1])

    def _forecast(self) -> None:
        root = self._state.root
        self._state.set_scene(list_traffic(self._network))
        if root.pending.value.news:
            root.pending.set(replace(root.pending.value, news=False))

    def _read(self, scene: Scene) -> ForecastIndex:
        return ForecastIndex(TrafficForecast(scene), self._network)

    def _advise_sections(self, work: Work, policies: dict[str, TrainPolicy]) -> None:
        now_s, moves_trains = max(self._state.root.now_s, work.decided_s), False
        for name, policy in policies.items():
            rows = RowPolicy(policy, self._network, self.index.forecast)
            sections = policy.conditions.state.sections
            for section, index in policy.conditions.corridor.section_index.items():
                if (name, section) in work.sections:
                    update = update_section(policy, rows, index, now_s)
                    if update.record != sections.rows.get(section):
                        sections.put(section, update.record)
                    work.advice += [update.advice] if update.advice else []
                    work.changes += update.changes
                    moves_trains |= update.moves_trains
        if moves_trains:
            self._forecast()

    def _advise_trains(
        self,
        work: Work,
        due: list[_Due],
        policies: dict[str, TrainPolicy],
        first: int,
    ) -> list[tuple[str, Trip]]:
        """The trains' advice goes before the sections', and that for the position first of all."""
        now_s, looked_at = max(self._state.root.now_s, work.decided_s), []
        advice: dict[str, list[Advice | Withdrawal]] = {}
        for train in due:
            progress, outlook = train.progress, train.outlook
            trip, conditions, name = progress.trip, progress.conditions, progress.conditions.corridor.id
            if outlook is None or outlook.index is not self.index:
                outlook = self._outlook(progress)
            policy, own = policies[name], (name, trip.id) == work.reporter
            time_s = (trip.tracking.latest if own else trip.tracking.good).time_s - trip.clock_offset_s
            said: tuple[Cause, float] = ("position", time_s) if own else (work.cause, max(now_s, time_s))
            decision = policy.decide(progress, train.deadline, outlook)
            told = advise_train(
                self._network, progress, outlook, policy.sections[progress.leg.index], decision, *said
            )
            if told.trip is not trip:
                conditions.state.trips.put(trip.id, told.trip)
            if told.advice is not None:
                messages = advice.setdefault(name, [])
                messages.insert(0 if own else len(messages), told.advice)
            if own:
                work.sampled = (
                    told.trip.exit_etas is not trip.exit_etas
                    or told.trip.destination_etas is not trip.destination_etas
                )
                if told.off_s > self._off_s:
                    pending.add_news(conditions.state)
            looked_at.append((name, told.trip))
        found: list[Advice | Withdrawal] = []
        for name, state in self._state.corridors.items():
            if name in advice or state.trips.before:
                reporting, rider = work.reporting, None
                is_own = reporting is not None and reporting.corridor == name
                if reporting is not None and is_own and (name, reporting.train_id) != work.reporter:
                    rider = reporting.train_id, utc(reporting.time.timestamp() + work.slip_s)
                messages = identity.for_every_id(advice.get(name, []), state, name, rider)
                messages = [
                    each
                    for each in messages
                    if not (isinstance(each, Withdrawal) and each in work.advice[:first])
                ]
                found = messages + found if is_own else found + messages
        work.advice[first:first] = found
        return looked_at

    def _outlook(self, progress: Progress) -> Outlook | None:
        if not _has_way(progress):
            return None
        return self.index.outlook(progress) or self._read(list_traffic(self._network, progress)).outlook(
            progress
        )


def _has_way(progress: Progress) -> bool:
    return progress.costs is not None and not progress.trip.arrived
