"""`mto convert`: any track as our CSV."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import SpeedOption
from mto_advisor.cli.output import write_file
from mto_advisor.cli.reading import named_columns, told_track
from mto_advisor.cli.table_options import ColumnOption, KmEquationOption
from mto_advisor.errors import InputError
from mto_advisor.files.writing import refuse_overwriting
from mto_advisor.importers import MAP_SUFFIXES, TABLE_SUFFIXES
from mto_advisor.importers.track_export import track_csv
from mto_advisor.importers.track_tables.columns import COLUMNS as TRACK_COLUMNS
from mto_advisor.importers.track_tables.sources import is_part_of_a_line


def command(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="TRACK... [OUT.csv]",
            help="A table, a map, TTOBench JSON or railtoolkit YAML; or the tables and map of one line.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.csv", help="Where to write; else standard output."),
    ] = None,
    speed_kmh: SpeedOption = None,
    column: ColumnOption = None,
    km_equation: KmEquationOption = None,
) -> None:
    """Write a track as CSV: km, elevation_m, gradient_permil, speed_kmh and radius_m."""
    if output is None and len(files) > 1 and _is_output(files[-1]):
        *files, output = files
    refuse_overwriting([output], files)
    if output is not None and output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the output is CSV, so its name should end in .csv")
    text = track_csv(told_track(files, speed_kmh, named_columns(column, TRACK_COLUMNS), km_equation))
    if output is None:
        sys.stdout.write(text)
    else:
        write_file(output, text)


def _is_output(last: Path) -> bool:
    """The last file is the output unless it is another part of the line, which must never be written over."""
    if not last.is_file() or not last.stat().st_size:
        return True
    if last.suffix.lower() != ".csv":
        return last.suffix.lower() not in (*TABLE_SUFFIXES, *MAP_SUFFIXES)
    return not is_part_of_a_line(last)
