"""Section advice: the settings table."""

import math
from hashlib import blake2b
from typing import NamedTuple

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.output import messages
from mto_advisor.advisor.output.change_entries import row_changed
from mto_advisor.advisor.policy.row_level import PolicyRow, RowPolicy
from mto_advisor.advisor.policy.steps import Question
from mto_advisor.advisor.policy.train_level import TrainPolicy
from mto_advisor.advisor.state.records import RowRecord, SectionRecord
from mto_advisor.contract.advice import Flag, SectionAdvice, SettingRow, message_bytes
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.fields import DIRECTIONS


class SectionUpdate(NamedTuple):
    record: SectionRecord
    advice: SectionAdvice | None  # None if it says what the last one said
    changes: list[ChangeEntry]
    moves_trains: bool  # the forecast has trains driving at a level that is no longer advised


def update_section(policy: TrainPolicy, row_policy: RowPolicy, index: int, now_s: float) -> SectionUpdate:
    conditions = policy.conditions
    corridor, level = conditions.corridor, policy.sections[index]
    section = corridor.sections[index].id
    before = conditions.state.sections.rows.get(section, SectionRecord())
    last = {(row.train_type, row.direction): row for row in before.rows}
    rows: list[SettingRow] = []
    records: list[RowRecord] = []
    changes: list[ChangeEntry] = []
    for group in _rows_with_one_level(row_policy, policy, index):
        keys = [(row.itinerary.train_type, row.itinerary.direction) for row in group]
        previous = next((last[key] for key in keys if key in last), None)
        choice, record = row_policy.decide(group, previous)
        if math.isnan(record.since_s):
            record = replace(record, since_s=now_s)
            if previous is not None:
                changes.append(row_changed(corridor, section, record, previous.mto, choice))
        for row, (_, direction) in zip(group, keys, strict=True):
            flags = () if choice.reasons[0].code == "from_port" else level.port_flags
            flags += _obstacle(conditions, row)
            rows.append(messages.setting_row(conditions, row, choice, record.since_s, flags))
            records.append(record if len(group) == 1 else replace(record, direction=direction))

    choice = policy.choose(Question(level, override=conditions.overrides.find(section, None, None)))
    statistics = conditions.statistics[index]
    applied_mto = conditions.applied.last_in(section)
    trial, zone = corridor.trial, conditions.settings.timezone
    block = trial.block_at(conditions.state.now_s, zone) if trial else None
    advice = messages.section_advice(
        corridor.id,
        section,
        level,
        statistics,
        choice,
        applied_mto,
        rows,
        block.arm if block else None,
        now_s,
    )
    before_time, _, from_time = message_bytes(advice).partition(b'"time":"')
    digest = blake2b(before_time + from_time.partition(b'"')[2], digest_size=12).hexdigest()
    held_mto = None if level.inference is None else float(policy.section_mtos[index])
    is_new = [
        (r.train_type, r.direction) not in last or last[r.train_type, r.direction].mto != r.mto
        for r in rows
        if r.applied_mto is None
    ]
    return SectionUpdate(
        SectionRecord(held_mto, digest, tuple(records)),
        None if digest == before.sent else advice,
        changes,
        any(is_new) or (held_mto != before.held_mto and conditions.settings.time_price_l_per_h is None),
    )


def _rows_with_one_level(row_policy: RowPolicy, policy: TrainPolicy, index: int) -> list[list[PolicyRow]]:
    corridor, trips = policy.conditions.corridor, policy.conditions.state.trips
    section, groups = corridor.sections[index].id, []
    for train_type in corridor.train_types:
        rows = [
            row_policy.row(index, train_type, direction)
            for direction in DIRECTIONS
            if corridor.usually_runs(train_type, direction) or trips.in_row(section, train_type, direction)
        ]
        groups += [[row] for row in rows] if corridor.config.rows_by_direction else [rows]
    return groups


def _obstacle(conditions: CorridorConditions, row: PolicyRow) -> tuple[Flag, ...]:
    """What lies beyond this section has no bearing on its figures."""
    if (whole := row.leg.whole) is None:
        return ("stalls",)
    through_s = conditions.state.now_s + whole.time_s[-1]
    is_blocked = any(
        starts_s <= through_s and over_s == math.inf for *_, starts_s, over_s in row.leg.closures
    )
    return ("line_blocked",) if is_blocked else ()
