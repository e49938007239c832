"""Follows a train from fix to fix.

Each fix is judged against where the train can be, and one that fails is set aside. The km give the direction.
A train that runs back a little way is setting back, and the time counts as standing.
"""

from typing import Literal

from mto_advisor.advisor.frozen import Frozen, replace
from mto_advisor.advisor.tracking.fixes import (
    MOVING_MPS,
    SAME_STOP_M,
    WANDER_M,
    Doubt,
    Fix,
    Movement,
    Tracking,
    Waypoint,
)
from mto_advisor.advisor.tracking.repeats import faded_block_m, is_repeat, may_be_running
from mto_advisor.advisor.tracking.rivals import OVER_TOP_SPEED, SLACK_M, could_get_to, is_believed, joined
from mto_advisor.advisor.tracking.stop_detection import TimeAtLimits, count_stop, movement_to
from mto_advisor.contract.fields import Direction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import HOUR, KMH, MINUTE

# A fix without a speed often comes from a station or a signal, whose km may be that of a yard's other end.
_STATION_SLACK_M = 1500.0
# Setting back takes a train no further than a few of its lengths, and is done at shunting speed.
SETS_BACK_M, _SETS_BACK_MPS = 5000.0, 40 * KMH
# A jump this small that is borne out is a fault of the km posts, and the run goes on.
_UNEVEN_POSTS_M = 3000.0
_LEAST_TOP_MPS = 100 * KMH
# The km show the direction after this far, or after that far against what the device says.
_SHOWS_DIRECTION_M = 200.0
_CONTRADICTS_DIRECTION_M = 1500.0
# A fix is frozen if it has not changed while its own speed would have taken the train this far.
_FROZEN_M, _FROZEN_AFTER_M = 5.0, 300.0
_TIME_TO_TURN_S = 10 * MINUTE


class Followed(Frozen, frozen=True):
    tracking: Tracking
    movement: Movement | None = None
    # Why the past no longer counts: it is another trip, or the same train in another place or direction.
    restart: Literal["new_trip", "same_train"] | None = None


class Tracker:
    def __init__(self, corridor: Corridor) -> None:
        self._corridor, self._policy = corridor, corridor.policy
        self._rising: Direction = "from_port" if corridor.reverse("to_port") else "to_port"
        self._falling: Direction = "to_port" if self._rising == "from_port" else "from_port"
        line_mps = float(corridor.track.limit_mps.values.max())
        self._line_top_mps = _top_mps(line_mps)
        self._tops_mps = {
            name: _top_mps(min(train.max_speed_mps, line_mps)) for name, train in corridor.train_types.items()
        }

    def begin(self, fix: Fix, train_type: str, heading: Direction | None = None) -> Tracking:
        """Start from a first fix. `heading` is the direction, if the km have already shown it."""
        at = Waypoint(fix.time_s, fix.position_m, fix.speed_mps or 0.0)
        return Tracking(
            good=at,
            speed_reported=fix.speed_mps is not None,
            settled=at,
            direction=heading or fix.direction or self._likely_direction(fix, train_type),
            evidence="km" if heading else "reported" if fix.direction else "none",
            usually_reported=fix.direction,
            reached_m=fix.position_m,
            moved=heading is not None or at.speed_mps >= self._policy.stop_ends_kmh * KMH,
            stop=None,
            latest=fix,
            doubt="off_line" if fix.off_line else None,
            accuracy_m=fix.accuracy_m,
        )

    def follow(self, tracking: Tracking, fix: Fix, train_type: str, at_limits_s: TimeAtLimits) -> Followed:
        if tracking.doubt == "off_line" and tracking.good.time_s == tracking.latest.time_s:
            return Followed(self.begin(fix, train_type), restart="same_train")  # there was no good fix yet
        top_mps = self._tops_mps.get(train_type, self._line_top_mps)
        if fix.speed_mps is not None and fix.speed_mps > 2 * top_mps:
            fix = replace(fix, speed_mps=None)
        if self._is_back_again(tracking, fix):
            return Followed(self.begin(fix, train_type), restart="new_trip")
        if is_repeat(tracking, fix):
            if may_be_running(tracking, fix):
                return Followed(replace(tracking, latest=fix, doubt=None))
            if fix.accuracy_m > SAME_STOP_M:
                fix = replace(fix, position_m=tracking.good.position_m)
        doubt = self._doubt(tracking, fix, top_mps)
        if doubt is None:
            return self._accept(tracking, fix, train_type, at_limits_s)
        if doubt == "out_of_reach" and self._is_blurred(tracking, fix):
            return Followed(replace(tracking, latest=fix, doubt=None))
        if doubt != "out_of_reach" or (rival := joined(tracking, fix, top_mps)) is None:
            return Followed(replace(tracking, latest=fix, doubt=doubt))
        heading = self._heading(rival.first.position_m, fix.position_m)
        backs = heading not in (None, tracking.direction) and could_get_to(tracking.good, fix, top_mps)
        if backs:  # a second fix bears out that it is setting back, or has turned
            return self._accept(replace(tracking, rival=None), fix, train_type, at_limits_s)
        if not is_believed(rival, heading):
            return Followed(replace(tracking, latest=fix, doubt=doubt, rival=rival))
        behind = self._gain_m(tracking, tracking.reached_m, fix.position_m) < -_CONTRADICTS_DIRECTION_M
        goes_on = heading == tracking.direction and not behind
        if goes_on and could_get_to(tracking.good, fix, top_mps, _UNEVEN_POSTS_M):
            return self._accept(replace(tracking, rival=None), fix, train_type, at_limits_s)
        restart: Literal["new_trip", "same_train"] = "same_train"
        if behind and tracking.evidence == "km":
            restart = "new_trip"
        return Followed(self.begin(fix, train_type, heading), restart=restart)

    def resume(
        self, earlier: Tracking, fix: Fix, train_type: str, at_limits_s: TimeAtLimits
    ) -> Followed | None:
        """Go on from an earlier tracking, as if the device had been silent since; None if out of reach."""
        top_mps = self._tops_mps.get(train_type, self._line_top_mps)
        if not could_get_to(earlier.good, fix, top_mps, _slack_m(earlier, fix) + earlier.block_m / 2):
            return None
        return self._accept(earlier, fix, train_type, at_limits_s, may_turn=earlier.evidence != "km")

    def is_behind(self, tracking: Tracking, fix: Fix) -> bool:
        return self._gain_m(tracking, tracking.good.position_m, fix.position_m) < 0

    def _is_blurred(self, tracking: Tracking, fix: Fix) -> bool:
        """Tell whether a fix that does not fit is still as near to the last as the two are exact."""
        blur_m = tracking.accuracy_m + fix.accuracy_m
        if fix.speed_mps is None and not blur_m:
            blur_m = _STATION_SLACK_M
        return abs(fix.position_m - tracking.good.position_m) <= blur_m

    def _is_back_again(self, tracking: Tracking, fix: Fix) -> bool:
        """After a silence it runs past its last place, and its device says that it goes the other way."""
        return (
            fix.time_s - tracking.latest.time_s >= _TIME_TO_TURN_S
            and -SLACK_M < self._gain_m(tracking, tracking.good.position_m, fix.position_m) < _FROZEN_M
            and (fix.speed_mps or 0.0) >= MOVING_MPS
            and self._says_turned(tracking, fix)
        )

    def _doubt(self, tracking: Tracking, fix: Fix, top_mps: float) -> Doubt | None:
        good, rival = tracking.good, tracking.rival
        gain_m = self._gain_m(tracking, good.position_m, fix.position_m)
        if fix.off_line:
            return "off_line"
        if abs(gain_m) < _FROZEN_M and fix.speed_mps is not None and fix.speed_mps >= MOVING_MPS:
            claimed_m = (fix.speed_mps + good.speed_mps) / 2 * (fix.time_s - good.time_s)
            return "frozen" if claimed_m >= _FROZEN_AFTER_M else None
        if not could_get_to(good, fix, top_mps, _slack_m(tracking, fix)):
            return "out_of_reach"
        if abs(gain_m) <= SLACK_M:
            return None
        # While the train is silent its reach grows, but a fix that has not moved is still the other device's.
        if rival is not None and rival.fixes > 1 and abs(fix.position_m - rival.last.position_m) <= WANDER_M:
            return "out_of_reach"
        if gain_m > 0 or tracking.evidence != "km" or self._says_turned(tracking, fix):
            return None
        had_time = fix.time_s - tracking.latest.time_s >= _TIME_TO_TURN_S and -gain_m <= SETS_BACK_M
        last_m = tracking.latest.position_m if tracking.doubt is None else good.position_m
        return None if had_time or self._is_set_back(tracking, last_m) else "out_of_reach"

    def _is_set_back(self, tracking: Tracking, position_m: float) -> bool:
        return self._gain_m(tracking, tracking.reached_m, position_m) < -SAME_STOP_M

    def _accept(
        self, tracking: Tracking, fix: Fix, train_type: str, at_limits_s: TimeAtLimits, may_turn: bool = True
    ) -> Followed:
        gain_m = self._gain_m(tracking, tracking.reached_m, fix.position_m)
        found = movement_to(tracking, fix, at_limits_s, self._policy)
        if may_turn and (turned := self._turned(tracking, fix, gain_m, train_type)):
            if found is not None and fix.speed_mps is None:
                at = replace(turned.tracking.good, speed_mps=found[0].end.speed_mps)
                return replace(turned, tracking=replace(turned.tracking, good=at, settled=at))
            return turned

        settled, stop, movement = tracking.settled, tracking.stop, None
        speed_mps, reported = fix.speed_mps, fix.speed_mps is not None
        if found is not None:
            stop, movement = count_stop(stop, found[0], self._policy)
            settled = movement.end
            if movement.driving_s or speed_mps is None:
                speed_mps, reported = settled.speed_mps, found[1]
        moved = tracking.moved or abs(gain_m) > SAME_STOP_M or settled.speed_mps >= MOVING_MPS
        rival = tracking.rival
        is_forgotten = rival and fix.time_s - rival.last.time_s > self._policy.trip_gap_h * HOUR
        after = replace(
            _with_evidence(tracking, fix, gain_m, movement),
            good=Waypoint(fix.time_s, fix.position_m, settled.speed_mps if speed_mps is None else speed_mps),
            speed_reported=reported,
            settled=settled,
            moved=moved,
            stop=stop,
            latest=fix,
            doubt=None,
            rival=None if is_forgotten else rival,
            block_m=tracking.block_m and faded_block_m(tracking, fix),
            accuracy_m=fix.accuracy_m,
        )
        return Followed(after, movement and self._counted(movement, tracking, after))

    def _counted(self, movement: Movement, before: Tracking, after: Tracking) -> Movement | None:
        if not before.moved:  # waiting to depart is no stop
            return Movement(movement.start, movement.end, movement.driving_s) if after.moved else None
        if before.evidence != "km" or not self._is_set_back(before, after.latest.position_m):
            return movement
        # Ground covered twice says nothing of the pace: the time is lost at that place.
        lost_s = after.latest.time_s - movement.start.time_s
        place_m = (after.stop or after.settled).position_m
        return replace(movement, driving_s=0.0, standing_s=lost_s, stood_m=place_m)

    def _turned(self, tracking: Tracking, fix: Fix, gain_m: float, train_type: str) -> Followed | None:
        """Start afresh if the train is not going the way that we thought."""
        if gain_m > _SHOWS_DIRECTION_M:
            return None
        says_turned = self._says_turned(tracking, fix)
        easily = says_turned or tracking.evidence == "none"
        allowed_m = _SHOWS_DIRECTION_M if easily else _CONTRADICTS_DIRECTION_M
        if tracking.evidence == "km":
            back_m = self._gain_m(tracking, fix.position_m, tracking.settled.position_m)
            if back_m <= 0 or (back_m <= WANDER_M and not fix.speed_mps):
                return None  # it stands, or goes on again after setting back
            is_slow = back_m <= _SETS_BACK_MPS * (fix.time_s - tracking.settled.time_s) + WANDER_M
            if is_slow and fix.direction == tracking.direction and not says_turned:
                allowed_m = SETS_BACK_M
        if gain_m < -allowed_m - fix.accuracy_m:
            begun = self.begin(fix, train_type, self._heading(tracking.reached_m, fix.position_m))
            # A train that sets back while its device says that it goes on is still the same train.
            goes_on = tracking.evidence != "km" or (fix.direction == tracking.direction and not says_turned)
            return Followed(begun, restart="same_train" if goes_on else "new_trip")
        if tracking.evidence != "km" and fix.direction not in (None, tracking.direction):
            begun = replace(self.begin(fix, train_type), reached_m=tracking.reached_m)
            return Followed(begun, restart="same_train")
        return None

    @staticmethod
    def _says_turned(tracking: Tracking, fix: Fix) -> bool:
        if tracking.usually_reported is None:
            return fix.direction not in (None, tracking.direction)
        return fix.direction not in (None, tracking.usually_reported)

    def _gain_m(self, tracking: Tracking, from_m: float, to_m: float) -> float:
        return to_m - from_m if tracking.direction == self._rising else from_m - to_m

    def _heading(self, from_m: float, to_m: float) -> Direction | None:
        if abs(to_m - from_m) <= _SHOWS_DIRECTION_M:
            return None
        return self._rising if to_m > from_m else self._falling

    def _likely_direction(self, fix: Fix, train_type: str) -> Direction:
        """That of its type, or else towards the further end."""
        low_m, high_m = self._corridor.boundaries_m[0], self._corridor.boundaries_m[-1]
        away = self._rising if 2 * fix.position_m < low_m + high_m else self._falling
        return self._corridor.config.one_way_types.get(train_type, away)


def _with_evidence(tracking: Tracking, fix: Fix, gain_m: float, movement: Movement | None) -> Tracking:
    """Add what a good fix tells of the direction."""
    if gain_m <= (0.0 if tracking.evidence == "km" else _SHOWS_DIRECTION_M):
        is_told = tracking.evidence == "none" and fix.direction is not None
        return replace(tracking, evidence="reported") if is_told else tracking
    # One odd report must not become the usual one, but a device that is always wrong may.
    agrees = fix.direction is not None and fix.direction in (tracking.direction, tracking.latest.direction)
    usual = fix.direction if agrees and movement and movement.driving_s else tracking.usually_reported
    return replace(tracking, evidence="km", reached_m=fix.position_m, usually_reported=usual)


def _top_mps(allowed_mps: float) -> float:
    return max(OVER_TOP_SPEED * allowed_mps, _LEAST_TOP_MPS)


def _slack_m(tracking: Tracking, fix: Fix) -> float:
    return SLACK_M + tracking.accuracy_m + fix.accuracy_m


def is_news(tracking: Tracking, fix: Fix, moving_mps: float) -> bool:
    """Tell whether a fix that is no later than the latest is a running device's, behind a parked one's."""
    latest = tracking.latest
    parked = latest.speed_mps is not None and latest.speed_mps < moving_mps
    runs = fix.speed_mps is not None and fix.speed_mps >= moving_mps
    if not (parked and runs and abs(fix.position_m - latest.position_m) > SLACK_M):
        return False
    if tracking.doubt is None:
        seen = tracking.rival is not None and fix.time_s <= tracking.rival.last.time_s
        return fix.time_s == latest.time_s and not seen
    return fix.time_s > tracking.good.time_s
