"""Keeps the fixes that one train can have made on one trip, and finds where it stood between them."""

from bisect import bisect_right
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mto_advisor.errors import InputError
from mto_advisor.railway.track import Floats, Track
from mto_advisor.studies.event_recorder.log import Fixes, between
from mto_advisor.units import DAY, KM, KMH

Rows = NDArray[np.intp]

_WANDER_M: Final = 100.0  # a sound fix may be this far off
_SHORTEST_TRIP_M: Final = 100.0
_LONGEST_TRIP_S: Final = 7 * DAY
_MOST_BACKWARD_SHARE: Final = 0.2  # of the fixes; more than this is another trip, not noise
_LATE_S: Final = 30.0  # a fix may be stamped this long after it was taken
_LONGEST_JUMP_FIXES: Final = 5
_HARDEST_MPS2: Final = 1.5
_SPEED_NOISE_MPS: Final = 5 * KMH
_SPEED_TOLERANCE: Final = 0.15
_CREEPING_MPS: Final = 5 * KMH
_SHORTEST_STAND_S: Final = 60.0


class SoundFixes(NamedTuple):
    """In order of time. Places never go back, and each stand has a fix at its start and at its end."""

    sign: float
    time_s: Floats
    at_m: Floats
    speed_mps: Floats
    off_track: int  # how many fixes were left out for this
    made_up: int


def sound_fixes(fixes: Fixes, track: Track) -> SoundFixes:
    """Raise `InputError` if what is left is not one trip on this track."""
    name, time_s, position_m, speed_mps = fixes[:4]
    on_track = np.flatnonzero(
        (track.start_m - _WANDER_M <= position_m) & (position_m <= track.end_m + _WANDER_M)
    )
    rows, in_bursts = _one_for_each_time(
        on_track[time_s[on_track].argsort(kind="stable")], time_s, position_m
    )
    if len(rows) < 2:
        ends = f"km {track.posts.km(track.start_m):.3f} to {track.posts.km(track.end_m):.3f}"
        raise InputError(f"{name}: has no two usable fixes on the track, which runs from {ends}")
    timed = len(rows)
    rows = _without_frozen(rows, time_s, position_m, speed_mps)
    rows, sign = _onward(name, rows, position_m)
    rows = _without_jumps(rows, time_s, sign * position_m)
    time_s = time_s[rows] - time_s[rows[0]]
    at_m = np.maximum.accumulate(sign * position_m[rows].clip(track.start_m, track.end_m))
    if at_m[-1] - at_m[0] < _SHORTEST_TRIP_M:
        raise InputError(f"{name}: covers less than {_SHORTEST_TRIP_M:g} m of the track, too little to study")
    if time_s[-1] > _LONGEST_TRIP_S:
        raise InputError(
            f"{name}: lasts {time_s[-1] / DAY:,.1f} days, but the limit is {_LONGEST_TRIP_S / DAY:g}; "
            "times should be in seconds"
        )
    speed_mps = _sound_speeds(time_s, at_m, speed_mps[rows])
    _check_speed(name, time_s, at_m, speed_mps)
    left_out = len(position_m) - len(on_track), in_bursts + timed - len(rows)
    return SoundFixes(sign, *_with_stands(time_s, at_m, speed_mps), *left_out)


def _one_for_each_time(rows: Rows, time_s: Floats, position_m: Floats) -> tuple[Rows, int]:
    """Fixes of one time that agree are one fix. If they do not, none can be trusted: count them."""
    if not len(rows):
        return rows, 0
    _, firsts, counts = np.unique(time_s[rows], return_index=True, return_counts=True)
    spread_m = np.maximum.reduceat(position_m[rows], firsts) - np.minimum.reduceat(position_m[rows], firsts)
    return rows[firsts[spread_m <= _WANDER_M]], int(counts[spread_m > _WANDER_M].sum())


def _without_frozen(rows: Rows, time_s: Floats, position_m: Floats, speed_mps: Floats) -> Rows:
    """Leave out a fix that repeats the last position although both give a speed."""
    slower_mps = np.minimum(speed_mps[rows[:-1]], speed_mps[rows[1:]])
    frozen = (np.diff(position_m[rows]) == 0) & (slower_mps > _CREEPING_MPS)
    return np.asarray(rows[np.append(True, ~frozen)])


def _onward(name: str, rows: Rows, position_m: Floats) -> tuple[Rows, float]:
    """Keep the most fixes that run one way, and those that only wander from them."""
    rising, falling = (_longest_rise(sign * position_m[rows]) for sign in (1, -1))
    kept, sign = max(
        (rising, 1.0), (falling, -1.0), key=lambda each: len(np.unique(position_m[rows[each[0]]]))
    )
    last_kept = kept[(kept.searchsorted(np.arange(len(rows)), "right") - 1).clip(min=0)]
    near = np.abs(position_m[rows] - position_m[rows[last_kept]]) <= _WANDER_M
    if near.mean() < 1 - _MOST_BACKWARD_SHARE:
        raise InputError(
            f"{name}: {(~near).sum():,} of its {len(rows):,} fixes run against the rest; "
            "a log should hold one trip, one way"
        )
    return rows[near], sign


def _longest_rise(values: Floats) -> Rows:
    """Return the indices of the longest subsequence that never falls, by patience sorting."""
    ends: list[float] = []  # the lowest value that a subsequence of each length can end in
    lengths = []
    for value in values.tolist():
        length = bisect_right(ends, value)
        ends[length : length + 1] = [value]
        lengths.append(length)
    found: list[int] = []
    for index in reversed(range(len(values))):
        if lengths[index] == len(ends) - 1 - len(found):
            found.append(index)
    return np.array(found[::-1], np.intp)


def _without_jumps(rows: Rows, time_s: Floats, at_m: Floats) -> Rows:
    """Leave out a few fixes at either end that lie further from the rest than the train could have run."""
    steps_m, steps_s = np.diff(at_m[rows]), np.diff(time_s[rows])
    if len(rows) <= 4 * _LONGEST_JUMP_FIXES:
        return rows
    furthest_m = 2 * np.quantile(steps_m / steps_s, 0.9) * (steps_s + _LATE_S) + _WANDER_M
    jumps = np.flatnonzero(steps_m > furthest_m) + 1
    first = jumps[jumps <= _LONGEST_JUMP_FIXES].max(initial=0)
    return rows[first : jumps[jumps >= len(rows) - _LONGEST_JUMP_FIXES].min(initial=len(rows))]


def _sound_speeds(time_s: Floats, at_m: Floats, speed_mps: Floats) -> Floats:
    """Take from the positions each speed that is blank, or a spike that no train could make."""
    beyond = np.abs(np.diff(speed_mps)) > _HARDEST_MPS2 * np.diff(time_s) + _SPEED_NOISE_MPS
    spikes = np.pad(beyond[:-1] & beyond[1:], 1)
    return np.where(np.isnan(speed_mps) | spikes, np.gradient(at_m, time_s).clip(min=0), speed_mps)


def _hidden_stands_s(time_s: Floats, at_m: Floats, speed_mps: Floats) -> Floats:
    """Return for each interval the time that even slowing to a stop and starting again does not explain."""
    unexplained_s = np.diff(time_s) - 2 * np.diff(at_m) / np.maximum(between(speed_mps), _CREEPING_MPS)
    return np.where(unexplained_s > _SHORTEST_STAND_S, unexplained_s, 0.0)


def _check_speed(name: str, time_s: Floats, at_m: Floats, speed_mps: Floats) -> None:
    running = _hidden_stands_s(time_s, at_m, speed_mps) == 0
    running |= running.mean() < 0.5  # a unit is wrong if the train seems to stand between most fixes
    by_speed_m = (between(speed_mps) * np.diff(time_s)) @ running
    by_position_m = np.diff(at_m) @ running
    if abs(by_speed_m - by_position_m) > _SPEED_TOLERANCE * by_position_m:
        raise InputError(
            f"{name}: its speeds and times add up to {by_speed_m / KM:,.1f} km, but its positions to "
            f"{by_position_m / KM:,.1f} km; check the units in the headings"
        )


def _with_stands(time_s: Floats, at_m: Floats, speed_mps: Floats) -> tuple[Floats, Floats, Floats]:
    """Add an arrival and a departure in each interval that hides a stand, nearer the slower of its fixes."""
    stands_s = _hidden_stands_s(time_s, at_m, speed_mps)
    gaps = np.flatnonzero((stands_s > 0) & (np.diff(at_m) > 0))
    share = ((speed_mps[gaps] + 1e-3) / (speed_mps[gaps] + speed_mps[gaps + 1] + 2e-3)).clip(0.01, 0.99)
    arrival_s = time_s[gaps] + share * (np.diff(time_s)[gaps] - stands_s[gaps])
    stop_m, where = at_m[gaps] + share * np.diff(at_m)[gaps], (gaps + 1).repeat(2)
    return (
        np.insert(time_s, where, np.column_stack((arrival_s, arrival_s + stands_s[gaps])).ravel()),
        np.insert(at_m, where, stop_m.repeat(2)),
        np.insert(speed_mps, where, 0.0),
    )
