"""Whether driving time really rises from few to many, as the rules take it to."""

from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from scipy.stats import kendalltau

from mto_advisor.contract.config import Amount
from mto_advisor.fuzzy.sets import from_quartiles
from mto_advisor.history.calibration import Input, SectionHistory
from mto_advisor.language import bilingual

_LIKELY_CHANCE = 0.05


class Trend(NamedTuple):
    hours: dict[Amount, list[float]]  # each day's driving time, under the set that the day belongs to most
    verdict: str
    rises: bool | None = None  # None if it cannot be told, or may be chance


def trend(section: SectionHistory, name: Input) -> Trend:
    pairs = _inputs_and_hours(section, name)
    sets = from_quartiles(section.quartiles(name))
    hours: dict[Amount, list[float]] = {amount: [] for amount in sets.corners}
    for value, time_h in pairs:
        memberships = sets.memberships(value)
        hours[max(memberships, key=memberships.__getitem__)].append(time_h)
    means = [fmean(times_h) for times_h in hours.values() if times_h]
    if len(means) < 2:
        return Trend(
            hours,
            bilingual(
                "cannot be told: it needs driving times for days in at least two sets",
                "não se sabe: faltam tempos de condução em pelo menos dois conjuntos",
            ),
        )
    if any(later <= earlier for earlier, later in pairwise(means)):
        return Trend(
            hours, bilingual("does not rise from few to many", "não cresce de poucas a muitas"), rises=False
        )
    chance = kendalltau(*zip(*pairs, strict=True), alternative="greater").pvalue
    if chance > _LIKELY_CHANCE:
        return Trend(
            hours,
            bilingual(
                "rises from few to many, but that may be chance (p = {p:.2f})",
                "cresce de poucas a muitas, mas pode ser acaso (p = {p:.2f})",
                p=chance,
            ),
        )
    verdict = bilingual(
        "rises from few to many, by {pct:.1f} %",
        "cresce {pct:.1f} % de poucas a muitas",
        pct=100 * (means[-1] / means[0] - 1),
    )
    return Trend(hours, verdict, rises=True)


def _inputs_and_hours(section: SectionHistory, name: Input) -> list[tuple[float, float]]:
    """Take out the MTO's allowance where it is known, or a slow setting would pass for a slow line."""
    knows_mto = any(day.mto_used is not None for day in section.days)
    pairs = (
        (getattr(day, name), day.base_time_h if knows_mto else day.driving_time_h) for day in section.days
    )
    return [(value, time_h) for value, time_h in pairs if value is not None and time_h is not None]
