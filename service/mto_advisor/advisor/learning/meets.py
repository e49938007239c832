"""Learns how trains share single track, from the order in which they take each stretch.

A train that leaves a loop just as the train before it has cleared the stretch has waited for that one.
If they were opposing, the other went first with the chance 1 / (1 + exp(−z)), where
z = (how much sooner it came, as a share of the stretch's running time, + the difference of their head
starts) / irregularity. Each meet takes one step up the slope of that likelihood.
"""

import math

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.parameters import (
    FOLLOWING_STEP,
    FOLLOWS_CLOSELY,
    HEAD_START_STEP,
    IRREGULARITIES,
    IRREGULARITY_STEP,
    LATEST_WEIGHT,
    LEAVES_WITHIN_S,
)
from mto_advisor.advisor.state.records import Passage, TrafficHabits


def kind_of(train_type: str, direction: str) -> str:
    return f"{direction}/{train_type}"


def after_entry(
    habits: TrafficHabits, before: Passage, passage: Passage, takes_s: float, tail_s: float
) -> tuple[TrafficHabits, bool]:
    """Return what has been learnt, and whether the train had stood for the one before it.

    The stretch `takes_s` to run, and a tail `tail_s` longer to leave.
    """
    has_stood = passage.ready_s < passage.entered_s
    apart_s = passage.entered_s - before.entered_s
    # Its fix from beyond the stretch may be yet to come.
    cleared_s = before.cleared_s or before.entered_s + min(max(apart_s - tail_s, takes_s), 2 * takes_s)
    if apart_s < 0:
        return habits, False
    if before.direction == passage.direction:
        share = apart_s / (cleared_s + tail_s + habits.clearing_s - before.entered_s)
        waited = has_stood and share < habits.following + LEAVES_WITHIN_S / takes_s
        if share > 1.5:
            return habits, False
        following = habits.following + FOLLOWING_STEP * (FOLLOWS_CLOSELY - (share < habits.following))
        return replace(habits, following=min(max(following, FOLLOWS_CLOSELY), 1.0)), waited
    gap_s = passage.entered_s - cleared_s - tail_s
    if not has_stood or gap_s > LEAVES_WITHIN_S + habits.clearing_s:
        return habits, False
    if before.cleared_s is not None:
        clearing_s = habits.clearing_s + LATEST_WEIGHT * (gap_s - habits.clearing_s)
        habits = replace(habits, clearing_s=max(clearing_s, 0.0))
    if before.has_waited:  # then this train could not have gone sooner either
        return habits, True
    first, second = (kind_of(each.train_type, each.direction) for each in (before, passage))
    starts, scale = habits.head_starts, habits.irregularity
    sooner = (passage.ready_s - before.entered_s) / takes_s
    z = min(max((sooner + starts.get(first, 0.0) - starts.get(second, 0.0)) / scale, -3.0), 30.0)
    surprise = 1 / (1 + math.exp(z))
    step = HEAD_START_STEP * scale * surprise
    starts = {**starts, first: starts.get(first, 0.0) + step, second: starts.get(second, 0.0) - step}
    scale = min(
        max(scale * math.exp(-IRREGULARITY_STEP * surprise * z), IRREGULARITIES[0]), IRREGULARITIES[1]
    )
    return replace(habits, head_starts=starts, irregularity=scale), True
