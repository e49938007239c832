"""The part of the period's report that rests on the trains' own fuel counters."""

from collections.abc import Iterator, Sequence

import plotly.graph_objects as go

from mto_advisor.history.interval import Interval
from mto_advisor.history.measured_fuel import LevelFuel, MeasuredFuel
from mto_advisor.history.run_sums import RunSums
from mto_advisor.language import Language
from mto_advisor.reporting.charts import BLUE, GREY, styled
from mto_advisor.reporting.findings import Figures, Term
from mto_advisor.reporting.page import Heading, Part


def fuel_parts(fuel: MeasuredFuel, total: RunSums, say: Language) -> Iterator[Part]:
    yield Heading(say("Each level, as the trains measured it", "Cada nível, pelos medidores dos trens"))
    if total.metered and not fuel.runs:
        yield say(
            "{runs:run has|runs have} a fuel counter, but none of them has a recorded setting to compare it "
            "by.",
            "{runs:passagem tem|passagens têm} leitura de diesel, mas nenhuma delas tem um ajuste "
            "registrado.",
            runs=total.metered,
        )
        return
    if not fuel.runs:
        yield say(
            "No run has a usable fuel counter, so no litre here is measured.",
            "Nenhuma passagem tem leitura de diesel utilizável, e nenhum litro aqui é medido.",
        )
        return
    yield say(
        "{runs:,} of {all_runs:run|runs} have a cruise control, a recorded setting and a sound fuel counter. "
        "{compared:,} can be compared with runs of the same section, direction and train type at another "
        "level.",
        "{runs:,} de {all_runs:passagem|passagens} têm piloto automático, ajuste registrado e medidor "
        "confiável. {compared:,} podem ser comparadas com passagens do mesmo trecho, sentido e tipo de trem "
        "em outro nível.",
        runs=fuel.runs,
        all_runs=total.runs,
        compared=fuel.compared,
    )
    if fuel.saved_per_estimated is None:
        yield say("That is too few to tell what was saved.", "É pouco para dizer quanto se economizou.")
    else:
        yield say(
            "For each litre that our plans save between levels, the counters show {litres}.",
            "Para cada litro que os nossos planos economizam entre níveis, os medidores mostram {litres}.",
            litres=_interval(fuel.saved_per_estimated, say),
        )
    if len(fuel.levels) == 1:
        return
    if compared := [level for level in fuel.levels if level.like_for_like]:
        yield _chart(compared, say)
    headings = [
        "MTO",
        say("Runs", "Passagens"),
        say("Measured, like for like", "Medido, em igualdade de condições"),
        say("Our plans, like for like", "Nossos planos, em igualdade de condições"),
        say("Measured, plain mean", "Medido, média simples"),
    ]
    yield Figures("", headings, [_row(level, say) for level in fuel.levels])
    yield say(
        "Figures are litres per thousand gross tonne-km, with their 95\xa0% intervals. Do not compare levels "
        "by the plain mean: it mostly shows which trains and sections were given each level.",
        "Os valores são litros por mil toneladas-km brutas (L/kTKB), com intervalos de 95\xa0%. Não compare "
        "os níveis pela média simples: ela mostra sobretudo que trens e trechos receberam cada nível.",
    )


def _row(level: LevelFuel, say: Language) -> list[str]:
    return [
        say.write(level.mto, "g"),
        say.write(level.runs, ","),
        _interval(level.like_for_like, say),
        say.write(level.estimated, ",.2f"),
        _interval(level.recorded, say),
    ]


def _interval(interval: Interval | None, say: Language) -> str:
    if interval is None:
        return say("too few to tell", "poucas para dizer")
    return f"{say.write(interval.mean, 'z,.2f')} ± {say.write(interval.ci95, ',.2f')}"


def _chart(levels: Sequence[LevelFuel], say: Language) -> go.Figure:
    mtos = [level.mto for level in levels]
    measured = [level.like_for_like for level in levels if level.like_for_like]
    figure = go.Figure()
    figure.add_scatter(
        x=mtos,
        y=[each.mean for each in measured],
        error_y={"array": [each.ci95 for each in measured]},
        name=say("Measured, like for like", "Medido, em igualdade de condições"),
        mode="markers",
        marker={"color": BLUE, "size": 9},
    )
    figure.add_scatter(
        x=mtos,
        y=[level.estimated for level in levels],
        name=say("Our plans, uncorrected", "Nossos planos, sem correção"),
        mode="lines+markers",
        line={"color": GREY, "dash": "dot"},
    )
    figure.update_xaxes(title="MTO", tickvals=mtos)
    figure.update_yaxes(title=say("L per 1,000 gross tonne-km", "L por mil TKB"), hoverformat=",.2f")
    return styled(figure, 380)


def fuel_terms(say: Language) -> Iterator[Term]:
    yield Term(
        say("Like for like", "Em igualdade de condições"),
        say(
            "What the compared runs would have burnt had they all had this level. Levels are compared only "
            "within one section, direction and train type, allowing for mass, restrictions, stops and "
            "standing. What the events do not record, such as a weak locomotive, cannot be allowed for.",
            "O que as passagens comparadas teriam gasto se todas tivessem este nível. Os níveis só são "
            "comparados no mesmo trecho, sentido e tipo de trem, descontando peso, restrições, paradas e "
            "tempo parado. O que os eventos não registram, como uma locomotiva fraca, não pode ser "
            "descontado.",
        ),
    )
