"""The plans of one corridor: made when first asked for, and kept until a restriction changes them.

Every result depends only on the track, the train and the restrictions in force, never on what was
planned or forgotten before. One thread at a time may use a planner and its routes.
"""

import os
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from mto_advisor.errors import RunError
from mto_advisor.lookahead.course import AT_REST, Passage
from mto_advisor.lookahead.profile import Profile
from mto_advisor.lookahead.restrictions import Restrictions
from mto_advisor.lookahead.section import Options, SectionPlan, handover
from mto_advisor.lookahead.way import Way
from mto_advisor.railway.track import SpeedLimit, Steps, Track
from mto_advisor.railway.train import Train

__all__ = ["Options", "Planner", "Route"]

# How much line before and after a boundary decides the speed at which it is passed.
_BEHIND_M = 20_000.0
_BEYOND_M = 10_000.0
# Beyond this many bytes, the plans used longest ago keep their totals only. The allowance for each route
# is room for the sections that its trains are in, so that a busy corridor does not replan at every position.
_SHARED_BYTES = 192 * 2**20
_PLANS_FOR_EACH_ROUTE = 1
_MOST_THREADS = 8


class _Inputs(NamedTuple):
    """All that a section's plan depends on, besides the way."""

    limits: Steps
    entry: Passage
    leaving: Passage

    def same_as(self, other: "_Inputs") -> bool:
        return self[1:] == other[1:] and _same_limits(self.limits, other.limits)


@dataclass(eq=False, slots=True)
class _Planned:
    inputs: _Inputs
    outcome: Options | str  # the totals from entry to exit, or why there are none
    plan: SectionPlan | None


def _same_limits(first: Steps, second: Steps) -> bool:
    return (first.edges_m.tobytes(), first.values.tobytes()) == (
        second.edges_m.tobytes(),
        second.values.tobytes(),
    )


class Planner:
    """Trains are at rest at the first and last boundary, and run through the others."""

    def __init__(self, track: Track, boundaries_m: Sequence[float]) -> None:
        self.boundaries_m = [float(boundary_m) for boundary_m in boundaries_m]
        self.restrictions = Restrictions(self.boundaries_m)
        self.plans_made = 0
        self.recent: OrderedDict[_Planned, int] = OrderedDict()  # those that hold a plan, with its bytes
        self._track = track
        self._routes: dict[tuple[Train, bool], Route] = {}
        self._held_bytes = 0

    def route(self, train: Train, reverse: bool) -> "Route":
        """Return the plans of a train, towards falling km if `reverse`. Equal trains share them."""
        if (route := self._routes.get((train, reverse))) is None:
            route = self._routes[train, reverse] = Route(self, Way(self._track, train, reverse))
        return route

    def restrict(self, limits: Iterable[SpeedLimit]) -> None:
        """Replace the restrictions in force. Their speeds are above zero."""
        changed = self.restrictions.replace(limits)
        for route in self._routes.values():
            route.doubt(changed)

    def prepare(self, wanted: Iterable[tuple["Route", int]]) -> None:
        """Plan these sections of these routes now, side by side."""
        missing = [
            (route, section) for route, section in dict.fromkeys(wanted) if not route.is_planned(section)
        ]
        threads = min(len(missing), os.cpu_count() or 1, _MOST_THREADS)
        if threads < 2:
            for route, section in missing:
                route.keep(section, route.make(section))
            return
        with ThreadPoolExecutor(threads, "plan") as pool:
            # A few at a time, so that finished plans do not pile up beyond the memory allowed.
            for first in range(0, len(missing), 4 * threads):
                batch = missing[first : first + 4 * threads]
                for (route, section), planned in zip(
                    batch, list(pool.map(Route.make, *zip(*batch, strict=True))), strict=True
                ):
                    route.keep(section, planned)

    def keep_only(self, routes: Iterable["Route"]) -> None:
        """Forget every other route, which must not be used again."""
        kept = set(routes)
        for key, route in list(self._routes.items()):
            if route not in kept:
                del self._routes[key]
                route.forget()

    def hold(self, planned: _Planned) -> None:
        """Count a new plan's memory, and make room for it."""
        self.plans_made += 1
        if planned.plan is not None:
            self.recent[planned] = planned.plan.size_bytes
            self._held_bytes += planned.plan.size_bytes
        while self._held_bytes > _SHARED_BYTES and len(self.recent) > 1 + _PLANS_FOR_EACH_ROUTE * len(
            self._routes
        ):
            self.release(next(iter(self.recent)))

    def release(self, planned: _Planned) -> None:
        self._held_bytes -= self.recent.pop(planned, 0)
        planned.plan = None


class Route:
    """One train's plans in one direction. Section `i` lies between boundaries `i` and `i + 1` either way.

    `whole`, `ahead` and `profile` raise `RunError` if the train stalls or cannot brake in the section.
    """

    def __init__(self, planner: Planner, way: Way) -> None:
        self._planner, self._way = planner, way
        self._planned: dict[int, _Planned] = {}
        self._doubted: dict[int, _Planned] = {}  # a restriction nearby has changed since
        self._handovers: dict[int, tuple[Steps, Passage]] = {}
        self._doubted_handovers: set[int] = set()
        self._limit_lists: dict[int, tuple[list[float], list[float]]] = {}

    def whole(self, section: int) -> Options:
        """Return the options from entry to exit: the same object until the section is replanned."""
        outcome = self._current(section).outcome
        if isinstance(outcome, str):
            raise RunError(outcome)
        return outcome

    def ahead(self, section: int, position_m: float, speed_mps: float) -> Options:
        """Return the options from a position, taken to be inside the section, to the exit."""
        return self._plan(section).ahead(position_m, speed_mps)

    def profile(self, section: int, position_m: float, speed_mps: float, mto: float) -> Profile:
        """Return the run behind one of `ahead`'s options. Its fuel leaves out the charge at the exit."""
        return self._plan(section).profile(position_m, speed_mps, mto)

    def limit_mps(self, position_m: float) -> float:
        """Return the limit for the head at a position, with the tail and the train's top speed counted."""
        sections = self._planner.restrictions.sections(position_m, position_m)
        section = sections[-1] if self._way.sign > 0 else sections[0]
        if section not in self._limit_lists:
            limits = self._limits(*self._planner.boundaries_m[section : section + 2])
            self._limit_lists[section] = limits.edges_m[1:-1].tolist(), limits.values.tolist()
        edges_m, speeds_mps = self._limit_lists[section]
        return speeds_mps[bisect_right(edges_m, self._way.sign * position_m)]

    def _current(self, section: int) -> _Planned:
        return self._planned.get(section) or self.keep(section, self.make(section))

    def _plan(self, section: int) -> SectionPlan:
        planned = self._current(section)
        if planned.plan is None:
            if isinstance(planned.outcome, str):
                raise RunError(planned.outcome)
            plan = planned.plan = SectionPlan(self._way, *planned.inputs)
            self._planner.hold(planned)
            return plan
        self._planner.recent.move_to_end(planned)
        return planned.plan

    def is_planned(self, section: int) -> bool:
        return section in self._planned

    def make(self, section: int) -> _Planned:
        """Plan a section, unless its last plan still holds. Several threads may do this at once."""
        low, high = self._handover(section), self._handover(section + 1)
        limits = self._limits(*self._planner.boundaries_m[section : section + 2])
        inputs = _Inputs(limits, low, high) if self._way.sign > 0 else _Inputs(limits, high, low)
        if (last := self._doubted.get(section)) and last.inputs.same_as(inputs):
            return last
        try:
            plan = SectionPlan(self._way, *inputs)
        except RunError as error:
            return _Planned(inputs, str(error), None)
        return _Planned(inputs, plan.whole, plan)

    def keep(self, section: int, planned: _Planned) -> _Planned:
        last = self._doubted.pop(section, None)
        if planned is not last:
            if last is not None:
                self._planner.release(last)
            self._planner.hold(planned)
        self._planned[section] = planned
        return planned

    def doubt(self, changed: Iterable[SpeedLimit]) -> None:
        """Mark what these limits may have changed. Whether they did is checked when it is next needed."""
        boundaries_m, train = self._planner.boundaries_m, self._way.train
        below_m, above_m = self._reach_m()
        sections: set[int] = set()
        for from_m, to_m, speed_mps in (
            changed if self._handovers or self._doubted or self._planned or self._limit_lists else ()
        ):
            if speed_mps < train.max_speed_mps:
                low_m, high_m = from_m - train.length_m - 1, to_m + train.length_m + 1
                near = range(
                    bisect_right(boundaries_m, low_m - above_m), bisect_right(boundaries_m, high_m + below_m)
                )
                self._doubted_handovers.update(near)
                sections.update(range(near.start - 1, near.stop))
        for section in sections:
            self._limit_lists.pop(section, None)
            if section in self._planned:
                self._doubted[section] = self._planned.pop(section)

    def forget(self) -> None:
        for planned in (*self._planned.values(), *self._doubted.values()):
            self._planner.release(planned)

    def _reach_m(self) -> tuple[float, float]:
        """Return how far below and above a boundary, in km posts, the line bears on it."""
        return (_BEHIND_M, _BEYOND_M) if self._way.sign > 0 else (_BEYOND_M, _BEHIND_M)

    def _limits(self, low_m: float, high_m: float) -> Steps:
        margin_m = self._way.train.length_m + 1
        rows = self._planner.restrictions.touching(low_m - margin_m, high_m + margin_m)
        return self._way.limits(*sorted((self._way.sign * low_m, self._way.sign * high_m)), rows)

    def _handover(self, boundary: int) -> Passage:
        boundaries_m = self._planner.boundaries_m
        if boundary in (0, len(boundaries_m) - 1):
            return AT_REST
        known = self._handovers.get(boundary)
        if known is None or boundary in self._doubted_handovers:
            below_m, above_m = self._reach_m()
            low_m = max(boundaries_m[boundary] - below_m, boundaries_m[0])
            high_m = min(boundaries_m[boundary] + above_m, boundaries_m[-1])
            limits = self._limits(low_m, high_m)
            if known is None or not _same_limits(known[0], limits):
                at_rest = (low_m == boundaries_m[0], high_m == boundaries_m[-1])[:: int(self._way.sign)]
                known = limits, handover(self._way, limits, self._way.sign * boundaries_m[boundary], *at_rest)
                self._handovers[boundary] = known
            self._doubted_handovers.discard(boundary)
        return known[1]
