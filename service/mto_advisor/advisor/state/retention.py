"""Keeps the state small: forgets what is long over, and takes back a retired corridor's advice."""

from collections.abc import Mapping, Sequence

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.codec import encode
from mto_advisor.advisor.state.records import SectionRun
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.contract.advice import Withdrawal
from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.contract.policy_config import PolicyConfig
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import DAY, HOUR

# A section's runs are stored as one record, and a Kafka record holds 1 MiB.
_MOST_RUNS_KEPT = 1500
_LONGEST_DAY_S = 25 * HOUR
# What a section's runs have taught outlasts the memory of events, since some lines see few trains.
_TEACHES_FOR_S = 60 * DAY


def teaching_runs(runs: Sequence[SectionRun], direction: Direction, policy: PolicyConfig) -> list[SectionRun]:
    """Return the latest runs in one direction that can be compared with a plan."""
    comparable = [run for run in runs if run.direction == direction and run.planned_s is not None]
    return comparable[-policy.delay_runs :]


def worth_keeping(runs: Sequence[SectionRun], now_s: float, policy: PolicyConfig) -> tuple[SectionRun, ...]:
    """Keep, oldest first, the runs that still give stops, the day's saving or the delay."""
    ordered = sorted(runs, key=lambda run: run.ended_s)
    recent_s = now_s - max(policy.runs_window_h * HOUR, _LONGEST_DAY_S)
    taught_s = now_s - max(policy.memory_days * DAY, _TEACHES_FOR_S)
    teaching = {
        id(run)
        for direction in DIRECTIONS
        for run in teaching_runs(ordered, direction, policy)
        if run.ended_s > taught_s
    }
    kept = [
        run if id(run) in teaching or run.stands is None else replace(run, stands=None, meets=())
        for run in ordered
        if run.ended_s > recent_s or id(run) in teaching
    ]
    return tuple(kept[-_MOST_RUNS_KEPT:])


def forget(state: StateStore, corridor: Corridor) -> list[Withdrawal]:
    """Drop what ended a week ago, and give up on trains that have been silent too long."""
    now_s, policy = state.now_s, corridor.policy
    # The week runs from when it was heard, too: in a backlog an old lifting can precede its restriction.
    # What cannot be had again goes by the time that more than one event vouches for.
    sure_s = state.clock.value.leapt_from_s or now_s
    horizon_s = sure_s - policy.memory_days * DAY
    for table in (state.restrictions, state.overrides):
        for name in [name for name, r in table.rows.items() if max(r.over_s, r.heard_s) <= horizon_s]:
            table.put(name, None)

    gone = []
    for name, trip in list(state.trips.rows.items()):
        is_running, silent_s = name in state.trips.running, now_s - trip.heard_s
        is_old = silent_s >= policy.memory_days * DAY
        if trip.heard_s <= horizon_s or (is_old and not is_running):
            state.trips.put(name, None)
        elif is_running and (is_old or (trip.stale and silent_s > policy.trip_gap_h * HOUR)):
            state.trips.put(name, replace(trip, lost=True))
        else:
            continue
        if not trip.lost:
            gone.append(name)

    for name, record in list(state.runs.rows.items()):
        kept = worth_keeping(record.runs, sure_s, policy)
        if len(kept) < len(record.runs):
            state.runs.put(name, replace(record, runs=kept) if kept else None)
    for name in [
        name
        for name, wait in state.planned_waits.rows.items()
        if max(wait.until_s or 0, wait.time_s) < sure_s - DAY
    ]:
        state.planned_waits.put(name, None)
    return [Withdrawal("train_advice", f"{corridor.id}/{name}") for name in sorted(gone)]


def withdrawals(corridor_id: str, stored: Mapping[str, bytes]) -> list[Withdrawal]:
    """List the advice to take back for a corridor that is no longer configured."""
    pieces = [key.partition("/") for key in sorted(stored)]
    return [
        Withdrawal("train_advice" if kind == "train" else "section_advice", f"{corridor_id}/{name}")
        for kind, _, name in pieces
        if kind in ("train", "section")
    ]


def retirement(stored: Mapping[str, bytes]) -> dict[str, bytes | None]:
    """Return the pieces to store with `withdrawals`, so that all is sent anew if the corridor comes back."""
    clock = StateStore(stored).clock.value
    return {"clock": encode(replace(clock, configuration=""))} if clock.configuration else {}
