"""Checks our estimates against what happened: ETAs against arrivals, and litres against fuel counters."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.state.records import CalibrationRecord, EtaTarget, FuelRatio, GivenEta
from mto_advisor.contract.fields import Direction

_OUTSIDE = 0.1  # the share of arrivals that should fall on each side of the range
_RANGE_STEP = 0.15  # how much one train can widen a side
_RANGE_FACTORS = 0.2, 5.0
_ETAS_A_RUN, _MOST_ETAS, _LEAST_APART_S = 6, 10, 60.0

_FUEL_FADE = 0.97  # for each run
_RUNS_AS_PLANNED = 2.0  # the plan's own litres weigh as much as this many runs
_BELIEVABLE_RATIOS = 0.4, 2.5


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


def range_factors(record: CalibrationRecord, target: EtaTarget, direction: Direction) -> tuple[float, float]:
    return record.ranges.get(f"{target}/{direction}", (1.0, 1.0))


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
    least, most = _RANGE_FACTORS
    early, late = (
        min(max(factor * math.exp(_RANGE_STEP * (misses / len(given) - _OUTSIDE)), least), most)
        for factor, misses in zip(range_factors(record, target, direction), missed, strict=True)
    )
    scores = [
        EtaScore(target, time_s - eta.time_s, time_s - eta.eta_s, eta.early_s <= time_s <= eta.late_s)
        for eta in given
    ]
    return CalibrationRecord({**record.ranges, f"{target}/{direction}": (early, late)}, record.fuel), scores


def fuel_factors(record: CalibrationRecord) -> dict[str, float]:
    """Return what each measured type's planned litres are multiplied by."""
    return {
        train_type: round(1 + runs / (runs + _RUNS_AS_PLANNED) * (measured_l / planned_l - 1), 2)
        for train_type, (measured_l, planned_l, runs) in record.fuel.items()
    }


def after_measured_run(
    record: CalibrationRecord, train_type: str, measured_l: float, planned_l: float
) -> CalibrationRecord:
    if not 0 < _BELIEVABLE_RATIOS[0] * planned_l <= measured_l <= _BELIEVABLE_RATIOS[1] * planned_l:
        return record
    known = record.fuel.get(train_type, FuelRatio(0.0, 0.0, 0.0))
    ratio = FuelRatio(
        *(_FUEL_FADE * old + new for old, new in zip(known, (measured_l, planned_l, 1), strict=True))
    )
    return CalibrationRecord(record.ranges, {**record.fuel, train_type: ratio})
