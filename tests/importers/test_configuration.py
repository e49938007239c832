"""`mto init`, `mto check`, and the reading of a configuration."""

import json
import re
import shutil

import numpy as np
import pytest

from mto_advisor.importers.configuration import read_railway
from tests.importers.samples import ROOT, TRAIN, faults


@pytest.fixture
def config(mto, tmp_path):
    assert mto("init", tmp_path / "new folder").code == 0
    return tmp_path / "new folder" / "railway.toml"


def edit(path, *pairs):
    text = path.read_text("utf-8")
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text, "utf-8")


def test_what_init_writes_passes_the_check_without_a_warning(mto, config):
    done = mto("check", "--config", config)
    assert (done.code, done.err) == (0, "")
    assert len(re.findall(r"s[12] +(loaded|empty) +(to|from)_port +[\d.]+ +\d+", done.out)) == 8


def test_the_settings_that_init_comments_out_are_valid_too(config):
    for path in (config, config.parent / "trains" / "empty.toml"):
        path.write_text(
            re.sub(r"(?m)^# (?=\[\[|(?!track_speed)\w+ = )", "", path.read_text("utf-8")), "utf-8"
        )
    railway = read_railway(config)
    assert railway.corridors["main"].config.from_port_mto == 2
    assert len(railway.train_types["empty"].stretches) == 2


def test_init_overwrites_nothing(mto, config):
    config.unlink()
    (config.parent / "track.csv").write_text("mine")
    done = mto("init", config.parent)
    assert (done.code, config.exists(), (config.parent / "track.csv").read_text()) == (2, False, "mine")


def test_the_faults_of_a_configuration_and_of_its_files_come_at_once(mto, config):
    edit(
        config,
        ("from_km = 60", "from_km = 62"),
        ("to_km = 120", "to_km = 130"),
        ('id = "s2"', 'id = "s1"'),
        ("[0, 1, 2, 3, 6]", "[0, 3, 2, 3, 6]"),
        ("timezone", "time_zone"),
        ("[train_types]", '[train_types]\nlost = "lost.toml"'),
    )
    edit(config.parent / "trains" / "loaded.toml", ("fuel_l_per_h", "# "))
    edit(config.parent / "trains" / "empty.toml", ("mass_t = 26", "mass_t = -26"))
    done = mto("check", "--config", config)
    expected = [
        "section[1].stops_quartiles: each value should be at least the one before it",
        "time_zone: not a known setting",
        "section id s1 is used 2 times",
        "runs from km 62 to 130, but the track only from km 0 to 120",
        "starts at km 62, but s1 ends at km 60; sections must join",
        "port_km is 120, but the sections run from km 0 to 130",
        "train type loaded has no fuel table, and advice is priced in litres",
        "lost.toml: cannot be read",
        "empty.toml: vehicle.hopper.mass_t",
    ]
    assert (done.code, len(done.err.splitlines())) == (2, len(expected))
    assert [fault for fault in expected if fault not in done.err] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("from_km = 60", 'from_km = "sixty"'),
        ("from_km = 60", "from_km = nan"),
        ('track = "track.csv"', "track = 3"),
        ('loaded = "trains/loaded.toml"', "loaded = []"),
        ('"UTC"', '"America"'),
    ],
)
def test_one_bad_field_is_one_fault(config, old, new):
    edit(config, (old, new))
    assert len(faults(read_railway, config).splitlines()) == 1


def test_sections_may_count_down_use_posts_and_round_the_end(config):
    edit(
        config,
        ("from_km = 60\nto_km = 120", 'from_km = 120.1\nto_km = "59+1000"'),
        ("port_km = 120", "port_km = 0"),
        ('"trains/loaded.toml"', r"'trains\loaded.toml'"),
    )
    corridor = read_railway(config).corridors["main"]
    assert (corridor.boundaries_m, corridor.port_at_low_end) == ((0, 60_000, 120_000), True)


def test_a_type_without_fuel_will_do_where_litres_are_not_needed(config):
    edit(config.parent / "trains" / "loaded.toml", ("fuel_l_per_h", "# "))
    assert read_railway(config, need_fuel=False).train_types["loaded"].traction.fuel is None


def test_a_track_without_limits_takes_the_configured_one(config):
    (config.parent / "track.csv").write_text("km,elevation_m\n0,0\n120,400")
    edit(config, ("# track_speed_kmh = 60", "track_speed_kmh = 72"))
    assert read_railway(config).corridors["main"].track.limit_mps.values == pytest.approx([20])


def test_check_gives_the_time_and_fuel_of_a_section_at_line_speed(mto, config):
    (config.parent / "track.csv").write_text("km,gradient_permil,speed_kmh\n0,0,72\n120,,")
    (config.parent / "trains" / "loaded.toml").write_text(TRAIN, "utf-8")
    middle = "[[corridor.section]]\nid = 'mid'\nfrom_km = 40\nto_km = 60\n"
    middle += "stops_quartiles = [0, 1, 2, 3, 4]\nrestrictions_quartiles = [0, 1, 2, 3, 4]\n"
    edit(config, ("to_km = 60", "to_km = 40"), ("[train_types]", f"{middle}[train_types]"))
    runs = json.loads(mto("check", "--config", config, "--json").out)["runs"]
    options = next(run["options"] for run in runs if (run["section"], run["train_type"]) == ("mid", "loaded"))
    assert [options[0]["time_s"], options[-1]["time_s"]] == pytest.approx([1005, 1105.5], rel=1e-3)
    power_kw = (30 + 0.2 * 20**2) * 20
    assert options[0]["fuel_l"] == pytest.approx((36 + 1044 * power_kw / 5000) * 1000 / 3600, rel=0.02)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("0,0.8,70\n50,-1.2,70", "if the figures are in percent"),
        ("0,0,70", "level throughout"),
        ("0,5,70\n50,80,70\n51,0,70", "the gradient from km 50 is 80 per mille"),
        ("0,5,19.4", "are the limits in m/s?"),
        ("0,0,70\n70,25,70\n80,0,70", r"section s2: loaded to_port: .*(?i:stalls) at km 7\d"),
        ("0,5,35", r"section s1: even at MTO 0.5 the target of 1.3 h is missed by loaded to_port \(1.7"),
    ],
)
def test_check_warns_of_an_implausible_line(mto, config, rows, warning):
    (config.parent / "track.csv").write_text(f"km,gradient_permil,speed_kmh\n{rows}\n120,,")
    done = mto("check", "--config", config)
    assert done.code == 0
    assert re.search(warning, done.err)


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        (
            "trains/loaded.toml",
            "[41000, 700, 97]",
            "[41, 0.7, 0.097]",
            "its resistance at rest is 0.00643 N/t",
        ),
        ("trains/loaded.toml", "length_m = 1065", "length_m = 1.065", "its mass for its length"),
        ("trains/loaded.toml", "[5600, 1380]", "[5600, 13800]", "its fuel at full power is 2.46 L/kWh"),
        ("railway.toml", "target_driving_h = 1.3", "target_driving_h = 78", "is it in minutes?"),
    ],
)
def test_check_warns_of_a_wrong_unit(mto, config, name, old, new, warning):
    edit(config.parent / name, (old, new))
    assert warning in mto("check", "--config", config).err


def test_the_example_trains_are_plausible_but_for_helpers_on_another_line(mto, config):
    shutil.copytree(ROOT / "examples" / "trains", config.parent / "examples")
    types = "".join(f'{path.stem} = "examples/{path.name}"\n' for path in config.parent.glob("examples/*"))
    edit(config, ("[train_types]\n", f"[train_types]\n{types}"))
    warnings = json.loads(mto("check", "--config", config, "--json").out)["warnings"]
    assert [warning for warning in warnings if warning.startswith("examples/")] == [
        "examples/carajas_loaded.toml: its helpers or notch limit from km 480 to 614 lie on no track"
    ]


@pytest.mark.parametrize("written", ['"1:05"', "1:05", "1h05  # as the timetable has it", "01:05:00"])
def test_a_driving_target_may_be_written_in_hours_and_minutes(config, written):
    edit(config, ("target_driving_h = 1.3", f"target_driving_h = {written}"))
    assert read_railway(config).corridors["main"].sections[0].target_driving_h == pytest.approx(65 / 60)


def test_a_target_written_without_quotes_and_bad_syntax_hide_no_other_fault(mto, config):
    edit(
        config,
        ("target_driving_h = 1.3", "target_driving_h = 1:05"),
        ("port_km = 120", "port_km = 120,0"),
        ("from_km = 60", "from_km = 62"),
    )
    (config.parent / "track.csv").write_text("km,elevation_m,speed_kmh\n0,x,60\n60,5,0\n120,9,")
    found = mto("check", "--config", config).err
    assert all(part in found for part in ("decimals with a point", "sections must join", "'x'"))
    assert "target_driving_h" not in found


def test_a_corridor_names_its_tables_their_columns_and_each_types_limits(config):
    (config.parent / "heights.csv").write_text("km,Höhe\n0,0\n120,1000", "utf-8")
    (config.parent / "limits.csv").write_text("km,Loaded (km/h),Empty (km/h)\n0,54,72")
    edit(config, ('track = "track.csv"', 'track = ["heights.csv", "limits.csv"]'))
    assert "track_columns = { " in faults(read_railway, config)
    settings = (
        'track_columns = { elevation = "Höhe:ft", limit = "Loaded" }\ntrack_limits = { empty = "Empty" }'
    )
    edit(config, ("port_km =", f"{settings}\nport_km ="))
    railway = read_railway(config)
    track = railway.corridors["main"].track
    limits_mps = {
        name: track.for_train(train).limit_mps.values[0] for name, train in railway.train_types.items()
    }
    assert limits_mps == pytest.approx({"loaded": 15, "empty": 20})
    assert track.gradient.values == pytest.approx([304.8 / 120_000])


def test_sections_are_given_in_the_posts_on_either_side_of_a_km_equation(config):
    (config.parent / "track.csv").write_text(
        "km,elevation_m,speed_kmh\n400,0,60\n461.6,90,60\n46.3,90,60\n120,0,"
    )
    assert 'km_equations = ["461.6=46.3"]' in faults(read_railway, config)
    edit(
        config,
        ("port_km =", 'km_equations = ["461.6=46.3"]\nport_km ='),
        ("from_km = 0", "from_km = 400"),
    )
    boundaries_m = read_railway(config).corridors["main"].boundaries_m
    assert np.diff(boundaries_m) == pytest.approx([61_600 + 13_700, 60_000])
