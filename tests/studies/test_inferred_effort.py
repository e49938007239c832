"""Logs that hold only time, km and speed."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mto_advisor.importers import read_track, read_train
from mto_advisor.studies.energy_audit.audit import audit
from mto_advisor.studies.event_recorder.log import read_log
from mto_advisor.studies.inferred_effort.inference import with_inferred_effort
from tests.studies.samples import FUEL, KWH, LEVEL, G, files, steady_log, write_log, write_rows

TIME_S = np.arange(0, 1001.0, 10)
STEADY_J = 40e3 * 20_000  # at 20 m/s on the level


def inferred(log, line):
    track, train = read_track(line[1]), read_train(line[3])
    return with_inferred_effort(read_log(log, track, train), track, train)


def audited(logs, line):
    return audit(read_track(line[1]), read_train(line[3]), [inferred(log, line) for log in logs], 10)


def log_of_speeds(folder, km, speeds_mps, name="trip"):
    """A trip over 20 km whose speed changes evenly between the given places."""
    position_m = np.arange(0, 20_001.0, 100)
    speed_mps = np.interp(position_m / 1000, km, speeds_mps)
    time_s = np.append(0, np.cumsum(200 / (speed_mps[1:] + speed_mps[:-1])))
    return write_log(folder, name, time_s=time_s, position_m=position_m, speed_mps=speed_mps)


def test_the_audit_infers_the_work_of_a_climb_and_says_so(mto, answer, tmp_path):
    line = files(tmp_path, [(0, 8, 90, 0), (5, -10, 90, 0), (20, 0, 90, 0)], fuel_l_per_h=FUEL)
    command = ("audit", steady_log(tmp_path), *line)
    found = answer(*command)
    # Averaging over 40 s rounds off the crest.
    assert found["recorded_kwh"] == pytest.approx((40e3 + 1e6 * G * 0.008) * 5000 / KWH, rel=0.04)
    assert found["recorded"]["fuel_l"] == pytest.approx(0.25 * found["recorded_kwh"] + 20 / 3.6, rel=0.001)
    assert found["effort_inferred"]
    assert "inferred from the speed" in " ".join(mto(*command).out.split("\n\n")[0].split())


@settings(max_examples=15)
@given(seed=st.integers(0, 999), every_s=st.sampled_from([1, 10, 40]))
def test_noise_in_the_speed_is_not_taken_for_work(tmp_path_factory, seed, every_s):
    folder, time_s = tmp_path_factory.mktemp("log"), np.arange(0, 1001.0, every_s)
    speed_kmh = np.random.default_rng(seed).normal(72, 0.5, len(time_s)).round()
    trip = inferred(write_log(folder, time_s=time_s, km=time_s / 50, speed_kmh=speed_kmh), files(folder))
    assert trip.energy_j[-1] == pytest.approx(STEADY_J, rel=0.03)


@pytest.mark.parametrize(
    ("column", "rows", "values", "left_out"),
    [
        ("position_m", [30], [15_000], "1 fix that no train"),
        ("position_m", [60], [300], "1 fix that no train"),
        ("position_m", [41, 42, 43], [8000] * 3, "3 fixes that no train"),
        ("time_s", [51, 52], [500] * 2, "3 fixes that no train"),
        ("position_m", [20], [900_000], "1 fix beyond the ends"),
        ("speed_mps", [70], [60], None),
    ],
    ids=["leap ahead", "leap back", "frozen", "one time", "off the track", "spike of speed"],
)
def test_a_made_up_fix_changes_nothing_and_is_counted(tmp_path, column, rows, values, left_out):
    columns = {"time_s": TIME_S.copy(), "position_m": 20 * TIME_S, "speed_mps": np.full(len(TIME_S), 20.0)}
    columns[column][rows] = values
    trip = inferred(write_log(tmp_path, **columns), files(tmp_path))
    assert (trip.energy_j[-1], trip.running_s[-1]) == pytest.approx((STEADY_J, 1000), rel=1e-3)
    assert [left_out in note for note in trip.notes if "left out" in note] == [True] * bool(left_out)


def test_an_hour_without_fixes_at_one_place_is_standing(tmp_path):
    time_s = TIME_S + 3600 * (TIME_S > 500)
    log = write_log(tmp_path, time_s=time_s, position_m=20 * TIME_S, speed_mps=20)
    found = audited([log], files(tmp_path))
    assert found.recorded.running_s == pytest.approx(1000, abs=15)
    assert found.trips.shared_stops_at_m() == pytest.approx([10_100], abs=100)


@pytest.mark.parametrize(
    ("position_m", "speed_mps", "cause"),
    [(20 * TIME_S, 72, "check the units"), (15_000 - 20 * abs(TIME_S - 500), 20, "one trip, one way")],
)
def test_a_log_that_cannot_be_one_trip_is_refused(refusal, tmp_path, position_m, speed_mps, cause):
    log = write_log(tmp_path, time_s=TIME_S, position_m=position_m, speed_mps=speed_mps)
    assert cause in refusal("audit", log, *files(tmp_path))


class TestSlowRunning:
    DIP = ((0, 8, 9, 13, 15, 20), (25, 25, 15, 15, 25, 25))

    def test_a_dip_on_the_level_is_shown_with_the_time_that_it_lost(self, tmp_path):
        (slow,) = audited([log_of_speeds(tmp_path, *self.DIP)], files(tmp_path)).slow
        assert 8000 <= slow.from_m < 8500 < 13_000 <= slow.to_m < 15_000
        assert (slow.lowest_mps, slow.limit_mps) == pytest.approx((15, 25))
        # No less than the 4 km at 15 m/s lose, and no more than the whole dip: 3 km × (ln(5/3) ÷ 10 − 1/25).
        assert 4000 / 15 - 4000 / 25 < slow.lost_s < 4000 / 15 - 4000 / 25 + 33.3

    @pytest.mark.parametrize(
        "rows",
        [
            [(0, 0, 90, 0), (9, 0, 54, 0), (15, 0, 90, 0), (20, 0, 90, 0)],
            # 3,200 kW hold 15 m/s against 31 kN and 18.6 ‰.
            [(0, 0, 90, 0), (8, 30, 90, 0), (9, 18.6, 90, 0), (13, 0, 90, 0), (20, 0, 90, 0)],
        ],
        ids=["limit", "climb"],
    )
    def test_a_dip_that_the_line_explains_is_not(self, tmp_path, rows):
        assert audited([log_of_speeds(tmp_path, *self.DIP)], files(tmp_path, rows)).slow == []

    @pytest.mark.parametrize("both", [True, False])
    def test_a_dip_on_every_trip_is_marked(self, tmp_path, both):
        other = self.DIP if both else ((0, 20), (25, 25))
        logs = [log_of_speeds(tmp_path, *self.DIP), log_of_speeds(tmp_path, *other, "other")]
        assert [each.every_trip for each in audited(logs, files(tmp_path, LEVEL)).slow] == [both] * (1 + both)


@pytest.mark.parametrize("every", [1, 6])
@pytest.mark.parametrize(
    ("log", "train", "kwh"), [("loaded", "unit_loaded_12480t", 19_172), ("empty", "unit_empty_3430t", 13_104)]
)
def test_within_5_percent_of_another_simulators_energy(reference, tmp_path, log, train, kwh, every):
    folder, kept = reference / "minnesota", ("time_s", "position_m", "speed_mps")
    with (folder / f"recorded_{log}.csv").open(encoding="utf-8") as file:
        rows = [[row[name] for name in kept] for row in csv.DictReader(file)]
    line = ("--track", folder / "track.json", "--train", folder / f"trains/{train}.toml")
    trip = inferred(write_rows(tmp_path / "bare.csv", kept, [*rows[:-1:every], rows[-1]]), line)
    assert trip.energy_j[-1] / KWH == pytest.approx(kwh, rel=0.05)
