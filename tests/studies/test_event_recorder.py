import json
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.errors import InputError
from mto_advisor.importers import read_track, read_train
from mto_advisor.studies.event_recorder.log import read_log
from tests.studies.samples import (
    CONSIST,
    FUEL,
    HELPER,
    KWH,
    LEVEL,
    files,
    steady_log,
    write_track,
    write_train,
)

HEADINGS = "time_s,position_m,speed_mps,force_kn\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("logs")


@pytest.fixture(scope="module")
def read(folder):
    track = read_track(write_track(folder, LEVEL))
    plain = read_train(write_train(folder, fuel_l_per_h=FUEL))

    def read(log, train=None, encoding="utf-8"):
        if isinstance(log, str):
            (folder / "log.csv").write_text(log, encoding)
            log = folder / "log.csv"
        return read_log(log, track, read_train(write_train(folder, train)) if train else plain)

    return read


@pytest.mark.parametrize(
    "effort",
    [{"force_kn": 75}, {"force_n": 75_000}, {"force_tf": 75 / 9.81}, {"wheel_power_kw": 1500}, {"notch": 2}],
)
def test_force_power_and_notch_give_the_same_work(read, folder, effort):
    # Three locomotives in notch 2 give 1,500 kW, which is 75 kN at 20 m/s, for 3 × 130 L/h.
    trip = read(steady_log(folder, **effort), CONSIST)
    assert trip.energy_j[-1] == pytest.approx(75e3 * 20_000)
    assert trip.force_n == pytest.approx(75e3)
    assert trip.fuel_l[-1] == pytest.approx(390 * 1000 / 3600)


def test_a_notch_follows_the_helpers_and_limits_of_the_place(read, folder):
    limit = '\n[[notch_limit]]\nfrom_km = 10\nto_km = 15\nnotch = 1\nblocks = ["B"]\n'
    trip = read(steady_log(folder, notch=4), CONSIST + HELPER.format(5, 10) + limit)
    quarters_kw = np.diff(trip.energy_j[::50]) / 250 / 1000
    assert quarters_kw == pytest.approx([3000, 4000, 2250, 3000])


def test_a_notch_holds_until_the_next_row_and_may_be_a_word(read):
    log = "time,km,speed km/h,throttle\n0,0,72,N8\n100,2,72,Idle\n400,8,72,DB4\n500,10,72,-3\n"
    assert read(log, CONSIST).energy_j[-1] == pytest.approx(6000e3 * 100)


def test_a_notch_at_a_crawl_is_bounded_by_adhesion(read, folder):
    trip = read(steady_log(folder, to_m=200, speed_mps=1, notch=8), CONSIST)
    assert trip.energy_j[-1] == pytest.approx(0.3 * 480e3 * 9.81 * 200)


def test_braking_is_no_traction(read, folder):
    assert read(steady_log(folder, force_kn=-100)).energy_j[-1] == 0


@pytest.mark.parametrize(
    "log",
    [
        "Registrador de eventos\n\nHora;Posição (km);Velocidade (km/h);Força (kN)\n"
        "23:59:00;1+500;72,0;50\n00:00:00;2+700;72,0;50\n00:01:00;3+900;72,0;50\n",
        "Timestamp,Position (m),Speed (mph),Power (kW)\n2026-03-01T23:59:00-03:00,1500,44.7387,1000\n"
        "2026-03-02T03:00:00Z,2700,44.7387,1000\n2026-03-02T04:01:00+01:00,3900,44.7387,1000\n",
        "Date/Time\tkm\tSpeed (m/s)\tTractive effort (kN)\n01/03/2026 23:59:00\t1.5\t20\t50\n"
        "02/03/2026 00:00:00\t2.7\t20\t50\n02/03/2026 00:01:00\t3.9\t20\t50\n",
        HEADINGS + "1120,3900,20,50\n1060,2700,20,50\n1060,2700,20,50\n1000,1500,20,50\n",
        "t,position_m,km,speed_mps,power_kw,force_kn\n2026-03-01 23:59,,1.5,20,,50\n"
        "2026-03-02 00:00,,2.7,20,,50\n2026-03-02 00:01,,3.9,20,,50\n",
    ],
    ids=[
        "Portuguese, over midnight",
        "offsets",
        "day first",
        "newest first, a row twice",
        "minutes, unused columns",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_logs_as_people_save_them(read, log, encoding):
    trip = read(log, encoding=encoding)
    assert trip.time_s.tolist() == [0, 60, 120]
    assert trip.position_m == pytest.approx([1500, 2700, 3900])
    assert trip.speed_mps == pytest.approx(20, rel=1e-5)
    assert trip.energy_j[-1] / KWH == pytest.approx(1000 * 120 / 3600)


def test_a_workbook_with_timestamps(read, folder):
    book, began = openpyxl.Workbook(), datetime.fromisoformat("2026-03-01 23:59:30")
    book.active.append(["Time", "km", "Speed (km/h)", "Force (kN)"])
    for row in range(3):
        book.active.append([began + timedelta(seconds=50 * row), row, 72, 36])
    book.save(folder / "log.xlsx")
    assert read(folder / "log.xlsx").time_s.tolist() == [0, 50, 100]


@pytest.mark.parametrize("litres", [(500, 510, 530), (9000, 8990, 8970)], ids=["meter", "tank"])
def test_recorded_fuel_is_preferred_to_the_fuel_table(read, litres):
    rows = "".join(f"{10 * n},{200 * n},20,50,{fuel}\n" for n, fuel in enumerate(litres))
    assert read(HEADINGS.replace("\n", ",fuel_l\n") + rows).fuel_l.tolist() == [0, 10, 30]


def test_a_fuel_column_that_is_no_running_total_is_left_out_and_said_to_be(read):
    trip = read(HEADINGS.replace("\n", ",fuel_l\n") + "0,0,20,50,3\n36,720,20,50,9\n72,1440,20,50,4\n")
    assert trip.fuel_l[-1] == pytest.approx((20 + 0.25 * 1000) * 72 / 3600)
    assert "fuel_l is left out" in trip.notes[0]


@given(st.lists(st.floats(-10, 10), min_size=5, max_size=30))
def test_wandering_at_a_stop_is_standing_and_never_going_back(read, wander_m):
    stand = "".join(f"{110 + 10 * n},{1000 + off_m:.4f},0,0\n" for n, off_m in enumerate(wander_m))
    left_s = 100 + 10 * len(wander_m)
    trip = read(f"{HEADINGS}0,0,18,50\n{stand}{left_s + 110},2000,18,50\n")
    assert (np.diff(trip.position_m) >= 0).all()
    assert trip.running_s[-1] == pytest.approx(220)


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("time_s,position_m,speed,force_kn\n0,0,1,1\n", "no column for speed_mps or speed_kmh"),
        (
            "time_s,position_m,speed_mps,Tractive effort\n0,0,1,9\n",
            "'Tractive effort' does not give its unit",
        ),
        ("time_s,km,speed_mps,train\n0,0,1,A\n9,0,1,B\n", "choose with --train-id: 'A', 'B'"),
        (HEADINGS + "0,0,20,50\n10,200,20,\n", "row 3, column force_kn: is empty"),
        (HEADINGS + "0,0,20,50\n10,200,NaN,50\n", "row 3, column speed_mps: should be a number"),
        (
            HEADINGS + "0,0,20,50\n20,400,20,50\n10,200,20,50\n30,600,20,50\n",
            "row 4, column time_s: is out of order",
        ),
        (
            HEADINGS + "0,0,20,50\n50,1000,20,50\n75,500,20,50\n",
            "row 4, column position_m: km 0.500 is behind",
        ),
        (HEADINGS + "0,19000,20,50\n100,21000,20,50\n", "km 21.000 is off the track"),
        (HEADINGS + "0,0,72,50\n100,2000,72,50\n", "check the units"),
        (HEADINGS + "0:00,0,20,50\n0:10,200,20,50\n", "row 2, column time_s: should be a number"),
        (HEADINGS + "0,0,20,50\n", "covers less than 100 m"),
        (HEADINGS + "0,0,20,50\n1000000,20000,20,50\n", "the limit is 7"),
        ("time_s,km,speed_kmh,notch\n0,0,72,9\n50,1,72,2\n", "row 2, column notch: should be from -8 to 8"),
        ("time_s,km,speed_kmh,notch\n0,0,72,2.5\n50,1,72,2\n", "should be a whole number"),
    ],
)
def test_a_bad_log_is_refused_with_its_place_and_fault(read, log, cause):
    with pytest.raises(InputError, match=r"log\.csv") as refused:
        read(log)
    assert cause in str(refused.value)


@pytest.mark.parametrize(
    ("effort", "notes"),
    [
        ({"wheel_power_kw": 6000}, ""),
        ({"wheel_power_kw": 12_000}, "its power reaches 2.0 times"),
        ({"force_kn": 0.3 * 480 * 9.81 * 10}, "its force reaches 10.0 times"),
    ],
)
def test_effort_beyond_the_trains_is_pointed_out(read, folder, effort, notes):
    found = "".join(read(steady_log(folder, **effort), CONSIST).notes)
    assert notes in found if notes else not found


def test_a_flag_names_the_columns_of_the_log_and_the_line_and_the_command_says_what_it_read(mto, tmp_path):
    _, track, _, train = files(tmp_path)
    track.write_text("km,elevation_m,Höchst\n0,0,56\n20,0,\n", "utf-8")
    (log := tmp_path / "trip.csv").write_text("time_s,km,V,Zug\n0,0,20,40\n500,10,20,40\n1000,20,20,40\n")
    named = ["limit=Höchst:mph", "speed=V:m/s", "force=Zug:kN"]
    flags = ["--track", track, "--train", train, *(word for each in named for word in ("--column", each))]
    done = mto("audit", log, *flags, "--json")
    assert json.loads(done.out)["recorded_kwh"] == pytest.approx(40e3 * 20_000 / 3.6e6, rel=1e-3)
    assert all(said in done.err for said in ("'Höchst' as limit in mph", "'Zug' as force in kN"))
