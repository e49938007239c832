"""What a period's report opens with: its conclusion, and what to do next."""

from collections.abc import Iterator, Mapping
from statistics import median
from typing import Final

from mto_advisor.contract.config import DieselConfig
from mto_advisor.history.interval import Interval
from mto_advisor.history.period import Period
from mto_advisor.history.report_parts import money_and_co2, share
from mto_advisor.history.run_sums import RunSums
from mto_advisor.history.trial import report as trial
from mto_advisor.history.trial.verdict import Verdict
from mto_advisor.language import Language
from mto_advisor.units import HOUR, MINUTE

# What touches a smaller share of the runs, or of the saving, is not worth a manager's time.
_WORTH_ACTING_ON: Final = 0.1
# Plans that are right in kind still miss a saving by up to this share.
_USUAL_PLAN_ERROR: Final = 0.25


def conclusion(period: Period, verdict: Verdict | None, say: Language) -> str:
    total, diesel = period.total, period.railway.config.diesel
    if not total.runs:
        return say(
            "No train completed a section in this period, so there is nothing to report.",
            "Nenhum trem completou um trecho neste período, e por isso não há o que relatar.",
        )
    if verdict is not None:
        return "\n".join(trial.conclusion(verdict, diesel, say))
    on_diesel = {"unrecorded": _unrecorded, "shadow": _shadow, "following": _following}[period.stage]
    paragraphs = on_diesel(period, diesel, say), [*_on_runs(period, say), *_on_etas(period, say)]
    return "\n".join(map(" ".join, paragraphs))


def _unrecorded(period: Period, diesel: DieselConfig, say: Language) -> Iterator[str]:
    total = period.total
    yield say(
        "No setting was recorded, so it is not known which levels were driven.",
        "Nenhum ajuste foi registrado, e não se sabe que níveis foram usados.",
    )
    if total.metered:
        yield say(
            "Without that, the fuel counters cannot show what a level saves.",
            "Sem isso, os medidores de diesel não podem mostrar o que um nível economiza.",
        )
    if not total.unrecorded_advised:
        yield say(
            "With no report from the port the advice was only the default level, so these trips cannot show "
            "a saving.",
            "Sem informe do porto, a recomendação foi apenas o nível padrão, e estas viagens não podem "
            "mostrar economia.",
        )
    elif not total.priced:
        yield _unpriced(say)
    else:
        yield say(
            "Against MTO 0.5, which may not be your practice, the advice would save an estimated {amount}. "
            "It would add {minutes:,.1f}\xa0min to a run through a section.",
            "Em relação ao MTO 0,5, que pode não ser a sua prática, a recomendação economizaria cerca de "
            "{amount}. Ela acrescentaria {minutes:,.1f}\xa0min a cada passagem por um trecho.",
            amount=_amount(total.unrecorded_saving_l, total.fastest_l, diesel, say),
            minutes=total.unrecorded_added_s / total.unrecorded_advised / MINUTE,
        )


def _shadow(period: Period, diesel: DieselConfig, say: Language) -> Iterator[str]:
    total = period.total
    if 2 * total.by_default > total.runs:
        yield say(
            "With no report from the port, the advice was only the default level on {runs} of runs, so this "
            "says little of what it can do.",
            "Sem informe do porto, a recomendação foi apenas o nível padrão em {runs} das passagens, e isto "
            "diz pouco do que ela pode fazer.",
            runs=share(total.by_default, total.runs, say),
        )
    if total.used_l <= 0:
        yield _unpriced(say)
    else:
        yield say(
            "Against the levels that were really set, following the advice would have {saved} an estimated "
            "{amount}.",
            "Em relação aos níveis realmente aplicados, seguir a recomendação teria {saved} cerca de "
            "{amount}.",
            saved=say("saved", "economizado") if total.advice_saving_l >= 0 else say("cost", "custado"),
            amount=_amount(abs(total.advice_saving_l), total.used_l, diesel, say),
        )
    yield say(
        "A run through a section would have taken {minutes:,.1f}\xa0min {more}.",
        "Uma passagem por um trecho teria levado {minutes:,.1f}\xa0min a {more}.",
        minutes=abs(total.advice_added_s) / total.with_setting / MINUTE,
        more=say("more", "mais") if total.advice_added_s >= 0 else say("less", "menos"),
    )
    yield _lost_deliveries(period, say)
    if (measured := _telling_measure(period)) is not None:
        yield _measured_saving(measured, total, diesel, say)
    elif len(period.fuel.levels) > 1:
        yield _unproven(say)


def _lost_deliveries(period: Period, say: Language) -> str:
    if (lost := period.lost_deliveries) is None:
        return say(
            "No train was seen to reach the port, so the cost in deliveries is not known.",
            "Nenhum trem foi visto chegando ao porto, e o custo em entregas não é conhecido.",
        )
    if lost.at_most <= 0 and (lost.likely or 0) <= 0:
        return say("That would have cost no deliveries.", "Isso não teria custado entregas.")
    most_pct = max(lost.at_most, lost.likely or 0)
    if lost.likely is None:
        return say(
            "That could have cost up to {most:.1f}\xa0% of the {trains:delivery|deliveries}, and less where "
            "trains would only have waited.",
            "Isso poderia custar até {most:.1f}\xa0% de {trains:entrega|entregas}, e menos onde os trens só "
            "iriam esperar.",
            most=most_pct,
            trains=period.total.deliveries,
        )
    return say(
        "Going by the port's queue, that would have cost an estimated {likely:z.1f}\xa0% of the "
        "{trains:delivery|deliveries}, and {most:.1f}\xa0% if no wait made up for it.",
        "A julgar pela fila do porto, isso custaria cerca de {likely:z.1f}\xa0% de "
        "{trains:entrega|entregas}, e {most:.1f}\xa0% se nenhuma espera o compensasse.",
        likely=max(lost.likely, 0),
        most=most_pct,
        trains=period.total.deliveries,
    )


def _following(period: Period, diesel: DieselConfig, say: Language) -> Iterator[str]:
    total = period.total
    if total.used_l <= 0:
        yield _unpriced(say)
    elif (measured := _telling_measure(period)) is not None:
        yield _measured_saving(measured, total, diesel, say)
    else:
        yield say(
            "Against MTO 0.5, the levels that were set saved an estimated {amount}.",
            "Em relação ao MTO 0,5, os níveis aplicados economizaram cerca de {amount}.",
            amount=_amount(total.saved_l, total.used_l + total.saved_l, diesel, say),
        )
        if period.fuel.runs and total.saved_l > 0:
            yield _unproven(say)
    yield say(
        "They added {minutes:,.1f}\xa0min to a run through a section. Only a trial can show the gain over "
        "your earlier practice.",
        "Eles acrescentaram {minutes:,.1f}\xa0min a cada passagem por um trecho. Só um teste pode mostrar o "
        "ganho sobre a prática anterior.",
        minutes=total.added_s / total.with_setting / MINUTE,
    )


def _on_runs(period: Period, say: Language) -> Iterator[str]:
    total = period.total
    if total.slower_anyway:
        yield say(
            "No saving is claimed for {count:,} of {runs:run|runs}, in which the train was slower than its "
            "level anyway.",
            "Não se atribui economia a {count:,} de {runs:passagem|passagens}, em que o trem já andou mais "
            "devagar que o seu nível.",
            count=total.slower_anyway,
            runs=total.with_setting,
        )
    if total.with_setting:
        yield say(
            "The advised level was the one applied on {applied} of runs.",
            "O nível recomendado foi o aplicado em {applied} das passagens.",
            applied=share(total.as_advised, total.with_setting, say),
        )
    if total.targeted:
        text = say(
            "{kept} of runs kept their driving target",
            "{kept} das passagens cumpriram a meta de condução",
            kept=share(total.within_target, total.targeted, say),
        )
        if period.stage == "shadow":
            kept = share(total.within_target_as_advised, total.targeted, say)
            text += say(
                "; with the advice, {kept} would have", "; com a recomendação, seriam {kept}", kept=kept
            )
        yield f"{text}."


def _on_etas(period: Period, say: Language) -> Iterator[str]:
    """A near exit is far easier to foretell than the destination, so no figure mixes the two."""
    targets = {
        "destination": say("the destination", "o destino"),
        "section_exit": say("a section's exit", "a saída de um trecho"),
    }
    for target, name in targets.items():
        if errors := period.etas.get(target):
            yield say(
                "Half the ETAs for {name}, typically given {hours:,.1f}\xa0h ahead, were right to within "
                "{minutes:,.0f}\xa0min.",
                "Metade das previsões para {name}, dadas em geral {hours:,.1f}\xa0h antes, errou por até "
                "{minutes:,.0f}\xa0min.",
                name=name,
                hours=median(errors.said_s) / HOUR,
                minutes=max(errors.median_miss_s / MINUTE, 1),
            )
            return


def _telling_measure(period: Period) -> Interval | None:
    """Return the measured saving, unless its interval holds both no saving and our estimate."""
    measured = period.measured_saving_l
    return measured if measured and (measured.low > 0 or measured.high < period.total.saved_l) else None


def _unpriced(say: Language) -> str:
    return say(
        "Diesel cannot be estimated: no train that ran has a configured type with a fuel curve.",
        "Não é possível estimar o diesel: nenhum trem tem um tipo configurado com curva de consumo.",
    )


def _unproven(say: Language) -> str:
    return say(
        "There are too few comparable runs for the fuel counters to check our estimates.",
        "Há poucas passagens comparáveis para os medidores de diesel conferirem as nossas estimativas.",
    )


def _amount(litres: float, of_l: float, diesel: DieselConfig, say: Language) -> str:
    return say(
        "{litres:,.0f}\xa0L of diesel, or {percent:.1f}\xa0% ({worth})",
        "{litres:,.0f}\xa0L de diesel, ou {percent:.1f}\xa0% ({worth})",
        litres=litres,
        percent=100 * litres / of_l,
        worth=money_and_co2(litres, diesel, say),
    )


def _measured_saving(measured: Interval, total: RunSums, diesel: DieselConfig, say: Language) -> str:
    if measured.low <= 0:
        found = say(
            "For the levels that were set, the fuel counters show no saving against MTO 0.5",
            "Para os níveis aplicados, os medidores de diesel não mostram economia em relação ao MTO 0,5",
        )
    else:
        found = say(
            "For the levels that were set, the fuel counters show a saving of {amount} against MTO 0.5",
            "Para os níveis aplicados, os medidores mostram uma economia de {amount} em relação ao MTO 0,5",
            amount=_amount(measured.mean, total.used_l + total.saved_l, diesel, say),
        )
    return say(
        "{found}. The saving's 95\xa0% interval is {low:,.0f} to {high:,.0f}\xa0L, and our own estimate is "
        "{estimate:,.0f}\xa0L.",
        "{found}. O intervalo de 95\xa0% da economia vai de {low:,.0f} a {high:,.0f}\xa0L, e a nossa "
        "estimativa é de {estimate:,.0f}\xa0L.",
        found=found,
        low=measured.low,
        high=measured.high,
        estimate=total.saved_l,
    )


def next_steps(period: Period, verdict: Verdict | None, say: Language) -> Iterator[str]:
    """Yield what is losing diesel or time first, then what would make the next report surer."""
    sections = period.named_sections()
    if verdict is not None:
        yield from trial.next_steps(verdict, say)
    elif period.stage == "following":
        yield from _on_diesel(period, sections, period.railway.config.diesel, say)
        yield from _on_targets(sections, say)
    elif period.stage == "shadow":
        yield say(
            "These are estimates: the trains ran as they did, and not as advised. To measure the gain, run a "
            "trial. mto trial says how long it must be.",
            "São estimativas: os trens andaram como andaram, e não como recomendado. Para medir o ganho, "
            "faça um teste. O mto trial diz quanto ele deve durar.",
        )
    yield from _on_records(period, say)


def _on_diesel(
    period: Period, sections: Mapping[str, RunSums], diesel: DieselConfig, say: Language
) -> Iterator[str]:
    total, measured = period.total, period.measured_saving_l
    if measured and measured.high < (1 - _USUAL_PLAN_ERROR) * total.saved_l:
        yield say(
            "Check that the levels reach the trains, and that the cruise control is in use. The counters "
            "show clearly less than those levels should save.",
            "Verifique se os níveis chegam aos trens e se o piloto automático está em uso. Os medidores "
            "mostram bem menos do que esses níveis deveriam economizar.",
        )
    if round(total.forgone_l) > _WORTH_ACTING_ON * total.saved_l:
        name, worst = max(sections.items(), key=lambda each: each[1].forgone_l)
        yield say(
            "Ask why trains run faster than advised, beginning with section {name}. There {faster} of runs "
            "did, which cost about {litres:,.0f}\xa0L: {worth}.",
            "Pergunte por que os trens andam mais rápido que o recomendado, a começar pelo trecho {name}. "
            "Ali isso ocorreu em {faster} das passagens e custou cerca de {litres:,.0f}\xa0L: {worth}.",
            name=name,
            faster=share(worst.faster, worst.with_setting, say),
            litres=worst.forgone_l,
            worth=money_and_co2(worst.forgone_l, diesel, say),
        )


def _on_targets(sections: Mapping[str, RunSums], say: Language) -> Iterator[str]:
    missed = {
        name: 1 - each.within_target / each.targeted for name, each in sections.items() if each.targeted
    }
    name = max(missed, key=missed.__getitem__, default=None)
    if name is None or missed[name] <= _WORTH_ACTING_ON:
        return
    worst = sections[name]
    late = worst.targeted - worst.within_target
    if 2 * worst.late_by_level > late:
        cause = say(
            "Most of those would have kept it at MTO 0.5. The service allows that when a train would only "
            "have waited at the port; otherwise check the levels keyed in.",
            "A maioria delas a cumpriria no MTO 0,5. O serviço permite isso quando o trem só iria esperar no "
            "porto; fora disso, confira os níveis digitados.",
        )
    else:
        cause = say(
            "At least half would have missed it at MTO 0.5 too, so look at the restrictions, the stops and "
            "the target itself.",
            "Pelo menos metade também a perderia no MTO 0,5; examine as restrições, as paradas e a própria "
            "meta.",
        )
    yield say(
        "Review section {name}, where {late} of runs missed the driving target. {cause}",
        "Reveja o trecho {name}, onde {late} das passagens perderam a meta de condução. {cause}",
        name=name,
        late=share(late, worst.targeted, say),
        cause=cause,
    )


def _on_records(period: Period, say: Language) -> Iterator[str]:
    total = period.total
    if total.without_port > _WORTH_ACTING_ON * total.runs:
        yield say(
            "Have the port report how full it is. {runs} of runs ended with no fresh report, and without "
            "one the advice falls back to the default level.",
            "Faça o porto informar a sua saturação. {runs} das passagens terminaram sem um informe recente, "
            "e sem ele a recomendação volta ao nível padrão.",
            runs=share(total.without_port, total.runs, say),
        )
    if total.unrecorded > _WORTH_ACTING_ON * total.runs:
        yield say(
            "Have dispatchers record on the dashboard each level that they key in. It is not known for "
            "{runs} of runs.",
            "Peça aos despachadores que registrem no painel cada nível digitado. Ele não é conhecido em "
            "{runs} das passagens.",
            runs=share(total.unrecorded, total.runs, say),
        )
    if not total.metered:
        yield say(
            "To have the saving measured, send each train's fuel counter with its positions, as fuel_used_l.",
            "Para medir a economia, envie o medidor de diesel de cada trem com as suas posições, como "
            "fuel_used_l.",
        )
    if period.stage == "trial" and not period.queues:
        yield say(
            "To have the terminals' waits and idle time compared, have them report how many trains wait, as "
            "waiting.",
            "Para comparar a fila e a ociosidade dos terminais, faça-os informar quantos trens esperam, como "
            "waiting.",
        )
