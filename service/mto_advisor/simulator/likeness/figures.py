"""What a log's trips say of a railway's traffic."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import inf, nan
from statistics import fmean
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.fields import Direction
from mto_advisor.railway.network import Network, Place
from mto_advisor.simulator.likeness.trips import Distances, Stop, Trip
from mto_advisor.units import DAY, HOUR, KM, MINUTE

# A trip that is seen this near to a terminal began or ended there.
NEAR_M = 6 * KM
_BESIDE_M, _MOMENT_S = 3 * KM, 2 * MINUTE  # how well a meet's place and time are known

SectionWay = tuple[str, str, Direction]  # the corridor, the section and the direction


class TrafficFigures(NamedTuple):
    """Means over the whole trips."""

    trips_per_day: float
    running_h: float
    stops_per_trip: float
    meets_per_trip: float
    meet_wait_min: float
    transit_h: float


class Wait(NamedTuple):
    trip: Trip
    stop: Stop
    for_a_meet: bool
    held_early: bool  # the line was empty up to the far end of the next loop
    explained: bool  # by some train ahead


class LoggedTraffic:
    def __init__(self, trips: Sequence[Trip], network: Network, inland_ends: Sequence[Place]) -> None:
        self.trips, self._network, self.distances = trips, network, Distances(network)
        self._ends = [(place.corridor, self.distances.of(*place)) for place in inland_ends]
        self._starts_s, self._ends_s = (np.array([trip.times_s[end] for trip in trips]) for end in (0, -1))

    @cached_property
    def whole(self) -> list[Trip]:
        """Those between the port and a loading terminal."""
        return [
            trip
            for trip in self.trips
            if trip.distances_m.min() < NEAR_M and self.inland_end(trip) is not None
        ]

    def inland_end(self, trip: Trip) -> int | None:
        gaps_m = [
            abs(at_m - trip.distances_m.max()) if name == trip.inland else inf for name, at_m in self._ends
        ]
        return int(np.argmin(gaps_m)) if min(gaps_m) < NEAR_M else None

    @cached_property
    def figures(self) -> TrafficFigures:
        waits_s = [wait.stop.to_s - wait.stop.from_s for wait in self.waits if wait.for_a_meet]
        transit_s = fmean(np.ptp(trip.times_s) for trip in self.whole)
        stood_s = fmean(sum(stop.to_s - stop.from_s for stop in trip.stops) for trip in self.whole)
        # A part of a trip counts for its length, and a log may have holes.
        trips = sum(np.ptp(trip.distances_m) for trip in self.trips) / fmean(
            np.ptp(t.distances_m) for t in self.whole
        )
        silences_s = self._starts_s[1:] - np.maximum.accumulate(self._ends_s)[:-1]
        span_s = self._ends_s.max() - self._starts_s[0] - silences_s[silences_s > DAY].sum()
        return TrafficFigures(
            trips_per_day=float(trips * DAY / span_s),
            running_h=(transit_s - stood_s) / HOUR,
            stops_per_trip=fmean(len(trip.stops) for trip in self.whole),
            meets_per_trip=fmean(sum(1 for _ in self._meets(trip)) for trip in self.whole),
            meet_wait_min=fmean(waits_s) / MINUTE if waits_s else nan,
            transit_h=transit_s / HOUR,
        )

    @cached_property
    def waits(self) -> list[Wait]:
        return [wait for trip in self.trips for wait in self._waits(trip)]

    @cached_property
    def habits(self) -> tuple[float, float]:
        """The dispatcher's: the shares of the waits for a meet that are early, and that are inbound."""
        meets = [wait for wait in self.waits if wait.for_a_meet]
        early = sum(w.held_early for w in meets)
        inbound = sum(w.trip.direction == "to_port" for w in meets)
        return early / max(len(meets), 1), inbound / max(len(meets), 1)

    @cached_property
    def paces(self) -> tuple[dict[SectionWay, float], float]:
        """The mean seconds in motion for a metre in each section, and how far whole trips stray from that."""
        by_trip = [dict(self._section_paces(trip)) for trip in self.trips]
        samples = defaultdict[SectionWay, list[float]](list)
        for key, pace in (each for paces in by_trip for each in paces.items()):
            samples[key].append(pace)
        means = {key: fmean(each) for key, each in samples.items()}
        shares = [fmean(pace / means[key] for key, pace in paces.items()) for paces in by_trip if paces]
        # By the quartiles, which a few trains that crawled do not move.
        return means, float(np.ptp(np.percentile(shares, [25, 75])) / 1.349) if shares else 0.0

    def _section_paces(self, trip: Trip) -> Iterator[tuple[SectionWay, float]]:
        inland = self.distances.place(trip.inland, trip.distances_m.max())
        for name, from_m, _ in self._network.way_to_port(inland):
            corridor = self._network.corridors[name]
            furthest_m = self.distances.of(name, from_m)
            for index, section in enumerate(corridor.sections):
                low_m, high_m = sorted(
                    self.distances.of(name, end_m) for end_m in corridor.span_m(index, False)
                )
                low_m, high_m = max(low_m, trip.distances_m.min()), min(high_m, furthest_m)
                if high_m - low_m > np.ptp(corridor.span_m(index, False)) / 3:
                    yield (
                        (name, section.id, trip.direction),
                        max(trip.running_s(low_m, high_m), 1) / (high_m - low_m),
                    )

    def _beside(self, trip: Trip, from_s: float, to_s: float) -> Iterator[Trip]:
        others = (
            self.trips[index]
            for index in np.flatnonzero((self._starts_s < to_s) & (self._ends_s > from_s)).tolist()
        )
        return (other for other in others if other is not trip)

    def share_the_line(self, inland: str, other: str, distance_m: float) -> bool:
        """Tell whether the ways from two corridors have joined at this distance."""
        return self.distances.place(inland, distance_m) == self.distances.place(other, distance_m)

    def _meets(self, trip: Trip) -> Iterator[tuple[Trip, float]]:
        """Yield each opposing train that it passed, and when."""
        for other in self._beside(trip, trip.times_s[0], trip.times_s[-1]):
            if other.direction != trip.direction:
                from_s = max(trip.times_s[0], other.times_s[0])
                to_s = min(trip.times_s[-1], other.times_s[-1])
                times_s = np.union1d(trip.times_s, other.times_s).clip(from_s, to_s)
                past_m = trip.sign * (trip.distance_m(times_s) - other.distance_m(times_s))
                met_s = float(np.interp(0, past_m, times_s))
                if past_m[0] < 0 < past_m[-1] and self.share_the_line(
                    trip.inland, other.inland, float(trip.distance_m(met_s))
                ):
                    yield other, met_s

    def _waits(self, trip: Trip) -> Iterator[Wait]:
        meets, loops_m = list(self._meets(trip)) if trip.stops else [], self.loops_m(trip)
        for stop in trip.stops:
            here_m = trip.sign * stop.distance_m
            far_m = next((far_m for near_m, far_m in loops_m if near_m > here_m + KM / 2), inf)
            met = [
                other for other, met_s in meets if stop.from_s - _MOMENT_S <= met_s <= stop.to_s + _MOMENT_S
            ]
            others_m = [
                trip.sign * float(other.distance_m(stop.from_s))
                for other in self._beside(trip, stop.from_s, stop.to_s)
                if self.share_the_line(trip.inland, other.inland, stop.distance_m)
            ]
            nearest_m = min((at_m for at_m in others_m if at_m > here_m), default=inf)
            early = bool(met) and nearest_m > far_m + _BESIDE_M / 2
            corridor = self._network.corridors[self.distances.place(trip.inland, stop.distance_m).corridor]
            explained = corridor.loops is not None and (bool(met) or nearest_m < far_m + _BESIDE_M)
            yield Wait(trip, stop, bool(met), early, explained)

    def loops_m(self, trip: Trip) -> list[tuple[float, float]]:
        """Return the ends of the loops on its way, as distances times its sign, in order."""
        way = self._network.way_to_port(Place(trip.inland, self._network.corridors[trip.inland].far_end_m))
        ends_m = (
            [trip.sign * self.distances.of(name, end_m) for end_m in loop[1:]]
            for name, from_m, to_m in way
            for loop in self._network.corridors[name].loops or ()
            if loop.low_m < max(from_m, to_m) and loop.high_m > min(from_m, to_m)
        )
        return sorted((min(each), max(each)) for each in ends_m)
