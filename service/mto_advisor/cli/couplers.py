"""`mto couplers`: the forces between a train's vehicles."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli import study_options as options
from mto_advisor.cli.findings import (
    ENGLISH,
    LanguageOption,
    SpeedOption,
    TrackOption,
    TrainOption,
    number,
    show,
)
from mto_advisor.cli.output import JsonFlag, ReportOption, progress, write_file
from mto_advisor.cli.reading import told_track
from mto_advisor.cli.table_options import ColumnOption, KmEquationOption
from mto_advisor.contract.levels import FASTEST
from mto_advisor.errors import InputError
from mto_advisor.files.writing import refuse_overwriting
from mto_advisor.importers import read_train
from mto_advisor.language import bilingual
from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.lookahead.plan import plan_profile
from mto_advisor.studies.assumed_consist import ASSUMED_CONSIST
from mto_advisor.studies.in_train_forces.couplers import CouplerCheck
from mto_advisor.studies.in_train_forces.driver_commands import (
    PLAN_RAMP_S,
    commands_for_plan,
    commands_for_recording,
)
from mto_advisor.studies.in_train_forces.simulation import simulate
from mto_advisor.studies.in_train_forces.summary import CouplerSummary
from mto_advisor.studies.legs import direction

_PLAN = "The plan, without a recording"
_MS = 0.001
_RAMPED = bilingual(
    "Each of the plan's changes of force is spread over {s:g} s.",
    "Cada mudança de força do plano é distribuída em {s:g} s.",
    s=PLAN_RAMP_S,
)


def command(
    track: TrackOption,
    train: TrainOption,
    recording: Annotated[
        Path | None, typer.Argument(help="An event recorder's log, or a profile from `mto plan`.")
    ] = None,
    train_id: Annotated[
        str | None, typer.Option(metavar="ID", help="The train to take from a log that holds several.")
    ] = None,
    reverse: Annotated[
        bool, typer.Option("--reverse", help="Run the other way.", rich_help_panel=_PLAN)
    ] = False,
    from_km: Annotated[float | None, typer.Option(help="Start here.", rich_help_panel=_PLAN)] = None,
    to_km: Annotated[float | None, typer.Option(help="Stop here.", rich_help_panel=_PLAN)] = None,
    mto: Annotated[
        float | None, typer.Option(help="The level.", show_default="0.5", rich_help_panel=_PLAN)
    ] = None,
    limits_tf: options.LimitsOption = None,
    slack_mm: options.SlackOption = None,
    stiffness_kn_per_mm: options.StiffnessOption = None,
    damping_kn_s_per_m: options.DampingOption = None,
    step_ms: Annotated[
        float | None, number("The time step: halve it to check a result.", 0.01, 250, options.COUPLERS_PANEL)
    ] = None,
    speed_kmh: SpeedOption = None,
    column: ColumnOption = None,
    km_equation: KmEquationOption = None,
    as_json: JsonFlag = False,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
) -> None:
    """Drive a plan or a recording with one mass for each vehicle, and give peak draft, buff and shock."""
    if recording and (reverse or (from_km, to_km, mto) != (None, None, None)):
        raise InputError(
            "--reverse, --from-km, --to-km and --mto choose a plan; they do not go with a recording"
        )
    if train_id is not None and not recording:
        raise InputError("--train-id picks a train from a recording, and there is none")
    refuse_overwriting([report], [recording, track, train])
    named = options.columns_of_line_and_log(column)
    line = told_track(track, speed_kmh, named, km_equation, warns=False)
    running = read_train(train)
    notes = [*line.notes, *running.notes, *([] if running.consist else [ASSUMED_CONSIST])]
    if recording:
        train_ids = None if train_id is None else [train_id]
        (trip,) = options.read_trips([recording], line, running, train_ids, named)
        path = TrainPath(line, running, trip.sign < 0)
        run_name = trip.name
        is_plan = trip.is_plan
        commands = commands_for_plan(trip, path) if is_plan else commands_for_recording(trip, path)
        notes += trip.notes
    else:
        level = FASTEST if mto is None else mto
        profile = plan_profile(line, running, reverse, from_km=from_km, to_km=to_km, mto=level)
        path = TrainPath(line, running, direction(profile) < 0)
        run_name = f"MTO {say.write(level, 'g')}"
        is_plan = True
        commands = commands_for_plan(profile, path)
    couplers = options.couplers_from(limits_tf, slack_mm, stiffness_kn_per_mm, damping_kn_s_per_m)
    with progress("Simulating", len(commands.at_m)) as advance:
        peaks = simulate(
            line, running, path.sign < 0, commands, couplers.gear, step_ms and step_ms * _MS, advance
        )
    summary = CouplerSummary(
        line,
        CouplerCheck(peaks, couplers),
        f"{running.name}, {run_name}",
        notes + [_RAMPED] * is_plan,
        is_plan,
    )
    if report:
        from mto_advisor.studies.in_train_forces.report import report_page

        write_file(report, report_page(summary, say))
    show(summary, as_json, say)
