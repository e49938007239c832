"""Lays each train's way out as the arrays that the kernels read."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mto_advisor.advisor.conditions import CorridorConditions, NetworkConditions
from mto_advisor.advisor.forecast.kernel import records as kinds
from mto_advisor.advisor.forecast.kernel.draws import COLUMNS
from mto_advisor.advisor.forecast.kernel.records import PART, POINT, TERMINAL, TRAIN, Records, Ways
from mto_advisor.advisor.forecast.kernel.running import lay_out
from mto_advisor.advisor.forecast.parts import PART_FIELDS, Part, Parts, Point
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.learning.meets import kind_of
from mto_advisor.advisor.learning.terminals import Queue
from mto_advisor.advisor.parameters import LEAVES_WITHIN_S, MEETS_AHEAD_S, SEEN_TO_WAIT
from mto_advisor.advisor.plans.itinerary import Leg
from mto_advisor.advisor.state.records import ListedTrain, QueuedTrain, Scene, Terms
from mto_advisor.railway.network import Place, Terminal
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR, MINUTE

_POINT_FIELDS = ("part", *Point._fields)


class Journey(NamedTuple):
    name: str
    lot: int
    role: int
    train_type: str
    place: Place
    terminal: Terminal
    start_s: float  # infinity for the trip back from loading
    pause_s: float = 0.0
    spread_s: float = 0.0
    progress: Progress | None = None
    rank: int = 0
    probed: tuple[int, ...] = ()  # the sections whose rows it stands for


class SceneBuilder:
    def __init__(self, network: NetworkConditions, queues: dict[str, Queue]) -> None:
        self._network, self._queues, self._now_s = network, queues, network.state.root.now_s
        self._has_queue = {name: network.has_queue(name, queue) for name, queue in queues.items()}
        self.is_pacing = network.layout.has_loops or any(self._has_queue.values())
        self._parts = Parts(self._now_s)
        self._listed: list[ListedTrain] = []
        self._trains: list[tuple[float, ...]] = []
        self._numbers: list[int] = []  # by part of a train's way: its number among `Parts`
        self._sections: list[tuple[str, int]] = []  # the same
        self._probed: dict[int, int] = {}  # the row of each such part that a probe stands for
        self._points: list[tuple[float, ...]] = []  # with `_POINT_FIELDS`
        self._ends: list[tuple[int, Floats]] = []  # the parts on which meets are run, with their stretches

    def add(self, journey: Journey) -> None:
        network, progress, terminal = self._network, journey.progress, journey.terminal
        first, direction, layout = len(self._numbers), terminal.direction, network.layout
        time_s, leg, arrives = self._add_way(
            journey, journey.start_s + journey.pause_s * (journey.role != kinds.UNSEEN)
        )
        if leg is None:
            return
        turn, last = len(self._numbers), terminal if arrives else None
        if arrives and not terminal.at_port and layout.goes_round and journey.role != kinds.QUEUED:
            last = self._add_way_back(journey, time_s)
        conditions = network.corridors[journey.place.corridor]
        trip = progress.trip if progress else None
        length_m = (trip and trip.length_m) or conditions.corridor.train_types[journey.train_type].length_m
        meets = layout.has_loops and journey.role < kinds.QUEUED
        numbers = layout.terminal_numbers
        is_paced = (
            self.is_pacing and last and journey.role != kinds.QUEUED and conditions.is_steered(direction)
        )
        own = {
            "start_s": journey.start_s - self._now_s,
            "pause_s": journey.pause_s,
            "start_spread_s": journey.spread_s,
            "length_m": length_m,
            "tail_s": length_m * leg.whole.time_s[0] / leg.length_m if leg.whole else MINUTE,
            "restart_s": leg.restart_s if meets else 0.0,
            "priority": network.state.root.habits.value.head_starts.get(
                kind_of(journey.train_type, direction), 0.0
            ),
            "held": SEEN_TO_WAIT if meets and progress and _is_held(progress) else 0.0,
            "later_pace": progress.later_pace if progress else 0.0,
            "doubt": progress.doubt if progress else 1.0,
            "cruise_control": conditions.cruise_control(trip),
            "price_l_per_s": (network.settings.time_price_l_per_h or 0.0) / HOUR if is_paced else -1.0,
            "role": journey.role,
            "rank": journey.rank,
            "inbound": direction == "to_port",
            "line": numbers[f"{journey.place.corridor}/end"] if journey.role == kinds.RUNNING else -1,
            "column": (journey.lot + journey.rank) % COLUMNS,
            "first_part": first,
            "turn_part": turn,
            "end_part": len(self._numbers),
            "terminal": numbers[terminal.id] if arrives else -1,
            "last_terminal": numbers[last.id] if last else -1,
        }
        self._trains.append(tuple(own.values()))
        name = "" if journey.role == kinds.UNSEEN else journey.name
        self._listed.append(
            ListedTrain(name, trip.train_type if trip else journey.train_type, terminal.id, trip is not None)
        )

    def scene(self) -> Scene:
        network, habits = self._network, self._network.state.root.habits.value
        trains = _records(np.array(self._trains), TRAIN, TRAIN.names or ())
        parts = self._parts_of(trains)
        tables = self._parts.tables()
        points = self._points_of(parts)
        places_m, stands_s = self._parts.stands()
        ways = Ways(trains, parts, points, tables, places_m, stands_s)
        lay_out(ways)
        period = network.decision_period(self._now_s)
        is_priced = network.settings.time_price_l_per_h is not None
        terms = Terms(
            # Without a price of time the forecast only raises a level, so the rule base's is the lowest.
            lowest=0 if is_priced else network.lowest_level(),
            margin_s=0.0 if is_priced else network.layout.network.root.policy.port_margin_min * MINUTE,
            decided_s=0.0 if period is None else period[1] - self._now_s,
            clearing_s=habits.clearing_s,
            following=habits.following,
            irregularity=habits.irregularity,
            stretches=network.layout.stretches,
        )
        terminals, queued = [], {}
        for name, queue in self._queues.items():
            keeper, service_s = network.keeper(name), queue.service_s * self._has_queue[name]
            free = queue.free_s - self._now_s, queue.free_spread_s, service_s, queue.stock_s
            terminals.append(
                (
                    *free,
                    *keeper.interruptions,
                    *keeper.stay_s,
                    network.beyond_s(network.layout.terminals[name]),
                )
            )
            visitors = zip(keeper.record.visitors, queue.intakes_s, strict=True) if service_s else ()
            queued[name] = [
                QueuedTrain(v.id, v.arrived_s, at_s) for v, at_s in visitors if v.intake_s is None
            ]
        rows = list(self._parts.row_numbers)
        return Scene(
            self._now_s,
            self._listed,
            self._sections,
            rows,
            queued,
            terms,
            *ways,
            np.array(terminals, TERMINAL),
        )

    def _add_way_back(self, journey: Journey, arrives_s: float) -> Terminal | None:
        """Add the trip from where a train loads, and return where that ends, unless it would stall."""
        network, terminal = self._network, journey.terminal
        train_type = network.type_after(terminal, journey.train_type) or journey.train_type
        last = network.likely_destination(terminal.place, "to_port", train_type, journey.lot)
        back = Journey(journey.name, journey.lot, journey.role, train_type, terminal.place, last, math.inf)
        _, _, arrives = self._add_way(back, arrives_s + network.keeper(terminal.id).stay_s[0])
        return last if arrives else None

    def _add_way(self, journey: Journey, time_s: float) -> tuple[float, Leg | None, bool]:
        """Return about when the train arrives, its first leg, and whether it gets through."""
        network, progress, direction = self._network, journey.progress, journey.terminal.direction
        name, position_m = journey.place
        conditions = network.corridors[name]
        is_first_trip = journey.start_s < math.inf
        first_leg = None
        if progress is None:
            index = conditions.corridor.section_at(position_m, conditions.corridor.reverse(direction))
            itinerary = conditions.itinerary(journey.train_type, direction)
            from_m = conditions.layout.along_m(direction, position_m)
        else:
            index, itinerary, from_m = progress.leg.index, progress.itinerary, progress.along_m
        meets_until_s = (
            self._now_s + MEETS_AHEAD_S if is_first_trip and journey.role < kinds.QUEUED else -math.inf
        )
        for way in network.layout.way(name, index, journey.terminal.id):
            if way.corridor != conditions.corridor.id:
                conditions = network.corridors[way.corridor]
                own = (progress.trip.planned_mass_kg, progress.trip.length_m) if progress else ()
                itinerary = conditions.itinerary(journey.train_type, direction, *own)
            if first_leg is None and (progress or from_m > way.from_m):
                way = way._replace(from_m=min(from_m, way.to_m), joins=True)
            if first_leg is None and progress is not None:
                part = None if progress.costs is None else self._parts.begun(progress, way)
            else:
                part = self._parts.ahead(conditions, itinerary, way, journey.name, time_s)
            if part is None:
                return time_s, first_leg, False
            at, points = len(self._numbers), part.closures
            if is_first_trip:
                points = points + self._own_points(journey, conditions, part, is_start=first_leg is None)
            self._points += [(at, *point) for point in points]
            if time_s < meets_until_s and conditions.layout.stretches:
                self._ends.append((at, part.leg.stretch_ends))
            if way.section in journey.probed and way.corridor == name:
                self._probed[at] = self._parts.row_number((name, way.section, journey.terminal.id, None))
            self._numbers.append(part.number)
            self._sections.append(way[:2])
            time_s, first_leg = time_s + part.takes_s, first_leg or part.leg
        return time_s, first_leg, True

    def _own_points(
        self, journey: Journey, conditions: CorridorConditions, part: Part, is_start: bool
    ) -> list[Point]:
        """List a train's planned waits on a part, and its start, which may lie on single track."""
        layout, direction, from_m = conditions.layout, journey.terminal.direction, part.way.from_m
        points = []
        for wait_m, until_s in conditions.planned_waits.get(journey.name, ()):
            points += self._parts.planned_wait(part, layout.along_m(direction, wait_m), until_s)
        if is_start:
            points.append(Point(kinds.START, from_m, part.left))
            if stretch := layout.stretch_at(layout.position_m(direction, from_m)):
                points.append(Point(kinds.ENTER, from_m, part.left, stretch.number, extent_m=-1))
        return points

    def _parts_of(self, trains: Records) -> Records:
        """Give each train its own copy of its parts."""
        parts = _records(np.array(self._parts.fields)[self._numbers], PART, PART_FIELDS.split())
        parts["train"] = index = np.repeat(np.arange(len(trains)), trains["end_part"] - trains["first_part"])
        parts["pace"] += trains["later_pace"][index]
        parts["spread"] *= trains["doubt"][index]
        parts["steered"] *= (cruise_control := trains["cruise_control"][index])
        parts["level"] *= cruise_control > 0
        parts["own_level"] *= cruise_control > 0
        parts["column"] = (parts["column"] + trains["column"][index]) % COLUMNS
        parts["row"][trains["role"][index] == kinds.PROBE] = -1
        parts["row"][list(self._probed)] = list(self._probed.values())
        return parts

    def _points_of(self, parts: Records) -> Records:
        """Add each part's exit and its ends of single track to the points, and put them all in order."""
        given = [
            np.array(self._points).reshape(-1, len(_POINT_FIELDS)),
            _points(np.arange(len(parts)), kinds.END, parts["to_m"], parts["last"], -1),
        ]
        if self._ends:
            part = np.repeat([part for part, _ in self._ends], [len(ends) for _, ends in self._ends])
            along_m, stretch, enters, share = np.concatenate([ends for _, ends in self._ends]).T
            from_m, to_m = parts["from_m"][part], parts["to_m"][part]
            is_on = np.where(
                enters, (from_m <= along_m) & (along_m < to_m), (from_m < along_m) & (along_m <= to_m)
            )
            given.append(
                _points(part, np.where(enters, kinds.ENTER, kinds.CLEAR), along_m, share, stretch)[is_on]
            )
        points = np.concatenate(given)
        part, kind, along_m, _, _, from_s = points.T[:6]
        return _records(points[np.lexsort((from_s, kind, along_m, part))], POINT, _POINT_FIELDS)


def _points(part: NDArray[np.intp], *columns: ArrayLike) -> Floats:
    """Make rows from the first of `_POINT_FIELDS`."""
    points = np.zeros((len(part), len(_POINT_FIELDS)))
    for number, column in enumerate((part, *columns)):
        points[:, number] = column
    return points


def _is_held(progress: Progress) -> bool:
    """It stands at a loop for no reason of its own, and no train has just left the stretch ahead."""
    if progress.stop is None or progress.pause_s:
        return False
    passage = progress.conditions.passage_ahead(progress.position_m, progress.trip.direction)
    return passage is None or (passage.cleared_s or math.inf) < progress.time_s - LEAVES_WITHIN_S


def _records(columns: Floats, kind: np.dtype[np.void], names: Sequence[str]) -> Records:
    """The fields that have no column are 0."""
    records = np.zeros(len(columns), kind)
    for name, column in zip(names, columns.T if len(columns) else (), strict=False):
        records[name] = column
    return records
