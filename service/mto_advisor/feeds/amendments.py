"""What a feed's record means for those before it: a delete lifts, an update replaces, a repeat renews.

The advisor orders the versions of a restriction by their times. A database's row or a repeated list
often keeps its time of issue, so the time of the change has to stand in for it.
"""

from collections import OrderedDict
from datetime import datetime, timedelta
from typing import Final

from mto_advisor.contract.events import Restriction
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.limits import MAX_OPEN_RESTRICTIONS
from mto_advisor.contract.parsing import ParsedEvent
from mto_advisor.errors import EventError
from mto_advisor.feeds.debezium import Change
from mto_advisor.feeds.entries import Entry
from mto_advisor.feeds.values import gathered
from mto_advisor.units import MINUTE

# Of a deleted row, only what names it is read.
_NAMING: Final = ("type", "mto_feed", "corridor", "restriction_id", "override_id", "train_id", "km")
_JUST_AFTER = timedelta(milliseconds=1)


def as_changed(
    ours: dict[str, object], entry: Entry, feed: FeedConfig, sent: datetime | None
) -> dict[str, object]:
    """Return the event's fields, from those that were mapped from a database's row."""
    change = entry.change
    assert change is not None
    if change.kind == "truncate":
        raise EventError(
            "the table was truncated, which names no rows: lift what it held, or delete row by row"
        )
    own, changed = ours.get("time"), change.time or sent
    if own is None and changed is None and "time" not in feed.fields:
        raise EventError("time: missing, and the change has no ts_ms; map a column to it")
    if change.kind == "delete":
        latest = max((each for each in (own, changed) if isinstance(each, datetime)), default=own)
        return {name: ours[name] for name in _NAMING if name in ours} | {"time": latest, "lifted": True}
    if own is None and "time" not in feed.fields:
        return ours | {"time": changed}
    if (
        change.kind == "update"
        and feed.can_lift
        and isinstance(own, datetime)
        and _keeps_time(entry, change, feed)
    ):
        return ours | {"time": max(own, changed or own)}
    return ours


def _keeps_time(entry: Entry, change: Change, feed: FeedConfig) -> bool:
    """Tell whether an update may have left the row's own time as it was."""
    old = Entry((change.before or {}, {"after": change.before}, *entry.layers[1:]))
    return gathered(old, feed.mappings["time"]) in (None, gathered(entry, feed.mappings["time"]))


class Amendments:
    """Remembers a feed's latest restrictions. After a restart it learns them again from the next records."""

    def __init__(self, feed: FeedConfig) -> None:
        self._lapses_after_s = feed.lapses_after_min and feed.lapses_after_min * MINUTE
        self._listed = OrderedDict[int, datetime]()  # when each was first sent, by its hash
        self._deleted = OrderedDict[int, datetime]()

    def placed(self, parsed: ParsedEvent, change: Change | None, sent: datetime | None) -> ParsedEvent:
        event = parsed.event
        if not isinstance(event, Restriction):
            return parsed
        stamps: dict[str, object] = {}
        name = hash((event.corridor, event.restriction_id))
        if change is not None and event.lifted:
            _remember(self._deleted, name, event.time)
        elif change is not None and (deleted := self._deleted.get(name)) and event.time <= deleted:
            # Many programs amend a row by deleting it and inserting it again.
            stamps["time"] = deleted + _JUST_AFTER
        if self._lapses_after_s and not event.lifted:
            stamps["mto_lapses_after_s"] = self._lapses_after_s
            # Only a repeat shows that `time` is not the list's: a recording, too, is sent long after it.
            if sent is not None:
                first_sent = self._listed.get(row := hash(event), sent)
                _remember(self._listed, row, first_sent)
                if max(first_sent, event.time) < sent:
                    stamps["mto_received_at"] = sent
        return parsed._replace(event=event.model_copy(update=stamps)) if stamps else parsed


def _remember(times: OrderedDict[int, datetime], key: int, time: datetime) -> None:
    times[key] = time
    times.move_to_end(key)
    if len(times) > MAX_OPEN_RESTRICTIONS:
        times.popitem(last=False)
