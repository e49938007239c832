import numpy as np
import pytest

from mto_advisor.importers import read_track
from mto_advisor.studies.route_cost.alignments import with_curve_limits
from tests.studies.samples import FUEL, HILLY, LEVEL, write_track, write_train

PUBLISHED_SAVING = ("cost", "--litres", 589, "--trips", 2131, "--price", 3.70)


def test_the_published_saving_of_the_ore_railway(answer):
    found = answer(*PUBLISHED_SAVING)
    assert found["litres"] == 1_255_159
    assert found["cost"] == pytest.approx(4.64e6, abs=0.005e6)
    assert found["emissions_t"]["co2"] == pytest.approx(4294, abs=0.5)
    assert [found["emissions_t"][name] for name in ("co", "nox", "pm")] == pytest.approx(
        [7.52, 59.86, 2.05], abs=0.005
    )


def test_one_factor_can_be_changed_to_give_the_printed_pump_to_wheel_figure(answer):
    emissions_t = answer(*PUBLISHED_SAVING, "--factor", "PM=0.00146")["emissions_t"]
    assert (emissions_t["pm"], emissions_t["co"]) == pytest.approx((1.83, 7.52), abs=0.005)


def test_the_published_route_costs(answer, tmp_path):
    # A light train with a constant resistance spends the published 8.79 kWh on every km.
    train = write_train(
        tmp_path, mass_t=1, resistance_n=[8.79 * 3600, 0, 0], max_tractive_force_kn=40, braking_force_kn=1
    )
    track = write_track(tmp_path, [(0, 0, 90, 0), (100.7, 0, 90, 0)])
    routes = [
        flag for cost in (1.76e9, 4.16e9, 7.94e9) for flag in ("--track", track, "--building-cost", cost)
    ]
    found = answer("cost", "--price", 2.93, "--train", train, *routes)["routes"]

    assert found[0]["round_trip"]["fuel_l"] == pytest.approx(590.3, rel=0.003)
    assert [each["headway_min"] for each in found[0]["headways"]] == [10, 20, 30, 40, 50, 60]
    millions = [each["cost"] / 1e6 for each in found[0]["headways"]]
    assert millions == pytest.approx([2387, 1193, 796, 597, 477, 398], rel=0.003)
    shares = [route["headways"][3]["share_of_building_pct"] for route in found]
    assert shares == pytest.approx([33.9, 14.33, 7.52], rel=0.003)


@pytest.fixture
def two_routes(tmp_path):
    over = write_track(tmp_path, [(0, 15, 90, 0), (10, -15, 90, 0), (20, 0, 90, 0)], "over")
    tunnel = write_track(tmp_path, LEVEL, "tunnel")
    train = write_train(tmp_path, fuel_l_per_h=FUEL)
    return ("cost", "--price", 1, "--train", train, "--track", over, "--track", tunnel)


def test_a_tunnel_pays_only_on_a_busy_line(answer, two_routes):
    building = ("--building-cost", 1e8, "--building-cost", 1.5e8)
    found = answer(*two_routes, *building, "--headway-min", 600, "--headway-min", 5)
    cheapest = {route["name"]: [each["cheapest"] for each in route["headways"]] for route in found["routes"]}
    assert cheapest == {"tunnel": [True, False], "over": [False, True]}


def test_a_discount_rate_gives_the_annuity_factor(answer, two_routes):
    life = answer(*two_routes, "--years", 20, "--discount-pct", 8)["routes"][0]["headways"][0]
    assert life["discounted_cost"] == pytest.approx(
        life["cost"] / 20 * 9.8181, rel=1e-5
    )  # from annuity tables


def test_cant_and_gauge_lower_the_limit_in_curves_alone(tmp_path):
    track = with_curve_limits(read_track(write_track(tmp_path, HILLY)), 60 / 1600)
    limits_kmh = track.limit_mps.at(np.array([1000.0, 3000, 6000, 8000])) * 3.6
    # √(127 × 0.06 × 900 ÷ 1.6) = 65.47. The curve of 400 m would allow 43.6, above the line's own 40.
    assert limits_kmh == pytest.approx([80, 65.47, 80, 40], abs=0.01)


def test_curve_limits_slow_the_round_trip(answer, tmp_path):
    route = ("cost", "--price", 1, "--train", write_train(tmp_path), "--track", write_track(tmp_path, HILLY))
    free, limited = (answer(*route, *cant)["routes"][0]["round_trip"] for cant in ((), ("--cant-mm", 30)))
    # 3 km each way at 48.9 km/h instead of up to 80.
    assert limited["time_s"] > free["time_s"] + 2 * 3600 * (3 / 48.9 - 3 / 80)


def test_a_route_that_the_train_cannot_climb_is_named(refusal, two_routes, tmp_path):
    wall = write_track(tmp_path, [(0, 60, 90, 0), (9, 0, 90, 0)], "wall")
    assert "wall: " in refusal(*two_routes, "--track", wall)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--litres", "nan"), "--litres"),
        (("--litres", "inf"), "--litres"),
        (("--litres", 1, "--trips", -1), "--trips"),
        (("--litres", 1, "--factor", "so2=1"), "one of co2, co, nox, pm"),
        (("--litres", 1, "--factor", "co2=nan"), "kg/L from 0 to 100"),
        (("--litres", 1, "--years", 35), "--years is for comparing routes"),
        (("--trips", 3), "--trips needs --litres"),
        ((), "give --litres, or --train"),
        (("--train", "t", "--track", "a", "--track", "b", "--building-cost", 1), "got 1 for 2"),
    ],
)
def test_bad_flags_are_refused_with_their_cause(refusal, flags, cause):
    assert cause in refusal("cost", "--price", 1, *flags)
