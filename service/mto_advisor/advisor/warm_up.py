"""Compiles every kernel that the advisor calls, or loads it from its cache, before the first event."""

import numpy as np

from mto_advisor.advisor.forecast.port_queue import PortQueue
from mto_advisor.advisor.policy.port_pacing import PriceTerms, price_section
from mto_advisor.advisor.state.records import PortArrival, PortHabits
from mto_advisor.contract.levels import LEVELS
from mto_advisor.lookahead import warm_up as lookahead


def warm_up() -> None:
    lookahead.warm_up()
    arrival = PortArrival(1.0, 1.0, 1.0, 0.0)
    place = PortQueue(0.0, 1.0, 1.0, 0.0, [("train", arrival)], PortHabits(), 0.0).place("train", arrival)
    price_section(place, np.ones((2, 2, len(LEVELS))), 1.0, PriceTerms(1.0, 0.0, 0))
