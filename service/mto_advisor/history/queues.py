"""What a terminal's reports show of its queue and its idle time."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mto_advisor.history.facts import LONGEST_SILENCE_S, Queue


class QueueTimes(NamedTuple):
    reported_s: float
    waiting_s: float  # summed over the trains
    queued_s: float  # with a train waiting
    idle_s: float  # with none waiting, and ready for the next


class QueueLog:
    """A report holds until the next one, unless that leaves a gap in the recording."""

    def __init__(self, reports: Iterable[Queue]) -> None:
        rows = sorted(
            {each.time_s: (each.time_s, each.waiting, each.next_intake_s or 0) for each in reports}.values()
        )
        self._from_s, self._waiting, next_intake_s = np.array(rows, float).T
        next_s = np.r_[self._from_s[1:], self._from_s[-1]]
        self._to_s = np.where(next_s - self._from_s > LONGEST_SILENCE_S, self._from_s, next_s)
        self._idle_from_s = np.where(self._waiting > 0, self._to_s, np.maximum(self._from_s, next_intake_s))
        self._taken_in = np.r_[0, np.maximum(-np.diff(self._waiting), 0).cumsum()]

    def between(self, from_s: float, to_s: float) -> QueueTimes:
        ends_s = np.minimum(self._to_s, to_s)
        held_s, idle_s = (
            np.maximum(ends_s - np.maximum(starts_s, from_s), 0)
            for starts_s in (self._from_s, self._idle_from_s)
        )
        times_s = held_s.sum(), held_s @ self._waiting, held_s @ (self._waiting > 0), idle_s.sum()
        return QueueTimes(*map(float, times_s))

    def wait_s(self, arrived_s: float) -> float | None:
        """Return how long a train waited: until as many had gone in as were waiting once it had come."""
        first = int(np.searchsorted(self._from_s, arrived_s))
        if not 0 < first < len(self._from_s) or self._to_s[first - 1] < arrived_s:
            return None
        if not self._waiting[first]:
            return 0.0
        last = int(np.searchsorted(self._taken_in, self._taken_in[first] + self._waiting[first] - 1e-6))
        return float(self._from_s[last]) - arrived_s if last < len(self._from_s) else None
