"""The trains as a whole, and when each will next reach the port."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from zlib import crc32

from mto_advisor.advisor.forecast.conditions import CorridorConditions
from mto_advisor.advisor.forecast.eta import Start, TrainForecast
from mto_advisor.advisor.forecast.itinerary import Itinerary
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.port_cycle import USUAL_LOADING_S
from mto_advisor.advisor.state.records import ListedTrain, LoadingTrain, PortArrival, TrafficRecord, Trip
from mto_advisor.contract.fields import Direction
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import HOUR, KMH, MINUTE

_MOST_LISTED = 300
_MOVED_S = 10 * MINUTE  # a smaller change of a train's arrival can wait for the next listing
_LOADING_SPREAD = 0.3  # of the usual time
_BEYOND_SPREAD = 0.1
_GIVEN_UP_AFTER = 4  # usual loading times


def unrun_m(conditions: CorridorConditions, itinerary: Itinerary, train_id: str, position_m: float) -> float:
    """Return how far short of the line's end an outbound train will load.

    No event says so. Each train's id picks one of the places ahead where others have loaded of late: that may
    be wrong for the train, but gives the port the right number of trains at each hour.
    """
    terminals_m = sorted(conditions.state.cycle.value.terminals_m)
    if itinerary.reverse:
        ahead_m = terminals_m[: bisect_left(terminals_m, position_m)]
    else:
        ahead_m = terminals_m[bisect_right(terminals_m, position_m) :]
    end_m = itinerary.legs[-1].exit_m
    return abs(end_m - ahead_m[crc32(train_id.encode()) % len(ahead_m)]) if ahead_m else 0.0


def port_arrival(forecast: TrainForecast) -> PortArrival | None:
    conditions, itinerary = forecast.conditions, forecast.itinerary
    config = conditions.corridor.config
    if config.port_service_min is None or (arrival := forecast.arrival()) is None:
        return None
    fastest_s, expected_s, spread_s = arrival
    later_s = config.port_beyond_h * HOUR
    spread_s2 = spread_s**2 + (_BEYOND_SPREAD * later_s) ** 2
    if itinerary.direction == "from_port":
        if (back := conditions.way_back(itinerary.train_type)) is None:
            return None
        loading_s = usual_loading_s(conditions)
        start, boundaries_m = forecast.start, conditions.corridor.boundaries_m
        length_m = boundaries_m[-1] - boundaries_m[0]
        short_m = unrun_m(conditions, itinerary, start.train_id, start.position_m)
        left_m = max(abs(itinerary.legs[-1].exit_m - start.position_m), 1.0)
        later_s += loading_s + back[1].fastest_s * (1 - short_m / length_m)
        later_s -= (fastest_s - start.time_s) * min(short_m / left_m, 1.0)
        expected_s += back[1].applied_s * (1 - short_m / length_m)
        spread_s2 += (_LOADING_SPREAD * loading_s) ** 2 + back[1].spread_s2
    return PortArrival(fastest_s + later_s, expected_s + later_s, math.sqrt(spread_s2), forecast.start.time_s)


def has_moved(before: Trip | None, trip: Trip | None, listed: Mapping[str, ListedTrain]) -> bool:
    """Tell whether a change to a trip is one that the port's queue or the table would notice."""
    if before is None or before.arrived or before.lost:
        return trip is not None and not (trip.arrived or trip.lost)
    if trip is None or trip.arrived or trip.lost:
        return True
    if before.train_type != trip.train_type or before.tracking.direction != trip.tracking.direction:
        return True
    if (known := listed.get(trip.id)) is None:
        return False
    then, now = known.port_arrival, trip.port_arrival
    if then is None or now is None:
        return (before.port_arrival is None) != (now is None)
    return abs(then.fastest_s - now.fastest_s) > max(_MOVED_S, now.spread_s / 2) and not trip.stale


def list_traffic(conditions: CorridorConditions) -> TrafficRecord:
    state = conditions.state
    trains = [_listed(trip, conditions) for trip in state.trips.running.values()]
    if conditions.corridor.config.port_service_min is not None:
        loading = (train for train in state.cycle.value.loading if train.id not in state.trips.running)
        trains += filter(None, (_listed_loading(train, conditions) for train in loading))
    trains.sort(
        key=lambda train: (train.port_arrival.expected_s if train.port_arrival else math.inf, train.id)
    )
    slowness: dict[Direction, float] = {}
    for train in trains[:_MOST_LISTED]:
        if train.direction not in slowness:
            itinerary = conditions.itinerary(train.train_type, train.direction)
            if (totals := conditions.totals(itinerary, itinerary.legs)) is not None:
                slowness[train.direction] = round(totals.fastest_s / totals.planned_s, 3)
    return TrafficRecord(state.now_s, tuple(trains[:_MOST_LISTED]), slowness)


def _listed(trip: Trip, conditions: CorridorConditions) -> ListedTrain:
    corridor, state, arrival = conditions.corridor, conditions.state, trip.port_arrival
    good = trip.tracking.good
    time_s = good.time_s
    if trip.stale and good.speed_mps < corridor.policy.manual_driving_kmh * KMH:  # it stands, in silence
        time_s = max(time_s, state.now_s)
        if arrival is not None:
            later_s = time_s - arrival.start_s
            arrival = PortArrival(
                arrival.fastest_s + later_s, arrival.expected_s + later_s, arrival.spread_s, time_s
            )
    # A silent train that was due before the port's report is either counted in it or not coming.
    counted = trip.stale and arrival is not None and arrival.expected_s < state.port.value.time_s
    if counted or _is_shunting(trip, corridor):
        arrival = None
    return ListedTrain(trip.id, trip.train_type, trip.direction, good.position_m, time_s, arrival)


def _is_shunting(trip: Trip, corridor: Corridor) -> bool:
    return trip.direction == "to_port" and not trip.tracking.moved and corridor.at_port(trip.position_m)


def _listed_loading(train: LoadingTrain, conditions: CorridorConditions) -> ListedTrain | None:
    loading_s, now_s = usual_loading_s(conditions), conditions.state.now_s
    back = conditions.way_back(train.train_type)
    if back is None or now_s > train.arrived_s + _GIVEN_UP_AFTER * loading_s:
        return None
    itinerary, spread_s = back[0], _LOADING_SPREAD * loading_s
    leaves_s = max(train.arrived_s + loading_s, now_s + spread_s / 2)
    index = conditions.corridor.section_at(train.position_m, itinerary.reverse)
    start = Start(leaves_s, train.position_m, 0.0, f"loading {train.id}")
    if (arrival := port_arrival(TrainForecast(conditions, itinerary, index, start, now_s))) is None:
        return None
    arrival = replace(arrival, spread_s=math.hypot(arrival.spread_s, spread_s))
    return ListedTrain(train.id, itinerary.train_type, "to_port", train.position_m, leaves_s, arrival, True)


def usual_loading_s(conditions: CorridorConditions) -> float:
    return conditions.state.cycle.value.loading_s or USUAL_LOADING_S
