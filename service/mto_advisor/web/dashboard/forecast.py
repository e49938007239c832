"""A network's forecast, as the dashboard draws it: each terminal's queue, and each train's path."""

from typing import Any

from mto_advisor.advisor.network_readout import NetworkReadout
from mto_advisor.railway.network import Network
from mto_advisor.units import KM
from mto_advisor.web.view.railway_view import RailwayView


def drawn_forecast(network: Network, railway_view: RailwayView) -> dict[str, Any]:
    """A point of a path is [corridor, place, time, early, late], with its times in seconds since 1970."""
    queues, paths = NetworkReadout(
        network, {name: view.state for name, view in railway_view.corridors.items()}
    ).forecast()
    return {
        "queues": [(name, [turn._asdict() for turn in queue]) for name, queue in queues.items()],
        "paths": [
            (name, [(corridor, at_m / KM, *times_s) for corridor, at_m, *times_s in path])
            for name, path in paths.items()
        ],
    }
