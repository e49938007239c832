"""What the dashboard needs to know of the configuration.

A `place` is a position along the line in km. It is the km post too, unless the line has km equations.
"""

from itertools import pairwise
from typing import Any

from mto_advisor.contract.levels import LEVELS
from mto_advisor.railway.corridor import Corridor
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
        "corridors": [_corridor_outline(corridor) for corridor in railway.corridors.values()],
    }


def _corridor_outline(corridor: Corridor) -> dict[str, Any]:
    return {
        "id": corridor.id,
        "timezone": str(corridor.config.timezone),
        "port_at_low_end": corridor.port_at_low_end,
        "rows_by_direction": corridor.config.rows_by_direction,
        "paces_port": corridor.config.port_service_min is not None,
        "port_beyond_s": corridor.config.port_beyond_h * HOUR,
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
