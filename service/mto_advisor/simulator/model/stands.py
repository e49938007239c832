"""Where trains stop for causes other than the traffic: crew changes, and faults."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.fields import Direction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network
from mto_advisor.simulator.model.kernel.records import HALT, NONE, Records
from mto_advisor.simulator.model.layout import Layout
from mto_advisor.simulator.model.random_streams import stream
from mto_advisor.units import KM, MINUTE

_PLACE_EVERY_M = 15 * KM  # or closer, where the stops need it
_PLACES_FOR_A_STOP = 3
_CREW_CHANGE_S, _FAULT_S = 12 * MINUTE, 7 * MINUTE
_SHARE_IN_LOOPS = 0.5  # of the faults: a train that can still move is nursed to a loop
# Without loops a stand also does for the meets, so it lasts longer where stops are rare.
_MEAN_STAND_S, _STAND_S_PER_M = (5 * MINUTE, 20 * MINUTE), 0.4 * MINUTE / KM


class Stand(NamedTuple):
    corridor: str
    low_m: float  # a train stops at whichever end it comes to last
    high_m: float
    chance: float
    stand_s: float
    section: int = NONE  # if there is one, the chance is for each stop that the section's day still lacks
    direction: Direction | None = None


def likely_stands(network: Network, layout: Layout, crew_change_m: float) -> tuple[Stand, ...]:
    stands: list[Stand] = []
    for number, (name, section) in enumerate(layout.sections):
        stands += _faults(network.corridors[name], section, number)
    for corridor in network.corridors.values() if crew_change_m else ():
        stands += _crew_changes(network, corridor, crew_change_m)
    return tuple(stands)


def _faults(corridor: Corridor, section: int, number: int) -> Iterator[Stand]:
    """Trains stop at some places far more often than at others: the same places for every seed."""
    quartiles = corridor.sections[section].stops_quartiles
    low_m, high_m = corridor.span_m(section, False)
    random = stream(0, "stands", number)
    places = max(round((high_m - low_m) / _PLACE_EVERY_M), ceil(_PLACES_FOR_A_STOP * quartiles[-1]), 1)
    places_m = low_m + (np.arange(places) + random.uniform(0.3, 0.7, places)) / places * (high_m - low_m)
    odds = random.uniform(0.2, 1.8, places)
    loops = [loop for loop in corridor.loops or () if low_m < loop.low_m and loop.high_m < high_m]
    apart_m = (high_m - low_m) / max(quartiles[2], 1e-6)
    stand_s = min(_MEAN_STAND_S[0] + _STAND_S_PER_M * apart_m, _MEAN_STAND_S[1])
    stand_s = stand_s if corridor.loops is None else _FAULT_S
    in_loops = min(_SHARE_IN_LOOPS, len(loops) / max(quartiles[-1], 1))
    for place_m, share in zip(places_m.tolist(), (odds / odds.sum()).tolist(), strict=True):
        yield Stand(corridor.id, place_m, place_m, (1 - in_loops) * share, stand_s, number)
    for loop in loops:
        yield Stand(corridor.id, loop.low_m, loop.high_m, in_loops / len(loops), stand_s, number)


def _crew_changes(network: Network, corridor: Corridor, every_m: float) -> Iterator[Stand]:
    """Crews change at the loops that lie nearest to even distances from the port."""
    junction = network.junctions.get(corridor.id)
    start_m = sum(abs(to_m - from_m) for _, from_m, to_m in network.way_to_port(junction)) if junction else 0
    length_m = corridor.boundaries_m[-1] - corridor.boundaries_m[0]
    changes = range(int(start_m // every_m) + 1, int((start_m + length_m - every_m / 3) // every_m) + 1)
    loops = corridor.loops or ()
    from_port_m = np.array([start_m + abs(loop.low_m - corridor.port_end_m) for loop in loops])
    for index in {int(np.abs(from_port_m - n * every_m).argmin()) for n in changes[:1000] if loops}:
        yield Stand(corridor.id, loops[index].low_m, loops[index].high_m, 1.0, _CREW_CHANGE_S)


def halts_of(layout: Layout, stands: Sequence[Stand]) -> tuple[Records, Records]:
    """Return the ways with their halts marked, and the halts."""
    ways, halts = layout.ways.copy(), list[tuple[int, float, float, int]]()
    for way, record in zip(layout.way_list, ways, strict=True):
        first, last, found = record["first_node"], record["last_node"], []
        for name, _, _ in way.passages:
            here = [
                each for each in stands if each.corridor == name and each.direction in (None, way.direction)
            ]
            touches, along_m = way.stretches_m(name, np.array([each[1:3] for each in here]).reshape(-1, 2))
            nodes = first + layout.nodes["at_m"][first:last].searchsorted(along_m[:, 1] - 1)
            for index, node in zip(np.flatnonzero(touches).tolist(), nodes.tolist(), strict=True):
                found.append((node, here[index].stand_s, here[index].chance, here[index].section))
        record["first_halt"] = len(halts)
        halts += sorted(halt for halt in found if first < halt[0] < last)
        record["end_halt"] = len(halts)
    return ways, np.array(halts, HALT)
