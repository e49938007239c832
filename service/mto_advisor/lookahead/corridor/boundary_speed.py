"""The speed at which a train passes from one section into the next."""

import math

import numpy as np

from mto_advisor.lookahead.physics.forces import inertia_kg, resistance_n, train_at
from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.lookahead.solver.kernel.forward_pass import ENERGY
from mto_advisor.lookahead.solver.mesh import AT_REST, BoundaryCondition, in_every_lane, lay_mesh
from mto_advisor.lookahead.solver.time_price import tables_at
from mto_advisor.railway.track import Steps

# How much line before and after a boundary is looked at.
BEHIND_M = 20_000.0
BEYOND_M = 10_000.0
_FEWEST_CELLS = 200  # over that stretch, they are as long as those of a long section

# Prices of time that are typical of MTO 0.5 and of MTO 10: W/kg, plus a multiple of the train's full power.
_HURRIED = (4.0, 4.0)
_THRIFTY = (0.0, 0.5)
_RUNNING = BoundaryCondition(math.inf, math.inf, 0.0, 1.0)


def boundary_condition(
    path: TrainPath, limits: Steps, at_m: float, starts_at_rest: bool, ends_at_rest: bool
) -> BoundaryCondition:
    """Work out how a run passes a boundary, from the stretch of line around it that `limits` covers.

    The sections on both sides use the result, so neither depends on the other's plan.
    """
    mesh = lay_mesh(
        path,
        limits,
        AT_REST if starts_at_rest else _RUNNING,
        AT_REST if ends_at_rest else _RUNNING,
        marks_m=[at_m],
        fewest_cells=_FEWEST_CELLS,
    )
    index = int(np.abs(mesh.nodes["at_m"] - at_m).argmin())
    node = mesh.nodes[max(index - 1, 0)]
    consist, full_power = path.tables.records[node["consist_state"]], path.tables.full_power_w_per_kg
    hurried, thrifty = tables_at(mesh, [base + share * full_power for base, share in (_HURRIED, _THRIFTY)])
    energy = float(mesh.trace(in_every_lane(hurried), ENERGY + 1)[index, ENERGY, 0])
    notch = consist["notch_w_per_kg"][: consist["notches"] - 1].searchsorted(
        _holding_w_per_kg(path, node, energy)
    )
    # Below this, as before a climb, missing speed costs the next section more than the fuel to regain it.
    floor = min(float(thrifty[index, notch]), energy)
    # Rounded, so that a distant restriction which changes only the last digits replans nothing.
    return BoundaryCondition(
        energy=round(energy, 2),
        envelope=float(mesh.nodes["envelope_j_per_kg"][index]),
        floor=round(floor, 2),
        costate=float(consist["marginal_cost"][notch]),
    )


def _holding_w_per_kg(path: TrainPath, node: np.void, energy: float) -> float:
    """Return the power that holds a speed in a node's cell."""
    train = train_at(path.train, path.sign * node["at_m"])
    speed_mps = math.sqrt(2 * energy)
    return float(resistance_n(train, speed_mps) / inertia_kg(train) + node["line_mps2"]) * speed_mps
