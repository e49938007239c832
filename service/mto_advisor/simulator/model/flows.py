"""Which trains run between which terminals."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from mto_advisor.contract.fields import Direction
from mto_advisor.errors import InputError
from mto_advisor.railway.network import Network, Passage, Place, Terminal
from mto_advisor.simulator.model.traffic import NEAREST_TERMINAL_KM, FlowTruth, Traffic
from mto_advisor.units import HOUR, KM

MAX_FLOWS = 100
_HEAVIEST_EMPTY = 0.6  # of the loaded train's mass


class Flow(NamedTuple):
    loads_at: Terminal
    unloads_at: Terminal
    loaded: str
    empty: str
    share: float  # of its port terminal's trains
    weight: float = 1.0  # against all the other flows

    def train_type(self, direction: Direction) -> str:
        return self.loaded if direction == "to_port" else self.empty

    def way(self, network: Network, direction: Direction) -> list[Passage]:
        *inland, last = network.way_to_port(self.loads_at.place)
        way = [*inland, last._replace(to_m=self.unloads_at.place.position_m)]
        if direction == "from_port":
            way = [Passage(name, to_m, from_m) for name, from_m, to_m in reversed(way)]
        return [passage for passage in way if abs(passage.to_m - passage.from_m) >= 1]


def flows_of(network: Network, traffic: Mapping[str, Traffic]) -> tuple[Flow, ...]:
    loaders = list(loading_terminals(network, traffic))
    ports = [terminal for terminal in network.terminals.values() if terminal.at_port]
    flows = []
    for given in traffic[network.id].flow or dict.fromkeys(_likely_flows(network, loaders, ports)):
        named = f"corridor {network.id}: the flow of {given.loaded} and {given.empty}"
        port = _chosen(ports, given.unloads_at, given.loaded, f"{named} has nowhere to unload")[0]
        starts = _chosen(loaders, given.loads_at, given.empty, f"{named} has nowhere to load")
        # Where every terminal has a rate, each loads as often as it can.
        rates = [1 / each.service_s for each in starts if each.service_s]
        rates = rates if len(rates) == len(starts) else [1.0] * len(starts)
        for start, rate in zip(starts, rates, strict=True):
            flows.append(Flow(start, port, given.loaded, given.empty, given.share * rate / sum(rates)))
            length_m = sum(abs(to_m - from_m) for _, from_m, to_m in flows[-1].way(network, "to_port"))
            if length_m < NEAREST_TERMINAL_KM * KM - 1:
                raise InputError(
                    f"{named} loads at {start.id}, within {NEAREST_TERMINAL_KM:g} km of the port"
                )
    if len(flows) > MAX_FLOWS:
        raise InputError(
            f"corridor {network.id}: has {len(flows)} flows; at most {MAX_FLOWS} can be simulated"
        )
    return tuple(
        flow._replace(
            share=flow.share / sum(f.share for f in flows if f.unloads_at == flow.unloads_at),
            weight=flow.share,
        )
        for flow in flows
    )


def _chosen(terminals: Sequence[Terminal], name: str | None, train_type: str, fault: str) -> list[Terminal]:
    if found := [each for each in terminals if (each.id == name if name else each.takes(train_type))]:
        return found
    raise InputError(f"{fault}; the terminals that could serve are {', '.join(t.id for t in terminals)}")


def loading_terminals(network: Network, traffic: Mapping[str, Traffic]) -> Iterator[Terminal]:
    """A corridor that has no terminal, and that no other joins, loads at its inland end."""
    inland = [terminal for terminal in network.terminals.values() if not terminal.at_port]
    yield from inland
    served = {place.corridor for place in (*(each.place for each in inland), *network.junctions.values())}
    for name, corridor in network.corridors.items():
        places_m = [corridor.stretch_m(km, km)[0] for km in traffic[name].terminals_km]
        for position_m in places_m or ([] if name in served else [corridor.far_end_m]):
            where = f"{name}/{corridor.km(position_m):g}"
            yield Terminal(where, Place(name, position_m), False, None, None, None)


def _likely_flows(
    network: Network, loaders: Sequence[Terminal], ports: Sequence[Terminal]
) -> Iterator[FlowTruth]:
    """Each port terminal gets the types that it lists, or else the heaviest that may come.

    A train goes back as the light type whose name is most like its own, or else as the lightest.
    """
    root = network.root
    by_mass = sorted(root.train_types, key=lambda name: root.train_types[name].mass_kg)

    def may_run(direction: Direction, ends: Sequence[Terminal]) -> list[str]:
        return [n for n in by_mass if root.usually_runs(n, direction) and any(end.takes(n) for end in ends)]

    for direction, ends in (("to_port", ports), ("from_port", loaders)):
        if not may_run(direction, ends):  # type: ignore[arg-type]
            raise InputError(f"corridor {network.id}: a simulation needs a train type that runs {direction}")
    for port in ports:
        for loaded in may_run("to_port", [port])[0 if port.train_types else -1 :]:
            empties = may_run("from_port", loaders)
            most_kg = _HEAVIEST_EMPTY * root.train_types[loaded].mass_kg
            light = [name for name in empties if root.train_types[name].mass_kg <= most_kg]
            empty = max(light or empties[:1], key=partial(likeness_of_names, loaded))
            yield FlowTruth(
                loaded=loaded, empty=empty, unloads_at=port.id, share=HOUR / (port.service_s or HOUR)
            )


def likeness_of_names(one: str, other: str) -> int:
    """Count the words that they share."""
    words, other_words = (set(re.findall(r"[^\W_]+", name.lower())) for name in (one, other))
    return len(words & other_words)
