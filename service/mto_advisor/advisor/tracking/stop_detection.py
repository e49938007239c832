"""Shares the time between two good fixes into driving and standing, from the km that were covered."""

from collections.abc import Callable

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.tracking.fixes import SAME_STOP_M, WANDER_M, Fix, Movement, Stop, Tracking, Waypoint
from mto_advisor.contract.policy_config import PolicyConfig
from mto_advisor.units import KMH

# The time that a train needs between two places if it keeps to every limit.
TimeAtLimits = Callable[[float, float], float]

_BEHIND_THE_LIMITS = 1.15  # a real train takes about this much longer
# Between two fixes a train may have run this much slower than at either, without stopping.
_UNSEEN_SLOWING = 1.3
# The time lost in braking to rest, or in starting, for each m/s: that of a steady 0.05 m/s².
_LOSS_S_PER_MPS = 10.0
USUAL_MPS = 40 * KMH
# A speed from the km is averaged over about this long, or the wander of close fixes would show in it.
_SMOOTHING_S = 30.0


def movement_to(
    tracking: Tracking, fix: Fix, at_limits_s: TimeAtLimits, policy: PolicyConfig
) -> tuple[Movement, bool] | None:
    """Return the movement since the settled waypoint, and whether its last speed is the reported one.

    Return None if it is too early to tell a slow train from a wandering fix.
    """
    start, said_mps = tracking.settled, fix.speed_mps
    elapsed_s = fix.time_s - start.time_s
    gone_m = abs(fix.position_m - start.position_m)
    still_mps, moving_mps = policy.stop_below_kmh * KMH, policy.stop_ends_kmh * KMH
    says_still = said_mps is not None and said_mps < still_mps
    creeps = said_mps is not None and said_mps >= moving_mps and 3 * gone_m >= said_mps * elapsed_s
    if gone_m <= WANDER_M and not creeps:
        if not (says_still or elapsed_s >= policy.stop_min_s or is_standing(tracking, policy)):
            return None
        end = Waypoint(fix.time_s, start.position_m, 0.0)
        return Movement(start, end, 0.0, elapsed_s, start.position_m), False

    stood_first = start.speed_mps < still_mps
    speeds_mps = [speed for speed in (start.speed_mps, said_mps) if speed is not None and speed >= moving_mps]
    # From the start of a long block to that of a short one is further than between their middles.
    perhaps_m = gone_m + max(tracking.accuracy_m - fix.accuracy_m, 0.0)
    driving_s = _driving_s(
        elapsed_s,
        perhaps_m,
        sum(speeds_mps) / len(speeds_mps) if speeds_mps else None,
        is_standing(tracking, policy) + says_still,
        lambda: _BEHIND_THE_LIMITS * at_limits_s(start.position_m, fix.position_m) * perhaps_m / gone_m,
        policy.stop_min_s,
    )
    standing_s = elapsed_s - driving_s
    # A speedometer that keeps saying 0 while the km go by is broken.
    said_before_mps = tracking.latest.speed_mps
    stuck = says_still and said_before_mps is not None and said_before_mps < still_mps and not standing_s
    if said_mps is None or stuck:
        speed_mps = gone_m / driving_s if driving_s else 0.0
        if tracking.moved:
            speed_mps += (start.speed_mps - speed_mps) * max(1 - elapsed_s / _SMOOTHING_S, 0.0)
    else:
        speed_mps = said_mps
    # It stood nearer to the end at which it was slower.
    share = 0.0 if stood_first else start.speed_mps / (start.speed_mps + speed_mps)
    stood_m = start.position_m + share * (fix.position_m - start.position_m)
    end = Waypoint(fix.time_s, fix.position_m, speed_mps)
    return Movement(start, end, driving_s, standing_s, stood_m), speed_mps == said_mps


def is_standing(tracking: Tracking, policy: PolicyConfig) -> bool:
    """A first fix without a speed says nothing of that."""
    known = tracking.speed_reported or tracking.stop is not None
    return known and tracking.settled.speed_mps < policy.stop_below_kmh * KMH


def _driving_s(
    elapsed_s: float,
    gone_m: float,
    speed_mps: float | None,
    ends_at_rest: int,
    least_s: Callable[[], float],
    stop_min_s: float,
) -> float:
    """What is left over after the running, and the braking and starting, was spent standing."""
    steady_s = gone_m / speed_mps if speed_mps else 0.0
    if not ends_at_rest and elapsed_s < _UNSEEN_SLOWING * steady_s + stop_min_s:
        return elapsed_s
    steady_s = max(steady_s, least_s())
    lost_s = min(steady_s, _LOSS_S_PER_MPS * (speed_mps or USUAL_MPS) * max(ends_at_rest, 1))
    if ends_at_rest:
        return min(elapsed_s, steady_s + lost_s)
    # No fix saw it stand, so a stop must be the only explanation.
    hides_a_stop = elapsed_s >= _UNSEEN_SLOWING * steady_s + lost_s + stop_min_s
    return steady_s + lost_s if hides_a_stop else elapsed_s


def count_stop(stop: Stop | None, movement: Movement, policy: PolicyConfig) -> tuple[Stop | None, Movement]:
    """Add the standing to the stop at that place. It counts once, when it has lasted long enough."""
    if not movement.standing_s:
        return stop, movement
    if stop is None or abs(movement.stood_m - stop.position_m) > SAME_STOP_M:
        stop = Stop(movement.stood_m, 0.0)
    counted = stop.standing_s > 0 and stop.standing_s >= policy.stop_min_s
    stop = Stop(stop.position_m, stop.standing_s + movement.standing_s)
    stops = int(not counted and stop.standing_s >= policy.stop_min_s)
    return stop, replace(movement, stood_m=stop.position_m, stops=stops)
