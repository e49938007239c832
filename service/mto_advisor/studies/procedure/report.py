"""A procedure's part of a report: its cost and checks, a chart, and the sheet for the driver."""

import plotly.graph_objects as go

from mto_advisor.language import Language
from mto_advisor.reporting.charts import GREEN, GREY, add_limit, add_line, panels
from mto_advisor.reporting.page import Heading, Part
from mto_advisor.reporting.places import km_axis_title
from mto_advisor.studies.legs import direction
from mto_advisor.studies.procedure.easing import Procedure
from mto_advisor.studies.procedure.summary import ProcedureSummary
from mto_advisor.units import KM, KMH

_MOST_POINTS = 6000


def procedure_parts(summary: ProcedureSummary, say: Language) -> list[Part]:
    return [
        *summary.checks(say),
        Heading(summary.title(say)),
        _chart(summary.procedure, say),
        " ".join(summary.rules(say)),
        summary.sheet(say),
    ]


def _chart(procedure: Procedure, say: Language) -> go.Figure:
    plan = procedure.plan
    driven = procedure.driven.profile
    sign = direction(procedure.plan)
    titles = say("Speed, km/h|Notch|Elevation, m", "Velocidade, km/h|Ponto|Cota, m").split("|")
    chart = panels(titles, km_axis_title(procedure.track, say), falling=sign < 0, panel_px=170)
    some = slice(None, None, len(driven.time_s) // _MOST_POINTS + 1)
    name = say("Procedure", "Procedimento")
    km = driven.position_m[some] / KM
    add_limit(chart, 1, plan, say)
    add_line(chart, 1, say("Plan", "Plano"), plan.position_m / KM, plan.speed_mps / KMH, GREY, width=1.2)
    add_line(chart, 1, name, km, driven.speed_mps[some] / KMH, GREEN)
    orders = [order for leg in procedure.driven.legs for order in leg.orders]
    edges_km = [sign * at_m / KM for at_m in (orders[0].from_at_m, *(order.to_at_m for order in orders))]
    notches = [-2 if order.action == "brake" else order.notch for order in (*orders, orders[-1])]
    add_line(chart, 2, name, edges_km, notches, GREEN, shape="hv")
    ticks = range(2, max(notches) + 1, 2)
    labels = [say("brake", "freio"), say("coast", "deriva"), *map(str, ticks)]
    chart.update_yaxes(tickvals=[-2, 0, *ticks], ticktext=labels, row=2)
    add_line(chart, 3, say("Elevation", "Cota"), km, procedure.track.elevation_m(km * KM), GREY, dash="solid")
    return chart
