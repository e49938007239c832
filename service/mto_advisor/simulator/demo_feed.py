"""The simulator as a feed for a running service, whose advice comes back as the trains' settings."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from mto_advisor.contract.advice import SectionAdvice
from mto_advisor.contract.events import InputEvent
from mto_advisor.railway.corridor import Corridor
from mto_advisor.simulator.model.control import Control, RowKey
from mto_advisor.simulator.model.dispatcher import SimulatedDispatcher
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import DEMO
from mto_advisor.simulator.model.setup import set_up
from mto_advisor.units import HOUR

# Enough for every section to have completed runs, and for the time–distance diagram to have a past.
HISTORY = timedelta(hours=8)
SPEED = 180  # simulated seconds to a real one
# A frame of the fast clock must be short enough that no train turns stale within it.
FRAME_S = 0.25
# Picked for the show: on the demo corridor the port now fills within half a minute, and then drains.
_SEED = 22
_WARM_UP_S = 71 * HOUR


def real_time() -> datetime:
    """Rounded down, so that the simulator's own rounding cannot put an event ahead of it."""
    return datetime.now(UTC).replace(microsecond=0)


class DemoFeed(Control):
    """A railway that has been running for a while when `start` comes."""

    hears_port = hears_line = True

    def __init__(self, corridor: Corridor, start: datetime) -> None:
        self._dispatcher = SimulatedDispatcher(corridor.id, DEMO.keying_delay_s)
        self._events: list[InputEvent] = []
        setup = set_up(corridor, DEMO)
        began = start - timedelta(seconds=_WARM_UP_S)
        self._railway = SimulatedRailway(Line(setup, _SEED), size_fleet(setup), began)
        self._railway.run_until(_WARM_UP_S - HISTORY.total_seconds())
        self._railway.hand_over(self)
        self._railway.run_until(_WARM_UP_S)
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
