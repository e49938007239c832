"""What every track format comes down to: quantities that hold from one position to the next."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final

import numpy as np

from mto_advisor.errors import InputError
from mto_advisor.files.documents import faults_of
from mto_advisor.files.limits import MAX_TRACK_KM
from mto_advisor.railway.track import Floats, Steps, Track
from mto_advisor.units import KM, KMH

# Past these a figure is a mistake, most often of its unit.
MAX_POSITION_M: Final = 100_000 * KM
MIN_SPEED_KMH: Final = 1
MAX_SPEED_KMH: Final = 500
MAX_GRADIENT_PERMIL: Final = 500
MIN_RADIUS_M: Final = 10
MIN_LENGTH_M: Final = 10
_STRAIGHT_ABOVE_M: Final = 1e7


def steps(starts_m: Sequence[float] | Floats, values: Sequence[float] | Floats, end_m: float) -> Steps:
    """Let each value hold from its start to the next, and the last one to `end_m`. Starts never fall."""
    edges = np.append(np.asarray(starts_m, dtype=np.float64), max(end_m, starts_m[-1]))
    kept = np.diff(edges) > 0
    starts, held = edges[:-1][kept], np.asarray(values, dtype=np.float64)[kept]
    # A file that repeats a limit in every row gives the planner no more edges than one that does not.
    changes = np.append(True, held[1:] != held[:-1])
    return Steps(np.append(starts[changes], edges[-1]), held[changes])


def within(found: Steps | None, start_m: float, end_m: float, elsewhere: float = 0.0) -> Steps:
    """Return a quantity from one end of the line to the other, with `elsewhere` where it is not given."""
    if found is None:
        return steps([start_m], [elsewhere], end_m)
    starts_m = np.append(start_m, found.edges_m.clip(start_m, end_m))
    return steps(starts_m, np.concatenate(([elsewhere], found.values, [elsewhere])), end_m)


def track_between(
    name: str, posts_m: Floats, limit_mps: Floats, gradient: Floats, curvature: Floats, altitude_m: float = 0
) -> Track:
    """Build a track from what holds between its posts, all as a file lists them.

    The posts may fall. A gradient rises from one post to the next, and `altitude_m` is at the first.
    """
    counts_down = bool(posts_m[-1] < posts_m[0])
    if counts_down:
        altitude_m += float(gradient @ -np.diff(posts_m))
        posts_m = posts_m[::-1]
        limit_mps = limit_mps[::-1]
        gradient = -gradient[::-1]
        curvature = curvature[::-1]
    start_m, end_m = float(posts_m[0]), float(posts_m[-1])
    limits, gradients, curves = (
        steps(posts_m[:-1], each, end_m) for each in (limit_mps, gradient, curvature)
    )
    return Track(name, start_m, end_m, limits, gradients, curves, altitude_m, counts_down)


def turning_back(posts_m: Floats) -> list[int]:
    """Return the indices of the posts that go against the line's direction."""
    legs_m = np.diff(posts_m)
    rises = np.sign(legs_m).sum() or posts_m[-1] - posts_m[0]
    return [int(leg) + 1 for leg in np.flatnonzero(legs_m * (1 if rises >= 0 else -1) < 0)]


def given_limit_mps(path: Path, speed_kmh: float | None) -> float:
    if speed_kmh is None:
        raise InputError(
            f"{path}: has no speed limits; give one with --speed-kmh, or track_speed_kmh in a configuration"
        )
    with faults_of(path):
        return checked_speed_kmh(speed_kmh) * KMH


def refuse_given_limit(path: Path, speed_kmh: float | None) -> None:
    if speed_kmh is not None:
        raise InputError(f"{path}: has its own speed limits; leave out --speed-kmh or track_speed_kmh")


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
    if radius_m == 0 or abs(radius_m) > _STRAIGHT_ABOVE_M:
        return 0.0
    if not abs(radius_m) >= MIN_RADIUS_M:
        raise ValueError(f"a radius should be at least {MIN_RADIUS_M} m, or 0 if straight (got {radius_m:g})")
    return 1 / abs(radius_m)
