"""A backtest as one page for a manager."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from math import isnan
from statistics import fmean

import plotly.graph_objects as go

from mto_advisor.contract.config import DieselConfig
from mto_advisor.history.backtest import BacktestRow, summary
from mto_advisor.history.report_parts import (
    day_axis,
    filled_columns,
    headed,
    money_and_co2,
    next_steps_heading,
    prices_term,
    share,
    target_term,
)
from mto_advisor.language import Language
from mto_advisor.reporting import terms
from mto_advisor.reporting.charts import BLUE, GREY, panels
from mto_advisor.reporting.findings import Term
from mto_advisor.reporting.page import Heading, Part, render_report
from mto_advisor.units import HOUR, MINUTE


class _SummedRows:
    """Sums over rows. Rows count by their runs, if every row gives them."""

    def __init__(self, rows: Sequence[BacktestRow], by_runs: bool) -> None:
        weights = [(row.runs or 0) if by_runs else 1 for row in rows]
        litres = [
            row.saving_l * each for row, each in zip(rows, weights, strict=True) if row.saving_l is not None
        ]
        self.rows = rows
        self.priced = bool(litres)
        self.saved_l = sum(each for each in litres if each > 0)
        self.spent_l = -sum(each for each in litres if each < 0)
        self.as_advised = sum(abs(row.mto - row.mto_used) < 0.5 for row in rows)
        targeted = [row for row in rows if row.target_h is not None]
        self.targeted = len(targeted)
        self.kept_as_run = sum(row.driving_time_h <= (row.target_h or 0) for row in targeted)
        self.kept_with_advice = sum(bool(row.meets_target) for row in targeted)
        self._weights = weights if any(weights) else None

    @property
    def net_l(self) -> float:
        return self.saved_l - self.spent_l

    def mean(self, of: Callable[[BacktestRow], float]) -> float:
        return fmean([of(row) for row in self.rows], self._weights)

    @property
    def added_min(self) -> float:
        return self.mean(lambda row: row.estimated_time_h - row.driving_time_h) * HOUR / MINUTE


def backtest_report(
    rows: Sequence[BacktestRow], diesel: DieselConfig, caveat: str, notes: Iterable[str], say: Language
) -> str:
    by_runs = all(row.runs is not None for row in rows)
    total = _SummedRows(rows, by_runs)
    title = say("What the rule base would have changed", "O que a base de regras teria mudado")
    if days := sorted({row.date for row in rows if row.date}):
        title += say(", {first} to {last}", ", de {first} a {last}", first=days[0], last=days[-1])
    if isnan(rows[0].mto_used):
        conclusion = " ".join([*summary(rows, say), say.write(caveat)])
        return render_report(title, conclusion, notes, _terms(say), say)
    sections = _by_section(rows, by_runs, say)
    named = [*(sections.items() if len(sections) > 1 else ()), (say("All", "Todos"), total)]
    parts: list[Part] = [
        *headed(next_steps_heading(say), _next_steps(sections, diesel, say) if len(sections) > 1 else ()),
        Heading(say("By section", "Por trecho")),
        filled_columns([_cells(name, totals, say) for name, totals in named], say),
        *_explanations(total, by_runs, say),
    ]
    if len(days) > 1:
        parts += [Heading(say("Day by day", "Dia a dia")), _daily_chart(rows, by_runs, say)]
    parts += headed(say("Notes on the table", "Notas sobre a tabela"), notes)
    used = [*_terms(say), target_term(say), *([prices_term(diesel, say)] if total.priced else [])]
    conclusion = f"{' '.join(_conclusion(total, by_runs, diesel, say))}\n{say.write(caveat)}"
    return render_report(title, conclusion, parts, used, say)


def _conclusion(total: _SummedRows, by_runs: bool, diesel: DieselConfig, say: Language) -> Iterator[str]:
    if total.priced:
        yield say(
            "With the rule base, trains would have burnt an estimated {litres:,.0f} L {change} diesel than "
            "they did ({worth}){basis}.",
            "Com a base de regras, o gasto de diesel seria cerca de {litres:,.0f} L {change} "
            "({worth}){basis}.",
            litres=abs(total.net_l),
            change=say("less", "menor") if total.net_l >= 0 else say("more", "maior"),
            worth=money_and_co2(abs(total.net_l), diesel, say),
            basis=""
            if by_runs
            else say(", counting one run a day and section", ", com uma passagem por dia e trecho"),
        )
    yield say(
        "A run through a section would have taken {minutes:,.1f} minutes {change}, on average.",
        "Uma passagem por um trecho teria levado em média {minutes:,.1f} minutos a {change}.",
        minutes=abs(total.added_min),
        change=say("more", "mais") if total.added_min > 0 else say("less", "menos"),
    )
    if total.targeted:
        yield say(
            "The driving target would have held on {advised} of days, against {as_run} as run.",
            "A meta de condução teria sido cumprida em {advised} dos dias, contra {as_run} no realizado.",
            advised=share(total.kept_with_advice, total.targeted, say),
            as_run=share(total.kept_as_run, total.targeted, say),
        )
    yield say(
        "The level used was the rule base's on {same} of days.",
        "O nível usado foi o da base de regras em {same} dos dias.",
        same=share(total.as_advised, len(total.rows), say),
    )


def _explanations(total: _SummedRows, by_runs: bool, say: Language) -> Iterator[str]:
    if not total.priced:
        yield say(
            "Diesel is not estimated. That needs a configuration (--config) whose trains have fuel curves.",
            "O diesel não é estimado. Para isso é preciso uma configuração (--config) com curvas de consumo.",
        )
    else:
        yield say(
            "On days when it is slower than the level used, the rule base saves {saved:,.0f} L. On days when "
            "it is faster, it spends {spent:,.0f} L to gain time.",
            "Nos dias em que é mais lenta que o nível usado, a base de regras economiza {saved:,.0f} L. Nos "
            "dias em que é mais rápida, gasta {spent:,.0f} L para ganhar tempo.",
            saved=total.saved_l,
            spent=total.spent_l,
        )
    if total.priced and not by_runs:
        yield say(
            "Add a column of each day's runs to the table to get the litres of all trains.",
            "Acrescente à tabela uma coluna com as viagens de cada dia para obter os litros de todos os "
            "trens.",
        )
    yield say(
        "A daily table holds no fuel readings and no ETAs, so nothing here is measured diesel. "
        "mto history --report checks both from recorded events.",
        "Uma tabela diária não tem leituras de diesel nem previsões de chegada, e nada aqui é diesel medido. "
        "mto history --report confere os dois a partir de eventos gravados.",
    )


def _by_section(rows: Sequence[BacktestRow], by_runs: bool, say: Language) -> dict[str, _SummedRows]:
    several = len({row.corridor for row in rows}) > 1
    sections: defaultdict[str, list[BacktestRow]] = defaultdict(list)
    for row in rows:
        name = row.section or say.write(None)
        sections[f"{row.corridor}/{name}" if several and row.corridor else name].append(row)
    return {name: _SummedRows(some, by_runs) for name, some in sections.items()}


def _next_steps(sections: Mapping[str, _SummedRows], diesel: DieselConfig, say: Language) -> Iterator[str]:
    name, best = max(sections.items(), key=lambda each: each[1].net_l)
    if round(best.net_l) > 0:
        yield say(
            "Try the rule base first in section {name}. It would have saved most there, about "
            "{litres:,.0f}\xa0L: {worth}.",
            "Experimente a base de regras primeiro no trecho {name}. É onde ela mais teria economizado, "
            "cerca de {litres:,.0f}\xa0L: {worth}.",
            name=name,
            litres=best.net_l,
            worth=money_and_co2(best.net_l, diesel, say),
        )
    if harmed := [name for name, each in sections.items() if each.kept_with_advice < each.kept_as_run]:
        yield say(
            "Watch the driving target in {names}: the rule base would have kept it on fewer days. The live "
            "service lowers the level when a section's target_driving_h is at risk.",
            "Acompanhe a meta de condução em {names}: a base de regras a teria cumprido em menos dias. O "
            "serviço ao vivo reduz o nível quando o target_driving_h de um trecho está em risco.",
            names=harmed,
        )


def _cells(name: str, totals: _SummedRows, say: Language) -> dict[str, str]:
    return {
        say("Section", "Trecho"): name,
        say("Days", "Dias"): say.write(len(totals.rows), ","),
        say("Mean MTO used", "MTO médio usado"): say.write(totals.mean(lambda row: row.mto_used), ".1f"),
        say("Mean MTO of the rule base", "MTO médio da base de regras"): say.write(
            totals.mean(lambda row: row.mto), ".1f"
        ),
        say("Minutes added a run", "Minutos a mais por passagem"): say.write(totals.added_min, "z,.1f"),
        say("Saved, L", "Economia, L"): say.write(totals.net_l if totals.priced else None, "z,.0f"),
        say("Target kept, as run", "Meta cumprida, realizado"): share(
            totals.kept_as_run, totals.targeted, say
        ),
        say("Target kept, with the rule base", "Meta cumprida, com a base de regras"): share(
            totals.kept_with_advice, totals.targeted, say
        ),
    }


def _daily_chart(rows: Sequence[BacktestRow], by_runs: bool, say: Language) -> go.Figure:
    by_day: defaultdict[date, list[BacktestRow]] = defaultdict(list)
    for row in rows:
        if row.date:
            by_day[row.date].append(row)
    days = sorted(by_day)
    totals = [_SummedRows(by_day[day], by_runs) for day in days]
    priced = any(each.priced for each in totals)
    titles = [say("Mean MTO", "MTO médio"), say("Driving time, h", "Tempo de condução, h")]
    figure = panels([*titles, *[say("Saved, L", "Economia, L")] * priced], "")
    as_run = say("As run", "Realizado")
    advised = say("With the rule base", "Com a base de regras")
    lines: list[tuple[int, str, Callable[[BacktestRow], float]]] = [
        (1, as_run, lambda row: row.mto_used),
        (1, advised, lambda row: row.mto),
        (2, as_run, lambda row: row.driving_time_h),
        (2, advised, lambda row: row.estimated_time_h),
    ]
    for panel, name, value in lines:
        line = go.Scatter(
            x=days,
            y=[each.mean(value) for each in totals],
            name=name,
            legendgroup=name,
            showlegend=panel == 1,
            line={"color": GREY if name == as_run else BLUE, "width": 1.6},
            yhoverformat=",.2f",
        )
        figure.add_trace(line, row=panel, col=1)
    if priced:
        litres = [each.net_l for each in totals]
        bars = go.Bar(
            x=days, y=litres, name=advised, showlegend=False, marker_color=BLUE, yhoverformat=",.0f"
        )
        figure.add_trace(bars, row=3, col=1)
    day_axis(figure, days, say)
    return figure


def _terms(say: Language) -> Iterator[Term]:
    yield terms.mto(say)
    yield Term(
        say("Rule base", "Base de regras"),
        say(
            "The fuzzy rules that choose a level from a day's stops, restrictions and port saturation. Each "
            "section's day counts as one day.",
            "As regras fuzzy que escolhem um nível pelas paradas, as restrições e a saturação do porto no "
            "dia. O dia de cada trecho conta como um dia.",
        ),
    )
    yield Term(
        say("Run", "Passagem"),
        say(
            "One train's way through one section. Its litres are our plan's, on a clear line, as the mean of "
            "the configured train types. Its time with the rule base is the recorded time, less the "
            "allowance that was used, plus its own.",
            "O percurso de um trem por um trecho. Os litros são os do nosso plano, com a via livre, na média "
            "dos tipos de trem configurados. O tempo com a base de regras é o registrado, menos a folga "
            "usada, mais a dela.",
        ),
    )
