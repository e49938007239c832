"""A line's heights and curves from a map, whose points are too rough to use as they are."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from mto_advisor.errors import InputError
from mto_advisor.files.documents import faults_of
from mto_advisor.files.table_files import about
from mto_advisor.importers import line
from mto_advisor.importers.maps.formats import read_line
from mto_advisor.importers.maps.tying import tied
from mto_advisor.language import bilingual
from mto_advisor.railway import globe
from mto_advisor.railway.track import Floats, Steps, Track

_STEP_M = 50.0
_SPIKE_M = 250.0
_SMOOTHING_M = 1000.0
_CLIFF_M, _CLIFF_GRADIENT = 10.0, 0.1  # more than noise and the steepest line would explain
_CHORD_M = 100.0  # a point that is 1 m out then passes for a curve of 5 km, which costs next to nothing
_STRAIGHT_ABOVE_M = 5000.0
_HOW_TO_ADD = (
    "add elevations to its points with a GIS, or give it together with a table of gradients or elevations, "
    "as in: mto convert profile.csv {name}"
)


def read_track(path: Path, limit_mps: float) -> Track:
    drawn = read_line(path)
    notes = list(drawn.notes)
    along_m = globe.along_m(drawn.points)
    with faults_of(path):
        length_m = line.checked_length_m(round(float(along_m[-1]), 1))
    posts_m = _even_posts_m(0, length_m)
    heights_m = _heights_m(path, drawn.above_ground, posts_m, along_m, drawn.points[:, 2], notes)
    gradient = np.diff(heights_m) / np.diff(posts_m)
    limits, straight = np.full_like(gradient, limit_mps), np.zeros_like(gradient)
    track = line.track_between(path.stem, posts_m, limits, gradient, straight, float(heights_m[0]))
    note = bilingual(
        "km 0 is the first point, heights are smoothed over {over_m:g} m, and curves are left out",
        "o km 0 é o primeiro ponto, as cotas são suavizadas em {over_m:g} m, e as curvas ficam de fora",
        over_m=_SMOOTHING_M,
    )
    return replace(track, notes=(note, *notes))


def completed(track: Track, path: Path, *, heights: bool, curves: bool) -> Track:
    """Take from a map what a track's other files lack."""
    drawn = read_line(path)
    geometry = tied(drawn, track, path)
    notes = list(geometry.notes)
    position_m = geometry.position_m(geometry.path.along_m)
    order = slice(None, None, 1 if position_m[-1] > position_m[0] else -1)
    position_m, points = position_m[order], drawn.points[order]
    posts_m = _even_posts_m(track.start_m, track.end_m)
    if heights:
        heights_m = _heights_m(path, drawn.above_ground, posts_m, position_m, points[:, 2], notes)
        gradient = line.steps(posts_m[:-1], np.diff(heights_m) / np.diff(posts_m), track.end_m)
        track = replace(track, gradient=gradient, altitude_m=float(heights_m[0]))
        notes.append(
            bilingual(
                "the heights are this map's, smoothed over {over_m:g} m",
                "as cotas são as deste mapa, suavizadas em {over_m:g} m",
                over_m=_SMOOTHING_M,
            )
        )
    if curves:
        track = replace(track, curvature_per_m=_curvature_per_m(posts_m, position_m, points))
        notes.append(
            bilingual(
                "the curves are this map's, measured over chords of {chord_m:g} m",
                "as curvas são as deste mapa, medidas em cordas de {chord_m:g} m",
                chord_m=_CHORD_M,
            )
        )
    return replace(track, notes=(*track.notes, *(about(path.name, note) for note in notes)))


def _even_posts_m(start_m: float, end_m: float) -> Floats:
    return np.linspace(start_m, end_m, max(round((end_m - start_m) / _STEP_M), 2) + 1)


def _curvature_per_m(posts_m: Floats, position_m: Floats, points: Floats) -> Steps:
    """The angle between the chords before and after a place, over a chord's length, is 1 / radius."""
    east_m, north_m = (np.append(0, np.cumsum(each)) for each in globe.offsets_m(points[:-1], points[1:]))
    middles_m = (posts_m[:-1] + posts_m[1:]) / 2
    behind, here, ahead = (
        np.interp(middles_m + offset_m, position_m, east_m + 1j * north_m)
        for offset_m in (-_CHORD_M, 0, _CHORD_M)
    )
    curvature = np.abs(np.angle((ahead - here) * np.conj(here - behind))) / _CHORD_M
    curvature[(curvature < 1 / _STRAIGHT_ABOVE_M) | (ahead == here) | (here == behind)] = 0
    return line.steps(posts_m[:-1], curvature.round(6), float(posts_m[-1]))


def _heights_m(
    path: Path, above_ground: bool, posts_m: Floats, along_m: Floats, heights_m: Floats, notes: list[str]
) -> Floats:
    """Return the smoothed height at each post, or raise `InputError` if the map has none to speak of."""
    lacking = np.isnan(heights_m)
    if above_ground or not heights_m[~lacking].any() or lacking.mean() >= 0.5:
        why = "it has no heights" if lacking.any() else "every height is 0, as in a path drawn on the ground"
        why = "its heights are relative to the ground, not to the sea" if above_ground else why
        raise InputError(f"{path}: {why}; {_HOW_TO_ADD.format(name=path.name)}")
    lacking[~lacking] = _lost_heights(along_m[~lacking], heights_m[~lacking])
    if lacking.any():
        notes.append(
            bilingual(
                "points without a height, or with 0 for one, are bridged: {count}",
                "pontos sem cota, ou com 0 no lugar dela, são interpolados: {count}",
                count=int(lacking.sum()),
            )
        )
    smoothed_m = _smoothed(posts_m, along_m[~lacking], heights_m[~lacking])
    with faults_of(path):
        line.checked_gradient_permil(float(np.abs(np.diff(smoothed_m) / np.diff(posts_m)).max()) * 1000)
    return smoothed_m


def _lost_heights(along_m: Floats, heights_m: Floats) -> NDArray[np.bool_]:
    """Editors write 0 where they know no height. Unlike a line at sea level, such a run meets a cliff."""
    zero = heights_m == 0
    edges = zero[:-1] != zero[1:]
    runs = np.append(0, np.cumsum(edges))
    steps_m = np.abs(np.diff(heights_m))
    cliffs = edges & (steps_m > _CLIFF_M + _CLIFF_GRADIENT * np.diff(along_m))
    # Points far apart make no cliff. But a line does not fall to exactly 0 and rise again by chance.
    at = np.flatnonzero(edges)
    cliffs[at[:-1]] |= zero[at[1:]] & (np.minimum(steps_m[at[:-1]], steps_m[at[1:]]) > _CLIFF_M)
    lost: NDArray[np.bool_] = zero & np.isin(runs, [runs[:-1][cliffs], runs[1:][cliffs]])
    return lost


def _smoothed(posts_m: Floats, along_m: Floats, heights_m: Floats) -> Floats:
    """A median takes out the spikes of bridges and cuttings, and a weighted mean the noise.

    Neither changes an even gradient.
    """
    even_m = np.interp(posts_m, along_m, heights_m)
    spike, half = round(_SPIKE_M / _STEP_M / 2), round(_SMOOTHING_M / _STEP_M / 2)
    median_m = np.median(sliding_window_view(_continued(even_m, spike, half), 2 * spike + 1), axis=1)
    weights = np.hanning(2 * half + 1)
    mean_m: Floats = sliding_window_view(_continued(median_m, half, half), len(weights)) @ weights
    return mean_m / float(weights.sum())


def _continued(values: Floats, extra: int, fitted: int) -> Floats:
    """Add values at both ends, along the trend of the `fitted` nearest ones."""

    def beyond(nearest: Floats) -> Floats:
        slope, first = np.polyfit(np.arange(len(nearest)), nearest, 1).tolist()
        return np.linspace(first - extra * slope, first - slope, extra, dtype=np.float64)

    return np.concatenate([beyond(values[:fitted]), values, beyond(values[::-1][:fitted])[::-1]])
