"""A network drawn in words, so that its author can see how it was understood."""

from collections.abc import Iterator
from itertools import pairwise

from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network, Terminal
from mto_advisor.units import KM, MINUTE

_INDENT = "    "


def outline(network: Network, corridor: Corridor | None = None) -> Iterator[str]:
    """Yield a corridor, then what lies on it from the port inland. Branches are indented."""
    corridor = corridor or network.root
    ends = f"km {corridor.km(corridor.port_end_m):g} to {corridor.km(corridor.far_end_m):g}"
    yield f"{corridor.id}, {ends}: {_track(corridor)}"
    yield from (_INDENT + line for line in _short_loops(corridor))
    found = [
        (terminal.place.position_m, [_terminal(terminal)])
        for terminal in network.terminals.values()
        if terminal.place.corridor == corridor.id
    ] + [
        (position_m, ["junction with " + first, *rest])
        for branch, (name, position_m) in network.junctions.items()
        if name == corridor.id
        for first, *rest in [outline(network, network.corridors[branch])]
    ]
    for position_m, (first, *rest) in sorted(found, key=lambda each: abs(each[0] - corridor.port_end_m)):
        yield from (_INDENT + line for line in (f"km {corridor.km(position_m):g}: {first}", *rest))


def _track(corridor: Corridor) -> str:
    if corridor.loops is None:
        return "no loops are given, so trains do not hold each other up"
    ends_m = [
        corridor.boundaries_m[0],
        *(m for loop in corridor.loops for m in loop[1:]),
        corridor.boundaries_m[-1],
    ]
    low_m, high_m = max(list(pairwise(ends_m))[::2], key=lambda stretch: stretch[1] - stretch[0])
    if high_m == low_m:
        return "double track"
    count = len(corridor.loops)
    return (
        f"single track with {count} loop{'s' * (count != 1)}; the longest stretch is "
        f"{(high_m - low_m) / KM:.3g} km, from km {corridor.km(low_m):g}"
    )


def _short_loops(corridor: Corridor) -> Iterator[str]:
    for name, train in corridor.train_types.items():
        short = [
            loop.name for loop in corridor.loops or () if loop.high_m - loop.low_m < train.length_m - 0.5
        ]
        if short:
            which = "every loop" if len(short) == len(corridor.loops or ()) else ", ".join(short)
            yield f"{name} ({train.length_m:.0f} m) is too long to wait in {which}"


def _terminal(terminal: Terminal) -> str:
    kind = "port terminal" if terminal.at_port else "loading terminal"
    types = ", ".join(terminal.train_types or ["every type"])
    rate = f", one every {terminal.service_s / MINUTE:g} min" if terminal.service_s else ""
    return f"{kind} {terminal.id} takes {types}{rate}"
