"""What `mto simulate` and `mto tune` both take: the railway, and the conditions that it works in."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from mto_advisor.cli.output import progress, warn
from mto_advisor.cli.recordings import read_records, sources
from mto_advisor.contract.events import Event
from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.feeds.files import Source
from mto_advisor.language import Language
from mto_advisor.railway.railway import Railway
from mto_advisor.reporting.findings import Finding
from mto_advisor.simulator.experiment.replications import Experiment
from mto_advisor.simulator.likeness.fitting import Likeness, fit
from mto_advisor.simulator.likeness.summary import findings
from mto_advisor.simulator.likeness.trips import read_log
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.model.setup import set_up
from mto_advisor.simulator.railways import read_network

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
LikeOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Take the traffic from this recorded log. More files may follow it."),
]
MoreLogsArgument = Annotated[
    list[Path] | None, typer.Argument(metavar="[FILE]...", help="More logs for --like.")
]


class Simulation(NamedTuple):
    experiment: Experiment
    likeness: Likeness | None

    def likeness_json(self) -> dict[str, object]:
        return {"likeness": self.likeness.as_json()} if self.likeness else {}

    def likeness_findings(self, say: Language) -> list[Finding]:
        return findings(self.likeness, say) if self.likeness else []


def simulation_of(
    config: Path,
    corridor: str | None,
    scenario: str,
    days: int,
    *,
    port_count_only: bool,
    like: Sequence[Path] | None,
    more_logs: Sequence[Path] | None,
    feeds: Sequence[str] | None,
    report: Path | None,
) -> Simulation:
    """Whatever can fail does so here, before the long run."""
    check_choice("--scenario", scenario, SCENARIOS)
    if more_logs and not like:
        raise InputError(f"{more_logs[0]}: a recorded log is named with --like")
    if report and not report.parent.is_dir():
        raise InputError(f"{report}: cannot be written: its folder does not exist")
    conditions = replace(SCENARIOS[scenario], port_reports_queue=not port_count_only)
    railway, network, traffic = read_network(config, corridor)
    if not like and not feeds:
        return Simulation(Experiment.of(set_up(network, conditions, traffic), days), None)
    found = sources([*(like or ()), *(more_logs or ())], feeds, railway)
    if report and any(report.resolve() == each.path.resolve() for each in found):
        raise InputError(f"{report}: is one of the logs, and would be overwritten")
    log = read_log(_events(found, railway), network)
    with progress("Fitting", 1) as advance:
        setup, likeness = fit(network, conditions, traffic, log, advance)
    return Simulation(Experiment.of(setup, days), likeness)


def _events(found: Sequence[Source], railway: Railway) -> Iterator[Event]:
    faults, first = 0, ""
    for record in read_records(found, railway, "Reading", sort=False, warn=lambda _: None):
        if record.event:
            yield record.event
        elif isinstance(record.parsed, Exception):
            faults, first = faults + 1, first or f"{record.origin}: {record.parsed}"
    if faults:
        warn(f"{faults} of the log's records cannot be used. The first is {first}")


def check_choice(flag: str, name: str, choices: Collection[str]) -> None:
    if name not in choices:
        raise InputError(f"{flag}: {quoted(name)} should be one of {', '.join(choices)}")
