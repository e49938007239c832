"""Stored restrictions and overrides, turned back into the fields of their events."""

from datetime import datetime

from pydantic import BaseModel, Field

from mto_advisor.advisor.readout import RestrictionStatus
from mto_advisor.contract.advice import Mto
from mto_advisor.contract.fields import Direction, utc
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import KMH
from mto_advisor.web.view.railway_view import CorridorView

_A_HAIR_M = 1e-5


class ListedRestriction(BaseModel):
    corridor: str
    restriction_id: str
    time: datetime
    from_km: float
    to_km: float
    speed_kmh: float
    starts_at: datetime | None
    ends_at: datetime | None
    direction: Direction | None
    train_type: tuple[str, ...] | None
    track: str | None
    in_force: bool = Field(description="False until `starts_at`.")


class ListedOverride(BaseModel):
    corridor: str
    override_id: str
    time: datetime
    mto: Mto
    by: str
    reason: str
    ends_at: datetime
    section: str | None
    train_type: str | None
    train_id: str | None


def end_posts(corridor: Corridor, from_m: float, to_m: float) -> tuple[float, float]:
    """Where a stretch ends at a km equation, its post is the one on its own side."""
    inside_m = max(to_m - _A_HAIR_M, from_m)
    return round(corridor.km(from_m), 6), round(corridor.km(inside_m), 6)


def listed_restriction(restriction: RestrictionStatus, corridor: Corridor) -> ListedRestriction:
    from_km, to_km = end_posts(corridor, restriction.from_m, restriction.to_m)
    return ListedRestriction(
        corridor=corridor.id,
        restriction_id=restriction.id,
        time=utc(restriction.time_s),
        from_km=from_km,
        to_km=to_km,
        speed_kmh=round(restriction.speed_mps / KMH, 6),
        starts_at=None if restriction.starts_s is None else utc(restriction.starts_s),
        ends_at=None if restriction.ends_s is None else utc(restriction.ends_s),
        direction=restriction.direction,
        train_type=restriction.train_types,
        track=restriction.track,
        in_force=restriction.in_force,
    )


def listed_overrides(view: CorridorView) -> list[ListedOverride]:
    return [
        ListedOverride(
            corridor=view.corridor.id,
            override_id=record.id,
            time=utc(record.time_s),
            mto=record.mto,
            by=record.by,
            reason=record.reason,
            ends_at=utc(record.ends_s),
            section=record.section,
            train_type=record.train_type,
            train_id=record.train_id,
        )
        for record in view.state.overrides()
        if record.in_force
    ]
