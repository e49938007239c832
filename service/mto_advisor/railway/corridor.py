"""One configured line, with its files read."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from mto_advisor.contract.config import CorridorConfig, FuzzyConfig, SectionConfig
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.policy_config import PolicyConfig
from mto_advisor.contract.trial import TrialConfig
from mto_advisor.errors import EventError
from mto_advisor.railway.geometry import LineGeometry
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train

# Trains queue, and are reported as arrived, this far before the last km post.
_PORT_APPROACH_M = 5000.0


class Loop(NamedTuple):
    """Where trains can pass."""

    name: str
    low_m: float
    high_m: float


@dataclass(frozen=True, eq=False)
class Corridor:
    """One line towards a port. Its sections join, and one end of them faces the port."""

    config: CorridorConfig
    track: Track
    train_types: Mapping[str, Train]
    fuzzy: FuzzyConfig
    policy: PolicyConfig
    geometry: LineGeometry | None = None
    loops: tuple[Loop, ...] | None = None  # by rising position; None if trains do not hold each other up
    saving_pct: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # by train type, then level
    trial: TrialConfig | None = None

    @property
    def id(self) -> str:
        return self.config.id

    def position_m(self, km: float, near_m: float | None = None) -> float:
        """Return the position of a km post, or raise `EventError` for one that a km equation skips.

        Where an equation repeats posts, `near_m`, such as the train's last position, chooses between them.
        """
        try:
            return self.track.posts.position_m(km, near_m)
        except ValueError as error:
            raise EventError(f"on corridor {self.id}, {error}") from None

    def stretch_m(self, from_km: float, to_km: float) -> tuple[float, float]:
        """Return the low and high position of the stretch between two posts, given in either order."""
        return self.track.posts.stretch_m(from_km, to_km)

    def km(self, position_m: float) -> float:
        return self.track.posts.km(position_m)

    def track_for(self, train_type: str | None) -> Track:
        """Return the track with this type's speed limits. A type that is not configured gets the line's."""
        return self.track.for_train(self.train_types.get(train_type or ""))

    @cached_property
    def sections(self) -> tuple[SectionConfig, ...]:
        """By rising position, whichever way the file lists them. A section's index is its place here."""
        return tuple(sorted(self.config.section, key=self._ends_m))

    def _ends_m(self, section: SectionConfig) -> list[float]:
        return sorted(map(self.position_m, (section.from_km, section.to_km)))

    @cached_property
    def section_index(self) -> Mapping[str, int]:
        return {section.id: index for index, section in enumerate(self.sections)}

    @cached_property
    def boundaries_m(self) -> tuple[float, ...]:
        """Section `i` lies between boundaries `i` and `i + 1`. A rounded end is drawn in to the track."""
        edges_m = [*(self._ends_m(each)[0] for each in self.sections), self._ends_m(self.sections[-1])[1]]
        return tuple(min(max(edge_m, self.track.start_m), self.track.end_m) for edge_m in edges_m)

    @cached_property
    def port_at_low_end(self) -> bool:
        return self.position_m(self.config.port_km) < (self.boundaries_m[0] + self.boundaries_m[-1]) / 2

    @property
    def port_end_m(self) -> float:
        return self.boundaries_m[0 if self.port_at_low_end else -1]

    @property
    def far_end_m(self) -> float:
        return self.boundaries_m[-1 if self.port_at_low_end else 0]

    def at_port(self, position_m: float) -> bool:
        if self.port_at_low_end:
            return position_m <= self.boundaries_m[0] + _PORT_APPROACH_M
        return position_m >= self.boundaries_m[-1] - _PORT_APPROACH_M

    def usually_runs(self, train_type: str, direction: Direction) -> bool:
        return self.config.one_way_types.get(train_type, direction) == direction

    def reverse(self, direction: Direction) -> bool:
        """Tell whether this direction runs towards falling positions."""
        return (direction == "to_port") == self.port_at_low_end

    def section_at(self, position_m: float, reverse: bool) -> int:
        """On a boundary a train is in the section that it enters; beyond an end, in the nearest."""
        find = bisect_left if reverse else bisect_right
        return find(self.boundaries_m, position_m, 1, len(self.sections)) - 1

    def span_m(self, section: int, reverse: bool) -> tuple[float, float]:
        """Return a section's entry and exit."""
        low, high = self.boundaries_m[section : section + 2]
        return (high, low) if reverse else (low, high)

    def sections_after(self, section: int, reverse: bool) -> range:
        return range(section - 1, -1, -1) if reverse else range(section + 1, len(self.sections))
