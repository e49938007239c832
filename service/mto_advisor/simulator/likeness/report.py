"""The recorded and the simulated train graph, side by side."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mto_advisor.language import Language
from mto_advisor.reporting.charts import BLUE, ORANGE, styled
from mto_advisor.reporting.page import Heading, Part
from mto_advisor.simulator.likeness.figures import LoggedTraffic
from mto_advisor.simulator.likeness.fitting import Likeness
from mto_advisor.simulator.likeness.summary import findings
from mto_advisor.units import DAY, HOUR, KM


def report_parts(likeness: Likeness | None, say: Language) -> list[Part]:
    if likeness is None:
        return []
    chart = make_subplots(
        cols=2,
        shared_yaxes=True,
        horizontal_spacing=0.03,
        subplot_titles=[say("Recorded", "Registrado"), say("Simulated", "Simulado")],
    )
    longest = max(likeness.recorded.whole, key=lambda trip: trip.distances_m.max())
    for column, traffic in enumerate(likeness, 1):
        _draw_a_day(chart, column, traffic, longest.inland, say)
    for ends_m in likeness.recorded.loops_m(longest):
        for column in (1, 2):
            low_km, high_km = sorted(abs(end_m) / KM for end_m in ends_m)
            chart.add_shape(
                type="rect", x0=0, x1=24, y0=low_km, y1=high_km, row=1, col=column,
                fillcolor="#e4e8ee", line_width=0, layer="below",
            )  # fmt: skip
    chart.update_xaxes(title=say("Hours", "Horas"), range=[0, 24], dtick=3)
    chart.update_yaxes(showgrid=False).update_yaxes(title=say("km from the port", "km desde o porto"), col=1)
    return [
        *findings(likeness, say),
        Heading(say("Train graphs", "Gráficos de trens")),
        say(
            "The middle day of each, on the longest way to the port. The grey bands are the loops.",
            "O dia do meio de cada um, no caminho mais longo até o porto. As faixas cinza são os pátios.",
        ),
        styled(chart, height_px=620).update_layout(hovermode="closest", legend={"y": 1.06}),
    ]


def _draw_a_day(chart: go.Figure, column: int, traffic: LoggedTraffic, inland: str, say: Language) -> None:
    from_s = traffic.trips[len(traffic.trips) // 2].times_s[0] - DAY / 2
    for direction, name, colour in (
        ("to_port", say("To the port", "Para o porto"), BLUE),
        ("from_port", say("From the port", "Do porto"), ORANGE),
    ):
        hours, km = list[float | None](), list[float | None]()
        for trip in traffic.trips:
            if trip.direction == direction and trip.times_s[0] < from_s + DAY and trip.times_s[-1] > from_s:
                shared = np.array(
                    [traffic.share_the_line(trip.inland, inland, at_m) for at_m in trip.distances_m]
                )
                hours += [*((trip.times_s[shared] - from_s) / HOUR).round(3).tolist(), None]
                km += [*(trip.distances_m[shared] / KM).round(2).tolist(), None]
        style = {"color": colour, "width": 1.3}
        line = go.Scatter(
            x=hours, y=km, name=name, legendgroup=name, showlegend=column == 1, mode="lines", line=style
        )
        chart.add_trace(line, row=1, col=column)
