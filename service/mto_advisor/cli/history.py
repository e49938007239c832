"""`mto history`."""

import sys
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from mto_advisor.cli.findings import ENGLISH, LanguageOption, print_findings
from mto_advisor.cli.output import JsonFlag, ReportOption, print_json, print_table, warn, write_file
from mto_advisor.cli.recordings import FeedOption, FilesArgument, SortFlag, read_records, sources
from mto_advisor.errors import InputError
from mto_advisor.feeds.files import Source
from mto_advisor.files.writing import csv_text, refuse_overwriting
from mto_advisor.history.daily import HEADINGS, Value
from mto_advisor.history.from_events import Recorder
from mto_advisor.history.period import Period, Span
from mto_advisor.history.period_json import period_json
from mto_advisor.history.trial.verdict import verdict_of
from mto_advisor.importers.configuration import named_files, read_railway
from mto_advisor.language import Language, bilingual

# The table is too wide for a terminal, so it is shown in two parts.
_SHOWN: dict[str, dict[str, str]] = {
    bilingual("Inputs, as means for the day", "Entradas, em médias do dia"): {
        "runs": bilingual("Runs", "Passagens"),
        "stops_per_train": bilingual("Stops", "Paradas"),
        "restrictions": bilingual("Restrictions", "Restrições"),
        "saturation_pct": bilingual("Port, %", "Porto, %"),
        "mto_used": "MTO",
    },
    bilingual(
        "Indicators: hours, km/h, and % of driving time close to the limit",
        "Indicadores: horas, km/h e % do tempo de condução perto do limite",
    ): {
        "transit_time_h": bilingual("Transit", "Trânsito"),
        "driving_time_h": bilingual("Driving", "Condução"),
        "standing_time_h": bilingual("Stood", "Parado"),
        "average_speed_kmh": bilingual("Mean", "Média"),
        "cruise_speed_kmh": bilingual("Cruise", "Cruzeiro"),
        "adherence_pct": bilingual("Limit", "Limite"),
    },
}


KafkaOption = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Read what the service has recorded, in place of files."),
]
PrefixOption = Annotated[
    str, typer.Option(envvar="MTO_TOPIC_PREFIX", help="With --kafka: the service's prefix.")
]


def _day_option(flag: str, text: str) -> Any:
    return typer.Option(flag, formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=text)


def command(
    config: Annotated[Path, typer.Option(envvar="MTO_CONFIG", help="The railway's configuration.")],
    files: FilesArgument = None,
    feeds: FeedOption = None,
    sort: SortFlag = False,
    kafka: KafkaOption = None,
    topic_prefix: PrefixOption = "",
    first: Annotated[
        datetime | None, _day_option("--from", "The first day, in the corridor's time zone.")
    ] = None,
    last: Annotated[datetime | None, _day_option("--to", "The last day.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="OUT.csv", help="Also write the table here.")] = None,
    report: ReportOption = None,
    say: LanguageOption = ENGLISH,
    as_json: JsonFlag = False,
) -> None:
    """Build the daily table for calibrate and backtest, with the indicators. Redirected output is CSV.

    --report writes the period's page: a trial's verdict, or the advice beside what was set.
    """
    railway = read_railway(config)
    span = Span(first.date() if first else date.min, last.date() if last else date.max)
    if span.last < span.first:
        raise InputError(f"--to: should not be before --from (got {span.last})")
    if kafka is not None and (files or feeds or sort):
        raise InputError("--kafka: takes the place of files, --feed and --sort; give one or the other")
    found = [] if kafka is not None else sources(files, feeds, railway)
    inputs = [*(each.path for each in found), config, *named_files(config, railway.config)]
    refuse_overwriting([output, report], inputs)
    period = Period(railway, span)
    notes = read_files(found, period, sort) if kafka is None else read_kafka(kafka, topic_prefix, period)
    for warning in (*notes, *_on_the_table(period)):
        warn(warning)
    rows, verdict = period.rows(), verdict_of(period)
    text = csv_text(HEADINGS, ([row[heading] for heading in HEADINGS] for row in rows))
    if output is not None:
        write_file(output, text)
    if report is not None:
        # Charts are slow to load.
        from mto_advisor.history.period_report import period_report

        write_file(report, period_report(period, verdict, notes, say))
    if as_json:
        print_json({"rows": rows, "period": period_json(period, verdict)})
    elif sys.stdout.isatty() or output is not None:
        from mto_advisor.history.period_conclusion import conclusion

        _print_tables(rows, say)
        print_findings(conclusion(period, verdict, say).replace("\xa0", " ").splitlines())
    else:
        sys.stdout.write(text)


def read_files(found: Sequence[Source], period: Period, sort: bool) -> list[str]:
    """Return the notes on the records."""
    recorder, now = Recorder(period.railway, period.take), datetime.now(UTC)
    for record in read_records(found, period.railway, "Reading", sort=sort):
        recorder.take(record, now)
    recorder.finish()
    return list(recorder.notes())


def read_kafka(servers: str, prefix: str, period: Period) -> list[str]:
    # Kafka's client is slow to load, and files do not need it.
    from mto_advisor.cli.kafka_history import read_history

    return [*read_history(servers, prefix, period.railway, period.take), *period.notes()]


def _on_the_table(period: Period) -> Iterator[str]:
    if not period.runs:
        yield "no train completed a section, so the table is empty"
    elif unset := [f"{key[0]}/{key[1]}" for key, sums in period.sections.items() if not sums.with_setting]:
        yield f"no setting was recorded for {', '.join(unset)}, so mto_used is empty there"


def _print_tables(rows: list[dict[str, Value]], say: Language) -> None:
    several = len({row["corridor"] for row in rows}) > 1
    places = [f"{row['corridor']}/{row['section']}" if several else str(row["section"]) for row in rows]
    for title, columns in _SHOWN.items():
        cells = (
            [str(row["date"]), place, *(_figure(name, row[name], say) for name in columns)]
            for row, place in zip(rows, places, strict=True)
        )
        headings = [say("Date", "Data"), say("Section", "Trecho"), *map(say.write, columns.values())]
        print_table(say.write(title), headings, cells, left=2)


def _figure(name: str, value: Value, say: Language) -> str:
    decimals = 0 if name == "runs" else 1 if name.endswith(("_pct", "_kmh")) else 2
    return "" if value is None else say.write(value, f".{decimals}f")
