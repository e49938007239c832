"""Where on the line each row of a table holds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mto_advisor.files import measures
from mto_advisor.files.cells import Figure, as_text, figure
from mto_advisor.files.limits import MAX_TRACK_KM
from mto_advisor.files.tables import Table, post_figure
from mto_advisor.importers import line
from mto_advisor.importers.track_tables.other_columns import rough_numbers
from mto_advisor.language import bilingual
from mto_advisor.railway.km_posts import KmEquation, KmPosts
from mto_advisor.railway.track import Floats
from mto_advisor.units import KM

JOINED_WITHIN_M = 1.001  # a row that ends at 1+999 joins one that starts at 2+000
_SUSPECT_LEG_M = 100 * KM
_LONGEST_USUAL_ROW_KM = 19
_EQUATION = re.compile(r"([^=]+)=([^=]+)")
_RANGE = re.compile(r"(\d[\d.,+]*) ?(?:[-–—]|to|a|ao|até) ?(\d[\d.,+]*)")
_STATION = re.compile(r"(\d{1,6})\+(\d\d(?:\.\d+)?)")  # hundreds of feet, plus feet


class WrittenPosts(NamedTuple):
    """A table's posts as km, NaN where there is none. A cell such as `461.6 = 46.3` gives the first."""

    from_km: Floats
    to_km: Floats | None
    equations: list[KmEquation]

    @property
    def ends_km(self) -> tuple[float, float]:
        last = self.from_km[-1] if self.to_km is None or np.isnan(self.to_km[-1]) else self.to_km[-1]
        return float(self.from_km[0]), float(last)


class Places(NamedTuple):
    """Each row's two ends, as positions. A last row that only marks the end of the line has none."""

    starts_m: Floats  # of every row
    ends_m: Floats  # of the rows that have one
    sign: int  # -1 if the table runs towards falling positions
    are_ranges: bool


def written_posts(table: Table) -> WrittenPosts:
    table.require("km")
    _refuse_metres(table)
    if all(_RANGE.fullmatch(as_text(cell)) for cell in table.cells("km")):
        from_km, to_km = (_kilometres(table, "km", _RANGE, side) for side in (1, 2))
        return WrittenPosts(from_km, to_km, [])
    names = ["km", "to_km"] if table.has_values("to_km") else ["km"]
    before, after = ([_kilometres(table, name, _EQUATION, side) for name in names] for side in (1, 2))
    pairs = zip(np.transpose(before).ravel().tolist(), np.transpose(after).ravel().tolist(), strict=True)
    equations = [KmEquation(*pair) for pair in pairs if abs(pair[0] - pair[1]) > 0]
    if len(names) == 1 and table.has_values("length"):
        lengths_km = np.array(table.numbers("length", 0, MAX_TRACK_KM), float)
        before.append(after[0] + lengths_km * (-1 if np.nansum(np.sign(np.diff(after[0]))) < 0 else 1))
    return WrittenPosts(before[0], before[1] if len(before) > 1 else None, equations)


def _kilometres(table: Table, name: str, two_posts: re.Pattern[str], side: int) -> Floats:
    """Of a cell that holds two posts, read the first or the second."""

    def read(text: str) -> Figure | None:
        found = two_posts.fullmatch(text)
        half = found[side].strip() if found else text
        if table.unit(name) == measures.FOOT and (station := _STATION.fullmatch(half)):
            return Figure.of_form(100 * int(station[1]) + float(station[2]), "ft")
        return post_figure(half) or (figure(half) if found else None)

    return np.array(table.kilometres(name, read), float)


def _refuse_metres(table: Table) -> None:
    """A chainage or a distance without a unit is as often in metres as in km."""
    binding = table.sheets[0].binding
    if binding.bound["km"].loose and not binding.stated_unit("km"):
        kms = rough_numbers(table.sheets[0], binding.bound["km"].place)
        if len(kms) > 1 and np.median(np.abs(np.diff(kms))) > _LONGEST_USUAL_ROW_KM:
            table.fault(0, "km", binding.no_unit("km", binding.bound["km"].place, ""))


def places(table: Table, written: WrittenPosts, posts: KmPosts, line_sign: int) -> Places:
    """Add a fault to the table for each post that does not exist or is out of order."""
    starts_m = _positions_m(table, "km", written.from_km, posts, line_sign)
    if written.to_km is None:
        found = Places(starts_m, starts_m[1:], -1 if starts_m[-1] < starts_m[0] else 1, are_ranges=False)
        refuse_turning_back(table, found, posts)
        _note_a_jump(table, starts_m, posts)
        return found
    ends_m = _positions_m(table, "to_km", written.to_km, posts, line_sign, starts_m)
    next_m = np.append(starts_m[1:], np.nan)
    ends_m = np.where(np.isnan(ends_m) | (np.abs(ends_m - next_m) <= JOINED_WITHIN_M), next_m, ends_m)
    sign = -1 if np.nansum(np.sign(ends_m - starts_m)) < 0 else 1
    return Places(starts_m, ends_m if abs(ends_m[-1] - starts_m[-1]) > 0 else ends_m[:-1], sign, True)


def _positions_m(
    table: Table, name: str, kms: Floats, posts: KmPosts, sign: int, after_m: Floats | None = None
) -> Floats:
    """Of a post that the line has twice, take the first after the row above, or after the row's start."""
    if not posts.ranges:
        return np.round(kms * KM, 6)
    positions_m, last_m = np.full(len(kms), np.nan), -sign * np.inf
    for index in np.flatnonzero(~np.isnan(kms)):
        last_m = last_m if after_m is None else after_m[index]
        found_m = posts.positions_m(kms[index])[::sign]
        if found_m:
            last_m = next((each for each in found_m if sign * (each - last_m) >= 0), found_m[-1])
            positions_m[index] = last_m
        else:
            table.fault(index, name, f"km {kms[index]:.10g} does not exist: the posts run {posts}")
    return positions_m


def refuse_turning_back(table: Table, found: Places, posts: KmPosts) -> None:
    if np.isnan(found.starts_m).any():
        return
    for index in line.turning_back(found.starts_m):
        before, here = map(posts.km, found.starts_m[index - 1 : index + 1])
        what = f"km {here:.10g} follows km {before:.10g}; km should only rise or only fall"
        table.fault(index, "km", f"{what}. {how_to_declare(before, here)}")


def how_to_declare(before_km: float, after_km: float) -> str:
    equation = f"{before_km:.10g}={after_km:.10g}"
    return f"If this is a km equation, write {equation} in the cell, or give --km-equation {equation}"


def _note_a_jump(table: Table, starts_m: Floats, posts: KmPosts) -> None:
    """An equation to higher posts looks like one row that is far longer than all the others."""
    legs_m: Sequence[float] = np.abs(np.diff(starts_m)).tolist()
    if len(legs_m) > 2 and max(legs_m) > max(_SUSPECT_LEG_M, 10 * sorted(legs_m)[-2]):
        index = legs_m.index(max(legs_m)) + 1
        before, after = map(posts.km, starts_m[index - 1 : index + 1])
        what = bilingual(
            "km {after:g} is read as {km:.0f} km on from km {before:g}; is it a km equation?",
            "o km {after:g} é lido como {km:.0f} km depois do km {before:g}; é uma igualdade quilométrica?",
            before=before,
            after=after,
            km=max(legs_m) / KM,
        )
        table.note([index], "km", what)
