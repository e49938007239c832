"""Corrects a device whose clock jumps by whole hours on the way. The km show that no such time has passed."""

import math
from datetime import datetime

from mto_advisor.advisor.parameters import FASTEST_TRAIN_MPS
from mto_advisor.advisor.state.records import Trip
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.advisor.tracking.device_clock import MOST_HOURS
from mto_advisor.advisor.tracking.fixes import MOVING_MPS, SAME_STOP_M, Fix
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import DAY, HOUR, MINUTE

_NEXT_FIX_S = 15 * MINUTE  # a corrected fix lies no further than this ahead of what is known
_ROUNDING_M = 500.0
# A fix from the future must match the km this well, in seconds and as a share, since silence is likelier.
_MATCHES_S, _MATCHES = 15.0, 0.25
_WRONG_MONTH_S = 27 * DAY  # no trip goes on after such a silence


def is_possible(trip: Trip, time_s: float) -> bool:
    """Most fixes simply follow the last one."""
    return bool(trip.identity.slip_s) or abs(time_s - trip.tracking.latest.time_s) >= HOUR - _NEXT_FIX_S


def slip_s(trip: Trip, fix: Fix, state: StateStore, corridor: Corridor) -> float:
    """Return what to add to the time of a train's fix."""
    tracking, known_s = trip.tracking, trip.identity.slip_s
    latest_s, time_s = tracking.latest.time_s, fix.time_s
    now_s = max(state.now_s, latest_s)
    sign = -1 if corridor.reverse(trip.direction) else 1
    gain_m = sign * (fix.position_m - trip.position_m)
    if known_s and time_s + known_s - latest_s <= corridor.policy.trip_gap_h * HOUR:
        if gain_m < -_ROUNDING_M:  # it may be an old fix, from before the slip or after it
            return known_s if time_s + known_s <= now_s + _NEXT_FIX_S / 3 else min(known_s, 0.0)
        is_mended = time_s > latest_s and abs(time_s - now_s) < abs(time_s + known_s - now_s)
        return 0.0 if is_mended else known_s
    if trip.arrived or trip.lost or trip.clock_offset_s or tracking.evidence != "km":
        return 0.0
    found_s = HOUR * (math.floor((latest_s - time_s) / HOUR) + 1)
    elapsed_s = time_s + found_s - tracking.good.time_s
    if time_s + found_s > now_s + _NEXT_FIX_S or gain_m > FASTEST_TRAIN_MPS * elapsed_s + _ROUNDING_M:
        return 0.0
    if found_s > 0:
        return found_s if found_s <= MOST_HOURS * HOUR and _cannot_be_old(trip, fix, sign) else 0.0
    if time_s - now_s < HOUR - _NEXT_FIX_S or not _runs_on(trip, fix, gain_m, elapsed_s, corridor):
        return 0.0
    # Alone on the line, it may as well have stood in silence for that long.
    is_alone = all(other.stale or other is trip for other in state.trips.running.values())
    return found_s if not is_alone or _clocks_change(corridor, now_s) or -found_s >= _WRONG_MONTH_S else 0.0


def _cannot_be_old(trip: Trip, fix: Fix, sign: int) -> bool:
    """An old fix of this trip cannot lie ahead of the train, nor where it had not yet come to a stand."""
    tracking = trip.tracking
    if fix.time_s <= trip.identity.last_trip_s:
        return False
    beyond_m = sign * (fix.position_m - tracking.reached_m)
    stood_s = tracking.stop.standing_s if tracking.stop else 0.0
    is_too_soon = stood_s < tracking.latest.time_s - fix.time_s - _NEXT_FIX_S
    return beyond_m > SAME_STOP_M or (beyond_m > -SAME_STOP_M and is_too_soon)


def _clocks_change(corridor: Corridor, now_s: float) -> bool:
    before, after = (datetime.fromtimestamp(now_s + by_s, corridor.config.timezone) for by_s in (-DAY, DAY))
    return before.utcoffset() != after.utcoffset()


def _runs_on(trip: Trip, fix: Fix, gain_m: float, elapsed_s: float, corridor: Corridor) -> bool:
    """Tell whether the fix is just where the train would be after this time."""
    before_mps = trip.tracking.good.speed_mps
    speed_mps = before_mps if fix.speed_mps is None else (before_mps + fix.speed_mps) / 2
    if speed_mps < MOVING_MPS:
        is_near = abs(gain_m) <= SAME_STOP_M + MOVING_MPS * elapsed_s
        return is_near and elapsed_s <= corridor.policy.train_stale_min * MINUTE
    return abs(gain_m / speed_mps - elapsed_s) <= _MATCHES_S + _MATCHES * elapsed_s <= _NEXT_FIX_S / 3
