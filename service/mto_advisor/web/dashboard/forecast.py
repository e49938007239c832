"""A network's forecast, as the dashboard draws it: each terminal's queue, and each train's path."""

from typing import Any

from mto_advisor.railway.network import Network
from mto_advisor.units import HOUR, KM
from mto_advisor.web.view.railway_view import CorridorView, RailwayView


def drawn_forecast(network: Network, railway_view: RailwayView) -> dict[str, Any]:
    """A point of a path is [corridor, place, time, early, late], with its times in seconds since 1970."""
    views = [railway_view.corridors[name] for name in network.corridors]
    root = views[0]
    port = next(terminal.id for terminal in network.terminals.values() if terminal.at_port)
    return {
        "queues": [(port, _queue(root))],
        "paths": [path for view in views for path in _paths(view)],
    }


def _queue(view: CorridorView) -> list[dict[str, Any]]:
    queue = []
    for name, turn_s in view.state.port_turns_s().items():
        if (train := view.trains.get(name)) and train.eta_destination:
            arrival_s = train.eta_destination.timestamp() + view.corridor.config.port_beyond_h * HOUR
            intake_s = max(turn_s, arrival_s)
            queue.append({"train_id": name, "arrival_s": arrival_s, "intake_s": intake_s, "arrived": False})
    return queue


def _paths(view: CorridorView) -> list[Any]:
    corridor, paths = view.corridor, []
    for train in view.trains:
        times = train.eta_destination, train.eta_destination_early, train.eta_destination_late
        end_m = corridor.port_end_m if train.direction == "to_port" else corridor.far_end_m
        if len(times_s := [time.timestamp() for time in times if time]) == len(times):
            paths.append((train.train_id, [(corridor.id, end_m / KM, *times_s)]))
    return paths
