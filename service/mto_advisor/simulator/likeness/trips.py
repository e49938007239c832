"""The trips in a log of positions. A recorded log and a simulated one are read in the same way."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.events import Event, PortSaturation, Position
from mto_advisor.contract.fields import Direction
from mto_advisor.errors import EventError, InputError
from mto_advisor.railway.network import Network, Place
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR, KM, KMH, MINUTE

MAX_POSITIONS = 2_000_000
_TURNED_M = 3 * KM  # a train that goes back this far has begun another trip, or its fix is wild
_SHORTEST_TRIP_M = 5 * KM
_IN_THE_YARD_M = 300.0
_AT_REST_MPS, _FIX_ERROR_M = 1 * KMH, 30.0
_SHORTEST_STOP_S = MINUTE


class Distances:
    """Places as distances from the port, which fall on every inbound trip."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._starts_m = {
            name: sum(
                abs(to_m - from_m) for _, from_m, to_m in network.way_to_port(Place(name, each.port_end_m))
            )
            for name, each in network.corridors.items()
        }

    def of(self, corridor: str, position_m: float) -> float:
        return self._starts_m[corridor] + abs(position_m - self._network.corridors[corridor].port_end_m)

    def place(self, inland: str, distance_m: float) -> Place:
        """Return the place at this distance on the way from a corridor to the port."""
        while distance_m < self._starts_m[inland] and inland in self._network.junctions:
            inland = self._network.junctions[inland].corridor
        corridor = self._network.corridors[inland]
        along_m = distance_m - self._starts_m[inland]
        return Place(inland, corridor.port_end_m + (along_m if corridor.port_at_low_end else -along_m))


class Stop(NamedTuple):
    distance_m: float
    from_s: float
    to_s: float


class Trip(NamedTuple):
    train_id: str
    train_type: str
    direction: Direction
    inland: str  # the corridor of its inland end
    times_s: Floats
    distances_m: Floats  # they never go back
    stops: Sequence[Stop]

    @property
    def sign(self) -> int:
        return -1 if self.direction == "to_port" else 1

    def distance_m(self, time_s: Floats | float) -> Floats:
        return np.asarray(np.interp(time_s, self.times_s, self.distances_m))

    def running_s(self, low_m: float, high_m: float) -> float:
        """Return the time in motion between two distances that it has passed."""
        ends_s = np.interp(self.sign * np.array([low_m, high_m]), self.sign * self.distances_m, self.times_s)
        stood_s = sum(max(min(s.to_s, ends_s.max()) - max(s.from_s, ends_s.min()), 0) for s in self.stops)
        return float(np.ptp(ends_s) - stood_s)


class _Fix(NamedTuple):
    time_s: float
    distance_m: float
    speed_mps: float
    corridor: str
    train_type: str


class Log(NamedTuple):
    trips: list[Trip]  # by their starts
    reports: list[PortSaturation]


def read_log(events: Iterable[Event], network: Network) -> Log:
    distances = Distances(network)
    fixes = defaultdict[str, list[_Fix]](list)
    reports = []
    count = 0
    for event in (event for event in events if event.corridor in network.corridors):
        if isinstance(event, PortSaturation):
            reports.append(event)
        elif isinstance(event, Position):
            corridor = network.corridors[event.corridor]
            try:
                position_m = corridor.position_m(event.km)
            except EventError:
                continue
            position_m = min(max(position_m, corridor.boundaries_m[0]), corridor.boundaries_m[-1])
            speed_mps = nan if event.speed_kmh is None else event.speed_kmh * KMH
            distance_m = distances.of(corridor.id, position_m)
            fixes[event.train_id].append(
                _Fix(event.time.timestamp(), distance_m, speed_mps, corridor.id, event.train_type)
            )
            if (count := count + 1) > MAX_POSITIONS:
                raise InputError(
                    f"--like: the log has more than {MAX_POSITIONS:,} positions; a few weeks will do"
                )
    gap_s = network.root.policy.trip_gap_h * HOUR
    runs = ((name, run) for name, own in fixes.items() for run in _one_way_runs(_without_wild(own), gap_s))
    trips = filter(None, (_trip(name, run) for name, run in runs))
    return Log(sorted(trips, key=lambda trip: trip.times_s[0]), sorted(reports, key=lambda each: each.time))


def _without_wild(fixes: list[_Fix]) -> list[_Fix]:
    """A wild fix lies far outside its two neighbours. So does a turn, but there the train stands."""
    fixes = sorted({fix.time_s: fix for fix in fixes}.values())
    kept = fixes[:1]
    for fix, after in zip(fixes[1:], [*fixes[2:], None], strict=False):
        low_m, high_m = sorted((kept[-1].distance_m, (after or fix).distance_m))
        if fix.speed_mps < _AT_REST_MPS or low_m - _TURNED_M < fix.distance_m < high_m + _TURNED_M:
            kept.append(fix)
    return kept


def _one_way_runs(fixes: Sequence[_Fix], gap_s: float) -> Iterator[Sequence[_Fix]]:
    first = furthest = sign = 0
    for index, fix in enumerate(fixes):
        moved_m = fix.distance_m - fixes[furthest].distance_m
        if fix.time_s - fixes[max(index - 1, 0)].time_s > gap_s:
            yield fixes[first:index]
            first, furthest, sign = index, index, 0
        elif sign * moved_m > 0:
            furthest = index
        elif abs(moved_m) > _TURNED_M:
            if sign:
                yield fixes[first : furthest + 1]
                first = furthest
            furthest, sign = index, 1 if moved_m > 0 else -1
    yield fixes[first:]


def _trip(train_id: str, fixes: Sequence[_Fix]) -> Trip | None:
    """It runs from the last fix in the yard that it leaves to the first in the one that it reaches."""
    times_s, distances_m, speeds_mps = np.array([fix[:3] for fix in fixes]).T
    sign = 1 if distances_m[-1] > distances_m[0] else -1
    along_m = np.maximum.accumulate(sign * distances_m)
    if along_m[-1] - along_m[0] < _SHORTEST_TRIP_M:
        return None
    first, last = along_m.searchsorted([along_m[0] + _IN_THE_YARD_M, along_m[-1] - _IN_THE_YARD_M])
    span = slice(first - 1, last + 1)
    [(train_type, _)] = Counter(fix.train_type for fix in fixes[span]).most_common(1)
    stops = [
        stop._replace(distance_m=sign * stop.distance_m)
        for stop in _stops(times_s[span], along_m[span], speeds_mps[span])
    ]
    direction: Direction = "from_port" if sign > 0 else "to_port"
    inland = fixes[last if sign > 0 else first - 1].corridor
    return Trip(train_id, train_type, direction, inland, times_s[span], sign * along_m[span], stops)


def _stops(times_s: Floats, along_m: Floats, speeds_mps: Floats) -> Iterator[Stop]:
    """A stop begins before its first fix and ends after its last, by the time that motion leaves over."""
    legs_s, legs_m = np.diff(times_s), np.diff(along_m)
    is_still = legs_m < np.minimum(_AT_REST_MPS * legs_s + _FIX_ERROR_M, 4 * _FIX_ERROR_M)
    unsaid = np.isnan(speeds_mps) & (np.append(is_still, False) | np.append(False, is_still))
    at_rest = (speeds_mps < _AT_REST_MPS) | unsaid
    if at_rest.all():  # only its stations are known
        return
    usual_mps = float(np.median((legs_m / legs_s)[~is_still]))
    rests = np.flatnonzero(at_rest[1:-1]) + 1
    apart = (np.diff(rests) > 1) | (np.diff(along_m[rests]) > _IN_THE_YARD_M)
    for group in np.split(rests, np.flatnonzero(apart) + 1) if len(rests) else ():
        first, last = group[0], group[-1]
        before_s = _stood_s(legs_s[first - 1], legs_m[first - 1], speeds_mps[first - 1], usual_mps)
        after_s = _stood_s(legs_s[last], legs_m[last], speeds_mps[last + 1], usual_mps)
        if times_s[last] + after_s - (times_s[first] - before_s) >= _SHORTEST_STOP_S:
            yield Stop(along_m[first], times_s[first] - before_s, times_s[last] + after_s)


def _stood_s(leg_s: float, leg_m: float, moving_mps: float, usual_mps: float) -> float:
    """Over a short leg the speed changes evenly. Over a long one, only the last stretch is slow."""
    moving_mps = moving_mps if moving_mps > _AT_REST_MPS else usual_mps
    return max(leg_s - (leg_m + min(leg_m, _TURNED_M / 2)) / moving_mps, 0.0)
