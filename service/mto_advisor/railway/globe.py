"""Distances and directions on the WGS 84 ellipsoid. A point is a row that begins with longitude, latitude."""

import numpy as np

from mto_advisor.railway.track import Floats

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669438
_POLAR_DEGREES = 89.0  # Mercator's plane has no poles


def offsets_m(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Return how far east and north each end lies, by the two radii of curvature at the leg's middle."""
    latitude = np.radians((starts[..., 1] + ends[..., 1]) / 2)
    east = np.radians((ends[..., 0] - starts[..., 0] + 180) % 360 - 180)
    north = np.radians(ends[..., 1] - starts[..., 1])
    squeeze = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    across_m = _EQUATOR_RADIUS_M / np.sqrt(squeeze)
    meridian_m = across_m * (1 - _ECCENTRICITY_SQUARED) / squeeze
    return east * across_m * np.cos(latitude), north * meridian_m


def distances_m(starts: Floats, ends: Floats) -> Floats:
    return np.asarray(np.hypot(*offsets_m(starts, ends)))


def along_m(points: Floats) -> Floats:
    """Return each point's distance from the first, along the path through them."""
    return np.append(0.0, np.cumsum(distances_m(points[:-1], points[1:])))


def mercator(points: Floats, meridian: float) -> Floats:
    """Put points on a plane that keeps angles, so that what is nearest there is nearest on the ground."""
    east = np.radians((points[..., 0] - meridian + 180) % 360 - 180)
    north = np.arctanh(np.sin(np.radians(points[..., 1].clip(-_POLAR_DEGREES, _POLAR_DEGREES))))
    return np.stack((east, north), axis=-1)


def mercator_span(distance_m: float, latitude: float) -> float:
    """Return how long a short distance at that latitude is on Mercator's plane."""
    return float(distance_m / _EQUATOR_RADIUS_M / np.cos(np.radians(min(abs(latitude), _POLAR_DEGREES))))
