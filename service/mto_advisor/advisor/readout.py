"""What others may read of a corridor's stored state."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.plans.active_restrictions import on_main_track
from mto_advisor.advisor.plans.layout import Layout
from mto_advisor.advisor.state.codec import decode, scene_of
from mto_advisor.advisor.state.records import Scene
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.advisor.tracking.validate import admit
from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.contract.levels import as_level
from mto_advisor.errors import InputError
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.railway.corridor import Corridor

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


class Readout:
    """It is fed the stored pieces, and parses each only when asked. One that cannot be read is left out.

    It is not thread-safe, but a `copy` may go to another thread. `speed_profile` makes plans:
    give it a planner that no other thread is using, and keep that, so that it plans only what has changed.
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

    def restrictions(self) -> Iterator[RestrictionStatus]:
        """Those in force or to come at this moment, along the line. They may be drawn later."""
        now_s = self.clock_s or 0.0
        found = (record for record in self._all("restriction") if now_s < record.over_s)
        return (
            RestrictionStatus._make(
                (
                    *_fields(record, RestrictionStatus._fields[:-2]),
                    any(on_main_track(record, direction, self.corridor) for direction in DIRECTIONS),
                    record.in_force(now_s),
                )
            )
            for record in sorted(found, key=attrgetter("from_m", "to_m", "id"))
        )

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

    def terminals(self) -> dict[str, PortStatus]:
        """The last report of each. Only the corridor that reaches the port has them, as it has `port`."""
        records = {
            key.partition("/")[2]: self._record("terminal", key) for key in self._pieces.get("terminal", ())
        }
        reports = {name: record.report for name, record in records.items() if record and "/" not in name}
        return {
            name: PortStatus(*_fields(report, PortStatus._fields))
            for name, report in reports.items()
            if report
        }

    def scene(self) -> Scene | None:
        return scene_of(
            {key: piece for key in self._pieces.get("scene", ()) if (piece := self._record("scene", key))}
        )

    def speed_profile(self, train_id: str, mto: float, planner: Planner) -> SpeedProfile | None:
        """The run behind a train's advice, to its section's exit. It may raise `RunError`."""
        state = StateStore(self.readable(f"train/{train_id}"))
        trip = state.trips.running.get(train_id)
        if trip is None or trip.section not in self.corridor.section_index:
            return None
        conditions = CorridorConditions(
            Layout(self.corridor, 0.0, [], 0, []), state, planner, self.corridor.config
        )
        plan = Progress(conditions, trip).leg.plan
        return None if plan is None else plan.profile(trip.position_m, trip.tracking.good.speed_mps, mto)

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

    def readable(self, only_train: str | None = None) -> dict[str, bytes]:
        return {
            key: value
            for kind, pieces in self._pieces.items()
            for key, value in pieces.items()
            if (kind != "train" or only_train in (None, key)) and self._record(kind, key) is not None
        }


def _fields(record: object, names: Iterable[str]) -> list[Any]:
    return [getattr(record, name) for name in names]
