"""The optimiser: for one price of time, the control table of least fuel + price × time.

With E the kinetic energy, v = √(2E) the speed, u the pull and r(v) the drag, all per kilogram:

    dE/dx = u − r(v) − line(x)                      the motion
    cost  = ∫ (fuel(u·v) + price) / v dx            what is minimised

The *costate* λ is the cost that one more joule at x saves from there on. By Pontryagin's principle a notch
is used while λ exceeds its marginal cost, and along the best run

    −dλ/dx = price / v³ − λ·dr/dE + (λ − c)·du/dE   the costate equation

where c is the mean cost of a joule in that notch. A further joule saves time, meets more drag, and weakens
the pull of a notch. λ falls as E rises, so the rule comes down to a *target* for each notch at each node:
use the notch if the train would otherwise end the cell below it.

The principle is applied to trains in P. Howlett, "The Optimal Control of a Train", Annals of Operations
Research 98 (2000), 65–87. The form above, in energy and for a fuel table, follows from the two lines before.

The pass works back from the exit, and keeps λ(E) as a *chain* of points. Each point moves by both equations,
so no grid of speeds blurs the function: this is Carroll's endogenous grid method (2006; see QuantEcon's
lecture "The Endogenous Grid Method"). Between points, λ is linear in *haste*, 1 / v³.
"""

import math
from typing import Final

import numpy as np

from mto_advisor.jit import inlined
from mto_advisor.lookahead.solver.kernel.simd import (
    POINTS,
    Lanes,
    first_below,
    load_points,
    spread_points,
    store_points,
)
from mto_advisor.lookahead.solver.kernel.tables import (
    CRAWL_J_PER_KG,
    MAX_NOTCHES,
    Array,
    Record,
    drag_mps2,
    grip_mps2,
)

_CAPACITY: Final = 8 * POINTS  # thinning keeps a chain well below this
# A step adds two points for each notch and two at the envelope, and vectors reach past the last point.
_MOST_POINTS: Final = _CAPACITY - POINTS - 2 * MAX_NOTCHES - 4
# Points by rising energy. Power and cost are those of the notch that leads to a point.
# A point that lies nearly in line with its neighbours has room to `spare`, and may be left out.
CHAIN: Final = np.dtype(
    [
        *((name, "f4", _CAPACITY) for name in ("energy", "costate", "haste", "power", "cost", "spare")),
        ("count", "i8"),
        ("thinned_count", "i8"),  # what the last thinning left
    ],
    align=True,
)
# More than any brake: the point that stands for braking must step back to beyond the envelope.
_BRAKING_W_PER_KG: Final = -1e3

# A float's bits are nearly its logarithm. These, less a third of x's, are x^(−1/3) within 4 %.
_INVERSE_CUBE_ROOT_BITS: Final = 0x54A2_3000

# The pull's slope comes from a speed this much higher, which single floats still tell apart.
_PROBE: Final = 1e-3
# Near a standstill the pull changes too fast for one step. These caps keep the step from overshooting.
_MOST_MID_CELL_CORRECTION: Final = 0.5
_MOST_FADING: Final = 0.9

# Thinning is the dearest part of a step, so it waits until a chain has grown by this many points.
_GROWTH: Final = 12
# The error allowed in leaving a point out is this share of its energy, times a leeway in the costate.
_TOLERANCE: Final = 4e-3
# The leeway is the distance to the nearest change of notch, up to this much.
_LEEWAY: Final = 0.07
# Above the dearest notch the answer is full power whatever the error, so there the leeway grows quickly.
_FULL_POWER_LEEWAY: Final = 5.0
# Past this many points the tolerance rises steeply, so that a chain does not run out of room.
_CROWDED: Final = 40
_CROWDING_POWER: Final = 8


@inlined
def _haste(energy: Lanes) -> Lanes:
    """Return the seconds that one more J/kg saves over a metre."""
    return 1.0 / (2.0 * energy * math.sqrt(2.0 * energy))


@inlined
def _energy_of(haste: float) -> float:
    """Invert `_haste`, which takes a cube root. With the library's, a plan takes 8 % longer."""
    bits = _INVERSE_CUBE_ROOT_BITS - np.float32(haste).view(np.uint32) // np.uint32(3)
    speed = float(np.int32(bits).view(np.float32))
    for _ in range(2):  # the series of (1 − error)^(−1/3) takes 4 % to 0.02 %, and then below rounding
        error = 1.0 - (haste * speed) * (speed * speed)
        speed += (speed * error) * (1 / 3 + 2 / 9 * error)
    return speed * speed / 2


@inlined
def _put(chain: Record, at: int, energy: float, costate: float, haste: float) -> None:
    index = np.uint64(at)  # spares numba's check for an index from the end
    chain.energy[index], chain.costate[index], chain.haste[index] = energy, costate, haste


@inlined
def _start(chain: Record, exit_costate: Array) -> None:
    for point in range(len(exit_costate)):
        energy = max(exit_costate[point, 0], CRAWL_J_PER_KG)
        _put(chain, point, energy, exit_costate[point, 1], _haste(energy))
    chain.count = chain.thinned_count = len(exit_costate)


@inlined
def _mark_spare(chain: Record, consist: Record) -> None:
    """Compare the area that leaving each point out would cut off, which is a cost, with what is allowed."""
    tolerance = _TOLERANCE * (1.0 + (chain.count / _CROWDED) ** _CROWDING_POWER)
    for first in range(1, chain.count - 1, POINTS):
        costate = load_points(chain.costate, first)
        costate_before = load_points(chain.costate, first - 1)
        haste = load_points(chain.haste, first)
        haste_before = load_points(chain.haste, first - 1)
        run = haste_before - load_points(chain.haste, first + 1)
        fall = costate_before - load_points(chain.costate, first + 1)
        off_line = (costate_before - costate) * run - (haste_before - haste) * fall
        width = load_points(chain.energy, first + 1) - load_points(chain.energy, first - 1)
        leeway = spread_points(_LEEWAY)
        for notch in range(consist.notches):
            above = costate - consist.marginal_cost[notch]
            leeway = min(leeway, max(above, 0.0 - above))
        excess = max(costate - consist.marginal_cost[consist.notches - 1], 0.0)
        leeway += _FULL_POWER_LEEWAY * excess * (1.0 + excess)
        allowed = tolerance * load_points(chain.energy, first) * leeway
        store_points(chain.spare, first, allowed * run - max(off_line, 0.0 - off_line) * width)


@inlined
def _thin(chain: Record, consist: Record) -> None:
    """Leave out spare points: never two in a row, since each was judged with the other as its neighbour."""
    _mark_spare(chain, consist)
    top, size, kept = chain.count - 1, 1, True
    for index in range(np.uint64(1), np.uint64(top)):
        _put(chain, size, chain.energy[index], chain.costate[index], chain.haste[index])
        kept = (not chain.spare[index] >= 0) | (not kept)
        size += kept
    size = min(size, _MOST_POINTS - _GROWTH)
    _put(chain, size, chain.energy[top], chain.costate[top], chain.haste[top])
    chain.count = chain.thinned_count = size + 1


@inlined
def _copy_while_above(
    chain: Record, first: int, least_costate: float, chosen: Record, shift: int, power: float, cost: float
) -> int:
    """Copy points, with a notch's power and cost, up to the first below a costate. Return that one."""
    while True:
        costate = load_points(chain.costate, first)
        store_points(chosen.costate, first + shift, costate)
        store_points(chosen.energy, first + shift, load_points(chain.energy, first))
        store_points(chosen.haste, first + shift, load_points(chain.haste, first))
        store_points(chosen.power, first + shift, spread_points(power))
        store_points(chosen.cost, first + shift, spread_points(cost))
        above = first_below(costate, least_costate)
        first += above
        if above < POINTS or first >= chain.count:
            return int(min(first, chain.count - 1))


@inlined
def _crossing(chain: Record, below: int, costate: float) -> tuple[float, float]:
    """Return the energy and haste at which a costate is reached, between a point and the one before."""
    index, before = np.uint64(below), np.uint64(max(below - 1, 0))
    if chain.energy[index] == chain.energy[before]:
        return float(chain.energy[index]), float(chain.haste[index])
    share = (costate - chain.costate[index]) / (chain.costate[before] - chain.costate[index])
    haste = chain.haste[index] + min(max(share, 0.0), 1.0) * (chain.haste[before] - chain.haste[index])
    return _energy_of(haste), haste


@inlined
def _choose_notches(chain: Record, consist: Record, targets: Array, chosen: Record) -> None:
    """Copy the chain, giving each point the notch that leads to it, and note where the notch changes."""
    first = shift = 0
    for notch in range(consist.notches - 1, -1, -1):
        power = consist.notch_w_per_kg[notch]
        cost = consist.mean_cost[notch]
        marginal = consist.marginal_cost[notch]
        first = _copy_while_above(chain, first, marginal, chosen, shift, power, cost)
        energy, haste = _crossing(chain, first, marginal)
        targets[notch] = energy
        # A whole range of energies reaches the target, from this notch's up to the next lower one's.
        # So the target becomes two points, one for each notch.
        at = np.uint64(first + shift)
        _put(chosen, first + shift, energy, marginal, haste)
        _put(chosen, first + shift + 1, energy, marginal, haste)
        chosen.power[at], chosen.cost[at] = power, cost
        lower = np.uint64(first + shift + 1)
        chosen.power[lower] = consist.notch_w_per_kg[notch - 1] if notch else 0.0
        chosen.cost[lower] = consist.mean_cost[notch - 1] if notch else 0.0
        shift += 2
    top = _copy_while_above(chain, first, -math.inf, chosen, shift, 0.0, 0.0)
    braking = top + shift + 1
    _put(chosen, braking, chain.energy[top], 0.0, chain.haste[top])
    chosen.power[braking], chosen.cost[braking], chosen.count = _BRAKING_W_PER_KG, 0.0, braking + 1


@inlined
def _step_back(
    chosen: Record, node: Record, consist: Record, bends: Array,
    length_m: float, span_m: float, price: float, chain: Record,
) -> None:  # fmt: skip
    """Move every point to the start of the cell. The node there stands for `span_m` of line."""
    for first in range(0, chosen.count, POINTS):
        energy = load_points(chosen.energy, first)
        costate = load_points(chosen.costate, first)
        haste, power = load_points(chosen.haste, first), load_points(chosen.power, first)
        per_speed = 2.0 * energy * haste
        speed = 2.0 * energy * per_speed
        pull = min(power * per_speed, grip_mps2(consist, bends, speed))
        pull_faster = min(
            power * per_speed * (1 / (1 + _PROBE)), grip_mps2(consist, bends, speed * (1 + _PROBE))
        )
        # −du/dE is `fading` × haste, and dr/dE is `rising`.
        fading = max(pull - pull_faster, 0.0) * speed * (1 / _PROBE)
        rising = consist.drag[1] * per_speed + 2 * consist.drag[2]
        to_mid_cell = 1.0 + min(length_m / 2 * (fading * haste + rising), _MOST_MID_CELL_CORRECTION)
        gained = length_m * (pull - drag_mps2(consist, speed) - node.line_mps2) * to_mid_cell
        energy = max(energy - gained, CRAWL_J_PER_KG)
        haste = _haste(energy)
        lost_pull = (costate - load_points(chosen.cost, first)) * min(span_m * fading * haste, _MOST_FADING)
        store_points(chain.energy, first, energy)
        store_points(
            chain.costate, first, costate + (span_m * (price * haste - costate * rising) - lost_pull)
        )
        store_points(chain.haste, first, haste)
    chain.count = chosen.count


@inlined
def _cut_at_envelope(chain: Record, envelope: float, haste: float) -> None:
    """End the chain at the envelope. Energy above it is braked away, so there the costate is 0."""
    above = chain.count - 1
    while above > 0 and chain.energy[above - 1] >= envelope:
        above -= 1
    costate = chain.costate[above]
    if above > 0 and haste > chain.haste[above]:
        run = chain.haste[above - 1] - chain.haste[above]
        share = (haste - chain.haste[above]) / run if run > haste - chain.haste[above] else 1.0
        costate += share * (chain.costate[above - 1] - costate)
    _put(chain, above, envelope, costate, haste)
    _put(chain, above + 1, envelope, 0.0, haste)
    chain.count, chain.thinned_count = above + 2, min(chain.thinned_count, above + 2)


@inlined
def sweep(
    nodes: Array, consists: Array, bends: Array, envelope: Array, exit_costate: Array,
    prices: Array, chains: Array, tables: Array,
) -> None:  # fmt: skip
    """Fill in a control table for each price of time (W/kg, idling included).

    `exit_costate` is the chain at the last node, as rows of energy and costate; the last costate is 0.
    `chains` is working memory, two for each price. The prices take turns at each stage, which lets the
    processor work on one while it waits for another.
    """
    for index in range(len(prices)):
        _start(chains[index, 0], exit_costate)
    for end in range(len(nodes) - 1, -1, -1):
        node = nodes[max(end - 1, 0)]
        consist = consists[node.consist_state]
        length_m = nodes[end].at_m - node.at_m
        span_m = (nodes[end].at_m - nodes[max(end - 2, 0)].at_m) / 2
        top = float(np.float32(max(node.envelope_j_per_kg, CRAWL_J_PER_KG)))  # as the chain will hold it
        haste = _haste(top)
        for index in range(len(prices)):
            for column in range(tables.shape[2]):
                tables[index, end, column] = envelope[end]
            _choose_notches(chains[index, 0], consist, tables[index, end], chains[index, 1])
        for index in range(len(prices)):
            price = max(prices[index] + consist.added_idle_w_per_kg, 0.0)
            _step_back(chains[index, 1], node, consist, bends, length_m, span_m, price, chains[index, 0])
        for index in range(len(prices)):
            chain = chains[index, 0]
            _cut_at_envelope(chain, top, haste)
            if chain.count >= chain.thinned_count + _GROWTH:
                _thin(chain, consist)
