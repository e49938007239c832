"""A corridor's speed restrictions at one moment, and which of them a train has to obey."""

import math
from collections.abc import Collection, Sequence
from itertools import chain
from operator import attrgetter

import numpy as np

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.records import RestrictionRecord
from mto_advisor.advisor.tracking.fixes import Movement
from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR


def on_main_track(restriction: RestrictionRecord, direction: Direction, corridor: Corridor) -> bool:
    """Tell whether it lies on the track that trains in this direction run on."""
    if restriction.direction not in (None, direction):
        return False
    main = corridor.config.main_tracks
    if isinstance(main, dict):
        main = main.get(direction)
    if restriction.track is None or main is None:
        return True
    return restriction.track.casefold() in (track.casefold() for track in main)


class TrainRestrictions:
    """Those for one train type in one direction. Tables have a row of from, to and speed for each."""

    def __init__(self, records: Sequence[RestrictionRecord], now_s: float, blockage_kept_s: float) -> None:
        slowing = [r for r in records if r.speed_mps > 0]
        in_force = [r for r in slowing if r.in_force(now_s)]
        self.in_force = _table(in_force)
        self.lasting = self.in_force[[r.ends_s is None for r in in_force]]
        timed = [r for r in slowing if (r.ends_s is not None or not r.in_force(now_s)) and now_s < r.over_s]
        self.timed = _table(timed)  # yet to start, or to end
        self.starts_s = np.array([r.starts_s or 0.0 for r in timed])
        self.ends_s = np.array([r.over_s for r in timed])
        self.next_change_s = min((t for t in (*self.starts_s, *self.ends_s) if t > now_s), default=math.inf)
        # A blockage counts before it begins, for a train that will get there later, and for a while after it
        # ends, for a train whose last position is from before. A lifted one ended when it was lifted.
        blockages = (replace(r, lifted=False) for r in records if r.speed_mps == 0)
        self.blockages = [r for r in blockages if now_s < r.over_s + blockage_kept_s]
        self._changes = sorted(((_last_change_s(r, now_s), r.from_m, r.to_m) for r in slowing), reverse=True)

    def changed_since(self, since_s: float, low_m: float, high_m: float) -> bool:
        """Tell whether one has come or gone on a stretch."""
        for changed_s, from_m, to_m in self._changes:
            if changed_s <= since_s:
                break
            if from_m <= high_m and to_m >= low_m:
                return True
        return False

    def run_into(self, movement: Movement, at_speed_mps: float) -> tuple[str, ...]:
        """Return the ids of the blockages that a train entered at speed, while they were in force."""
        start, end = movement.start, movement.end
        if movement.standing_s or min(start.speed_mps, end.speed_mps) < at_speed_mps:
            return ()
        return tuple(
            r.id
            for r in self.blockages
            if (start.position_m <= r.from_m < end.position_m or end.position_m < r.to_m <= start.position_m)
            and (r.starts_s or r.heard_s) <= start.time_s
            and end.time_s < r.over_s
        )


class ActiveRestrictions:
    """It holds until `due_s`, or until a restriction is reported."""

    def __init__(self, corridor: Corridor, records: Collection[RestrictionRecord], now_s: float) -> None:
        self._now_s, self._blockage_kept_s = now_s, corridor.policy.trip_gap_h * HOUR
        # A lifting that came alone has no end, and no place.
        placed = sorted((r for r in records if not (r.lifted and r.ends_s is None)), key=_in_order)
        self._by_direction = {d: [r for r in placed if on_main_track(r, d, corridor)] for d in DIRECTIONS}
        main = {id(r): r for records in self._by_direction.values() for r in records}.values()
        self._named_types = {name for r in main for name in r.train_types or ()}
        self._for_trains: dict[tuple[str | None, Direction], TrainRestrictions] = {}
        stretches = {(r.id, r.from_m, r.to_m): r for r in main if r.in_force(now_s)}  # each counts once
        self.counts = _count_by_section(corridor, list(stretches.values()))
        changes_s = [t for r in main if not r.lifted for t in (r.starts_s, r.ends_s) if t is not None]
        changes_s += [r.ends_s + self._blockage_kept_s for r in main if not r.speed_mps and r.ends_s]
        self.due_s = min((time_s for time_s in changes_s if time_s > now_s), default=math.inf)

    def for_train(self, train_type: str, direction: Direction) -> TrainRestrictions:
        key = train_type if train_type in self._named_types else None, direction
        if key not in self._for_trains:
            own = [
                r for r in self._by_direction[direction] if not r.train_types or train_type in r.train_types
            ]
            self._for_trains[key] = TrainRestrictions(own, self._now_s, self._blockage_kept_s)
        return self._for_trains[key]


def _in_order(r: RestrictionRecord) -> tuple[str, float, float, float, float, float]:
    return r.id, r.from_m, r.to_m, r.speed_mps, r.starts_s or 0.0, r.ends_s or math.inf


def _table(restrictions: Sequence[RestrictionRecord]) -> Floats:
    values = chain.from_iterable(map(attrgetter("from_m", "to_m", "speed_mps"), restrictions))
    return np.fromiter(values, float).reshape(-1, 3)


def _last_change_s(restriction: RestrictionRecord, now_s: float) -> float:
    changed_s = restriction.heard_s
    for time_s in (restriction.starts_s, restriction.ends_s):
        if time_s is not None and changed_s < time_s <= now_s:
            changed_s = time_s
    return changed_s


def _count_by_section(corridor: Corridor, restrictions: Sequence[RestrictionRecord]) -> list[int]:
    """A restriction counts in each section that it reaches into; ending on a boundary is not reaching."""
    start_m, *between_m, end_m = corridor.boundaries_m
    from_m, to_m, _ = _table(restrictions).T
    on_line = (to_m >= start_m) & (from_m <= end_m)
    first = np.searchsorted(between_m, from_m[on_line], side="right")
    last = np.maximum(first, np.searchsorted(between_m, to_m[on_line], side="left"))
    begun, ended = (np.bincount(index, minlength=len(between_m) + 2) for index in (first, last + 1))
    return [int(count) for count in np.cumsum(begun - ended)[:-1]]
