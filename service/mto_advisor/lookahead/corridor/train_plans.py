"""One train's plans along a corridor, in one direction."""

from collections.abc import Sequence
from weakref import WeakValueDictionary

from mto_advisor.lookahead.corridor.boundary_speed import BEHIND_M, BEYOND_M, boundary_condition
from mto_advisor.lookahead.corridor.plan_cache import PlanCache
from mto_advisor.lookahead.corridor.planned_section import PlannedSection
from mto_advisor.lookahead.corridor.section_plan import SectionInputs
from mto_advisor.lookahead.physics.train_path import NO_RESTRICTIONS, TrainPath
from mto_advisor.lookahead.solver.mesh import AT_REST, BoundaryCondition
from mto_advisor.railway.track import Floats, Steps


class TrainPlans:
    """Section `i` lies between boundaries `i` and `i + 1`, in either direction.

    A plan is found by what it depends on, so a restriction that changes nothing of that replans nothing.
    """

    def __init__(self, path: TrainPath, boundaries_m: Sequence[float], cache: PlanCache) -> None:
        self.train = path.train
        self._path, self._boundaries_m, self._cache = path, boundaries_m, cache
        # How far below and above a boundary, in km posts, the track bears on the speed there.
        self._below_m, self._above_m = (BEHIND_M, BEYOND_M) if path.sign > 0 else (BEYOND_M, BEHIND_M)
        self._in_use: WeakValueDictionary[tuple[object, ...], PlannedSection] = WeakValueDictionary()
        # The latest for each section and boundary, with the bytes of the limits that it was made for.
        self._latest: dict[int, tuple[bytes, PlannedSection]] = {}
        self._conditions: dict[int, tuple[bytes, BoundaryCondition]] = {}

    def extent_m(self, index: int) -> tuple[float, float]:
        """Return the stretch on which a restriction can bear on a section's plan."""
        margin_m = self.train.length_m + 1
        low_m, high_m = self._boundaries_m[index : index + 2]
        return low_m - self._below_m - margin_m, high_m + self._above_m + margin_m

    def section(self, index: int, restrictions: Floats = NO_RESTRICTIONS) -> PlannedSection:
        """Return a section's plan under these restrictions: a row of from, to and speed for each."""
        near = _touching(restrictions, *self.extent_m(index))
        given, latest = near.tobytes(), self._latest.get(index)
        if latest is None or latest[0] != given:
            latest = self._latest[index] = given, self._find(index, near)
        return latest[1]

    def _find(self, index: int, restrictions: Floats) -> PlannedSection:
        limits = self._limits(self._boundaries_m[index], self._boundaries_m[index + 1], restrictions)
        ends = [self._condition_at(boundary, restrictions) for boundary in (index, index + 1)]
        entry, leaving = ends[:: int(self._path.sign)]
        key = (_as_bytes(limits), entry, leaving)
        if (planned := self._in_use.get(key)) is None:
            inputs = SectionInputs(limits, entry, leaving)
            planned = self._in_use[key] = PlannedSection(self._path, inputs, self._cache)
        return planned

    def _limits(self, low_m: float, high_m: float, restrictions: Floats) -> Steps:
        margin_m = self.train.length_m + 1
        from_at_m, to_at_m = sorted((self._path.sign * low_m, self._path.sign * high_m))
        return self._path.limits(
            from_at_m, to_at_m, _touching(restrictions, low_m - margin_m, high_m + margin_m)
        )

    def _condition_at(self, boundary: int, restrictions: Floats) -> BoundaryCondition:
        if boundary in (0, len(self._boundaries_m) - 1):
            return AT_REST
        first_m, boundary_m, last_m = (self._boundaries_m[index] for index in (0, boundary, -1))
        low_m = max(boundary_m - self._below_m, first_m)
        high_m = min(boundary_m + self._above_m, last_m)
        limits = self._limits(low_m, high_m, restrictions)
        given, known = _as_bytes(limits), self._conditions.get(boundary)
        if known is None or known[0] != given:
            at_rest = (low_m == first_m, high_m == last_m)[:: int(self._path.sign)]
            found = boundary_condition(self._path, limits, self._path.sign * boundary_m, *at_rest)
            known = self._conditions[boundary] = given, found
        return known[1]


def _touching(restrictions: Floats, low_m: float, high_m: float) -> Floats:
    rows: Floats = restrictions[(restrictions[:, 0] <= high_m) & (restrictions[:, 1] >= low_m)]
    return rows


def _as_bytes(limits: Steps) -> bytes:
    return limits.edges_m.tobytes() + limits.values.tobytes()
