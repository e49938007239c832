"""One seed's railway: its own truth and its bulletins, which no policy has a say in.

Runs of several policies share one, so long as they move in step from bulletin to bulletin.
"""

from collections import defaultdict
from functools import cached_property
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.railway.network import Terminal
from mto_advisor.railway.track import Floats, SpeedLimit
from mto_advisor.simulator.model.cruise_control import level_factors
from mto_advisor.simulator.model.kernel.records import NONE, ROW, TERMINAL, Records
from mto_advisor.simulator.model.random_streams import Wandering, around, stream
from mto_advisor.simulator.model.restrictions import Bulletin, Bulletins
from mto_advisor.simulator.model.scenarios import SEASON_S
from mto_advisor.simulator.model.setup import Setup
from mto_advisor.simulator.model.stands import halts_of
from mto_advisor.units import DAY, HOUR, MINUTE

MEAN_SEED = 0  # its terminals and its cruise control are just as the settings say. No run has it.
_GOLDEN_RATIO = 1.6180339887  # its multiples spread any run of seeds evenly over the season
_STOPS_MEMORY_DAYS, _DEMAND_MEMORY_DAYS = 2, 20
_SERVICE_SPREAD, _LOADING_SPREAD = 0.2, 0.25
# A turn-round of which nothing is known may take any time.
_UNKNOWN_STAY_SPREAD = 0.8
_ROUGHER = 3  # outages and spreads are known so much less well than rates
_INLAND_OUTAGES = 0.5  # against the port's, which the rain halts
_NO_LIMIT = 10**9


class Conditions(NamedTuple):
    """What holds from one bulletin to the next."""

    bulletin: Bulletin
    ceilings_mps: Floats
    closures_s: Floats
    stops: Floats  # of a train, by section, from every cause
    demand: float
    outage_shares: Floats  # by terminal


class Line:
    def __init__(self, setup: Setup, seed: int) -> None:
        self.setup, self.seed = setup, seed
        self.ways, self.halts = halts_of(setup.layout, setup.stands)
        self.rows = self._rows()
        self.terminals = np.zeros(len(setup.layout.terminals), TERMINAL)
        self._outage_factors = [
            self._draw(number, each) for number, each in enumerate(setup.layout.terminals)
        ]
        self._bulletins = Bulletins(setup, seed)
        self._stops = [
            Wandering(stream(seed, "stops", number), quartiles, _STOPS_MEMORY_DAYS)
            for number, (name, section) in enumerate(setup.layout.sections)
            for quartiles in [setup.network.corridors[name].sections[section].stops_quartiles]
        ]
        self._drift = Wandering(stream(seed, "demand"), (-1, -0.4, 0, 0.4, 1), _DEMAND_MEMORY_DAYS)
        self._latest: tuple[int, Conditions] | None = None

    @cached_property
    def planners(self) -> dict[str, Planner]:
        """For the advisors of this seed's runs to share. The railway itself has no use for a plan."""
        return {
            name: Planner(each.track, each.boundaries_m)
            for name, each in self.setup.network.corridors.items()
        }

    def conditions(self, number: int) -> Conditions:
        if self._latest is None or self._latest[0] != number:
            self._latest = number, self._conditions(number)
        return self._latest[1]

    def _conditions(self, number: int) -> Conditions:
        layout = self.setup.layout
        scenario = self.setup.scenario
        bulletin = self._bulletins.issue(number)
        limits = defaultdict[str, list[SpeedLimit]](list)
        closures_s = np.zeros((layout.tracks, 2))
        for corridor, limit, window in bulletin.values():
            if window:
                closures_s[window.track] = window.from_s, window.to_s
            else:
                limits[corridor].append(limit)
        ceilings_mps = layout.ceilings_mps.copy()
        for corridor, rows in zip(limits, map(np.array, limits.values()), strict=True):
            for way, record in zip(layout.way_list, layout.ways, strict=True):
                layout.restrict(way, record, corridor, rows, ceilings_mps)
        middle_s = (number + 0.5) * scenario.bulletin_s
        day = int(middle_s // DAY)
        seasons = self.seed * _GOLDEN_RATIO % 1 + middle_s / SEASON_S
        given = (self.setup.working(terminal).truth.outage_pct for terminal in layout.terminals)
        shares = [scenario.outage_share_at(seasons) if pct is None else pct / 100 for pct in given]
        return Conditions(
            bulletin,
            ceilings_mps,
            closures_s,
            np.array([series.at(day) for series in self._stops]),
            scenario.demand_at(seasons) + scenario.demand_drift * self._drift.at(day),
            np.multiply(shares, self._outage_factors).clip(0, 0.8),
        )

    def _rows(self) -> Records:
        setup, layout = self.setup, self.setup.layout
        rows = np.zeros(len(layout.rows), ROW)
        random = None if self.seed == MEAN_SEED else stream(self.seed, "cruise control")
        rows["time_factor"], rows["fuel_factor"] = level_factors(
            setup.savings, setup.traffic.cruise_control, random
        )
        for key, row in zip(layout.rows, rows, strict=True):
            corridor = setup.network.corridors[key.corridor]
            section = corridor.section_index[key.section]
            row["pace"] = setup.paces.get(key, 1.0)
            row["length_m"] = np.ptp(corridor.span_m(section, False))
            row["target_s"] = (corridor.sections[section].target_driving_h or 0.0) * HOUR
            flow = next(each for each in setup.flows if each.train_type(key.direction) == key.train_type)
            row["terminal"] = layout.terminals.index(flow.unloads_at)
        return rows

    def _draw(self, number: int, terminal: Terminal) -> float:
        """Fill in how a terminal really works. Return the factor on its share of outages."""
        setup = self.setup
        record = self.terminals[number]
        random = stream(self.seed, "terminal", number)
        service_s, ideal_trains, stay_s, truth = setup.working(terminal)
        doubt = 0.0 if self.seed == MEAN_SEED else setup.traffic.terminal_doubt_pct / 100
        rate, loading = (around(random, 1, doubt) for _ in range(2))
        outages, outage, spread = (around(random, 1, _ROUGHER * doubt) for _ in range(3))
        record["at_port"], record["ideal_trains"] = terminal.at_port, ideal_trains
        record["reports"] = service_s > 0 and (terminal.at_port or terminal.ideal_trains is not None)
        record["service_s"], record["service_spread"] = service_s * rate, _SERVICE_SPREAD * spread
        record["stay_s"] = (stay_s - service_s) * (rate if terminal.at_port else loading)
        record["stay_spread"] = 0.0 if terminal.at_port else _LOADING_SPREAD
        if setup.traffic.trains_per_day and not service_s:
            record["stay_spread"] = _UNKNOWN_STAY_SPREAD
        record["headway_s"] = truth.headway_min * MINUTE
        record["outage_s"] = outage * (truth.outage_h * HOUR if truth.outage_h else setup.scenario.outage_s)
        beyond = terminal.at_port and setup.network.root.config.port_beyond_h
        backs_up = (
            service_s and not beyond and setup.network.corridors[terminal.place.corridor].loops is not None
        )
        record["gate_tracks"] = (
            (truth.gate_tracks or max(ceil(ideal_trains / 2), 2)) if backs_up else _NO_LIMIT
        )
        record["period"], record["switched_s"], record["added_s"] = NONE, -inf, -inf
        return outages * (1 if terminal.at_port or truth.outage_pct is not None else _INLAND_OUTAGES)
