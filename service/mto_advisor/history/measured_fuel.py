"""What the trains' own fuel counters say of each level, and of the saving that we estimate.

Levels are not handed out at random: empty trains, quiet sections and clear days get the slower ones. Litres
averaged by level would credit the level with all of that. So runs are compared only within a group (one
section, direction and train type), after allowing for mass, restrictions, stops and standing:

    measured / fastest = a[group] + effect of the level + b . covariates

`fastest` is our plan for that very run at MTO 0.5, with its mass and its restrictions. The fit is by least
squares, weighted by `fastest`, so that a run counts by its litres.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from datetime import date
from itertools import compress
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mto_advisor.contract.levels import LEVELS
from mto_advisor.history.interval import Interval, jackknife_ci95
from mto_advisor.railway.track import Floats
from mto_advisor.units import KM, TONNE

# With fewer, an interval's own width is too uncertain to go by.
FEWEST_RUNS: Final = 10
_FEWEST_CLUSTERS: Final = 5
_FEWEST_IN_A_GROUP: Final = 3  # at one level, for that level to count as tried there
# No level or delay moves a run this far from its group's median. A counter that skipped does.
_PLAUSIBLE: Final = (1 / 3, 3.0)
_JACKKNIFE_PARTS: Final = 60
# If less than this share of a level's variation is its own, it cannot be told from the covariates.
_LEAST_OWN_VARIATION: Final = 1e-6
# A covariate that varies by less than this share of its size is constant, but for rounding.
_ROUNDING: Final = 1e-5

Indices = NDArray[np.intp]


class MeasuredRun(NamedTuple):
    group: Hashable
    train_id: str
    day: date
    mto: float
    measured_l: float
    planned_l: float  # our estimate at the level driven, before any correction
    fastest_l: float  # the same at MTO 0.5
    mass_kg: float
    distance_m: float
    stops: int
    standing_s: float


class LevelFuel(NamedTuple):
    """Litres per thousand gross tonne-km. A figure is None if there are too few runs to tell."""

    mto: float
    runs: int
    recorded: Interval | None  # the plain mean, whatever trains had this level
    like_for_like: Interval | None  # had all the compared runs been driven at this level
    estimated: float | None  # our plans, treated as `like_for_like` treats the counters


class MeasuredFuel(NamedTuple):
    runs: int
    implausible: int  # further runs, which were left out
    compared: int  # the runs of groups in which more than one level was tried
    levels: list[LevelFuel]
    saved_per_estimated: Interval | None  # litres really saved for each litre that our plans save


def measured_fuel(runs: Sequence[MeasuredRun]) -> MeasuredFuel:
    read = [run for run in runs if min(run.fastest_l, run.measured_l, run.distance_m) > 0]
    kept = list(compress(read, plausible([(run.group, run.measured_l / run.fastest_l) for run in read])))
    if not kept:
        return MeasuredFuel(0, len(runs), 0, [], None)
    table = _Runs(kept)
    compared = table.in_varied_groups()
    return MeasuredFuel(
        runs=len(kept),
        implausible=len(runs) - len(kept),
        compared=len(compared),
        levels=_levels(table),
        saved_per_estimated=_saved_per_estimated(table, compared),
    )


def plausible(ratios: Sequence[tuple[Hashable, float]]) -> list[bool]:
    """Take each run's group, and its litres as a multiple of the plan's."""
    groups: dict[Hashable, list[float]] = {}
    for group, ratio in ratios:
        groups.setdefault(group, []).append(ratio)
    usual = {group: float(np.median(values)) for group, values in groups.items()}
    low, high = _PLAUSIBLE
    return [low * usual[group] < ratio < high * usual[group] for group, ratio in ratios]


def _numbered(labels: Sequence[Hashable]) -> Indices:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.intp)


class _Runs:
    """The runs as columns. Methods take the indices of the runs to use."""

    def __init__(self, runs: Sequence[MeasuredRun]) -> None:
        groups, trains, days, *numbers = zip(*runs, strict=True)
        mto, measured_l, planned_l, fastest_l, mass_kg, distance_m, stops, standing_s = np.array(
            numbers, float
        )
        self.group = _numbered(groups)
        self.level: Indices = np.abs(mto[:, None] - np.array(LEVELS)).argmin(axis=1)
        self.measured_l, self.planned_l, self.fastest_l = measured_l, planned_l, fastest_l
        self.thousand_tkm = mass_kg / TONNE * distance_m / KM / 1000
        # A stop costs the train's kinetic energy, and standing burns litres by the hour.
        self._covariates = np.column_stack(
            [
                np.log(mass_kg),
                np.log(fastest_l / distance_m),
                stops * mass_kg / fastest_l,
                standing_s / fastest_l,
            ]
        )
        self._clusters = (_numbered(trains), _numbered(days))

    def tried(self) -> dict[int, set[int]]:
        """Return the levels that were tried in each group where more than one was."""
        levels: dict[int, set[int]] = {}
        for (group, level), runs in Counter(
            zip(self.group.tolist(), self.level.tolist(), strict=True)
        ).items():
            if runs >= _FEWEST_IN_A_GROUP:
                levels.setdefault(group, set()).add(level)
        return {group: found for group, found in levels.items() if len(found) > 1}

    def in_varied_groups(self) -> Indices:
        return np.flatnonzero(np.isin(self.group, list(self.tried())))

    def mean_within(self, labels: Indices, values: Floats, at: Indices) -> Floats:
        """Return, for each run, the weighted mean of the runs with its label."""
        weights, labels = self.fastest_l[at], labels[at]
        means: Floats = np.bincount(labels, weights * values)[labels] / np.bincount(labels, weights)[labels]
        return means

    def effects(self, litres: Floats, causes: Floats, at: Indices) -> Floats:
        """Fit `litres / fastest` to the columns of `causes`. NaN if they cannot be told from the rest."""
        columns = np.column_stack([litres / self.fastest_l, causes, self._covariates])[at]
        weight = np.sqrt(self.fastest_l[at])[:, None]
        within = weight * np.column_stack(
            [each - self.mean_within(self.group, each, at) for each in columns.T]
        )
        sizes = np.linalg.norm(weight * columns, axis=0)
        within /= np.where(sizes > 0, sizes, 1)
        count = causes.shape[1]
        wanted, others = within[:, : count + 1], within[:, count + 1 :]
        others = others[:, np.linalg.norm(others, axis=0) > _ROUNDING]
        own = wanted - others @ np.linalg.lstsq(others, wanted)[0]
        slopes, _, _, singular = np.linalg.lstsq(own[:, 1:], own[:, 0])
        if len(singular) < count or singular.min() ** 2 < _LEAST_OWN_VARIATION:
            return np.full(count, np.nan)
        fitted: Floats = slopes * sizes[0] / sizes[1 : count + 1]
        return fitted

    def intervals(self, estimate: Callable[[Indices], Floats], at: Indices) -> list[Interval | None]:
        """Leave out some trains at a time, then some days, and keep the wider of the two intervals.

        One train's runs err together, and so do one day's, so neither count as independent. This is the
        delete-a-group jackknife.
        """
        means = estimate(at)
        widths = [_jackknife(estimate, at, clusters[at]) for clusters in self._clusters]
        if widths[0] is None:
            return [None] * len(means)
        widest = np.max([width for width in widths if width is not None], axis=0)
        found = zip(means.tolist(), widest.tolist(), strict=True)
        return [Interval(mean, width) if np.isfinite(mean + width) else None for mean, width in found]


def _jackknife(estimate: Callable[[Indices], Floats], at: Indices, clusters: Indices) -> Floats | None:
    part = np.unique(clusters, return_inverse=True)[1] % _JACKKNIFE_PARTS
    parts = part.max() + 1
    if parts < _FEWEST_CLUSTERS:
        return None
    return jackknife_ci95(np.array([estimate(at[part != each]) for each in range(parts)]))


def _saved_per_estimated(runs: _Runs, at: Indices) -> Interval | None:
    if len(at) < 2 * FEWEST_RUNS:
        return None
    # Runs at one level differ in their planned saving too, but that says nothing of what a level does.
    cell = runs.group * len(LEVELS) + runs.level
    planned = runs.mean_within(cell, runs.planned_l / runs.fastest_l - 1, np.arange(len(cell)))
    return runs.intervals(lambda some: runs.effects(runs.measured_l, planned[:, None], some), at)[0]


def _levels(runs: _Runs) -> list[LevelFuel]:
    levels, at = _comparable(runs)
    measured: dict[int, Interval | None] = {}
    estimated: dict[int, float] = {}
    if levels:
        # The mix of trains is that of these runs, and so is no part of the uncertainty.
        rate = runs.fastest_l[at].sum() / runs.thousand_tkm[at].sum()
        found = runs.intervals(lambda some: rate * _like_for_like(runs, runs.measured_l, levels, some), at)
        measured = dict(zip(levels, found, strict=True))
        planned = rate * _like_for_like(runs, runs.planned_l, levels, at)
        estimated = dict(zip(levels, planned.tolist(), strict=True))
    return [
        LevelFuel(
            mto=LEVELS[level],
            runs=count,
            recorded=_recorded(runs, np.flatnonzero(runs.level == level)),
            like_for_like=measured.get(level),
            estimated=estimated[level] if measured.get(level) else None,
        )
        for level, count in sorted(Counter(runs.level.tolist()).items())
    ]


def _recorded(runs: _Runs, at: Indices) -> Interval | None:
    def mean(some: Indices) -> Floats:
        return np.array([runs.measured_l[some].sum() / runs.thousand_tkm[some].sum()])

    return runs.intervals(mean, at)[0] if len(at) >= FEWEST_RUNS else None


def _comparable(runs: _Runs) -> tuple[list[int], Indices]:
    """Return the levels with the most runs that can all be compared, if only through each other."""
    counts = np.bincount(runs.level[runs.in_varied_groups()], minlength=len(LEVELS))
    tried = {
        group: {level for level in levels if counts[level] >= FEWEST_RUNS}
        for group, levels in runs.tried().items()
    }
    tried = {group: levels for group, levels in tried.items() if len(levels) > 1}
    linked: list[set[int]] = []
    for levels in tried.values():
        joined = levels.union(*(each for each in linked if each & levels))
        linked = [each for each in linked if not each & levels] + [joined]
    chosen = sorted(max(linked, key=lambda levels: counts[list(levels)].sum(), default=set[int]()))
    groups = [group for group, levels in tried.items() if levels.intersection(chosen)]
    return chosen, np.flatnonzero(np.isin(runs.group, groups) & np.isin(runs.level, chosen))


def _like_for_like(runs: _Runs, litres: Floats, levels: Sequence[int], at: Indices) -> Floats:
    """Move every run to each level in turn, by the fitted effects, and return `litres / fastest` for each."""
    had = (runs.level[:, None] == np.array(levels)).astype(float)
    effects = np.r_[0, runs.effects(litres, had[:, 1:], at)]
    fastest_l = runs.fastest_l[at]
    at_first_level_l = litres[at].sum() - fastest_l @ had[at] @ effects
    moved: Floats = at_first_level_l / fastest_l.sum() + effects
    return moved
