"""`mto init`."""

import os
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.output import printable, write_file
from mto_advisor.errors import InputError

_TEMPLATE = ("railway.toml", "track.csv", "loops.csv", "trains/loaded.toml", "trains/empty.toml")


def command(folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if need be.")]) -> None:
    """Write a commented, working configuration with its track and trains. No file is ever overwritten."""
    if taken := [folder / name for name in _TEMPLATE if os.path.lexists(folder / name)]:
        raise InputError(*(f"{path}: already exists, so nothing was written" for path in taken))
    try:
        (folder / "trains").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    for name in _TEMPLATE:
        write_file(
            folder / name, files("mto_advisor.importers").joinpath(f"template/{name}").read_text("utf-8")
        )
        print(printable(f"Wrote {folder / name}"))
    print(printable(f"Edit them, then run: mto check --config {shlex.quote(str(folder / _TEMPLATE[0]))}"))
