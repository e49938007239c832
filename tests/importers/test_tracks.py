import json

import numpy as np
import pytest

from mto_advisor import plan, read_track, read_train
from tests.importers.samples import ENCODINGS, TRAIN, archive, at_km, faults, kml, workbook

CLEAN = "km,elevation_m,speed_kmh,radius_m\n26.1,1000,40,\n28.1,1010,72.5,500\n30.1,1004,72.5,\n"
PLACES = (27.1, 29.1)
EXPECTED = [[1005, 40, 0], [1007, 72.5, 2]]
BRAZILIAN = (
    "Perfil da ferrovia; edição de março;;\n\n"
    "KM;Elevação (m);VELOCIDADE (km/h);Raio\n"
    "26+100;1.000,0;40;reta\n;;;\n28.0+100;1.010;72,5;-500\n30,1;1.004;;\n"
)


def ttobench(**tables):
    document = {
        "altitude": {"unit": "m", "value": 1000},
        "stops": {"unit": "m", "values": [26100, 27000, 30100]},
        "speed limits": {
            "units": {"position": "m", "velocity": "km/h"},
            "values": [[26100, 40], [28100, 72.5]],
        },
        "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[26100, 5], [28100, -3]]},
        "curvatures": {"values": [[26100, "infinity", "infinity"], [28100, 250, "infinity"]]},
    }
    return json.dumps(document | tables)


SAME_LINE = {
    "clean.csv": CLEAN,
    "tabs.txt": CLEAN.replace(",", "\t").replace("\n", "\r"),
    "CAPITALS.CSV": CLEAN.upper().replace("\n", "\r\n"),
    "units below.csv": CLEAN.replace("_m,speed_kmh,radius_m", ",speed,radius\n,m,km/h,m"),
    **{f"{encoding}.csv": BRAZILIAN.encode(encoding) for encoding in ENCODINGS},
    "book.xlsx": workbook(
        perfil=[
            ["Perfil"],
            [],
            [None, "Raio (m)", "Km", "Cota", "VMA"],
            [None, 0, "26+100", 1000, 40],
            [None, 500, 28.1, 1010, "72,5"],
            [None, None, 30.1, 1004],
        ]
    ),
    "ttobench.json": ttobench(),
    "other units.json": ttobench(
        stops={"unit": "km", "values": ["26+100", 30.1]},
        gradients={
            "units": {"position": "km", "slope": "percent"},
            "values": [["26.0+100", 0.5], [28.1, -0.3]],
        },
        **{"speed limits": {"units": {"velocity": "m/s"}, "values": [[0, 40 / 3.6], [28100, 72.5 / 3.6]]}},
    ),
}


@pytest.mark.parametrize("name", SAME_LINE)
def test_one_line_reads_the_same_however_it_was_saved(save, name):
    track = read_track(save(name, SAME_LINE[name]))
    assert (track.start_m, track.end_m) == (26100, 30100)
    assert at_km(track, *PLACES) == EXPECTED


@pytest.mark.parametrize(("heading", "slope"), [("gradient_permil", "5"), ("Rampa (%)", "0,5%")])
def test_a_gradient_holds_to_the_next_row_in_its_headings_unit(save, heading, slope):
    track = read_track(save("t.csv", f"km;{heading};speed_kmh\n0;{slope};60\n2;0;60\n3;;"))
    assert [row[0] for row in at_km(track, 1, 2, 3)] == [5, 10, 10]


def test_a_line_that_counts_down_is_run_as_it_is_listed(save):
    rows = "km,gradient_permil,speed_kmh\n{},8,40\n{},-2,70\n{},,"
    up, down = (read_track(save("t.csv", rows.format(*kms))) for kms in ((0, 2, 6), (906, 904, 900)))
    assert at_km(down, 905, 901) == at_km(up, 1, 5) == [[8, 40, 0], [10, 70, 0]]
    train = read_train(save("train.toml", TRAIN))
    assert plan(down, train).minimum_time_s == pytest.approx(plan(up, train).minimum_time_s, rel=1e-4)


def test_every_fault_of_a_table_is_listed_with_its_row_and_column(save):
    text = "Title\nkm,elevation_m,speed_kmh,radius_m\n0,10,0,\n2,x,60,3\n1,10,,\n3,10,60,\n3,20,60,"
    places = [line.split(": ")[1] for line in faults(read_track, save("t.csv", text)).splitlines()]
    assert sorted(places) == [
        "row 3, column speed_kmh",
        "row 4, column elevation_m",
        "row 4, column radius_m",
        "row 5, column km",
        "row 7, column elevation_m",
    ]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (
            "km,rampa,speed_kmh\n0,1,60\n1,1,60",
            "no column for elevation_m or gradient_permil or gradient_pct",
        ),
        ("km,elevation,speed\n,fathoms,km/h\n0,1,60\n1,1,60", "'fathoms', which is no known unit"),
        (
            "km,gradient_permil,speed_kmh\n0,1%,60\n1,0,60",
            "should be a number in ‰, the unit of its heading",
        ),
        ("km,elevation_m,speed_kmh\n0,1,60", "needs at least two rows"),
        ("km,elevation_m,speed_kmh\n4,1,60\n4,1,60", "the line is 0 km long"),
    ],
)
def test_a_table_whose_unit_or_extent_is_in_doubt_is_refused(save, text, fault):
    assert fault in faults(read_track, save("t.csv", text))


def test_a_misspelt_optional_column_and_gradients_that_disagree_are_noted(save):
    text = "km,elevation_m,gradient_permil,speed_kmh,radus\n0,0,1,60,300\n1,10,1,60,"
    disagreement, unread = read_track(save("t.csv", text)).notes
    assert "disagree, first at km 0" in disagreement
    assert "'radus'" in unread


def test_a_given_limit_serves_only_a_file_that_has_none(save):
    bare = save("bare.csv", "km,elevation_m\n0,1\n1,2")
    assert at_km(read_track(bare, speed_kmh=55), 0.5) == [[1.5, 55, 0]]
    assert "from 1 to 500" in faults(read_track, bare, speed_kmh=float("nan"))
    assert "has its own speed limits" in faults(read_track, save("t.csv", CLEAN), speed_kmh=55)


def test_every_fault_of_a_ttobench_track_is_listed(save):
    limits = {"units": {"velocity": "knots"}, "values": [[0, 40]]}
    text = ttobench(gradients={"values": [[9, 1], [3, 1], [20, None]]}, **{"speed limits": limits})
    found = faults(read_track, save("t.json", text.replace("curvatures", "curvature")))
    for fault in (
        "'knots'",
        "gradients, row 2: positions should rise",
        "gradients, row 3",
        "'curvature' should",
    ):
        assert fault in found


def test_a_running_path_takes_posts_and_leading_zeros(save):
    text = "paths:\n- characteristic_sections:\n  - [0100, 40, 5]\n  - [2+100, 80, 0]\n  - [3000, 80, 0]\n"
    track = read_track(save("t.yaml", text))
    assert (track.start_m, track.end_m) == (100, 3000)
    assert at_km(track, 1.1, 2.5) == [[5, 40, 0], [10, 80, 0]]


def test_what_a_section_of_a_running_path_leaves_out_carries_on(save):
    sections = ["0, speed: 50, resistance: 4", "1000, speed: 70", "2000, resistance: -1", "3000, speed: 70"]
    text = "paths:\n- characteristic_sections:\n" + "".join(f"  - {{position: {s}}}\n" for s in sections)
    assert at_km(read_track(save("t.yaml", text)), 0.5, 1.5, 2.5) == [[2, 50, 0], [6, 70, 0], [7.5, 70, 0]]


# A degree of longitude on the equator is 111,319.5 m, and one of latitude at 45° is 111,132 m.
EQUATOR = [(step / 2000, 0, 100 + 0.01 * 111_319.5 * step / 2000) for step in range(201)]


def test_kml_distances_follow_the_ellipsoid_and_an_even_gradient_stays_as_it_is(save):
    track = read_track(save("t.kml", kml(EQUATOR)), speed_kmh=60)
    assert track.end_m == pytest.approx(11_131.95, abs=0.1)
    assert track.gradient.values == pytest.approx(0.01, rel=1e-3)
    north = read_track(save("t.kml", kml([(7, 44.95, 10), (7, 45.05, 10)])), speed_kmh=60)
    assert north.end_m == pytest.approx(11_113.2, abs=0.2)


def test_kml_noise_and_a_bridge_do_not_become_gradients(save):
    noise_m = np.random.default_rng(1).uniform(-2, 2, len(EQUATOR))
    noise_m[100] = -40
    rough = [(x, y, z + off) for (x, y, z), off in zip(EQUATOR, noise_m, strict=True)]
    track = read_track(save("t.kml", kml(rough)), speed_kmh=60)
    assert track.gradient.values == pytest.approx(0.01, abs=0.005)  # unsmoothed, the noise alone is ±0.07


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.kmz", archive({"files/icon.png": "x", "doc.kml": kml(EQUATOR)})),
        ("utf-16.kml", kml(EQUATOR).encode("utf-16")),
        ("windows.kml", kml(EQUATOR).replace(",", ", ").encode("cp1252")),
        ("pieces.kml", kml(EQUATOR[:80], EQUATOR[:78:-1])),
        (
            "gps.kml",
            "<kml><Track>" + "".join(f"<coord>{x} {y} {z}</coord>" for x, y, z in EQUATOR) + "</Track></kml>",
        ),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_kml_reads_the_same_however_it_was_saved(save, name, content):
    ((elevation_m, limit_kmh, _),) = at_km(read_track(save(name, content), speed_kmh=60), 10)
    assert (elevation_m, limit_kmh) == (pytest.approx(200, abs=0.01), 60)


@pytest.mark.parametrize(
    ("paths", "speed_kmh", "fault"),
    [
        ([EQUATOR], None, "--speed-kmh"),
        ([[(0, 0, 0), (0.1, 0, 0)]], 60, "every height is 0"),
        ([[(0, 0, 5), (0.1, 91, 5)]], 60, "point 2: should be longitude,latitude,elevation"),
        ([EQUATOR[:50], EQUATOR[90:]], 60, "path 1 starts 2282 m from the end of path 2"),
        ([], 60, "has no path"),
    ],
)
def test_kml_that_is_no_whole_line_is_refused(save, paths, speed_kmh, fault):
    assert fault in faults(read_track, save("t.kml", kml(*paths)), speed_kmh=speed_kmh)


def test_heights_above_the_ground_are_not_taken_for_elevations(save):
    text = kml(EQUATOR).replace("<LineString>", "<LineString><altitudeMode>relativeToGround</altitudeMode>")
    assert "relative to the ground" in faults(read_track, save("t.kml", text), speed_kmh=60)


def test_convert_writes_our_csv_and_never_over_its_input(save, mto):
    path = save("t.json", ttobench())
    assert mto("convert", path).out == (
        "km,elevation_m,gradient_permil,speed_kmh,radius_m\n"
        "26.1,1000,5,40,\n28.1,1010,-3,72.5,500\n30.1,1004,-3,72.5,500\n"
    )
    own = save("t.csv", CLEAN)
    assert mto("convert", own, own).code == 2
    assert own.read_text() == CLEAN


def test_convert_keeps_a_line_that_counts_down(save, mto):
    text = "km,elevation_m,gradient_permil,speed_kmh,radius_m\n9,50,4,40,300\n7,58,-1,70,\n2,53,-1,70,\n"
    assert mto("convert", save("t.csv", text)).out == text


@pytest.mark.parametrize("name", ["minnesota/track.json", "ttobench/CH_StGallen_Wil.json"])
def test_a_converted_real_line_plans_as_its_original(reference, mto, save, tmp_path, name):
    assert mto("convert", reference / name, tmp_path / "t.csv").code == 0
    train = read_train(save("train.toml", TRAIN))
    original, converted = (
        plan(read_track(path), train, mto=5) for path in (reference / name, tmp_path / "t.csv")
    )
    assert converted.minimum_time_s == pytest.approx(original.minimum_time_s, rel=1e-4)
    assert converted.options[0].fuel_l == pytest.approx(original.options[0].fuel_l, rel=2e-3)


@pytest.mark.parametrize("shown", ['0"+"000', r"#\+000.00", '"km "0" + "000', "0+000"])
def test_metres_that_a_workbook_shows_as_posts_are_posts(save, shown):
    rows = [["km", "elevation_m", "speed_kmh"], [-500, 10, 40], [2100.5, 12, 40]]
    track = read_track(save("t.xlsx", workbook(line=rows, formats={"A2": shown, "A3": shown})))
    assert (track.start_m, track.end_m) == (-500, 2100.5)


def test_a_cell_merged_down_holds_for_each_of_its_rows(save):
    rows = [
        ["km", "elevation_m", "speed_kmh", "radius_m"],
        [0, 0, 40, 500],
        [1, 0],
        [2, 0],
        [3, 0, 60],
        [4, 0],
    ]
    track = read_track(save("t.xlsx", workbook(line=rows, merged=["C2:C4", "D2:D3"])))
    assert at_km(track, 0.5, 1.5, 2.5, 3.5) == [[0, 40, 2], [0, 40, 2], [0, 40, 0], [0, 60, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "Km inicial;Km final;Rampa (‰);VMA\n0+000;1+999;5;40\n2+000;4+000;-3;60\n",
        "km,to_km,gradient_permil,speed_kmh\n0,2,5,40\n2,4,-3,60\n",
        "From km,To km,elevation_m,speed_kmh\n0,2,0,40\n2,4,10,60\n4,,4,\n",
        "km,elevation_m,gradient_permil,speed_kmh\n0,,5,40\n2,,-3,60\n4,,,\n",
        "km,gradient_permil,gradient_pct,speed_kmh\n0,,0.5,40\n2,,-0.3,60\n4,,,\n",
    ],
)
def test_rows_may_give_their_end_and_a_column_may_be_left_unused(save, text):
    track = read_track(save("t.csv", text))
    assert track.end_m == 4000
    assert at_km(track, 1, 3) == [[5, 40, 0], [7, 60, 0]]


@pytest.mark.parametrize(
    "rows", ["0,2000,100,5\n2,3000,110,-2", "0,2000,100,5\n2,3000,,-2", "5,3000,104,2\n2,2000,110,-5"]
)
def test_the_last_range_ends_where_its_own_gradient_leads(save, rows):
    track = read_track(save("t.csv", f"km,length_m,elevation_m,gradient_permil\n{rows}"), speed_kmh=60)
    rise_m = np.diff(track.gradient.integral(np.array([0.0, 5000.0])))[0]
    assert (track.end_m, track.altitude_m, track.altitude_m + rise_m) == pytest.approx((5000, 100, 104))


def test_a_moment_without_a_fix_in_a_kml_track_is_passed_over(save):
    coords = "".join(f"<gx:coord>{each}</gx:coord>" for each in ("0 0 10", "", "0.02 0 12", " "))
    kml = f'<kml xmlns:gx="gx"><Placemark><gx:Track>{coords}</gx:Track></Placemark></kml>'
    assert read_track(save("t.kml", kml), speed_kmh=60).end_m == pytest.approx(2226.4, abs=0.1)


@pytest.mark.parametrize(
    ("column", "rows", "fault"),
    [
        ("gradient_permil", "0,2,5,40\n3,4,5,40", "row 2, column to_km: is km 2, but the next row starts"),
        ("gradient_permil", "0,2,5,40\n2,3,5,40\n3,1,5,40", "row 4, column to_km: km 1 follows km 3"),
        ("gradient_permil", "0,2,5,40\n2,4,,40", "row 3, column gradient_permil: is empty"),
        ("elevation_m", "0,2,5,40\n2,4,5,40", "row 3, column to_km: has no elevation"),
    ],
)
def test_rows_that_give_their_end_must_join_and_be_whole(save, column, rows, fault):
    assert fault in faults(read_track, save("t.csv", f"km,to_km,{column},speed_kmh\n{rows}"))


@pytest.mark.parametrize(("first_m", "lost", "notes"), [(100, range(40, 55), 2), (0, (), 1)])
def test_kml_points_that_lost_their_height_are_bridged_and_sea_level_is_kept(save, first_m, lost, notes):
    # At the equator, 0.001° of longitude is 111.32 m.
    points = [(n / 1000, 0, 0 if n in lost else first_m + n) for n in range(100)]
    track = read_track(save("t.kml", kml(points)), speed_kmh=60)
    places_m = np.arange(0, 11_000, 250.0)
    assert track.elevation_m(places_m) == pytest.approx(first_m + places_m / 111.32, abs=0.01)
    assert len(track.notes) == notes
