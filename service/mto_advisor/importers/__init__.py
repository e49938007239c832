"""Tracks and trains from files. A file's suffix tells its format, whose libraries load only when needed."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.files.documents import read_json
from mto_advisor.files.posts import km_equation
from mto_advisor.importers import line, train_toml, ttobench, ttobench_train
from mto_advisor.importers.track_tables import assembly
from mto_advisor.importers.track_tables.columns import COLUMNS
from mto_advisor.railway.km_posts import KmEquation
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
MAP_SUFFIXES = (".kml", ".kmz", ".gpx", ".geojson")


def read_track(
    path: str | Path | Sequence[str | Path],
    *,
    speed_kmh: float | None = None,
    columns: Mapping[str, str] | None = None,
    km_equations: Sequence[str] = (),
) -> Track:
    """Read a track, or raise `InputError` with its faults.

    Several files may make up the line: tables of its heights, limits and curves, and one map.
    `speed_kmh` serves files without limits. `columns` names a table's own headings, such as
    `{"limit": "Freight:mph"}`, and `km_equations` lists where its posts jump, such as `["461.6=46.3"]`.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    maps = [each for each in paths if each.suffix.lower() in MAP_SUFFIXES]
    others = [each for each in paths if each not in maps]
    equations = _equations(km_equations)
    if unknown := sorted((columns or {}).keys() - COLUMNS.keys()):
        raise InputError(f"a track has no column {quoted(unknown[0])}; its columns are {', '.join(COLUMNS)}")
    if not paths or len(maps) > 1:
        raise InputError(f"a track is one file or more, of which one may be a map (got {len(maps)} maps)")
    if others and all(each.suffix.lower() in TABLE_SUFFIXES for each in others):
        track, given = assembly.read_track(others, speed_kmh, columns or {}, equations, need_heights=not maps)
        has_heights, has_curves = "gradient" in given, "radius" in given
    elif equations or columns or len(others) > 1:
        raise InputError(f"{paths[0]}: only tables have columns and km equations, or can be joined to tables")
    elif others:
        track = _read_document(others[0], speed_kmh)
        has_heights, has_curves = True, bool(track.curvature_per_m.values.any())
    if not maps:
        return track
    from mto_advisor.importers.maps import profile

    if not others:
        return profile.read_track(maps[0], line.given_limit_mps(maps[0], speed_kmh))
    return profile.completed(track, maps[0], heights=not has_heights, curves=not has_curves)


def _equations(texts: Sequence[str]) -> list[KmEquation]:
    try:
        return [KmEquation(*km_equation(text)) for text in texts]
    except ValueError as error:
        raise InputError(str(error)) from None


def _read_document(path: Path, speed_kmh: float | None) -> Track:
    match path.suffix.lower():
        case ".json":
            line.refuse_given_limit(path, speed_kmh)
            return ttobench.read_track(read_json(path), path)
        case ".yaml" | ".yml":
            from mto_advisor.importers import railtoolkit

            line.refuse_given_limit(path, speed_kmh)
            return railtoolkit.read_track(path)
    suffixes = ", ".join((*TABLE_SUFFIXES, *MAP_SUFFIXES))
    raise InputError(f"{path}: a track file's name should end in {suffixes}, .json or .yaml")


def read_train(path: str | Path) -> Train:
    """Read a train, or raise `InputError` with its faults."""
    path = Path(path)
    match path.suffix.lower():
        case ".toml":
            return train_toml.read_train(path)
        case ".json":
            return ttobench_train.read_train(read_json(path), path)
        case ".yaml" | ".yml":
            from mto_advisor.importers import railtoolkit

            return railtoolkit.read_train(path)
    raise InputError(f"{path}: a train file's name should end in .toml, .json or .yaml")
