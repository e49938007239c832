"""Compiles every kernel that the advisor calls, or loads it from its cache, before the first event."""

from datetime import timedelta

import numpy as np

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.contract.config import Config
from mto_advisor.contract.events import Position
from mto_advisor.contract.fields import EARLIEST
from mto_advisor.lookahead import warm_up as lookahead
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network
from mto_advisor.railway.track import Steps, Track
from mto_advisor.railway.train import Traction, Train

_CORRIDOR = {
    "id": "line",
    "track": "",
    "port_km": 2,
    "port_service_min": 60,
    "section": [
        {"id": "all", "from_km": 0, "to_km": 2, "stops_quartiles": [0] * 5, "restrictions_quartiles": [0] * 5}
    ],
}


def warm_up() -> None:
    """One train that runs on single track, towards a port that has a queue, needs them all."""
    lookahead.warm_up()
    config = Config.model_validate({"corridor": [_CORRIDOR]})
    ends_m = np.array([0.0, 2000.0])
    level = Steps(ends_m, np.zeros(1))
    track = Track("", 0.0, 2000.0, Steps(ends_m, np.array([10.0])), level, level)
    traction = Traction(1e6, 2e5, ((0, 0.01), (1e6, 0.1)))
    types = {"freight": Train("", 1e6, 100.0, 1.0, 10.0, traction, 2e5, (1e4, 0, 0), 0.0)}
    corridor = Corridor(config.corridor[0], track, types, config.fuzzy, config.policy, loops=())
    advisor = Advisor(Network([corridor]))
    for minute, km in enumerate((0.1, 0.7)):  # it is under way only from its second fix
        time = EARLIEST + timedelta(minutes=minute)
        advisor.apply(
            Position(
                corridor="line", time=time, train_id="1", train_type="freight", km=km, direction="to_port"
            )
        )
