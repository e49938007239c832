"""What every track format comes down to: quantities that hold from one position to the next."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from mto_advisor.railway.files.limits import MAX_TRACK_KM
from mto_advisor.railway.track import Steps
from mto_advisor.units import KM

# Past these a figure is a mistake, most often of its unit.
MAX_POSITION_M: Final = 100_000 * KM
MIN_SPEED_KMH: Final = 1
MAX_SPEED_KMH: Final = 500
MAX_GRADIENT_PERMIL: Final = 500
MIN_RADIUS_M: Final = 10
MIN_LENGTH_M: Final = 10


def steps(starts_m: Sequence[float], values: Sequence[float], end_m: float) -> Steps:
    """Let each value hold from its start to the next, and the last one to `end_m`. Starts never fall."""
    edges = np.array([*starts_m, max(end_m, starts_m[-1])], dtype=np.float64)
    kept = np.diff(edges) > 0
    return Steps(np.append(edges[:-1][kept], edges[-1]), np.array(values, dtype=np.float64)[kept])


def constant(value: float, start_m: float, end_m: float) -> Steps:
    return steps([start_m], [value], end_m)


def checked_length_m(length_m: float) -> float:
    if not MIN_LENGTH_M <= length_m <= MAX_TRACK_KM * KM:
        raise ValueError(
            f"the line is {length_m / KM:g} km long; the limits are {MIN_LENGTH_M} m and {MAX_TRACK_KM} km"
        )
    return length_m


def checked_speed_kmh(speed_kmh: float) -> float:
    if not MIN_SPEED_KMH <= speed_kmh <= MAX_SPEED_KMH:
        raise ValueError(
            f"a speed limit should be from {MIN_SPEED_KMH} to {MAX_SPEED_KMH} km/h (got {speed_kmh:g})"
        )
    return speed_kmh


def checked_gradient_permil(gradient_permil: float) -> float:
    if not abs(gradient_permil) <= MAX_GRADIENT_PERMIL:
        raise ValueError(
            f"a gradient should be within ±{MAX_GRADIENT_PERMIL} per mille (got {gradient_permil:g})"
        )
    return gradient_permil


def curvature_per_m(radius_m: float) -> float:
    """A radius's sign is only the side, and both 0 and infinity are written for straight track."""
    if radius_m == 0:
        return 0.0
    if not abs(radius_m) >= MIN_RADIUS_M:
        raise ValueError(f"a radius should be at least {MIN_RADIUS_M} m, or 0 if straight (got {radius_m:g})")
    return 1 / abs(radius_m)
