"""Takes the traffic, the paces, the stands and the terminals' rates from a recorded log.

The meets, their waits and so the transit times are not fitted. They follow from the simulation, and show
whether it is like the railway.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from math import hypot, isnan, sqrt
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np

from mto_advisor.contract.events import InputEvent
from mto_advisor.contract.fields import Direction
from mto_advisor.errors import InputError
from mto_advisor.railway.network import Network, Place, Terminal
from mto_advisor.simulator.likeness.figures import NEAR_M, LoggedTraffic
from mto_advisor.simulator.likeness.trips import Distances, Log, Trip, read_log
from mto_advisor.simulator.model.control import Control
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.flows import MAX_FLOWS, likeness_of_names, loading_terminals
from mto_advisor.simulator.model.kernel.terminals import WORKING_STOCK
from mto_advisor.simulator.model.line import MEAN_SEED, Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import Scenario
from mto_advisor.simulator.model.setup import Setup, set_up
from mto_advisor.simulator.model.stands import Stand
from mto_advisor.simulator.model.traffic import Traffic, changed
from mto_advisor.units import DAY, HOUR, KM, MINUTE

FEWEST_TRIPS = 6
_FEWEST_SAMPLES = 5  # of a loading time, or of intakes
_GUESS_IN_INTAKES = 15  # what a configured rate weighs against those counted
_LEAST_SHARE = 0.05  # of the trips: a place or a type that has fewer is left out
_TRIPS_TRIED, _TRIPS_SHOWN = 400, 1200
_SPREAD_FOR_A_LOSS = 0.8  # the spread of the trips' paces, against what they lose on average
_SAME_STAND_M = 2 * KM
_DISPATCHERS: Sequence[dict[str, Any]] = (
    {"looks_ahead": False},
    *({"looks_ahead": True, "loaded_weight": weight} for weight in (0.4, 1, 2, 5)),
)
_ANY_TIME = datetime(2025, 1, 1, tzinfo=UTC)


class Likeness(NamedTuple):
    recorded: LoggedTraffic
    simulated: LoggedTraffic  # at MTO 0.5, on the mean seed, with the demand steady

    def as_json(self) -> dict[str, object]:
        return {
            name: {"recorded": _number(recorded), "simulated": _number(simulated)}
            for (name, recorded), simulated in zip(
                self.recorded.figures._asdict().items(), self.simulated.figures, strict=True
            )
        }


def _number(value: float) -> float | None:
    return None if isnan(value) else round(value, 3)


def fit(
    network: Network,
    scenario: Scenario,
    traffic: dict[str, Traffic],
    log: Log,
    advance: Callable[[float], None] = lambda _: None,
) -> tuple[Setup, Likeness]:
    """`traffic` is by corridor. What the log says takes its place."""
    if not any(not terminal.at_port for terminal in network.terminals.values()):
        ends_km = _inland_ends_km(log.trips, network)
        traffic = {name: changed(each, {"terminals_km": ends_km[name]}) for name, each in traffic.items()}
    loaders = list(loading_terminals(network, traffic))
    recorded = LoggedTraffic(log.trips, network, [terminal.place for terminal in loaders])
    if len(recorded.whole) < FEWEST_TRIPS or not (flows := list(_flows(recorded, network, loaders))):
        raise InputError(
            f"--like: the log has {len(log.trips)} trips on {', '.join(network.corridors)}, of which "
            f"{len(recorded.whole)} run between the port and a loading terminal; at least {FEWEST_TRIPS} "
            "must, with a configured train type in each direction"
        )
    truth: dict[str, Any] = {
        "trains_per_day": min(max(recorded.figures.trips_per_day / 2, 0.1), 500.0),
        "flow": flows,
        "terminal": _terminals(log, recorded, network, loaders, scenario),
        "maintenance_min": 0,
    }
    if not log.reports:
        truth["other_lines_pct"] = 0
    traffic = traffic | {network.id: changed(traffic[network.id], truth)}
    setup = replace(set_up(network, scenario, traffic), stands=tuple(_stands(recorded)))

    def simulated(setup: Setup, trips: int = _TRIPS_TRIED) -> LoggedTraffic:
        advance(trips / (_TRIPS_SHOWN + _TRIPS_TRIED * (2 + len(_DISPATCHERS))))
        return _simulated(
            setup, [terminal.place for terminal in loaders], trips / recorded.figures.trips_per_day
        )

    setup = _with_paces(setup, recorded, simulated(setup))
    if setup.has_loops and any(wait.for_a_meet for wait in recorded.waits):
        rivals = [
            replace(setup, traffic=changed(setup.traffic, {"dispatcher": each})) for each in _DISPATCHERS
        ]
        setup = min(rivals, key=lambda each: _unlike(simulated(each), recorded))
    tried = simulated(setup)
    setup = _with_traffic(_with_paces(setup, recorded, tried), recorded, tried)
    return setup, Likeness(recorded, simulated(setup, _TRIPS_SHOWN))


class _Recorder(Control):
    def __init__(self) -> None:
        self.events: list[InputEvent] = []

    def hear(self, event: InputEvent) -> None:
        self.events.append(event)


def _simulated(setup: Setup, inland_ends: Sequence[Place], days: float) -> LoggedTraffic:
    fleet, recorder = size_fleet(setup), _Recorder()
    steady = replace(setup.scenario.steady, gap_share=0.0, wild_share=0.0)
    railway = SimulatedRailway(Line(replace(setup, scenario=steady), MEAN_SEED), fleet, _ANY_TIME)
    railway.run_until(2 * fleet.cycle_s)
    railway.hand_over(recorder)
    railway.run_until(4 * fleet.cycle_s + days * DAY)
    return LoggedTraffic(read_log(recorder.events, setup.network).trips, setup.network, inland_ends)


def _unlike(simulated: LoggedTraffic, recorded: LoggedTraffic) -> float:
    """Only looking ahead causes early waits, whereas who waits also depends on the gates and the loops."""
    early, inbound = np.subtract(simulated.habits, recorded.habits)
    return hypot(3 * early, inbound)


def _with_paces(setup: Setup, recorded: LoggedTraffic, simulated: LoggedTraffic) -> Setup:
    (wanted, wanted_spread), (found, found_spread) = recorded.paces, simulated.paces
    loss = setup.traffic.slower_pct / 100
    variance = loss**2 + (wanted_spread**2 - found_spread**2) / _SPREAD_FOR_A_LOSS**2
    new_loss = min(sqrt(max(variance, 0.0)), 0.3)
    paces = {}
    for row in setup.rows:
        key = row.corridor, row.section, row.direction
        factor = wanted[key] / found[key] if key in wanted and key in found else 1.0
        paces[row] = (
            setup.paces.get(row, 1.0) * min(max(factor, 0.3), 3.0) * (1 + 2 * loss) / (1 + 2 * new_loss)
        )
    return replace(setup, paces=paces, traffic=changed(setup.traffic, {"slower_pct": 100 * new_loss}))


def _with_traffic(setup: Setup, recorded: LoggedTraffic, simulated: LoggedTraffic) -> Setup:
    """A fleet is sized as if it never queued, so it needs more trains where it does.

    Where nothing is known of the port, trains stay there so long that a whole fleet fits the traffic.
    """
    ports = [terminal for terminal in setup.layout.terminals if terminal.at_port]
    assert setup.traffic.trains_per_day is not None
    if len(ports) > 1 or setup.working(ports[0]).service_s:
        lacking = min(max(recorded.figures.trips_per_day / simulated.figures.trips_per_day, 1.0), 1.25)
        more = {"trains_per_day": min(setup.traffic.trains_per_day * lacking, 500.0)}
        return replace(setup, traffic=changed(setup.traffic, more))
    fleet, own_share = size_fleet(setup), 1 - setup.traffic.other_lines_pct / 100
    cycle_s = fleet.trains * own_share / setup.traffic.trains_per_day * DAY
    stay_h = min(max((setup.working(ports[0]).stay_s + cycle_s - fleet.cycle_s) / HOUR, 0.5), 240.0)
    return replace(setup, traffic=changed(setup.traffic, {"terminal": {ports[0].id: {"loading_h": stay_h}}}))


def _inland_ends_km(trips: Sequence[Trip], network: Network) -> defaultdict[str, list[float]]:
    """Return, by corridor, the places at which many trips to or from the port begin or end."""
    distances, ends_km = Distances(network), defaultdict[str, list[float]](list)
    ends = sorted(
        ((t.inland, float(t.distances_m.max())) for t in trips if t.distances_m.min() < NEAR_M), reverse=True
    )
    least = max(_LEAST_SHARE * len(ends), 2)
    while ends:
        name, furthest_m = ends[0]
        near = sum(each == name and distance_m > furthest_m - NEAR_M for each, distance_m in ends)
        if near >= least and furthest_m > 2 * NEAR_M:
            place = distances.place(name, furthest_m)
            ends_km[name].append(round(network.corridors[name].km(place.position_m), 3))
        ends = ends[near if near >= least else 1 :]
    return ends_km


def _flows(
    recorded: LoggedTraffic, network: Network, loaders: Sequence[Terminal]
) -> Iterator[dict[str, Any]]:
    """Each trip counts for a flow, with the likeliest type of the trips that go the other way."""
    ports = [terminal for terminal in network.terminals.values() if terminal.at_port]
    counts = Counter(
        (trip.direction, recorded.inland_end(trip) or 0, trip.train_type)
        for trip in recorded.whole
        if trip.train_type in network.root.train_types
        if trip.direction == "from_port" or any(port.takes(trip.train_type) for port in ports)
    )
    flows = Counter[tuple[int, str, str]]()
    for (direction, end, name), count in counts.items():
        others = [
            (at == end, likeness_of_names(each, name), n, each)
            for (way, at, each), n in counts.items()
            if way != direction
        ]
        if others:
            other = max(others)[-1]
            flows[(end, name, other) if direction == "to_port" else (end, other, name)] += count
    for (end, loaded, empty), count in flows.most_common(MAX_FLOWS):
        if count >= _LEAST_SHARE * flows.total():
            yield {"loaded": loaded, "empty": empty, "loads_at": loaders[end].id, "share": count}


def _terminals(
    log: Log, recorded: LoggedTraffic, network: Network, loaders: Sequence[Terminal], scenario: Scenario
) -> dict[str, dict[str, float]]:
    found = defaultdict[str, dict[str, float]](dict)
    stays_s, last = defaultdict[int, list[float]](list), dict[str, Trip]()
    for trip in recorded.whole:
        before = last.get(trip.train_id)
        last[trip.train_id] = trip
        end = recorded.inland_end(trip)
        turned = before and (before.direction, trip.direction) == ("from_port", "to_port")
        if before and turned and end is not None and end == recorded.inland_end(before):
            stays_s[end].append(trip.times_s[0] - before.times_s[-1])
    for end, samples_s in stays_s.items():
        if len(samples_s) >= _FEWEST_SAMPLES:
            found[loaders[end].id]["loading_h"] = min(max(float(median(samples_s)) / HOUR, 0.1), 240.0)
    for terminal in (*loaders, *(each for each in network.terminals.values() if each.at_port)):
        own = [
            t for t in recorded.whole if terminal.at_port or loaders[recorded.inland_end(t) or 0] == terminal
        ]
        ending = [t for t in own if t.direction == terminal.direction and terminal.takes(t.train_type)]
        gaps_s = np.diff([trip.times_s[0] for trip in own if trip.direction != terminal.direction])
        if len(gaps_s) >= _FEWEST_SAMPLES:
            # The closest that trains follow each other, if that leaves room for the traffic.
            headway_s = min(np.percentile(gaps_s, 10), gaps_s.mean() / 2, DAY)
            found[terminal.id]["headway_min"] = float(headway_s) / MINUTE
        if interval_s := _intake_interval_s(log, network, terminal, np.sort([t.times_s[-1] for t in ending])):
            # The scenario's outages come on top.
            found[terminal.id]["service_min"] = min(
                max(interval_s * (1 - scenario.outage_share) / MINUTE, 1.0), 1e5
            )
    return dict(found)


def _intake_interval_s(
    log: Log, network: Network, terminal: Terminal, arrivals_s: np.ndarray
) -> float | None:
    """Count the intakes while trains were waiting.

    A report at each change shows every one as a fall of the queue. Between rarer reports an arrival may hide
    one, and then what came less what stayed is the greater count.
    """
    is_the_port = terminal.at_port and sum(each.at_port for each in network.terminals.values()) == 1
    reports = [
        each for each in log.reports if each.terminal == terminal.id or (is_the_port and not each.terminal)
    ]
    queues = [
        (each.time.timestamp(), waiting)
        for each in reports
        for stock in [WORKING_STOCK * (each.ideal_trains or 0)]
        if (waiting := each.waiting if each.waiting is not None else each.trains and each.trains - stock)
        is not None
    ]
    busy_s = falls = taken = 0.0
    counting = False
    for (from_s, before), (to_s, after) in pairwise(queues):
        if before < 1 or to_s - from_s > network.root.policy.port_stale_h * HOUR:
            counting = False
        elif not counting:
            counting = after < before  # a queue begins part of the way through an intake
        else:
            joined = np.ptp(arrivals_s.searchsorted([from_s + 1, to_s + 1]))
            busy_s, falls = busy_s + to_s - from_s, falls + max(before - after, 0)
            taken += before - after + joined
    intakes = max(falls, taken)
    if intakes < _FEWEST_SAMPLES:
        return None
    guessed = _GUESS_IN_INTAKES if terminal.service_s else 0
    interval_s = (busy_s + guessed * (terminal.service_s or 0)) / (intakes + guessed)
    # One long outage among few intakes must not leave it slower than the trains that it did take in.
    return float(min(interval_s, np.diff(arrivals_s).mean() if len(arrivals_s) > 1 else interval_s))


def _stands(recorded: LoggedTraffic) -> Iterator[Stand]:
    """The stops that no other train explains are kept by place."""
    by_place = defaultdict[tuple[str, int, Direction], list[tuple[float, float, float]]](list)
    for trip, stop, *_, explained in recorded.waits:
        if not explained:
            name, position_m = recorded.distances.place(trip.inland, stop.distance_m)
            samples = by_place[name, round(position_m / _SAME_STAND_M), trip.direction]
            samples.append((position_m, stop.distance_m, stop.to_s - stop.from_s))
    for (name, _, direction), samples in by_place.items():
        position_m, distance_m, stand_s = map(fmean, zip(*samples, strict=True))
        passes = sum(
            trip.direction == direction
            and trip.distances_m.min() <= distance_m <= trip.distances_m.max()
            and recorded.distances.place(trip.inland, distance_m).corridor == name
            for trip in recorded.trips
        )
        yield Stand(name, position_m, position_m, len(samples) / max(passes, 1), stand_s, direction=direction)
