"""A comparison in words and tables, for the terminal and the report alike."""

from collections.abc import Iterator
from math import ceil, isnan

from mto_advisor.language import MISSING, Language
from mto_advisor.reporting.findings import Figures
from mto_advisor.simulator.experiment.comparison import Comparison
from mto_advisor.simulator.experiment.rivals import LEAST_DELIVERED_PCT, MOST_CHANGES_PER_DAY
from mto_advisor.simulator.experiment.yardstick import Estimate
from mto_advisor.simulator.model.setup import Setup
from mto_advisor.units import MINUTE

# With less, part of one train decides the deliveries, and two seeds that agree by chance pass for certainty.
_FEWEST_SEEDS, _FEWEST_DAYS = 3, 10
_ENOUGH_SEEDS, _ENOUGH_DAYS = 16, 30
_WANTED_MARGIN = 0.5


def can_tell(gain: Estimate, seeds: int, days: int) -> bool:
    return seeds >= _FEWEST_SEEDS and days >= _FEWEST_DAYS and abs(gain.mean) > max(gain.margin, 0.05)


def with_margin(value: Estimate, style: str, say: Language) -> str:
    if isnan(value.mean):
        return MISSING
    margin = "" if isnan(value.margin) else f" ±{say.write(value.margin, style.lstrip('+z'))}"
    return say.write(value.mean, style) + margin


def title(comparison: Comparison, scenario: str, say: Language) -> str:
    return say(
        "Simulated: corridor {corridor}, scenario {scenario}, {days:day|days}, {seeds:seed|seeds}",
        "Simulado: corredor {corridor}, cenário {scenario}, {days:dia|dias}, {seeds:semente|sementes}",
        corridor=comparison.experiment.setup.network.id,
        scenario=scenario,
        days=comparison.experiment.days,
        seeds=len(comparison.seeds),
    )


def conclusion(comparison: Comparison, say: Language) -> str:
    policy = "advised" if "advised" in comparison.shown else comparison.shown[-1]
    gain = comparison.gain_pct(policy)
    if isnan(gain.mean):
        return say(
            "No train was delivered in some of these runs. Simulate more days.",
            "Em algumas destas rodadas nenhum trem foi entregue. Simule mais dias.",
        )
    seeds, days = len(comparison.seeds), comparison.experiment.days
    if seeds < _FEWEST_SEEDS or days < _FEWEST_DAYS:
        return say(
            "These runs are too few or too short to tell the policies apart. "
            "Try {seeds} seeds of {days} days.",
            "Estas rodadas são poucas ou curtas demais para distinguir as políticas. "
            "Tente {seeds} sementes de {days} dias.",
            seeds=_ENOUGH_SEEDS,
            days=_ENOUGH_DAYS,
        )
    said = [
        say(
            "Against MTO 0.5 everywhere, {policy} changes the diesel for each train by {fuel} % and the "
            "deliveries by {delivered} %, with {changes:.0f} changes a day. Its gain over the best constant "
            "table that delivers as many trains is {gain}.",
            "Em relação ao MTO 0,5 em toda parte, {policy} altera o diesel por trem em {fuel} % e as "
            "entregas em {delivered} %, com {changes:.0f} mudanças por dia. Seu ganho sobre a melhor tabela "
            "constante que entrega os mesmos trens é de {gain}.",
            policy=policy,
            fuel=with_margin(comparison.change_pct(policy, "fuel_per_train_l", "fastest"), "+z.1f", say),
            delivered=with_margin(comparison.change_pct(policy, "trains_delivered", "fastest"), "+z.2f", say),
            changes=comparison.mean(policy, "changes_per_day").mean,
            gain=_judged(gain, seeds, days, say),
        )
    ]
    if policy not in ("two_tables", "constant"):
        over = _judged(comparison.gain_pct(policy, "two_tables"), seeds, days, say)
        said.append(say("Over two_tables it is {gain}.", "Sobre two_tables, é de {gain}.", gain=over))
    if gain.margin > _WANTED_MARGIN:
        said.append(
            say(
                "About {seeds} seeds would give the gain to ±{margin:g}.",
                "Cerca de {seeds} sementes dariam o ganho com margem de ±{margin:g}.",
                seeds=max(ceil(seeds * (2 * gain.standard_error / _WANTED_MARGIN) ** 2), 2 * seeds),
                margin=_WANTED_MARGIN,
            )
        )
    return " ".join(said)


def _judged(gain: Estimate, seeds: int, days: int, say: Language) -> str:
    if not can_tell(gain, seeds, days):
        verdict = say("these runs cannot tell the two apart", "estas rodadas não distinguem os dois")
    elif gain.mean > 0:
        verdict = say("it is the better of the two", "é o melhor dos dois")
    else:
        verdict = say("it is the worse of the two", "é o pior dos dois")
    points = with_margin(gain, "+z.1f", say)
    return say("{points} points: {verdict}", "{points} pontos: {verdict}", points=points, verdict=verdict)


def trade_off(comparison: Comparison, say: Language) -> Figures:
    rows = [
        [
            policy,
            with_margin(comparison.change_pct(policy, "fuel_per_train_l", "fastest"), "+z.1f", say),
            with_margin(comparison.change_pct(policy, "trains_delivered", "fastest"), "+z.2f", say),
            with_margin(comparison.gain_pct(policy), "+z.1f", say),
            with_margin(comparison.gain_pct(policy, "two_tables"), "+z.1f", say),
            say.write(comparison.mean(policy, "changes_per_day").mean, ".1f"),
        ]
        for policy in comparison.shown
    ]
    headings = [
        say("Policy", "Política"),
        say("Diesel a train, %", "Diesel por trem, %"),
        say("Deliveries, %", "Entregas, %"),
        say("Gain, points", "Ganho, pontos"),
        say("Over two_tables", "Sobre two_tables"),
        say("Changes a day", "Mudanças por dia"),
    ]
    return Figures(say("Against MTO 0.5 everywhere", "Em relação ao MTO 0,5 em toda parte"), headings, rows)


def totals(comparison: Comparison, say: Language) -> Figures:
    columns = {
        "fuel_per_train_l": (say("L a train", "L por trem"), ",.0f"),
        "trains_delivered": (say("Delivered", "Entregues"), ".1f"),
        "queue_h": (say("Queue, h", "Fila, h"), ",.0f"),
        "port_idle_h": (say("Port idle, h", "Porto ocioso, h"), ",.0f"),
        "on_target_pct": (say("Runs on target, %", "Dentro da meta, %"), ".0f"),
        "changes_undone_pct": (say("Changes undone, %", "Mudanças desfeitas, %"), ".0f"),
    }
    rows = [
        [
            policy,
            *(say.write(comparison.mean(policy, name).mean, style) for name, (_, style) in columns.items()),
        ]
        for policy in comparison.shown
    ]
    headings = [say("Policy", "Política"), *(heading for heading, _ in columns.values())]
    return Figures(say("Means over the seeds", "Médias entre as sementes"), headings, rows)


def advisor_checks(comparison: Comparison, say: Language) -> list[Figures]:
    """Set what the advisor said beside what then happened. There is no table if no policy ran it."""
    columns = {
        "saving_published_l": (say("Saving published, L", "Economia publicada, L"), ",.0f"),
        "saving_real_l": (say("Really saved, L", "Economia real, L"), ",.0f"),
        "eta_section_exit_error_min": (say("Exit ETA error, min", "Erro na saída, min"), ".0f"),
        "eta_section_exit_in_range_pct": (say("In range, %", "Na faixa, %"), ".0f"),
        "eta_port_error_min": (say("Port ETA error, min", "Erro no porto, min"), ".0f"),
        "eta_port_in_range_pct": (say("In range, %", "Na faixa, %"), ".0f"),
    }
    rows = [
        [
            policy,
            *(say.write(comparison.mean(policy, name).mean, style) for name, (_, style) in columns.items()),
        ]
        for policy in comparison.shown
        if not isnan(comparison.mean(policy, "saving_real_l").mean)
    ]
    headings = [say("Policy", "Política"), *(heading for heading, _ in columns.values())]
    named = say("What the advisor said, and what happened", "O que foi informado, e o que aconteceu")
    return [Figures(named, headings, rows)] if rows else []


def notes(comparison: Comparison, say: Language) -> list[str]:
    """Say what was assumed."""
    setup, fleet, _ = comparison.experiment
    said = [
        say("± is a 95 % confidence interval.", "± é um intervalo de confiança de 95 %.")
        if len(comparison.seeds) > 1
        else say("One seed gives no interval.", "Uma só semente não dá intervalo."),
        say(
            "A fleet of {fleet} runs; {other:g} % of its trips are on other lines. {cruise:.0f} % of the "
            "trains have a cruise control.",
            "Circula uma frota de {fleet} trens; {other:g} % das viagens são em outras linhas. "
            "{cruise:.0f} % dos trens têm condução automática.",
            fleet=fleet.trains,
            other=setup.traffic.other_lines_pct,
            cruise=100 * setup.cruise_share,
        ),
        *_flow_notes(setup, say),
        say(
            "At MTO 0.5 a trip has {meets:.1f} meets and {stops:.1f} stops. A wait for a meet lasts "
            "{wait:.0f} minutes.",
            "No MTO 0,5, uma viagem tem {meets:.1f} cruzamentos e {stops:.1f} paradas. A espera por um "
            "cruzamento dura {wait:.0f} minutos.",
            meets=comparison.mean("fastest", "meets_per_trip").mean,
            stops=comparison.mean("fastest", "stops_per_trip").mean,
            wait=wait_min,
        )
        if not isnan(wait_min := comparison.mean("fastest", "meet_wait_min").mean)
        else say("No train waited for a meet.", "Nenhum trem esperou por um cruzamento."),
        say(
            "constant and manual are each set to save most while they deliver {least:g} % of what MTO 0.5 "
            "does. For manual that is MTO 10 above {threshold:.4g} % saturation. two_tables is tuned on "
            "other seeds, within {changes} changes a day.",
            "constant e manual são ajustados para economizar o máximo entregando {least:g} % do que o MTO "
            "0,5 entrega. Para manual, isso é MTO 10 acima de {threshold:.4g} % de saturação. two_tables é "
            "ajustado em outras sementes, com até {changes} mudanças por dia.",
            least=LEAST_DELIVERED_PCT,
            threshold=comparison.rivals.manual_threshold_pct,
            changes=MOST_CHANGES_PER_DAY,
        ),
    ]
    if not setup.has_loops and not any(each.service_s for each in setup.network.terminals.values()):
        said.append(
            say(
                "Without port_service_min that rate is assumed, and the advisor does no port pacing.",
                "Sem port_service_min, esse ritmo é suposto, e a recomendação não considera a fila do porto.",
            )
        )
    return said


def _flow_notes(setup: Setup, say: Language) -> Iterator[str]:
    for port, loaded, empty in dict.fromkeys((f.unloads_at, f.loaded, f.empty) for f in setup.flows):
        service_s, ideal_trains, _, _ = setup.working(port)
        runs = say(
            "Trains run to {port} as {loaded}, and back as {empty}.",
            "Os trens vão a {port} como {loaded} e voltam como {empty}.",
            port=port.id,
            loaded=loaded,
            empty=empty,
        )
        takes = say(
            "It takes one in about every {service:.0f} minutes, and ideally holds {ideal:g}.",
            "Ali entra um a cada {service:.0f} minutos, mais ou menos, e o ideal é ter {ideal:g}.",
            service=service_s / MINUTE,
            ideal=ideal_trains,
        )
        yield f"{runs} {takes}" if service_s else runs
