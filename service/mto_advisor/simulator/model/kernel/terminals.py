"""A terminal takes trains in one at a time, and each then stays for hours. An outage halts all of it."""

from math import floor, inf
from typing import Any, Final

from mto_advisor.jit import inlined
from mto_advisor.simulator.model.kernel import compiled
from mto_advisor.simulator.model.kernel.chance import Draw, around, uniform
from mto_advisor.simulator.model.kernel.dispatching import offer
from mto_advisor.simulator.model.kernel.records import NONE, Gauge, Note, Phase, World, is_counted, tell
from mto_advisor.units import DAY, HOUR

# The real port's working stock, as a share of its ideal number of trains. It is not read from the policy,
# since tuning the advisor must not change the world that it is tried in.
WORKING_STOCK: Final = 0.75
REPORT_EVERY_S: Final = HOUR  # the longest that a terminal is silent
_OUTAGE_SPREAD, _MISJUDGED_BY = 0.6, 0.3


@inlined
def worked_s(terminal: Any, now_s: float) -> float:
    """Read the clock that stops with an outage."""
    return float(max(now_s, terminal.reopens_s) - terminal.lost_s)


@inlined
def count_until_now(board: Any, terminal: Any) -> None:
    """Call this before the terminal's state changes."""
    passed_s = max(min(board.now_s, board.to_s) - max(terminal.counted_s, board.from_s), 0.0)
    terminal.counted_s = board.now_s
    terminal.train_s += passed_s * terminal.trains
    terminal.idle_s += 0.0 if terminal.busy else passed_s


@inlined
def _next_intake_s(terminal: Any, now_s: float) -> float:
    """When it expects to be free for another. It knows only how long an intake usually takes."""
    if not terminal.busy:
        return now_s
    closed_s = max(terminal.reopens_s - now_s, 0.0) * terminal.misjudged
    busy_s = max(terminal.begun_s + terminal.service_s - worked_s(terminal, now_s), terminal.service_s / 10)
    return float(now_s + closed_s + busy_s)


@inlined
def _follow_rule(board: Any, terminal: Any, reading: float) -> None:
    """Choose between the two tables. The choice reaches the trains once it has been keyed in."""
    now_s = board.now_s
    if board.period_s > 0:
        day, clock_s = divmod(now_s - board.midnight_s, DAY)
        period = int(day * DAY + floor(clock_s / board.period_s))
        if period == terminal.period:
            return
        terminal.period = period
    chosen = int(reading > (board.fast_below if terminal.chosen else board.slow_above))
    if chosen == terminal.chosen:
        return
    if now_s >= terminal.keyed_s:
        terminal.applied, terminal.keyed_s = terminal.chosen, now_s + board.keying_s
    if is_counted(board):
        terminal.switches += 1
        terminal.undone += now_s - terminal.switched_s <= HOUR
    terminal.chosen, terminal.switched_s = chosen, now_s


@compiled
def report(world: World, number: int) -> None:
    board, terminal = world.board[0], world.terminals[number]
    terminal.reported_s = now_s = board.now_s
    if not terminal.reports:
        return
    next_s = _next_intake_s(terminal, now_s)
    tell(board, world.notes, Note.TERMINAL, number, NONE, terminal.trains, terminal.waiting, next_s, 0.0)
    if board.gauge == Gauge.BACKLOG and terminal.at_port and board.reports_queue:
        _follow_rule(board, terminal, terminal.waiting + (next_s - now_s) / terminal.service_s)
    elif board.gauge == Gauge.BACKLOG and terminal.at_port:
        _follow_rule(board, terminal, terminal.trains + 1 - floor(WORKING_STOCK * terminal.ideal_trains))
    elif board.gauge == Gauge.SATURATION and terminal.at_port:
        trains = ideal_trains = 0.0
        for each in world.terminals:
            trains += each.trains * each.at_port
            ideal_trains += each.ideal_trains * each.at_port
        for each in world.terminals:
            _follow_rule(board, each, 100 * trains / ideal_trains)


@compiled
def _take_next_in(world: World, number: int) -> None:
    """An outage strikes during an intake, and the same one under every policy.

    Outages at fixed hours would catch other trains under each policy, and that chance would swamp the result.
    """
    board, terminal, first = world.board[0], world.terminals[number], NONE
    for index in range(len(world.trains)):
        train = world.trains[index]
        is_queued = train.phase == Phase.QUEUED and train.terminal == number
        if is_queued and (first == NONE or train.arrived_s < world.trains[first].arrived_s):
            first = index
    terminal.busy = first != NONE
    if first == NONE:
        return
    train, seed, draws = world.trains[first], board.seed, 8 * terminal.intakes
    terminal.intakes, terminal.waiting = terminal.intakes + 1, terminal.waiting - 1
    terminal.begun_s = worked_s(terminal, board.now_s)
    work_s = terminal.service_s * around(seed, Draw.INTAKE, number, draws, terminal.service_spread)
    chance = terminal.outage_share / (1 - terminal.outage_share) * work_s / terminal.outage_s
    train.phase, train.work_s, train.outage_s = Phase.INTAKE, 0.0, 0.0
    train.queue_s += board.now_s - train.arrived_s if terminal.at_port else 0.0
    if uniform(seed, Draw.INTAKE, number, draws + 1) < chance:
        train.work_s = work_s * uniform(seed, Draw.INTAKE, number, draws + 2)
        train.outage_s = terminal.outage_s * max(chance, 1.0)
        train.outage_s *= around(seed, Draw.INTAKE, number, draws + 3, _OUTAGE_SPREAD)
        train.misjudged = around(seed, Draw.INTAKE, number, draws + 4, _MISJUDGED_BY)
    world.due_s[first] = board.now_s + work_s - train.work_s
    if train.flow != NONE:
        idle_l_per_s = world.ways[train.way].idle_l_per_s
        train.counter_l += (board.now_s - train.idled_s + train.outage_s) * idle_l_per_s
        terminal.booked -= 1
        offer(world)
    report(world, number)


@compiled
def join_queue(world: World, index: int) -> None:
    board, train = world.board[0], world.trains[index]
    terminal = world.terminals[train.terminal]
    count_until_now(board, terminal)
    train.phase, train.arrived_s, train.idled_s = Phase.QUEUED, board.now_s, board.now_s
    terminal.trains, terminal.waiting = terminal.trains + 1, terminal.waiting + 1
    if train.flow != NONE and is_counted(board):
        terminal.returns += 1
        terminal.returns_s += board.now_s - train.left_s - train.queue_s
    world.due_s[index] = inf if train.says_arrived else train.fix_due_s
    if terminal.busy:
        report(world, train.terminal)
    else:
        _take_next_in(world, train.terminal)


@compiled
def go_on_with_intake(world: World, index: int) -> None:
    """Begin or end the intake's outage, or end the intake."""
    board, train = world.board[0], world.trains[index]
    terminal, now_s = world.terminals[train.terminal], board.now_s
    if train.phase == Phase.OUTAGE:
        train.phase, train.outage_s, world.due_s[index] = Phase.INTAKE, 0.0, now_s + train.work_s
        report(world, train.terminal)
    elif train.outage_s > 0:
        terminal.lost_s += train.outage_s
        terminal.reopens_s, terminal.misjudged = now_s + train.outage_s, train.misjudged
        train.phase, world.due_s[index] = Phase.OUTAGE, terminal.reopens_s
        train.queue_s += train.outage_s if terminal.at_port else 0.0
        report(world, train.terminal)
    else:
        if terminal.at_port:
            _count_delivery(board, train)
        stay = around(board.seed, Draw.STAY, train.trip, train.terminal, terminal.stay_spread)
        train.phase = Phase.STAYING
        train.work_s = worked_s(terminal, now_s) + terminal.stay_s * stay
        world.due_s[index] = train.work_s + terminal.lost_s
        count_until_now(board, terminal)
        _take_next_in(world, train.terminal)


@inlined
def _count_delivery(board: Any, train: Any) -> None:
    """A plain count jumps by a whole train when one slips over either end of the run, which would drown the
    differences sought. So the first and last day fade in and out.
    """
    fade_s = min(DAY, (board.to_s - board.from_s) / 2)
    if is_counted(board):
        weight = min(board.now_s - board.from_s, board.to_s - board.now_s, fade_s) / fade_s
        board.intakes += weight / (1 - fade_s / (board.to_s - board.from_s))
        if train.flow != NONE:
            board.deliveries += weight
            board.fuel_l += weight * (train.counter_l - train.left_l)
            board.queue_s += weight * train.queue_s
