import json
import shutil
import tomllib
from math import nan
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.language import Language
from mto_advisor.simulator.experiment.score import Outcome
from mto_advisor.simulator.experiment.yardstick import Estimate
from mto_advisor.simulator.tuning.search import Candidate, Limits, Trial, Tuning, best_guess
from mto_advisor.simulator.tuning.summary import conclusion

LIMITS = Limits(deliveries_pct=99.5, changes_per_day=24)


def trial(candidate, lost_pct, changes):
    """The more deliveries it gives up and the more often it changes, the less it burns."""
    fastest = Outcome(0, 100, 0, 0, 1000, nan, 75)
    own = fastest._replace(
        trains_delivered=100 - lost_pct,
        fuel_per_train_l=1000 - 100 * lost_pct - changes,
        changes_per_day=changes,
    )
    return Trial(candidate, [own], [fastest])


def on_seeds(candidate, lost_pct):
    runs = [trial(candidate, each, 10) for each in lost_pct]
    return Trial(candidate, [run.outcomes[0] for run in runs], [run.fastest[0] for run in runs])


@given(st.floats(0.3, 3), st.floats(0.3, 3), st.floats(0.6, 1.4), st.floats(0.35, 0.8), st.floats(-0.2, 0.2))
def test_one_more_trial_comes_close_to_both_limits(price_off, cost_off, by_price, by_cost, crossed):
    """The invented railway just meets both limits at 5,000 L/h and 100 L, and the first guess is off."""

    def run(candidate):
        price, cost = candidate.time_price_l_per_h / 5000, candidate.change_cost_l / 100
        return trial(candidate, 0.5 * price**-by_price, 24 * cost**-by_cost * price**crossed)

    trials = [run(Candidate(5000 * price_off * factor, 100 * cost_off)) for factor in (0.5, 2)]
    trials.append(run(best_guess(trials, LIMITS, least_cost_l=1)))
    assert all(0.75 <= share <= 1 for share in run(best_guess(trials, LIMITS, least_cost_l=1)).used(LIMITS))


def test_a_lucky_trial_does_not_become_the_answer():
    """A loss of 1,000 % ÷ the price keeps the limit from 2,000 up. The run at 1,500 kept it by luck."""
    losses = {1000: 1.0, 4000: 0.25, 1500: 0.4}
    trials = [on_seeds(Candidate(price, 50), [pct - 0.3, pct, pct + 0.3]) for price, pct in losses.items()]
    assert 1900 <= best_guess(trials, LIMITS, 1).time_price_l_per_h <= 2600


def test_trials_that_lose_nothing_lower_the_price_but_not_without_end():
    trials = [on_seeds(Candidate(price, 50), [-0.1, -0.101, -0.099]) for price in (1000, 4000)]
    assert best_guess(trials, LIMITS, 1).time_price_l_per_h == 250


@pytest.mark.parametrize(
    ("lost_pct", "gain", "caution"),
    [
        ([0.3, 0.4, 0.5], Estimate(3, 1), None),
        ([0.3, 0.6, 0.9], Estimate(3, 1), "within these runs' margin of 0.75"),
        ([0.9, 1.0, 1.1], Estimate(3, 1), "raise the price"),
        ([0.3, 0.4, 0.5], Estimate(-0.3, 1.7), "cannot tell it from the best constant table"),
        ([0.3, 0.4, 0.5], Estimate(0.6, 1.7), "cannot tell it from the best constant table"),
        ([0.3, 0.4, 0.5], Estimate(-2, 1), "A constant table does as well"),
    ],
)
def test_the_conclusion_claims_no_more_than_its_runs_can_tell(lost_pct, gain, caution):
    yardstick = SimpleNamespace(gain_pct=lambda _: gain)
    tuning = Tuning(
        SimpleNamespace(days=15), LIMITS, [], yardstick, on_seeds(Candidate(1, 1), lost_pct), yardstick
    )
    _, _, cautions = conclusion(tuning, Language.EN).partition("changes a day.")
    assert caution in cautions if caution else not cautions


@pytest.fixture
def config(short_config, tmp_path):
    return shutil.copytree(short_config.parent, tmp_path / "copy") / "railway.toml"


@pytest.mark.slow
def test_the_answer_pastes_into_the_configuration_and_is_the_one_in_the_json(mto, config, tmp_path):
    flags = ["--config", config, "--days", 1, "--seeds", 1]
    printed = mto("tune", *flags, "--report", tmp_path / "tune.html")
    assert printed.code == 0
    pasted = "\n".join(printed.out.splitlines()[-2:])
    answer = json.loads(mto("tune", *flags, "--json").out)
    assert tomllib.loads(pasted) == {key: answer[key] for key in ("time_price_l_per_h", "change_cost_l")}
    assert answer["check"]["fuel_change_pct"]["mean"] < 0
    config.write_text(config.read_text().replace("port_km = 0", f"port_km = 0\n{pasted}"))
    assert mto("check", "--config", config).code == 0
    assert "Settings tried" in (tmp_path / "tune.html").read_text(encoding="utf-8")


def test_a_port_without_a_rate_cannot_be_tuned(mto, config):
    config.write_text(config.read_text().replace("port_service_min = 120", ""))
    done = mto("tune", "--config", config)
    assert done.code == 2
    assert "needs port_service_min" in done.err


@pytest.mark.parametrize(
    "arguments", [["--deliveries-pct", "100"], ["--deliveries-pct", "nan"], ["--changes-per-day", "0"]]
)
def test_a_limit_that_cannot_be_meant_is_refused(mto, arguments):
    done = mto("tune", *arguments)
    assert (done.code, done.out) == (2, "")
    assert arguments[0] in done.err
