"""A leg cut into the pieces that orders are made of, and what each setting does to the train on each."""

import math
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from mto_advisor.lookahead.physics.forces import (
    available_force_n,
    fuel_rate_l_per_s,
    inertia_kg,
    resistance_n,
)
from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.railway.track import Floats
from mto_advisor.railway.train import Train
from mto_advisor.studies.assumed_consist import consists_along, litres_per_j, notch_powers_w
from mto_advisor.studies.event_recorder.log import between, so_far
from mto_advisor.studies.legs import StopToStop
from mto_advisor.studies.procedure.orders import FIRST_NOTCH, MOST_NOTCHES_AT_ONCE, START_STEP_M, Handling
from mto_advisor.units import KMH

# The settings of the controls. Notch n is `COAST + n`.
BRAKE, COAST = range(2)

_SPEEDS: Final = 40
_LONGEST_STEP_M: Final = 100.0
_FEWEST_STEPS: Final = 8
_CRAWL_J_PER_KG: Final = (0.5 * KMH) ** 2 / 2
# Without power, a train this slow may come to a stand on the least error in its resistance.
_ROLLING_J_PER_KG: Final = (10 * KMH) ** 2 / 2
# Orders are written for gentler braking than the driver may use, which leaves time to apply and release
# the brakes. This is how long a typical slowing takes without that time.
_SLOWING_S: Final = 45.0
_SLIGHTEST_BRAKING_MPS2: Final = 0.03
_SLIVER_M: Final = 1.0
# Beyond this the train is off its plan for a reason, such as a slow zone, and is not hurried back to it.
_FURTHEST_STRAY_MPS: Final = 1.5


class Outcomes(NamedTuple):
    """Arrays by piece, setting and entry speed. Energies and costs are in J/kg."""

    leaving_mps: Floats
    time_s: Floats
    cost: Floats  # of fuel, as the work that it would do at full power
    strayed: Floats  # the squared difference from the plan's speed, summed over the metres
    unused: Floats  # of what the notch gives, since the driver eases off
    unbraked_m: Floats  # run under an order to brake, with no need to
    broken: Floats  # how far the setting fails: braking that it lacks, or speed that it cannot keep


class Pieces(NamedTuple):
    edges_m: Floats
    may_change: Floats  # at the start of each piece, 1 if a new setting may begin
    limit_mps: Floats
    most_mps: Floats  # the limit, or less where the handling slows the train
    entry_mps: Floats  # by edge, the speeds that `outcomes` is worked out for
    outcomes: Outcomes


def cut(path: TrainPath, leg: StopToStop, handling: Handling) -> Pieces:
    limits = path.limits(leg.at_m[0], leg.at_m[-1])
    top_notch = notch_powers_w(path.train, leg.at_m[:1]).shape[1] - 1
    start_steps = 0 if leg.speed_mps[0] else math.ceil((top_notch - FIRST_NOTCH) / MOST_NOTCHES_AT_ONCE)
    edges_m, may_change = _edges_m(limits.edges_m, start_steps, handling.least_length_m)
    limit_mps = limits.at(between(edges_m))
    most_mps = limit_mps.copy()
    for zone in handling.slow_zones:
        inside = (edges_m[1:] > zone.from_at_m + _SLIVER_M) & (edges_m[:-1] < zone.to_at_m - _SLIVER_M)
        most_mps[inside] = most_mps[inside].clip(max=zone.speed_mps)
    steps = max(_FEWEST_STEPS, math.ceil(np.diff(edges_m).max() / _LONGEST_STEP_M))
    at_m = np.interp(np.arange(steps * len(limit_mps) + 1) / steps, np.arange(len(edges_m)), edges_m)
    line_mps2 = path.line_mps2(at_m)
    kept_mps = np.maximum(most_mps - handling.margin_mps, most_mps / 2).repeat(steps)
    envelope = _envelope(path.train, at_m, kept_mps, line_mps2, not leg.speed_mps[-1], handling)
    entry_mps = np.sqrt(2 * envelope[::steps, None]) * np.linspace(0, 1, _SPEEDS)
    planned_mps = np.sqrt(np.interp(at_m[1:], leg.at_m, leg.speed_mps**2))
    by_step = np.stack((np.diff(at_m), line_mps2, envelope[1:], planned_mps)).reshape(4, -1, steps)
    powers_w = notch_powers_w(path.train, path.sign * between(edges_m))
    powers_w = np.column_stack((np.zeros(len(powers_w)), powers_w))
    outcomes = np.empty((len(Outcomes._fields), *powers_w.shape, _SPEEDS))
    for here, train in consists_along(path.train, path.sign * between(edges_m)):
        outcomes[:, here] = _run(
            train, by_step[:, here], powers_w[here], entry_mps[:-1][here], leg.cruise_mps, handling
        )
    return Pieces(edges_m, may_change, limit_mps, most_mps, entry_mps, Outcomes(*outcomes))


def _edges_m(changes_m: Floats, start_steps: int, least_m: float) -> tuple[Floats, Floats]:
    """Cut at every change of limit, at the steps of a start, and between those at round km posts."""
    start_m, end_m = changes_m[[0, -1]]
    steps_m = START_STEP_M * (math.ceil(start_m / START_STEP_M) + 1 + np.arange(start_steps))
    to_limit_m = np.abs(steps_m[:, None] - changes_m).min(axis=1)
    steps_m = steps_m[(steps_m < end_m - START_STEP_M) & (to_limit_m > _SLIVER_M)]
    fixed_m = np.union1d(changes_m, steps_m)
    posts_m = (
        least_m * np.arange(math.ceil(low_m / least_m) + 1, math.floor(high_m / least_m))
        for low_m, high_m in pairwise(fixed_m)
    )
    edges_m = np.union1d(fixed_m, np.concatenate(list(posts_m)))
    may_change, last_m = np.zeros(len(edges_m) - 1), -math.inf
    for piece, at_m in enumerate(edges_m[:-1]):
        starting = len(steps_m) and at_m <= steps_m[-1]
        room_m = (START_STEP_M if starting else least_m) - _SLIVER_M
        if not piece or min(at_m - last_m, end_m - at_m) >= room_m:
            may_change[piece], last_m = 1, at_m
    return edges_m, may_change


def _envelope(
    train: Train, at_m: Floats, most_mps: Floats, line_mps2: Floats, stops: bool, handling: Handling
) -> Floats:
    """Return the most kinetic energy at each place from which service braking meets all that lies ahead."""
    resisting_mps2 = line_mps2 + resistance_n(train, 0.0) / inertia_kg(train)
    full_mps2 = train.braking_force_n / inertia_kg(train) + resisting_mps2
    service_mps2 = handling.brake_share * (full_mps2 - resisting_mps2) + resisting_mps2
    if train.braking_mps2 is not None:
        full_mps2 = np.full(len(line_mps2), train.braking_mps2)
        service_mps2 = handling.brake_share * full_mps2
    slowing_mps2 = np.minimum(service_mps2, handling.braking_mps2) / (1 + handling.brake_s / _SLOWING_S)
    slowing_mps2 = np.maximum(slowing_mps2, np.minimum(_SLIGHTEST_BRAKING_MPS2, full_mps2))
    at_nodes_mps = np.minimum(
        np.append(most_mps[0], most_mps), np.append(most_mps, most_mps[-1] * (not stops))
    )
    shed = so_far(np.maximum(slowing_mps2, resisting_mps2) * np.diff(at_m))
    envelope = np.minimum.accumulate((at_nodes_mps**2 / 2 + shed)[::-1])[::-1] - shed
    return np.asarray(np.maximum(envelope, _CRAWL_J_PER_KG))


def _run(
    train: Train, by_step: Floats, powers_w: Floats, entry_mps: Floats, cruise_mps: float, handling: Handling
) -> Floats:
    """Drive every piece in every setting from every entry speed, and return the arrays of `Outcomes`."""
    inertia = inertia_kg(train)
    fuel = train.traction.fuel
    l_per_j = litres_per_j(train)
    power = powers_w[:, :, None] / inertia
    energy = np.repeat(entry_mps[:, None] ** 2 / 2, powers_w.shape[1], axis=1)
    time_s, cost, strayed, unused, unbraked_m, broken = np.zeros((6, *energy.shape))
    lacks_brakes = np.arange(powers_w.shape[1])[:, None] != BRAKE
    for length_m, line_mps2, envelope, planned_mps in by_step.transpose(2, 0, 1)[..., None, None]:
        speed_mps = np.sqrt(2 * energy)
        resisted = length_m * (line_mps2 + resistance_n(train, speed_mps) / inertia)
        grip_n = np.minimum(
            available_force_n(train.traction, speed_mps), handling.traction_share * train.traction.max_force_n
        )
        pulled = _pulled(energy, resisted, power * length_m, grip_n / inertia * length_m)
        coasted = energy - resisted
        reached = np.minimum(
            np.maximum(coasted, np.minimum(pulled, (cruise_mps - handling.margin_mps) ** 2 / 2)), envelope
        )
        floor = np.minimum(np.where(power > 0, _CRAWL_J_PER_KG, _ROLLING_J_PER_KG), planned_mps**2 / 4)
        floor = np.minimum(floor, envelope)
        broken += lacks_brakes * np.maximum(coasted - reached, 0) + np.maximum(floor - reached, 0)
        unbraked_m += length_m * (~lacks_brakes & (reached >= coasted))
        unused += pulled - np.maximum(reached, coasted)
        energy = np.maximum(reached, np.maximum(floor, _CRAWL_J_PER_KG))
        step_s = 2 * length_m / (speed_mps + np.sqrt(2 * energy))
        work = np.maximum(energy - coasted, 0)
        time_s += step_s
        if fuel and l_per_j:
            work = fuel_rate_l_per_s(fuel, work * inertia / step_s) * step_s / l_per_j / inertia
        cost += work
        strayed += np.minimum((np.sqrt(2 * energy) - planned_mps) ** 2, _FURTHEST_STRAY_MPS**2) * length_m
    return np.array((np.sqrt(2 * energy), time_s, cost, strayed, unused, unbraked_m, broken))


def _pulled(energy: Floats, resisted: Floats, power_by_length: Floats, most_work: Floats) -> Floats:
    """Return the kinetic energy after a step under steady power, which alone would add 3 P s to v³."""
    halfway = np.maximum(energy - resisted / 2, 0)
    work = np.cbrt(2 * halfway * np.sqrt(2 * halfway) + 3 * power_by_length) ** 2 / 2 - halfway
    reached = energy + np.clip(work, 0, most_work) - resisted
    # At a crawl a step is long enough to overshoot the speed at which power and resistance balance.
    balanced = (power_by_length / np.maximum(resisted, 1e-9)) ** 2 / 2
    settled = np.clip(reached, np.minimum(energy, balanced), np.maximum(energy, balanced))
    return np.asarray(np.where((power_by_length > 0) & (most_work > resisted), settled, reached))
