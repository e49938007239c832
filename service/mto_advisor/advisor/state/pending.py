"""Puts off the work that would otherwise grow with the railway, and says when it is due."""

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.units import MINUTE

# Restrictions this close together are a burst. Past the first few, they are planned all at once.
_BURST_APART_S, _ADVISED_OF_A_BURST = 10.0, 12
_TRAFFIC_EVERY_S = 15 * MINUTE
# Listing the traffic takes time for each train, so it waits until one in this many has changed.
_TRAINS_FOR_A_CHANGE = 50


def after_event(state: StateStore, is_restriction: bool) -> bool:
    """Count a burst of restrictions. Return True if this event ends the holding back of its advice."""
    pending = state.pending.value
    if is_restriction:
        now_s = state.now_s
        count = 1 + (pending.restrictions if now_s - pending.restriction_s < _BURST_APART_S else 0)
        state.pending.set(
            replace(pending, restrictions=count, restriction_s=now_s, held_back=count > _ADVISED_OF_A_BURST)
        )
    elif pending.held_back:
        state.pending.set(replace(pending, held_back=False))
    return pending.held_back and not state.pending.value.held_back


def traffic_is_due(state: StateStore, moved_trains: int, at_once: bool) -> bool:
    """Count the trains that are no longer as listed, and tell whether to list them all anew."""
    pending = state.pending.value
    moved_trains += pending.moved_trains
    due = (
        at_once
        or state.now_s >= state.traffic.value.time_s + _TRAFFIC_EVERY_S
        or (moved_trains > 0 and moved_trains * _TRAINS_FOR_A_CHANGE >= len(state.trips.running))
    )
    if (count := 0 if due else moved_trains) != pending.moved_trains:
        state.pending.set(replace(pending, moved_trains=count))
    return due
