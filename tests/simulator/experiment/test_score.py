from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from mto_advisor.simulator.experiment.score import Score
from mto_advisor.simulator.model.control import Passage, RowKey
from mto_advisor.units import DAY, HOUR
from tests.simulator.runs import railway_of, setup_of

START = datetime(2025, 1, 1, tzinfo=UTC)


def at(hours):
    return START + timedelta(hours=hours)


@pytest.fixture
def score(short):
    """It measures the ten days that follow the first."""
    return Score(setup_of(short), START, DAY, 11 * DAY)


@pytest.fixture(scope="module")
def world(short):
    return railway_of(setup_of(short)).world


def passage(section="hills", arrived=False):
    return Passage(
        "G01", RowKey("short", section, "loaded", "to_port"), True, arrived, 1800, fuel_l=900, fastest_l=1000
    )


def test_the_published_saving_is_summed_over_midnights_and_leaves_out_the_warm_up(score, world):
    for hours, saving_l in [(20, 70), (25, 30), (47, 80), (49, 0), (50, 15)]:
        score.section_advised(
            SimpleNamespace(corridor="short", key="short/hills", time=at(hours), saving_today_l=saving_l)
        )
    assert score.outcome(world).saving_published_l == 95


def test_etas_are_held_against_the_true_exit_and_arrival(score, world):
    for exit_h, port_h in [(30.0, 33.0), (30.5, 31.0)]:
        etas = {
            f"eta_{name}{suffix}": at(hours + offset_h)
            for name, hours in (("section_exit", exit_h), ("destination", port_h))
            for suffix, offset_h in (("", 0), ("_early", -0.25), ("_late", 0.25))
        }
        score.train_advised(
            SimpleNamespace(
                corridor="short",
                train_id="G01",
                section="hills",
                direction="to_port",
                cause="position",
                flags=(),
                **etas,
            )
        )
    score.passed(passage(), 30.6 * HOUR)
    score.passed(passage("coast", arrived=True), 32 * HOUR)
    assert score.outcome(world)[11:15] == pytest.approx((21, 50, 60, 0))
