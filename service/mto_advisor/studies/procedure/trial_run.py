"""Drives a procedure as a driver would, to check it and to price it.

It sees only the orders and the rules of handling. It steps through time where the planner and the writer
step through distance, and works out gradients, limits and braking for itself.
"""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from mto_advisor.errors import RunError
from mto_advisor.lookahead.physics.forces import fuel_rate_l_per_s
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.railway.track import Floats, Track
from mto_advisor.railway.train import Train
from mto_advisor.studies.assumed_consist import consists_along, notch_powers_w
from mto_advisor.studies.procedure.orders import Handling, Order
from mto_advisor.units import GRAVITY_MPS2, KMH, MINUTE

STEP_S: Final = 0.5

_CELL_M: Final = 10.0
_REACTION_S: Final = 6.0  # the driver takes out a small error of speed in about this time
_WALKING_MPS: Final = 4 * KMH  # rather than stop short, the driver draws on at this speed
_LONGEST_STAND_S: Final = 10 * MINUTE
_SLIGHTEST_BRAKING_MPS2: Final = 0.04
_SLIGHT_MPS2: Final = 0.01  # less than this is a touch of the brake or of the throttle


class TrialRun(NamedTuple):
    profile: SpeedProfile  # with a row for each step of time
    stop_error_m: float  # how far from its mark the train stopped, if it was to stop
    off_order_m: float  # run braking or pulling where the order says not to


class _Cell(NamedTuple):
    """What the train and its driver meet over a few metres. Forces are per kilogram of inertia."""

    line: float
    a: float
    b: float
    c: float
    inertia_kg: float
    notch_power: float
    full_power: float
    grip: float
    brakes: float
    pull_to_mps: float
    may_brake: float


def drive(
    track: Track, train: Train, sign: float, orders: Sequence[Order], entry_mps: float, handling: Handling
) -> TrialRun:
    """Drive the orders of one leg. Raise `RunError` if the train comes to a stand and cannot start again."""
    start_m, end_m, stops = orders[0].from_at_m, orders[-1].to_at_m, orders[-1].stops
    count = math.ceil((end_m - start_m) / _CELL_M)
    edges_m = np.linspace(start_m, end_m, count + 1)
    cell_m = (end_m - start_m) / count
    cells = _cells(track, train, sign, orders, edges_m, handling)
    driver = _Driver(train, cells, cell_m, _most_mps(orders, edges_m, handling), stops, handling)
    run_m = 0.0
    speed = min(entry_mps, driver.most_mps(0, 0.0))
    stood_s = 0.0
    off_order_m = 0.0
    force = driver.wanted(0, 0.0, speed) if speed else min(cells[0].line + cells[0].a, 0.0)
    steps = []
    while True:
        index = min(int(run_m / cell_m), count - 1)
        cell = cells[index]
        force = driver.moved(cell, force, driver.wanted(index, run_m / cell_m - index, speed), speed)
        steps.append((run_m, speed, force * cell.inertia_kg))
        left_m = end_m - start_m - run_m
        if (speed == 0 and left_m < _CELL_M and run_m > 0) if stops else left_m <= 0:
            break
        after = max(speed + STEP_S * (force - cell.line - cell.a - speed * (cell.b + speed * cell.c)), 0.0)
        step_m = STEP_S * (speed + after) / 2
        run_m = run_m + step_m
        speed = after
        stood_s = 0 if after > 0.05 else stood_s + STEP_S
        off_order_m += step_m * (force > _SLIGHT_MPS2 if cell.may_brake else force < -_SLIGHT_MPS2)
        if stood_s > _LONGEST_STAND_S or left_m < -100 * _CELL_M:
            fault = "stalls" if stood_s else "cannot stop"
            raise RunError(f"The train {fault} at km {track.posts.km(sign * (start_m + run_m)) + 0.0:.2f}")
    runs_m, speed_mps, force_n = np.array(steps).T
    at_m = start_m + runs_m
    energy_j = np.append(0.0, np.cumsum(force_n[:-1].clip(min=0) * np.diff(at_m)))
    profile = SpeedProfile(
        position_m=sign * at_m + 0.0,
        time_s=STEP_S * np.arange(len(at_m), dtype=float),
        speed_mps=speed_mps,
        limit_mps=_limit_mps(track, train, sign, at_m.clip(max=end_m)),
        force_n=force_n,
        energy_j=energy_j,
        fuel_l=_fuel_l(train, sign * at_m, energy_j),
    )
    return TrialRun(profile, abs(left_m) * stops, off_order_m)


class _Driver:
    """Knows the line: how fast the train may run at each place, and when to begin easing off for it."""

    def __init__(
        self,
        train: Train,
        cells: list[_Cell],
        cell_m: float,
        most_mps: Floats,
        stops: bool,
        handling: Handling,
    ) -> None:
        self._cells, self._handling = cells, handling
        self._effort = np.transpose(train.traction.effort) if train.traction.effort else None
        self._throttle_s: float = handling.notch_s * (notch_powers_w(train, np.zeros(1)).shape[1] - 1)
        # Worked out backwards: the highest speed, and the highest force from which to keep to it in time.
        self._squares = [*(most_mps[:-1] ** 2).tolist(), 0.0 if stops else most_mps[-1] ** 2]
        self._ready = [0.0] * len(cells)
        slowing, ready = math.inf if stops else 0.0, math.inf
        for index, cell in reversed(list(enumerate(cells))):
            ahead = self._squares[index + 1]
            speed = math.sqrt(ahead + 1e-2)
            resisting, cell_s = cell.line + cell.a + speed * (cell.b + speed * cell.c), cell_m / speed
            # Braking tapers off towards the lower speed, since the brakes take time to release.
            slowing = min(slowing + cell_s * self._brake_rate(cell), self._slowing(cell, resisting))
            self._squares[index] = max(min(self._squares[index], ahead + 2 * slowing * cell_m), 1e-2)
            slowing = max(self._squares[index] - ahead, 0) / (2 * cell_m)
            ready += cell_s * (self._brake_rate(cell) if ready < 0 else self._throttle_rate(cell, speed))
            self._ready[index] = ready = min(ready, resisting - slowing)

    def most_mps(self, index: int, share: float) -> float:
        here, ahead = self._squares[index : index + 2]
        return math.sqrt(max(here + share * min(ahead - here, 0), 0.0))

    def wanted(self, index: int, share: float, speed: float) -> float:
        """Return the force that the order asks for, or less if the train would run too fast."""
        cell, most = self._cells[index], self.most_mps(index, share)
        holding = cell.line + cell.a + speed * (cell.b + speed * cell.c)
        pull = min(
            cell.notch_power / max(speed, 0.1), self._allowed(cell, holding, cell.pull_to_mps - speed, speed)
        )
        if speed < (walking := min(_WALKING_MPS, most / 2)):
            return pull if cell.notch_power and pull > 0 else holding + (walking - speed) / _REACTION_S
        return min(max(pull, 0.0), self._allowed(cell, self._ready[index], most - speed, speed))

    def moved(self, cell: _Cell, force: float, wanted: float, speed: float) -> float:
        """Move the controls towards a force, no faster than the handling allows."""
        braking = force < 0 or (force == 0 and wanted < 0)
        most = STEP_S * (self._brake_rate(cell) if braking else self._throttle_rate(cell, speed))
        moved = force + min(max(wanted - force, -most), most)
        return 0.0 if moved * force < 0 else min(max(moved, -cell.brakes), self._available(cell, speed))

    def _allowed(self, cell: _Cell, holding: float, spare_mps: float, speed: float) -> float:
        """Return the most force that can be taken back to `holding` before half the spare speed is gained."""
        if spare_mps <= 0:
            return holding + spare_mps / _REACTION_S
        brake_rate, braked = self._brake_rate(cell), max(-holding, 0.0)
        left_mps = spare_mps - braked**2 / brake_rate
        if left_mps < 0:
            beyond = math.sqrt(brake_rate * spare_mps)
        else:
            beyond = math.sqrt(braked**2 + self._throttle_rate(cell, speed) * left_mps)
        return holding + min(beyond, spare_mps / _REACTION_S)

    def _available(self, cell: _Cell, speed: float) -> float:
        force = min(cell.grip, cell.full_power / max(speed, 0.1))
        if self._effort is None:
            return force
        return min(force, float(np.interp(speed, *self._effort)) / cell.inertia_kg)

    def _throttle_rate(self, cell: _Cell, speed: float) -> float:
        return max(self._available(cell, speed), 1e-3) / self._throttle_s

    def _brake_rate(self, cell: _Cell) -> float:
        return (
            min(self._handling.brake_share * cell.brakes, self._handling.braking_mps2)
            / self._handling.brake_s
        )

    def _slowing(self, cell: _Cell, resisting: float) -> float:
        service = min(self._handling.brake_share * cell.brakes + resisting, self._handling.braking_mps2)
        return max(service, resisting, min(_SLIGHTEST_BRAKING_MPS2, cell.brakes + resisting))


def _cells(
    track: Track, train: Train, sign: float, orders: Sequence[Order], edges_m: Floats, handling: Handling
) -> list[_Cell]:
    middles_m = (edges_m[:-1] + edges_m[1:]) / 2
    head_m = sign * middles_m
    length_m = max(0.0 if train.grade_at_head else train.length_m, 1.0)
    tail_m = head_m - sign * length_m
    rise_m = track.gradient.integral(head_m) - track.gradient.integral(tail_m)
    turned = np.abs(track.curvature_per_m.integral(head_m) - track.curvature_per_m.integral(tail_m))
    line = (GRAVITY_MPS2 * rise_m + train.curve_resistance_n_m_per_kg * turned) / length_m
    line /= train.rotating_mass_factor
    order = np.searchsorted([each.to_at_m for each in orders], middles_m)
    notch, pull_to_mps, may_brake = np.array(
        [(each.notch, each.cruise_mps - handling.margin_mps, each.action == "brake") for each in orders]
    )[order].T
    notch_w = notch_powers_w(train, head_m)[np.arange(len(order)), notch.astype(int)]
    table = np.empty((len(_Cell._fields), len(order)))
    for here, running in consists_along(train, head_m):
        inertia_kg, traction = running.mass_kg * running.rotating_mass_factor, running.traction
        brakes = np.array(running.braking_force_n / inertia_kg)
        if running.braking_mps2 is not None:
            brakes = np.maximum(running.braking_mps2 - line[here], 1e-3)
        table[:, here] = np.broadcast_arrays(
            line[here],
            *(term / inertia_kg for term in running.resistance_n),
            inertia_kg,
            notch_w[here] / inertia_kg,
            traction.max_power_w / inertia_kg,
            handling.traction_share * traction.max_force_n / inertia_kg,
            brakes,
            pull_to_mps[here],
            may_brake[here],
        )
    return [_Cell(*row) for row in table.T.tolist()]


def _most_mps(orders: Sequence[Order], edges_m: Floats, handling: Handling) -> Floats:
    """Return the speed to keep to at each edge: the lowest of the orders in the cells on either side."""
    most_mps = np.full(len(edges_m), np.inf)
    for order in orders:
        first, last = edges_m.searchsorted([order.from_at_m, order.to_at_m])
        here = slice(max(first - 1, 0), last + 1)
        most_mps[here] = np.minimum(most_mps[here], order.most_mps)
    return np.asarray(np.maximum(most_mps - handling.margin_mps, most_mps / 2))


def _limit_mps(track: Track, train: Train, sign: float, at_m: Floats) -> Floats:
    """Return the lowest limit under the train, from the track itself and not from the orders."""
    limits = track.for_train(train).limit_mps
    lowest_mps = np.full(len(at_m), train.max_speed_mps)
    edges_m = sign * np.concatenate(([-np.inf], limits.edges_m[1:-1], [np.inf]))
    for *ends_m, limit_mps in zip(edges_m[:-1], edges_m[1:], limits.values, strict=True):
        first, last = at_m.searchsorted([min(ends_m), max(ends_m) + train.length_m], "right")
        lowest_mps[first:last] = np.minimum(lowest_mps[first:last], limit_mps)
    return lowest_mps


def _fuel_l(train: Train, head_m: Floats, energy_j: Floats) -> Floats | None:
    power_w, litres = np.diff(energy_j) / STEP_S, np.zeros(len(head_m) - 1)
    for here, running in consists_along(train, head_m[:-1]):
        if not running.traction.fuel:
            return None
        litres[here] = STEP_S * fuel_rate_l_per_s(running.traction.fuel, power_w[here])
    return np.append(0.0, np.cumsum(litres))
