"""Every reason's words, in English and Brazilian Portuguese."""

from datetime import datetime
from functools import lru_cache
from math import floor
from typing import NamedTuple
from zoneinfo import ZoneInfo

from mto_advisor.contract.advice import FiredRule, Reason
from mto_advisor.contract.levels import FASTEST
from mto_advisor.units import HOUR, MINUTE

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_AMOUNT_EN = {"few": "few {}", "moderate": "a moderate number of {}", "many": "many {}"}
_AMOUNT_PT = {"few": "poucas {}", "moderate": "número moderado de {}", "many": "muitas {}"}


class Words(NamedTuple):
    en: str
    pt: str


def _pt(number: float) -> str:
    return f"{number:g}".replace(".", ",")


def _duration(minutes: int) -> str:
    hours, rest = divmod(minutes, 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (rest, "min")) if count) or "0 min"


def fuzzy(saturation_pct: float, strongest: FiredRule) -> Reason:
    pct = floor(saturation_pct + 0.5)  # a half goes up, as it does on the dashboard's gauge
    return Reason(
        code="fuzzy",
        text=f"Port {pct} % full, "
        f"{_AMOUNT_EN[strongest.restrictions].format('restrictions')}, "
        f"{_AMOUNT_EN[strongest.stops].format('stops')}",
        text_pt=f"Porto com {pct} % de ocupação, "
        f"{_AMOUNT_PT[strongest.restrictions].format('restrições')}, "
        f"{_AMOUNT_PT[strongest.stops].format('paradas')}",
    )


def port_missing(mto: float) -> Reason:
    return Reason(
        code="default",
        text=f"No port report yet: the default, MTO {mto:g}",
        text_pt=f"Ainda sem informe do porto: vale o padrão, MTO {_pt(mto)}",
    )


def port_stale(mto: float, older_than_h: float) -> Reason:
    return Reason(
        code="default",
        text=f"The port report is over {older_than_h:g} h old: the default, MTO {mto:g}",
        text_pt=f"O informe do porto tem mais de {_pt(older_than_h)} h: vale o padrão, MTO {_pt(mto)}",
    )


def from_port(mto: float) -> Reason:
    return Reason(
        code="from_port",
        text=f"Trains leaving the port run at MTO {mto:g} on this corridor",
        text_pt=f"Trens que saem do porto circulam com MTO {_pt(mto)} neste corredor",
    )


def hold(kept: float, fuzzy_mto: float) -> Reason:
    return Reason(
        code="hold",
        text=f"Kept at MTO {kept:g}: the rules only just reach {fuzzy_mto:g}",
        text_pt=f"Mantido em MTO {_pt(kept)}: as regras mal chegam a {_pt(fuzzy_mto)}",
    )


@lru_cache(maxsize=1024)
def deadline(mto: float, target_s: float, kept: bool) -> Reason:
    target = _duration(round(target_s / MINUTE))
    if kept:
        return Reason(
            code="deadline",
            text=f"Lowered to MTO {mto:g} to keep the driving target of {target}",
            text_pt=f"Reduzido para MTO {_pt(mto)} para cumprir a meta de condução de {target}",
        )
    return Reason(
        code="deadline",
        text=f"No level keeps the driving target of {target}: run at the fastest",
        text_pt=f"Nenhum nível cumpre a meta de condução de {target}: usar o mais rápido",
    )


def rounded_l(litres: float) -> int:
    """So that a reason does not change with every litre."""
    return 10 * round(litres / 10) if abs(litres) >= 100 else round(litres)


def _litres(litres: float) -> Words:
    return Words(f"{litres:,.0f} L", f"{litres:,.0f} L".replace(",", "."))


def local_time(time_s: float, now_s: float, zone: ZoneInfo) -> Words:
    """Give a local time, with its date unless that is today's."""
    return _when(time_s, now_s // (HOUR / 4) * (HOUR / 4), zone)  # every local day starts on a quarter hour


@lru_cache(maxsize=1024)
def _when(time_s: float, now_s: float, zone: ZoneInfo) -> Words:
    time = datetime.fromtimestamp(time_s, zone)
    clock = f"{time.hour:02}:{time.minute:02}"
    if time.date() == datetime.fromtimestamp(now_s, zone).date():
        return Words(f"at {clock}", f"às {clock}")
    return Words(f"at {clock} on {time.day} {_MONTHS[time.month - 1]}", f"às {clock} de {time:%d/%m}")


def _and_target(reason: Reason, passes_target: bool) -> Reason:
    if not passes_target:
        return reason
    return Reason(
        code=reason.code,
        text=f"{reason.text}. It will miss the driving target, but would only have waited at the port",
        text_pt=f"{reason.text_pt}. Vai passar da meta de condução, mas só ficaria esperando no porto",
    )


@lru_cache(maxsize=4096)
def port_queue(mto: float, arrival: Words, saving_l: int, passes_target: bool) -> Reason:
    (when, when_pt), (litres, litres_pt) = arrival, _litres(saving_l)
    reason = Reason(
        code="port_queue",
        text=f"The port will almost surely still be busy {when}; MTO {mto:g} saves {litres}",
        text_pt=f"É quase certo que o porto ainda estará ocupado {when_pt}; "
        f"MTO {_pt(mto)} economiza {litres_pt}",
    )
    return _and_target(reason, passes_target)


@lru_cache(maxsize=4096)
def economy(
    mto: float, price_l_per_h: float, arrival: Words, busy_pct: int, saving_l: int, passes_target: bool
) -> Reason:
    (when, when_pt), (litres, litres_pt) = arrival, _litres(saving_l)
    price, price_pt = _litres(price_l_per_h)
    if busy_pct in (0, 100):
        state, state_pt = (
            ("still be busy", "ainda estará ocupado") if busy_pct else ("be free", "estará livre")
        )
        port = f"The port will almost surely {state} {when}"
        port_pt = f"É quase certo que o porto {state_pt} {when_pt}"
    else:
        article = "an" if busy_pct == 80 else "a"
        port = f"There is {article} {busy_pct} % chance that the port will still be busy {when}"
        port_pt = f"Há {busy_pct} % de chance de o porto ainda estar ocupado {when_pt}"
    if mto == FASTEST:
        verdict, verdict_pt = "no slower level pays", "nenhum nível mais lento compensa"
    else:
        verdict = f"MTO {mto:g} is the cheapest, and saves {litres} against MTO 0.5"
        verdict_pt = f"MTO {_pt(mto)} é o mais barato e economiza {litres_pt} frente ao MTO 0,5"
    reason = Reason(
        code="economy",
        text=f"{port}. At {price} for an hour's delay, {verdict}",
        text_pt=f"{port_pt}. A {price_pt} por hora de atraso, {verdict_pt}",
    )
    return _and_target(reason, passes_target)


@lru_cache(maxsize=1024)
def not_worth_keying_in(kept: float, better: float, cost_l: float, undoes: bool) -> Reason:
    cost, cost_pt = _litres(cost_l)
    what, what_pt = (
        ("undoing a recent change", "desfazer uma mudança recente") if undoes else ("a change", "uma mudança")
    )
    return Reason(
        code="steady",
        text=f"The advice stays at MTO {kept:g}, since MTO {better:g} would gain less than the {cost} "
        f"that {what} costs",
        text_pt=f"A indicação segue em MTO {_pt(kept)}, pois o MTO {_pt(better)} renderia menos que os "
        f"{cost_pt} que custa {what_pt}",
    )


def not_yet_due(kept: float, better: float, due: Words) -> Reason:
    when, when_pt = due
    return Reason(
        code="steady",
        text=f"Kept at MTO {kept:g} until the table is next decided, {when}; now it would be {better:g}",
        text_pt=f"Mantido em MTO {_pt(kept)} até a próxima decisão da tabela, {when_pt}; "
        f"agora seria {_pt(better)}",
    )


@lru_cache(maxsize=1024)
def override(mto: float, by: str, why: str) -> Reason:
    return Reason(
        code="override",
        text=f"Set to MTO {mto:g} by {by}: {why}",
        text_pt=f"Fixado em MTO {_pt(mto)} por {by}: {why}",
    )
