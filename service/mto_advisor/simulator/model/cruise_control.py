"""What each level really saves and adds. Our plans give it its rough size, and no more."""

from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from mto_advisor.contract.levels import BASE_TIME_FACTOR, LEVELS, allowance
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.railway.network import Network
from mto_advisor.railway.track import Floats
from mto_advisor.simulator.model.control import RowKey
from mto_advisor.simulator.model.traffic import CruiseControlTruth

# Godoi (2024), Table 1, as shares of what MTO 10 saves. Its litres are pseudonymised: only its shape is used.
THESIS_SHAPE = (0, 0, 0.4, 0.4, 0.8, 0.8, 0.8, 0.8, 1, 1, 1)
_SHARE_OF_THE_PLANS = 0.85
_ADDED = np.array([allowance(mto) - 1 for mto in LEVELS])


def usual_savings(network: Network, rows: Iterable[RowKey], truth: CruiseControlTruth) -> Floats:
    """Return the share of the diesel at MTO 0.5 that each level saves in each row, on the mean seed."""
    planners = {name: Planner(each.track, each.boundaries_m) for name, each in network.corridors.items()}
    savings = []
    for name, section, train_type, direction in rows:
        corridor = network.corridors[name]
        table = corridor.saving_pct.get(train_type) if isinstance(truth.saving, str) else truth.saving
        if table:
            saved, scale = np.array(table) / 100, 1.0
        else:
            plans = planners[name].plans(corridor.train_types[train_type], corridor.reverse(direction))
            fuel_l = np.array(plans.section(corridor.section_index[section]).whole.fuel_l)
            saved = _reshaped(1 - fuel_l / fuel_l[0], truth.saving_shape)
            scale = _SHARE_OF_THE_PLANS
        if truth.saving == "thesis":
            saved = saved[-1] * np.array(THESIS_SHAPE)
        savings.append(saved * (scale if truth.saving_scale is None else truth.saving_scale))
    return np.array(savings)


def level_factors(
    savings: Floats, truth: CruiseControlTruth, random: Generator | None
) -> tuple[Floats, Floats]:
    """Return the factors on time and on diesel, by row and level: one seed's, or else the mean seed's."""
    spread = truth.doubt_pct / 100

    def strayed(by_level: Floats) -> Floats:
        if random is None:
            return by_level
        size, shape, *rows = random.lognormal(-(spread**2) / 2, spread, 2 + len(by_level))
        shaped = np.array([_reshaped(each, shape) for each in by_level])
        return np.asarray(size * np.array(rows)[:, None] * shaped)

    added = strayed(np.tile(truth.time_scale * _ADDED, (len(savings), 1)))
    return BASE_TIME_FACTOR * (1 + added), (1 - strayed(savings)).clip(0.05, 1)


def _reshaped(by_level: Floats, shape: float) -> Floats:
    most = by_level.max()
    return np.asarray(most * (by_level.clip(0) / most) ** shape) if most > 0 else np.zeros(len(by_level))
