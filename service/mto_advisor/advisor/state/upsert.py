"""Stores what an event says of a planned wait, an override or a setting. The newest wins."""

import json
from datetime import datetime
from typing import Literal

from mto_advisor.advisor.state.records import OverrideRecord, PlannedWaitRecord, SettingRecord
from mto_advisor.advisor.state.store import R, RecordTable, StateStore
from mto_advisor.contract import limits
from mto_advisor.contract.events import Override, PlannedWait, Setting
from mto_advisor.contract.levels import FASTEST
from mto_advisor.errors import EventError
from mto_advisor.railway.corridor import Corridor

# An `unmatched` lifting names nothing that is known. It is kept, since what it lifts may still come.
Outcome = Literal["accepted", "duplicate", "outdated", "unmatched"]
Report = PlannedWait | Override | Setting

_EARLIER_SETTINGS = 12


def order(time_s: float, known_s: float, ends: bool = False) -> Outcome:
    """Compare an event's time with what is stored. Of two with one time, the one that `ends` a thing wins."""
    if time_s == known_s:
        return "accepted" if ends else "duplicate"
    return "accepted" if time_s > known_s else "outdated"


def compare_with_stored(event: Report, time_s: float, state: StateStore) -> Outcome:
    known, lifts = stored_for(event, state), bool(getattr(event, "lifted", False))
    if known is None:
        return "unmatched" if lifts else "accepted"
    return order(time_s, known.time_s, lifts and not getattr(known, "lifted", False))


def stored_for(event: Report, state: StateStore) -> PlannedWaitRecord | OverrideRecord | SettingRecord | None:
    match event:
        case PlannedWait():
            return state.planned_waits.rows.get(_wait_name(event))
        case Override():
            return state.overrides.rows.get(event.override_id)
        case Setting():
            return state.settings.rows.get(_setting_name(event))


def store(event: Report, time_s: float, state: StateStore, corridor: Corridor) -> None:
    match event:
        case PlannedWait():
            until_s = None if event.lifted else seconds(event.until)
            position_m = corridor.position_m(event.km)
            wait = PlannedWaitRecord(event.train_id, position_m, time_s, until_s)
            _put(state.planned_waits, _wait_name(event), wait, limits.MAX_PLANNED_WAITS)
        case Override():
            override = _override(event, time_s, state.now_s)
            _put(state.overrides, override.id, override, limits.MAX_REMEMBERED_OVERRIDES)
        case Setting():
            name = _setting_name(event)
            known = state.settings.rows.get(name)
            earlier = () if known is None else (*known.earlier, (known.time_s, known.mto))
            covers = event.section, event.train_type, event.direction
            setting = SettingRecord(time_s, *covers, event.mto, event.by, earlier[-_EARLIER_SETTINGS:])
            _put(state.settings, name, setting, limits.MAX_SETTINGS)


def check_room(count: int, limit: int, what: str) -> None:
    if count >= limit:
        raise EventError(f"the corridor is at its limit of {limit} {what}")


def _put(table: RecordTable[R], name: str, record: R, limit: int) -> None:
    if name not in table.rows:
        check_room(len(table.rows), limit, f"remembered {table.kind.replace('_', ' ')}s")
    table.put(name, record)


def _setting_name(event: Setting) -> str:
    return json.dumps([event.section, event.train_type, event.direction], separators=(",", ":"))


def seconds(time: datetime | None) -> float | None:
    return None if time is None else time.timestamp()


def _wait_name(event: PlannedWait) -> str:
    return f"{event.km:.3f}/{event.train_id}"


def _override(event: Override, time_s: float, now_s: float) -> OverrideRecord:
    """The stand-in values serve only a lifting, which may leave its fields out."""
    return OverrideRecord(
        event.override_id,
        time_s,
        now_s,
        event.mto or FASTEST,
        event.by or "",
        event.reason or "",
        seconds(event.ends_at) or time_s,
        event.section,
        event.train_type,
        event.train_id,
        bool(event.lifted),
    )
