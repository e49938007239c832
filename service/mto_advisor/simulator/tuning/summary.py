"""What tuning found, in words, tables and TOML."""

from collections.abc import Sequence

from mto_advisor.language import Language
from mto_advisor.reporting.findings import Figures
from mto_advisor.simulator.experiment.comparison import estimate_json
from mto_advisor.simulator.experiment.summary import can_tell, with_margin
from mto_advisor.simulator.experiment.yardstick import Yardstick
from mto_advisor.simulator.tuning.search import Trial, Tuning


def title(tuning: Tuning, scenario: str, say: Language) -> str:
    return say(
        "Tuned in simulation: corridor {corridor}, scenario {scenario}, {seeds:seed|seeds} of "
        "{days:day|days}",
        "Ajustado em simulação: corredor {corridor}, cenário {scenario}, {seeds:semente|sementes} de "
        "{days:dia|dias}",
        corridor=tuning.experiment.setup.network.id,
        scenario=scenario,
        seeds=len(tuning.check.outcomes),
        days=tuning.experiment.days,
    )


def conclusion(tuning: Tuning, say: Language) -> str:
    check = tuning.check
    found = say(
        "Set the price of time to {price:,.0f} L an hour, and the cost of a change to {cost:,.0f} L. On "
        "seeds that the search did not use, that saves {saved} % of the diesel at MTO 0.5, keeps "
        "{kept} % of its deliveries and asks for {changes:.0f} changes a day.",
        "Ajuste o preço do tempo para {price:,.0f} L por hora, e o custo de uma mudança para {cost:,.0f} L. "
        "Em sementes que a busca não usou, isso economiza {saved} % do diesel do MTO 0,5, mantém "
        "{kept} % das entregas e pede {changes:.0f} mudanças por dia.",
        price=check.candidate.time_price_l_per_h,
        cost=check.candidate.change_cost_l,
        saved=with_margin(check.fuel_pct._replace(mean=-check.fuel_pct.mean), "z.1f", say),
        kept=with_margin(check.delivered_pct._replace(mean=100 + check.delivered_pct.mean), ".2f", say),
        changes=check.changes_per_day.mean,
    )
    return " ".join((found, *_cautions(tuning, say)))


def _cautions(tuning: Tuning, say: Language) -> list[str]:
    check, limits, said = tuning.check, tuning.limits, []
    deliveries_used, changes_used = check.used(limits)
    delivered = check.delivered_pct
    if deliveries_used > 1 and 100 + delivered.mean + delivered.margin >= limits.deliveries_pct:
        said.append(
            say(
                "That is below the {least:g} % asked for, but within these runs' margin of {margin:.2f}: "
                "more seeds would tell.",
                "Isso fica abaixo dos {least:g} % pedidos, mas dentro da margem de {margin:.2f} destas "
                "rodadas: mais sementes dariam a resposta.",
                least=limits.deliveries_pct,
                margin=delivered.margin,
            )
        )
    elif deliveries_used > 1:
        said.append(
            say(
                "That is below the {least:g} % asked for: raise the price, or tune with more seeds.",
                "Isso fica abaixo dos {least:g} % pedidos: aumente o preço, ou ajuste com mais sementes.",
                least=limits.deliveries_pct,
            )
        )
    if changes_used > 1:
        said.append(
            say(
                "That is more than the {most:g} changes asked for: raise their cost, or set decide_every_h.",
                "Isso passa das {most:g} mudanças pedidas: aumente o custo delas, ou defina decide_every_h.",
                most=limits.changes_per_day,
            )
        )
    gain = tuning.check_yardstick.gain_pct(check.outcomes)
    if can_tell(gain, len(check.outcomes), tuning.experiment.days) and gain.mean < 0:
        said.append(
            say(
                "A constant table does as well here; mto simulate --policy constant --report shows one.",
                "Aqui uma tabela constante rende o mesmo; mto simulate --policy constant --report mostra "
                "uma.",
            )
        )
    elif not can_tell(gain, len(check.outcomes), tuning.experiment.days):
        said.append(
            say(
                "These runs cannot tell it from the best constant table; mto simulate with more seeds may.",
                "Estas rodadas não o distinguem da melhor tabela constante; tente mto simulate com mais "
                "sementes.",
            )
        )
    return said


def tables(tuning: Tuning, say: Language) -> list[Figures]:
    tried = sorted(tuning.trials, key=lambda trial: trial.candidate)
    checked = say("The answer, on other seeds", "A resposta, em outras sementes")
    return [
        _table(
            say("Tried, against MTO 0.5", "Tentativas, em relação ao MTO 0,5"), tried, tuning.yardstick, say
        ),
        _table(checked, [tuning.check], tuning.check_yardstick, say),
    ]


def toml(tuning: Tuning) -> str:
    return "\n".join(f"{key} = {value:.10g}" for key, value in tuning.check.candidate._asdict().items())


def as_json(tuning: Tuning) -> dict[str, object]:
    return {
        **tuning.check.candidate._asdict(),
        "check": {
            **_trial_json(tuning.check, tuning.check_yardstick),
            "within_limits": max(tuning.check.used(tuning.limits)) <= 1,
        },
        "trials": [_trial_json(trial, tuning.yardstick) for trial in tuning.trials],
    }


def _table(name: str, trials: Sequence[Trial], yardstick: Yardstick, say: Language) -> Figures:
    headings = [
        say("Price, L/h", "Preço, L/h"),
        say("Cost, L", "Custo, L"),
        say("Diesel a train, %", "Diesel por trem, %"),
        say("Deliveries, %", "Entregas, %"),
        say("Gain, points", "Ganho, pontos"),
        say("Changes a day", "Mudanças por dia"),
    ]
    rows = [
        [
            *(say.write(value, ",.0f") for value in trial.candidate),
            with_margin(trial.fuel_pct, "+z.1f", say),
            with_margin(trial.delivered_pct, "+z.2f", say),
            with_margin(yardstick.gain_pct(trial.outcomes), "+z.1f", say),
            with_margin(trial.changes_per_day, ".0f", say),
        ]
        for trial in trials
    ]
    return Figures(name, headings, rows, words=0)


def _trial_json(trial: Trial, yardstick: Yardstick) -> dict[str, object]:
    return {
        **trial.candidate._asdict(),
        "fuel_change_pct": estimate_json(trial.fuel_pct),
        "deliveries_change_pct": estimate_json(trial.delivered_pct),
        "gain_over_constant_pct": estimate_json(yardstick.gain_pct(trial.outcomes)),
        "changes_per_day": estimate_json(trial.changes_per_day),
    }
