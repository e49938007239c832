"""A procedure and its checks as JSON and CSV, and as figures and words."""

from collections.abc import Iterator
from typing import Any, Final, NamedTuple

from mto_advisor.files.writing import csv_text
from mto_advisor.language import Language
from mto_advisor.reporting.findings import Figures, Finding, Term, rounded
from mto_advisor.studies.assumed_consist import ASSUMED_CONSIST
from mto_advisor.studies.in_train_forces.summary import CouplerSummary, coupler_terms
from mto_advisor.studies.legs import Totals, totals_of
from mto_advisor.studies.procedure.easing import DrivenProcedure, Procedure
from mto_advisor.studies.procedure.instructions import Instruction, instructions
from mto_advisor.units import KMH, KN, KWH, MINUTE

_SAME_TIME_S: Final = 6.0  # what rounds to a tenth of a minute
_HOLDING_KMH: Final = 2.0  # a row that stays this near its speed to hold is about holding it
_NOTICED_OFF_ORDER_M: Final = 100.0


class ProcedureSummary(NamedTuple):
    procedure: Procedure

    @property
    def totals(self) -> Totals:
        return totals_of(self.procedure.driven.profile)

    @property
    def over_optimal_pct(self) -> float | None:
        saved_pct = self.procedure.optimum.saved_by(self.totals).pct
        return None if saved_pct is None else -saved_pct

    @property
    def couplers(self) -> CouplerSummary:
        notes = [] if self.procedure.train.consist else [ASSUMED_CONSIST]
        return CouplerSummary(self.procedure.track, self.procedure.driven.couplers, notes=notes)

    def as_json(self) -> dict[str, Any]:
        driven, totals = self.procedure.driven, self.totals
        return {
            "procedure": [each._asdict() for each in instructions(self.procedure)],
            "procedure_check": {
                "safe": driven.safe,
                "eased": self.procedure.first_draft is not None,
                "time_s": rounded(totals.running_s),
                "wheel_energy_kwh": rounded(totals.energy_j / KWH, 3),
                "fuel_l": rounded(totals.fuel_l),
                "added_time_s": rounded(totals.running_s - totals_of(self.procedure.plan).running_s),
                "over_optimal_pct": rounded(self.over_optimal_pct),
                "overspeed_kmh": rounded(driven.overspeed_mps / KMH),
                "stop_error_m": rounded(driven.stop_error_m, 1),
                "handling": list(self.rules(Language.EN)),
                "couplers": self.couplers.verdict_json(),
            },
        }

    def as_csv(self) -> str:
        """Each row carries the verdict, so that no copy of an unsafe procedure can lose it."""
        verdict = "safe" if self.procedure.driven.safe else "UNSAFE"
        return csv_text(
            (*Instruction._fields, "verdict"), [(*each, verdict) for each in instructions(self.procedure)]
        )

    def conclusion(self, say: Language, base: Totals | None = None, plan_name: str = "") -> str:
        """Say whether it is safe, and what it takes and spends against `base`, or else against its plan."""
        driven = self.procedure.driven
        if not driven.safe:
            return say(
                "The driving procedure is UNSAFE and must not be handed out: {faults}.",
                "O procedimento de condução é INSEGURO e não deve ser distribuído: {faults}.",
                faults="; ".join(self._faults(driven, say)),
            )
        added_s = self.totals.running_s - (base or totals_of(self.procedure.plan)).running_s
        if abs(added_s) < _SAME_TIME_S:
            time = say("takes the same time", "leva o mesmo tempo")
        elif added_s > 0:
            time = say("takes {t:,.1f} min longer", "leva {t:,.1f} min a mais", t=added_s / MINUTE)
        else:
            time = say("takes {t:,.1f} min less", "leva {t:,.1f} min a menos", t=-added_s / MINUTE)
        amount, _, unit = (base or totals_of(self.procedure.plan)).saved_by(self.totals)
        if amount >= 0:
            spent = say("saves {n:,.0f} {unit}", "economiza {n:,.0f} {unit}", n=amount, unit=unit)
        else:
            spent = say("uses {n:,.0f} {unit} more", "gasta {n:,.0f} {unit} a mais", n=-amount, unit=unit)
        return say(
            "The driving procedure keeps the speed and coupler limits; against {base}, it {time} and "
            "{spent}.",
            "O procedimento de condução respeita a VMA e os limites dos engates; em relação {base}, {time} e "
            "{spent}.",
            base=plan_name or say("the recording", "ao registro"),
            time=time,
            spent=spent,
        )

    def _faults(self, driven: DrivenProcedure, say: Language) -> Iterator[str]:
        if not driven.couplers.within_limits:
            yield CouplerSummary(self.procedure.track, driven.couplers).hardest(say)
        if driven.overspeed_mps:
            yield say(
                "it passes a limit by {kmh:.1f} km/h",
                "excede a VMA em {kmh:.1f} km/h",
                kmh=driven.overspeed_mps / KMH,
            )
        elif not driven.keeps_to_the_line:
            yield say("it misses a stop by {m:.0f} m", "erra uma parada em {m:.0f} m", m=driven.stop_error_m)

    def findings(self, say: Language) -> list[Finding]:
        return [*self.checks(say), self.sheet(say)._replace(title=self.title(say)), " ".join(self.rules(say))]

    def checks(self, say: Language) -> Iterator[Finding]:
        runs = {
            say("The plan that it follows", "O plano que ele segue"): totals_of(self.procedure.plan),
            say("The procedure, as driven", "O procedimento, simulado"): self.totals,
            say("The optimum in that time", "O ótimo nesse tempo"): self.procedure.optimum,
        }
        headings = say("|Running, min|Wheel, kWh|Diesel, L", "|Marcha, min|Roda, kWh|Diesel, L").split("|")
        rows = [
            (
                name,
                say.write(run.running_s / MINUTE, ",.1f"),
                say.write(run.energy_j / KWH, ",.0f"),
                say.write(run.fuel_l, ",.0f"),
            )
            for name, run in runs.items()
        ]
        yield Figures(say("What the procedure costs", "Quanto custa o procedimento"), headings, rows)
        yield " ".join(self._trial_notes(say))
        yield self.couplers.peak_figures(say("Its coupler forces", "Seus esforços nos engates"), say)
        yield " ".join(self.couplers.assumptions(say))

    def _trial_notes(self, say: Language) -> Iterator[str]:
        driven = self.procedure.driven
        if self.over_optimal_pct is not None:
            yield say(
                "Against the optimum in the same time, the procedure costs {pct:+z.1f} %.",
                "Em relação ao ótimo no mesmo tempo, o procedimento custa {pct:+z.1f} %.",
                pct=self.over_optimal_pct,
            )
        yield say(
            "These figures come from a separate simulation that drove the instructions as written.",
            "Estes números vêm de uma simulação independente, que seguiu as instruções como estão escritas.",
        )
        if (off_order_m := sum(leg.trial.off_order_m for leg in driven.legs)) > _NOTICED_OFF_ORDER_M:
            yield say(
                "For {m:,.0f} m in all, it had to brake or pull where the instruction says otherwise.",
                "Em {m:,.0f} m ao todo, foi preciso frear ou tracionar onde a instrução diz outra coisa.",
                m=off_order_m,
            )
        if draft := self.procedure.first_draft:
            before = totals_of(draft.profile)
            amount, _, unit = before.saved_by(self.totals)
            yield say(
                "Its first draft was unsafe: {faults}. Easing it cost {minutes:+z,.1f} min and "
                "{amount:+z,.0f} {unit}.",
                "A primeira versão era insegura: {faults}. Suavizá-la custou {minutes:+z,.1f} min e "
                "{amount:+z,.0f} {unit}.",
                faults="; ".join(self._faults(draft, say)),
                minutes=(self.totals.running_s - before.running_s) / MINUTE,
                amount=-amount,
                unit=unit,
            )

    def rules(self, say: Language) -> Iterator[str]:
        handling = self.procedure.driven.handling
        yield say(
            "Move the throttle by one notch every {notch_s:g} s at most. Take {brake_s:g} s to apply or "
            "release the brakes, and slow by no more than {kmh:.1f} km/h each second.",
            "Mude no máximo um ponto a cada {notch_s:g} s. Leve {brake_s:g} s para aplicar ou aliviar os "
            "freios, e reduza no máximo {kmh:.1f} km/h por segundo.",
            notch_s=handling.notch_s,
            brake_s=handling.brake_s,
            kmh=handling.braking_mps2 / KMH,
        )
        yield say(
            "A notch is the highest to use: ease off to stay {kmh:.1f} km/h under the speed to hold. Where "
            "the instruction is to brake, brake only as much as that speed, the next one or a stop needs.",
            "O ponto indicado é o máximo: reduza-o para ficar {kmh:.1f} km/h abaixo da velocidade a manter. "
            "Onde a instrução é frear, freie só o necessário para essa velocidade, para a seguinte ou para "
            "a parada.",
            kmh=handling.margin_mps / KMH,
        )
        if handling.traction_share < 1:
            yield say(
                "To spare the couplers, never use more than {pct:.0f} % of the tractive force: {kn:,.0f} kN "
                "without helpers.",
                "Para poupar os engates, nunca use mais de {pct:.0f} % do esforço trator: {kn:,.0f} kN sem "
                "locomotivas de auxílio.",
                pct=100 * handling.traction_share,
                kn=handling.traction_share * self.procedure.train.traction.max_force_n / KN,
            )
        yield say(
            "Signals, restrictions and the railway's rules come first.",
            "A sinalização, as restrições e o regulamento da ferrovia prevalecem.",
        )

    def sheet(self, say: Language) -> Figures:
        rows = [
            (
                say("{a:.2f} to {b:.2f}", "{a:.2f} a {b:.2f}", a=each.from_km, b=each.to_km),
                _worded(each, say),
                say.write(each.limit_kmh, ".0f"),
                say.write(each.end_speed_kmh, ".0f"),
                say.write(each.lowest_speed_kmh, ".0f"),
                say.write(each.time_s / MINUTE, ",.1f"),
            )
            for each in instructions(self.procedure)
        ]
        headings = say(
            "km|Instruction|Limit, km/h|km/h at its end|Lowest km/h|Minutes at its end",
            "km|Instrução|VMA, km/h|km/h ao final|Menor km/h|Minutos ao final",
        )
        return Figures("", headings.split("|"), rows, words=2)

    def title(self, say: Language) -> str:
        if self.procedure.driven.safe:
            return say("The driving procedure", "O procedimento de condução")
        return say(
            "The driving procedure: UNSAFE, for study only",
            "O procedimento de condução: INSEGURO, só para estudo",
        )


def _worded(row: Instruction, say: Language) -> str:
    action = {
        "power": say("Notch {n}", "Ponto {n}", n=row.notch),
        "coast": say("Coast", "Deriva"),
        "brake": say("Brake", "Freio"),
    }[row.action]
    if not row.end_speed_kmh:
        aim = say("stop at its end", "parar ao final")
    elif row.action == "brake" and row.end_speed_kmh < row.hold_kmh - _HOLDING_KMH:
        aim = say("down to {kmh:.0f} km/h", "até {kmh:.0f} km/h", kmh=row.end_speed_kmh)
    elif (
        row.hold_kmh < row.limit_kmh
        or row.action == "brake"
        or (row.notch and row.end_speed_kmh > row.hold_kmh - _HOLDING_KMH)
    ):
        aim = say("hold {kmh:.0f} km/h", "manter {kmh:.0f} km/h", kmh=row.hold_kmh)
    else:
        return action
    return f"{action}, {aim}"


def procedure_terms(say: Language) -> list[Term]:
    return [
        Term(
            say("Procedure", "Procedimento"),
            say(
                "A plan rewritten for a driver: few and long instructions, gentle changes of notch, coasting "
                "between power and braking, and service braking. Its times leave out standing.",
                "Um plano reescrito para o maquinista: poucas instruções e longas, mudanças suaves de ponto, "
                "deriva entre tração e frenagem, e freio de serviço. Seus tempos não contam o tempo parado.",
            ),
        ),
        Term(
            say("Notch, coast", "Ponto, deriva"),
            say(
                "A notch is a step of the throttle. To coast is to run with neither power nor brakes.",
                "Ponto é uma posição do acelerador. Deriva é rodar sem tração e sem freio.",
            ),
        ),
        Term(
            say("Optimum", "Ótimo"),
            say(
                "The least that any run could spend in a given time. It changes force at once and brakes as "
                "hard as the train can, so no driver can match it.",
                "O mínimo que uma viagem poderia gastar em um dado tempo. Ele muda de força instantaneamente "
                "e usa todo o freio do trem, por isso nenhum maquinista o alcança.",
            ),
        ),
        *coupler_terms(say),
    ]
