"""`mto simulate`: policies compared in closed loop."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import ENGLISH, LanguageOption, print_findings
from mto_advisor.cli.output import JsonFlag, ReportOption, print_json, progress, write_file
from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.simulator.experiment import summary
from mto_advisor.simulator.experiment.comparison import POLICY_NAMES, compare
from mto_advisor.simulator.experiment.replications import Experiment
from mto_advisor.simulator.model.scenarios import SCENARIOS, Scenario
from mto_advisor.simulator.railways import read_setup

ConfigOption = Annotated[
    Path,
    typer.Option(metavar="FILE", help="A railway's file, or one that is built in: demo, large or network."),
]
CorridorOption = Annotated[
    str | None,
    typer.Option(metavar="ID", help="Simulate the network of this corridor.", show_default="the first"),
]
ScenarioOption = Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(SCENARIOS)}.")]
DaysOption = Annotated[int, typer.Option(min=1, max=3650, help="Days measured in a run, after a warm-up.")]
CountOnlyFlag = Annotated[
    bool, typer.Option("--port-count-only", help="The port reports neither its queue nor its next intake.")
]


def command(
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
    as_json: JsonFlag = False,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
) -> None:
    """Compare ways of choosing the MTO on a simulated railway, all on the same random draws."""
    conditions = chosen_scenario(scenario, port_count_only)
    for name in policy or ():
        _check_choice("--policy", name, POLICY_NAMES)
    check_folder(report)
    experiment = Experiment.of(read_setup(config, conditions, corridor), days)
    with progress("Simulating", 1) as advance:
        comparison = compare(
            experiment, range(first_seed, first_seed + seeds), policy or POLICY_NAMES, advance=advance
        )
    if report:
        from mto_advisor.simulator.experiment.report import report_page

        write_file(report, report_page(comparison, scenario, say))
    if as_json:
        print_json({"scenario": scenario, **comparison.as_json()})
    else:
        print_findings(
            [
                summary.title(comparison, scenario, say),
                summary.conclusion(comparison, say),
                summary.trade_off(comparison, say),
                summary.totals(comparison, say),
                *summary.advisor_checks(comparison, say),
                *summary.notes(comparison, say),
            ]
        )


def chosen_scenario(name: str, port_count_only: bool) -> Scenario:
    _check_choice("--scenario", name, SCENARIOS)
    return replace(SCENARIOS[name], port_reports_queue=not port_count_only)


def check_folder(report: Path | None) -> None:
    """Fail before the long run, not after it."""
    if report and not report.parent.is_dir():
        raise InputError(f"{report}: cannot be written: its folder does not exist")


def _check_choice(flag: str, name: str, choices: Collection[str]) -> None:
    if name not in choices:
        raise InputError(f"{flag}: {quoted(name)} should be one of {', '.join(choices)}")
