"""The arms compared. They are compared as they were drawn, whether or not the advice was followed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import tzinfo
from functools import cached_property
from math import ceil
from typing import Final, Literal, NamedTuple

import numpy as np

from mto_advisor.contract.trial import Block, TrialConfig
from mto_advisor.history.facts import LONGEST_SILENCE_S, Run
from mto_advisor.history.period import Period
from mto_advisor.history.trial.comparison import FEWEST_ROUNDS, TOLD_AT_MARGINS, Comparison, Sample, compare
from mto_advisor.history.trial.design import NEGLIGIBLE_PCT, days_for, round_days, settling_s, short_blocks
from mto_advisor.language import bilingual
from mto_advisor.units import DAY, HOUR, KM, MINUTE, TONNE

Basis = Literal["measured", "estimated", "unknown"]
Answer = Literal["lower", "higher", "same", "too_early", "unknown"]

ARMS: Final = {"usual": bilingual("Usual", "Habitual"), "advised": bilingual("Advised", "Recomendado")}
# On a line with few trains, a silence is a gap only if it is this many times the usual one.
_USUAL_SILENCES: Final = 10


class Finding(NamedTuple):
    """What the advice does to a figure. `same` is within `NEGLIGIBLE_PCT` of the usual practice."""

    answer: Answer
    days_needed: int | None = None


class _Window(NamedTuple):
    """The part of a block that counts, on one network."""

    network: str
    block: Block
    from_s: float
    recorded_days: float
    runs: list[Run]  # that ended in it


class Verdict:
    def __init__(self, period: Period, trial: TrialConfig) -> None:
        self._period, self.trial = period, trial
        self.settling_s = settling_s(period.railway, trial)
        self.caveats = list(short_blocks(period.railway, trial))
        by_network: defaultdict[str, list[Run]] = defaultdict(list)
        for run in period.runs:
            by_network[period.railway.network_of[run.corridor].id].append(run)
        self._windows = [
            window
            for name, runs in by_network.items()
            for window in self._windows_of(name, runs, period.railway.networks[name].root.config.timezone)
        ]
        # A run that began in the block before was driven in part under its arm.
        self._runs = [
            (window.block, run)
            for window in self._windows
            for run in window.runs
            if run.began_s >= window.from_s - self.settling_s
        ]
        self._deliveries = [sum(map(period.delivers, window.runs)) for window in self._windows]
        self.blocks = sorted({window.block.number: window.block for window in self._windows}.values())
        self.rounds = whole_rounds(self.blocks)

    def _windows_of(self, network: str, runs: Sequence[Run], zone: tzinfo) -> Iterator[_Window]:
        """A block counts if at least half of its window was recorded."""
        runs = sorted(runs, key=lambda run: run.ended_s)
        ended_s = np.array([run.ended_s for run in runs])
        silences_s = np.diff(ended_s, prepend=ended_s[0])
        silences_s[silences_s > max(LONGEST_SILENCE_S, _USUAL_SILENCES * np.median(silences_s))] = 0
        recorded_s = silences_s.cumsum()
        blocks = {block.number: block for each in runs if (block := self.trial.block_at(each.ended_s, zone))}
        # A block in which no train came counts too.
        for number in range(min(blocks, default=0), max(blocks, default=-1) + 1):
            block = self.trial.block(number, zone)
            from_s, to_s = block.starts.timestamp() + self.settling_s, block.ends.timestamp()
            seen_s = float(np.diff(np.interp([from_s, to_s], ended_s, recorded_s))[0])
            if 2 * seen_s >= to_s - from_s:
                first, after = np.searchsorted(ended_s, [from_s, to_s])
                yield _Window(network, block, from_s, seen_s / DAY, runs[first:after])

    @cached_property
    def _burnt(self) -> tuple[Basis, list[tuple[Block, Run, float]]]:
        """Go by the counters, unless they cover under half of the rounds that our estimate does."""
        believed = set(map(id, self._period.metered))
        measured = [(block, run, run.measured_l or 0) for block, run in self._runs if id(run) in believed]
        estimated = [
            (block, run, run.estimated_l)
            for block, run in self._runs
            if run.fastest_l > 0 and run.mass_kg and (run.mto is not None or not run.cruise_control)
        ]
        by_counters, by_plans = (len({block.round for block, *_ in each}) for each in (measured, estimated))
        if measured and 2 * by_counters >= by_plans:
            return "measured", measured
        return "estimated" if estimated else "unknown", estimated

    @property
    def diesel_basis(self) -> Basis:
        return self._burnt[0]

    def basis(self, figure: str) -> Basis:
        if self.figures[figure] is None:
            return "unknown"
        return self.diesel_basis if figure.startswith("l_per_") else "measured"

    @cached_property
    def diesel_samples(self) -> list[Sample]:
        return [Sample(block, run.kind, litres, _thousand_tkm(run)) for block, run, litres in self._burnt[1]]

    @property
    def thousand_tkm_a_day(self) -> float:
        return sum(_thousand_tkm(run) for window in self._windows for run in window.runs) / self._days

    @property
    def _days(self) -> float:
        return sum(window.recorded_days for window in self._windows) / len({w.network for w in self._windows})

    @cached_property
    def figures(self) -> dict[str, Comparison | None]:
        """A figure is None if the records do not give it."""
        runs, period = self._runs, self._period
        targets_s = ((block, run, period.target_s(run)) for block, run in runs)
        burnt = [Sample(block, run.kind, litres) for block, run, litres in self._burnt[1]]
        return {
            "l_per_1000_tkm": compare(self.diesel_samples),
            "l_per_delivery": self._per_delivery(burnt),
            "deliveries_per_day": self._deliveries_per_day(),
            "cycle_h": self._cycle_h([w for key in period.queues for w, _ in self._queue_hours(*key)]),
            "on_line_h": self._cycle_h([]),
            "standing_min_per_100_km": compare(
                Sample(block, run.kind, (run.standing_s - run.queued_s) / MINUTE, run.distance_m / KM / 100)
                for block, run in runs
            ),
            "within_target_pct": _share(
                (b, run.kind, run.driving_s <= s) for b, run, s in targets_s if s is not None
            ),
            "as_advised_pct": _share(
                (b, None, run.as_advised) for b, run in runs if run.as_advised is not None
            ),
            "mto": compare(Sample(b, run.kind, run.mto) for b, run in runs if run.mto and run.cruise_control),
        }

    @cached_property
    def terminals(self) -> dict[str, dict[str, Comparison | None]]:
        """For each terminal that reports its queue. A name has its network if there are several."""
        several, found = len(self._period.railway.networks) > 1, {}
        for network, terminal in self._period.queues:
            hours = list(self._queue_hours(network, terminal))
            found[f"{network}/{terminal}" if several else terminal] = {
                "waiting_h_per_day": compare(waiting for waiting, _ in hours),
                "idle_h_per_day": compare(idle for _, idle in hours),
            }
        return found

    def _queue_hours(self, network: str, terminal: str) -> Iterator[tuple[Sample, Sample]]:
        for name, block, from_s, *_ in self._windows:
            times = self._period.queues[network, terminal].between(from_s, block.ends.timestamp())
            if name == network and times.reported_s:
                waiting = Sample(block, (network, terminal), times.waiting_s / HOUR, times.reported_s / DAY)
                yield waiting, waiting._replace(amount=times.idle_s / HOUR)

    def _deliveries_per_day(self) -> Comparison | None:
        if not any(self._deliveries):
            return None
        counts = zip(self._windows, self._deliveries, strict=True)
        samples = (Sample(each.block, each.network, count, each.recorded_days) for each, count in counts)
        return compare(samples, over=self._days, counted=True)

    def _delivered_by(self, runs: int) -> float:
        """A delivery takes the same runs in both arms, so their number is no part of the uncertainty."""
        return sum(self._deliveries) * runs / sum(len(window.runs) for window in self._windows)

    def _per_delivery(self, of_runs: Sequence[Sample]) -> Comparison | None:
        return (
            compare(of_runs, self._delivered_by(len(of_runs))) if any(self._deliveries) and of_runs else None
        )

    def _cycle_h(self, queues: Sequence[Sample]) -> Comparison | None:
        """A real cycle spans blocks, so it is put together from the runs and the queues of each."""
        if not any(self._deliveries) or not self._runs:
            return None
        # Each run stands for those that were left out too. A train that queues on the line is in the reports.
        each = sum(self._deliveries) / self._delivered_by(len(self._runs))
        on_line = [
            Sample(
                block,
                run.kind,
                each * (run.ended_s - run.began_s - bool(self._period.queues) * run.queued_s) / HOUR,
                each,
            )
            for block, run in self._runs
        ]
        return compare([*on_line, *queues], over=sum(self._deliveries))

    @property
    def is_recorded(self) -> bool:
        """Without a setting in an advised block, nothing shows that the advice was ever used."""
        advised = (window for window in self._windows if window.block.arm == "advised")
        return any(run.mto is not None for window in advised for run in window.runs)

    @property
    def diesel(self) -> Finding:
        return self._finding(self.figures["l_per_1000_tkm"], if_it_holds=True)

    @property
    def deliveries(self) -> Finding:
        return self._finding(self.figures["deliveries_per_day"], if_it_holds=False)

    def _finding(self, figure: Comparison | None, if_it_holds: bool) -> Finding:
        """Days are needed to tell a negligible difference or, `if_it_holds`, the one seen so far."""
        if self.rounds and (figure is None or not self.is_recorded):
            return Finding("unknown")
        if figure is None or (change := figure.change_pct) is None:
            missing = max(FEWEST_ROUNDS - (figure.rounds if figure else 0), 1)
            begun = sum(block.round > self.blocks[0].round + self.rounds - 1 for block in self.blocks)
            days = missing * round_days(self.trial) - begun * self.trial.block_days
            return Finding("too_early", max(ceil(days), self.trial.block_days))
        if round(change.high, 6) < 0 or round(change.low, 6) > 0:
            return Finding("lower" if change.mean < 0 else "higher")
        if max(-change.low, change.high) <= NEGLIGIBLE_PCT:
            return Finding("same")
        wanted_pct = max(abs(change.mean) / TOLD_AT_MARGINS if if_it_holds else 0, NEGLIGIBLE_PCT)
        days = days_for(self.trial, wanted_pct, change.ci95, figure.rounds) - figure.rounds * round_days(
            self.trial
        )
        return Finding("too_early", ceil(max(days, round_days(self.trial))))


def verdict_of(period: Period) -> Verdict | None:
    trial = period.railway.config.trial
    return Verdict(period, trial) if trial is not None and period.stage == "trial" else None


def whole_rounds(blocks: Sequence[Block]) -> int:
    """Count the rounds that have a block of each arm."""
    return len(set.intersection(*({block.round for block in blocks if block.arm == arm} for arm in ARMS)))


def _thousand_tkm(run: Run) -> float:
    return (run.mass_kg or 0) / TONNE * run.distance_m / KM / 1000


def _share(cases: Iterable[tuple[Block, object, bool]]) -> Comparison | None:
    """In percent."""
    return compare((Sample(block, kind, holds, 0.01) for block, kind, holds in cases), counted=True)
