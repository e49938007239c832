"""From a record to an admitted event, for the service and for the commands that read files."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from mto_advisor.advisor.tracking.validate import admit
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.parsing import ParsedEvent, decode_record, parse_record
from mto_advisor.errors import EventError
from mto_advisor.feeds.mapping import FeedMapper
from mto_advisor.railway.railway import Railway


class FeedIntake:
    """Takes the records of one topic partition or file, in their order.

    Its methods raise `EventError`, which `dead_letter` turns into a dead letter.
    """

    def __init__(self, railway: Railway, feed: FeedConfig | None = None) -> None:
        self._railway = railway
        self._mapper = None if feed is None else FeedMapper(feed, self._locate)
        self._feed_ids = {None, *(each.id for each in railway.config.feed)}
        self.feed_id = None if feed is None else feed.id

    def take(
        self, record: bytes | Mapping[str, Any] | None, now: datetime, sent: datetime | None = None
    ) -> ParsedEvent:
        return self.admit(self.parse(record, sent), now)

    def parse(self, record: bytes | Mapping[str, Any] | None, sent: datetime | None = None) -> ParsedEvent:
        """A feed's record may come decoded. When it was `sent` settles a local time that happens twice."""
        if isinstance(record, bytes) or record is None:
            if self._mapper is None:
                return self._without_strange_feed(parse_record(record, self._locate))
            record = decode_record(record)
        assert self._mapper is not None
        return self._mapper.parse(record, sent)

    def admit(self, parsed: ParsedEvent, now: datetime) -> ParsedEvent:
        event = admit(parsed.event, self._railway, now)
        return parsed if event is parsed.event else ParsedEvent(event, None, parsed.ignored)

    def _without_strange_feed(self, parsed: ParsedEvent) -> ParsedEvent:
        """A recorded log names its feeds. Any other name would get metrics of its own, without limit."""
        if parsed.event.mto_feed in self._feed_ids:
            return parsed
        event = parsed.event.model_copy(update={"mto_feed": None})
        return ParsedEvent(event, None, (*parsed.ignored, "mto_feed"))

    def _locate(self, corridor_id: str, lat: float, lon: float) -> tuple[float, float]:
        corridor = self._railway.corridors.get(corridor_id)
        if corridor is None:
            raise EventError(f"corridor {quoted(corridor_id)} is not configured")
        if corridor.geometry is None:
            raise EventError(
                f"km: missing, and corridor {corridor_id} has no geometry to place lat and lon on"
            )
        return corridor.geometry.locate(lat, lon)
