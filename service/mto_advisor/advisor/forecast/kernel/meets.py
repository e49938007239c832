"""Trains on single track, in the order of time.

A train takes all the track up to the next loop that holds it, once that is free, and keeps each stretch until
its tail has left it. It lets an opposing train go first if that one is due within its head start. A loop has
room for all who come, so no future locks.
"""

import math
from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.forecast.kernel.draws import COLUMNS, NORMAL
from mto_advisor.advisor.forecast.kernel.records import (
    CLEAR,
    CLOSURE,
    ENTER,
    NO_WAIT_S,
    Futures,
    Ints,
    Records,
    Ways,
)
from mto_advisor.advisor.forecast.kernel.running import fixed_wait_s, start_s, step_s
from mto_advisor.jit import inlined, kernel

# A stretch, for the trains of one direction. `holder` is the gate of the train that `free_s` waits for.
STRETCH = np.dtype([("free_s", "f8"), ("entered_s", "f8"), ("holder", "i4"), ("coming", "i4")], align=True)
# A train at a gate: when it got there, and when it next tries to go.
WAITING = np.dtype([("ready_s", "f8"), ("tries_s", "f8"), ("gate", "i4"), ("gave_way", "i4")], align=True)

_MOST_GIVEN_WAY = 3  # at one gate
_MOMENT_S = 0.01
_FIRST_COME = 1e-8  # of those that wait for the same moment, the first to have come tries first


class Dispatching(NamedTuple):
    """The dispatcher's habits, as `learning/meets.py` learns them, and room to play out one future."""

    clearing_s: float
    following: float
    irregularity: float
    stretches: Records  # by stretch and direction
    waiting: Records  # by train
    first_gates: Ints  # the same
    heap: Ints  # the trains, with the next to try its gate on top


@inlined
def _sink(heap: Ints, node: int, waiting: Records) -> None:
    index, at = heap[node], int(node)
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        if child + 1 < len(heap) and waiting[heap[child + 1]].tries_s < waiting[heap[child]].tries_s:
            child += 1
        if waiting[heap[child]].tries_s >= waiting[index].tries_s:
            break
        heap[at], at = heap[child], child
    heap[at] = index


@inlined
def _hold_until(stretches: Records, stretch: int, way: int, time_s: float, gate: int) -> None:
    if time_s > stretches[stretch, way].free_s:
        stretches[stretch, way].free_s, stretches[stretch, way].holder = time_s, gate


@inlined
def _announce(ways: Ways, line: Dispatching, index: int) -> None:
    """Make a train the next to come to the stretch beyond its gate, unless another is due there first."""
    if line.waiting[index].tries_s == math.inf:
        return
    waiting, number = line.waiting, ways.points[line.waiting[index].gate].stretch
    stretch = line.stretches[number, ways.trains[index].inbound]
    is_there = stretch.coming >= 0 and ways.points[waiting[stretch.coming].gate].stretch == number
    if not is_there or waiting[index].tries_s < waiting[stretch.coming].tries_s:
        stretch.coming = index


@inlined
def _free_s(ways: Ways, line: Dispatching, index: int) -> tuple[float, int, int]:
    """Return when a train may leave its gate, the point that it waits for, and the last CLEAR of its way."""
    points, train = ways.points, ways.trains[index]
    gate, time_s = line.waiting[index].gate, line.waiting[index].tries_s
    free_s, cause, last, is_single = NO_WAIT_S, -1, gate, False
    for at in range(gate, train.near_end + 1):
        point = points[at]
        if at > gate and point.is_gate:
            break
        ahead_s, needs_s, why = point.due_s - points[gate].due_s, NO_WAIT_S, at
        if point.kind == ENTER:
            stretch = line.stretches[point.stretch, train.inbound]
            needs_s, why, is_single = stretch.free_s - ahead_s, stretch.holder, True
        elif point.kind == CLEAR:
            last, is_single = at, False
        elif is_single and fixed_wait_s(points, at, time_s + ahead_s) > NO_WAIT_S:
            # No train is sent into a closed stretch.
            needs_s = point.until_s - (0.0 if point.kind == CLOSURE else ahead_s)
        if needs_s > free_s:
            free_s, cause = needs_s, why
    return free_s, cause, last


@inlined
def _head_start(ways: Ways, line: Dispatching, index: int) -> float:
    train, is_first = ways.trains[index], line.waiting[index].gate == line.first_gates[index]
    head_start: float = train.priority - (train.held if is_first else 0.0)
    return head_start


@inlined
def _gives_way_to(
    ways: Ways, futures: Futures, line: Dispatching, index: int, free_s: float, last: int, future: int
) -> int:
    """Return the opposing train that goes first, or -1."""
    points, train, me = ways.points, ways.trains[index], line.waiting[index]
    stretch = points[last].stretch
    other: int = line.stretches[stretch, 1 - train.inbound].coming
    if other < 0 or me.gave_way >= _MOST_GIVEN_WAY or points[line.waiting[other].gate].stretch != stretch:
        return -1
    column = (train.column + ways.trains[other].column + stretch) % COLUMNS
    lead = line.irregularity * futures.draws[NORMAL, column, future] * (2 * train.inbound - 1)
    lead = lead + _head_start(ways, line, other) - _head_start(ways, line, index)
    within_s = min(lead, 1.0) * (points[last].due_s - points[me.gate].due_s)
    return other if line.waiting[other].tries_s < max(me.ready_s, free_s) + within_s else -1


@inlined
def _try_gate(ways: Ways, futures: Futures, line: Dispatching, index: int, future: int) -> bool:
    """Return True if the train may go, and note its wait. Otherwise note when it tries again."""
    me = line.waiting[index]
    free_s, cause, last = _free_s(ways, line, index)
    again_s = free_s + _FIRST_COME * me.ready_s
    if free_s > me.tries_s + _MOMENT_S and again_s > me.tries_s:
        me.tries_s = again_s
        return False
    other = _gives_way_to(ways, futures, line, index, free_s, last, future)
    if other >= 0:
        me.tries_s, me.gave_way = line.waiting[other].tries_s + _MOMENT_S, me.gave_way + 1
        return False
    wait_s = (max(free_s, me.tries_s) if me.gave_way else free_s) - me.ready_s
    if wait_s > 0:
        wait_s += min(ways.trains[index].restart_s, 2 * wait_s)
    futures.waits_s[me.gate, future], futures.causes[me.gate, future] = wait_s, cause
    return True


@inlined
def _run_to_gate(ways: Ways, futures: Futures, line: Dispatching, index: int, future: int) -> None:
    """Run a train from the point that it may leave to its next gate, and hold the stretches between."""
    points, train, me, stretches = ways.points, ways.trains[index], line.waiting[index], line.stretches
    way, at = train.inbound, me.gate
    time_s = me.ready_s + max(futures.waits_s[at, future], 0.0)
    while True:
        stretch = points[at].stretch
        if points[at].kind == ENTER:
            if me.gate != train.first_point:  # it may be quicker than expected to a stretch beyond a junction
                time_s = max(time_s, stretches[stretch, way].free_s)
            stretches[stretch, way].entered_s = time_s
        elif points[at].kind == CLEAR:
            cleared_s = time_s + train.tail_s + line.clearing_s
            followed_s = cleared_s - (1 - line.following) * (cleared_s - stretches[stretch, way].entered_s)
            _hold_until(stretches, stretch, 1 - way, cleared_s, me.gate)
            _hold_until(stretches, stretch, way, followed_s, me.gate)
        futures.times_s[at, future] = time_s
        if at == train.near_end:
            time_s = math.inf
            break
        at += 1
        time_s += step_s(ways, at, train.column, 0, futures.draws, future)
        if points[at].is_gate:
            break
        futures.waits_s[at, future] = wait_s = fixed_wait_s(points, at, time_s)
        time_s, futures.causes[at, future] = time_s + max(wait_s, 0.0), at
    me.gate, me.ready_s, me.tries_s, me.gave_way = at, time_s, time_s, 0


@kernel
def run_meets(ways: Ways, futures: Futures, line: Dispatching) -> None:
    trains, waiting, heap = ways.trains, line.waiting, line.heap
    for future in range(len(futures.orders)):
        order, moves = futures.orders[future], len(trains)
        for number in range(2 * len(line.stretches)):
            stretch = line.stretches[number // 2, number % 2]
            stretch.free_s, stretch.entered_s, stretch.holder, stretch.coming = NO_WAIT_S, 0.0, -1, -1
        # First every train runs to its first gate.
        for index in range(len(trains)):
            order[index] = waiting[index].gate = trains[index].first_point
            waiting[index].ready_s = start_s(trains, index, futures.draws, future)
            _run_to_gate(ways, futures, line, index, future)
            heap[index], line.first_gates[index] = index, waiting[index].gate
            _announce(ways, line, index)
        for node in range(len(heap) // 2, -1, -1):
            _sink(heap, node, waiting)
        # Then the one that is next due at a gate tries to go on.
        while waiting[heap[0]].tries_s < math.inf:
            index = heap[0]
            if _try_gate(ways, futures, line, index, future):
                order[moves], moves = waiting[index].gate, moves + 1
                _run_to_gate(ways, futures, line, index, future)
            _announce(ways, line, index)
            _sink(heap, 0, waiting)
        order[moves] = -1
