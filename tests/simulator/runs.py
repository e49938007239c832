"""Ways to run a simulated railway and look at what it did."""

from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime

from mto_advisor.contract.events import Position
from mto_advisor.simulator.model.control import Control, Onlooker, Rule
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.model.setup import set_up
from mto_advisor.simulator.model.traffic import Traffic
from mto_advisor.units import DAY

START = datetime(2025, 1, 1, tzinfo=UTC)
BUSY = replace(SCENARIOS["congested"], report_s=60, restriction_s=2 * DAY, wild_share=0, gap_share=0)


def setup_of(network, scenario=SCENARIOS["normal"], **truth):
    return set_up(network, scenario, {network.id: Traffic.model_validate(truth)})


def railway_of(setup, seed=1, fleet=None):
    return SimulatedRailway(Line(setup, seed), fleet or size_fleet(setup), START)


def world_after(setup, days, rule=0.5, seed=1, from_day=0, fleet=None):
    """`rule` may be one level for every row."""
    railway = railway_of(setup, seed, fleet)
    railway.count(from_day * DAY, days * DAY)
    railway.hand_over(rule if isinstance(rule, Rule) else Rule(dict.fromkeys(setup.rows, rule)))
    railway.run_until(days * DAY)
    return railway.world


class Recorder(Control, Onlooker):
    def __init__(self, setup, mto=0.5, seed=1, days=3):
        self.mto, self.events, self.passages = mto, [], []
        railway = railway_of(setup, seed)
        railway.count(0, days * DAY)
        railway.hand_over(self, self)
        railway.run_until(days * DAY)
        self.world = railway.world

    def hear(self, event):
        self.events.append(event)

    def level(self, train_id, row, now_s):
        return self.mto(train_id, row, now_s) if callable(self.mto) else self.mto

    def passed(self, passage, now_s):
        self.passages.append(passage)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def trips(self):
        """Return the positions of each trip that its train has followed with another."""
        running, finished = defaultdict(list), []
        for position in self.of(Position):
            trip = running[position.train_id]
            if trip and trip[-1].direction != position.direction:
                finished.append(running.pop(position.train_id))
            running[position.train_id].append(position)
        return finished
