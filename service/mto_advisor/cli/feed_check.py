"""`mto check --feed`."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from mto_advisor.cli.output import print_json, print_table, printable, warn
from mto_advisor.cli.recordings import read_records, sources
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.errors import InputError
from mto_advisor.feeds.check import FeedCheck
from mto_advisor.feeds.files import Source
from mto_advisor.railway.railway import Railway


def check_feed(railway: Railway, feed_id: str, files: Sequence[Path] | None, as_json: bool) -> None:
    found = sources(files, [feed_id], railway)
    feed = found[-1].feed
    assert feed is not None
    check, now = FeedCheck(railway, feed), datetime.now(UTC)
    for record in read_records([Source(each.path, feed) for each in found], railway, "Reading", sort=False):
        check.take(record, now)
    warnings = list(check.warnings())
    if as_json:
        print_json(
            {
                "records": check.records,
                "unusable": check.unusable,
                "events": [each.model_dump(mode="json", exclude_none=True) for _, each in check.first_events],
                "dead_letters": [each.model_dump(mode="json") for each in check.first_dead_letters],
                "warnings": warnings,
            }
        )
    else:
        _print(check, feed)
    for warning in warnings:
        warn(warning)
    if check.unusable == check.records:
        raise InputError(f"feed {feed.id} can use no record of {', '.join(str(each.path) for each in found)}")


def _print(check: FeedCheck, feed: FeedConfig) -> None:
    events = [event.model_dump(mode="json", exclude_none=True) for _, event in check.first_events]
    if events:
        names = dict.fromkeys(name for event in events for name in event if name not in ("type", "mto_feed"))
        rows = ([name, _source(feed, name), *(_cell(each.get(name)) for each in events)] for name in names)
        lines = [f"Line {origin.rpartition(':')[2]}" for origin, _ in check.first_events]
        print_table(
            f"Feed {feed.id}: the first records, each a {feed.type}", ["Ours", "Theirs", *lines], rows, 2
        )
    for letter in check.first_dead_letters:
        print(printable(f"{letter.origin}: {letter.cause}"))
    usable = check.records - check.unusable
    print(f"Records: {usable} usable, {check.unusable} would be dead letters.", flush=True)


def _source(feed: FeedConfig, name: str) -> str:
    mapping = feed.mappings.get(name)
    return "" if mapping is None else " ".join([*mapping.source, *filter(None, [mapping.unit])])


def _cell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(value)
    return "" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
