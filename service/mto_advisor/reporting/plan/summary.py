"""A plan's options as figures and words."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from mto_advisor.language import Language
from mto_advisor.lookahead.plan import LevelOption, Plan
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.lookahead.stops import PlannedStop
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train
from mto_advisor.reporting.findings import Figures, Finding
from mto_advisor.reporting.places import km_range
from mto_advisor.units import MINUTE


def run_title(track: Track, train: Train, profile: SpeedProfile, say: Language) -> str:
    return say(
        "{train} on {track}, km {km}",
        "{train} em {track}, km {km}",
        train=train.name,
        track=track.name,
        km=km_range(track, profile.position_m[0], profile.position_m[-1], say),
    )


def spent(option: LevelOption) -> float:
    """Return what a plan minimises: litres, or kWh for a train without a fuel table."""
    return option.wheel_energy_kwh if option.fuel_l is None else option.fuel_l


def unit_spent(option: LevelOption) -> str:
    return "kWh" if option.fuel_l is None else "L"


def option_name(option: LevelOption, say: Language) -> str:
    if option.mto is None:
        return say("In {minutes:,.1f} min", "Em {minutes:,.1f} min", minutes=option.time_s / MINUTE)
    return f"MTO {say.write(option.mto, 'g')}"


def time_notes(minimum_time_s: float, stops: Sequence[PlannedStop], say: Language) -> Iterator[str]:
    yield say(
        "The minimum running time is {s:.1f} s.", "O tempo mínimo de marcha é {s:.1f} s.", s=minimum_time_s
    )
    if stops:
        yield say(
            "The train stops at km {kms:g}. Times and diesel include {minutes:g} min of standing there.",
            "O trem para no km {kms:g}. Os tempos e o diesel incluem {minutes:g} min parado.",
            kms=[stop.km for stop in stops],
            minutes=sum(stop.dwell_s for stop in stops) / MINUTE,
        )


class PlanSummary(NamedTuple):
    track: Track
    train: Train
    asked: Plan  # one option, or all the levels
    levels: Plan
    profile: SpeedProfile  # of the first option that was asked for
    stops: Sequence[PlannedStop] = ()

    def as_json(self) -> dict[str, Any]:
        return asdict(self.asked)

    def title(self, say: Language) -> str:
        return run_title(self.track, self.train, self.profile, say)

    def conclusion(self, say: Language) -> str:
        base, last = self.levels.options[0], self.asked.options[-1]
        unit = unit_spent(base)
        fastest = say(
            "At MTO 0.5 the run takes {minutes:,.1f} min and {amount:,.0f} {unit}.",
            "No MTO 0,5 a viagem leva {minutes:,.1f} min e gasta {amount:,.0f} {unit}.",
            minutes=base.time_s / MINUTE,
            amount=spent(base),
            unit=unit,
        )
        chosen = self.levels.options[-1] if last == base else last
        saved = spent(base) - spent(chosen)
        added_min = (chosen.time_s - base.time_s) / MINUTE
        if saved <= 0 or added_min <= 0:
            trade = say(
                "{name}, it takes {amount:,.0f} {unit}: nothing is saved.",
                "{name}, gasta {amount:,.0f} {unit}: não há economia.",
                name=option_name(chosen, say),
                amount=spent(chosen),
                unit=unit,
            )
            return f"{fastest} {trade}"
        trade = say(
            "{name}: {saved:,.0f} {unit} less ({pct:.1f} %) for {added:,.1f} min more, or {rate:,.1f} {unit} "
            "for each minute.",
            "{name}: {saved:,.0f} {unit} a menos ({pct:.1f} %) por {added:,.1f} min a mais, ou {rate:,.1f} "
            "{unit} por minuto.",
            name=option_name(chosen, say),
            saved=saved,
            unit=unit,
            pct=100 * saved / spent(base),
            added=added_min,
            rate=saved / added_min,
        )
        return f"{fastest} {trade}"

    def findings(self, say: Language) -> list[Finding]:
        return [self.figures(self.title(say), self.asked.options, say), self.notes(say)]

    def notes(self, say: Language) -> str:
        return " ".join(time_notes(self.levels.minimum_time_s, self.stops, say))

    def figures(self, title: str, options: Sequence[LevelOption], say: Language) -> Figures:
        """Set each option against the run at MTO 0.5."""
        base = self.levels.options[0]
        headings = say(
            "MTO|Time, s|Time, min|Added, min|Wheel, kWh|Fuel, L|Saved, {unit}|Saved, %",
            "MTO|Tempo, s|Tempo, min|Acréscimo, min|Roda, kWh|Diesel, L|Economia, {unit}|Economia, %",
            unit=unit_spent(base),
        )
        rows = [
            [
                say.write(option.mto, "g"),
                *(
                    say.write(value, "z.1f")
                    for value in (
                        option.time_s,
                        option.time_s / MINUTE,
                        (option.time_s - base.time_s) / MINUTE,
                        option.wheel_energy_kwh,
                        option.fuel_l,
                        spent(base) - spent(option),
                        100 * (1 - spent(option) / spent(base)) if spent(base) else None,
                    )
                ),
            ]
            for option in options
        ]
        return Figures(title, headings.split("|"), rows)
