"""One kind of train in one direction: its plan for each section, under the restrictions that it obeys."""

from functools import cached_property

import numpy as np

from mto_advisor.advisor.plans.active_restrictions import TrainRestrictions
from mto_advisor.advisor.plans.layout import Layout
from mto_advisor.contract.fields import Direction
from mto_advisor.errors import RunError
from mto_advisor.lookahead.corridor.planned_section import PlannedSection
from mto_advisor.lookahead.corridor.section_plan import LevelCosts
from mto_advisor.lookahead.corridor.train_plans import TrainPlans
from mto_advisor.railway.track import Floats

_MOST_VARIANTS = 128


class Leg:
    """One section of an itinerary. It has no plan if the train's type is not configured."""

    def __init__(self, itinerary: "Itinerary", index: int, plan: PlannedSection | None) -> None:
        corridor, self._layout, self._direction = itinerary.corridor, itinerary.layout, itinerary.direction
        self.index, self.id, self.plan, self.sign = index, corridor.sections[index].id, plan, itinerary.sign
        self.entry_m, self.exit_m = corridor.span_m(index, itinerary.reverse)
        self.length_m = abs(self.exit_m - self.entry_m)
        self.is_last = not corridor.sections_after(index, itinerary.reverse)
        self._blockages = itinerary.restrictions.blockages
        self._passing: dict[float, tuple[LevelCosts, LevelCosts] | None] = {}
        self._saving_pct = corridor.saving_pct.get(itinerary.train_type)

    @cached_property
    def whole(self) -> LevelCosts | None:
        """Entry to exit; None if the type is unknown or the train cannot get through."""
        try:
            return None if self.plan is None else self._with_own_savings(self.plan.whole)
        except RunError:
            return None

    @cached_property
    def table(self) -> Floats:
        """Seconds and litres by level, of a leg that the train gets through."""
        assert self.whole is not None
        return np.array(self.whole[:2])

    @property
    def most_saved(self) -> float:
        """The share of its diesel that the slowest level saves."""
        whole = self.whole
        return 1 - whole.fuel_l[-1] / whole.fuel_l[0] if whole and whole.fuel_l[0] > 0 else 0.0

    def ahead(self, position_m: float, speed_mps: float) -> LevelCosts | None:
        try:
            return (
                None if self.plan is None else self._with_own_savings(self.plan.ahead(position_m, speed_mps))
            )
        except RunError:
            return None

    def passing(self, along_m: float) -> tuple[LevelCosts, LevelCosts] | None:
        """Return the costs from a place for a train that runs through, and for one that starts there."""
        if along_m not in self._passing:
            if len(self._passing) > _MOST_VARIANTS:
                self._passing.clear()
            position_m, found = self._layout.position_m(self._direction, along_m), None
            if self.plan is not None and (from_rest := self.ahead(position_m, 0.0)) is not None:
                # At the limit it may be too fast to hold on a descent.
                found = self.ahead(position_m, self.plan.limit_mps(position_m)) or from_rest, from_rest
            self._passing[along_m] = found
        return self._passing[along_m]

    def share_left(self, position_m: float) -> float:
        share = (self.exit_m - position_m) / (self.exit_m - self.entry_m)
        return 0.0 if share < 0 else 1.0 if share > 1 else share

    def time_left(self, along_m: float) -> float:
        """Return the share of the running time that lies beyond a place."""
        return float(np.interp(along_m, *self._time_left))

    @cached_property
    def closures(self) -> list[tuple[float, float, float, float]]:
        """Those that reach into the section: their near and far ends along, their start and their end."""
        low_m, high_m = sorted((self.entry_m, self.exit_m))
        found = []
        for each in self._blockages:
            if each.from_m <= high_m and each.to_m >= low_m:
                near_m, far_m = sorted(
                    self._layout.along_m(self._direction, m) for m in (each.from_m, each.to_m)
                )
                found.append((near_m, far_m, each.starts_s or 0.0, each.over_s))
        return found

    @cached_property
    def stretch_ends(self) -> Floats:
        """`Layout.stretch_ends`, with the share of the running time that is left at each."""
        ends = self._layout.stretch_ends(self._direction, self.index)
        return np.column_stack((ends, np.interp(ends[:, 0], *self._time_left)))

    @cached_property
    def restart_s(self) -> float:
        """The time that a start from rest usually loses here."""
        entry_m = self._layout.along_m(self._direction, self.entry_m)
        found = (self.passing(entry_m + n * self.length_m / 4) for n in (1, 2, 3))
        return sorted(costs[1].time_s[0] - costs[0].time_s[0] if costs else 0.0 for costs in found)[1]

    @cached_property
    def _time_left(self) -> tuple[Floats, Floats]:
        places_m, times_s = np.array((self.entry_m, self.exit_m)), np.array((0.0, 1.0))
        if self.plan is not None and self.whole is not None:
            places_m, times_s = self.plan.passing_times()
        return self.sign * places_m + self._layout.origin_m[self._direction], 1 - times_s / times_s[-1]

    def _with_own_savings(self, costs: LevelCosts) -> LevelCosts:
        if self._saving_pct is None:
            return costs
        fastest_l = costs.fuel_l[0] / (100 - self._saving_pct[0])
        return costs._replace(fuel_l=[fastest_l * (100 - pct) for pct in self._saving_pct])


class Itinerary:
    def __init__(
        self,
        layout: Layout,
        train_type: str,
        direction: Direction,
        plans: TrainPlans | None,
        restrictions: TrainRestrictions,
    ) -> None:
        self.layout = layout
        self.corridor = layout.corridor
        self.plans = plans
        self.restrictions = restrictions
        self.train_type, self.direction = train_type, direction
        self.reverse = self.corridor.reverse(direction)
        self.sign = -1 if self.reverse else 1
        self._legs: dict[int, Leg] = {}
        self._variants: dict[tuple[int, bytes], Leg] = {}

    def leg(self, index: int) -> Leg:
        """Return a leg under the restrictions that are in force now."""
        if index not in self._legs:
            self._legs[index] = self._new_leg(index, self.restrictions.in_force)
        return self._legs[index]

    def leg_as_met(self, leg: Leg, position_m: float, start_s: float, exit_s: float, now_s: float) -> Leg:
        """Return a leg under each restriction that is in force when a train with these times gets there."""
        restrictions = self.restrictions
        if exit_s < restrictions.next_change_s or self.plans is None or leg.plan is None:
            return leg
        low_m, high_m = self.plans.extent_m(leg.index)
        from_m, to_m, _ = restrictions.timed.T
        near = (from_m <= high_m) & (to_m >= low_m)
        # The times between the train and the exit are shared out as the speed limits would share them.
        here_s, last_s = leg.plan.time_at_limits_s(np.array([position_m, leg.exit_m]))
        scale = (exit_s - start_s) / max(last_s - here_s, 1.0)
        met_s = start_s + (leg.plan.time_at_limits_s(restrictions.timed[:, :2]) - here_s) * scale
        reached_s, cleared_s = (np.maximum(times_s, now_s) for times_s in np.sort(met_s, axis=1).T)
        applies = near & (restrictions.starts_s <= cleared_s) & (restrictions.ends_s > reached_s)
        if (applies == (near & (restrictions.starts_s <= now_s))).all():
            return self.leg(leg.index)
        key = leg.index, applies.tobytes()
        if key not in self._variants:
            if len(self._variants) >= _MOST_VARIANTS:
                del self._variants[next(iter(self._variants))]
            table = np.concatenate((restrictions.lasting, restrictions.timed[applies]))
            self._variants[key] = self._new_leg(leg.index, table)
        return self._variants[key]

    def time_at_limits_s(self, from_m: float, to_m: float) -> float:
        """Return the time between two places for a train that could keep to every limit."""
        corridor, ends_m, within_s = self.corridor, sorted((from_m, to_m)), 0.0
        for index in range(corridor.section_at(ends_m[0], False), corridor.section_at(ends_m[1], False) + 1):
            if (plan := self.leg(index).plan) is not None:
                first_s, last_s = plan.time_at_limits_s(np.array(ends_m)).tolist()
                within_s += abs(last_s - first_s)
        limit_mps = max(corridor.track.limit_mps.at(np.array(ends_m)).tolist())
        return max(within_s, float((ends_m[1] - ends_m[0]) / limit_mps / 2))

    def _new_leg(self, index: int, restrictions: Floats) -> Leg:
        plan = None if self.plans is None else self.plans.section(index, restrictions)
        return Leg(self, index, plan)
