"""The verdict in words, as a table and as a chart."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Final

import plotly.graph_objects as go

from mto_advisor.contract.config import DieselConfig
from mto_advisor.contract.trial import Block
from mto_advisor.history.report_parts import day_axis, money_and_co2
from mto_advisor.history.trial.comparison import Comparison, Sample
from mto_advisor.history.trial.design import NEGLIGIBLE_PCT
from mto_advisor.history.trial.verdict import ARMS, Verdict
from mto_advisor.language import Language, bilingual
from mto_advisor.railway.network import PORT
from mto_advisor.reporting.charts import BLUE, GREY, styled
from mto_advisor.reporting.findings import Figures, Term, roughly
from mto_advisor.reporting.page import Heading, Part
from mto_advisor.units import HOUR, MINUTE

_BASES: Final = {
    "measured": bilingual("measured", "medido"),
    "estimated": bilingual("estimated", "estimado"),
    "unknown": bilingual("unknown", "desconhecido"),
}
# Each figure's name, its decimals, and whether a change in percent means anything.
_FIGURES: Final = {
    "l_per_1000_tkm": (bilingual("Diesel, L for 1,000 gross tonne-km", "Diesel, L por mil TKB"), 3, True),
    "l_per_delivery": (bilingual("Diesel, L for a delivered train", "Diesel, L por trem entregue"), 0, True),
    "deliveries_per_day": (bilingual("Deliveries, trains a day", "Entregas, trens por dia"), 2, True),
    "cycle_h": (bilingual("Cycle time, h", "Tempo de ciclo, h"), 1, True),
    "on_line_h": (bilingual("Of that, on the line, h", "Desse tempo, na linha, h"), 2, True),
    "standing_min_per_100_km": (
        bilingual("Standing on the line, min in 100 km", "Parado na linha, min por 100 km"),
        1,
        True,
    ),
    "within_target_pct": (
        bilingual("Driving target kept, % of runs", "Meta cumprida, % das passagens"),
        0,
        False,
    ),
    "mto": (bilingual("Mean MTO set", "MTO médio aplicado"), 1, False),
    "as_advised_pct": (
        bilingual("Level as advised, % of runs", "Nível igual ao recomendado, % das passagens"),
        0,
        False,
    ),
}
_WELL_FOLLOWED_PCT: Final = 80
_DAYS_A_MONTH: Final = 30


def conclusion(verdict: Verdict, diesel: DieselConfig, say: Language) -> Iterator[str]:
    """Yield its paragraphs."""
    if verdict.rounds and not verdict.is_recorded:
        yield say(
            "No verdict: no setting was recorded in the advised blocks, so nothing shows that the advice was "
            "used.",
            "Sem veredito: nenhum ajuste foi registrado nos blocos com recomendação, e nada mostra que ela "
            "foi usada.",
        )
        return
    yield " ".join(_on_diesel(verdict, diesel, say))
    if on_deliveries := " ".join(_on_deliveries(verdict, say)):
        yield on_deliveries
    if (followed := verdict.figures["as_advised_pct"]) is not None:
        yield say(
            "In the advised blocks, the advice was applied on {share:.0f}\xa0% of runs.",
            "Nos blocos com recomendação, ela foi aplicada em {share:.0f}\xa0% das passagens.",
            share=followed.advised,
        )


def _on_diesel(verdict: Verdict, diesel: DieselConfig, say: Language) -> Iterator[str]:
    (answer, days), figure = verdict.diesel, verdict.figures["l_per_1000_tkm"]
    if answer == "unknown":
        yield say(
            "Diesel cannot be compared: that takes runs within one block of each arm, with a fuel counter or "
            "a recorded setting.",
            "Não é possível comparar o diesel: isso exige passagens dentro de um bloco de cada regime, com "
            "medidor ou ajuste registrado.",
        )
        return
    if figure is None or (change := figure.change_pct) is None:
        yield say(
            "Too early to tell: the trial needs at least {days:more day|more days} for a first comparison.",
            "Ainda é cedo para dizer: o teste precisa de pelo menos mais {days:dia|dias} para uma primeira "
            "comparação.",
            days=days,
        )
        return
    if answer == "too_early":
        yield say(
            "Too early to tell whether the advice saves diesel against the usual practice: that needs about "
            "{days:more day|more days}.",
            "Ainda é cedo para dizer se a recomendação economiza diesel em relação à prática habitual: "
            "faltam cerca de {days:dia|dias}.",
            days=days,
        )
    elif answer == "same":
        yield say(
            "The advice burns the same diesel as the usual practice, to within {limit:g}\xa0%.",
            "A recomendação gasta o mesmo diesel que a prática habitual, com diferença de até "
            "{limit:g}\xa0%.",
            limit=NEGLIGIBLE_PCT,
        )
    else:
        litres = roughly(abs(change.mean) / 100 * figure.usual * verdict.thousand_tkm_a_day * _DAYS_A_MONTH)
        yield say(
            "With the advice, trains burnt {estimated}{change:.1f}\xa0% {less} diesel for each tonne-km than "
            "under the usual practice. At this traffic that is about {litres:,.0f}\xa0L a month, or {worth}.",
            "Com a recomendação, os trens gastaram {estimated}{change:.1f}\xa0% a {less} de diesel por "
            "tonelada-km do que na prática habitual. Com este tráfego, são cerca de {litres:,.0f}\xa0L por "
            "mês, ou {worth}.",
            estimated=say("an estimated ", "estimados ") if verdict.diesel_basis == "estimated" else "",
            change=abs(change.mean),
            less=say("less", "menos") if answer == "lower" else say("more", "mais"),
            litres=litres,
            worth=money_and_co2(litres, diesel, say),
        )
    source = say("The fuel counters put", "Os medidores de diesel situam")
    if verdict.diesel_basis == "estimated":
        source = say("This is not measured: our plans put", "Isso não foi medido: os nossos planos situam")
    yield say(
        "{source} the change between {low:+z.1f} and {high:+z.1f}\xa0%.",
        "{source} a variação entre {low:+z.1f} e {high:+z.1f}\xa0%.",
        source=source,
        low=change.low,
        high=change.high,
    )


def _on_deliveries(verdict: Verdict, say: Language) -> Iterator[str]:
    (answer, days), figure = verdict.deliveries, verdict.figures["deliveries_per_day"]
    if answer == "unknown":
        yield say(
            "Deliveries are not known: too few trains were seen to reach the port.",
            "As entregas não são conhecidas: poucos trens foram vistos chegando ao porto.",
        )
    if figure is None or (change := figure.change_pct) is None:
        return
    found = {
        "lower": say("It cost deliveries", "Ela custou entregas"),
        "higher": say("It raised deliveries", "Ela aumentou as entregas"),
        "same": say("Deliveries held", "As entregas se mantiveram"),
        "too_early": say(
            "The effect on deliveries cannot be told yet", "O efeito nas entregas ainda é incerto"
        ),
    }
    yield say(
        "{found}: their change is between {low:+z.1f} and {high:+z.1f}\xa0%.",
        "{found}: a variação está entre {low:+z.1f} e {high:+z.1f}\xa0%.",
        found=found[answer],
        low=change.low,
        high=change.high,
    )
    if days:
        yield say(
            "To know it within {limit:g}\xa0% would take about {days:more day|more days}.",
            "Para conhecê-la com margem de {limit:g}\xa0%, faltam cerca de {days:dia|dias}.",
            limit=NEGLIGIBLE_PCT,
            days=roughly(days),
        )
    cycle, on_line = verdict.figures["cycle_h"], verdict.figures["on_line_h"]
    if days and cycle and on_line and on_line.difference:
        added_h = max(on_line.difference.high, 0)
        yield say(
            "What can be told is that the advice adds at most {minutes:,.0f}\xa0min on the line to a cycle "
            "of {hours:,.0f}\xa0h. That would cost {most:.1f}\xa0% of deliveries if no wait made up for it.",
            "O que se pode dizer é que a recomendação acrescenta no máximo {minutes:,.0f}\xa0min na linha a "
            "um ciclo de {hours:,.0f}\xa0h. Isso custaria {most:.1f}\xa0% das entregas se nenhuma espera o "
            "compensasse.",
            minutes=added_h * HOUR / MINUTE,
            hours=cycle.usual,
            most=100 * added_h / (cycle.usual + added_h),
        )


def next_steps(verdict: Verdict, say: Language) -> Iterator[str]:
    followed = verdict.figures["as_advised_pct"]
    if followed is not None and followed.advised < _WELL_FOLLOWED_PCT:
        yield say(
            "Ask the dispatchers why the advice is not applied on {share:.0f}\xa0% of runs in the advised "
            "blocks. The comparison shows only the part of it that was followed.",
            "Pergunte aos despachadores por que a recomendação não é aplicada em {share:.0f}\xa0% das "
            "passagens dos blocos com recomendação. A comparação só mostra a parte dela que foi seguida.",
            share=100 - followed.advised,
        )
    if verdict.diesel.answer == "too_early":
        yield say(
            "Let the trial run to the length that was planned. To stop on the first day that looks good "
            "would make luck pass for a saving.",
            "Deixe o teste durar o que foi planejado. Parar no primeiro dia favorável faria a sorte passar "
            "por economia.",
        )


def verdict_parts(verdict: Verdict, say: Language) -> Iterator[Part]:
    yield Heading(say("The advice against the usual practice", "A recomendação e a prática habitual"))
    yield say(
        "The trial began on {starts}, in blocks of {days:day|days}. So far {advised:,} advised and {usual:,} "
        "usual blocks are on record. The first {hours:,.0f}\xa0h of each are left out, since it inherits its "
        "trains and queues from the block before.",
        "O teste começou em {starts}, em blocos de {days:dia|dias}. Até agora há {advised:,} blocos com "
        "recomendação e {usual:,} habituais. As primeiras {hours:,.0f}\xa0h de cada um ficam de fora, pois "
        "ele herda os trens e as filas do anterior.",
        starts=verdict.trial.starts,
        days=verdict.trial.block_days,
        advised=sum(block.arm == "advised" for block in verdict.blocks),
        usual=sum(block.arm == "usual" for block in verdict.blocks),
        hours=verdict.settling_s / HOUR,
    )
    yield from verdict.caveats
    if not verdict.rounds:
        return
    headings = [
        say("Figure", "Indicador"),
        say("Basis", "Origem"),
        *map(say.write, ARMS.values()),
        say("Difference", "Diferença"),
        say("In percent", "Em percentual"),
    ]
    yield Figures("", headings, list(_rows(verdict, say)), words=2)
    yield say(
        "A difference is advised less usual, with its 95\xa0% interval. A queue can outlast a block, so the "
        "cycle, the terminals and the deliveries may differ by more over a whole season than they do here.",
        "A diferença é o recomendado menos o habitual, com o seu intervalo de 95\xa0%. Uma fila pode durar "
        "mais que um bloco; ao longo de uma safra, o ciclo, os terminais e as entregas podem diferir mais do "
        "que aqui.",
    )
    if verdict.diesel_samples:
        yield _chart(verdict, say)


def _rows(verdict: Verdict, say: Language) -> Iterator[list[str]]:
    for key, (name, decimals, in_percent) in _FIGURES.items():
        yield _row(say.write(name), verdict.basis(key), verdict.figures[key], decimals, in_percent, say)
    for terminal, figures in verdict.terminals.items():
        at = say("Port", "Porto") if terminal == PORT else f"Terminal {terminal}"
        names = {
            "waiting_h_per_day": say(
                "{at}: waiting, train-hours a day", "{at}: fila, trens-hora por dia", at=at
            ),
            "idle_h_per_day": say("{at}: idle, hours a day", "{at}: ocioso, horas por dia", at=at),
        }
        for key, figure in figures.items():
            yield _row(names[key], "measured" if figure else "unknown", figure, 1, False, say)
    if not verdict.terminals:
        both = say("Waits and idle time at the terminals", "Fila e ociosidade nos terminais")
        yield _row(both, "unknown", None, 0, False, say)


def _row(
    name: str, basis: str, figure: Comparison | None, decimals: int, in_percent: bool, say: Language
) -> list[str]:
    cells = [say.write(None)] * 4
    if figure is not None:
        cells[:2] = (say.write(value, f",.{decimals}f") for value in (figure.usual, figure.advised))
        cells[2] = say("too early", "ainda é cedo")
        if found := figure.difference:
            cells[2] = (
                f"{say.write(found.mean, f'+z,.{decimals}f')} ± {say.write(found.ci95, f',.{decimals}f')}"
            )
        if in_percent and (found := figure.change_pct):
            cells[3] = f"{say.write(found.mean, '+z,.1f')} ± {say.write(found.ci95, ',.1f')}"
    return [name, say.write(_BASES[basis]), *cells]


def _chart(verdict: Verdict, say: Language) -> go.Figure:
    """Each block's litres against what its runs would have burnt at the trial's mean for their kinds."""
    by_kind: defaultdict[object, list[Sample]] = defaultdict(list)
    for sample in verdict.diesel_samples:
        by_kind[sample.kind].append(sample)
    burnt_l: defaultdict[Block, float] = defaultdict(float)
    mean_l = burnt_l.copy()
    for samples in by_kind.values():
        rate = sum(each.amount for each in samples) / sum(each.per for each in samples)
        for block, _, litres, tkm in samples:
            burnt_l[block] += litres
            mean_l[block] += rate * tkm
    figure = go.Figure()
    for (arm, name), colour in zip(ARMS.items(), (GREY, BLUE), strict=True):
        blocks = [block for block in sorted(burnt_l) if block.arm == arm]
        figure.add_scatter(
            x=[block.starts.date() for block in blocks],
            y=[100 * (burnt_l[block] / mean_l[block] - 1) for block in blocks],
            name=say.write(name),
            mode="markers",
            marker={"color": colour, "size": 11, "symbol": "circle" if arm == "advised" else "square"},
            yhoverformat="+.1f",
        )
    title = say(
        "Each block's diesel ({basis}),<br>% from the mean",
        "Diesel de cada bloco ({basis}),<br>% em relação à média",
        basis=_BASES[verdict.diesel_basis],
    )
    figure.update_yaxes(title=title, zerolinecolor=GREY)
    day_axis(figure, [block.starts.date() for block in verdict.blocks], say)
    return styled(figure, 360)


def verdict_terms(say: Language) -> Iterator[Term]:
    yield Term(
        say("Usual and advised", "Habitual e recomendado"),
        say(
            "In a usual block the dispatchers set levels as they always have. In an advised one they are "
            "asked to follow the service. Lots decide which is which. Runs are compared only within one "
            "section, direction and train type.",
            "Num bloco habitual, os despachadores escolhem os níveis como sempre. Num bloco com "
            "recomendação, pede-se que sigam o serviço. A ordem é sorteada. As passagens só são comparadas "
            "no mesmo trecho, sentido e tipo de trem.",
        ),
    )
    yield Term(
        say("Delivery", "Entrega"),
        say("A train's arrival at the port.", "A chegada de um trem ao porto."),
    )
    yield Term(
        say("Cycle time", "Tempo de ciclo"),
        say(
            "The hours that a delivery takes on the line, out and back, and in the queues that terminals "
            "report. Loading and unloading are left out.",
            "As horas que uma entrega leva na linha, ida e volta, e nas filas que os terminais informam. A "
            "carga e a descarga ficam de fora.",
        ),
    )
    yield Term(
        say("Idle time", "Ociosidade"),
        say(
            "Time in which a terminal could have taken in a train, and reported none waiting.",
            "O tempo em que um terminal poderia receber um trem, e informou que não havia nenhum na fila.",
        ),
    )
