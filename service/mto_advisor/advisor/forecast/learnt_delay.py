"""What a section adds to the plan in one direction: slower running, and standing by place."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from statistics import fmean, median

import numpy as np

from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.state.records import SectionRun
from mto_advisor.advisor.tracking.fixes import Stop
from mto_advisor.units import HOUR, MINUTE

# One odd run counts for at most this much more than the next worst, or than none if it is the only run.
_ODD_DELAY_S = 15 * MINUTE
_ODD_PACE = 0.15
_RUNS_OF_A_TYPE = 3  # with fewer, a type goes by all the runs
SAME_YARD_M = 1000.0
_STANDS_IF_UNKNOWN = 10  # standing whose places are not known is spread evenly


class Standing(Frozen, frozen=True):
    """The standing that past runs had between a place and the exit."""

    usual_s: float = 0.0  # the median
    mean_s: float = 0.0
    less_s: float = 0.0  # one run in ten had this much less than the usual
    more_s: float = 0.0
    spread_s: float = 0.0  # the standard deviation


class LearntDelay:
    def __init__(self, runs: Sequence[SectionRun], entry_m: float, exit_m: float) -> None:
        self.runs = runs
        self._sign = sign = 1 if exit_m > entry_m else -1
        late_s = [run.driving_s - run.planned_s for run in runs if run.planned_s is not None]
        # Trains that beat the plan earn no credit here: no deadline should count on it.
        self.driving_s = max(fmean(_capped(late_s)), 0.0) if runs else 0.0
        stands = [_stands(run, entry_m, exit_m) for run in runs]
        self._stands = sorted(stand for of_run in stands for stand in of_run)  # by place
        self._lasted_s = sorted(stand.standing_s for stand in self._stands)
        self._places_m = sorted({sign * stand.position_m for stand in self._stands})
        self._table = self._tabulate(stands)
        self.standing = self._table[0]

    def standing_after(self, position_m: float) -> Standing:
        """A train that is past a place has nothing more to fear from it."""
        return self._table[bisect_right(self._places_m, self._sign * position_m)]

    def rest_of(self, stop: Stop) -> float:
        """Return how much longer a standing train will stand, by the stands that lasted as long or longer."""
        place_m, stood_s = stop
        first, last = (bisect_left(self._stands, (place_m + to_m,)) for to_m in (-SAME_YARD_M, SAME_YARD_M))
        here_s = [lasted_s for _, lasted_s in self._stands[first:last] if lasted_s > stood_s]
        longer_s = here_s or self._lasted_s[bisect_right(self._lasted_s, stood_s) :]
        if len(longer_s) > 2:  # an odd one is then not the median
            return median(longer_s) - stood_s
        return median(_capped([lasted_s - stood_s for lasted_s in longer_s])) if longer_s else 0.0

    def _tabulate(self, stands: Sequence[Sequence[Stop]]) -> list[Standing]:
        """Return the standing that is to come before each place, and after the last."""
        if not self._places_m:
            return [Standing()]
        column = {place_m: index for index, place_m in enumerate(self._places_m)}
        at_place_s = np.zeros((len(stands), len(column) + 1))
        for row, of_run in enumerate(stands):
            for position_m, standing_s in of_run:
                at_place_s[row, column[self._sign * position_m]] += standing_s
        ahead_s = np.sort(np.cumsum(at_place_s[:, ::-1], axis=1)[:, ::-1], axis=0)
        last = len(stands) - 1
        low_s, high_s = ahead_s[int(0.1 * last)], ahead_s[last - int(0.1 * last)].copy()
        ahead_s[-1] = np.minimum(ahead_s[-1], (ahead_s[-2] if last else 0.0) + _ODD_DELAY_S)
        # One more run, with no standing, takes part in the median: a few runs are weak evidence.
        with_none_s = np.vstack((np.zeros(len(column) + 1), ahead_s))
        usual_s = (with_none_s[(last + 1) // 2] + with_none_s[(last + 2) // 2]) / 2
        ahead_s = np.minimum(ahead_s, 3 * usual_s + HOUR)
        less_s = np.maximum(usual_s - low_s, 0.0) if last > 2 else usual_s
        more_s = np.minimum(high_s, 3 * usual_s + HOUR) - usual_s
        columns = usual_s, ahead_s.mean(axis=0), less_s, more_s, ahead_s.std(axis=0)
        return list(map(Standing, *(column.tolist() for column in columns)))


def usual_pace(runs: Sequence[SectionRun], train_type: str) -> float | None:
    """Return the real running time over the planned that a train of this type is likely to have."""
    own = [run for run in runs if run.train_type == train_type]
    chosen = own if len(own) >= _RUNS_OF_A_TYPE else runs
    paces = sorted((run.driving_s - run.crawling_s) / run.planned_s for run in chosen if run.planned_s)
    if not paces:
        return None
    others = [*paces[:-1], 1.0]
    paces[-1] = min(max(paces[-1], min(others) - _ODD_PACE), max(others) + _ODD_PACE)
    return median(paces)


def _capped(delays_s: Sequence[float]) -> list[float]:
    *others_s, worst_s = sorted(delays_s)
    capped_s = [*others_s, min(worst_s, max([*others_s, 0.0]) + _ODD_DELAY_S)]
    most_s = 3 * max(median(capped_s), 0.0) + HOUR
    return [min(delay_s, most_s) for delay_s in capped_s]


def _stands(run: SectionRun, entry_m: float, exit_m: float) -> Sequence[Stop]:
    if run.stands is not None:
        return run.stands
    each_s = (run.standing_s - run.queued_s) / _STANDS_IF_UNKNOWN
    step_m = (exit_m - entry_m) / _STANDS_IF_UNKNOWN
    return [Stop(entry_m + (n + 0.5) * step_m, each_s) for n in range(_STANDS_IF_UNKNOWN) if each_s > 0]
