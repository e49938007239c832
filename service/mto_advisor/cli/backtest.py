"""`mto backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import ENGLISH, LanguageOption
from mto_advisor.cli.output import JsonFlag, ReportOption, print_json, print_table, write_file
from mto_advisor.cli.reading import hours, named_columns, tell
from mto_advisor.cli.table_options import ColumnOption
from mto_advisor.contract.config import DieselConfig
from mto_advisor.files.writing import refuse_overwriting
from mto_advisor.history.backtest import BacktestRow, backtest, caveat, summary
from mto_advisor.history.table import COLUMNS
from mto_advisor.importers.configuration import named_files, read_railway
from mto_advisor.language import Language


def command(
    history: Annotated[Path, typer.Argument(help="The daily history, as CSV or a workbook.")],
    config: Annotated[
        Path | None, typer.Option(help="Your sets, targets and trains. Without it, the published sets.")
    ] = None,
    target_h: Annotated[
        float | None,
        typer.Option(
            parser=hours, metavar="HOURS", help="The driving-time target, in place of each section's own."
        ),
    ] = None,
    column: ColumnOption = None,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
    as_json: JsonFlag = False,
) -> None:
    """Show the rule base's level for each past day, with the driving time and diesel that it implies."""
    railway = None if config is None else read_railway(config, need_fuel=False)
    inputs = [history, *([config, *named_files(config, railway.config)] if config and railway else [])]
    refuse_overwriting([report], inputs)
    rows, warnings = backtest(history, railway, target_h, named_columns(column, COLUMNS))
    tell(warnings)
    if report is not None:
        # Charts are slow to load.
        from mto_advisor.history.backtest_report import backtest_report

        diesel = DieselConfig() if railway is None else railway.config.diesel
        write_file(report, backtest_report(rows, diesel, caveat(railway), warnings, say))
    if as_json:
        print_json({"rows": [row.as_json() for row in rows], "note": caveat(railway)})
        return
    shown = [_cells(row, say) for row in rows]
    headings = [heading for heading in shown[0] if any(cells[heading] for cells in shown)]
    title = say(
        "MTO used and by the rule base, times in hours", "MTO usado e pela base de regras, tempos em horas"
    )
    if any(row.saving_l is not None for row in rows):
        title += say(", litres saved a run", ", litros economizados por passagem")
    print_table(title, headings, ([cells[heading] for heading in headings] for cells in shown), left=2)
    print(*summary(rows, say), say.write(caveat(railway)), sep="\n")


def _cells(row: BacktestRow, say: Language) -> dict[str, str]:
    target = say("holds", "cumprida") if row.meets_target else say("missed", "perdida")
    return {
        say("Date", "Data"): "" if row.date is None else say.write(row.date),
        say("Section", "Trecho"): row.section or "",
        say("Used", "Usado"): say.write(row.mto_used, "g"),
        say("Rule base", "Base de regras"): say.write(row.mto, "g"),
        say("Driven", "Realizado"): say.write(row.driving_time_h, ".2f"),
        say("Implied", "Estimado"): say.write(row.estimated_time_h, ".2f"),
        say("Target", "Meta"): "" if row.meets_target is None else target,
        say("Saved", "Economia"): "" if row.saving_l is None else say.write(row.saving_l, ".1f"),
    }
