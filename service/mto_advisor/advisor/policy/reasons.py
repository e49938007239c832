"""Every reason's words, in English and Brazilian Portuguese."""

from datetime import datetime
from functools import lru_cache
from math import floor
from typing import NamedTuple
from zoneinfo import ZoneInfo

from mto_advisor.advisor.forecast.outlook import LikelyWait
from mto_advisor.contract.advice import FiredRule, Reason, ReasonCode
from mto_advisor.contract.levels import FASTEST
from mto_advisor.units import HOUR, MINUTE

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_AMOUNT_EN = {"few": "few {}", "moderate": "a moderate number of {}", "many": "many {}"}
_AMOUNT_PT = {"few": "poucas {}", "moderate": "número moderado de {}", "many": "muitas {}"}


class Words(NamedTuple):
    en: str
    pt: str


_ALMOST_SURE, _WORTH_SAYING = 0.85, 3  # a chance, and one in tenths
_WAITS_FOR = {
    "meet": Words(" for another train", " por outro trem"),
    "closure": Words(" for the line to open", " pela liberação da via"),
    "planned": Words(", as planned", ", como planejado"),
    "terminal": Words(" for its turn", " pela sua vez"),
}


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


class Verdict(NamedTuple):
    mto: float
    saving_l: int  # against MTO 0.5
    price_l_per_h: float | None
    passes_target: bool


def _priced(code: ReasonCode, words: Words, verdict: Verdict, says_saving: bool) -> Reason:
    """The sentence says why. The price and the arithmetic go in the detail."""
    mto = verdict.mto
    saving, saving_pt = _litres(verdict.saving_l)
    text, text_pt = words
    if says_saving:
        text = f"{text}; MTO {mto:g} saves {saving}"
        text_pt = f"{text_pt}; MTO {_pt(mto)} economiza {saving_pt}"
    if verdict.passes_target:
        text += ". It will miss the driving target, but would only have waited"
        text_pt += ". Vai passar da meta de condução, mas só ficaria esperando"
    if verdict.price_l_per_h is None:
        return Reason(code=code, text=text, text_pt=text_pt)
    price, price_pt = _litres(verdict.price_l_per_h)
    result = Words("no slower level pays", "nenhum nível mais lento compensa")
    if mto != FASTEST:
        result = Words(
            f"MTO {mto:g} is the cheapest, and saves {saving} against MTO 0.5",
            f"MTO {_pt(mto)} é o mais barato e economiza {saving_pt} frente ao MTO 0,5",
        )
    detail = f"At {price} for an hour's delay, {result.en}", f"A {price_pt} por hora de atraso, {result.pt}"
    return Reason(code=code, text=text, text_pt=text_pt, detail=detail[0], detail_pt=detail[1])


@lru_cache(maxsize=4096)
def port_queue(verdict: Verdict, arrival: Words) -> Reason:
    busy = (
        f"The port will almost surely still be busy {arrival.en}",
        f"É quase certo que o porto ainda estará ocupado {arrival.pt}",
    )
    return _priced("port_queue", Words(*busy), verdict, True)


def economy(verdict: Verdict, arrival: Words, busy_in_ten: int) -> Reason:
    return _economy(
        verdict, arrival if busy_in_ten >= _WORTH_SAYING and verdict.mto != FASTEST else None, busy_in_ten
    )


@lru_cache(maxsize=4096)
def _economy(verdict: Verdict, arrival: Words | None, busy_in_ten: int) -> Reason:
    if verdict.mto == FASTEST:
        words = Words("Time is worth more than diesel now", "Agora o tempo vale mais que o diesel")
    elif arrival is None:
        words = Words("The diesel saved is worth the time", "O diesel poupado compensa o tempo")
    elif busy_in_ten == 10:
        words = Words(
            f"The port will still be busy {arrival.en}, so there is time in hand",
            f"O porto ainda estará ocupado {arrival.pt}, então há folga",
        )
    else:
        chances = f"{busy_in_ten} chances"
        words = Words(
            f"The port may still be busy {arrival.en} ({chances} in 10), so there is some time in hand",
            f"O porto pode ainda estar ocupado {arrival.pt} ({chances} em 10), então há alguma folga",
        )
    return _priced("economy", words, verdict, False)


def wait_ahead(verdict: Verdict, wait: LikelyWait | None) -> Reason:
    """A row has many trains, and so names no wait. A wait is said as it would be at the fastest level."""
    if wait is None:
        return _priced(
            "wait_ahead",
            Words("Its trains will have to wait further on", "Seus trens terão de esperar mais adiante"),
            verdict,
            True,
        )
    minutes = max(round(wait.in_hand_s / MINUTE), 1)
    how_long = _duration(minutes if minutes < 30 else 5 * round(minutes / 5))
    where = (
        Words(f"at {wait.place}", f"em {wait.place}")
        if wait.place
        else Words(f"at km {wait.km:.1f}", f"no km {_pt(round(wait.km, 1))}")
    )
    why = _WAITS_FOR[wait.cause]
    if wait.other_train_id:
        why = Words(f" for {wait.other_train_id}", f" por {wait.other_train_id}")
    will = Words("will", "Vai") if wait.chance >= _ALMOST_SURE else Words("will probably", "Deve")
    words = (
        f"It {will.en} wait about {how_long} {where.en}{why.en}",
        f"{will.pt} esperar cerca de {how_long} {where.pt}{why.pt}",
    )
    return _priced("wait_ahead", Words(*words), verdict, True)


@lru_cache(maxsize=1024)
def not_worth_keying_in(kept: float, better: float, cost_l: float, undoes: bool, is_pending: bool) -> Reason:
    cost, cost_pt = _litres(cost_l)
    what = (
        Words("undoing a recent change", "desfazer uma mudança recente")
        if undoes
        else Words("a change", "uma mudança")
    )
    words = Words(
        f"Keep MTO {kept:g}. A change is not worth keying in",
        f"Manter MTO {_pt(kept)}. Não compensa digitar uma mudança",
    )
    if is_pending:
        words = Words(f"The advice is still MTO {kept:g}", f"A indicação segue em MTO {_pt(kept)}")
    return Reason(
        code="steady",
        text=words.en,
        text_pt=words.pt,
        detail=f"MTO {better:g} would gain less than the {cost} that {what.en} costs",
        detail_pt=f"O MTO {_pt(better)} renderia menos que os {cost_pt} que custa {what.pt}",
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
