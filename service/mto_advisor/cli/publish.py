"""`mto publish`: files of events into the input topics."""

import asyncio
import math
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.logs import configure_logs
from mto_advisor.cli.output import JsonFlag, print_json, print_table, warn
from mto_advisor.cli.recordings import FeedOption, FilesArgument, SortFlag, read_records, sources
from mto_advisor.cli.settings import KafkaOption, PrefixOption, checked_topics, kafka_bus
from mto_advisor.errors import InputError
from mto_advisor.feeds.files import Source
from mto_advisor.importers.configuration import read_railway
from mto_advisor.stream.broker.protocol import BusError
from mto_advisor.stream.producer import Publisher


def command(
    kafka: KafkaOption,
    files: FilesArgument = None,
    feeds: FeedOption = None,
    config: Annotated[
        Path | None, typer.Option(envvar="MTO_CONFIG", help="With --feed: the railway's configuration.")
    ] = None,
    sort: SortFlag = False,
    speed: Annotated[
        float | None,
        typer.Option(help="Times real speed, skipping gaps of over a day. By default, as fast as possible."),
    ] = None,
    topic_prefix: PrefixOption = "",
    as_json: JsonFlag = False,
) -> None:
    """Send files of events to the input topics, merged by time.

    A feed's records go to its topic, as JSON with their own field names.
    A line that is no event is sent too, and becomes a dead letter. Ticks in a recorded log are left out.
    """
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"--speed: should be a number above 0 (got {speed:g})")
    railway = read_railway(config, need_fuel=False) if feeds and config else None
    found = sources(files, feeds, railway)
    _refuse_unsendable(found)
    bus, topics = kafka_bus(kafka), checked_topics(topic_prefix)
    configure_logs("error")

    async def publish() -> Counter[str]:
        async with bus:
            records = read_records(found, railway, "Publishing", sort=sort)
            return await Publisher(bus, topics).publish_lines(records, speed)

    try:
        counts = asyncio.run(publish())
    except BusError as error:
        raise InputError(str(error)) from None
    if counts["unreadable"]:
        warn(f"lines that are no event, and will become dead letters: {counts['unreadable']}")
    if as_json:
        print_json({"sent": dict(counts)})
    else:
        print_table("Sent", ["Type", "Lines"], [(kind, str(lines)) for kind, lines in counts.items()])


def _refuse_unsendable(found: list[Source]) -> None:
    for _, feed, _ in found:
        if feed is not None and feed.topic is None:
            raise InputError(f"--feed: feed {feed.id} has no topic to send its records to")
        if feed is not None and feed.format != "json":
            raise InputError(
                f"--feed: the topic of feed {feed.id} carries {feed.format}, and this sends JSON"
            )
