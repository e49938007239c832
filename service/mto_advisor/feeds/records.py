"""A record of a file or a log, with what came of reading it."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from mto_advisor.contract.advice import DeadLetter
from mto_advisor.contract.dead_letters import dead_letter
from mto_advisor.contract.events import Event
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.limits import MAX_TIME_AHEAD
from mto_advisor.contract.parsing import ParsedEvent
from mto_advisor.feeds.intake import PassedOver, Reading


class FileRecord(NamedTuple):
    """There is one for each event, fault, or record that is passed over. A list gives several."""

    origin: str  # file:line, and #item in a list
    raw: bytes  # the whole line; a table's row comes as JSON
    reading: Reading
    time: datetime | None  # None if it is no event, or is dated in the future
    is_copy: bool = False  # an earlier one has the same line

    @property
    def parsed(self) -> ParsedEvent | PassedOver | Exception:
        return self.reading.parsed

    @property
    def feed(self) -> FeedConfig | None:
        return self.reading.feed

    @property
    def event(self) -> Event | None:
        parsed = self.reading.parsed
        return parsed.event if isinstance(parsed, ParsedEvent) else None

    @property
    def corridor(self) -> str | None:
        return event.corridor if (event := self.event) else None

    def dead_letter(self, error: Exception) -> DeadLetter:
        return dead_letter(
            self.reading.raw or self.raw, self.origin, error, self.feed.id if self.feed else None
        )


def file_records(origin: str, raw: bytes, readings: Sequence[Reading]) -> Iterator[FileRecord]:
    latest = datetime.now(UTC) + MAX_TIME_AHEAD
    for index, reading in enumerate(readings):
        time = reading.parsed.event.time if isinstance(reading.parsed, ParsedEvent) else None
        place = origin if reading.item is None else f"{origin}#{reading.item}"
        yield FileRecord(place, raw, reading, time if time and time <= latest else None, index > 0)


def parsed_record(origin: str, raw: bytes, parse: Callable[[bytes], ParsedEvent]) -> FileRecord:
    """Read one of our own events."""
    try:
        reading = Reading(parse(raw), None)
    except Exception as error:
        reading = Reading(error, None)
    return next(file_records(origin, raw, [reading]))
