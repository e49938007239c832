"""The looser ways in which producers write a value, each turned into its clean form.

What cannot be understood is returned as it came, for the event's model to name the fault.
"""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from typing import Final

from mto_advisor.contract.fields import LATEST, utc

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan", re.ASCII | re.IGNORECASE)
_LONGEST_NUMBER = 64
_LEAP_SECOND = re.compile(r"(?<=\d\d:\d\d:)60([.,]\d+)?(?!\d)")
_END_OF_DAY = re.compile(r"(\d{4}-\d\d-\d\d)[Tt ]24:00(?::00(?:[.,]0+)?)?(?![\d:.,])(.*)")
_FLAGS = {"true": True, "1": True, "false": False, "0": False}
# Ten digits of seconds span 2001 to 2286. A wider range would take 202603020630 for a count.
_EPOCH_S = (1e9, 1e10)
_YEAR_9999_S = (253_370_764_800, 253_402_387_200)


def clean_id(value: object) -> object:
    if isinstance(value, list):
        return [clean_id(each) for each in value]
    if isinstance(value, float) and math.isfinite(value):
        return str(int(value) if value.is_integer() else value)
    return str(value) if type(value) is int else value


def clean_number(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.strip()
    return float(text) if len(text) <= _LONGEST_NUMBER and _NUMBER.fullmatch(text) else _unless_blank(value)


def clean_time(value: object) -> object:
    count = clean_number(value)
    if isinstance(count, int | float):
        for per_second in (1, 1000):
            if _EPOCH_S[0] * per_second <= count < _EPOCH_S[1] * per_second:
                return utc(count / per_second).isoformat()
            if _YEAR_9999_S[0] * per_second <= count < _YEAR_9999_S[1] * per_second:
                return LATEST.replace(year=9999).isoformat()
    if not isinstance(value, str):
        return value
    if found := _END_OF_DAY.fullmatch(value.strip()):
        with suppress(ValueError):
            return (
                f"{min(date.fromisoformat(found[1]), LATEST.date()) + timedelta(days=1)}T00:00:00{found[2]}"
            )
    return without_leap_second(value.strip()) or None


def without_leap_second(text: str) -> str:
    """Put second 60 at the very end of its minute, so that it stays before the next minute's events."""
    return _LEAP_SECOND.sub("59.999", text)


def clean_flag(value: object) -> object:
    return _FLAGS.get(str(clean_id(value)).strip().lower(), _unless_blank(value))


def _unless_blank(value: object) -> object:
    return value.strip() or None if isinstance(value, str) else value


def _each(clean: Callable[[object], object], names: str) -> dict[str, Callable[[object], object]]:
    return dict.fromkeys(names.split(), clean)


# A blank id stays a fault: read as missing, it would widen an override to every train.
CLEANERS: Final[Mapping[str, Callable[[object], object]]] = {
    **_each(clean_id, "corridor train_id train_type restriction_id track override_id section by reason"),
    **_each(lambda value: _unless_blank(clean_id(value)), "destination former_id terminal"),
    **_each(clean_number, "km from_km to_km lat lon speed_kmh mass_t length_m fuel_used_l mto"),
    **_each(clean_number, "trains ideal_trains saturation_pct waiting accuracy_m"),
    **_each(clean_time, "time starts_at ends_at next_intake_at until"),
    **_each(clean_flag, "arrived lifted cruise_control"),
    **_each(_unless_blank, "direction"),
}
