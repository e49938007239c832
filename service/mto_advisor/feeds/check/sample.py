"""What one feed made of a sample: its first records in full, and counts of them all."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, TypeVar

from mto_advisor.contract.advice import DeadLetter
from mto_advisor.contract.events import Event
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.parsing import ParsedEvent
from mto_advisor.feeds.entries import Entry, leaves
from mto_advisor.feeds.intake import FeedIntake, PassedOver
from mto_advisor.feeds.records import FileRecord
from mto_advisor.feeds.time_fields import TimeFields
from mto_advisor.feeds.values import their_values
from mto_advisor.railway.railway import Railway

SHOWN = 5
_MOST_KEPT = 50_000

Kind = TypeVar("Kind", bound=Event)


class Seen(NamedTuple):
    origin: str
    event: Event
    entry: Entry
    theirs: dict[str, object]  # by our names
    is_usable: bool  # its time and its place were admitted


class Sample:
    def __init__(self, railway: Railway, feed: FeedConfig, now: datetime) -> None:
        self.railway, self.feed, self.now = railway, feed, now
        self.times, self._intake = TimeFields(feed), FeedIntake(railway)
        self.seen: list[Seen] = []
        self.not_read: list[FileRecord] = []  # the first that were passed over or at fault
        self.first_dead_letters: list[DeadLetter] = []
        self.usable = self.unusable = 0
        self.passed_over: Counter[str] = Counter()
        self.ignored: Counter[str] = Counter()

    def take(self, record: FileRecord) -> None:
        parsed, entry = record.parsed, record.reading.entry or Entry(())
        fault = parsed if isinstance(parsed, Exception) else None
        if isinstance(parsed, PassedOver):
            self.passed_over[parsed.reason] += 1
        if isinstance(parsed, ParsedEvent):
            try:
                parsed = self._intake.admit(parsed, self.now)
                self.usable += 1
                self.ignored.update(parsed.ignored)
            except Exception as error:
                fault = error
            if len(self.seen) < _MOST_KEPT:
                theirs = their_values(entry, self.feed)
                self.seen.append(Seen(record.origin, parsed.event, entry, theirs, fault is None))
        elif len(self.not_read) < 100 * SHOWN:
            self.not_read.append(record)
        if fault is not None:
            self.unusable += 1
            if len(self.first_dead_letters) < SHOWN:
                self.first_dead_letters.append(record.dead_letter(fault))

    @property
    def first_usable(self) -> list[Seen]:
        return [each for each in self.seen if each.is_usable][:SHOWN]

    @property
    def left_out(self) -> str:
        """Say what the first records that `where` left out have in its fields."""
        entries = [each.reading.entry for each in self.not_read if each.reading.entry]
        said = []
        for name in self.feed.where:
            values = (each.get(name) for each in entries if not each.is_chosen)
            found = Counter(text(value) for value in values if value is not None)
            said.append(f"{quoted(name)} is {commonest(found) or 'in none of them'}")
        return "; ".join(said)

    def events(self, kind: type[Kind]) -> list[Kind]:
        return [each.event for each in self.seen if each.is_usable and isinstance(each.event, kind)]

    def source(self, name: str) -> str:
        """Return a field's `from` as the configuration writes it."""
        mapping = self.feed.mappings.get(name)
        return toml_list(mapping.source) if mapping and mapping.source else '"..."'

    @cached_property
    def unmapped(self) -> dict[str, Counter[str]]:
        """How often each value comes in each field that the feed does not look at."""
        used = {*self.feed.where, *(name for each in self.feed.mappings.values() for name in each.source)}
        columns: dict[str, Counter[str]] = {}
        for each in self.seen:
            for name, value in _own_fields(each.entry):
                if name not in used and f"after.{name}" not in used and value not in (None, ""):
                    columns.setdefault(name, Counter())[text(value)] += 1
        return columns


def _own_fields(entry: Entry) -> Iterator[tuple[str, object]]:
    return leaves(entry.layers[0] if entry.layers else None)


def text(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def toml_list(values: Iterable[str]) -> str:
    """One value needs no brackets."""
    written = [f'"{value[:60]}"' for value in values]
    return written[0] if len(written) == 1 else f"[{', '.join(written)}]"


def commonest(counts: Counter[str]) -> str:
    shown = counts.most_common(SHOWN)
    return ", ".join(f"{quoted(value)} in {count} record{'s' * (count > 1)}" for value, count in shown)
