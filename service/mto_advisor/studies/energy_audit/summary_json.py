"""An audit as JSON."""

from typing import Any

from mto_advisor.railway.track import Track
from mto_advisor.reporting.findings import rounded
from mto_advisor.reporting.places import post_km
from mto_advisor.studies.energy_audit.audit import Audit, Segment
from mto_advisor.studies.energy_audit.mean_trip import MeanTrip
from mto_advisor.studies.energy_audit.resistance_fit import ResistanceFit
from mto_advisor.studies.energy_audit.slow_running import SlowStretch
from mto_advisor.studies.legs import Totals, totals_of
from mto_advisor.units import KMH, KN, KWH


def audit_json(audit: Audit, what_if_verdict: str | None) -> dict[str, Any]:
    recorded, what_if = audit.recorded, audit.what_if
    whole = audit.best and recorded.saved_by(totals_of(audit.best))
    return {
        "recorded_kwh": _kwh(recorded.energy_j),
        "minimum_kwh": _kwh(audit.minimum_j),
        "recoverable_l": rounded(whole.amount) if whole and whole.unit == "L" else None,
        "effort_inferred": audit.inferred,
        "segments": [
            _segment(audit.track, *each) for each in zip(audit.segments, audit.ranks(), strict=True)
        ],
        "recorded": _totals(audit, recorded._replace(fuel_l=audit.fuel_l)),
        "recordings": [
            {"name": trip.name, **_trip(audit, MeanTrip([trip]))} for trip in audit.trips.recordings
        ],
        "best_plan": audit.best and _totals(audit, totals_of(audit.best)),
        "slow_running": [_slow_stretch(audit.track, each) for each in audit.slow],
        "what_if": what_if
        and {
            "limits": list(what_if.limits),
            "accepted": what_if.plan is not None and not audit.delay_s(what_if.plan),
            "verdict": what_if_verdict,
            "plan": what_if.plan and _totals(audit, totals_of(what_if.plan)),
        },
        "fit": audit.fit and _fit(audit.fit),
    }


def _kwh(energy_j: float | None) -> float | None:
    return None if energy_j is None else rounded(energy_j / KWH, 3)


def _totals(audit: Audit, totals: Totals) -> dict[str, Any]:
    return {
        "time_s": rounded(totals.running_s),
        "wheel_energy_kwh": _kwh(totals.energy_j),
        "fuel_l": rounded(totals.fuel_l),
        "l_per_1000_gtk": rounded(audit.litres_per_thousand_gtk(totals.fuel_l), 4),
    }


def _trip(audit: Audit, alone: MeanTrip) -> dict[str, Any]:
    (totals,) = alone.totals(audit.trips.ends_at_m)
    fuel_l = alone.fuel_l(audit.trips.ends_at_m)
    return _totals(audit, totals._replace(fuel_l=None if fuel_l is None else fuel_l[1] - fuel_l[0]))


def _segment(track: Track, segment: Segment, rank: int) -> dict[str, Any]:
    planned = segment.best_plan
    return {
        "from_km": post_km(track, segment.from_m),
        "to_km": post_km(track, segment.to_m),
        "rank": rank,
        "recoverable_l": rounded(segment.recoverable_l),
        "recoverable_kwh": _kwh(segment.recoverable_j),
        "mean_speed_kmh": rounded(segment.mean_speed_mps(segment.recorded) / KMH),
        "recorded_kwh": _kwh(segment.recorded.energy_j),
        "minimum_kwh": _kwh(segment.minimum_j),
        "excess_kwh": _kwh(segment.excess_j),
        "excess_l": rounded(segment.excess_l),
        "best_plan_kwh": planned and _kwh(planned.energy_j),
        "best_plan_l": planned and rounded(planned.fuel_l),
        "braking_kwh": _kwh(segment.braked_j),
        "minimum_braking_kwh": _kwh(segment.least_braked_j),
        "fuel_l": rounded(segment.fuel_l),
    }


def _slow_stretch(track: Track, stretch: SlowStretch) -> dict[str, Any]:
    return {
        "recording": stretch.trip,
        "from_km": post_km(track, stretch.from_m, 1),
        "to_km": post_km(track, stretch.to_m, 1),
        "lowest_speed_kmh": rounded(stretch.lowest_mps / KMH, 1),
        "limit_kmh": rounded(stretch.limit_mps / KMH, 1),
        "action": stretch.driven,
        "lost_s": rounded(stretch.lost_s, 0),
        "every_trip": stretch.every_trip,
    }


def _fit(fit: ResistanceFit) -> dict[str, Any]:
    return {
        "resistance_n": [rounded(term, 3) for term in fit.resistance_n],
        "running_speed_kmh": rounded(fit.running_speed_mps / KMH),
        "fitted_kn": rounded(fit.fitted_n / KN),
        "train_file_kn": rounded(fit.train_file_n / KN),
    }
