"""Compiles every kernel that the advisor calls, or loads it from its cache, before the first event."""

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


def warm_up() -> None:
    """One train on a short single track, with a port that has a queue, needs them all."""
    lookahead.warm_up()
    section = {
        "id": "s",
        "from_km": 0,
        "to_km": 1,
        "stops_quartiles": [0] * 5,
        "restrictions_quartiles": [0] * 5,
    }
    line = {"id": "c", "track": "", "port_km": 1, "port_service_min": 60, "section": [section]}
    config, ends_m = Config.model_validate({"corridor": [line]}), np.array([0.0, 1000.0])
    level = Steps(ends_m, np.zeros(1))
    track = Track("", 0.0, 1000.0, Steps(ends_m, np.array([10.0])), level, level)
    train = Train(
        "", 1e6, 100.0, 1.0, 10.0, Traction(1e6, 2e5, ((0, 0.01), (1e6, 0.1))), 2e5, (1e4, 0, 0), 0.0
    )
    advisor = Advisor(
        Network([Corridor(config.corridor[0], track, {"t": train}, config.fuzzy, config.policy, loops=())])
    )
    advisor.apply(
        Position(corridor="c", time=EARLIEST, train_id="t", train_type="t", km=0.1, direction="to_port")
    )
