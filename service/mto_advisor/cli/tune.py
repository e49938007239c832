"""`mto tune`: the price of time and the cost of a change for a railway, found in simulation."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import ENGLISH, LanguageOption, number, print_findings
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
    simulation_of,
)
from mto_advisor.simulator.tuning import summary
from mto_advisor.simulator.tuning.search import Limits, tune


def command(
    more_logs: MoreLogsArgument = None,
    config: ConfigOption = Path("demo"),
    corridor: CorridorOption = None,
    deliveries_pct: Annotated[
        float, number("The deliveries to keep, in percent of those at MTO 0.5.", 50, 99.99)
    ] = 99.5,
    changes_per_day: Annotated[float, number("The most rows to key in a day.", 0.1, 10_000)] = 24,
    scenario: ScenarioOption = "season",
    days: DaysOption = 15,
    seeds: Annotated[int, typer.Option(min=1, max=1000, help="Runs of each setting tried.")] = 4,
    port_count_only: CountOnlyFlag = False,
    like: LikeOption = None,
    feeds: FeedOption = None,
    as_json: JsonFlag = False,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
) -> None:
    """Find the price of time and the cost of a change that save most diesel within your limits.

    It simulates your railway for some minutes, checks its answer on other seeds, and prints TOML to paste.
    """
    simulation = simulation_of(
        config, corridor, scenario, days,
        port_count_only=port_count_only, like=like, more_logs=more_logs, feeds=feeds, report=report,
    )  # fmt: skip
    experiment = simulation.experiment
    with progress("Tuning", 1) as advance:
        tuning = tune(experiment, Limits(deliveries_pct, changes_per_day), seeds, advance)
    if report:
        from mto_advisor.simulator.tuning.report import report_page

        write_file(report, report_page(tuning, scenario, simulation.likeness, say))
    if as_json:
        print_json(summary.as_json(tuning) | simulation.likeness_json())
    else:
        paste = say(
            "Paste this into the [[corridor]] table of {corridor}, above its terminals and sections:",
            "Cole isto na tabela [[corridor]] de {corridor}, acima dos terminais e dos trechos:",
            corridor=experiment.setup.network.id,
        )
        title = summary.title(tuning, scenario, say)
        conclusion = summary.conclusion(tuning, say)
        print_findings(
            [title, conclusion, *summary.tables(tuning, say), *simulation.likeness_findings(say), paste]
        )
        print(summary.toml(tuning))
