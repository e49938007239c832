"""Feeds as their user meets them: in `mto replay`, `history` and `check`. All the records are invented."""

import json
from datetime import datetime, timedelta

import openpyxl
import pytest

from tests.feeds.conftest import json_lines

FEEDS = """
[[feed]]
id = "gps"
type = "position"
corridor = "c"
timezone = "America/Sao_Paulo"
[feed.fields]
time = { from = "Data", format = "%d/%m/%Y %H:%M:%S" }
train_id = "Trem"
train_type = { default = "grain" }
km = "KM"
mass_t = "Peso"
direction = { from = "Sentido", values = { 2 = "to_port" } }

[[feed]]
id = "port"
type = "port_saturation"
corridor = "c"
fields = { time = "at", saturation_pct = { from = "full", unit = "fraction" } }
"""
HEADINGS = ["Data", "Trem", "KM", "Peso", "Sentido"]
START = datetime.fromisoformat("2024-03-01T06:00:00-03:00")
ROWS = [[START + timedelta(seconds=50 * step), 4471, 19.25 + step, 5125, 2] for step in range(23)]
REPORT = {"type": "port_saturation", "corridor": "c", "time": START.isoformat(), "saturation_pct": 90}


def text_table(rows, delimiter=",", number=str):
    lines = [HEADINGS, *([f"{t:%d/%m/%Y %H:%M:%S}", str(i), *map(number, rest)] for t, i, *rest in rows)]
    return "\n".join(map(delimiter.join, lines))


def brazilian(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def run(mto, config):
    config.write_text(config.read_text() + FEEDS)
    return lambda *arguments: mto(*arguments, "--config", config)


@pytest.fixture
def events(save):
    common = {"type": "position", "corridor": "c", "train_type": "grain", "direction": "to_port"}
    positions = (
        common | {"time": time.isoformat(), "train_id": str(train), "km": km, "mass_t": mass}
        for time, train, km, mass, _ in ROWS
    )
    return save("events.jsonl", json_lines(positions))


def workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for name, rows in (("later", ROWS[10:]), ("earlier", ROWS[:10])):
        sheet = book.create_sheet(name)
        for row in (["Positions"], HEADINGS, *([time.replace(tzinfo=None), *rest] for time, *rest in rows)):
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("form", ["csv", "brazilian", "utf-16", "json", "workbook"])
def test_a_feeds_file_gives_the_advice_of_the_same_events(run, save, tmp_path, events, form):
    records = (dict(zip(HEADINGS, [f"{t:%d/%m/%Y %H:%M:%S}", *rest], strict=True)) for t, *rest in ROWS)
    file = {
        "csv": lambda: save("f", text_table(ROWS)),
        "brazilian": lambda: save("f", ("Posições\n" + text_table(ROWS, ";", brazilian)).encode("cp1252")),
        "utf-16": lambda: save("f", text_table(ROWS, "\t").upper().encode("utf-16")),
        "json": lambda: save("f", json_lines(records)),
        "workbook": lambda: workbook(tmp_path / "f.xlsx"),
    }[form]()
    done = run("replay", file, "--feed", "gps")
    assert "23 accepted" in done.err
    assert done.out == run("replay", events).out


def test_files_of_events_and_of_several_feeds_are_merged_in_any_order(run, save, events):
    table, reports = save("f.csv", text_table(ROWS)), save("r.jsonl", json_lines([REPORT]))
    own_reports = save("p.jsonl", json_lines([{"at": START.timestamp(), "full": 0.9}]))
    expected = run("replay", reports, events).out
    assert '"saturation_pct":90' in expected
    assert run("replay", table, reports, "--feed", "gps").out == expected
    assert run("replay", "--feed", f"gps={table}", "--feed", f"port={own_reports}").out == expected


def test_a_table_with_the_newest_row_first_is_pointed_out_and_can_be_sorted(run, save, events):
    last_day = [[time + timedelta(days=1), *rest] for time, *rest in ROWS]
    assert "--sort" in run("replay", save("f.csv", text_table(last_day + ROWS)), "--feed", "gps").err
    done = run("replay", save("f.csv", text_table(ROWS[::-1])), "--feed", "gps", "--sort")
    assert done.out == run("replay", events).out


def test_a_bad_row_is_a_dead_letter_that_can_be_mended_and_sent_again(run, save):
    rows = [[START, 1, "km?", 5125, 2], [START, 2, "19,5", 5125, 2], *ROWS[:2]]
    done = run("replay", save("f.csv", text_table(rows)), "--feed", "gps")
    bad, slipped = map(json.loads, done.out.splitlines()[:2])
    assert (bad["feed"], bad["cause"]) == ("gps", "feed gps: km from KM: should be a number (got 'km?')")
    assert bad["origin"].endswith("f.csv:2")
    assert "more cells than the 5 headings" in slipped["cause"]
    assert "2 accepted" in done.err
    mended = save("m.jsonl", json_lines([json.loads(bad["payload"]) | {"KM": 20}]))
    assert "1 accepted" in run("replay", mended, "--feed", "gps").err


def test_ignored_values_and_a_strange_feed_name_are_counted(run, save):
    done = run("replay", save("e.jsonl", json_lines([REPORT | {"waiting": "some", "mto_feed": "mine"}])))
    assert "1 accepted" in done.err
    assert "Values ignored: 1 waiting, 1 mto_feed" in done.err


@pytest.mark.parametrize(
    ("text", "flags", "fault"),
    [
        ("Data,Trem,Quilometro\n1,2,3", ["--feed", "gps"], "no column 'KM', which feed gps needs"),
        ("Data,Trem,KM,KM\n1,2,3,4", ["--feed", "gps"], "more than one column 'KM'"),
        ('[\n{"KM": 1}]', ["--feed", "gps"], "is a JSON array"),
        ("{}", ["--feed", "gsp"], "no feed 'gsp'; it has gps, port"),
        ("{}", ["--feed", "gps", "--feed", "port"], "--feed ID=FILE"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_before_any_advice(run, save, text, flags, fault):
    done = run("replay", save("f.csv", text), *flags)
    assert (done.code, done.out) == (2, "")
    assert fault in done.err


@pytest.mark.parametrize(
    ("text", "flags", "warning"),
    [
        ("", [], "is empty"),
        ('[\n{"km": 1}]', [], "is a JSON array"),
        ("Data,Trem,KM,Peso,Sentido\n", ["--feed", "gps"], "no rows below its headings"),
    ],
)
def test_a_failed_export_is_pointed_out(run, save, text, flags, warning):
    done = run("replay", save("f.jsonl", text), *flags)
    assert done.code == 0
    assert warning in done.err


def test_a_unit_that_a_cell_shows_is_converted_or_refused_but_never_dropped(run, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADINGS)
    for shown in ('0 "kg"', '0 "t"', '0 "sacks"'):
        book.active.append([START.replace(tzinfo=None), 1, "12 mi", 5000, 2])
        book.active.cell(book.active.max_row, 4).number_format = shown
    book.save(tmp_path / "f.xlsx")
    found = json.loads(run("check", "--feed", "gps", tmp_path / "f.xlsx", "--json").out)
    assert [each["mass_t"] for each in found["events"]] == [5, 5000]
    assert found["events"][0]["km"] == pytest.approx(19.312, abs=0.001)
    assert "5000 sacks" in found["dead_letters"][0]["cause"]


@pytest.mark.parametrize(
    ("written", "offered"),
    [("14/07/2021 13:05", '"%d/%m/%Y %H:%M" (got'), ("1.2.2021", '"%d.%m.%Y" or "%m.%d.%Y" (got')],
)
def test_a_time_in_another_form_is_offered_each_format_that_fits(run, save, written, offered):
    assert offered in run("check", "--feed", "port", save("p.csv", f"at,full\n{written},1")).out


def test_a_table_without_a_feed_is_pointed_to_one(run, save):
    assert "with --feed" in run("replay", save("f.csv", text_table(ROWS))).err


def test_history_reads_a_feed(run, save):
    done = run("history", save("f.csv", text_table(ROWS)), "--feed", "gps", "--json")
    (row,) = json.loads(done.out)["rows"]
    assert (row["section"], row["driving_time_h"]) == ("Serra", pytest.approx(1000 / 3600, abs=0.002))


def test_check_shows_the_first_records_and_what_went_amiss_in_all(run, save):
    file = save("f.csv", text_table([*ROWS, [START, 1, 20, 5125, 0], [START, 1, 999, 5125, 2]]))
    done = run("check", "--feed", "gps", file)
    assert done.code == 0
    assert all(
        each in done.out for each in ("2024-03-01T06:00:00-03:00", "19.25", "to_port", "km 999 is off")
    )
    assert "direction: not listed in the feed, so not known: '0' in 1 record" in done.err
    found = json.loads(run("check", "--feed", "gps", file, "--json").out)
    assert (found["records"], found["unusable"], found["events"][0]["train_id"]) == (25, 1, "4471")
    assert run("check", "--feed", "port", save("p.jsonl", '{"at": 1}')).code == 2


LINE = {"type": "LineString", "coordinates": [[-44, -20], [-44, -20.54198]]}  # 60 km, due south


def test_a_position_with_coordinates_is_placed_on_the_line(mto, save, config):
    fix = {"type": "position", "corridor": "c", "train_id": "T", "train_type": "grain", "lat": -20.27099}
    file = save("e.jsonl", json_lines([fix | {"time": START.isoformat(), "lon": "-44.0002"}]))
    assert "has no geometry" in mto("replay", file, "--config", config).out
    posts = [
        {"type": "Feature", "properties": {"km": km}, "geometry": {"type": "Point", "coordinates": point}}
        for km, point in zip((0, 60), LINE["coordinates"], strict=True)
    ]
    features = [{"type": "Feature", "properties": {}, "geometry": LINE}, *posts]
    save("line.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    config.write_text(config.read_text().replace("port_km", 'geometry = "line.geojson"\nport_km'))
    advice = map(json.loads, mto("replay", file, "--config", config).out.splitlines())
    assert [each["km"] for each in advice if "km" in each] == [pytest.approx(30, abs=0.02)]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('id = "port"', 'id = "gps"', "2 feeds have the id 'gps'"),
        ('corridor = "c"\nfields', 'corridor = "d"\nfields', "port names corridor 'd'"),
        ('km = "KM"', 'lat = "y"\nlon = "x"', "corridor c needs a geometry"),
    ],
)
def test_feeds_must_fit_the_railway(run, config, old, new, fault):
    config.write_text(config.read_text().replace(old, new))
    done = run("check")
    assert done.code == 2
    assert fault in done.err
