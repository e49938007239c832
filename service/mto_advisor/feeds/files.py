"""Files of events and of feeds' records, merged by time."""

import heapq
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from mto_advisor.contract.events import Event, Position
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.fields import EARLIEST
from mto_advisor.contract.limits import MAX_TIME_AHEAD
from mto_advisor.contract.parsing import ParsedEvent, parse_record
from mto_advisor.errors import EventError, InputError
from mto_advisor.feeds.intake import FeedIntake
from mto_advisor.files.lines import read_lines
from mto_advisor.railway.railway import Railway

_LINES_SAMPLED = 20  # to tell what a file holds
_JSON_START = re.compile(rb'(\0....)?\s*\{\s*["}]', re.DOTALL)  # perhaps in a schema registry's frame
_JSON_ARRAY = re.compile(rb"\s*\[\s*(\{|$)")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A file is called unsorted if this share of its records lies this far behind an earlier one.
_UNSORTED_SHARE, _UNSORTED_BY = 0.1, timedelta(hours=1)

Warn = Callable[[str], None]
_Parse = Callable[[bytes], ParsedEvent]


class Source(NamedTuple):
    path: Path
    feed: FeedConfig | None = None
    unless_events: bool = False  # if the file turns out to hold our own events, it is read without the feed


class FileRecord(NamedTuple):
    origin: str  # file:line
    raw: bytes  # a table's row comes as JSON
    feed: FeedConfig | None
    parsed: ParsedEvent | Exception
    time: datetime | None  # None if it is no event, or is dated in the future

    @property
    def event(self) -> Event | None:
        return self.parsed.event if isinstance(self.parsed, ParsedEvent) else None

    @property
    def corridor(self) -> str | None:
        return self.parsed.event.corridor if isinstance(self.parsed, ParsedEvent) else None


def merged_records(
    sources: Iterable[Source], railway: Railway | None, warn: Warn, *, sort: bool = False
) -> Iterator[FileRecord]:
    """Merge by event time, as the service merges its topics. Unless sorted, each file keeps its own order."""
    parts = [part for source in sources for part in file_parts(source, railway, warn)]
    if sort:
        return iter(sorted(chain(*parts), key=_order))
    return heapq.merge(*(_warning_if_unsorted(part, warn) for part in parts), key=_order)


def _order(record: FileRecord) -> tuple[datetime, bool]:
    """A record without a usable time goes at once. A position is advised on all that is as old as it is."""
    return record.time or EARLIEST, record.time is not None and isinstance(record.event, Position)


def file_parts(source: Source, railway: Railway | None, warn: Warn) -> list[Iterator[FileRecord]]:
    """Return a file's records in their own order. A workbook has a part for each sheet."""
    path, feed, unless_events = source
    lines = read_lines(path)
    sample = list(islice(lines, _LINES_SAMPLED))
    raws = [raw for _, raw in sample]
    if not raws:
        warn(f"{path}: is empty")
    elif _JSON_ARRAY.match(raws[0]):
        fault = f"{path}: is a JSON array; write one record on each line, as jq -c '.[]' does"
        if feed is not None:
            raise InputError(fault)
        warn(fault)  # its lines become dead letters, like any others that are no event
    elif path.is_file() and _is_table(raws):  # a table is opened a second time, which a pipe does not allow
        if feed is not None:
            # Its readers are slow to load, and most files are JSON Lines.
            from mto_advisor.feeds.table_records import table_records

            return [_parsed(rows, feed, _parser(railway, feed)) for rows in table_records(path, feed, warn)]
        if len(raws) > 1 and path.suffix.lower() not in (".json", ".jsonl", ".ndjson"):
            warn(f"{path}: is not JSON Lines; a CSV file or a workbook is read through a feed, with --feed")
    if (
        unless_events
        and not _reads_any(raws, _parser(railway, feed))
        and _reads_any(raws, _parser(railway, None))
    ):
        feed = None
    numbered = ((f"{path}:{number}", raw, None) for number, raw in chain(sample, lines))
    return [_parsed(numbered, feed, _parser(railway, feed))]


def _is_table(raws: Sequence[bytes]) -> bool:
    return raws[0].startswith(_WORKBOOK_MARKS) or not any(map(_JSON_START.match, raws))


def _parser(railway: Railway | None, feed: FeedConfig | None) -> _Parse:
    if railway is None:
        # Records are only being passed on, and the service that takes them will place them.
        return partial(parse_record, locate=lambda _corridor, _lat, _lon: (0.0, 0.0))
    return FeedIntake(railway, feed).parse


def _reads_any(raws: Iterable[bytes], parse: _Parse) -> bool:
    return any(parsed_record("", raw, parse).event for raw in raws)


def _parsed(
    records: Iterable[tuple[str, bytes, str | None]], feed: FeedConfig | None, parse: _Parse
) -> Iterator[FileRecord]:
    for origin, raw, fault in records:
        if fault is None:
            yield parsed_record(origin, raw, parse, feed)
        else:
            yield FileRecord(origin, raw, feed, EventError(fault), None)


def parsed_record(origin: str, raw: bytes, parse: _Parse, feed: FeedConfig | None = None) -> FileRecord:
    try:
        parsed = parse(raw)
    except Exception as error:
        return FileRecord(origin, raw, feed, error, None)
    time = parsed.event.time
    return FileRecord(origin, raw, feed, parsed, time if time <= datetime.now(UTC) + MAX_TIME_AHEAD else None)


def _warning_if_unsorted(records: Iterable[FileRecord], warn: Warn) -> Iterator[FileRecord]:
    newest, total, behind, first = EARLIEST, 0, 0, ""
    for record in records:
        total += 1
        if record.time is not None:
            if record.time > newest:
                newest = record.time
            elif newest - record.time > _UNSORTED_BY:
                behind, first = behind + 1, first or record.origin
        yield record
    if behind > _UNSORTED_SHARE * total:
        warn(f"{first}: {behind} of {total} records are out of time order by over an hour; --sort sorts them")
