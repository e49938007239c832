"""The columns that a reader looks for, and how well a heading fits one."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from mto_advisor.files.cells import folded
from mto_advisor.files.measures import Unit

# For some of a reader's columns, the user's own heading: `HEADING`, `HEADING:UNIT`, or "" to leave it unread.
NamedColumns = Mapping[str, str]

# A column's name, or several of which any one will do.
Required = Sequence[str | tuple[str, ...]]

_WORD_BREAK = re.compile(r"[\s_()\[\]{},;]+|(?=[%‰°])")
_MOST_WORDS = 16
_PLAIN_KINDS = {"freight", "passenger"}
_TRAIN_WORDS = {"train", "trains", "for", "trem", "trens", "de", "para"}
_LINKS = {"in", "em"}  # as in "Elevation in feet"


class ColumnHeading(NamedTuple):
    """What stands over a column: one text for each row of the header, from the top."""

    parts: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join(self.parts)


class Fit(NamedTuple):
    unit: Unit | None  # if the heading gives one
    rest: str  # its words that are neither a name of the column nor a unit
    whole: bool  # the rest is only in the header's other rows
    loose: bool = False
    in_portuguese: bool = False
    vague: bool = False
    kind: str = ""  # folded: the kind of train that the rest names


@dataclass(frozen=True, eq=False)
class Column:
    """The headings that a column goes by. Each may come with one of its units."""

    own: Sequence[str]  # as we write it
    english: Sequence[str] = ()
    portuguese: Sequence[str] = ()
    loose: Sequence[str] = ()  # these may mean something else, and count only where no other does
    vague: Sequence[str] = ()  # these count only with a unit, too
    units: Sequence[Unit] = ()  # its values are returned in the first
    needs_unit: bool = False  # else a heading without one is in the first
    implied: Mapping[str, Unit] = field(default_factory=dict)  # words that tell the unit, such as milepost
    kinds: Mapping[str, bool] = field(default_factory=dict)  # of train, folded; False if never one of ours
    needed: bool = True  # else it is only recognised, so that it is not reported as unknown

    @cached_property
    def has_scale(self) -> bool:
        """Whether a wrong unit would give a wrong value."""
        return len({unit.size for unit in self.units}) > 1

    def unit(self, text: str) -> Unit | None:
        return self._units.get(folded(text))

    def fit(self, heading: ColumnHeading) -> Fit | None:
        """Return what a heading says of this column, or None if it has none of the column's names."""
        for parts in (heading.parts, heading.parts[::-1]):
            if (fit := self._exact.get(folded(" ".join(parts)))) is not None:
                return fit
        words = _words(heading)
        if (name := _take(words, self._names)) is None:
            return self._fit_by_kind(words)
        fit = self._exact[name]
        if name in self._own_units and self._unit_and_rest([*words])[0] not in (None, fit.unit):
            return fit._replace(rest=" ".join(words))
        unit, rest = self._unit_and_rest(words)
        whole = any(folded(part) in self._exact for part in heading.parts)
        return fit._replace(unit=unit or fit.unit, rest=rest, whole=whole, kind=self._kind(rest))

    def _fit_by_kind(self, words: list[str]) -> Fit | None:
        """`Freight (mph)` is a limit. Without a unit, `Loaded` could be anything."""
        unit, rest = self._unit_and_rest(words) if self.kinds else (None, "")
        kind = self._kind(rest)
        if kind and (unit or kind in _PLAIN_KINDS):
            return Fit(unit, rest, whole=True, loose=True, kind=kind)
        return None

    def _kind(self, rest: str) -> str:
        words = [word for word in map(folded, rest.split()) if word not in _TRAIN_WORDS]
        return words[0] if words and all(word in self.kinds for word in words) else ""

    def fit_as_named(self, heading: ColumnHeading, named: str) -> Fit | None:
        """Return what a heading says besides the user's words for it, or None if it lacks them."""
        words = _words(heading)
        if folded(named) != folded(str(heading)) and _take(words, {folded(named)}) is None:
            return None
        rest = "" if folded(named) == folded(str(heading)) else self._unit_and_rest(words)[1]
        own = self.fit(heading)
        unit = own.unit if own else self._unit_and_rest(_words(heading))[0]
        bracketed = re.search(r"[(\[]([^)\]]*)", str(heading))
        if unit is None and bracketed and not rest and folded(bracketed[1]) != folded(named):
            rest = bracketed[1]
        return Fit(unit, rest, whole=True)

    def _unit_and_rest(self, words: list[str]) -> tuple[Unit | None, str]:
        unit = self._units.get(_take(words, self._units) or "")
        same = {*self._names, *_LINKS, *(unit.spellings if unit else ())}
        while _take(words, same):
            pass
        return unit, " ".join(words)

    @cached_property
    def _units(self) -> dict[str, Unit]:
        return {spelling: unit for unit in reversed(self.units) for spelling in unit.spellings}

    @cached_property
    def _names(self) -> set[str]:
        return set(map(folded, (*self.own, *self.english, *self.portuguese, *self.loose, *self.vague)))

    @cached_property
    def _own_units(self) -> set[str]:
        """Our headings that end in their unit, as `elevation_m` does."""
        return {folded(name) for name in self.own if "_" in name and self.unit(name.rpartition("_")[2])}

    @cached_property
    def _exact(self) -> dict[str, Fit]:
        """Every name with every unit, and then alone. A later entry takes the place of an earlier."""
        bare: dict[str, Fit] = {}
        for names in (self.vague, self.loose, self.portuguese, self.english, self.own):
            for name in names:
                words = _words(ColumnHeading((name,)))
                unit = next((unit for word, unit in self.implied.items() if word in words), None)
                unit = self.unit(words[-1]) if names is self.own and len(words) > 1 else unit
                vague = names is self.vague
                bare[folded(name)] = Fit(
                    unit, "", True, vague or names is self.loose, names is self.portuguese, vague
                )
        with_units = {
            name + spelling: fit._replace(unit=unit)
            for name, fit in bare.items()
            for spelling, unit in self._units.items()
            if name not in self._own_units or unit == fit.unit
        }
        return with_units | bare


def _words(heading: ColumnHeading) -> list[str]:
    return [word for word in _WORD_BREAK.split(str(heading)) if folded(word)][:_MOST_WORDS]


def _take(words: list[str], known: Iterable[str]) -> str | None:
    """Remove the longest run of words that spells something known, and return that spelling."""
    for spelling, start, end in _runs(tuple(words)):
        if spelling in known:
            del words[start:end]
            return spelling
    return None


@lru_cache(maxsize=256)
def _runs(words: tuple[str, ...]) -> list[tuple[str, int, int]]:
    plain = list(map(folded, words))
    ends = range(len(words), 0, -1)
    runs = [("".join(plain[start:end]), start, end) for end in ends for start in range(end)]
    return sorted(runs, key=lambda run: run[1] - run[2])
