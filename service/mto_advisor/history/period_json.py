"""A period's figures as JSON."""

from collections.abc import Mapping
from dataclasses import asdict

from mto_advisor.history.forecast_errors import LEAD_TIMES_S
from mto_advisor.history.interval import Interval
from mto_advisor.history.period import Period
from mto_advisor.history.trial.comparison import Comparison
from mto_advisor.history.trial.verdict import Verdict
from mto_advisor.reporting.findings import rounded
from mto_advisor.units import HOUR


def period_json(period: Period, verdict: Verdict | None) -> dict[str, object]:
    fuel, lost = period.fuel, period.lost_deliveries
    return {
        "first_day": min(period.days).isoformat() if period.days else None,
        "last_day": max(period.days).isoformat() if period.days else None,
        "stage": period.stage,
        **{name: round(value, 1) for name, value in asdict(period.total).items()},
        "advice_lost_deliveries_pct": lost and _rounded(lost._asdict()),
        "measured_runs": fuel.runs,
        "measured_saving_l": _interval_json(period.measured_saving_l, 1),
        "l_per_1000_tkm": [
            {
                "mto": level.mto,
                "runs": level.runs,
                "recorded": _interval_json(level.recorded),
                "like_for_like": _interval_json(level.like_for_like),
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
            for (target, lead), errors in sorted(period.etas_by_lead.items())
        ],
        "waits": [
            {"cause": cause, **_rounded(errors._asdict())} for cause, errors in sorted(period.waits.items())
        ],
        "trial": verdict and _verdict_json(verdict),
    }


def _verdict_json(verdict: Verdict) -> dict[str, object]:
    return {
        **verdict.trial.model_dump(mode="json"),
        "left_out_h": verdict.settling_s / HOUR,
        "blocks": len(verdict.blocks),
        "rounds": verdict.rounds,
        "diesel": verdict.diesel._asdict(),
        "deliveries": verdict.deliveries._asdict(),
        "figures": {name: _figure_json(each, verdict.basis(name)) for name, each in verdict.figures.items()},
        "terminals": {
            terminal: {
                name: _figure_json(each, "measured" if each else "unknown") for name, each in figures.items()
            }
            for terminal, figures in verdict.terminals.items()
        },
    }


def _figure_json(figure: Comparison | None, basis: str) -> dict[str, object]:
    return {
        "basis": basis,
        "usual": figure and rounded(figure.usual, 4),
        "advised": figure and rounded(figure.advised, 4),
        "difference": figure and _interval_json(figure.difference),
        "change_pct": figure and _interval_json(figure.change_pct),
    }


def _interval_json(interval: Interval | None, digits: int = 4) -> dict[str, float | None] | None:
    return interval and _rounded(interval._asdict(), digits)


def _rounded(figures: Mapping[str, float | None], digits: int = 2) -> dict[str, float | None]:
    return {name: each if isinstance(each, int) else rounded(each, digits) for name, each in figures.items()}
