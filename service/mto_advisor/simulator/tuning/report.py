"""What tuning found, as a page with the trade-off drawn."""

from mto_advisor.language import Language
from mto_advisor.reporting.charts import BLUE, GREY, RED
from mto_advisor.reporting.findings import Figures, Term
from mto_advisor.reporting.page import Part, render_report
from mto_advisor.simulator.experiment.report import add_point, shared_terms, trade_off_chart, trade_off_parts
from mto_advisor.simulator.likeness.fitting import Likeness
from mto_advisor.simulator.likeness.report import report_parts
from mto_advisor.simulator.tuning import summary
from mto_advisor.simulator.tuning.search import Tuning


def report_page(tuning: Tuning, scenario: str, likeness: Likeness | None, say: Language) -> str:
    chart = trade_off_chart(tuning.yardstick, say)
    trials = sorted(tuning.trials, key=lambda trial: trial.delivered_pct.mean)
    chart.add_scatter(
        x=[trial.delivered_pct.mean for trial in trials],
        y=[trial.fuel_pct.mean for trial in trials],
        text=[
            say(
                "{price:,.0f} L/h, {cost:,.0f} L a change",
                "{price:,.0f} L/h, {cost:,.0f} L por mudança",
                price=trial.candidate.time_price_l_per_h,
                cost=trial.candidate.change_cost_l,
            )
            for trial in trials
        ],
        name=say("Settings tried", "Ajustes tentados"),
        mode="markers",
        marker={"color": BLUE, "size": 9},
    )
    checked = say("The answer, on other seeds", "A resposta, em outras sementes")
    add_point(chart, tuning.check_yardstick, checked, tuning.check.outcomes, RED, "star")
    chart.add_vline(
        tuning.limits.deliveries_pct - 100,
        line={"color": GREY, "dash": "dot"},
        annotation_text=say("Your limit", "Seu limite"),
        annotation_position="top left",
    )
    paste = say("For the corridor's table in the configuration", "Para a tabela do corredor na configuração")
    parts: list[Part] = [
        Figures("", [paste], [[line] for line in summary.toml(tuning).splitlines()]),
        *trade_off_parts(chart, say),
        *summary.tables(tuning, say),
        *report_parts(likeness, say),
    ]
    terms = [
        Term(
            say("Price of time", "Preço do tempo"),
            say(
                "The litres that an hour's delay to the port's flow is worth. A higher price keeps more "
                "deliveries and saves less.",
                "Quantos litros vale uma hora de atraso no fluxo do porto. Um preço maior mantém mais "
                "entregas e economiza menos.",
            ),
        ),
        Term(
            say("Cost of a change", "Custo de uma mudança"),
            say(
                "A row changes only if that is expected to bring more than this.",
                "Uma linha só muda se o ganho esperado for maior que este valor.",
            ),
        ),
        *shared_terms(say),
    ]
    return render_report(
        summary.title(tuning, scenario, say), summary.conclusion(tuning, say), parts, terms, say
    )
