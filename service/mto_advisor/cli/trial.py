"""`mto trial`."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import ENGLISH, LanguageOption, number, show
from mto_advisor.cli.history import KafkaOption, PrefixOption, read_files, read_kafka
from mto_advisor.cli.output import JsonFlag, warn
from mto_advisor.cli.recordings import FeedOption, FilesArgument, SortFlag, sources
from mto_advisor.errors import InputError
from mto_advisor.history.period import Period
from mto_advisor.history.trial.outlook import Outlook
from mto_advisor.importers.configuration import read_railway


def command(
    config: Annotated[Path, typer.Option(envvar="MTO_CONFIG", help="The railway's configuration.")],
    files: FilesArgument = None,
    days: Annotated[int, number("The trial's length.", 1, 3660)] = 90,
    trains_a_day: Annotated[
        float | None, number("Deliveries to the port. Without it, from the terminals' rates.", 0.01, 10_000)
    ] = None,
    feeds: FeedOption = None,
    sort: SortFlag = False,
    kafka: KafkaOption = None,
    topic_prefix: PrefixOption = "",
    say: LanguageOption = ENGLISH,
    as_json: JsonFlag = False,
) -> None:
    """Give the calendar of the configured trial, and say what one of that length can and cannot tell.

    With recorded events, or --kafka, the margins come from how your own days differ.
    """
    railway = read_railway(config)
    if (trial := railway.config.trial) is None:
        raise InputError(
            f"{config}: has no [trial]; add that table, with its first day as in starts = 2027-03-01"
        )
    if kafka is not None and (files or feeds or sort):
        raise InputError("--kafka: takes the place of files, --feed and --sort; give one or the other")
    period, notes = Period(railway), []
    if kafka is not None:
        notes = read_kafka(kafka, topic_prefix, period)
    elif files or feeds:
        notes = read_files(sources(files, feeds, railway), period, sort)
    outlook = Outlook(period, trial, days, trains_a_day)
    if (kafka or files or feeds) and outlook.basis != "recorded":
        notes.append(
            "the recorded days are too few to show how they differ, so the margins do not rest on them"
        )
    for note in notes:
        warn(note)
    show(outlook, as_json, say)
