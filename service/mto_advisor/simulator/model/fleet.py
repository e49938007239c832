"""The fleet, sized to a scenario's demand by trial runs, so that a scenario means the same on any railway."""

from dataclasses import replace
from datetime import UTC, datetime
from math import ceil

import numpy as np

from mto_advisor.errors import InputError
from mto_advisor.railway.track import Floats
from mto_advisor.simulator.model.kernel.records import World
from mto_advisor.simulator.model.line import MEAN_SEED, Line
from mto_advisor.simulator.model.railway import Fleet, SimulatedRailway, cycles_s, trains_at_full_demand
from mto_advisor.simulator.model.setup import Setup
from mto_advisor.units import DAY, HOUR

MAX_FLEET = 200
MAX_CYCLE_S = 30 * DAY
# More trains make more meets, and so need still more trains. A few rounds settle that, and stop it running
# away on a line that cannot carry its port's traffic.
_ROUND_DAYS = (10, 30, 90)
_ANY_TIME = datetime(2025, 1, 1, tzinfo=UTC)


def size_fleet(setup: Setup) -> Fleet:
    """It also finds how many stops the traffic causes, so that faults make up only the rest."""
    most_demand, steady = setup.scenario.most_demand, setup.scenario.steady
    setup = replace(setup, scenario=steady)
    away_s, explained = _clear_line_away_s(setup), np.zeros(len(setup.layout.sections))
    cruised_s = cruised_l = np.zeros(len(setup.rows))
    for days in (*_ROUND_DAYS, 0):
        line = Line(setup, MEAN_SEED)
        cycle_s = float(cycles_s(line, away_s).max())
        full = trains_at_full_demand(line, away_s)
        if (most := round(most_demand * full.sum())) > MAX_FLEET or cycle_s > MAX_CYCLE_S:
            raise InputError(
                f"corridor {setup.network.id}: its line and its port need a fleet of {most} and "
                f"{cycle_s / DAY:.1f} days a trip; "
                f"at most {MAX_FLEET} trains and {MAX_CYCLE_S / DAY:g} days can be simulated"
            )
        trains = int(((steady.demand * full).round().clip(1) * line.terminals["at_port"]).sum())
        fleet = Fleet(away_s, explained, cruised_s, cruised_l, cycle_s, trains)
        if days:
            world = _tried(line, fleet, days)
            returns, tallies = world.terminals["returns"], world.row_tallies
            away_s = np.where(returns > 0, world.terminals["returns_s"] / returns.clip(1), away_s)
            explained = _explained_stops(line, world)
            round_trips = max(world.board["trips"][0] / 2, 1)
            cruised_s, cruised_l = tallies["cruised_s"] / round_trips, tallies["cruised_l"] / round_trips
    return fleet


def _tried(line: Line, fleet: Fleet, days: int) -> World:
    railway = SimulatedRailway(line, fleet, _ANY_TIME)
    from_s = 2 * ceil(fleet.cycle_s / DAY) * DAY
    railway.count(from_s, 2 * from_s + days * DAY)
    railway.run_until(2 * from_s + days * DAY)
    return railway.world


def _clear_line_away_s(setup: Setup) -> Floats:
    layout, away_s = setup.layout, np.zeros(len(setup.layout.terminals))
    beyond_s = 2 * setup.network.root.config.port_beyond_h * HOUR
    running_s = layout.nodes["nominal_s"][layout.ways["last_node"]].reshape(-1, 2).sum(axis=1)
    for flow, both_ways_s in zip(setup.flows, running_s, strict=True):
        round_trip_s = both_ways_s + beyond_s + setup.working(flow.loads_at).stay_s
        away_s[layout.terminals.index(flow.unloads_at)] += flow.share * round_trip_s
    return away_s


def _explained_stops(line: Line, world: World) -> Floats:
    corridors, sections = line.setup.network.corridors, line.setup.layout.sections
    of_row = [
        sections.index((r.corridor, corridors[r.corridor].section_index[r.section])) for r in line.setup.rows
    ]
    tallies = world.row_tallies
    stops = np.bincount(of_row, tallies["stops"] - tallies["halts"], len(sections))
    runs = np.bincount(of_row, tallies["run_m"] / line.rows["length_m"], len(sections))
    return np.asarray(stops / runs.clip(1))
