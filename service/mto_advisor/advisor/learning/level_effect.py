"""What a level really adds and saves, against what the plans say.

Each is a least-squares fit on two figures of a run, drawn towards the plans while there are few runs. Runs
are compared only with others of their row, and only runs whose level is known count.

- Driving time, by the time that the level should add and by the stops, which switch the cruise control off.
- Measured litres, by the level itself and by the planned saving, so that both size and shape are learnt.

Where no level is keyed in, a train's pace shows whether it follows its own advice when that changes.
"""

from typing import NamedTuple

from mto_advisor.advisor.parameters import (
    ADDED_AS_PLANNED,
    ADDED_SHARES,
    HEEDED_AS_ASSUMED_S,
    HEEDED_AT_ALL,
    LEVEL_EFFECT_FADE,
    SAVING_AS_PLANNED,
    STOPS_AS_PLANNED,
)
from mto_advisor.advisor.state.records import CalibrationRecord, Fit
from mto_advisor.contract.levels import LEVELS, allowance, level_index

ADDED = [allowance(mto) - 1 for mto in LEVELS]
_ROW_MEANS_OF = 50  # runs


class LevelEffect(NamedTuple):
    added: float = 1.0  # the share of its planned time that a level adds
    saved: float = 1.0  # the share of its planned saving that it saves
    saved_by_time: float = 0.0  # and this share of the fastest run's litres for each share of time allowed
    heeded: float = 1.0  # the share of its own advice that a train drives at, where no level is keyed in

    def driven(self, advised_mto: float) -> int:
        """Return the index of the level that a train is expected to drive at, if none is keyed in."""
        return round(level_index(advised_mto) * self.heeded)

    def times_s(self, planned_s: list[float]) -> list[float]:
        if self.added == 1:
            return planned_s
        return [planned_s[0] + self.added * (time_s - planned_s[0]) for time_s in planned_s]

    def litres(self, planned_l: list[float], factor: float) -> list[float]:
        if factor == self.saved == 1 and not self.saved_by_time:
            return planned_l
        fastest_l, saved, by_time = factor * planned_l[0], factor * self.saved, self.saved_by_time
        return [
            fastest_l * (1 - by_time * added) - saved * (planned_l[0] - litres)
            for litres, added in zip(planned_l, ADDED, strict=True)
        ]

    def saving_l(self, planned_saving_l: float, fastest_l: float, added: float) -> float:
        return self.saved * planned_saving_l + self.saved_by_time * added * fastest_l


def level_effect(learnt: CalibrationRecord) -> LevelEffect:
    """It is rounded, so that advice does not change with every run."""
    more_time, _ = _slopes(learnt.time, ADDED_AS_PLANNED, STOPS_AS_PLANNED)
    by_time, more_saved = _slopes(learnt.saving, *SAVING_AS_PLANNED)
    added = min(max(1 + more_time, ADDED_SHARES[0]), ADDED_SHARES[1])
    heeded = (learnt.pace_evidence.pace_followed + HEEDED_AS_ASSUMED_S) / (
        learnt.pace_evidence.advice_changed + HEEDED_AS_ASSUMED_S
    )
    heeded = 0.0 if heeded < HEEDED_AT_ALL else 1.0 if heeded > 1 - HEEDED_AT_ALL else round(heeded, 1)
    return LevelEffect(round(added, 2), round(max(1 + more_saved, 0.0), 2), round(by_time, 2), heeded)


def after_run(fit: Fit, row: str, added: float, second: float, beyond_plan: float) -> Fit:
    """Add the share of time that a run's level allowed, its other figure, and what it had beyond the plans.

    A run at its row's usual level says nothing of levels.
    """
    runs, *means = fit.rows.get(row, (0.0, 0.0, 0.0, 0.0))
    a, b, y = (value - mean for value, mean in zip((added, second, beyond_plan), means, strict=True))
    weight = runs / (runs + 1) * min(abs(a) / ADDED[1], 1.0) ** 2
    news = (weight * product for product in (a * a, a * b, b * b, a * y, b * y))
    aa, ab, bb, ay, by = (LEVEL_EFFECT_FADE * old + new for old, new in zip(fit.sums, news, strict=True))
    runs = min(runs + 1, _ROW_MEANS_OF)
    moved = runs, means[0] + a / runs, means[1] + b / runs, means[2] + y / runs
    return Fit({**fit.rows, row: moved}, (aa, ab, bb, ay, by))


def _slopes(fit: Fit, first_weight: float, second_weight: float) -> tuple[float, float]:
    aa, ab, bb, ay, by = fit.sums
    aa, bb = aa + first_weight, bb + second_weight
    determinant = aa * bb - ab * ab
    return (ay * bb - by * ab) / determinant, (by * aa - ay * ab) / determinant
