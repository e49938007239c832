"""Takes each fix into its train's trip, and stores what its runs teach."""

import math

from mto_advisor.advisor.conditions import NetworkConditions, lot_of
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.learning import calibration
from mto_advisor.advisor.parameters import (
    AT_TERMINAL_M,
    HOLDS_STEPS,
    LENGTH_STEP_M,
    MASS_STEP,
    OFFSET_HOLDS_S,
    SHUNTED_WITHIN_M,
)
from mto_advisor.advisor.plans.itinerary import Itinerary
from mto_advisor.advisor.state import upsert
from mto_advisor.advisor.state.records import (
    EtaTarget,
    GivenEta,
    Identity,
    OpenSectionRun,
    OwnPace,
    RunsRecord,
    Trip,
)
from mto_advisor.advisor.state.retention import worth_keeping
from mto_advisor.advisor.step import Learnt
from mto_advisor.advisor.tracking.device_clock import clock_offset_s
from mto_advisor.advisor.tracking.fixes import Fix, Tracking
from mto_advisor.advisor.tracking.tracker import Followed, Tracker, is_news
from mto_advisor.advisor.trips import clock_slip, hindsight, identity, passages
from mto_advisor.advisor.trips.fuel_counter import read_counter
from mto_advisor.advisor.trips.section_runs import Piece, advance, begin_run, complete
from mto_advisor.advisor.trips.visits import Visits
from mto_advisor.contract import limits
from mto_advisor.contract.events import Position
from mto_advisor.contract.fields import EARLIEST
from mto_advisor.errors import EventError
from mto_advisor.units import DAY, HOUR, KMH, MINUTE, TONNE

# It says nothing of a train's mass, length or fuel.
_SAYS_NOTHING = Position(corridor="-", time=EARLIEST, train_id="-", train_type="-", km=0)


class TripKeeper:
    def __init__(self, network: NetworkConditions, corridor: str) -> None:
        conditions = network.corridors[corridor]
        self._conditions, self._corridor, self._state = conditions, conditions.corridor, conditions.state
        self._network, self._visits = network, Visits(network, corridor)
        self._tracker = Tracker(conditions.corridor)
        self._identities = identity.Identities(conditions.corridor, conditions.state, network.state)

    def slip_s(self, position: Position, time_s: float) -> float:
        """Return what to add to a position's time, if its device's clock has jumped."""
        trips = self._state.trips
        known = trips.rows.get(trips.hosts.get(position.train_id, position.train_id))
        if known is None or not clock_slip.is_possible(known, time_s):
            return 0.0
        return clock_slip.slip_s(known, self._fix(position, time_s, known), self._state, self._corridor)

    def compare_with_stored(self, position: Position, time_s: float) -> upsert.Outcome:
        trips, policy = self._state.trips, self._corridor.policy
        if (host := trips.hosts.get(position.train_id)) is not None:
            other = identity.other_id(trips.rows[host], position.train_id)
            return upsert.order(position.time.timestamp(), other.time_s)
        if (known := trips.rows.get(position.train_id)) is not None:
            time_s += known.clock_offset_s
            outcome = upsert.order(
                time_s, known.tracking.latest.time_s, bool(position.arrived) and not known.arrived
            )
            if outcome != "accepted":
                fix = self._fix(position, time_s, known)
                if not is_news(known.tracking, fix, policy.stop_ends_kmh * KMH):
                    return outcome
        else:
            upsert.check_room(len(trips.rows), limits.MAX_REMEMBERED_TRAINS, "remembered trains")
            if (
                not self._state.clock.value.provisional
                and time_s < self._state.now_s - policy.memory_days * DAY
            ):
                raise EventError(
                    f"the position is over {policy.memory_days:g} days behind the corridor's clock, "
                    "so it may belong to a trip that is long finished"
                )
        if position.train_id not in trips.running and not position.arrived:
            upsert.check_room(len(trips.running), limits.MAX_RUNNING_TRAINS, "running trains")
        return "accepted"

    def take(self, position: Position, time_s: float, learnt: Learnt) -> Trip:
        """Store the trip as it is after this position, and return it. It may be stored under another id."""
        before = self._state.trips.rows.get(position.train_id)
        offset_s = self._clock_offset_s(before, time_s)
        fix = self._fix(position, time_s + offset_s, before)
        if (found := self._identities.settle(position, fix)) is not None:
            if found.id != position.train_id:
                return found
            before, fix = found, self._fix(position, fix.time_s, found)
        followed = self._follow(before, position, fix)
        earlier = None
        if before is not None and self._goes_on(before, position, fix):
            if before.earlier is not None and not before.arrived:
                at_limits_s = self._conditions.itinerary_of(before).time_at_limits_s
                before, followed = hindsight.revise(before, fix, followed, self._tracker, at_limits_s)
            earlier = hindsight.worth_keeping(before, followed)
        if before is not None and followed.restart == "new_trip" and before.id in self._state.trips.running:
            earlier = None if self.presume_arrival(before, learnt) else earlier
        kept = None if followed.restart == "new_trip" else before
        trip = self._updated(kept, position, followed, offset_s, learnt)
        who = identity.after_fix(before, trip, kept is None, round(time_s - position.time.timestamp(), 0))
        if trip.earlier is not earlier or trip.identity is not who:
            trip = replace(trip, earlier=earlier, identity=who)
        if position.cruise_control not in (None, trip.cruise_control):
            trip = replace(trip, cruise_control=position.cruise_control)
        if not trip.arrived:
            departs = trip.tracking.moved and not (kept and kept.tracking.moved)
            trip = self._visits.after_fix(trip, position.destination, departs)
        if not trip.arrived and self._arrives(trip, position):
            trip = self._arrive(trip, learnt, was_running=kept is not None)
        self._state.trips.put(trip.id, trip)
        return trip

    def hand_over(self, trip: Trip, junction: Fix, learnt: Learnt) -> Trip:
        """Run a train up to the junction where it leaves this corridor, and forget it here."""
        conditions, itinerary = self._conditions, self._conditions.itinerary_of(trip)
        followed = self._tracker.follow(trip.tracking, junction, trip.train_type, itinerary.time_at_limits_s)
        if followed.restart is None and followed.movement is not None:
            trip = self._updated(trip, _SAYS_NOTHING, followed, trip.clock_offset_s, learnt)
        leg = itinerary.leg(conditions.corridor.section_index[trip.section])
        self._learn(trip, Piece(leg, trip.run, 0.0, junction.time_s), junction.time_s, learnt)
        self._state.trips.put(trip.id, None)
        return trip

    def take_over(self, trip: Trip, junction: Fix) -> None:
        """Go on with a trip from the junction where it comes onto this corridor."""
        tracking = self._tracker.begin(junction, trip.train_type, trip.direction)
        piece = begin_run(self._conditions, self._conditions.itinerary_of(trip), trip.id, tracking.settled)
        trip = replace(
            trip, last_advice=None, highest_mto=None, earlier=None, exit_etas=(), identity=Identity()
        )
        self._state.trips.put(trip.id, replace(trip, tracking=tracking, section=piece.leg.id, run=piece.run))

    def presume_arrival(self, trip: Trip, learnt: Learnt) -> Trip | None:
        """End a trip whose feed never says so, if it was last seen near its destination."""
        if not self.is_near_the_end(trip):
            return None
        arrived = self._arrive(trip, learnt, was_running=True)
        self._state.trips.put(trip.id, arrived)
        return arrived

    def is_near_the_end(self, trip: Trip) -> bool:
        return trip.tracking.moved and self._left_m(trip) <= AT_TERMINAL_M

    def _fix(self, position: Position, time_s: float, before: Trip | None) -> Fix:
        corridor, near_m = self._corridor, None if before is None else before.position_m
        position_m = corridor.position_m(position.km, near_m)
        speed_mps = None if position.speed_kmh is None else position.speed_kmh * KMH
        if before is not None and position.mto_other_km:  # the line passes this spot more than once
            good = before.tracking.good
            run_m = min(good.speed_mps, math.inf if speed_mps is None else speed_mps) * (time_s - good.time_s)
            due_m = good.position_m + (-run_m if corridor.reverse(before.direction) else run_m)
            places_m = (corridor.position_m(km, near_m) for km in position.mto_other_km)
            position_m = min(position_m, *places_m, key=lambda place_m: abs(place_m - due_m))
        off_line = (position.mto_off_line_m or 0.0) > self._corridor.policy.off_line_m
        return Fix(time_s, position_m, speed_mps, position.direction, off_line, position.accuracy_m or 0.0)

    def _clock_offset_s(self, before: Trip | None, time_s: float) -> float:
        lag_s = self._state.now_s - time_s
        if before is None or before.lost or before.arrived:
            return clock_offset_s(lag_s)
        offset_s = before.clock_offset_s
        return offset_s if not offset_s or abs(lag_s - offset_s) <= OFFSET_HOLDS_S else clock_offset_s(lag_s)

    def _goes_on(self, before: Trip, position: Position, fix: Fix) -> bool:
        is_recent = fix.time_s - before.tracking.good.time_s <= self._corridor.policy.trip_gap_h * HOUR
        return is_recent and not before.lost and before.train_type == position.train_type

    def _follow(self, before: Trip | None, position: Position, fix: Fix) -> Followed:
        tracker, train_type = self._tracker, position.train_type
        if before is None or not self._goes_on(before, position, fix):
            return Followed(tracker.begin(fix, train_type), restart="new_trip")
        tracking = before.tracking
        if fix.time_s < tracking.good.time_s:  # its fixes were late, and its clock was right after all
            return Followed(tracker.begin(fix, train_type), restart="same_train")
        followed = tracker.follow(
            tracking, fix, train_type, self._conditions.itinerary_of(before).time_at_limits_s
        )
        if not before.arrived or followed.tracking.doubt is not None:
            return followed
        if followed.restart is not None:
            return replace(followed, restart="new_trip")
        gone_m = abs(fix.position_m - before.run.reached_m)
        left_the_yard = gone_m >= SHUNTED_WITHIN_M and not self.is_near_the_end(before)
        if left_the_yard or fix.direction not in (None, tracking.usually_reported or before.direction):
            return Followed(tracker.begin(fix, train_type), restart="new_trip")
        return followed

    def _updated(
        self, before: Trip | None, position: Position, followed: Followed, offset_s: float, learnt: Learnt
    ) -> Trip:
        conditions, now_s, tracking = self._conditions, self._state.now_s, followed.tracking
        if (known := before) is None:
            lot = lot_of(f"{tracking.good.time_s:.0f} {tracking.good.position_m:.0f}")
            known = Trip(
                position.train_id, position.train_type, tracking, now_s, "", OpenSectionRun(0.0), lot=lot
            )
        mass_kg = known.mass_kg if position.mass_t is None else position.mass_t * TONNE
        planned_mass_kg, length_m = self._planned_mass_kg(known, mass_kg), _planned_length_m(known, position)
        itinerary = conditions.itinerary(known.train_type, tracking.direction, planned_mass_kg, length_m)
        restarts = followed.restart is not None
        if known.arrived or restarts or not tracking.moved:
            piece, pace, counter = (
                begin_run(conditions, itinerary, known.id, tracking.settled),
                known.pace,
                None,
            )
            pieces = [replace(piece, run=known.run) if known.arrived else piece]
        else:
            (pieces, pace), counter = self._run_on(known, itinerary, followed, learnt), known.counter
        if tracking.doubt is None and (counter is not None or position.fuel_used_l is not None):
            counter, pieces = read_counter(counter, position.fuel_used_l, pieces)
        for piece in pieces:
            if piece.left_s is not None:
                self._learn(known, piece, piece.left_s, learnt)
        last = pieces[-1]
        stays = not restarts and last.leg.id == known.section
        late = now_s - tracking.latest.time_s >= self._corridor.policy.train_stale_min * MINUTE
        return replace(
            known,
            tracking=tracking,
            heard_s=now_s,
            section=last.leg.id,
            run=last.run,
            mass_kg=mass_kg,
            planned_mass_kg=planned_mass_kg,
            length_m=length_m,
            clock_offset_s=offset_s,
            pace=pace,
            counter=counter,
            stale=late and not offset_s,
            due_out_s=None,
            overdue=False,
            last_advice=known.last_advice if stays else None,
            exit_etas=known.exit_etas if stays else (),
            destination_etas=() if restarts else known.destination_etas,
        )

    def _run_on(
        self, trip: Trip, itinerary: Itinerary, followed: Followed, learnt: Learnt
    ) -> tuple[list[Piece], OwnPace]:
        conditions, movement = self._conditions, followed.movement
        if movement is None:
            leg = itinerary.leg(self._corridor.section_index[trip.section])
            return [Piece(leg, trip.run, 0.0, None)], trip.pace
        pieces, pace = advance(conditions, itinerary, trip, movement)
        if conditions.layout.stretches:
            pieces = passages.after_movement(conditions, itinerary, trip, followed.tracking, movement, pieces)
        if itinerary.restrictions.blockages:
            at_speed_mps = self._corridor.policy.manual_driving_kmh * KMH
            learnt.passed = itinerary.restrictions.run_into(movement, at_speed_mps)
        return pieces, pace

    def _planned_mass_kg(self, known: Trip, mass_kg: float | None) -> float | None:
        train = self._corridor.train_types.get(known.train_type)
        if train is None or mass_kg is None or mass_kg == known.mass_kg:
            return known.planned_mass_kg
        steps = math.log(mass_kg / train.mass_kg, MASS_STEP)
        held = math.log((known.planned_mass_kg or train.mass_kg) / train.mass_kg, MASS_STEP)
        if abs(steps - held) < HOLDS_STEPS:
            return known.planned_mass_kg
        return train.mass_kg * MASS_STEP ** round(steps) if round(steps) else None

    def _arrives(self, trip: Trip, position: Position) -> bool:
        tracking: Tracking = trip.tracking
        if position.arrived:  # unless it is the other device that says so
            return tracking.doubt is None or tracking.rival is None or not tracking.rival.alongside
        end_m = self._corridor.port_end_m if trip.direction == "to_port" else self._corridor.far_end_m
        is_past = self._conditions.layout.signs[trip.direction] * (trip.position_m - end_m) >= 0
        return is_past and tracking.evidence == "km" and trip.run.distance_m > 0 and self._left_m(trip) <= 0

    def _arrive(self, trip: Trip, learnt: Learnt, was_running: bool) -> Trip:
        conditions = self._conditions
        leg = conditions.itinerary_of(trip).leg(self._corridor.section_index[trip.section])
        good = trip.tracking.good
        time_s, position_m, speed_mps = good.time_s, good.position_m, good.speed_mps
        left = conditions.costs_ahead(trip.id, leg, position_m, speed_mps)
        there_s = None
        if left is not None and self.is_near_the_end(trip):  # its terminal may lie short of the exit
            share = max(self._left_m(trip), 0.0) / max(abs(leg.exit_m - position_m), 1.0)
            there_s = time_s + left.time_s[0] * min(share, 1.0)
        self._learn(trip, Piece(leg, trip.run, 0.0, there_s), time_s, learnt)
        if there_s is not None:
            self._score(trip, "destination", trip.destination_etas, there_s, learnt)
        if was_running:
            trip = self._visits.after_arrival(trip)
        run = OpenSectionRun(position_m)
        return replace(trip, arrived=True, run=run, exit_etas=(), destination_etas=(), earlier=None)

    def _learn(self, trip: Trip, piece: Piece, ended_s: float, learnt: Learnt) -> None:
        state, section = self._state, piece.leg.id
        if piece.left_s is not None and section == trip.section:
            self._score(trip, "section_exit", trip.exit_etas, piece.left_s, learnt)
        if (run := complete(self._conditions, trip, piece, ended_s)) is None:
            return
        learnt.runs.append((section, run))
        known = state.runs.rows[section].runs if section in state.runs.rows else ()
        kept = worth_keeping((*known, run.stored()), state.now_s, self._corridor.policy)
        state.runs.put(section, RunsRecord(kept, self._corridor.span_m(piece.leg.index, False)))
        taught = calibration.after_run(state.calibration.value, section, run, self._conditions.effect)
        if taught is not None:
            state.calibration.set(taught)

    def _score(
        self, trip: Trip, target: EtaTarget, given: tuple[GivenEta, ...], time_s: float, learnt: Learnt
    ) -> None:
        record, scores = calibration.after_arrival(
            self._state.calibration.value, target, trip.direction, given, time_s
        )
        if scores:
            self._state.calibration.set(record)
            learnt.scores += scores

    def _left_m(self, trip: Trip) -> float:
        """Return how far it is from its terminal or the line's end; infinity if it may pass a junction."""
        layout, name = self._network.layout, self._corridor.id
        terminal = self._network.destination_of(trip, name)
        is_open = terminal.id not in layout.network.terminals and layout.goes_on(name)
        if terminal.place.corridor != name or is_open:
            return math.inf
        return self._conditions.layout.signs[trip.direction] * (terminal.place.position_m - trip.position_m)


def _planned_length_m(known: Trip, position: Position) -> float | None:
    said_m, held_m = position.length_m, known.length_m
    if said_m is None or (held_m is not None and abs(said_m - held_m) <= HOLDS_STEPS * LENGTH_STEP_M):
        return held_m
    return LENGTH_STEP_M * round(said_m / LENGTH_STEP_M)
