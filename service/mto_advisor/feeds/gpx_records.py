"""The points of a GPX file's tracks, as JSON records that are our own positions and that a feed can map."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from mto_advisor.contract.dead_letters import legible
from mto_advisor.contract.loose_values import clean_number
from mto_advisor.errors import InputError
from mto_advisor.feeds.time_order import Warn
from mto_advisor.files.cells import tidy
from mto_advisor.files.safe_xml import elements
from mto_advisor.files.text import read_bytes
from mto_advisor.railway.railway import Railway
from mto_advisor.units import KMH

_WITHOUT_OFFSET = re.compile(r".*T[\d:.]+")


def gpx_records(path: Path, railway: Railway | None, warn: Warn | None) -> list[Iterator[tuple[str, bytes]]]:
    """Return the origin and the record of each point, track by track."""
    tracks, points, track, point = [], [], dict[str, Any](), dict[str, Any]()
    number = 0
    for tags, element in elements(read_bytes(path), path):
        text = tidy(element.text or "")
        if tags[-1] == "trkpt":
            number += 1
            points.append((f"{path}:{number}", point | {name: element.get(name) for name in ("lat", "lon")}))
            point = {}
        elif tags[-1] == "trk":
            tracks.append((track, points))
            track, points = {}, []
        elif text and "trkpt" in tags:
            point[tags[-1]] = text
        elif text and tags[-2:-1] == ["trk"]:
            track[tags[-1]] = text
    if not number:
        raise InputError(f"{path}: has no track points; a route or a waypoint has no time")
    return [_positions(path, track, points, railway, warn) for track, points in tracks]


def _positions(
    path: Path,
    track: dict[str, Any],
    points: list[tuple[str, dict[str, Any]]],
    railway: Railway | None,
    warn: Warn | None,
) -> Iterator[tuple[str, bytes]]:
    name = track.get("name") or legible(path.stem)
    train = {"type": "position", "name": name, "train_id": name, "train_type": track.get("type")}
    if railway is not None and train["train_type"] not in railway.train_types:
        train["train_type"] = next(iter(railway.train_types))
        if warn is not None:
            warn(f"{path}: {name} is taken to be of type {train['train_type']}; a feed can say otherwise")
    for origin, point in points:
        record: dict[str, Any] = point | train
        if _WITHOUT_OFFSET.fullmatch(point.get("time", "")):
            record["time"] += "Z"  # the standard has all times in UTC
        if isinstance(speed_mps := clean_number(point.get("speed")), float):
            record["speed_kmh"] = round(speed_mps / KMH, 3)
        if railway is not None:
            record["corridor"] = _nearest_corridor(railway, point)
        yield origin, to_json(record)


def _nearest_corridor(railway: Railway, point: dict[str, Any]) -> str:
    lat, lon = clean_number(point["lat"]), clean_number(point["lon"])
    drawn = {name: each.geometry for name, each in railway.corridors.items() if each.geometry}
    if len(drawn) > 1 and isinstance(lat, float) and isinstance(lon, float) and abs(lat) + abs(lon) <= 270:
        return min(drawn, key=lambda name: drawn[name].locate(lat, lon)[1])
    return next(iter(drawn or railway.corridors))
