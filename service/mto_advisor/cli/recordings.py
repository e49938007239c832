"""The arguments of the commands that read files of events or of feeds' records."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.output import progress, warn
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.errors import InputError
from mto_advisor.feeds.files import Source, merged_records
from mto_advisor.feeds.records import FileRecord
from mto_advisor.feeds.time_order import Warn
from mto_advisor.railway.railway import Railway

FilesArgument = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="FILE...",
        help="JSON Lines of events; with --feed, also its records, as CSV or workbooks too.",
    ),
]
FeedOption = Annotated[
    list[str] | None,
    typer.Option(
        "--feed",
        metavar="ID[=FILE]",
        help="Read the files through this feed of the configuration; files of events are read as ever. "
        "With =FILE, read that file through it: repeat this for several feeds.",
    ),
]
SortFlag = Annotated[bool, typer.Option("--sort", help="Sort each file by time first, in memory.")]


def configured_feed(railway: Railway, feed_id: str) -> FeedConfig:
    for feed in railway.config.feed:
        if feed.id == feed_id:
            return feed
    known = ", ".join(feed.id for feed in railway.config.feed) or "none"
    raise InputError(f"--feed: the configuration has no feed {quoted(feed_id)}; it has {known}")


def sources(
    files: Sequence[Path] | None, feeds: Sequence[str] | None, railway: Railway | None
) -> list[Source]:
    named, general = [], []
    for given in feeds or ():
        if railway is None:
            raise InputError("--feed: needs --config, where the feed is described")
        feed_id, _, path = given.partition("=")
        if path and all(feed.id != given for feed in railway.config.feed):
            named.append(Source(Path(path).expanduser(), configured_feed(railway, feed_id)))
        else:
            general.append(configured_feed(railway, given))
    if sum(not feed.where and not feed.each for feed in general) > 1:
        raise InputError("--feed: with several feeds, give each its file: --feed ID=FILE")
    if not files and (general or not named):
        raise InputError("name at least one file to read")
    shared: Sequence[FeedConfig | None] = general or [None]
    return [Source(path, feed, feed is not None) for path in files or () for feed in shared] + named


def read_records(
    found: Sequence[Source], railway: Railway | None, doing: str, *, sort: bool, warn: Warn = warn
) -> Iterator[FileRecord]:
    """Yield the records in order of time, behind a progress bar."""
    # A table's rows grow as they become JSON, so its size says little.
    sizes = [0 if each.feed or not each.path.is_file() else each.path.stat().st_size for each in found]
    with progress(doing, sum(sizes) if all(sizes) else None) as advance:
        for record in merged_records(found, railway, warn, sort=sort):
            yield record
            advance(len(record.raw) + 1)
