"""From a record to admitted events, for the service and for the commands that read files."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, Final, Literal, NamedTuple

from pydantic_core import to_json

from mto_advisor.advisor.tracking.validate import admit
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.fields import EARLIEST
from mto_advisor.contract.limits import MAX_EVENT_BYTES
from mto_advisor.contract.parsing import ParsedEvent, decode_record, parse_record
from mto_advisor.errors import EventError
from mto_advisor.feeds.debezium import is_tombstone
from mto_advisor.feeds.entries import Entry, cut_down, entry_of, items_of
from mto_advisor.feeds.mapping import FeedMapper
from mto_advisor.railway.railway import Railway

MAX_LIST_BYTES: Final = 1024 * 1024  # what Kafka takes by default
_MOST_LETTERS = 20  # for the items of one list; any more that are at fault share the last
_TERMINAL_FIELDS: Final = {"position": "destination", "port_saturation": "terminal"}


class PassedOver(NamedTuple):
    """It gives no event, and is no fault."""

    reason: Literal["filtered", "tombstone", "empty", "deleted"]


class Reading(NamedTuple):
    """What came of a record, or of one item of its list."""

    parsed: ParsedEvent | PassedOver | Exception
    feed: FeedConfig | None
    item: int | None = None  # its place in the list, from 1
    entry: Entry | None = None
    among: tuple[object, list[Any], list[Any]] | None = None  # the record, its list, and the items meant

    @property
    def raw(self) -> bytes | None:
        """The record with only this item, so that its dead letter can be sent again without the others."""
        return self.among and to_json(cut_down(*self.among))


def max_record_bytes(feeds: Sequence[FeedConfig]) -> int:
    return MAX_LIST_BYTES if any(feed.each for feed in feeds) else MAX_EVENT_BYTES


class FeedIntake:
    """Takes the records of one topic partition or file, in their order."""

    def __init__(self, railway: Railway, feeds: Sequence[FeedConfig] = ()) -> None:
        self._railway = railway
        self._mappers = [FeedMapper(feed, self._locate) for feed in feeds]
        self._feed_ids = {None, *(each.id for each in railway.config.feed)}
        self._has_tombstones = any(feed.cdc for feed in feeds)
        self.max_bytes = max_record_bytes(feeds)

    def read(self, record: object, sent: datetime | None = None) -> list[Reading]:
        """Return one reading or more, in the order of their events. It never raises.

        A feed's record may come decoded. When it was `sent` settles a local time that happens twice.
        """
        feed = self._mappers[0].feed if self._mappers else None
        try:
            if feed is None:
                assert record is None or isinstance(record, bytes)
                return [Reading(self._without_strange_feed(parse_record(record, self._locate)), None)]
            if isinstance(record, bytes) or record is None:
                record = decode_record(record, self.max_bytes) if record or not self._has_tombstones else None
            if self._has_tombstones and is_tombstone(record):
                return [Reading(PassedOver("tombstone"), feed)]
            readings = [each for mapper in self._mappers for each in _readings(record, mapper, sent)]
        except Exception as error:
            return [Reading(error, feed)]
        return readings if len(readings) == 1 else sorted(_once_each(readings), key=_order)

    def admit(self, parsed: ParsedEvent, now: datetime) -> ParsedEvent:
        """Raise `EventError`, which `dead_letter` turns into a dead letter."""
        event, ignored = admit(parsed.event, self._railway, now), parsed.ignored
        field = _TERMINAL_FIELDS.get(event.type)
        name = field and getattr(event, field)
        if field and name and name not in self._railway.network_of[event.corridor].terminals:
            event, ignored = event.model_copy(update={field: None}), (*ignored, field)
        return parsed if event is parsed.event else ParsedEvent(event, None, ignored)

    def _without_strange_feed(self, parsed: ParsedEvent) -> ParsedEvent:
        """A recorded log names its feeds. Any other name would get metrics of its own, without limit."""
        if parsed.event.mto_feed in self._feed_ids:
            return parsed
        event = parsed.event.model_copy(update={"mto_feed": None})
        return ParsedEvent(event, None, (*parsed.ignored, "mto_feed"))

    def _locate(self, corridor_id: str, lat: float, lon: float) -> tuple[list[float], float]:
        corridor = self._railway.corridors.get(corridor_id)
        if corridor is None:
            raise EventError(f"corridor {quoted(corridor_id)} is not configured")
        if corridor.geometry is None:
            raise EventError(
                f"km: missing, and corridor {corridor_id} has no geometry to place lat and lon on"
            )
        return corridor.geometry.locate(lat, lon)


class _NoListError(EventError):
    """The record lacks a feed's list, and is no item of it either. It may be meant for another feed."""


def _readings(record: object, mapper: FeedMapper, sent: datetime | None) -> Iterator[Reading]:
    feed = mapper.feed
    try:
        items = items_of(record, feed)
    except EventError as error:
        yield Reading(error, feed)
        return
    if items is None:
        parsed, entry = _mapped(record, record, mapper, sent)
        if feed.each not in (None, ".") and isinstance(parsed, EventError):
            parsed = _NoListError(f"has no list {quoted(feed.each)}; as one item, {parsed}")
        yield Reading(parsed, feed, None, entry)
        return
    if not items:
        yield Reading(PassedOver("empty"), feed)
    faults: list[tuple[Reading, object]] = []
    for number, item in enumerate(items, 1):
        parsed, entry = _mapped(item, record, mapper, sent)
        reading = Reading(parsed, feed, number, entry, (record, items, [item]))
        if isinstance(parsed, Exception):
            faults.append((reading, item))
        if not isinstance(parsed, Exception) or len(faults) < _MOST_LETTERS:
            yield reading
    if rest := faults[_MOST_LETTERS - 1 :]:
        first = rest[0][0]
        shared = EventError(f"{first.parsed}; items at fault from this one on: {len(rest)}")
        yield first._replace(parsed=shared, among=(record, items, [item for _, item in rest]))


def _mapped(
    item: object, record: object, mapper: FeedMapper, sent: datetime | None
) -> tuple[ParsedEvent | PassedOver | Exception, Entry | None]:
    entry = None
    try:
        if mapper.feed.cdc and is_tombstone(item):
            return PassedOver("tombstone"), None
        entry = entry_of(item, record, mapper.feed)
        if not entry.is_chosen:
            return PassedOver("filtered"), entry
        if entry.change and entry.change.kind in ("delete", "truncate") and not mapper.feed.can_lift:
            return PassedOver("deleted"), entry  # a table of positions is being cleared out
        return mapper.parse(entry, sent), entry
    except Exception as error:
        return error, entry


def _once_each(readings: Sequence[Reading]) -> list[Reading]:
    """Of a topic's feeds, one that finds nothing in a record says so only if no other does find something."""

    def part(reading: Reading) -> tuple[object, int] | None:
        return None if reading.feed is None or reading.item is None else (reading.feed.each, reading.item)

    found = [each for each in readings if not isinstance(each.parsed, PassedOver | _NoListError)]
    # A row that has passed from one feed's choice to another's is not lifted.
    held = {(part(each), _subject(each)) for each in found if not _has_left(each)}
    found = [each for each in found if not (_has_left(each) and (part(each), _subject(each)) in held)]
    spoken_for = {*map(part, found), *[None] * bool(found)}
    others = [each for each in readings if isinstance(each.parsed, PassedOver | _NoListError)]
    for reading in sorted(others, key=lambda each: (each.item is None, isinstance(each.parsed, Exception))):
        if part(reading) not in spoken_for:
            spoken_for |= {part(reading), None}
            found.append(reading)
    return found


def _has_left(reading: Reading) -> bool:
    return bool(reading.entry and reading.entry.change and reading.entry.change.kind == "delete")


def _subject(reading: Reading) -> tuple[str, str] | None:
    parsed = reading.parsed
    return (parsed.event.type, parsed.event.corridor) if isinstance(parsed, ParsedEvent) else None


def _order(reading: Reading) -> tuple[datetime, bool]:
    """A position is advised on all that is as old as it is."""
    if not isinstance(reading.parsed, ParsedEvent):
        return EARLIEST, False
    return reading.parsed.event.time, reading.parsed.event.type == "position"
