"""The line on the map: where on it a latitude and longitude lie."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mto_advisor.railway import globe
from mto_advisor.railway.km_posts import KmPosts
from mto_advisor.railway.track import Floats

# A fix may be this far out, so a pass of the line that is no further than that behind the nearest fits too.
_FIX_ERROR_M = 50.0
_MOST_PASSES = 4
_FAR_OFF_M = 1000.0


class MapPath:
    """A path through points of longitude and latitude, indexed to find the nearest place on it."""

    def __init__(self, points: Floats) -> None:
        # Most railways report km, and need not load the library.
        import shapely

        self.points = points[:, :2]
        self.along_m = globe.along_m(points)
        self._meridian = float(points[len(points) // 2, 0])
        plane = globe.mercator(self.points, self._meridian)
        self._as_shapes = shapely.points
        self._legs = shapely.STRtree(shapely.linestrings(np.stack((plane[:-1], plane[1:]), axis=1)))

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        """Return, for each point, how far along the path its nearest place is, and how far off it lies."""
        return self._projected(points, self._legs.nearest(self._on_plane(points)))

    def passes(self, point: Floats) -> tuple[Floats, float]:
        """Return how far along the path each pass by a point is, nearest first, and how far off that one is.

        A spiral or a hairpin passes a point more than once.
        """
        along_m, off_m = self.nearest(point[None])
        if off_m[0] > _FAR_OFF_M:
            return along_m, float(off_m[0])
        within_m = off_m[0] + _FIX_ERROR_M
        legs = self._legs.query(self._on_plane(point), "dwithin", globe.mercator_span(within_m, point[1]))
        along_m, off_m = self._projected(point[None], np.sort(legs))
        # Within one pass, places that are this near to the point are no further than that from each other.
        passes = np.split(np.arange(len(legs)), np.flatnonzero(np.diff(along_m) > 2 * within_m) + 1)
        best = sorted((each[off_m[each].argmin()] for each in passes), key=off_m.__getitem__)
        return along_m[best[:_MOST_PASSES]], float(off_m[best[0]])

    def _on_plane(self, points: Floats) -> object:
        return self._as_shapes(globe.mercator(points, self._meridian))

    def _projected(self, points: Floats, leg: NDArray[np.intp]) -> tuple[Floats, Floats]:
        east_m, north_m = globe.offsets_m(self.points[leg], self.points[leg + 1])
        to_east_m, to_north_m = globe.offsets_m(self.points[leg], points)
        length_m = np.maximum(np.hypot(east_m, north_m), 1e-9)
        share = ((to_east_m * east_m + to_north_m * north_m) / length_m**2).clip(0, 1)
        off_m = np.hypot(to_east_m - share * east_m, to_north_m - share * north_m)
        return self.along_m[leg] + share * length_m, off_m


@dataclass(frozen=True, eq=False)
class LineGeometry:
    """A path that is tied to a track. Between two ties, the distance along it is scaled to the track's."""

    path: MapPath
    ties_along_m: Floats  # rising, from one end of the path to the other
    ties_position_m: Floats
    posts: KmPosts
    notes: tuple[str, ...] = ()  # what its reader had to assume

    def locate(self, lat: float, lon: float) -> tuple[list[float], float]:
        """Return the km post of each place on the line that fits, nearest first, and the metres from that."""
        along_m, off_m = self.path.passes(np.array([lon, lat], float))
        return [float(self.posts.km(each)) for each in self.position_m(along_m).tolist()], off_m

    def position_m(self, along_m: Floats) -> Floats:
        return np.interp(along_m, self.ties_along_m, self.ties_position_m)
