"""A period's figures as one page for a manager."""

from collections.abc import Iterator, Sequence
from datetime import date

import plotly.graph_objects as go

from mto_advisor.contract.advice import WaitCause
from mto_advisor.history.forecast_errors import LEAD_TIMES_S
from mto_advisor.history.measured_fuel_report import fuel_parts, fuel_terms
from mto_advisor.history.period import Period, Stage
from mto_advisor.history.period_conclusion import conclusion, next_steps
from mto_advisor.history.report_parts import (
    day_axis,
    filled_columns,
    headed,
    interval_term,
    next_steps_heading,
    prices_term,
    share,
    target_term,
)
from mto_advisor.history.run_sums import RunSums
from mto_advisor.history.trial.report import verdict_parts, verdict_terms
from mto_advisor.history.trial.verdict import Verdict
from mto_advisor.language import Language
from mto_advisor.reporting import terms
from mto_advisor.reporting.charts import GREEN, ORANGE, styled
from mto_advisor.reporting.findings import Figures, Term
from mto_advisor.reporting.page import Heading, Part, render_report
from mto_advisor.units import HOUR, MINUTE


def period_report(period: Period, verdict: Verdict | None, notes: Sequence[str], say: Language) -> str:
    title = {
        "trial": say("The trial of the advice", "O teste da recomendação"),
        "shadow": say("What the advice would have changed", "O que a recomendação teria mudado"),
    }.get(period.stage, say("Diesel and running times", "Diesel e tempos de viagem"))
    found = conclusion(period, verdict, say)
    if not period.days:
        return render_report(title, found, notes, [terms.mto(say)], say)
    title += say(
        ", {first} to {last}",
        ", de {first} a {last}",
        first=max(min(period.days), verdict.trial.starts if verdict else date.min),
        last=max(period.days),
    )
    parts = [
        *headed(next_steps_heading(say), next_steps(period, verdict, say)),
        *(verdict_parts(verdict, say) if verdict else _estimate_parts(period, say)),
        *(() if verdict else _target_parts(period.total, say)),
        *fuel_parts(period.fuel, period.total, say),
        *_eta_parts(period, say),
        *_wait_parts(period, say),
        *headed(say("Notes on the records", "Notas sobre os registros"), notes),
    ]
    used = [
        *_terms(say),
        *(verdict_terms(say) if verdict else ()),
        *([target_term(say)] if period.total.targeted else ()),
        *(fuel_terms(say) if period.fuel.runs else ()),
        *([interval_term(say)] if verdict or period.fuel.runs else ()),
        prices_term(period.railway.config.diesel, say),
    ]
    return render_report(title, found, parts, used, say)


def _estimate(sums: RunSums, stage: Stage) -> tuple[float, float, float] | None:
    """Return the litres saved against the stage's baseline, its own litres, and the minutes added a run."""
    saved_l, baseline_l, added_s, runs = {
        "shadow": (sums.advice_saving_l, sums.used_l, sums.advice_added_s, sums.with_setting),
        "following": (sums.saved_l, sums.used_l + sums.saved_l, sums.added_s, sums.with_setting),
        "unrecorded": (
            sums.unrecorded_saving_l,
            sums.fastest_l,
            sums.unrecorded_added_s,
            sums.unrecorded_advised,
        ),
    }[stage]
    return (saved_l, baseline_l, added_s / runs / MINUTE) if runs else None


def _estimate_parts(period: Period, say: Language) -> Iterator[Part]:
    total, stage = period.total, period.stage
    headings = {
        "shadow": say(
            "The advice against the levels set, as we estimate it",
            "A recomendação em relação aos níveis aplicados, pela nossa estimativa",
        ),
        "following": say(
            "The levels set against MTO 0.5, as we estimate them",
            "Os níveis aplicados em relação ao MTO 0,5, pela nossa estimativa",
        ),
        "unrecorded": say(
            "The advice against MTO 0.5, as we estimate it",
            "A recomendação em relação ao MTO 0,5, pela nossa estimativa",
        ),
    }
    found = _estimate(total, stage)
    yield Heading(headings[stage] if found else say("By section", "Por trecho"))
    saved = say("Saved", "Economia") if stage == "following" else say("Would save", "Economizaria")
    if found and total.priced and len(period.days) > 1:
        yield _daily_chart(period, saved, say)
    named = [*period.named_sections().items(), (say("All", "Todos"), total)]
    yield filled_columns([_section_cells(name, sums, stage, saved, say) for name, sums in named], say)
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
    no_setting = total.unrecorded - (0 if total.with_setting else total.unrecorded_advised)
    reasons = {
        say("with no recorded setting", "sem ajuste registrado")
        if total.with_setting
        else say("whose advice was only the default level", "com apenas o nível padrão"): no_setting,
        say("with no cruise control", "sem piloto automático"): total.without_cruise_control,
        say("of a type that has no fuel curve", "de um tipo sem curva de consumo"): total.runs - total.priced,
    }
    if left_out := [
        say("{runs:run|runs} {why}", "{runs:passagem|passagens} {why}", runs=runs, why=why)
        for why, runs in reasons.items()
        if runs
    ]:
        yield say("No saving is claimed for {runs}.", "Não se atribui economia a {runs}.", runs=left_out)


def _section_cells(name: str, sums: RunSums, stage: Stage, saved: str, say: Language) -> dict[str, str]:
    saved_l, baseline_l, added_min = _estimate(sums, stage) or (0, 0, None)
    forgone_l = sums.forgone_l if stage == "following" and baseline_l else None
    would_keep = share(sums.within_target_as_advised, sums.targeted * (stage == "shadow"), say)
    return {
        say("Section", "Trecho"): name,
        say("Runs", "Passagens"): say.write(sums.runs, ","),
        f"{saved}, L": say.write(saved_l if baseline_l else None, "z,.0f"),
        f"{saved}, %": say.write(100 * saved_l / baseline_l if baseline_l else None, "z.1f"),
        say("Minutes added a run", "Minutos a mais por passagem"): say.write(added_min, "z,.1f"),
        say("Level as advised", "Nível igual ao recomendado"): share(sums.as_advised, sums.with_setting, say),
        say("Not saved, L", "Economia perdida, L"): say.write(forgone_l, "z,.0f"),
        say("Target kept", "Meta cumprida"): share(sums.within_target, sums.targeted, say),
        say("Target kept, with the advice", "Meta cumprida, com a recomendação"): would_keep,
    }


def _daily_chart(period: Period, saved: str, say: Language) -> go.Figure:
    days, stage = sorted(period.days), period.stage
    bars = [(saved, [(found := _estimate(period.days[day], stage)) and found[0] for day in days], GREEN)]
    if stage == "following" and period.total.faster:
        forgone = say("Not saved: faster than advised", "Perdido: mais rápido que o recomendado")
        bars.append((forgone, [period.days[day].forgone_l for day in days], ORANGE))
    figure = go.Figure(
        [go.Bar(x=days, y=y, name=name, marker_color=colour, yhoverformat=",.0f") for name, y, colour in bars]
    )
    figure.update_yaxes(title=say("Estimated litres a day", "Litros estimados por dia"), tickformat=",.0f")
    day_axis(figure, days, say)
    return styled(figure, 340).update_layout(barmode="relative", showlegend=True, legend_traceorder="normal")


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
    if (late := total.targeted - total.within_target) and not total.unrecorded:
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
    count = sum(each.count for each in period.etas.values())
    yield say(
        "{within} of {count:ETA|ETAs} had the arrival within their range, which is meant to hold 80\xa0%.",
        "Em {within} de {count:previsão|previsões} a chegada ficou dentro da faixa, feita para conter "
        "80\xa0%.",
        within=share(sum(each.within_range for each in period.etas.values()), count, say),
        count=count,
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
        if (errors := period.etas_by_lead.get((target, lead)))
    ]
    yield Figures("", headings, rows, words=2)


def _wait_parts(period: Period, say: Language) -> Iterator[Part]:
    if not period.waits:
        return
    causes: dict[WaitCause, str] = {
        "meet": say("Meet", "Cruzamento"),
        "closure": say("Closure", "Interdição"),
        "planned": say("Planned wait", "Espera planejada"),
        "terminal": say("Terminal's queue", "Fila de terminal"),
    }
    rows = [
        {
            say("Cause", "Causa"): name,
            say("Forecasts", "Previsões"): say.write(errors.forecasts, ","),
            say("Chance given", "Chance prevista"): share(errors.chance, 1, say),
            say("Came true", "Ocorreram"): share(errors.came_true, errors.forecasts, say),
            say("Mean forecast, min", "Média prevista, min"): say.write(errors.forecast_s / MINUTE, ",.0f"),
            say("Mean wait, min", "Espera média, min"): say.write(errors.stood_s / MINUTE, ",.0f"),
            say("Median error, min", "Erro mediano, min"): say.write(
                errors.median_miss_s and errors.median_miss_s / MINUTE, ",.0f"
            ),
        }
        for cause, name in causes.items()
        if (errors := period.waits.get(cause))
    ]
    yield Heading(say("Forecast waits against what happened", "Esperas previstas e o que aconteceu"))
    yield filled_columns(rows, say)
    yield say(
        "A wait came true if the train stood at that place for a minute or more. The error is that of those "
        "that did. A wait at a terminal is worked out from its reports, first come first served.",
        "Uma espera ocorreu se o trem ficou parado naquele lugar por um minuto ou mais. O erro é o das que "
        "ocorreram. A espera num terminal é deduzida dos seus informes, por ordem de chegada.",
    )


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
            "The settings table as the service gave it; from files, as today's configuration would have. "
            "A run counts as advised if its mean level was within half a level of it.",
            "A tabela de ajustes como o serviço a deu; a partir de arquivos, como a configuração de hoje a "
            "daria. Uma passagem conta como recomendada se o seu nível médio ficou a menos de meio nível "
            "dela.",
        ),
    )
    yield Term(
        say("Our estimate", "Nossa estimativa"),
        say(
            "The litres of our plan for each run at one level, less those at the other. It is computed from "
            "the line and the train, and scaled by what that train type's fuel counters have shown. The "
            "minutes take a level to use its whole allowance.",
            "Os litros do nosso plano para cada passagem num nível, menos os do outro. É calculada a partir "
            "da via e do trem, e ajustada pelo que os medidores daquele tipo de trem mostraram. Os minutos "
            "supõem que o nível usa toda a sua folga.",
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
