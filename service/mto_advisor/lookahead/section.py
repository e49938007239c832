"""One section's plan at every level, as part of a run that goes on beyond it."""

import math
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.levels import LEVELS, level_index
from mto_advisor.lookahead.course import AT_REST, Course, Passage, stall
from mto_advisor.lookahead.kernel.drive import (
    ENERGY,
    FUEL,
    MOST_SHORT_STEPS,
    STATE_ROWS,
    TIME,
    drive,
    look_ahead,
)
from mto_advisor.lookahead.kernel.lanes import WIDTH
from mto_advisor.lookahead.physics import inertia_kg, resistance_n, train_at
from mto_advisor.lookahead.pricing import Pricing
from mto_advisor.lookahead.profile import Profile, profile_of
from mto_advisor.lookahead.run import level_times_s
from mto_advisor.lookahead.way import Way
from mto_advisor.railway.track import Floats, Steps
from mto_advisor.units import KMH

# Speedometers and rounding differ from the limit by this much without anything being wrong.
_OVERSPEED_MPS = 0.5 * KMH
# The price of time that is typical of MTO 0.5, as a multiple of full power.
_HANDOVER_PRICE = 3.0
# A train leaves a section with the momentum to keep the cruise control's lowest speed on the climbs beyond.
_CREST_J_PER_KG = (18 * KMH) ** 2 / 2
_RUNNING = Passage(math.inf, math.inf, 0.0, 1.0)
_RESULTS = (3, len(LEVELS))
_ONE_STATE = (1, STATE_ROWS, WIDTH)


class Options(NamedTuple):
    """Time and fuel to the section's exit, by level index."""

    time_s: list[float]
    fuel_l: list[float]
    overspeed: bool


def handover(way: Way, limits: Steps, at_m: float, starts_at_rest: bool, ends_at_rest: bool) -> Passage:
    """Work out how a run passes a boundary, from the stretch of line around it that `limits` covers.

    The sections on both sides use the result, so neither depends on the other's plan.
    """
    course = Course(
        way, limits, AT_REST if starts_at_rest else _RUNNING, AT_REST if ends_at_rest else _RUNNING, [at_m]
    )
    policies = Pricing(course).policies_at(_HANDOVER_PRICE * way.makeups.full_power_w_per_kg)
    index = int(np.abs(course.nodes["at_m"] - at_m).argmin())
    energy = float(course.trace(policies)[index, ENERGY, 0])
    floor = float(course.floor(_CREST_J_PER_KG, 1.0)[index])
    ceiling = float(course.nodes["ceiling_j_per_kg"][index])
    # Rounded, so that a distant restriction which changes only the last digits replans nothing.
    return Passage(
        round(energy, 2), ceiling, round(floor, 2), _regaining_cost(course, max(index - 1, 0), energy)
    )


def _regaining_cost(course: Course, cell: int, energy: float) -> float:
    """Return the cost of a joule more, in the notch that holds a speed in a cell."""
    node, speed_mps = course.nodes[cell], math.sqrt(2 * energy)
    train = train_at(course.way.train, course.way.sign * node["at_m"])
    holding_w_per_kg = (resistance_n(train, speed_mps) / inertia_kg(train) + node["line_mps2"]) * speed_mps
    makeup = course.way.makeups.records[node["makeup"]]
    return float(
        makeup["marginal_cost"][
            makeup["notch_w_per_kg"][: makeup["notches"] - 1].searchsorted(holding_w_per_kg)
        ]
    )


class SectionPlan:
    """The levels' policies over a section, and their runs from its entry. Building it may raise `RunError`."""

    def __init__(self, way: Way, limits: Steps, entry: Passage, leaving: Passage) -> None:
        course = Course(way, limits, entry, leaving)
        minimum_s = course.minimum_time_s()
        policies = Pricing(course).policies_for(level_times_s(minimum_s), minimum_s, use_all_time=False)
        states = course.trace(policies)
        usual = states[:, : FUEL + 1].astype(np.float32)
        usual[:, TIME:] = states[-1, TIME : FUEL + 1] - states[:, TIME : FUEL + 1]
        lack = max(leaving.energy - states[-1, ENERGY, 0], 0.0)
        exit_charge = np.array([leaving.worth * way.makeups.litres_per_cost, leaving.energy, lack])
        self._way, self._limits = way, limits
        self._tables = (course.nodes, *way.makeups[:2], policies, usual, exit_charge)
        self._entry_m, self._exit_m = float(limits.edges_m[0]), float(limits.edges_m[-1])
        self.size_bytes = course.nodes.nbytes + policies.nbytes + usual.nbytes
        self.whole = self.ahead(way.sign * self._entry_m, math.sqrt(2 * course.start_j_per_kg))

    def ahead(self, position_m: float, speed_mps: float) -> Options:
        results, safe_mps = self._look_ahead(position_m, speed_mps)
        time_s, fuel_l, _ = results.tolist()
        return Options(time_s, fuel_l, speed_mps > safe_mps + _OVERSPEED_MPS)

    def profile(self, position_m: float, speed_mps: float, mto: float) -> Profile:
        lane = int(self._look_ahead(position_m, speed_mps)[0][2, level_index(mto)])
        return profile_of(self._way, self._limits, self._trace(position_m, speed_mps)[:, :, lane])

    def _place(self, position_m: float) -> float:
        at_m = self._way.sign * position_m
        return self._entry_m if at_m < self._entry_m else self._exit_m if at_m > self._exit_m else at_m

    def _look_ahead(self, position_m: float, speed_mps: float) -> tuple[Floats, float]:
        results = np.empty(_RESULTS)
        at_m, energy = self._place(position_m), speed_mps * speed_mps / 2
        safe_mps = look_ahead(*self._tables, at_m, energy, np.empty(_ONE_STATE), results)
        if safe_mps < 0:
            raise stall(self._way, self._trace(position_m, speed_mps)[:, :, 0])
        return results, safe_mps

    def _trace(self, position_m: float, speed_mps: float) -> Floats:
        states = np.empty((len(self._tables[0]) + MOST_SHORT_STEPS, STATE_ROWS, WIDTH))
        return states[: drive(*self._tables[:-1], self._place(position_m), speed_mps * speed_mps / 2, states)]
