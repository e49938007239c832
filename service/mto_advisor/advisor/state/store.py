"""A corridor's state: tables of records that can be undone, and stored piece by piece."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state import records
from mto_advisor.advisor.state.codec import decode, encode, scene_of, scene_pieces
from mto_advisor.advisor.state.records import Record, RestrictionRecord, Scene, Trip

R = TypeVar("R", bound=Record)
_Row = tuple[str, str, str, bool]  # section, train type, direction, and whether its trains are kept apart
_ONLY = ""  # the id in a table of one record
_Touched = list["RecordTable[Any]"]


class RecordTable(Generic[R]):
    """The records of one kind. Read `rows`; write through `put`."""

    def __init__(self, kind: str, touched: _Touched) -> None:
        self.kind = kind
        self.rows: dict[str, R] = {}
        self.version = 0  # goes up with each change, so that what is derived can tell when it is out of date
        self.before: dict[str, R | None] = {}  # what has been replaced since the last commit
        self.unsaved: dict[str, object] = {}  # the ids that have changed since `take_changes`
        self._touched = touched

    def put(self, name: str, record: R | None) -> None:
        """Store a record, or with None remove it."""
        if name not in self.before:
            if not self.before:
                self._touched.append(self)
            self.before[name] = self.rows.get(name)
        self.load(name, record)

    def load(self, name: str, record: R | None) -> None:
        self.version += 1
        if record is None:
            self.rows.pop(name, None)
        else:
            self.rows[name] = record

    def changes(self) -> list[tuple[R | None, R | None]]:
        """List each record that has changed since the last commit, as it was and as it is."""
        return [(record, self.rows.get(name)) for name, record in self.before.items()]

    def piece(self, name: str) -> tuple[str, bytes | None]:
        record = self.rows.get(name)
        key = self.kind if name == _ONLY else f"{self.kind}/{name}"
        return key, None if record is None else encode(record)


class Single(RecordTable[R]):
    """A kind of which a corridor has one record. Until that is stored, `value` is a blank one."""

    def __init__(self, kind: str, touched: _Touched, blank: R) -> None:
        super().__init__(kind, touched)
        self.value = self._blank = blank

    @property
    def stored(self) -> R | None:
        return self.rows.get(_ONLY)

    def set(self, record: R) -> None:
        self.put(_ONLY, record)

    def load(self, name: str, record: R | None) -> None:
        super().load(name, record)
        self.value = self._blank if record is None else record


class RestrictionTable(RecordTable[RestrictionRecord]):
    """Knows the stretches of each order. A repeat leaves `version` as it is, so nothing is planned anew."""

    def __init__(self, kind: str, touched: _Touched) -> None:
        super().__init__(kind, touched)
        self.next_lapse_s = math.inf  # none lapses before this
        self._by_order: dict[str, dict[str, RestrictionRecord]] = {}

    def load(self, name: str, record: RestrictionRecord | None) -> None:
        before = self.rows.get(name)
        super().load(name, record)
        if before is not None:
            del self._by_order[before.id][name]
            if not self._by_order[before.id]:
                del self._by_order[before.id]
        if record is not None:
            self._by_order.setdefault(record.id, {})[name] = record
            if record.lapses_s is not None and not record.lifted:
                self.next_lapse_s = min(self.next_lapse_s, record.lapses_s)
            if before and before == replace(record, time_s=before.time_s, lapses_s=before.lapses_s):
                self.version -= 1

    def of_order(self, order_id: str) -> Mapping[str, RestrictionRecord]:
        return self._by_order.get(order_id, {})


class TripTable(RecordTable[Trip]):
    """Keeps the trips under way apart, since a week of finished ones far outnumbers them."""

    def __init__(self, kind: str, touched: _Touched) -> None:
        super().__init__(kind, touched)
        self.running: dict[str, Trip] = {}
        self.hosts: dict[str, str] = {}  # for each other id of a train, the id that its trip is stored under
        self._by_row: dict[_Row, dict[str, float]] = {}

    def load(self, name: str, record: Trip | None) -> None:
        before = self.rows.get(name)
        super().load(name, record)
        for other in before.identity.others if before is not None else ():
            if self.hosts.get(other.id) == name:
                del self.hosts[other.id]
        for other in record.identity.others if record is not None and not record.lost else ():
            self.hosts[other.id] = name
        if record is not None and before is not None and counts_alike(before, record):
            if name in self.running:
                self.running[name] = record
            return
        if before is not None and self.running.pop(name, None) is not None:
            row = _row(before)
            del self._by_row[row][name]
            if not self._by_row[row]:
                del self._by_row[row]
        if record is not None and not (record.arrived or record.lost):
            self.running[name] = record
            self._by_row.setdefault(_row(record), {})[name] = _highest_mto(record)

    def in_order(self) -> list[Trip]:
        """List the running trips in an order that a restart does not change."""
        return [self.running[name] for name in sorted(self.running)]

    def in_row(
        self, section: str, train_type: str, direction: str, apart: bool = False
    ) -> Mapping[str, float]:
        """Return a row's trains by id, in no set order, each with the highest level that keeps its target.

        That is infinity without a target. Trains that are overdue, or have no cruise control, are apart.
        """
        return self._by_row.get((section, train_type, direction, apart), {})


def _row(trip: Trip) -> _Row:
    return trip.section, trip.train_type, trip.direction, trip.overdue or trip.cruise_control is False


def _highest_mto(trip: Trip) -> float:
    return math.inf if trip.highest_mto is None else trip.highest_mto


def counts_alike(one: Trip, other: Trip) -> bool:
    """Tell whether two versions of a trip are the same to the settings table."""
    return (
        one.section == other.section
        and one.highest_mto == other.highest_mto
        and one.cruise_control == other.cruise_control
        and one.tracking.direction == other.tracking.direction
        and one.train_type == other.train_type
        and one.overdue == other.overdue
        and one.arrived == other.arrived
        and one.lost == other.lost
    )


class StateStore:
    """One corridor's records. A branch has the root's for what the whole network shares."""

    def __init__(self, stored: Mapping[str, bytes], touched: _Touched | None = None) -> None:
        touched = [] if touched is None else touched
        self.clock = Single("clock", touched, records.ClockRecord(0.0, None, False, ""))
        self.pending = Single("pending", touched, records.PendingRecord())
        self.port = Single("port", touched, records.PortRecord(0.0, 0.0, None, None))
        self.terminals = RecordTable[records.TerminalRecord]("terminal", touched)
        self.habits = Single("habits", touched, records.TrafficHabits())
        self.scene_pieces = RecordTable[records.ScenePiece]("scene", touched)
        self.restrictions = RestrictionTable("restriction", touched)
        self.planned_waits = RecordTable[records.PlannedWaitRecord]("planned_wait", touched)
        self.overrides = RecordTable[records.OverrideRecord]("override", touched)
        self.settings = RecordTable[records.SettingRecord]("setting", touched)
        self.trips = TripTable("train", touched)
        self.runs = RecordTable[records.RunsRecord]("runs", touched)
        self.passages = RecordTable[records.Passage]("passage", touched)
        self.sections = RecordTable[records.SectionRecord]("section", touched)
        self.calibration = Single("calibration", touched, records.CalibrationRecord())
        self.cycle = Single("cycle", touched, records.CycleRecord())
        # Its own, by kind. A branch's hold what it stored while apart, until `reconfigure` takes that over.
        self.tables = {table.kind: table for table in vars(self).values() if isinstance(table, RecordTable)}
        self.tables["traffic"] = RecordTable[records.Dropped]("traffic", touched)
        for key, value in stored.items():
            record = decode(key, value)
            kind, _, name = key.partition("/")
            self.tables[kind].load(name, record)

    @property
    def now_s(self) -> float:
        """The network's clock."""
        return self.clock.value.now_s

    def share(self, root: "StateStore") -> None:
        self.clock, self.pending, self.port = root.clock, root.pending, root.port
        self.terminals, self.habits = root.terminals, root.habits


class NetworkState:
    """Each corridor's records are stored under that corridor, and the clock under them all."""

    def __init__(self, corridors: Sequence[str], stored: Mapping[str, Mapping[str, bytes]]) -> None:
        self._touched: _Touched = []
        self.corridors = {name: StateStore(stored.get(name, {}), self._touched) for name in corridors}
        self.root, *self._branches = self.corridors.values()
        clocks = [state.clock.stored for state in self.corridors.values()]
        if any(clock != clocks[0] for clock in clocks):  # they were apart, or one of them is new
            newest = max(filter(None, clocks), key=lambda clock: (not clock.provisional, clock.now_s))
            self.root.clock.load(_ONLY, replace(newest, configuration=""))
        for branch in self._branches:
            branch.share(self.root)
        self._scene = RecordTable[Scene]("", self._touched)  # it is put into pieces only when it is stored
        self._scene.load(_ONLY, scene_of(self.root.scene_pieces.rows))

    @property
    def scene(self) -> Scene | None:
        return self._scene.rows.get(_ONLY)

    def set_scene(self, scene: Scene | None) -> None:
        self._scene.put(_ONLY, scene)

    def commit(self) -> None:
        while self._touched:
            table = self._touched.pop()
            table.unsaved.update(table.before)
            table.before.clear()

    def roll_back(self) -> bool:
        """Undo all since the last commit, and tell whether there was anything."""
        undone = bool(self._touched)
        while self._touched:
            table = self._touched.pop()
            while table.before:
                table.load(*table.before.popitem())
        return undone

    def take_changes(self) -> dict[str, dict[str, bytes | None]]:
        self._prepare_to_store()
        changes = {}
        for name, state in self.corridors.items():
            changes[name] = dict(table.piece(key) for table in state.tables.values() for key in table.unsaved)
            for table in state.tables.values():
                table.unsaved.clear()
        return changes

    def snapshot(self) -> dict[str, dict[str, bytes]]:
        self._prepare_to_store()
        pieces = {
            name: (table.piece(key) for table in state.tables.values() for key in table.rows)
            for name, state in self.corridors.items()
        }
        return {name: {key: value for key, value in own if value is not None} for name, own in pieces.items()}

    def _prepare_to_store(self) -> None:
        if self._scene.unsaved:
            table, scene = self.root.scene_pieces, self.scene
            pieces = {f"{n:03}": piece for n, piece in enumerate(scene_pieces(scene) if scene else ())}
            for name in sorted(table.rows.keys() | pieces.keys()):
                table.put(name, pieces.get(name))
            self._scene.unsaved.clear()
        for branch in self._branches if self.root.clock.unsaved else ():
            branch.tables["clock"].put(_ONLY, self.root.clock.stored)
        self.commit()
