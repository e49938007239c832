import json
import re
from dataclasses import replace

import pytest

from mto_advisor import RunError, plan, read_track, read_train
from mto_advisor.railway.resistance import davis, modified_davis, szanto
from tests.importers.samples import ENCODINGS, ROOT, TRAIN, faults

EXAMPLES = ROOT / "examples" / "trains"
(CONSIST,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "files.md").read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_totals_are_read_into_si_in_any_encoding(save, encoding):
    train = read_train(save("t.toml", ("version = 1\n" + TRAIN).replace("\n", "\r\n").encode(encoding)))
    assert (train.name, train.mass_kg, train.braking_force_n) == ("Grão", 3e6, 1.2e6)
    assert (train.max_speed_mps, train.curve_resistance_n_m_per_kg) == pytest.approx((25, 6))
    assert train.traction.fuel == ((0, 0.01), (5e6, 0.3))


def test_every_fault_of_a_train_is_listed_once(save):
    text = TRAIN.replace("3000\n", "-1\n").replace("length_m", "lenght_m").replace("1.04", "nan")
    found = faults(read_train, save("t.toml", "version = 2\n" + text.replace("[0, 36]", '[0, "x"]')))
    assert sorted(line.split(": ")[1] for line in found.splitlines()) == [
        *("fuel_l_per_h[1][2]", "lenght_m", "length_m", "mass_t", "rotating_mass_factor", "version")
    ]


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("[0, 36]", "[10, 36]", "should begin with idle"),
        ("[5000, 1080]", "[5000, 1080], [4000, 1100]", "more kW than the one before"),
        ("1.04", "1,04", "line 4, column 25); write decimals with a point"),
    ],
)
def test_a_fault_says_what_would_do(save, old, new, fault):
    assert fault in faults(read_train, save("t.toml", TRAIN.replace(old, new)))


def test_a_short_fuel_table_is_continued_to_full_power_and_noted(save):
    train = read_train(save("t.toml", TRAIN.replace("[5000, 1080]", "[2500, 558]")))
    assert train.traction.fuel[-1] == pytest.approx((5e6, 1080 / 3600))
    assert "ends at 2500 kW" in train.notes[0]


def newtons(resistance, speed_mps):
    return sum(coefficient * speed_mps**power for power, coefficient in enumerate(resistance))


@pytest.mark.parametrize("speed_kmh", [0, 70])
def test_szantos_formula_gives_its_published_short_form_at_160_t(speed_kmh):
    assert newtons(szanto(160e3, 4, 10), speed_kmh / 3.6) / 160 == pytest.approx(
        5.5 + 0.0001875 * speed_kmh**2
    )


def test_the_davis_formulas_give_their_pounds_for_each_ton():
    # 100 short tons on four axles, 100 ft², at 50 mph.
    wagon, speed_mps, pounds_per_ton = (90_718.474, 4, 9.290304), 22.352, 1 / 444.8222
    assert newtons(davis(*wagon), speed_mps) * pounds_per_ton == pytest.approx(1.3 + 1.16 + 2.25 + 1.25)
    assert newtons(modified_davis(*wagon), speed_mps) * pounds_per_ton == pytest.approx(
        0.6 + 0.8 + 0.5 + 1.75
    )


def test_a_consists_totals_are_its_vehicles_added_up(save):
    train = read_train(save("t.toml", CONSIST))
    assert (train.mass_kg, train.length_m, train.braking_force_n) == (12_360e3, 1046, 4360e3)
    assert train.resistance_n == pytest.approx((5 * 12_360 + 80 * 102, 0, 0.03 * 3.6**2 * 102))
    assert train.traction.max_force_n == pytest.approx(0.3 * 360e3 * 9.81)
    assert train.traction.fuel[0] == pytest.approx((0, 22 / 3600))
    assert train.traction.fuel[-1] == pytest.approx((5800e3, 1580 / 3600))


def test_overlapping_helpers_and_notch_limits_become_stretches_that_do_not_overlap(save):
    found = [
        (
            s.from_m / 1000,
            s.to_m / 1000,
            s.traction.max_power_w / 1000,
            s.traction.fuel[-1][1] * 3600,
            s.added_mass_kg,
        )
        for s in read_train(save("t.toml", CONSIST)).stretches
    ]
    assert found == [
        pytest.approx((30, 40, 2 * 1900, 2 * 510, 0)),
        pytest.approx((40, 50, 2 * 1900 + 2900, 2 * 510 + 790, 180e3)),
        pytest.approx((50, 60, 3 * 2900, 3 * 790, 180e3)),
    ]


def test_the_motors_cap_the_force_where_they_are_weaker_than_adhesion(save):
    text = CONSIST.replace("adhesion = 0.3", "adhesion = 0.3\nmax_tractive_force_kn = 400")
    assert read_train(save("t.toml", text)).traction.max_force_n == 800e3


def test_trains_with_equal_totals_are_one_key_whatever_their_vehicles(save):
    train = read_train(save("t.toml", CONSIST))
    assert len({train, replace(train, consist=None), replace(train, stretches=())}) == 2


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('vehicle = "gondola"', 'vehicle = "hopper"', "block 2: there is no [vehicle.hopper]"),
        ('["lead"]', '["block 2"]', "block 2 is not one of the locomotives: lead, helper 1"),
        ("notch = 2", "notch = 9", "no locomotive has a notch 9"),
        ("notch = 2", "notch = 0", "every locomotive is held at idle from km 30 to 40"),
        ("adhesion = 0.3", "", "needs both notches and adhesion"),
        ('resistance_formula = "szanto"', "", "vehicle.gondola: needs resistance_n"),
        ('"szanto"', '"mine"', "should be 'szanto', 'davis' or 'modified_davis'"),
        ("count = 100", "count = 2000", "2003 vehicles; the limit is 2000"),
        ('[[helper]]\nvehicle = "locomotive"', '[[helper]]\nvehicle = "gondola"', "must be a locomotive"),
    ],
)
def test_a_consist_that_cannot_run_is_refused(save, old, new, fault):
    assert fault in faults(read_train, save("t.toml", CONSIST.replace(old, new)))


def test_the_carajas_train_has_its_published_figures():
    train = read_train(EXAMPLES / "carajas_loaded.toml")
    assert train.mass_kg / 1000 == pytest.approx(42_014, abs=0.5)
    assert train.length_m == pytest.approx(4 * 23.07 + 330 * 9.8)
    assert train.traction.fuel[-1][1] * 3600 == pytest.approx(4 * 801.285)
    (helped,) = train.stretches
    assert (helped.from_m, helped.to_m, helped.added_mass_kg) == (480e3, 614e3, 362e3)


def test_the_ore_train_needs_its_helpers_for_the_climb(save):
    track = read_track(save("t.csv", "km,gradient_permil,speed_kmh\n620,0,70\n610,6,70\n595,0,70\n590,,"))
    train = read_train(EXAMPLES / "carajas_loaded.toml")
    assert plan(track, train, mto=0.5).minimum_time_s > 30_000 / (70 / 3.6)
    with pytest.raises(RunError, match=r"(?i)stalls at km"):
        plan(track, replace(train, stretches=()), mto=0.5)


@pytest.mark.parametrize("name", ["carajas", "grain"])
def test_each_example_burns_less_empty_than_loaded(save, name):
    track = read_track(save("t.csv", "km,gradient_permil,speed_kmh\n0,2,60\n20,,"))
    empty, loaded = (
        plan(track, read_train(EXAMPLES / f"{name}_{load}.toml"), mto=2) for load in ("empty", "loaded")
    )
    assert 0 < empty.options[0].fuel_l < loaded.options[0].fuel_l


TTOBENCH = {
    "mass": {"unit": "t", "value": 400},
    "rho": {"unit": "%", "value": 5},
    "max speed": {"unit": "km/h", "value": 144},
    "max traction power": {"unit": "kW", "value": 2000},
    "max traction force": {"unit": "kN", "value": 200},
    "max reg braking force": {"unit": "kN", "value": 100},
    "max pn braking force": {"unit": "kN", "value": 300},
    "max deceleration": {"unit": "m/s^2", "value": 0.5},
    "rolling resistance r0": {"unit": "kN", "value": 5},
    "rolling resistance r1": {"unit": "kN/(km/h)", "value": 0.02},
    "rolling resistance r2": {"unit": "kN/(km/h)^2", "value": 0.001},
}


def test_a_ttobench_train_is_read_in_its_declared_units(save):
    train = read_train(save("t.json", json.dumps(TTOBENCH)))
    assert newtons(train.resistance_n, 100 / 3.6) == pytest.approx((5 + 2 + 10) * 1000)
    assert (train.mass_kg, train.max_speed_mps, train.braking_force_n) == pytest.approx((400e3, 40, 210e3))
    wrong = TTOBENCH | {"mass": {"unit": "lb", "value": 1}, "rho": None}
    assert len(faults(read_train, save("t.json", json.dumps(wrong))).splitlines()) == 2


def test_the_published_ttobench_train_runs_a_published_line(reference):
    train = read_train(reference / "ttobench" / "NL_Intercity_VIRM6.json")
    run = plan(read_track(reference / "ttobench" / "00_var_gradient_minusplus_6.json"), train, mto=0.5)
    at_line_speed_s = 48_531 / (140 / 3.6)
    assert at_line_speed_s < run.minimum_time_s < 1.15 * at_line_speed_s
    assert run.options[0].fuel_l is None


STOCK = """\
trains: [{formation: [loco, loco, wagon]}]
vehicles:
- {id: wagon, vehicle_type: freight, length: 10, mass: 20, load_limit: 80,
   base_resistance: 1, air_resistance: 4}
- {id: loco, vehicle_type: traction unit, length: 15, mass: 50, speed_limit: 72, base_resistance: 2,
   air_resistance: 10, tractive_effort: [[0, 100000], [36, 100000], [72, 40000]]}
"""


def test_rolling_stock_adds_up_its_vehicles_with_head_wind_on_the_locomotives_only(save):
    train = read_train(save("t.yaml", STOCK))
    assert (train.mass_kg, train.length_m, train.braking_mps2) == (200e3, 40, 0.225)
    assert train.traction.effort == ((0, 200e3), (10, 200e3), (20, 80e3))
    permil_t = 100 * (1 + 4 * 0.5**2) + 100 * (2 + 10 * 0.65**2)
    assert newtons(train.resistance_n, 50 / 3.6) == pytest.approx(permil_t * 9.81)
    assert "ghost is not among the vehicles" in faults(
        read_train, save("t.yaml", STOCK.replace("wagon]", "ghost]"))
    )


@pytest.mark.parametrize(
    ("path", "time_s"), [("const", 745.07), ("slope", 840.82), ("speed", 750.45), ("realworld", 8795.03)]
)
def test_minimum_times_are_within_one_percent_of_trainruns(reference, path, time_s):
    folder = reference / "railtoolkit"
    run = plan(read_track(folder / f"path_{path}.yaml"), read_train(folder / "train_freight.yaml"), mto=0.5)
    assert run.minimum_time_s == pytest.approx(time_s, rel=0.01)
