"""The values that a feed's fields take from an entry, made plain."""

from datetime import date
from decimal import Decimal
from uuid import UUID

from mto_advisor.contract.feeds import Constant, FeedConfig, FieldMapping
from mto_advisor.contract.loose_values import clean_id, clean_number
from mto_advisor.feeds.entries import Entry, value_key
from mto_advisor.files.cells import DecimalMark, figure, is_blank


def their_values(entry: Entry, feed: FeedConfig) -> dict[str, object]:
    """By our names, what the entry holds for each field."""
    return {name: gathered(entry, mapping) for name, mapping in feed.mappings.items()}


def gathered(entry: Entry, mapping: FieldMapping) -> object:
    """Several values come as a tuple."""
    if len(mapping.source) == 1:
        return _plain(entry.get(mapping.source[0]))
    parts = tuple(_plain(entry.get(name)) for name in mapping.source)
    if mapping.last_day and parts and not any(part is not None for part in parts[1:]):
        return parts[0]
    return None if not parts or None in parts else parts


def joined(value: object) -> object:
    if not isinstance(value, tuple):
        return value
    # A workbook gives a day as its midnight.
    return " ".join(str(clean_id(part)).removesuffix("T00:00:00") for part in value)


def _plain(value: object) -> object:
    """Bring a value, which may have come from Avro, to what JSON could hold."""
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value) if isinstance(value, UUID) else value


def says_nothing(value: object) -> bool:
    return isinstance(value, str | float) and (is_blank(value) or str(value).lower() == "nan")


def looked_up(mapping: FieldMapping, value: object) -> Constant | None:
    text = str(clean_id(value))
    if text in mapping.values:
        return mapping.values[text]
    key = value_key(value)
    for theirs, ours in mapping.values.items():
        if value_key(theirs) == key:
            return ours
    prefix = max(filter(text.startswith, mapping.prefixes), key=len, default=None)
    return None if prefix is None else mapping.prefixes[prefix]


def number_of(value: object, mark: DecimalMark | None) -> float:
    number = value if mark == "," else clean_number(value)
    if isinstance(number, int | float) and not isinstance(number, bool):
        return float(number)
    try:
        written = figure(str(value))
    except ValueError:
        raise ValueError("should be a number") from None
    if written.unit:
        raise ValueError("should be a number, without a unit")
    if not written.is_ambiguous:
        return next(iter(written.readings.values()))
    if mark is None:
        raise ValueError("may have a decimal or a thousands mark, so the feed needs a `decimal_mark`")
    return written.readings[mark]
