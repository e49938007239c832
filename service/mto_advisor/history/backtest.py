"""What the rule base would have advised on past days, and what that would have cost and saved."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from math import isnan, nan
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from mto_advisor.contract.config import PUBLISHED_RESTRICTIONS, PUBLISHED_STOPS, FuzzyConfig
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.levels import allowance
from mto_advisor.contract.policy_config import PolicyConfig
from mto_advisor.errors import InputError
from mto_advisor.files.cells import label_key
from mto_advisor.files.columns import NamedColumns
from mto_advisor.files.table_files import Account, account_of
from mto_advisor.fuzzy.inference import RuleBase, rule_base
from mto_advisor.history.section_fuel import Diesel
from mto_advisor.history.table import Day, read_history
from mto_advisor.language import Language, bilingual
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.railway import Railway

_ESSENTIAL = ("stops_per_train", "restrictions", "mto_used", "driving_time_h")


class BacktestRow(NamedTuple):
    date: datetime.date | None
    section: str | None
    mto_used: float  # NaN if no day of the table has one, and then so is `estimated_time_h`
    mto: float
    driving_time_h: float
    estimated_time_h: float
    target_h: float | None
    meets_target: bool | None
    saving_l: float | None  # for one run; negative where the advice is the faster
    runs: float | None
    corridor: str | None = None

    def as_json(self) -> dict[str, object]:
        known = {name: None if each != each else each for name, each in self._asdict().items()}
        return known | {"date": self.date and self.date.isoformat()}


class _Section(NamedTuple):
    """What a row's advice depends on."""

    rules: RuleBase
    default_mto: float
    target_h: float | None = None
    diesel: Diesel | None = None


def backtest(
    path: Path, railway: Railway | None, target_h: float | None, named: NamedColumns | None = None
) -> tuple[list[BacktestRow], Account]:
    """Return a row for each day, and warnings.

    Only the rule base advises. The deadline guard would need the day's driving time before the day.
    """
    if target_h is not None and not 0 < target_h < 1e6:
        raise InputError(f"--target-h: should be a number of hours above 0 (got {target_h})")
    needed = [*_ESSENTIAL, "saturation_pct", *(["section"] if railway else [])]
    days, table = read_history(
        path, needed, ["date", "section", *(["corridor", "runs"] if railway else [])], named
    )
    sections = _Sections(railway)
    has_levels = any(day.mto_used is not None for day in days)
    rows = []
    for index, day in enumerate(days):
        try:
            if row := _row(day if has_levels else day._replace(mto_used=nan), sections.of(day), target_h):
                rows.append(row)
        except InputError as error:
            # A blank section is a fault already.
            if day.section is not None:
                table.fault(index, "section", str(error))
    table.check()
    for name in _ESSENTIAL:
        if has_levels or name != "mto_used":
            table.note_blanks(name, bilingual("such days are left out", "esses dias ficam de fora"))
    table.note_blanks(
        "saturation_pct",
        bilingual(
            "such days get the default MTO, as in the service",
            "esses dias recebem o MTO padrão, como no serviço",
        ),
    )
    if not rows:
        raise InputError(*account_of(table), f"{path}: no day has all of {', '.join(_ESSENTIAL)}")
    return rows, account_of(table, () if railway else _outside_published_sets(days))


class _Sections:
    """Finds each row's section in the configuration. Without one, every row gets the published sets."""

    def __init__(self, railway: Railway | None) -> None:
        self._railway = railway
        self._found: dict[tuple[str | None, str | None], _Section] = {}
        rules = RuleBase(FuzzyConfig(), PUBLISHED_STOPS, PUBLISHED_RESTRICTIONS)
        self._published = _Section(rules, PolicyConfig().default_mto)

    def of(self, day: Day) -> _Section:
        if self._railway is None:
            return self._published
        key = day.corridor, day.section
        if key not in self._found:
            corridor, index = _place(self._railway.corridors.values(), day)
            section = corridor.sections[index]
            self._found[key] = _Section(
                rule_base(corridor.fuzzy, section),
                corridor.policy.default_mto,
                section.target_driving_h,
                Diesel(corridor, index),
            )
        return self._found[key]


def _place(corridors: Iterable[Corridor], day: Day) -> tuple[Corridor, int]:
    """Match the id as it is written, or else without regard to case, accents and spacing."""
    places = [
        (corridor, index, section.id)
        for corridor in corridors
        if day.corridor is None or label_key(day.corridor) == label_key(corridor.id)
        for index, section in enumerate(corridor.sections)
    ]
    found = [place for place in places if place[2] == day.section]
    found = found or [place for place in places if label_key(place[2]) == label_key(day.section or "")]
    if len(found) > 1:
        raise InputError(f"{quoted(day.section)} fits several configured sections; add a corridor column")
    if not places:
        raise InputError(f"its corridor, {quoted(day.corridor)}, is not configured")
    if not found:
        known = ", ".join(name for _, _, name in places[:20])
        raise InputError(f"{quoted(day.section)} is not configured; the sections are {known}")
    return found[0][:2]


def _row(day: Day, section: _Section, target_h: float | None) -> BacktestRow | None:
    stops, restrictions, base_h = day.stops_per_train, day.restrictions, day.base_time_h
    if stops is None or restrictions is None or base_h is None:
        return None
    assert day.mto_used is not None
    assert day.driving_time_h is not None
    mto = section.default_mto
    if day.saturation_pct is not None:
        mto = section.rules.infer(stops, restrictions, day.saturation_pct).mto
    estimated_h = round(base_h * allowance(mto), 4)
    target_h = target_h or section.target_h
    return BacktestRow(
        date=day.date,
        section=day.section,
        mto_used=day.mto_used,
        mto=mto,
        driving_time_h=day.driving_time_h,
        estimated_time_h=estimated_h,
        target_h=target_h,
        meets_target=None if target_h is None or isnan(estimated_h) else estimated_h <= target_h,
        saving_l=section.diesel.saving_l(day.mto_used, mto) if section.diesel and not isnan(base_h) else None,
        runs=day.runs,
        corridor=day.corridor,
    )


def _outside_published_sets(days: list[Day]) -> Iterable[str]:
    for name, (low, *_, high) in (
        ("stops_per_train", PUBLISHED_STOPS),
        ("restrictions", PUBLISHED_RESTRICTIONS),
    ):
        values = [value for day in days if (value := getattr(day, name)) is not None]
        if not any(low <= value <= high for value in values):
            yield bilingual(
                "every {name} is outside the published sets, {low:g} to {high:g}; give your own --config",
                "{name} está sempre fora dos conjuntos publicados, de {low:g} a {high:g}; use --config",
                name=name,
                low=low,
                high=high,
            )


def caveat(railway: Railway | None) -> str:
    """Say how far this is from the advice that the service would give."""
    if railway and any(corridor.time_price_l_per_h for corridor in railway.config.corridor):
        return bilingual(
            "This is the rule base alone, and not the service's advice. With your price of time the service "
            "chooses other levels, which a daily table cannot show: use mto history --report on recorded "
            "events.",
            "Isto é só a base de regras, e não a recomendação do serviço. Com o seu preço do tempo, o "
            "serviço escolhe outros níveis, que uma tabela diária não mostra: use mto history --report com "
            "eventos gravados.",
        )
    return bilingual(
        "This is the rule base alone. The service also lowers a level to keep a driving target, and raises "
        "it for trains that would only wait.",
        "Isto é só a base de regras. O serviço ainda reduz um nível para cumprir a meta de condução, e o "
        "aumenta para trens que só iriam esperar.",
    )


def summary(rows: Sequence[BacktestRow], say: Language) -> Iterator[str]:
    """Set the rule base beside what was done."""
    if isnan(rows[0].mto_used):
        yield say(
            "The table does not say which level was used, so it cannot show what the rule base would have "
            "saved or cost.",
            "A tabela não diz que nível foi usado, e não pode mostrar o que a base de regras teria "
            "economizado ou custado.",
        )
        return
    yield say(
        "Mean driving time: {advised_h:.2f} h with the rule base, {used_h:.2f} h as run.",
        "Tempo médio de condução: {advised_h:.2f} h com a base de regras, {used_h:.2f} h no realizado.",
        advised_h=fmean(row.estimated_time_h for row in rows),
        used_h=fmean(row.driving_time_h for row in rows),
    )
    if judged := [row for row in rows if row.target_h is not None]:
        yield say(
            "The target holds in {advised} of {rows} rows with the rule base, {as_run} as run.",
            "A meta é cumprida em {advised} de {rows} linhas com a base de regras, e em {as_run} no "
            "realizado.",
            advised=sum(bool(row.meets_target) for row in judged),
            rows=len(judged),
            as_run=sum(row.driving_time_h <= (row.target_h or 0) for row in judged),
        )
    if priced := [(row.saving_l, row.runs) for row in rows if row.saving_l is not None]:
        counted = all(runs is not None for _, runs in priced)
        total_l = sum(saving_l * (runs if counted and runs is not None else 1) for saving_l, runs in priced)
        yield say(
            "Estimated diesel: {litres:,.0f} L {change} with the rule base, over {basis}.",
            "Diesel estimado: {litres:,.0f} L a {change} com a base de regras, em {basis}.",
            litres=abs(total_l),
            change=say("less", "menos") if total_l >= 0 else say("more", "mais"),
            basis=say("all the runs", "todas as passagens")
            if counted
            else say("one run in each row", "uma passagem por linha"),
        )
