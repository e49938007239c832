"""One invented line, written down in the ways that railways write theirs."""

import numpy as np
import pytest

from mto_advisor import read_track
from tests.importers.samples import at_km, faults, ods, workbook, xls

# 10 km from 200 m up: +5 ‰ at 60 km/h to km 4, then -2 ‰ at 80 km/h.
PLACES = (2, 7)
RISES = [[10, 60], [14, 80]]
GRADIENTS = [["From km", "To km", "Gradient (‰)"], [0, 4, 5], [4, 10, -2]]
LIMITS = [["From km", "To km", "Speed limit (km/h)"], [0, 4, 60], [4, 10, 80]]
CURVES = [["From km", "To km", "Radius (m)"], [1, 1.5, 500], [6, 8, 250]]


def csv(*tables):
    return "\n\n".join("\n".join(",".join(map(str, row)) for row in table) for table in tables)


def is_the_line(track):
    ((start_m, _, _),) = at_km(track, 0)
    found = [[elevation_m - start_m, limit_kmh] for elevation_m, limit_kmh, _ in at_km(track, *PLACES)]
    return (track.start_m, track.end_m) == pytest.approx((0, 10_000), abs=1) and np.allclose(
        found, RISES, atol=0.05
    )


SAME_LINE = {
    "km over from and to.csv": "Km,,Gradient,Speed limit\nFrom,To,‰,km/h\n0,4,5,60\n4,10,-2,80",
    "merged km.xlsx": workbook(
        line=[
            ["Km", None, "Grade", "Limit"],
            ["From", "To", "%", "km/h"],
            [0, 4, 0.5, 60],
            [4, 10, -0.2, 80],
        ],
        merged=["A1:B1"],
    ),
    "feet below.csv": "Km,Elevation,Speed\nkm,feet,km/h\n0,656.17,60\n4,721.78,80\n10,682.41,",
    "feet by their sign.csv": "Km,Elevation,Speed (km/h)\n0,656.17',60\n4,721.78',80\n10,682.41',",
    "units in formats.xlsx": workbook(
        line=[["Km", "Elevation", "Limit"], [0, 656.17, 37.28], [4, 721.78, 49.71], [10, 682.41]],
        formats={f"B{n}": '0" ft"' for n in (2, 3, 4)} | {f"C{n}": '0 "mph"' for n in (2, 3)},
    ),
    "percent format.xlsx": workbook(
        line=[["From km", "To km", "Grade", "Limit"], [0, 4, 0.005, 60], [4, 10, -0.002, 80]],
        formats={"C2": "0.0%", "C3": "0.0%"},
    ),
    "american.csv": "MP,Grade (ft/mi),MAS (mph)\n0,26.4,37.28\n2.48548,-10.56,49.71\n6.21371,,",
    "stations.csv": "Station (ft),Grade (%),Speed (mph)\n0+00,0.5,37.28\n131+23.4,-0.2,49.71\n328+08.4,,",
    "british.csv": "Chainage (m),Gradient,Line speed (Km/Hr)\n0,1 in 200,60\n4000,-1 in 500,80\n10000,,",
    "limits where they change.csv": "km,Rail level (m),Line speed\n0,0,60\n3,15,\n4,20,80\n5,18,\n10,8,",
    "ranges in one cell.csv": "Km,Gradient (‰),Limit\n0-4,5,60\n4-10,-2,80",
    "lengths.csv": "Km,Length (m),Gradient (‰),Limit\n0,4000,5,60\n4,6000,-2,80",
    "an end of no known name.csv": "Km,Bis,Gradient (‰),Limit\n0,4,5,60\n4,10,-2,80",
    "both elevations.csv": "Km inicial;Km final;Cota inicial;Cota final;VMA\n0;4;0;20;60\n4;10;20;8;80",
    "passengers only beside.csv": "km,elevation_m,Limit,Passenger limit\n0,0,60,120\n4,20,80,140\n10,8,,",
    "rows in no order.csv": "From km,To km,Gradient (‰),Limit\n4,10,-2,80\n0,4,5,60",
    "a sheet for each.xlsx": workbook(limits=LIMITS, notes=[["Surveyed in May"]], gradients=GRADIENTS),
    "one below another.csv": csv([["Gradients"], *GRADIENTS], [["Limits"], *LIMITS]),
    "side by side.csv": csv([[*a, "", *b] for a, b in zip(GRADIENTS, LIMITS, strict=True)]),
    "open document.ods": ods(gradients=GRADIENTS, limits=LIMITS),
    "excel 97.xls": xls(
        [["From km", "To km", "Grade", "Limit"], [0, 4, 0.005, 37.28], [4, 10, -0.002, 49.71]],
        formats={2: "0.0%", 3: '0 "mph"'},
    ),
}


@pytest.mark.parametrize("name", SAME_LINE)
def test_a_line_reads_the_same_in_any_layout_and_unit(save, name):
    assert is_the_line(read_track(save(name, SAME_LINE[name])))


def test_a_degree_of_curve_is_the_angle_over_100_feet(save):
    text = "Milepost,Elevation (ft),Speed (mph),Degree of curve\n0,0,40,2\n1,0,40,3°30'\n2,0,40,0\n3,0,,"
    radii_m = [5729.58 * 0.3048 / degrees for degrees in (2, 3.5)]
    curvatures = [row[2] for row in at_km(read_track(save("t.csv", text)), 1, 2, 4)]
    assert curvatures == pytest.approx([1000 / radii_m[0], 1000 / radii_m[1], 0], rel=1e-4)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Milepost,Elevation,Speed (mph)\n0,0,40\n1,9,40", "'Elevation' does not give its unit"),
        ("Heights in feet\nkm,Elevation,speed_kmh\n0,0,40\n1,9,40", "says 'feet'"),
        ("km,Elevation,Unit,speed_kmh\n0,0,ft,40\n1,9,ft,40", "says 'ft'"),
        ("km,elevation_m,speed_kmh,Radius (rods)\n0,0,40,90\n1,9,40,", "'rods', which is no known unit"),
        ("Chainage,elevation_m,speed_kmh\n0,0,40\n500,2,40\n900,3,", "'Chainage' does not give its unit"),
        ("km,m,elevation_m,speed_kmh\n0,100,0,40\n2,350,9,40", "the rest of each post"),
        ("km,Grade (%),Sense,Limit\n0,1,rise,40\n1,1,fall,40\n2,,,", "which gradients fall"),
        ("km,Höhe,speed_kmh\n0,0,40\n1,9,40", 'For any other, name it with --column "elevation'),
    ],
)
def test_what_could_be_misread_is_refused_with_its_cause(save, text, fault):
    assert fault in faults(read_track, save("t.csv", text))


def test_a_column_that_numbers_the_rows_is_not_where_they_end(save):
    track = read_track(save("t.csv", "Item,km,gradient_permil,speed_kmh\n1,0,5,60\n2,1,5,60\n3,2,5,60"))
    assert track.end_m == 2000


def test_convert_says_what_it_read_in_which_unit_and_what_it_left(save, mto):
    path = save("t.csv", "Stelle,Höhe,Limit (mph),Ort\n0,100,50,Mine\n1609.344,200,50,Port")
    done = mto("convert", path, "--column", "km=Stelle:m", "--column", "elevation=Höhe:ft")
    assert done.out.splitlines()[1:] == ["0,30.48,18.9394,80.4672,", "1.609344,60.96,18.9394,80.4672,"]
    assert done.err.splitlines() == [
        f"read: {path}: 2 rows: 'Stelle' as km in m, 'Höhe' as elevation in ft "
        "and 'Limit (mph)' as limit in mph",
        f"warning: {path}: these columns are not read: 'Ort'",
    ]


@pytest.mark.parametrize(
    ("flag", "fault"),
    [("limit=Goods", "has no column 'Goods' for limit"), ("speed=Limit", "with one of km, to_km")],
)
def test_a_named_column_must_exist(save, mto, flag, fault):
    done = mto("convert", save("t.csv", SAME_LINE["lengths.csv"]), "--column", flag)
    assert (done.code, fault in done.err) == (2, True)


BY_TRAIN_TYPE = {
    "columns.csv": "Km,Cota,Speed limit (km/h),\n,,Passenger,Freight\n0,0,120,60\n4,20,140,80\n10,8,,",
    "sheets.xlsx": workbook(gradients=GRADIENTS, Passenger=[LIMITS[0], [0, 10, 120]], Freight=LIMITS),
    "rows.xlsx": workbook(
        gradients=GRADIENTS,
        limits=[
            [*LIMITS[0], "Train type"],
            [0, 10, 120, "Passenger"],
            *([*r, "Freight"] for r in LIMITS[1:]),
        ],
    ),
}


@pytest.mark.parametrize("name", BY_TRAIN_TYPE)
def test_limits_for_several_train_types_must_be_chosen_among(save, name):
    path = save(name, BY_TRAIN_TYPE[name])
    refusal = faults(read_track, path)
    assert [word for word in ("Passenger", "Freight", '--column "limit=') if word not in refusal] == []
    assert is_the_line(read_track(path, columns={"limit": "Freight"}))
    assert at_km(read_track(path, columns={"limit": "Passenger"}), 2)[0][1] == 120


def test_a_line_may_come_as_a_file_for_each_quantity(save, mto):
    paths = [save(f"{n}.csv", csv(table)) for n, table in enumerate((CURVES, LIMITS, GRADIENTS))]
    assert mto("convert", *paths).out.splitlines()[1:] == [
        *("0,0,5,60,", "1,5,5,60,500", "1.5,7.5,5,60,", "4,20,-2,80,"),
        *("6,16,-2,80,250", "8,12,-2,80,", "10,8,-2,80,"),
    ]
    assert paths[-1].read_text("utf-8") == csv(GRADIENTS)


def test_small_gaps_and_overlaps_are_repaired_and_each_is_listed(save):
    gradients = save("g.csv", csv([GRADIENTS[0], [0, 2, 5], [2.9, 4.5, 1], [4, 10, -2]]))
    limits = save("l.csv", csv([LIMITS[0], [0, 4.3, 60], [4, 7, 80], [7.2, 11, 50]]))
    track = read_track([gradients, limits])
    places_m = np.array([2500.0, 4200, 7100])
    assert track.gradient.at(places_m) * 1000 == pytest.approx([5, -2, -2])
    assert track.limit_mps.at(places_m) * 3.6 == pytest.approx([60, 60, 50])
    assert [note.split(": ")[-1].split(";")[0] for note in track.notes] == [
        "no row covers km 2 to 2.9",
        "rows overlap from km 4 to 4.5",
        "rows overlap from km 4 to 4.3",
        "no row covers km 7 to 7.2",
        "km 10 to 11 is left out, since it has no heights",
    ]


def test_the_measured_lines_own_tables_give_the_line_that_was_merged_by_hand(reference, mto, tmp_path):
    done = mto("convert", reference / "aco/perfil.csv", reference / "aco/vma.csv", tmp_path / "t.csv")
    assert (done.code, "no row covers" in done.err, "rows overlap" in done.err) == (0, True, True)
    ours, merged = read_track(tmp_path / "t.csv"), read_track(reference / "aco/track.csv")
    places_m = np.arange(merged.start_m + 5, merged.end_m, 10)
    assert ours.end_m == merged.end_m
    assert np.ptp(ours.elevation_m(places_m) - merged.elevation_m(places_m)) < 0.05
    assert ours.limit_mps.at(places_m) == pytest.approx(merged.limit_mps.at(places_m))


JUMP = "km,elevation_m,speed_kmh\n300,0,60\n304,20,80\n51,20,80\n57,8,"


def test_posts_that_jump_are_refused_with_the_equation_that_would_explain_it(save):
    assert "--km-equation 304=51" in faults(read_track, save("t.csv", JUMP))


def test_a_km_equation_adds_no_length_and_survives_convert(save, mto):
    converted = mto("convert", save("t.csv", JUMP), "--km-equation", "304=51").out
    assert converted.splitlines()[1:] == ["300,0,5,60,", "304 = 51,20,-2,80,", "57,8,-2,80,"]
    track = read_track(save("again.csv", converted))
    assert track.end_m - track.start_m == pytest.approx(10_000)
    assert track.posts.position_m(54) - track.posts.position_m(302) == pytest.approx(5000)
