"""`mto audit`: what could be saved on recorded trips, and how."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli import study_options as options
from mto_advisor.cli.findings import ENGLISH, LanguageOption, SpeedOption, TrackOption, TrainOption, show
from mto_advisor.cli.output import JsonFlag, ReportOption, progress, write_file
from mto_advisor.cli.reading import told_track
from mto_advisor.cli.table_options import ColumnOption, KmEquationOption
from mto_advisor.errors import InputError, RunError
from mto_advisor.files.writing import refuse_overwriting
from mto_advisor.importers import read_train
from mto_advisor.studies.energy_audit.audit import Audit, audit
from mto_advisor.studies.energy_audit.summary import AuditSummary
from mto_advisor.studies.in_train_forces.couplers import Couplers
from mto_advisor.studies.procedure.easing import procedure_for
from mto_advisor.studies.procedure.orders import LEAST_LENGTH_M, Handling
from mto_advisor.studies.procedure.summary import ProcedureSummary


def command(
    recordings: Annotated[
        list[Path],
        typer.Argument(
            help="Logs of time, position and speed, with the effort if known. Several are averaged.",
        ),
    ],
    track: TrackOption,
    train: TrainOption,
    train_id: options.TrainIdOption = None,
    segments: Annotated[int, typer.Option(min=1, max=1000, help="How many equal segments.")] = 10,
    notch_limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[BLOCK=]NOTCH[@KM-KM]",
            help="Price a what-if, such as 6 for every locomotive, or B=5@120-140. May be repeated.",
        ),
    ] = None,
    fit: Annotated[
        bool, typer.Option("--fit", help="Estimate the train's resistance from the logs.")
    ] = False,
    procedure: options.ProcedureOption = None,
    least_length_m: options.LeastLengthOption = None,
    limits_tf: options.LimitsOption = None,
    slack_mm: options.SlackOption = None,
    stiffness_kn_per_mm: options.StiffnessOption = None,
    damping_kn_s_per_m: options.DampingOption = None,
    speed_kmh: SpeedOption = None,
    column: ColumnOption = None,
    km_equation: KmEquationOption = None,
    as_json: JsonFlag = False,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
) -> None:
    """Show how much diesel could be saved in the same running time, where, and how to drive for it."""
    refuse_overwriting([procedure, report], [*recordings, track, train])
    named = options.columns_of_line_and_log(column)
    line = told_track(track, speed_kmh, named, km_equation, warns=False)
    running = read_train(train)
    couplers = options.couplers_from(limits_tf, slack_mm, stiffness_kn_per_mm, damping_kn_s_per_m)
    with progress("Auditing", None):
        trips = list(options.read_trips(recordings, line, running, train_id, named))
        found = audit(line, running, trips, segments, notch_limit or (), fit)
        summary = _with_procedure(found, Handling(least_length_m or LEAST_LENGTH_M), couplers)
    if procedure:
        if summary.procedure is None:
            raise RunError(f"--procedure: {found.no_plan or summary.no_procedure}")
        options.write_procedure(procedure, summary.procedure)
    if report:
        from mto_advisor.studies.energy_audit.report import report_page

        write_file(report, report_page(summary, say))
    show(summary, as_json, say)


def _with_procedure(found: Audit, handling: Handling, couplers: Couplers) -> AuditSummary:
    """The audit stands by itself, so a procedure that cannot be written or checked is only noted."""
    if found.best is None:
        return AuditSummary(found)
    try:
        written = procedure_for(found.track, found.train, found.best, handling, couplers)
    except (InputError, RunError) as error:
        return AuditSummary(found, no_procedure=str(error))
    return AuditSummary(found, ProcedureSummary(written))
