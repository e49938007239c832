"""A period's figures as JSON."""

from dataclasses import asdict

from mto_advisor.history.measured_fuel import Interval
from mto_advisor.history.period import LEAD_TIMES_S, Period
from mto_advisor.reporting.findings import rounded


def period_json(period: Period) -> dict[str, object]:
    fuel = period.fuel
    return {
        "first_day": min(period.days).isoformat() if period.days else None,
        "last_day": max(period.days).isoformat() if period.days else None,
        **{name: round(value, 1) for name, value in asdict(period.total).items()},
        "measured_runs": fuel.runs,
        "measured_saving_l": _interval_json(period.measured_saving_l, 1),
        "l_per_1000_tkm": [
            {
                "mto": level.mto,
                "runs": level.runs,
                "recorded": _interval_json(level.recorded, 4),
                "like_for_like": _interval_json(level.like_for_like, 4),
                "estimated": rounded(level.estimated, 4),
            }
            for level in fuel.levels
        ],
        "etas": [
            {
                "target": target,
                "lead_from_s": LEAD_TIMES_S[lead],
                "count": errors.count,
                "median_error_s": rounded(errors.median_miss_s, 1),
                "median_lateness_s": rounded(errors.median_lateness_s, 1),
                "within_range": errors.within_range,
            }
            for (target, lead), errors in sorted(period.etas.items())
        ],
    }


def _interval_json(interval: Interval | None, digits: int) -> dict[str, float] | None:
    return (
        None if interval is None else {name: round(each, digits) for name, each in interval._asdict().items()}
    )
