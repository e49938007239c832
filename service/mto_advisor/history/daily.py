"""The daily table, from facts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, tzinfo
from statistics import fmean
from typing import Any

from mto_advisor.advisor.learning.section_statistics import indicators
from mto_advisor.contract.advice import Indicators
from mto_advisor.history.facts import Inputs, Run
from mto_advisor.railway.corridor import Corridor

HEADINGS = (
    *("date", "corridor", "section", "stops_per_train", "restrictions", "saturation_pct", "mto_used"),
    *Indicators.model_fields,
)

Value = str | float | None


def local_day(time_s: float, zone: tzinfo) -> date:
    return datetime.fromtimestamp(time_s, zone).date()


def day_start_s(day: date, zone: tzinfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()


@dataclass
class _Day:
    runs: list[Run] = field(default_factory=list)
    inputs: defaultdict[Inputs, float] = field(default_factory=lambda: defaultdict(float))  # seconds of each


class SectionDays:
    """One section's runs by local day, and how long each of its inputs held."""

    def __init__(self, corridor: Corridor) -> None:
        self._zone = corridor.config.timezone
        self._days: defaultdict[date, _Day] = defaultdict(_Day)
        self._since_s = 0.0
        self.inputs: Inputs | None = None

    def pass_time(self, until_s: float) -> None:
        while self.inputs is not None and self._since_s < until_s:
            day = local_day(self._since_s, self._zone)
            end_s = min(day_start_s(day + timedelta(days=1), self._zone), until_s)
            self._days[day].inputs[self.inputs] += end_s - self._since_s
            self._since_s = end_s
        self._since_s = max(self._since_s, until_s)

    def skip_gap(self, from_s: float, to_s: float) -> None:
        self.pass_time(from_s)
        self._since_s = to_s

    def add_run(self, day: date, run: Run) -> None:
        self._days[day].runs.append(run)
        if self.inputs is not None:  # so that a day which is over at once still has inputs
            self._days[day].inputs[self.inputs] += 1e-3

    def rows(self) -> Iterator[dict[str, Value]]:
        """Yield a row for each day on which a train completed a run."""
        for when, day in sorted(self._days.items()):
            runs: list[Any] = day.runs  # they have the fields that the live indicators are made from
            if (found := indicators(runs)) is None:
                continue
            reached = [run.mto for run in day.runs if run.cruise_control]
            levels = [(mto, 1.0) for mto in reached if mto is not None]
            yield {
                "date": when.isoformat(),
                "corridor": day.runs[0].corridor,
                "section": day.runs[0].section,
                "stops_per_train": round(fmean(run.stops for run in day.runs), 2),
                "restrictions": _mean([(each.restrictions, s) for each, s in day.inputs.items()], 2),
                "saturation_pct": _mean([(each.saturation_pct, s) for each, s in day.inputs.items()], 1),
                "mto_used": _mean(levels, 2) if 2 * len(levels) >= len(reached) else None,
                **found.model_dump(),
            }


def _mean(weighted: Sequence[tuple[float | None, float]], digits: int) -> float | None:
    known = [(value, weight) for value, weight in weighted if value is not None]
    return round(fmean(*zip(*known, strict=True)), digits) if known else None
