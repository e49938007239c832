"""Flags that the audit, the coupler study and the plan share: logs, couplers and procedures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mto_advisor.cli.findings import number
from mto_advisor.cli.output import warn, write_file
from mto_advisor.cli.reading import named_columns, tell_read
from mto_advisor.files.columns import NamedColumns
from mto_advisor.importers.track_tables.columns import COLUMNS as TRACK_COLUMNS
from mto_advisor.language import Language
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train
from mto_advisor.units import KN

if TYPE_CHECKING:
    from mto_advisor.studies.event_recorder.log import Recording
    from mto_advisor.studies.in_train_forces.couplers import Couplers
    from mto_advisor.studies.procedure.summary import ProcedureSummary

COUPLERS_PANEL = "The couplers"
_MM = 0.001

TrainIdOption = Annotated[
    list[str] | None,
    typer.Option("--train-id", metavar="ID", help="The train to take from a log that holds several."),
]
ProcedureOption = Annotated[
    Path | None,
    typer.Option(metavar="OUT.csv", help="Write instructions for a driver, checked against the couplers."),
]
LeastLengthOption = Annotated[
    float | None, number("The least length of a procedure's instruction.", 200, 5000, show_default="500")
]
LimitsOption = Annotated[
    tuple[float, float, float] | None,
    number(
        "In tonnes-force.", 1, 10_000, COUPLERS_PANEL, metavar="DRAFT BUFF SHOCK", show_default="180 142 45"
    ),
]
SlackOption = Annotated[
    float | None, number("Free play between two vehicles.", 0, 500, COUPLERS_PANEL, show_default="25")
]
StiffnessOption = Annotated[
    float | None, number("Of both draft gears in series.", 0.1, 1000, COUPLERS_PANEL, show_default="20")
]
DampingOption = Annotated[
    float | None,
    number("Of both draft gears, while in contact.", 0, 20_000, COUPLERS_PANEL, show_default="400"),
]


def couplers_from(
    limits_tf: Sequence[float] | None,
    slack_mm: float | None,
    stiffness_kn_per_mm: float | None,
    damping_kn_s_per_m: float | None,
) -> "Couplers":
    """Return the couplers that the flags describe, with a record of which values had to be assumed."""
    from mto_advisor.studies.in_train_forces.couplers import PUBLISHED_LIMITS_TF, Couplers
    from mto_advisor.studies.in_train_forces.kernel import Gear

    flags = {
        "stiffness_n_per_m": (stiffness_kn_per_mm, KN / _MM),
        "damping_n_s_per_m": (damping_kn_s_per_m, KN),
        "slack_m": (slack_mm, _MM),
    }
    given = {name: value * unit for name, (value, unit) in flags.items() if value is not None}
    return Couplers(
        Gear(**given), limits_tf or PUBLISHED_LIMITS_TF, [name for name in flags if name not in given]
    )


def write_procedure(path: Path, procedure: "ProcedureSummary") -> None:
    write_file(path, procedure.as_csv())
    if not procedure.procedure.driven.safe:
        warn(f"{path}: {procedure.conclusion(Language.EN)}")


def columns_of_line_and_log(flags: Sequence[str] | None) -> NamedColumns:
    from mto_advisor.studies.event_recorder.columns import COLUMNS

    return named_columns(flags, TRACK_COLUMNS, COLUMNS)


def read_trips(
    paths: Sequence[Path], track: Track, train: Train, train_ids: Sequence[str] | None, named: NamedColumns
) -> Iterator["Recording"]:
    """Yield the trip in each log, or each named train's, with its effort inferred if the log has none."""
    from mto_advisor.studies.event_recorder.log import Fixes, read_log
    from mto_advisor.studies.inferred_effort.inference import with_inferred_effort

    columns = {name: heading for name, heading in named.items() if name not in TRACK_COLUMNS}
    for path in paths:
        for count, train_id in enumerate(dict.fromkeys(train_ids) if train_ids else [None]):
            log = read_log(path, track, train, train_id=train_id, columns=columns)
            tell_read(() if count else log.read)
            name = path.name if train_id is None else f"{path.name}, {train_id}"
            if isinstance(log, Fixes):
                yield with_inferred_effort(log._replace(name=name), track, train)
            else:
                yield replace(log, name=name)
