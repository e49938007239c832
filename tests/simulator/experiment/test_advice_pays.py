"""The whole advisor in closed loop. A port with long outages gives it more to gain than luck can hide."""

from functools import partial

import pytest

from mto_advisor.simulator.experiment.comparison import compare
from mto_advisor.simulator.experiment.policies import Advised, AdvisedPerTrain
from mto_advisor.simulator.experiment.replications import Experiment
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.railways import read_setup


@pytest.mark.slow
def test_the_advice_beats_the_best_constant_table_that_delivers_as_many_trains(short_config):
    truth = {"terminal": {"port": {"outage_pct": 25, "outage_h": 10}}, "other_lines_pct": 0}
    setup = read_setup(short_config, SCENARIOS["quiet"], truth=truth)
    settings = {"time_price_l_per_h": 20_000, "change_cost_l": 0}
    policies = {
        "table": partial(Advised, settings=settings),
        "own": partial(AdvisedPerTrain, settings=settings),
    }
    found = compare(Experiment.of(setup, 15), [1], ["constant"], policies)
    assert min(found.gain_pct(name).mean for name in policies) > 1.5
    assert min(found.change_pct(name, "trains_delivered", "fastest").mean for name in policies) > -0.1
