"""Which of a line's files and sheets gives its gradients, its limits and its curves."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.files.assumed_units import unit_faults
from mto_advisor.files.cells import label_key
from mto_advisor.files.columns import NamedColumns
from mto_advisor.files.documents import refusal
from mto_advisor.files.headings import find_headers
from mto_advisor.files.table_files import about, open_tables, refuse_unused
from mto_advisor.files.tables import Table
from mto_advisor.importers.track_tables.columns import COLUMNS, HEIGHTS, KINDS, QUANTITIES
from mto_advisor.importers.track_tables.other_columns import completed
from mto_advisor.importers.track_tables.ranges import Quantity
from mto_advisor.language import bilingual

_COLUMNS_OF: dict[Quantity, tuple[str, ...]] = {
    "gradient": HEIGHTS,
    "limit": ("limit",),
    "radius": ("radius",),
}
_EVERY_TYPE = {("all",), ("any",), ("todos",)}


@dataclass
class Sources:
    paths: Sequence[Path]
    giving: dict[Quantity, list[Table]] = field(default_factory=lambda: {each: [] for each in _COLUMNS_OF})
    notes: list[str] = field(default_factory=list)  # besides the tables' own
    read: list[str] = field(default_factory=list)

    @property
    def tables(self) -> list[Table]:
        return list(dict.fromkeys(table for tables in self.giving.values() for table in tables))

    def require(self, quantity: Quantity, needed: bool) -> None:
        if self.giving[quantity] or not needed:
            return
        # A table with columns that were not understood is the likeliest to hold it.
        table = max(self.tables, key=lambda table: len(table.sheets[0].binding.unread()))
        sheet = table.sheets[0]
        faults = list(map(sheet.in_header, sheet.binding.missing([_COLUMNS_OF[quantity]])))
        other = ", or one limit with --speed-kmh" * (quantity == "limit")
        raise refusal(table.path, [*faults, f"if another file has that column, give both files{other}"])

    def check(self) -> None:
        if faults := [each for t in self.tables if t.faults for each in refusal(t.path, t.faults).faults]:
            raise InputError(*dict.fromkeys(faults))

    def named(self, path: Path, note: str) -> str:
        return about(path.name, note) if len(self.paths) > 1 else note

    def all_notes(self) -> tuple[str, ...]:
        own = (self.named(table.path, note) for table in self.tables for note in table.notes)
        return tuple(dict.fromkeys([*own, *self.notes]))


def open_sources(paths: Sequence[Path], named: NamedColumns) -> Sources:
    sources = Sources(paths)
    faults: list[str] = []
    for path in paths:
        try:
            _add_file(sources, path, named)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    sheets = [table.sheets[0] for table in sources.tables]
    faults = [
        f"{each.path}: {fault}" for each in sources.tables for fault in unit_faults(each.sheets[0], sheets)
    ]
    if faults:
        raise InputError(*faults)
    unused = {name: named[name] for name in COLUMNS if name in named}
    if _choose_limits(sources, named.get("limit")):
        del unused["limit"]
    refuse_unused(", ".join(map(str, paths)), sheets, unused)
    return sources


def is_part_of_a_line(path: Path) -> bool:
    """Tell a table that may add to another from a whole line under our own headings, or from no table."""
    try:
        header, *_ = find_headers(path, COLUMNS, {})
    except InputError:
        return False
    headings = set(map(str, header.headings))
    is_whole = "speed_kmh" in headings and any(headings.intersection(COLUMNS[name].own) for name in HEIGHTS)
    return not is_whole and (header.score.hints > 0 or len(headings) > 1)


def _add_file(sources: Sources, path: Path, named: NamedColumns) -> None:
    found = open_tables(path, COLUMNS, ["km", QUANTITIES], named, lambda sheet: completed(sheet, named))
    sources.notes += (sources.named(path, note) for note in found.notes)
    sources.read += found.read
    given = {table: _quantities(table) for table in (Table(path, COLUMNS, [each]) for each in found.sheets)}
    # Beside the one sheet that is a whole line, the others are workings, and only add what it lacks.
    whole = [table for table, quantities in given.items() if {"gradient", "limit"} <= set(quantities)]
    for table, quantities in given.items():
        for quantity in quantities:
            rivals = quantity == "limit" and _is_for_freight(table, named.get("limit", ""))
            if len(whole) != 1 or table is whole[0] or quantity not in given[whole[0]] or rivals:
                sources.giving[quantity].append(table)
            else:
                left = bilingual(
                    "the {what} of sheet {name} is not read, since sheet {whole} gives it",
                    "a coluna {what} da planilha {name} não é lida, pois a planilha {whole} já a traz",
                    what=quantity,
                    name=quoted(table.sheets[0].name),
                    whole=quoted(whole[0].sheets[0].name),
                )
                sources.notes.append(sources.named(path, left))


def _is_for_freight(table: Table, named: str) -> bool:
    key = label_key(table.sheets[0].name)
    return key == label_key(named) or any(map(KINDS.get, key))


def _quantities(table: Table) -> list[Quantity]:
    """An empty column of curves gives none, but any other is a fault to be reported."""
    headed = [quantity for quantity, names in _COLUMNS_OF.items() if any(name in table for name in names)]
    return [each for each in headed if each != "radius" or table.has_values(each) or len(headed) == 1]


def _choose_limits(sources: Sources, named: str | None) -> bool:
    """Keep the limits that the user named: by their heading, train type, sheet or file."""
    tables = sources.giving["limit"]
    chosen = [each for table in tables if (each := _named_limits(table, named))] if named else []
    for table in [] if chosen else tables:
        if len(types := _train_types(table)) > 1:
            raise InputError(
                f"{table.path}: has limits for {', '.join(map(quoted, types[:20]))}; "
                f'choose one with --column "limit={types[-1]}"'
            )
    sources.giving["limit"] = chosen or tables
    return bool(chosen)


def _train_types(table: Table) -> list[str]:
    types = {label_key(text): text for text in table.texts("train_type") if text}
    return [text for key, text in types.items() if key not in _EVERY_TYPE]


def _named_limits(table: Table, named: str) -> Table | None:
    sheet, key = table.sheets[0], label_key(named)
    if key in map(label_key, _train_types(table)):
        own = Table(table.path, COLUMNS, table.sheets)
        types = enumerate(table.texts("train_type"))
        own.keep(index for index, text in types if not text or label_key(text) in {key, *_EVERY_TYPE})
        return own
    names = (*sheet.titles, table.path.name, table.path.stem)
    return table if sheet.binding.bound["limit"].named or key in map(label_key, names) else None
