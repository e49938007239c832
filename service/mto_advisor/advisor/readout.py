"""What others may read of a corridor's stored state. It is the web layer's one way into the advisor."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from mto_advisor.advisor.corridor_advisor import CorridorAdvisor
from mto_advisor.advisor.forecast.active_restrictions import on_main_track
from mto_advisor.advisor.forecast.conditions import CorridorConditions
from mto_advisor.advisor.forecast.eta import TrainForecast, start_of
from mto_advisor.advisor.forecast.port_queue import port_queue
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.codec import decode, encode
from mto_advisor.advisor.state.records import CycleRecord, PendingRecord, SettingRecord, Trip
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.advisor.tracking.validate import admit
from mto_advisor.contract.advice import SectionAdvice
from mto_advisor.contract.events import InputEvent
from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.contract.levels import as_level, level_index
from mto_advisor.errors import InputError
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import HOUR

__all__ = ["Readout", "admit"]


class PortStatus(NamedTuple):
    time_s: float
    saturation_pct: float  # the figure that the reasons quote
    trains: float | None
    ideal_trains: float | None
    waiting: float | None
    next_intake_s: float | None


class RestrictionStatus(NamedTuple):
    id: str
    time_s: float
    from_m: float
    to_m: float
    speed_mps: float
    starts_s: float | None
    ends_s: float | None
    direction: Direction | None
    train_types: tuple[str, ...] | None
    track: str | None
    on_main_track: bool
    in_force: bool  # by the corridor's clock; otherwise it is yet to start


class OverrideStatus(NamedTuple):
    id: str
    time_s: float
    mto: float
    by: str
    reason: str
    ends_s: float
    section: str | None
    train_type: str | None
    train_id: str | None
    lifted: bool
    in_force: bool


class SettingStatus(NamedTuple):
    time_s: float
    section: str
    train_type: str | None
    direction: Direction | None
    mto: float
    by: str


class TrainOutcome(NamedTuple):
    """The rest of a trip. The figures are None for a train that has no plan or does not get through."""

    mto: float  # in its present section
    fuel_l: float | None = None
    arrival_s: float | None = None
    wait_s: float | None = None  # outside the port


class Supposition(NamedTuple):
    """The settings table, and what becomes of the running trains if it is keyed in and then stays."""

    sections: dict[str, SectionAdvice]
    trains: dict[str, TrainOutcome]
    plans: object  # while this is kept, the planner need not make them again


class Readout:
    """It is fed the stored pieces, and parses each only when asked. One that cannot be read is left out.

    It is not thread-safe, but a `copy` may go to another thread. `speed_profile` and `what_if` make plans:
    give them a planner that no other thread is using, and keep it, so that they plan only what has changed.
    """

    def __init__(self, corridor: Corridor) -> None:
        self.corridor = corridor
        self._pieces: dict[str, dict[str, bytes]] = {}  # by kind, then by key
        self._parsed: dict[str, Any] = {}
        self._versions: dict[str, int] = {}

    def take(self, key: str, value: bytes | None) -> None:
        kind = key.partition("/")[0]
        self._versions[kind] = self._versions.get(kind, 0) + 1
        self._parsed.pop(key, None)
        if value is None:
            self._pieces.get(kind, {}).pop(key, None)
        else:
            self._pieces.setdefault(kind, {})[key] = value

    def copy(self) -> "Readout":
        twin = Readout(self.corridor)
        twin._pieces = {kind: dict(pieces) for kind, pieces in self._pieces.items()}
        return twin

    def version(self, kind: str) -> int:
        """It goes up with each change of a piece of that kind, such as `restriction` or `setting`."""
        return self._versions.get(kind, 0)

    @property
    def clock_s(self) -> float | None:
        return next((clock.now_s for clock in self._all("clock")), None)

    @property
    def tick_s(self) -> float | None:
        """The real time at which the advisor last had a tick."""
        return next((clock.tick_s for clock in self._all("clock")), None)

    def last_heard_s(self) -> dict[str, float]:
        """The newest time from each feed and, for events that came through none, from each type."""
        return next((dict(clock.sources_s) for clock in self._all("clock")), {})

    def port(self) -> PortStatus | None:
        return next((PortStatus(*_fields(port, PortStatus._fields)) for port in self._all("port")), None)

    def restrictions(self) -> list[RestrictionStatus]:
        """Those in force or to come, along the line."""
        now_s = self.clock_s or 0.0
        found = (
            RestrictionStatus._make(
                (
                    *_fields(record, RestrictionStatus._fields[:-2]),
                    any(on_main_track(record, direction, self.corridor) for direction in DIRECTIONS),
                    record.in_force(now_s),
                )
            )
            for record in self._all("restriction")
            if now_s < record.over_s
        )
        return sorted(found, key=lambda status: (status.from_m, status.to_m, status.id))

    def newest_restriction_s(self) -> float | None:
        """The time of the newest that is remembered, even if it is over or only lifts another."""
        return max((record.time_s for record in self._all("restriction")), default=None)

    def overrides(self) -> list[OverrideStatus]:
        """All that are remembered, lifted and ended ones too, the oldest first."""
        now_s = self.clock_s or 0.0
        found = (
            OverrideStatus._make((*_fields(record, OverrideStatus._fields[:-1]), record.in_force(now_s)))
            for record in self._all("override")
        )
        return sorted((o._replace(mto=as_level(o.mto)) for o in found), key=lambda o: (o.time_s, o.id))

    def settings(self) -> list[SettingStatus]:
        found = (SettingStatus(*_fields(record, SettingStatus._fields)) for record in self._all("setting"))
        return [setting._replace(mto=as_level(setting.mto)) for setting in found]

    def port_turns_s(self) -> dict[str, float]:
        """When the port will be free for each train on its way there, by its last report, however old.

        A train's own advice has only the turn that was forecast when it was last advised.
        """
        port, traffic = (next(iter(self._all(kind)), None) for kind in ("port", "traffic"))
        cycle = next(iter(self._all("cycle")), CycleRecord())
        if not (port and traffic) or (queue := port_queue(self.corridor, port, traffic, cycle)) is None:
            return {}
        return {
            train.id: queue.place(train.id, train.port_arrival).turn_s
            for train in traffic.trains
            if train.direction == "to_port" and train.port_arrival is not None and not train.loading
        }

    def speed_profile(self, train_id: str, mto: float, planner: Planner) -> SpeedProfile | None:
        """The run behind a train's advice, to its section's exit. It may raise `RunError`."""
        state = StateStore(self._readable(f"train/{train_id}"))
        trip = state.trips.running.get(train_id)
        if trip is None or trip.section not in self.corridor.section_index:
            return None
        plan = _forecast(trip, CorridorConditions(self.corridor, state, planner)).leg.plan
        return None if plan is None else plan.profile(trip.position_m, trip.tracking.good.speed_mps, mto)

    def what_if(self, events: Sequence[InputEvent], planner: Planner) -> tuple[Supposition, Supposition]:
        """Run the whole policy without and then with these events, on copies. Nothing stored changes.

        Date each event just after what it replaces, so that no time passes between the two.
        """
        stored = self._readable()
        # An advisor sends only what has changed. With these pieces, it has still to send every section.
        stored["pending"] = encode(PendingRecord(held_back=True))
        for key in stored.keys() & self._pieces.get("section", {}).keys():
            stored[key] = encode(replace(self._record("section", key), sent=""))
        return _suppose(self.corridor, stored, (), planner), _suppose(self.corridor, stored, events, planner)

    def _all(self, kind: str) -> list[Any]:
        return [
            record for key in self._pieces.get(kind, ()) if (record := self._record(kind, key)) is not None
        ]

    def _record(self, kind: str, key: str) -> Any:
        if key not in self._parsed:
            self._parsed[key] = None
            with suppress(InputError):
                self._parsed[key] = decode(key, self._pieces[kind][key])
        return self._parsed[key]

    def _readable(self, only_train: str | None = None) -> dict[str, bytes]:
        return {
            key: value
            for kind, pieces in self._pieces.items()
            for key, value in pieces.items()
            if (kind != "train" or only_train in (None, key)) and self._record(kind, key) is not None
        }


def _fields(record: object, names: Iterable[str]) -> list[Any]:
    return [getattr(record, name) for name in names]


def _suppose(
    corridor: Corridor, stored: Mapping[str, bytes], events: Sequence[InputEvent], planner: Planner
) -> Supposition:
    advisor = CorridorAdvisor(corridor, stored, planner)
    sent = [each for step in (*map(advisor.apply, events), advisor.flush()) for each in step.advice]
    sections = {advice.section: advice for advice in sent if isinstance(advice, SectionAdvice)}
    # Trains drive at what is keyed in, so their litres and minutes come from a state in which this table is.
    state = StateStore({k: v for k, v in advisor.snapshot().items() if not k.startswith("setting/")})
    rows = ((name, row) for name, advice in sections.items() for row in advice.settings)
    for number, (name, row) in enumerate(rows):
        state.settings.put(
            str(number), SettingRecord(state.now_s, name, row.train_type, row.direction, row.mto, "")
        )
    conditions = CorridorConditions(corridor, state, planner)
    trains = {
        name: _outcome(trip, trip.last_advice.mto, conditions)
        for name, trip in state.trips.running.items()
        if trip.last_advice is not None and trip.section in corridor.section_index
    }
    return Supposition(sections, trains, (advisor, conditions))


def _forecast(trip: Trip, conditions: CorridorConditions) -> TrainForecast:
    index, start = conditions.corridor.section_index[trip.section], start_of(trip, conditions)
    return TrainForecast(conditions, conditions.itinerary_of(trip), index, start, conditions.state.now_s)


def _outcome(trip: Trip, own_mto: float, conditions: CorridorConditions) -> TrainOutcome:
    """Where the table has no row for the train, it drives at its own advice."""
    forecast = _forecast(trip, conditions)
    mto = as_level(forecast.applied_mto or own_mto)
    legs = forecast.totals.legs if forecast.totals else ()
    later = [level_index(own_mto) if leg.applied is None else leg.applied for leg in legs]
    arrival = forecast.etas(mto, later).destination
    if forecast.costs is None or arrival is None:
        return TrainOutcome(mto)
    fuel_l = forecast.costs.fuel_l[level_index(mto)] + sum(
        leg.fuel_l[n] for leg, n in zip(legs, later, strict=True)
    )
    wait_s = None
    if conditions.queue is not None and trip.direction == "to_port" and trip.port_arrival is not None:
        at_port_s = arrival.time_s + conditions.corridor.config.port_beyond_h * HOUR
        wait_s = max(conditions.queue.place(trip.id, trip.port_arrival).turn_s - at_port_s, 0.0)
    return TrainOutcome(mto, conditions.fuel_factor(trip.train_type) * fuel_l, arrival.time_s, wait_s)
