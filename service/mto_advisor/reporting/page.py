"""A report as one HTML page that needs no network. It opens with its conclusion and ends with its terms."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, Final, NamedTuple, TypeAlias

from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from mto_advisor.language import Language
from mto_advisor.reporting.findings import Figures, Term

_STYLE: Final = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; }
main { max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.6rem; line-height: 1.25; }
h2 { margin-top: 2.5rem; font-size: 1.25rem; break-after: avoid; }
.conclusion { font-size: 1.2rem; padding: .8rem 1rem; background: #eef4fb; border-left: 4px solid #0b6bcb; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .8rem; border-bottom: 1px solid #d5dae1; text-align: right; }
th { vertical-align: bottom; }
td:not(.words) { white-space: nowrap; }
tr, .plotly-graph-div { break-inside: avoid; }
.words { text-align: left; min-width: 7em; }
dt { font-weight: 600; margin-top: .6rem; }
dd { margin-left: 0; }
"""
_CHART_HEIGHT_PX: Final = 460
_CHART_CONFIG: Final[dict[str, Any]] = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
}
# Plotly's bundle holds English only.
_CHARTS_IN_PORTUGUESE: Final = {
    "dictionary": {
        "Download plot as a PNG": "Baixar o gráfico como PNG",
        "Zoom": "Ampliar",
        "Pan": "Mover",
        "Reset axes": "Restaurar os eixos",
        "Double-click to zoom back out": "Clique duas vezes para voltar",
        "Double-click on legend to isolate one trace": "Clique duas vezes na legenda para isolar uma linha",
        "median:": "mediana:",
        "mean:": "média:",
        "min:": "mín.:",
        "max:": "máx.:",
        "lower fence:": "limite inferior:",
        "upper fence:": "limite superior:",
    },
    "format": {
        "decimal": ",",
        "thousands": ".",
        "shortMonths": ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"],
        "date": "%d/%m/%Y",
        "dayMonth": "%d/%m",
        "dayMonthYear": "%d/%m/%Y",
    },
}


class Heading(NamedTuple):
    text: str


Part: TypeAlias = Figure | Figures | Heading | str


def chart_text(text: str) -> str:
    """Keep a user's text as text in a plotly label, which reads tags and `%{...}` templates."""
    return escape(text, quote=False).replace("%{", "&#37;{")


def render_report(
    title: str, conclusion: str, parts: Iterable[Part], terms: Iterable[Term], say: Language
) -> str:
    """Each line of the conclusion is a paragraph. Charts write numbers and dates as the language does."""
    parts = list(parts)
    has_charts = any(isinstance(part, Figure) for part in parts)
    return "\n".join(
        [
            f'<!doctype html>\n<html lang="{say("en", "pt-BR")}">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<link rel="icon" href="data:,">',
            f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>",
            f"<script>{get_plotlyjs()}</script>" if has_charts else "",
            f"</head>\n<body>\n<main>\n<h1>{escape(title)}</h1>",
            f'<p class="conclusion">{"<br><br>".join(map(escape, conclusion.splitlines()))}</p>',
            *(_html(part, number, say) for number, part in enumerate(parts)),
            f"<h2>{say('Terms', 'Termos')}</h2>\n<dl>",
            *(f"<dt>{escape(term.word)}</dt><dd>{escape(term.meaning)}</dd>" for term in terms),
            "</dl>\n</main>\n</body>\n</html>\n",
        ]
    )


def _html(part: Part, number: int, say: Language) -> str:
    if isinstance(part, Heading):
        return f"<h2>{escape(part.text)}</h2>"
    if isinstance(part, Figures):
        return _table(part)
    if isinstance(part, str):
        return f"<p>{escape(say.write(part))}</p>"
    locale = {"locale": "pt-BR", "locales": {"pt-BR": _CHARTS_IN_PORTUGUESE}} if say is Language.PT else {}
    chart: str = part.update_layout(separators=say(".,", ",.")).to_html(
        full_html=False,
        include_plotlyjs=False,
        div_id=f"chart-{number}",
        default_height=f"{part.layout.height or _CHART_HEIGHT_PX}px",
        config=_CHART_CONFIG | locale,
    )
    return chart


def _table(figures: Figures) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        styles = (' class="words"' if column < figures.words else "" for column in range(len(cells)))
        inside = (f"<{tag}{style}>{escape(cell)}</{tag}>" for style, cell in zip(styles, cells, strict=True))
        return f"<tr>{''.join(inside)}</tr>"

    title = f"<h2>{escape(figures.title)}</h2>\n" if figures.title else ""
    head = row("th", figures.headings)
    body = "\n".join(row("td", cells) for cells in figures.rows)
    table = f"<table>\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"
    return f'{title}<div class="table">{table}</div>'
