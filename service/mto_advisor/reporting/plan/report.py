"""What `mto plan --report` shows of a plan."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from plotly.graph_objects import Figure, Scatter

from mto_advisor.language import Language
from mto_advisor.lookahead.plan import LevelOption, Plan
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.railway.track import Track
from mto_advisor.reporting import terms
from mto_advisor.reporting.charts import BLUE, GREY, ORANGE, add_limit, add_line, panels, styled
from mto_advisor.reporting.findings import Term
from mto_advisor.reporting.page import Heading, Part
from mto_advisor.reporting.places import km_axis_title
from mto_advisor.reporting.plan.summary import PlanSummary, option_name, spent
from mto_advisor.units import KM, KMH, MINUTE


def plan_parts(summary: PlanSummary, runs: Mapping[LevelOption, SpeedProfile], say: Language) -> list[Part]:
    """Show all the levels of a run, with the speeds of those in `runs`."""
    levels, timed = summary.levels, [option for option in runs if option.mto is None]
    if levels.options[0].fuel_l is None:
        goal = say(
            "The train file has no fuel table, so each run is planned for the least wheel energy.",
            "O arquivo do trem não tem tabela de consumo; cada viagem é planejada para a menor energia na "
            "roda.",
        )
    else:
        goal = say(
            "Each run goes from rest to rest, and is planned for the least diesel in its time.",
            "Cada viagem vai de repouso a repouso, e é planejada para o menor consumo no seu tempo.",
        )
    return [
        " ".join([goal, summary.notes(say), *map(say.write, (*summary.track.notes, *summary.train.notes))]),
        Heading(
            say("What each level costs, against MTO 0.5", "Quanto custa cada nível, em relação ao MTO 0,5")
        ),
        _cost_chart(levels, timed, say),
        summary.figures("", [*levels.options, *timed], say),
        Heading(say("Speed along the line", "Velocidade ao longo da via")),
        _speed_chart(summary.track, runs, say),
    ]


def plan_terms(say: Language) -> list[Term]:
    return [terms.mto(say), terms.running_time(say), terms.wheel_energy(say), terms.speed_limit(say)]


def _speed_chart(track: Track, runs: Mapping[LevelOption, SpeedProfile], say: Language) -> Figure:
    first = next(iter(runs.values()))
    km = first.position_m / KM
    titles = say("Speed, km/h|Elevation, m", "Velocidade, km/h|Cota, m").split("|")
    chart = panels(titles, km_axis_title(track, say), falling=bool(km[-1] < km[0]), panel_px=220)
    add_limit(chart, 1, first, say)
    for (option, profile), colour in zip(runs.items(), cycle((BLUE, ORANGE))):
        add_line(chart, 1, option_name(option, say), profile.position_m / KM, profile.speed_mps / KMH, colour)
    add_line(chart, 2, say("Elevation", "Cota"), km, track.elevation_m(first.position_m), GREY)
    return chart


def _cost_chart(levels: Plan, timed: Sequence[LevelOption], say: Language) -> Figure:
    def points(options: Sequence[LevelOption], name: str, colour: str) -> Scatter:
        return Scatter(
            x=[option.time_s / MINUTE for option in options],
            y=[spent(option) for option in options],
            text=["" if option.mto is None else say.write(option.mto, "g") for option in options],
            name=name,
            mode="lines+markers+text",
            textposition="top right",
            line={"color": colour},
            cliponaxis=False,
            hovertemplate="%{x:.1f} min, %{y:,.1f}",
        )

    chart = Figure(
        [
            points(levels.options, say("MTO level", "Nível de MTO"), BLUE),
            *(points([each], option_name(each, say), ORANGE) for each in timed),
        ]
    )
    by_energy = levels.options[0].fuel_l is None
    measure = say("Wheel energy, kWh", "Energia na roda, kWh") if by_energy else "Diesel, L"
    chart.update_yaxes(title=measure, exponentformat="none", separatethousands=True)
    chart.update_xaxes(title=say("Time, min", "Tempo, min"))
    return styled(chart, 400).update_layout(hovermode="closest", showlegend=True)
