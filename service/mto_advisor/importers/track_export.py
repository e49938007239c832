"""A track as our CSV."""

from itertools import pairwise

import numpy as np

from mto_advisor.files.writing import csv_text
from mto_advisor.railway.track import Track
from mto_advisor.units import KMH

_HEADINGS = ("km", "elevation_m", "gradient_permil", "speed_kmh", "radius_m")


def track_csv(track: Track) -> str:
    """Write a row wherever anything changes, in the order of the track's own file."""
    edges_m = [each.edges_m for each in (track.limit_mps, track.gradient, track.curvature_per_m)]
    posts_m = np.concatenate([*edges_m, [track.start_m, track.end_m], track.posts.equations_m]).clip(
        track.start_m, track.end_m
    )
    posts_m = np.unique(posts_m.round(3))[:: -1 if track.counts_down else 1]
    middles_m = (posts_m[:-1] + posts_m[1:]) / 2
    # The last row only ends the line. It repeats the row above, so that no column has a gap.
    middles_m = np.append(middles_m, middles_m[-1])
    rows = zip(
        (_post(track, position_m) for position_m in posts_m.tolist()),
        track.elevation_m(posts_m).round(4).tolist(),
        (track.gradient.at(middles_m) * (-1000 if track.counts_down else 1000)).round(4).tolist(),
        (track.limit_mps.at(middles_m) / KMH).round(4).tolist(),
        (round(1 / curvature, 2) if curvature else None for curvature in track.curvature_per_m.at(middles_m)),
        strict=True,
    )
    return csv_text(_HEADINGS, rows)


def _post(track: Track, position_m: float) -> float | str:
    for before, after in pairwise(track.posts.ranges):
        if abs(after.from_m - position_m) < 0.001:
            sides_km = (before.to_km, after.from_km)[:: -1 if track.counts_down else 1]
            return " = ".join(f"{km:.10g}" for km in sides_km)
    return round(track.posts.km(position_m), 6)
