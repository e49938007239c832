"""Drives twelve control tables at once, one in each lane. Every figure that is reported comes from here.

A control table has a row for each node: the target of each notch, and last the energy above which to brake.
"""

import math
from typing import Final

from mto_advisor.jit import brief_kernel, inlined, kernel
from mto_advisor.lookahead.solver.kernel.envelope import braking_from
from mto_advisor.lookahead.solver.kernel.simd import Lanes, load, smallest, spread, store
from mto_advisor.lookahead.solver.kernel.tables import (
    LEAST_MPS,
    STALLED_J_PER_KG,
    Array,
    Record,
    cell_at,
    drag_mps2,
    grip_mps2,
    slowing_mps2,
    table_value,
)

# The rows of a state. Time, fuel and work count from the start; force is that of the step just made.
# `LOWEST` is the least energy so far, which is negative if the train has stalled.
ENERGY, TIME, FUEL, LOWEST, WORK, FORCE, PLACE = range(7)
STATE_ROWS: Final = 7

# The mesh suits the usual speeds. A train with less than this share of the usual energy takes short steps ...
_SLOW_SHARE: Final = 0.7
# ... in which full force changes its energy by no more than this share ...
_ENERGY_STEP: Final = 0.3
# ... but of at least this length, since a start from rest would need endless steps ...
_SHORTEST_STEP_M: Final = 2.0
# ... and only so many, which bounds the room that a recorded run needs.
MOST_SHORT_STEPS: Final = 1000
# A train whose energy this slight a force would use up within the step counts as standing.
_STANDING_MPS2: Final = 1e-3
_REJOINED_SHARE: Final = 2e-4  # of the energy: 0.01 % of the speed, too little to show in an ETA
_ARRIVED_M: Final = 1e-3  # less than any cell, and more than any rounding


@inlined
def _aim(controls: Array, cell: int, row: int, share_left: float) -> Lanes:
    """Return a row of the controls, at a share of the cell short of its end."""
    at_end = load(controls[cell + 1, row])
    return at_end + share_left * (load(controls[cell, row]) - at_end) if share_left > 0 else at_end


@inlined
def _step(
    node: Record, consist: Record, bends: Array, controls: Array, cell: int, share_left: float,
    length_m: float, energy: Lanes, speed_mps: Lanes,
) -> tuple[Lanes, Lanes]:  # fmt: skip
    """Return the energy after a step at constant force, and the work per kilogram of that force."""
    brake_above = _aim(controls, cell, controls.shape[1] - 1, share_left)
    reached = coasting = energy
    # Forces act at the speed in mid-step, which the first round estimates for the second.
    for again in range(2):
        if again:
            speed_mps = math.sqrt(max(energy + reached, 0.0))
        resistance = drag_mps2(consist, speed_mps) + node.line_mps2
        reached = coasting = energy - length_m * resistance
        grip = grip_mps2(consist, bends, speed_mps)
        per_speed = 1.0 / max(speed_mps, LEAST_MPS)
        for notch in range(consist.notches):
            pulling = coasting + length_m * min(consist.notch_w_per_kg[notch] * per_speed, grip)
            reached = max(reached, min(pulling, _aim(controls, cell, notch, share_left)))
        reached = max(min(reached, brake_above), energy - length_m * slowing_mps2(consist, resistance))
    return reached, reached - coasting


@inlined
def _short_step_m(consist: Record, energy: Lanes, usual: Lanes, left_m: float) -> float:
    """Return how far to step: the rest of the cell, or less for a slow train."""
    if smallest(energy - _SLOW_SHARE * usual) >= 0:
        return left_m
    slowest = smallest(energy)
    # At one force throughout, a step from rest to rest would never end.
    longest_m = left_m / 2 if slowest < _STANDING_MPS2 * left_m and left_m > _ARRIVED_M else left_m
    return float(min(max(_ENERGY_STEP * slowest / consist.force_mps2, _SHORTEST_STEP_M), longest_m))


@inlined
def _has_rejoined(energy: Lanes, usual: Lanes) -> bool:
    return smallest(_REJOINED_SHARE * usual - max(energy - usual, usual - energy)) >= 0


@kernel
def drive(
    nodes: Array, consists: Array, bends: Array, controls: Array, usual: Array,
    at_m: float, start_j_per_kg: float, states: Array,
) -> int:  # fmt: skip
    """Drive from a place to the last node, and return how many states were written.

    `states` may have room for the last state only, or for the first rows only. `usual` is empty, or holds
    the energy at each node of the run from the entry, with its time and fuel still to go. Once every lane
    has rejoined that run, the rest is known.
    """
    recording, known = len(states) > 1, len(usual) > 0
    cell, written, short_steps = cell_at(nodes, at_m), 0, 0
    energy, speed_mps = spread(start_j_per_kg), spread(math.sqrt(2 * start_j_per_kg))
    time_s = fuel_l = work_j = force_n = lowest = spread(0.0)
    while True:
        finished = nodes[-1].at_m - at_m <= _ARRIVED_M
        if recording or finished:
            state = (energy, time_s, fuel_l, lowest, work_j, force_n, spread(at_m))
            for row in range(states.shape[1]):
                store(states[written, row], state[row])
            written += 1
        if finished:
            return written
        node, end_m = nodes[cell], nodes[cell + 1].at_m
        consist = consists[node.consist_state]
        length_m = left_m = end_m - at_m
        if known and short_steps < MOST_SHORT_STEPS:
            length_m = _short_step_m(consist, energy, load(usual[cell, ENERGY]), left_m)
        share_left = (left_m - length_m) / (end_m - node.at_m)
        reached, work = _step(node, consist, bends, controls, cell, share_left, length_m, energy, speed_mps)
        lowest, energy = min(lowest, reached), max(reached, 0.0)
        mean_mps, speed_mps = speed_mps, math.sqrt(2.0 * energy)
        mean_mps = max((mean_mps + speed_mps) * 0.5, LEAST_MPS)
        step_s = length_m / mean_mps
        force_n = work * (consist.inertia_kg / length_m)
        time_s += step_s
        work_j += max(force_n, 0.0) * length_m
        fuel_l += table_value(bends, consist.fuel_rows, max(force_n, 0.0) * mean_mps) * step_s
        if length_m < left_m:
            at_m, short_steps = at_m + length_m, short_steps + 1
            continue
        at_m, cell = end_m, cell + 1
        if known and not recording and _has_rejoined(energy, load(usual[cell, ENERGY])):
            time_s += load(usual[cell, TIME])
            fuel_l += load(usual[cell, FUEL])
            at_m, energy = nodes[-1].at_m, load(usual[-1, ENERGY])


@inlined
def time_runs(
    nodes: Array, consists: Array, bends: Array, controls: Array, start_j_per_kg: float, ends: Array
) -> None:
    """Drive from the first node to the last for a search, which needs no fuel and no short steps.

    Fill in the rows `TIME`, which is infinite for a stall, and `WORK`, here per kilogram.
    """
    energy, speed_mps = spread(start_j_per_kg), spread(math.sqrt(2 * start_j_per_kg))
    time_s = work_j_per_kg = lowest = spread(0.0)
    for cell in range(len(nodes) - 1):
        node = nodes[cell]
        length_m, consist = nodes[cell + 1].at_m - node.at_m, consists[node.consist_state]
        reached, work = _step(node, consist, bends, controls, cell, 0.0, length_m, energy, speed_mps)
        lowest, energy = min(lowest, reached), max(reached, 0.0)
        before_mps, speed_mps = speed_mps, math.sqrt(2.0 * energy)
        time_s += length_m / max((before_mps + speed_mps) * 0.5, LEAST_MPS)
        work_j_per_kg += max(work, 0.0)
    store(ends[TIME], time_s)
    store(ends[WORK], work_j_per_kg)
    store(ends[LOWEST], lowest)
    for lane in range(ends.shape[1]):
        if ends[LOWEST, lane] < STALLED_J_PER_KG:
            ends[TIME, lane] = math.inf


@inlined
def _settle(state: Array, exit_charge: Array, results: Array) -> None:
    """Turn the last state into a row of each level's time and a row of its fuel.

    A level pays for the energy that it lacks at the exit against the first. `exit_charge` holds the litres
    for a J/kg, the energy with which the next section starts, and what the first level usually lacks of it.
    """
    litres_per_j_per_kg, next_entry, usual_lack = exit_charge[0], exit_charge[1], exit_charge[2]
    owed = min(next_entry, state[ENERGY, 0] + usual_lack)
    time_s, fuel_l = 0.0, math.inf
    for level in range(results.shape[1]):
        if state[LOWEST, level] >= STALLED_J_PER_KG:
            # A faster level's run meets this level's time too, so this one's fuel is never more.
            fuel_l = min(
                fuel_l, state[FUEL, level] + litres_per_j_per_kg * max(owed - state[ENERGY, level], 0.0)
            )
            time_s = max(time_s, state[TIME, level])
        results[0, level], results[1, level] = time_s, fuel_l


@brief_kernel
def look_ahead(
    nodes: Array, consists: Array, bends: Array, controls: Array, usual: Array, exit_charge: Array,
    at_m: float, start_j_per_kg: float, states: Array, results: Array,
) -> float:  # fmt: skip
    """Fill in the results from a place. Return the highest safe speed there, or -1 if the train stalls."""
    drive(nodes, consists, bends, controls, usual, at_m, start_j_per_kg, states)
    _settle(states[0], exit_charge, results)
    if states[0, LOWEST, 0] < STALLED_J_PER_KG:
        return -1.0
    cell = cell_at(nodes, at_m)
    node, following = nodes[cell], nodes[cell + 1]
    envelope = braking_from(
        node, consists[node.consist_state], following.at_m - at_m, following.envelope_j_per_kg
    )
    return math.sqrt(2 * max(min(envelope, node.limit_j_per_kg), 0.0))
