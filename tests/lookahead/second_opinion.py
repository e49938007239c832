"""Drives a profile's forces again with plain physics that shares no code with the planner."""

from typing import NamedTuple

import numpy as np

SUBSTEPS = 8


class Redriven(NamedTuple):
    time_s: float
    energy_kwh: float
    fuel_l: float


def running_total(steps, position_m):
    totals = np.concatenate(([0], np.cumsum(np.diff(steps.edges_m) * steps.values)))
    return np.interp(position_m, steps.edges_m, totals)


def line_force_per_kg(track, train, head_m, step_m):
    """Gravity and curves on a train that is spread evenly behind its head; for a point mass, over a step."""
    length_m = train.length_m or abs(step_m)
    head_m = head_m if train.length_m else head_m + step_m / 2
    tail_m = head_m - np.sign(step_m) * length_m
    rise_m = running_total(track.gradient, head_m) - running_total(track.gradient, tail_m)
    turned = abs(running_total(track.curvature_per_m, head_m) - running_total(track.curvature_per_m, tail_m))
    return (9.81 * rise_m + train.curve_resistance_n_m_per_kg * turned) / length_m


def lowest_limit_mps(track, train, head_m, direction, restrictions=()):
    edges_m = track.limit_mps.edges_m
    own = zip(edges_m[:-1], edges_m[1:], track.limit_mps.values, strict=True)
    low_m, high_m = np.sort([head_m, head_m - direction * train.length_m], axis=0)
    lowest = np.full(len(head_m), train.max_speed_mps)
    for from_m, to_m, speed_mps in (*own, *restrictions):
        under = (low_m < to_m - 1e-3) & (high_m > from_m + 1e-3)
        lowest[under] = np.minimum(lowest[under], speed_mps)
    return lowest


def redrive(track, train, position_m, speed_mps, force_n, restrictions=(), slack_mps2=0.0):
    """Apply each step's force from its starting speed, check every limit, and add up what the run took."""
    direction = np.sign(position_m[-1] - position_m[0])
    step_m, force_n = np.diff(position_m) / SUBSTEPS, force_n[:-1]
    assert (step_m * direction > 0).all()
    a, b, c = train.resistance_n
    speed, time_s = speed_mps[:-1], 0.0
    for part in range(SUBSTEPS):
        head_m = position_m[:-1] + (part + 0.5) * step_m
        pushing_n = force_n - train.mass_kg * line_force_per_kg(track, train, head_m, step_m)
        after = speed
        for _ in range(3):
            middle = np.sqrt((speed**2 + after**2) / 2)
            net_n = pushing_n - (a + b * middle + c * middle**2)
            gain = 2 * abs(step_m) * net_n / (train.mass_kg * train.rotating_mass_factor)
            after = np.sqrt(np.maximum(speed**2 + gain, 0))
        # One force over a changing gradient lets the speed wander a little between two rows.
        assert (middle <= lowest_limit_mps(track, train, head_m, direction, restrictions) + 0.15 / 3.6).all()
        time_s = time_s + 2 * abs(step_m) / (speed + after)
        speed = after
    allowed = 1e-3 * speed**2 + 0.02 + 2 * slack_mps2 * abs(step_m) * SUBSTEPS
    assert (abs(speed**2 - speed_mps[1:] ** 2) <= allowed).all()
    assert (speed_mps <= lowest_limit_mps(track, train, position_m, direction, restrictions) + 1e-5).all()
    work_j = np.maximum(force_n, 0) * abs(step_m) * SUBSTEPS
    assert force_n.max() <= train.traction.max_force_n * (1 + 1e-6)
    assert force_n.min() >= -train.braking_force_n * (1 + 1e-6)
    assert (work_j / time_s).max() <= train.traction.max_power_w * 1.002
    table = train.traction.fuel
    fuel_l = np.interp(work_j / time_s, *np.transpose(table)) @ time_s if table else 0
    return Redriven(time_s.sum(), work_j.sum() / 3.6e6, fuel_l)


def redrive_profile(track, train, profile, *conditions):
    return redrive(track, train, profile.position_m, profile.speed_mps, profile.force_n, *conditions)
