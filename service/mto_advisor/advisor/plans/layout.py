"""A network's single track, its terminals, and the ways to them. All of it follows from the configuration."""

import math
from bisect import bisect_left, bisect_right
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.parameters import AT_TERMINAL_M, MISSED_TURN_M, PROBES_A_CORRIDOR
from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network, Place, Terminal
from mto_advisor.railway.track import Floats


class Stretch(NamedTuple):
    """Single track between two loops, or between a loop and a junction or a terminal."""

    low_m: float
    high_m: float
    number: int  # in the network

    @property
    def name(self) -> str:
        return f"{self.low_m:.0f}"


class Layout:
    """One corridor. A place `along` a direction is its distance from the port, or minus that if inbound."""

    def __init__(
        self,
        corridor: Corridor,
        from_port_m: float,
        cuts_m: list[float],
        first_stretch: int,
        queues: list[Terminal],
    ) -> None:
        self.corridor, self._queues = corridor, queues
        self.signs = {direction: -1 if corridor.reverse(direction) else 1 for direction in DIRECTIONS}
        origin_m = from_port_m - self.signs["from_port"] * corridor.port_end_m
        self.origin_m: dict[Direction, float] = {"from_port": origin_m, "to_port": -origin_m}
        self._loops = loops = corridor.loops or ()
        ends_m = corridor.boundaries_m[0], corridor.boundaries_m[-1]
        edges_m = {*ends_m, *cuts_m, *(end_m for loop in loops for end_m in loop[1:])}
        single = [
            (low_m, high_m)
            for low_m, high_m in pairwise(sorted(m for m in edges_m if ends_m[0] <= m <= ends_m[1]))
            if corridor.loops is not None and self.loop_at((low_m + high_m) / 2, 0.0) is None
        ]
        self.stretches = [Stretch(*ends, first_stretch + n) for n, ends in enumerate(single)]
        self.edges_m = [end_m for ends in single for end_m in ends]

    def along_m(self, direction: Direction, position_m: float) -> float:
        return self.signs[direction] * position_m + self.origin_m[direction]

    def position_m(self, direction: Direction, along_m: float) -> float:
        return self.signs[direction] * (along_m - self.origin_m[direction])

    def stretch_at(self, position_m: float) -> Stretch | None:
        index, is_inside = divmod(bisect_left(self.edges_m, position_m), 2)
        return self.stretches[index] if is_inside and position_m < self.stretches[index].high_m else None

    def loop_at(self, position_m: float, within_m: float) -> int | None:
        index = bisect_right(self._loops, position_m + within_m, key=lambda loop: loop.low_m) - 1
        return index if index >= 0 and position_m - within_m <= self._loops[index].high_m else None

    def is_at_gate(self, direction: Direction, position_m: float) -> bool:
        """Tell whether a train that stands here is waiting for a terminal."""
        return any(
            each.direction == direction and abs(position_m - each.place.position_m) <= AT_TERMINAL_M
            for each in self._queues
        )

    def stretch_ends(self, direction: Direction, section: int) -> Floats:
        """Return a row for each end of a stretch in a section: its place along, its number, 1 to enter."""
        low_m, high_m = self.corridor.boundaries_m[section : section + 2]
        found = range(bisect_left(self.edges_m, low_m), bisect_right(self.edges_m, high_m))
        falls = self.signs[direction] < 0
        ends = [
            (self.along_m(direction, self.edges_m[n]), self.stretches[n // 2].number, n % 2 == falls)
            for n in found
        ]
        return np.array(ends, float).reshape(-1, 3)


class WayPart(NamedTuple):
    """The part of a way that lies in one section."""

    corridor: str
    section: int
    from_m: float  # along
    to_m: float
    joins: bool  # it begins inside the section
    leaves: bool  # it ends inside the section


class Probe(NamedTuple):
    """A train that stands for any which may enter these sections for this terminal."""

    corridor: str
    sections: tuple[int, ...]
    terminal: Terminal
    train_type: str


class NetworkLayout:
    def __init__(self, network: Network) -> None:
        self.network = network
        # Trains that no terminal takes end their trips at the far end of a corridor.
        ends = (
            Terminal(f"{name}/end", Place(name, corridor.far_end_m), False, None, None, None)
            for name, corridor in network.corridors.items()
        )
        self.terminals = {**network.terminals, **{end.id: end for end in ends}}
        self.terminal_numbers = {name: number for number, name in enumerate(self.terminals)}
        self.corridors: dict[str, Layout] = {}
        self.stretches = 0
        places = [*network.junctions.values(), *(terminal.place for terminal in network.terminals.values())]
        for name, corridor in network.corridors.items():
            junction = network.junctions.get(name)
            from_port_m = (
                self.corridors[junction.corridor].along_m("from_port", junction.position_m)
                if junction
                else 0.0
            )
            cuts_m = [place.position_m for place in places if place.corridor == name]
            own = (each for each in network.terminals.values() if each.place.corridor == name)
            queues = [
                each
                for each in own
                if (not corridor.config.port_beyond_h if each.at_port else each.service_s)
            ]
            self.corridors[name] = Layout(corridor, from_port_m, cuts_m, self.stretches, queues)
            self.stretches += len(self.corridors[name].stretches)
        self.has_loops = any(corridor.loops is not None for corridor in network.corridors.values())
        # Only where the delay of a round trip is priced does it matter when a train comes back.
        self.goes_round = any(terminal.service_s for terminal in self.terminals.values())
        self.way = cache(self._way)
        self.leaves_m = cache(self._leaves_m)

    def is_ahead(self, terminal: Terminal, corridor: str, position_m: float) -> bool:
        leaves_m = self.leaves_m(terminal.id, corridor)
        if leaves_m is None or terminal.at_port or leaves_m == self.corridors[corridor].corridor.far_end_m:
            return leaves_m is not None
        return self.corridors[corridor].signs["from_port"] * (position_m - leaves_m) <= MISSED_TURN_M

    def destinations(
        self, corridor: str, position_m: float, direction: Direction, train_type: str
    ) -> list[Terminal]:
        """List where a train may be bound: the terminals ahead that take its type, or the lines' ends."""
        ahead = [
            terminal
            for terminal in self.terminals.values()
            if terminal.direction == direction and self.is_ahead(terminal, corridor, position_m)
        ]
        taking = [each for each in ahead if each.id in self.network.terminals and each.takes(train_type)]
        named = [each for each in taking if each.train_types is not None]
        return (
            named
            or taking
            or [each for each in ahead if each.at_port or each.id not in self.network.terminals]
        )

    def terminal_near(self, corridor: str, position_m: float) -> Terminal:
        """Return the inland terminal at a place or, without one, the corridor's end."""
        inland = (
            each
            for each in self.network.terminals.values()
            if not each.at_port and each.place.corridor == corridor
        )
        nearest = min(inland, key=lambda each: abs(each.place.position_m - position_m), default=None)
        is_near = nearest is not None and abs(nearest.place.position_m - position_m) <= AT_TERMINAL_M
        return nearest if nearest and is_near else self.terminals[f"{corridor}/end"]

    def goes_on(self, corridor: str) -> bool:
        """Tell whether another corridor joins this one at its far end."""
        end_m = self.corridors[corridor].corridor.far_end_m
        return any(
            name == corridor and abs(at_m - end_m) <= MISSED_TURN_M
            for name, at_m in self.network.junctions.values()
        )

    @cached_property
    def row_terminals(self) -> dict[tuple[str, int, str, Direction], Terminal]:
        """Where a train that enters a section is bound, by corridor, section, type and direction."""
        return {
            (name, index, train_type, direction): self.destinations(name, middle_m, direction, train_type)[0]
            for name, corridor in self.network.corridors.items()
            for index, middle_m in enumerate((a + b) / 2 for a, b in pairwise(corridor.boundaries_m))
            for train_type in corridor.train_types
            for direction in DIRECTIONS
            if corridor.usually_runs(train_type, direction)
        }

    @cached_property
    def probes(self) -> list[Probe]:
        groups: dict[tuple[str, int, Terminal], tuple[str, set[int]]] = {}
        for (name, index, train_type, _), terminal in self.row_terminals.items():
            apart = math.ceil(len(self.network.corridors[name].sections) / PROBES_A_CORRIDOR)
            groups.setdefault((name, index // apart, terminal), (train_type, set()))[1].add(index)
        return [
            Probe(
                name,
                tuple(sorted(sections, reverse=self.corridors[name].signs[terminal.direction] < 0)),
                terminal,
                kind,
            )
            for (name, _, terminal), (kind, sections) in groups.items()
        ]

    def _leaves_m(self, terminal: str, corridor: str) -> float | None:
        """Return where the way to a terminal leaves a corridor, or ends on it."""
        place = self.terminals[terminal].place
        if self.terminals[terminal].at_port and corridor != place.corridor:
            return self.network.corridors[corridor].port_end_m
        return next(
            (each.to_m for each in self.network.way_from_port(place) if each.corridor == corridor), None
        )

    def _way(self, corridor: str, section: int, terminal: str) -> tuple[WayPart, ...]:
        """Return the way to a terminal from the entry of a section."""
        direction = self.terminals[terminal].direction
        parts: list[WayPart] = []
        line = self.network.corridors[corridor]
        entry_m = line.span_m(section, line.reverse(direction))[0]
        if direction == "to_port":
            passages = self.network.way_to_port(Place(corridor, entry_m))
        else:
            passages = self.network.way_from_port(self.terminals[terminal].place)
            passages = passages[[each.corridor for each in passages].index(corridor) :]
        for name, from_m, _ in passages:
            layout, line = self.corridors[name], self.network.corridors[name]
            reverse, leaves_m = line.reverse(direction), self._leaves_m(terminal, name)
            assert leaves_m is not None
            first = section if name == corridor else line.section_at(from_m, reverse)
            start_m = -math.inf if name == corridor else layout.along_m(direction, from_m)
            end_m = layout.along_m(direction, leaves_m)
            for index in (first, *line.sections_after(first, reverse)):
                low_m, high_m = (layout.along_m(direction, at_m) for at_m in line.span_m(index, reverse))
                if low_m < end_m or not parts:
                    parts.append(
                        WayPart(
                            name,
                            index,
                            max(low_m, start_m),
                            min(high_m, end_m),
                            start_m > low_m,
                            end_m < high_m,
                        )
                    )
        return tuple(parts)


@lru_cache(maxsize=256)
def layout_of(network: Network) -> NetworkLayout:
    return NetworkLayout(network)
