"""`mto check --feed`."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from mto_advisor.cli.output import print_json, print_table, printable, warn
from mto_advisor.cli.recordings import read_records, sources
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.errors import InputError
from mto_advisor.feeds.check import FeedCheck
from mto_advisor.feeds.check.sample import Sample
from mto_advisor.railway.railway import Railway


def check_feed(
    railway: Railway, feeds: str | Sequence[str], files: Sequence[Path] | None, as_json: bool
) -> None:
    found = sources(files, [feeds] if isinstance(feeds, str) else feeds, railway)
    if len({each.path for each in found}) == 1:  # a lone file is meant for the feed, whatever it holds
        found = [each._replace(unless_events=False) for each in found]
    check = FeedCheck(railway, [each.feed for each in found if each.feed], datetime.now(UTC))
    warnings: list[str] = []
    for record in read_records(found, railway, "Reading", sort=False, warn=warnings.append):
        check.take(record)
    warnings += check.warnings()
    samples = list(check.samples.values())
    if as_json:
        print_json(
            {
                "records": sum(each.usable + each.unusable for each in samples),
                "unusable": sum(each.unusable for each in samples),
                "passed_over": sum(each.passed_over.total() for each in samples),
                "events": [event for each in samples for event in _first_events(each)],
                "dead_letters": [
                    letter.model_dump(mode="json") for each in samples for letter in each.first_dead_letters
                ],
                "warnings": warnings,
            }
        )
    for sample in () if as_json else samples:
        _print(sample)
    for warning in warnings:
        warn(warning)
    for sample in samples:
        if not sample.usable:
            paths = ", ".join(str(each.path) for each in found if each.feed is sample.feed)
            raise InputError(f"feed {sample.feed.id} can use no record of {paths}")


def _first_events(sample: Sample) -> list[dict[str, object]]:
    return [each.event.model_dump(mode="json", exclude_none=True) for each in sample.first_usable]


def _print(sample: Sample) -> None:
    feed, events = sample.feed, _first_events(sample)
    if events:
        names = dict.fromkeys(name for event in events for name in event if name not in ("type", "mto_feed"))
        rows = ([name, _source(feed, name), *(_cell(each.get(name)) for each in events)] for name in names)
        lines = [f"Line {each.origin.rpartition(':')[2]}" for each in sample.first_usable]
        print_table(
            f"Feed {feed.id}: the first records, each a {feed.type}", ["Ours", "Theirs", *lines], rows, 2
        )
    for letter in sample.first_dead_letters:
        print(printable(f"{letter.origin}: {letter.cause}"))
    if sample.passed_over["filtered"] and sample.usable:
        print(printable(f"Left out by `where`: {sample.left_out}"))
    passed = ", ".join(f"{count} {reason}" for reason, count in sample.passed_over.items() if count)
    passed = passed and f" Passed over: {passed}."
    print(f"Records: {sample.usable} usable, {sample.unusable} would be dead letters.{passed}", flush=True)


def _source(feed: FeedConfig, name: str) -> str:
    mapping = feed.mappings.get(name)
    return "" if mapping is None else " ".join([*mapping.source, *filter(None, [mapping.unit])])


def _cell(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value))
    return "" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
