import tomllib

import numpy as np
import pytest

from mto_advisor.importers import read_track, read_train
from mto_advisor.studies.energy_audit.least_energy import steady_run
from tests.studies.samples import (
    CONSIST,
    FUEL,
    HELPER,
    HILLY,
    KWH,
    G,
    files,
    read_columns,
    steady_log,
    write_log,
    write_track,
    write_train,
)


def planned_log(mto, folder, line, *flags):
    """A log of a run that the lookahead planned."""
    assert mto("plan", *line, *flags, "--profile", folder / "planned.csv").code == 0
    return folder / "planned.csv"


def test_a_steady_run_on_the_level_wastes_nothing(answer, tmp_path):
    found = answer("audit", steady_log(tmp_path, force_kn=40), *files(tmp_path, fuel_l_per_h=FUEL))
    kwh = 40e3 * 20_000 / KWH
    assert (found["recorded_kwh"], found["minimum_kwh"]) == pytest.approx((kwh, kwh), rel=1e-5)
    assert [(each["from_km"], each["to_km"]) for each in found["segments"]] == [
        (n, n + 2) for n in range(0, 20, 2)
    ]
    # The log begins and ends on the move, and so does the plan: it cannot do better than a steady speed.
    assert found["best_plan"]["wheel_energy_kwh"] == pytest.approx(kwh, rel=0.01)
    litres = 0.25 * kwh + 20 * 1000 / 3600
    assert found["recorded"]["l_per_1000_gtk"] == pytest.approx(litres / (1000 * 20 / 1000), rel=1e-4)


def test_power_against_the_brakes_ranks_first_with_its_litres(answer, tmp_path):
    position_m = np.linspace(0, 20_000, 201)
    force_kn = (
        40
        + 90 * ((position_m > 12_050) & (position_m < 13_050))
        + 18 * ((position_m > 2050) & (position_m < 3050))
    )
    segments = answer("audit", steady_log(tmp_path, force_kn=force_kn), *files(tmp_path, fuel_l_per_h=FUEL))[
        "segments"
    ]
    first, second, *_ = sorted(segments, key=lambda each: each["rank"])
    assert (first["from_km"], first["excess_kwh"], first["excess_l"]) == pytest.approx((12, 25, 6.25))
    assert (second["from_km"], second["excess_kwh"]) == pytest.approx((2, 5))


def test_segments_rank_by_what_can_be_saved_and_not_by_their_excess(answer, tmp_path):
    # Only the last segment takes more than its steady speed needs, but a plan can coast where others pull.
    position_m = np.linspace(0, 20_000, 201)
    line = files(
        tmp_path, [(0, 0, 72, 0), (4, -12, 72, 0), (12, 0, 90, 0), (20, 0, 90, 0)], fuel_l_per_h=FUEL
    )
    force_kn = np.where((position_m > 4000) & (position_m < 12_000), -78, 40 + 3 * (position_m > 18_000))
    found = answer("audit", steady_log(tmp_path, force_kn=force_kn), *line)
    ranked = sorted(found["segments"], key=lambda each: each["rank"])
    assert ranked[0] is not max(ranked, key=lambda each: each["excess_l"])
    saved_l = [each["recoverable_l"] for each in ranked]
    assert saved_l == sorted(saved_l, reverse=True)
    assert sum(saved_l) == pytest.approx(found["recorded"]["fuel_l"] - found["best_plan"]["fuel_l"], abs=0.1)


@pytest.mark.parametrize(("from_m", "to_m", "climb_m"), [(0, 20_000, 5000), (20_000, 0, 15_000)])
def test_a_descent_pays_nothing_back(answer, tmp_path, from_m, to_m, climb_m):
    line = files(tmp_path, [(0, 10, 90, 0), (5, -10, 90, 0), (20, 0, 90, 0)])
    found = answer("audit", steady_log(tmp_path, "trip", from_m, to_m, force_kn=40), *line, "--segments", 1)
    assert found["minimum_kwh"] == pytest.approx((40e3 + 1e6 * G * 0.01) * climb_m / KWH, rel=0.002)
    braked_kwh = (1e6 * G * 0.01 - 40e3) * (20_000 - climb_m) / KWH
    assert found["segments"][0]["minimum_braking_kwh"] == pytest.approx(braked_kwh, rel=0.002)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_least_energy_is_that_of_each_vehicle_by_itself(tmp_path, sign):
    track = read_track(write_track(tmp_path, HILLY))
    train = read_train(write_train(tmp_path, CONSIST + HELPER.format(3, 9)))
    head_m = np.arange(1000.5, 13_000)
    force_n, behind_m = np.zeros(len(head_m)), 0.0
    vehicles = [(block.vehicle, 1) for block in train.consist.groups for _ in range(block.count)]
    for vehicle, coupled in [*vehicles, (vehicles[0][0], (head_m > 3000) & (head_m < 9000))]:
        middle_m = head_m - sign * (behind_m + vehicle.length_m / 2)
        line = sign * G * track.gradient.at(middle_m) + 6 * track.curvature_per_m.at(middle_m)
        force_n += coupled * (
            vehicle.resistance_n[0] + vehicle.resistance_n[2] * 15**2 + vehicle.mass_kg * line
        )
        behind_m += vehicle.length_m

    found = steady_run(track, train, sign < 0, *sorted((sign * 1000, sign * 13_000)), 15.0)
    assert found == pytest.approx((force_n.clip(min=0).sum(), -force_n.clip(max=0).sum()), rel=5e-4)


def test_several_logs_are_averaged_over_what_they_share(answer, tmp_path):
    logs = (
        steady_log(tmp_path, "a", 0, 15_000, force_kn=40),
        steady_log(tmp_path, "b", 5000, 20_000, 10, force_kn=32),
    )
    found = answer("audit", *logs, *files(tmp_path))
    assert (found["segments"][0]["from_km"], found["segments"][-1]["to_km"]) == (5, 15)
    assert [each["wheel_energy_kwh"] for each in found["recordings"]] == pytest.approx(
        [400 / 3.6, 320 / 3.6], rel=1e-4
    )
    assert (found["recorded_kwh"], found["recorded"]["time_s"]) == pytest.approx((100, 750))
    assert found["recorded"]["fuel_l"] is None


@pytest.mark.parametrize(
    ("ends_m", "cause"), [((9000, 0), "run opposite ways"), ((9000, 12_000), "share no stretch")]
)
def test_logs_of_different_runs_are_refused(refusal, tmp_path, ends_m, cause):
    logs = (steady_log(tmp_path, "a", 0, 8000, force_kn=40), steady_log(tmp_path, "b", *ends_m, force_kn=40))
    assert cause in refusal("audit", *logs, *files(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("way", [(), ("--reverse",)])
def test_the_best_plan_saves_on_a_rule_and_nothing_on_itself(mto, answer, tmp_path, way):
    line = files(tmp_path, HILLY, CONSIST)
    optimal, by_rule = (
        answer("audit", planned_log(mto, tmp_path, line, *way, "--time", 950, "--method", method), *line)
        for method in ("optimal", "genetic")
    )
    assert optimal["best_plan"] == pytest.approx(optimal["recorded"], rel=0.002)
    assert by_rule["best_plan"] == pytest.approx(optimal["recorded"], rel=0.002)
    assert by_rule["recorded"]["fuel_l"] > 1.02 * by_rule["best_plan"]["fuel_l"]


def test_a_stop_is_kept_and_its_standing_left_out(mto, answer, tmp_path):
    line = files(tmp_path)
    first, second = (
        read_columns(planned_log(mto, tmp_path, line, "--from-km", km, "--to-km", km + 10, "--time", 600))
        for km in (0, 10)
    )
    second["time_s"] += 600 + 1800
    log = write_log(tmp_path, **{name: np.append(first[name], second[name]) for name in first})
    found = answer("audit", log, *line)
    assert found["recorded"]["time_s"] == pytest.approx(1200, abs=2)
    assert found["best_plan"]["wheel_energy_kwh"] == pytest.approx(
        2 * first["wheel_energy_kwh"][-1], rel=0.005
    )
    assert [row["to_km"] for row in found["procedure"] if row["end_speed_kmh"] == 0] == [10, 20]


def test_a_log_faster_than_the_train_file_allows_is_still_audited(answer, tmp_path):
    found = answer("audit", steady_log(tmp_path, force_kn=40), *files(tmp_path, max_speed_kmh=60))
    assert found["best_plan"]["time_s"] == pytest.approx(1200, rel=0.001)
    assert any("200 s longer" in note for note in found["notes"])


def test_a_train_file_that_stalls_has_segments_but_no_plan(answer, refusal, tmp_path):
    audit = (
        "audit",
        steady_log(tmp_path, force_kn=340),
        *files(tmp_path, [(0, 30, 90, 0), (20, 0, 90, 0)], max_tractive_force_kn=200),
    )
    found = answer(*audit)
    assert (found["best_plan"], len(found["segments"])) == (None, 10)
    assert "Stalls at km" in refusal(*audit, "--procedure", tmp_path / "out.csv")


class TestWhatIf:
    CLIMB = ((0, 10, 80, 0), (20, 0, 80, 0))

    @pytest.fixture
    def climb(self, tmp_path):
        # 22 m/s up 10 ‰ takes 292 kN and 6,430 kW; 15 m/s takes 281 kN and 4,215 kW.
        return (
            "audit",
            steady_log(tmp_path, "trip", 2000, 20_000, 15, force_kn=281),
            *files(tmp_path, self.CLIMB, CONSIST),
        )

    def test_a_limit_that_leaves_enough_power_keeps_the_time_and_costs_nothing(self, answer, climb):
        found = answer(*climb, "--notch-limit", "B=2")
        assert found["what_if"]["accepted"]
        assert found["what_if"]["plan"]["fuel_l"] == pytest.approx(found["best_plan"]["fuel_l"], rel=0.005)

    def test_a_limit_that_lowers_the_mean_speed_is_rejected_with_its_price(self, answer, climb):
        what_if = answer(*climb, "--notch-limit", "A=4", "--notch-limit", "B=3")["what_if"]
        assert not what_if["accepted"]
        # At its limit throughout: 2 × 1,000 + 750 kW, for 2 × 250 + 190 L/h.
        hours = what_if["plan"]["time_s"] / 3600
        assert (what_if["plan"]["wheel_energy_kwh"], what_if["plan"]["fuel_l"]) == pytest.approx(
            (2750 * hours, 690 * hours), rel=0.002
        )

    def test_a_limit_holds_only_on_its_stretch(self, answer, climb):
        assert answer(*climb, "--notch-limit", "4@9-7")["what_if"]["accepted"]
        assert not answer(*climb, "--notch-limit", "4@3-19")["what_if"]["accepted"]

    def test_a_train_of_totals_has_one_block(self, answer, tmp_path):
        audit = ("audit", steady_log(tmp_path, force_kn=138), *files(tmp_path, self.CLIMB))
        plan = answer(*audit, "--notch-limit", "head=2")["what_if"]["plan"]
        assert plan["wheel_energy_kwh"] == pytest.approx(3200 / 8 * plan["time_s"] / 3600, rel=0.005)

    @pytest.mark.parametrize(
        ("limit", "cause"),
        [
            ("Z=3", "blocks are A, B"),
            ("9", "highest notch is 8"),
            ("0", "at idle"),
            ("A:3", "such as"),
            ("3@5-5", "differ"),
        ],
    )
    def test_a_bad_limit_is_refused(self, refusal, climb, limit, cause):
        assert cause in refusal(*climb, "--notch-limit", limit)


class TestFit:
    def test_it_recovers_the_resistance_from_a_noisy_log_and_a_wrong_train_file(self, mto, answer, tmp_path):
        true = read_columns(planned_log(mto, tmp_path, files(tmp_path, HILLY), "--mto", 0.5))
        time_s = np.arange(0, true["time_s"][-1])
        km, speed_kmh = (np.interp(time_s, true["time_s"], true[name]) for name in ("km", "speed_kmh"))
        force_kn = true["force_kn"][true["time_s"].searchsorted(time_s, "right") - 1]
        force_kn = force_kn.clip(min=0) * np.random.default_rng(1).normal(1, 0.03, len(time_s))
        log = write_log(
            tmp_path, time_s=time_s, km=km.round(4), speed_kmh=speed_kmh.round(1), force_kn=force_kn
        )
        a, b, c = answer("audit", log, *files(tmp_path, HILLY, resistance_n=[5000, 100, 10]), "--fit")["fit"][
            "resistance_n"
        ]
        assert a + 22 * b + 22**2 * c == pytest.approx(20_000 + 50 * 22**2, rel=0.03)

    def test_one_speed_scales_the_train_files_curve(self, answer, tmp_path):
        fit = answer("audit", steady_log(tmp_path, force_kn=60), *files(tmp_path), "--fit")["fit"]
        assert fit["resistance_n"] == pytest.approx([30_000, 0, 75])

    def test_a_log_without_power_is_refused(self, refusal, tmp_path):
        assert "under power" in refusal("audit", steady_log(tmp_path, force_kn=0), *files(tmp_path), "--fit")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log", "train", "time_s", "kwh", "litres"),
    [
        ("loaded", "unit_loaded_12480t", 10_566, 19_172, 3973),
        ("empty", "unit_empty_3430t", 10_334, 13_104, 2777),
    ],
)
def test_the_runs_that_another_simulator_made(answer, reference, tmp_path, log, train, time_s, kwh, litres):
    folder = reference / "minnesota"
    known = tomllib.loads((folder / f"trains/{train}.toml").read_text())
    wrong = write_train(tmp_path, **known | {"resistance_n": [known["resistance_n"][0] * 2, 900, 100]})
    audit = ("audit", folder / f"recorded_{log}.csv", "--track", folder / "track.json", "--train")

    found = answer(*audit, folder / f"trains/{train}.toml")
    assert [found["recorded"][name] for name in ("time_s", "wheel_energy_kwh", "fuel_l")] == pytest.approx(
        [time_s, kwh, litres], rel=0.001
    )
    assert found["minimum_kwh"] < found["best_plan"]["wheel_energy_kwh"] < found["recorded_kwh"]
    assert found["best_plan"]["time_s"] == pytest.approx(time_s, rel=0.001)
    fitted = answer(*audit, wrong, "--fit")["fit"]["resistance_n"]
    assert np.polyval(fitted[::-1], 20) == pytest.approx(np.polyval(known["resistance_n"][::-1], 20), rel=0.1)
