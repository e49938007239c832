"""The page that `mto calibrate --report` writes."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from plotly.graph_objects import Box, Figure, Scatter
from plotly.subplots import make_subplots

from mto_advisor.contract.config import Amount
from mto_advisor.fuzzy.sets import from_quartiles
from mto_advisor.history.calibration import Input, SectionHistory
from mto_advisor.history.trend import Trend, trend
from mto_advisor.language import Language, bilingual
from mto_advisor.reporting.findings import Figures, Term
from mto_advisor.reporting.page import Heading, Part, render_report

_LABELS: dict[Input, str] = {
    "stops_per_train": bilingual("Stops per train", "Paradas por trem"),
    "restrictions": bilingual("Restrictions", "Restrições"),
}
_AMOUNTS: dict[Amount, str] = {
    "few": bilingual("Few", "Poucas"),
    "moderate": bilingual("Moderate", "Moderadas"),
    "many": bilingual("Many", "Muitas"),
}
_COLOURS: dict[Amount, str] = {"few": "#0072b2", "moderate": "#b07800", "many": "#c0392b"}
_SECTIONS_NAMED = 5

_Trends = dict[Input, Trend]


def calibration_report(sections: Sequence[SectionHistory], warnings: Sequence[str], say: Language) -> str:
    trends = {section.name: {name: trend(section, name) for name in _LABELS} for section in sections}
    parts: list[Part] = [
        say(
            "Each section's charts have a column for each input: its quartiles, the three sets that they "
            "make, and the driving time of the days in each set.",
            "Os gráficos de cada trecho têm uma coluna para cada entrada: os quartis, os três conjuntos "
            "que eles formam e o tempo de condução dos dias de cada conjunto.",
        ),
        *(say("Warning: {text}.", "Aviso: {text}.", text=warning) for warning in warnings),
    ]
    for section in sections:
        parts += _section_parts(section, trends[section.name], say)
    return render_report(say("Calibration", "Calibração"), _conclusion(trends, say), parts, _terms(say), say)


def _conclusion(trends: Mapping[str, _Trends], say: Language) -> str:
    if not any(any(each.hours.values()) for found in trends.values() for each in found.values()):
        return say(
            "The quartiles of {count:section|sections} are ready to use. The history has no driving times, "
            "so it cannot show whether stops and restrictions slow the trains, as the rules assume.",
            "Os quartis de {count:trecho|trechos} estão prontos. O histórico não traz tempos de condução, "
            "e não mostra se paradas e restrições atrasam os trens, como as regras supõem.",
            count=len(trends),
        )
    stops, restrictions = (sum(bool(found[name].rises) for found in trends.values()) for name in _LABELS)
    text = say(
        "The rules assume that driving time rises with stops and with restrictions. "
        "Of {count:section|sections}, the history shows that for stops in {stops} "
        "and for restrictions in {restrictions}.",
        "As regras supõem que o tempo de condução cresce com as paradas e com as restrições. "
        "De {count:trecho|trechos}, o histórico mostra isso para as paradas em {stops} "
        "e para as restrições em {restrictions}.",
        count=len(trends),
        stops=stops,
        restrictions=restrictions,
    )
    if against := [name for name, found in trends.items() if any(t.rises is False for t in found.values())]:
        text += say(
            " Review the rules where it does not rise, beginning with {names}.",
            " Reveja as regras onde ele não cresce, a começar por {names}.",
            names=against[:_SECTIONS_NAMED],
        )
    return text


def _terms(say: Language) -> Iterator[Term]:
    yield Term(
        say("Quartiles", "Quartis"),
        say(
            "A quarter of the days lie below Q1, half below the median, and three quarters below Q3.",
            "Um quarto dos dias fica abaixo de Q1, metade abaixo da mediana e três quartos abaixo de Q3.",
        ),
    )
    yield Term(
        say("Set, membership", "Conjunto, pertinência"),
        say(
            "The rules speak of few, moderate and many. A day belongs to each of these sets by a degree "
            "from 0 to 1, its membership. Here it counts in the set that it belongs to most.",
            "As regras falam de poucas, moderadas e muitas. Um dia pertence a cada conjunto num grau "
            "de 0 a 1, a pertinência. Aqui ele conta no conjunto a que mais pertence.",
        ),
    )
    yield Term(
        say("Driving time", "Tempo de condução"),
        say(
            "The time on the move. Where the history has the MTO used, its allowance is taken out.",
            "O tempo em movimento. Se o histórico traz o MTO usado, a folga que ele deu é descontada.",
        ),
    )
    yield Term(
        say("Rises", "Cresce"),
        say(
            "The sets' mean times rise, and hardly by chance: Kendall's rank test gives p at most 0.05.",
            "As médias dos conjuntos crescem, e dificilmente por acaso: o teste de Kendall dá p até 0,05.",
        ),
    )


def _section_parts(section: SectionHistory, trends: _Trends, say: Language) -> Iterator[Part]:
    yield Heading(say("Section {name}", "Trecho {name}", name=section.name))
    yield Figures(
        "",
        say("Input|Days|Minimum|Q1|Median|Q3|Maximum", "Entrada|Dias|Mínimo|Q1|Mediana|Q3|Máximo").split("|"),
        [
            [say.write(each, "g") for each in (label, len(section.values(name)), *section.quartiles(name))]
            for name, label in _LABELS.items()
        ],
    )
    headings = (bilingual("Mean driving time, h", "Tempo médio de condução, h"), *_AMOUNTS.values())
    means_h = {name: [fmean(h) if h else None for h in each.hours.values()] for name, each in trends.items()}
    yield Figures(
        "",
        [*map(say.write, headings), say("Driving time", "O tempo de condução")],
        [
            [say.write(cell, ".2f") for cell in (_LABELS[name], *means_h[name], each.verdict)]
            for name, each in trends.items()
        ],
    )
    figure = make_subplots(3, 2, row_heights=[0.16, 0.34, 0.5], vertical_spacing=0.11)
    for column, name in enumerate(_LABELS, 1):
        _draw_sets(figure, column, section, name, say)
        _draw_times(figure, column, trends[name], say)
    margin = {"t": 20, "l": 60, "r": 20, "b": 40}
    yield figure.update_layout(
        template="plotly_white", height=620, margin=margin, legend={"orientation": "h"}
    )


def _draw_sets(figure: Figure, column: int, section: SectionHistory, name: Input, say: Language) -> None:
    quartiles = section.quartiles(name)
    # Given outright, since plotly would work out its quartiles in another way.
    box = {
        key: [q] for key, q in zip(("lowerfence", "q1", "median", "q3", "upperfence"), quartiles, strict=True)
    }
    figure.add_trace(
        Box(**box, y=[0], orientation="h", name="", marker_color="#55606e", showlegend=False), 1, column
    )
    for amount, corners in from_quartiles(quartiles).corners.items():
        line = {"color": _COLOURS[amount]}
        shape = Scatter(
            x=corners,
            y=[0, 1, 1, 0],
            name=say.write(_AMOUNTS[amount]),
            mode="lines",
            fill="tozeroy",
            line=line,
        )
        figure.add_trace(shape.update(legendgroup=amount, showlegend=column == 1), 2, column)
    figure.update_yaxes(visible=False, row=1, col=column)
    figure.update_xaxes(matches=f"x{column + 2}", row=1, col=column)
    figure.update_xaxes(title=say.write(_LABELS[name]), row=2, col=column)
    figure.update_yaxes(title=say("Membership", "Pertinência"), row=2, col=column)


def _draw_times(figure: Figure, column: int, found: Trend, say: Language) -> None:
    for amount, hours in found.hours.items():
        box = Box(
            y=hours,
            name=say.write(_AMOUNTS[amount]),
            marker_color=_COLOURS[amount],
            legendgroup=amount,
            showlegend=False,
        )
        figure.add_trace(box.update(boxmean=True), 3, column)
    figure.update_yaxes(title=say("Driving time, h", "Tempo de condução, h"), row=3, col=column)
