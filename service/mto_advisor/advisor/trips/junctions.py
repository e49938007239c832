"""A train keeps its trip, mass and pace when its positions begin to name the next corridor."""

from collections.abc import Mapping
from typing import NamedTuple

from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.parameters import AT_TERMINAL_M, FASTEST_TRAIN_MPS
from mto_advisor.advisor.state.records import Trip
from mto_advisor.advisor.step import Learnt
from mto_advisor.advisor.tracking.fixes import Fix
from mto_advisor.advisor.trips.keeper import TripKeeper
from mto_advisor.contract.events import Position
from mto_advisor.railway.network import Passage, Place
from mto_advisor.units import HOUR


class Elsewhere(NamedTuple):
    """The latest trip of a train's id on another corridor, from which it could have come."""

    trip: Trip
    there: Passage  # from its last fix to the corridor's junction
    here: Passage  # from this corridor's junction to the new position
    apart_m: float


def elsewhere(network: NetworkConditions, position: Position, time_s: float) -> Elsewhere | None:
    own = network.state.corridors[position.corridor].trips.rows.get(position.train_id)
    if own is not None and not (own.arrived or own.lost):
        return None
    others = [
        (trip.tracking.latest.time_s, name, trip)
        for name, state in network.state.corridors.items()
        if name != position.corridor and (trip := state.trips.rows.get(position.train_id))
    ]
    if not others:
        return None
    last_s, name, trip = max(others, key=lambda each: each[:2])
    tree = network.layout.network
    place = Place(position.corridor, tree.corridors[position.corridor].position_m(position.km))
    inward = tree.way_to_port(Place(name, trip.position_m))
    outward = tree.way_from_port(place)
    while len(inward) > 1 and len(outward) > 1 and inward[-2].corridor == outward[1].corridor:
        inward, outward = inward[:-1], outward[1:]
    way = [*inward[:-1], inward[-1]._replace(to_m=outward[0].to_m), *outward[1:]]
    apart_m = sum(abs(each.to_m - each.from_m) for each in way)
    if apart_m > FASTEST_TRAIN_MPS * abs(time_s + trip.clock_offset_s - last_s) + AT_TERMINAL_M:
        return None  # two trains have one id
    return Elsewhere(trip, way[0], way[-1], apart_m)


def cross(
    found: Elsewhere,
    keepers: Mapping[str, TripKeeper],
    network: NetworkConditions,
    position: Position,
    time_s: float,
    learnt: Learnt,
) -> None:
    """Move a running trip to the junction of the position's corridor, and forget it on the other."""
    trip, there, here, apart_m = found
    last_s, corridor = trip.tracking.latest.time_s, network.corridors[here.corridor].corridor
    took_s = time_s + trip.clock_offset_s - last_s
    if (
        trip.train_type != position.train_type
        or took_s > corridor.policy.trip_gap_h * HOUR
        or trip.tracking.evidence == "none"
    ):
        network.state.corridors[there.corridor].trips.put(trip.id, None)
        return
    speed_mps = apart_m / took_s
    left_s = last_s + took_s * min(max(abs(there.to_m - there.from_m) / max(apart_m, 1.0), 0.001), 0.998)
    came_s = last_s + took_s * min(max(1 - abs(here.to_m - here.from_m) / max(apart_m, 1.0), 0.001), 0.999)
    trip = keepers[there.corridor].hand_over(trip, Fix(left_s, there.to_m, speed_mps), learnt)
    keepers[here.corridor].take_over(trip, Fix(came_s, here.from_m, speed_mps, trip.direction))
