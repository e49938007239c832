"""Files of events and of feeds' records, merged by time."""

import heapq
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from mto_advisor.contract.events import Position
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.fields import EARLIEST
from mto_advisor.contract.parsing import ParsedEvent, decode_record, parse_record
from mto_advisor.errors import EventError, InputError
from mto_advisor.feeds.entries import value_at
from mto_advisor.feeds.intake import MAX_LIST_BYTES, FeedIntake, Reading, max_record_bytes
from mto_advisor.feeds.records import FileRecord, file_records, parsed_record
from mto_advisor.feeds.time_order import Warn, warning_if_unsorted, without_strays
from mto_advisor.files.lines import read_lines
from mto_advisor.files.sheets import WORKBOOK_MARKS
from mto_advisor.files.text import read_text
from mto_advisor.railway.railway import Railway

_LINES_SAMPLED = 20  # to tell what a file holds
# A record or a list of them, perhaps in a schema registry's frame; or a tombstone.
_JSON_START = re.compile(rb'(\0....)?\s*(\[\s*)?\{\s*["}]|\s*(\[\s*\]|null)\s*$', re.DOTALL)
_JSON_ARRAY = re.compile(rb"\s*\[\s*(\{|$)")
_DOCUMENT_START = re.compile(rb"\s*(\[\s*\{?|\{)\s*$")  # of JSON that is laid out over many lines
_GPX = re.compile(rb"\s*<.*<(\w+:)?gpx\b|\s*<(\w+:)?gpx\b", re.DOTALL)


class Source(NamedTuple):
    path: Path
    feed: FeedConfig | None = None
    unless_events: bool = False  # if the file turns out to hold our own events, it is read without the feed


def merged_records(
    sources: Iterable[Source], railway: Railway | None, warn: Warn, *, sort: bool = False
) -> Iterator[FileRecord]:
    """Merge by event time, as the service merges its topics. Unless sorted, each file keeps its own order."""
    parts = [part for file in _by_file(sources) for part in _parts(file, railway, warn)]
    if sort:
        return iter(sorted(chain(*parts), key=_order))
    return heapq.merge(*(warning_if_unsorted(without_strays(part), warn) for part in parts), key=_order)


def _by_file(sources: Iterable[Source]) -> Iterable[list[Source]]:
    """Feeds that share a file read it together, as they would share a topic."""
    files: dict[object, list[Source]] = {}
    for number, source in enumerate(sources):
        files.setdefault(source.path if source.feed else number, []).append(source)
    return files.values()


def _order(record: FileRecord) -> tuple[datetime, bool]:
    """A record without a usable time goes at once. A position is advised on all that is as old as it is."""
    return record.time or EARLIEST, record.time is not None and isinstance(record.event, Position)


def _parts(file: Sequence[Source], railway: Railway | None, warn: Warn) -> list[Iterator[FileRecord]]:
    """Return a file's records in their own order, with a part for each sheet or GPX track."""
    path, _, unless_events = file[0]
    feeds = list({each.feed.id: each.feed for each in file if each.feed}.values())
    lines = read_lines(path, max_record_bytes(feeds))
    sample = list(islice(lines, _LINES_SAMPLED))
    raws = [raw for _, raw in sample]
    has_lists = any(feed.each for feed in feeds)
    if not raws:
        warn(f"{path}: is empty")
    elif has_lists and _DOCUMENT_START.match(raws[0]) and path.is_file():
        return [_read([(f"{path}:1", read_text(path, MAX_LIST_BYTES).encode())], railway, feeds)]
    elif _JSON_ARRAY.match(raws[0]) and not has_lists:
        fault = f'{path}: is a JSON array; write one record on each line, or give a feed each = "."'
        if feeds:
            raise InputError(fault)
        warn(fault)  # its lines become dead letters, like any others that are no event
    elif path.is_file() and _is_table(raws):  # it is opened a second time, which a pipe does not allow
        # The readers are slow to load, and most files are JSON Lines.
        if _GPX.match(b"".join(raws)):
            from mto_advisor.feeds.gpx_records import gpx_records

            assuming = None if feeds and "train_type" in feeds[0].fields else warn
            return [_read(track, railway, feeds) for track in gpx_records(path, railway, assuming)]
        if feeds:
            from mto_advisor.feeds.table_records import table_records

            return [_read(rows, railway, own) for rows, own in table_records(path, feeds, warn)]
        if len(raws) > 1 and path.suffix.lower() not in (".json", ".jsonl", ".ndjson"):
            warn(f"{path}: is not JSON Lines; a CSV file or a workbook is read through a feed, with --feed")
    if unless_events and railway and _holds_events(raws, railway, feeds):
        feeds = []
    return [_read(((f"{path}:{number}", raw) for number, raw in chain(sample, lines)), railway, feeds)]


def _is_table(raws: Sequence[bytes]) -> bool:
    return raws[0].startswith(WORKBOOK_MARKS) or not any(map(_JSON_START.match, raws))


def _holds_events(raws: Sequence[bytes], railway: Railway, feeds: Sequence[FeedConfig]) -> bool:
    """Tell whether the lines are our own events, and none of them is the feeds' to read or to leave out."""
    own, theirs = FeedIntake(railway), FeedIntake(railway, feeds)
    events = [
        (raw, parsed.event) for raw in raws if isinstance(parsed := own.read(raw)[0].parsed, ParsedEvent)
    ]
    is_left_out = any(
        event.type == feed.type and value_at(decode_record(raw), name) is not None
        for raw, event in events
        for feed in feeds
        for name in feed.where
    )
    is_read = any(isinstance(each.parsed, ParsedEvent) for raw in raws for each in theirs.read(raw))
    return bool(events) and not (is_left_out or is_read)


def _read(
    lines: Iterable[tuple[str, bytes] | tuple[str, bytes, EventError]],
    railway: Railway | None,
    feeds: Sequence[FeedConfig],
) -> Iterator[FileRecord]:
    """A line may come with a fault that its file's reader has found."""
    intake = None if railway is None else FeedIntake(railway, feeds)
    # A feed of our own field names may be given a whole log, whose other events are read as ever.
    own_events = FeedIntake(railway) if railway and feeds and not any(each.fields for each in feeds) else None
    # Without a railway, records are only being passed on, and the service that takes them will place them.
    unplaced = partial(parse_record, locate=lambda _corridor, _lat, _lon: ([0.0], 0.0))
    for line in lines:
        origin, raw = line[:2]
        if intake is None:
            yield parsed_record(origin, raw, unplaced)
        else:
            readings = [Reading(line[2], feeds[0])] if len(line) == 3 else intake.read(raw)
            if len(readings) == 1 and isinstance(readings[0].parsed, Exception) and own_events is not None:
                readings = [each for each in own_events.read(raw) if _is_other_event(each, feeds)] or readings
            yield from file_records(origin, raw, readings)


def _is_other_event(reading: Reading, feeds: Sequence[FeedConfig]) -> bool:
    parsed = reading.parsed
    return isinstance(parsed, ParsedEvent) and all(feed.type != parsed.event.type for feed in feeds)
