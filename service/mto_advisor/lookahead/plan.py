"""One run from rest to rest: at every level, at one level, or in a given time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.levels import LEVELS, as_level, level_index
from mto_advisor.errors import InputError, RunError
from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.lookahead.solver.allowances import LevelPlans, plan_levels
from mto_advisor.lookahead.solver.kernel.forward_pass import FUEL, TIME, WORK
from mto_advisor.lookahead.solver.mesh import Mesh, lay_mesh
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile, profile_of
from mto_advisor.lookahead.solver.time_price import controls_for
from mto_advisor.lookahead.stops import SHORTEST_LEG_M, Dwell, dwells_at, with_dwells
from mto_advisor.railway.track import Steps, Track
from mto_advisor.railway.train import Train
from mto_advisor.units import KWH

# Finer than a section's mesh: this is the plan that a corridor's sections are judged against.
_FEWEST_CELLS = 1200
_LONGEST_TIME_FACTOR = 5.0  # of the minimum time; a slower run is a crawl that the mesh does not suit
_TIME_MET_SHARE = 0.999  # a run that is earlier than this could not be slowed to the time asked for
# A km post or a minimum time that was read off a screen may be rounded by this much.
_ROUNDED_M = 0.5
_ROUNDED_S = 0.05


@dataclass(frozen=True)
class LevelOption:
    mto: float | None  # None for a run in a given time
    time_s: float
    wheel_energy_kwh: float
    fuel_l: float | None  # None for a train without a fuel table


@dataclass(frozen=True)
class Plan:
    minimum_time_s: float
    options: tuple[LevelOption, ...]


class _Solved(NamedTuple):
    mesh: Mesh
    limits: Steps
    dwells: list[Dwell]
    plans: LevelPlans
    lanes: dict[float | None, int]  # by each level asked for


def plan(
    track: Track,
    train: Train,
    reverse: bool = False,
    *,
    from_km: float | None = None,
    to_km: float | None = None,
    mto: float | None = None,
    time_s: float | None = None,
    stops: Iterable[tuple[float, float]] = (),
) -> Plan:
    """Plan a run from rest to rest with the least fuel or, without a fuel table, the least wheel energy.

    It covers the whole track unless `from_km` or `to_km` is given, and has an option for each of the eleven
    levels unless one `mto` or one `time_s` is. A run that physics forbids raises `RunError`.

    `stops` are pairs of a km post and a dwell in seconds. Times and fuel include the dwells, but a level's
    allowance is a share of the running time alone.
    """
    solved = _solve(track, train, reverse, from_km, to_km, mto, time_s, stops)
    last = solved.plans.states[-1].copy()
    burns_fuel = solved.mesh.path.tables.burns_fuel
    # Where two levels are equal, noise must not make the slower one look dearer.
    last[FUEL if burns_fuel else WORK] = np.minimum.accumulate(last[FUEL if burns_fuel else WORK])
    times_s, work_j, fuel_l = last[[TIME, WORK, FUEL]].tolist()
    dwell_s = sum(each.time_s for each in solved.dwells)
    idled_l = sum(each.fuel_l for each in solved.dwells)
    options = (
        LevelOption(
            mto=level,
            time_s=round(times_s[lane] + dwell_s, 3),
            wheel_energy_kwh=round(work_j[lane] / KWH, 4),
            fuel_l=round(fuel_l[lane] + idled_l, 4) if burns_fuel else None,
        )
        for level, lane in solved.lanes.items()
    )
    return Plan(round(solved.plans.minimum_s + dwell_s, 3), tuple(options))


def plan_profile(
    track: Track,
    train: Train,
    reverse: bool = False,
    *,
    from_km: float | None = None,
    to_km: float | None = None,
    mto: float | None = None,
    time_s: float | None = None,
    stops: Iterable[tuple[float, float]] = (),
) -> SpeedProfile:
    """Return the run behind the first option that `plan` gives for the same arguments."""
    solved = _solve(track, train, reverse, from_km, to_km, mto, time_s, stops)
    states = solved.mesh.trace(solved.plans.controls)
    running = profile_of(solved.mesh.path, solved.limits, states[:, :, min(solved.lanes.values())])
    return with_dwells(running, solved.mesh.path.sign, solved.dwells)


def run_ends_m(
    track: Track, reverse: bool, from_km: float | None, to_km: float | None
) -> tuple[float, float]:
    """Return where a run starts and ends.

    Two km posts set the direction themselves, unless `reverse` asks for the opposite of the track's own.
    """
    falling = reverse != track.counts_down
    first_m, last_m = (track.end_m, track.start_m) if falling else (track.start_m, track.end_m)
    start_m = first_m if from_km is None else _on_track(track, "start", from_km)
    end_m = last_m if to_km is None else _on_track(track, "end", to_km)
    if abs(end_m - start_m) < SHORTEST_LEG_M:
        ends = f"km {track.posts.km(start_m):g} to km {track.posts.km(end_m):g}"
        raise InputError(f"the run from {ends} is too short; it must be 1 m or more")
    return (end_m, start_m) if reverse and (end_m < start_m) != falling else (start_m, end_m)


def planned_dwells(
    track: Track, path: TrainPath, ends_m: tuple[float, float], stops: Iterable[tuple[float, float]]
) -> list[Dwell]:
    """Place stops, each a km post and a dwell, on a run."""
    places = [(path.sign * _on_track(track, "stop", km), dwell_s) for km, dwell_s in stops]
    return dwells_at(path, path.sign * ends_m[0], path.sign * ends_m[1], places)


def _on_track(track: Track, verb: str, km: float) -> float:
    """Return the position of a km post at which the run is to start, stop or end."""
    try:
        position_m = track.posts.position_m(km) if math.isfinite(km) else km
    except ValueError as error:
        raise InputError(f"the run cannot {verb} there: {error}") from None
    if not track.start_m - _ROUNDED_M <= position_m <= track.end_m + _ROUNDED_M:
        extent = f"km {track.posts.km(track.start_m):.3f} to km {track.posts.km(track.end_m):.3f}"
        raise InputError(f"the run cannot {verb} at km {km:g}: the track runs from {extent}")
    return float(min(max(position_m, track.start_m), track.end_m))


def _solve(
    track: Track,
    train: Train,
    reverse: bool,
    from_km: float | None,
    to_km: float | None,
    mto: float | None,
    time_s: float | None,
    stops: Iterable[tuple[float, float]],
) -> _Solved:
    levels = _levels_asked(mto, time_s)
    start_m, end_m = run_ends_m(track, reverse, from_km, to_km)
    path = TrainPath(track, train, falling=end_m < start_m)
    limits = path.limits(path.sign * start_m, path.sign * end_m)
    dwells = planned_dwells(track, path, (start_m, end_m), stops)
    mesh = lay_mesh(path, limits, stops_m=[dwell.at_m for dwell in dwells], fewest_cells=_FEWEST_CELLS)
    if time_s is not None:
        return _Solved(
            mesh, limits, dwells, _in_time(mesh, time_s, sum(each.time_s for each in dwells)), {None: 0}
        )
    # One level is planned with the others, so that it is the same however it is asked for.
    return _Solved(mesh, limits, dwells, plan_levels(mesh), {level: level_index(level) for level in levels})


def _levels_asked(mto: float | None, time_s: float | None) -> tuple[float, ...]:
    if mto is not None and time_s is not None:
        raise InputError("ask for an MTO level or for a time, not for both")
    if time_s is not None and not math.isfinite(time_s):
        raise InputError(f"the time is {time_s}; it should be a number of seconds")
    try:
        return LEVELS if mto is None else (as_level(mto),)
    except ValueError as error:
        raise InputError(f"the MTO is {mto:g}; it {error}") from None


def _in_time(mesh: Mesh, time_s: float, dwell_s: float) -> LevelPlans:
    minimum_s, running_s = mesh.minimum_time_s(), time_s - dwell_s
    if running_s < minimum_s - _ROUNDED_S:
        raise RunError(f"{time_s:g} s is below the minimum running time, {minimum_s + dwell_s:.1f} s")
    controls = controls_for(mesh, [min(running_s, _LONGEST_TIME_FACTOR * minimum_s)], use_all_time=True)
    states = mesh.trace(controls, WORK + 1)
    if (taken_s := states[-1, TIME, 0]) < _TIME_MET_SHARE * running_s:
        raise RunError(
            f"{time_s:g} s is above the limit for this run, {math.floor(taken_s + dwell_s)} s; "
            f"the minimum is {minimum_s + dwell_s:.1f} s"
        )
    return LevelPlans(minimum_s, controls, states)
