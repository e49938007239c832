"""Finds a table's header among a file's sheets, delimiters and title rows. It may be several rows high."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import chain, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from mto_advisor.files.cells import Cell, as_text, folded, is_blank, is_figure, with_feet_spelt
from mto_advisor.files.columns import Column, ColumnHeading, Fit, NamedColumns
from mto_advisor.files.limits import MAX_COLUMNS
from mto_advisor.files.rows import Row, Sheet
from mto_advisor.files.sheets import search_sheets, top_rows

_ROWS_SEARCHED = 50
_MOST_HEADER_ROWS = 3
_MOST_TABLES = 100  # on one sheet
_LONGEST_HEADING = 200
_DIGIT = re.compile(r"\d")


class HeaderLikeness(NamedTuple):
    """How much some rows look like the header. The first difference decides."""

    columns: int = 0  # that a heading stands for
    plain: int = 0  # those with one heading, all of it understood; less those with several
    units: int = 0
    hints: int = 0  # headings that only mention a column


class Header(NamedTuple):
    sheet: Sheet  # with the rows below the header
    rows: Sequence[Row]
    headings: Sequence[ColumnHeading]
    score: HeaderLikeness
    above: Sequence[Row] = ()  # titles and notes


def find_headers(path: Path, columns: Mapping[str, Column], named: NamedColumns) -> list[Header]:
    """Return the header of each table in a workbook, or in a text by its likeliest delimiter."""
    search = _Search(columns, named)
    found = search_sheets(path, search.header, lambda header: header.score.columns > 1)
    if found[0].sheet.delimiter:
        found = [max(found, key=lambda header: (header.score.columns, len(header.headings)))]
    stacked = (each for header in found for each in search.one_below_another(header))
    return [each for header in stacked for each in search.side_by_side(header)]


def split_named(column: Column, text: str) -> tuple[str, str | None]:
    """Part `HEADING:UNIT`. Either may hold a colon of its own, as `Time (h:mm):h:mm` does."""
    for colon in (found.start() for found in re.finditer(":", text[:_LONGEST_HEADING])):
        if column.unit(text[colon + 1 :]) and text.count("(", 0, colon) == text.count(")", 0, colon):
            return text[:colon].strip(), text[colon + 1 :]
    return text.strip(), None


class _Search:
    def __init__(self, columns: Mapping[str, Column], named: NamedColumns) -> None:
        self._columns = columns
        self._named = {name: split_named(columns[name], named[name])[0] for name in named.keys() & columns}
        self._fits = cache(self._fits_of)

    def header(self, sheet: Sheet, top: list[Row]) -> Header:
        found = [self._header_at(sheet, top, start) for start in range(len(top))]
        best = max(range(len(top)), key=lambda start: found[start].score)
        if not found[best].score.columns:
            best = max(range(len(top)), key=lambda start: len(_filled(top[start])))
        # A title right above the headings adds nothing to them.
        while len(found[best].rows) > 1 and found[best + 1].score[:3] == found[best].score[:3] > (0, 0, 0):
            best += 1
        below = top[best + len(found[best].rows) :]
        return found[best]._replace(sheet=sheet._replace(rows=chain(below, sheet.rows)), above=top[:best])

    def one_below_another(self, header: Header) -> list[Header]:
        """Part a sheet wherever rows of figures give way to other headings. A page's repeat parts nothing."""
        below = list(header.sheet.rows)
        blocks: list[list[Row]] = [[]]
        headed: set[tuple[str, ...]] = set()
        for has_figures, run in groupby([*header.above, *header.rows, *below], self._has_figures):
            rows = list(run)
            headings = (
                set() if has_figures else set(map(_spelling, filter(self._is_heading, rows[:_ROWS_SEARCHED])))
            )
            if headings - headed:
                blocks += [[]] * bool(headed)
                headed = headings
            blocks[-1] += rows
        if not 1 < len(blocks) <= _MOST_TABLES:
            return [header._replace(sheet=header.sheet._replace(rows=iter(below)))]
        return self._headers_of(header.sheet, blocks)

    def side_by_side(self, header: Header) -> list[Header]:
        """Part a sheet wherever the heading of the reader's first column comes again."""
        first = next(iter(self._columns))
        last_parts = [ColumnHeading(heading.parts[-1:]) for heading in header.headings]
        starts = [
            at for at, part in enumerate(last_parts) if (fit := self._fits(part).get(first)) and not fit.rest
        ]
        starts = [at for at in starts if last_parts[at] == last_parts[starts[0]]]
        edges = list(pairwise([0, *starts[1:], MAX_COLUMNS]))
        if not 1 < len(edges) <= _MOST_TABLES or any(
            self._score(last_parts[a:b]).hints < 2 for a, b in edges
        ):
            return [header]
        rows = [*header.above, *header.rows, *header.sheet.rows]
        # Cells keep their places, so that a message names the column that the user sees.
        cut = (
            (
                Row(row.number, [*[""] * a, *row.cells[a:b]])
                for row in rows
                if any(map(_is_filled, row.cells[a:b]))
            )
            for a, b in edges
        )
        return self._headers_of(header.sheet, cut)

    def _headers_of(self, sheet: Sheet, parts: Iterable[Iterable[Row]]) -> list[Header]:
        sheets = (sheet._replace(rows=iter(list(rows))) for rows in parts)
        return [self.header(each, top) for each in sheets if (top := top_rows(each))]

    def _has_figures(self, row: Row) -> bool:
        return any(map(is_figure, row.cells))

    def _is_heading(self, row: Row) -> bool:
        return len(_filled(row)) > 1 and self._score(_headings([row])).plain > 1

    def _header_at(self, sheet: Sheet, top: list[Row], start: int) -> Header:
        rows = [top[start]]
        for row in top[start + 1 : start + _MOST_HEADER_ROWS]:
            if not self._continues(rows[0], row):
                break
            rows.append(row)
        headings = _headings(rows)
        return Header(sheet, rows, headings, self._score(headings))

    def _continues(self, first: Row, row: Row) -> bool:
        """Tell a further row of headings from data, and from a label that stands alone at the left."""
        words = [place for place in _filled(row) if not self._is_unit(row.cells[place])]
        if any(is_figure(row.cells[place]) for place in words):
            return False
        return not (words == _filled(row) and len(words) == 1 and words <= _filled(first)[:1])

    def _is_unit(self, cell: Cell) -> bool:
        if not isinstance(cell, str) or (_DIGIT.match(cell) and not re.search(r"[a-zA-Z/]", cell)):
            return False
        return any(column.unit(with_feet_spelt(cell[:_LONGEST_HEADING])) for column in self._columns.values())

    def _fits_of(self, heading: ColumnHeading) -> dict[str, Fit]:
        fits = {name: column.fit(heading) for name, column in self._columns.items()}
        for name, named in self._named.items():
            if named and self._columns[name].fit_as_named(heading, named):
                fits[name] = Fit(None, "", whole=True)
        return {name: fit for name, fit in fits.items() if fit}

    def _score(self, headings: Sequence[ColumnHeading]) -> HeaderLikeness:
        fits = [each for heading in headings if heading.parts for each in self._fits(heading).items()]
        plain = Counter(name for name, fit in fits if not fit.rest and not fit.loose)
        return HeaderLikeness(
            columns=len({name for name, fit in fits if fit.whole or not fit.rest}),
            plain=sum(1 if times == 1 else -1 for times in plain.values()),
            units=len({name for name, fit in fits if fit.unit and not fit.rest}),
            hints=len({name for name, _ in fits}),
        )


def _is_filled(cell: Cell) -> bool:
    return cell != ""


def _spelling(row: Row) -> tuple[str, ...]:
    return tuple(folded(as_text(cell)) for cell in row.cells if cell != "")


def _filled(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row.cells) if not is_blank(cell)]


def _headings(rows: Sequence[Row]) -> list[ColumnHeading]:
    """Stack the rows. A text spans the blank cells to its right for as long as headings stand below them."""
    width = max(len(row.cells) for row in rows)
    texts = [
        ["" if is_blank(cell) else with_feet_spelt(as_text(cell)[:_LONGEST_HEADING]) for cell in row.cells]
        + [""] * (width - len(row.cells))
        for row in rows
    ]
    for level, (upper, lower) in enumerate(pairwise(texts)):
        for place in range(1, width):
            same_group = all(above[place] == above[place - 1] for above in texts[:level])
            if not upper[place] and lower[place] and lower[place - 1] and same_group:
                upper[place] = upper[place - 1]
    # A cell that is merged down repeats its text.
    return [ColumnHeading(tuple(dict.fromkeys(filter(None, parts)))) for parts in zip(*texts, strict=True)]
