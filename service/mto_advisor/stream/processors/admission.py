"""Decides what becomes of each record of an input partition: events for corridors' logs, or dead letters."""

from collections.abc import AsyncIterator, Sequence
from datetime import datetime
from typing import NamedTuple

from mto_advisor.contract.events import Event
from mto_advisor.contract.fields import LATEST, utc
from mto_advisor.contract.parsing import ParsedEvent
from mto_advisor.errors import EventError
from mto_advisor.feeds.intake import FeedIntake, PassedOver, Reading
from mto_advisor.stream.broker.protocol import Partition, Received, Record
from mto_advisor.stream.processors.checkpoint import ReadyLetter, refusal
from mto_advisor.stream.processors.context import ProcessorContext
from mto_advisor.stream.processors.headers import forwarded_headers
from mto_advisor.turns import Turns

_LATEST_MS = 1000 * LATEST.timestamp()
_SHARE_OF_TIME = 0.7  # for each partition


class Admitted(NamedTuple):
    corridor: str
    record: Record
    time_s: float
    event_type: str
    ignored: tuple[str, ...]  # the fields whose values could not be used


class NoEvent(NamedTuple):
    feed: str
    reason: str


Result = Admitted | ReadyLetter | NoEvent


class Admission:
    def __init__(self, context: ProcessorContext, source: Partition) -> None:
        self._feeds = feeds = context.placement.topics.feeds.get(source.topic, ())
        self._source = source
        self._now = context.now
        self._intake = FeedIntake(context.railway, feeds)
        self._turns = Turns(_SHARE_OF_TIME)
        self._avro = None
        if context.schemas and feeds and feeds[0].format == "avro":
            from mto_advisor.stream.avro import AvroDecoder  # most railways need no fastavro

            self._avro = AvroDecoder(context.schemas, source.topic, self._intake.max_bytes)

    async def admit(self, records: Sequence[Received]) -> AsyncIterator[list[tuple[Received, list[Result]]]]:
        """Yield the records a few at a time. Raise `BusError` while a registry that is needed is away."""
        if self._avro is not None:
            await self._avro.fetch_schemas(records)
        now = self._now()
        results = (
            (record, [self._result(record, reading, now) for reading in self._read(record)])
            for record in records
        )
        # Our own events are small and flat. One record of a feed may hold a list of thousands.
        async for some in self._turns.slices(results, in_thread=bool(self._feeds)):
            yield some

    def _read(self, record: Received) -> list[Reading]:
        content: object = record.value
        try:
            if record.skipped:
                raise EventError(record.skipped)
            if self._avro is not None and record.value is not None:
                content = self._avro.decode(record)
        except Exception as error:
            return [Reading(error, self._feeds[0] if self._feeds else None)]
        is_dated = self._feeds and 0 < record.timestamp < _LATEST_MS
        return self._intake.read(content, utc(record.timestamp / 1000) if is_dated else None)

    def _result(self, record: Received, reading: Reading, now: datetime) -> Result:
        parsed = reading.parsed
        if isinstance(parsed, PassedOver):
            return NoEvent(reading.feed.id if reading.feed else "", parsed.reason)
        if not isinstance(parsed, ParsedEvent):
            return self._refusal(record, reading, None, parsed)
        try:
            if parsed.event.type == "tick":
                raise EventError("type: a tick is the service's own, and is not taken from outside")
            parsed = self._intake.admit(parsed, now)
            event = parsed.event
            forwarded = Record(event.corridor.encode(), parsed.value, forwarded_headers(record))
        except Exception as error:
            return self._refusal(record, reading, parsed.event, error)
        return Admitted(event.corridor, forwarded, event.time.timestamp(), event.type, parsed.ignored)

    def _refusal(
        self, record: Received, reading: Reading, event: Event | None, error: Exception
    ) -> ReadyLetter:
        record = record._replace(value=reading.raw or record.value)
        feed = reading.feed.id if reading.feed else None
        return refusal(self._source, record, event, error, feed, reading.item)
