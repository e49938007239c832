"""What the stored state implies for every train. It follows from that alone, and is never stored itself."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from statistics import fmean
from typing import Generic, TypeVar
from zlib import crc32

from mto_advisor.advisor.learning import calibration
from mto_advisor.advisor.learning.learnt_delay import usual_pace
from mto_advisor.advisor.learning.level_effect import level_effect
from mto_advisor.advisor.learning.section_statistics import SectionStatistics, day_around
from mto_advisor.advisor.learning.terminals import Queue, TerminalKeeper
from mto_advisor.advisor.parameters import AT_TERMINAL_M, PAST_GATE_M, QUEUED_TRAIN_M, YARD_M
from mto_advisor.advisor.plans.active_restrictions import ActiveRestrictions
from mto_advisor.advisor.plans.dispatcher_inputs import AppliedLevels, Overrides
from mto_advisor.advisor.plans.itinerary import Itinerary, Leg
from mto_advisor.advisor.plans.layout import Layout, layout_of
from mto_advisor.advisor.state.records import Passage, Trip
from mto_advisor.advisor.state.store import NetworkState, StateStore
from mto_advisor.contract.config import CorridorConfig
from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.contract.levels import level_index
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.lookahead.corridor.section_plan import LevelCosts
from mto_advisor.lookahead.corridor.train_plans import TrainPlans
from mto_advisor.railway.network import PORT, Network, Place, Terminal
from mto_advisor.units import HOUR

T = TypeVar("T")
_Kind = tuple[str, Direction, float | None, float | None]  # type, direction, and its own mass and length
_SPARE = 32  # what is kept for trains may outnumber them by this, and by as many again


def lot_of(name: str) -> int:
    return crc32(name.encode())


class Derived(Generic[T]):
    """A value that is made anew when what it rests on has changed, or when its own `due_s` has come."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._rested_on: object = self

    def at(self, rests_on: object, now_s: float = -math.inf) -> T:
        if rests_on != self._rested_on or now_s >= getattr(self._value, "due_s", math.inf):
            self._value: T = self._make()
            self._rested_on = rests_on
        return self._value


class CorridorConditions:
    """Call `refresh` when the state has changed."""

    def __init__(self, layout: Layout, state: StateStore, planner: Planner, settings: CorridorConfig) -> None:
        self.layout, self.corridor, self.state, self.settings = layout, layout.corridor, state, settings
        self._planner, corridor = planner, layout.corridor
        self.version = 0  # goes up when anything here changes
        self.due_s = -math.inf  # when the clock alone will next change something
        self.statistics: list[SectionStatistics] = []
        self._changes = -1
        self._plans: dict[_Kind, TrainPlans] = {}
        self._last_costs: dict[str, tuple[object, float, float, LevelCosts | None]] = {}
        self._restrictions = Derived(
            lambda: ActiveRestrictions(corridor, state.restrictions.rows.values(), state.now_s)
        )
        self._overrides = Derived(lambda: Overrides(state.overrides.rows.values(), state.now_s))
        self._applied = Derived(
            lambda: AppliedLevels(state.settings.rows.values(), corridor.config.rows_by_direction)
        )
        self._itineraries = Derived[dict[_Kind, Itinerary]](dict)
        self._paces = Derived[dict[tuple[int | None, str, Direction], tuple[float, float]]](dict)
        self._planned_waits = Derived(self._planned_waits_by_train)
        self.refresh()

    def refresh(self) -> None:
        state, now_s = self.state, self.state.now_s
        # Versions only rise, so their sum tells whether any has.
        changes = state.restrictions.version + state.overrides.version + state.settings.version
        changes += state.runs.version + state.port.version + state.calibration.version
        if changes == self._changes and now_s < self.due_s:
            return
        self._changes = changes
        self.version += 1
        self.restrictions = self._restrictions.at(state.restrictions.version, now_s)
        self.overrides = self._overrides.at(state.overrides.version, now_s)
        self.applied = self._applied.at(state.settings.version)
        self.statistics = [self._statistics(index) for index in range(len(self.corridor.sections))]
        self._fuel_factors = calibration.fuel_factors(state.calibration.value)
        self.effect = level_effect(state.calibration.value, fmean(self._fuel_factors.values() or [1.0]))
        port, stale_s = state.port.stored, -math.inf
        if port is not None:
            stale_s = math.nextafter(port.time_s + self.corridor.policy.port_stale_h * HOUR, math.inf)
        self.port_is_fresh = now_s < stale_s
        # From here on every train's advice may be different.
        self.trains_due_s = min(
            self.restrictions.due_s, self.overrides.due_s, stale_s if self.port_is_fresh else math.inf
        )
        self.due_s = min(self.trains_due_s, *(statistics.due_s for statistics in self.statistics))

    def itinerary(
        self,
        train_type: str,
        direction: Direction,
        mass_kg: float | None = None,
        length_m: float | None = None,
    ) -> Itinerary:
        """Trains share an itinerary unless their mass or their length sets them apart."""
        kind = (train_type, direction, mass_kg, length_m)
        itineraries = self._itineraries.at(self.restrictions)
        if (itinerary := itineraries.get(kind)) is None:
            if max(len(self._plans), len(itineraries)) > self._room:  # forget those of trains that have gone
                self._plans = {each: plans for each, plans in self._plans.items() if each in itineraries}
                itineraries.clear()
            if kind not in self._plans and (train := self.corridor.train_types.get(train_type)):
                reverse = self.corridor.reverse(direction)
                self._plans[kind] = self._planner.plans(train.as_reported(mass_kg, length_m), reverse)
            restrictions = self.restrictions.for_train(train_type, direction)
            itinerary = Itinerary(self.layout, train_type, direction, self._plans.get(kind), restrictions)
            itineraries[kind] = itinerary
        return itinerary

    def itinerary_of(self, trip: Trip) -> Itinerary:
        return self.itinerary(trip.train_type, trip.tracking.direction, trip.planned_mass_kg, trip.length_m)

    def prepare(self, trips: Iterable[Trip]) -> None:
        """Solve side by side the plans that the table and these trains are about to need."""
        corridor, sections = self.corridor, range(len(self.corridor.sections))
        rows = [
            (name, way)
            for name in corridor.train_types
            for way in DIRECTIONS
            if corridor.usually_runs(name, way)
        ]
        legs = [self.itinerary(*row).leg(index) for row in rows for index in sections]
        for trip in trips:
            itinerary, index = self.itinerary_of(trip), corridor.section_index[trip.section]
            legs += map(itinerary.leg, (index, *corridor.sections_after(index, itinerary.reverse)))
        self._planner.prepare(leg.plan for leg in legs if leg.plan is not None)

    def costs_ahead(self, train_id: str, leg: Leg, position_m: float, speed_mps: float) -> LevelCosts | None:
        """Return `leg.ahead`. A train's last answer is kept, since it is asked for again and again."""
        known = self._last_costs.get(train_id)
        if known is None or known[0] is not leg.plan or known[1] != position_m or known[2] != speed_mps:
            if known is None and len(self._last_costs) > self._room:
                self._last_costs.clear()
            known = self._last_costs[train_id] = (
                leg.plan,
                position_m,
                speed_mps,
                leg.ahead(position_m, speed_mps),
            )
        return known[3]

    def usual_pace(self, index: int, train_type: str, direction: Direction) -> tuple[float, float]:
        """Go by the section's runs or, while it has none, by the corridor's."""
        runs = self.statistics[index].delay(direction).runs
        paces = self._paces.at(self.state.runs.version)
        key = (
            index if runs else None,
            train_type if train_type in self.corridor.train_types else "",
            direction,
        )
        if key not in paces:
            paces[key] = usual_pace(
                runs or [run for each in self.statistics for run in each.delay(direction).runs], key[1]
            )
        return paces[key]

    def fuel_factor(self, train_type: str) -> float:
        return self._fuel_factors.get(train_type, 1.0)

    def litres(self, train_type: str, planned_l: list[float]) -> list[float]:
        return self.effect.litres(planned_l, self._fuel_factors.get(train_type, 1.0))

    def cruise_control(self, trip: Trip | None) -> float:
        """Return the chance that a level reaches a train."""
        said = None if trip is None else trip.cruise_control
        return self.corridor.config.cruise_control_pct / 100 if said is None else float(said)

    def is_steered(self, direction: Direction) -> bool:
        return direction == "to_port" or self.corridor.config.from_port_mto is None

    def advised_mto(self, section: str, train_type: str, direction: Direction) -> float:
        record = self.state.sections.rows.get(section)
        for row in record.rows if record else ():
            if row.train_type == train_type and row.direction == direction:
                return row.mto
        return (record and record.held_mto) or self.corridor.policy.default_mto

    def level_of(self, index: int, train_type: str, direction: Direction, train_id: str | None) -> int:
        """Return the level that a train is expected to drive at: that keyed in, or else the advice."""
        section = self.corridor.sections[index].id
        mto = self.applied.of_row(section, train_type, direction)
        if mto is None and (override := self.overrides.find(section, train_type, train_id)):
            mto = override.mto
        return (
            level_index(mto) if mto else self.effect.driven(self.advised_mto(section, train_type, direction))
        )

    def heaviest_type(self, direction: Direction) -> str | None:
        types = self.corridor.train_types
        usual = [name for name in types if self.corridor.usually_runs(name, direction)] or types
        return max(usual, key=lambda name: types[name].mass_kg, default=None)

    def passage_ahead(self, position_m: float, direction: Direction) -> Passage | None:
        """Return the last passage over the single track that lies just ahead of a place."""
        stretch = self.layout.stretch_at(position_m + self.layout.signs[direction] * (YARD_M + PAST_GATE_M))
        return None if stretch is None else self.state.passages.rows.get(stretch.name)

    @property
    def planned_waits(self) -> Mapping[str, list[tuple[float, float]]]:
        """The place and the end of each, by train."""
        return self._planned_waits.at(self.state.planned_waits.version)

    def _planned_waits_by_train(self) -> dict[str, list[tuple[float, float]]]:
        by_train = defaultdict(list)
        for wait in self.state.planned_waits.rows.values():
            if wait.until_s is not None:
                by_train[wait.train_id].append((wait.position_m, wait.until_s))
        return by_train

    @property
    def _room(self) -> int:
        return 4 * (len(self.state.trips.running) + len(self.corridor.train_types)) + _SPARE

    def _statistics(self, index: int) -> SectionStatistics:
        record = self.state.runs.rows.get(self.corridor.sections[index].id)
        runs = record.runs if record else ()
        known = self.statistics[index] if self.statistics else None
        if known is not None and known.runs is runs and self.state.now_s < known.due_s:
            return known
        return SectionStatistics(self.layout, index, runs, self.state.now_s, known)


class NetworkConditions:
    def __init__(self, network: Network, state: NetworkState, planners: Mapping[str, Planner]) -> None:
        self.layout = layout_of(network)
        self.state = state
        self.settings = network.root.config
        self.corridors = {
            name: CorridorConditions(layout, state.corridors[name], planners[name], self.settings)
            for name, layout in self.layout.corridors.items()
        }

    def keeper(self, terminal: str) -> TerminalKeeper:
        record = self.state.root.terminals.rows.get(terminal)
        return TerminalKeeper(self.layout.terminals[terminal], record, self.layout.network.root.policy)

    def has_queue(self, terminal: str, queue: Queue) -> bool:
        """Without loops, `port_service_min` paces nothing until the port reports its trains."""
        return bool(queue.service_s) and (queue.is_reported or terminal != PORT or self.layout.has_loops)

    def turn_s(self, terminal: str, train_id: str) -> float | None:
        """Return the intake of a train that is at a terminal, if that has a queue."""
        keeper = self.keeper(terminal)
        queue = keeper.queue(self.state.root.now_s)
        intakes = (
            zip(keeper.record.visitors, queue.intakes_s, strict=True)
            if self.has_queue(terminal, queue)
            else ()
        )
        return next((intake_s for visitor, intake_s in intakes if visitor.id == train_id), None)

    def beyond_s(self, terminal: Terminal) -> float:
        return self.settings.port_beyond_h * HOUR if terminal.at_port else 0.0

    def is_at(self, terminal: Terminal, corridor: str, position_m: float) -> bool:
        """Tell whether a place is at a terminal, or in the queue that stands before it."""
        off_m = abs(position_m - terminal.place.position_m)
        if corridor != terminal.place.corridor or off_m <= AT_TERMINAL_M:
            return corridor == terminal.place.corridor
        record = self.state.root.terminals.rows.get(terminal.id)
        return record is not None and off_m <= AT_TERMINAL_M + QUEUED_TRAIN_M * sum(
            v.is_outside for v in record.visitors
        )

    def destination_of(self, trip: Trip, corridor: str) -> Terminal:
        terminal = self.layout.terminals.get(trip.destination or "")
        is_its_way = terminal is not None and terminal.direction == trip.tracking.direction
        if (
            terminal
            and is_its_way
            and (trip.arrived or self.layout.is_ahead(terminal, corridor, trip.position_m))
        ):
            return terminal
        return self.likely_destination(
            Place(corridor, trip.position_m), trip.direction, trip.train_type, trip.lot or lot_of(trip.id)
        )

    def likely_destination(self, place: Place, direction: Direction, train_type: str, lot: int) -> Terminal:
        """Its lot picks one of the terminals where its type has ended of late.

        That may be wrong for the train, but it gives each terminal the right number of trains.
        """
        found = self.layout.destinations(*place, direction, train_type)
        if len(found) > 1:
            ended = self.state.root.habits.value.ended.get(train_type, ())
            seen = [each for each in found for _ in range(ended.count(each.id))]
            found = seen or [each for each in found if each.id in self.layout.network.terminals] or found[:1]
        return found[lot % len(found)]

    def type_after(self, terminal: Terminal, train_type: str) -> str | None:
        """Return the type as which a train leaves a terminal: as the last did, its own, or the heaviest."""
        conditions = self.corridors[terminal.place.corridor]
        record = self.state.root.terminals.rows.get(terminal.id)
        corridor, direction = conditions.corridor, DIRECTIONS[terminal.at_port]
        for name in (record and record.types_out.get(train_type), train_type):
            if name and name in corridor.train_types and corridor.usually_runs(name, direction):
                return name
        return conditions.heaviest_type(direction)

    def lowest_level(self) -> int:
        """The index of the lowest level that the rule base last gave any section."""
        held = (
            each.held_mto for state in self.state.corridors.values() for each in state.sections.rows.values()
        )
        return level_index(
            min((mto or self.layout.network.root.policy.default_mto for mto in held), default=0)
        )

    def decision_period(self, time_s: float) -> tuple[float, float] | None:
        """Return when the table was last due to be decided, and next is; None if it is at any time."""
        if self.settings.decide_every_h is None:
            return None
        every_s = self.settings.decide_every_h * HOUR
        midnight_s, next_midnight_s = day_around(time_s, self.settings.timezone)
        # A day of 25 hours has no more decisions than any other.
        passed = min((time_s - midnight_s) // every_s, math.ceil(24 * HOUR / every_s) - 1)
        ends_s = midnight_s + (passed + 1) * every_s
        return midnight_s + passed * every_s, next_midnight_s if ends_s >= midnight_s + 24 * HOUR else ends_s
