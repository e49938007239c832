"""Reads the forecast for one train, from where it is now.

Its lateness against the forecast travels along each future until a wait takes it up.
"""

from typing import NamedTuple

from mto_advisor.advisor.forecast.kernel.delays import (
    ARRIVAL,
    COST,
    Delays,
    add_level,
    cheapest_rest,
    share_before,
    sum_rest,
)
from mto_advisor.advisor.forecast.kernel.prices import near_at
from mto_advisor.advisor.forecast.kernel.records import Futures, Ways
from mto_advisor.advisor.forecast.kernel.running import drawn_pace, drawn_run, pause_s, stand_after
from mto_advisor.jit import brief_kernel
from mto_advisor.railway.track import Floats


class Whereabouts(NamedTuple):
    """A train as its last fix has it."""

    ahead: int  # its next point
    until: int  # the point up to which its own level holds
    left: float  # the share of its section that it has yet to run
    past_m: float  # it has had the stands up to here
    start_s: float
    pause_s: float  # it stands on for about this long
    later_pace: float
    doubt: float


@brief_kernel
def read_times(
    ways: Ways, futures: Futures, now: Whereabouts, own_s: float, later_s: float, found_s: Floats
) -> float:
    """Fill in the times at the section's exit and at the destination, and return how far off the forecast is.

    A whole section takes the train `own_s` at its own level, and `later_s` at the one that follows.
    """
    trains, parts, points, _, places_m, stands_s = ways
    draws, times_s, waits_s, _, _, _ = futures
    ahead, until, left, past_m, time_s, median_pause_s, later_pace, doubt = now
    index = points[ahead].part
    part, late_s = parts[index], found_s[1]
    train = trains[part.train]
    stand = stand_after(places_m, part.first_stand, part.end_stand, past_m)
    off_s, narrower = 0.0, doubt / train.doubt
    for at in range(ahead, train.arrival + 1):
        point = points[at]
        if at <= part.last_point:
            run_s = (own_s if at <= until else later_s) * max(left - point.share, 0.0)
            left, meets = min(left, point.share), int(at > train.near_end)
            for future in range(len(late_s)):
                pace = 1 + narrower * (drawn_pace(parts, index, train.column, draws, future) - 1)
                run = drawn_run(parts, index, draws, future)
                stood_s = (
                    stands_s[min(stand, point.stand_to), meets, run] - stands_s[point.stand_to, meets, run]
                )
                before_s = found_s[0, future]
                if at == ahead:
                    before_s = time_s + pause_s(median_pause_s, draws, train.column, future)
                # The wait, or what would have been one, ends when it did in the forecast.
                open_s = times_s[at, future] + min(waits_s[at, future], 0.0)
                found_s[0, future] = max(before_s + run_s * pace + stood_s, open_s)
                late_s[future] = found_s[0, future] - times_s[at, future]
            stand = max(stand, point.stand_to)
            off_s = max(off_s, abs(late_s[0]))
        else:
            run_s = point.run_s * (1 + (later_pace - train.later_pace) / parts[point.part].pace)
            for future in range(len(late_s)):
                wait_s = waits_s[at, future]
                pace = drawn_pace(parts, point.part, train.column, draws, future)
                slower_s = run_s * (1 + narrower * (pace - 1)) - point.run_s * pace
                late_s[future] = max(late_s[future] + slower_s, wait_s) - max(wait_s, 0.0)
    for future in range(len(late_s)):
        late_s[future] += times_s[train.arrival, future]
    return off_s


@brief_kernel
def read_prices(
    ways: Ways,
    futures: Futures,
    delays: Delays,
    extra_l: Floats,
    now: Whereabouts,
    own_s: Floats,
    rest: Floats,
    found: Floats,
) -> None:
    """Price the time of each level, as far as it holds. `own_s` is what a whole section takes at each."""
    trains, parts, points, _, places_m, stands_s = ways
    summaries, fixed_waits = futures.summaries, delays.fixed_waits
    ahead, until, left, past_m, time_s = now.ahead, now.until, now.left, now.past_m, now.start_s + now.pause_s
    index = points[ahead].part
    part = parts[index]
    number = part.train
    train = trains[number]
    wait = fixed_waits[number] if fixed_waits[number] >= ahead else -1
    stand = min(stand_after(places_m, part.first_stand, part.end_stand, past_m), points[ahead].stand_to)
    meets = int(ahead > train.near_end)
    time_s += stands_s[stand, meets, 0] - stands_s[points[ahead].stand_to, meets, 0]
    # Its delay at a point is this, plus its running time to there, less the forecast's.
    late_s = time_s - summaries[ahead].arrives_s + points[ahead].due_s
    sum_rest(rest, ways, number, index + 1, wait, delays.others_l_per_s[number])
    before = share_before(points, wait, index, left, points[until].share)
    for level in range(len(own_s)):
        delay_s = late_s + own_s[level] * max(left - points[until].share, 0.0) - points[until].due_s
        after_s = (own_s[level] - own_s[part.level]) * (left - points[until].share) * (1 - before)
        cheapest = cheapest_rest(rest, delays, number, wait >= 0, (delay_s - after_s, after_s, 0.0))
        add_level(found, level, 1.0, delays.curves[number], wait >= 0, cheapest)
        found[ARRIVAL, level] += summaries[train.last_point].arrives_s
    if len(extra_l) == 0:
        return
    gate = max(ahead - 1, train.first_point)
    while gate > train.first_point and not points[gate].is_gate:
        gate -= 1
    for at in range(ahead, until + 1):
        if at == until or points[at].is_gate:
            # Each stretch is charged for the delay that arises on it.
            for level in range(len(own_s)):
                for end, sign in ((at, 1.0), (gate, -1.0)):
                    if end >= ahead:
                        delay_s = (
                            late_s + own_s[level] * max(left - points[end].share, 0.0) - points[end].due_s
                        )
                        found[COST, level] += sign * near_at(extra_l[gate], delay_s)
            gate = at
