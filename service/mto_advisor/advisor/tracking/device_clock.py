"""Tells a device whose clock is set wrong from one whose fixes come late."""

from mto_advisor.units import HOUR, MINUTE

_TOLERANCE_S = 10 * MINUTE
MOST_HOURS = 14  # the furthest that a time zone is from UTC


def clock_offset_s(lag_s: float) -> float:
    """Return what to add to a device's times, given how far its first fix is behind the corridor's clock.

    A wrong time zone or a missed change to summer time puts it out by whole hours. Any other lag is delay.
    """
    hours = round(lag_s / HOUR)
    return hours * HOUR if 0 < hours <= MOST_HOURS and abs(lag_s - hours * HOUR) <= _TOLERANCE_S else 0.0
