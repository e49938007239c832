"""The checks on an event that need the railway and the real time, but no state."""

from datetime import datetime

from mto_advisor.contract.events import Event, Override, PlannedWait, Position, Restriction, Setting
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.limits import MAX_OFF_CORRIDOR_M, MAX_TIME_AHEAD
from mto_advisor.errors import EventError
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.railway import Railway
from mto_advisor.units import MINUTE


def admit(event: Event, railway: Railway, now: datetime) -> Event:
    """Return the event for its corridor's log: the same object, unless it needs `mto_received_at`."""
    corridor = railway.corridors.get(event.corridor)
    if corridor is None:
        raise EventError(f"corridor {quoted(event.corridor)} is not configured")
    check_place(event, corridor)
    if event.time <= now:
        return event
    if event.time - now > MAX_TIME_AHEAD:
        raise EventError(
            f"time {event.time.isoformat()} is in the future: "
            f"more than {MAX_TIME_AHEAD.total_seconds() / MINUTE:g} minutes ahead of the real time"
        )
    return event.model_copy(update={"mto_received_at": now})


def check_place(event: Event, corridor: Corridor) -> None:
    """Refuse an event about a km, a section or a train type that the corridor does not have."""
    if isinstance(event, Position | PlannedWait):
        position_m = corridor.position_m(event.km)
        _check_stretch(position_m, position_m, corridor)
    elif isinstance(event, Restriction):
        if not event.lifted and event.from_km is not None and event.to_km is not None:
            _check_stretch(*corridor.stretch_m(event.from_km, event.to_km), corridor)
    elif isinstance(event, Setting) or (isinstance(event, Override) and not event.lifted):
        if event.section is not None and event.section not in corridor.section_index:
            raise EventError(f"corridor {corridor.id} has no section {quoted(event.section)}")
        if event.train_type is not None and event.train_type not in corridor.train_types:
            raise EventError(f"train type {quoted(event.train_type)} is not configured")


def _check_stretch(low_m: float, high_m: float, corridor: Corridor) -> None:
    start_m, end_m = corridor.boundaries_m[0], corridor.boundaries_m[-1]
    if high_m < start_m - MAX_OFF_CORRIDOR_M or low_m > end_m + MAX_OFF_CORRIDOR_M:
        low, high, start, end = (f"{corridor.km(at_m):g}" for at_m in (low_m, high_m, start_m, end_m))
        place = low if low_m == high_m else f"{low} to {high}"
        raise EventError(f"km {place} is off corridor {corridor.id}, which runs from km {start} to {end}")
