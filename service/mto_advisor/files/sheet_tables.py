"""One sheet's table: which of its rows hold data, and an account of what is read and what is left."""

import re
from collections import Counter
from collections.abc import Mapping

from mto_advisor.contract.faults import quoted
from mto_advisor.files.binding import Binding
from mto_advisor.files.cells import Cell, as_text, is_figure
from mto_advisor.files.columns import Column, NamedColumns
from mto_advisor.files.headings import Header
from mto_advisor.files.rows import Row
from mto_advisor.language import bilingual

_TOTAL = r"(?:grand |sub[- ]?)?tota(?:l|ls|is)"
_MEAN = r"(?:sum|soma|mean|average|avg\.?|m[ée]dia)"
_PERIOD = r"(?:daily|weekly|monthly|yearly|annual|overall)"
_SUMMARY = re.compile(rf"(?:{_TOTAL}(?: geral)?|{_MEAN}):?", re.IGNORECASE)
# A section may well be called Serra Média, so a mean counts only with a word for its period.
_SUBTOTAL = re.compile(
    rf"{_SUMMARY.pattern}|{_TOTAL}[ :].*|.* {_TOTAL}:?|{_PERIOD} {_MEAN}:?"
    rf"|{_MEAN} (?:of|for|d[eo]|mensal|semanal|anual|geral)\b.*",
    re.IGNORECASE,
)
_HEADINGS_SHOWN = 20


def some_rows(first: int, count: int = 1) -> str:
    if count == 1:
        return bilingual("row {first}", "linha {first}", first=first)
    return bilingual(
        "row {first} and {more} more", "linha {first} e mais {more}", first=first, more=count - 1
    )


def text_of(row: Row) -> str:
    return " ".join(as_text(cell)[:500] for cell in row.cells if cell != "")


class SheetTable:
    def __init__(self, header: Header, columns: Mapping[str, Column], named: NamedColumns) -> None:
        self.name = header.sheet.name
        self.columns = columns
        self._header = header
        self._below = list(header.sheet.rows)
        rows = [row for row in self._below if not self._is_remark(row)]
        kept = {row.number for row in rows}
        others = (row for row in self._below if row.number not in kept and not self._repeats_header(row))
        self.remarks = [*header.above, *others]
        self.binding = Binding(header, rows, columns, named)
        self.units = {name: self.binding.unit_of(name) for name in self.binding.bound}
        self._places = {name: bound.place for name, bound in self.binding.bound.items()}
        summaries = {row.number for row in rows if self._is_summary(row)}
        self.rows = [row for row in rows if row.number not in summaries]
        self.faults = [*map(self.in_header, self.binding.faults), *self._split_numbers()]
        self.notes = [*map(self.within, [*self._summary_notes(summaries), *self._unread_notes()])]

    def renamed(self, named: NamedColumns) -> "SheetTable":
        """Return the same rows, with these columns named."""
        return SheetTable(
            self._header._replace(sheet=self._header.sheet._replace(rows=iter(self._below))),
            self.columns,
            named,
        )

    @property
    def titles(self) -> list[str]:
        """What may tell this table from the file's others: its sheet's name, and the texts above it."""
        return [self.name, *(text_of(row) for row in self._header.above)]

    def cell(self, row: Row, name: str) -> Cell:
        place = self._places.get(name)
        return row.cells[place] if place is not None and place < len(row.cells) else ""

    def within(self, text: str) -> str:
        if not self.name:
            return text
        return bilingual("sheet {name}, {text}", "planilha {name}, {text}", name=quoted(self.name), text=text)

    def in_header(self, fault: str) -> str:
        return f"{self.within(some_rows(self._header.rows[0].number))}: {fault}"

    def account(self) -> str | None:
        """Say which heading was read as what. Our own headings say that themselves."""
        bound, encoding = self.binding.bound, self._header.sheet.assumed_encoding
        not_needed = list(map(quoted, self.binding.unread(not_needed=True)))
        remarks = [row for row in self.remarks if not text_of(row).startswith(("#", "sep="))]
        own = all(each.heading in self.columns[name].own for name, each in bound.items())
        if own and not (encoding or not_needed or remarks):
            return None
        columns = []
        for name, each in sorted(bound.items(), key=lambda item: item[1].place):
            text = bilingual(
                "{heading} as {name}", "{heading} como {name}", heading=quoted(each.heading), name=name
            )
            if (unit := self.units[name]) and unit.symbol != name:
                text = bilingual("{text} in {unit}", "{text} em {unit}", text=text, unit=unit.symbol)
            columns.append(text)
        rows = bilingual("{count:row|rows}", "{count:linha|linhas}", count=len(self.rows))
        if encoding:
            rows = bilingual(
                "{rows}, taken to be in {code}", "{rows}, supostas em {code}", rows=rows, code=encoding
            )
        text = bilingual("{rows}: {columns}", "{rows}: {columns}", rows=rows, columns=columns)
        if not_needed:
            text = bilingual(
                "{text}; not needed here: {left}", "{text}; sem uso aqui: {left}", text=text, left=not_needed
            )
        if remarks:
            text = bilingual(
                "{text}; taken for titles or notes: {rows} ({first})",
                "{text}; tomadas por títulos ou notas: {rows} ({first})",
                text=text,
                rows=some_rows(remarks[0].number, len(remarks)),
                first=quoted(text_of(remarks[0])),
            )
        return self.within(text)

    def _is_remark(self, row: Row) -> bool:
        """Tell a repeated header, a comment, and a note that stands alone in its row."""
        filled = [cell for cell in row.cells if cell != ""]
        if not isinstance(filled[0], str):
            return False
        if len(filled) == 1 and not is_figure(filled[0]):
            return True
        return filled[0].startswith("# ") or self._repeats_header(row)

    def _repeats_header(self, row: Row) -> bool:
        return any(row.cells == each.cells for each in self._header.rows)

    def _is_summary(self, row: Row) -> bool:
        first = next(cell for cell in row.cells if cell != "")
        cells = (self.cell(row, name) for name in self._places)
        words = (cell for cell in cells if isinstance(cell, str) and 2 < len(cell) < 100)
        return bool(_SUMMARY.fullmatch(str(first)) or any(map(_SUBTOTAL.fullmatch, words)))

    def _summary_notes(self, numbers: set[int]) -> list[str]:
        if not numbers:
            return []
        rows = some_rows(min(numbers), len(numbers))
        return [
            bilingual(
                "{rows}: is left out as a summary of the others",
                "{rows}: fica de fora, por ser um resumo das outras",
                rows=rows,
            )
        ]

    def _long_rows(self) -> list[Row]:
        return [row for row in self.rows if any(row.cells[len(self._header.headings) :])]

    def _split_numbers(self) -> list[str]:
        """An unquoted decimal comma moves every later cell one column on."""
        if self._header.sheet.delimiter != "," or not self.rows:
            return []
        width = len(self._header.headings)
        usual = Counter(len(row.cells) for row in self.rows).most_common(1)[0][0]
        return [
            f"row {row.number}: has {len(row.cells)} cells under {width} headings; "
            "with decimal commas, part by semicolons"
            for row in self.rows
            if len(row.cells) > max(width, usual) or any(row.cells[width:])
        ]

    def _unread_notes(self) -> list[str]:
        """Name the columns that are not read, since one may be an optional column misspelt."""
        notes: list[str] = []
        if rows := self._long_rows():
            notes.append(
                bilingual(
                    "{rows}: cells past the last heading are not read; has a column slipped?",
                    "{rows}: as células além do último título não são lidas; alguma coluna se deslocou?",
                    rows=some_rows(rows[0].number, len(rows)),
                )
            )
        if unread := list(map(quoted, self.binding.unread())):
            shown = ", ".join(unread[:_HEADINGS_SHOWN]) + ", ..." * (len(unread) > _HEADINGS_SHOWN)
            notes.append(
                bilingual(
                    "these columns are not read: {shown}", "estas colunas não são lidas: {shown}", shown=shown
                )
            )
        return notes
