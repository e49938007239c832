"""`mto check`."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.config_checks import SectionCheck, doubts, section_runs
from mto_advisor.cli.feed_check import check_feed
from mto_advisor.cli.network_outline import outline
from mto_advisor.cli.output import JsonFlag, print_json, print_table, printable, progress, warn
from mto_advisor.cli.reading import tell_read
from mto_advisor.contract.levels import LEVELS
from mto_advisor.errors import InputError
from mto_advisor.importers.configuration import read_railway
from mto_advisor.units import MINUTE

_HEADINGS = ("Section", "Train type", "Direction", "min 0.5", "L 0.5", "min 10", "L 10")


def command(
    config: Annotated[Path, typer.Option(envvar="MTO_CONFIG", help="The railway's configuration.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="With --feed: a sample of its records.")
    ] = None,
    feed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID[=FILE]",
            help="Show how this feed understands the files instead. May be repeated.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List every fault of a configuration, warn of what looks implausible, outline it and plan each section.

    Faults give exit 2. Warnings do not change the exit.
    """
    railway = read_railway(config)
    if feed:
        check_feed(railway, feed, files, as_json)
        return
    if files:
        raise InputError(f"{files[0]}: a file is checked through a feed, which --feed names")
    tell_read(line for corridor in railway.corridors.values() for line in corridor.track.read)
    with progress("Planning", None):
        runs = [run for corridor in railway.corridors.values() for run in section_runs(corridor)]
    warnings = list(doubts(railway, runs))
    outlines = {name: list(outline(network)) for name, network in railway.networks.items()}
    if as_json:
        print_json({"runs": list(map(_json, runs)), "warnings": warnings, "networks": outlines})
    else:
        for lines in outlines.values():
            print(*map(printable, lines), "", sep="\n")
        for corridor in railway.corridors:
            rows = [_row(run) for run in runs if run.corridor == corridor]
            title = f"Corridor {corridor}: minutes and litres at MTO 0.5 and 10, on a clear line"
            print_table(title, _HEADINGS, rows, left=3)
        print(f"No faults, {len(warnings)} warning{'' if len(warnings) == 1 else 's'}.", flush=True)
    for warning in warnings:
        warn(warning)


def _json(run: SectionCheck) -> dict[str, object]:
    options = run.options and [
        {"mto": mto, "time_s": round(time_s, 1), "fuel_l": round(fuel_l, 1)}
        for mto, time_s, fuel_l in zip(LEVELS, run.options.time_s, run.options.fuel_l, strict=True)
    ]
    return run._asdict() | {"options": options}


def _row(run: SectionCheck) -> list[str]:
    row = [run.section, run.train_type, run.direction]
    if run.options is None:
        return [*row, "cannot run", "", "", ""]
    for level in (0, -1):
        row += [f"{run.options.time_s[level] / MINUTE:.1f}", f"{run.options.fuel_l[level]:.0f}"]
    return row
