"""Checks our estimates against what happened: ETAs against arrivals, and litres against fuel counters."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mto_advisor.advisor.frozen import Frozen, replace
from mto_advisor.advisor.learning import level_effect
from mto_advisor.advisor.learning.completed_run import CompletedRun, time_allowed
from mto_advisor.advisor.learning.level_effect import ADDED, LevelEffect
from mto_advisor.advisor.parameters import (
    BELIEVABLE_FUEL,
    EARLY_SHARE,
    FUEL_FADE,
    HEEDED_AS_ASSUMED_S,
    LATE_SHARE,
    LEAST_RANGE_S,
    PACE_EVIDENCE_FADE,
    RANGE_FACTORS,
    RANGE_STEP,
    RUNS_AS_PLANNED,
    UNFORESEEN_EARLY,
    UNFORESEEN_LATE,
)
from mto_advisor.advisor.state.records import CalibrationRecord, EtaTarget, FuelRatio, GivenEta
from mto_advisor.contract.fields import Direction
from mto_advisor.units import DAY, MINUTE

_OUTSIDE = 0.1  # the share of arrivals that should fall on each side of the range
_ETAS_A_RUN, _MOST_ETAS, _LEAST_APART_S = 6, 10, 60.0


class Eta(Frozen, frozen=True):
    """Eight arrivals in ten fall between `early_s` and `late_s`."""

    time_s: float
    early_s: float
    late_s: float


class EtaScore(NamedTuple):
    """An ETA against what happened."""

    target: EtaTarget
    lead_s: float  # the time that was really left when it was given
    error_s: float  # above zero if the train came later than the ETA
    within_range: bool


def keep_for_scoring(kept: tuple[GivenEta, ...], given_s: float, eta: Eta | None) -> tuple[GivenEta, ...]:
    """Keep a few of a train's ETAs, evenly spaced, so that each lead time is scored."""
    if eta is None:
        return kept
    if kept:
        apart_s = max((kept[0].eta_s - kept[0].time_s) / _ETAS_A_RUN, _LEAST_APART_S)
        if given_s - kept[-1].time_s < apart_s or len(kept) >= _MOST_ETAS:
            return kept
    return (
        *kept,
        GivenEta(*(float(round(time_s)) for time_s in (given_s, eta.time_s, eta.early_s, eta.late_s))),
    )


def _range_factors(record: CalibrationRecord, target: EtaTarget, direction: Direction) -> tuple[float, float]:
    return record.ranges.get(f"{target}/{direction}", (1.0, 1.0))


def ranged(
    target: EtaTarget,
    drawn_s: Sequence[float],
    record: CalibrationRecord,
    direction: Direction,
    start_s: float,
    runs: int,
    stands_on_s: float,
) -> Eta:
    """`drawn_s` has the futures' first decile, their middle two and their last decile."""
    time_s = (drawn_s[1] + drawn_s[2]) / 2
    early, late = _range_factors(record, target, direction)
    left_s = max(time_s - start_s, 0.0)
    early *= math.hypot(
        time_s - drawn_s[0], (EARLY_SHARE + UNFORESEEN_EARLY / (1 + runs)) * left_s + LEAST_RANGE_S
    )
    unforeseen_s = (LATE_SHARE + UNFORESEEN_LATE / (1 + runs)) * left_s + LEAST_RANGE_S
    late *= math.hypot(min(drawn_s[3] - time_s, left_s + DAY), unforeseen_s, stands_on_s)
    return Eta(time_s, max(time_s - early, start_s), time_s + late)


def after_arrival(
    record: CalibrationRecord,
    target: EtaTarget,
    direction: Direction,
    given: Sequence[GivenEta],
    time_s: float,
) -> tuple[CalibrationRecord, list[EtaScore]]:
    """Score the ETAs. A side of the range that is missed too often grows, and one that is not shrinks."""
    given = [eta for eta in given if eta.time_s < time_s]
    if not given:
        return record, []
    missed = sum(time_s < eta.early_s for eta in given), sum(time_s > eta.late_s for eta in given)
    least, most = RANGE_FACTORS
    early, late = (
        min(max(factor * math.exp(RANGE_STEP * (misses / len(given) - _OUTSIDE)), least), most)
        for factor, misses in zip(_range_factors(record, target, direction), missed, strict=True)
    )
    scores = [
        EtaScore(target, time_s - eta.time_s, time_s - eta.eta_s, eta.early_s <= time_s <= eta.late_s)
        for eta in given
    ]
    return replace(record, ranges={**record.ranges, f"{target}/{direction}": (early, late)}), scores


def fuel_factors(record: CalibrationRecord) -> dict[str, float]:
    """Return what each measured type's planned litres are multiplied by."""
    return {
        train_type: round(1 + runs / (runs + RUNS_AS_PLANNED) * (measured_l / planned_l - 1), 2)
        for train_type, (measured_l, planned_l, runs) in record.fuel.items()
    }


def after_run(
    record: CalibrationRecord, section: str, run: CompletedRun, effect: LevelEffect
) -> CalibrationRecord | None:
    """Return None if the run teaches nothing."""
    if run.train_type is None or run.planned_s is None or run.fastest_l <= 0:
        return None
    row, before = f"{section}/{run.direction}/{run.train_type}", record
    if run.pace_evidence.movements:
        evidence = record.pace_evidence.plus(run.pace_evidence, PACE_EVIDENCE_FADE)
        record = replace(record, pace_evidence=evidence)
    if run.keyed_in and _was_held_back(run):
        added = run.cruise_control * time_allowed(run.mto)
        fastest_s = run.planned_s / (1 + effect.added * time_allowed(run.mto))
        figures = added, run.stops * MINUTE / fastest_s, run.driving_s / fastest_s
        record = replace(record, time=level_effect.after_run(record.time, row, added, *figures))
    if run.measured_l:
        record = _after_metered_run(record, row, run.train_type, run, run.measured_l, effect)
    return None if record is before else record


def _was_held_back(run: CompletedRun) -> bool:
    return run.cruise_control > 0 and not run.slower_anyway


def _after_metered_run(
    record: CalibrationRecord,
    row: str,
    train_type: str,
    run: CompletedRun,
    measured_l: float,
    effect: LevelEffect,
) -> CalibrationRecord:
    added = run.cruise_control * time_allowed(run.mto)
    planned_saving_l = run.cruise_control * (run.fastest_l - run.planned_l)
    saving_l = effect.saving_l(planned_saving_l, run.most_saving_l, added)
    expected_l = run.fastest_l - saving_l * (1.0 if run.keyed_in else effect.heeded)
    if not BELIEVABLE_FUEL[0] * expected_l <= measured_l <= BELIEVABLE_FUEL[1] * expected_l:
        return record
    known = record.fuel.get(train_type, FuelRatio(0.0, 0.0, 0.0))
    news = measured_l, expected_l, 1
    ratio = FuelRatio(*(FUEL_FADE * old + new for old, new in zip(known, news, strict=True)))
    record = replace(record, fuel={**record.fuel, train_type: ratio})
    is_followed = effect.heeded == 1 and record.pace_evidence.advice_changed > 10 * HEEDED_AS_ASSUMED_S
    if not (_was_held_back(run) and (run.keyed_in or is_followed)):
        return record
    evenly_l = run.most_saving_l * added / ADDED[-1]
    shares = (litres / run.fastest_l for litres in (planned_saving_l, evenly_l, -measured_l))
    return replace(record, saving=level_effect.after_run(record.saving, row, added, *shares))
