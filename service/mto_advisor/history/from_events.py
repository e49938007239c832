"""The history table from recorded events, by way of the service's own advisor."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from statistics import fmean

from mto_advisor.advisor.forecast.section_statistics import indicators, stops_per_train
from mto_advisor.advisor.state.records import SectionRun
from mto_advisor.advisor.step import Step
from mto_advisor.contract.advice import DeadLetter, Indicators, SectionAdvice
from mto_advisor.contract.events import Tick
from mto_advisor.contract.fields import utc
from mto_advisor.feeds.files import FileRecord
from mto_advisor.feeds.replay import Replay
from mto_advisor.history.period import Period, Span
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.railway import Railway
from mto_advisor.units import DAY, MINUTE

HEADINGS = (
    *("date", "corridor", "section", "stops_per_train", "restrictions", "saturation_pct", "mto_used"),
    *Indicators.model_fields,
)

_SAMPLE_S = 5 * MINUTE
# A longer silence is a gap in the recording, and says nothing of the railway.
_LONGEST_SILENCE_S = DAY

Value = str | float | None


@dataclass
class _Day:
    runs: list[SectionRun] = field(default_factory=list)
    restrictions: list[int] = field(default_factory=list)
    saturations_pct: list[float] = field(default_factory=list)

    def sample(self, advice: SectionAdvice) -> None:
        self.restrictions.append(advice.inputs.restrictions)
        if advice.inputs.saturation_pct is not None and _has_port(advice):
            self.saturations_pct.append(advice.inputs.saturation_pct)


def _has_port(advice: SectionAdvice) -> bool:
    return advice.inputs.saturation_pct is not None and "port_stale" not in advice.flags


class _CorridorDays:
    """One corridor's days, by date and section index."""

    def __init__(self, corridor: Corridor, span: Span, period: Period) -> None:
        self.corridor = corridor
        self._span, self._period = span, period
        self.has_ticks = False  # a log of the service's own brings them
        self.days: defaultdict[tuple[date, int], _Day] = defaultdict(_Day)
        self.advice: dict[str, SectionAdvice] = {}
        self.sampled_s = 0.0

    def local_day(self, time_s: float) -> date:
        return datetime.fromtimestamp(time_s, self.corridor.config.timezone).date()

    def take(self, step: Step, clock_s: float | None) -> None:
        self.advice.update((each.section, each) for each in step.advice if isinstance(each, SectionAdvice))
        for section, run in step.runs:
            when, index = self.local_day(run.ended_s), self.corridor.section_index[section]
            if self._span.holds(when):
                self._period.add_run(when, self.corridor, index, run, _has_port(self.advice[section]))
                day = self.days[when, index]
                day.runs.append(run)
                if not day.restrictions:
                    day.sample(self.advice[section])
        if step.scores and clock_s is not None and self._span.holds(self.local_day(clock_s)):
            for score in step.scores:
                self._period.add_score(score)

    def sample(self, time_s: float) -> None:
        for section, advice in self.advice.items():
            self.days[self.local_day(time_s), self.corridor.section_index[section]].sample(advice)
        self.sampled_s = time_s


class Recorder:
    """Takes records in order of time, and samples the inputs through the day as the service sees them."""

    def __init__(self, railway: Railway, span: Span) -> None:
        """Events before the span are replayed too, since the advice in it rests on them."""
        self.period = Period()
        self._replay = Replay(railway)
        self._corridors = {
            name: _CorridorDays(corridor, span, self.period) for name, corridor in railway.corridors.items()
        }
        self._first_dead_letter: DeadLetter | None = None

    @property
    def unusable(self) -> int:
        return self._replay.outcomes["unusable"]

    def take(self, record: FileRecord, now: datetime) -> None:
        days = self._corridors.get(record.corridor or "")
        if days is not None and record.time is not None:
            days.has_ticks = days.has_ticks or isinstance(record.event, Tick)
            if not days.has_ticks:
                self._tick_until(record.time.timestamp(), days)
        result = self._replay.take(record, now)
        if isinstance(result, DeadLetter):
            self._first_dead_letter = self._first_dead_letter or result
        elif days is not None:
            clock_s = self._replay.advisors[days.corridor.id].clock_s
            days.take(result, clock_s)
            if days.has_ticks and clock_s is not None and clock_s // _SAMPLE_S > days.sampled_s // _SAMPLE_S:
                days.sample(clock_s)

    def finish(self) -> None:
        for corridor, step in self._replay.finish():
            self._corridors[corridor].take(step, self._replay.advisors[corridor].clock_s)

    def _tick_until(self, time_s: float, days: _CorridorDays) -> None:
        """Tick as the service does, so that restrictions end and port reports age between events too."""
        advisor = self._replay.advisors[days.corridor.id]
        if advisor.clock_s is None or time_s - advisor.clock_s > _LONGEST_SILENCE_S:
            return
        due_s = (max(days.sampled_s, advisor.clock_s - 1) // _SAMPLE_S + 1) * _SAMPLE_S
        while due_s < time_s:
            days.take(advisor.apply(Tick(corridor=days.corridor.id, time=utc(due_s))), due_s)
            days.sample(due_s)
            due_s += _SAMPLE_S

    def rows(self) -> list[dict[str, Value]]:
        """Return a row for each day and section in which a train completed a run."""
        rows = [
            _row(when, each.corridor, section, day)
            for each in self._corridors.values()
            for (when, section), day in sorted(each.days.items())
        ]
        return sorted(filter(None, rows), key=lambda row: str(row["date"]))

    def warnings(self) -> Iterator[str]:
        if first := self._first_dead_letter:
            yield f"{first.origin}: {first.cause}; lines left out: {self.unusable}, which mto replay lists"
        if not any(day.runs for each in self._corridors.values() for day in each.days.values()):
            yield "no train completed a section, so the table is empty"
            return
        unset = [
            advice.key
            for each in self._corridors.values()
            for advice in each.advice.values()
            if advice.applied_mto is None and advice.indicators
        ]
        if unset:
            yield f"no setting was recorded for {', '.join(unset)}; mto_used assumes the advice was followed"


def _row(when: date, corridor: Corridor, section: int, day: _Day) -> dict[str, Value] | None:
    found = indicators(day.runs)
    if found is None:
        return None
    return {
        "date": when.isoformat(),
        "corridor": corridor.id,
        "section": corridor.sections[section].id,
        "stops_per_train": round(stops_per_train(day.runs) or 0, 2),
        "restrictions": round(fmean(day.restrictions), 2),
        "saturation_pct": round(fmean(day.saturations_pct), 1) if day.saturations_pct else None,
        "mto_used": round(fmean(run.mto for run in day.runs), 2),
        **found.model_dump(),
    }
