"""What came of one run of one policy."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import date, datetime
from math import nan
from statistics import fmean
from typing import NamedTuple

from mto_advisor.contract.advice import SectionAdvice, TrainAdvice
from mto_advisor.simulator.model.control import Onlooker, Passage, Rule
from mto_advisor.simulator.model.kernel.records import World
from mto_advisor.simulator.model.setup import Setup
from mto_advisor.units import DAY, HOUR, MINUTE


class Outcome(NamedTuple):
    """The measured days. What cannot be known is NaN. A delivery is charged its whole round trip."""

    fuel_l: float
    trains_delivered: float
    port_idle_h: float
    queue_h: float
    fuel_per_train_l: float
    on_target_pct: float  # of the runs through a section that has a driving target
    saturation_pct: float
    changes_per_day: float = 0.0
    changes_undone_pct: float = nan  # within an hour
    saving_published_l: float = nan  # the advisor's own figure
    saving_real_l: float = nan  # against the same trains, with the same stops, at MTO 0.5
    eta_section_exit_error_min: float = nan
    eta_section_exit_in_range_pct: float = nan
    eta_port_error_min: float = nan
    eta_port_in_range_pct: float = nan
    stops_per_trip: float = nan
    meets_per_trip: float = nan  # opposing trains passed
    meet_wait_min: float = nan  # the mean stand of a train that had to wait for one


class _Eta(NamedTuple):
    exit: tuple[str, str, str]  # the corridor, the section and the direction
    likely: datetime
    early: datetime | None
    late: datetime | None


class _EtaErrors:
    def __init__(self) -> None:
        self.open: dict[str, list[_Eta]] = defaultdict(list)  # by train
        self._errors_s: list[float] = []
        self._in_range: list[bool] = []

    def settle(self, etas: Sequence[_Eta], happened_s: float) -> None:
        for eta in etas:
            self._errors_s.append(abs(happened_s - eta.likely.timestamp()))
            if eta.early and eta.late:
                self._in_range.append(eta.early.timestamp() <= happened_s <= eta.late.timestamp())

    def figures(self) -> tuple[float, float]:
        return _mean(self._errors_s) / MINUTE, 100 * _mean(self._in_range)


class Score(Onlooker):
    """Holds the advice against what happens from `from_s` to `to_s`, and reads the railway's own tallies."""

    def __init__(self, setup: Setup, start: datetime, from_s: float, to_s: float) -> None:
        self._setup = setup
        self._start_s = start.timestamp()
        self._from_s = from_s
        self._to_s = to_s
        self._levels: dict[Hashable, tuple[float, float, float]] = {}  # the level, its last step, and when
        self._changes = self._undone = 0
        self._published_l = 0.0
        self._published_today: dict[str, tuple[date, float]] = {}
        self._exit_etas, self._port_etas = _EtaErrors(), _EtaErrors()

    def passed(self, passage: Passage, now_s: float) -> None:
        corridor, section, _, direction = passage.row
        exit_etas = self._exit_etas.open.pop(passage.train_id, [])
        port_etas = self._port_etas.open.pop(passage.train_id, []) if passage.arrived else []
        if now_s >= self._from_s and (direction == "to_port" or passage.whole):
            for_this_exit = [eta for eta in exit_etas if eta.exit == (corridor, section, direction)]
            self._exit_etas.settle(for_this_exit, self._start_s + now_s)
            self._port_etas.settle(port_etas if direction == "to_port" else (), self._start_s + now_s)

    def level_asked(self, key: Hashable, mto: float, time: datetime) -> None:
        """Take the level that a policy wants for a row or a train. A step back within an hour undoes."""
        now_s = time.timestamp() - self._start_s
        before, last_step, since_s = self._levels.setdefault(key, (mto, 0.0, now_s))
        if mto != before:
            self._levels[key] = mto, mto - before, now_s
            if now_s >= self._from_s:
                self._changes += 1
                self._undone += (mto - before) * last_step < 0 and now_s - since_s <= HOUR

    def section_advised(self, advice: SectionAdvice) -> None:
        today = advice.time.astimezone(self._setup.network.corridors[advice.corridor].config.timezone).date()
        day, before_l = self._published_today.get(advice.key, (today, 0.0))
        self._published_today[advice.key] = today, advice.saving_today_l
        if advice.time.timestamp() - self._start_s >= self._from_s:
            self._published_l += advice.saving_today_l - (before_l if day == today else 0.0)

    def train_advised(self, advice: TrainAdvice) -> None:
        if advice.cause != "position" or "arrived" in advice.flags:
            return
        leaving = advice.corridor, advice.section, advice.direction
        if advice.eta_section_exit:
            times = advice.eta_section_exit, advice.eta_section_exit_early, advice.eta_section_exit_late
            self._exit_etas.open[advice.train_id].append(_Eta(leaving, *times))
        # Nothing tells the advisor at which terminal an outbound train will load.
        if advice.eta_destination and advice.direction == "to_port":
            times = advice.eta_destination, advice.eta_destination_early, advice.eta_destination_late
            self._port_etas.open[advice.train_id].append(_Eta(leaving, *times))

    def outcome(self, world: World, rule: Rule | None = None) -> Outcome:
        """Every intake of the port counts, whichever line brought the train: our share of them is fixed."""
        board, port = world.board[0], world.terminals[world.terminals["at_port"]]
        length_s, deliveries = self._to_s - self._from_s, board["deliveries"]
        delivered = board["intakes"] * (1 - board["other_lines_share"]) if deliveries else 0.0
        changes, undone = self._switched(world, rule) if rule else (self._changes, self._undone)
        savings_l = (self._published_l, board["saved_l"]) if self._published_today else (nan, nan)
        figures = (
            delivered * board["fuel_l"] / (deliveries or 1),
            delivered,
            port["idle_s"].mean() / HOUR,
            delivered * board["queue_s"] / (deliveries or 1) / HOUR,
            _ratio(board["fuel_l"], deliveries),
            _ratio(100 * board["on_target"], board["targeted"]),
            100 * port["train_s"].sum() / length_s / port["ideal_trains"].sum(),
            changes * DAY / length_s,
            _ratio(100 * undone, changes),
            *savings_l,
            *self._exit_etas.figures(),
            *self._port_etas.figures(),
            _ratio(board["stops"], board["trips"]),
            _ratio(2 * board["meets"], board["trips"]) if self._setup.has_loops else nan,
            _ratio(board["meet_wait_s"] / MINUTE, board["meet_waits"]),
        )
        return Outcome(*map(float, figures))

    def _switched(self, world: World, rule: Rule) -> tuple[int, int]:
        """Return the rows that a rule changed, and those that it changed back within an hour."""
        slow = rule.slow or rule.fast
        rows = zip(self._setup.rows, world.rows["terminal"].tolist(), strict=True)
        differing = {self._setup.keyed_as(row): gauge for row, gauge in rows if rule.fast[row] != slow[row]}
        terminals = world.terminals[list(differing.values())]
        return terminals["switches"].sum(), terminals["undone"].sum()


def _ratio(amount: float, count: float) -> float:
    return amount / count if count else nan


def _mean(values: Sequence[float]) -> float:
    return fmean(values) if values else nan
