"""Fixes that give the same place again: a train that stands, a tunnel, or positions by block or station.

They are taken for a stand, unless the train's positions are known to be coarse. The next place tells:
if no train at rest could have got there, it never stood, and it is followed anew from before the repeats.
"""

from mto_advisor.advisor.tracking.fixes import MOVING_MPS, SAME_STOP_M, Fix, Tracking
from mto_advisor.advisor.tracking.stop_detection import USUAL_MPS, TimeAtLimits
from mto_advisor.units import MINUTE

_SAME_PLACE_M = 5.0  # a repeat may have been rounded anew
_LONGEST_BLOCK_M = 30_000.0  # stations are rarely further apart; a longer jump is a wild fix
# A block may take this many times as long as the last ones, and this much more, before the train is standing.
_LONGER_BLOCK, _POLLED_LATE_S = 1.5, 2 * MINUTE
_BLOCK_FADES = 0.8  # at each new place, so that one long block or tunnel is soon forgotten
_SPEED_MARGIN, _ROUNDING_M = 1.1, 200.0  # speeds and km are not exact


def is_repeat(tracking: Tracking, fix: Fix) -> bool:
    """Tell whether a fix says nothing new of where the train is."""
    within_m = _SAME_PLACE_M if fix.accuracy_m <= SAME_STOP_M else fix.accuracy_m - _SAME_PLACE_M
    return abs(fix.position_m - tracking.good.position_m) < within_m and not fix.off_line


def block_m(tracking: Tracking, fix: Fix) -> float:
    """Return how far the train may run before its place changes; 0 if its fixes are exact."""
    length_m = max(2 * fix.accuracy_m, tracking.block_m if fix.speed_mps is None else 0.0)
    return length_m if length_m > 2 * SAME_STOP_M else 0.0


def may_be_running(tracking: Tracking, fix: Fix) -> bool:
    """Tell whether the train of a repeated fix may still be on its way through the block."""
    if not (length_m := block_m(tracking, fix)):
        return False
    if fix.speed_mps is not None:
        return fix.speed_mps >= MOVING_MPS
    good = tracking.good
    crossing_s = length_m / max(good.speed_mps, USUAL_MPS / 2)
    stands = tracking.stop is not None and not good.speed_mps
    return not stands and fix.time_s - good.time_s < _LONGER_BLOCK * crossing_s + _POLLED_LATE_S


def never_stood(before: Tracking, now: Tracking, fix: Fix, at_limits_s: TimeAtLimits) -> float | None:
    """Judge the first new place after repeats, given the tracking before them and after them.

    Return the length of the train's blocks, or 0 for a tunnel. Return None if the stand holds.
    """
    gone_m = abs(fix.position_m - now.good.position_m)
    # The place was last given by the latest fix, unless that was set aside.
    since_s = fix.time_s - (now.latest if now.doubt in (None, "frozen") else now.good).time_s
    known_m = block_m(now, fix)
    if not _ROUNDING_M < gone_m <= _LONGEST_BLOCK_M or fix.off_line:
        return None
    least_s = at_limits_s(now.good.position_m, fix.position_m) * (1 - _ROUNDING_M / gone_m)
    jumps = least_s > _SPEED_MARGIN * since_s
    if known_m:
        return max(gone_m, now.block_m) if jumps and fix.speed_mps is None else now.block_m
    if fix.speed_mps is not None:
        fastest_mps = max(fix.speed_mps, before.good.speed_mps)
        outruns = gone_m - _ROUNDING_M > _SPEED_MARGIN * fastest_mps * since_s
        return 0.0 if jumps and outruns and fix.speed_mps >= MOVING_MPS else None
    # Without a speed, only a second fix tells it from a wild one, once exact fixes have been seen.
    second = now.doubt == "out_of_reach" and abs(fix.position_m - now.latest.position_m) < gone_m / 2
    return gone_m if jumps and (second or before.evidence != "km") else None


def faded_block_m(tracking: Tracking, fix: Fix) -> float:
    moved_m = abs(fix.position_m - tracking.good.position_m)
    return tracking.block_m * (_BLOCK_FADES if _SAME_PLACE_M <= moved_m < tracking.block_m else 1.0)
