"""`mto simulate`: policies compared in closed loop."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import ENGLISH, LanguageOption, print_findings
from mto_advisor.cli.output import JsonFlag, ReportOption, print_json, progress, write_file
from mto_advisor.cli.recordings import FeedOption
from mto_advisor.cli.simulation_options import (
    ConfigOption,
    CorridorOption,
    CountOnlyFlag,
    DaysOption,
    LikeOption,
    MoreLogsArgument,
    ScenarioOption,
    check_choice,
    simulation_of,
)
from mto_advisor.simulator.experiment import summary
from mto_advisor.simulator.experiment.comparison import POLICY_NAMES, compare


def command(
    more_logs: MoreLogsArgument = None,
    config: ConfigOption = Path("demo"),
    corridor: CorridorOption = None,
    scenario: ScenarioOption = "normal",
    policy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"Any of {', '.join(POLICY_NAMES)}.", show_default="all"),
    ] = None,
    days: DaysOption = 30,
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="How many runs of each policy.")] = 3,
    first_seed: Annotated[int, typer.Option(min=1, max=10**6, help="The others follow it.")] = 1,
    port_count_only: CountOnlyFlag = False,
    like: LikeOption = None,
    feeds: FeedOption = None,
    as_json: JsonFlag = False,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
) -> None:
    """Compare ways of choosing the MTO on a simulated railway, all on the same random draws."""
    for name in policy or ():
        check_choice("--policy", name, POLICY_NAMES)
    simulation = simulation_of(
        config, corridor, scenario, days,
        port_count_only=port_count_only, like=like, more_logs=more_logs, feeds=feeds, report=report,
    )  # fmt: skip
    experiment = simulation.experiment
    with progress("Simulating", 1) as advance:
        comparison = compare(
            experiment, range(first_seed, first_seed + seeds), policy or POLICY_NAMES, advance=advance
        )
    if report:
        from mto_advisor.simulator.experiment.report import report_page

        write_file(report, report_page(comparison, scenario, simulation.likeness, say))
    if as_json:
        print_json({"scenario": scenario, **comparison.as_json(), **simulation.likeness_json()})
    else:
        print_findings(
            [
                summary.title(comparison, scenario, say),
                summary.conclusion(comparison, say),
                summary.trade_off(comparison, say),
                summary.totals(comparison, say),
                *summary.advisor_checks(comparison, say),
                *simulation.likeness_findings(say),
                *summary.notes(comparison, say),
            ]
        )
