"""Columns that no heading explains, but whose cells show that the line would be misread without them."""

from collections.abc import Iterator

import numpy as np

from mto_advisor.contract.faults import quoted
from mto_advisor.files import measures
from mto_advisor.files.binding import by_letters
from mto_advisor.files.cells import Cell, as_text, figure, folded
from mto_advisor.files.columns import Column, NamedColumns
from mto_advisor.files.sheet_tables import SheetTable
from mto_advisor.files.tables import post_figure
from mto_advisor.importers.track_tables.columns import COLUMNS, HEIGHTS
from mto_advisor.railway.track import Floats

_LENGTH = Column(
    ("length", "curve length", "extensão", "comprimento", "desenvolvimento"), units=COLUMNS["length"].units
)
_PARTS_OF_A_POST = (measures.METRE, measures.CHAIN, measures.YARD, measures.FOOT)
_RISING = {"rise", "rising", "r", "uphill", "ascending", "aclive", "subida", "ascendente", "+"}
_FALLING = {"fall", "falling", "f", "downhill", "descending", "declive", "descida", "descendente", "-"}
_LEVEL = {"level", "l", "nivel"}
_ROUNDING_M = 2.0


def completed(sheet: SheetTable, named: NamedColumns) -> SheetTable:
    """Bind the column that ends each row, and add a fault for one that changes what the others mean."""
    if "km" not in sheet.binding.bound or not sheet.rows:
        return sheet
    if ends := _ends(sheet, named):
        sheet = sheet.renamed({**named, **ends})
    sheet.faults += map(sheet.in_header, _faults(sheet))
    return sheet


def _ends(sheet: SheetTable, named: NamedColumns) -> NamedColumns:
    """Without its end, the last row of a table of ranges would be taken for the end of the line."""
    bound, unit = sheet.binding.bound, sheet.units["km"]
    if unit is None or sheet.faults or {"to_km", "length"} & {*bound, *named} or "elevation" in bound:
        return {}
    starts = rough_numbers(sheet, bound["km"].place)
    legs_m = np.abs(np.diff(starts)) * unit.size
    for place in sheet.binding.other_places():
        values, name = rough_numbers(sheet, place), by_letters(place)
        fit = _LENGTH.fit(sheet.binding.header.headings[place])
        # Curves lie apart, so only its heading tells their length.
        if fit and not fit.rest and not bound.keys() & HEIGHTS:
            return {"length": name}
        numbers_the_rows = np.array_equal(values, np.arange(len(values)) + 1)
        if len(starts) < 2 or np.isnan(values[-1]) or numbers_the_rows:
            continue
        if _mostly_equal(values[:-1] * unit.size, starts[1:] * unit.size):
            return {"to_km": f"{name}:{unit.symbol}"}
        for each in (each for each in _LENGTH.units if _mostly_equal(values[:-1] * each.size, legs_m)):
            if fit or len(np.unique(legs_m.round())) > 1:
                return {"length": f"{name}:{each.symbol}"}
    return {}


def _mostly_equal(these_m: Floats, those_m: Floats) -> bool:
    return bool(np.mean(np.abs(these_m - those_m) <= _ROUNDING_M) >= 0.8)


def rough_numbers(sheet: SheetTable, place: int) -> Floats:
    """Return a column without judging it: NaN for what is no number, and 1.234 for what may be 1234."""
    return np.array([_number(row.cells[place]) if place < len(row.cells) else np.nan for row in sheet.rows])


def _number(cell: Cell) -> float:
    try:
        return min((post_figure(str(cell)) or figure(cell)).readings.values(), key=abs)
    except ValueError:
        return np.nan


def _faults(sheet: SheetTable) -> Iterator[str]:
    bound = sheet.binding.bound
    for place in sheet.binding.other_places():
        heading = sheet.binding.header.headings[place]
        is_part = any(
            folded(part) in unit.spellings for unit in _PARTS_OF_A_POST for part in heading.parts[-1:]
        )
        if is_part and place == bound["km"].place + 1 and not np.nansum(rough_numbers(sheet, place - 1) % 1):
            yield (
                f"{quoted(str(heading))} seems to be the rest of each post in {quoted(bound['km'].heading)}; "
                "join them in one column, as 26.1 or 26+100"
            )
        words = {folded(text) or text for text in map(as_text, sheet.binding.sample(place))}
        gives_sign = words & _FALLING and words <= _RISING | _FALLING | _LEVEL
        if (
            gives_sign
            and "gradient" in bound
            and "elevation" not in bound
            and not (rough_numbers(sheet, bound["gradient"].place) < 0).any()
        ):
            yield f"{quoted(str(heading))} seems to say which gradients fall; write those with a minus sign"
