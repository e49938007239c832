"""What a section adds to the plan in one direction: slower running, and standing by place."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from statistics import fmean, median

import numpy as np

from mto_advisor.advisor.parameters import (
    ODD_DELAY_S,
    ODD_PACE,
    PACE_SPREAD,
    PAST_GATE_M,
    RUNS_AS_ASSUMED,
    RUNS_OF_A_TYPE,
    SAME_PLACE_M,
    YARD_M,
)
from mto_advisor.advisor.plans.layout import Layout
from mto_advisor.advisor.state.records import SectionRun
from mto_advisor.advisor.tracking.fixes import Stop
from mto_advisor.contract.fields import Direction
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR

_STANDS_IF_UNKNOWN = 10  # standing whose places are not known is spread evenly


class LearntDelay:
    """`stands_s` has what each run stood beyond each of `places_m`, without its meets and with them.

    The first run is the mean of the others, and the last has no standing: a few runs are weak evidence.
    """

    def __init__(self, runs: Sequence[SectionRun], layout: Layout, index: int, direction: Direction) -> None:
        self.runs, self._layout, self._direction = runs, layout, direction
        late_s = [run.driving_s - run.planned_s for run in runs if run.planned_s is not None]
        # Trains that beat the plan earn no credit here: no deadline should count on it.
        self.driving_s = max(fmean(_capped(late_s)), 0.0) if runs else 0.0
        span_m = layout.corridor.span_m(index, layout.corridor.reverse(direction))
        stands = [_stands(run, *span_m) for run in runs]
        self._stands = sorted(stand for of_run in stands for stand in of_run)  # by place
        self._meets = sorted(meet for run in runs for meet in run.meets)
        self.crowding = sum(meet.standing_s for meet in self._meets) / max(
            sum(run.driving_s for run in runs), 1.0
        )
        self._lasted_s = sorted(stand.standing_s for stand in self._stands)
        found = np.array(
            [
                (position_m, standing_s, is_meet, 1 + number)
                for number, run in enumerate(runs)
                for is_meet, stops in enumerate((stands[number], run.meets))
                for position_m, standing_s in stops
            ]
        ).reshape(-1, 4)
        self.places_m, rows = np.unique(np.append(self._along_m(found[:, 0]), np.inf), return_inverse=True)
        at_place_s = np.zeros((len(self.places_m), 2, layout.corridor.policy.delay_runs + 2), np.float32)
        np.add.at(at_place_s, (rows[:-1], *found[:, 2:].T.astype(int)), found[:, 1])
        if runs:
            totals_s = at_place_s[:, 0, 1 : 1 + len(runs)].sum(axis=0)
            capped_s = np.minimum(totals_s, max(_capped(totals_s.tolist())))
            at_place_s[:, 0, 1 : 1 + len(runs)] *= np.where(
                totals_s > 1, capped_s / np.maximum(totals_s, 1), 1
            )
            at_place_s[:, 1] += at_place_s[:, 0]
            at_place_s[:, :, 0] = at_place_s.sum(axis=2) / (len(runs) + 1)
        self.stands_s = np.cumsum(at_place_s[::-1], axis=0)[::-1]

    def standing_after_s(self, along_m: float) -> float:
        return self.stands_s.item(int(self.places_m.searchsorted(along_m, "right")), 1, 0)

    def rest_of(self, stop: Stop) -> float:
        """Return how much longer a standing train will stand, by the stands that lasted as long or longer.

        At a loop, the meets there count as stands that end at once: the forecast has the meets itself.
        """
        place_m, stood_s = stop
        here_s, meets_s = (_lasted_longer_s(stands, stop) for stands in (self._stands, self._meets))
        if self._layout.loop_at(place_m, PAST_GATE_M) is not None:
            longer_s = here_s + [stood_s] * len(meets_s)
        else:
            longer_s = here_s or self._lasted_s[bisect_right(self._lasted_s, stood_s) :]
        if len(longer_s) > 2:  # an odd one is then not the median
            return median(longer_s) - stood_s
        return median(_capped([lasted_s - stood_s for lasted_s in longer_s])) if longer_s else 0.0

    def _along_m(self, positions_m: Floats) -> Floats:
        """Stands near one another are at one place, and those at the end of a loop are inside it."""
        layout, sign = self._layout, self._layout.signs[self._direction]
        places_m = np.round(positions_m / SAME_PLACE_M) * SAME_PLACE_M
        for at, position_m in enumerate(positions_m.tolist() if layout.stretches else ()):
            if (index := layout.loop_at(position_m, PAST_GATE_M)) is not None:
                _, low_m, high_m = (layout.corridor.loops or ())[index]
                is_short = high_m - low_m < 2 * YARD_M + SAME_PLACE_M
                places_m[at] = (
                    (high_m if sign > 0 else low_m) if is_short else min(max(places_m[at], low_m), high_m)
                )
        return np.asarray(sign * places_m + layout.origin_m[self._direction])


def _lasted_longer_s(stands: Sequence[Stop], stop: Stop) -> list[float]:
    first, last = (bisect_left(stands, (stop.position_m + to_m,)) for to_m in (-YARD_M, YARD_M))
    return [lasted_s for _, lasted_s in stands[first:last] if lasted_s > stop.standing_s]


def usual_pace(runs: Sequence[SectionRun], train_type: str) -> tuple[float, float]:
    """Return the real running time over the planned that a type is likely to have, and its spread."""
    own = [run for run in runs if run.train_type == train_type]
    chosen = own if len(own) >= RUNS_OF_A_TYPE else runs
    paces = sorted((run.driving_s - run.held_up_s) / run.planned_s for run in chosen if run.planned_s)
    if not paces:
        return 1.0, PACE_SPREAD
    others = [*paces[:-1], 1.0]
    paces[-1] = min(max(paces[-1], min(others) - ODD_PACE), max(others) + ODD_PACE)
    usual = median(paces)
    off = sum(abs(pace / usual - 1) for pace in paces) * 1.25  # a normal spread, from the mean deviation
    return usual, (off + RUNS_AS_ASSUMED * PACE_SPREAD) / (len(paces) - 1 + RUNS_AS_ASSUMED)


def _capped(delays_s: Sequence[float]) -> list[float]:
    *others_s, worst_s = sorted(delays_s)
    capped_s = [*others_s, min(worst_s, max([*others_s, 0.0]) + ODD_DELAY_S)]
    most_s = 3 * max(median(capped_s), 0.0) + HOUR
    return [min(delay_s, most_s) for delay_s in capped_s]


def _stands(run: SectionRun, entry_m: float, exit_m: float) -> Sequence[Stop]:
    if run.stands is not None:
        return run.stands
    each_s = (run.standing_s - run.queued_s) / _STANDS_IF_UNKNOWN
    step_m = (exit_m - entry_m) / _STANDS_IF_UNKNOWN
    return [Stop(entry_m + (n + 0.5) * step_m, each_s) for n in range(_STANDS_IF_UNKNOWN) if each_s > 0]
