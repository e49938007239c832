"""One invented run as recorders log it: 600 s at 20 m/s, pulling 150 kN and burning 0.2 L/s."""

import pytest

from mto_advisor import read_track, read_train
from mto_advisor.studies.event_recorder.log import read_log
from tests.importers.samples import TRAIN, faults

METRIC = "Time,km,Speed (km/h),Force (kN),Fuel used (L)"


def log(header, clock, *sizes):
    """`sizes` are those of the units of position, speed, force and fuel, in m, m/s, N and L."""
    rows = (
        [
            clock(s),
            *(f"{value / size:.5f}" for value, size in zip((20 * s, 20, 150e3, s / 5), sizes, strict=True)),
        ]
        for s in range(0, 601, 60)
    )
    return "\n".join([header, *map(",".join, rows)])


def over_noon(s):
    minute = 55 + s // 60
    return f"3/2/2026 11:{minute}:00 AM" if minute < 60 else f"3/2/2026 12:{minute - 60:02}:00 PM"


METRIC_SIZES = (1000, 1 / 3.6, 1000, 1)
AMERICAN_SIZES = (1609.344, 0.44704, 4448.2216, 3.785411784)


@pytest.fixture
def read(save):
    track = read_track(save("track.csv", "km,elevation_m,speed_kmh\n0,0,80\n13,0,"))
    train = read_train(save("train.toml", TRAIN))
    return lambda text, **columns: read_log(save("log.csv", text), track, train, columns=columns)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (log(METRIC, over_noon, *METRIC_SIZES), {}),
        (log("Time,Milepost,Speed (mph),Tractive effort (klbs),Fuel (gal)", str, *AMERICAN_SIZES), {}),
        (log("Time,Position,Speed,Force,Fuel\ns,mi,mph,kips,gallons", str, *AMERICAN_SIZES), {}),
        (
            log("Zeit,km,Speed (km/h),Zugkraft,Fuel (L)", lambda s: str(s // 60), *METRIC_SIZES),
            {"time": "Zeit:min", "force": "Zugkraft:kN"},
        ),
    ],
    ids=["AM and PM", "American", "units row", "named"],
)
def test_a_log_reads_the_same_in_any_unit(read, text, columns):
    run = read(text, **columns)
    found = (run.time_s[-1], run.position_m[-1], run.speed_mps[5], run.force_n[5], run.fuel_l[-1])
    assert found == pytest.approx((600, 12_000, 20, 150e3, 120), rel=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("Force (kN)", "Force", "'Force' does not give its unit"),
        ("Fuel used (L)", "Fuel (barrels)", "'barrels', which is no known unit"),
    ],
)
def test_a_unit_in_doubt_is_refused_and_its_column_never_dropped(read, old, new, fault):
    assert fault in faults(read, log(METRIC.replace(old, new), str, *METRIC_SIZES))
