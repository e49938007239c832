"""Takes a trip back to an earlier state, when a fix shows that a stand or a turn was none."""

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.records import Trip
from mto_advisor.advisor.tracking.fixes import Fix
from mto_advisor.advisor.tracking.repeats import is_repeat, never_stood
from mto_advisor.advisor.tracking.stop_detection import TimeAtLimits
from mto_advisor.advisor.tracking.tracker import SETS_BACK_M, Followed, Tracker


def revise(
    trip: Trip, fix: Fix, followed: Followed, tracker: Tracker, at_limits_s: TimeAtLimits
) -> tuple[Trip, Followed]:
    """Return the trip that the fix really continues, and how. `followed` is how it continues `trip`."""
    assert trip.earlier is not None
    earlier, tracking = trip.earlier, trip.earlier.tracking
    if earlier.direction != trip.direction:
        if followed.tracking.direction != earlier.direction or not _is_near(earlier, fix):
            return trip, followed
    else:
        if is_repeat(trip.tracking, fix) or (tracking.evidence == "km" and tracker.is_behind(tracking, fix)):
            return trip, followed
        if (block_m := never_stood(tracking, trip.tracking, fix, at_limits_s)) is None:
            return trip, followed
        tracking = replace(tracking, block_m=block_m)
        earlier = replace(earlier, last_advice=trip.last_advice, exit_etas=trip.exit_etas)
        earlier = replace(earlier, destination_etas=trip.destination_etas)
    if (resumed := tracker.resume(tracking, fix, trip.train_type, at_limits_s)) is None:
        return trip, followed
    if resumed.movement is not None and earlier.direction != trip.direction and trip.tracking.stop is None:
        # The time is lost all the same, but it was seen to spend it on the move.
        resumed = replace(resumed, movement=replace(resumed.movement, stops=0))
    return replace(earlier, id=trip.id, identity=trip.identity), resumed


def worth_keeping(before: Trip, followed: Followed) -> Trip | None:
    """Return the earlier state that the trip may yet go back to."""
    tracking, earlier = followed.tracking, before.earlier
    if before.arrived or before.lost:
        return None
    if earlier is not None and earlier.direction != before.direction:  # it has turned
        holds = followed.restart is None and (tracking.doubt or _is_near(earlier, tracking.latest))
        return earlier if holds else None
    if followed.restart is not None:
        turns = tracking.direction != before.direction and before.tracking.evidence == "km"
        return _bare(before) if turns and _is_near(before, tracking.latest) else None
    if is_repeat(before.tracking, tracking.latest):
        return earlier or _bare(before)
    return earlier if tracking.good is before.tracking.good else None


def _is_near(earlier: Trip, fix: Fix) -> bool:
    return abs(fix.position_m - earlier.tracking.reached_m) <= SETS_BACK_M


def _bare(trip: Trip) -> Trip:
    return replace(trip, earlier=None, last_advice=None, exit_etas=(), destination_etas=())
