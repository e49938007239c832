"""What `mto plan` writes and prints for a run, whichever method found it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from mto_advisor.cli.findings import Study, print_findings
from mto_advisor.cli.output import print_json, progress, warn, write_file
from mto_advisor.cli.study_options import write_procedure
from mto_advisor.errors import InputError, RunError
from mto_advisor.language import Language
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.reporting.findings import Term
from mto_advisor.reporting.plan.profile_csv import profile_csv
from mto_advisor.studies.manual_driving.request import Request

if TYPE_CHECKING:
    from mto_advisor.reporting.page import Part
    from mto_advisor.studies.in_train_forces.couplers import Couplers
    from mto_advisor.studies.procedure.summary import ProcedureSummary


class Outputs(NamedTuple):
    profile: Path | None
    procedure: Path | None
    report: Path | None
    as_json: bool
    say: Language
    couplers: "Couplers | None"  # None if no procedure is wanted
    least_length_m: float | None


def show_run(
    request: Request,
    summary: Study,
    run: SpeedProfile,
    page: Callable[[], tuple[Sequence["Part"], Sequence[Term]]],
    outputs: Outputs,
    cruises_mps: Sequence[float] = (),
) -> None:
    """`run` is the first option's, and `page` gives the report's parts and terms."""
    say, procedure = outputs.say, _procedure(request, run, cruises_mps, outputs)
    conclusion = summary.conclusion(say)
    if procedure:
        conclusion += f" {procedure.conclusion(say, plan_name=_plan_name(request, say))}"
    if outputs.profile:
        write_file(outputs.profile, profile_csv(request.track, run))
    if procedure and outputs.procedure:
        write_procedure(outputs.procedure, procedure)
    if outputs.report:
        from mto_advisor.reporting.page import render_report

        parts, terms = page()
        if procedure:
            from mto_advisor.studies.procedure.report import procedure_parts
            from mto_advisor.studies.procedure.summary import procedure_terms

            parts = [*parts, *procedure_parts(procedure, say)]
            terms = [*terms, *procedure_terms(say)]
        write_file(outputs.report, render_report(summary.title(say), conclusion, parts, terms, say))
    if outputs.as_json:
        print_json(summary.as_json() | (procedure.as_json() if procedure else {}))
    else:
        print_findings([conclusion, *summary.findings(say), *(procedure.findings(say) if procedure else ())])


def _plan_name(request: Request, say: Language) -> str:
    if request.every_level:
        return say("the plan at MTO 0.5", "ao plano no MTO 0,5")
    return say("that plan", "a esse plano")


def _procedure(
    request: Request, run: SpeedProfile, cruises_mps: Sequence[float], outputs: Outputs
) -> "ProcedureSummary | None":
    if outputs.couplers is None:
        return None
    from mto_advisor.studies.procedure.easing import procedure_for
    from mto_advisor.studies.procedure.orders import LEAST_LENGTH_M, Handling
    from mto_advisor.studies.procedure.summary import ProcedureSummary

    handling = Handling(outputs.least_length_m or LEAST_LENGTH_M)
    try:
        with progress("Writing the procedure", None):
            written = procedure_for(
                request.track, request.train, run, handling, outputs.couplers, cruises_mps
            )
    except (InputError, RunError) as error:
        if outputs.procedure:
            raise RunError(f"--procedure: {error}") from None
        warn(f"there is no procedure: {error}")
        return None
    return ProcedureSummary(written)
