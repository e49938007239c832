"""Where a train has been, from its advice.

This runs for every position on the railway, so it picks out a few fields and parses no more. The patterns
cannot match inside a user's text, because JSON escapes the quotes there.
"""

import re
from array import array
from bisect import bisect_left
from datetime import datetime
from typing import Final

from mto_advisor.units import HOUR, MINUTE

TRAIL_S: Final = 12 * HOUR
_MOST_SET_ASIDE: Final = 1000
_POINT_EVERY_S: Final = 2 * MINUTE
_POSITION_TIME = re.compile(rb'"position_time":"([^"]+)"')
_TIME = re.compile(rb'"time":"([^"]+)","cause":"position"')
_KM = re.compile(rb'"km":([^,}]+)')
_FLAGS = re.compile(rb'"flags":\[([^]]*)]')


def _pick(field: re.Pattern[bytes], advice: bytes) -> str:
    found = field.search(advice)
    if found is None:
        raise ValueError("not a train's advice")
    return found[1].decode()


def _position(advice: bytes) -> tuple[float, float]:
    return datetime.fromisoformat(_pick(_POSITION_TIME, advice)).timestamp(), float(_pick(_KM, advice))


class TrainHistory:
    """A train's past, thinned and cut so that it has a fixed size, and how it was last seen."""

    def __init__(self) -> None:
        self.times_s = array("d")
        self.kms = array("d")
        self.seen_s = 0.0
        self.set_aside_s: list[float] = []  # in order
        self._flags = ""

    def flagged(self, flag: str) -> bool:
        return f'"{flag}"' in self._flags

    def set_aside_since(self, since_s: float) -> list[float]:
        return self.set_aside_s[bisect_left(self.set_aside_s, since_s) :]

    def add(self, advice: bytes) -> None:
        """Raise ValueError for bytes that are no advice."""
        seen_s, km = _position(advice)
        self.seen_s, self._flags = seen_s, _pick(_FLAGS, advice)
        self._note_set_aside(self._flags, advice)
        if not self.times_s or not 0 <= seen_s - self.times_s[-1] < _POINT_EVERY_S:
            self._add_point(seen_s, km)
            too_old = bisect_left(self.times_s, self.times_s[-1] - TRAIL_S)
            del self.times_s[:too_old], self.kms[:too_old]

    def add_past(self, advice: bytes) -> None:
        seen_s, km = _position(advice)
        self.seen_s = self.seen_s or seen_s  # a train that has since been withdrawn
        self._note_set_aside(_pick(_FLAGS, advice), advice)
        if self.seen_s - TRAIL_S <= seen_s <= self.seen_s:
            self._add_point(seen_s, km)

    def _note_set_aside(self, flags: str, advice: bytes) -> None:
        if '"suspect_position"' in flags and (advised := _TIME.search(advice)):
            time_s = datetime.fromisoformat(advised[1].decode()).timestamp()
            place = bisect_left(self.set_aside_s, time_s)
            if self.set_aside_s[place : place + 1] != [time_s]:
                self.set_aside_s.insert(place, time_s)
                del self.set_aside_s[:-_MOST_SET_ASIDE]

    def _add_point(self, seen_s: float, km: float) -> None:
        place = bisect_left(self.times_s, seen_s)
        neighbours_s = self.times_s[max(place - 1, 0) : place + 1]
        if all(abs(seen_s - other_s) >= _POINT_EVERY_S for other_s in neighbours_s):
            self.times_s.insert(place, seen_s)
            self.kms.insert(place, km)
