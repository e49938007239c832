"""`mto cost`: diesel as money and emissions, or routes compared by it."""

from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.findings import ENGLISH, LanguageOption, SpeedOption, number, show
from mto_advisor.cli.output import JsonFlag, ReportOption, progress, warn, write_file
from mto_advisor.cli.table_options import ColumnOption, KmEquationOption
from mto_advisor.contract.levels import FASTEST
from mto_advisor.errors import InputError
from mto_advisor.language import Language, bilingual
from mto_advisor.studies.route_cost.fuel_cost import Bill, emission_factors
from mto_advisor.units import HOUR, MINUTE

_ROUTES = "Comparing routes"
_HEADWAYS_MIN = (10.0, 20.0, 30.0, 40.0, 50.0, 60.0)
_FOR_LITRES = ("litres", "trips")
_FOR_BOTH = ("price", "factor", "as_json", "report", "say")


def command(
    context: typer.Context,
    price: Annotated[float, number("The price of a litre, in any currency.", 0, 1e9)],
    litres: Annotated[float | None, number("Diesel used or saved on one trip.", 0, 1e12)] = None,
    trips: Annotated[float, number("How many such trips.", 0, 1e12)] = 1,
    factor: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=KG", help="Change the kg/L of co2, co, nox or pm. May be repeated."),
    ] = None,
    track: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="One for each route.", rich_help_panel=_ROUTES)
    ] = None,
    train: Annotated[
        Path | None, typer.Option(metavar="FILE", help="It runs there and back.", rich_help_panel=_ROUTES)
    ] = None,
    building_cost: Annotated[
        list[float] | None, number("One for each --track.", 0, 1e18, _ROUTES, metavar="COST")
    ] = None,
    headway_min: Annotated[
        list[float] | None,
        number(
            "Minutes between trains. May be repeated.",
            1,
            100_000,
            _ROUTES,
            metavar="MIN",
            show_default="10, 20 … 60",
        ),
    ] = None,
    hours_per_day: Annotated[float, number("Hours of service.", 0, 24, _ROUTES)] = 18,
    years: Annotated[int, number("The horizon.", 1, 200, _ROUTES)] = 35,
    discount_pct: Annotated[float, number("The discount rate, a year.", 0, 100, _ROUTES)] = 0,
    cant_mm: Annotated[
        float | None, number("Limit the speed in curves by this cant.", 1, 500, _ROUTES)
    ] = None,
    gauge_mm: Annotated[float, number("The gauge, for --cant-mm.", 300, 3000, _ROUTES)] = 1435,
    mto: Annotated[float, number("The level that the train is driven at.", 0.5, 10, _ROUTES)] = FASTEST,
    speed_kmh: SpeedOption = None,
    column: ColumnOption = None,
    km_equation: KmEquationOption = None,
    as_json: JsonFlag = False,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
) -> None:
    """Turn --litres into money and well-to-wheel emissions, or compare routes by their lifetime cost."""
    factors = emission_factors(factor or ())
    _refuse_flags_of_the_other_form(context, for_litres=litres is not None)
    if litres is not None:
        _show_bill(Bill(litres * trips, price, factors), as_json, report, say)
        return
    if not track or train is None:
        raise InputError("give --litres, or --train and a --track for each route")
    if building_cost and len(building_cost) != len(track):
        raise InputError(
            f"give one --building-cost for each --track: got {len(building_cost)} for {len(track)}"
        )

    # Pricing litres alone should not wait for the lookahead to load.
    from mto_advisor.cli.reading import named_columns, told_track
    from mto_advisor.files.writing import refuse_overwriting
    from mto_advisor.importers import read_train
    from mto_advisor.importers.track_tables.columns import COLUMNS as TRACK_COLUMNS
    from mto_advisor.studies.route_cost import alignments
    from mto_advisor.studies.route_cost.comparison import AlignmentComparison

    refuse_overwriting([report], [*track, train])
    running = read_train(train)
    lines = [told_track(path, speed_kmh, named_columns(column, TRACK_COLUMNS), km_equation) for path in track]
    for note in running.notes:
        warn(note)
    notes = [bilingual("The train is driven at MTO {mto:g}.", "O trem é conduzido no MTO {mto:g}.", mto=mto)]
    if cant_mm is not None:
        lines = [alignments.with_curve_limits(line.for_train(running), cant_mm / gauge_mm) for line in lines]
        notes.append(
            bilingual(
                "Speed in curves is limited by {cant:g} mm of cant on a gauge of {gauge:g} mm.",
                "A velocidade nas curvas é limitada por {cant:g} mm de superelevação, em bitola de {gauge:g} "
                "mm.",
                cant=cant_mm,
                gauge=gauge_mm,
            )
        )
    if running.traction.fuel is None:
        notes.append(
            bilingual(
                "It has no fuel table, so a litre is taken to give {kwh:g} kWh.",
                "Ele não tem tabela de consumo; considera-se que um litro rende {kwh:g} kWh.",
                kwh=alignments.WHEEL_KWH_PER_L,
            )
        )
    found = []
    with progress("Planning", len(track)) as advance:
        for index, (name, line) in enumerate(zip(_names(track), lines, strict=True)):
            cost = building_cost[index] if building_cost else None
            found.append(alignments.round_trip(name, line, running, mto, cost))
            advance(1)
    headways_s = sorted({minutes * MINUTE for minutes in headway_min or _HEADWAYS_MIN})
    operation = alignments.Operation(
        headways_s, hours_per_day * HOUR, years, discount_pct / 100, price, factors
    )
    comparison = AlignmentComparison(found, operation, notes)
    if report:
        from mto_advisor.studies.route_cost.report import comparison_page

        write_file(report, comparison_page(comparison, say))
    show(comparison, as_json, say)


def _refuse_flags_of_the_other_form(context: typer.Context, for_litres: bool) -> None:
    for name in context.params:
        source = context.get_parameter_source(name)
        given = source is not None and source.name == "COMMANDLINE"
        if given and name not in _FOR_BOTH and (name in _FOR_LITRES) != for_litres:
            needs = "is for comparing routes, and does not go with" if for_litres else "needs"
            raise InputError(f"--{name.replace('_', '-')} {needs} --litres")


def _names(paths: list[Path]) -> list[str]:
    stems = [path.stem for path in paths]
    return [stem if stems.count(stem) == 1 else f"{stem} ({n})" for n, stem in enumerate(stems, 1)]


def _show_bill(bill: Bill, as_json: bool, report: Path | None, say: Language) -> None:
    if report:
        from mto_advisor.studies.route_cost.report import bill_page

        write_file(report, bill_page(bill, say))
    show(bill, as_json, say)
