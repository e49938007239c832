"""Trains on single track, in the order of time.

A train takes all the track up to the next loop that holds it, once that is free, and keeps each stretch until
its tail has left it. It lets an opposing train go first if that one is due within its head start. A loop has
room for all who come, so no future locks.
"""

import math

import numpy as np

from mto_advisor.advisor.forecast.kernel.draws import COLUMNS, NORMAL
from mto_advisor.advisor.forecast.kernel.records import (
    CLEAR,
    CLOSURE,
    ENTER,
    NO_WAIT_S,
    Floats32,
    Ints,
    Records,
)
from mto_advisor.advisor.forecast.kernel.running import fixed_wait_s, start_s, step_s
from mto_advisor.jit import inlined, kernel
from mto_advisor.railway.track import Floats

# A stretch, for the trains of one direction. `holder` is the gate of the train that `free_s` waits for.
STRETCH = np.dtype([("free_s", "f8"), ("entered_s", "f8"), ("holder", "i4"), ("coming", "i4")], align=True)
# A train at a gate: when it got there, and when it next tries to go.
WAITING = np.dtype([("ready_s", "f8"), ("tries_s", "f8"), ("gate", "i4"), ("gave_way", "i4")], align=True)

_MOST_GIVEN_WAY = 3  # at one gate
_MOMENT_S = 0.01
_FIRST_COME = 1e-8  # of those that wait for the same moment, the first to have come tries first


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
def _announce(
    stretches: Records, stretch: int, way: int, index: int, waiting: Records, points: Records
) -> None:
    """Make a train the next to come to a stretch, unless another is due there first."""
    other = stretches[stretch, way].coming
    is_there = other >= 0 and points[waiting[other].gate].stretch == stretch
    if not is_there or waiting[index].tries_s < waiting[other].tries_s:
        stretches[stretch, way].coming = index


@inlined
def _free_s(
    points: Records, gate: int, near_end: int, way: int, time_s: float, stretches: Records
) -> tuple[float, int, int]:
    """Return when a train may leave its gate, the point that it waits for, and the last CLEAR of its way."""
    free_s, cause, last, is_single = NO_WAIT_S, -1, gate, False
    for at in range(gate, near_end + 1):
        point = points[at]
        if at > gate and point.is_gate:
            break
        ahead_s, needs_s, why = point.due_s - points[gate].due_s, NO_WAIT_S, at
        if point.kind == ENTER:
            stretch = stretches[point.stretch, way]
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
def _head_start(trains: Records, index: int, waiting: Records, first_gates: Ints) -> float:
    train = trains[index]
    head_start: float = train.priority - (train.held if waiting[index].gate == first_gates[index] else 0.0)
    return head_start


@kernel
def run_meets(
    trains: Records,
    parts: Records,
    points: Records,
    stands_s: Floats32,
    draws: Floats,
    clearing_s: float,
    following: float,
    irregularity: float,
    stretches: Records,
    waiting: Records,
    scratch: Ints,
    times_s: Floats,
    waits_s: Floats,
    causes: Ints,
    orders: Ints,
) -> None:
    """`orders` gets, for each future, the gates in the order that trains left them, and then -1."""
    heap, first_gates = scratch[0], scratch[1]
    for future in range(len(orders)):
        for number in range(2 * len(stretches)):
            stretch = stretches[number // 2, number % 2]
            stretch.free_s, stretch.entered_s, stretch.holder, stretch.coming = NO_WAIT_S, 0.0, -1, -1
        moves = 0
        # First every train runs to its first gate. Then the one that is next due at a gate tries to go on.
        while moves < len(trains) or waiting[heap[0]].tries_s < math.inf:
            is_start = moves < len(trains)
            index = moves if is_start else heap[0]
            train, me = trains[index], waiting[index]
            way = train.inbound
            if is_start:
                gate, time_s = train.first_point, start_s(trains, index, draws, future)
                waits_s[gate, future], causes[gate, future] = NO_WAIT_S, -1
            else:
                gate, time_s = me.gate, me.tries_s
                free_s, cause, last = _free_s(points, gate, train.near_end, way, time_s, stretches)
                tries_s = free_s + _FIRST_COME * me.ready_s if free_s > time_s + _MOMENT_S else time_s
                other = stretches[points[last].stretch, 1 - way].coming
                if tries_s == time_s and other >= 0 and me.gave_way < _MOST_GIVEN_WAY:
                    column = (train.column + trains[other].column + points[last].stretch) % COLUMNS
                    lead = irregularity * draws[NORMAL, column, future] * (2 * way - 1)
                    lead += _head_start(trains, other, waiting, first_gates)
                    lead -= _head_start(trains, index, waiting, first_gates)
                    within_s = min(lead, 1.0) * (points[last].due_s - points[gate].due_s)
                    is_there = points[waiting[other].gate].stretch == points[last].stretch
                    if is_there and waiting[other].tries_s < max(me.ready_s, free_s) + within_s:
                        tries_s, me.gave_way = waiting[other].tries_s + _MOMENT_S, me.gave_way + 1
                if tries_s > time_s:
                    me.tries_s = tries_s
                    _announce(stretches, points[gate].stretch, way, index, waiting, points)
                    _sink(heap, 0, waiting)
                    continue
                wait_s = (max(free_s, time_s) if me.gave_way else free_s) - me.ready_s
                if wait_s > 0:
                    wait_s += min(train.restart_s, 2 * wait_s)
                time_s = me.ready_s + max(wait_s, 0.0)
                waits_s[gate, future], causes[gate, future] = wait_s, cause

            orders[future, moves], moves, at = gate, moves + 1, gate
            while True:
                point = points[at]
                if point.kind == ENTER:
                    if not is_start:  # it may be quicker than expected to a stretch beyond a junction
                        time_s = max(time_s, stretches[point.stretch, way].free_s)
                    stretches[point.stretch, way].entered_s = time_s
                elif point.kind == CLEAR:
                    cleared_s = time_s + train.tail_s + clearing_s
                    entered_s = stretches[point.stretch, way].entered_s
                    _hold_until(stretches, point.stretch, 1 - way, cleared_s, gate)
                    _hold_until(
                        stretches,
                        point.stretch,
                        way,
                        cleared_s - (1 - following) * (cleared_s - entered_s),
                        gate,
                    )
                times_s[at, future] = time_s
                if at == train.near_end:
                    time_s = math.inf
                    break
                at += 1
                time_s += step_s(points, at, parts, train.column, stands_s, 0, draws, future)
                if points[at].is_gate:
                    break
                waits_s[at, future] = wait_s = fixed_wait_s(points, at, time_s)
                time_s, causes[at, future] = time_s + max(wait_s, 0.0), at
            me.gate, me.ready_s, me.tries_s, me.gave_way = at, time_s, time_s, 0
            if time_s < math.inf:
                _announce(stretches, points[at].stretch, way, index, waiting, points)
            if not is_start:
                _sink(heap, 0, waiting)
                continue
            heap[index], first_gates[index] = index, at
            if moves == len(trains):
                for node in range(moves // 2, -1, -1):
                    _sink(heap, node, waiting)
        orders[future, moves] = -1
