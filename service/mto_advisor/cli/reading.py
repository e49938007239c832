"""Reads a user's tables as the flags say, and gives the account of them that every command gives."""

import sys
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import typer

from mto_advisor.cli.output import printable, warn
from mto_advisor.contract.durations import duration_h
from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.files.columns import NamedColumns
from mto_advisor.files.table_files import Account
from mto_advisor.importers import read_track
from mto_advisor.importers.track_tables.columns import COLUMNS as TRACK_COLUMNS
from mto_advisor.railway.track import Track


def named_columns(flags: Sequence[str] | None, *known: Collection[str]) -> NamedColumns:
    """Return what `--column` says. `known` holds the columns of each kind of table that the command reads."""
    names = list(dict.fromkeys(name for columns in known for name in columns))
    named: dict[str, str] = {}
    for flag in flags or ():
        name, equals, heading = (part.strip() for part in flag.partition("="))
        if not equals or name not in names:
            raise InputError(
                f"--column: should be NAME=HEADING, with one of {', '.join(names)} (got {quoted(flag)})"
            )
        if named.setdefault(name, heading) != heading:
            raise InputError(f"--column: names {name} twice")
    return named


def hours(text: str) -> float:
    """Parse a flag such as 1.25 or 1:15."""
    try:
        return duration_h(text) or float(text)
    except ValueError:
        raise typer.BadParameter(f"should be hours, such as 1.25 or 1:15 (got {quoted(text)})") from None


def tell_read(lines: Iterable[str]) -> None:
    for line in dict.fromkeys(lines):
        print(f"read: {printable(line)}", file=sys.stderr)


def tell(account: Account) -> None:
    tell_read(account.read)
    for warning in account:
        warn(warning)


def told_track(
    paths: Path | Sequence[Path],
    speed_kmh: float | None,
    named: NamedColumns | None = None,
    km_equations: Sequence[str] | None = None,
    *,
    warns: bool = True,
) -> Track:
    """Read a track, and say what was read. `warns` is false where the result lists the track's notes."""
    paths = [paths] if isinstance(paths, Path) else paths
    columns = {name: heading for name, heading in (named or {}).items() if name in TRACK_COLUMNS}
    track = read_track(paths, speed_kmh=speed_kmh, columns=columns, km_equations=km_equations or ())
    # Among several files, each note names its own.
    notes = (f"{paths[0]}: {note}" if len(paths) == 1 else note for note in track.notes)
    tell(Account(notes if warns else (), track.read))
    return track
