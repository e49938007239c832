"""What the dashboard needs to know of the configuration.

A `place` is a position along the line in km. It is the km post too, unless the line has km equations.
"""

from itertools import pairwise
from typing import Any

from mto_advisor.contract.levels import LEVELS
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network, Terminal
from mto_advisor.railway.railway import Railway
from mto_advisor.units import HOUR, KM, MINUTE
from mto_advisor.web.api.schemas import end_posts


def railway_outline(railway: Railway) -> dict[str, Any]:
    config = railway.config
    return {
        "levels": LEVELS,
        "defuzzifier": config.fuzzy.defuzzifier,
        "diesel": config.diesel,
        "port_stale_s": config.policy.port_stale_h * HOUR,
        "train_stale_s": config.policy.train_stale_min * MINUTE,
        "standing_kmh": config.policy.stop_below_kmh,
        "train_types": list(railway.train_types),
        "networks": [_network_outline(network) for network in railway.networks.values()],
    }


def _network_outline(network: Network) -> dict[str, Any]:
    root = network.root
    corridors = network.corridors.values()
    terminals = network.terminals.values()
    return {
        "id": network.id,
        "timezone": str(root.config.timezone),
        "port_beyond_s": root.config.port_beyond_h * HOUR,
        "is_shadow": root.trial is not None and root.trial.is_shadow,
        "paces": any(each.service_s for each in terminals) or any(each.loops for each in corridors),
        "corridors": [_corridor_outline(corridor, network) for corridor in corridors],
        "terminals": [_terminal_outline(terminal) for terminal in terminals],
    }


def _terminal_outline(terminal: Terminal) -> dict[str, Any]:
    return {
        "id": terminal.id,
        "corridor": terminal.place.corridor,
        "place": terminal.place.position_m / KM,
        "at_port": terminal.at_port,
        "has_rate": terminal.service_s is not None,
    }


def _corridor_outline(corridor: Corridor, network: Network) -> dict[str, Any]:
    junction = network.junctions.get(corridor.id)
    return {
        "id": corridor.id,
        "joins": junction and {"corridor": junction.corridor, "place": junction.position_m / KM},
        "loops": [
            {"name": loop.name, **stretch(corridor, loop.low_m, loop.high_m)} for loop in corridor.loops or ()
        ],
        "port_at_low_end": corridor.port_at_low_end,
        "rows_by_direction": corridor.config.rows_by_direction,
        "posts": [
            {
                "from_place": each.from_m / KM,
                "to_place": each.to_m / KM,
                "from_km": each.from_km,
                "to_km": each.to_km,
            }
            for each in corridor.track.posts.ranges
        ],
        "sections": [
            {"id": section.id, "target_driving_h": section.target_driving_h, **stretch(corridor, *ends_m)}
            for section, ends_m in zip(corridor.sections, pairwise(corridor.boundaries_m), strict=True)
        ],
    }


def stretch(corridor: Corridor, from_m: float, to_m: float) -> dict[str, float]:
    from_km, to_km = end_posts(corridor, from_m, to_m)
    return {"from_place": from_m / KM, "to_place": to_m / KM, "from_km": from_km, "to_km": to_km}
