"""Where one train is now, and what the rest of its section takes at each level, if nothing holds it."""

import math

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.learning.own_pace import expected_pace
from mto_advisor.advisor.parameters import PAST_GATE_M, YARD_M
from mto_advisor.advisor.state.records import Trip
from mto_advisor.advisor.tracking.fixes import Stop
from mto_advisor.advisor.tracking.stop_detection import is_standing
from mto_advisor.contract.levels import level_index
from mto_advisor.units import KMH


class Progress:
    """`costs` is None if the train has no plan to the exit. A type that has none runs as `stand_in`."""

    def __init__(self, conditions: CorridorConditions, trip: Trip, stand_in: str | None = None) -> None:
        self.conditions, self.trip = conditions, trip
        tracking, direction, layout = trip.tracking, trip.tracking.direction, conditions.layout
        good, index = tracking.good, conditions.corridor.section_index[trip.section]
        self.itinerary = itinerary = (
            conditions.itinerary(stand_in, direction) if stand_in else conditions.itinerary_of(trip)
        )
        self.leg = leg = itinerary.leg(index)
        self.applied_mto = conditions.applied.of_row(leg.id, trip.train_type, direction)
        self.delay = conditions.statistics[index].delay(direction)
        self.time_s, self.position_m, self.speed_mps = good.time_s, good.position_m, good.speed_mps
        self.stop, last_stop = self._stop()
        self.pause_s = 0.0 if self.stop is None else self.delay.rest_of(self.stop)
        self.along_m = self.past_m = layout.along_m(direction, good.position_m)
        if last_stop is not None:  # it has just had its stop, so the stands of that yard are behind it
            self.past_m = layout.along_m(direction, last_stop.position_m) + YARD_M
        if self.stop is not None or not tracking.moved:
            self.along_m -= PAST_GATE_M * (layout.loop_at(good.position_m, PAST_GATE_M) is not None)
        # A yard may reach beyond the corridor's first km post.
        self.start_s = self.time_s
        if leg.plan is not None and (outside_m := leg.sign * (leg.entry_m - good.position_m)) > 0:
            self.start_s += outside_m / max(leg.plan.limit_mps(leg.entry_m), good.speed_mps)

        usual = conditions.usual_pace(index, trip.train_type, direction)
        learnt = conditions.state.calibration.value
        self.pace, self.later_pace, self.doubt = expected_pace(trip.pace, *usual, learnt.pace_evidence)
        self.costs = conditions.costs_ahead(trip.id, leg, good.position_m, good.speed_mps)
        if itinerary.restrictions.next_change_s < math.inf:
            self._meet_timed_restrictions()
        self.left = 0.0  # the share of the section's running time
        if self.costs is not None:
            whole = self.leg.whole
            left = (
                self.leg.share_left(good.position_m)
                if whole is None
                else self.costs.time_s[0] / whole.time_s[0]
            )
            self.left = max(left, 1e-9)

    def _stop(self) -> tuple[Stop | None, Stop | None]:
        """Return the stop that it is making, if it is under way, and that or one which it has just made."""
        trip, tracking, policy = self.trip, self.trip.tracking, self.conditions.corridor.policy
        stop = tracking.stop
        if stop is not None and abs(self.position_m - stop.position_m) > YARD_M:
            stop = None
        # Many devices are silent at rest, so a slow train that falls silent is taken to be standing still.
        rests = trip.stale and tracking.doubt is None and self.speed_mps < policy.manual_driving_kmh * KMH
        rests = rests and (tracking.speed_reported or tracking.moved)
        if not (rests or is_standing(tracking, policy)):
            return None, stop
        silent_s = max(self.conditions.state.now_s - self.time_s, 0.0) if rests else 0.0
        self.time_s += silent_s
        stop = Stop(self.position_m, (stop.standing_s if stop else 0.0) + silent_s)
        return stop if tracking.moved else None, stop

    def _meet_timed_restrictions(self) -> None:
        """Plan the section under what will be in force when the train gets there."""
        told, start_s = self.trip.last_advice, self.start_s + self.pause_s
        level = level_index(self.applied_mto or (told.mto if told else 0))
        for _ in range(2):  # one that starts makes the train later at the next
            if self.costs is None:
                return
            exit_s = start_s + self.pace * self.costs.time_s[level] + self.delay.standing_after_s(self.past_m)
            met = self.itinerary.leg_as_met(
                self.leg, self.position_m, start_s, exit_s, self.conditions.state.now_s
            )
            if met is self.leg:
                return
            self.leg = met
            self.costs = self.conditions.costs_ahead(self.trip.id, met, self.position_m, self.speed_mps)
