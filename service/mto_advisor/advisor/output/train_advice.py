"""Train advice: one for each position, and one when anything else changes what a train was told."""

from mto_advisor.advisor.forecast.calibration import keep_for_scoring
from mto_advisor.advisor.forecast.eta import Etas, TrainForecast
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.output import messages
from mto_advisor.advisor.policy.section_level import SectionLevel
from mto_advisor.advisor.policy.train_level import TrainDecision
from mto_advisor.advisor.state.records import LastAdvice, Trip
from mto_advisor.contract.advice import Cause, Flag, TrainAdvice
from mto_advisor.units import KMH

_ARRIVED = Etas(flag="arrived")


def advise_train(
    trip: Trip,
    forecast: TrainForecast,
    section: SectionLevel,
    decision: TrainDecision,
    cause: Cause,
    time_s: float,
) -> tuple[Trip, TrainAdvice | None]:
    """Return the trip with what it has now been told, and the advice if any is due."""
    choice, before = decision.choice, trip.last_advice
    etas = _ARRIVED if trip.arrived else forecast.etas(choice.mto, decision.later_levels)
    port_flags = () if choice.reasons[0].code == "from_port" else section.port_flags
    told = LastAdvice(
        choice.mto,
        port_flags + _flags(trip, forecast, etas),
        None if etas.exit is None else etas.exit.time_s,
        None if etas.destination is None else etas.destination.time_s,
        decision.lowered_to,
        choice.reasons[-1].code == "override",
        None if decision.deadline is None else decision.deadline.highest,
        etas.blocked,
    )
    if cause == "position":
        trip = _after_position(trip, told, etas)
    elif (why := _cause(before, told, cause, forecast.conditions.corridor.policy.eta_change_s)) is not None:
        trip, cause = replace(trip, last_advice=told, due_out_s=_due_out_s(trip, forecast, told)), why
    else:
        assert before is not None
        told = replace(told, exit_s=before.exit_s, destination_s=before.destination_s)
        return trip if told == before else replace(trip, last_advice=told), None
    return trip, messages.train_advice(trip, forecast, section, decision, etas, told.flags, cause, time_s)


def _after_position(trip: Trip, told: LastAdvice, etas: Etas) -> Trip:
    tracking, at_exit, at_destination = trip.tracking, trip.exit_etas, trip.destination_etas
    if tracking.doubt is None and tracking.moved:
        at_exit = keep_for_scoring(at_exit, tracking.good.time_s, etas.exit)
        at_destination = keep_for_scoring(at_destination, tracking.good.time_s, etas.destination)
    return replace(
        trip, last_advice=told, due_out_s=told.exit_s, exit_etas=at_exit, destination_etas=at_destination
    )


def _due_out_s(trip: Trip, forecast: TrainForecast, told: LastAdvice) -> float | None:
    """The ETA of a train that stands in silence slips with the clock, so it would never fall due."""
    return trip.due_out_s if forecast.start.time_s > trip.tracking.good.time_s else told.exit_s


def _flags(trip: Trip, forecast: TrainForecast, etas: Etas) -> tuple[Flag, ...]:
    tracking, policy = trip.tracking, forecast.conditions.corridor.policy
    position_m, speed_mps = tracking.good.position_m, tracking.good.speed_mps
    flags: tuple[Flag, ...] = () if etas.flag is None else (etas.flag,)
    if not trip.arrived:
        # A speed from the km is a mean, and says little of the limit at this spot.
        if forecast.costs is not None and forecast.costs.overspeed and tracking.speed_reported:
            slower = forecast.leg.ahead(position_m, max(speed_mps - policy.overspeed_kmh * KMH, 0.0))
            flags = ("overspeed", *flags) if slower is not None and slower.overspeed else flags
        if speed_mps < policy.manual_driving_kmh * KMH and (tracking.speed_reported or tracking.moved):
            flags += ("manual_driving",)
        if trip.stale or trip.clock_offset_s:
            flags += ("stale",)
        if tracking.evidence == "none":
            flags += ("direction_unknown",)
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
