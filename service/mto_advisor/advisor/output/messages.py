"""Writes the two kinds of advice, in the edges' units and to a sensible precision."""

from collections.abc import Sequence
from datetime import datetime
from math import floor

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.forecast.kernel.records import NEVER_S
from mto_advisor.advisor.forecast.outlook import Etas, LikelyWait, Outlook
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.learning.calibration import Eta
from mto_advisor.advisor.learning.section_statistics import SectionStatistics
from mto_advisor.advisor.policy.row_level import PolicyRow
from mto_advisor.advisor.policy.section_level import SectionLevel
from mto_advisor.advisor.policy.steps import Choice
from mto_advisor.contract.advice import (
    Cause,
    Flag,
    Option,
    SectionAdvice,
    SettingRow,
    TrainAdvice,
    Wait,
    unchecked_train_advice,
)
from mto_advisor.contract.fields import utc
from mto_advisor.contract.levels import LEVELS, level_index
from mto_advisor.contract.trial import Arm
from mto_advisor.units import KMH

_NO_ETA = None, None, None


def tenths(value: float) -> float:
    """`round` to a decimal place is slow enough to show in the cost of a position."""
    return floor(value * 10 + 0.5) / 10


def _times(eta: Eta | None, now_s: float) -> Sequence[datetime | None]:
    """An ETA never lies in the past: a train that is overdue may come at any moment."""
    if eta is None:
        return _NO_ETA
    time_s, early_s, late_s = eta.time_s, eta.early_s, eta.late_s
    if early_s < now_s:
        time_s, early_s, late_s = max(time_s, now_s), now_s, late_s + max(now_s - time_s, 0.0)
    return utc(floor(time_s + 0.5)), utc(floor(early_s + 0.5)), utc(floor(late_s + 0.5))


class TerminalAhead(Frozen, frozen=True):
    id: str | None  # None for the end of a line that has no terminal
    wait_s: float | None = None  # if all goes as expected; None where its queue is not known
    wait: LikelyWait | None = None


def _wait(wait: LikelyWait, now_s: float) -> Wait:
    """What is left of a wait is never longer than the time until it ends."""
    wait_s = tenths(min(wait.wait_s, max(wait.until_s - now_s, 0.0)))
    until = utc(floor(wait.until_s))
    return Wait(
        wait.cause, wait.corridor, wait.km, wait.chance, wait_s, wait.place, wait.other_train_id, until
    )


def train_advice(
    progress: Progress,
    outlook: Outlook | None,
    section: SectionLevel,
    choice: Choice,
    etas: Etas,
    terminal: TerminalAhead,
    flags: tuple[Flag, ...],
    cause: Cause,
    time_s: float,
) -> TrainAdvice:
    trip, conditions = progress.trip, progress.conditions
    corridor, now_s = conditions.corridor, max(conditions.state.now_s, time_s)
    options = fuel_l = saving_l = to_destination_l = None
    if progress.costs is not None and outlook is not None and etas.exit is not None:
        share = outlook.on_way * 10
        litres = conditions.litres(trip.train_type, progress.costs.fuel_l)
        rounded_s = [floor(takes_s * share + 0.5) / 10 for takes_s in progress.costs.time_s]
        options = tuple(map(Option, LEVELS, rounded_s, [floor(each * share + 0.5) / 10 for each in litres]))
        fuel_l = options[0 if "no_cruise_control" in flags else level_index(choice.mto)].fuel_l
        saving_l = tenths(options[0].fuel_l - fuel_l)
        if etas.destination is not None:
            to_destination_l = tenths(fuel_l + outlook.later_l)
    waits = [*(outlook.waits if outlook else ()), terminal.wait]
    at_exit = _times(etas.exit, now_s)
    at_destination = at_exit if etas.destination is etas.exit else _times(etas.destination, now_s)
    good = trip.tracking.good
    fixed_s, position_m, speed_mps = good.time_s, good.position_m, good.speed_mps
    return unchecked_train_advice(
        {
            "type": "train_advice",
            "schema_version": 1,
            "corridor": corridor.id,
            "train_id": trip.id,
            "train_type": trip.train_type,
            "direction": trip.direction,
            "section": trip.section,
            "time": utc(time_s),
            "cause": cause,
            "position_time": utc(fixed_s - trip.clock_offset_s),
            "km": floor(corridor.km(position_m) * 1e9 + 0.5) / 1e9,
            "speed_kmh": floor(speed_mps / KMH * 1e9 + 0.5) / 1e9
            if trip.tracking.speed_reported
            else tenths(speed_mps / KMH),
            "mto": choice.mto,
            "fuzzy_mto": None if section.inference is None else section.inference.mto,
            "applied_mto": progress.applied_mto,
            "reasons": choice.reasons,
            "flags": flags,
            "fuel_l": fuel_l,
            "saving_l": saving_l,
            "fuel_to_destination_l": to_destination_l,
            "expected_delay_s": None if etas.delay_s is None else tenths(max(etas.delay_s, 0.0)),
            "expected_wait_s": None if terminal.wait_s is None else tenths(terminal.wait_s),
            "eta_section_exit": at_exit[0],
            "eta_section_exit_early": at_exit[1],
            "eta_section_exit_late": at_exit[2],
            "eta_destination": at_destination[0],
            "eta_destination_early": at_destination[1],
            "eta_destination_late": at_destination[2],
            "options": options,
            "destination": terminal.id,
            "waits": tuple(_wait(wait, now_s) for wait in waits if wait and wait.wait_s < NEVER_S / 2),
        }
    )


def setting_row(
    conditions: CorridorConditions, row: PolicyRow, choice: Choice, since_s: float, flags: tuple[Flag, ...]
) -> SettingRow:
    itinerary, whole, level = row.itinerary, row.leg.whole, level_index(choice.mto)
    applied_mto = conditions.applied.of_row(row.leg.id, itinerary.train_type, itinerary.direction)
    figures: dict[str, float | None] = dict.fromkeys(("time_s", "fuel_l", "saving_l", "added_time_s"))
    if whole is not None and "line_blocked" not in flags:
        times_s, fuels_l = conditions.effect.times_s(whole.time_s), row.litres
        figures = {
            "time_s": tenths(times_s[level]),
            "fuel_l": tenths(fuels_l[level]),
            "saving_l": tenths(fuels_l[0] - fuels_l[level]),
            "added_time_s": tenths(times_s[level] - times_s[0]),
        }
        if applied_mto is not None:
            applied = level_index(applied_mto)
            figures["change_saving_l"] = tenths(row.runs * (fuels_l[applied] - fuels_l[level]))
            figures["change_added_time_s"] = tenths(row.runs * (times_s[level] - times_s[applied]))
    return SettingRow(
        train_type=itinerary.train_type,
        direction=itinerary.direction,
        mto=choice.mto,
        applied_mto=applied_mto,
        since=utc(since_s),
        trains=len(row.trains),
        reasons=choice.reasons,
        flags=flags,
        **figures,
    )


def section_advice(
    corridor: str,
    section: str,
    level: SectionLevel,
    statistics: SectionStatistics,
    choice: Choice,
    applied_mto: float | None,
    rows: Sequence[SettingRow],
    trial_arm: Arm | None,
    now_s: float,
) -> SectionAdvice:
    inference = level.inference
    return SectionAdvice(
        corridor=corridor,
        section=section,
        time=utc(now_s),
        mto=choice.mto,
        fuzzy_mto=None if inference is None else inference.mto,
        crisp=None if inference is None else round(inference.crisp, 3),
        applied_mto=applied_mto,
        inputs=level.inputs,
        rules=level.rules,
        reasons=choice.reasons,
        flags=level.port_flags + (("stops_assumed",) if statistics.stops_per_train is None else ()),
        settings=tuple(rows),
        indicators=statistics.indicators,
        saving_today_l=round(statistics.saving_today_l, 1),
        trial_arm=trial_arm,
    )
