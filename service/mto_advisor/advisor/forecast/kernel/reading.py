"""Reads the forecast for one train, from where it is now.

Its lateness against the forecast travels along each future until a wait takes it up.
"""

from mto_advisor.advisor.forecast.kernel.prices import (
    ARRIVAL,
    COST,
    OTHERS,
    OWN,
    add_level,
    cheapest_rest,
    near_at,
    share_before,
    sum_rest,
)
from mto_advisor.advisor.forecast.kernel.records import Floats32, Ints, Records
from mto_advisor.advisor.forecast.kernel.running import drawn_pace, drawn_run, pause_s, stand_after
from mto_advisor.jit import brief_kernel
from mto_advisor.railway.track import Floats


@brief_kernel
def read_times(
    trains: Records,
    parts: Records,
    points: Records,
    stands_s: Floats32,
    places_m: Floats,
    draws: Floats,
    times_s: Floats,
    waits_s: Floats,
    ahead: int,
    until: int,
    time_s: float,
    median_pause_s: float,
    past_m: float,
    left: float,
    own_s: float,
    later_s: float,
    later_pace: float,
    doubt: float,
    found_s: Floats,
) -> float:
    """Fill in the times at the section's exit and at the destination, and return how far off the forecast is.

    The train has `left` of its section to run, and `ahead` is its next point. A whole section takes it
    `own_s` up to the point `until`, and `later_s` from there.
    """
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
    trains: Records,
    parts: Records,
    points: Records,
    tables: Floats,
    stands_s: Floats32,
    places_m: Floats,
    summaries: Records,
    fixed_waits: Ints,
    prices: Floats,
    curves: Floats,
    extra_l: Floats,
    lowest: int,
    ahead: int,
    until: int,
    time_s: float,
    past_m: float,
    left: float,
    own_s: Floats,
    rest: Floats,
    found: Floats,
) -> None:
    """Price the time of each level up to the point `until`. `own_s` is what a whole section takes at each."""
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
    sum_rest(rest, trains, number, index + 1, parts, points, tables, wait, prices[number, OTHERS])
    before = share_before(points, wait, index, left, points[until].share)
    for level in range(len(own_s)):
        delay_s = late_s + own_s[level] * max(left - points[until].share, 0.0) - points[until].due_s
        after_s = (own_s[level] - own_s[part.level]) * (left - points[until].share) * (1 - before)
        cheapest = cheapest_rest(
            curves[number], rest, lowest, prices[number, OWN], wait >= 0, delay_s - after_s, after_s, 0.0
        )
        add_level(found, level, 1.0, curves[number], wait >= 0, cheapest)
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
