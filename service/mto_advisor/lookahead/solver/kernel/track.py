"""What the track does to a whole train: the lowest limit under it, and the mean gradient and curvature."""

import math
from typing import Final

from mto_advisor.jit import brief_kernel, inlined
from mto_advisor.lookahead.solver.kernel.tables import Array

# Edges lie on whole centimetres, so that two which differ by a rounding error make no cell.
EDGES_PER_M: Final = 100
SAME_EDGE_M: Final = 0.5 / EDGES_PER_M
_ROUNDING: Final = 1e-3  # of a centimetre: an edge this near a whole one is on it
_SHORTEST_LIMIT_M: Final = 0.1  # a limit at a single point binds a point mass too

# The columns of `ground`. A row is a place, then gravity's pull from there on with its first and second
# integrals, then the same three for curvature.
_PLACE, _GRAVITY, _CURVATURE = 0, 1, 4


@inlined
def _last_at_or_before(rising: Array, value: float) -> int:
    low, high = 0, len(rising)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rising[middle] <= value else (low, middle)
    return low


@inlined
def _within(at_m: float, from_at_m: float, to_at_m: float) -> float:
    return to_at_m if at_m > to_at_m - SAME_EDGE_M else from_at_m if at_m < from_at_m + SAME_EDGE_M else at_m


@brief_kernel
def span_limits(limits: Array, length_m: float, from_at_m: float, to_at_m: float, edges_m: Array) -> None:
    """Widen rows of from, to and speed to where they bind the head. List those edges, and the two ends."""
    edges_m[-2], edges_m[-1] = from_at_m, to_at_m
    for row in range(len(limits)):
        start_m = limits[row, 0]
        end_m = max(limits[row, 1] + length_m, limits[row, 0] + _SHORTEST_LIMIT_M)
        start_m = math.floor(max(start_m, from_at_m - 1) * EDGES_PER_M + _ROUNDING) / EDGES_PER_M
        end_m = math.ceil(min(end_m, to_at_m + 1) * EDGES_PER_M - _ROUNDING) / EDGES_PER_M
        edges_m[2 * row] = limits[row, 0] = _within(start_m, from_at_m, to_at_m)
        edges_m[2 * row + 1] = limits[row, 1] = _within(end_m, from_at_m, to_at_m)


@brief_kernel
def lowest_limits(limits: Array, top_mps: float, edges_m: Array, lowest_mps: Array) -> int:
    """Find the lowest limit between each two sorted edges, and move the edges where it changes to the front.

    Return how many stretches are left.
    """
    for stretch in range(len(lowest_mps)):
        lowest_mps[stretch] = top_mps
    for row in range(len(limits)):
        stretch = _last_at_or_before(edges_m, limits[row, 0])
        while edges_m[stretch] < limits[row, 1]:
            lowest_mps[stretch] = min(lowest_mps[stretch], limits[row, 2])
            stretch += 1
    count = 0
    for stretch in range(len(edges_m) - 1):
        is_change = count == 0 or lowest_mps[stretch] != lowest_mps[count - 1]
        if is_change and edges_m[stretch] < edges_m[stretch + 1]:
            edges_m[count], lowest_mps[count] = edges_m[stretch], lowest_mps[stretch]
            count += 1
    edges_m[count] = edges_m[-1]
    return count


@inlined
def _integrals(ground: Array, row: int, at_m: float, curve_m2ps2: float) -> tuple[int, float, float]:
    """Return the row that holds a place, the work against the line up to it, and that work's integral."""
    while row + 1 < len(ground) and ground[row + 1, _PLACE] <= at_m:
        row += 1
    past_m = at_m - ground[row, _PLACE]
    force = ground[row, _GRAVITY] + curve_m2ps2 * ground[row, _CURVATURE]
    work = ground[row, _GRAVITY + 1] + curve_m2ps2 * ground[row, _CURVATURE + 1]
    area = ground[row, _GRAVITY + 2] + curve_m2ps2 * ground[row, _CURVATURE + 2]
    return row, work + force * past_m, area + past_m * (work + force * past_m / 2)


@brief_kernel
def fill_line(
    ground: Array, length_m: float, curve_m2ps2: float, rotating_factor: float, at_m: Array, line_mps2: Array
) -> None:
    """Fill in what gradients and curves take from the acceleration, between each two rising places.

    It is the change in the work against them, averaged over the train's length.
    """
    head = tail = _last_at_or_before(ground[:, _PLACE], at_m[0] - length_m)
    work_before = 0.0
    for index in range(len(at_m)):
        head, work, area = _integrals(ground, head, at_m[index], curve_m2ps2)
        if length_m > 0:
            tail, _, area_behind = _integrals(ground, tail, at_m[index] - length_m, curve_m2ps2)
            work = (area - area_behind) / length_m
        if index:
            line_mps2[index - 1] = (work - work_before) / ((at_m[index] - at_m[index - 1]) * rotating_factor)
        work_before = work
