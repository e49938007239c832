"""Lists every train that is or will be on the network, with where it is bound: the forecast's scene."""

import math
from collections import defaultdict
from collections.abc import Iterator

from mto_advisor.advisor.conditions import CorridorConditions, NetworkConditions, lot_of
from mto_advisor.advisor.forecast.kernel import records as kinds
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.forecast.scene import Journey, SceneBuilder
from mto_advisor.advisor.learning.terminals import Queue
from mto_advisor.advisor.parameters import (
    AT_TERMINAL_M,
    ENTRIES_WATCHED_S,
    MEETS_AHEAD_S,
    MOST_UNSEEN_TRAINS,
)
from mto_advisor.advisor.state.records import Entry, Scene, Trip, Visitor
from mto_advisor.contract.fields import Direction
from mto_advisor.railway.network import Place, Terminal
from mto_advisor.units import KMH


def list_traffic(network: NetworkConditions, alone: Progress | None = None) -> Scene:
    """Return the scene of the whole network, or that of one train `alone` with the terminals as they are."""
    now_s = network.state.root.now_s
    queues = {name: network.keeper(name).queue(now_s) for name in network.layout.terminals}
    builder = SceneBuilder(network, queues)
    if alone is not None:
        journeys = [_running(network, alone)]
    else:
        journeys = [
            _running(network, _progress(conditions, trip))
            for conditions in network.corridors.values()
            for trip in conditions.state.trips.in_order()
        ]
        # Of two trains on one stretch, the leader has it first.
        journeys.sort(key=lambda journey: -journey.progress.along_m if journey.progress else 0.0)
        journeys += _standing_by(network, queues, {(each.name, each.terminal.direction) for each in journeys})
        journeys += _unseen(network) if network.layout.has_loops else ()
        journeys += _probes(network) if builder.is_pacing else ()
    for journey in journeys:
        builder.add(journey)
    return builder.scene()


def _progress(conditions: CorridorConditions, trip: Trip) -> Progress:
    """A train of an unknown type is in the way like any other."""
    is_known = trip.train_type in conditions.corridor.train_types
    return Progress(conditions, trip, None if is_known else conditions.heaviest_type(trip.direction))


def _running(network: NetworkConditions, progress: Progress) -> Journey:
    trip, corridor = progress.trip, progress.conditions.corridor
    terminal, role = network.destination_of(trip, corridor.id), kinds.RUNNING
    report = network.keeper(terminal.id).record.report
    shunts = (
        not trip.tracking.moved and terminal.at_port and network.is_at(terminal, corridor.id, trip.position_m)
    )
    # A silent train that was due before the terminal's report is either counted in it or not coming.
    due_s = trip.last_advice and trip.last_advice.destination_s
    is_counted = (
        trip.stale
        and trip.tracking.moved
        and progress.stop is None
        and report
        and due_s
        and due_s < report.time_s
    )
    if trip.queued_at or shunts or is_counted:
        role = kinds.QUEUED
    elif not trip.tracking.moved and progress.speed_mps < corridor.policy.stop_ends_kmh * KMH:
        role = kinds.STANDING_BY
    place = Place(corridor.id, trip.position_m)
    train_type = progress.itinerary.train_type
    return Journey(
        trip.id,
        trip.lot or lot_of(trip.id),
        role,
        train_type,
        place,
        terminal,
        progress.start_s,
        progress.pause_s,
        progress=progress,
    )


def _standing_by(
    network: NetworkConditions, queues: dict[str, Queue], running: set[tuple[str, Direction]]
) -> Iterator[Journey]:
    """The trains at the terminals, on their next trips."""
    for name, terminal in network.layout.terminals.items() if network.layout.goes_round else ():
        keeper, direction = network.keeper(name), _opposite(terminal.direction)
        (stay_s, spread_s), now_s = keeper.stay_s, network.state.root.now_s
        for visitor, intake_s in zip(keeper.record.visitors, queues[name].intakes_s, strict=True):
            place = _place_of(visitor, terminal, network)
            train_type = network.type_after(terminal, visitor.train_type)
            if (visitor.id, direction) not in running and train_type is not None:
                bound = network.likely_destination(
                    place, direction, train_type, lot := lot_of(f"{visitor.arrived_s:.0f}")
                )
                leaves_s = max(intake_s + stay_s, now_s + spread_s / 2)
                doubt_s = math.hypot(spread_s, queues[name].free_spread_s * (intake_s > now_s))
                yield Journey(
                    visitor.id, lot, kinds.STANDING_BY, train_type, place, bound, leaves_s, spread_s=doubt_s
                )


def _place_of(visitor: Visitor, terminal: Terminal, network: NetworkConditions) -> Place:
    return (
        terminal.place
        if terminal.id in network.layout.network.terminals
        else Place(terminal.place.corridor, visitor.position_m)
    )


def _unseen(network: NetworkConditions) -> Iterator[Journey]:
    """The trains that have yet to appear, at the rate at which others have appeared at each place."""
    entries, now_s = network.state.root.habits.value.entries, network.state.root.now_s
    by_place: dict[tuple[str, Direction, int], list[Entry]] = defaultdict(list)
    for entry in entries:
        by_place[entry.corridor, entry.direction, round(entry.position_m / (2 * AT_TERMINAL_M))].append(entry)
    for key, seen in by_place.items():
        # The first at a place may only have been there when the service began.
        every_s = max(now_s - entries[0].time_s, ENTRIES_WATCHED_S) / max(len(seen) - 1, 1e-9)
        for rank in range(min(round(1.5 * MEETS_AHEAD_S / every_s), MOST_UNSEEN_TRAINS)):
            entry, name = seen[-1 - rank % len(seen)], "/".join(map(str, key))
            place = Place(entry.corridor, entry.position_m)
            bound = network.likely_destination(
                place, entry.direction, entry.train_type, lot_of(f"{name}/{rank}")
            )
            yield Journey(
                name, lot_of(name), kinds.UNSEEN, entry.train_type, place, bound, now_s, every_s, rank=rank
            )


def _probes(network: NetworkConditions) -> Iterator[Journey]:
    for name, sections, terminal, train_type in network.layout.probes:
        corridor = network.corridors[name].corridor
        place = Place(name, corridor.span_m(sections[0], corridor.reverse(terminal.direction))[0])
        yield Journey(
            "", 0, kinds.PROBE, train_type, place, terminal, network.state.root.now_s, probed=sections
        )


def _opposite(direction: Direction) -> Direction:
    return "to_port" if direction == "from_port" else "from_port"
