"""Keeps what happens off the line: arrivals at the port, its intakes and outages, and loading inland."""

import math

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.records import CycleRecord, LoadingTrain, PortHabits, PortRecord, Trip
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import DAY, HOUR, KM, MINUTE

USUAL_LOADING_S = 6 * HOUR  # until one has been seen
_HABITS_FADE_S = 14 * DAY
_LOADING_WEIGHT = 0.1  # of the latest one, in the usual time
_SAME_TERMINAL_M = 10 * KM
_MOST_KEPT, _TERMINALS_KEPT = 200, 24


def trains_in_port(port: PortRecord, corridor: Corridor) -> float | None:
    if port.trains is not None:
        return port.trains
    ideal = port.ideal_trains or corridor.config.port_ideal_trains
    return None if ideal is None else port.saturation_pct / 100 * ideal


def trains_waiting(port: PortRecord, corridor: Corridor) -> float | None:
    """Unless the port says, they are its trains beyond the working stock: below zero if it is short."""
    if port.waiting is not None:
        return port.waiting
    trains, ideal = trains_in_port(port, corridor), port.ideal_trains or corridor.config.port_ideal_trains
    return None if trains is None or ideal is None else trains - corridor.policy.port_buffer_pct / 100 * ideal


def after_report(
    before: PortRecord | None, port: PortRecord, cycle: CycleRecord, corridor: Corridor
) -> tuple[PortRecord, CycleRecord]:
    """Return the report with the start of the intake under way, and what has been learnt from it."""
    to_come = tuple(arrival_s for arrival_s in cycle.arrivals_s if arrival_s > port.time_s)
    counted = len(cycle.arrivals_s) - len(to_come)
    cycle = replace(cycle, arrivals_s=to_come)
    if before is None or port.time_s - before.time_s > DAY:
        return replace(port, intake_began_s=port.time_s if port.waiting is None else None), cycle
    waiting, waited = trains_waiting(port, corridor), trains_waiting(before, corridor)
    trains, had = trains_in_port(port, corridor), trains_in_port(before, corridor)
    come = 0.0 if trains is None or had is None else max(trains - had, 0.0)
    if waiting is None or waited is None:
        began = False
    elif port.waiting is None:
        began = waiting < waited or waited <= 0
    else:
        began = waiting < waited + come
    # A report that shows no intake begun leaves its clock running.
    port = replace(port, intake_began_s=port.time_s if began else before.intake_began_s)
    outage_s = 0.0 if began else _postponed_s(before, port, corridor)
    watched_s = port.time_s - before.time_s
    fade = math.exp(-watched_s / _HABITS_FADE_S)
    news = watched_s, outage_s, float(outage_s > 0), come - counted
    habits = PortHabits(*(fade * old + new for old, new in zip(cycle.habits, news, strict=True)))
    return port, replace(cycle, habits=habits)


def _postponed_s(before: PortRecord, port: PortRecord, corridor: Corridor) -> float:
    """An intake that is put off by over half its usual time shows an outage."""
    service_min = corridor.config.port_service_min
    if before.next_intake_s is None or port.next_intake_s is None or service_min is None:
        return 0.0
    postponed_s = port.next_intake_s - max(before.next_intake_s, port.time_s)
    return min(postponed_s, DAY) if postponed_s > service_min * MINUTE / 2 else 0.0


def after_arrival(cycle: CycleRecord, trip: Trip, port: PortRecord | None, corridor: Corridor) -> CycleRecord:
    time_s = trip.tracking.good.time_s
    if trip.direction == "from_port":
        others = [train for train in cycle.loading if train.id != trip.id]
        loading = LoadingTrain(trip.id, trip.train_type, trip.position_m, time_s)
        terminals_m = (*cycle.terminals_m, trip.position_m)[-_TERMINALS_KEPT:]
        return replace(cycle, loading=(*others, loading)[-_MOST_KEPT:], terminals_m=terminals_m)
    if not corridor.at_port(trip.position_m):
        return cycle
    arrival_s = time_s + corridor.config.port_beyond_h * HOUR
    if port is not None and arrival_s <= port.time_s:  # the port has counted it, as one that we had not seen
        return replace(cycle, habits=cycle.habits._replace(unseen_trains=cycle.habits.unseen_trains - 1))
    return replace(cycle, arrivals_s=tuple(sorted((*cycle.arrivals_s, arrival_s)))[-_MOST_KEPT:])


def after_departure(cycle: CycleRecord, trip: Trip) -> CycleRecord:
    """Take an inbound train off those loading: by its id or, since ids change, as the first in there."""
    here = [train for train in cycle.loading if abs(train.position_m - trip.position_m) < _SAME_TERMINAL_M]
    left = next((train for train in cycle.loading if train.id == trip.id), here[0] if here else None)
    if left is None:
        return cycle
    usual_s = cycle.loading_s or USUAL_LOADING_S
    took_s = min(max(trip.tracking.good.time_s - left.arrived_s, 0.0), 4 * usual_s)
    return replace(
        cycle,
        loading=tuple(train for train in cycle.loading if train is not left),
        loading_s=usual_s + _LOADING_WEIGHT * (took_s - usual_s),
    )
