"""A fix, and what is believed of a train from its fixes so far."""

from typing import Literal, NamedTuple

from mto_advisor.advisor.frozen import Frozen, Packed
from mto_advisor.contract.fields import Direction
from mto_advisor.units import KMH

# Why a fix was set aside.
Doubt = Literal["out_of_reach", "frozen", "off_line"]

WANDER_M = 50.0  # how far the fix of a standing train strays
SAME_STOP_M = 150.0  # a train that stands again within this has made one stop
MOVING_MPS = 10 * KMH  # a speed that no wander explains


class Fix(Packed, frozen=True):
    """One report of a train's place. Its speed and direction are only evidence: the km decide."""

    time_s: float
    position_m: float
    speed_mps: float | None = None
    direction: Direction | None = None
    off_line: bool = False
    accuracy_m: float = 0.0


class Waypoint(Packed, frozen=True):
    time_s: float
    position_m: float
    speed_mps: float


class Stop(NamedTuple):
    position_m: float
    standing_s: float


class Rival(Packed, frozen=True):
    """Fixes that were set aside but agree with one another: a second device, or the truth."""

    first: Fix
    last: Fix
    fixes: int
    alongside: bool  # good fixes came between them, so two devices are reporting


class Tracking(Packed, frozen=True):
    good: Waypoint  # the last fix that was believed, with our best estimate of the speed
    speed_reported: bool  # that speed is the device's own
    settled: Waypoint  # up to here, the time has been shared out into driving and standing
    direction: Direction
    # How we know it: by a guess, by the device's word, or by the km.
    evidence: Literal["none", "reported", "km"]
    usually_reported: Direction | None  # what the device said when the km last bore the direction out
    reached_m: float  # the furthest that it has come; until the km give the direction, where it began
    moved: bool
    stop: Stop | None  # where it stands, or last stood
    latest: Fix  # believed or not
    doubt: Doubt | None = None  # why `latest` was set aside
    rival: Rival | None = None
    block_m: float = 0.0  # how far its place has lately jumped, if it is given by block or station
    accuracy_m: float = 0.0  # of the last good fix


class Movement(Frozen, frozen=True):
    """What a train did between two waypoints."""

    start: Waypoint
    end: Waypoint
    driving_s: float
    standing_s: float = 0.0
    stood_m: float = 0.0  # where it stood, if it did
    stops: int = 0
