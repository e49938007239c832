"""Reads a table of the places where trains can pass."""

from itertools import pairwise
from pathlib import Path

from mto_advisor.errors import InputError
from mto_advisor.files.columns import Column
from mto_advisor.files.measures import METRE
from mto_advisor.files.table_files import Account, account_of, read_table
from mto_advisor.files.tables import Table
from mto_advisor.importers import TABLE_SUFFIXES
from mto_advisor.importers.track_tables.columns import COLUMNS
from mto_advisor.railway.corridor import Loop
from mto_advisor.railway.track import Track

MAX_LOOPS = 2000
_LONGEST_M = 2e6
_TOUCHING_M = 0.5
# The yard at the end of a line often reaches past the last surveyed point.
_OVERHANG_M = 5000.0

_COLUMNS = {
    "km": COLUMNS["km"],
    "to_km": COLUMNS["to_km"],
    "length": Column(
        own=("length_m",),
        english=("length", "loop length", "siding length"),
        portuguese=("comprimento", "extensão", "comprimento útil"),
        loose=("usable length", "useful length", "clear length"),
        units=COLUMNS["length"].units,
        needs_unit=True,
    ),
    "name": Column(
        own=("name",),
        english=("loop", "siding", "loop name", "siding name", "passing loop"),
        portuguese=("nome", "pátio", "desvio", "pátio de cruzamento"),
        loose=("station", "yard", "place", "location", "id", "code", "estação", "local", "sigla", "código"),
    ),
}


def read_loops(path: Path, track: Track) -> tuple[tuple[Loop, ...], Account]:
    """Return the loops by rising position, or raise `InputError` with the table's faults.

    Loops that touch are one stretch of double track, and become one loop.
    """
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"{path}: the name of a table of loops should end in {', '.join(TABLE_SUFFIXES)}")
    table = read_table(path, _COLUMNS, ("km", ("to_km", "length")))
    if len(table) > MAX_LOOPS:
        raise InputError(f"{path}: has more than the limit of {MAX_LOOPS} loops")
    rows = sorted(_placed(table, track).items(), key=lambda row: row[1][1:])
    for (_, before), (row, loop) in pairwise(rows):
        if loop.low_m < before.high_m - _TOUCHING_M:
            table.fault(
                row, "km", f"{_span(loop, track)} overlaps {_span(before, track)}; make them one loop"
            )
    table.check()
    loops: list[Loop] = []
    for _, loop in rows:
        if loops and loop.low_m <= loops[-1].high_m + _TOUCHING_M:
            loops[-1] = loops[-1]._replace(high_m=loop.high_m)
        else:
            loops.append(loop)
    return tuple(loops), account_of(table)


def _placed(table: Table, track: Track) -> dict[int, Loop]:
    """Return the sound loops by their rows, and note the faults of the others."""
    end = table.first_used(("to_km", "length")) or "to_km"
    table.require("km")
    table.require(end)
    ends = table.kilometres(end) if end == "to_km" else table.numbers(end, 1, _LONGEST_M, unit=METRE)
    loops = {}
    for row, (name, km, other) in enumerate(
        zip(table.texts("name"), table.kilometres("km"), ends, strict=True)
    ):
        if km is None or other is None:
            continue
        low_m, high_m = track.posts.stretch_m(km, other if end == "to_km" else km)
        loop = Loop(name or f"km {km:.10g}", low_m, high_m if end == "to_km" else low_m + other)
        beyond_m = max(track.start_m - loop.low_m, loop.high_m - track.end_m)
        if loop.high_m - loop.low_m < _TOUCHING_M:
            table.fault(row, end, f"{loop.name} ends where it starts; give both ends of the loop")
        elif loop.high_m <= track.start_m or loop.low_m >= track.end_m or beyond_m > _OVERHANG_M:
            line = Loop("the track", track.start_m, track.end_m)
            table.fault(row, "km", f"{_span(loop, track)} lies off {_span(line, track)}")
        else:
            loops[row] = Loop(loop.name, max(loop.low_m, track.start_m), min(loop.high_m, track.end_m))
    return loops


def _span(loop: Loop, track: Track) -> str:
    return f"{loop.name} (km {track.posts.km(loop.low_m):.10g} to {track.posts.km(loop.high_m):.10g})"
