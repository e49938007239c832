"""`mto calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import ENGLISH, LanguageOption
from mto_advisor.cli.output import JsonFlag, ReportOption, print_json, write_file
from mto_advisor.cli.reading import named_columns, tell
from mto_advisor.cli.table_options import ColumnOption
from mto_advisor.files.writing import refuse_overwriting
from mto_advisor.history.calibration import as_toml, read_sections
from mto_advisor.history.table import COLUMNS


def command(
    history: Annotated[Path, typer.Argument(help="A table with section, stops_per_train, restrictions.")],
    column: ColumnOption = None,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
    as_json: JsonFlag = False,
) -> None:
    """Print each section's quartiles, as TOML to paste into the configuration."""
    refuse_overwriting([report], [history])
    sections, warnings = read_sections(history, report is not None, named_columns(column, COLUMNS))
    tell(warnings)
    if report is not None:
        from mto_advisor.history.calibration_report import calibration_report

        write_file(report, calibration_report(sections, warnings, say))
    if as_json:
        print_json({section.name: section.settings() for section in sections})
    else:
        print(as_toml(sections), end="")
