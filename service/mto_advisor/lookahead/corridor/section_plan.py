"""One section's plan at every level, as part of a run that goes on beyond it."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.levels import LEVELS, level_index
from mto_advisor.errors import RunError
from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.lookahead.solver.allowances import plan_levels
from mto_advisor.lookahead.solver.kernel.forward_pass import (
    ENERGY,
    FUEL,
    LOWEST,
    MOST_SHORT_STEPS,
    STATE_ROWS,
    TIME,
    drive,
    look_ahead,
)
from mto_advisor.lookahead.solver.kernel.simd import WIDTH
from mto_advisor.lookahead.solver.kernel.tables import STALLED_J_PER_KG, Array
from mto_advisor.lookahead.solver.mesh import BoundaryCondition, lay_mesh, stall
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile, profile_of
from mto_advisor.railway.track import Floats, Steps
from mto_advisor.units import KMH

# Rounding only. The allowance for a speedometer's error is the advisor's, and is configured.
_OVERSPEED_MPS = 0.05 * KMH
_END_GRID_M = 100.0
_RESULTS = (2, len(LEVELS))
_ONE_STATE = (1, STATE_ROWS, WIDTH)


class LevelCosts(NamedTuple):
    """Time and fuel to the section's exit, by level index."""

    time_s: list[float]
    fuel_l: list[float]
    overspeed: bool


class SectionInputs(NamedTuple):
    """All that a section's plan depends on, besides the train path."""

    limits: Steps
    entry: BoundaryCondition
    leaving: BoundaryCondition


def passable_end(path: TrainPath, inputs: SectionInputs) -> SectionInputs | None:
    """Return the longest end of an impassable section that a train at full speed gets through."""
    limits, _, leaving = inputs
    starts_m = (
        np.arange(limits.edges_m[0], limits.edges_m[-1] - _END_GRID_M / 2, _END_GRID_M).round(2).tolist()
    )

    def end_from(start_m: float) -> SectionInputs:
        first = int(limits.edges_m.searchsorted(start_m + 0.005, side="right"))
        rest = Steps(np.append(start_m, limits.edges_m[first:]), limits.values[first - 1 :])
        return SectionInputs(rest, BoundaryCondition(energy=math.inf), leaving)

    def is_passable(start_m: float) -> bool:
        try:
            lay_mesh(path, *end_from(start_m)).minimum_time_s()
        except RunError:
            return False
        return True

    index = bisect_left(starts_m, True, key=is_passable)
    return end_from(starts_m[index]) if index < len(starts_m) else None


def _still_to_go(states: Floats) -> Array:
    """Return the energy at each node, and the time and fuel from there to the exit."""
    usual = np.empty((len(states), FUEL + 1, WIDTH), np.float32)
    usual[:] = states[-1, : FUEL + 1] - states[:, : FUEL + 1]
    usual[:, ENERGY] = states[:, ENERGY]
    return usual


class SectionPlan:
    """The levels' controls over a section, and their runs from its entry. It may raise `RunError`."""

    def __init__(self, path: TrainPath, inputs: SectionInputs) -> None:
        limits, entry, leaving = inputs
        mesh = lay_mesh(path, limits, entry, leaving)
        _, controls, states = plan_levels(mesh)
        usual = _still_to_go(states)
        lack = max(leaving.energy - states[-1, ENERGY, 0], 0.0)
        exit_charge = np.array([leaving.costate * path.tables.litres_per_cost, leaving.energy, lack])
        self._path, self._limits = path, limits
        self._tables = (mesh.nodes, *path.tables[:2], controls, usual, exit_charge)
        self._entry_m, self._exit_m = float(limits.edges_m[0]), float(limits.edges_m[-1])
        self.size_bytes = mesh.nodes.nbytes + controls.nbytes + usual.nbytes
        self.whole = self.ahead(path.sign * self._entry_m, math.sqrt(2 * mesh.start_j_per_kg))

    def ahead(self, position_m: float, speed_mps: float) -> LevelCosts:
        results = np.empty(_RESULTS)
        at_m = self._place(position_m)
        energy = speed_mps * speed_mps / 2
        safe_mps = look_ahead(*self._tables, at_m, energy, np.empty(_ONE_STATE), results)
        if safe_mps < 0:
            raise stall(self._path, self._trace(position_m, speed_mps)[:, :, 0])
        time_s, fuel_l = results.tolist()
        return LevelCosts(time_s, fuel_l, speed_mps > safe_mps + _OVERSPEED_MPS)

    def profile(self, position_m: float, speed_mps: float, mto: float) -> SpeedProfile:
        states = self._trace(position_m, speed_mps)
        arriving = np.flatnonzero(states[-1, LOWEST, : level_index(mto) + 1] >= STALLED_J_PER_KG)
        if 0 not in arriving:
            raise stall(self._path, states[:, :, 0])
        return profile_of(self._path, self._limits, states[:, :, arriving[-1]])

    def passing_times(self) -> tuple[Floats, Floats]:
        nodes, to_go_s = self._tables[0], self._tables[4][:, TIME, 0].astype(float)
        return self._path.sign * nodes["at_m"], to_go_s[0] - to_go_s

    def _place(self, position_m: float) -> float:
        at_m = self._path.sign * position_m
        return self._entry_m if at_m < self._entry_m else self._exit_m if at_m > self._exit_m else at_m

    def _trace(self, position_m: float, speed_mps: float) -> Floats:
        states = np.empty((len(self._tables[0]) + MOST_SHORT_STEPS, STATE_ROWS, WIDTH))
        return states[: drive(*self._tables[:-1], self._place(position_m), speed_mps * speed_mps / 2, states)]
