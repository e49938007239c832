"""A corridor's record of changes. Every instance holds all of it, so it is kept compressed."""

import heapq
import math
import zlib
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import chain
from typing import Final, NamedTuple

from mto_advisor.contract.changes import ChangeEntry

_ENTRIES_A_PAGE: Final = 200


class _Page(NamedTuple):
    """Entries that came one after another. Their times are nearly, but not quite, in order."""

    earliest_s: float
    latest_s: float
    packed: bytes

    def entries(self) -> Iterable[ChangeEntry]:
        return map(ChangeEntry.model_validate_json, zlib.decompress(self.packed).split(b"\n"))


def _page(entries: list[ChangeEntry]) -> _Page:
    times_s = [entry.time.timestamp() for entry in entries]
    lines = b"\n".join(entry.model_dump_json().encode() for entry in entries)
    return _Page(min(times_s), max(times_s), zlib.compress(lines))


class ChangeRecord:
    def __init__(self, keep: timedelta) -> None:
        self._keep_s = keep.total_seconds()
        self._pages: list[_Page] = []
        self._newest: list[ChangeEntry] = []
        self.version = 0

    def add(self, entry: ChangeEntry, clock_s: float | None) -> None:
        self.version += 1
        self._newest.append(entry)
        if len(self._newest) == _ENTRIES_A_PAGE:
            kept_from_s = self._kept_from_s(clock_s)
            self._pages = [page for page in self._pages if page.latest_s >= kept_from_s]
            self._pages.append(_page(self._newest))
            self._newest = []

    def between(self, since_s: float, until_s: float, clock_s: float | None) -> Iterator[ChangeEntry]:
        """Give the entries from `since_s` up to `until_s`, oldest first. Later additions are left out."""
        since_s = max(since_s, self._kept_from_s(clock_s))
        pages = [*self._pages, _page(self._newest)] if self._newest else self._pages
        wanted = [page for page in pages if page.latest_s >= since_s and page.earliest_s < until_s]
        return (entry for entry in _in_order(wanted) if since_s <= entry.time.timestamp() < until_s)

    def newest_pages(self, clock_s: float | None) -> Iterator[list[ChangeEntry]]:
        """Yield the entries a page at a time, from the last that came to the first."""
        kept_from_s = self._kept_from_s(clock_s)
        for entries in chain([list(self._newest)], (list(page.entries()) for page in self._pages[::-1])):
            yield [entry for entry in reversed(entries) if entry.time.timestamp() >= kept_from_s]

    def _kept_from_s(self, clock_s: float | None) -> float:
        """By the corridor's clock: the real time would empty the record of a past-dated feed."""
        return -math.inf if clock_s is None else clock_s - self._keep_s


def _in_order(pages: list[_Page]) -> Iterator[ChangeEntry]:
    """Unpack a page only when its turn has come. Entries with one time keep the order that they came in."""
    waiting: list[tuple[float, int, int, ChangeEntry]] = []
    for number, page in sorted(enumerate(pages), key=lambda numbered: numbered[1].earliest_s):
        while waiting and waiting[0][:2] < (page.earliest_s, number):
            yield heapq.heappop(waiting)[-1]
        for line, entry in enumerate(page.entries()):
            heapq.heappush(waiting, (entry.time.timestamp(), number, line, entry))
    while waiting:
        yield heapq.heappop(waiting)[-1]
