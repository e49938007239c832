"""Positions that come as latitude and longitude, on an invented line at the equator that crosses itself."""

import json
from datetime import timedelta

import numpy as np
import pytest

from mto_advisor.importers.configuration import read_railway
from tests.feeds.conftest import NOON, json_lines

# East for 21 km, round three sides of a square of 1 km, and south across its own km 20, which is km 24 too.
CORNERS_KM = {0: (0, 0), 21: (21, 0), 22: (21, 1), 23: (20, 1), 60: (20, -36)}


def place(km, east_m=0, north_m=0):
    east, north = (np.interp(km, list(CORNERS_KM), each) for each in zip(*CORNERS_KM.values(), strict=True))
    return {"lon": (east + east_m / 1000) / 111.3195, "lat": (north + north_m / 1000) / 110.5743}


@pytest.fixture(autouse=True)
def spiral(config, save):
    def shape(kind, coordinates, **properties):
        return {
            "type": "Feature",
            "properties": properties,
            "geometry": {"type": kind, "coordinates": coordinates},
        }

    points = {km: list(place(km).values()) for km in CORNERS_KM}
    features = [
        shape("LineString", list(points.values())),
        *(shape("Point", points[km], km=km) for km in (0, 60)),
    ]
    save("line.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    config.write_text(config.read_text().replace("port_km", 'geometry = "line.geojson"\nport_km'))


def advised(done, name="km"):
    return [each[name] for each in map(json.loads, done.out.splitlines()) if each.get("cause") == "position"]


@pytest.mark.parametrize(
    ("fix", "fitting"),
    [(place(10, 0, 30), [10]), (place(21), [21]), (place(20, 2, 9), [24, 20]), (place(20, 9, 2), [20, 24])],
)
def test_each_pass_of_the_line_that_fits_is_given_once(config, fix, fitting):
    places, _ = read_railway(config).corridors["c"].geometry.locate(**fix)
    assert places == pytest.approx(fitting, abs=0.02)


def test_a_train_that_stands_where_the_line_crosses_itself_stays_there(run, save):
    fixes = [place(18), place(19), *[place(20, 1, 6)] * 5, place(20.8)]
    common = {"type": "position", "corridor": "c", "train_id": "A", "train_type": "grain"}
    events = (common | each | {"time": NOON + timedelta(minutes=n)} for n, each in enumerate(fixes))
    assert advised(run("replay", save("e", json_lines(events)))) == pytest.approx(
        [18, 19, *[20] * 5, 20.8], abs=0.02
    )


def gpx(kms):
    points = "".join(
        '<trkpt lat="{lat}" lon="{lon}"><time>{time:%FT%T}</time></trkpt>'.format(
            **place(km), time=NOON + timedelta(minutes=km)
        )
        for km in kms
    )
    track = f"<trk><name>G07</name><trkseg>{points}</trkseg></trk>"
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">{track}</gpx>'


def test_a_gpx_track_is_a_train(add_feed, run, save):
    file = save("run.gpx", gpx(range(1, 6)))
    done = run("replay", file)
    assert advised(done) == pytest.approx([1, 2, 3, 4, 5], abs=0.01)
    assert (advised(done, "train_id")[0], advised(done, "time")[0]) == ("G07", "2024-03-15T12:01:00Z")
    assert "G07 is taken to be of type grain" in done.err
    own = {"time": "time", "lat": "lat", "lon": "lon", "train_id": {"default": "X"}}
    add_feed(basics=own | {"train_type": {"default": "grain"}})
    done = run("replay", file, "--feed", "f")
    assert (advised(done, "train_id"), "warning" in done.err) == (["X"] * 5, False)
