from itertools import product
from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.contract.levels import LEVELS
from mto_advisor.simulator.experiment.constant_tables import ConstantTable, cheapest_steps
from mto_advisor.simulator.experiment.score import Outcome
from mto_advisor.simulator.experiment.yardstick import Yardstick, change_pct, estimate


def runs(*litres_and_trains):
    return [Outcome(litres * trains, trains, 0, 0, litres, nan, 75) for litres, trains in litres_and_trains]


def straight(seeds):
    """Each step of the table saves 50 L of 1,000 and loses one train of 100."""
    tables = [ConstantTable({}, 60 * step, 50 * step) for step in range(4)]
    return Yardstick(tables, [runs(*[(1000 - 50 * n, 100 - n)] * seeds) for n in range(4)])


def test_the_interval_is_students():
    # The sample's deviation is 2, and the table gives t = 4.303 for two degrees of freedom.
    assert estimate([8, 10, 12]) == pytest.approx((10, 4.303 * 2 / 3**0.5, 2 / 3**0.5), abs=0.001)


def test_chance_that_two_policies_share_does_not_widen_their_difference():
    manual, advised = runs((100, 1), (200, 1), (300, 1)), runs((90, 1), (180, 1), (270, 1))
    assert change_pct(advised, manual, "fuel_per_train_l") == pytest.approx((-10, 0, 0), abs=1e-9)


@pytest.mark.parametrize(
    ("litres", "trains", "gain"),
    [(900, 98.5, 2.5), (925, 98.5, 0), (1000, 99, -5), (980, 101, 2), (850, 50, 0)],
    ids=["better", "on the curve", "worse", "more trains than any", "fewer than any"],
)
def test_the_gain_is_taken_at_equal_deliveries(litres, trains, gain):
    assert straight(1).gain_pct(runs((litres, trains))).mean == pytest.approx(gain, abs=0.02)


def test_the_gains_interval_holds_the_doubt_in_deliveries_too():
    # The seeds' own gains are 5, 2.5 and 0 points.
    found = straight(3).gain_pct(runs((900, 99), (900, 98.5), (900, 98)))
    assert found == pytest.approx((2.5, 4.303 * 2.5 / 3**0.5, 2.5 / 3**0.5), abs=0.05)


def test_the_gain_over_a_rival_is_the_difference_of_their_gains():
    assert straight(1).gain_pct(runs((900, 98.5)), over=runs((940, 99))).mean == pytest.approx(1.5, abs=0.02)


def test_a_table_that_was_lucky_in_its_meets_does_not_set_the_yardstick():
    tables = [ConstantTable({}, 60 * step, 10 * step) for step in range(11)]
    lucky = Yardstick(tables, [runs((1000 - 10 * n, 100 - 0.2 * n + 0.6 * (n == 5))) for n in range(11)])
    assert lucky.gain_pct(runs((980, 99.6))).mean == pytest.approx(0, abs=0.5)  # by that table alone, -3


@given(st.integers(0, 1000))
def test_no_table_saves_more_in_as_little_time_as_those_chosen(seed):
    random = np.random.default_rng(seed)
    costs = {
        row: np.column_stack((random.random(11).cumsum(), -(random.random(11) - 0.2).cumsum()))
        for row in "ab"
    }
    every = np.array([a - costs["a"][0] + b - costs["b"][0] for a, b in product(*costs.values())])
    for table in cheapest_steps(costs):
        own = sum(costs[row][LEVELS.index(mto)] - costs[row][0] for row, mto in table.levels.items())
        assert own == pytest.approx([table.added_s, -table.saved_l])
        assert -every[every[:, 0] <= table.added_s + 1e-9, 1].min() == pytest.approx(table.saved_l)
