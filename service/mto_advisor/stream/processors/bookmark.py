"""How far a log has been read, in a form that tells that log from a new one of the same name."""

import asyncio
import time
from typing import NamedTuple

from mto_advisor.stream.broker.protocol import Reader, Received
from mto_advisor.stream.runtime.partition_monitor import PartitionMonitor

# A leader that has been replaced, and does not know it yet, has too short a log for a moment.
_NEWS_S = 3
_ASK_AGAIN_S = 0.1


class Bookmark(NamedTuple):
    offset: int  # the next to be read
    written_ms: int | None = None  # the timestamp of the record before it


def after(record: Received) -> Bookmark:
    return Bookmark(record.offset + 1, record.timestamp)


async def resume(
    reader: Reader, monitor: PartitionMonitor, bookmark: Bookmark | None, compacted: bool = False
) -> bool:
    """Move a reader from its partition's beginning to the bookmark.

    If the topic has been deleted and made again, report a gap, stay at the beginning and return False.
    """
    if bookmark is None:
        return True
    log = monitor.partition
    beginning = (await reader.positions())[log]
    is_same = beginning >= bookmark.offset or await _fits(reader, monitor, bookmark, compacted)
    if not is_same:
        monitor.report_gap(bookmark.offset, cause="the topic was deleted and made again")
    await reader.seek(log, bookmark.offset if is_same else beginning)
    return is_same


async def _fits(reader: Reader, monitor: PartitionMonitor, bookmark: Bookmark, compacted: bool) -> bool:
    log, deadline_s = monitor.partition, time.monotonic() + _NEWS_S
    if (await reader.ends(past_open=True))[log] < bookmark.offset:
        while (await reader.ends(past_open=True))[log] < bookmark.offset:
            if time.monotonic() > deadline_s:
                return False
            await asyncio.sleep(_ASK_AGAIN_S)
        # It has grown since. Only the timestamp can tell a log that has caught up from a new one.
        if bookmark.written_ms is None:
            return False
    if bookmark.written_ms is None:
        return True
    await reader.seek(log, bookmark.offset - 1)
    while (await reader.positions())[log] < bookmark.offset:
        monitor.heartbeat.beat("finding its place in the log")
        records = (await reader.read(_ASK_AGAIN_S)).get(log, ())
        if records and records[0].offset == bookmark.offset - 1:
            return after(records[0]) == bookmark
    return compacted  # the record is not there
