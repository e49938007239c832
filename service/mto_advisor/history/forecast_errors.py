"""ETAs and forecast waits, against what the trains then did."""

from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from statistics import fmean, median
from typing import Final, NamedTuple

from mto_advisor.contract.advice import WaitCause
from mto_advisor.errors import EventError
from mto_advisor.history.facts import LONGEST_SILENCE_S, Eta, ForecastWait, Run
from mto_advisor.history.queues import QueueLog
from mto_advisor.railway.railway import Railway
from mto_advisor.units import HOUR, MINUTE

LEAD_TIMES_S: Final = (0, 0.5 * HOUR, HOUR, 2 * HOUR, 4 * HOUR, 8 * HOUR)
# A train may stand anywhere in a loop, and a shorter stand is no wait.
_SAME_PLACE_M: Final = 2500.0
_LEAST_WAIT_S: Final = MINUTE


@dataclass
class EtaErrors:
    errors_s: "array[float]" = field(default_factory=lambda: array("f"))
    said_s: "array[float]" = field(
        default_factory=lambda: array("f")
    )  # how far away each arrival was said to be
    within_range: int = 0

    def add(self, eta: Eta) -> None:
        self.errors_s.append(eta.error_s)
        self.said_s.append(eta.lead_s - eta.error_s)
        self.within_range += eta.within_range

    @property
    def count(self) -> int:
        return len(self.errors_s)

    @property
    def median_miss_s(self) -> float:
        return median(map(abs, self.errors_s))

    @property
    def median_lateness_s(self) -> float:
        return median(self.errors_s)


class WaitErrors(NamedTuple):
    """Over the forecasts of one cause. One wait is forecast several times as its train comes nearer."""

    forecasts: int
    chance: float  # the mean that was given
    came_true: int
    forecast_s: float  # the mean wait, weighed by its chance
    stood_s: float
    median_miss_s: float | None  # of those that came true


def wait_errors(
    forecasts: Iterable[tuple[float, ForecastWait]],
    runs: Iterable[Run],
    railway: Railway,
    queue_at: Callable[[str, str | None], QueueLog | None],
) -> dict[WaitCause, WaitErrors]:
    """Each forecast comes with its time. One whose outcome is not on record is left out."""
    by_train: defaultdict[tuple[str, str], list[Run]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.ended_s):
        by_train[run.corridor, run.train_id].append(run)
    scored: defaultdict[WaitCause, list[tuple[ForecastWait, float]]] = defaultdict(list)
    for time_s, wait in forecasts:
        trip = _rest_of_trip(by_train[wait.corridor, wait.train_id], time_s, wait)
        if trip and (stood_s := _stood_s(wait, trip, railway, queue_at)) is not None:
            scored[wait.cause].append((wait, stood_s))
    return {cause: _errors(pairs) for cause, pairs in scored.items()}


def _rest_of_trip(runs: Sequence[Run], time_s: float, wait: ForecastWait) -> list[Run]:
    trip: list[Run] = []
    later = runs[bisect_left(runs, time_s, key=lambda run: run.ended_s) :]
    for run in takewhile(lambda run: run.direction == wait.direction, later):
        if run.began_s > time_s + LONGEST_SILENCE_S or any(run.section == each.section for each in trip):
            break
        trip.append(run)
        time_s = run.ended_s
    return trip


def _stood_s(
    wait: ForecastWait,
    trip: Sequence[Run],
    railway: Railway,
    queue_at: Callable[[str, str | None], QueueLog | None],
) -> float | None:
    corridor = railway.corridors[wait.corridor]
    try:
        place_m = corridor.position_m(wait.km)
    except EventError:  # the posts have been changed since
        return None
    # On a boundary, a train waits in the section that it is about to leave.
    section = corridor.sections[corridor.section_at(place_m, not corridor.reverse(wait.direction))].id
    there = next((run for run in trip if run.section == section), None)
    if there is None:
        return None
    if wait.cause != "terminal":
        return sum(for_s for run in trip for at_m, for_s in run.stood if abs(at_m - place_m) <= _SAME_PLACE_M)
    queue = queue_at(wait.corridor, wait.place)
    reported_s = queue.wait_s(there.ended_s - there.queued_s) if queue else None
    return None if reported_s is None else max(reported_s, there.queued_s)


def _errors(pairs: Sequence[tuple[ForecastWait, float]]) -> WaitErrors:
    misses_s = [abs(stood_s - wait.wait_s) for wait, stood_s in pairs if stood_s >= _LEAST_WAIT_S]
    return WaitErrors(
        forecasts=len(pairs),
        chance=fmean(wait.chance for wait, _ in pairs),
        came_true=len(misses_s),
        forecast_s=fmean(wait.chance * wait.wait_s for wait, _ in pairs),
        stood_s=fmean(stood_s for _, stood_s in pairs),
        median_miss_s=median(misses_s) if misses_s else None,
    )
