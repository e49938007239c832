"""The parts of the trains' ways. Trains of one kind share those that they have not yet begun."""

import math
from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.conditions import CorridorConditions, lot_of
from mto_advisor.advisor.forecast.kernel import records as kinds
from mto_advisor.advisor.forecast.kernel.draws import COLUMNS
from mto_advisor.advisor.forecast.kernel.records import NEVER_S, Floats32
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.learning.learnt_delay import LearntDelay
from mto_advisor.advisor.learning.level_effect import EVEN
from mto_advisor.advisor.parameters import PAST_GATE_M
from mto_advisor.advisor.plans.itinerary import Itinerary, Leg
from mto_advisor.advisor.plans.layout import WayPart
from mto_advisor.advisor.state.records import RowKey
from mto_advisor.contract.levels import LEVELS
from mto_advisor.railway.track import Floats

_TRAIN_COLUMNS = 5  # the first columns of a train's draws are its own, and its parts take later ones
# The fields of a part that are given here.
PART_FIELDS = (
    "from_m to_m left last pace own_to_m past_m table level own_level "
    "spread crowding steered row column first_stand end_stand runs"
)


class Point(NamedTuple):
    """The fields of `records.POINT` that are known before a train's way is laid out."""

    kind: int
    along_m: float
    share: float
    stretch: int = -1
    from_s: float = 0.0
    until_s: float = 0.0
    extent_m: float = 0.0
    extent_s: float = 0.0
    restart_s: float = 0.0


class Part(NamedTuple):
    number: int
    way: WayPart
    leg: Leg
    left: float
    takes_s: float  # about
    closures: list[Point]


class _Row(NamedTuple):
    """What all the trains of a row have in common."""

    level: int
    pace: float
    standing_s: float
    fields: tuple[float, ...]  # the last of `PART_FIELDS`


class Parts:
    def __init__(self, now_s: float) -> None:
        self._now_s = now_s
        self.fields: list[tuple[float, ...]] = []
        self.row_numbers: dict[RowKey, int] = {}
        self._shared: dict[tuple[Leg, WayPart, str], Part] = {}
        self._rows: dict[RowKey, _Row] = {}
        self._tables: dict[object, tuple[int, Floats, tuple[float, ...]]] = {}
        self._delays: dict[LearntDelay, int] = {}
        self._stand_rows = 0

    def ahead(
        self, conditions: CorridorConditions, itinerary: Itinerary, way: WayPart, name: str, time_s: float
    ) -> Part | None:
        """Return the part of a train that comes at about this time, or None if it would stall there."""
        leg = itinerary.leg(way.section)
        name = name if name in conditions.overrides.named_trains else ""
        if (part := self._shared.get((leg, way, name))) is None and leg.whole is not None:
            part = self._shared[leg, way, name] = self._add(conditions, itinerary, leg, way, name)
        if part is None or time_s + part.takes_s < itinerary.restrictions.next_change_s:
            return part
        leg = itinerary.leg_as_met(leg, leg.entry_m, time_s, time_s + part.takes_s, self._now_s)
        if (leg, way, name) not in self._shared and leg.whole is not None:
            self._shared[leg, way, name] = self._add(conditions, itinerary, leg, way, name)
        return self._shared.get((leg, way, name))

    def begun(self, progress: Progress, way: WayPart) -> Part:
        return self._add(
            progress.conditions, progress.itinerary, progress.leg, way, progress.trip.id, progress
        )

    def row_number(self, key: RowKey) -> int:
        return self.row_numbers.setdefault(key, len(self.row_numbers))

    def tables(self) -> Floats:
        """Seconds and litres by level, corrected as `LevelEffect` corrects one."""
        tables = np.array([table for _, table, _ in self._tables.values()]).reshape(-1, 2, len(LEVELS))
        effects = np.array([effect for _, _, effect in self._tables.values()]).reshape(-1, 4)
        added, saved, evenly, factor = effects.T[:, :, None]
        fastest_s, fastest_l = tables[:, 0, :1].copy(), tables[:, 1, :1].copy()
        tables[:, 0] = fastest_s + added * (tables[:, 0] - fastest_s)
        savings_l = fastest_l - tables[:, 1]
        tables[:, 1] = factor * (fastest_l - saved * savings_l - evenly * savings_l[:, -1:] * EVEN)
        return tables

    def stands(self) -> tuple[Floats, Floats32]:
        if not self._delays:
            return np.zeros(0), np.zeros((0, 2, 2), np.float32)
        return np.concatenate([each.places_m for each in self._delays]), np.concatenate(
            [each.stands_s for each in self._delays]
        )

    def _add(
        self,
        conditions: CorridorConditions,
        itinerary: Itinerary,
        leg: Leg,
        way: WayPart,
        name: str,
        progress: Progress | None = None,
    ) -> Part:
        row = self._row(conditions, itinerary, way.section)
        kind = (itinerary.train_type, itinerary.direction)
        level = (
            conditions.level_of(way.section, *kind, name)
            if name in conditions.overrides.named_trains
            else row.level
        )
        own_level, own_to_m = level, -math.inf
        if progress is None:
            left, past_m = (leg.time_left(way.from_m), way.from_m) if way.joins else (1.0, -math.inf)
            pace = row.pace
        else:
            left, past_m, pace = progress.left, progress.past_m, progress.pace - progress.later_pace
            if (
                (told := progress.trip.last_advice)
                and told.holds_to_m is not None
                and progress.applied_mto is None
            ):
                own_level, own_to_m = conditions.effect.driven(told.mto), told.holds_to_m
        key = leg if leg.whole is not None else progress
        if key not in self._tables:
            # A train that is past a climb which would have stalled it has a table of its own.
            table = (
                np.array(progress.costs[:2]) / left
                if progress and progress.costs and key is progress
                else leg.table
            )
            self._tables[key] = (
                len(self._tables),
                table,
                (*conditions.effect[:3], conditions.fuel_factor(kind[0])),
            )
        number, table, _ = self._tables[key]
        last = min(leg.time_left(way.to_m), left) if way.leaves else 0.0
        whole_s = table.item(0, level)
        self.fields.append(
            (way.from_m, way.to_m, left, last, pace, own_to_m, past_m, number, level, own_level, *row.fields)
        )
        closures = self._closures(leg, way, level, whole_s) if leg.closures else []
        return Part(
            len(self.fields) - 1, way, leg, left, (left - last) * (pace * whole_s + row.standing_s), closures
        )

    def _closures(self, leg: Leg, way: WayPart, level: int, whole_s: float) -> list[Point]:
        points: list[Point] = []
        for near_m, far_m, starts_s, over_s in leg.closures:
            if far_m < way.from_m or near_m >= way.to_m:
                continue
            halt_m = max(near_m, way.from_m)
            if (costs := leg.passing(halt_m)) is None:  # it could not start again
                share, extent_s, restart_s = leg.time_left(halt_m), 0.0, NEVER_S
            else:
                running_s, from_rest_s = costs[0].time_s[level], costs[1].time_s[level]
                share, restart_s = running_s / whole_s, from_rest_s - running_s
                extent_s = max(running_s - whole_s * leg.time_left(far_m), 0.0)
            from_s, until_s = starts_s - self._now_s, min(over_s - self._now_s, NEVER_S)
            points.append(
                Point(kinds.CLOSURE, halt_m, share, -1, from_s, until_s, far_m - halt_m, extent_s, restart_s)
            )
        return points

    def planned_wait(self, part: Part, along_m: float, until_s: float) -> list[Point]:
        way, leg = part.way, part.leg
        if not way.from_m - PAST_GATE_M * way.joins <= along_m <= way.to_m:
            return []
        along_m, until_s = max(along_m, way.from_m), min(until_s - self._now_s, NEVER_S)
        point = Point(kinds.PLANNED, along_m, leg.time_left(along_m), from_s=-NEVER_S, until_s=until_s)
        return [point._replace(extent_m=PAST_GATE_M, restart_s=leg.restart_s)]

    def _row(self, conditions: CorridorConditions, itinerary: Itinerary, index: int) -> _Row:
        name, train_type, direction = conditions.corridor.id, itinerary.train_type, itinerary.direction
        if (row := self._rows.get(key := (name, index, train_type, direction))) is None:
            delay = conditions.statistics[index].delay(direction)
            if delay not in self._delays:
                self._delays[delay] = self._stand_rows
                self._stand_rows = self._stand_rows + len(delay.places_m)
            stands = self._delays[delay], self._delays[delay] + len(delay.places_m), len(delay.runs) + 1
            pace, spread = conditions.usual_pace(index, train_type, direction)
            column = _TRAIN_COLUMNS + lot_of(f"{name}/{index}/{direction}") % (COLUMNS - _TRAIN_COLUMNS - 2)
            fields = (
                spread,
                delay.crowding,
                conditions.is_steered(direction),
                self.row_number(key),
                column,
                *stands,
            )
            level = conditions.level_of(index, train_type, direction, None)
            row = self._rows[key] = _Row(level, pace, delay.stands_s.item(0, 1, 0), fields)
        return row
