"""A corridor's clock: the newest time that the railway has reported, moved on through silence by ticks.

It never passes the real time, and a dispatcher's decision never moves it.
"""

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.records import ClockRecord
from mto_advisor.contract.events import InputEvent

_MOST_SOURCES = 256


def after_event(clock: ClockRecord | None, event: InputEvent, time_s: float) -> ClockRecord:
    if event.mto_received_at is not None:
        time_s = min(time_s, event.mto_received_at.timestamp())
    if event.type in ("override", "setting"):
        # Advice needs a time, so a decision that comes first lends its own until the railway speaks.
        return clock or ClockRecord(time_s, None, True, "", provisional=True)
    source = event.mto_feed or event.type
    if clock is None:
        return ClockRecord(time_s, None, True, "", False, {source: time_s})
    sources_s = clock.sources_s
    if time_s > sources_s.get(source, 0.0) and (source in sources_s or len(sources_s) < _MOST_SOURCES):
        sources_s = {**sources_s, source: time_s}
    elif clock.heard and time_s <= clock.now_s and not clock.provisional:
        return clock
    now_s = time_s if clock.provisional else max(clock.now_s, time_s)
    return ClockRecord(now_s, clock.tick_s, True, clock.configuration, False, sources_s)


def after_tick(clock: ClockRecord, real_s: float) -> ClockRecord:
    """Add the real time between two ticks with no event between them.

    A feed dated in the past thus ages as a live one does, and is not dragged to the present.
    """
    silent_s = 0.0 if clock.heard or clock.tick_s is None else real_s - clock.tick_s
    now_s = max(clock.now_s, min(clock.now_s + silent_s, real_s))
    return replace(clock, now_s=now_s, tick_s=real_s, heard=False)
