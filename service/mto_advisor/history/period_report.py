"""A period's figures as one page for a manager."""

from collections.abc import Iterable, Iterator

import plotly.graph_objects as go

from mto_advisor.contract.config import DieselConfig
from mto_advisor.history.measured_fuel_report import fuel_parts, fuel_terms
from mto_advisor.history.period import LEAD_TIMES_S, Period, RunSums
from mto_advisor.history.period_conclusion import conclusion, next_steps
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
from mto_advisor.railway.railway import Railway
from mto_advisor.reporting import terms
from mto_advisor.reporting.charts import GREEN, ORANGE, styled
from mto_advisor.reporting.findings import Figures, Term
from mto_advisor.reporting.page import Heading, Part, render_report
from mto_advisor.units import HOUR, MINUTE


def period_report(
    period: Period, railway: Railway, caveats: Iterable[str], unusable: int, say: Language
) -> str:
    notes = list(caveats)
    if unusable:
        notes.append(
            say(
                "Records that could not be used, and are left out: {count:,}. mto replay lists them.",
                "Registros que não puderam ser usados e ficaram de fora: {count:,}. O mto replay os lista.",
                count=unusable,
            )
        )
    title = say("Diesel and running times", "Diesel e tempos de viagem")
    diesel = railway.config.diesel
    if not period.days:
        return render_report(title, conclusion(period, diesel, say), notes, [terms.mto(say)], say)
    title = say(
        "{title}, {first} to {last}",
        "{title}, de {first} a {last}",
        title=title,
        first=min(period.days),
        last=max(period.days),
    )
    parts = [
        *headed(next_steps_heading(say), next_steps(period, railway, say)),
        *_diesel_parts(period, railway, say),
        *_advice_parts(period.total, diesel, say),
        *_target_parts(period.total, say),
        *fuel_parts(period.fuel, period.total.runs, say),
        *_eta_parts(period, say),
        *headed(say("Notes on the records", "Notas sobre os registros"), notes),
    ]
    used = [
        *_terms(say),
        *([target_term(say)] if period.total.targeted else ()),
        *(fuel_terms(say) if period.fuel.runs else ()),
        prices_term(diesel, say),
    ]
    return render_report(title, conclusion(period, diesel, say), parts, used, say)


def _diesel_parts(period: Period, railway: Railway, say: Language) -> Iterator[Part]:
    yield Heading(say("Diesel, as we estimate it", "Diesel, pela nossa estimativa"))
    if period.total.priced and len(period.days) > 1:
        yield _daily_chart(period, say)
    named = [*period.named_sections(railway).items(), (say("All", "Todos"), period.total)]
    yield filled_columns([_section_cells(name, totals, say) for name, totals in named], say)
    if 0 < period.total.priced < period.total.runs:
        yield say(
            "The litres leave out {runs:run|runs} for which we have no estimate, as of an unknown train "
            "type.",
            "Os litros não incluem {runs:passagem|passagens} sem estimativa, como as de um tipo "
            "desconhecido.",
            runs=period.total.runs - period.total.priced,
        )


def _section_cells(name: str, totals: RunSums, say: Language) -> dict[str, str]:
    saved_l = totals.saved_l if totals.priced else None
    forgone_l = totals.forgone_l if totals.with_setting and totals.priced else None
    return {
        say("Section", "Trecho"): name,
        say("Runs", "Passagens"): say.write(totals.runs, ","),
        say("Saved, L", "Economia, L"): say.write(saved_l, "z,.0f"),
        say("Saved, %", "Economia, %"): say.write(saved_l and 100 * saved_l / totals.fastest_l, "z.1f"),
        say("Minutes added a run", "Minutos a mais por passagem"): say.write(totals.added_min, ",.1f"),
        say("Advice applied", "Recomendação aplicada"): share(totals.as_advised, totals.with_setting, say),
        say("Not saved, L", "Economia perdida, L"): say.write(forgone_l, "z,.0f"),
        say("Target kept", "Meta cumprida"): share(totals.within_target, totals.targeted, say),
    }


def _daily_chart(period: Period, say: Language) -> go.Figure:
    days = sorted(period.days)
    saved = say("Saved", "Economizado")
    if not period.total.with_setting:
        saved = say("Saved if the advice was followed", "Economizado, se a recomendação foi seguida")
    bars = [(saved, [period.days[day].saved_l for day in days], GREEN)]
    if period.total.faster:
        forgone = say("Not saved: faster than advised", "Perdido: mais rápido que o recomendado")
        bars.append((forgone, [period.days[day].forgone_l for day in days], ORANGE))
    figure = go.Figure(
        [go.Bar(x=days, y=y, name=name, marker_color=colour, yhoverformat=",.0f") for name, y, colour in bars]
    )
    figure.update_yaxes(title=say("Litres a day", "Litros por dia"), tickformat=",.0f")
    day_axis(figure, days, say)
    return styled(figure, 340).update_layout(barmode="relative", showlegend=True, legend_traceorder="normal")


def _advice_parts(total: RunSums, diesel: DieselConfig, say: Language) -> Iterator[Part]:
    yield Heading(say("Advice against what was applied", "Recomendado e aplicado"))
    if total.with_setting:
        yield say(
            "Of {runs:run|runs} with a recorded setting, {same:,} had the advised level, {faster:,} a faster "
            "one and {slower:,} a slower one.",
            "De {runs:passagem|passagens} com ajuste registrado, {same:,} tiveram o nível recomendado, "
            "{faster:,} um mais rápido e {slower:,} um mais lento.",
            runs=total.with_setting,
            same=total.as_advised,
            faster=total.faster,
            slower=total.slower,
        )
    if total.faster and total.priced:
        yield say(
            "The faster runs burnt about {litres:,.0f} L more than the advice would have: {worth}.",
            "As mais rápidas gastaram cerca de {litres:,.0f} L a mais do que com a recomendação: {worth}.",
            litres=total.forgone_l,
            worth=money_and_co2(total.forgone_l, diesel, say),
        )
    if total.slower:
        yield say(
            "The slower runs each took about {minutes:,.1f} minutes longer than advised.",
            "Cada uma das mais lentas levou cerca de {minutes:,.1f} minutos a mais que o recomendado.",
            minutes=total.slower_by_s / total.slower / MINUTE,
        )
    if total.runs > total.with_setting:
        yield say(
            "No setting was recorded for {runs:run|runs}, so this report takes the advice as followed there.",
            "Não há ajuste registrado para {runs:passagem|passagens}; nelas, este relatório supõe que a "
            "recomendação foi seguida.",
            runs=total.runs - total.with_setting,
        )


def _target_parts(total: RunSums, say: Language) -> Iterator[Part]:
    if not total.targeted:
        return
    yield Heading(say("Driving targets", "Metas de condução"))
    text = say(
        "{kept:,} of {runs:run|runs} kept their target.",
        "{kept:,} de {runs:passagem|passagens} cumpriram a meta.",
        kept=total.within_target,
        runs=total.targeted,
    )
    if late := total.targeted - total.within_target:
        text += say(
            " Of the {late:,} that did not, {anyway:,} would have missed it at MTO 0.5 too, and {level:,} "
            "missed it because of the level.",
            " Das {late:,} que não cumpriram, {anyway:,} também a perderiam no MTO 0,5, e {level:,} a "
            "perderam por causa do nível.",
            late=late,
            anyway=late - total.late_by_level,
            level=total.late_by_level,
        )
    yield text


def _eta_parts(period: Period, say: Language) -> Iterator[Part]:
    yield Heading(say("ETAs against what happened", "Previsões de chegada e o que aconteceu"))
    if not period.etas:
        yield say(
            "No ETA could be checked in this period.", "Nenhuma previsão pôde ser conferida no período."
        )
        return
    yield say(
        "{within} of {count:ETA|ETAs} had the arrival within their range, which is meant to hold 80\xa0%.",
        "Em {within} de {count:previsão|previsões} a chegada ficou dentro da faixa, feita para conter "
        "80\xa0%.",
        within=share(period.all_etas.within_range, period.all_etas.count, say),
        count=period.all_etas.count,
    )
    targets = {
        "section_exit": say("Section's exit", "Saída do trecho"),
        "destination": say("Destination", "Destino"),
    }
    headings = [
        say("ETA at", "Previsão para"),
        say("Said to be away", "Tempo previsto"),
        say("ETAs", "Previsões"),
        say("Median error, min", "Erro mediano, min"),
        say("Median lateness, min", "Atraso mediano, min"),
        say("Within range", "Dentro da faixa"),
    ]
    rows = [
        [
            name,
            _lead_time(lead, say),
            say.write(errors.count, ","),
            say.write(errors.median_miss_s / MINUTE, ",.1f"),
            say.write(errors.median_lateness_s / MINUTE, "+z,.1f"),
            share(errors.within_range, errors.count, say),
        ]
        for target, name in targets.items()
        for lead in range(len(LEAD_TIMES_S))
        if (errors := period.etas.get((target, lead)))
    ]
    yield Figures("", headings, rows, words=2)


def _lead_time(index: int, say: Language) -> str:
    low, *high = (each / HOUR for each in LEAD_TIMES_S[index : index + 2])
    if not high:
        return say("over {low:g} h", "mais de {low:g} h", low=low)
    return say("{low:g} to {high:g} h", "{low:g} a {high:g} h", low=low, high=high[0])


def _terms(say: Language) -> Iterator[Term]:
    yield terms.mto(say)
    yield Term(
        say("Run", "Passagem"),
        say(
            "One train's way through one section. It belongs to the day on which it ended.",
            "O percurso de um trem por um trecho. Pertence ao dia em que terminou.",
        ),
    )
    yield Term(
        say("Advice", "Recomendação"),
        say(
            "What the service advises for the recorded events, worked out again with today's configuration. "
            "A run counts as advised if its mean level was within half a level of it.",
            "O que o serviço recomenda para os eventos gravados, recalculado com a configuração de hoje. Uma "
            "passagem conta como recomendada se o seu nível médio ficou a menos de meio nível dela.",
        ),
    )
    yield Term(
        say("Our estimate", "Nossa estimativa"),
        say(
            "The litres of our plan for each run at MTO 0.5, less those at the level driven. It is computed "
            "from the line and the train, and scaled by what that train type's fuel counters have shown.",
            "Os litros do nosso plano para cada passagem no MTO 0,5, menos os do nível usado. É calculada a "
            "partir da via e do trem, e ajustada pelo que os medidores daquele tipo de trem mostraram.",
        ),
    )
    yield Term(
        say("Error and lateness", "Erro e atraso"),
        say(
            "Both are the time between an ETA and the arrival. Lateness has a sign: above zero, trains came "
            "later than we said.",
            "Ambos são o tempo entre a previsão e a chegada. O atraso tem sinal: acima de zero, os trens "
            "chegaram depois do previsto.",
        ),
    )
