"""Chooses a setting for each piece of a leg by dynamic programming, among those that a driver can follow.

It minimises fuel + a price × time + straying from the plan's speed + a charge for each new order. The
price is sought at which the leg takes the time asked for.
"""

from itertools import groupby
from typing import Final, NamedTuple

import numpy as np

from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.railway.track import Floats
from mto_advisor.studies.legs import StopToStop
from mto_advisor.studies.procedure.orders import FIRST_NOTCH, MOST_NOTCHES_AT_ONCE, Action, Handling, Order
from mto_advisor.studies.procedure.pieces import BRAKE, COAST, cut

# Costs are in J/kg; a km on the level takes about 25. Running 1 m/s off the plan for a km costs 1.
_STRAYING_PER_M: Final = 1e-3
_ORDER_COST: Final = 0.5
_ORDER_COST_S: Final = 0.5  # so that orders do not multiply when time is dear
_UNUSED_SHARE: Final = 0.02  # of two notches that hold a speed, the lower is named
_UNBRAKED_M: Final = 600.0  # this much coasting under an order to brake is worth an order of its own
_BROKEN_WEIGHT: Final = 30.0
_LOST_SPEED_WEIGHT: Final = 2.0  # a leg that ends on the move may not borrow from the train's momentum
# Prices of time, in W/kg. Beyond the highest, seconds are bought with much fuel and many orders.
_PRICES: Final = (-1.0, 6.0)
# The last seconds are by far the dearest, so a leg that is late in any case gives up as much as this.
_LATE_ANYWAY_SHARE: Final = 0.05
_BISECTIONS: Final = 9


class Written(NamedTuple):
    orders: list[Order]
    time_s: float  # as the writer expects it


class LegWriter:
    def __init__(self, path: TrainPath, leg: StopToStop, handling: Handling) -> None:
        self._leg = leg
        self._pieces = pieces = cut(path, leg, handling)
        setting = np.arange(pieces.outcomes.time_s.shape[1])
        # Coasting lies between power and braking, and the throttle moves a few notches at a time.
        most = np.where(np.minimum(setting, setting[:, None]) == BRAKE, 1, MOST_NOTCHES_AT_ONCE)
        self._changes = np.where(np.abs(setting - setting[:, None]) <= most, 1.0, np.inf)
        np.fill_diagonal(self._changes, 0)
        self._no_changes = np.where(self._changes == 0, 0, np.inf)
        # Where each outcome falls among the next piece's entry speeds.
        speeds = pieces.entry_mps.shape[1]
        along = pieces.outcomes.leaving_mps / pieces.entry_mps[1:, 1, None, None]
        below = along.astype(np.intp).clip(max=speeds - 2)
        self._below, self._share = below + speeds * setting[:, None], along - below

    def in_time(self, time_s: float) -> Written:
        """Return the orders that come nearest a running time."""
        low, high = np.arcsinh(np.array(_PRICES) * 10)
        tried = [self._at_price(_PRICES[1])]
        if (fastest_s := tried[0][1]) > time_s:
            time_s = fastest_s + min((fastest_s - time_s) / 2, _LATE_ANYWAY_SHARE * fastest_s)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            tried.append(self._at_price(np.sinh(middle) / 10))
            low, high = (middle, high) if tried[-1][1] > time_s else (low, middle)
        settings, taken_s = min(tried, key=lambda each: abs(each[1] - time_s))
        return Written(self._orders(settings), taken_s)

    def _at_price(self, price: float) -> tuple[list[int], float]:
        pieces, outcomes = self._pieces, self._pieces.outcomes
        dearness = 1 + abs(price)
        costs = outcomes.cost + price * outcomes.time_s + _STRAYING_PER_M * outcomes.strayed
        costs += _UNUSED_SHARE * outcomes.unused + _BROKEN_WEIGHT * dearness * outcomes.broken
        order_cost = _ORDER_COST + _ORDER_COST_S * abs(price)
        costs += order_cost * outcomes.unbraked_m / _UNBRAKED_M
        charges = self._changes * order_cost
        lacking = np.maximum(self._leg.speed_mps[-1] ** 2 - pieces.entry_mps[-1] ** 2, 0) / 2
        to_go = np.tile(_LOST_SPEED_WEIGHT * lacking, (len(charges), 1))  # by last setting and speed
        for piece in reversed(range(len(costs))):
            low, high = to_go.take(self._below[piece]), to_go.take(self._below[piece] + 1)
            costs[piece] += low + self._share[piece] * (high - low)
            to_go = (
                (charges[:, :, None] + costs[piece]).min(axis=1) if pieces.may_change[piece] else costs[piece]
            )

        speed_mps, time_s, settings = float(self._leg.speed_mps[0]), 0.0, []
        charge = np.where(bool(speed_mps) | (np.arange(len(charges)) <= COAST + FIRST_NOTCH), 0, np.inf)
        for piece, entry_mps in enumerate(pieces.entry_mps[:-1]):
            along = min(speed_mps / entry_mps[1], len(entry_mps) - 1.000001)
            below, share = int(along), along % 1
            low, high = costs[piece, :, below], costs[piece, :, below + 1]
            setting = int((charge + low + share * (high - low)).argmin())
            low, high = outcomes.time_s[piece, setting, below : below + 2]
            time_s += low + share * (high - low)
            speed_mps = _between_speeds(outcomes.leaving_mps[piece, setting, below : below + 2], below, along)
            settings.append(setting)
            may_change = pieces.may_change[(piece + 1) % len(costs)]
            charge = (charges if may_change else self._no_changes)[setting]
        return settings, time_s

    def _orders(self, settings: list[int]) -> list[Order]:
        """Join pieces of one setting, but begin a new order wherever the limit changes."""
        pieces, orders, first = self._pieces, [], 0
        cruise_mps = self._leg.cruise_mps
        for (setting, *limits_mps), run in groupby(
            zip(settings, pieces.limit_mps, pieces.most_mps, strict=True)
        ):
            last = first + len(list(run))
            action: Action = "brake" if setting == BRAKE else "coast" if setting == COAST else "power"
            orders.append(
                Order(
                    from_at_m=float(pieces.edges_m[first]),
                    to_at_m=float(pieces.edges_m[last]),
                    action=action,
                    notch=max(setting - COAST, 0),
                    limit_mps=float(limits_mps[0]),
                    most_mps=float(limits_mps[1]),
                    cruise_mps=cruise_mps if action == "power" else np.inf,
                    stops=last == len(settings) and not self._leg.speed_mps[-1],
                )
            )
            first = last
        return orders


def _between_speeds(leaving_mps: Floats, below: int, along: float) -> float:
    """Interpolate in kinetic energy, of which a piece adds much the same whatever the entry speed."""
    share = (along**2 - below**2) / (2 * below + 1)
    return float(np.sqrt((1 - share) * leaving_mps[0] ** 2 + share * leaving_mps[1] ** 2))
