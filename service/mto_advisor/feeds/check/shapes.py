"""Traps in what the records hold: lists, a database's changes, other lines, and values that are not read."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from mto_advisor.contract.faults import quoted
from mto_advisor.contract.parsing import decode_record
from mto_advisor.errors import EventError
from mto_advisor.feeds.check.sample import Sample, commonest, text
from mto_advisor.feeds.debezium import looks_like_change
from mto_advisor.feeds.entries import leaves, value_at
from mto_advisor.feeds.intake import MAX_LIST_BYTES
from mto_advisor.files.cells import label_key

_LINE_WORDS = {
    "line",
    "linha",
    "branch",
    "ramal",
    "trecho",
    "corridor",
    "corredor",
    "route",
    "subdivision",
    "sub",
}
_LINE_WORDS |= {
    "subdiv",
    "lineid",
    "linename",
    "routeid",
    "railway",
    "railroad",
    "ferrovia",
    "strecke",
    "ligne",
}
_MOST_LINES = 30


def traps(sample: Sample) -> Iterator[str]:
    yield from _wrappings(sample)
    yield from _nothing_chosen(sample)
    yield from _left_unseen(sample)
    yield from _other_lines(sample)
    yield from _unread_values(sample)


def _not_read(sample: Sample) -> Iterator[object]:
    for record in sample.not_read:
        with suppress(EventError):
            yield None if record.is_copy else decode_record(record.raw, MAX_LIST_BYTES)


def _wrappings(sample: Sample) -> Iterator[str]:
    feed, records = sample.feed, list(_not_read(sample))
    records += [each.entry.layers[0] for each in sample.seen[:1] if each.entry.layers]
    if feed.cdc is None and any(map(looks_like_change, records)):
        yield 'these are a database\'s changes, and no delete will lift: give the feed cdc = "debezium"'
    inside = [value_at(each, feed.envelope, each) if feed.envelope else each for each in _not_read(sample)]
    lists = ["." for each in inside if isinstance(each, list)]
    lists += [
        name
        for each in inside
        for name, value in leaves(each)
        if isinstance(value, list) and value and isinstance(value[0], dict) and not name.startswith("schema.")
    ]
    if lists and feed.each not in lists and (feed.each is None or not sample.usable):
        names = " or ".join(f'each = "{name}"' for name in list(dict.fromkeys(lists))[:3])
        yield f"records hold lists: give the feed {names}"


def _nothing_chosen(sample: Sample) -> Iterator[str]:
    if sample.passed_over["filtered"] and not (sample.usable or sample.unusable):
        yield f"where: leaves out every record; {sample.left_out}"


def _left_unseen(sample: Sample) -> Iterator[str]:
    changes = (
        entry.change for each in sample.not_read if (entry := each.reading.entry) and not entry.is_chosen
    )
    if sample.feed.can_lift and any(each and each.kind == "update" and not each.before for each in changes):
        yield (
            "where: updates come without the row's old values, so a row that changes until `where` leaves it "
            "out is never lifted. Can that happen? Then map `lifted`, or set the table's REPLICA IDENTITY "
            "FULL"
        )


def _other_lines(sample: Sample) -> Iterator[str]:
    """Another line's km posts are often ours too, so its trains pass for ours."""
    for name, values in sample.unmapped.items():
        if 1 < len(values) <= _MOST_LINES and _LINE_WORDS.intersection(label_key(name)):
            key = name if name.isidentifier() and name.isascii() else f'"{name}"'
            yield (
                f"{quoted(name)} is {commonest(values)}. Are they all on this corridor? If not, choose "
                f'with where = {{ {key} = ["{values.most_common(1)[0][0]}"] }}'
            )


def _unread_values(sample: Sample) -> Iterator[str]:
    seen = [each for each in sample.seen if each.is_usable]
    whole = [each for each in seen if not (each.entry.change and each.entry.change.kind == "delete")]
    for name, mapping in sample.feed.fields.items():
        filled = [each for each in whole if each.theirs[name] is not None]
        if mapping.source and whole and not filled:
            yield f"{name}: no record has a value in {' and '.join(map(quoted, mapping.source))}"
        unlisted = Counter(text(each.theirs[name]) for each in filled if getattr(each.event, name) is None)
        if unlisted and (mapping.values or mapping.prefixes):
            yield f"{name}: not listed in the feed, so not known: {commonest(unlisted)}"
    for name, count in sample.ignored.items():
        what = "are no terminal of the network" if name in ("destination", "terminal") else "cannot be used"
        if name != "timezone":
            yield f"{name}: values that {what}, and are ignored: {count}"
    types = (getattr(each.event, "train_type", None) or () for each in seen)
    names = (name for each in types for name in ([each] if isinstance(each, str) else each))
    if strange := Counter(name for name in names if name not in sample.railway.train_types):
        yield f"train_type: not in [train_types]: {commonest(strange)}"
