"""What a map file holds: the line, and points that mark km posts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mto_advisor.contract.faults import quoted
from mto_advisor.files.archives import ZIP_MARK, members
from mto_advisor.files.documents import faults_of, read_json
from mto_advisor.files.limits import MAX_MAP_PATHS, MAX_ROWS
from mto_advisor.files.posts import named_post_km
from mto_advisor.files.safe_xml import elements
from mto_advisor.files.text import read_bytes
from mto_advisor.importers.maps.joining import joined
from mto_advisor.railway.track import Floats

Point = tuple[float, float, float]  # longitude, latitude, and a height that is NaN if there is none


class Mark(NamedTuple):
    km: float
    point: Point


class DrawnLine(NamedTuple):
    points: Floats  # a row for each `Point`
    marks: list[Mark]
    above_ground: bool  # its heights are no elevations
    notes: list[str]


@dataclass
class _Drawing:
    paths: list[Floats] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    above_ground: bool = False
    _points: int = 0

    def add_path(self, coordinates: list[Any]) -> None:
        if self._points + len(coordinates) > MAX_ROWS:
            raise ValueError(f"has more than the limit of {MAX_ROWS} points")
        if len(self.paths) == MAX_MAP_PATHS:
            raise ValueError(f"has more than the limit of {MAX_MAP_PATHS} paths")
        if coordinates:
            numbered = enumerate(coordinates, self._points + 1)
            self.paths.append(np.array([_point(each, f"point {number}") for number, each in numbered]))
            self._points += len(coordinates)

    def add_mark(self, name: str, coordinates: Any) -> None:
        """Keep a point whose name gives its post. Any other is only a label on the map."""
        if (km := named_post_km(name)) is not None:
            self.marks.append(Mark(km, _point(coordinates, quoted(name))))


def read_line(path: Path) -> DrawnLine:
    with faults_of(path):
        match path.suffix.lower():
            case ".kml" | ".kmz":
                drawing = _kml(path)
            case ".gpx":
                drawing = _gpx(path)
            case ".geojson" | ".json":
                drawing = _geojson(path)
            case _:
                raise ValueError("a map file's name should end in .kml, .kmz, .gpx or .geojson")
        if not any(len(points) > 1 for points in drawing.paths):
            raise ValueError("has no path: no LineString, track or route of two points or more")
        points, notes = joined(drawing.paths)
    return DrawnLine(points, drawing.marks, drawing.above_ground, notes)


def _point(coordinates: Any, place: str) -> Point:
    try:
        parts = coordinates.split(",") if isinstance(coordinates, str) else coordinates[:3]
        longitude, latitude, height_m = (*map(float, parts), *[np.nan] * (len(parts) == 2))
    except (ValueError, TypeError, KeyError, OverflowError):
        longitude = latitude = height_m = np.nan
    if not (abs(longitude) <= 180 and abs(latitude) <= 90) or height_m < -1000 or height_m > 9000:
        raise ValueError(
            f"{place}: should be longitude,latitude,elevation in degrees and m (got {quoted(coordinates)})"
        )
    return longitude, latitude, height_m


def _kml(path: Path) -> _Drawing:
    drawing, texts, name, marker = _Drawing(), [], "", ""
    for tags, element in elements(_kml_document(path), path):
        text = " ".join((element.text or "").split())
        match tags[-2:]:
            case ["LineString", "coordinates"]:
                texts += re.sub(r" ?, ?", ",", text).split()
            case ["Track", "coord"] if text:  # an empty one marks a moment without a fix
                texts.append(text.replace(" ", ","))
            case ["LineString" | "Track" | "MultiTrack", "altitudeMode"] if "relative" in text:
                drawing.above_ground = True
            case [_, "LineString" | "Track"]:
                drawing.add_path(texts)
                texts = []
            case ["Placemark", "name"]:
                name = text
            case ["Point", "coordinates"]:
                marker = text
            case [_, "Placemark"]:
                drawing.add_mark(name if marker else "", marker)
                name = marker = ""
    return drawing


def _kml_document(path: Path) -> bytes:
    data = read_bytes(path)
    if not data.startswith(ZIP_MARK):
        return data
    # The standard makes an archive's first KML file its main one. macOS adds shadows of each file.
    for name, content in members(data, path, (".kml",)):
        if not name.startswith("__MACOSX/"):
            return content
    raise ValueError("holds no .kml file")


def _gpx(path: Path) -> _Drawing:
    drawing, name = _Drawing(), ""
    points: list[list[str | None]] = []
    height: list[str | None] = []
    for tags, element in elements(read_bytes(path), path):
        match tags[-2:]:
            case ["trkpt" | "rtept" | "wpt", "ele"] if (element.text or "").strip():
                height = [element.text]
            case ["trkpt" | "rtept" | "wpt", "name"]:
                name = element.text or ""
            case [_, "trkpt" | "rtept" | "wpt" as kind]:
                point = [element.get("lon"), element.get("lat"), *height]
                points += [point] * (kind != "wpt")
                drawing.add_mark(name, point)
                name, height = "", []
            # A recorder starts a new segment wherever it lost its signal, so a track's segments are one path.
            case [_, "trk" | "rte"]:
                drawing.add_path(points)
                points = []
    return drawing


def _geojson(path: Path) -> _Drawing:
    drawing = _Drawing()
    for kind, coordinates, properties in _shapes(read_json(path), {}):
        if kind == "Point":
            km = properties.get("km")
            drawing.add_mark(str(properties.get("name")) if km is None else f"km {km}", coordinates)
        elif kind in ("LineString", "MultiLineString"):
            for points in [coordinates] if kind == "LineString" else coordinates:
                drawing.add_path(points if isinstance(points, list) else [points])
    return drawing


def _shapes(node: Any, properties: dict[str, Any]) -> Iterator[tuple[Any, list[Any], dict[str, Any]]]:
    if isinstance(node, list):
        for item in node:
            yield from _shapes(item, properties)
    elif isinstance(node, dict):
        if isinstance(node.get("properties"), dict):
            properties = {key.casefold(): value for key, value in node["properties"].items()}
        if isinstance(node.get("coordinates"), list):
            yield node.get("type"), node["coordinates"], properties
        yield from _shapes([node.get(key) for key in ("features", "geometry", "geometries")], properties)
