"""Where a train has been, from its advice."""

from array import array
from bisect import bisect_left
from typing import Final

from pydantic import AwareDatetime, BaseModel

from mto_advisor.units import HOUR, MINUTE

TRAIL_S: Final = 12 * HOUR
POINT_EVERY_S: Final = 2 * MINUTE


class Sighting(BaseModel):
    """The few fields of a train's advice that are read from every record."""

    position_time: AwareDatetime
    km: float
    flags: tuple[str, ...]


class Trail:
    """A train's past, thinned and cut so that it has a fixed size, and how it was last seen."""

    def __init__(self) -> None:
        self.times_s = array("d")
        self.kms = array("d")
        self.seen_s = 0.0
        self.flags: tuple[str, ...] = ()

    def add(self, sighting: Sighting) -> None:
        self.seen_s = sighting.position_time.timestamp()
        self.flags = sighting.flags
        if self.times_s and self.seen_s < self.times_s[-1] + POINT_EVERY_S:
            return
        self.times_s.append(self.seen_s)
        self.kms.append(sighting.km)
        too_old = bisect_left(self.times_s, self.seen_s - TRAIL_S)
        del self.times_s[:too_old], self.kms[:too_old]
