"""How a real train moves, and what it burns.

This is written apart from the lookahead on purpose. At MTO 0.5 a train pulls up to its limit, holds it, and
brakes as late as it may. A higher level stretches that run's time and takes a share off its diesel, by the
row's own table, wherever the cruise control is on.
"""

from math import sqrt
from typing import Any, Final

from mto_advisor.jit import inlined
from mto_advisor.simulator.model.kernel import entry
from mto_advisor.simulator.model.kernel.records import TABLE_POINTS, Records
from mto_advisor.units import KMH

CRUISE_FROM_MPS: Final = 18 * KMH  # after a stop the driver drives, up to this speed
# A train that its real mass would stall on a grade is helped over at walking pace.
_CRAWL_MPS: Final = 4 * KMH


@inlined
def _looked_up(table: Records, point: float) -> float:
    below = min(int(point), TABLE_POINTS - 2)
    return float(table[below] + min(point - below, 1.0) * (table[below + 1] - table[below]))


@inlined
def _resistance_n(consist: Any, mass: float, drag: float, speed_mps: float) -> float:
    a, b, c = consist.resistance_n[0], consist.resistance_n[1], consist.resistance_n[2]
    return float(drag * (mass * (a + b * speed_mps) + c * speed_mps**2))


@inlined
def cross_cell(
    consist: Any, mass: float, drag: float, ground_n: float, length_m: float, from_mps: float, most_mps: float
) -> tuple[float, float, float]:
    """Return the speed at the cell's end, the seconds and the litres. `mass` and `drag` are factors."""
    per_j = mass * consist.inertia_kg / (2 * length_m)  # the force for each m²/s² gained
    to_mps = most_mps
    mean_mps = (from_mps + to_mps) / 2
    against_n = _resistance_n(consist, mass, drag, mean_mps) + mass * ground_n
    pull_n = against_n + per_j * (to_mps**2 - from_mps**2)
    most_n = _looked_up(consist.force_n, mean_mps * consist.points_per_mps)
    if pull_n > most_n:
        # The forces depend on the mean speed, which a few passes find.
        mean_mps = from_mps
        for _ in range(4):
            pull_n = _looked_up(consist.force_n, mean_mps * consist.points_per_mps)
            against_n = _resistance_n(consist, mass, drag, mean_mps) + mass * ground_n
            to_mps = min(sqrt(max(from_mps**2 + (pull_n - against_n) / per_j, _CRAWL_MPS**2)), most_mps)
            guessed_mps, mean_mps = mean_mps, (from_mps + to_mps) / 2
            if abs(mean_mps - guessed_mps) < 0.005 * mean_mps:
                break
    mean_mps = max(mean_mps, 2 * _CRAWL_MPS if to_mps == 0 else _CRAWL_MPS / 2)
    time_s = length_m / mean_mps
    power_w = max(pull_n, 0.0) * mean_mps
    return to_mps, time_s, time_s * _looked_up(consist.fuel_l_per_s, power_w * consist.points_per_w)


@entry
def impose(nodes: Records, way: Any, limits: Records, ceilings_mps: Records) -> None:
    """Lower a way's ceilings to these limits, until the tail has left each, and to the braking before them.

    `limits` has rows of from and to, in metres from the way's start, and a speed.
    """
    first, last = way.first_node, way.last_node
    for index in range(len(limits)):
        from_m, to_m, speed_mps = limits[index, 0], limits[index, 1], limits[index, 2]
        node, above = first, last
        while node < above:
            middle = (node + above + 1) // 2
            node, above = (middle, above) if nodes[middle].at_m <= from_m else (node, middle - 1)
        while node <= last and (node == first or nodes[node - 1].at_m < to_m + way.length_m):
            ceilings_mps[node] = min(ceilings_mps[node], speed_mps)
            node += 1
    for node in range(last - 1, first - 1, -1):
        if ceilings_mps[node + 1] < ceilings_mps[node]:
            braked = 2 * way.braking_mps2 * (nodes[node + 1].at_m - nodes[node].at_m)
            ceilings_mps[node] = min(ceilings_mps[node], sqrt(ceilings_mps[node + 1] ** 2 + braked))


@entry
def time_clear_run(nodes: Records, way: Any, consists: Records, ceilings_mps: Records) -> None:
    """Fill in a way's nominal times."""
    speed_mps = 0.0
    for index in range(way.first_node, way.last_node):
        node, ahead = nodes[index], nodes[index + 1]
        speed_mps, time_s, _ = cross_cell(
            consists[node.consist], 1.0, 1.0, node.ground_n, ahead.at_m - node.at_m,
            speed_mps, ceilings_mps[index + 1],
        )  # fmt: skip
        ahead.nominal_s = node.nominal_s + time_s
