"""Brings a stored piece from an earlier format version up to the present one."""

from typing import Any

from msgspec import to_builtins

from mto_advisor.advisor.state.records import LastAdvice, OpenSectionRun
from mto_advisor.advisor.tracking.fixes import Fix, Stop, Tracking, Waypoint

Json = dict[str, Any]
_HIGHEST_MTO = 6  # its place in the last advice of version 2


def migrated(kind: str, piece: Json, version: int) -> Json:
    """Only a trip has changed its shape. The other kinds have gained fields, which have defaults."""
    if kind == "train" and version == 1:
        piece = to_builtins(_trip(piece))
    elif kind == "train" and version == 2 and (told := piece.get("last_advice")) and len(told) > _HIGHEST_MTO:
        piece["highest_mto"], told[_HIGHEST_MTO] = told[_HIGHEST_MTO], None
    return piece


def _trip(old: Json) -> Json:
    at = old["time_s"], old["position_m"], old["speed_mps"]
    still_since_s, told, progress = old["still_since_s"], old["told"], old["progress"]
    stop = None if still_since_s is None else Stop(old["position_m"], old["time_s"] - still_since_s)
    trip = {name: old[name] for name in ("id", "train_type", "heard_s", "section", "mass_kg", "length_m")}
    trip |= {name: old[name] for name in ("arrived", "stale", "lost")}
    trip["planned_mass_kg"] = old["mass_kg"]
    trip["tracking"] = Tracking(
        good=Waypoint(*at),
        speed_reported=True,
        settled=Waypoint(*at),
        direction=old["direction"],
        evidence="km" if old["moved"] else "reported",
        usually_reported=old["direction"],
        reached_m=progress["reached_m"],
        moved=old["moved"],
        stop=stop,
        latest=Fix(*at, old["direction"]),
    )
    # Version 1 kept no places: the standing so far is taken to have been where the train is now.
    stood_s = progress["standing_s"] - progress["queued_s"]
    trip["run"] = OpenSectionRun(
        **progress,
        advised_m=progress["mto_m"],
        advised_saving_l=progress["saved_l"],
        measured_l=None,
        stands=(Stop(old["position_m"], stood_s),) if stood_s > 0 else (),
    )
    if told is not None:
        kept = {name: told[name] for name in ("mto", "flags", "exit_s", "destination_s", "deadline_mto")}
        trip["last_advice"] = LastAdvice(**kept, overridden=told["reasons"][-1]["code"] == "override")
        trip["due_out_s"] = told["exit_s"]
    return trip
