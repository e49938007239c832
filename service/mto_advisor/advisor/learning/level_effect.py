"""What a level really adds and saves, against what the plans say.

Each is a least-squares fit on two figures of a run, drawn towards the plans while there are few runs. Runs
are compared only with others of their row, and only runs whose level is known count.

- Driving time, by the time that the level should add and by the stops, which switch the cruise control off.
- Measured litres, by the planned saving and by an even share of MTO 10's, so that size and shape are learnt.

Where no level is keyed in, a train's pace shows whether it follows its own advice when that changes.
"""

from typing import NamedTuple

from mto_advisor.advisor.parameters import (
    ADDED_DOUBT,
    ADDED_SHARES,
    HEEDED_AS_ASSUMED_S,
    HEEDED_AT_ALL,
    LEVEL_EFFECT_FADE,
    RUN_NOISE,
    RUNS_ERR_ALIKE,
    SAVING_DOUBT,
    STOP_DOUBT_MIN,
)
from mto_advisor.advisor.state.records import CalibrationRecord, Fit
from mto_advisor.contract.levels import LEVELS, allowance, level_index

ADDED = [allowance(mto) - 1 for mto in LEVELS]
EVEN = [added / ADDED[-1] for added in ADDED]  # each level's share of the time that MTO 10 adds
_ROW_MEANS_OF = 50  # runs


class LevelEffect(NamedTuple):
    added: float = 1.0  # the share of its planned time that a level adds
    saved: float = 1.0  # the share of its planned saving that it saves
    saved_evenly: float = 0.0  # and this share of MTO 10's planned saving, in step with the time allowed
    heeded: float = 1.0  # the share of its own advice that a train drives at, where no level is keyed in

    def driven(self, advised_mto: float) -> int:
        """Return the index of the level that a train is expected to drive at, if none is keyed in."""
        return round(level_index(advised_mto) * self.heeded)

    def times_s(self, planned_s: list[float]) -> list[float]:
        if self.added == 1:
            return planned_s
        return [planned_s[0] + self.added * (time_s - planned_s[0]) for time_s in planned_s]

    def litres(self, planned_l: list[float], factor: float) -> list[float]:
        if factor == self.saved == 1 and not self.saved_evenly:
            return planned_l
        fastest_l, evenly_l = planned_l[0], self.saved_evenly * (planned_l[0] - planned_l[-1])
        return [
            factor * (fastest_l - self.saved * (fastest_l - litres) - evenly_l * share)
            for litres, share in zip(planned_l, EVEN, strict=True)
        ]

    def saving_l(self, planned_saving_l: float, most_saving_l: float, added: float) -> float:
        return self.saved * planned_saving_l + self.saved_evenly * most_saving_l * added / ADDED[-1]


def level_effect(learnt: CalibrationRecord, fuel_factor: float) -> LevelEffect:
    """`fuel_factor` is the types' mean. The result is rounded, or advice would change with every run."""
    added, _ = _slopes(learnt.time, 1.0, ADDED_DOUBT, STOP_DOUBT_MIN)
    saved, evenly = _slopes(learnt.saving, fuel_factor, SAVING_DOUBT, SAVING_DOUBT)
    added = min(max(added, ADDED_SHARES[0]), ADDED_SHARES[1])
    heeded = (learnt.pace_evidence.pace_followed + HEEDED_AS_ASSUMED_S) / (
        learnt.pace_evidence.advice_changed + HEEDED_AS_ASSUMED_S
    )
    heeded = 0.0 if heeded < HEEDED_AT_ALL else 1.0 if heeded > 1 - HEEDED_AT_ALL else round(heeded, 1)
    return LevelEffect(round(added, 2), round(max(saved, 0.0), 2), round(evenly, 2), heeded)


def after_run(fit: Fit, row: str, added: float, first: float, second: float, outcome: float) -> Fit:
    """Add the share of time that a run's level allowed, its two figures, and what they are to explain.

    A run at its row's usual level says nothing of levels.
    """
    runs, *means = fit.rows.get(row, (0.0,) * 5)
    offs = [value - mean for value, mean in zip((added, first, second, outcome), means, strict=True)]
    level, a, b, y = offs
    weight = runs / (runs + 1) * min(abs(level) / ADDED[1], 1.0) ** 2
    news = (weight * product for product in (a * a, a * b, b * b, a * y, b * y, y * y, 1.0))
    sums = tuple(LEVEL_EFFECT_FADE * old + new for old, new in zip(fit.sums, news, strict=True))
    runs = min(runs + 1, _ROW_MEANS_OF)
    moved = (mean + off / runs for mean, off in zip(means, offs, strict=True))
    return Fit({**fit.rows, row: (runs, *moved)}, sums)


def _slopes(fit: Fit, scale: float, first_doubt: float, second_doubt: float) -> tuple[float, float]:
    """Fit outcome / scale. The noisier the runs, the nearer the slopes stay to the plans' 1 and 0."""
    aa, ab, bb, ay, by, yy, runs = fit.sums
    ay, by, yy = ay / scale, by / scale, yy / scale**2
    first, second = 1.0, 0.0
    for _ in range(2):  # what the first fit leaves unexplained is the noise for the second
        fitted = first**2 * aa + 2 * first * second * ab + second**2 * bb
        unexplained = max(yy - 2 * (first * ay + second * by) + fitted, 0.0)
        noise = RUNS_ERR_ALIKE * (unexplained + RUN_NOISE**2) / (runs + 1)
        a, b, y = aa + noise / first_doubt**2, bb + noise / second_doubt**2, ay + noise / first_doubt**2
        first, second = (y * b - by * ab) / (a * b - ab**2), (by * a - y * ab) / (a * b - ab**2)
    return first, second
