"""A train on the line. It moves in hops, each up to the next place or time at which something may happen.

A hop is worked out when it begins, so a train's record shows it as it will be when it is next due.
"""

from math import inf, sqrt
from typing import Any, Final

from mto_advisor.jit import inlined
from mto_advisor.simulator.model.kernel import compiled
from mto_advisor.simulator.model.kernel.chance import Draw, around, uniform
from mto_advisor.simulator.model.kernel.dispatching import (
    ask,
    give_up_turn,
    look_ahead,
    offer,
    release_behind,
    signal_node,
)
from mto_advisor.simulator.model.kernel.motion import CRUISE_FROM_MPS, cross_cell
from mto_advisor.simulator.model.kernel.records import NONE, Hold, Note, Phase, World, is_counted, tell
from mto_advisor.simulator.model.kernel.terminals import join_queue
from mto_advisor.units import MINUTE

LEAST_STAND_S: Final = 2 * MINUTE  # to release the brakes of a long train
_STAND_SPREAD: Final = 0.7
_ASKS_AGAIN_S: Final = 10 * MINUTE
_STANDING_FIX_FACTOR: Final = 2.5
_GAP_S, _SHORTEST_INTERVAL_S = (20 * MINUTE, 90 * MINUTE), 20.0
# One loaded train in ten is made up of fewer or more wagons than its type.
_ODD_SHARE, _ODD_MASSES = 0.1, (0.9, 1.06)


@compiled
def begin_trip(world: World, index: int) -> None:
    """Make the train up, in the terminal's yard. It sends nothing until it has the line."""
    board, train = world.board[0], world.trains[index]
    way, seed, draws = world.ways[train.way], board.seed, 8 * world.ways[train.way].inbound
    train.weighed = around(seed, Draw.TRAIN, train.trip, draws, 0.007)
    odd = uniform(seed, Draw.TRAIN, train.trip, draws + 1)
    if way.inbound and odd < _ODD_SHARE:
        train.weighed = _ODD_MASSES[0] if odd < _ODD_SHARE / 2 else _ODD_MASSES[1]
    # Off centre on purpose: the advisor's train is wrong on average, not only trip by trip.
    train.mass = train.weighed * 1.02 * around(seed, Draw.TRAIN, train.trip, draws + 2, 0.015)
    train.drag = 1.05 * around(seed, Draw.TRAIN, train.trip, draws + 3, 0.1)
    train.pace = 1 + board.pace_spread * around(seed, Draw.TRAIN, train.trip, draws + 4, 0.7)
    train.says_arrived = uniform(seed, Draw.TRAIN, train.trip, draws + 5) >= board.silent_share
    train.phase, train.terminal, train.node = Phase.ON_LINE, way.terminal, way.first_node
    train.tail_block, train.granted = way.first_block, way.first_block - 1
    train.speed_mps, train.level, train.fixes, train.fix_due_s = 0.0, 0, 0, inf
    train.standing = train.by_hand = train.goes_on = True
    train.stand_until_s, train.stand_cause, train.last_met = board.now_s, Hold.NOTHING, NONE
    _enter_section(world, train)
    _draw_halt(world, train, way.first_halt)
    world.due_s[index] = board.now_s
    look_ahead(world, index)


@inlined
def _enter_section(world: World, train: Any) -> None:
    train.row, train.entered_m = world.nodes[train.node].row, world.nodes[train.node].at_m
    train.driving_s = train.fuel_l = train.fastest_l = 0.0


@inlined
def _draw_halt(world: World, train: Any, first: int) -> None:
    train.halt = first
    while train.halt < world.ways[train.way].end_halt:
        halt = world.halts[train.halt]
        chance = halt.chance * (1.0 if halt.section == NONE else world.stops_today[halt.section])
        if (
            halt.node > train.node
            and uniform(world.board[0].seed, Draw.HALT, train.trip, train.halt) < chance
        ):
            return
        train.halt += 1


@inlined
def _halt_node(world: World, train: Any) -> int:
    way = world.ways[train.way]
    return int(world.halts[train.halt].node if train.halt < way.end_halt else way.last_node + 1)


@inlined
def _take_level(world: World, train: Any) -> None:
    """A control that hears the events puts its own in place of the rule's."""
    terminal = world.terminals[world.rows[train.row].terminal]
    table = terminal.chosen if world.board[0].now_s >= terminal.keyed_s else terminal.applied
    train.level = world.tables[table, train.row] if train.has_cruise else 0


@compiled
def send_fix(world: World, index: int) -> None:
    """A new level reaches the train at each of its fixes."""
    board, train = world.board[0], world.trains[index]
    number = 2 * train.fixes + world.ways[train.way].inbound
    if train.standing:
        interval_s = _STANDING_FIX_FACTOR * board.report_s
    else:
        interval_s = max(
            board.report_s * around(board.seed, Draw.FIX, train.trip, number, 0.4), _SHORTEST_INTERVAL_S
        )
        gap = uniform(board.seed, Draw.GAP, train.trip, number)
        if gap < board.gap_share:
            interval_s += _GAP_S[0] + gap / board.gap_share * (_GAP_S[1] - _GAP_S[0])
    train.fixes, train.fix_due_s = train.fixes + 1, board.now_s + interval_s
    row = world.rows[train.row]
    speed_mps = train.speed_mps / (
        train.pace * row.pace * (1.0 if train.by_hand else row.time_factor[train.level])
    )
    kind = Note.ARRIVAL if train.says_arrived and train.node == world.ways[train.way].last_node else Note.FIX
    tell(
        board,
        world.notes,
        kind,
        index,
        train.node,
        speed_mps,
        train.counter_l,
        train.weighed,
        train.has_cruise,
    )
    _take_level(world, train)


@compiled
def _leave_section(world: World, index: int) -> None:
    board, train = world.board[0], world.trains[index]
    row, run_m = world.rows[train.row], world.nodes[train.node].at_m - train.entered_m
    if is_counted(board):
        world.row_tallies[train.row].run_m += run_m
        board.saved_l += train.fastest_l - train.fuel_l
        if row.target_s > 0 and run_m > row.length_m - 1:
            board.targeted += 1
            board.on_target += train.driving_s <= row.target_s
    tell(
        board,
        world.notes,
        Note.PASSAGE,
        index,
        train.node,
        run_m,
        train.driving_s,
        train.fuel_l,
        train.fastest_l,
    )
    _enter_section(world, train)


@compiled
def _end_trip(world: World, index: int) -> None:
    board, train = world.board[0], world.trains[index]
    board.trips += is_counted(board)
    train.standing = True
    send_fix(world, index)
    if world.ways[train.way].inbound and board.beyond_s > 0:
        train.phase, train.says_arrived = Phase.TO_GATE, True
        world.due_s[index] = board.now_s + board.beyond_s * around(board.seed, Draw.AWAY, train.trip, 1, 0.1)
    else:
        join_queue(world, index)


@compiled
def _come_to_rest(world: World, index: int) -> None:
    board, train = world.board[0], world.trains[index]
    train.standing = train.by_hand = True
    train.stood_since_s = train.idled_s = train.stand_until_s = board.now_s
    train.stand_cause = Hold.MEET if train.held_by == Hold.NOTHING else train.held_by
    counted = is_counted(board)
    board.stops += counted
    world.row_tallies[train.row].stops += counted
    if train.node == _halt_node(world, train):
        halt = world.halts[train.halt]
        factor = around(board.seed, Draw.STAND, train.trip, train.halt, _STAND_SPREAD)
        train.stand_until_s += (
            min(LEAST_STAND_S, halt.stand_s) + max(halt.stand_s - LEAST_STAND_S, 0.0) * factor
        )
        train.stand_cause = Hold.HALT
        world.row_tallies[train.row].halts += counted and halt.section != NONE
        _draw_halt(world, train, train.halt + 1)
        # The dispatcher knows of a crew change, but not of a fault.
        if halt.section != NONE and give_up_turn(world, index):
            offer(world)


@compiled
def end_hop(world: World, index: int) -> None:
    """Do what follows from the train's being where it now is. A control may then change its level."""
    board, train = world.board[0], world.trains[index]
    way, sends = world.ways[train.way], board.now_s >= train.fix_due_s
    train.goes_on = True
    if train.standing:
        if train.fixes:
            idle_l = (board.now_s - train.idled_s) * way.idle_l_per_s
            train.counter_l, train.idled_s = train.counter_l + idle_l, board.now_s
            train.fuel_l, train.fastest_l = train.fuel_l + idle_l, train.fastest_l + idle_l
    else:
        if release_behind(world, train):
            offer(world)
        if train.node == way.last_node:
            _leave_section(world, index)
            _end_trip(world, index)
            return
        if world.nodes[train.node].row != train.row:
            _leave_section(world, index)
            _take_level(world, train)
            tell(board, world.notes, Note.NEW_SECTION, index, train.node, 0.0, 0.0, 0.0, train.has_cruise)
        if train.speed_mps == 0:
            _come_to_rest(world, index)
            sends = True
        elif train.by_hand and train.speed_mps >= CRUISE_FROM_MPS:
            train.by_hand, sends = False, True
    if sends:
        send_fix(world, index)


@inlined
def _asks_from_m(world: World, train: Any) -> float:
    """Return where the train asks for more track: not while a halt comes first."""
    way, signal = world.ways[train.way], signal_node(world, train)
    if signal == way.last_node or _halt_node(world, train) <= signal:
        return inf
    return float(world.nodes[signal].at_m - way.asks_m)


@compiled
def begin_hop(world: World, index: int) -> None:
    board, train = world.board[0], world.trains[index]
    train.goes_on = False
    if board.now_s < train.stand_until_s:
        world.due_s[index] = min(train.stand_until_s, train.fix_due_s)
        return
    retry_s = inf
    while world.nodes[train.node].at_m >= _asks_from_m(world, train):
        retry_s = ask(world, index)
        if train.held_by != Hold.NOTHING or board.now_s < train.stand_until_s:
            break
    if board.now_s < train.stand_until_s:
        return
    if train.node == signal_node(world, train):
        world.due_s[index] = min(retry_s, train.fix_due_s, board.now_s + _ASKS_AGAIN_S)
        return
    if not train.fixes:
        train.goes_on, train.idled_s, world.due_s[index] = True, board.now_s, board.now_s
        send_fix(world, index)
        return
    if train.standing:
        stood_s, train.standing = board.now_s - train.stood_since_s, False
        if train.stand_cause == Hold.MEET and is_counted(board):
            board.meet_waits, board.meet_wait_s = board.meet_waits + 1, board.meet_wait_s + stood_s
        elif train.stand_cause == Hold.GATE and world.ways[train.way].inbound:
            train.queue_s += stood_s
    _drive(world, index)


@compiled
def _drive(world: World, index: int) -> None:
    board, train, nodes = world.board[0], world.trains[index], world.nodes
    way, row = world.ways[train.way], world.rows[train.row]
    stop = min(signal_node(world, train), _halt_node(world, train))
    last = min(stop, world.blocks[train.tail_block].clear_node)
    asks_from_m = _asks_from_m(world, train)
    here = train.tail_block + (train.node >> 6 << 32)  # the pace changes along the way
    pace = row.pace * (train.pace + board.pace_spread * around(board.seed, Draw.PACE, train.trip, here, 0.7))
    time_factor, fuel_factor = pace * row.time_factor[train.level], row.fuel_factor[train.level]
    node, speed_mps, stop_m = train.node, train.speed_mps, nodes[stop].at_m
    hand_s = hand_l = cruised_s = cruised_l = 0.0
    while True:
        cell, ahead = nodes[node], nodes[node + 1]
        node, most_mps = node + 1, world.ceilings_mps[node + 1]
        stopping = 2 * way.braking_mps2 * (stop_m - ahead.at_m)
        brakes = stopping < most_mps**2
        speed_mps, time_s, fuel_l = cross_cell(
            world.consists[cell.consist], train.mass, train.drag, cell.ground_n, ahead.at_m - cell.at_m,
            speed_mps, sqrt(stopping) if brakes else most_mps,
        )  # fmt: skip
        if train.by_hand or brakes:
            hand_s, hand_l = hand_s + time_s, hand_l + fuel_l
        else:
            cruised_s, cruised_l = cruised_s + time_s, cruised_l + fuel_l
        hop_s = hand_s * pace + cruised_s * time_factor
        if node == last or ahead.row != train.row or ahead.at_m >= asks_from_m:
            break
        if board.now_s + hop_s >= train.fix_due_s or (train.by_hand and speed_mps >= CRUISE_FROM_MPS):
            break
    train.node, train.speed_mps, world.due_s[index] = node, speed_mps, board.now_s + hop_s
    train.driving_s += hop_s
    train.counter_l += hand_l + cruised_l * fuel_factor
    train.fuel_l += hand_l + cruised_l * fuel_factor
    train.fastest_l += hand_l + cruised_l
    if is_counted(board) and train.has_cruise:
        world.row_tallies[train.row].cruised_s += cruised_s * pace
        world.row_tallies[train.row].cruised_l += cruised_l
