"""Plans against the least energy that a general solver (IPOPT) finds."""

import json
from pathlib import Path

import pytest

from mto_advisor import plan, read_track, read_train
from tests.lookahead.invented import TRAINS, rolling_line

# Worked out once with IPOPT on a 20 m mesh. A point mass needs a finer one: a 20 m cell that spans a sag
# lets it keep speed that it would have to brake away, which is worth up to 1 % on a short line.
OWN_CASES = [json.loads(row) for row in Path(__file__).with_name("optima.jsonl").read_text().splitlines()]


def check(track, train, reverse, minimum_s, optima):
    levels = plan(track, train, reverse)
    assert levels.minimum_time_s == pytest.approx(minimum_s, rel=3e-4)
    for mto, time_s, energy_kwh in optima:
        at_level = next(option for option in levels.options if option.mto == mto)
        (in_time,) = plan(track, train, reverse, time_s=time_s).options
        for option in (at_level, in_time):
            assert option.time_s == pytest.approx(time_s, rel=1e-3)
            assert option.wheel_energy_kwh == pytest.approx(energy_kwh, rel=0.01 if mto == 0.5 else 0.005)


@pytest.mark.parametrize("index", range(6))
def test_energy_is_that_of_the_reference_optimum(reference, index):
    case = json.loads((reference / "optima.json").read_text())[index]
    optima = [(each["mto"], each["time_s"], each["wheel_energy_kwh"]) for each in case["optima"]]
    track, train = read_track(reference / case["track"]), read_train(reference / case["train"])
    check(track, train, case["reverse"], case["minimum_time_s"], optima)


@pytest.mark.parametrize("case", OWN_CASES, ids=lambda case: f"{case['train']}-{case['line'][1]}km")
def test_energy_is_the_optimum_from_parcels_to_ore(case):
    track, train = rolling_line(*case["line"]), TRAINS[case["train"]]
    check(track, train, case["reverse"], case["minimum_time_s"], case["optima"])
