"""Puts off the work that would otherwise grow with the railway, and says when it is due."""

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.parameters import (
    ADVISED_OF_A_BURST,
    AT_ONCE_UP_TO_TRAINS,
    BURST_APART_S,
    FEW_TRAINS,
    FORECAST_LASTS_S,
    MANY_LACKING,
    NEWS_WAITS_S,
)
from mto_advisor.advisor.state.store import NetworkState, StateStore


def after_event(state: StateStore, is_restriction: bool) -> bool:
    """Count a burst of restrictions. Return True if this event ends the holding back of its advice.

    On a live feed a tick soon comes between two, so those with nothing between them are a backlog.
    """
    pending = state.pending.value
    if is_restriction:
        now_s = state.now_s
        goes_on = pending.in_a_row or now_s - pending.restriction_s < BURST_APART_S
        count = 1 + pending.restrictions * goes_on
        held_back = count > ADVISED_OF_A_BURST
        state.pending.set(
            replace(pending, restrictions=count, restriction_s=now_s, held_back=held_back, in_a_row=True)
        )
    elif pending.held_back or pending.in_a_row:
        state.pending.set(replace(pending, held_back=False, in_a_row=False))
    return pending.held_back and not state.pending.value.held_back


def running_trains(state: NetworkState) -> int:
    return sum(len(corridor.trips.running) for corridor in state.corridors.values())


def add_news(state: StateStore) -> None:
    if not state.pending.value.news:
        state.pending.set(replace(state.pending.value, news=True))


def is_out_of_date(state: NetworkState, reported_s: float) -> bool:
    """The one rule by which the forecast is made anew, besides at once when all trains are advised anew.

    Its cost grows with the trains. So news waits for a round of fixes: until a train reports that had
    already done so, at `reported_s`, since the forecast was made.
    """
    if (scene := state.scene) is None:
        return True
    age_s = state.root.now_s - scene.time_s
    if age_s >= FORECAST_LASTS_S or not state.root.pending.value.news:
        return age_s >= FORECAST_LASTS_S
    running = running_trains(state)
    lacks_many = running > AT_ONCE_UP_TO_TRAINS and running * (1 - MANY_LACKING) > len(scene.listed)
    return running <= FEW_TRAINS or (reported_s >= scene.time_s and (lacks_many or age_s >= NEWS_WAITS_S))
