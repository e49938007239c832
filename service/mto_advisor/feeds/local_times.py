"""Gives a feed's local times their offset, also around a change of summer time."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from mto_advisor.contract.fields import EARLIEST, LATEST
from mto_advisor.contract.limits import MAX_TIME_AHEAD

# Trains report in turn, so a record may be this much older than the one before it.
_OUT_OF_ORDER = timedelta(minutes=15)
_SENT_LIVE = timedelta(hours=1)
# A source whose clock is set by hand may keep its old offset until Monday.
_LATEST_CHANGE = timedelta(days=2)
# Records that come at least this often would show the hour that a change of the clock adds or takes.
_STEADY = timedelta(minutes=30)


class LocalClock:
    """Follows the clock of one topic partition or file.

    When summer time ends, an hour of local times happens twice, and only the context tells which is meant.
    It also tells whether a `steady` source, whose records come as things happen, has changed its clock yet.
    """

    def __init__(self, zone: ZoneInfo | None, *, steady: bool) -> None:
        self._zone = zone
        self._steady = steady
        self._previous: datetime | None = None
        self._has_changed = False  # since the zone's latest change
        self.lags = False  # the latest `time` was read by the offset from before that change

    def with_offset(self, name: str, time: datetime, sent: datetime | None) -> datetime:
        self.lags &= name != "time"
        if time.tzinfo is None:
            if self._zone is None:
                raise ValueError("has no offset, so the feed needs a `timezone`")
            first, second = (time.replace(tzinfo=self._zone, fold=fold) for fold in (0, 1))
            time = first
            if first.timestamp() < second.timestamp() and self._is_second(name, first.astimezone(UTC), sent):
                time = second
            if name == "time" and self._steady and EARLIEST < time < LATEST:
                time = self._by_its_own_clock(time, sent)
        if name == "time" and EARLIEST < time < LATEST:
            self._previous = time.replace(tzinfo=timezone(time.utcoffset() or timedelta()))
        return time

    def _is_second(self, name: str, first: datetime, sent: datetime | None) -> bool:
        if name != "time":
            return name in ("ends_at", "until")  # what is in force starts early and ends late
        if sent is not None and first - MAX_TIME_AHEAD <= sent < first + 2 * _SENT_LIVE:
            return sent >= first + _SENT_LIVE - MAX_TIME_AHEAD
        return self._previous is not None and first + _OUT_OF_ORDER < self._previous

    def _by_its_own_clock(self, official: datetime, sent: datetime | None) -> datetime:
        old_offset = (official - _LATEST_CHANGE).utcoffset()
        if old_offset is None or old_offset == official.utcoffset():
            self._has_changed = False
            return official
        unchanged = official.replace(tzinfo=timezone(old_offset))
        self._has_changed = self._has_changed or not self._lags(official.astimezone(UTC), unchanged, sent)
        self.lags = not self._has_changed
        return unchanged if self.lags else official

    def _lags(self, official: datetime, unchanged: datetime, sent: datetime | None) -> bool:
        for time in (official, unchanged):
            if sent is not None and -MAX_TIME_AHEAD <= sent - time <= _OUT_OF_ORDER:
                return time is unchanged
        if self._previous is None or self._previous.utcoffset() != unchanged.utcoffset():
            return False
        if unchanged < self._previous - _OUT_OF_ORDER:
            return False
        if official < unchanged:  # in spring, the zone's offset would take the source back in time
            return official < self._previous - MAX_TIME_AHEAD
        return unchanged <= self._previous + _STEADY
