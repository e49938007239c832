"""One section, for one train under one set of restrictions. It is solved when it is first used."""

import math
from bisect import bisect_right
from functools import cached_property

import numpy as np

from mto_advisor.errors import RunError
from mto_advisor.lookahead.corridor.plan_cache import PlanCache
from mto_advisor.lookahead.corridor.section_plan import (
    LevelCosts,
    SectionInputs,
    SectionPlan,
    passable_end,
)
from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.railway.track import Floats


class PlannedSection:
    """`whole`, `ahead` and `profile` raise `RunError` if the train stalls or cannot brake before the exit."""

    def __init__(self, path: TrainPath, inputs: SectionInputs, cache: PlanCache) -> None:
        self._path, self._inputs, self._cache = path, inputs, cache
        self._slot = cache.slot_for(self)
        self._outcome: LevelCosts | str | None = None  # the totals from entry to exit, or why there are none

    @property
    def whole(self) -> LevelCosts:
        """The costs from entry to exit."""
        if self._outcome is None:
            self.keep(self.solve())
        if not isinstance(self._outcome, LevelCosts):
            raise RunError(self._outcome)
        return self._outcome

    def ahead(self, position_m: float, speed_mps: float) -> LevelCosts:
        """Return the costs from a position, taken to be inside the section, to the exit."""
        return self._plan(position_m).ahead(position_m, speed_mps)

    def profile(self, position_m: float, speed_mps: float, mto: float) -> SpeedProfile:
        """Return the run behind one of `ahead`'s costs. Its fuel leaves out the charge at the exit."""
        return self._plan(position_m).profile(position_m, speed_mps, mto)

    def passing_times(self) -> tuple[Floats, Floats]:
        """Return places from the entry to the exit, and when the fastest level passes each."""
        return self._plan(self._path.sign * self._inputs.limits.edges_m[0]).passing_times()

    def limit_mps(self, position_m: float) -> float:
        """Return the limit for the head at a position, with the tail and the train's top speed counted."""
        edges_m, speeds_mps = self._limit_lists
        return speeds_mps[bisect_right(edges_m, self._path.sign * position_m)]

    def time_at_limits_s(self, positions_m: Floats | float) -> Floats:
        """Return the time from the entry for a train that could keep to every limit. It needs no plan."""
        return np.asarray(np.interp(self._path.sign * positions_m, *self._times_at_limits))

    # The next three are for the planner, which solves several sections at once.

    @property
    def is_solved(self) -> bool:
        return self._outcome is not None

    def solve(self) -> SectionPlan | str:
        try:
            return SectionPlan(self._path, self._inputs)
        except RunError as error:
            return str(error)

    def keep(self, solved: SectionPlan | str) -> None:
        self._cache.plans_made += 1
        if isinstance(solved, SectionPlan):
            self._cache.put(self._slot, solved)
        if self._outcome is None:
            self._outcome = solved.whole if isinstance(solved, SectionPlan) else solved

    def _plan(self, position_m: float) -> SectionPlan:
        plan = self._cache.get(self._slot)
        if plan is None and not isinstance(self._outcome, str):
            self.keep(self.solve())
            plan = self._cache.get(self._slot)
        if plan is None:
            # A climb or descent that is behind the train is no reason to give it no plan.
            start_m, plan = self._passable_end
            if plan is None or self._path.sign * position_m < start_m:
                raise RunError(self._outcome)
        return plan

    @cached_property
    def _passable_end(self) -> tuple[float, SectionPlan | None]:
        end = passable_end(self._path, self._inputs)
        if end is None:
            return math.inf, None
        return float(end.limits.edges_m[0]), SectionPlan(self._path, end)

    @cached_property
    def _times_at_limits(self) -> tuple[Floats, Floats]:
        limits = self._inputs.limits
        return limits.edges_m, np.append(0.0, np.cumsum(np.diff(limits.edges_m) / limits.values))

    @cached_property
    def _limit_lists(self) -> tuple[list[float], list[float]]:
        limits = self._inputs.limits
        return limits.edges_m[1:-1].tolist(), limits.values.tolist()
