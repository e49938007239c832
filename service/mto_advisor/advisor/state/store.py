"""A corridor's state: tables of records that can be undone, and stored piece by piece."""

import math
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from mto_advisor.advisor.state import records
from mto_advisor.advisor.state.codec import decode, encode
from mto_advisor.advisor.state.records import Record, Trip

R = TypeVar("R", bound=Record)
_Row = tuple[str, str, str, bool]  # section, train type, direction, and whether its trains are overdue
_ONLY = ""  # the id in a table of one record
_Journal = list[tuple["RecordTable[Any]", str, Any]]


class RecordTable(Generic[R]):
    """The records of one kind. Read `rows`; write through `put`."""

    def __init__(self, kind: str, journal: _Journal) -> None:
        self.kind = kind
        self.rows: dict[str, R] = {}
        self.version = 0  # goes up with each change, so that what is derived can tell when it is out of date
        self._journal = journal

    def put(self, name: str, record: R | None) -> None:
        """Store a record, or with None remove it."""
        self._journal.append((self, name, self.rows.get(name)))
        self.load(name, record)

    def load(self, name: str, record: R | None) -> None:
        self.version += 1
        if record is None:
            self.rows.pop(name, None)
        else:
            self.rows[name] = record

    def piece(self, name: str) -> tuple[str, bytes | None]:
        record = self.rows.get(name)
        key = self.kind if name == _ONLY else f"{self.kind}/{name}"
        return key, None if record is None else encode(self.kind, record)


class Single(RecordTable[R]):
    """A kind of which a corridor has one record. Until that is stored, `value` is a blank one."""

    def __init__(self, kind: str, journal: _Journal, blank: R) -> None:
        super().__init__(kind, journal)
        self.value = self._blank = blank

    @property
    def stored(self) -> R | None:
        return self.rows.get(_ONLY)

    def set(self, record: R) -> None:
        self.put(_ONLY, record)

    def load(self, name: str, record: R | None) -> None:
        super().load(name, record)
        self.value = self._blank if record is None else record


class TripTable(RecordTable[Trip]):
    """Keeps the trips under way apart, since a week of finished ones far outnumbers them."""

    def __init__(self, kind: str, journal: _Journal) -> None:
        super().__init__(kind, journal)
        self.running: dict[str, Trip] = {}
        self._row_of: dict[str, _Row] = {}
        self._by_row: dict[_Row, dict[str, float]] = {}

    def load(self, name: str, record: Trip | None) -> None:
        super().load(name, record)
        if record is None or record.arrived or record.lost:
            self.running.pop(name, None)
            row = None
        else:
            self.running[name] = record
            row = record.section, record.train_type, record.tracking.direction, record.overdue
        if row != (before := self._row_of.get(name)):
            self._move(name, before, row)
        if record is not None and row is not None:
            highest = record.last_advice and record.last_advice.highest_mto
            self._by_row[row][name] = math.inf if highest is None else highest

    def _move(self, name: str, before: _Row | None, row: _Row | None) -> None:
        if before is not None:
            del self._row_of[name], self._by_row[before][name]
            if not self._by_row[before]:
                del self._by_row[before]
        if row is not None:
            self._row_of[name] = row
            self._by_row.setdefault(row, {})

    def in_order(self) -> list[Trip]:
        """List the running trips in an order that a restart does not change."""
        return [self.running[name] for name in sorted(self.running)]

    def in_row(
        self, section: str, train_type: str, direction: str, overdue: bool = False
    ) -> Mapping[str, float]:
        """Return a row's trains by id, in no set order, each with the highest level that keeps its target.

        That is infinity without a target. The trains that are overdue are kept apart.
        """
        return self._by_row.get((section, train_type, direction, overdue), {})


class StateStore:
    def __init__(self, stored: Mapping[str, bytes]) -> None:
        journal: _Journal = []
        self._journal = journal
        self._changed: dict[tuple[RecordTable[Any], str], None] = {}
        self.clock = Single("clock", journal, records.ClockRecord(0.0, None, False, ""))
        self.pending = Single("pending", journal, records.PendingRecord())
        self.port = Single("port", journal, records.PortRecord(0.0, 0.0, None, None))
        self.restrictions = RecordTable[records.RestrictionRecord]("restriction", journal)
        self.overrides = RecordTable[records.OverrideRecord]("override", journal)
        self.settings = RecordTable[records.SettingRecord]("setting", journal)
        self.trips = TripTable("train", journal)
        self.runs = RecordTable[records.RunsRecord]("runs", journal)
        self.sections = RecordTable[records.SectionRecord]("section", journal)
        self.traffic = Single("traffic", journal, records.TrafficRecord(0.0, ()))
        self.cycle = Single("cycle", journal, records.CycleRecord())
        self.calibration = Single("calibration", journal, records.CalibrationRecord())
        self._tables = {table.kind: table for table in vars(self).values() if isinstance(table, RecordTable)}
        for key, value in stored.items():
            record = decode(key, value)
            kind, _, name = key.partition("/")
            self._tables[kind].load(name, record)

    @property
    def now_s(self) -> float:
        """The corridor's clock."""
        return self.clock.value.now_s

    def changed_trips(self) -> list[tuple[Trip | None, Trip | None]]:
        """List each trip that has changed since the last commit, as it was and as it is."""
        before = {name: record for table, name, record in reversed(self._journal) if table is self.trips}
        return [(record, self.trips.rows.get(name)) for name, record in before.items()]

    def commit(self) -> None:
        for table, name, _ in self._journal:
            self._changed[table, name] = None
        self._journal.clear()

    def roll_back(self) -> bool:
        """Undo all since the last commit, and tell whether there was anything."""
        undone = bool(self._journal)
        while self._journal:
            table, name, before = self._journal.pop()
            table.load(name, before)
        return undone

    def take_changes(self) -> dict[str, bytes | None]:
        changes = dict(table.piece(name) for table, name in self._changed)
        self._changed.clear()
        return changes

    def snapshot(self) -> dict[str, bytes]:
        pieces = (table.piece(name) for table in self._tables.values() for name in table.rows)
        return {key: value for key, value in pieces if value is not None}
