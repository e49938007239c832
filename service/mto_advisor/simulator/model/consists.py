"""Train types as the kernel's tables."""

from collections.abc import Mapping

import numpy as np

from mto_advisor.lookahead.physics.forces import available_force_n, fuel_rate_l_per_s, inertia_kg, train_on
from mto_advisor.railway.track import Floats
from mto_advisor.railway.train import Train
from mto_advisor.simulator.model.kernel.records import CONSIST, TABLE_POINTS, Records
from mto_advisor.units import GRAVITY_MPS2

# A driver keeps part of the brakes in hand, and brings a freight train to rest gently.
_BRAKES_USED, _HARDEST_BRAKING_MPS2 = 0.75, 0.25


def _states(train: Train) -> list[Train]:
    return [train, *(train_on(train, stretch) for stretch in train.stretches)]


def consists_of(train_types: Mapping[str, Train]) -> tuple[Records, dict[str, int]]:
    """Return each type on its own and then on each of its stretches, and where each type begins."""
    records, firsts = list[tuple[object, ...]](), {}
    for name, train in train_types.items():
        firsts[name] = len(records)
        for state in _states(train):
            traction, steps = state.traction, TABLE_POINTS - 1
            assert traction.fuel is not None, "a configuration's train types have fuel tables"
            force_n = available_force_n(traction, np.linspace(0, train.max_speed_mps, TABLE_POINTS))
            fuel = fuel_rate_l_per_s(traction.fuel, np.linspace(0, traction.max_power_w, TABLE_POINTS))
            by_speed, by_power = (steps / train.max_speed_mps, force_n), (steps / traction.max_power_w, fuel)
            records.append((inertia_kg(state), state.resistance_n, *by_speed, *by_power))
    return np.array(records, CONSIST), firsts


def consist_states(train: Train, positions_m: Floats) -> Records:
    states = np.zeros(len(positions_m), int)
    for number, stretch in enumerate(train.stretches, 1):
        states[(stretch.from_m <= positions_m) & (positions_m < stretch.to_m)] = number
    return states


def braking_mps2(train: Train) -> float:
    full_mps2 = train.braking_mps2 or train.braking_force_n / inertia_kg(train)
    return min(_BRAKES_USED * full_mps2, _HARDEST_BRAKING_MPS2)


def ground_n(train: Train, states: Records, nodes_m: Floats, climbs_m: Floats, turns: Floats) -> Floats:
    """Return each cell's force of gradients and curves, averaged over the train's length."""
    work_j_per_kg = np.append(
        0.0, np.cumsum(GRAVITY_MPS2 * climbs_m + train.curve_resistance_n_m_per_kg * turns)
    )
    if not train.grade_at_head:
        behind_m = train.length_m * (np.arange(16) + 0.5) / 16
        work_j_per_kg = np.interp(nodes_m[:, None] - behind_m, nodes_m, work_j_per_kg).mean(axis=1)
    masses_kg = np.array([state.mass_kg for state in _states(train)])
    return np.asarray(masses_kg[states] * np.diff(work_j_per_kg) / np.diff(nodes_m))
