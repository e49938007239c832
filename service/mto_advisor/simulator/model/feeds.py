"""The events that a simulated railway sends, with the faults of real devices."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from random import Random

from mto_advisor.contract.events import PlannedWait, PortSaturation, Position, Restriction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import PORT
from mto_advisor.simulator.model.control import RowKey
from mto_advisor.simulator.model.restrictions import Bulletin
from mto_advisor.simulator.model.setup import Setup
from mto_advisor.units import KM, KMH, TONNE

_PLACE_ERROR_M = 10.0
_SPEED_ERROR_KMH = 0.15
_WILD_M = (15 * KM, 60 * KM)


class Feeds:
    """Times count from `start`. Events are dated to the second below."""

    def __init__(self, setup: Setup, seed: int, start: datetime) -> None:
        self._setup, self._start, self._random = setup, start, Random(seed)
        rows = setup.rows
        self.rows = [rows[number] for number in setup.layout.nodes["row"].tolist()]  # by node
        self._positions_m: list[float] = setup.layout.nodes["position_m"].tolist()
        self._says_cruise = setup.traffic.cruise_control.reported and setup.cruise_share < 1

    def time(self, elapsed_s: float) -> datetime:
        return self._start + timedelta(seconds=int(elapsed_s))

    def _place(self, node: int) -> tuple[RowKey, Corridor, float]:
        row = self.rows[node]
        return row, self._setup.network.corridors[row.corridor], self._positions_m[node]

    def position(
        self, train_id: str, node: int, now_s: float, arrived: bool,
        speed_mps: float, counter_l: float, mass_factor: float, has_cruise: float,
    ) -> Position:  # fmt: skip
        (row, corridor, position_m), random = self._place(node), self._random
        error_m, speed_kmh = random.gauss(0, _PLACE_ERROR_M), speed_mps / KMH
        if speed_kmh:
            speed_kmh = max(random.gauss(speed_kmh, _SPEED_ERROR_KMH), 0.0)
            if random.random() < self._setup.scenario.wild_share:
                error_m = random.uniform(*_WILD_M) * (1 if error_m > 0 else -1)
        position_m = min(max(position_m + error_m, corridor.boundaries_m[0]), corridor.boundaries_m[-1])
        return Position(
            corridor=row.corridor,
            time=self.time(now_s),
            train_id=train_id,
            train_type=row.train_type,
            km=round(corridor.km(position_m), 3),
            speed_kmh=round(speed_kmh, 1),
            direction=row.direction,
            arrived=arrived or None,
            mass_t=round(corridor.train_types[row.train_type].mass_kg * mass_factor / TONNE, 0) or None,
            fuel_used_l=round(counter_l, 0) if self._setup.traffic.fuel_counters else None,
            cruise_control=bool(has_cruise) if self._says_cruise else None,
        )

    def planned_wait(self, train_id: str, node: int, now_s: float, until_s: float) -> PlannedWait:
        """Without a time it is lifted."""
        row, corridor, position_m = self._place(node)
        return PlannedWait(
            corridor=row.corridor,
            time=self.time(now_s),
            train_id=train_id,
            km=round(corridor.km(position_m), 3),
            until=self.time(until_s) if until_s else None,
            lifted=None if until_s else True,
        )

    def bulletin(self, before: Bulletin, after: Bulletin, now_s: float) -> Iterator[Restriction]:
        """Yield what is lifted and what is new, all with one time."""
        time = self.time(now_s)
        for name, order in before.items():
            if name not in after and order.window is None:
                yield Restriction(corridor=order.corridor, time=time, restriction_id=name, lifted=True)
        for name, (corridor, limit, window) in after.items():
            if name not in before:
                km = self._setup.network.corridors[corridor].km
                yield Restriction(
                    corridor=corridor,
                    time=time,
                    restriction_id=name,
                    from_km=km(limit.from_m),
                    to_km=km(limit.to_m),
                    speed_kmh=round(limit.speed_mps / KMH),
                    starts_at=self.time(window.from_s) if window else None,
                    ends_at=self.time(window.to_s) if window else None,
                )

    def terminal(
        self, number: int, now_s: float, trains: float, waiting: float, next_s: float
    ) -> PortSaturation:
        terminal, with_queue = self._setup.layout.terminals[number], self._setup.scenario.port_reports_queue
        return PortSaturation(
            corridor=terminal.place.corridor,
            time=self.time(now_s),
            terminal=None if terminal.id == PORT else terminal.id,
            trains=trains,
            ideal_trains=self._setup.working(terminal).ideal_trains,
            waiting=waiting if with_queue else None,
            next_intake_at=self.time(next_s) if with_queue else None,
        )
