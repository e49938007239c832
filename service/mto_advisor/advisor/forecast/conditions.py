"""What the state implies for every train. It is derived, never stored.

It is a function of the stored state alone, so a restarted advisor goes on exactly as the old one would.
"""

import math
from collections.abc import Iterable

from mto_advisor.advisor.forecast import calibration
from mto_advisor.advisor.forecast.active_restrictions import ActiveRestrictions
from mto_advisor.advisor.forecast.dispatcher_inputs import AppliedLevels, Overrides
from mto_advisor.advisor.forecast.itinerary import Itinerary, Leg
from mto_advisor.advisor.forecast.learnt_delay import usual_pace
from mto_advisor.advisor.forecast.port_queue import PortQueue, port_queue
from mto_advisor.advisor.forecast.remaining import RemainingTotals, remaining_totals
from mto_advisor.advisor.forecast.section_statistics import SectionStatistics
from mto_advisor.advisor.state.records import Trip
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.lookahead.corridor.section_plan import LevelCosts
from mto_advisor.lookahead.corridor.train_plans import TrainPlans
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import HOUR

_Kind = tuple[str, Direction, float | None, float | None]  # type, direction, and its own mass and length
_SPARE = 32  # what is kept for trains may outnumber them by this, and by as many again


class CorridorConditions:
    """Call `refresh` when the state has changed. It rebuilds only the parts that are out of date."""

    def __init__(self, corridor: Corridor, state: StateStore, planner: Planner) -> None:
        self.corridor, self.state, self._planner = corridor, state, planner
        self.version = 0  # goes up when anything here changes
        self.due_s = -math.inf  # when the clock alone will next change something
        self.statistics: list[SectionStatistics] = []
        self.port_is_fresh = False
        self._changes = -1
        self._seen: dict[str, object] = {}
        self._plans: dict[_Kind, TrainPlans] = {}
        self._itineraries: dict[_Kind, Itinerary] = {}
        self._totals: dict[tuple[str, tuple[Leg, ...]], RemainingTotals | None] = {}
        self._ways_back: dict[str, tuple[Itinerary, RemainingTotals] | None] = {}
        self._paces: dict[tuple[int, str, Direction], float] = {}
        self._last_costs: dict[str, tuple[object, float, float, LevelCosts | None]] = {}
        self._queue: tuple[object, PortQueue | None] | None = None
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
        self._ways_back.clear()
        if self._is_new("restrictions", state.restrictions.version) or now_s >= self.restrictions.due_s:
            records = state.restrictions.rows.values()
            self.restrictions: ActiveRestrictions = ActiveRestrictions(self.corridor, records, now_s)
            self._itineraries.clear()
            self._totals.clear()
        if self._is_new("overrides", state.overrides.version) or now_s >= self.overrides.due_s:
            self.overrides: Overrides = Overrides(state.overrides.rows.values(), now_s)
        if self._is_new("settings", state.settings.version):
            self.applied = AppliedLevels(state.settings.rows.values(), self.corridor.config.rows_by_direction)
            self._totals.clear()
        self.statistics = [self._statistics(index) for index in range(len(self.corridor.sections))]
        if self._is_new("runs", state.runs.version):
            self._totals.clear()
            self._paces.clear()
        self.fuel_factors = calibration.fuel_factors(state.calibration.value)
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
        kind = train_type, direction, mass_kg, length_m
        if (itinerary := self._itineraries.get(kind)) is None:
            if max(len(self._plans), len(self._itineraries)) > self._room:
                self._forget_unused_kinds()
            if kind not in self._plans and (train := self.corridor.train_types.get(train_type)):
                reverse = self.corridor.reverse(direction)
                self._plans[kind] = self._planner.plans(train.as_reported(mass_kg, length_m), reverse)
            restrictions = self.restrictions.for_train(train_type, direction)
            itinerary = Itinerary(self.corridor, train_type, direction, self._plans.get(kind), restrictions)
            self._itineraries[kind] = itinerary
        return itinerary

    def itinerary_of(self, trip: Trip) -> Itinerary:
        return self.itinerary(*_kind(trip))

    def prepare(self, trips: Iterable[Trip]) -> None:
        """Solve side by side the plans that the table and these trains are about to need."""
        corridor = self.corridor
        rows = [(name, way) for name in corridor.train_types for way in DIRECTIONS]
        legs = [leg for row in rows if corridor.usually_runs(*row) for leg in self.itinerary(*row).legs]
        for trip in trips:
            itinerary, index = self.itinerary_of(trip), corridor.section_index[trip.section]
            legs += (itinerary.leg(index), *itinerary.legs_after(index))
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

    def totals(self, itinerary: Itinerary, legs: tuple[Leg, ...]) -> RemainingTotals | None:
        """Sum whole legs of an itinerary; None if the train cannot get through one of them."""
        train_type, direction = itinerary.train_type, itinerary.direction
        key = train_type, legs
        if key not in self._totals:
            if len(self._totals) > self._room * len(self.corridor.sections):
                self._totals.clear()
            self._totals[key] = remaining_totals(
                legs,
                [self.usual_pace(leg.index, train_type, direction) for leg in legs],
                [self.statistics[leg.index].delay(direction) for leg in legs],
                [self.applied.of_row(leg.id, train_type, direction) for leg in legs],
            )
        return self._totals[key]

    def way_back(self, train_type: str) -> tuple[Itinerary, RemainingTotals] | None:
        """Return the trip to the port of a train that goes out as this type: as that, or the heaviest."""
        if train_type not in self._ways_back:
            types = self.corridor.train_types
            inbound = [name for name in types if self.corridor.usually_runs(name, "to_port")]
            heaviest = max(inbound, key=lambda name: types[name].mass_kg, default=train_type)
            itinerary = self.itinerary(train_type if train_type in inbound else heaviest, "to_port")
            totals = self.totals(itinerary, itinerary.legs)
            self._ways_back[train_type] = None if totals is None else (itinerary, totals)
        return self._ways_back[train_type]

    def usual_pace(self, index: int, train_type: str, direction: Direction) -> float:
        """Go by the section's runs or, while it has none, by the corridor's."""
        key = index, train_type if train_type in self.corridor.train_types else "", direction
        if key not in self._paces:
            runs = self.statistics[index].delay(direction).runs
            runs = runs or [run for statistics in self.statistics for run in statistics.delay(direction).runs]
            self._paces[key] = usual_pace(runs, key[1]) or 1.0
        return self._paces[key]

    def fuel_factor(self, train_type: str) -> float:
        return self.fuel_factors.get(train_type, 1.0)

    @property
    def queue(self) -> PortQueue | None:
        """The port's forecast queue; None where it lacks its inputs."""
        state = self.state
        if not self.port_is_fresh:
            return None
        seen = state.port.version, state.traffic.version, state.cycle.version
        if self._queue is None or self._queue[0] != seen:
            self._queue = (
                seen,
                port_queue(self.corridor, state.port.value, state.traffic.value, state.cycle.value),
            )
        return self._queue[1]

    @property
    def _room(self) -> int:
        return 2 * (len(self.state.trips.running) + 2 * len(self.corridor.train_types)) + _SPARE

    def _is_new(self, name: str, version: object) -> bool:
        is_new = self._seen.get(name) != version
        self._seen[name] = version
        return is_new

    def _statistics(self, index: int) -> SectionStatistics:
        record = self.state.runs.rows.get(self.corridor.sections[index].id)
        runs = record.runs if record else ()
        known = self.statistics[index] if self.statistics else None
        if known is not None and known.runs is runs and self.state.now_s < known.due_s:
            return known
        statistics = SectionStatistics(self.corridor, index, runs, self.state.now_s)
        if known is not None:
            statistics.take_delays_from(known)
        return statistics

    def _forget_unused_kinds(self) -> None:
        used = {_kind(trip) for trip in self.state.trips.running.values()}
        self._plans = {kind: p for kind, p in self._plans.items() if kind in used or kind[2:] == (None, None)}
        self._itineraries.clear()
        self._totals.clear()


def _kind(trip: Trip) -> _Kind:
    return trip.train_type, trip.tracking.direction, trip.planned_mass_kg, trip.length_m
