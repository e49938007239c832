"""A comparison as a page, with the chart of diesel against deliveries."""

from collections.abc import Sequence
from math import isnan

import numpy as np
import plotly.graph_objects as go

from mto_advisor.language import Language
from mto_advisor.reporting import terms
from mto_advisor.reporting.charts import BLUE, GREEN, GREY, ORANGE, RED, styled
from mto_advisor.reporting.findings import Figures, Term
from mto_advisor.reporting.page import Heading, Part, render_report
from mto_advisor.simulator.experiment import summary
from mto_advisor.simulator.experiment.comparison import Comparison
from mto_advisor.simulator.experiment.score import Outcome
from mto_advisor.simulator.experiment.yardstick import Yardstick, change_pct
from mto_advisor.simulator.likeness.fitting import Likeness
from mto_advisor.simulator.likeness.report import report_parts

_MARKERS = {
    "fastest": (GREY, "triangle-up"),
    "slowest": (GREY, "triangle-down"),
    "constant": (GREY, "square"),
    "manual": (RED, "x"),
    "two_tables": (RED, "cross"),
    "fuzzy": (ORANGE, "diamond"),
    "advised": (BLUE, "circle"),
    "advised_per_train": (GREEN, "star"),
}


def report_page(comparison: Comparison, scenario: str, likeness: Likeness | None, say: Language) -> str:
    chart = trade_off_chart(comparison.rivals.yardstick, say)
    for policy in comparison.shown:
        add_point(chart, comparison.rivals.yardstick, policy, comparison.outcomes[policy], *_MARKERS[policy])
    parts: list[Part] = [
        *trade_off_parts(chart, say),
        summary.trade_off(comparison, say),
        summary.totals(comparison, say),
        *summary.advisor_checks(comparison, say),
        _rival_tables(comparison, say),
        *report_parts(likeness, say),
        Heading(say("What was assumed", "O que foi suposto")),
        *summary.notes(comparison, say),
    ]
    title = summary.title(comparison, scenario, say)
    conclusion = summary.conclusion(comparison, say)
    return render_report(title, conclusion, parts, [*shared_terms(say), *_own_terms(say)], say)


def trade_off_chart(yardstick: Yardstick, say: Language) -> go.Figure:
    """Draw the constant tables' curve, for policies to be set against."""
    fuel_pct, delivered_pct = (
        100 * (curves / np.where(curves[:, :1], curves[:, :1], np.nan) - 1).mean(0)[::20]
        for curves in (yardstick.fuel_l, yardstick.delivered)
    )
    curve = go.Scatter(
        x=delivered_pct,
        y=fuel_pct,
        name=say("Best constant tables", "Melhores tabelas constantes"),
        mode="lines",
        line={"color": GREY},
    )
    figure = styled(go.Figure(curve), height_px=520).update_layout(hovermode="closest")
    figure.update_xaxes(title=say("Deliveries against MTO 0.5, %", "Entregas em relação ao MTO 0,5, %"))
    figure.update_yaxes(
        title=say("Diesel a train against MTO 0.5, %", "Diesel por trem em relação ao MTO 0,5, %")
    )
    return figure.update_xaxes(hoverformat=".2f").update_yaxes(hoverformat=".1f")


def add_point(
    chart: go.Figure, yardstick: Yardstick, name: str, outcomes: Sequence[Outcome], colour: str, symbol: str
) -> None:
    delivered = change_pct(outcomes, yardstick.fastest, "trains_delivered")
    fuel = change_pct(outcomes, yardstick.fastest, "fuel_per_train_l")
    bar = {"color": colour, "thickness": 1, "visible": not isnan(fuel.margin)}
    chart.add_scatter(
        x=[delivered.mean],
        y=[fuel.mean],
        error_x={"array": [delivered.margin], **bar},
        error_y={"array": [fuel.margin], **bar},
        name=name,
        mode="markers",
        marker={"color": colour, "symbol": symbol, "size": 12},
    )


def trade_off_parts(chart: go.Figure, say: Language) -> list[Part]:
    return [
        Heading(say("Diesel against deliveries", "Diesel e entregas")),
        say(
            "A slower train burns less, but comes round later. The curve is the best that a table can do if "
            "it is never changed. A point below the curve burns less than that for the same deliveries.",
            "Um trem mais lento consome menos, mas completa o ciclo mais tarde. A curva é o melhor que uma "
            "tabela consegue sem nunca mudar. Um ponto abaixo da curva consome menos que isso com as mesmas "
            "entregas.",
        ),
        chart,
    ]


def _rival_tables(comparison: Comparison, say: Language) -> Figures:
    rule, constant = comparison.rivals.two_tables, comparison.rivals.constant_table
    ways = {"to_port": say("to the port", "para o porto"), "from_port": say("from the port", "do porto")}
    tables = (constant, rule.fast, rule.slow or rule.fast)
    return Figures(
        say("The rivals' levels", "Os níveis dos rivais"),
        [
            say("Row", "Linha"),
            "constant",
            say("two_tables, fast", "two_tables, rápida"),
            say("two_tables, slow", "two_tables, lenta"),
        ],
        [
            [
                f"{row.corridor}/{row.section}, {row.train_type}, {ways[row.direction]}",
                *(say.write(levels[row], "g") for levels in tables),
            ]
            for row in constant
        ],
    )


def shared_terms(say: Language) -> list[Term]:
    return [
        terms.mto(say),
        Term(
            say("Gain", "Ganho"),
            say(
                "The diesel saved against the best constant table that delivers as many trains. One point is "
                "1 % of the diesel at MTO 0.5.",
                "O diesel economizado em relação à melhor tabela constante que entrega os mesmos trens. Um "
                "ponto é 1 % do diesel no MTO 0,5.",
            ),
        ),
        Term(
            say("Change", "Mudança"),
            say(
                "A new level in one row of the table. It is undone if the row moves back within an hour.",
                "Um novo nível em uma linha da tabela. É desfeita se a linha recua em até uma hora.",
            ),
        ),
        Term(
            say("Seed", "Semente"),
            say(
                "One random draw of trains, stops, restrictions and outages. Every policy runs on the same.",
                "Um sorteio de trens, paradas, restrições e interrupções. Todas as políticas usam os mesmos.",
            ),
        ),
    ]


def _own_terms(say: Language) -> list[Term]:
    meanings = {
        "fastest, slowest": say("Always MTO 0.5; always MTO 10.", "Sempre MTO 0,5; sempre MTO 10."),
        "constant": say(
            "One level for each row, never changed, spent where a minute saves most.",
            "Um nível por linha, nunca alterado, aplicado onde um minuto economiza mais.",
        ),
        "manual": say(
            "MTO 10 everywhere while the port is fuller than a threshold, else 0.5.",
            "MTO 10 em toda parte enquanto a saturação do porto passa de um limiar; senão, 0,5.",
        ),
        "two_tables": say(
            "A slower table while trains queue at the port, else a faster one.",
            "Uma tabela mais lenta enquanto há fila no porto; senão, uma mais rápida.",
        ),
        "fuzzy": say("The rule base alone.", "Somente a base de regras."),
        "advised": say(
            "The advisor's table, keyed in by a dispatcher.",
            "A tabela recomendada, digitada por um despachador.",
        ),
        "advised_per_train": say(
            "Each train's own advice, at once. Its changes are counted train by train.",
            "A recomendação de cada trem, de imediato. Suas mudanças são contadas trem a trem.",
        ),
        say("In range", "Na faixa"): say(
            "Arrivals between an ETA's early and late times, which should be eight in ten.",
            "Chegadas entre o horário mais cedo e o mais tarde da previsão: deveriam ser oito em dez.",
        ),
    }
    return [Term(*pair) for pair in meanings.items()]
