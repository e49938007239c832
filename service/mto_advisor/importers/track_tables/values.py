"""What the rows of one table give: gradients, speed limits and curves, each over a range of the line."""

import math
import re

import numpy as np

from mto_advisor.files import measures
from mto_advisor.files.cells import Figure, folded, is_blank
from mto_advisor.files.tables import Table
from mto_advisor.importers import line
from mto_advisor.importers.track_tables.places import Places, refuse_turning_back
from mto_advisor.importers.track_tables.ranges import Range
from mto_advisor.language import bilingual
from mto_advisor.railway.km_posts import KmPosts
from mto_advisor.railway.track import Floats
from mto_advisor.units import KMH

_STRAIGHT = {"inf", "infinity", "infinito", "straight", "tangent", "reta", "tangente"}
_LEVEL = {"level", "flat", "nivel", "emnivel"}
_ONE_IN = re.compile(r"([-+]?)1 ?(?:in|:) ?(-?\d+(?:\.\d+)?)", re.IGNORECASE)
_DEGREES_AND_MINUTES = re.compile(r"(\d{1,2}) ?° ?([0-5]?\d) ?['’′]")


def gradients(table: Table, places: Places, posts: KmPosts) -> tuple[list[Range], float | None]:
    """Return gradients towards rising positions, and the elevation of the first row if there is one."""
    stated = _stated_gradients(table, len(places.ends_m))
    if not _by_elevations(table):
        _note_a_last_gradient(table, places)
        first_m = table.numbers("elevation", -1000, 9000)[0] if table.has_values("elevation") else None
        return _ranges(table, places, places.ends_m, stated * places.sign), first_m
    if len(places.ends_m) == len(table) and table.has_values("end_elevation"):
        return _by_both_elevations(table, places)
    if places.are_ranges:
        refuse_turning_back(table, places, posts)
    if len(places.ends_m) == len(table) and np.isnan(stated[-1]):
        table.fault(-1, "to_km", "has no elevation; add a last row with that km and its elevation")
    table.require("elevation")
    elevations_m = np.array(table.numbers("elevation", -1000, 9000), float)
    rises_m, runs_m = np.diff(elevations_m), np.abs(np.diff(places.starts_m))
    for leg in np.flatnonzero(np.abs(rises_m) > runs_m * line.MAX_GRADIENT_PERMIL / 1000):
        change = f"changes by {rises_m[leg]:g} m in the {runs_m[leg]:g} m from the row above"
        table.fault(leg + 1, "elevation", f"{change}, which no railway does")
    found = np.divide(rises_m, runs_m, out=np.zeros_like(rises_m), where=runs_m > 0)
    # Compared in height, allowing for elevations that were rounded to the metre.
    for leg in np.flatnonzero(np.abs(found - stated[: len(found)]) * runs_m > 1 + 0.0001 * runs_m)[:1]:
        disagreement = bilingual(
            "gradients and elevations disagree, first at km {km:g}; elevations are used",
            "rampas e cotas discordam, a partir do km {km:g}; valem as cotas",
            km=posts.km(places.starts_m[leg]),
        )
        table.notes.insert(0, disagreement)
    by_posts = places._replace(are_ranges=False)
    # No row gives the height at which the last range ends, so its own gradient holds.
    ends_m = np.append(places.starts_m[1:], places.ends_m[len(found) :])
    found = np.append(found, stated[len(found) :])
    return _ranges(table, by_posts, ends_m, found * places.sign), float(elevations_m[0])


def _by_both_elevations(table: Table, places: Places) -> tuple[list[Range], float]:
    for name in ("elevation", "end_elevation"):
        table.require(name)
    from_m, to_m = (
        np.array(table.numbers(name, -1000, 9000), float) for name in ("elevation", "end_elevation")
    )
    rises_m, runs_m = to_m - from_m, places.ends_m - places.starts_m
    for row in np.flatnonzero(np.abs(rises_m) > np.abs(runs_m) * line.MAX_GRADIENT_PERMIL / 1000):
        table.fault(
            row,
            "end_elevation",
            f"changes by {rises_m[row]:g} m in {abs(runs_m[row]):g} m, which no railway does",
        )
    found = np.divide(rises_m, runs_m, out=np.zeros_like(rises_m), where=runs_m != 0)
    return _ranges(table, places, places.ends_m, found), float(from_m[0])


def _note_a_last_gradient(table: Table, places: Places) -> None:
    *_, before, last = ["", *table.cells("gradient")]
    if len(places.ends_m) < len(table) and last not in (before, "0", 0.0) and not is_blank(last):
        what = bilingual(
            "is not used, since the last row only ends the line; if it goes on, add a row with its end",
            "não é usada, pois a última linha só encerra a via; se ela continua, acrescente o seu fim",
        )
        table.note([-1], "gradient", what)


def limits_mps(table: Table, places: Places, *, alone: bool) -> list[Range]:
    """In a table of limits `alone`, a last row that gives one holds to the end of the line."""
    ends_m, cells = places.ends_m, table.cells("limit")
    if alone and len(ends_m) < len(table) and not is_blank(cells[-1]):
        ends_m = np.append(ends_m, places.sign * np.inf)
    table.require("limit", [0])
    speeds_kmh = np.array(table.numbers("limit", 0, line.MAX_SPEED_KMH), float)[: len(ends_m)]
    for index in np.flatnonzero(speeds_kmh < line.MIN_SPEED_KMH):
        table.fault(index, "limit", f"should be at least {line.MIN_SPEED_KMH} km/h, or no train could pass")
    blank = [index for index in range(1, len(ends_m)) if is_blank(cells[index])]
    for row in blank:
        speeds_kmh[row] = speeds_kmh[row - 1]
    table.note(
        blank, "limit", bilingual("is empty; the limit above carries on", "está vazia; vale a VMA de cima")
    )
    return _ranges(table, places, ends_m, speeds_kmh * KMH)


def curvatures_per_m(table: Table, places: Places) -> list[Range]:
    curvature = np.zeros(len(table))
    for index, radius_m in enumerate(table.numbers("radius", -math.inf, math.inf, _worded_curve)):
        try:
            curvature[index] = line.curvature_per_m(radius_m or 0)
        except ValueError as error:
            table.fault(index, "radius", str(error))
    return _ranges(table, places, places.ends_m, curvature)


def _ranges(table: Table, places: Places, ends_m: Floats, values: Floats) -> list[Range]:
    rows = zip(places.starts_m.tolist(), ends_m.tolist(), values.tolist(), strict=False)
    return [
        Range(start_m, end_m, value, table, index)
        if places.sign > 0
        else Range(end_m, start_m, value, table, index)
        for index, (start_m, end_m, value) in enumerate(rows)
        # Among posts, two rows at one km are the usual way to write a change.
        if places.are_ranges or start_m != end_m
    ]


def _by_elevations(table: Table) -> bool:
    """A template may head both kinds of column, and its user fill in one, or only the height at the start."""
    if "gradient" not in table or not table.has_values("elevation"):
        return "gradient" not in table
    return not (table.has_values("gradient") and all(map(is_blank, table.cells("elevation")[1:])))


def _stated_gradients(table: Table, legs: int) -> Floats:
    in_percent = table.unit("gradient") == measures.PERCENT
    unit, per = (measures.PERCENT, 100) if in_percent else (measures.PER_MILLE, 1000)
    if not _by_elevations(table):
        table.require("gradient", range(legs))
    steepest = line.MAX_GRADIENT_PERMIL * per / 1000
    gradients = table.numbers("gradient", -steepest, steepest, _worded_gradient, unit)
    return np.asarray(np.array(gradients, float)[:legs] / per)


def _worded_gradient(text: str) -> Figure | None:
    if found := _ONE_IN.fullmatch(text):
        return Figure.of_form(float(found[2]) * (-1 if found[1] == "-" else 1), "1in")
    return Figure.of_form(0) if text[0].isalpha() and folded(text) in _LEVEL else None


def _worded_curve(text: str) -> Figure | None:
    if found := _DEGREES_AND_MINUTES.fullmatch(text):
        return Figure.of_form(int(found[1]) + int(found[2]) / 60, "deg")
    return Figure.of_form(0) if text == "∞" or folded(text) in _STRAIGHT else None
