"""Ties a map's line to a track's km posts: by the points that name a post, or else by its two ends."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mto_advisor.files.documents import faults_of
from mto_advisor.importers.maps.formats import DrawnLine, read_line
from mto_advisor.language import bilingual
from mto_advisor.railway.geometry import LineGeometry, MapPath
from mto_advisor.railway.track import Floats, Track
from mto_advisor.units import KM

_MARK_WITHIN_M = 500.0
# A map cuts curves short, and real posts stand tens of metres from where they should.
_SLACK_M = 100.0
_DOUBTFUL_SHARE, _WRONG_SHARE = 0.01, 0.05
_HOW_TO_TIE = bilingual(
    "add points named for their posts, such as 'km 12.5', near both ends",
    "acrescente pontos com o nome do marco, como 'km 12,5', perto das duas pontas",
)


def read_geometry(path: Path, track: Track) -> LineGeometry:
    return tied(read_line(path), track, path)


def tied(drawing: DrawnLine, track: Track, path: Path) -> LineGeometry:
    points, notes = drawing.points, list(drawing.notes)
    line = MapPath(points)
    with faults_of(path):
        along_m, position_m = _marked(drawing, line, track, notes)
        if len(along_m) > 1:
            along_m, position_m = _out_to_the_ends(along_m, position_m, line, track, notes)
        else:
            heights_m = np.full(len(points), np.nan) if drawing.above_ground else points[:, 2]
            along_m, position_m = _by_the_ends(along_m, position_m, line, heights_m, track, notes)
    return LineGeometry(line, along_m, position_m, track.posts, tuple(notes))


def _marked(drawing: DrawnLine, line: MapPath, track: Track, notes: list[str]) -> tuple[Floats, Floats]:
    """Return each marked post's place along the path, rising, and its position on the track."""
    marks = list({mark.km: mark for mark in drawing.marks}.values())
    if not marks:
        return np.empty(0), np.empty(0)
    along_m, off_m = line.nearest(np.array([mark.point for mark in marks]))
    near = off_m <= _MARK_WITHIN_M
    if not near.all():
        far = ", ".join(f"km {marks[index].km:g}" for index in np.flatnonzero(~near)[:10])
        notes.append(
            bilingual(
                "points over {off_m:g} m from the line are not taken for its posts: {far}",
                "pontos a mais de {off_m:g} m da linha não valem como marcos: {far}",
                off_m=_MARK_WITHIN_M,
                far=far,
            )
        )
    # Posts beyond an end of the path all fall on that end, where only the nearest belongs.
    order = [index for index in np.lexsort((off_m, along_m)) if near[index]]
    along_m, first = np.unique(along_m[order], return_index=True)
    position_m = np.array([track.posts.position_m(marks[order[index]].km) for index in first])
    steps = np.sign(np.diff(position_m))
    for index in np.flatnonzero(steps != (1 if steps.sum() >= 0 else -1))[:1]:
        before, after = map(track.posts.km, position_m[index : index + 2])
        raise ValueError(f"the point for km {after:g} follows that for km {before:g}, against the others")
    return along_m, position_m


def _out_to_the_ends(
    along_m: Floats, position_m: Floats, line: MapPath, track: Track, notes: list[str]
) -> tuple[Floats, Floats]:
    """Beyond the outer posts, a metre on the map is a metre of track."""
    notes += list(_disagreements(along_m, position_m, track, _WRONG_SHARE))[:5]
    sign, length_m = np.sign(position_m[-1] - position_m[0]), line.along_m[-1]
    ends_m = position_m[0] - sign * along_m[0], position_m[-1] + sign * (length_m - along_m[-1])
    if min(ends_m) > track.start_m + _MARK_WITHIN_M or max(ends_m) < track.end_m - _MARK_WITHIN_M:
        low, high = map(track.posts.km, sorted(ends_m))
        notes.append(
            bilingual(
                "it covers only km {low:.1f} to {high:.1f} of the track",
                "cobre apenas do km {low:.1f} ao {high:.1f} da via",
                low=low,
                high=high,
            )
        )
    return np.r_[0, along_m, length_m], np.r_[ends_m[0], position_m, ends_m[1]]


def _by_the_ends(
    along_m: Floats, position_m: Floats, line: MapPath, heights_m: Floats, track: Track, notes: list[str]
) -> tuple[Floats, Floats]:
    ends_along_m = np.array([0, line.along_m[-1]])
    ends_m = np.array([track.start_m, track.end_m])[:: -1 if track.counts_down else 1]
    for wrong in _disagreements(ends_along_m, ends_m, track, _WRONG_SHARE):
        raise ValueError(f"{wrong}; {_HOW_TO_TIE}")
    notes += _disagreements(ends_along_m, ends_m, track, _DOUBTFUL_SHARE)

    def misfit_m(ends_m: Floats) -> float:
        """How badly this direction suits the one marked post, or else the heights. NaN without either."""
        if len(along_m):
            return float(abs(np.interp(along_m[0], ends_along_m, ends_m) - position_m[0]))
        return float(np.std(heights_m - track.elevation_m(np.interp(line.along_m, ends_along_m, ends_m))))

    if misfit_m(ends_m[::-1]) < misfit_m(ends_m) / 2:
        ends_m = ends_m[::-1]
    first, last = map(track.posts.km, ends_m)
    notes.append(
        bilingual(
            "its first point is taken for km {first:g} and its last for km {last:g}; if not, {how}",
            "o primeiro ponto é tomado como km {first:g} e o último como km {last:g}; se não for, {how}",
            first=first,
            last=last,
            how=_HOW_TO_TIE,
        )
    )
    return ends_along_m, ends_m


def _disagreements(along_m: Floats, position_m: Floats, track: Track, share: float) -> Iterator[str]:
    drawn_m, posted_m = np.diff(along_m), np.abs(np.diff(position_m))
    for index in np.flatnonzero(np.abs(drawn_m - posted_m) > _SLACK_M + share * posted_m):
        start, end = map(track.posts.km, position_m[index : index + 2])
        yield bilingual(
            "from km {start:g} to {end:g} the track is {posted:.2f} km long, but the map {drawn:.2f} km",
            "do km {start:g} ao {end:g} a via tem {posted:.2f} km, mas a linha do mapa tem {drawn:.2f} km",
            start=start,
            end=end,
            posted=posted_m[index] / KM,
            drawn=drawn_m[index] / KM,
        )
