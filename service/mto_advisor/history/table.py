"""The history table: one row for each day and section."""

import datetime
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, Final, NamedTuple

import numpy as np

from mto_advisor.contract.advice import Indicators
from mto_advisor.contract.levels import FASTEST, LEVELS, SLOWEST, allowance
from mto_advisor.files import measures as unit
from mto_advisor.files.cells import Cell, as_text, label_key
from mto_advisor.files.columns import Column, NamedColumns
from mto_advisor.files.dates import day_readings, time_of_day
from mto_advisor.files.table_files import read_table
from mto_advisor.files.tables import Table
from mto_advisor.language import bilingual

_COUNTED = (unit.COUNT,)
COLUMNS: Final = {
    "date": Column(
        own=("date",),
        english=("day",),
        portuguese=("data", "dia"),
        loose=("operating day", "operating date", "service date", "run date", "date time", "data hora"),
        units=(unit.YEAR_FIRST, unit.DAY_FIRST, unit.MONTH_FIRST),
    ),
    "corridor": Column(("corridor",), portuguese=("corredor",)),
    "section": Column(
        own=("section",),
        portuguese=("trecho", "seção"),
        loose=(
            "section id",
            "section name",
            "line section",
            "segment",
            "subdivision",
            "district",
            "segmento",
        ),
    ),
    "stops_per_train": Column(
        own=("stops_per_train",),
        english=("stops", "mean stops"),
        portuguese=(
            *("paradas", "paradas por trem", "média de paradas", "média de paradas por trem"),
            "paradas média por trem",
        ),
        loose=(
            *(
                f"{mean} {stops}"
                for mean in ("avg", "average", "mean")
                for stops in ("stops", "stops per train")
            ),
            *("stops/train", "number of stops", "no of stops", "paradas/trem", "nº de paradas"),
        ),
        units=_COUNTED,
    ),
    "restrictions": Column(
        own=("restrictions",),
        portuguese=("restrições", "quantidade de restrições", "qtd restrições"),
        loose=(
            *("speed restrictions", "slow orders", "temporary speed restrictions", "TSR", "TSRs"),
            *("active restrictions", "number of restrictions", "no of restrictions"),
            *("restrições de velocidade", "nº de restrições", "número de restrições"),
        ),
        units=_COUNTED,
    ),
    "saturation_pct": Column(
        own=("saturation_pct",),
        english=("saturation", "port saturation"),
        portuguese=("saturação", "saturação do porto", "saturação porto"),
        loose=("port occupancy", "port utilisation", "port utilization", "ocupação do porto"),
        units=(unit.PERCENT,),
    ),
    "mto_used": Column(
        own=("mto_used",),
        portuguese=("MTO utilizado", "MTO usado"),
        loose=("MTO", "MTO applied", "applied MTO", "MTO setting", "MTO level", "MTO aplicado"),
        units=(unit.PERCENT,),
    ),
    "driving_time_h": Column(
        own=("driving_time_h",),
        english=("driving time",),
        portuguese=("tempo de condução", "tempo de cond. real"),
        loose=("running time", "run time", "avg driving time", "average driving time", "mean driving time"),
        units=(unit.HOUR, unit.HOURS_AND_MINUTES, unit.MINUTE, unit.SECOND),
    ),
    "runs": Column(("runs",), ("trains run",), ("viagens",), units=_COUNTED),
}
# `mto history` writes these too.
_INDICATORS = {name: Column((name,), needed=False) for name in Indicators.model_fields if name not in COLUMNS}
_KEY = ("date", "corridor", "section")
_HIGHEST = {
    "stops_per_train": 1e6,
    "restrictions": 1e6,
    "saturation_pct": 1e5,
    "mto_used": SLOWEST,
    "runs": 1e4,
}
_LONGEST_RUN_H = 1000
_LONGEST_USUAL_RUN_H = 48


class Day(NamedTuple):
    """A row. What is blank, or was not asked for, is None."""

    date: datetime.date | None = None
    corridor: str | None = None
    section: str | None = None
    stops_per_train: float | None = None
    restrictions: float | None = None
    saturation_pct: float | None = None
    mto_used: float | None = None
    driving_time_h: float | None = None
    runs: float | None = None

    @property
    def base_time_h(self) -> float | None:
        """The driving time without the allowance that was used. A day's mean MTO may lie between levels."""
        if self.driving_time_h is None or self.mto_used is None:
            return None
        return self.driving_time_h / float(np.interp(self.mto_used, LEVELS, list(map(allowance, LEVELS))))


def read_history(
    path: Path, needed: Collection[str], wanted: Collection[str], named: NamedColumns | None = None
) -> tuple[list[Day], Table]:
    """Read these columns and no others, so that a fault in one that a command does not use stops nothing.

    The table comes too, with a row for each day, so that the caller can add faults before it calls `check`.
    """
    used = {*needed, *wanted}
    known = {
        name: each if name in {*used, *_KEY} else replace(each, needed=False)
        for name, each in COLUMNS.items()
    }
    table = read_table(path, known | _INDICATORS, list(needed), named)
    columns = {name: _column(table, name) for name in COLUMNS if name in table and name in used}
    days = [Day(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
    return _each_day_once(days, table), table


def _each_day_once(days: list[Day], table: Table) -> list[Day]:
    """Exports that overlap repeat days, which would weigh on the quartiles and the totals."""
    places = (map(label_key, (text or "" for text in table.texts(name))) for name in _KEY[1:])
    rows: dict[object, list[int]] = {}
    for index, (when, *place) in enumerate(zip(map(_when, table.cells("date")), *places, strict=True)):
        # Without a section column, rows of one day that differ may be different sections.
        alike = None if "section" in table else days[index]
        rows.setdefault((when, *place, alike) if when else index, []).append(index)
    repeated = [each for each in rows.values() if len(each) > 1]
    table.note(
        [index for each in repeated if len({days[at] for at in each}) == 1 for index in each[1:]],
        "date",
        bilingual(
            "repeats an earlier row; each day counts once",
            "repete uma linha anterior; cada dia conta uma vez",
        ),
    )
    table.note(
        [index for each in repeated if len({days[at] for at in each}) > 1 for index in each[1:]],
        "date",
        bilingual(
            "repeats an earlier row's day with other figures; each day counts once, with their mean",
            "repete o dia de uma linha anterior com outros números; cada dia conta uma vez, pela média",
        ),
    )
    table.keep(each[0] for each in rows.values())
    return [_mean(list(dict.fromkeys(days[index] for index in each))) for each in rows.values()]


def _when(cell: Cell) -> object:
    """What rows of one day share, whichever the order of day and month. A shift has its own time."""
    try:
        return (*day_readings(cell).values(), time_of_day(cell))
    except ValueError:
        return None


def _mean(rows: list[Day]) -> Day:
    if len(rows) == 1:
        return rows[0]
    given = {
        name: [v for row in rows if (v := getattr(row, name)) is not None]
        for name in Day._fields[len(_KEY) :]
    }
    means: dict[str, Any] = {name: fmean(values) for name, values in given.items() if values}
    return rows[0]._replace(**means)


def _column(table: Table, name: str) -> list[Any]:
    if name == "date":
        return table.dates(name)
    if name in ("corridor", "section"):
        table.require(name)
        return table.labels(name)
    if name == "driving_time_h":
        hours = table.hours(name, 0.001, _LONGEST_RUN_H)
        doubt = bilingual(
            "is read as over {most} hours; is it in minutes?",
            "é lida como mais de {most} horas; está em minutos?",
            most=_LONGEST_USUAL_RUN_H,
        )
        table.note([at for at, each in enumerate(hours) if each and each > _LONGEST_USUAL_RUN_H], name, doubt)
        return hours
    values = table.numbers(name, 0, _HIGHEST[name])
    if name == "saturation_pct":
        _refuse_fractions(table, values)
    if name == "mto_used":
        _refuse_below_the_levels(table, values)
    return values


def _refuse_below_the_levels(table: Table, values: list[float | None]) -> None:
    """0 is taken for no allowance, but 0.1 is most likely 10 % whose percent format was lost."""
    for index, value in enumerate(values):
        if value and value < FASTEST:
            table.fault(index, "mto_used", f"{value:g} is below the lowest level; write 10 for MTO 10")


def _refuse_fractions(table: Table, values: list[float | None]) -> None:
    """Where all the figures without a sign are like 0.7 and 0.85, they may be shares that lost it."""
    cells = table.cells("saturation_pct")
    unsigned = {index: value for index, value in enumerate(values) if "%" not in as_text(cells[index])}
    if all(value is None or value <= 2 for value in unsigned.values()):
        for index, value in unsigned.items():
            if value and not value.is_integer():
                what = (
                    f"{value:g} may be {value:g} % or {value * 100:g} %; write percentages, with their sign"
                )
                table.fault(index, "saturation_pct", what)
                return
