"""A train's way from point to point: its pace, the stands that earlier trains had, and fixed waits."""

import math

from mto_advisor.advisor.forecast.kernel.draws import COLUMNS, EXPONENTIAL, NORMAL, UNIFORM
from mto_advisor.advisor.forecast.kernel.records import (
    CLEAR,
    CLOSURE,
    ENTER,
    NO_WAIT_S,
    PLANNED,
    QUEUED,
    RUNNING,
    UNSEEN,
    Futures,
    Records,
    Ways,
)
from mto_advisor.advisor.parameters import LEAST_WAIT_S, MEET_FUTURES, MEETS_AHEAD_S, PAUSE_SPREAD
from mto_advisor.jit import brief_kernel, inlined
from mto_advisor.railway.track import Floats

_EACH = math.sqrt(0.5)  # a pace is drawn half for the train, and half for the section


@inlined
def stand_after(places_m: Floats, first: int, end: int, along_m: float) -> int:
    """Return the row of the table of stands that holds what lies beyond a place."""
    while first < end - 1 and places_m[first] <= along_m:
        first += 1
    return first


@brief_kernel
def lay_out(ways: Ways) -> None:
    """Fill in what follows from the points' order."""
    trains, parts, points, tables, places_m, _ = ways
    at = 0
    for train in trains:
        train.first_point = train.near_end = at
        due_s, cleared_m, is_near = 0.0, -math.inf, train.role < QUEUED
        for index in range(train.first_part, train.end_part):
            part = parts[index]
            times_s, share, stand = tables[part.table, 0], part.left, part.first_stand
            stand = stand_after(places_m, stand, part.end_stand, part.past_m)
            part.first_point = at
            while at < len(points) and points[at].part == index:
                point = points[at]
                point.share = min(point.share, share)
                level = part.own_level if point.along_m <= part.own_to_m else part.level
                point.run_s = part.pace * times_s[level] * (share - point.share)
                if point.along_m <= part.own_to_m:
                    point.slowed_s = (times_s[level] - times_s[0]) * (part.left - point.share)
                due_s, share = due_s + point.run_s, point.share
                point.due_s, point.stand_from = due_s, stand
                stand = stand_after(places_m, stand, part.end_stand, point.along_m if share else math.inf)
                point.stand_to = stand
                if point.kind == CLEAR:
                    cleared_m = point.along_m
                elif point.kind == ENTER:
                    # A running train that is inside a stretch already has it, whoever else is coming.
                    is_inside = train.role == RUNNING and point.extent_m < 0
                    point.is_gate = point.along_m - cleared_m >= train.length_m and not is_inside
                    is_near = is_near and not (point.is_gate and train.start_s + due_s > MEETS_AHEAD_S)
                if is_near and index < train.turn_part:
                    train.near_end = at
                at += 1
            part.last_point = at - 1
        train.arrival, train.last_point = parts[train.turn_part - 1].last_point, at - 1


@inlined
def pause_s(median_s: float, draws: Floats, column: int, future: int) -> float:
    """Draw how much longer a standing train stands."""
    if median_s == 0:
        return 0.0
    return median_s * math.exp(PAUSE_SPREAD * draws[NORMAL, (column + 1) % COLUMNS, future])


@inlined
def start_s(trains: Records, index: int, draws: Floats, future: int) -> float:
    train = trains[index]
    time_s: float = train.start_s
    if train.role == UNSEEN:
        for rank in range(train.rank + 1):
            time_s += train.pause_s * draws[EXPONENTIAL, (train.column - rank) % COLUMNS, future]
    elif train.start_spread_s:
        time_s = max(time_s + train.start_spread_s * draws[NORMAL, (train.column + 1) % COLUMNS, future], 0.0)
    else:
        time_s += pause_s(train.pause_s, draws, train.column, future)
    return time_s


@inlined
def drawn_pace(parts: Records, index: int, column: int, draws: Floats, future: int) -> float:
    both = draws[NORMAL, column, future] + draws[NORMAL, parts[index].column, future]
    pace: float = 1 + parts[index].spread * _EACH * both
    return pace


@inlined
def drawn_run(parts: Records, index: int, draws: Floats, future: int) -> int:
    """Each future has the stands of one earlier run. Future 0 has their mean, which is the table's first."""
    part = parts[index]
    return 1 + int(draws[UNIFORM, (part.column + 1) % COLUMNS, future] * part.runs) if future else 0


@inlined
def step_s(ways: Ways, at: int, column: int, with_meets: int, draws: Floats, future: int) -> float:
    """Return the time from the last point to this one."""
    point, stands_s = ways.points[at], ways.stands_s
    takes_s: float = point.run_s * drawn_pace(ways.parts, point.part, column, draws, future)
    if point.stand_from != point.stand_to:
        run = drawn_run(ways.parts, point.part, draws, future)
        takes_s += stands_s[point.stand_from, with_meets, run] - stands_s[point.stand_to, with_meets, run]
    return takes_s


@inlined
def fixed_wait_s(points: Records, at: int, time_s: float) -> float:
    """Return how long a closure or a planned wait holds a train. Below 0, it ended that long before."""
    point = points[at]
    if (point.kind != CLOSURE and point.kind != PLANNED) or time_s + point.extent_s < point.from_s:
        return NO_WAIT_S
    wait_s: float = point.until_s - time_s
    return wait_s + point.restart_s if wait_s > 0 else wait_s


@inlined
def _run_alone(ways: Ways, futures: Futures, index: int, first: int, last: int, before_s: Floats) -> None:
    """Meets that far ahead cannot be told, so here a train has those that earlier trains had."""
    for at in range(first, last + 1):
        for future in range(len(before_s)):
            time_s = before_s[future] + step_s(ways, at, ways.trains[index].column, 1, futures.draws, future)
            futures.waits_s[at, future] = wait_s = fixed_wait_s(ways.points, at, time_s)
            futures.times_s[at, future], futures.causes[at, future] = time_s + max(wait_s, 0.0), at
        before_s = futures.times_s[at]


@brief_kernel
def run_on(ways: Ways, futures: Futures, has_met: bool) -> None:
    """Run each train to its terminal: from its start or, if meets have been run, from the last of those."""
    draws, times_s, waits_s, causes, _, _ = futures
    for index in range(len(ways.trains)):
        train = ways.trains[index]
        if has_met:  # they are run in fewer futures, which the others repeat
            for at in range(train.first_point, train.near_end + 1):
                for future in range(MEET_FUTURES + 1, times_s.shape[1]):
                    like = future - MEET_FUTURES
                    times_s[at, future], waits_s[at, future] = times_s[at, like], waits_s[at, like]
                    causes[at, future] = causes[at, like]
        else:
            for future in range(times_s.shape[1]):
                times_s[train.first_point, future] = start_s(ways.trains, index, draws, future)
        known = train.near_end if has_met else train.first_point
        _run_alone(ways, futures, index, known + 1, train.arrival, times_s[known])


@brief_kernel
def run_back(ways: Ways, futures: Futures, leaves_s: Floats) -> None:
    """Run each train back from where it loads."""
    for index in range(len(ways.trains)):
        train = ways.trains[index]
        _run_alone(ways, futures, index, train.arrival + 1, train.last_point, leaves_s[index])


@brief_kernel
def summarise(points: Records, futures: Futures) -> None:
    _, times_s, waits_s, causes, summaries, _ = futures
    drawn = times_s.shape[1] - 1
    for at in range(len(points)):
        point, summary = points[at], summaries[at]
        left_s = waited_s = until_s = 0.0
        count = votes = 0
        summary.cause = -1
        for future in range(1, drawn + 1):
            left_s += times_s[at, future]
        if point.is_gate or point.kind == CLOSURE or point.kind == PLANNED:
            for future in range(1, drawn + 1):
                wait_s = waits_s[at, future]
                waited_s += max(wait_s, 0.0)
                if wait_s + point.slowed_s >= LEAST_WAIT_S and causes[at, future] >= 0:
                    count, until_s = count + 1, until_s + times_s[at, future] + min(wait_s, 0.0)
                    if votes == 0:  # Boyer and Moore's vote
                        summary.cause = causes[at, future]
                    votes += 1 if causes[at, future] == summary.cause else -1
        summary.arrives_s, summary.waits_s = (left_s - waited_s) / drawn, waited_s / drawn
        summary.chance, summary.until_s = count / drawn, until_s / max(count, 1)
