"""A heading without a unit is taken to be in the usual one, unless anything near it says otherwise."""

import re
from collections.abc import Iterator, Sequence

from mto_advisor.contract.faults import quoted
from mto_advisor.files import measures
from mto_advisor.files.cells import as_text, folded
from mto_advisor.files.measures import Unit
from mto_advisor.files.sheet_tables import SheetTable, text_of
from mto_advisor.language import bilingual

_MENTION = re.compile(
    r"(?:\b(?:in|em|units?|unidades?)[: ]+|[(\[=] ?)([^\W\d][\w/]+)|\b(mph)\b", re.IGNORECASE
)
_UNIT_HEADINGS = {"unit", "units", "uom", "unidade", "unidades"}
_REMARKS_SEARCHED = 200


def unit_faults(sheet: SheetTable, others: Sequence[SheetTable]) -> Iterator[str]:
    """`others` are the tables that are read with it, and may include it."""
    for name in _assumed(sheet):
        if sign := next(_signs(sheet, name, others), None):
            fault = sheet.binding.no_unit(name, sheet.binding.bound[name].place, "")
            yield sheet.in_header(f"{sign}, but {fault}")


def unit_notes(sheet: SheetTable) -> Iterator[str]:
    """A table in km that gives one column in feet or mph is still most likely metric in the rest."""
    for name in _assumed(sheet):
        if (american := _american([sheet])) and _may_be_american(sheet, name):
            yield sheet.within(
                bilingual(
                    "{heading} is taken to be in {unit}, though another column is in {other}",
                    "{heading} é lida em {unit}, embora outra coluna esteja em {other}",
                    heading=quoted(sheet.binding.bound[name].heading),
                    unit=sheet.columns[name].units[0].symbol,
                    other=american.symbol,
                )
            )


def _assumed(sheet: SheetTable) -> Iterator[str]:
    for name, bound in sheet.binding.bound.items():
        if (
            sheet.columns[name].has_scale
            and not sheet.binding.stated_unit(name)
            and sheet.binding.sample(bound.place)
        ):
            yield name


def _signs(sheet: SheetTable, name: str, others: Sequence[SheetTable]) -> Iterator[str]:
    column = sheet.columns[name]
    usual = column.units[0]
    mentioned = {text: unit for text in _mentions(sheet) if (unit := column.unit(text))}
    if not any(unit.size == usual.size for unit in mentioned.values()):
        yield from (f"a note or a column of units says {quoted(text)}" for text in mentioned)
    for unit in (other.units.get(name) for other in others):
        if unit and unit.size != usual.size:
            yield f"another table gives {name} in {unit.symbol}"
    # Beside mileposts, a bare `Elevation` is as likely to be in feet as in metres.
    if _may_be_american(sheet, name) and not _has_metric_posts(sheet) and (american := _american(others)):
        yield f"another column is in {american.symbol}"


def _mentions(sheet: SheetTable) -> Iterator[str]:
    for text in (sheet.name, *map(text_of, sheet.remarks[:_REMARKS_SEARCHED])):
        yield from (found[1] or found[2] for found in _MENTION.finditer(text))
    for place in sheet.binding.other_places():
        if _UNIT_HEADINGS.intersection(map(folded, str(sheet.binding.header.headings[place]).split())):
            yield from map(as_text, sheet.binding.sample(place))


def _american(sheets: Sequence[SheetTable]) -> Unit | None:
    return next((unit for sheet in sheets for unit in sheet.units.values() if unit and unit.american), None)


def _may_be_american(sheet: SheetTable, name: str) -> bool:
    return any(unit.american for unit in sheet.columns[name].units)


def _has_metric_posts(sheet: SheetTable) -> bool:
    places = (name for name in sheet.binding.bound if measures.MILE in sheet.columns[name].units)
    return any(sheet.binding.stated_unit(name) in (measures.KM, measures.METRE) for name in places)
