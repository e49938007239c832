"""Who may use which track.

A loop has a track for each direction, and a long one has several in a row. A train is given all the track
up to the next place where it can stand clear of the single line, or none of it. So a standing train holds
only tracks of its own direction, and waits only for trains that move or that are ahead of it: there can be
no deadlock. Giving way cannot cause one either, since it ends when the other train asks, whatever the answer.
"""

from math import inf
from typing import Any, Final

from mto_advisor.jit import inlined
from mto_advisor.simulator.model.kernel import compiled
from mto_advisor.simulator.model.kernel.chance import Draw, around
from mto_advisor.simulator.model.kernel.records import NONE, Hold, Note, Phase, World, is_counted, tell
from mto_advisor.units import MINUTE

# What the dispatcher reckons with.
_SLOWER_THAN_NOMINAL: Final = 1.08
_START_S: Final = 2.5 * MINUTE  # lost by starting from rest
_STOP_S: Final = 4 * MINUTE  # what a stop costs, besides the stand
_WORTH_TELLING_S: Final = 2 * MINUTE
_REACTION_S: Final = 45.0  # from being given the line until the brakes are off


@inlined
def signal_node(world: World, train: Any) -> int:
    """Return the node that the train may not pass."""
    way = world.ways[train.way]
    return int(way.first_node if train.granted < way.first_block else world.blocks[train.granted].end_node)


@inlined
def _is_single(block: Any) -> bool:
    return bool(block.track != NONE and block.track == block.beside)


@compiled
def _expected_s(world: World, index: int, node: int) -> float:
    """Guess when a train will be at a node, if no other holds it up."""
    train, now_s = world.trains[index], world.board[0].now_s
    here = world.nodes[train.node]
    running_s = max(world.nodes[node].nominal_s - here.nominal_s, 0.0) * _SLOWER_THAN_NOMINAL
    running_s *= world.rows[here.row].pace * world.rows[here.row].time_factor[train.level]
    if train.halt < world.ways[train.way].end_halt:
        halt = world.halts[train.halt]
        running_s += halt.stand_s if halt.section == NONE and halt.node <= node else 0.0
    if train.standing:
        return float(max(now_s, train.stand_until_s) + running_s + (_START_S if node > train.node else 0.0))
    return float(max(now_s, world.due_s[index]) + running_s)


@compiled
def _clears_s(world: World, index: int, track: int) -> float:
    """Guess when a train's tail will have left the single line that a track is part of."""
    block = world.trains[index].tail_block
    while world.blocks[block].track != track:
        block += 1
    while block < world.blocks[block].refuge and _is_single(world.blocks[block + 1]):
        block += 1
    return _expected_s(world, index, world.blocks[block].clear_node)


@compiled
def _announce(world: World, index: int, until_s: float) -> None:
    """Say that a train will not pass its signal before this time. It changes nothing on the line."""
    board, train = world.board[0], world.trains[index]
    signal = signal_node(world, train)
    if not board.heard or signal == world.ways[train.way].first_node:
        return
    if train.planned_s > 0:
        is_news = abs(until_s - train.planned_s) > _WORTH_TELLING_S
    else:
        is_news = until_s > _expected_s(world, index, signal)
    if is_news:
        train.planned_s = until_s
        tell(board, world.notes, Note.PLANNED_WAIT, index, signal, until_s, 0.0, 0.0, 0.0)


@compiled
def _choose_first(world: World, one: int, other: int, track: int) -> None:
    """Of two opposing trains that both want a track next, let that one wait whose wait weighs less."""
    board, trains = world.board[0], world.trains
    enters_s = _expected_s(world, one, signal_node(world, trains[one]))
    other_enters_s = _expected_s(world, other, signal_node(world, trains[other]))
    clears_s = _clears_s(world, one, track)
    other_clears_s = _clears_s(world, other, track)
    if clears_s <= other_enters_s or other_clears_s <= enters_s:
        return
    weight = board.loaded_weight if world.ways[trains[one].way].inbound else 1 / board.loaded_weight
    whim = around(board.seed, Draw.WHIM, trains[one].trip, track + (board.variant << 32), board.irregularity)
    if weight * whim * (other_clears_s - enters_s + _STOP_S) < clears_s - other_enters_s + _STOP_S:
        one, other, clears_s = other, one, other_clears_s
    if trains[one].goes_before == NONE and trains[other].gives_way_to == NONE:
        trains[one].goes_before, trains[other].gives_way_to = other, one
        _announce(world, other, clears_s)


@compiled
def look_ahead(world: World, index: int) -> None:
    """Note which tracks a train will ask for next, and settle its meet there."""
    train = world.trains[index]
    way = world.ways[train.way]
    if train.granted == way.last_block:
        return
    settled = False
    for number in range(train.granted + 1, world.blocks[train.granted + 1].refuge + 1):
        block = world.blocks[number]
        if not _is_single(block):
            continue
        track = world.tracks[block.track]
        track.wanted_by[way.inbound], other = index, track.wanted_by[1 - way.inbound]
        if settled:
            continue
        if track.holder != NONE and world.ways[world.trains[track.holder].way].inbound != way.inbound:
            _announce(world, index, _clears_s(world, track.holder, block.track))
        elif other != NONE and world.board[0].looks_ahead and world.trains[other].held_by == Hold.NOTHING:
            settled = True
            _choose_first(world, index, other, block.track)


@compiled
def _obstacle(world: World, index: int) -> tuple[int, float]:
    """Return what keeps a train from its next tracks, and the time at which it ends of itself."""
    train, now_s = world.trains[index], world.board[0].now_s
    way, last = world.ways[train.way], world.blocks[train.granted + 1].refuge
    found, ends_s = Hold.MEET if train.gives_way_to != NONE else Hold.NOTHING, inf
    for number in range(train.granted + 1, last + 1):
        block = world.blocks[number]
        if block.track == NONE:
            continue
        holder, closure_s = world.tracks[block.track].holder, world.closures_s[block.track]
        if now_s < closure_s[1] and _expected_s(world, index, block.clear_node) > closure_s[0]:
            return Hold.CLOSURE.value, closure_s[1]
        if holder != NONE and world.ways[world.trains[holder].way].inbound != way.inbound:
            found = Hold.MEET
        elif holder != NONE and found == Hold.NOTHING:
            found = Hold.TRAIN_AHEAD
    terminal = world.terminals[way.terminal]
    if last == way.last_block and terminal.booked >= terminal.gate_tracks:
        found = Hold.GATE
    return found.value, ends_s


@compiled
def _grant(world: World, index: int) -> None:
    board, train = world.board[0], world.trains[index]
    way, first = world.ways[train.way], train.granted + 1
    if train.planned_s > board.now_s:
        tell(board, world.notes, Note.PLANNED_WAIT, index, signal_node(world, train), 0.0, 0.0, 0.0, 0.0)
    if train.standing and train.held_by != Hold.NOTHING:
        whim = around(board.seed, Draw.REACTION, train.trip, first + (board.variant << 32), 0.5)
        train.stand_until_s = world.due_s[index] = board.now_s + _REACTION_S * whim
    train.granted, train.held_by, train.planned_s = world.blocks[first].refuge, Hold.NOTHING, 0.0
    for number in range(first, train.granted + 1):
        block = world.blocks[number]
        if block.track == NONE:
            continue
        track, passing = world.tracks[block.track], world.tracks[block.beside].holder
        track.holder = index
        if track.wanted_by[way.inbound] == index:
            track.wanted_by[way.inbound] = NONE
        waiting = track.wanted_by[1 - way.inbound]
        if waiting != NONE:
            _announce(world, waiting, _clears_s(world, index, block.track))
        if passing != NONE and passing != train.last_met and index != world.trains[passing].last_met:
            train.last_met, world.trains[passing].last_met = passing, index
            board.meets += is_counted(board)
    world.terminals[way.terminal].booked += train.granted == way.last_block
    look_ahead(world, index)


@inlined
def give_up_turn(world: World, index: int) -> bool:
    """Let no train wait for this one any longer. Tell whether one did."""
    other = world.trains[index].goes_before
    if other != NONE:
        world.trains[index].goes_before = world.trains[other].gives_way_to = NONE
    return bool(other != NONE)


@compiled
def ask(world: World, index: int) -> float:
    """Give a train its next tracks, or hold it. Return when it is worth asking again unprompted."""
    train = world.trains[index]
    obstacle, ends_s = _obstacle(world, index)
    had_turn = give_up_turn(world, index)
    if obstacle == Hold.NOTHING:
        _grant(world, index)
        return inf
    if train.held_by == Hold.NOTHING:
        train.held_since_s = world.board[0].now_s
    train.held_by = obstacle
    if had_turn:
        offer(world)
    return ends_s


@compiled
def offer(world: World) -> None:
    """Something has come free: give the held trains what they can have, the longest held first."""
    tried_s, tried = -inf, NONE
    while True:
        first_s, first = inf, NONE
        for index in range(len(world.trains)):
            train = world.trains[index]
            if train.held_by != Hold.NOTHING and train.phase == Phase.ON_LINE:
                since_s = train.held_since_s
                if since_s < first_s and (since_s > tried_s or (since_s == tried_s and index > tried)):
                    first_s, first = since_s, index
        if first == NONE:
            return
        tried_s, tried = first_s, first
        if _obstacle(world, first)[0] == Hold.NOTHING:
            _grant(world, first)


@inlined
def release_behind(world: World, train: Any) -> bool:
    """Free the tracks that the tail has left. Tell whether there were any."""
    before = train.tail_block
    while train.tail_block <= train.granted and world.blocks[train.tail_block].clear_node <= train.node:
        block = world.blocks[train.tail_block]
        if block.track != NONE:
            track = world.tracks[block.track]
            track.holder = NONE
        train.tail_block += 1
    return bool(train.tail_block > before)
