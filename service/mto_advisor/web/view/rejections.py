"""The recent dead letters, counted for each corridor and source."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from pydantic_core import from_json

from mto_advisor.contract.advice import DeadLetter
from mto_advisor.railway.railway import Railway
from mto_advisor.units import HOUR, MINUTE

WINDOW_S: Final = HOUR
_MOST_SOURCES: Final = 250  # for each corridor; above the limit on feeds
_CAUSE_LENGTH: Final = 300


class Source(NamedTuple):
    """A feed, or else the topic that the record came from."""

    name: str
    is_feed: bool


@dataclass
class Rejected:
    last_s: float = 0.0
    last_cause: str = ""
    by_minute: Counter[int] = field(default_factory=Counter)

    def count(self, now_s: float) -> int:
        return sum(count for minute, count in self.by_minute.items() if minute * MINUTE > now_s - WINDOW_S)


class Rejections:
    """Times are real times. The corridor is None where a record does not show which it was meant for."""

    def __init__(self, railway: Railway) -> None:
        self.by_corridor: dict[str | None, dict[Source, Rejected]] = {
            name: {} for name in (None, *railway.corridors)
        }
        self._only = next(iter(railway.corridors)) if len(railway.corridors) == 1 else None
        self._corridor_of_feed = {feed.id: feed.corridor for feed in railway.config.feed}

    def add(self, letter: DeadLetter, time_s: float) -> None:
        sources = self.by_corridor[self._corridor(letter)]
        source = Source(letter.feed or letter.origin.partition("/")[0], letter.feed is not None)
        if source not in sources and len(sources) >= _MOST_SOURCES:
            return
        rejected = sources.setdefault(source, Rejected())
        if time_s >= rejected.last_s:
            rejected.last_s, rejected.last_cause = time_s, letter.cause[:_CAUSE_LENGTH]
        rejected.by_minute[int(time_s // MINUTE)] += 1
        for minute in [each for each in rejected.by_minute if each * MINUTE <= rejected.last_s - WINDOW_S]:
            del rejected.by_minute[minute]

    def _corridor(self, letter: DeadLetter) -> str | None:
        named = self._only or self._corridor_of_feed.get(letter.feed or "")
        if named is None:
            with suppress(ValueError, TypeError, KeyError):
                named = str(from_json(letter.payload, allow_partial=True)["corridor"])
        return named if named in self.by_corridor else None
