"""A fix that is out of a train's reach is kept as a rival: if further fixes agree, the train is there."""

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.tracking.fixes import WANDER_M, Fix, Rival, Tracking, Waypoint
from mto_advisor.contract.fields import Direction
from mto_advisor.units import MINUTE

SLACK_M = 500.0  # km are rounded, and clocks jitter
OVER_TOP_SPEED = 1.25
_FIXES_TO_BELIEVE = 3
# A rival that stands may be a parked locomotive, so the train's own device gets this long to speak.
_STANDING_RIVAL_S = 10 * MINUTE


def could_get_to(start: Waypoint | Fix, fix: Fix, top_mps: float, slack_m: float = SLACK_M) -> bool:
    # Two fixes that both give a higher speed may be right: the train's type is only assumed.
    fastest_mps = max(top_mps, OVER_TOP_SPEED * min(start.speed_mps or 0.0, fix.speed_mps or 0.0))
    return abs(fix.position_m - start.position_m) <= fastest_mps * (fix.time_s - start.time_s) + slack_m


def joined(tracking: Tracking, fix: Fix, top_mps: float) -> Rival | None:
    """Add a fix that was set aside to the rival that it agrees with, or make it a new one.

    Return None if it is a stray, which is not worth forgetting a second device for.
    """
    rival = tracking.rival
    if rival is None:
        return Rival(fix, fix, 1, False)
    stands = abs(fix.position_m - rival.last.position_m) <= WANDER_M
    outrun = tracking.good.time_s > rival.last.time_s
    if stands:
        return Rival(rival.first, fix, rival.fixes + 1, rival.alongside or outrun)
    # A train that is under way, and keeps reporting, outranks any rival that moves.
    under_way = tracking.evidence == "km"
    if under_way and rival.alongside and fix.time_s - tracking.good.time_s < _STANDING_RIVAL_S:
        return None
    if could_get_to(rival.last, fix, top_mps) and not (under_way and outrun):
        if abs(rival.last.position_m - rival.first.position_m) <= WANDER_M:  # standing does not vouch for it
            rival = replace(rival, fixes=1)
        return Rival(rival.first, fix, rival.fixes + 1, rival.alongside or outrun)
    return Rival(fix, fix, 1, False)


def is_believed(rival: Rival, heading: Direction | None) -> bool:
    if rival.fixes < _FIXES_TO_BELIEVE:
        return False
    if heading is not None:
        return True
    return not rival.alongside and rival.last.time_s - rival.first.time_s >= _STANDING_RIVAL_S
