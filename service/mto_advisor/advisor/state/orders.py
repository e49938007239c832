"""A restriction is an order with stretches and periods, each of them one record.

The rows with the order's newest time all hold, so the result does not depend on which came first.
"""

import math
from itertools import count
from operator import attrgetter

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.records import RestrictionRecord
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.advisor.state.upsert import Outcome, check_room, order, seconds
from mto_advisor.contract import limits
from mto_advisor.contract.events import Restriction
from mto_advisor.contract.fields import LATEST
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import KMH

# A plan at a crawl would take days. Anything this slow is a closed line.
_BLOCKED_BELOW_KMH = 0.5

_limit = attrgetter("from_m", "to_m", "speed_mps", "direction", "train_types", "track")
_period = attrgetter("starts_s", "ends_s")


def compare_with_stored(event: Restriction, time_s: float, state: StateStore, corridor: Corridor) -> Outcome:
    known = state.restrictions.of_order(event.restriction_id).values()
    if not known:
        return "unmatched" if event.lifted else "accepted"
    newest_s = max(each.time_s for each in known)
    # One that has only lapsed may still be renewed.
    is_lifted = any(each.lifted and each.lapses_s is None for each in known)
    if time_s != newest_s or is_lifted or event.lifted:
        return order(time_s, newest_s, bool(event.lifted) and not is_lifted)
    row = _record(event, time_s, state.now_s, corridor)
    for each in known:
        if each.time_s == time_s and _limit(each) == _limit(row):
            same = each.starts_s == row.starts_s and (each.lifted or each.ends_s == row.ends_s)
            if same and (row.lapses_s or 0.0) <= (each.lapses_s or math.inf):
                return "duplicate"
    return "accepted"


def store(event: Restriction, time_s: float, state: StateStore, corridor: Corridor) -> bool:
    """Return False for a repeat, which changes nothing that a train has to obey."""
    table, now_s = state.restrictions, state.now_s
    known, version = dict(table.of_order(event.restriction_id)), table.version
    row = _record(event, time_s, now_s, corridor)
    if event.lifted and known:
        for name, each in known.items():
            table.put(name, replace(_ended(each, time_s, now_s), time_s=time_s, lapses_s=None))
        return table.version != version

    same_limit = {name: each for name, each in known.items() if _limit(each) == _limit(row)}
    name = next(
        (n for n, each in same_limit.items() if _period(each) == _period(row) and not each.lifted), ""
    )
    if name:
        row = replace(row, heard_s=known[name].heard_s)
    elif row.in_force(now_s):  # a new period for a limit that holds already is no change on the line
        held_s = [each.heard_s for each in same_limit.values() if each.in_force(now_s)]
        row = replace(row, heard_s=min(held_s, default=now_s))
    for other, each in known.items():
        if other == name or (each.time_s == time_s and not each.lifted):
            continue
        if len(known) == 1 or each.lifted:
            table.put(other, None)
        elif each.lapses_s is None or each.lapses_s > now_s:
            # Its own row may be next, so it holds until the clock moves on.
            table.put(other, replace(each, lapses_s=now_s))
    table.put(name or _new_name(row, state), row)
    return table.version != version


def lapse(state: StateStore, at_the_end: bool = False) -> bool:
    """End what has not been repeated in time, and tell whether there was any.

    `at_the_end` of a file, no more rows of an order are to come.
    """
    table, now_s = state.restrictions, state.now_s
    before_s = math.nextafter(now_s, math.inf) if at_the_end else now_s
    if table.next_lapse_s >= before_s:
        return False
    version, table.next_lapse_s = table.version, math.inf
    for name, each in list(table.rows.items()):
        if each.lifted or each.lapses_s is None:
            continue
        if each.lapses_s >= before_s:
            table.next_lapse_s = min(table.next_lapse_s, each.lapses_s)
        elif any(other.time_s > each.time_s for other in table.of_order(each.id).values()):
            table.put(name, None)
        else:
            table.put(name, _ended(each, each.lapses_s, now_s))
    return table.version != version


def _ended(record: RestrictionRecord, time_s: float, now_s: float) -> RestrictionRecord:
    """Where and until when it held still matter to a train that has not reported since."""
    if record.lifted:
        return record
    return replace(record, heard_s=now_s, ends_s=min(record.over_s, time_s), lifted=True)


def _new_name(row: RestrictionRecord, state: StateStore) -> str:
    rows, now_s = state.restrictions.rows, state.now_s
    check_room(len(state.restrictions.of_order(row.id)), limits.MAX_STRETCHES, "stretches of one restriction")
    if row.over_s > now_s and len(rows) >= limits.MAX_OPEN_RESTRICTIONS:
        not_over = sum(now_s < other.over_s for other in rows.values())
        check_room(not_over, limits.MAX_OPEN_RESTRICTIONS, "restrictions in force or to come")
    check_room(len(rows), limits.MAX_REMEMBERED_RESTRICTIONS, "remembered restrictions")
    names = (f"{row.id}#{number}" if number > 1 else row.id for number in count(1))
    return next(name for name in names if name not in rows)


def _record(event: Restriction, time_s: float, now_s: float, corridor: Corridor) -> RestrictionRecord:
    speed_kmh, lapses_s = event.speed_kmh or 0.0, None
    if event.mto_lapses_after_s is not None and not event.lifted:
        lapses_s = max(time_s, seconds(event.mto_received_at) or time_s) + event.mto_lapses_after_s
    return RestrictionRecord(
        event.restriction_id,
        time_s,
        now_s,
        *corridor.stretch_m(event.from_km or 0.0, event.to_km or 0.0),
        speed_kmh * KMH if speed_kmh >= _BLOCKED_BELOW_KMH else 0.0,
        seconds(event.starts_at),
        None if event.lifted or event.ends_at == LATEST else seconds(event.ends_at),
        bool(event.lifted),
        event.direction,
        (event.train_type,) if isinstance(event.train_type, str) else event.train_type,
        event.track,
        lapses_s,
    )
