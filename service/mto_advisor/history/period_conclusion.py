"""What a period's report opens with: its conclusion, and what to do next."""

from collections.abc import Iterator, Mapping
from typing import Final

from mto_advisor.contract.config import DieselConfig
from mto_advisor.history.measured_fuel import Interval
from mto_advisor.history.period import Period, RunSums
from mto_advisor.history.report_parts import money_and_co2, share
from mto_advisor.language import Language
from mto_advisor.railway.railway import Railway
from mto_advisor.units import MINUTE

# What touches a smaller share of the runs, or of the saving, is not worth a manager's time.
_WORTH_ACTING_ON: Final = 0.1
# Plans that are right in kind still miss a saving by up to this share.
_USUAL_PLAN_ERROR: Final = 0.25


def conclusion(period: Period, diesel: DieselConfig, say: Language) -> str:
    total, etas = period.total, period.all_etas
    if not total.runs:
        return say(
            "No train completed a section in this period, so there is nothing to report.",
            "Nenhum trem completou um trecho neste período, e por isso não há o que relatar.",
        )
    sentences = [_saving(period, diesel, say)]
    if round(total.added_min, 1):
        sentences.append(
            say(
                "The levels add {minutes:,.1f}\xa0min to a run through a section.",
                "Os níveis acrescentam {minutes:,.1f}\xa0min a cada passagem por um trecho.",
                minutes=total.added_min,
            )
        )
    if total.with_setting:
        sentences.append(_applied(total, say))
    if total.targeted:
        sentences.append(
            say(
                "{kept} of runs kept their driving target.",
                "{kept} das passagens cumpriram a meta de condução.",
                kept=share(total.within_target, total.targeted, say),
            )
        )
    if etas.count:
        sentences.append(
            say(
                "Half the ETAs were right to within {minutes:,.0f}\xa0min.",
                "Metade das previsões de chegada errou por até {minutes:,.0f}\xa0min.",
                minutes=max(etas.median_miss_s / MINUTE, 1),
            )
        )
    return " ".join(sentences)


def _telling_measure(period: Period) -> Interval | None:
    """Return the measured saving, unless its interval holds both no saving and our estimate."""
    measured = period.measured_saving_l
    return measured if measured and (measured.low > 0 or measured.high < period.total.saved_l) else None


def _saving(period: Period, diesel: DieselConfig, say: Language) -> str:
    total, measured = period.total, _telling_measure(period)
    if not total.priced:
        return say(
            "Diesel cannot be estimated: no train that ran has a configured type with a fuel curve.",
            "Não é possível estimar o diesel: nenhum trem tem um tipo configurado com curva de consumo.",
        )
    if measured is not None:
        return _measured_saving(measured, total, diesel, say)
    amount = _amount(total.saved_l, total, diesel, say)
    if not total.with_setting:
        return say(
            "No setting was recorded, so it is not known whether the advice was followed. Following it "
            "would save an estimated {amount}.",
            "Nenhum ajuste foi registrado, e não se sabe se a recomendação foi seguida. Segui-la "
            "economizaria cerca de {amount}.",
            amount=amount,
        )
    estimate = say(
        "The levels that were set saved an estimated {amount}.",
        "Os níveis aplicados economizaram cerca de {amount}.",
        amount=amount,
    )
    unproven = say(
        "There are too few comparable runs for the fuel counters to confirm or refute that.",
        "Há poucas passagens comparáveis para os medidores de diesel confirmarem ou refutarem isso.",
    )
    return f"{estimate} {unproven}" if period.fuel.runs and total.saved_l > 0 else estimate


def _amount(litres: float, total: RunSums, diesel: DieselConfig, say: Language) -> str:
    return say(
        "{litres:,.0f}\xa0L of diesel, or {percent:.1f}\xa0%, against MTO 0.5: {worth}",
        "{litres:,.0f}\xa0L de diesel, ou {percent:.1f}\xa0%, em relação ao MTO 0,5: {worth}",
        litres=litres,
        percent=100 * litres / total.fastest_l,
        worth=money_and_co2(litres, diesel, say),
    )


def _measured_saving(measured: Interval, total: RunSums, diesel: DieselConfig, say: Language) -> str:
    if measured.low <= 0:
        found = say(
            "The fuel counters show no saving against MTO 0.5",
            "Os medidores de diesel não mostram economia em relação ao MTO 0,5",
        )
    else:
        found = say(
            "The fuel counters show a saving of {amount}",
            "Os medidores mostram uma economia de {amount}",
            amount=_amount(measured.mean, total, diesel, say),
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


def _applied(total: RunSums, say: Language) -> str:
    applied = say(
        "The advice was applied on {applied} of runs",
        "A recomendação foi aplicada em {applied} das passagens",
        applied=share(total.as_advised, total.with_setting, say),
    )
    if round(total.forgone_l) <= 0:
        return f"{applied}."
    return say(
        "{applied}; running faster than advised cost about {litres:,.0f}\xa0L.",
        "{applied}; andar mais rápido que o recomendado custou cerca de {litres:,.0f}\xa0L.",
        applied=applied,
        litres=total.forgone_l,
    )


def next_steps(period: Period, railway: Railway, say: Language) -> Iterator[str]:
    """Yield what is losing diesel or time first, then what would make the next report surer."""
    sections = period.named_sections(railway)
    yield from _on_diesel(period, sections, railway.config.diesel, say)
    yield from _on_targets(sections, say)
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
    if total.without_port > _WORTH_ACTING_ON * total.runs:
        yield say(
            "Have the port report how full it is. {runs} of runs ended with no fresh report, and without "
            "one the advice falls back to the default level.",
            "Faça o porto informar a sua saturação. {runs} das passagens terminaram sem um informe recente, "
            "e sem ele a recomendação volta ao nível padrão.",
            runs=share(total.without_port, total.runs, say),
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
    total, metered = period.total, period.fuel.runs
    if (unrecorded := total.runs - total.with_setting) > _WORTH_ACTING_ON * total.runs:
        yield say(
            "Have dispatchers record on the dashboard each level that they key in. It is not known for "
            "{runs} of runs.",
            "Peça aos despachadores que registrem no painel cada nível digitado. Ele não é conhecido em "
            "{runs} das passagens.",
            runs=share(unrecorded, total.runs, say),
        )
    if not metered:
        yield say(
            "To have the saving measured, send each train's fuel counter with its positions, as fuel_used_l.",
            "Para medir a economia, envie o medidor de diesel de cada trem com as suas posições, como "
            "fuel_used_l.",
        )
    elif _telling_measure(period) is None:
        yield say(
            "To have the saving measured, alternate some sections between MTO 0.5 and the advice, day by day "
            "for some weeks.",
            "Para medir a economia, alterne alguns trechos entre o MTO 0,5 e a recomendação, dia sim, dia "
            "não, por algumas semanas.",
        )
