"""The optimiser: for one price of time, the policy of least fuel + price × time, from any place and speed.

It works backwards from the exit, carrying the *worth* of kinetic energy as a function of that energy:
what one more joule at this node would save from here on. Worth falls as energy rises. A notch pays
while energy is worth more than that notch charges for it, so the best policy is a *target* for each
notch: use it if the train would otherwise end the cell below the target.

The function is kept as a chain of points, each of which follows the equations of motion exactly
(Pontryagin's costate, by the endogenous grid method). There is no grid of speeds to blur it.
Between points, worth is linear in *haste*, 1 / v³: the seconds that one more joule saves over a metre.
"""

import math
from typing import Final

import numpy as np

from mto_advisor.lookahead.kernel.compiled import inlined, kernel
from mto_advisor.lookahead.kernel.lanes import WIDTH, Lanes, load, spread, store
from mto_advisor.lookahead.kernel.model import (
    CRAWL_J_PER_KG,
    MAX_NOTCHES,
    Array,
    Record,
    drag_mps2,
    grip_mps2,
)

# The rows of a chain. Power and cost are those of the point's notch; slack is how far it may be left out.
_ENERGY, _WORTH, _HASTE, _POWER, _COST, _SLACK = range(6)
_CAPACITY: Final = 8 * WIDTH
_MOST_POINTS: Final = _CAPACITY - 2 * MAX_NOTCHES - 4
# More than any brake: the point that stands for braking must step back to beyond the ceiling.
_BRAKING_W_PER_KG: Final = -1e3
_TOLERANCE_J_PER_KG: Final = 0.5


def new_chains() -> Array:
    """Return the working memory for `sweep`."""
    return np.ones((2, 6, _CAPACITY))


@inlined
def _haste(energy: Lanes) -> Lanes:
    return 1.0 / (2.0 * energy * math.sqrt(2.0 * energy))


@inlined
def _put(chain: Array, index: int, energy: float, worth: float, haste: float) -> int:
    chain[_ENERGY, index], chain[_WORTH, index], chain[_HASTE, index] = energy, worth, haste
    return index + 1


@inlined
def _crossing(chain: Array, index: int, worth: float) -> tuple[float, float]:
    """Return the energy and haste at which the chain has a worth, between a point and the one before."""
    if index == 0 or chain[_ENERGY, index] == chain[_ENERGY, index - 1]:
        return chain[_ENERGY, index], chain[_HASTE, index]
    share = (worth - chain[_WORTH, index]) / (chain[_WORTH, index - 1] - chain[_WORTH, index])
    haste = chain[_HASTE, index] + share * (chain[_HASTE, index - 1] - chain[_HASTE, index])
    return 0.5 * haste ** (-2 / 3), haste


@inlined
def _choose_notches(chain: Array, count: int, makeup: Record, targets: Array, chosen: Array) -> int:
    """Copy the chain, giving each point the notch that leads to it, and note where the notch changes."""
    # Energy above the ceiling is braked away, and so is worth nothing.
    count = _put(chain, count, chain[_ENERGY, count - 1], 0.0, chain[_HASTE, count - 1])
    notch, size = makeup.notches - 1, 0
    power, cost = makeup.notch_w_per_kg[notch], makeup.mean_cost[notch]
    for index in range(count):
        while notch >= 0 and chain[_WORTH, index] < makeup.marginal_cost[notch]:
            # A whole range of energies reaches the target: from this notch's down to the next one's.
            worth = makeup.marginal_cost[notch]
            energy, haste = _crossing(chain, index, worth)
            targets[notch] = energy
            chosen[_POWER, size], chosen[_COST, size] = power, cost
            size = _put(chosen, size, energy, worth, haste)
            notch -= 1
            power, cost = (
                (makeup.notch_w_per_kg[notch], makeup.mean_cost[notch]) if notch >= 0 else (0.0, 0.0)
            )
            chosen[_POWER, size], chosen[_COST, size] = power, cost
            size = _put(chosen, size, energy, worth, haste)
        chosen[_POWER, size], chosen[_COST, size] = power, cost
        size = _put(chosen, size, chain[_ENERGY, index], chain[_WORTH, index], chain[_HASTE, index])
    chosen[_POWER, size], chosen[_COST, size] = _BRAKING_W_PER_KG, 0.0
    return _put(chosen, size, chain[_ENERGY, count - 1], 0.0, chain[_HASTE, count - 1])


@inlined
def _forces(
    makeup: Record, bends: Array, energy: Lanes, haste: Lanes, power: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return pull less drag, then how fast pull falls and how fast drag rises with energy."""
    per_speed = 2.0 * energy * haste
    speed = 2.0 * energy * per_speed
    pull = min(power * per_speed, grip_mps2(makeup, bends, speed))
    pull_faster = min(power * per_speed * (1 / 1.001), grip_mps2(makeup, bends, speed * 1.001))
    fade = max(pull - pull_faster, 0.0) * per_speed * per_speed * 1000.0
    return pull - drag_mps2(makeup, speed), fade, makeup.drag[1] * per_speed + 2 * makeup.drag[2]


@inlined
def _step_back(
    chain: Array,
    count: int,
    node: Record,
    makeup: Record,
    bends: Array,
    length_m: float,
    span_m: float,
    price: float,
) -> None:
    """Move every point to the start of the cell. The node there stands for `span_m` of line."""
    for first in range(0, count, WIDTH):
        energy, worth = load(chain[_ENERGY, first:]), load(chain[_WORTH, first:])
        power, cost = load(chain[_POWER, first:]), load(chain[_COST, first:])
        net, fade, rise = _forces(makeup, bends, energy, load(chain[_HASTE, first:]), power)
        to_mid_cell = 1.0 + min(length_m / 2 * (fade + rise), 0.5)
        energy = max(energy - length_m * (net - node.line_mps2) * to_mid_cell, CRAWL_J_PER_KG)
        haste = _haste(energy)
        _, fade, rise = _forces(makeup, bends, energy, haste, power)
        worth += span_m * (price * haste - worth * rise) - (worth - cost) * min(span_m * fade, 0.9)
        store(chain[_ENERGY, first:], energy)
        store(chain[_WORTH, first:], worth)
        store(chain[_HASTE, first:], haste)
        store(chain[_SLACK, first:], _slack(makeup, worth))


@inlined
def _slack(makeup: Record, worth: Lanes) -> Lanes:
    """Return the error allowed in leaving a point out: none where a notch changes, more far from it."""
    gap = spread(np.inf)
    for notch in range(makeup.notches):
        gap = min(gap, max(worth - makeup.marginal_cost[notch], makeup.marginal_cost[notch] - worth))
    return _TOLERANCE_J_PER_KG * gap * (1.0 + gap)


@inlined
def _thin(moved: Array, count: int, ceiling: float, chain: Array) -> int:
    """Copy the chain up to the ceiling, leaving out the points that lie nearly in line with their neighbours."""
    size = _put(chain, 0, min(moved[_ENERGY, 0], ceiling), moved[_WORTH, 0], moved[_HASTE, 0])
    if moved[_ENERGY, 0] >= ceiling:
        return _put(chain, 0, ceiling, moved[_WORTH, 0], _haste(ceiling))
    for index in range(1, count):
        energy, worth, haste = moved[_ENERGY, index], moved[_WORTH, index], moved[_HASTE, index]
        if energy >= ceiling or index == count - 1:
            return _put(chain, size, ceiling, _worth_at(moved, index, _haste(ceiling)), _haste(ceiling))
        last = size - 1
        run, fall = (
            chain[_HASTE, last] - moved[_HASTE, index + 1],
            chain[_WORTH, last] - moved[_WORTH, index + 1],
        )
        off_line = (chain[_WORTH, last] - worth) * run - (chain[_HASTE, last] - haste) * fall
        width = moved[_ENERGY, index + 1] - chain[_ENERGY, last]
        needed = abs(off_line) * width > moved[_SLACK, index] * run or moved[_ENERGY, index + 1] >= ceiling
        _put(chain, size, energy, worth, haste)
        size += needed and energy >= chain[_ENERGY, last] and size < _MOST_POINTS
    return size


@inlined
def _worth_at(chain: Array, index: int, haste: float) -> float:
    """Interpolate between a point and the one before."""
    share = (haste - chain[_HASTE, index]) / max(chain[_HASTE, index - 1] - chain[_HASTE, index], 1e-300)
    return float(
        chain[_WORTH, index] + min(max(share, 0.0), 1.0) * (chain[_WORTH, index - 1] - chain[_WORTH, index])
    )


@kernel
def sweep(
    nodes: Array, makeups: Array, bends: Array, exit_worth: Array, price: float, chains: Array, policy: Array
) -> None:
    """Fill in the policy for a price of time (W/kg, idling included).

    `exit_worth` holds the chain at the last node, as rows of energy and worth.
    """
    chain, moved = chains[0], chains[1]
    count = 0
    for point in range(len(exit_worth)):
        energy = max(exit_worth[point, 0], CRAWL_J_PER_KG)
        count = _put(chain, count, energy, exit_worth[point, 1], _haste(energy))
    for cell in range(len(nodes) - 2, -1, -1):
        node, end_m = nodes[cell], nodes[cell + 1].at_m
        makeup = makeups[node.makeup]
        span_m = (end_m - nodes[max(cell - 1, 0)].at_m) / 2
        count = _choose_notches(chain, count, makeup, policy[cell + 1], moved)
        local_price = max(price + makeup.added_idle_w_per_kg, 0.0)
        _step_back(moved, count, node, makeup, bends, end_m - node.at_m, span_m, local_price)
        count = _thin(moved, count, max(node.ceiling_j_per_kg, CRAWL_J_PER_KG), chain)
    _choose_notches(chain, count, makeups[nodes[0].makeup], policy[0], moved)
