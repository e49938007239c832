"""The whole railway as the advice and state topics show it. It lives on the event loop."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import count
from typing import Literal

import structlog

from mto_advisor.advisor.network_readout import NetworkReadout
from mto_advisor.advisor.readout import Readout, RestrictionStatus
from mto_advisor.contract.advice import DeadLetter, SectionAdvice, TrainAdvice
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.railway import Railway
from mto_advisor.units import HOUR
from mto_advisor.web.limits import MAX_VIEW_AGE_S
from mto_advisor.web.view.advice_updates import AdviceUpdate, AdviceUpdates
from mto_advisor.web.view.change_record import ChangeRecord
from mto_advisor.web.view.latest_by_key import LatestByKey
from mto_advisor.web.view.rejections import Rejections
from mto_advisor.web.view.train_history import TRAIL_S, TrainHistory

Kind = Literal["sections", "trains", "state", "changes", "dead_letters"]

log = structlog.get_logger()


class CorridorView:
    """One corridor. Advice is kept by section or train id."""

    def __init__(self, corridor: Corridor, keep_changes: timedelta) -> None:
        self.corridor = corridor
        self.record = ChangeRecord(keep_changes)
        self.sections = LatestByKey(lambda _, raw: SectionAdvice.model_validate_json(raw))
        self.trains = LatestByKey(lambda _, raw: TrainAdvice.model_validate_json(raw))
        self.trails: dict[str, TrainHistory] = {}  # also of trains that have left, for as long as a trail
        self.past_version = 0
        self.last_changes: dict[tuple[str | None, ...], ChangeEntry] = {}  # by section, type and direction
        self.state = Readout(corridor)
        self._restrictions: tuple[int, dict[str, RestrictionStatus]] = 0, {}
        self._pruned_s = 0.0
        self._clock_moved_s = time.monotonic()

    @property
    def clock_s(self) -> float | None:
        return self.state.clock_s

    @property
    def clock_still_s(self) -> float:
        """How long the clock has stood. Ticks move it every few seconds while the advisor works."""
        return time.monotonic() - self._clock_moved_s

    def keyed_restrictions(self) -> dict[str, RestrictionStatus]:
        """As they were at their last change, listed once for all the dashboards. An id may have several."""
        if self._restrictions[0] != (version := self.state.version("restriction")):
            numbers: defaultdict[str, Iterator[int]] = defaultdict(count)
            keyed = {f"{each.id}/{next(numbers[each.id])}": each for each in self.state.restrictions()}
            self._restrictions = version, keyed
        return self._restrictions[1]

    def section_advice(self) -> list[SectionAdvice]:
        """Return it in the order of the line."""
        found = (self.sections.get(section.id) for section in self.corridor.sections)
        return [advice for advice in found if advice is not None]

    def advice(self) -> Iterator[AdviceUpdate]:
        """Yield the present advice as the changes that would build it."""
        for section in self.corridor.sections:
            if section.id in self.sections.raw:
                yield AdviceUpdate(
                    "section_advice", self.corridor.id, section.id, self.sections.raw[section.id]
                )
        for train_id, raw in self.trains.raw.items():
            yield AdviceUpdate("train_advice", self.corridor.id, train_id, raw)

    def changes(self, since_s: float, until_s: float) -> Iterator[ChangeEntry]:
        return self.record.between(since_s, until_s, self.clock_s)

    def take_train(self, train_id: str, value: bytes | None) -> None:
        if value is not None:
            trail = self.trails.get(train_id) or TrainHistory()
            trail.add(value)
            self.trails[train_id] = trail
        self.trains.put(train_id, value)
        if value is None:
            self._prune_trails()

    def _prune_trails(self) -> None:
        now_s = self.clock_s or 0.0
        if abs(now_s - self._pruned_s) >= HOUR:
            self._pruned_s = now_s
            self.trails = {
                name: trail
                for name, trail in self.trails.items()
                if name in self.trains.raw or trail.seen_s >= now_s - TRAIL_S
            }

    def take_state(self, key: str, value: bytes | None, now: Callable[[], datetime]) -> None:
        is_first = not self.state.version("clock")
        self.state.take(key, value)
        if key == "clock":
            self._clock_moved_s = time.monotonic()
            # The clock that is read at a start may have stood for hours.
            if is_first and (tick_s := self.state.tick_s) is not None:
                self._clock_moved_s -= max(now().timestamp() - tick_s, 0.0)


class RailwayView:
    """Every instance reads all the advice and state, so each shows the whole railway."""

    def __init__(self, railway: Railway, now: Callable[[], datetime]) -> None:
        self.railway, self.now = railway, now
        keep = timedelta(days=min(railway.config.changes.keep_days, timedelta.max.days))
        self.corridors = {name: CorridorView(corridor, keep) for name, corridor in railway.corridors.items()}
        states = {name: view.state for name, view in self.corridors.items()}
        self.networks = {name: NetworkReadout(each, states) for name, each in railway.networks.items()}
        self.updates = AdviceUpdates()
        self.rejections = Rejections(railway)
        self.has_whole_record = self.has_whole_past = False
        self._current_s: float | None = None

    def mark_current(self) -> None:
        """Call this whenever the view holds all the advice and state that the topics do."""
        self._current_s = time.monotonic()

    def mark_record_read(self) -> None:
        """Call this once the record of changes, which loads in the background, has been read to its end."""
        self.has_whole_record = True

    def mark_past_read(self) -> None:
        """Call this once the trains' older advice, which loads in the background too, has been read."""
        self.has_whole_past = True

    def age_s(self) -> float | None:
        """How long ago the view was last current, or None if it never has been."""
        return None if self._current_s is None else time.monotonic() - self._current_s

    @property
    def is_current(self) -> bool:
        age_s = self.age_s()
        return age_s is not None and age_s <= MAX_VIEW_AGE_S

    def take(self, kind: Kind, key: str, value: bytes | None, written_s: float | None = None) -> None:
        """Take one record; a value of None is a tombstone. Other railways' corridors are passed over."""
        try:
            if kind == "changes":
                self._take_change(ChangeEntry.model_validate_json(value or b""))
            elif kind == "dead_letters":
                letter = DeadLetter.model_validate_json(value or b"")
                self.rejections.add(letter, written_s or self.now().timestamp())
            else:
                self._take_latest(kind, key, value)
        except ValueError:
            log.warning("unreadable record left out", key=key)

    def take_past(self, key: str, value: bytes) -> None:
        """Take an older advice of a train, for its trail only. They may come in any order, and repeat."""
        corridor_id, _, train_id = key.partition("/")
        if view := self.corridors.get(corridor_id):
            with suppress(ValueError):
                trail = view.trails.get(train_id) or TrainHistory()
                trail.add_past(value)
                view.trails[train_id] = trail
                view.past_version += 1

    def _take_change(self, entry: ChangeEntry) -> None:
        if view := self.corridors.get(entry.corridor):
            view.record.add(entry, view.clock_s)
            if entry.kind == "advice":
                view.last_changes[entry.section, entry.train_type, entry.direction] = entry

    def _take_latest(self, kind: Kind, key: str, value: bytes | None) -> None:
        corridor_id, _, name = key.partition("/")
        view = self.corridors.get(corridor_id)
        if view is None:
            return
        if kind == "state":
            view.take_state(name, value, self.now)
        elif kind == "sections":
            view.sections.put(name, value)
            self.updates.add(AdviceUpdate("section_advice", corridor_id, name, value))
        else:
            view.take_train(name, value)
            self.updates.add(AdviceUpdate("train_advice", corridor_id, name, value))

    def sections(self) -> list[SectionAdvice]:
        return [advice for view in self.corridors.values() for advice in view.section_advice()]

    def trains(self) -> list[TrainAdvice]:
        return [advice for view in self.corridors.values() for advice in view.trains]

    def close(self) -> None:
        """End the open event streams, which would otherwise hold up a shutdown."""
        self.updates.close()
