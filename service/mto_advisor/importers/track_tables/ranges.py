"""Lays ranges end to end. Small gaps and overlaps are repaired and listed; large ones are faults."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mto_advisor.files.limits import MAX_REPAIRS
from mto_advisor.files.tables import Table
from mto_advisor.importers import line
from mto_advisor.importers.track_tables.places import JOINED_WITHIN_M, how_to_declare
from mto_advisor.language import bilingual
from mto_advisor.railway.km_posts import KmPosts
from mto_advisor.railway.track import Steps
from mto_advisor.units import KM

REPAIRED_BELOW_M = 1 * KM

Quantity = Literal["gradient", "limit", "radius"]

_OVERLAP: dict[Quantity, str] = {
    "gradient": bilingual("the later row's gradient holds", "vale a rampa da linha posterior"),
    "limit": bilingual("the lower limit holds", "vale a menor VMA"),
    "radius": bilingual("the later row's curve holds", "vale a curva da linha posterior"),
}
_GAP: dict[Quantity, str] = {
    "gradient": bilingual("the gradient before it carries on", "continua a rampa anterior"),
    "limit": bilingual("the lower of the limits beside it holds", "vale a menor das VMAs vizinhas"),
}


class Range(NamedTuple):
    """A row's value between two positions. `to_m` is the lower only if the row runs against its table."""

    from_m: float
    to_m: float
    value: float
    table: Table
    row: int

    def note(self, what: str) -> None:
        self.table.note([self.row], "km", what)


def laid_out(ranges: Sequence[Range], quantity: Quantity, posts: KmPosts) -> Steps | None:
    """Return the quantity along the line, or None after adding faults to the rows' tables."""
    sound = [each for each in (_forwards(each, quantity, posts) for each in ranges) if each]
    sound = list({each[:3]: each for each in sound}.values())
    if not sound or not _joints_hold(sound, quantity, posts):
        return None
    edges_m = np.unique([each[:2] for each in sound])
    values = np.full(len(edges_m) - 1, np.nan)
    for (first, last), each in zip(edges_m.searchsorted([each[:2] for each in sound]), sound, strict=True):
        values[first:last] = np.fmin(values[first:last], each.value) if quantity == "limit" else each.value
    for gap in np.flatnonzero(np.isnan(values)):
        before, after = values[gap - 1], values[gap + 1]
        values[gap] = {"gradient": before, "limit": min(before, after), "radius": 0.0}[quantity]
    return line.steps(edges_m[:-1], values, float(edges_m[-1]))


def _forwards(row: Range, quantity: Quantity, posts: KmPosts) -> Range | None:
    """A gradient's sign depends on the way that its row runs, so one written backwards cannot be used."""
    if row.to_m > row.from_m:
        return row
    start, end = posts.km(row.from_m), posts.km(row.to_m)
    if row.from_m - row.to_m >= REPAIRED_BELOW_M:
        what = f"km {end:.10g} follows km {start:.10g}, against the other rows"
        row.table.fault(row.row, "to_km", f"{what}. {how_to_declare(start, end)}")
    elif row.from_m == row.to_m:
        row.note(
            bilingual(
                "km {km:g} has no length, and is left out",
                "o km {km:g} não tem extensão, e fica de fora",
                km=start,
            )
        )
    else:
        so = bilingual("its gradient is left out", "a rampa fica de fora")
        row.note(
            bilingual(
                "km {start:g} to {end:g} runs against the other rows; {so}",
                "o km {start:g} a {end:g} corre contra as outras linhas; {so}",
                start=start,
                end=end,
                so=so if quantity == "gradient" else bilingual("it is turned round", "foi invertido"),
            )
        )
        return None if quantity == "gradient" else row._replace(from_m=row.to_m, to_m=row.from_m)
    return None


def _joints_hold(ranges: Sequence[Range], quantity: Quantity, posts: KmPosts) -> bool:
    farthest, *others = sorted(ranges, key=lambda each: each[:2])
    hold, repairs = True, 0
    for row in others:
        low_m, high_m = sorted((row.from_m, min(farthest.to_m, row.to_m)))
        is_gap = row.from_m > farthest.to_m
        # Between curves the track is straight.
        if high_m - low_m > JOINED_WITHIN_M and not (is_gap and quantity == "radius"):
            repairs += 1
            if high_m - low_m >= REPAIRED_BELOW_M or repairs > MAX_REPAIRS:
                _refuse(farthest, row, quantity, posts, repairs > MAX_REPAIRS)
                hold = False
            else:
                row.note(_repair(quantity, posts.km(low_m), posts.km(high_m), is_gap))
        farthest = max(farthest, row, key=lambda each: each.to_m)
    return hold


def _repair(quantity: Quantity, low_km: float, high_km: float, is_gap: bool) -> str:
    if is_gap:
        return bilingual(
            "no row covers km {low:g} to {high:g}; {so}",
            "nenhuma linha cobre do km {low:g} ao {high:g}; {so}",
            low=low_km,
            high=high_km,
            so=_GAP[quantity],
        )
    return bilingual(
        "rows overlap from km {low:g} to {high:g}; {so}",
        "há linhas sobrepostas do km {low:g} ao {high:g}; {so}",
        low=low_km,
        high=high_km,
        so=_OVERLAP[quantity],
    )


def _refuse(before: Range, row: Range, quantity: Quantity, posts: KmPosts, too_many: bool) -> None:
    end, start = posts.km(before.to_m), posts.km(row.from_m)
    if before.table is not row.table and row.from_m < before.to_m:
        other = before.table.sheets[0].within(before.table.path.name)
        choice = '; choose one with --column "limit=NAME", naming its sheet, title or file' * (
            quantity == "limit"
        )
        row.table.fault(
            row.row, "km", f"the {quantity} from km {start:.10g} is also given by {other}{choice}"
        )
        return
    if row.from_m == before.from_m:
        how = 'name the column that tells them apart, with --column "train_type=HEADING"'
        row.table.fault(
            row.row, "km", f"km {start:.10g} has two rows; if they are for different trains or tracks, {how}"
        )
        return
    why = f"only gaps and overlaps under {REPAIRED_BELOW_M / KM:g} km are repaired, and at most {MAX_REPAIRS}"
    hint = "" if too_many else f". {how_to_declare(end, start)}"
    what = f"is km {end:.10g}, but the next row starts at km {start:.10g}; {why}{hint}"
    before.table.fault(before.row, "to_km", what)
