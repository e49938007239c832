"""The policies that run the real advisor.

Like the rules in `rivals`, those that go through the table wait for the dispatcher to key a change in, count
it row by row, and make it only as often as `decide_every_h` allows.
"""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.step import Step
from mto_advisor.contract.advice import SectionAdvice, TrainAdvice
from mto_advisor.contract.events import InputEvent, PortSaturation
from mto_advisor.contract.levels import FASTEST
from mto_advisor.simulator.experiment.score import Score
from mto_advisor.simulator.model.control import Control, Levels, RowKey, Rule
from mto_advisor.simulator.model.dispatcher import SimulatedDispatcher
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.setup import with_settings

Settings = Mapping[str, object]  # keys of the port's `[[corridor]]` that take other values than the file's
Watcher = Callable[[InputEvent, Step], None]


class Context(NamedTuple):
    """What a policy is started with. It may take nothing from the line that the advisor is not told."""

    line: Line
    start: datetime
    score: Score


Policy = Rule | Callable[[Context], Control]


class _KeyedTable:
    """The table of a policy that knows nothing of what has been keyed in."""

    def __init__(self, context: Context) -> None:
        self._context, self._config = context, context.line.setup.network.root.config
        self._rows = context.line.setup.rows
        self._levels = dict.fromkeys(self._rows, (FASTEST, FASTEST, 0.0))  # applied, wanted, and from when
        self._decided: tuple[date, float] | None = None

    def level(self, row: RowKey, now_s: float) -> float:
        applied, wanted, from_s = self._levels[row]
        return wanted if now_s >= from_s else applied

    def decide(self, time: datetime, level_of: Callable[[RowKey], float]) -> None:
        if every_h := self._config.decide_every_h:
            local = time.astimezone(self._config.timezone)
            period = local.date(), (local.hour + local.minute / 60) // every_h
            if period == self._decided:
                return
            self._decided = period
        line, start, score = self._context
        setup = line.setup
        now_s = time.timestamp() - start.timestamp()
        for row in self._rows:
            mto, (_, wanted, from_s) = level_of(row), self._levels[row]
            score.level_asked(setup.keyed_as(row), mto, time)
            if mto != wanted:
                keyed_s = from_s if from_s > now_s else now_s + setup.scenario.keying_delay_s
                self._levels[row] = self.level(row, now_s), mto, keyed_s


class _Listener(Control):
    """Runs the advisor. `watch` is shown each event, and what came of it."""

    def __init__(
        self,
        context: Context,
        settings: Settings | None = None,
        *,
        planned_waits: bool | None = None,
        watch: Watcher | None = None,
    ) -> None:
        self._context, self._setup, self._watch = context, context.line.setup, watch
        self.hears_planned_waits = planned_waits
        network = with_settings(self._setup.network, settings or {})
        self._advisor = Advisor(network, planners=context.line.planners)

    def hear(self, event: InputEvent) -> None:
        step = self._advisor.apply(event)
        if self._watch:
            self._watch(event, step)
        for advice in step.advice:
            if isinstance(advice, SectionAdvice):
                self._take_section(advice)
            elif isinstance(advice, TrainAdvice):
                self._take_train(advice)

    def _take_section(self, advice: SectionAdvice) -> None:
        self._context.score.section_advised(advice)

    def _take_train(self, advice: TrainAdvice) -> None:
        self._context.score.train_advised(advice)


class Fuzzy(_Listener):
    """The rule base alone. The advisor's savings and ETAs are for other levels, so they are not scored."""

    def __init__(self, context: Context) -> None:
        super().__init__(context, {"port_service_min": None, "time_price_l_per_h": None})
        self._table = _KeyedTable(context)
        self._levels: dict[tuple[str, str], float] = {}

    def hear(self, event: InputEvent) -> None:
        super().hear(event)
        if isinstance(event, PortSaturation):
            self._decide(event.time)

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._table.level(row, now_s)

    def _take_section(self, advice: SectionAdvice) -> None:
        self._levels[advice.corridor, advice.section] = advice.fuzzy_mto or advice.mto
        if advice.fuzzy_mto:
            self._decide(advice.time)

    def _take_train(self, advice: TrainAdvice) -> None:
        """A train has no level of its own here."""

    def _decide(self, time: datetime) -> None:
        if len(self._levels) == len(self._setup.layout.sections):
            self._table.decide(time, lambda row: self._levels[row.corridor, row.section])


class Advised(_Listener):
    """The whole policy, through the settings table and a dispatcher who keys it in.

    `follows` is the share of the changes that the dispatcher takes up. At times for which `usual` returns a
    table, as in a trial's usual blocks, the dispatcher sets that instead.
    """

    def __init__(
        self,
        context: Context,
        settings: Settings | None = None,
        *,
        planned_waits: bool | None = None,
        watch: Watcher | None = None,
        follows: float = 1.0,
        usual: Callable[[datetime], Levels | None] | None = None,
    ) -> None:
        super().__init__(context, settings, planned_waits=planned_waits, watch=watch)
        self._dispatcher = SimulatedDispatcher(
            self._setup.scenario.keying_delay_s, follows, context.line.seed
        )
        self._usual = usual

    def hear(self, event: InputEvent) -> None:
        if self._usual:
            self._dispatcher.keep_to(self._usual(event.time), event.time)
        super().hear(event)
        for setting in self._dispatcher.key_in(event.time):
            self.hear(setting)

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._dispatcher.level(row)

    def _take_section(self, advice: SectionAdvice) -> None:
        super()._take_section(advice)
        self._dispatcher.see(advice, advice.time)
        for setting in advice.settings:
            row = RowKey(advice.corridor, advice.section, setting.train_type, setting.direction)
            self._context.score.level_asked(self._setup.keyed_as(row), setting.mto, advice.time)


class AdvisedPerTrain(_Listener):
    """Each train's own advice, at once: what a back office that took a level for each train would allow."""

    @cached_property
    def _levels(self) -> dict[str, float]:
        return {}

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._levels.get(train_id, FASTEST)

    def _take_train(self, advice: TrainAdvice) -> None:
        super()._take_train(advice)
        if "arrived" not in advice.flags and "no_cruise_control" not in advice.flags:
            self._levels[advice.train_id] = advice.mto
            self._context.score.level_asked(advice.train_id, advice.mto, advice.time)
