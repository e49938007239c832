"""A period's figures: diesel, advice applied, driving targets kept, and ETAs against what happened."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from statistics import median
from typing import Final, NamedTuple

from mto_advisor.advisor.step import CompletedRun, EtaScore
from mto_advisor.contract.levels import allowance
from mto_advisor.history.measured_fuel import Interval, MeasuredFuel, MeasuredRun, measured_fuel
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.railway import Railway
from mto_advisor.units import HOUR, MINUTE

# A run's level is a mean by distance, so a change that was keyed in a little late still counts as applied.
_AS_ADVISED: Final = 0.5
LEAD_TIMES_S: Final = (0, 0.5 * HOUR, HOUR, 2 * HOUR, 4 * HOUR, 8 * HOUR)


@dataclass
class RunSums:
    """Sums over section runs."""

    runs: int = 0
    priced: int = 0  # runs of a type that has a fuel curve
    fastest_l: float = 0  # what they would have burnt at MTO 0.5
    saved_l: float = 0
    added_s: float = 0
    without_port: int = 0  # runs that ended with no fresh port report to advise on
    # Of the runs for which a setting was recorded:
    as_advised: int = 0
    faster: int = 0
    slower: int = 0
    forgone_l: float = 0  # by running faster than advised
    slower_by_s: float = 0
    # Of the runs through a section that has a driving target:
    targeted: int = 0
    within_target: int = 0
    late_by_level: int = 0  # they missed it, and would have kept it at MTO 0.5

    @property
    def with_setting(self) -> int:
        return self.as_advised + self.faster + self.slower

    @property
    def added_min(self) -> float:
        return self.added_s / self.runs / MINUTE

    def add(self, run: CompletedRun, target_s: float | None, has_port: bool) -> None:
        self.runs += 1
        self.without_port += not has_port
        self.priced += run.planned_l > 0
        self.fastest_l += run.fuel_factor * run.fastest_l
        self.saved_l += run.saved_l
        fastest_s = run.driving_s / allowance(run.mto)
        self.added_s += run.driving_s - fastest_s
        if target_s is not None:
            self.targeted += 1
            self.within_target += run.driving_s <= target_s
            self.late_by_level += fastest_s <= target_s < run.driving_s
        if not run.keyed_in:
            return
        if abs(run.mto - run.advised_mto) < _AS_ADVISED:
            self.as_advised += 1
        elif run.mto < run.advised_mto:
            self.faster += 1
            self.forgone_l += run.advised_saving_l - run.saved_l
        else:
            self.slower += 1
            self.slower_by_s += run.driving_s - fastest_s * allowance(run.advised_mto)


@dataclass
class EtaErrors:
    errors_s: "array[float]" = field(default_factory=lambda: array("f"))
    within_range: int = 0

    @property
    def count(self) -> int:
        return len(self.errors_s)

    @property
    def median_miss_s(self) -> float:
        return median(map(abs, self.errors_s))

    @property
    def median_lateness_s(self) -> float:
        return median(self.errors_s)


class Span(NamedTuple):
    """Local days, both ends included."""

    first: date = date.min
    last: date = date.max

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last


class Period:
    """Gathers the runs and ETAs of the days that are asked for."""

    def __init__(self) -> None:
        self.total = RunSums()
        self.days: defaultdict[date, RunSums] = defaultdict(RunSums)
        self.sections: defaultdict[tuple[str, str], RunSums] = defaultdict(RunSums)  # by corridor and section
        self.all_etas = EtaErrors()
        self.etas: defaultdict[tuple[str, int], EtaErrors] = defaultdict(EtaErrors)  # by target and lead time
        self._measured: list[MeasuredRun] = []
        self._planned_saving_l = 0.0

    def add_run(self, day: date, corridor: Corridor, section: int, run: CompletedRun, has_port: bool) -> None:
        target_s = _target_s(corridor, section, run)
        for totals in (self.total, self.days[day], self.sections[corridor.id, corridor.sections[section].id]):
            totals.add(run, target_s, has_port)
        self._planned_saving_l += run.fastest_l - run.planned_l
        if run.measured_l is not None and run.mass_kg and run.planned_l > 0:
            self._measured.append(
                MeasuredRun(
                    group=(corridor.id, section, run.direction, run.train_type),
                    train_id=run.train_id,
                    day=day,
                    mto=run.mto,
                    measured_l=run.measured_l,
                    planned_l=run.planned_l,
                    fastest_l=run.fastest_l,
                    mass_kg=run.mass_kg,
                    distance_m=run.distance_m,
                    stops=run.stops,
                    standing_s=run.standing_s,
                )
            )

    def named_sections(self, railway: Railway) -> dict[str, RunSums]:
        """In the configuration's order. A name has its corridor if several have runs."""
        several = len({corridor for corridor, _ in self.sections}) > 1
        return {
            f"{corridor.id}/{section.id}" if several else section.id: self.sections[corridor.id, section.id]
            for corridor in railway.config.corridor
            for section in corridor.section
            if (corridor.id, section.id) in self.sections
        }

    def add_score(self, score: EtaScore) -> None:
        # By the time that was really left, the longest leads would hold only the trains that came late.
        said_s = score.lead_s - score.error_s
        for errors in (self.all_etas, self.etas[score.target, bisect_right(LEAD_TIMES_S, said_s, 1) - 1]):
            errors.errors_s.append(score.error_s)
            errors.within_range += score.within_range

    @cached_property
    def fuel(self) -> MeasuredFuel:
        """Ask only once every run is in."""
        return measured_fuel(self._measured)

    @property
    def measured_saving_l(self) -> Interval | None:
        """What all the period's runs saved against MTO 0.5, going by those that have a counter."""
        share = self.fuel.saved_per_estimated
        return None if share is None else share.times(self._planned_saving_l)


def _target_s(corridor: Corridor, section: int, run: CompletedRun) -> float | None:
    """A run that was seen only in part is held to that part of the target."""
    target_h = corridor.sections[section].target_driving_h
    length_m = corridor.boundaries_m[section + 1] - corridor.boundaries_m[section]
    return None if target_h is None else target_h * HOUR * min(1, run.distance_m / length_m)
