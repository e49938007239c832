"""Lines on a map, alone and beside a table.

On the equator a degree is 111,319.5 m east and 110,574 m north.
"""

import json

import numpy as np
import pytest

from mto_advisor import read_track
from tests.importers.samples import at_km, faults, kml

STRAIGHT = [(n / 1000, 0, 100 + n) for n in range(51)]
# 1 km east, a quarter of a circle of 800 m, and 1 km north.
_TURNED = np.linspace(0, np.pi / 2, 64)
_EAST_M = np.r_[0, 1000 + 800 * np.sin(_TURNED), 1800]
_NORTH_M = np.r_[0, 800 - 800 * np.cos(_TURNED), 1800]
BEND = np.transpose([_EAST_M / 111_319.5, _NORTH_M / 110_574]).tolist()
TABLE = "km,gradient_permil,speed_kmh\n20,4,60\n23.257,,"
WITHOUT_HEIGHTS = {
    "t.kml": kml(BEND),
    "t.geojson": json.dumps({"type": "Feature", "geometry": {"type": "LineString", "coordinates": BEND}}),
    "t.gpx": "<gpx><trk><trkseg>"
    + "".join(f'<trkpt lon="{lon}" lat="{lat}"/>' for lon, lat in BEND)
    + "</trkseg></trk></gpx>",
}


@pytest.mark.parametrize("name", WITHOUT_HEIGHTS)
def test_a_map_without_heights_is_refused_alone_and_gives_a_table_its_curves(save, name):
    path = save(name, WITHOUT_HEIGHTS[name])
    assert "no heights; add elevations" in faults(read_track, path, speed_kmh=60)
    found = at_km(read_track([save("t.csv", TABLE), path]), 20.5, 21.6, 23)
    assert np.array(found) == pytest.approx(np.array([[2, 60, 0], [6.4, 60, 1.25], [12, 60, 0]]), rel=0.01)


def test_a_map_of_another_length_than_its_table_is_refused(save):
    paths = [save("t.csv", TABLE.replace("23.257", "25")), save("t.kml", kml(BEND))]
    assert "the track is 5.00 km long, but the map 3.26 km" in faults(read_track, paths)


@pytest.mark.parametrize("way", [1, -1])
def test_a_double_track_counts_once_whichever_way_it_was_drawn(save, way):
    second = [(lon, 0.00004, height_m) for lon, _, height_m in STRAIGHT[::way]]
    track = read_track(save("t.kml", kml(STRAIGHT, second)), speed_kmh=60)
    assert track.end_m == pytest.approx(5566, abs=0.1)
    assert "as a second track does, are left out: 2" in track.notes[-1]


def test_one_lost_height_is_bridged_with_a_warning(save):
    points = [*STRAIGHT[:20], STRAIGHT[20][:2], *STRAIGHT[21:]]
    track = read_track(save("t.kml", kml(points)), speed_kmh=60)
    assert track.gradient.values == pytest.approx(1 / 111.3195, rel=1e-3)
    assert track.notes[-1].endswith("are bridged: 1")


def test_a_gps_tracks_heights_above_the_ground_are_refused(save):
    coordinates = "".join(f"<coord>{lon} {lat} 2</coord>" for lon, lat, _ in STRAIGHT)
    text = f"<kml><Track><altitudeMode>relativeToGround</altitudeMode>{coordinates}</Track></kml>"
    assert "relative to the ground" in faults(read_track, save("t.kml", text), speed_kmh=60)


def test_a_column_cannot_be_named_where_there_is_no_table(save):
    path = save("t.kml", kml(STRAIGHT))
    assert "only tables have columns" in faults(read_track, path, speed_kmh=60, columns={"limit": "VMA"})
