"""What a section's completed runs say: stops per train, the indicators, the day's saving, the delay."""

import math
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from statistics import fmean
from zoneinfo import ZoneInfo

from mto_advisor.advisor.learning.learnt_delay import LearntDelay
from mto_advisor.advisor.plans.layout import Layout
from mto_advisor.advisor.state.records import SectionRun
from mto_advisor.advisor.state.retention import teaching_runs
from mto_advisor.contract.advice import Indicators
from mto_advisor.contract.fields import Direction
from mto_advisor.units import HOUR, KMH


class SectionStatistics:
    """It holds until `due_s`, or until the runs change."""

    def __init__(
        self,
        layout: Layout,
        index: int,
        runs: Sequence[SectionRun],
        now_s: float,
        before: "SectionStatistics | None",
    ) -> None:
        self._layout, self._index, self.runs, corridor = layout, index, runs, layout.corridor
        window_s = corridor.policy.runs_window_h * HOUR
        recent = [run for run in runs if now_s < run.ended_s + window_s]
        midnight_s, next_midnight_s = day_around(now_s, corridor.config.timezone)
        self.stops_per_train = stops_per_train(recent)
        self.indicators = indicators(recent)
        self.saving_today_l = sum(run.saved_l for run in runs if run.ended_s >= midnight_s)
        self.due_s = min(next_midnight_s, recent[0].ended_s + window_s if recent else math.inf)
        # Spare the work for a direction whose runs are as they were.
        known = before._delays.items() if before else ()
        self._delays: dict[Direction, LearntDelay] = {
            d: delay for d, delay in known if delay.runs == self._teaching(d)
        }

    def delay(self, direction: Direction) -> LearntDelay:
        if direction not in self._delays:
            self._delays[direction] = LearntDelay(
                self._teaching(direction), self._layout, self._index, direction
            )
        return self._delays[direction]

    def _teaching(self, direction: Direction) -> list[SectionRun]:
        return teaching_runs(self.runs, direction, self._layout.corridor.policy)


def day_around(now_s: float, zone: ZoneInfo) -> tuple[float, float]:
    """Return the local midnights before and after."""
    midnight = datetime.combine(datetime.fromtimestamp(now_s, zone).date(), time(), zone)
    return midnight.timestamp(), (midnight + timedelta(days=1)).timestamp()


def stops_per_train(runs: Sequence[SectionRun]) -> float | None:
    return fmean([run.stops for run in runs]) if runs else None


def indicators(runs: Sequence[SectionRun]) -> Indicators | None:
    driving_s = sum(run.driving_s for run in runs)
    if driving_s == 0:
        return None
    standing_s = sum(run.standing_s for run in runs)
    distance_m = sum(run.distance_m for run in runs)
    judged_s = sum(run.driving_s for run in runs if run.adhering_s is not None)
    adhering_s = sum(run.adhering_s or 0.0 for run in runs)
    return Indicators(
        runs=len(runs),
        transit_time_h=round((driving_s + standing_s) / len(runs) / HOUR, 4),
        driving_time_h=round(driving_s / len(runs) / HOUR, 4),
        standing_time_h=round(standing_s / len(runs) / HOUR, 4),
        average_speed_kmh=round(distance_m / (driving_s + standing_s) / KMH, 1),
        cruise_speed_kmh=round(distance_m / driving_s / KMH, 1),
        adherence_pct=round(100 * adhering_s / judged_s, 1) if judged_s else None,
    )
