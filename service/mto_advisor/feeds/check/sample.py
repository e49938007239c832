"""How a feed understands a file: its first records in full, and what went amiss in all of them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from mto_advisor.contract.advice import DeadLetter
from mto_advisor.contract.dead_letters import dead_letter
from mto_advisor.contract.events import Event
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.parsing import ParsedEvent
from mto_advisor.feeds.entries import Entry
from mto_advisor.feeds.files import FileRecord
from mto_advisor.feeds.intake import FeedIntake, PassedOver
from mto_advisor.feeds.mapping import FeedMapper
from mto_advisor.railway.railway import Railway

_SHOWN = 5
_MOST_VALUES_KEPT = 100


class FeedCheck:
    def __init__(self, railway: Railway, feed: FeedConfig) -> None:
        self._railway, self._feed = railway, feed
        self._intake, self._mapper = FeedIntake(railway), FeedMapper(feed)
        self.first_events: list[tuple[str, Event]] = []
        self.first_dead_letters: list[DeadLetter] = []
        self.records = self.unusable = 0
        self._filled: set[str] = set()
        self._ignored: Counter[str] = Counter()
        self._unlisted: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._strange_types: Counter[str] = Counter()

    def take(self, record: FileRecord, now: datetime) -> None:
        if isinstance(record.parsed, PassedOver):
            return
        self.records += 1
        try:
            if isinstance(record.parsed, Exception):
                raise record.parsed
            parsed = self._intake.admit(record.parsed, now)
        except Exception as error:
            self.unusable += 1
            if len(self.first_dead_letters) < _SHOWN:
                self.first_dead_letters.append(dead_letter(record.raw, record.origin, error, self._feed.id))
            return
        if len(self.first_events) < _SHOWN:
            self.first_events.append((record.origin, parsed.event))
        self._count(parsed, self._mapper.their_values(record.reading.entry or Entry(())))

    def _count(self, parsed: ParsedEvent, theirs: dict[str, Any]) -> None:
        self._ignored.update(parsed.ignored)
        self._filled.update(name for name, value in theirs.items() if value is not None)
        for name, mapping in self._feed.fields.items():
            listed = mapping.values or mapping.prefixes
            if listed and theirs[name] is not None and getattr(parsed.event, name) is None:
                _count_some(self._unlisted[name], quoted(theirs[name]))
        types = getattr(parsed.event, "train_type", None) or ()
        for name in [types] if isinstance(types, str) else types:
            if name not in self._railway.train_types:
                _count_some(self._strange_types, quoted(name))

    def warnings(self) -> Iterator[str]:
        for name, mapping in self._feed.fields.items():
            if mapping.source and name not in self._filled and self.records > self.unusable:
                yield f"{name}: no record has a value in {' and '.join(map(quoted, mapping.source))}"
        for name, count in self._ignored.items():
            yield f"{name}: values that cannot be used, and are ignored: {count}"
        for name, values in self._unlisted.items():
            yield f"{name}: not listed in the feed, so not known: {_commonest(values)}"
        if self._strange_types:
            yield f"train_type: not in [train_types]: {_commonest(self._strange_types)}"


def _count_some(counts: Counter[str], value: str) -> None:
    if value in counts or len(counts) < _MOST_VALUES_KEPT:
        counts[value] += 1


def _commonest(counts: Counter[str]) -> str:
    shown = (f"{value} in {count} record{'s' * (count > 1)}" for value, count in counts.most_common(_SHOWN))
    return ", ".join(shown)
