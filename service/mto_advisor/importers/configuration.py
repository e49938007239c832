"""Reads a configuration and the files that it names, and lists all of their faults at once.

The checks across fields work on the document as it was written, so that one bad field hides no other fault.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, get_args

from mto_advisor.contract.config import Config, TrackColumn, unknown_train_types
from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.files.documents import model_faults, read_mended_toml, tables
from mto_advisor.files.posts import post_as_km
from mto_advisor.importers import read_track, read_train
from mto_advisor.importers.line import MIN_LENGTH_M
from mto_advisor.importers.loops import read_loops
from mto_advisor.importers.network_faults import ROUNDED_END_M, join_faults, network_faults
from mto_advisor.railway.corridor import Corridor, Loop
from mto_advisor.railway.geometry import LineGeometry
from mto_advisor.railway.km_posts import KmPosts
from mto_advisor.railway.railway import Railway
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train

_SAME_PLACE_M = 0.5
_COLUMN_FLAG = r'(?:name it|choose one, as) with --column "[^"]*"'
_TRACK_KEYS = ("track", "track_speed_kmh", "track_columns", "track_limits", "km_equations")

_Table = dict[str, Any]


class _Span(NamedTuple):
    low_m: float
    high_m: float
    low_km: float  # the post at `low_m`
    high_km: float
    id: str


def read_railway(path: str | Path, *, need_fuel: bool = True) -> Railway:
    """Raise one `InputError` with every fault. The service needs fuel tables: its advice is in litres."""
    path = Path(path)
    document, faults = read_mended_toml(path)
    corridors = tables(document, "corridor")
    _read_km_posts(corridors)
    files = _NamedFiles(path)
    tracks = [files.track(corridor) for corridor in corridors]
    geometries = [files.geometry(corridor, track) for corridor, track in zip(corridors, tracks, strict=True)]
    loops = [files.loops(corridor, track) for corridor, track in zip(corridors, tracks, strict=True)]
    trains = files.trains(document.get("train_types"))

    faults += model_faults(Config, document)
    faults += [each for each in _reference_faults(document) if not any(each in fault for fault in faults)]
    faults += _repeated_ids("corridor", corridors)
    faults += join_faults(corridors)
    for number, (corridor, track) in enumerate(zip(corridors, tracks, strict=True), 1):
        faults += (f"corridor {corridor.get('id', number)}: {f}" for f in _layout_faults(corridor, track))
    if need_fuel:
        faults += (_no_fuel(name) for name, train in trains.items() if train.traction.fuel is None)
    if faults or files.faults:
        raise InputError(*(f"{path}: {fault}" for fault in faults), *dict.fromkeys(files.faults))

    config = Config.model_validate(document)
    for name in {name for corridor in config.corridor for name in corridor.track_limits}:
        trains[name] = replace(trains[name], speed_class=name)
    built = {
        corridor.id: Corridor(
            corridor,
            track,
            trains,
            config.fuzzy,
            config.policy,
            geometry,
            passing,
            config.saving_pct,
            config.trial,
        )
        for corridor, track, geometry, passing in zip(
            config.corridor, filter(None, tracks), geometries, loops, strict=True
        )
    }
    built = {name: _with_loops_in_its_sections(corridor) for name, corridor in built.items()}
    railway = Railway(config, built, trains, tuple(files.notes))
    if faults := network_faults(railway):
        raise InputError(*(f"{path}: {fault}" for fault in faults))
    return railway


def _with_loops_in_its_sections(corridor: Corridor) -> Corridor:
    """A track, and so its table of loops, may run on past the corridor's ends."""
    if corridor.loops is None:
        return corridor
    low_m, high_m = corridor.boundaries_m[0], corridor.boundaries_m[-1]
    cut = (Loop(name, max(from_m, low_m), min(to_m, high_m)) for name, from_m, to_m in corridor.loops)
    return replace(corridor, loops=tuple(loop for loop in cut if loop.low_m < loop.high_m))


def named_files(path: Path, config: Config) -> list[Path]:
    """Return the files that the configuration at `path` names."""
    names = [*(name for each in config.corridor for name in each.track_files), *config.train_types.values()]
    names += [name for each in config.corridor for name in (each.geometry, each.loops) if name]
    return [_beside(path, name) for name in names]


def _beside(configuration: Path, name: str) -> Path:
    # A configuration written on Windows also has to work on the server.
    return configuration.parent / name.replace("\\", "/")


class _NamedFiles:
    """The files that a configuration names, and the faults of those that cannot be read."""

    def __init__(self, configuration: Path) -> None:
        self._configuration = configuration
        self._tracks: dict[str, Track | None] = {}
        self.faults: list[str] = []
        self.notes: list[str] = []

    def track(self, corridor: _Table) -> Track | None:
        """Corridors that name the same track share it."""
        key = repr([corridor.get(name) for name in _TRACK_KEYS])
        if key not in self._tracks:
            self._tracks[key] = self._with_limits_by_type(corridor)
        return self._tracks[key]

    def _with_limits_by_type(self, corridor: _Table) -> Track | None:
        track = self._track(corridor, {})
        if track is None:
            return None
        limits_mps, read, notes = {}, list(track.read), list(track.notes)
        for train_type, heading in _texts_by_name(corridor.get("track_limits")).items():
            if (own := self._track(corridor, {"limit": heading})) is None:
                continue
            if (own.start_m, own.end_m) != (track.start_m, track.end_m):
                ends = (
                    f"km {each.posts.km(each.start_m):g} to {each.posts.km(each.end_m):g}"
                    for each in (own, track)
                )
                self.faults.append(
                    f"{self._configuration}: track_limits.{train_type}: covers {', but the line '.join(ends)}"
                )
            limits_mps[train_type] = own.limit_mps
            read += (f"{line}, for {train_type}" for line in own.read if line not in track.read)
            notes += own.notes
        return replace(track, class_limits_mps=limits_mps, read=(*read,), notes=(*dict.fromkeys(notes),))

    def _track(self, corridor: _Table, columns: dict[str, str]) -> Track | None:
        if not (names := _texts(corridor.get("track"))):
            return None
        own = _texts_by_name(corridor.get("track_columns"))
        try:
            return read_track(
                [_beside(self._configuration, name) for name in names],
                speed_kmh=_number(corridor.get("track_speed_kmh")),
                columns={name: own[name] for name in own.keys() & get_args(TrackColumn)} | columns,
                km_equations=_texts(corridor.get("km_equations")),
            )
        except InputError as error:
            self.faults += map(_with_settings_for_flags, error.faults)
            return None

    def geometry(self, corridor: _Table, track: Track | None) -> LineGeometry | None:
        name = corridor.get("geometry")
        if track is None or not isinstance(name, str):
            return None
        from mto_advisor.importers.maps.tying import read_geometry

        try:
            return read_geometry(_beside(self._configuration, name), track)
        except InputError as error:
            self.faults += error.faults
            return None

    def loops(self, corridor: _Table, track: Track | None) -> tuple[Loop, ...] | None:
        name = corridor.get("loops")
        if track is None or not isinstance(name, str):
            return None
        try:
            loops, notes = read_loops(_beside(self._configuration, name), track)
        except InputError as error:
            self.faults += (re.sub(_COLUMN_FLAG, "head it name, from_km or to_km", f) for f in error.faults)
            return None
        self.notes += notes
        return loops

    def trains(self, train_types: object) -> dict[str, Train]:
        trains = {}
        for train_type, name in train_types.items() if isinstance(train_types, dict) else ():
            try:
                if isinstance(name, str):
                    trains[train_type] = read_train(_beside(self._configuration, name))
            except InputError as error:
                self.faults += error.faults
        return trains


def _with_settings_for_flags(fault: str) -> str:
    fault = re.sub(r'--column "([\w|]+)=([^"]*)"', r'track_columns = { \1 = "\2" }', fault)
    return re.sub(r"--km-equation (\S+)", r'km_equations = ["\1"]', fault)


def _texts(value: object) -> list[str]:
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]


def _texts_by_name(value: object) -> dict[str, str]:
    return (
        {name: text for name, text in value.items() if isinstance(text, str)}
        if isinstance(value, dict)
        else {}
    )


def _number(value: object) -> float | None:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 1e9:
        return float(value)
    return None


def _read_km_posts(corridors: list[_Table]) -> None:
    for corridor in corridors:
        joins = [corridor["joins"]] if isinstance(corridor.get("joins"), dict) else []
        for table in (corridor, *joins, *tables(corridor, "section"), *tables(corridor, "terminal")):
            for key in table.keys() & {"port_km", "from_km", "to_km", "km"}:
                table[key] = post_as_km(table[key])


def _no_fuel(train_type: str) -> str:
    return (
        f"train type {train_type} has no fuel table, and advice is priced in litres; "
        "give its file fuel_l_per_h, as pairs of wheel kW and L/h"
    )


def _repeated_ids(kind: str, listed: list[_Table]) -> Iterator[str]:
    ids = Counter(table["id"] for table in listed if isinstance(table.get("id"), str))
    for name, times in ids.items():
        if times > 1:
            yield f"{kind} id {name} is used {times} times; ids must be unique"


def _reference_faults(document: _Table) -> Iterator[str]:
    corridors = tables(document, "corridor")
    train_types = document.get("train_types", {})
    if isinstance(train_types, dict):
        yield from unknown_train_types(document, train_types)
    ids = [str(corridor.get("id")).strip() for corridor in corridors]
    for feed in tables(document, "feed"):
        if ids and isinstance(name := feed.get("corridor"), str) and name.strip() not in ids:
            yield f"{feed.get('id')} names corridor {quoted(name)}, which is not configured"


def _layout_faults(corridor: _Table, track: Track | None) -> Iterator[str]:
    sections = tables(corridor, "section")
    yield from _repeated_ids("section", sections)
    if track is None and corridor.get("km_equations"):
        return
    posts = track.posts if track else KmPosts()
    spans: list[_Span] = []
    for number, section in enumerate(sections, 1):
        try:
            spans += filter(None, [_span(section, number, posts)])
        except ValueError as error:
            yield f"section {section.get('id', number)}: {error}"
    spans.sort()
    for span in spans:
        yield from _placing_faults(span, track)
    # A section whose ends cannot be read leaves a gap that is no fault of its neighbours.
    if spans and len(spans) == len(sections):
        yield from _joint_faults(spans)
        yield from _port_faults(_number(corridor.get("port_km")), spans, posts)


def _span(section: _Table, number: int, posts: KmPosts) -> _Span | None:
    from_km, to_km = _number(section.get("from_km")), _number(section.get("to_km"))
    if from_km is None or to_km is None:
        return None
    (low_m, low_km), (high_m, high_km) = sorted((posts.position_m(km), km) for km in (from_km, to_km))
    return _Span(low_m, high_m, low_km, high_km, str(section.get("id", number)))


def _placing_faults(span: _Span, track: Track | None) -> Iterator[str]:
    start_m, end_m = (track.start_m, track.end_m) if track else (-math.inf, math.inf)
    runs = f"section {span.id} runs from km {span.low_km:.10g} to {span.high_km:.10g}"
    if track and (span.low_m < start_m - ROUNDED_END_M or span.high_m > end_m + ROUNDED_END_M):
        start_km, end_km = map(track.posts.km, (start_m, end_m))
        yield f"{runs}, but the track only from km {start_km:.10g} to {end_km:.10g}"
    elif min(span.high_m, end_m) - max(span.low_m, start_m) < MIN_LENGTH_M:
        yield f"{runs}; a section must cover at least {MIN_LENGTH_M} m of the track"


def _joint_faults(spans: list[_Span]) -> Iterator[str]:
    for before, after in pairwise(spans):
        if abs(after.low_m - before.high_m) > _SAME_PLACE_M:
            yield (
                f"section {after.id} starts at km {after.low_km:.10g}, "
                f"but {before.id} ends at km {before.high_km:.10g}; sections must join"
            )


def _port_faults(port_km: float | None, spans: list[_Span], posts: KmPosts) -> Iterator[str]:
    if port_km is None:
        return
    first, last = spans[0], max(spans, key=lambda span: span.high_m)
    try:
        port_m = posts.position_m(port_km)
    except ValueError as error:
        yield f"port_km: {error}"
        return
    if min(abs(port_m - first.low_m), abs(port_m - last.high_m)) > ROUNDED_END_M:
        yield (
            f"port_km is {port_km:.10g}, but the sections run from km {first.low_km:.10g} "
            f"to {last.high_km:.10g}; the port must be at one end of them"
        )
