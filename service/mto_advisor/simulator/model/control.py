"""The ways to steer a simulated railway, and to look into it."""

from collections.abc import Mapping
from typing import NamedTuple

from mto_advisor.contract.events import InputEvent
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.levels import FASTEST
from mto_advisor.simulator.model.kernel.records import Gauge


class RowKey(NamedTuple):
    """A row of the settings table."""

    corridor: str
    section: str
    train_type: str
    direction: Direction


Levels = Mapping[RowKey, float]


class Rule(NamedTuple):
    """A policy that runs in the kernel: one table, or two between which the port's reports choose."""

    fast: Levels
    slow: Levels | None = None
    gauge: Gauge = Gauge.NOTHING
    slow_above: float = 0.0
    fast_below: float = 0.0  # or at


class Control:
    """A control centre. It knows the railway only by the events that a real one would get.

    This one drives every train at MTO 0.5.
    """

    hears_planned_waits: bool | None = None  # None: if the railway's dispatcher announces its meets

    def hear(self, event: InputEvent) -> None:
        """Take an event."""

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        """Return a train's level. It asks at each of its reports, and as it enters a section."""
        return FASTEST


class Passage(NamedTuple):
    """One train's run through a section, or as much of it as lies on its trip."""

    train_id: str
    row: RowKey
    whole: bool
    arrived: bool
    driving_s: float
    fuel_l: float
    fastest_l: float  # the same train, with the same stops, at MTO 0.5


class Onlooker:
    """Is told what really happens under a control. This one takes no notice."""

    def passed(self, passage: Passage, now_s: float) -> None:
        """A train has left a section, or arrived in it."""
