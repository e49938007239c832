"""Decides which of a sheet's headings stands for each column, and in which unit, or says why none does."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from mto_advisor.contract.faults import quoted
from mto_advisor.files.cells import Cell, is_blank, is_figure, unit_of
from mto_advisor.files.columns import Column, Fit, NamedColumns, Required
from mto_advisor.files.headings import Header, split_named
from mto_advisor.files.measures import Unit
from mto_advisor.files.rows import Row
from mto_advisor.language import bilingual

_CELLS_SAMPLED = 50
_HEADINGS_SHOWN = 20
_NAMES_SHOWN = 6


class Bound(NamedTuple):
    place: int
    heading: str
    unit: Unit | None  # by the heading, or by the user
    named: bool = False  # the user chose it
    in_portuguese: bool = False
    loose: bool = False


class Binding:
    """One sheet's columns. `faults` stop the reading; `missing` explains a column that a reader needs."""

    def __init__(
        self, header: Header, rows: Sequence[Row], columns: Mapping[str, Column], named: NamedColumns
    ) -> None:
        self.header = header
        self.bound: dict[str, Bound] = {}
        self.faults: list[str] = []
        self._rows = rows
        self._columns = columns
        self._doubts: dict[str, str] = {}
        wanted = [name for name, column in columns.items() if column.needed and named.get(name) != ""]
        for name in filter(named.get, wanted):
            self._bind_named(name, named[name])
        fits = {name: self._fits(columns[name]) for name in columns}
        understood = {place for each in fits.values() for place, fit in each.items() if not fit.rest}
        for name in (name for name in wanted if name not in self.bound):
            taken = {bound.place for bound in self.bound.values()}
            free = {place: fit for place, fit in fits[name].items() if place not in taken}
            self._bind(name, {at: fit for at, fit in free.items() if not fit.rest or at not in understood})
        spare = (fits[name] for name in columns if name not in wanted)
        self._not_needed = {place for each in spare for place, fit in each.items() if not fit.rest}

    def unread(self, *, not_needed: bool = False) -> list[str]:
        """Return the headings of the other columns that hold anything: the unknown, or those not needed."""
        return [self._heading(at) for at in self.other_places() if (at in self._not_needed) == not_needed]

    def other_places(self) -> list[int]:
        taken = {bound.place for bound in self.bound.values()}
        return [at for at in range(len(self.header.headings)) if at not in taken and self.sample(at)]

    def lacking(self, required: Required) -> list[tuple[str, ...]]:
        choices = [(each,) if isinstance(each, str) else each for each in required]
        return [choice for choice in choices if not self.bound.keys() & choice]

    def missing(self, required: Required) -> list[str]:
        faults = list(map(self._why_none, self.lacking(required)))
        shown = [quoted(str(heading)) for heading in self.header.headings if heading.parts][:_HEADINGS_SHOWN]
        return [*faults, f"the headings here are {', '.join(shown)}"] if faults else []

    def doubts(self, names: Sequence[str]) -> list[str]:
        """Say why headings that look like these columns were not taken for them."""
        return [self._doubts[name] for name in names if name in self._doubts]

    def unit_of(self, name: str) -> Unit | None:
        """Return a column's unit: its heading's, else that written in its cells, else the usual one."""
        column = self._columns[name]
        usual = None if column.needs_unit or not column.has_scale else column.units[0]
        return self.stated_unit(name) or usual

    def stated_unit(self, name: str) -> Unit | None:
        bound = self.bound[name]
        return bound.unit or self._cells_unit(self._columns[name], bound.place)

    def _fits(self, column: Column) -> dict[int, Fit]:
        fits = {place: column.fit(heading) for place, heading in enumerate(self.header.headings)}
        return {place: fit for place, fit in fits.items() if fit}

    def _bind_named(self, name: str, text: str) -> None:
        column = self._columns[name]
        named, unit = split_named(column, text)
        fits = {at: column.fit_as_named(heading, named) for at, heading in enumerate(self.header.headings)}
        found = {place: fit for place, fit in fits.items() if fit}
        same = {place: fit for place, fit in found.items() if self._heading(place).lower() == named.lower()}
        found = same or {at: fit for at, fit in found.items() if not fit.rest} or found
        for at in (at for at in fits if not found and by_letters(at) == named):
            heading = self.header.headings[at]
            found = {at: column.fit_as_named(heading, str(heading)) or Fit(None, "", True)}
        for place, fit in islice(found.items(), 1):
            given = column.unit(unit) if unit else fit.unit
            self.bound[name] = Bound(place, self._heading(place), given, named=True)
            if len(found) > 1:
                self.faults.append(self._several(name, list(found)))
            elif column.has_scale and not given and (fit.rest or not self.unit_of(name)):
                self.faults.append(self.no_unit(name, place, fit.rest))

    def _bind(self, name: str, fits: dict[int, Fit]) -> None:
        column = self._columns[name]
        # Without a unit to get wrong, a remark in another row of the header does no harm.
        fitting = {
            at: fit for at, fit in fits.items() if not fit.rest or (fit.whole and not column.has_scale)
        }
        ranks = {at: rank for at, fit in fitting.items() if (rank := self._rank(column, at, fit)) is not None}
        best = [place for place, rank in ranks.items() if rank == min(ranks.values())]
        # This is a freight railway: a column for freight rivals a plain one, and one for passengers does not.
        kinds = [at for at, fit in fits.items() if fit.kind and self._has_figures(at)]
        if ours := [at for at in kinds if column.kinds[fits[at].kind]]:
            best = sorted({*filter(self.sample, best), *kinds}, key=lambda at: (at in ours, at))
        if best:
            fit = fits[best[0]]
            heading = self._heading(best[0])
            self.bound[name] = Bound(best[0], heading, fit.unit, False, fit.in_portuguese, fit.loose)
            self.faults += [self._several(name, best)] if len(best) > 1 else []
            return
        doubtful = [
            at
            for at, fit in fits.items()
            if self.sample(at) and (fit.rest or not fit.loose) and not fit.vague
        ]
        stacked = [at for at in doubtful if fits[at].rest and fits[at].whole and not fits[at].loose]
        if certain := stacked or [at for at in doubtful if self._has_unknown_unit(column, at, fits[at])]:
            self.faults.append(self._doubt(name, certain, fits))
        elif doubtful:
            self._doubts[name] = self._doubt(name, doubtful, fits)

    def _rank(self, column: Column, place: int, fit: Fit) -> tuple[int, ...] | None:
        """Lower is better, and None will not do. A template may head more columns than its user fills."""
        sample = self.sample(place)
        if fit.loose and column.has_scale and not self._has_figures(place):
            return None
        if (column.needs_unit or fit.vague) and not (fit.unit or self._cells_unit(column, place)):
            return None
        unit = column.units.index(fit.unit) if fit.unit and column.has_scale else 0
        return not sample, bool(fit.rest), fit.loose, unit

    def _has_figures(self, place: int) -> bool:
        sample = self.sample(place)
        return sum(map(is_figure, sample)) > len(sample) / 2

    def _has_unknown_unit(self, column: Column, place: int, fit: Fit) -> bool:
        """Tell `Radius (rods)` from `Fuel (L/h)` and `Power (%)`, which are other quantities."""
        bracketed = re.search(rf"[(\[]{re.escape(fit.rest)}[)\]]", self._heading(place))
        is_unit = bracketed and fit.rest.isalpha() and not (fit.unit or fit.loose)
        return bool(is_unit and column.has_scale and self._has_figures(place))

    def _cells_unit(self, column: Column, place: int) -> Unit | None:
        return next(filter(None, (column.unit(unit_of(cell)) for cell in self.sample(place))), None)

    def sample(self, place: int) -> list[Cell]:
        cells = (row.cells[place] for row in self._rows if place < len(row.cells))
        return list(islice((cell for cell in cells if not is_blank(cell)), _CELLS_SAMPLED))

    def _heading(self, place: int) -> str:
        return str(self.header.headings[place]) or bilingual("column {at}", "coluna {at}", at=_letters(place))

    def _doubt(self, name: str, places: list[int], fits: Mapping[int, Fit]) -> str:
        if len(places) > 1:
            return self._several(name, places)
        (place,) = places
        if self._columns[name].has_scale and not fits[place].unit and not fits[place].kind:
            return self.no_unit(name, place, fits[place].rest)
        heading = self._heading(place)
        return (
            f"{quoted(heading)} may be it, but says {quoted(fits[place].rest)}; if so, {_flag(name, heading)}"
        )

    def _several(self, name: str, places: list[int]) -> str:
        headings = [self._heading(place) for place in places[:_HEADINGS_SHOWN]]
        last = headings[-1] if headings.count(headings[-1]) == 1 else by_letters(places[-1])
        shown = ", ".join(map(quoted, headings))
        return f'columns {shown} each stand for {name}; choose one, as with --column "{name}={last}"'

    def no_unit(self, name: str, place: int, rest: str) -> str:
        heading = self._heading(place)
        symbols = [unit.symbol for unit in self._columns[name].units]
        what = f"has {quoted(rest)}, which is no known unit" if rest else "does not give its unit"
        return (
            f"{quoted(heading)} {what}; head it with one of {', '.join(symbols)}, "
            f"or {_flag(name, f'{heading}:UNIT')}"
        )

    def _why_none(self, names: Sequence[str]) -> str:
        own = " or ".join(heading for name in names for heading in self._columns[name].own)
        if doubts := self.doubts(names):
            return f"no column for {own}: {'; '.join(doubts)}"
        unit = "[:UNIT]" * self._columns[names[0]].has_scale
        known = "; ".join(filter(None, (_known_headings(self._columns[name]) for name in names)))
        return f"no column for {own}. {known and f'These will do too: {known}. '}For any other, " + _flag(
            "|".join(names), f"HEADING{unit}"
        )


def _known_headings(column: Column) -> str:
    groups = (column.english, column.loose, column.portuguese)
    names = ", ".join(dict.fromkeys(name for group in groups for name in group[:_NAMES_SHOWN]))
    units = f" (in {', '.join(unit.symbol for unit in column.units)})" if column.has_scale else ""
    return names and names + units


def _flag(name: str, heading: str) -> str:
    return f'name it with --column "{name}={heading}"'


def by_letters(place: int) -> str:
    """Name a column in a way that `--column` takes, whatever its heading."""
    return f"column {_letters(place)}"


def _letters(place: int) -> str:
    """Name a column as a spreadsheet does."""
    high, low = divmod(place, 26)
    return (chr(ord("A") + high - 1) if high else "") + chr(ord("A") + low)
