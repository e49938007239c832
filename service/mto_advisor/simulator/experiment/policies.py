"""The rival ways to choose a train's MTO. The last three run the real advisor.

All that go through the table are held alike: a change waits for the dispatcher to key it in, is counted row
by row, and is made only as often as `decide_every_h` allows.
"""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import NamedTuple

from mto_advisor.advisor.corridor_advisor import CorridorAdvisor
from mto_advisor.contract.advice import SectionAdvice, TrainAdvice
from mto_advisor.contract.events import InputEvent, PortSaturation
from mto_advisor.contract.levels import FASTEST, SLOWEST
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.simulator.experiment.score import Score
from mto_advisor.simulator.model.control import Control, RowKey
from mto_advisor.simulator.model.dispatcher import SimulatedDispatcher
from mto_advisor.simulator.model.setup import Setup, with_settings

Settings = Mapping[str, object]  # keys of `[[corridor]]` that take other values than the file's


class Context(NamedTuple):
    """What a policy is started with."""

    setup: Setup
    start: datetime
    planner: Planner
    score: Score


Policy = Callable[[Context], Control]


class Constant(Control):
    """One level for each row, never changed."""

    def __init__(self, context: Context, levels: Mapping[RowKey, float]) -> None:
        self._levels = levels

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._levels[row]


class _KeyedTable:
    """The table of a policy that knows nothing of what has been keyed in."""

    def __init__(self, context: Context) -> None:
        self._context, self._config = context, context.setup.corridor.config
        self._rows = context.setup.rows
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
        setup, start, _, score = self._context
        now_s = time.timestamp() - start.timestamp()
        for row in self._rows:
            mto, (_, wanted, from_s) = level_of(row), self._levels[row]
            score.level_asked(setup.keyed_as(row), mto, time)
            if mto != wanted:
                keyed_s = from_s if from_s > now_s else now_s + setup.scenario.keying_delay_s
                self._levels[row] = self.level(row, now_s), mto, keyed_s


class Manual(Control):
    """Today's practice: MTO 10 everywhere while the port is fuller than a threshold, else 0.5."""

    hears_port = True

    def __init__(self, context: Context, threshold_pct: float) -> None:
        self._table, self._threshold_pct = _KeyedTable(context), threshold_pct

    def hear(self, event: InputEvent) -> None:
        if isinstance(event, PortSaturation) and event.trains is not None and event.ideal_trains:
            mto = SLOWEST if 100 * event.trains / event.ideal_trains > self._threshold_pct else FASTEST
            self._table.decide(event.time, lambda _: mto)

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._table.level(row, now_s)


class _Listener(Control):
    """Runs the advisor."""

    hears_port = hears_line = True

    def __init__(self, context: Context, settings: Settings | None = None) -> None:
        self._context = context
        corridor = with_settings(context.setup.corridor, settings or {})
        self._advisor = CorridorAdvisor(corridor, planner=context.planner)

    def hear(self, event: InputEvent) -> None:
        for advice in self._advisor.apply(event).advice:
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
        self._levels: dict[str, float] = {}

    def hear(self, event: InputEvent) -> None:
        super().hear(event)
        if isinstance(event, PortSaturation):
            self._decide(event.time)

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._table.level(row, now_s)

    def _take_section(self, advice: SectionAdvice) -> None:
        self._levels[advice.section] = advice.fuzzy_mto or advice.mto
        if advice.fuzzy_mto:
            self._decide(advice.time)

    def _take_train(self, advice: TrainAdvice) -> None:
        """A train has no level of its own here."""

    def _decide(self, time: datetime) -> None:
        if len(self._levels) == len(self._context.setup.corridor.sections):
            self._table.decide(time, lambda row: self._levels[row.section])


class Advised(_Listener):
    """The whole policy, through the settings table and a dispatcher who keys it in."""

    def __init__(self, context: Context, settings: Settings | None = None) -> None:
        super().__init__(context, settings)
        setup = context.setup
        self._dispatcher = SimulatedDispatcher(setup.corridor.id, setup.scenario.keying_delay_s)

    def hear(self, event: InputEvent) -> None:
        super().hear(event)
        for setting in self._dispatcher.key_in(event.time):
            self.hear(setting)

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._dispatcher.level(row)

    def _take_section(self, advice: SectionAdvice) -> None:
        super()._take_section(advice)
        self._dispatcher.see(advice, advice.time)
        for setting in advice.settings:
            row = self._context.setup.keyed_as(RowKey(advice.section, setting.train_type, setting.direction))
            self._context.score.level_asked(row, setting.mto, advice.time)


class AdvisedPerTrain(_Listener):
    """Each train's own advice, at once: what a back office that took a level for each train would allow."""

    def __init__(self, context: Context, settings: Settings | None = None) -> None:
        super().__init__(context, settings)
        self._levels: dict[str, float] = {}

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._levels.get(train_id, FASTEST)

    def _take_train(self, advice: TrainAdvice) -> None:
        super()._take_train(advice)
        if "arrived" not in advice.flags:
            self._levels[advice.train_id] = advice.mto
            self._context.score.level_asked(advice.train_id, advice.mto, advice.time)
