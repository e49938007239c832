"""The simulator as a feed for a running service, whose advice comes back as the trains' settings."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from mto_advisor.contract.advice import SectionAdvice
from mto_advisor.contract.events import InputEvent
from mto_advisor.railway.network import Network
from mto_advisor.simulator.model.control import Control, RowKey
from mto_advisor.simulator.model.dispatcher import SimulatedDispatcher
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.kernel.terminals import WORKING_STOCK
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import DEMO
from mto_advisor.simulator.model.setup import set_up
from mto_advisor.units import DAY, HOUR

# Enough for every section to have completed runs, and for the train graph to have a past.
HISTORY = timedelta(hours=8)
SPEED = 180  # simulated seconds to a real one
# A frame of the fast clock must be short enough that no train turns stale within it.
FRAME_S = 0.25
_SHOW_H = 6  # two real minutes
_SEARCHED_S = 60 * DAY


def real_time() -> datetime:
    """Rounded down, so that the simulator's own rounding cannot put an event ahead of it."""
    return datetime.now(UTC).replace(microsecond=0)


class DemoFeed(Control):
    """A railway that has been running for `age_s` when `start` comes.

    By default that is an hour in which the port halts, so that it fills and then drains while one watches.
    """

    def __init__(self, network: Network, start: datetime, seed: int = 1, age_s: float | None = None) -> None:
        self._dispatcher = SimulatedDispatcher(DEMO.keying_delay_s)
        self._events: list[InputEvent] = []
        setup = set_up(network, DEMO)
        fleet = size_fleet(setup)
        if age_s is None:
            age_s = _before_a_queue_s(SimulatedRailway(Line(setup, seed), fleet, start), 2 * fleet.cycle_s)
        self._railway = SimulatedRailway(Line(setup, seed), fleet, start - timedelta(seconds=age_s))
        self._railway.run_until(age_s - HISTORY.total_seconds())
        self._railway.hand_over(self)
        self._railway.run_until(age_s)
        self.now = start

    def advance(self, by_s: float, sections: Iterable[SectionAdvice]) -> list[InputEvent]:
        """Move on under the latest advice. Return the events not yet handed out, at first the history."""
        for advice in sections:
            self._dispatcher.see(advice, self.now)
        self._events += self._dispatcher.key_in(self.now)
        self._railway.run_until(self._railway.elapsed_s + by_s)
        self.now = self._railway.now
        events, self._events = self._events, []
        return events

    def hear(self, event: InputEvent) -> None:
        self._events.append(event)

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return self._dispatcher.level(row)


def _before_a_queue_s(railway: SimulatedRailway, from_s: float) -> float:
    terminals = railway.world.terminals
    beyond_stock = list[float]()
    outages = list[bool]()
    railway.run_until(from_s // HOUR * HOUR)
    first_s = railway.elapsed_s
    while railway.elapsed_s < from_s + _SEARCHED_S:
        port = terminals[terminals["at_port"]]
        beyond_stock.append(port["trains"].sum() - WORKING_STOCK * port["ideal_trains"].sum())
        outages.append(port["reopens_s"].max() > railway.elapsed_s)
        railway.run_until(railway.elapsed_s + HOUR)

    def drama(hour: int) -> tuple[bool, bool, float]:
        show = beyond_stock[hour : hour + _SHOW_H + 1]
        halts = outages[hour : hour + 2] == [False, True]
        return max(show[0], show[-1]) <= 0 and max(show) >= 2, halts, -show[0]

    return first_s + HOUR * max(range(len(outages) - _SHOW_H), key=drama)
