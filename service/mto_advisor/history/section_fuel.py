"""What one run through a section burns at each level."""

from contextlib import suppress

import numpy as np

from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.contract.levels import LEVELS
from mto_advisor.errors import RunError
from mto_advisor.railway.corridor import Corridor


class Diesel:
    """A history does not say which trains ran, so this is the mean over the configured types.

    It covers the directions that the rules steer and that each type runs, on the line without restrictions.
    """

    def __init__(self, corridor: Corridor, section: int) -> None:
        # A backtest without a configuration plans nothing, and need not wait for the compiler.
        from mto_advisor.lookahead.corridor.planner import Planner

        planner = Planner(corridor.track, corridor.boundaries_m)
        steered: tuple[Direction, ...] = DIRECTIONS if corridor.config.from_port_mto is None else ("to_port",)
        self._fuel_l: list[list[float]] = []
        for name, train in corridor.train_types.items():
            usual = [each for each in steered if corridor.usually_runs(name, each)]
            for direction in usual if train.traction.fuel else ():
                # A train that would stall one way does not run that way.
                with suppress(RunError):
                    fuel_l = planner.plans(train, corridor.reverse(direction)).section(section).whole.fuel_l
                    if own := corridor.saving_pct.get(name):
                        fuel_l = [fuel_l[0] * (1 - saved_pct / 100) for saved_pct in own]
                    self._fuel_l.append(fuel_l)
        self._fitted = corridor.config.cruise_control_pct / 100

    def saving_l(self, mto_used: float, mto: float) -> float | None:
        if not self._fuel_l:
            return None
        used_l, advised_l = np.interp([mto_used, mto], LEVELS, np.mean(self._fuel_l, axis=0))
        return round(self._fitted * float(used_l - advised_l), 1)
