"""Makes one line of a map's paths, which may come in any order and be drawn from either end."""

from collections import deque
from typing import NamedTuple

import numpy as np

from mto_advisor.language import bilingual
from mto_advisor.railway import globe
from mto_advisor.railway.geometry import MapPath
from mto_advisor.railway.track import Floats

_JOIN_M = 100.0
_HEADING_OVER_M = 200.0


class _Piece(NamedTuple):
    number: int  # its place in the file, from 1
    points: Floats

    def reversed(self) -> "_Piece":
        return _Piece(self.number, self.points[::-1])


def joined(paths: list[Floats]) -> tuple[Floats, list[str]]:
    """Return the line's points in the file's order, and notes. Raise ValueError if it is not one line."""
    pieces = [_Piece(number, points) for number, points in enumerate(paths, 1) if len(points) > 1]
    # To the nearest 100 m, so that of a double track's two paths the first is taken.
    chain = deque([max(pieces, key=lambda piece: round(globe.along_m(piece.points)[-1], -2))])
    ends = np.array([(piece.points[0], piece.points[-1]) for piece in pieces])
    free = np.array([piece is not chain[0] for piece in pieces])
    for _ in ("onwards", "then back from the start"):
        while (following := _following(chain[-1], pieces, ends, free)) is not None:
            chain.append(following)
        chain = deque(piece.reversed() for piece in reversed(chain))
    if chain[0].number > chain[-1].number:
        chain = deque(piece.reversed() for piece in reversed(chain))
    points = np.concatenate([piece.points for piece in chain])
    beside = [piece for piece, is_free in zip(pieces, free, strict=True) if is_free]
    if not beside:
        return points, []
    _refuse_other_lines(beside, chain, MapPath(points))
    numbers = ", ".join(str(piece.number) for piece in beside[:10]) + ", ..." * (len(beside) > 10)
    return points, [
        bilingual(
            "paths that run beside the line, as a second track does, are left out: {numbers}",
            "traçados que correm ao lado da linha, como uma segunda via, ficam de fora: {numbers}",
            numbers=numbers,
        )
    ]


def _following(last: _Piece, pieces: list[_Piece], ends: Floats, free: np.ndarray) -> _Piece | None:
    """Take the nearest free piece that goes on from the last one. A second track turns back instead."""
    gaps_m = np.where(free[:, None], globe.distances_m(last.points[-1], ends), np.inf).ravel()
    near = np.flatnonzero(gaps_m <= _JOIN_M)
    for index, from_its_end in (divmod(int(each), 2) for each in near[gaps_m[near].argsort(kind="stable")]):
        piece = pieces[index].reversed() if from_its_end else pieces[index]
        if _heading(piece.points) @ _heading(last.points[::-1]) < np.cos(np.radians(30)):
            free[index] = False
            return piece
    return None


def _heading(points: Floats) -> Floats:
    """Return the direction in which a path leaves its first point, as a unit vector."""
    ahead = points[min(int(globe.along_m(points).searchsorted(_HEADING_OVER_M)), len(points) - 1)]
    offset_m = np.array(globe.offsets_m(points[0], ahead))
    return offset_m / max(float(np.hypot(*offset_m)), 1e-9)


def _refuse_other_lines(left_over: list[_Piece], chain: deque[_Piece], line: MapPath) -> None:
    for piece in left_over:
        if (off_m := line.nearest(piece.points)[1]).max() <= _JOIN_M:
            continue
        gaps_m = globe.distances_m(line.points[[0, -1], None], piece.points[[0, -1]]).min(axis=1)
        how = f"starts {gaps_m.min():.0f} m from the end of path {chain[-int(gaps_m.argmin())].number}"
        if off_m.min() <= _JOIN_M:
            how = f"branches off the line, to {off_m.max():.0f} m from it"
        raise ValueError(f"path {piece.number} {how}; keep only the paths of one line")
