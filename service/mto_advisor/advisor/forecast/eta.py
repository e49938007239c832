"""One train's forecast: its time and fuel at every level, and its ETAs once the levels are chosen.

An ETA is the plan, scaled by the train's pace, plus the standing that past trains had on the same stretch.
"""

import math
from collections.abc import Sequence

from mto_advisor.advisor.forecast.blockages import leave_past_blockages
from mto_advisor.advisor.forecast.calibration import Eta, range_factors
from mto_advisor.advisor.forecast.conditions import CorridorConditions
from mto_advisor.advisor.forecast.itinerary import Itinerary, Leg
from mto_advisor.advisor.forecast.learnt_delay import SAME_YARD_M
from mto_advisor.advisor.forecast.remaining import RemainingTotals
from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.state.records import EtaTarget, OwnPace, Trip
from mto_advisor.advisor.tracking.fixes import Stop
from mto_advisor.advisor.tracking.stop_detection import is_standing
from mto_advisor.contract.advice import Flag
from mto_advisor.contract.levels import level_index
from mto_advisor.errors import RunError
from mto_advisor.lookahead.corridor.section_plan import LevelCosts
from mto_advisor.units import KMH, MINUTE

# A train's own pace is always weighed with this much running at the usual pace.
_USUAL_PACE_WEIGHT_S = 30 * MINUTE
_PACES = 0.7, 3.0
_PACE_CARRIES = 0.7  # this much of its difference from the usual is expected in later sections

# An ETA's range before any arrival has been scored. Shares are of the running time.
_EARLY_SHARE, _LATE_SHARE, _LEAST_RANGE_S = 0.06, 0.08, 10.0
# For what no run has shown yet. The next run lies beyond n earlier ones once in n + 1 times.
_UNFORESEEN_EARLY_SHARE, _UNFORESEEN_SHARE = 0.1, 0.5
_STANDS_ON_S = 10 * MINUTE  # a standing train may stand on for this long, or for as long again
_PACE_SPREAD = 0.03  # one standard deviation of the running time to the destination


class Etas(Frozen, frozen=True):
    """None is what cannot be known, and `flag` says why."""

    exit: Eta | None = None
    destination: Eta | None = None
    delay_s: float | None = None  # what pace and standing add to the plan, up to the exit
    blocked: bool = False  # by a blockage in this section
    flag: Flag | None = None


class Start(Frozen, frozen=True):
    """Where and when a forecast begins."""

    time_s: float
    position_m: float
    speed_mps: float | None  # None for a train that enters the section as planned
    train_id: str = ""
    pace: OwnPace = OwnPace()
    stop: Stop | None = None  # if it stands
    past_m: float | None = None  # it has just had its stop, so the stands up to here are behind it
    mto: float | None = None  # what it was last advised


def start_of(trip: Trip, conditions: CorridorConditions) -> Start:
    tracking, policy = trip.tracking, conditions.corridor.policy
    good, stop = tracking.good, tracking.stop
    time_s, position_m, speed_mps = good.time_s, good.position_m, good.speed_mps
    if stop is not None and abs(position_m - stop.position_m) > SAME_YARD_M:
        stop = None
    # Many devices are silent at rest, so a slow train that falls silent is taken to be standing still.
    rests = trip.stale and tracking.doubt is None and speed_mps < policy.manual_driving_kmh * KMH
    rests = rests and (tracking.speed_reported or tracking.moved)
    standing = None
    if rests or is_standing(tracking, policy):
        silent_s = max(conditions.state.now_s - time_s, 0.0) if rests else 0.0
        standing = stop = Stop(position_m, (stop.standing_s if stop else 0.0) + silent_s)
        time_s += silent_s
    sign = -1 if conditions.corridor.reverse(tracking.direction) else 1
    past_m = None if stop is None else stop.position_m + sign * SAME_YARD_M
    mto = trip.last_advice.mto if trip.last_advice else None
    return Start(
        time_s, position_m, speed_mps, trip.id, trip.pace, standing if tracking.moved else None, past_m, mto
    )


class TrainForecast:
    """`costs` is None if the train has no plan to the exit, and `totals` if it has none beyond."""

    def __init__(
        self, conditions: CorridorConditions, itinerary: Itinerary, index: int, start: Start, now_s: float
    ) -> None:
        self.conditions, self.itinerary, self.start = conditions, itinerary, start
        train_type, direction = itinerary.train_type, itinerary.direction
        self.leg = leg = itinerary.leg(index)
        self.applied_mto = conditions.applied.of_row(leg.id, train_type, direction)
        self.delay = delay = conditions.statistics[index].delay(direction)
        usual = conditions.usual_pace(index, train_type, direction)
        driving_s, planned_s = start.pace.driving_s, start.pace.planned_s
        own = (driving_s + _USUAL_PACE_WEIGHT_S * usual) / max(planned_s + _USUAL_PACE_WEIGHT_S, 1.0)
        self.pace = min(max(own, _PACES[0]), _PACES[1])
        self._later_pace = _PACE_CARRIES * (self.pace - usual)  # added to each later section's usual one
        if start.speed_mps is None:
            self._standing = delay.standing
        else:
            self._standing = delay.standing_after(start.position_m if start.past_m is None else start.past_m)
        self._rest_s = 0.0 if start.stop is None else delay.rest_of(start.stop)
        # The time that is no part of the plan. A yard may reach beyond the corridor's first km post.
        self._extra_s = self._rest_s + self._standing.usual_s
        if leg.plan is not None and (outside_m := leg.sign * (leg.entry_m - start.position_m)) > 0:
            self._extra_s += outside_m / max(leg.plan.limit_mps(leg.entry_m), start.speed_mps or 0.0)
        self.costs = self._costs(leg)
        later = itinerary.legs_after(index)
        if self.costs is not None and itinerary.restrictions.next_change_s < math.inf:
            later = self._meet_timed_restrictions(later, now_s)
        self.totals = None if self.costs is None else conditions.totals(itinerary, later)

    def etas(self, mto: float, later_levels: Sequence[int]) -> Etas:
        """Return the ETAs under this advice. Where a level has been keyed in, they go by that instead."""
        if self.costs is None:
            return Etas(flag="unknown_train_type" if self.leg.plan is None else "stalls")
        level = level_index(mto if self.applied_mto is None else self.applied_mto)
        running_s = self.pace * self.costs.time_s[level]
        exit_s = free_s = self.start.time_s + running_s + self._extra_s
        if blockages := self.itinerary.restrictions.blockages:
            try:
                exit_s = leave_past_blockages(
                    blockages, self.leg, level, self.pace, self.start.position_m, self.start.time_s, free_s
                )
            except RunError:
                return Etas(flag="stalls")
        if exit_s == math.inf:
            return Etas(blocked=True, flag="line_blocked")
        standing, runs = self._standing, len(self.delay.runs)
        stands_on_s = 0.0 if self.start.stop is None else max(_STANDS_ON_S, self.start.stop.standing_s)
        less_s2, more_s2 = standing.less_s**2 + self._rest_s**2, standing.more_s**2 + stands_on_s**2
        at_exit = self._ranged("section_exit", exit_s, running_s, less_s2, more_s2, runs)
        delay_s, blocked = free_s - self.start.time_s - self.costs.time_s[level], exit_s > free_s
        if self.leg.is_last:
            return Etas(at_exit, at_exit, delay_s, blocked)
        totals = self.totals
        arrival_s = None if totals is None else self._arrival_s(totals, exit_s, later_levels)
        if totals is None or arrival_s is None or arrival_s == math.inf:
            return Etas(at_exit, None, delay_s, blocked, "stalls" if arrival_s is None else "line_blocked")
        spreads = running_s + totals.planned_s, less_s2 + totals.less_s2, more_s2 + totals.more_s2
        at_destination = self._ranged("destination", arrival_s, *spreads, min(runs, totals.runs))
        return Etas(at_exit, at_destination, delay_s, blocked)

    def arrival(self) -> tuple[float, float, float] | None:
        """Return the arrival at MTO 0.5, that at the levels keyed in, and their standard deviation."""
        costs, totals = self.costs, self.totals
        if costs is None or totals is None:
            return None
        applied_s = costs.time_s[level_index(self.applied_mto or 0)] - costs.time_s[0]
        applied_s = self.pace * applied_s + totals.applied_s
        if self.itinerary.restrictions.blockages:
            if (destination := self.etas(0, [0] * len(totals.legs)).destination) is None:
                return None
            fastest_s = destination.time_s - applied_s
        else:
            fastest_s = self.start.time_s + self.pace * costs.time_s[0] + self._extra_s
            fastest_s += totals.fastest_s + self._later_pace * totals.planned_s
        unforeseen = _UNFORESEEN_SHARE / 8 / (1 + min(len(self.delay.runs), totals.runs))
        spread_s2 = ((_PACE_SPREAD + unforeseen) * (costs.time_s[0] + totals.planned_s)) ** 2
        spread_s2 += self._standing.spread_s**2 + self._rest_s**2 + totals.spread_s2
        return fastest_s, fastest_s + applied_s, math.sqrt(spread_s2)

    def _costs(self, leg: Leg) -> LevelCosts | None:
        start = self.start
        if start.speed_mps is None:
            return leg.whole
        return self.conditions.costs_ahead(start.train_id, leg, start.position_m, start.speed_mps)

    def _meet_timed_restrictions(self, later: tuple[Leg, ...], now_s: float) -> tuple[Leg, ...]:
        """Plan each leg under what will be in force when the train gets there. Return the later legs."""
        itinerary, start = self.itinerary, self.start
        level = level_index(self.applied_mto or start.mto or 0)
        exit_s = start.time_s
        for _ in range(2):  # one that starts makes the train later at the next
            if self.costs is None:
                return later
            exit_s = (
                start.time_s + self.pace * self.costs.time_s[level] + self._standing.usual_s + self._rest_s
            )
            met = itinerary.leg_as_met(self.leg, start.position_m, start.time_s + self._rest_s, exit_s, now_s)
            if met is self.leg:
                break
            self.leg, self.costs = met, self._costs(met)
        totals = self.conditions.totals(itinerary, later)
        if totals is None or exit_s + 2 * totals.fastest_s < itinerary.restrictions.next_change_s:
            return later
        legs = []
        for each in totals.legs:
            index, entry_s = level if each.applied is None else each.applied, exit_s
            exit_s = entry_s + each.pace * each.time_s[index] + each.standing_s
            legs.append(itinerary.leg_as_met(each.leg, each.leg.entry_m, entry_s, exit_s, now_s))
            if (whole := legs[-1].whole) is not None:
                exit_s += each.pace * (whole.time_s[index] - each.time_s[index])
        return tuple(legs)

    def _arrival_s(self, totals: RemainingTotals, time_s: float, levels: Sequence[int]) -> float | None:
        """Return None if it stalls on the way, and infinity behind a blockage that has no end."""
        blockages = self.itinerary.restrictions.blockages
        for each, advised in zip(totals.legs, levels, strict=True):
            level, pace = advised if each.applied is None else each.applied, each.pace + self._later_pace
            entry_s, time_s = time_s, time_s + pace * each.time_s[level] + each.standing_s
            if blockages:
                try:
                    time_s = leave_past_blockages(
                        blockages, each.leg, level, pace, each.leg.entry_m, entry_s, time_s
                    )
                except RunError:
                    return None
                if time_s == math.inf:
                    break
        return time_s

    def _ranged(
        self, target: EtaTarget, time_s: float, running_s: float, less_s2: float, more_s2: float, runs: int
    ) -> Eta:
        early, late = range_factors(self.conditions.state.calibration.value, target, self.itinerary.direction)
        early_share = _EARLY_SHARE + _UNFORESEEN_EARLY_SHARE / (1 + runs)
        late_share = _LATE_SHARE + _UNFORESEEN_SHARE / (1 + runs)
        early_s = early * math.sqrt((early_share * running_s + _LEAST_RANGE_S) ** 2 + less_s2)
        late_s = late * math.sqrt((late_share * running_s + _LEAST_RANGE_S) ** 2 + more_s2)
        return Eta(time_s, max(time_s - early_s, self.start.time_s), time_s + late_s)
