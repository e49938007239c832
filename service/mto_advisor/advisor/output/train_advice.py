"""Train advice: one for each position, and one when anything else changes what a train was told."""

from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.forecast.outlook import Etas, Outlook, wait_for_turn
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.frozen import Frozen, replace
from mto_advisor.advisor.learning.calibration import keep_for_scoring
from mto_advisor.advisor.output import messages
from mto_advisor.advisor.output.messages import TerminalAhead
from mto_advisor.advisor.parameters import LEAST_WAIT_S, LONG_QUEUE_S
from mto_advisor.advisor.policy.section_level import SectionLevel
from mto_advisor.advisor.policy.train_level import TrainDecision
from mto_advisor.advisor.state.records import Call, LastAdvice, Trip
from mto_advisor.contract.advice import Cause, Flag, TrainAdvice
from mto_advisor.units import KMH


class Told(Frozen, frozen=True):
    trip: Trip  # with what it has now been told
    advice: TrainAdvice | None  # if any is due
    off_s: float  # how far it is off the forecast


def advise_train(
    network: NetworkConditions,
    progress: Progress,
    outlook: Outlook | None,
    section: SectionLevel,
    decision: TrainDecision,
    cause: Cause,
    time_s: float,
) -> Told:
    trip, choice, before = progress.trip, decision.choice, progress.trip.last_advice
    if outlook is not None:
        etas = outlook.etas(choice.mto)
    elif trip.arrived:
        etas = Etas(flag="arrived")
    else:
        etas = Etas(flag="unknown_train_type" if progress.leg.plan is None else "stalls")
    terminal = _terminal_ahead(network, progress, outlook, etas)
    # On single track a long queue stands back in the loops.
    queues = (
        bool(outlook and outlook.is_last and progress.conditions.layout.stretches)
        and (terminal.wait_s or 0.0) > LONG_QUEUE_S
    )
    port_flags = () if choice.reasons[0].code == "from_port" else section.port_flags
    told = LastAdvice(
        choice.mto,
        port_flags + _flags(progress, etas),
        None if etas.exit is None else etas.exit.time_s,
        None if etas.destination is None else etas.destination.time_s,
        decision.lowered_to,
        choice.reasons[-1].code == "override",
        None if outlook is None else outlook.holds_to_m,
        etas.blocked or queues,
    )
    if trip.call is None or trip.call.mto != choice.mto:
        trip = replace(trip, call=Call(choice.mto, trip.call.mto if trip.call else None, progress.time_s))
    if cause == "position":
        trip = _after_position(trip, told, etas)
    elif (why := _cause(before, told, cause, progress.conditions.corridor.policy.eta_change_s)) is not None:
        # The ETA of a train that stands in silence slips with the clock, so it would never fall due.
        due_out_s = trip.due_out_s if progress.time_s > trip.tracking.good.time_s else told.exit_s
        trip, cause = replace(trip, last_advice=told, due_out_s=due_out_s), why
    else:
        assert before is not None
        told = replace(told, exit_s=before.exit_s, destination_s=before.destination_s)
        return Told(trip if told == before else replace(trip, last_advice=told), None, etas.off_s)
    advice = messages.train_advice(
        progress, outlook, section, choice, etas, terminal, told.flags, cause, time_s
    )
    return Told(trip, advice, etas.off_s)


def _terminal_ahead(
    network: NetworkConditions, progress: Progress, outlook: Outlook | None, etas: Etas
) -> TerminalAhead:
    trip, now_s = progress.trip, progress.conditions.state.now_s
    terminal = network.destination_of(trip, progress.conditions.corridor.id)
    name = terminal.id if terminal.id in network.layout.network.terminals else None
    arrives_s = now_s if etas.destination is None else max(etas.destination.time_s, now_s)
    if trip.queued_at is not None:
        if (turn_s := network.turn_s(trip.queued_at, trip.id)) is None:
            return TerminalAhead(name)
        wait = wait_for_turn(network, trip.queued_at, turn_s, 1.0, arrives_s)
        return TerminalAhead(name, wait.wait_s, wait if wait.wait_s >= LEAST_WAIT_S else None)
    if outlook is None or etas.destination is None or outlook.turn is None:
        return TerminalAhead(name)
    wait_s = max(outlook.turn[0] - arrives_s - network.beyond_s(terminal), 0.0)
    return TerminalAhead(name, wait_s, outlook.terminal_wait(arrives_s))


def _after_position(trip: Trip, told: LastAdvice, etas: Etas) -> Trip:
    tracking, at_exit, at_destination = trip.tracking, trip.exit_etas, trip.destination_etas
    if tracking.doubt is None and tracking.moved:
        at_exit = keep_for_scoring(at_exit, tracking.good.time_s, etas.exit)
        at_destination = keep_for_scoring(at_destination, tracking.good.time_s, etas.destination)
    return replace(
        trip, last_advice=told, due_out_s=told.exit_s, exit_etas=at_exit, destination_etas=at_destination
    )


def _flags(progress: Progress, etas: Etas) -> tuple[Flag, ...]:
    trip, tracking, policy = progress.trip, progress.trip.tracking, progress.conditions.corridor.policy
    position_m, speed_mps = tracking.good.position_m, tracking.good.speed_mps
    flags: tuple[Flag, ...] = () if etas.flag is None else (etas.flag,)
    if not trip.arrived:
        # A speed from the km is a mean, and says little of the limit at this spot.
        if progress.costs is not None and progress.costs.overspeed and tracking.speed_reported:
            slower = progress.leg.ahead(position_m, max(speed_mps - policy.overspeed_kmh * KMH, 0.0))
            flags = ("overspeed", *flags) if slower is not None and slower.overspeed else flags
        if speed_mps < policy.manual_driving_kmh * KMH and (tracking.speed_reported or tracking.moved):
            flags += ("manual_driving",)
        if trip.stale or trip.clock_offset_s:
            flags += ("stale",)
        if tracking.evidence == "none":
            flags += ("direction_unknown",)
        if not progress.conditions.cruise_control(trip):
            flags += ("no_cruise_control",)
    return flags if tracking.doubt is None else (*flags, "suspect_position")


def _cause(before: LastAdvice | None, now: LastAdvice, cause: Cause, eta_change_s: float) -> Cause | None:
    """Return why new advice is due, or None if it is not."""
    if (
        before is None
        or (before.mto, before.overridden) != (now.mto, now.overridden)
        or set(before.flags).symmetric_difference(now.flags) - {"stale"}
        or _moved(before.exit_s, now.exit_s, eta_change_s)
        or _moved(before.destination_s, now.destination_s, eta_change_s)
    ):
        return cause
    return "clock" if before.flags != now.flags else None


def _moved(before_s: float | None, now_s: float | None, enough_s: float) -> bool:
    if before_s is None or now_s is None:
        return before_s != now_s
    return abs(now_s - before_s) >= enough_s
