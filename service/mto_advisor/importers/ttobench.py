"""Tracks in the JSON format of the TTOBench benchmark, in the units that each file declares."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.files.documents import refusal
from mto_advisor.files.posts import post_m
from mto_advisor.importers import line
from mto_advisor.railway.track import Steps, Track
from mto_advisor.units import FOOT, KM, KMH, MILE

# Each unit as a multiple of the first, which is also what a file that declares none is taken to use.
LENGTH_UNITS = {"m": 1.0, "km": KM, "ft": FOOT, "mi": MILE}
SPEED_UNITS = {"km/h": 1.0, "m/s": 3.6, "mph": MILE / KM}
_SLOPE_UNITS = {"permil": 1.0, "‰": 1.0, "percent": 10.0, "%": 10.0}


def number(value: object) -> float:
    """Accept text too, since the format writes a straight's radius as "infinity"."""
    try:
        if isinstance(value, int | float | str) and not isinstance(value, bool):
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"should be a number (got {quoted(value)})")


def unit_factor(unit: object, known: Mapping[str, float]) -> float:
    factors = {name.casefold(): factor for name, factor in known.items()}
    name = next(iter(factors)) if unit is None else str(unit).strip().casefold()
    if name not in factors:
        raise ValueError(f"the unit should be one of {', '.join(known)} (got {quoted(unit)})")
    return factors[name]


def _position_m(value: object, factor: float) -> float:
    posted = post_m(value) if isinstance(value, str) else None
    position_m = number(value) * factor if posted is None else posted
    if not abs(position_m) <= line.MAX_POSITION_M:
        raise ValueError(
            f"a position should be within ±{line.MAX_POSITION_M / KM:g} km (got {quoted(value)})"
        )
    return position_m


def _values(table: object) -> list[Any]:
    if table is None:
        raise ValueError("missing")
    values = table.get("values") if isinstance(table, dict) else None
    if not isinstance(values, list) or not values:
        raise ValueError('should hold a list of "values"')
    return values


def _span_m(stops: Any) -> tuple[float, float]:
    values = _values(stops)
    factor = unit_factor(stops.get("unit"), LENGTH_UNITS)
    positions_m = [_position_m(value, factor) for value in values]
    if len(positions_m) < 2 or positions_m != sorted(positions_m):
        raise ValueError("should be two or more rising positions")
    line.checked_length_m(positions_m[-1] - positions_m[0])
    return positions_m[0], positions_m[-1]


def _factors(table: Any, columns: Mapping[str, Mapping[str, float]]) -> list[float]:
    units = table.get("units", {})
    if not isinstance(units, dict) or not units.keys() <= columns.keys():
        raise ValueError(f'"units" should give the units of {", ".join(columns)}')
    return [unit_factor(units.get(name), known) for name, known in columns.items()]


class _TrackFile:
    """Gathers the faults of all of a file's tables."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.document = document
        self.faults: list[str] = []

    def rows(
        self, key: str, columns: Mapping[str, Mapping[str, float]], convert: Callable[..., float]
    ) -> tuple[list[float], list[float]]:
        """Return a table's positions, and what `convert` makes of the rest of each row."""
        starts_m: list[float] = []
        values: list[float] = []
        try:
            rows = _values(self.document.get(key))
            to_m, *factors = _factors(self.document[key], {"position": LENGTH_UNITS, **columns})
        except ValueError as error:
            self.faults.append(f"{key}: {error}")
            return starts_m, values
        for index, row in enumerate(rows, 1):
            try:
                if not isinstance(row, list) or len(row) != 1 + len(columns):
                    raise ValueError(f"should be [position, {', '.join(columns)}] (got {quoted(row)})")
                start_m = _position_m(row[0], to_m)
                if starts_m and start_m < starts_m[-1]:
                    raise ValueError(f"positions should rise, but {row[0]} is before the row above")
                values.append(convert(*(number(v) * f for v, f in zip(row[1:], factors, strict=True))))
                starts_m.append(start_m)
            except ValueError as error:
                self.faults.append(f"{key}, row {index}: {error}")
        return starts_m, values

    def span_m(self) -> tuple[float, float]:
        try:
            return _span_m(self.document.get("stops"))
        except ValueError as error:
            self.faults.append(f"stops: {error}")
            return math.nan, math.nan

    def altitude_m(self) -> float:
        altitude = self.document.get("altitude") or {"value": 0}
        try:
            if not isinstance(altitude, dict) or not abs(number(altitude.get("value"))) < 1e5:
                raise ValueError('should hold a "value" and its "unit"')
            return number(altitude["value"]) * unit_factor(altitude.get("unit"), LENGTH_UNITS)
        except ValueError as error:
            self.faults.append(f"altitude: {error}")
            return 0.0


def _limit_mps(speed_kmh: float) -> float:
    return line.checked_speed_kmh(speed_kmh) * KMH


def _gradient(gradient_permil: float) -> float:
    return line.checked_gradient_permil(gradient_permil) / 1000


def _mean_curvature_per_m(start_radius_m: float, end_radius_m: float) -> float:
    return (line.curvature_per_m(start_radius_m) + line.curvature_per_m(end_radius_m)) / 2


def _from_zero(starts_m: list[float], values: list[float], start_m: float, end_m: float) -> Steps:
    """Before a table's first row, and without a table, the line is level or straight."""
    return line.steps([min([start_m, *starts_m[:1]]), *starts_m], [0.0, *values], end_m)


def misspelt_keys(document: dict[str, Any], optional: Iterable[str]) -> Iterator[str]:
    """The format allows keys of one's own, but a misspelt one must not pass for a key left out."""
    for key in optional:
        if key not in document:
            written = {each.casefold()[:100]: each for each in document}
            for close in get_close_matches(key, written, 1, cutoff=0.9):
                yield f'{quoted(written[close])} should be spelt "{key}"'


def title(document: dict[str, Any], path: Path) -> str:
    metadata = document.get("metadata")
    name = metadata.get("id") if isinstance(metadata, dict) else None
    return name if isinstance(name, str) and name.isprintable() else path.stem


def read_track(document: Any, path: Path) -> Track:
    if not isinstance(document, dict) or not document.keys() & {"stops", "speed limits"}:
        raise InputError(f'{path}: is no TTOBench track, which has "stops" and "speed limits"')
    file = _TrackFile(document)
    file.faults += misspelt_keys(document, ("gradients", "curvatures", "altitude"))
    start_m, end_m = file.span_m()
    limits = file.rows("speed limits", {"velocity": SPEED_UNITS}, _limit_mps)
    if not file.faults and limits[0][0] > start_m:
        file.faults.append(f"speed limits: none holds at the first stop, km {start_m / KM:g}")
    gradients: tuple[list[float], list[float]] = [], []
    curves: tuple[list[float], list[float]] = [], []
    if "gradients" in document:
        gradients = file.rows("gradients", {"slope": _SLOPE_UNITS}, _gradient)
    if "curvatures" in document:
        radii = {"radius at start": LENGTH_UNITS, "radius at end": LENGTH_UNITS}
        curves = file.rows("curvatures", radii, _mean_curvature_per_m)
    altitude_m = file.altitude_m()
    if file.faults:
        raise refusal(path, file.faults)
    track = Track(
        name=title(document, path),
        start_m=start_m,
        end_m=end_m,
        limit_mps=line.steps(*limits, end_m),
        gradient=_from_zero(*gradients, start_m, end_m),
        curvature_per_m=_from_zero(*curves, start_m, end_m),
    )
    # The file's altitude is that of its first row, which may lie before the first stop.
    return replace(track, altitude_m=altitude_m + float(track.gradient.integral(np.array([start_m]))[0]))
