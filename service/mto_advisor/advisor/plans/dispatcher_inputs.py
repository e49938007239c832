"""What dispatchers have decided: the overrides in force, and the levels really keyed in."""

import math
from collections.abc import Iterable
from itertools import pairwise

from mto_advisor.advisor.state.records import OverrideRecord, SettingRecord
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.levels import as_level
from mto_advisor.units import DAY

# A decision dated this far after the corridor's clock was stamped with the real time, on a recorded feed.
FAR_AHEAD_S = DAY


def _precedence(override: OverrideRecord) -> tuple[bool, bool, bool, float, str]:
    """A train is more specific than a train type, and that more than a section. Then the newest wins."""
    names = (override.train_id is not None, override.train_type is not None, override.section is not None)
    return (*names, override.time_s, override.id)


def _recency(setting: SettingRecord) -> tuple[float, bool, bool, float]:
    return setting.time_s, setting.train_type is not None, setting.direction is not None, setting.mto


class Overrides:
    """Those in force. It holds until `due_s`."""

    def __init__(self, overrides: Iterable[OverrideRecord], now_s: float) -> None:
        self._in_force = sorted((o for o in overrides if o.in_force(now_s)), key=_precedence, reverse=True)
        self.named_trains = {o.train_id for o in self._in_force if o.train_id is not None}
        self.due_s = min((override.ends_s for override in self._in_force), default=math.inf)

    def find(self, section: str, train_type: str | None, train_id: str | None) -> OverrideRecord | None:
        for override in self._in_force:
            if (
                override.section in (None, section)
                and override.train_type in (None, train_type)
                and override.train_id in (None, train_id)
            ):
                return override
        return None


class AppliedLevels:
    """A setting is for one row of the table, or for several. The newest one that covers a row holds."""

    def __init__(self, settings: Iterable[SettingRecord], by_direction: bool) -> None:
        self._by_direction = by_direction
        self._by_section: dict[str, list[SettingRecord]] = {}
        for setting in sorted(settings, key=_recency, reverse=True):
            self._by_section.setdefault(setting.section, []).append(setting)
        self._covering: dict[tuple[str, str, Direction], list[SettingRecord]] = {}

    def of_row(self, section: str, train_type: str, direction: Direction) -> float | None:
        covering = self._settings(section, train_type, direction)
        return as_level(covering[0].mto) if covering else None

    def last_in(self, section: str) -> float | None:
        settings = self._by_section.get(section)
        return as_level(settings[0].mto) if settings else None

    def during(
        self, section: str, train_type: str, direction: Direction, from_s: float, to_s: float
    ) -> list[tuple[float, float | None]]:
        """Return the levels in force over a time, each with its share of that time."""
        covering = self._settings(section, train_type, direction)
        if not covering or not from_s < covering[0].time_s < to_s + FAR_AHEAD_S:
            return [(1.0, covering[0].mto if covering else None)]
        history = [change for s in reversed(covering) for change in (*s.earlier, (s.time_s, s.mto))]
        history.sort(key=lambda change: change[0])
        edges_s = [from_s, *(time_s for time_s, _ in history if from_s < time_s < to_s), to_s]
        return [
            (
                (end_s - start_s) / (to_s - from_s) if to_s > from_s else 1.0,
                next((mto for time_s, mto in reversed(history) if time_s <= start_s), None),
            )
            for start_s, end_s in pairwise(edges_s)
        ]

    def _settings(self, section: str, train_type: str, direction: Direction) -> list[SettingRecord]:
        if section not in self._by_section:
            return []
        row = section, train_type, direction
        if row not in self._covering:
            self._covering[row] = [
                setting
                for setting in self._by_section[section]
                if setting.train_type in (None, train_type)
                and (setting.direction in (None, direction) or not self._by_direction)
            ]
        return self._covering[row]
