"""A trial's calendar, and what it will be able to tell."""

from collections.abc import Iterator
from datetime import timedelta
from math import ceil
from typing import Any, Literal

from mto_advisor.contract.trial import TrialConfig
from mto_advisor.history.period import Period
from mto_advisor.history.trial import design
from mto_advisor.history.trial.comparison import FEWEST_ROUNDS, TOLD_AT_MARGINS
from mto_advisor.history.trial.design import NEGLIGIBLE_PCT, Margins
from mto_advisor.history.trial.verdict import ARMS, Verdict, whole_rounds
from mto_advisor.language import Language
from mto_advisor.reporting.findings import Figures, Finding, roughly, rounded
from mto_advisor.units import HOUR


class Outlook:
    """`period` may be empty. If it holds enough days, the margins are those that they would have given."""

    def __init__(self, period: Period, trial: TrialConfig, days: int, trains_a_day: float | None) -> None:
        railway, self._trial = period.railway, trial
        zone = next(iter(railway.networks.values())).root.config.timezone
        self._blocks = [trial.block(number, zone) for number in range(ceil(days / trial.block_days))]
        self._days = len(self._blocks) * trial.block_days
        self._caveats = list(design.short_blocks(railway, trial))
        self._settling_s = design.settling_s(railway, trial)
        known = trains_a_day or design.trains_a_day(railway)
        self._trains_a_day = known or design.ASSUMED_TRAINS_A_DAY
        self.basis: Literal["recorded", "estimated", "assumed"] = "estimated" if known else "assumed"
        self._noise = self._margins = None
        if 0 < trial.advised_pct < 100:
            self._noise = design.expected_margins(railway, trial, self._trains_a_day)
            if period.days and (recorded := _recorded_margins(period, trial)):
                self._noise, self.basis = recorded, "recorded"
            self._margins = self._noise.after(whole_rounds(self._blocks))

    def as_json(self) -> dict[str, Any]:
        margins = self._margins
        return {
            "blocks": [
                {"from": block.starts.isoformat(), "to": block.ends.isoformat(), "arm": block.arm}
                for block in self._blocks
            ],
            "margin_pct": {
                "diesel": margins and rounded(margins.diesel),
                "deliveries": margins and rounded(margins.deliveries),
            },
            "margin_basis": margins and self.basis,
            "days": self._days,
            "left_out_h": self._settling_s / HOUR,
        }

    def title(self, say: Language) -> str:
        return say("Calendar", "Calendário")

    def conclusion(self, say: Language) -> str:
        if self._noise is None:
            return say(
                "With advised_pct = {share:g} every block is {arm}, so nothing is compared. The report will "
                "give estimates, and no verdict.",
                "Com advised_pct = {share:g} todos os blocos são do regime {arm}, e nada é comparado. O "
                "relatório dará estimativas, e nenhum veredito.",
                share=self._trial.advised_pct,
                arm=say.write(ARMS[self._blocks[0].arm]).lower(),
            )
        if (margins := self._margins) is None:
            return say(
                "A trial of {days:day|days} can tell nothing. The first comparison takes {least:,} days.",
                "Um teste de {days:dia|dias} nada pode dizer. A primeira comparação exige {least:,} dias.",
                days=self._days,
                least=ceil(FEWEST_ROUNDS * design.round_days(self._trial)),
            )
        return say(
            "A trial of {days:,} days should give the change in diesel to about ±{diesel:.1f} %, so it can "
            "tell a saving of {saving:.1f} % or more. That takes fuel counters. It should give the change in "
            "deliveries to about ±{deliveries:.1f} %, so it cannot tell a loss of less than {loss:.1f} %. To "
            "know deliveries within {limit:g} % takes about {needed:,} days.",
            "Um teste de {days:,} dias deve dar a variação do diesel com cerca de ±{diesel:.1f} %, e pode "
            "mostrar uma economia de {saving:.1f} % ou mais. Isso exige medidores de diesel. Deve dar a "
            "variação das entregas com cerca de ±{deliveries:.1f} %, e não pode mostrar uma perda menor que "
            "{loss:.1f} %. Conhecer as entregas com margem de {limit:g} % exige cerca de {needed:,} dias.",
            days=self._days,
            diesel=margins.diesel,
            saving=TOLD_AT_MARGINS * margins.diesel,
            deliveries=margins.deliveries,
            loss=TOLD_AT_MARGINS * margins.deliveries,
            limit=NEGLIGIBLE_PCT,
            needed=roughly(design.days_for(self._trial, NEGLIGIBLE_PCT, margins.deliveries, margins.rounds)),
        )

    def findings(self, say: Language) -> Iterator[Finding]:
        if self._margins is not None:
            yield self._grounds(say)
        if self._noise is not None:
            yield from map(say.write, self._caveats)
        rows = [
            [say.write(ARMS[arm]), say.write(starts.date()), say.write(ends.date() - timedelta(days=1))]
            for _, _, arm, starts, ends in self._blocks
        ]
        headings = [say("Arm", "Regime"), say("First day", "Primeiro dia"), say("Last day", "Último dia")]
        yield Figures(self.title(say), headings, rows, words=3)

    def _grounds(self, say: Language) -> str:
        if self.basis == "recorded":
            return say(
                "These margins come from how your recorded days differ from each other.",
                "Estas margens vêm de quanto os seus dias gravados diferem entre si.",
            )
        return say(
            "These margins are rough. They are for {trains:,.1f} deliveries a day{assumed}, and for days "
            "that differ as they do on our simulated railways. Give a few weeks of recorded events to go by "
            "your own.",
            "Estas margens são aproximadas. Valem para {trains:,.1f} entregas por dia{assumed}, e para dias "
            "que diferem como nas nossas ferrovias simuladas. Forneça algumas semanas de eventos gravados "
            "para usar os seus.",
            trains=self._trains_a_day,
            assumed=say(" (a guess: give --trains-a-day)", " (um palpite: informe --trains-a-day)")
            if self.basis == "assumed"
            else "",
        )


def _recorded_margins(period: Period, trial: TrialConfig) -> Margins | None:
    """Lay a calendar over days on which it meant nothing. In a trial under way, keep its own."""
    if period.stage != "trial":
        trial = trial.model_copy(update={"starts": min(period.days)})
    figures = Verdict(period, trial).figures
    diesel, deliveries = figures["l_per_1000_tkm"], figures["deliveries_per_day"]
    if diesel and diesel.change_pct and deliveries and deliveries.change_pct:
        return Margins(diesel.change_pct.ci95, deliveries.change_pct.ci95, deliveries.rounds)
    return None
