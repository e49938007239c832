"""Entries for the record of changes."""

from mto_advisor.advisor.plans.dispatcher_inputs import AppliedLevels
from mto_advisor.advisor.policy.steps import Choice
from mto_advisor.advisor.state.records import OverrideRecord, RowRecord
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.events import Override, Setting
from mto_advisor.contract.fields import DIRECTIONS, utc
from mto_advisor.contract.levels import as_level
from mto_advisor.railway.corridor import Corridor


def row_changed(
    corridor: Corridor, section: str, row: RowRecord, previous_mto: float, choice: Choice
) -> ChangeEntry:
    return ChangeEntry(
        time=utc(row.since_s),
        kind="advice",
        corridor=corridor.id,
        section=section,
        train_type=row.train_type,
        direction=row.direction if corridor.config.rows_by_direction else None,
        mto=choice.mto,
        previous_mto=as_level(previous_mto),
        reasons=choice.reasons,
    )


def keyed_in(setting: Setting, before: AppliedLevels, corridor: Corridor) -> ChangeEntry:
    """`previous_mto` is given only if all the rows that the setting covers had the same."""
    previous = {
        before.of_row(setting.section, train_type, direction)
        for train_type in corridor.train_types
        for direction in DIRECTIONS
        if setting.train_type in (None, train_type)
        and (
            setting.direction == direction
            or (not setting.direction and corridor.usually_runs(train_type, direction))
        )
    }
    return ChangeEntry(
        time=utc(setting.time.timestamp()),
        kind="setting",
        corridor=corridor.id,
        section=setting.section,
        train_type=setting.train_type,
        direction=setting.direction,
        mto=setting.mto,
        previous_mto=previous.pop() if len(previous) == 1 else None,
        by=setting.by,
    )


def overridden(event: Override, known: OverrideRecord | None) -> ChangeEntry:
    """A lifting may give only its id, so its entry says what it lifted."""
    known = None if known is None or known.lifted else known
    covers = known if event.lifted and known is not None else event
    return ChangeEntry(
        time=utc(event.time.timestamp()),
        kind="override",
        corridor=event.corridor,
        section=covers.section,
        train_type=covers.train_type,
        train_id=covers.train_id,
        mto=None if covers.mto is None else as_level(covers.mto),
        previous_mto=None if known is None or event.lifted else as_level(known.mto),
        by=event.by,
        reason=event.reason or covers.reason,
        override_id=event.override_id,
        ends_at=None if event.lifted or event.ends_at is None else utc(event.ends_at.timestamp()),
        lifted=bool(event.lifted),
    )
