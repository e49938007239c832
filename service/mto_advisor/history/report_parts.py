"""What the period's report and the backtest's share."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import plotly.graph_objects as go

from mto_advisor.contract.config import DieselConfig
from mto_advisor.language import Language
from mto_advisor.reporting.findings import Figures, Term
from mto_advisor.reporting.page import Heading, Part
from mto_advisor.units import DAY, TONNE

_MOST_DAYS_MARKED = 12


def money_and_co2(litres: float, diesel: DieselConfig, say: Language) -> str:
    return say(
        "{currency}\xa0{money:,.0f} and {co2_t:,.1f}\xa0t of CO₂",
        "{currency}\xa0{money:,.0f} e {co2_t:,.1f}\xa0t de CO₂",
        currency=diesel.currency,
        money=litres * diesel.price_per_l,
        co2_t=litres * diesel.co2_kg_per_l / TONNE,
    )


def share(part: float, whole: float, say: Language) -> str:
    """Never round up to all, nor down to none."""
    if not whole:
        return say.write(None)
    percent = round(100 * part / whole)
    return f"{min(max(percent, 1), 99) if 0 < part < whole else percent}\xa0%"


def headed(heading: str, texts: Iterable[str]) -> list[Part]:
    """A heading with nothing under it is left out."""
    found = list(texts)
    return [Heading(heading), *found] if found else []


def next_steps_heading(say: Language) -> str:
    return say("What to do next", "O que fazer agora")


def filled_columns(rows: Sequence[Mapping[str, str]], say: Language) -> Figures:
    """Return a table of the columns that have a value in some row."""
    headings = [each for each in rows[0] if any(row[each] != say.write(None) for row in rows)]
    return Figures("", headings, [[row[each] for each in headings] for row in rows])


def prices_term(diesel: DieselConfig, say: Language) -> Term:
    return Term(
        say("Money and CO₂", "Dinheiro e CO₂"),
        say(
            "A litre counts as {currency} {price:,.2f} and {co2:,.2f} kg of CO₂. "
            "The configuration's [diesel] table sets both.",
            "Um litro vale {currency} {price:,.2f} e {co2:,.2f} kg de CO₂. "
            "A tabela [diesel] da configuração define os dois.",
            currency=diesel.currency,
            price=diesel.price_per_l,
            co2=diesel.co2_kg_per_l,
        ),
    )


def target_term(say: Language) -> Term:
    return Term(
        say("Driving target", "Meta de condução"),
        say(
            "The longest that a train should be on the move in a section. Standing does not count.",
            "O tempo máximo que um trem deve ficar em movimento num trecho. O tempo parado não conta.",
        ),
    )


def day_axis(figure: go.Figure, days: Sequence[date], say: Language) -> None:
    """Mark whole days only: over a short period plotly would mark the hours between them."""
    step_days = (days[-1] - days[0]).days // _MOST_DAYS_MARKED + 1
    figure.update_xaxes(dtick=step_days * DAY * 1000, tick0=days[0], tickformat=say("%b %-d", "%d/%m"))


def interval_term(say: Language) -> Term:
    return Term(
        say("95\xa0% interval", "Intervalo de 95\xa0%"),
        say(
            "A range that holds the true figure 19 times in 20. More trains and more days narrow it.",
            "Uma faixa que contém o valor verdadeiro 19 vezes em 20. Mais trens e mais dias a estreitam.",
        ),
    )
