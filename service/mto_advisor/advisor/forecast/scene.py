"""Lays each train's way out as the arrays that the kernels read."""

import math
from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.conditions import CorridorConditions, NetworkConditions, lot_of
from mto_advisor.advisor.forecast.kernel import records as kinds
from mto_advisor.advisor.forecast.kernel.draws import COLUMNS
from mto_advisor.advisor.forecast.kernel.records import NEVER_S, PART, POINT, TERMINAL, TRAIN, Records
from mto_advisor.advisor.forecast.kernel.running import lay_out
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.learning.learnt_delay import LearntDelay
from mto_advisor.advisor.learning.level_effect import ADDED
from mto_advisor.advisor.learning.meets import kind_of
from mto_advisor.advisor.learning.terminals import Queue
from mto_advisor.advisor.parameters import (
    LEAVES_WITHIN_S,
    MEETS_AHEAD_S,
    PAST_GATE_M,
    SEEN_TO_WAIT,
)
from mto_advisor.advisor.plans.itinerary import Itinerary, Leg
from mto_advisor.advisor.plans.layout import WayPart
from mto_advisor.advisor.state.records import ListedTrain, QueuedTrain, RowKey, Scene, Terms
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.levels import LEVELS
from mto_advisor.railway.network import Place, Terminal
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR, MINUTE

_GIVEN = [
    "part",
    "kind",
    "along_m",
    "share",
    "stretch",
    "from_s",
    "until_s",
    "extent_m",
    "extent_s",
    "restart_s",
]
_NO_HOLD = 0.0, 0.0, 0.0, 0.0, 0.0


class Journey(NamedTuple):
    name: str
    lot: int
    role: int
    train_type: str
    place: Place
    terminal: Terminal
    start_s: float
    pause_s: float = 0.0
    spread_s: float = 0.0
    progress: Progress | None = None
    rank: int = 0
    probed: tuple[int, ...] = ()  # the sections whose rows it stands for


class _Row(NamedTuple):
    """What all the trains of a row have in common."""

    number: int
    level: int
    pace: float
    spread: float
    steered: bool
    stands: tuple[int, int, int]  # as a part has them
    standing_s: float
    column: int


class SceneBuilder:
    def __init__(self, network: NetworkConditions, queues: dict[str, Queue]) -> None:
        self._network, self._queues, self._now_s = network, queues, network.state.root.now_s
        self._has_queue = {name: network.has_queue(name, queue) for name, queue in queues.items()}
        self.is_pacing = network.layout.has_loops or any(self._has_queue.values())
        self._listed: list[ListedTrain] = []
        self._trains: list[tuple[float, ...]] = []
        self._parts: list[tuple[float, ...]] = []
        self._sections: list[tuple[str, int]] = []
        self._points: list[tuple[float, ...]] = []  # with the columns `_GIVEN`
        self._ends: list[tuple[int, Floats]] = []  # the parts on which meets are run, with their stretches
        self._rows: dict[RowKey, _Row] = {}
        self._row_numbers: dict[RowKey, int] = {}
        self._tables: dict[object, tuple[int, Floats, tuple[float, ...]]] = {}
        self._delays: dict[LearntDelay, int] = {}
        self._stand_rows = 0

    def add(self, journey: Journey) -> None:
        network, progress, terminal = self._network, journey.progress, journey.terminal
        first, direction = len(self._parts), terminal.direction
        conditions = network.corridors[journey.place.corridor]
        time_s, leg, arrives = self._add_way(
            journey, journey.start_s + journey.pause_s * (journey.role != kinds.UNSEEN)
        )
        if leg is None:
            return
        turn, last = len(self._parts), terminal
        if arrives and not terminal.at_port and network.layout.goes_round and journey.role != kinds.QUEUED:
            train_type = network.type_after(terminal, journey.train_type) or journey.train_type
            last = network.likely_destination(terminal.place, "to_port", train_type, journey.lot)
            back = Journey(
                journey.name, journey.lot, journey.role, train_type, terminal.place, last, math.inf
            )
            arrives = self._add_way(back, time_s + network.keeper(terminal.id).stay_s[0])[2]
        numbers, habits = network.layout.terminal_numbers, network.state.root.habits.value
        length_m = (progress and progress.trip.length_m) or conditions.corridor.train_types[
            journey.train_type
        ].length_m
        has_loops = network.layout.has_loops and journey.role < kinds.QUEUED
        price = (network.settings.time_price_l_per_h or 0.0) / HOUR
        is_paced = (
            self.is_pacing and arrives and journey.role != kinds.QUEUED and conditions.is_steered(direction)
        )
        self._trains.append(
            (
                journey.start_s - self._now_s,
                journey.pause_s,
                journey.spread_s,
                length_m,
                length_m * leg.whole.time_s[0] / leg.length_m if leg.whole else MINUTE,
                leg.restart_s if has_loops else 0.0,
                habits.head_starts.get(kind_of(journey.train_type, direction), 0.0),
                SEEN_TO_WAIT if has_loops and progress and self._is_held(progress) else 0.0,
                progress.later_pace if progress else 0.0,
                price if is_paced else -1.0,
                *(journey.role, journey.rank, direction == "to_port"),
                numbers[f"{journey.place.corridor}/end"] if journey.role == kinds.RUNNING else -1,
                (journey.lot + journey.rank) % COLUMNS,
                *(first, turn, len(self._parts)),
                numbers[terminal.id] if arrives or turn < len(self._parts) else -1,
                numbers[last.id] if arrives else -1,
                *(0, 0, 0, 0),
            )
        )
        name = journey.name if journey.role in (kinds.RUNNING, kinds.STANDING_BY, kinds.QUEUED) else ""
        own_type = progress.trip.train_type if progress else journey.train_type
        self._listed.append(ListedTrain(name, own_type, terminal.id, progress is not None))

    def scene(self) -> Scene:
        network, habits = self._network, self._network.state.root.habits.value
        trains, parts = np.array(self._trains, TRAIN), np.array(self._parts, PART)
        tables, points = self._corrected_tables(), self._sorted_points(parts)
        places_m = np.concatenate([delay.places_m for delay in self._delays] or [np.zeros(0)])
        stands_s = np.concatenate(
            [delay.stands_s for delay in self._delays] or [np.zeros((0, 2, 2), np.float32)]
        )
        lay_out(trains, parts, points, tables, places_m)
        policy, period = network.layout.network.root.policy, network.decision_period(self._now_s)
        is_priced = network.settings.time_price_l_per_h is not None
        terms = Terms(
            # Without a price of time the forecast only raises a level, so the rule base's is the lowest.
            lowest=0 if is_priced else network.lowest_level(),
            margin_s=0.0 if is_priced else policy.port_margin_min * MINUTE,
            decided_s=0.0 if period is None else period[1] - self._now_s,
            clearing_s=habits.clearing_s,
            following=habits.following,
            irregularity=habits.irregularity,
            stretches=network.layout.stretches,
        )
        terminals, queued = [], {}
        for name, queue in self._queues.items():
            keeper, service_s = network.keeper(name), queue.service_s * self._has_queue[name]
            beyond_s = network.beyond_s(network.layout.terminals[name])
            free = queue.free_s - self._now_s, queue.free_spread_s, service_s, queue.stock_s
            terminals.append((*free, *keeper.interruptions_s, *keeper.stay_s, beyond_s))
            visitors = zip(keeper.record.visitors, queue.intakes_s, strict=True) if service_s else ()
            queued[name] = [
                QueuedTrain(v.id, v.arrived_s, at_s) for v, at_s in visitors if v.intake_s is None
            ]
        arrays = trains, parts, points, tables, places_m, stands_s, np.array(terminals, TERMINAL)
        return Scene(
            self._now_s, self._listed, self._sections, list(self._row_numbers), queued, terms, *arrays
        )

    def _add_way(self, journey: Journey, time_s: float) -> tuple[float, Leg | None, bool]:
        """Return about when the train arrives, its first leg, and whether it gets through."""
        network, progress, direction = self._network, journey.progress, journey.terminal.direction
        conditions = network.corridors[journey.place.corridor]
        kind = (progress.trip.planned_mass_kg, progress.trip.length_m) if progress else (None, None)
        corridor, first_leg, name = conditions.corridor, None, ""
        index = (
            progress.leg.index
            if progress
            else corridor.section_at(journey.place.position_m, corridor.reverse(direction))
        )
        from_m = (
            progress.along_m if progress else conditions.layout.along_m(direction, journey.place.position_m)
        )
        cruise_control = conditions.cruise_control(progress.trip if progress else None)
        for way in network.layout.way(corridor.id, index, journey.terminal.id):
            if way.corridor != name:
                name, conditions = way.corridor, network.corridors[way.corridor]
                itinerary = conditions.itinerary(journey.train_type, direction, *kind)
            row = self._row(conditions, way.section, journey.train_type, direction)
            level, steered, number = row.level, cruise_control * row.steered, row.number
            if journey.name in conditions.overrides.named_trains:
                level = conditions.level_of(way.section, journey.train_type, direction, journey.name)
            level, pace = (
                level if cruise_control else 0,
                row.pace + (progress.later_pace if progress else 0.0),
            )
            own_level, own_to_m, leg = level, -math.inf, itinerary.leg(way.section)
            if first_leg is None:
                way = way._replace(from_m=min(from_m, way.to_m), joins=from_m > way.from_m)
            past_m = way.from_m if way.joins else -math.inf
            if first_leg is None and progress is not None:
                leg, left, pace, past_m = progress.leg, progress.left, progress.pace, progress.past_m
                if progress.costs is None:
                    return time_s, None, False
                table = self._table(conditions, journey.train_type, leg, progress)
                if (
                    (told := progress.trip.last_advice)
                    and told.holds_to_m is not None
                    and progress.applied_mto is None
                    and cruise_control
                ):
                    own_level, own_to_m = conditions.effect.driven(told.mto), told.holds_to_m
            else:
                if leg.whole is not None and itinerary.restrictions.next_change_s < math.inf:
                    exit_s = time_s + pace * leg.whole.time_s[level] + row.standing_s
                    leg = itinerary.leg_as_met(leg, leg.entry_m, time_s, exit_s, self._now_s)
                if leg.whole is None:
                    return time_s, first_leg, False
                left = float(leg.time_left(way.from_m)) if way.joins else 1.0
                table = self._table(conditions, journey.train_type, leg, None)
            if journey.role == kinds.PROBE:
                is_probed = name == corridor.id and way.section in journey.probed
                key = name, way.section, journey.terminal.id, None
                number = self._row_numbers.setdefault(key, len(self._row_numbers)) if is_probed else -1
            part, last = len(self._parts), min(float(leg.time_left(way.to_m)), left) if way.leaves else 0.0
            if first_leg is None and journey.start_s < math.inf:
                self._add_start(part, journey, conditions, way, left)
            self._points.append((part, kinds.END, way.to_m, last, -1, *_NO_HOLD))
            if itinerary.layout.stretches and journey.role < kinds.QUEUED and journey.start_s < math.inf:
                self._ends += [(part, leg.stretch_ends)] * (time_s < self._now_s + MEETS_AHEAD_S)
            if itinerary.restrictions.blockages and not self._add_closures(
                part, itinerary, leg, way, level, table, time_s
            ):
                self._points.append(
                    (part, kinds.CLOSURE, way.to_m, last, -1, -NEVER_S, NEVER_S, 0.0, 0.0, 0.0)
                )
            for wait in conditions.planned_waits.get(journey.name, ()) if journey.start_s < math.inf else ():
                self._add_planned_wait(part, itinerary, leg, way, *wait)
            column = (journey.lot + row.column) % COLUMNS
            floats = (
                way.from_m,
                way.to_m,
                left,
                last,
                pace,
                row.spread * (progress.doubt if progress else 1.0),
                steered,
                own_to_m,
                past_m,
            )
            self._parts.append(
                (*floats, len(self._trains), table[0], level, own_level, number, *row.stands, column, 0, 0)
            )
            self._sections.append((name, way.section))
            time_s += (left - last) * (pace * table[1].item(0, level) + row.standing_s)
            first_leg = first_leg or leg
        return time_s, first_leg, True

    def _add_start(
        self, part: int, journey: Journey, conditions: CorridorConditions, way: WayPart, left: float
    ) -> None:
        self._points.append((part, kinds.START, way.from_m, left, -1, *_NO_HOLD))
        stretch = conditions.layout.stretch_at(
            conditions.layout.position_m(journey.terminal.direction, way.from_m)
        )
        if stretch is not None:
            self._points.append(
                (part, kinds.ENTER, way.from_m, left, stretch.number, 0.0, 0.0, -1.0, 0.0, 0.0)
            )

    def _add_closures(
        self,
        part: int,
        itinerary: Itinerary,
        leg: Leg,
        way: WayPart,
        level: int,
        table: tuple[int, Floats, tuple[float, ...]],
        time_s: float,
    ) -> bool:
        """Return False if the train could not start again from where one of them halts it."""
        layout, direction, whole_s = itinerary.layout, itinerary.direction, table[1].item(0, level)
        for closure in itinerary.restrictions.blockages:
            near_m, far_m = sorted(layout.along_m(direction, at_m) for at_m in (closure.from_m, closure.to_m))
            if far_m < way.from_m or near_m >= way.to_m or closure.over_s < min(time_s, self._now_s):
                continue
            halt_m = max(near_m, way.from_m)
            if (costs := leg.passing(layout.position_m(direction, halt_m))) is None:
                return False
            running_s, from_rest_s = (each.time_s[level] for each in costs)
            extent_s = max(running_s - whole_s * float(leg.time_left(far_m)), 0.0)
            times_s = (closure.starts_s or 0.0) - self._now_s, min(closure.over_s - self._now_s, NEVER_S)
            held = *times_s, far_m - halt_m, extent_s, from_rest_s - running_s
            self._points.append((part, kinds.CLOSURE, halt_m, running_s / whole_s, -1, *held))
        return True

    def _add_planned_wait(
        self, part: int, itinerary: Itinerary, leg: Leg, way: WayPart, position_m: float, until_s: float
    ) -> None:
        along_m, is_first = itinerary.layout.along_m(itinerary.direction, position_m), way.joins
        if way.from_m - PAST_GATE_M * is_first <= along_m <= way.to_m:
            held = -NEVER_S, until_s - self._now_s, PAST_GATE_M, 0.0, leg.restart_s
            along_m = max(along_m, way.from_m)
            self._points.append((part, kinds.PLANNED, along_m, float(leg.time_left(along_m)), -1, *held))

    def _is_held(self, progress: Progress) -> bool:
        """It stands at a loop for no reason of its own, and no train has just left the stretch ahead."""
        if progress.stop is None or progress.pause_s:
            return False
        passage = progress.conditions.passage_ahead(progress.position_m, progress.trip.direction)
        return passage is None or (passage.cleared_s or math.inf) < progress.time_s - LEAVES_WITHIN_S

    def _row(self, conditions: CorridorConditions, index: int, train_type: str, direction: Direction) -> _Row:
        key = conditions.corridor.id, index, train_type, direction
        if key not in self._rows:
            delay = conditions.statistics[index].delay(direction)
            if delay not in self._delays:
                self._delays[delay], self._stand_rows = (
                    self._stand_rows,
                    self._stand_rows + len(delay.places_m),
                )
            self._rows[key] = _Row(
                self._row_numbers.setdefault(key, len(self._row_numbers)),
                conditions.level_of(index, train_type, direction, None),
                *conditions.usual_pace(index, train_type, direction),
                conditions.is_steered(direction),
                (self._delays[delay], self._delays[delay] + len(delay.places_m), len(delay.runs) + 1),
                delay.stands_s.item(0, 1, 0),
                3 + lot_of(f"{conditions.corridor.id}/{index}/{direction}") % (COLUMNS - 5),
            )
        return self._rows[key]

    def _table(
        self, conditions: CorridorConditions, train_type: str, leg: Leg, progress: Progress | None
    ) -> tuple[int, Floats, tuple[float, ...]]:
        """A train that is past a climb which would have stalled it has a table of its own."""
        key = leg if leg.whole is not None else progress
        if key not in self._tables:
            table = (
                np.array(progress.costs[:2]) / progress.left
                if progress and progress.costs and key is progress
                else leg.table
            )
            self._tables[key] = (
                len(self._tables),
                table,
                (*conditions.effect[:3], conditions.fuel_factor(train_type)),
            )
        return self._tables[key]

    def _corrected_tables(self) -> Floats:
        """As `LevelEffect` corrects one."""
        tables = np.array([table for _, table, _ in self._tables.values()]).reshape(-1, 2, len(LEVELS))
        added, saved, by_time, factor = (
            np.array([each[2] for each in self._tables.values()]).reshape(-1, 4).T[:, :, None]
        )
        fastest_s, fastest_l = tables[:, 0, :1].copy(), tables[:, 1, :1].copy()
        tables[:, 0] = fastest_s + added * (tables[:, 0] - fastest_s)
        tables[:, 1] = factor * (fastest_l * (1 - by_time * ADDED) - saved * (fastest_l - tables[:, 1]))
        return tables

    def _sorted_points(self, parts: Records) -> Records:
        given = np.array(self._points).reshape(-1, len(_GIVEN))
        if self._ends:
            part = np.repeat([part for part, _ in self._ends], [len(ends) for _, ends in self._ends])
            along_m, stretch, enters, share = np.concatenate([ends for _, ends in self._ends]).T
            from_m, to_m = parts["from_m"][part], parts["to_m"][part]
            ends = np.zeros((len(part), len(_GIVEN)))
            ends[:, :5] = np.column_stack(
                (part, np.where(enters, kinds.ENTER, kinds.CLEAR), along_m, share, stretch)
            )
            is_on = np.where(
                enters, (from_m <= along_m) & (along_m < to_m), (from_m < along_m) & (along_m <= to_m)
            )
            given = np.concatenate((given, ends[is_on]))
        given = given[np.lexsort((given[:, 5], given[:, 1], given[:, 2], given[:, 0]))]
        points = np.zeros(len(given), POINT)
        for column, name in enumerate(_GIVEN):
            points[name] = given[:, column]
        return points
