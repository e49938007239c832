"""Traps in a feed of restrictions: those that never end, rows that replace each other, and blank tracks."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from math import ceil
from statistics import median

from mto_advisor.contract.events import Restriction
from mto_advisor.contract.faults import quoted
from mto_advisor.feeds.check.sample import SHOWN, Sample, commonest
from mto_advisor.files.cells import folded
from mto_advisor.units import MINUTE

_ENDED = re.compile(
    "void|cancel|expir|lifted|closed|delet|remov|inactiv|annul|withdraw|encerrad|baixad|inativ|revogad"
)
_LISTS_MISSED = 3  # a list or two may be lost, and a restart of the service takes one
_ONE_LIST = timedelta(seconds=30)
_ONE_ORDER = timedelta(minutes=10)

Orders = dict[str, list[Restriction]]


def traps(sample: Sample) -> Iterator[str]:
    rows = sample.events(Restriction)
    orders: Orders = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.time):
        orders[row.restriction_id].append(row)
    if rows:
        yield from _never_lifted(sample, rows)
        yield from _lists(sample, orders)
        yield from _rows_of_one_order(sample, orders)
        yield from _tracks(sample, [row for row in rows if not row.lifted])


def _named(ids: Sequence[str]) -> str:
    return ", ".join(map(quoted, ids[:SHOWN])) + (f" and {len(ids) - SHOWN} more" if len(ids) > SHOWN else "")


def _never_lifted(sample: Sample, rows: Sequence[Restriction]) -> Iterator[str]:
    for name, values in sample.unmapped.items():
        if ended := [value for value in values if len(value) < 20 and _ENDED.match(folded(value))]:
            table = ", ".join(f'"{value}" = true' for value in ended[:SHOWN])
            yield (
                f"{quoted(name)} is {quoted(ended[0])} in some records, which the feed takes to be in force. "
                f'If that ends them, write lifted = {{ from = "{name}", values = {{ {table} }} }}'
            )
    if empty := [row.restriction_id for row in rows if row.starts_at and row.starts_at == row.ends_at]:
        yield f"ends_at: is the same as starts_at, so these never hold: {_named(empty)}"


def _lists(sample: Sample, orders: Orders) -> Iterator[str]:
    """A source that sends its whole list again and again says that one has ended by leaving it off."""
    feed = sample.feed
    repeats = [pair for rows in orders.values() for pair in _repeats(rows)]
    gaps_s = [(again.time - row.time).total_seconds() for row, again in repeats if again.time > row.time]
    lifts = feed.cdc or any(row.lifted for rows in orders.values() for row in rows)
    every_min = median(gaps_s) / MINUTE if gaps_s else None
    if feed.lapses_after_min is None and not lifts:
        last = max(rows[-1].time for rows in orders.values())
        lasting = {name: rows[-1] for name, rows in orders.items() if rows[-1].ends_at is None}
        left = [name for name, row in lasting.items() if last - row.time > _ONE_LIST]
        if repeats:
            dropped = (
                f", and {_named(left)} stopped coming without being lifted" if left and every_min else ""
            )
            minutes = f"= {ceil(_LISTS_MISSED * every_min)}" if every_min else "of three lists' time"
            yield (
                f"restrictions are sent again unchanged{dropped}. Does the source end one by leaving it off "
                f"its list? Then it would hold for ever: give the feed lapses_after_min {minutes}"
            )
        elif lasting and "lifted" not in feed.mappings and "ends_at" not in feed.mappings:
            yield (
                "nothing in this feed ends a restriction. How does the source say so? "
                "Map `lifted` or `ends_at`; if it just leaves them off its next list, set `lapses_after_min`"
            )
    elif feed.lapses_after_min is not None and gaps_s and max(gaps_s) / MINUTE >= feed.lapses_after_min:
        yield (
            f"lapses_after_min: repeats come up to {max(gaps_s) / MINUTE:.0f} min apart, so restrictions "
            f"would lapse between two lists; {ceil(_LISTS_MISSED * median(gaps_s) / MINUTE)} or more would do"
        )
    elif feed.lapses_after_min is not None and repeats and not gaps_s:
        yield (
            "time: a repeat keeps its time of issue. On a topic, Kafka's timestamp renews it, but in a file "
            "nothing does: map `time` from the time of the list, if it has one"
        )


def _repeats(rows: Sequence[Restriction]) -> Iterator[tuple[Restriction, Restriction]]:
    latest: dict[Restriction, Restriction] = {}
    for row in rows:
        content = row.model_copy(update={"time": None})
        if content in latest:
            yield latest[content], row
        latest[content] = row


def _rows_of_one_order(sample: Sample, orders: Orders) -> Iterator[str]:
    replaced, raised = {}, {}
    for name, rows in orders.items():
        at_each_time = Counter(row.time for row in rows)
        for row, later in pairwise(row for row in rows if not row.lifted):
            here, there = ({each.from_km or 0.0, each.to_km or 0.0} for each in (row, later))
            is_elsewhere = max(here) <= min(there) or max(there) <= min(here) if here != there else False
            is_alone = at_each_time[later.time] == 1
            if is_elsewhere and is_alone and timedelta() < later.time - row.time <= _ONE_ORDER:
                replaced[name] = row
            scope = {"speed_kmh": None}
            if row.model_copy(update=scope) == later.model_copy(update=scope) and row != later:
                raised[name] = row
    if replaced:
        yield (
            f"restriction_id: rows of {_named(list(replaced))} give different stretches, minutes apart, and "
            "the newer replaces the older. Should both hold? Then join the row's own key to the id: "
            f'restriction_id = [{sample.source("restriction_id").strip("[]")}, "ITS KEY"]'
        )
    if raised:
        yield (
            f"time: rows of {_named(list(raised))} give one stretch two speeds at one time, and the lower "
            "holds. Is one an amendment? Then map `time` from when the row was last changed"
        )


def _tracks(sample: Sample, rows: Sequence[Restriction]) -> Iterator[str]:
    named = Counter(row.track for row in rows if row.track)
    mains = [sample.railway.corridors[name].config.main_tracks for name in {row.corridor for row in rows}]
    blank = [row for row in rows if row.track is None]
    closed = [row.restriction_id for row in blank if row.speed_kmh == 0]
    if blank and (named or ("track" in sample.feed.fields and any(mains))):
        effect = f"{_named(closed)} would block the line" if closed else "they slow every train"
        yield (
            f"track: is empty in {len(blank)} of {len(rows)} records, which so hold on every track: "
            f"{effect}. If an empty cell means a station's own track, give it a name that is not in "
            f'`main_tracks`: track = {{ from = {sample.source("track")}, default = "station" }}'
        )
    if len(named) > 1 and not all(mains):
        yield (
            f"track: is {commonest(named)}, and each holds for every train. "
            "Give the corridor `main_tracks`, so that those on other tracks are left out"
        )
