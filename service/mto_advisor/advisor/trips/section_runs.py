"""Sets each movement beside the plan, and adds it to the train's runs through the sections."""

import math
from collections.abc import Sequence

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.frozen import Frozen, replace
from mto_advisor.advisor.learning import own_pace
from mto_advisor.advisor.learning.completed_run import CompletedRun, time_allowed
from mto_advisor.advisor.parameters import (
    RESTRICTION_FELT_M,
    RESTRICTION_FELT_S,
    SAME_PLACE_M,
    SHORT_CRAWL_M,
    SLOWER_ANYWAY,
)
from mto_advisor.advisor.plans.itinerary import Itinerary, Leg
from mto_advisor.advisor.state.reconfigure import SEEN_ENOUGH
from mto_advisor.advisor.state.records import OpenSectionRun, OwnPace, Trip
from mto_advisor.advisor.tracking.fixes import SAME_STOP_M, Movement, Stop, Waypoint
from mto_advisor.contract.levels import LEVELS, level_index
from mto_advisor.lookahead.corridor.section_plan import LevelCosts
from mto_advisor.units import KMH

_MOST_STANDS = 48
_METERED_ENOUGH = 0.75
_NOTHING = LevelCosts([0.0] * len(LEVELS), [0.0] * len(LEVELS), False)


class Piece(Frozen, frozen=True):
    """The part of a movement that lies in one section."""

    leg: Leg
    run: OpenSectionRun  # with this piece added
    planned_l: float
    left_s: float | None  # when the train left the section, if it did


def begin_run(conditions: CorridorConditions, itinerary: Itinerary, train_id: str, at: Waypoint) -> Piece:
    """Start counting from here. The part of the section behind is taken to have been driven as usual."""
    leg = itinerary.leg(conditions.corridor.section_at(at.position_m, itinerary.reverse))
    left = conditions.costs_ahead(train_id, leg, at.position_m, at.speed_mps)
    whole = leg.whole
    if left is None or whole is None:
        return Piece(leg, OpenSectionRun(at.position_m, planned_s=None), 0.0, None)
    late_s = conditions.statistics[leg.index].delay(itinerary.direction).driving_s
    unseen_s = max(whole.time_s[0] - left.time_s[0], 0.0) + late_s * (1 - leg.share_left(at.position_m))
    return Piece(leg, OpenSectionRun(at.position_m, unseen_s=unseen_s), 0.0, None)


def advance(
    conditions: CorridorConditions, itinerary: Itinerary, trip: Trip, movement: Movement
) -> tuple[list[Piece], OwnPace]:
    """Share a movement among the sections that it passes through. `trip` is as it was before."""
    start, end, sign = movement.start, movement.end, itinerary.sign
    leg, run = itinerary.leg(conditions.corridor.section_index[trip.section]), trip.run
    behind = sign * (leg.entry_m - end.position_m) > SAME_STOP_M
    if behind and conditions.corridor.section_at(end.position_m, itinerary.reverse) != leg.index:
        return [begin_run(conditions, itinerary, trip.id, end)], trip.pace
    if not movement.driving_s or sign * (end.position_m - run.reached_m) <= 0:
        run = _stand(
            replace(run, driving_s=run.driving_s + movement.driving_s), movement, trip, leg, itinerary
        )
        return [Piece(leg, run, run.planned_l - trip.run.planned_l, None)], trip.pace

    spans = _spans(conditions, itinerary, trip.id, leg, run.reached_m, start.speed_mps, end)
    weights = [abs(each.to_m - each.from_m) for each in spans]
    if len(spans) > 1 and itinerary.plans is not None:
        weights = [itinerary.time_at_limits_s(each.from_m, each.to_m) for each in spans]
    comparable = not _restriction_changed(itinerary, movement)
    gone_m = abs(end.position_m - start.position_m)
    crawls = gone_m < movement.driving_s * conditions.corridor.policy.manual_driving_kmh * KMH
    pace = trip.pace
    if crawls or pace.crawled_m:
        pace = replace(pace, crawled_m=pace.crawled_m + gone_m if crawls else 0.0)
    stops = movement.standing_s or not (start.speed_mps and end.speed_mps)
    pieces, time_s, stood = [], start.time_s, not movement.standing_s
    for span, weight in zip(spans, weights, strict=True):
        leg, driving_s = span.leg, movement.driving_s * weight / sum(weights)
        before, from_s = run, time_s
        time_s += driving_s
        if not stood and (span is spans[-1] or sign * (movement.stood_m - leg.exit_m) < 0):
            run, stood = _stand(run, movement, trip, leg, itinerary), True
            time_s += movement.standing_s
        run = _drive(
            conditions, itinerary, trip, run, span, movement, (from_s, time_s), driving_s, comparable
        )
        if comparable and run.planned_s is not None and before.planned_s is not None:
            if stops or (crawls and pace.crawled_m < SHORT_CRAWL_M):
                lost_s = (run.driving_s - before.driving_s) - (run.planned_s - before.planned_s)
                place_m = _held_at_m(movement, span) if stops else span.to_m
                run = _held_up(run, lost_s, place_m, trip, itinerary)
            else:
                run, pace = _learn_pace(before, run, span, pace)
        pieces.append(Piece(leg, run, run.planned_l - before.planned_l, None if span.stays else time_s))
        run = OpenSectionRun(leg.exit_m)
    return pieces, pace


def complete(conditions: CorridorConditions, trip: Trip, piece: Piece, ended_s: float) -> CompletedRun | None:
    """Return the run, if enough of the section was seen."""
    leg, run = piece.leg, piece.run
    if run.distance_m < SEEN_ENOUGH * leg.length_m or run.driving_s <= 0:
        return None
    factor, measured_l = conditions.fuel_factor(trip.train_type), None
    if run.measured_l is not None and run.metered_l >= _METERED_ENOUGH * run.planned_l > 0:
        measured_l = run.measured_l * run.planned_l / run.metered_l
    train = conditions.corridor.train_types.get(trip.train_type)
    mto, advised_mto = run.mto_m / run.distance_m, run.advised_m / run.distance_m
    fastest_l = run.planned_l + run.saved_l
    most_saving_l = fastest_l * leg.most_saved
    pace = (run.driving_s - run.held_up_s) / run.planned_s if run.planned_s and run.planned_s > 0 else 1.0

    def saving_l(planned_l: float, level: float) -> float:
        if pace * (1 + time_allowed(mto)) > SLOWER_ANYWAY * (1 + time_allowed(level)):
            return 0.0
        saved_l = conditions.effect.saving_l(planned_l, most_saving_l, time_allowed(level))
        return conditions.cruise_control(trip) * factor * max(saved_l, 0.0)

    return CompletedRun(
        ended_s=ended_s,
        direction=trip.direction,
        distance_m=run.distance_m,
        driving_s=run.driving_s,
        standing_s=run.standing_s,
        queued_s=run.queued_s,
        stops=run.stops,
        mto=mto,
        saved_l=saving_l(run.saved_l, mto),
        adhering_s=None if leg.plan is None else run.adhering_s,
        planned_s=run.planned_s if run.planned_s and run.planned_s > 0 else None,
        train_type=None if train is None else trip.train_type,
        stands=_rounded(run.stands),
        meets=_rounded(run.meets),
        cruise_control=conditions.cruise_control(trip),
        held_up_s=run.held_up_s,
        corridor=conditions.corridor.id,
        train_id=trip.id,
        mass_kg=trip.mass_kg or (None if train is None else train.mass_kg),
        planned_l=run.planned_l,
        fastest_l=fastest_l,
        most_saving_l=most_saving_l,
        measured_l=measured_l,
        fuel_factor=factor,
        advised_mto=advised_mto,
        advised_saving_l=saving_l(run.advised_saving_l, advised_mto),
        pace_evidence=run.pace_evidence,
        slower_anyway=pace > SLOWER_ANYWAY,
        stood=_rounded(sorted(stop for stop in run.stands + run.meets + run.queues if stop.standing_s > 0)),
        keyed_in=2 * run.keyed_m > run.distance_m,
    )


def _rounded(stands: Sequence[Stop]) -> tuple[Stop, ...]:
    return tuple(Stop(float(round(at_m)), round(for_s, 1)) for at_m, for_s in stands)


class _Span(Frozen, frozen=True):
    leg: Leg
    from_m: float
    to_m: float
    before: LevelCosts | None  # to the exit, from each end
    after: LevelCosts | None
    stays: bool  # the movement ends in this section


def _spans(
    conditions: CorridorConditions,
    itinerary: Itinerary,
    train_id: str,
    leg: Leg,
    from_m: float,
    from_mps: float,
    end: Waypoint,
) -> list[_Span]:
    before = conditions.costs_ahead(train_id, leg, from_m, from_mps)
    spans = []
    while not leg.is_last and leg.sign * (end.position_m - leg.exit_m) >= 0:
        spans.append(_Span(leg, from_m, leg.exit_m, before, _NOTHING, False))
        leg = itinerary.leg(leg.index + leg.sign)
        from_m, before = leg.entry_m, leg.whole
    after = conditions.costs_ahead(train_id, leg, end.position_m, end.speed_mps)
    return [*spans, _Span(leg, from_m, end.position_m, before, after, True)]


def _restriction_changed(itinerary: Itinerary, movement: Movement) -> bool:
    """The plan that we have now is then not the one that the train drove to."""
    margin_m = RESTRICTION_FELT_M + (0.0 if itinerary.plans is None else itinerary.plans.train.length_m)
    low_m, high_m = sorted((movement.start.position_m, movement.end.position_m))
    since_s = movement.start.time_s - RESTRICTION_FELT_S
    return itinerary.restrictions.changed_since(since_s, low_m - margin_m, high_m + margin_m)


def _drive(
    conditions: CorridorConditions,
    itinerary: Itinerary,
    trip: Trip,
    run: OpenSectionRun,
    span: _Span,
    movement: Movement,
    times_s: tuple[float, float],
    driving_s: float,
    comparable: bool,
) -> OpenSectionRun:
    leg, from_m, to_m, before, after = span.leg, span.from_m, span.to_m, span.before, span.after
    policy = conditions.corridor.policy
    # What lies beyond the corridor's ends is no part of a run.
    distance_m = (leg.share_left(from_m) - leg.share_left(to_m)) * leg.length_m
    speed_mps = abs(to_m - from_m) / driving_s if driving_s else 0.0
    if to_m != from_m:
        driving_s *= min(distance_m / abs(to_m - from_m), 1.0)
    levels = conditions.applied.during(leg.id, trip.train_type, trip.direction, *times_s)
    advised = _advised_mto(conditions, trip, leg, keyed_in=levels[-1][1] is not None)
    if trip.cruise_control is False:
        levels, advised = [(1.0, LEVELS[0])], LEVELS[0]
    mean_mto = keyed_share = 0.0
    for share, mto in levels:
        mean_mto += share * (advised if mto is None else mto)
        keyed_share += share * (mto is not None)
    planned_s, planned_l, saved_l, advised_l = None, 0.0, 0.0, 0.0
    if before is not None and after is not None and run.planned_s is not None:
        planned_s, fastest_s = 0.0, before.time_s[0] - after.time_s[0]
        for share, mto in levels:
            level = level_index(advised if mto is None else mto)
            driven = conditions.effect.driven(advised) if mto is None else level
            added_s = before.time_s[driven] - after.time_s[driven] - fastest_s
            planned_s += share * (fastest_s + conditions.effect.added * added_s)
            planned_l += share * (before.fuel_l[level] - after.fuel_l[level])
        # The cruise control is off at low speed, and a level saves nothing then.
        if speed_mps >= policy.manual_driving_kmh * KMH:
            fastest_l, level = before.fuel_l[0] - after.fuel_l[0], level_index(advised)
            saved_l, advised_l = fastest_l - planned_l, fastest_l - before.fuel_l[level] + after.fuel_l[level]
        planned_s = run.planned_s + (planned_s if comparable else driving_s)
    under_mps = math.inf if leg.plan is None else leg.plan.limit_mps(to_m) - movement.end.speed_mps
    return replace(
        run,
        reached_m=to_m,
        distance_m=run.distance_m + distance_m,
        driving_s=run.driving_s + driving_s,
        adhering_s=run.adhering_s + driving_s * (abs(under_mps) <= policy.adherence_kmh * KMH),
        mto_m=run.mto_m + distance_m * mean_mto,
        saved_l=run.saved_l + saved_l,
        planned_s=planned_s,
        planned_l=run.planned_l + planned_l,
        advised_m=run.advised_m + distance_m * advised,
        advised_saving_l=run.advised_saving_l + advised_l,
        keyed_m=run.keyed_m + distance_m * keyed_share,
    )


def _learn_pace(
    before: OpenSectionRun, run: OpenSectionRun, span: _Span, pace: OwnPace
) -> tuple[OpenSectionRun, OwnPace]:
    """Take a train's own pace from a span that it ran freely."""
    assert run.planned_s is not None
    assert before.planned_s is not None
    leg, driving_s, planned_s = span.leg, run.driving_s - before.driving_s, run.planned_s - before.planned_s
    if leg.is_last and leg.share_left(span.to_m) * leg.length_m < SHORT_CRAWL_M and pace.planned_s:
        # Plans coast and brake to rest at the end. What a train does instead belongs to the place.
        lost_s = min(driving_s - planned_s * pace.driving_s / pace.planned_s, 0.0)
        stands = _with_stand(run.stands, span.to_m, lost_s)
        return replace(run, held_up_s=run.held_up_s + lost_s, stands=stands), pace
    if not (span.before and span.after and run.distance_m > before.distance_m):
        return run, pace
    advised = (run.advised_m - before.advised_m) / (run.distance_m - before.distance_m)
    allowed = time_allowed(advised) if run.keyed_m == before.keyed_m else None
    fastest_s = span.before.time_s[0] - span.after.time_s[0]
    pace, evidence = own_pace.after_movement(
        pace, run.pace_evidence, driving_s, planned_s, fastest_s, allowed
    )
    return replace(run, pace_evidence=evidence), pace


def _advised_mto(conditions: CorridorConditions, trip: Trip, leg: Leg, keyed_in: bool) -> float:
    """What is keyed in is held against the table. A train's own advice was only for its own section."""
    if not keyed_in and trip.last_advice is not None and trip.section == leg.id:
        return trip.last_advice.mto
    return conditions.advised_mto(leg.id, trip.train_type, trip.direction)


def _held_at_m(movement: Movement, span: _Span) -> float:
    """Return where a movement's stop was, or the nearest place to it in the span."""
    if movement.standing_s:
        place_m = movement.stood_m
    else:
        place_m = movement.end.position_m if movement.start.speed_mps else movement.start.position_m
    return sorted((span.from_m, place_m, span.to_m))[1]


def _held_up(
    run: OpenSectionRun, lost_s: float, place_m: float, trip: Trip, itinerary: Itinerary
) -> OpenSectionRun:
    """Time lost in braking, starting or a short crawl belongs to the place, and not to the train's pace."""
    # The plan's start from rest is charged on stopping, so a train that starts quicker wins some of it back.
    here = bool(run.stands) and abs(run.stands[-1].position_m - place_m) <= SAME_PLACE_M
    lost_s = max(lost_s, -run.stands[-1].standing_s if here else 0.0)
    run = replace(run, held_up_s=run.held_up_s + lost_s)
    queues = _at_gate(itinerary, trip, place_m) or (trip.last_advice is not None and trip.last_advice.blocked)
    return run if queues or not lost_s else replace(run, stands=_with_stand(run.stands, place_m, lost_s))


def _stand(
    run: OpenSectionRun, movement: Movement, trip: Trip, leg: Leg, itinerary: Itinerary
) -> OpenSectionRun:
    standing_s, place_m = movement.standing_s, movement.stood_m
    if not standing_s or leg.sign * (leg.entry_m - place_m) > RESTRICTION_FELT_M:
        return run
    run = replace(
        run,
        standing_s=run.standing_s + standing_s,
        stops=run.stops + movement.stops,
        planned_l=run.planned_l + _idle_l(itinerary, movement) + _restart_l(leg, movement),
    )
    if (queues := _at_gate(itinerary, trip, place_m)) or _at_blockage(itinerary, movement, trip):
        return replace(
            run,
            queued_s=run.queued_s + standing_s * queues,
            queues=_with_stand(run.queues, place_m, standing_s),
        )
    return replace(run, stands=_with_stand(run.stands, place_m, standing_s))


def _with_stand(stands: tuple[Stop, ...], place_m: float, standing_s: float) -> tuple[Stop, ...]:
    *earlier, last = stands or (Stop(place_m, 0.0),)
    if abs(last.position_m - place_m) <= SAME_PLACE_M or len(stands) >= _MOST_STANDS:
        return (*earlier, Stop(last.position_m, last.standing_s + standing_s))
    return (*stands, Stop(place_m, standing_s))


def _at_gate(itinerary: Itinerary, trip: Trip, place_m: float) -> bool:
    """Learnt as delay, the wait for a terminal would hide the very slack that pacing uses."""
    return trip.queued_at is not None or itinerary.layout.is_at_gate(itinerary.direction, place_m)


def _at_blockage(itinerary: Itinerary, movement: Movement, trip: Trip) -> bool:
    """A wait for one says nothing of the next train's delay."""
    return (trip.last_advice is not None and trip.last_advice.blocked) or any(
        blockage.from_m - RESTRICTION_FELT_M <= movement.stood_m <= blockage.to_m + RESTRICTION_FELT_M
        and (blockage.starts_s or blockage.heard_s) < movement.end.time_s
        and blockage.over_s > movement.start.time_s
        for blockage in itinerary.restrictions.blockages
    )


def _idle_l(itinerary: Itinerary, movement: Movement) -> float:
    table = None if itinerary.plans is None else itinerary.plans.train.traction.fuel
    return movement.standing_s * table[0][1] if table else 0.0


def _restart_l(leg: Leg, movement: Movement) -> float:
    """A plan has no stops, so the speed that one brakes away is charged here."""
    if not movement.stops or leg.plan is None:
        return 0.0
    from_rest = leg.ahead(movement.stood_m, 0.0)
    running = leg.ahead(movement.stood_m, leg.plan.limit_mps(movement.stood_m))
    return max(from_rest.fuel_l[0] - running.fuel_l[0], 0.0) if from_rest and running else 0.0
