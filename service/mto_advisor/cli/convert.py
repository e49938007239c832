"""`mto convert`: any track as our CSV."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import SpeedOption
from mto_advisor.cli.output import warn, write_file
from mto_advisor.errors import InputError
from mto_advisor.railway.export import track_csv
from mto_advisor.railway.files.writing import refuse_overwriting
from mto_advisor.railway.readers import read_track


def command(
    track: Annotated[Path, typer.Argument(help="CSV, XLSX, KML, KMZ, TTOBench JSON or railtoolkit YAML.")],
    output: Annotated[
        Path | None, typer.Argument(metavar="[OUT.csv]", help="Where to write; else standard output.")
    ] = None,
    speed_kmh: SpeedOption = None,
) -> None:
    """Write a track as CSV: km, elevation_m, gradient_permil, speed_kmh and radius_m."""
    refuse_overwriting([output], [track])
    line = read_track(track, speed_kmh=speed_kmh)
    for note in line.notes:
        warn(f"{track}: {note}")
    if output is None:
        sys.stdout.write(track_csv(line))
    elif output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the output is CSV, so its name should end in .csv")
    else:
        write_file(output, track_csv(line))
