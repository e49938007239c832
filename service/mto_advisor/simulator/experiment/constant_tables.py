"""The best constant tables: each spends its running time in the rows where a minute saves most diesel."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.levels import FASTEST, LEVELS, SLOWEST
from mto_advisor.railway.track import Floats
from mto_advisor.simulator.model.control import Levels, RowKey
from mto_advisor.simulator.model.line import MEAN_SEED, Line
from mto_advisor.simulator.model.railway import Fleet
from mto_advisor.simulator.model.setup import Setup

# The tables that are run, by their share of the time that MTO 10 everywhere adds. Most policies lie low.
_TIME_SHARES = (0.025, 0.055, 0.09, 0.135, 0.19, 0.26, 0.35, 0.46, 0.6, 0.78)


class ConstantTable(NamedTuple):
    levels: Levels
    added_s: float  # to a round trip, against MTO 0.5
    saved_l: float


def constant_tables(setup: Setup, fleet: Fleet) -> list[ConstantTable]:
    """Return tables that add more and more time, from MTO 0.5 everywhere to MTO 10 everywhere."""
    path = cheapest_steps(_row_costs(setup, fleet))
    added_s = np.array([table.added_s for table in path])
    chosen = sorted({0, *(int(np.abs(added_s - share * added_s[-1]).argmin()) for share in _TIME_SHARES)})
    slowest = path[-1]._replace(levels=dict.fromkeys(path[-1].levels, SLOWEST))
    return [
        table._replace(levels={row: table.levels[setup.keyed_as(row)] for row in setup.rows})
        for table in (*(path[index] for index in chosen), slowest)
    ]


def cheapest_steps(costs: Mapping[RowKey, Floats]) -> list[ConstantTable]:
    """Raise one row at a time, by the step that saves most for a second. Return every table on the way.

    `costs` has each row's seconds and litres at each level.
    """
    at = dict.fromkeys(costs, 0)
    path = [ConstantTable(dict.fromkeys(costs, FASTEST), 0.0, 0.0)]
    while True:
        steps = [
            (-fuel_l / max(time_s, 1e-6), row, level, time_s, -fuel_l)
            for row, by_level in costs.items()
            for level in range(at[row] + 1, len(LEVELS))
            for time_s, fuel_l in [(by_level[level] - by_level[at[row]]).tolist()]
            if fuel_l < 0
        ]
        if not steps:
            return path
        _, row, at[row], added_s, saved_l = max(steps)
        levels = {row: LEVELS[level] for row, level in at.items()}
        path.append(ConstantTable(levels, path[-1].added_s + added_s, path[-1].saved_l + saved_l))


def _row_costs(setup: Setup, fleet: Fleet) -> dict[RowKey, Floats]:
    """The costs are a round trip's. Unlike the advisor, these tables know the real cruise control."""
    costs = {setup.keyed_as(row): np.zeros((len(LEVELS), 2)) for row in setup.rows}
    truths = Line(setup, MEAN_SEED).rows
    for row, truth, time_s, fuel_l in zip(setup.rows, truths, fleet.cruised_s, fleet.cruised_l, strict=True):
        costs[setup.keyed_as(row)] += np.column_stack(
            (time_s * truth["time_factor"], fuel_l * truth["fuel_factor"])
        )
    return costs
