"""Which rows the listed trains will meet, and how likely a level keyed in now is to hold until then."""

import math
from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.forecast.conditions import CorridorConditions
from mto_advisor.advisor.forecast.itinerary import Itinerary, Leg
from mto_advisor.advisor.forecast.section_statistics import day_around
from mto_advisor.advisor.forecast.traffic import unrun_m, usual_loading_s
from mto_advisor.advisor.state.records import ListedTrain
from mto_advisor.contract.fields import Direction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR

# A row can change again before a far train comes. So the weight of the trains to come fades over the time
# that the section takes, or this if it is shorter.
_FADES_WITHIN_S = 2 * HOUR


class Reach(NamedTuple):
    """How the trains of one type and direction will meet the rows. Arrays are by train, then by leg."""

    trains: list[ListedTrain]
    legs: list[tuple[Itinerary, Leg]]  # for outbound trains, the way back too
    share: Floats  # of the leg that the train has yet to run
    weight: Floats  # how likely a level keyed in now is to hold for it there


def decision_period(corridor: Corridor, time_s: float) -> tuple[float, float] | None:
    """Return when the table was last due to be decided, and when it next is; None if it is at any time."""
    if corridor.config.decide_every_h is None:
        return None
    every_s = corridor.config.decide_every_h * HOUR
    midnight_s, next_midnight_s = day_around(time_s, corridor.config.timezone)
    # A day of 25 hours has no more decisions than any other.
    passed = min((time_s - midnight_s) // every_s, math.ceil(24 * HOUR / every_s) - 1)
    ends_s = midnight_s + (passed + 1) * every_s
    return midnight_s + passed * every_s, next_midnight_s if ends_s >= midnight_s + 24 * HOUR else ends_s


def reaches(conditions: CorridorConditions) -> list[Reach]:
    kinds: dict[tuple[str, Direction], list[ListedTrain]] = {}
    for train in conditions.state.traffic.value.trains:
        kinds.setdefault((train.train_type, train.direction), []).append(train)
    found = (
        _reach(conditions, conditions.itinerary(*kind), trains) for kind, trains in sorted(kinds.items())
    )
    return [reach for reach in found if reach is not None]


def _reach(conditions: CorridorConditions, itinerary: Itinerary, trains: list[ListedTrain]) -> Reach | None:
    legs = [(itinerary, leg) for leg in itinerary.legs if leg.whole is not None]
    if not (outward := len(legs)):
        return None
    traffic, back = conditions.state.traffic.value, None
    if itinerary.direction == "from_port" and conditions.corridor.config.port_service_min is not None:
        back = conditions.way_back(itinerary.train_type)
        legs += [(back[0], leg) for leg in back[0].legs] if back else []
    entry_m, exit_m, legs_s = np.array(
        [
            (leg.entry_m, leg.exit_m, traffic.slowness.get(on.direction, 1) * leg.table[0, 0])
            for on, leg in legs
        ]
    ).T
    positions_m, starts_s = np.array(
        [(train.position_m, train.start_s - traffic.time_s) for train in trains]
    ).T
    share = np.clip((exit_m - positions_m[:, None]) / (exit_m - entry_m), 0.0, 1.0)
    if back is not None:
        short_m = np.array([unrun_m(conditions, itinerary, train.id, train.position_m) for train in trains])
        from_end_m = np.minimum(abs(entry_m - exit_m[outward - 1]), abs(exit_m - exit_m[outward - 1]))
        share[:, outward:] = 1.0
        share = np.maximum(share - np.clip((short_m[:, None] - from_end_m) / abs(exit_m - entry_m), 0, 1), 0)
    takes_s = share * legs_s
    lead_s = starts_s[:, None] + np.cumsum(takes_s, axis=1) - takes_s
    lead_s[:, outward:] += usual_loading_s(conditions)
    if (period := decision_period(conditions.corridor, traffic.time_s)) is None:
        weight = np.exp(-np.maximum(lead_s, 0.0) / np.minimum(legs_s, _FADES_WITHIN_S))
    else:
        weight = (lead_s < period[1] - traffic.time_s).astype(float)
    return Reach(trains, legs, share, weight * (share > 0))
