"""A search's runs as JSON, and as figures and words."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

from mto_advisor.language import Language
from mto_advisor.reporting.findings import Figures, Finding, rounded
from mto_advisor.reporting.places import post_km
from mto_advisor.reporting.plan.summary import run_title, spent, time_notes, unit_spent
from mto_advisor.studies.manual_driving.annealing import Annealed, RegimeStretch, stretches
from mto_advisor.studies.manual_driving.genetic import Evolved
from mto_advisor.studies.manual_driving.request import Request
from mto_advisor.studies.manual_driving.rule import Rule
from mto_advisor.studies.manual_driving.search import Search, SearchResult, option_of
from mto_advisor.units import KMH, MINUTE


class SearchSummary(NamedTuple):
    request: Request
    search: Search

    @property
    def is_genetic(self) -> bool:
        return isinstance(self.search.runs[0].legs[0], Evolved)

    def as_json(self) -> dict[str, Any]:
        return {
            "minimum_time_s": round(self.search.minimum_time_s, 3),
            "options": [
                {
                    **asdict(run.option),
                    "over_optimal_pct": rounded(_over_optimal_pct(run)),
                    **self._driving(run),
                }
                for run in self.search.runs
            ],
        }

    def _driving(self, run: SearchResult) -> dict[str, Any]:
        if isinstance(run.legs[0], Annealed):
            return {
                "penalties": run.legs[0].penalties._asdict(),
                "regimes": [
                    {"from_km": self._km(each.from_m), "to_km": self._km(each.to_m), "regime": each.regime}
                    for each in self._regimes(run)
                ],
            }
        names = ("power_until_km", "hold_until_km", "coast_until_km")
        rules = [
            {
                **dict(zip(names, map(self._km, rule[:3]), strict=True)),
                "cruise_kmh": rounded(rule.cruise_mps / KMH),
            }
            for rule in _rules(run)
        ]
        return {"rule": rules[0], "rules": rules}

    def _km(self, position_m: float) -> float:
        return post_km(self.request.track, position_m, 4)

    def _regimes(self, run: SearchResult) -> list[RegimeStretch]:
        return [each for leg in run.legs for each in stretches(self.request.train, leg.profile)]

    def title(self, say: Language) -> str:
        return run_title(self.request.track, self.request.train, self.search.runs[0].profile, say)

    def conclusion(self, say: Language) -> str:
        run = self.search.runs[0]
        found = say(
            "{method}{level} takes {minutes:,.1f} min and {amount:,.0f} {unit}",
            "{method}{level} leva {minutes:,.1f} min e gasta {amount:,.0f} {unit}",
            method=say("The best rule of three markers", "A melhor regra de três marcos")
            if self.is_genetic
            else say("The annealed plan", "O plano por recozimento simulado"),
            level=self.at_level(say),
            minutes=run.option.time_s / MINUTE,
            amount=spent(run.option),
            unit=unit_spent(run.option),
        )
        if (over_pct := _over_optimal_pct(run)) is None:
            return f"{found}."
        return say(
            "{found}: {pct:+z.1f} % against the optimum in that time.",
            "{found}: {pct:+z.1f} % em relação ao ótimo nesse tempo.",
            found=found,
            pct=over_pct,
        )

    def at_level(self, say: Language) -> str:
        mto = self.search.runs[0].mto
        return "" if mto is None else say(" at MTO {mto:g}", " no MTO {mto:g}", mto=mto)

    def findings(self, say: Language) -> list[Finding]:
        return list(self.results(self.title(say), say))

    def results(self, title: str, say: Language) -> Iterator[Finding]:
        rows = [
            (
                say.write(run.mto, "g"),
                say.write(run.option.time_s, ".1f"),
                say.write(run.option.time_s / MINUTE, ".1f"),
                say.write(run.option.wheel_energy_kwh, ".1f"),
                say.write(run.option.fuel_l, ".1f"),
                say.write(_over_optimal_pct(run), "+z.1f"),
            )
            for run in self.search.runs
        ]
        headings = say(
            "MTO|Time, s|Time, min|Wheel, kWh|Fuel, L|Over optimal, %",
            "MTO|Tempo, s|Tempo, min|Roda, kWh|Diesel, L|Acima do ótimo, %",
        )
        yield Figures(title, headings.split("|"), rows, words=0)
        yield " ".join(time_notes(self.search.minimum_time_s, self.request.stops, say))
        yield from self._rule_findings(say) if self.is_genetic else [" ".join(self._annealing_notes(say))]

    def _rule_findings(self, say: Language) -> Iterator[Finding]:
        rows = [
            (
                say.write(run.mto, "g"),
                *(say.write(self._km(at_m), ".3f") for at_m in rule[:3]),
                say.write(rule.cruise_mps / KMH, ".1f"),
            )
            for run in self.search.runs
            for rule in _rules(run)
        ]
        headings = say(
            "MTO|Power until km|Hold until km|Coast until km|Cruise, km/h",
            "MTO|Tração até o km|Manter até o km|Deriva até o km|Cruzeiro, km/h",
        )
        yield Figures(say("The rule", "A regra"), headings.split("|"), rows, words=0)
        yield say(
            "The rule changes force at once and brakes as hard as the train can. Hand a driver the "
            "procedure, not the rule.",
            "A regra muda de força instantaneamente e usa todo o freio do trem. Entregue ao maquinista o "
            "procedimento, não a regra.",
        )

    def _annealing_notes(self, say: Language) -> Iterator[str]:
        run = self.search.runs[0]
        if isinstance(found := run.legs[0], Annealed):
            yield say(
                "The plan{level} has {n:stretch|stretches} of power, holding, coasting or full braking. Hand "
                "a driver the procedure, not these. The penalties were α = {alpha:g} and β = {beta:g}.",
                "O plano{level} tem {n:segmento|segmentos} de tração, velocidade constante, deriva ou freio "
                "máximo. Entregue ao maquinista o procedimento, não eles. As penalidades foram α = {alpha:g} "
                "e β = {beta:g}.",
                level=self.at_level(say),
                n=len(self._regimes(run)),
                alpha=found.penalties.time,
                beta=found.penalties.overspeed,
            )
        if calibration := self.search.calibration:
            yield say(
                "On the grid, α = {alpha:g} and β = {beta:g} came nearest the optimal speeds, within "
                "{kmh:.2f} km/h (root mean square).",
                "Na grade, α = {alpha:g} e β = {beta:g} chegaram mais perto das velocidades ótimas, a "
                "{kmh:.2f} km/h (raiz do erro quadrático médio).",
                alpha=calibration.penalties.time,
                beta=calibration.penalties.overspeed,
                kmh=calibration.errors_mps.min() / KMH,
            )


def _rules(run: SearchResult) -> list[Rule]:
    return [leg.rule for leg in run.legs if isinstance(leg, Evolved)]


def _over_optimal_pct(run: SearchResult) -> float | None:
    least = run.optimal and spent(option_of(None, run.optimal))
    return 100 * (spent(run.option) / least - 1) if least else None
