"""Opens a file of tables: the one way in for the readers of tracks, histories and logs."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.files.assumed_units import unit_faults, unit_notes
from mto_advisor.files.columns import Column, NamedColumns, Required
from mto_advisor.files.documents import refusal
from mto_advisor.files.headings import find_headers
from mto_advisor.files.sheet_tables import SheetTable
from mto_advisor.files.tables import Table
from mto_advisor.files.text import CYRILLIC
from mto_advisor.language import bilingual


class TableFile(NamedTuple):
    sheets: list[SheetTable]  # those with the required columns
    notes: list[str]  # on the file as a whole
    read: list[str]  # which heading was read as what, each line with the file's name


class Account(list[str]):
    """The warnings on a file that was read, and which of its headings was read as what."""

    def __init__(self, warnings: Iterable[str], read: Iterable[str]) -> None:
        super().__init__(warnings)
        self.read = list(read)


def account_of(table: Table, more_warnings: Iterable[str] = ()) -> Account:
    return Account([*(about(table.path, note) for note in table.notes), *more_warnings], table.read)


def about(path: Path | str, note: str) -> str:
    """Put a file's name before a note, which stays bilingual."""
    return bilingual("{path}: {note}", "{path}: {note}", path=str(path), note=note)


def open_tables(
    path: Path,
    columns: Mapping[str, Column],
    required: Required,
    named: NamedColumns,
    completed: Callable[[SheetTable], SheetTable] = lambda sheet: sheet,
) -> TableFile:
    """Find the tables that have the required columns, or raise `InputError` with what is lacking.

    `completed` may bind further columns by what they hold.
    """
    sheets = [completed(SheetTable(header, columns, named)) for header in find_headers(path, columns, named)]
    # Beside tables of days, one without dates is a summary of them.
    if any("date" in sheet.binding.bound and not sheet.binding.missing(required) for sheet in sheets):
        required = [*required, "date"]
    complete = [sheet for sheet in sheets if not sheet.binding.missing(required)]
    if not complete:
        likeliest = max(sheets, key=lambda sheet: sheet.binding.header.score)
        faults = likeliest.binding.faults or likeliest.binding.missing(required)
        raise refusal(path, list(map(likeliest.in_header, faults)))
    filled = [sheet for sheet in complete if sheet.rows]
    if not filled:
        raise InputError(f"{path}: has no rows below its header")
    # A sheet that lacks a column only because its heading is in doubt must not be passed over.
    doubtful = [sheet for sheet in sheets if sheet not in complete and len(sheet.binding.bound) > 1]
    faults = [fault for sheet in (*filled, *doubtful) for fault in sheet.faults]
    if faults := faults or [fault for sheet in filled for fault in unit_faults(sheet, filled)]:
        raise refusal(path, faults)
    accounts = (sheet.account() for sheet in filled)
    notes = [_left_out(sheet, required) for sheet in sheets if sheet not in complete]
    notes += (note for sheet in filled for note in unit_notes(sheet))
    if sheets[0].binding.header.sheet.assumed_encoding == CYRILLIC:
        notes.append(
            bilingual(
                "its text is taken to be in {code}; if names look wrong, save it as UTF-8",
                "o texto foi lido como {code}; se os nomes saírem errados, salve-o como UTF-8",
                code=CYRILLIC,
            )
        )
    return TableFile(filled, notes, [about(path, account) for account in accounts if account])


def read_table(
    path: Path, columns: Mapping[str, Column], required: Required, named: NamedColumns | None = None
) -> Table:
    """Return the rows of all the sheets that have the required columns."""
    named = named or {}
    found = open_tables(path, columns, required, named)
    refuse_unused(
        path, found.sheets, {name: named[name] for name in named if name in columns and columns[name].needed}
    )
    table = Table(path, columns, found.sheets)
    table.notes += found.notes
    table.read += found.read
    return table


def refuse_unused(path: Path | str, sheets: Iterable[SheetTable], named: NamedColumns) -> None:
    """A column that the user named must be there: reading another in its place would go unseen."""
    sheets = list(sheets)
    used = {name for sheet in sheets for name, bound in sheet.binding.bound.items() if bound.named}
    headings = dict.fromkeys(str(each) for sheet in sheets for each in sheet.binding.header.headings)
    shown = ", ".join(map(quoted, list(filter(None, headings))[:30]))
    if unused := [name for name, heading in named.items() if heading and name not in used]:
        raise InputError(
            *(
                f"{path}: has no column {quoted(named[name])} for {name}; the headings are {shown}"
                for name in unused
            )
        )


def _left_out(sheet: SheetTable, required: Required) -> str:
    first = sheet.binding.header.rows[0].number
    return sheet.within(
        bilingual(
            "the table from row {first} is not read, since it has no column for {lacking}",
            "a tabela a partir da linha {first} não é lida, por não ter coluna para {lacking}",
            first=first,
            lacking=" / ".join(sheet.binding.lacking(required)[0]),
        )
    )
