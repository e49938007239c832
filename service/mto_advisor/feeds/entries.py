"""What a feed finds in a record: it opens the envelope, the list and the database's change, and chooses."""

import unicodedata
from collections.abc import Iterator
from typing import Any, Final, NamedTuple

from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.loose_values import clean_id, clean_number
from mto_advisor.errors import EventError
from mto_advisor.feeds.debezium import Change, read_change

MAX_LIST_ITEMS: Final = 10_000
_ABSENT: Final = object()


class Entry(NamedTuple):
    """The fields of one event to be."""

    layers: tuple[object, ...]  # its own fields, and then those around it, which fill in what it lacks
    change: Change | None = None
    is_chosen: bool = True  # by the feed's `where`

    def get(self, name: str) -> object:
        for layer in self.layers:
            if (value := value_at(layer, name, _ABSENT)) is not _ABSENT:
                return value
        return None


def value_at(record: object, name: str, absent: object = None) -> object:
    """Follow a dotted name into tables and lists. A key that has a dot of its own comes first."""
    if isinstance(record, dict) and name in record:
        return record[name]
    step, dot, rest = name.partition(".")
    if isinstance(record, list) and step.isdecimal() and int(step) < len(record):
        return value_at(record[int(step)], rest, absent) if dot else record[int(step)]
    return value_at(record.get(step), rest, absent) if dot and isinstance(record, dict) else absent


def value_key(value: object) -> str:
    """What 2, 2.0 and "2" share, and what true and "TRUE" do."""
    number = clean_number(value)
    return unicodedata.normalize("NFKC", str(clean_id(value if number is None else number))).casefold()


def items_of(record: object, feed: FeedConfig) -> list[Any] | None:
    """Return the list that `each` names, or None if the record has none and stands for itself."""
    if feed.each is None:
        return None
    inner = _opened(record, feed)
    items = inner if isinstance(inner, list) else value_at(inner, feed.each, _ABSENT)
    if items is _ABSENT:
        return None
    if items is None or isinstance(items, dict):
        # Go writes an empty list as null, and converters from XML write a list of one as its item.
        return [items] if items else []
    if not isinstance(items, list):
        raise EventError(f"{feed.each}: should be a list (got {quoted(items)})")
    if len(items) > MAX_LIST_ITEMS:
        raise EventError(f"the list is longer than the limit of {MAX_LIST_ITEMS} items")
    return items


def entry_of(item: object, record: object, feed: FeedConfig) -> Entry:
    """`item` is the record itself, or one of its list."""
    own = _opened(item, feed)
    if not isinstance(own, dict):
        hint = '; a list needs the feed\'s `each = "."`' if isinstance(own, list) and not feed.each else ""
        raise EventError(f"not a JSON object{hint}")
    around = () if item is record else (_opened(record, feed),)
    envelopes = () if feed.envelope is None else (item, record)
    if feed.cdc is None:
        is_chosen = not feed.where or _is_chosen(Entry((own, *around, *envelopes)), feed)
        return Entry((own, *around), None, is_chosen)
    # Connect's schema stands beside the `payload`, which the feed may have named as its envelope.
    change = read_change(own, value_at(item, "schema"), feed.format)
    return _chosen_change(change, (change.fields, *around), feed)


def _chosen_change(change: Change, around: tuple[object, ...], feed: FeedConfig) -> Entry:
    entry = Entry((change.row, *around), change)
    if _is_chosen(entry, feed):
        return entry
    # A row that leaves the choice, as when its status turns to closed, is as good as deleted.
    if change.kind == "update" and change.before and feed.can_lift:
        left = Entry((change.before, {"after": change.before}, *around), change)
        if _is_chosen(left, feed):
            return left._replace(change=change._replace(kind="delete"))
    return entry._replace(is_chosen=False)


def _is_chosen(entry: Entry, feed: FeedConfig) -> bool:
    # Of a deleted row a database may send only the key, with null, 0 or "" in each other column.
    may_lack = entry.change is not None and entry.change.kind in ("delete", "truncate")
    for name, wanted in feed.where.items():
        value = entry.get(name)
        if may_lack and not value:
            continue
        if value_key("" if value is None else value) not in map(value_key, wanted):
            return False
    return True


def _opened(record: object, feed: FeedConfig) -> object:
    """An envelope may be around the list, or around each of its items."""
    return record if feed.envelope is None else value_at(record, feed.envelope, record)


def cut_down(record: object, items: list[Any], kept: list[Any]) -> object:
    """Return the record with only those of its list's items."""
    if record is items or (len(items) == 1 and record is items[0]):
        return kept
    if isinstance(record, dict):
        return {name: cut_down(value, items, kept) for name, value in record.items()}
    return record


def leaves(record: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Yield each value that is no table, under its dotted name."""
    if isinstance(record, dict):
        for name, value in record.items():
            if isinstance(value, dict):
                yield from leaves(value, f"{prefix}{name}.")
            else:
                yield prefix + name, value
