"""A network's clock: the newest time that the railway has reported, moved on through silence by ticks.

It never passes the real time, and a dispatcher's decision never moves it. One event may make it leap,
but nothing that was learnt is forgotten until another agrees, and the next may take it back.
"""

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.records import ClockRecord
from mto_advisor.advisor.state.store import NetworkState, StateStore
from mto_advisor.contract.events import Event, InputEvent
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import HOUR, MINUTE

_MOST_SOURCES = 256
# Feeds lag each other by less than this, and a mistyped day or half of the day is out by more.
_LEAP_S = 6 * HOUR
# A smaller leap is taken back only if its own train denies it, from about the same place.
_SMALL_LEAP_S = 45 * MINUTE
_SAME_PLACE_M = 5000.0


def after_event(clock: ClockRecord | None, event: InputEvent, time_s: float) -> ClockRecord:
    if event.mto_received_at is not None:
        time_s = min(time_s, event.mto_received_at.timestamp())
    if event.type in ("override", "setting"):
        # Advice needs a time, so a decision that comes first lends its own until the railway speaks.
        return clock or ClockRecord(time_s, None, True, "", provisional=True)
    source = event.mto_feed or event.type
    if clock is None:
        return ClockRecord(time_s, None, True, "", False, {source: time_s}, leapt_from_s=0.0)
    sources_s = clock.sources_s
    if time_s > sources_s.get(source, 0.0) and (source in sources_s or len(sources_s) < _MOST_SOURCES):
        sources_s = {**sources_s, source: time_s}
    elif clock.heard and time_s <= clock.now_s and not clock.provisional and clock.leapt_from_s is None:
        return clock
    now_s = time_s if clock.provisional else max(clock.now_s, time_s)
    leapt_from_s = clock.leapt_from_s if time_s < clock.now_s - _SMALL_LEAP_S else None
    if now_s - clock.now_s > _SMALL_LEAP_S and not clock.provisional:
        leapt_from_s = clock.now_s
    return ClockRecord(now_s, clock.tick_s, True, clock.configuration, False, sources_s, leapt_from_s)


def take_back_leap(network: NetworkState, event: Event, time_s: float, corridor: Corridor) -> None:
    """Undo the leap of one event, if the railway goes on from where the clock was before it.

    Restrictions and decisions are no evidence: they carry their time of issue.
    """
    state = network.root
    clock = state.clock.value
    from_s = clock.leapt_from_s
    if from_s is None or event.type not in ("position", "port_saturation"):
        return
    if not from_s <= time_s < min(from_s + _LEAP_S, clock.now_s - _LEAP_S):
        if time_s < from_s or not _denies_last_fix(network.corridors[corridor.id], event, time_s, corridor):
            return
        from_s = time_s
    # As a provisional clock, it takes the next event's time, and all advice is given anew.
    sources_s = {source: min(heard_s, from_s) for source, heard_s in clock.sources_s.items()}
    state.clock.set(replace(clock, now_s=from_s, provisional=True, sources_s=sources_s, leapt_from_s=None))
    ahead_s = min(from_s + _LEAP_S, (from_s + clock.now_s) / 2)
    if state.port.value.time_s > ahead_s:
        state.port.put("", None)
    for name, terminal in list(state.terminals.rows.items()):
        report = terminal.report if terminal.report and terminal.report.time_s <= ahead_s else None
        visitors = tuple(visitor for visitor in terminal.visitors if visitor.arrived_s <= ahead_s)
        state.terminals.put(name, replace(terminal, report=report, visitors=visitors))
    for each in network.corridors.values():
        _take_back(each, from_s, ahead_s)


def _denies_last_fix(state: StateStore, event: Event, time_s: float, corridor: Corridor) -> bool:
    """A fix that only comes late is from where the train was then, which is far back."""
    if event.type != "position" or (trip := state.trips.rows.get(event.train_id)) is None:
        return False
    latest = trip.tracking.latest
    is_near = abs(corridor.position_m(event.km) - latest.position_m) <= _SAME_PLACE_M
    return is_near and latest.time_s - time_s > _SMALL_LEAP_S


def _take_back(state: StateStore, from_s: float, ahead_s: float) -> None:
    for name, each in list(state.restrictions.rows.items()):
        if each.heard_s > ahead_s:
            state.restrictions.put(name, replace(each, time_s=min(each.time_s, from_s), heard_s=from_s))
    for name, trip in list(state.trips.rows.items()):
        if trip.tracking.latest.time_s > ahead_s:
            state.trips.put(name, None)
        elif not trip.arrived and trip.heard_s > from_s - _LEAP_S:
            heard_s = min(trip.heard_s, from_s)
            trip = replace(trip, heard_s=heard_s, stale=False, overdue=False, lost=False, last_advice=None)
            state.trips.put(name, trip)


def after_tick(clock: ClockRecord, real_s: float) -> ClockRecord:
    """Add the real time between two ticks with no event between them.

    A feed dated in the past thus ages as a live one does, and is not dragged to the present.
    """
    silent_s = 0.0 if clock.heard or clock.tick_s is None else real_s - clock.tick_s
    now_s = max(clock.now_s, min(clock.now_s + silent_s, real_s))
    return replace(clock, now_s=now_s, tick_s=real_s, heard=False)
