"""Brings the state in line with a changed configuration, and drops what no longer applies."""

from hashlib import blake2b

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.codec import FORMAT_VERSION
from mto_advisor.advisor.state.records import OpenSectionRun, RunsRecord, Trip
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.contract.advice import Withdrawal
from mto_advisor.railway.corridor import Corridor

# A section whose ends have moved by less than this share of its length is still the same section.
_SAME_SECTION = 0.05
# A run counts if this much of the section was seen: trips begin and end a little inside the end sections.
SEEN_ENOUGH = 0.75


def digest(corridor: Corridor) -> str:
    """Sum up all that advice depends on besides the events."""
    track = corridor.track
    summary = blake2b(b"%d" % FORMAT_VERSION, digest_size=12)
    for model in (corridor.config, corridor.fuzzy, corridor.policy):
        summary.update(model.model_dump_json().encode())
    by_class = [track.class_limits_mps[name] for name in sorted(track.class_limits_mps)]
    for steps in (track.limit_mps, track.gradient, track.curvature_per_m, *by_class):
        summary.update(steps.edges_m.tobytes() + steps.values.tobytes())
    others = (
        dict(corridor.train_types),
        track.posts.ranges,
        corridor.loops,
        dict(corridor.saving_pct),
        corridor.trial,
    )
    summary.update(repr(others).encode())
    return summary.hexdigest()


def reconfigure(state: StateStore, corridor: Corridor, forget_rows: bool = False) -> list[Withdrawal]:
    """Have all advice sent anew, and return what is to be taken back."""
    withdrawn = [Withdrawal("train_advice", f"{corridor.id}/{name}") for name in _trim_ids(state)]
    for name, record in sorted(state.sections.rows.items()):
        kept = name in corridor.section_index
        # New settings are a new decision: no row is held at a level that the old ones gave it.
        rows = tuple(replace(row, basis="reconfigured") for row in record.rows if not forget_rows)
        state.sections.put(name, replace(record, sent="", rows=rows) if kept else None)
        if not kept:
            withdrawn.append(Withdrawal("section_advice", f"{corridor.id}/{name}"))
    moved = _drop_runs_of_other_sections(state, corridor)
    for name, setting in list(state.settings.rows.items()):
        known_type = setting.train_type is None or setting.train_type in corridor.train_types
        if setting.section not in corridor.section_index or not known_type:
            state.settings.put(name, None)
    for trip in state.trips.in_order():
        _place(trip, moved, state, corridor)
    for name in list(state.passages.rows):  # the stretches may be others now
        state.passages.put(name, None)
    calibration = state.calibration.value
    if unknown := calibration.fuel.keys() - corridor.train_types.keys():
        fuel = {name: ratio for name, ratio in calibration.fuel.items() if name not in unknown}
        state.calibration.set(replace(calibration, fuel=fuel))
    return withdrawn


def _trim_ids(state: StateStore) -> list[str]:
    """Format version 1 kept the spaces around an id. Return the train ids that have gone."""
    for table in (state.restrictions, state.overrides):
        for name in sorted(name for name in table.rows if name.strip() not in (name, "")):
            record, other = table.rows[name], table.rows.get(name.strip())
            table.put(name, None)
            if other is None or other.time_s < record.time_s:
                table.put(name.strip(), replace(record, id=name.strip()))  # type: ignore[arg-type]
    for name, override in list(state.overrides.rows.items()):
        if override.train_id is not None and override.train_id.strip() not in (override.train_id, ""):
            state.overrides.put(name, replace(override, train_id=override.train_id.strip()))
    padded = sorted(name for name in state.trips.rows if name.strip() not in (name, ""))
    for name in padded:
        trip, same = state.trips.rows[name], state.trips.rows.get(name.strip())
        state.trips.put(name, None)
        if same is None or same.heard_s < trip.heard_s:
            state.trips.put(name.strip(), replace(trip, id=name.strip(), last_advice=None))
    return padded


def _drop_runs_of_other_sections(state: StateStore, corridor: Corridor) -> set[str]:
    """Return the sections whose ends have moved."""
    moved = set()
    for name, record in list(state.runs.rows.items()):
        index = corridor.section_index.get(name)
        span_m = None if index is None else corridor.span_m(index, False)
        if span_m is not None and _made_on(record, span_m):
            state.runs.put(name, replace(record, span_m=span_m))
        else:
            state.runs.put(name, None)
            moved.add(name)
    return moved


def _made_on(record: RunsRecord, span_m: tuple[float, float]) -> bool:
    length_m = span_m[1] - span_m[0]
    if record.span_m is None:  # format version 1 kept only the distance that each run covered
        longest_m = max((run.distance_m for run in record.runs), default=length_m)
        return SEEN_ENOUGH * length_m <= longest_m <= 1.25 * length_m
    return all(abs(a - b) <= _SAME_SECTION * length_m for a, b in zip(record.span_m, span_m, strict=True))


def _place(trip: Trip, moved: set[str], state: StateStore, corridor: Corridor) -> None:
    reached_m, earlier = trip.run.reached_m, trip.earlier
    if earlier is not None and (earlier.section in moved or earlier.section not in corridor.section_index):
        state.trips.put(trip.id, trip := replace(trip, earlier=None))
    section = corridor.sections[corridor.section_at(reached_m, corridor.reverse(trip.direction))].id
    if section != trip.section or section in moved:
        run = OpenSectionRun(reached_m)
        state.trips.put(trip.id, replace(trip, section=section, run=run, last_advice=None, exit_etas=()))
