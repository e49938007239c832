"""Tracks in CSV and XLSX. What a row gives holds from its km to the next row's."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from mto_advisor.errors import InputError
from mto_advisor.railway.files.cells import folded
from mto_advisor.railway.files.tables import Column, Required, Table, read_table
from mto_advisor.railway.readers import line
from mto_advisor.railway.track import Floats, Track
from mto_advisor.units import KM, KMH

_SLOPES_EN, _SLOPES_PT = ("gradient", "grade", "slope"), ("rampa", "gradiente", "inclinação", "declividade")


def _slope_column(*units: str) -> Column:
    """Per mille and percent are both in use, so a heading counts only with its unit."""
    english, portuguese = (
        [f"{n} {unit}" for n in names for unit in units] for names in (_SLOPES_EN, _SLOPES_PT)
    )
    return Column(english, portuguese, units)


_COLUMNS = {
    "km": Column(
        ("km post", "kilometre", "kilometer", "position km", "chainage km", "distance km"),
        ("quilômetro", "quilometragem", "marco", "marco quilométrico", "posição km", "distância km", "pk"),
        ("km",),
    ),
    "elevation_m": Column(("elevation", "altitude", "height"), ("cota", "elevação", "altura"), ("m",)),
    "gradient_permil": _slope_column("‰", "per mille", "permille", "por mil", "mm/m", "m/km"),
    "gradient_pct": _slope_column("%", "percent"),
    "speed_kmh": Column(
        ("speed", "speed limit", "limit", "max speed"),
        ("velocidade", "velocidade máxima", "vma", "limite", "limite de velocidade"),
        ("km/h", "kph"),
    ),
    "radius_m": Column(("radius", "curve radius"), ("raio", "raio da curva", "raio de curva"), ("m",)),
}
_STRAIGHT = {"inf", "infinity", "infinito", "straight", "tangent", "reta", "tangente"}


def read_track(path: Path, speed_kmh: float | None) -> Track:
    required: Required = ["km", ("elevation_m", "gradient_permil", "gradient_pct")]
    table = read_table(path, _COLUMNS, required if speed_kmh is not None else [*required, "speed_kmh"])
    if len(table) < 2:
        raise InputError(f"{path}: needs at least two rows: where the line starts, and where it ends")
    posts_m = _posts_m(table)
    limit_mps, curvature = _limit_mps(table, speed_kmh), _curvature_per_m(table)
    stated = _stated_gradient(table)
    gradient, altitude_m = (
        _gradient_of_elevations(table, posts_m) if "elevation_m" in table else (stated, 0.0)
    )
    table.check()
    track = line.track_between(path.stem, posts_m, limit_mps, gradient, curvature, altitude_m)
    return replace(
        track, notes=(*_disagreement(posts_m, gradient, stated), *table.notes, *table.unread_notes())
    )


def _array(values: list[float | None]) -> Floats:
    return np.array(values, dtype=np.float64)  # None becomes NaN


def _legs(table: Table) -> range:
    """The last row only marks the end of the line, so it needs no limit or gradient."""
    return range(len(table) - 1)


def _posts_m(table: Table) -> Floats:
    table.require("km")
    posts_m = np.round(_array(table.kilometres("km")) * KM, 6)
    if np.isnan(posts_m).any():
        return posts_m
    for index in line.turning_back(posts_m):
        here, before = posts_m[index] / KM, posts_m[index - 1] / KM
        table.fault(index, "km", f"km {here:.10g} follows km {before:.10g}; km should only rise or only fall")
    try:
        line.checked_length_m(np.ptp(posts_m))
    except ValueError as error:
        table.fault(len(table) - 1, "km", str(error))
    return posts_m


def _limit_mps(table: Table, speed_kmh: float | None) -> Floats:
    if "speed_kmh" not in table:
        return np.full(len(table) - 1, line.given_limit_mps(table.path, speed_kmh))
    line.refuse_given_limit(table.path, speed_kmh)
    table.require("speed_kmh", _legs(table))
    speeds_kmh = _array(table.numbers("speed_kmh", 0, line.MAX_SPEED_KMH))[:-1]
    for index in np.flatnonzero(speeds_kmh < line.MIN_SPEED_KMH):
        table.fault(index, "speed_kmh", f"should be at least {line.MIN_SPEED_KMH}, or no train could pass")
    return speeds_kmh * KMH


def _straight(text: str) -> float | None:
    return 0.0 if text == "∞" or folded(text) in _STRAIGHT else None


def _curvature_per_m(table: Table) -> Floats:
    curvature = np.zeros(len(table))
    for index, radius_m in enumerate(table.numbers("radius_m", -math.inf, math.inf, _straight)):
        try:
            curvature[index] = line.curvature_per_m(radius_m or 0)
        except ValueError as error:
            table.fault(index, "radius_m", str(error))
    return curvature[:-1]


def _stated_gradient(table: Table) -> Floats:
    name, per = ("gradient_pct", 100) if "gradient_permil" not in table else ("gradient_permil", 1000)
    if "elevation_m" not in table:
        table.require(name, _legs(table))
    steepest = line.MAX_GRADIENT_PERMIL * per / 1000
    return _array(table.numbers(name, -steepest, steepest))[:-1] / per


def _gradient_of_elevations(table: Table, posts_m: Floats) -> tuple[Floats, float]:
    table.require("elevation_m")
    elevations_m = _array(table.numbers("elevation_m", -1000, 9000))
    rises_m, runs_m = np.diff(elevations_m), np.abs(np.diff(posts_m))
    for leg in np.flatnonzero(np.abs(rises_m) > runs_m * line.MAX_GRADIENT_PERMIL / 1000):
        change = f"changes by {rises_m[leg]:g} m in the {runs_m[leg]:g} m from the row above"
        table.fault(leg + 1, "elevation_m", f"{change}, which no railway does")
    return np.divide(rises_m, runs_m, out=np.zeros_like(rises_m), where=runs_m > 0), float(elevations_m[0])


def _disagreement(posts_m: Floats, gradient: Floats, stated: Floats) -> tuple[str, ...]:
    """Compare the two columns in height, allowing for elevations that were rounded to the metre."""
    runs_m = np.abs(np.diff(posts_m))
    legs = np.flatnonzero(np.abs(gradient - stated) * runs_m > 1 + 0.0001 * runs_m)
    if not len(legs):
        return ()
    return (f"gradients and elevations disagree, first at km {posts_m[legs[0]] / KM:g}; elevations are used",)
