"""The MTO levels and the running time that each allows."""

from typing import Final

LEVELS: Final[tuple[float, ...]] = (0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
FASTEST: Final = LEVELS[0]
SLOWEST: Final = LEVELS[-1]
BASE_TIME_FACTOR: Final = 1.005


def level_index(mto: float) -> int:
    """Return a level's place in `LEVELS`: 0.5 is first, and every whole level is its own index."""
    return int(mto)


def as_level(mto: float) -> float:
    """Return the level equal to `mto`, as it is written (3, not 3.0)."""
    if mto not in LEVELS:
        raise ValueError("should be an MTO level: 0.5 or a whole number from 1 to 10")
    return LEVELS[level_index(mto)]


def nearest_level(value: float) -> float:
    """Round to a level. Halfway goes up, as it does on paper."""
    return min(reversed(LEVELS), key=lambda level: abs(level - value))


def allowance(mto: float) -> float:
    """Return a level's running time as a multiple of the base time. MTO 0.5 is the base time itself."""
    return 1.0 if mto == FASTEST else 1 + mto / 100
