"""The fleet's round: from the port to a loading terminal, and back."""

from math import inf, sqrt
from typing import Final

from mto_advisor.simulator.model.kernel import compiled, entry
from mto_advisor.simulator.model.kernel.chance import Draw, around, evenly, uniform
from mto_advisor.simulator.model.kernel.records import NONE, Phase, World
from mto_advisor.simulator.model.kernel.terminals import (
    REPORT_EVERY_S,
    count_until_now,
    go_on_with_intake,
    join_queue,
    report,
)
from mto_advisor.simulator.model.kernel.trips import begin_hop, begin_trip, end_hop, send_fix

_OTHER_LINES_SPREAD: Final = 0.25  # of the time that their trains are away
_FLOW_STEP, _CRUISE_STEP = (sqrt(5) - 1) / 2, sqrt(2) - 1


@compiled
def _send_out(world: World, index: int, number: int) -> None:
    """A port terminal sends a train to whichever line is next."""
    board, train, terminal = world.board[0], world.trains[index], world.terminals[number]
    seed, departure = board.seed, terminal.departures
    terminal.departures += 1
    train.trip, train.terminal = departure * len(world.terminals) + number, number
    train.left_l, train.left_s, train.queue_s = train.counter_l, board.now_s, 0.0
    if uniform(seed, Draw.OTHER_LINE, train.trip, 0) < board.other_lines_share:
        train.phase, train.flow, train.says_arrived = Phase.TO_GATE, NONE, True
        away_s = terminal.away_s * around(seed, Draw.AWAY, train.trip, 0, _OTHER_LINES_SPREAD)
    else:
        train.flow, share = 0, evenly(seed, departure, _FLOW_STEP)
        while world.flows[train.flow].terminal != number or world.flows[train.flow].up_to_share < share:
            train.flow += 1
        train.phase, train.way = Phase.TO_LINE, world.flows[train.flow].way_out
        train.has_cruise = evenly(seed, departure, _CRUISE_STEP) < board.cruise_share
        away_s = board.beyond_s * around(seed, Draw.AWAY, train.trip, 0, 0.1)
    world.due_s[index] = board.now_s + away_s


@compiled
def _end_stay(world: World, index: int) -> None:
    board, train = world.board[0], world.trains[index]
    number, terminal = train.terminal, world.terminals[train.terminal]
    ready_s = max(train.work_s + terminal.lost_s, terminal.departed_s + terminal.headway_s)
    if ready_s > board.now_s:
        world.due_s[index] = ready_s
        return
    terminal.departed_s = board.now_s
    count_until_now(board, terminal)
    terminal.trains -= 1
    report(world, number)
    if not terminal.at_port:
        train.way = world.flows[train.flow].way_in
        begin_trip(world, index)
    elif terminal.circulating > terminal.wanted:
        terminal.circulating -= 1
        train.phase, world.due_s[index] = Phase.LAID_UP, inf
    else:
        _send_out(world, index, number)


@compiled
def _keep_terminal(world: World, number: int) -> None:
    """Every train joins by leaving the port, so that even its first delivery has a whole round trip."""
    now_s, terminal = world.board[0].now_s, world.terminals[number]
    if now_s >= terminal.added_s + terminal.add_every_s:
        terminal.added_s = now_s
        for index in range(len(world.trains) if terminal.circulating < terminal.wanted else 0):
            if world.trains[index].phase == Phase.LAID_UP:
                terminal.circulating += 1
                _send_out(world, index, number)
                break
    if now_s >= terminal.reported_s + REPORT_EVERY_S:
        report(world, number)
    next_s = min(terminal.added_s + terminal.add_every_s, terminal.reported_s + REPORT_EVERY_S)
    world.due_s[len(world.trains) + number] = next_s


@entry
def run(world: World, until_s: float) -> int:
    """Move on until there are notes for the control, and return how many. With none, `until_s` has come."""
    board, due_s = world.board[0], world.due_s
    board.notes = 0
    while not board.notes:
        index, first_s = NONE, until_s
        for each in range(len(due_s)):
            if due_s[each] < first_s:
                index, first_s = each, due_s[each]
        board.now_s = first_s
        if index == NONE:
            for terminal in world.terminals:
                count_until_now(board, terminal)
            break
        if index >= len(world.trains):
            _keep_terminal(world, index - len(world.trains))
            continue
        train = world.trains[index]
        if train.phase == Phase.ON_LINE:
            if not train.goes_on:
                end_hop(world, index)
            if train.phase == Phase.ON_LINE and not board.notes:
                begin_hop(world, index)
        elif train.phase == Phase.TO_LINE:
            begin_trip(world, index)
        elif train.phase == Phase.TO_GATE:
            join_queue(world, index)
        elif train.phase == Phase.QUEUED:
            send_fix(world, index)
            due_s[index] = train.fix_due_s
        elif train.phase == Phase.STAYING:
            _end_stay(world, index)
        else:
            go_on_with_intake(world, index)
    return int(board.notes)
