"""The simulator: a fleet that cycles between loading terminals and a port, under some control centre."""

from datetime import datetime, timedelta
from math import inf
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.levels import level_index
from mto_advisor.railway.track import Floats
from mto_advisor.simulator.model.control import Control, Onlooker, Passage, Rule
from mto_advisor.simulator.model.feeds import Feeds
from mto_advisor.simulator.model.kernel import records
from mto_advisor.simulator.model.kernel.records import NONE, Gauge, Note, World
from mto_advisor.simulator.model.kernel.run import run
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.restrictions import Bulletin
from mto_advisor.simulator.model.setup import Setup
from mto_advisor.units import DAY, HOUR

_NOTES_FOR_A_TRAIN = 8


class Fleet(NamedTuple):
    """How the mean seed's trains fare at MTO 0.5. They include those of other lines."""

    away_s: Floats  # by port terminal: from leaving it until back at its gate
    explained_stops: Floats  # by section: those that the traffic and the crews cause
    cruised_s: Floats  # by row: in a round trip, under the cruise control
    cruised_l: Floats
    cycle_s: float  # the longest round trip, with no queue at the port
    trains: int  # at the scenario's mean demand


def cycles_s(line: Line, away_s: Floats) -> Floats:
    """Return each port terminal's round trip with no queue. This seed's trains load faster or slower."""
    terminals, setup = line.terminals, line.setup
    stays_s = terminals["service_s"] + terminals["stay_s"]
    cycles = away_s + stays_s
    for flow in setup.flows:
        loader, port = map(setup.layout.terminals.index, (flow.loads_at, flow.unloads_at))
        cycles[port] += flow.share * (stays_s[loader] - setup.working(flow.loads_at).stay_s)
    return np.asarray(cycles * terminals["at_port"])


def trains_at_full_demand(line: Line, away_s: Floats) -> Floats:
    """Return the fleet that would just keep each port terminal busy, or the terminals that load for it."""
    setup, service_s = line.setup, line.terminals["service_s"]
    at_port, own_share = line.terminals["at_port"], 1 - setup.traffic.other_lines_pct / 100
    intervals_s = np.where(at_port, service_s, inf)
    for flow in setup.flows:
        loader, port = map(setup.layout.terminals.index, (flow.loads_at, flow.unloads_at))
        intervals_s[port] = max(intervals_s[port], service_s[loader] * flow.share * own_share)
    if trains_per_day := setup.traffic.trains_per_day:
        weights = np.bincount(
            setup.layout.flows["terminal"], [flow.weight for flow in setup.flows], len(at_port)
        )
        full_per_s = trains_per_day / DAY / own_share / setup.scenario.demand * weights / weights.sum()
        return np.asarray(cycles_s(line, away_s) * full_per_s)
    return np.asarray(cycles_s(line, away_s) / intervals_s)


class SimulatedRailway:
    """It starts empty, fills within one round trip, and runs at MTO 0.5 until a control takes over.

    Runs that differ only in `variant` have the same trains and faults, and other whims of the dispatcher.
    """

    def __init__(self, line: Line, fleet: Fleet, start: datetime, variant: int = 0) -> None:
        self._line, self._fleet, self._start = line, fleet, start
        self._cycles_s = cycles_s(line, fleet.away_s)
        self._full_fleet = trains_at_full_demand(line, fleet.away_s)
        most = self._wanted(line.setup.scenario.most_demand)
        self.world = _empty_world(line, int(most.sum()), variant)
        self.world.terminals["away_s"] = (
            self._cycles_s - line.terminals["service_s"] - line.terminals["stay_s"]
        )
        self._listening: _Listening | None = None
        self._bulletin, self.elapsed_s = 0, 0.0
        self._take_conditions()

    @property
    def now(self) -> datetime:
        return self._start + timedelta(seconds=int(self.elapsed_s))

    def count(self, from_s: float, to_s: float) -> None:
        """Choose the time that the world's tallies cover."""
        self.world.board[["from_s", "to_s"]] = from_s, to_s

    def hand_over(self, control: Control | Rule, onlooker: Onlooker | None = None) -> None:
        """Give the railway to a policy, and tell it the restrictions and the terminals' state."""
        board, setup = self.world.board, self._line.setup
        board["heard"], board["gauge"] = isinstance(control, Control), Gauge.NOTHING
        if isinstance(control, Control):
            self.world.tables[:] = 0
            self._listening = _Listening(self._line, self.world, self._start, control, onlooker or Onlooker())
            self._listening.announce(self._line.conditions(self._bulletin).bulletin, self.elapsed_s)
        else:
            self._listening = None
            for table, levels in zip(
                self.world.tables, (control.fast, control.slow or control.fast), strict=True
            ):
                table[:] = [level_index(levels[row]) for row in setup.rows]
            board[["gauge", "slow_above", "fast_below"]] = control[2:]
            config = setup.network.root.config
            local = self._start.astimezone(config.timezone)
            board["period_s"] = (config.decide_every_h or 0) * HOUR
            board["midnight_s"] = (local.replace(hour=0, minute=0, second=0) - local).total_seconds()
        self.world.terminals["reported_s"] = -inf
        self.world.due_s[len(self.world.trains) :] = self.elapsed_s

    def run_until(self, elapsed_s: float) -> None:
        """What falls due at that very time has not yet happened."""
        while self.elapsed_s < elapsed_s:
            bulletin_s = self._line.setup.scenario.bulletin_s
            if self.elapsed_s >= (self._bulletin + 1) * bulletin_s:
                self._bulletin += 1
                self._take_conditions()
            until_s = float(min(elapsed_s, (self._bulletin + 1) * bulletin_s))
            while notes := run(self.world, until_s):
                assert self._listening, "only a control is left notes"
                self._listening.read_notes(notes)
            self.elapsed_s = until_s

    def _wanted(self, demand: float) -> Floats:
        return np.asarray((demand * self._full_fleet).round().clip(1) * self._line.terminals["at_port"])

    def _take_conditions(self) -> None:
        conditions, terminals = self._line.conditions(self._bulletin), self.world.terminals
        self.world = self.world._replace(
            ceilings_mps=conditions.ceilings_mps,
            closures_s=conditions.closures_s,
            stops_today=(conditions.stops - self._fleet.explained_stops).clip(0),
        )
        terminals["wanted"] = self._wanted(conditions.demand)
        terminals["outage_share"] = conditions.outage_shares
        every_s = self._cycles_s / terminals["wanted"].clip(1)
        terminals["add_every_s"] = np.where(terminals["at_port"], every_s, DAY)
        if self._listening:
            self._listening.announce(conditions.bulletin, self.elapsed_s)


def _empty_world(line: Line, trains: int, variant: int) -> World:
    setup, layout = line.setup, line.setup.layout
    terminals, tracks = line.terminals.copy(), np.zeros(layout.tracks, records.TRACK)
    tracks["holder"] = tracks["wanted_by"] = NONE
    fleet = np.zeros(trains, records.TRAIN)
    fleet["gives_way_to"] = fleet["goes_before"] = NONE
    return World(
        line.ways, layout.nodes, layout.consists, layout.blocks, line.halts, line.rows, layout.flows,
        ceilings_mps=layout.ceilings_mps, closures_s=np.zeros((0, 2)), stops_today=np.zeros(0),
        board=_board(setup, line.seed, variant),
        tables=np.zeros((2, len(layout.rows)), int),
        tracks=tracks, terminals=terminals, trains=fleet,
        due_s=np.append(np.full(trains, inf), np.zeros(len(terminals))),
        row_tallies=np.zeros(len(layout.rows), records.ROW_TALLY),
        notes=np.zeros(_NOTES_FOR_A_TRAIN * (trains + len(terminals)) + 2 * layout.tracks, records.NOTE),
    )  # fmt: skip


def _board(setup: Setup, seed: int, variant: int) -> records.Records:
    scenario = setup.scenario
    traffic = setup.traffic
    board = np.zeros(1, records.BOARD)
    for name, value in {
        "seed": seed,
        "variant": variant,
        "other_lines_share": traffic.other_lines_pct / 100,
        "beyond_s": setup.network.root.config.port_beyond_h * HOUR,
        "cruise_share": setup.cruise_share,
        "silent_share": traffic.never_arrive_pct / 100,
        "pace_spread": traffic.slower_pct / 100,
        "report_s": setup.report_s,
        "gap_share": scenario.gap_share,
        "reports_queue": scenario.port_reports_queue,
        "loaded_weight": traffic.dispatcher.loaded_weight,
        "irregularity": traffic.dispatcher.irregular_pct / 100,
        "looks_ahead": traffic.dispatcher.looks_ahead,
        "keying_s": scenario.keying_delay_s,
    }.items():
        board[name] = value
    return board


class _Listening:
    """Turns the kernel's notes into events for a control, and takes the trains' levels from it."""

    def __init__(
        self, line: Line, world: World, start: datetime, control: Control, onlooker: Onlooker
    ) -> None:
        self._control = control
        self._onlooker = onlooker
        self._feeds = Feeds(line.setup, line.seed, start)
        self._notes, self._levels = world.notes, world.trains["level"]
        self._ids = [f"G{number:02}" for number in range(1, len(world.trains) + 1)]
        self._ends = set(line.ways["last_node"].tolist())
        self._lengths_m = dict(zip(line.setup.rows, line.rows["length_m"].tolist(), strict=True))
        announces = line.setup.traffic.dispatcher.announces_meets
        self._announces = announces if control.hears_planned_waits is None else control.hears_planned_waits
        self._announced: Bulletin = {}

    def announce(self, bulletin: Bulletin, now_s: float) -> None:
        before, self._announced = self._announced, bulletin
        for event in self._feeds.bulletin(before, bulletin, now_s):
            self._control.hear(event)

    def read_notes(self, count: int) -> None:
        control, feeds = self._control, self._feeds
        for kind, who, node, now_s, a, b, c, d in self._notes[:count].tolist():
            if kind == Note.TERMINAL:
                control.hear(feeds.terminal(who, now_s, trains=a, waiting=b, next_s=c))
            elif kind == Note.PLANNED_WAIT:
                if self._announces:
                    control.hear(feeds.planned_wait(self._ids[who], node, now_s, until_s=a))
            elif kind == Note.PASSAGE:
                row = feeds.rows[node - 1]
                whole, arrived = a > self._lengths_m[row] - 1, node in self._ends
                passage = Passage(self._ids[who], row, whole, arrived, driving_s=b, fuel_l=c, fastest_l=d)
                self._onlooker.passed(passage, now_s)
            else:
                if kind != Note.NEW_SECTION:
                    control.hear(
                        feeds.position(self._ids[who], node, now_s, kind == Note.ARRIVAL, a, b, c, d)
                    )
                if d:  # it has a cruise control
                    self._levels[who] = level_index(control.level(self._ids[who], feeds.rows[node], now_s))
