"""What can be wrong with the way that corridors join, and with their terminals and loops."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from mto_advisor.contract.faults import quoted
from mto_advisor.files.documents import tables
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import PORT, Network
from mto_advisor.railway.railway import Railway

# People write the end of a 192.2025 km line as 192.2, or as 192.3.
ROUNDED_END_M = 100 + 1e-6
_SAME_LENGTH_M = 0.5
_ONCE_IN_A_NETWORK = (
    "time_price_l_per_h",
    "change_cost_l",
    "decide_every_h",
    "port_service_min",
    "port_ideal_trains",
    "port_beyond_h",
)

_Table = Mapping[str, Any]


def join_faults(corridors: list[dict[str, Any]]) -> Iterator[str]:
    """Takes the tables as they were written, so that it can be asked while they have other faults."""
    by_id = {str(corridor.get("id")).strip(): corridor for corridor in corridors}
    joined = {name: parent for name, corridor in by_id.items() if (parent := _parent(corridor)) is not None}
    terminals: dict[str, Counter[str]] = {}
    for name, corridor in by_id.items():
        way = [name]
        while way[-1] in joined and way[-1] not in way[:-1]:
            way.append(joined[way[-1]])
        if name in joined and joined[name] not in by_id:
            yield f"corridor {name} joins {quoted(joined[name])}, which is not configured"
        elif way[-1] == name == min(way) and name in joined:
            yield f"corridors join in a circle ({' to '.join(way)}); one must reach the port, and join none"
        if name in joined and (keys := [key for key in _ONCE_IN_A_NETWORK if key in corridor]):
            yield f"corridor {name}: give {' and '.join(keys)} only on the corridor that reaches the port"
        ids = (each["id"].strip() for each in tables(corridor, "terminal") if isinstance(each.get("id"), str))
        terminals.setdefault(way[-1], Counter()).update(ids)
    for root, counted in terminals.items():
        for name in (name for name, times in counted.items() if times > 1):
            yield f"terminal id {name} is used {counted[name]} times in network {root}; ids must be unique"


def _parent(corridor: _Table) -> str | None:
    joins = corridor.get("joins")
    name = joins.get("corridor") if isinstance(joins, dict) else None
    return name.strip() if isinstance(name, str) else None


def network_faults(railway: Railway) -> list[str]:
    """List the faults that only show once the files are read. The joins must be sound."""
    if misplaced := list(_place_faults(railway.corridors)):
        return misplaced
    networks = railway.networks.values()
    faults = [fault for network in networks for fault in _port_faults(network)]
    for name, train in railway.train_types.items():
        homes = [network for network in networks if _can_end(network, name)]
        if not homes:
            faults.append(
                f"train type {name} has nowhere to end its trip; add it to a terminal's train_types"
            )
        elif (longest_m := max(map(_longest_loop_m, homes))) < train.length_m - _SAME_LENGTH_M:
            faults.append(
                f"train type {name} is {train.length_m:g} m long, but the longest loop is only "
                f"{longest_m:.0f} m, so two such trains could never pass"
            )
    return faults


def _place_faults(corridors: Mapping[str, Corridor]) -> Iterator[str]:
    for name, corridor in corridors.items():
        places = [(f"terminal {each.id} is at", corridor, each.km) for each in corridor.config.terminal]
        if joins := corridor.config.joins:
            places.append((f"it joins {joins.corridor} at", corridors[joins.corridor], joins.km))
        for what, on, km in places:
            low_m, high_m = on.boundaries_m[0], on.boundaries_m[-1]
            try:
                position_m = on.track.posts.position_m(km)
            except ValueError as error:
                yield f"corridor {name}: {what} a post that cannot be placed: {error}"
                continue
            if not low_m - ROUNDED_END_M <= position_m <= high_m + ROUNDED_END_M:
                yield (
                    f"corridor {name}: {what} km {km:.10g}, but the sections of {on.id} "
                    f"run from km {on.km(low_m):.10g} to {on.km(high_m):.10g}"
                )


def _port_faults(network: Network) -> Iterator[str]:
    config = network.root.config
    named = {each.id for corridor in network.corridors.values() for each in corridor.config.terminal}
    at_port = [each for each in network.terminals.values() if each.at_port and each.id in named]
    if at_port and (config.port_service_min or config.port_ideal_trains):
        yield (
            f"corridor {config.id}: port_service_min and port_ideal_trains stand for one terminal at the "
            f"port, but {at_port[0].id} is there already; give each terminal its service_min and ideal_trains"
        )
    if PORT in named and not at_port:
        yield f"terminal {PORT} lies inland, but that id stands for the port of {config.id}; choose another"


def _can_end(network: Network, train_type: str) -> bool:
    """A trip ends at a terminal, or at the far end of a line that has no terminal and does not go on."""
    runs = network.root.usually_runs
    if any(
        each.takes(train_type) and runs(train_type, each.direction) for each in network.terminals.values()
    ):
        return True
    inland = {each.place.corridor for each in network.terminals.values() if not each.at_port}
    return runs(train_type, "from_port") and any(
        name not in inland and not _goes_on(network, corridor) for name, corridor in network.corridors.items()
    )


def _goes_on(network: Network, corridor: Corridor) -> bool:
    return any(
        name == corridor.id and abs(position_m - corridor.far_end_m) <= ROUNDED_END_M
        for name, position_m in network.junctions.values()
    )


def _longest_loop_m(network: Network) -> float:
    """On a corridor without a table of loops, trains pass anywhere."""
    each_m = (
        [float("inf")] if corridor.loops is None else [loop.high_m - loop.low_m for loop in corridor.loops]
        for corridor in network.corridors.values()
    )
    return max((length_m for lengths_m in each_m for length_m in lengths_m), default=0.0)
