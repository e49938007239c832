"""`mto plan`: one run from rest to rest."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mto_advisor.cli import study_options as options
from mto_advisor.cli.findings import ENGLISH, LanguageOption, SpeedOption, TrackOption, TrainOption, number
from mto_advisor.cli.output import JsonFlag, ReportOption, progress, warn
from mto_advisor.cli.plan_output import Outputs, show_run
from mto_advisor.cli.reading import named_columns, told_track
from mto_advisor.cli.table_options import ColumnOption, KmEquationOption
from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.files.writing import refuse_overwriting
from mto_advisor.importers import read_train
from mto_advisor.importers.track_tables.columns import COLUMNS as TRACK_COLUMNS
from mto_advisor.lookahead.stops import PlannedStop
from mto_advisor.reporting.plan.summary import PlanSummary
from mto_advisor.studies.manual_driving.request import Request
from mto_advisor.units import DAY, MINUTE

if TYPE_CHECKING:
    from mto_advisor.reporting.findings import Term
    from mto_advisor.reporting.page import Part

_SEARCH = "Without a cruise control"


class Method(StrEnum):
    OPTIMAL = "optimal"
    GENETIC = "genetic"
    ANNEALING = "annealing"


def command(
    track: TrackOption,
    train: TrainOption,
    reverse: Annotated[bool, typer.Option("--reverse", help="Run the line the other way.")] = False,
    from_km: Annotated[float | None, typer.Option(help="Where the head of the train starts.")] = None,
    to_km: Annotated[float | None, typer.Option(help="Where it stops.")] = None,
    stop: Annotated[
        list[str] | None,
        typer.Option(metavar="KM[:MINUTES]", help="A stop on the way, and how long. May be repeated."),
    ] = None,
    mto: Annotated[float | None, typer.Option(metavar="N", help="One level: 0.5, or 1 to 10.")] = None,
    time: Annotated[
        float | None,
        typer.Option(metavar="S", help="A running time in seconds, up to five times the minimum."),
    ] = None,
    speed_kmh: SpeedOption = None,
    column: ColumnOption = None,
    km_equation: KmEquationOption = None,
    method: Annotated[
        Method,
        typer.Option(
            help="Genetic finds a rule of three markers for a driver; annealing, a regime for each segment.",
            rich_help_panel=_SEARCH,
        ),
    ] = Method.OPTIMAL,
    time_weight: Annotated[
        float | None, number("For genetic: 1 is least time, 0 least energy, 0.5 an even mix.", 0, 1, _SEARCH)
    ] = None,
    calibrate: Annotated[
        bool,
        typer.Option(
            "--calibrate", help="For annealing: search a grid for its penalties.", rich_help_panel=_SEARCH
        ),
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Of the random search.", rich_help_panel=_SEARCH)] = 1,
    profile: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.csv", help="Write the run step by step; at MTO 0.5 unless another is asked for."
        ),
    ] = None,
    procedure: options.ProcedureOption = None,
    least_length_m: options.LeastLengthOption = None,
    limits_tf: options.LimitsOption = None,
    slack_mm: options.SlackOption = None,
    stiffness_kn_per_mm: options.StiffnessOption = None,
    damping_kn_s_per_m: options.DampingOption = None,
    report: ReportOption = None,
    as_json: JsonFlag = False,
    say: LanguageOption = ENGLISH,
) -> None:
    """Plan one run from rest to rest with the least fuel, at every MTO unless one level or time is given."""
    if time_weight is not None and (method != Method.GENETIC or (mto, time) != (None, None)):
        raise InputError("--time-weight needs --method genetic, and takes the place of --mto and --time")
    if calibrate and (method != Method.ANNEALING or (mto, time) == (None, None)):
        raise InputError("--calibrate needs --method annealing, and one --mto or --time")
    coupler_flags = (limits_tf, slack_mm, stiffness_kn_per_mm, damping_kn_s_per_m)
    writes_procedure = procedure is not None or method != Method.OPTIMAL
    if not writes_procedure and any(flag is not None for flag in (least_length_m, *coupler_flags)):
        raise InputError("--least-length-m and the couplers' flags need --procedure")
    stops = [_planned_stop(text) for text in stop or ()]
    refuse_overwriting([profile, procedure, report], [track, train])
    line = told_track(track, speed_kmh, named_columns(column, TRACK_COLUMNS), km_equation)
    vehicles = read_train(train)
    for note in vehicles.notes:
        warn(f"{train}: {note}")
    request = Request(line, vehicles, reverse, from_km, to_km, stops, mto, time, time_weight, calibrate, seed)
    couplers = options.couplers_from(*coupler_flags) if writes_procedure else None
    outputs = Outputs(profile, procedure, report, as_json, say, couplers, least_length_m)
    if method == Method.OPTIMAL:
        _optimal(request, outputs)
    else:
        _search(request, outputs, genetic=method == Method.GENETIC)


def _planned_stop(text: str) -> PlannedStop:
    km, has_minutes, minutes = text.partition(":")
    try:
        stop = PlannedStop(float(km), float(minutes) * MINUTE if has_minutes else 0.0)
    except ValueError:
        raise InputError(f"--stop {quoted(text)}: should be KM or KM:MINUTES, such as 120.5:15") from None
    if not 0 <= stop.dwell_s <= 7 * DAY:
        raise InputError(f"--stop {quoted(text)}: the minutes should be from 0 to {7 * DAY / MINUTE:g}")
    return stop


def _optimal(request: Request, outputs: Outputs) -> None:
    asked = request.plan(request.mto, request.time_s)
    levels = asked if len(asked.options) > 1 else request.plan()
    first = request.profile(request.mto, request.time_s)
    summary = PlanSummary(request.track, request.train, asked, levels, first, request.stops)

    def page() -> tuple[Sequence["Part"], Sequence["Term"]]:
        # Imported here because plotly takes longer to load than a plan takes to make.
        from mto_advisor.reporting.plan.report import plan_parts, plan_terms

        runs = {
            option: first if option is asked.options[0] else request.profile(option.mto)
            for option in (levels.options[0], asked.options[-1])
        }
        return plan_parts(summary, runs, outputs.say), plan_terms(outputs.say)

    show_run(request, summary, first, page, outputs)


def _search(request: Request, outputs: Outputs, genetic: bool) -> None:
    from mto_advisor.studies.manual_driving import search
    from mto_advisor.studies.manual_driving.summary import SearchSummary

    with progress("Searching", search.steps(request)) as advance:
        found = (search.by_genetic_algorithm if genetic else search.by_annealing)(request, advance)
    summary = SearchSummary(request, found)

    def page() -> tuple[Sequence["Part"], Sequence["Term"]]:
        from mto_advisor.studies.manual_driving.report import search_parts, search_terms

        return search_parts(summary, outputs.say), search_terms(summary, outputs.say)

    show_run(request, summary, found.runs[0].profile, page, outputs, found.runs[0].cruises_mps)
