"""A line: its speed limits, gradients and curves along the km posts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mto_advisor.railway.km_posts import KmPosts
from mto_advisor.railway.train import Train

Floats = NDArray[np.float64]


class SpeedLimit(NamedTuple):
    """A limit over a stretch of line, with `from_m` at most `to_m`."""

    from_m: float
    to_m: float
    speed_mps: float


@dataclass(frozen=True, eq=False)
class Steps:
    """A quantity along the line: `values[i]` holds from `edges_m[i]` to `edges_m[i + 1]`."""

    edges_m: Floats
    values: Floats

    def at(self, position_m: Floats) -> Floats:
        """Return the values in force; beyond either end, the nearest one."""
        return self.values[self.edges_m[1:-1].searchsorted(position_m, side="right")]

    def integral(self, position_m: Floats) -> Floats:
        """Return the integral from the first edge. Beyond either end the quantity counts as zero."""
        at_edges = np.concatenate(([0.0], np.cumsum(np.diff(self.edges_m) * self.values)))
        return np.interp(position_m, self.edges_m, at_edges)


@dataclass(frozen=True, eq=False)
class Track:
    """A line. Positions are in metres and may start anywhere, `posts` names them, and edges always rise."""

    name: str
    start_m: float
    end_m: float
    limit_mps: Steps
    gradient: Steps  # rise over run towards rising km
    curvature_per_m: Steps  # 1 / radius, never negative
    altitude_m: float = 0.0  # at `start_m`
    counts_down: bool = False  # its file lists falling km, so a forward run starts at `end_m`
    notes: tuple[str, ...] = ()  # what its reader had to assume
    read: tuple[str, ...] = ()  # which columns its reader took for what
    posts: KmPosts = field(default_factory=KmPosts)
    class_limits_mps: Mapping[str, Steps] = field(default_factory=dict)  # by `Train.speed_class`

    def for_train(self, train: Train | None) -> "Track":
        """Return this line with the limits that bind a train: the same object for every train of a class."""
        return self._by_class.get(train.speed_class, self) if train and train.speed_class else self

    @cached_property
    def _by_class(self) -> Mapping[str, "Track"]:
        return {
            name: replace(self, limit_mps=limit_mps, class_limits_mps={})
            for name, limit_mps in self.class_limits_mps.items()
        }

    def elevation_m(self, position_m: Floats) -> Floats:
        origin = self.gradient.integral(np.array([self.start_m]))
        return self.altitude_m + self.gradient.integral(position_m) - origin
