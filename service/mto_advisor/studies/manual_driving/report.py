"""What `mto plan --report` shows of a search."""

import numpy as np
import plotly.graph_objects as go

from mto_advisor.language import Language
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.reporting.charts import BLUE, GREY, RED, add_limit, add_line, fit_to_traction, panels, styled
from mto_advisor.reporting.findings import Term
from mto_advisor.reporting.page import Heading, Part
from mto_advisor.reporting.places import km_axis_title
from mto_advisor.reporting.plan.report import plan_terms
from mto_advisor.studies.event_recorder.log import between
from mto_advisor.studies.legs import direction
from mto_advisor.studies.manual_driving.annealing import PENALTY_GRID, Calibration
from mto_advisor.studies.manual_driving.genetic import Evolved
from mto_advisor.studies.manual_driving.summary import SearchSummary
from mto_advisor.units import KM, KMH, KN, KW


def search_parts(summary: SearchSummary, say: Language) -> list[Part]:
    level = summary.at_level(say)
    parts: list[Part] = [
        *summary.results("", say),
        Heading(say("Speed, force and power{level}", "Velocidade, força e potência{level}", level=level)),
        _along_the_line(summary, say),
        Heading(say("How the search converged{level}", "Como a busca convergiu{level}", level=level)),
        _convergence(summary, say),
    ]
    if summary.search.calibration:
        title = say("Calibration of the penalties", "Calibração das penalidades")
        parts += [Heading(title), _grid(summary.search.calibration, say)]
    return parts


def search_terms(summary: SearchSummary, say: Language) -> list[Term]:
    if summary.is_genetic:
        method = Term(
            say("Rule of three markers", "Regra de três marcos"),
            say(
                "Full power up to the first marker, hold that speed to the second, coast to the third, then "
                "brake to the stop. A genetic algorithm places the markers, which are dashed in the chart.",
                "Potência máxima até o primeiro marco, velocidade constante até o segundo, deriva até o "
                "terceiro, e freio até parar. Um algoritmo genético escolhe os marcos, tracejados no "
                "gráfico.",
            ),
        )
    else:
        method = Term(
            say("Annealing", "Recozimento simulado"),
            say(
                "A random search for how to drive each short stretch. α is its penalty for each second off "
                "the time, and β for each stretch where the brakes must step in for a limit.",
                "Uma busca aleatória de como conduzir cada pequeno segmento. α é a penalidade por segundo "
                "fora do tempo, e β por segmento em que o freio precisa intervir por causa da VMA.",
            ),
        )
    objective = Term(
        say("Objective", "Objetivo"),
        say(
            "What the search minimises: energy, with a penalty for missing the time. Lower is better. With "
            "stops, the chart shows the search up to the first.",
            "O que a busca minimiza: a energia, com penalidade por errar o tempo. Menor é melhor. Com "
            "paradas, o gráfico mostra a busca até a primeira.",
        ),
    )
    return [method, objective, *plan_terms(say)]


def _along_the_line(summary: SearchSummary, say: Language) -> go.Figure:
    run = summary.search.runs[0]
    titles = say("Speed, km/h|Force, kN|Power, kW", "Velocidade, km/h|Força, kN|Potência, kW").split("|")
    chart = panels(titles, km_axis_title(summary.request.track, say), falling=direction(run.profile) < 0)
    add_limit(chart, 1, run.profile, say)
    if run.optimal:
        _add_run(chart, say("Optimum, in the same time", "Ótimo, no mesmo tempo"), run.optimal, GREY)
    _add_run(chart, say("Found", "Encontrado"), run.profile, BLUE)
    for leg in run.legs:
        for at_m in leg.rule[:3] if isinstance(leg, Evolved) else ():
            chart.add_vline(at_m / KM, line={"color": BLUE, "width": 1, "dash": "dash"})
    return chart


def _add_run(chart: go.Figure, name: str, profile: SpeedProfile, colour: str) -> None:
    km = profile.position_m / KM
    power_kw = profile.force_n * np.append(between(profile.speed_mps), 0) / KW
    add_line(chart, 1, name, km, profile.speed_mps / KMH, colour)
    add_line(chart, 2, name, km, profile.force_n / KN, colour, shape="hv")
    add_line(chart, 3, name, km, power_kw.clip(min=0), colour, shape="hv")
    fit_to_traction(chart, 2, profile.force_n / KN)


def _convergence(summary: SearchSummary, say: Language) -> go.Figure:
    steps, best, typical = summary.search.runs[0].legs[0].convergence
    if summary.is_genetic:
        step_name, typical_name = say("Generation", "Geração"), say("Median", "Mediana")
    else:
        step_name, typical_name = say("Move", "Movimento"), say("Current", "Atual")
    chart = panels([say("Objective", "Objetivo")], step_name)
    # A rule that stalls scores infinity, which cannot be drawn.
    add_line(chart, 1, typical_name, steps, np.where(np.isfinite(typical), typical, np.nan), GREY)
    add_line(chart, 1, say("Best", "Melhor"), steps, best, BLUE)
    chart.update_xaxes(exponentformat="none", separatethousands=True)
    return chart.update_traces(yhoverformat=".4r").update_yaxes(type="log" if best.min() > 0 else "linear")


def _grid(calibration: Calibration, say: Language) -> go.Figure:
    heatmap = go.Heatmap(
        x=PENALTY_GRID,
        y=PENALTY_GRID,
        z=calibration.errors_mps.T / KMH,
        colorscale="Blues",
        colorbar={"title": say("Speed error, km/h", "Erro, km/h")},
        hovertemplate="α %{x}, β %{y}: %{z:.2f} km/h<extra></extra>",
    )
    alpha, beta = calibration.penalties
    marker = {"color": RED, "size": 12}
    chosen = go.Scatter(x=[alpha], y=[beta], mode="markers", marker=marker, name=say("Chosen", "Escolhido"))
    return styled(go.Figure([heatmap, chosen]), 480).update_layout(
        xaxis_title=say("α, on time", "α, sobre o tempo"),
        yaxis_title=say("β, on overspeeds", "β, sobre excessos de velocidade"),
        hovermode="closest",
        showlegend=True,
    )
