"""Km posts, written as whole km plus metres."""

import re

from mto_advisor.contract.faults import quoted
from mto_advisor.units import KM, MILE

_POST = re.compile(r"(?:km\.?\s*)?(-?)(\d+(?:[.,]\d+)?)\s*\+\s*(\d+(?:[.,]\d+)?)(?:\s*m)?", re.IGNORECASE)
_EQUATION = re.compile(r"(?:km)?[-\d.,+ ]+= *(?:km)?[-\d.,+ ]+", re.IGNORECASE)
_NAMED_POST = re.compile(
    r"\b(?:(km|pk)|mp|milepost|mile)[ .:_]{0,3}(-?\d{1,5}(?:[.,]\d+)?(?: ?\+ ?\d+(?:[.,]\d+)?)?)",
    re.IGNORECASE,
)


def post_m(text: str) -> float | None:
    """Return the position of a post such as `26+100` or `26.0+100`, or None if the text is no post."""
    found = _POST.fullmatch(text.strip())
    if found is None:
        return None
    km, metres = (float(part.replace(",", ".")) for part in found.group(2, 3))
    return (km * KM + metres) * (-1 if found[1] else 1)


def post_as_km(value: object) -> object:
    """Turn a post into its km, and leave any other value for its model to judge."""
    position_m = post_m(value) if isinstance(value, str) else None
    return value if position_m is None else position_m / KM


def named_post_km(name: str) -> float | None:
    """Return the post in a name such as `Summit, km 27.5`, `27+500` or `MP 17.1`, or None."""
    found = _NAMED_POST.search(name[:200])
    if (position_m := post_m(found[2] if found else name[:200])) is not None:
        return position_m / KM if not found or found[1] else None
    return float(found[2].replace(",", ".")) * (1 if found[1] else MILE / KM) if found else None


def km_equation(text: str) -> tuple[float, float]:
    """Return the two posts of `461.6 = 46.3` as km, or raise ValueError."""
    sides = [named_post_km(f"km {side.strip().lower().removeprefix('km')}") for side in text.split("=")]
    if len(sides) != 2 or sides[0] is None or sides[1] is None or not _EQUATION.fullmatch(text):
        raise ValueError(f"a km equation should be two posts, such as 461.6=46.3 (got {quoted(text)})")
    return sides[0], sides[1]
