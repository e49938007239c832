"""Section advice: the settings table. This is the one place that knows when a row is due again."""

import math
from hashlib import blake2b
from typing import NamedTuple

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.output import messages
from mto_advisor.advisor.output.change_entries import row_changed
from mto_advisor.advisor.policy.row_level import PolicyRow, RowPolicy
from mto_advisor.advisor.policy.row_traffic import RowTraffic
from mto_advisor.advisor.policy.steps import Question, decide
from mto_advisor.advisor.policy.train_level import TrainPolicy
from mto_advisor.advisor.state.records import RowRecord, SectionRecord
from mto_advisor.advisor.state.store import counts_alike
from mto_advisor.contract.advice import Flag, SectionAdvice, SettingRow, message_bytes
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.fields import DIRECTIONS


class SectionUpdate(NamedTuple):
    record: SectionRecord
    advice: SectionAdvice | None  # None if it says what the last one said
    changes: list[ChangeEntry]


class SettingsTable:
    """A row rests on the conditions, the port's queue, the traffic as last listed, and its own trains."""

    def __init__(self) -> None:
        self._rested_on: object = None
        self._rows: RowPolicy | None = None
        self._traffic: RowTraffic | None = None

    def updates(self, policy: TrainPolicy, now_s: float) -> dict[str, SectionUpdate]:
        """Work out afresh each section in which something that a row rests on has changed."""
        corridor, state = policy.conditions.corridor, policy.conditions.state
        rests_on = policy, state.traffic.version, state.cycle.version
        if self._rows is None or rests_on != self._rested_on:
            if self._traffic is None or self._traffic.rested_on != RowTraffic.rests_on(policy):
                self._traffic = RowTraffic(policy)
            self._rested_on, self._rows = rests_on, RowPolicy(policy, self._traffic)
            due = set(corridor.section_index)
        else:
            due = set()
            for before, after in state.trips.changes():
                if before is None or after is None or not counts_alike(before, after):
                    due.update(trip.section for trip in (before, after) if trip is not None)
        if not due:
            return {}
        return {
            section: _update(policy, self._rows, index, now_s)
            for section, index in corridor.section_index.items()
            if section in due
        }


def _update(policy: TrainPolicy, row_policy: RowPolicy, index: int, now_s: float) -> SectionUpdate:
    conditions = policy.conditions
    corridor, level = conditions.corridor, policy.sections[index]
    section = corridor.sections[index].id
    before = conditions.state.sections.rows.get(section, SectionRecord())
    last = {(row.train_type, row.direction): row for row in before.rows}
    rows: list[SettingRow] = []
    records: list[RowRecord] = []
    changes: list[ChangeEntry] = []
    for group in _rows_with_one_level(row_policy, policy, index):
        keys = [(row.entering.itinerary.train_type, row.entering.itinerary.direction) for row in group]
        previous = next((last[key] for key in keys if key in last), None)
        choice, record = row_policy.decide(group, previous)
        if math.isnan(record.since_s):
            record = replace(record, since_s=now_s)
            if previous is not None:
                changes.append(row_changed(corridor, section, record, previous.mto, choice))
        for row, (_, direction) in zip(group, keys, strict=True):
            flags = () if choice.reasons[0].code == "from_port" else level.port_flags
            flags += _obstacle(row, choice.mto)
            rows.append(
                messages.setting_row(row.entering, choice, record.since_s, row.reach, len(row.trains), flags)
            )
            records.append(record if len(group) == 1 else replace(record, direction=direction))

    choice = decide(Question(level, override=conditions.overrides.find(section, None, None)), corridor)
    statistics, applied_mto = conditions.statistics[index], conditions.applied.last_in(section)
    advice = messages.section_advice(
        corridor.id, section, level, statistics, choice, applied_mto, rows, now_s
    )
    before_time, _, from_time = message_bytes(advice).partition(b'"time":"')
    digest = blake2b(before_time + from_time.partition(b'"')[2], digest_size=12).hexdigest()
    held_mto = None if level.inference is None else float(policy.section_mtos[index])
    return SectionUpdate(
        SectionRecord(held_mto, digest, tuple(records)), None if digest == before.sent else advice, changes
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


def _obstacle(row: PolicyRow, mto: float) -> tuple[Flag, ...]:
    """What lies beyond this section has no bearing on its figures."""
    entering = row.entering
    if entering.costs is not None and not entering.itinerary.restrictions.blockages:
        return ()
    etas = entering.etas(mto, [0] * len(entering.totals.legs if entering.totals else ()))
    return (etas.flag,) if etas.exit is None and etas.flag is not None else ()
