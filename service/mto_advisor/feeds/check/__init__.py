"""`mto check --feed`: what a sample of a feed's records gives, and the traps that it shows.

Each warning names the setting that cures the trap. Where the sample cannot settle it, the warning asks.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime

from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.feeds.check import clocks, orders, positions, shapes
from mto_advisor.feeds.check.sample import Sample
from mto_advisor.feeds.records import FileRecord
from mto_advisor.railway.railway import Railway


class FeedCheck:
    """Takes samples that were recorded side by side, so that their clocks should agree."""

    def __init__(self, railway: Railway, feeds: Iterable[FeedConfig], now: datetime) -> None:
        self.samples = {feed.id: Sample(railway, feed, now) for feed in feeds}
        self._spans: dict[str, clocks.Span] = {}

    def take(self, record: FileRecord) -> None:
        if record.feed is not None:
            self.samples[record.feed.id].take(record)
        if (event := record.event) is not None:
            name = f"feed {record.feed.id}" if record.feed else "the file of events"
            first, last = self._spans.get(name, (event.time, event.time))
            self._spans[name] = min(first, event.time), max(last, event.time)

    def warnings(self) -> Iterator[str]:
        for name, sample in self.samples.items():
            others = {other: span for other, span in self._spans.items() if other != f"feed {name}"}
            found = (
                shapes.traps(sample),
                clocks.traps(sample, others),
                orders.traps(sample),
                positions.traps(sample),
            )
            prefix = f"feed {name}: " * (len(self.samples) > 1)
            yield from (prefix + warning for traps in found for warning in traps)
