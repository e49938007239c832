"""Notes when a train enters and leaves single track, and which of its stands another train explains."""

from bisect import bisect_left, bisect_right

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.learning import meets
from mto_advisor.advisor.parameters import LEAST_WAIT_S, PAST_GATE_M, QUEUED_TRAIN_M
from mto_advisor.advisor.plans.itinerary import Itinerary
from mto_advisor.advisor.state.records import Passage, Trip
from mto_advisor.advisor.tracking.fixes import Movement, Tracking
from mto_advisor.advisor.trips.section_runs import Piece


def after_movement(
    conditions: CorridorConditions,
    itinerary: Itinerary,
    trip: Trip,
    tracking: Tracking,
    movement: Movement,
    pieces: list[Piece],
) -> list[Piece]:
    """`trip` is as it was before. Return the pieces, with the stands that were meets set apart."""
    layout, state, sign = conditions.layout, conditions.state, itinerary.sign
    from_m, to_m = movement.start.position_m, movement.end.position_m
    first = bisect_left(layout.edges_m, min(from_m, to_m) - PAST_GATE_M)
    end = bisect_right(layout.edges_m, max(from_m, to_m) + PAST_GATE_M)
    if first == end or sign * (to_m - from_m) <= 0:
        return pieces
    for stretch in layout.stretches[first // 2 : (end + 1) // 2][::sign]:
        gate_m, far_m = stretch[:2][::sign]
        before = state.passages.rows.get(stretch.name)
        if sign * from_m <= sign * gate_m + PAST_GATE_M < sign * to_m:
            stops = (stop for stop in (trip.tracking.stop, tracking.stop) if stop is not None)
            stood_s = max((for_s for at_m, for_s in stops if _is_before(gate_m, at_m, sign)), default=0.0)
            entered_s = _passing_s(movement, gate_m + sign * PAST_GATE_M)
            passage = Passage(
                trip.id,
                trip.train_type,
                trip.direction,
                entered_s - stood_s * (stood_s >= LEAST_WAIT_S / 2),
                entered_s,
            )
            if before is not None and before.train_id != trip.id:
                takes_s = itinerary.time_at_limits_s(gate_m, far_m)
                if before.cleared_s is not None:
                    takes_s = min(max(before.cleared_s - before.entered_s, takes_s), 2 * takes_s)
                length_m = itinerary.plans.train.length_m if itinerary.plans else 0.0
                tail_s = takes_s * length_m / abs(far_m - gate_m)
                habits, has_waited = meets.after_entry(state.habits.value, before, passage, takes_s, tail_s)
                if habits is not state.habits.value:
                    state.habits.set(habits)
                if has_waited:
                    passage = replace(passage, has_waited=True)
                    pieces = [_met(each, gate_m, sign) for each in pieces]
            state.passages.put(stretch.name, before := passage)
        if sign * from_m < sign * far_m <= sign * to_m and before is not None and before.train_id == trip.id:
            state.passages.put(stretch.name, replace(before, cleared_s=_passing_s(movement, far_m)))
    return pieces


def _is_before(gate_m: float, position_m: float, sign: int) -> bool:
    return -PAST_GATE_M <= sign * (gate_m - position_m) <= QUEUED_TRAIN_M


def _passing_s(movement: Movement, position_m: float) -> float:
    start, end = movement.start, movement.end
    share = min(max((position_m - start.position_m) / (end.position_m - start.position_m), 0.0), 1.0)
    has_stood = abs(movement.stood_m - start.position_m) <= abs(position_m - start.position_m)
    return start.time_s + share * movement.driving_s + movement.standing_s * has_stood


def _met(piece: Piece, gate_m: float, sign: int) -> Piece:
    run = piece.run
    here = tuple(stand for stand in run.stands if _is_before(gate_m, stand.position_m, sign))
    others = tuple(stand for stand in run.stands if stand not in here)
    return replace(piece, run=replace(run, stands=others, meets=run.meets + here))
