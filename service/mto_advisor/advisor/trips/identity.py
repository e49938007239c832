"""A train is what moves along the line, and an id is only evidence of it.

A trip is stored under the id whose fixes it follows. A new id that goes on where a train is due takes its
trip over, and one that moves within its length rides with it. Only an id's first fixes are looked into:
trains that have run apart stay two, however close they come.
"""

from collections.abc import Sequence
from datetime import datetime

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.parameters import FASTEST_TRAIN_MPS
from mto_advisor.advisor.state import pending
from mto_advisor.advisor.state.records import Identity, OtherId, Trip
from mto_advisor.advisor.state.store import NetworkState, StateStore
from mto_advisor.advisor.tracking.fixes import MOVING_MPS, Fix, Tracking
from mto_advisor.contract.advice import Advice, TrainAdvice, Withdrawal
from mto_advisor.contract.events import Position
from mto_advisor.contract.fields import Direction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import MINUTE, TONNE

# An id is new for this far, or for this many fixes. It is looked into ever more rarely, down to one in 32.
_NEW_FOR_M, _NEW_FOR_FIXES, _RAREST = 10_000.0, 4, 32
_FURTHEST_M = 30_000.0  # between the last fix of one number and the first of the next
_MOST_OTHER_IDS = 4  # a locomotive at each end and one between, and a former number or two
_LEAST_LENGTH_M = 300.0  # km are rounded, and a train's length may not be known
_TWO_LENGTHS_M = 7000.0  # of the longest trains
_PREDICTS_S = 5 * MINUTE  # for this long, a train's speed tells where it is to within its length
_ALIKE_MPS, _SPEED_DRIFTS_MPS2 = 2.0, 0.1  # two speedometers on one train agree this well
_SAME_MASS = 0.02  # the step in which masses are planned for
_LONGEST_CHANGE_S = 30 * MINUTE  # the silence between two numbers; also that after which an id is dropped
_PACE_VARIES = 0.3  # the share by which a train may be ahead or behind after such a silence
_STOPS_WITHIN_M = 3000.0  # braking and starting again, for a train that got its number at an unseen stop
_MISSED_FIXES = 3  # a rider takes over at this many fixes in a row, or sooner once the train is stale


class Identities:
    def __init__(self, corridor: Corridor, state: StateStore, network: NetworkState) -> None:
        self._corridor, self._network, self._trips = corridor, network, state.trips
        self._stale_s = corridor.policy.train_stale_min * MINUTE

    def settle(self, position: Position, fix: Fix) -> Trip | None:
        """Return the trip that this position belongs to, unless that is just the one of its own id.

        If it is stored under another id, the position only rides with it.
        """
        name = position.train_id
        if (host := self._trips.hosts.get(name)) is not None:
            return self._ride_on(self._trips.rows[host], position, fix)
        own = self._trips.running.get(name)
        if position.former_id is not None and (former := self._named(position.former_id, own, fix)):
            return self._take_over(former, name, fix)
        if not _is_looked_into(own or self._trips.rows.get(name), fix):
            return None
        if (direction := own.direction if own and own.tracking.evidence != "none" else fix.direction) is None:
            return None
        began = (own and own.identity.began) or fix
        speed_mps = fix.speed_mps
        if speed_mps is None and own is not None and own.tracking.moved:
            speed_mps = own.tracking.good.speed_mps
        nearby = self._nearby(position, direction, began, fix)
        if speed_mps is not None and (host_trip := self._moves_with(nearby, position, fix, speed_mps)):
            on_time = abs(self._ahead_m(host_trip, fix)) <= _LEAST_LENGTH_M
            if on_time and fix.time_s > host_trip.tracking.latest.time_s:
                return self._take_over(host_trip, name, fix)
            self._trips.put(name, None)
            return self._ride(host_trip, OtherId(name, position.time.timestamp()))
        has_turned = own is not None and began.time_s - own.identity.last_trip_s < _LONGEST_CHANGE_S
        if fix.time_s - began.time_s >= self._stale_s and not has_turned:
            silent = [trip for trip in nearby if trip.tracking.latest.time_s <= began.time_s]
            silent = [trip for trip in silent if self._goes_on_as(trip, position, began, speed_mps or 0.0)]
            if len(silent) == 1:
                return self._take_over(silent[0], name, fix)
        return None

    def _named(self, former_id: str, own: Trip | None, fix: Fix) -> Trip | None:
        """A feed may go on giving the former id when that has passed to another train."""
        former = self._trips.running.get(self._trips.hosts.get(former_id, former_id))
        if former is None or former is own:
            return None
        latest_s = former.tracking.latest.time_s
        began = own.identity.began if own is not None and not own.stale else fix
        is_next = began is not None and latest_s <= began.time_s + self._stale_s and latest_s <= fix.time_s
        return former if is_next and self._can_be_at(former, fix) else None

    def _nearby(self, position: Position, direction: Direction, began: Fix, fix: Fix) -> list[Trip]:
        """List the trains of its type and direction, in the sections that one could have come from."""
        corridor, trips = self._corridor, self._trips
        low_m, high_m = sorted((began.position_m, fix.position_m))
        first, last = (
            corridor.section_at(at_m, False) for at_m in (low_m - _FURTHEST_M, high_m + _FURTHEST_M)
        )
        return [
            trips.running[name]
            for section in corridor.sections[first : last + 1]
            for apart in (False, True)
            for name in trips.in_row(section.id, position.train_type, direction, apart)
            if name != position.train_id
        ]

    def _moves_with(self, nearby: list[Trip], position: Position, fix: Fix, speed_mps: float) -> Trip | None:
        """Where trains crowd within two lengths of each other, the km are not those of one track."""
        if speed_mps < MOVING_MPS or not nearby:
            return None
        close, time_s, position_m = [], fix.time_s, fix.position_m
        for trip in nearby:
            good = trip.tracking.good
            apart_s, apart_m = abs(time_s - good.time_s), abs(position_m - good.position_m)
            if apart_s <= _PREDICTS_S and apart_m <= FASTEST_TRAIN_MPS * apart_s + _TWO_LENGTHS_M:
                lengths = abs(self._ahead_m(trip, fix)) / self._length_m(trip)
                if lengths < 2:
                    close.append((lengths, trip.id, trip))
                    if lengths >= 1 or len(close) > _MOST_OTHER_IDS:
                        return None
        for _, _, trip in sorted(close):
            good = trip.tracking.good
            alike_mps = _ALIKE_MPS + _SPEED_DRIFTS_MPS2 * abs(fix.time_s - good.time_s)
            runs_alike = good.speed_mps >= MOVING_MPS and abs(good.speed_mps - speed_mps) <= alike_mps
            if runs_alike and _may_be(trip, position):
                return trip
        return None

    def _goes_on_as(self, trip: Trip, position: Position, began: Fix, speed_mps: float) -> bool:
        """Tell whether a new id began where a train that has since been silent would have been."""
        tracking = trip.tracking
        silent_s = began.time_s - tracking.good.time_s
        if silent_s > _LONGEST_CHANGE_S or not _may_be(trip, position):
            return False
        gain_m = self._sign(trip) * (began.position_m - trip.position_m)
        blur_m = self._length_m(trip) + tracking.block_m + tracking.accuracy_m + began.accuracy_m
        slow, fast = sorted(
            (tracking.good.speed_mps, speed_mps if began.speed_mps is None else began.speed_mps)
        )
        is_due = gain_m <= _STOPS_WITHIN_M or gain_m >= (1 - _PACE_VARIES) * slow * silent_s - blur_m
        return is_due and -blur_m <= gain_m <= (1 + _PACE_VARIES) * fast * silent_s + blur_m

    def _ride_on(self, host: Trip, position: Position, fix: Fix) -> Trip | None:
        other = other_id(host, position.train_id)
        silent_s = fix.time_s - host.tracking.latest.time_s
        missed = other.missed + 1 if other.host_s == host.tracking.latest.time_s else 1
        if silent_s > 0 and self._can_be_at(host, fix):
            is_gone = missed >= _MISSED_FIXES or (missed > 1 and silent_s >= self._stale_s)
            if is_gone or silent_s >= _LONGEST_CHANGE_S or (position.arrived and not host.arrived):
                return self._take_over(host, other.id, fix)
        unsure_m = _PACE_VARIES * abs(fix.time_s - host.tracking.good.time_s) * host.tracking.good.speed_mps
        unsure_m += host.tracking.block_m + host.tracking.accuracy_m + fix.accuracy_m + _LEAST_LENGTH_M
        astray = abs(self._ahead_m(host, fix)) > self._length_m(host) + unsure_m
        if astray and (other.astray or not other.advised):  # one wild fix does not part them
            self._trips.put(host.id, _with_ids(host, other.id))
            return None
        return self._ride(host, OtherId(other.id, position.time.timestamp(), True, astray, missed))

    def _ride(self, host: Trip, other: OtherId) -> Trip:
        host = _with_ids(host, other.id, replace(other, host_s=host.tracking.latest.time_s))
        self._trips.put(host.id, host)
        self._pass_decisions(other.id, host.id)
        return host

    def _take_over(self, trip: Trip, name: str, fix: Fix) -> Trip:
        sent_s = trip.tracking.latest.time_s - trip.clock_offset_s - trip.identity.slip_s
        former = OtherId(trip.id, sent_s, advised=False, host_s=trip.tracking.latest.time_s)
        self._trips.put(trip.id, None)
        renamed = replace(_with_ids(trip, name, former), id=name)
        apart_m = fix.position_m - trip.position_m
        if not (trip.tracking.good.speed_mps or fix.speed_mps) and abs(apart_m) <= self._length_m(trip):
            # The new device is elsewhere on the standing train, which has not moved.
            renamed = replace(renamed, tracking=_shifted(trip.tracking, apart_m), earlier=None)
        self._trips.put(name, renamed)
        self._pass_decisions(trip.id, name)
        return renamed

    def _pass_decisions(self, other: str, name: str) -> None:
        """Overrides and planned waits are meant for the train, whichever of its ids they name."""
        for state in self._network.corridors.values():
            for key, override in list(state.overrides.rows.items()):
                if override.train_id == other and override.in_force(state.now_s):
                    state.overrides.put(key, replace(override, train_id=name))
            waits = state.planned_waits
            for key, wait in [each for each in waits.rows.items() if each[1].train_id == other]:
                waits.put(key, None)
                known = waits.rows.get(own_key := key.removesuffix(other) + name)
                if known is None or known.time_s <= wait.time_s:
                    waits.put(own_key, replace(wait, train_id=name))
                    pending.add_news(state)

    def _ahead_m(self, trip: Trip, fix: Fix) -> float:
        """Return how far a fix is ahead of where the train should be by then."""
        good = trip.tracking.good
        speed_mps = good.speed_mps if fix.speed_mps is None else (good.speed_mps + fix.speed_mps) / 2
        return self._sign(trip) * (fix.position_m - good.position_m) - speed_mps * (fix.time_s - good.time_s)

    def _can_be_at(self, trip: Trip, fix: Fix) -> bool:
        within_m = (
            FASTEST_TRAIN_MPS * (fix.time_s - trip.tracking.good.time_s) + _STOPS_WITHIN_M + fix.accuracy_m
        )
        return abs(fix.position_m - trip.position_m) <= within_m

    def _length_m(self, trip: Trip) -> float:
        train = self._corridor.train_types.get(trip.train_type)
        return max(trip.length_m or (train.length_m if train else 0.0), _LEAST_LENGTH_M)

    def _sign(self, trip: Trip) -> int:
        return -1 if self._corridor.reverse(trip.direction) else 1


def other_id(host: Trip, name: str) -> OtherId:
    return next(other for other in host.identity.others if other.id == name)


def after_fix(before: Trip | None, trip: Trip, is_new: bool, slip_s: float) -> Identity:
    """Return the identity of a trip that has followed a fix. `before` is what its id had until then."""
    fix = trip.tracking.latest
    if before is None:
        return Identity(fix, 1, (), slip_s)
    if is_new:
        return Identity(fix, 1, (), slip_s, before.tracking.latest.time_s)
    known = before.identity
    others = known.others and tuple(o for o in known.others if fix.time_s - o.host_s <= _LONGEST_CHANGE_S)
    began, fixes = known.began, known.fixes + 1
    if before.tracking.evidence != trip.tracking.evidence:  # now that its direction is known, look again
        fixes = 1
    elif began and fixes > _NEW_FOR_FIXES and abs(trip.position_m - began.position_m) > _NEW_FOR_M:
        began = None
    if began is None and known.began is None and others == known.others and slip_s == known.slip_s:
        return known
    return Identity(began, fixes, others, slip_s, known.last_trip_s)


def for_every_id(
    advice: list[Advice | Withdrawal], state: StateStore, corridor_id: str, rider: tuple[str, datetime] | None
) -> list[Advice | Withdrawal]:
    """Give a train's advice under each id that rides with it, and withdraw the ids that have gone.

    `rider` is the id and time of the position that is being answered, if that only rides.
    """
    changes = state.trips.changes()
    if not state.trips.hosts and not any(old and (old.identity.others or not new) for old, new in changes):
        return advice
    gone = _advised([before for before, _ in changes]) - _advised([after for _, after in changes])
    found: list[Advice | Withdrawal] = []
    for message in advice:
        if isinstance(message, TrainAdvice) and message.cause == "position":
            found.append(
                message.model_copy(update={"train_id": rider[0], "time": rider[1]}) if rider else message
            )
            continue
        found.append(message)
        if isinstance(message, TrainAdvice):
            names = _advised([state.trips.rows.get(message.train_id)]) - {message.train_id}
            found += (message.model_copy(update={"train_id": name}) for name in sorted(names))
    withdrawn = {Withdrawal("train_advice", f"{corridor_id}/{name}") for name in gone}
    return found + sorted(withdrawn - {each for each in advice if isinstance(each, Withdrawal)})


def _advised(trips: Sequence[Trip | None]) -> set[str]:
    shown = [trip for trip in trips if trip is not None and not trip.lost]
    return {trip.id for trip in shown} | {o.id for trip in shown for o in trip.identity.others if o.advised}


def _is_looked_into(own: Trip | None, fix: Fix) -> bool:
    if own is None or own.lost:
        return not fix.off_line
    if own.arrived:  # its number may be given to a train that is under way
        return abs(fix.position_m - own.position_m) > _STOPS_WITHIN_M and not fix.off_line
    fixes = own.identity.fixes
    is_due = fixes & (fixes + 1) == 0 or fixes % _RAREST == 0
    return is_due and own.identity.began is not None and not own.identity.others and not fix.off_line


def _may_be(trip: Trip, position: Position) -> bool:
    """It has been seen to move, and the position gives no other mass."""
    if trip.tracking.evidence != "km":
        return False
    mass_t = position.mass_t
    return mass_t is None or abs(mass_t * TONNE - (trip.mass_kg or 0.0)) <= _SAME_MASS * mass_t * TONNE


def _shifted(tracking: Tracking, by_m: float) -> Tracking:
    good, settled, stop = tracking.good, tracking.settled, tracking.stop
    return replace(
        tracking,
        good=replace(good, position_m=good.position_m + by_m),
        settled=replace(settled, position_m=settled.position_m + by_m),
        reached_m=tracking.reached_m + by_m,
        stop=stop and stop._replace(position_m=stop.position_m + by_m),
    )


def _with_ids(trip: Trip, without: str, *added: OtherId) -> Trip:
    others = (*(other for other in trip.identity.others if other.id != without), *added)
    return replace(trip, identity=replace(trip.identity, others=others[-_MOST_OTHER_IDS:]))
