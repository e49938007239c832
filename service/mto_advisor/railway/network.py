"""Corridors that join, as a tree that leads to one port, and the terminals on them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from mto_advisor.contract.fields import Direction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import MINUTE

PORT = "port"  # the id of the terminal that `port_service_min` stands for


class Place(NamedTuple):
    corridor: str
    position_m: float


class Passage(NamedTuple):
    """The part of a way that lies on one corridor, in the order that it is run."""

    corridor: str
    from_m: float
    to_m: float


@dataclass(frozen=True)
class Terminal:
    id: str
    place: Place
    at_port: bool
    train_types: tuple[str, ...] | None  # those that end their trip here; None for all
    service_s: float | None  # the configured guess at the time from one intake to the next
    ideal_trains: float | None

    @property
    def direction(self) -> Direction:
        """That of the trains which come to it."""
        return "to_port" if self.at_port else "from_port"

    def takes(self, train_type: str) -> bool:
        return self.train_types is None or train_type in self.train_types


class Network:
    """A corridor that joins no other, and that no other joins, is a network too."""

    def __init__(self, corridors: Iterable[Corridor]) -> None:
        given = list(corridors)
        (self.root,) = (corridor for corridor in given if corridor.config.joins is None)
        ordered = [self.root]
        for parent in ordered:
            ordered += (c for c in given if c.config.joins and c.config.joins.corridor == parent.id)
        # The root comes first, and each corridor after the one that it joins.
        self.corridors: Mapping[str, Corridor] = {corridor.id: corridor for corridor in ordered}
        # For each branch, the place on the next corridor where its port end lies.
        self.junctions: Mapping[str, Place] = {
            corridor.id: self._place(joins.corridor, joins.km)
            for corridor in ordered
            if (joins := corridor.config.joins)
        }
        self.port = Place(self.root.id, self.root.port_end_m)
        self.terminals: Mapping[str, Terminal] = {terminal.id: terminal for terminal in self._terminals()}

    @property
    def id(self) -> str:
        return self.root.id

    def way_to_port(self, place: Place) -> list[Passage]:
        way = [Passage(*place, self.corridors[place.corridor].port_end_m)]
        return way + self.way_to_port(junction) if (junction := self.junctions.get(place.corridor)) else way

    def way_from_port(self, place: Place) -> list[Passage]:
        return [Passage(name, to_m, from_m) for name, from_m, to_m in reversed(self.way_to_port(place))]

    def _place(self, name: str, km: float) -> Place:
        corridor = self.corridors[name]
        low_m, high_m = corridor.boundaries_m[0], corridor.boundaries_m[-1]
        return Place(name, min(max(corridor.position_m(km), low_m), high_m))

    def _terminals(self) -> list[Terminal]:
        terminals = []
        for corridor in self.corridors.values():
            for each in corridor.config.terminal:
                place = self._place(corridor.id, each.km)
                at_port = corridor is self.root and corridor.at_port(place.position_m)
                service_s = _seconds(each.service_min)
                terminals.append(
                    Terminal(each.id, place, at_port, each.train_types, service_s, each.ideal_trains)
                )
        if not any(terminal.at_port for terminal in terminals):
            config = self.root.config
            service_s = _seconds(config.port_service_min)
            terminals.insert(0, Terminal(PORT, self.port, True, None, service_s, config.port_ideal_trains))
        return terminals


def _seconds(minutes: float | None) -> float | None:
    return None if minutes is None else minutes * MINUTE


def networks_of(corridors: Mapping[str, Corridor]) -> dict[str, Network]:
    """Group corridors whose joins are sound. A network's id is that of the corridor that reaches the port."""
    groups: dict[str, list[Corridor]] = {}
    for corridor in corridors.values():
        root = corridor
        while root.config.joins is not None:
            root = corridors[root.config.joins.corridor]
        groups.setdefault(root.id, []).append(corridor)
    return {name: Network(group) for name, group in groups.items()}
