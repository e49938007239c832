"""A period's facts, gathered for its table and its report."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from functools import cached_property
from itertools import compress
from statistics import fmean
from typing import Literal, NamedTuple

from mto_advisor.contract.advice import WaitCause
from mto_advisor.contract.trial import Arm
from mto_advisor.history.daily import SectionDays, Value, day_start_s, local_day
from mto_advisor.history.facts import LONGEST_SILENCE_S, Entry, Eta, ForecastWait, Inputs, Queue, Run
from mto_advisor.history.forecast_errors import LEAD_TIMES_S, EtaErrors, WaitErrors, wait_errors
from mto_advisor.history.interval import Interval
from mto_advisor.history.measured_fuel import MeasuredFuel, MeasuredRun, measured_fuel, plausible
from mto_advisor.history.queues import QueueLog
from mto_advisor.history.run_sums import RunSums
from mto_advisor.language import bilingual
from mto_advisor.railway.network import PORT
from mto_advisor.railway.railway import Railway
from mto_advisor.units import HOUR

# What the records can be set against:
# trial       the advised blocks, against the usual ones
# shadow      the advice, against the railway's own settings
# following   the settings, which are mostly the advice, against MTO 0.5
# unrecorded  nothing, since no setting is known
Stage = Literal["trial", "shadow", "following", "unrecorded"]

# Up to this share of runs may end in one block, and be heard of in the next.
_LATE_AT_A_CHANGE = 0.05


class Span(NamedTuple):
    """Local days, both ends included."""

    first: date = date.min
    last: date = date.max

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last


class LostDeliveries(NamedTuple):
    """What following the advice would have cost, in percent of the deliveries. Below zero is a gain."""

    likely: float | None  # None unless the port reports its queue
    at_most: float  # if every added minute held up the trains' cycle


class Period:
    """Takes entries in order. Ask for a figure only once they are all in."""

    def __init__(self, railway: Railway, span: Span = Span()) -> None:  # noqa: B008
        self.railway, self._span = railway, span
        self.runs: list[Run] = []
        self._strays = 0  # runs through sections that the configuration does not have
        self._other_arm = 0  # runs that the service had in another arm than this configuration has
        self.total = RunSums()
        self.days: defaultdict[date, RunSums] = defaultdict(RunSums)
        self.sections: defaultdict[tuple[str, str], RunSums] = defaultdict(RunSums)  # by corridor and section
        self.etas: defaultdict[str, EtaErrors] = defaultdict(EtaErrors)  # by target
        self.etas_by_lead: defaultdict[tuple[str, int], EtaErrors] = defaultdict(EtaErrors)
        self._table = {
            (corridor.id, section.id): SectionDays(corridor)
            for corridor in railway.corridors.values()
            for section in corridor.sections
        }
        self._heard_s: dict[str, float] = {}  # by network
        self._reports: defaultdict[tuple[str, str], list[Queue]] = defaultdict(list)
        self._forecasts: list[tuple[float, ForecastWait]] = []

    def take(self, entry: Entry) -> None:
        if (network := self.railway.network_of.get(entry.corridor)) is None:
            self._strays += sum(isinstance(fact, Run) for fact in entry.facts)
            return
        heard_s = self._heard_s.get(network.id, entry.time_s)
        self._heard_s[network.id] = max(heard_s, entry.time_s)
        if abs(entry.time_s - heard_s) > LONGEST_SILENCE_S:  # the clock goes back if it began at a decision
            self._heard_s[network.id] = entry.time_s
            for (corridor, _), days in self._table.items():
                if corridor in network.corridors:
                    days.skip_gap(heard_s, entry.time_s)
        counts = self._span.holds(local_day(entry.time_s, network.root.config.timezone))
        for fact in entry.facts:
            match fact:
                case Inputs() if (section := self._table.get((fact.corridor, fact.section))) is not None:
                    section.pass_time(entry.time_s)
                    section.inputs = fact
                case Run():
                    self._add_run(fact)
                case Queue():
                    self._reports[network.id, fact.terminal or PORT].append(fact)
                case Eta() if counts:
                    # By the time that was really left, the longest leads would hold only the late trains.
                    lead = bisect_right(LEAD_TIMES_S, fact.lead_s - fact.error_s, 1) - 1
                    self.etas[fact.target].add(fact)
                    self.etas_by_lead[fact.target, lead].add(fact)
                case ForecastWait() if counts:
                    self._forecasts.append((entry.time_s, fact))

    def _add_run(self, run: Run) -> None:
        if (section := self._table.get((run.corridor, run.section))) is None:
            self._strays += 1
        elif self._span.holds(day := self.day_of(run)):
            self.runs.append(run)
            section.add_run(day, run)
            has_port = section.inputs is not None and section.inputs.saturation_pct is not None
            informed = section.inputs is not None and section.inputs.informed
            self._other_arm += section.inputs is not None and section.inputs.arm != self._arm(run)
            target_s, delivers = self.target_s(run), self.delivers(run)
            for sums in (self.total, self.days[day], self.sections[run.corridor, run.section]):
                sums.add(run, target_s, delivers, has_port, informed)

    def _arm(self, run: Run) -> Arm | None:
        trial, zone = self.railway.config.trial, self.railway.network_of[run.corridor].root.config.timezone
        return block.arm if trial and (block := trial.block_at(run.ended_s, zone)) else None

    def notes(self) -> Iterator[str]:
        """Yield where the service's records do not fit this configuration."""
        if self._strays:
            yield bilingual(
                "Runs through sections that are no longer configured are left out: {count:,}.",
                "Passagens por trechos que já não estão configurados ficaram de fora: {count:,}.",
                count=self._strays,
            )
        if self._other_arm > _LATE_AT_A_CHANGE * len(self.runs):
            yield bilingual(
                "For {count:,} of {runs:run|runs} the service followed another calendar than this [trial] "
                "gives. Report with the settings that it ran with, or choose the days with --from and --to.",
                "Em {count:,} de {runs:passagem|passagens} o serviço seguiu um calendário diferente do deste "
                "[trial]. Use os parâmetros com que ele rodou, ou escolha os dias com --from e --to.",
                count=self._other_arm,
                runs=len(self.runs),
            )

    def day_of(self, run: Run) -> date:
        return local_day(run.ended_s, self.railway.corridors[run.corridor].config.timezone)

    def target_s(self, run: Run) -> float | None:
        """A run that was seen only in part is held to that part of the target."""
        corridor = self.railway.corridors[run.corridor]
        index = corridor.section_index[run.section]
        target_h = corridor.sections[index].target_driving_h
        length_m = corridor.boundaries_m[index + 1] - corridor.boundaries_m[index]
        return None if target_h is None else target_h * HOUR * min(1, run.distance_m / length_m)

    def delivers(self, run: Run) -> bool:
        """Tell whether the run brought its train to the port."""
        root = self.railway.network_of[run.corridor].root
        last = root.sections[0 if root.port_at_low_end else -1]
        return (run.corridor, run.section, run.direction) == (root.id, last.id, "to_port")

    def rows(self) -> list[dict[str, Value]]:
        for (corridor, _), days in self._table.items():
            days.pass_time(self._heard_s.get(self.railway.network_of[corridor].id, 0))
        rows = [row for days in self._table.values() for row in days.rows()]
        return sorted(rows, key=lambda row: str(row["date"]))

    def named_sections(self) -> dict[str, RunSums]:
        """In the configuration's order. A name has its corridor if several have runs."""
        several = len({corridor for corridor, _ in self.sections}) > 1
        return {
            f"{corridor.id}/{section.id}" if several else section.id: self.sections[corridor.id, section.id]
            for corridor in self.railway.config.corridor
            for section in corridor.section
            if (corridor.id, section.id) in self.sections
        }

    @property
    def stage(self) -> Stage:
        trial, total = self.railway.config.trial, self.total
        if trial is not None and self.days and max(self.days) >= trial.starts and 0 < trial.advised_pct < 100:
            return "trial"
        if not total.with_setting:
            return "unrecorded"
        if trial is not None and (trial.is_shadow or max(self.days) < trial.starts):
            return "shadow"
        # A railway that always runs at MTO 0.5 agrees with much of the advice, without ever having seen it.
        follows = 2 * total.as_advised >= total.with_setting and total.saved_l >= total.forgone_l
        return "following" if follows else "shadow"

    @cached_property
    def queues(self) -> Mapping[tuple[str, str], QueueLog]:
        """By network and terminal. The whole port's reports count only where its terminals send none."""
        itemised = {
            network for network, name in self._reports if name != PORT and self.at_port(network, name)
        }
        return {
            (network, name): QueueLog(reports)
            for (network, name), reports in sorted(self._reports.items())
            if name != PORT or network not in itemised
        }

    def at_port(self, network: str, terminal: str) -> bool:
        known = self.railway.networks[network].terminals.get(terminal)
        return known.at_port if known else terminal == PORT

    @cached_property
    def waits(self) -> Mapping[WaitCause, WaitErrors]:
        return wait_errors(self._forecasts, self.runs, self.railway, self._queue_at)

    def _queue_at(self, corridor: str, terminal: str | None) -> QueueLog | None:
        network, name = self.railway.network_of[corridor], terminal or PORT
        is_whole_port = [each.id for each in network.terminals.values() if each.at_port] == [name]
        return self.queues.get((network.id, name)) or self.queues.get(
            (network.id, PORT if is_whole_port else name)
        )

    @cached_property
    def metered(self) -> list[Run]:
        """The runs whose counter can be believed."""
        read = [run for run in self.runs if run.measured_l and run.mass_kg and run.fastest_l > 0]
        return list(
            compress(read, plausible([(run.kind, (run.measured_l or 0) / run.fastest_l) for run in read]))
        )

    @cached_property
    def fuel(self) -> MeasuredFuel:
        """Counters say nothing of a level unless it is known to have been set."""
        return measured_fuel(
            [
                MeasuredRun(
                    group=run.kind,
                    train_id=run.train_id,
                    day=self.day_of(run),
                    mto=run.mto,
                    measured_l=run.measured_l,
                    planned_l=run.planned_l,
                    fastest_l=run.fastest_l,
                    mass_kg=run.mass_kg,
                    distance_m=run.distance_m,
                    stops=run.stops,
                    standing_s=run.standing_s,
                )
                for run in self.metered
                if run.mto is not None and run.cruise_control and run.measured_l and run.mass_kg
            ]
        )

    @cached_property
    def measured_saving_l(self) -> Interval | None:
        """What the recorded levels saved against MTO 0.5, going by the runs that have a counter."""
        planned_l = sum(run.fastest_l - run.planned_l for run in self.runs if run.as_advised is not None)
        return self.fuel.saved_per_estimated and self.fuel.saved_per_estimated.times(planned_l)

    @cached_property
    def lost_deliveries(self) -> LostDeliveries | None:
        """Deliveries fall as the trains' cycle grows, and a delay before a queue does not lengthen it.

        The cycle is taken to be the time on the line alone, which errs against the advice.
        """
        total = self.total
        if not total.deliveries or not total.with_setting:
            return None
        felt_s = []
        for day, sums in self.days.items():
            unqueued = []
            for (network, terminal), queue in self.queues.items():
                zone = self.railway.networks[network].root.config.timezone
                times = queue.between(day_start_s(day, zone), day_start_s(day + timedelta(days=1), zone))
                if times.reported_s and self.at_port(network, terminal):
                    unqueued.append(1 - times.queued_s / times.reported_s)
            felt_s.append(sums.advice_added_s * fmean(unqueued or [1]))
        per_s = 100 * (total.with_setting + total.unrecorded) / total.with_setting / total.transit_s
        knows_queue = any(self.at_port(*key) for key in self.queues)
        return LostDeliveries(sum(felt_s) * per_s if knows_queue else None, total.advice_added_s * per_s)
