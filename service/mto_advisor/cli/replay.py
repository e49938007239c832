"""`mto replay`."""

import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.advisor.step import Step
from mto_advisor.cli.output import warn
from mto_advisor.cli.recordings import FeedOption, FilesArgument, SortFlag, read_records, sources
from mto_advisor.contract.advice import DeadLetter, Withdrawal, message_bytes
from mto_advisor.feeds.replay import Replay
from mto_advisor.importers.configuration import read_railway


def command(
    config: Annotated[Path, typer.Option(envvar="MTO_CONFIG", help="The railway's configuration.")],
    files: FilesArgument = None,
    feeds: FeedOption = None,
    sort: SortFlag = False,
) -> None:
    """Run the advisor on files, merged by time, and print each advice and dead letter as a line of JSON."""
    railway = read_railway(config)
    replay = Replay(railway)
    for record in read_records(sources(files, feeds, railway), railway, "Replaying", sort=sort):
        _print(replay.take(record, datetime.now(UTC)))
    for _, step in replay.finish():
        _print(step)
    sys.stdout.flush()
    for warning in replay.warnings():
        warn(warning)
    print("\n".join(replay.summary()), file=sys.stderr)


def _print(result: Step | DeadLetter) -> None:
    for message in [result] if isinstance(result, DeadLetter) else result.advice:
        if not isinstance(message, Withdrawal):
            sys.stdout.buffer.write(message_bytes(message) + b"\n")
