"""The daily bulletin: as many speed restrictions as each section's quartiles say, and maintenance windows."""

from itertools import count
from typing import NamedTuple

from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.track import SpeedLimit
from mto_advisor.simulator.model.random_streams import Wandering, stream
from mto_advisor.simulator.model.scenarios import Scenario
from mto_advisor.simulator.model.setup import Setup
from mto_advisor.units import DAY, HOUR, KM, KMH, MINUTE

_SPEEDS_KMH = (30, 40, 40, 50, 50)
# Hundreds of restrictions spread evenly would put a whole section under the lowest. Where they are denser
# than this, they are short and crowd on stretches of bad track, each with a speed of its own.
_SPREAD_OUT_M = 5 * KM
_BAD_STRETCH_EVERY_M = 15 * KM
_BAD_STRETCH_M = 1500.0
_WINDOW_EVERY_M = 500 * KM  # of single track, each day
_WINDOW_BEGINS_S = (3 * HOUR, 9 * HOUR)  # after the morning's bulletin
_CLEAR_OF_THE_LOOPS_M = 100.0


class Window(NamedTuple):
    """A stretch of single track is closed for maintenance."""

    track: int
    from_s: float
    to_s: float


class Order(NamedTuple):
    corridor: str
    limit: SpeedLimit
    window: Window | None = None


Bulletin = dict[str, Order]  # all that is in force or announced, by id


class Bulletins:
    """Bulletin `n` comes `n` times `bulletin_s` after the start."""

    def __init__(self, setup: Setup, seed: int) -> None:
        self._setup, self._seed = setup, seed
        self._sections = [
            _SectionRestrictions(setup.network.corridors[corridor], section, setup.scenario, seed, number)
            for number, (corridor, section) in enumerate(setup.layout.sections)
        ]
        self._next = 0

    def issue(self, number: int) -> Bulletin:
        """Each follows from the one before, so they can be asked for only in rising order."""
        assert number >= self._next, "runs that share a line move in step"
        for each in range(self._next, number + 1):
            in_force = [section.renew(each) for section in self._sections]
        self._next = number + 1
        windows = self._windows(int(number * self._setup.scenario.bulletin_s // DAY))
        return {name: order for orders in (*in_force, windows) for name, order in orders.items()}

    def _windows(self, day: int) -> Bulletin:
        random = stream(self._seed, "windows", day)
        lasts_s = self._setup.traffic.maintenance_min * MINUTE
        windows = {}
        for track, corridor, low_m, high_m in self._setup.layout.single_tracks if lasts_s else ():
            if random.random() < (high_m - low_m) / _WINDOW_EVERY_M and high_m - low_m > KM:
                from_s = day * DAY + 600 * round(random.uniform(*_WINDOW_BEGINS_S) / 600)
                closed = SpeedLimit(low_m + _CLEAR_OF_THE_LOOPS_M, high_m - _CLEAR_OF_THE_LOOPS_M, 0.0)
                windows[f"W{day}-{track}"] = Order(corridor, closed, Window(track, from_s, from_s + lasts_s))
        return windows


class _SectionRestrictions:
    def __init__(self, corridor: Corridor, section: int, scenario: Scenario, seed: int, index: int) -> None:
        self._corridor, quartiles = corridor.id, corridor.sections[section].restrictions_quartiles
        life = scenario.restriction_s / scenario.bulletin_s
        self._random = stream(seed, "restrictions", index)
        self._counts = Wandering(stream(seed, "restriction counts", index), quartiles, life)
        self._lifted_share = min(1 / life, 1.0)
        self._low_m, self._high_m = corridor.boundaries_m[section : section + 2]
        self._names = (f"R{index + 1}-{number}" for number in count(1))
        self._in_force: Bulletin = {}
        length_m = self._high_m - self._low_m
        self._bad_stretches: list[tuple[float, int]] = []  # where each begins, and its lowest km/h
        if quartiles[2] * _SPREAD_OUT_M > length_m:
            track = stream(0, "bad track", index)  # the same for every seed
            for _ in range(max(round(length_m / _BAD_STRETCH_EVERY_M), 1)):
                begins_m = self._low_m + track.random() * max(length_m - _BAD_STRETCH_M, 0.0)
                self._bad_stretches.append((begins_m, int(track.choice(_SPEEDS_KMH))))

    def renew(self, bulletin: int) -> Bulletin:
        wanted = round(self._counts.at(bulletin))
        draws = self._random.random(len(self._in_force))
        kept = [
            each
            for each, draw in zip(self._in_force.items(), draws, strict=True)
            if draw > self._lifted_share
        ]
        self._in_force = dict(kept[max(len(kept) - wanted, 0) :])
        while len(self._in_force) < wanted:
            self._in_force[next(self._names)] = Order(self._corridor, self._new())
        return self._in_force

    def _new(self) -> SpeedLimit:
        random = self._random
        if self._bad_stretches:
            begins_m, lowest_kmh = self._bad_stretches[random.integers(len(self._bad_stretches))]
            from_m = begins_m + random.random() * _BAD_STRETCH_M
            length_m = 10.0 * random.integers(2, 20)
            speed_kmh = lowest_kmh + 10 * int(random.integers(2))
        else:
            from_m = random.uniform(self._low_m, self._high_m)
            length_m = 100.0 * random.integers(2, 16)
            speed_kmh = _SPEEDS_KMH[random.integers(len(_SPEEDS_KMH))]
        # Clear of the boundaries, so that it counts in this section alone.
        margin_m = min(10.0, (self._high_m - self._low_m) / 4)
        from_m = round(min(from_m, self._high_m - length_m), -1)
        low_m, high_m = self._low_m + margin_m, self._high_m - margin_m
        from_m, to_m = (float(min(max(end_m, low_m), high_m)) for end_m in (from_m, from_m + length_m))
        return SpeedLimit(from_m, to_m, float(speed_kmh) * KMH)
