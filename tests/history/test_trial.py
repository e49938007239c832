import json
import re
from datetime import datetime, timedelta
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.stats import ttest_rel

from mto_advisor.history.facts import Inputs, Queue
from mto_advisor.history.period_conclusion import conclusion
from mto_advisor.history.period_json import period_json
from mto_advisor.history.period_report import period_report
from mto_advisor.history.trial.verdict import verdict_of
from mto_advisor.language import Language
from tests.history.invented import DAY, HOUR, START_S, is_advised, period_of, run, with_trial
from tests.history.test_from_events import event, history, trip

__all__ = ["history"]


@pytest.fixture
def railway(config):
    return with_trial(config)


def traffic(railway, days, saving=0.1, seed=0, noise=0.02, drift=0.0, followed=1.0):
    """A train every three hours or so. A day's trains share its weather."""
    random = np.random.default_rng(seed)
    weather = random.normal(1, noise, days) * (1 + drift * np.sin(np.arange(days) / 5))
    for number in range(8 * days):
        ended_s = (3 * number + 1.5 + random.uniform(0, 1)) * HOUR
        slowed = is_advised(railway, ended_s) and random.random() < followed
        litres = 100 * weather[number // 8] * random.normal(1, noise) * (1 - saving * slowed)
        level = {"mto": 10, "driving_s": 1100, "saved_l": 12} if slowed else {}
        yield run(ended_s, measured_l=litres, advised_mto=10, **level)


def verdict(railway, facts):
    return verdict_of(period_of(railway, facts))


def test_without_noise_each_figure_is_what_was_put_in(railway):
    found = verdict(railway, traffic(railway, 12, noise=0))
    arms = {name: (each.usual, each.advised) for name, each in found.figures.items()}
    assert arms == {
        "l_per_1000_tkm": pytest.approx((1, 0.9)),
        "l_per_delivery": pytest.approx((100, 90)),
        "deliveries_per_day": pytest.approx((8, 8), rel=0.08),
        "cycle_h": pytest.approx((1000 / HOUR, 1100 / HOUR)),
        "on_line_h": pytest.approx((1000 / HOUR, 1100 / HOUR)),
        "standing_min_per_100_km": (0, 0),
        "within_target_pct": pytest.approx((100, 0)),
        "as_advised_pct": pytest.approx((0, 100)),
        "mto": pytest.approx((0.5, 10)),
    }
    assert (found.diesel.answer, found.diesel_basis) == ("lower", "measured")


def test_the_interval_is_that_of_a_paired_t_test_on_the_blocks(railway):
    """The first two hours of a block are left out, so no run ends in them."""
    runs = [replace(each, ended_s=each.ended_s + HOUR / 2) for each in traffic(railway, 20)]
    days = np.reshape([each.measured_l / 100 for each in runs], (20, 8)).mean(axis=1)
    advised = np.array([is_advised(railway, day * DAY) for day in range(20)])
    low, high = ttest_rel(days[advised], days[~advised]).confidence_interval()
    found = verdict(railway, runs).figures["l_per_1000_tkm"].difference
    assert (found.low, found.high) == pytest.approx((low, high))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("true_pct", "advised_pct", "case"),
    [
        (0, 50, {"saving": 0}),
        (-10, 50, {"drift": 0.1}),
        (-5, 50, {"followed": 0.5}),
        (-10, 25, {"drift": 0.1}),
    ],
)
def test_the_interval_holds_the_true_difference_19_times_in_20(config, true_pct, advised_pct, case):
    railway = with_trial(config, advised_pct=advised_pct)
    trials = (verdict(railway, traffic(railway, 24, seed=seed, **case)) for seed in range(60))
    found = [each.figures["l_per_1000_tkm"].change_pct for each in trials]
    assert sum(each.low < true_pct < each.high for each in found) >= 53
    assert np.mean([each.ci95 for each in found]) < 4.5


def test_a_change_in_the_mix_of_trains_is_no_saving(railway):
    """Light trains burn twice as much for a tonne-km, and the usual days have most of them."""

    def of_its_type(number, each):
        light = (number % 4 == 0) == is_advised(railway, each.ended_s - START_S)
        return replace(each, train_type="light", mass_kg=2.5e6) if light else each

    runs = [of_its_type(*each) for each in enumerate(traffic(railway, 12, saving=0, noise=0))]
    assert verdict(railway, runs).diesel.answer == "same"


def test_what_a_block_inherits_from_the_one_before_is_left_out(railway):
    inherited = [
        run(day * DAY + 1800, measured_l=200 - 150 * is_advised(railway, day * DAY)) for day in range(12)
    ]
    began_before = [replace(each, ended_s=each.ended_s + 3 * HOUR, standing_s=4 * HOUR) for each in inherited]
    runs = sorted([*traffic(railway, 12, noise=0), *inherited, *began_before], key=lambda each: each.ended_s)
    assert verdict(railway, runs).figures["l_per_1000_tkm"].change_pct.mean == pytest.approx(-10)


def test_a_gap_in_the_recording_is_no_loss_of_deliveries(railway):
    runs = [each for each in traffic(railway, 20) if not 6.2 * DAY < each.ended_s - START_S < 9.3 * DAY]
    found = verdict(railway, runs).figures["deliveries_per_day"]
    assert (found.usual, found.advised) == pytest.approx((8, 8), rel=0.08)


def test_lost_deliveries_are_told_and_counts_that_agree_by_luck_prove_nothing(railway):
    runs = list(traffic(railway, 20))
    assert verdict(railway, runs[:48]).deliveries.answer == "too_early"
    fewer = [each for number, each in enumerate(runs) if number % 4 != 2 or each.mto != 10]
    found = verdict(railway, fewer)
    assert found.deliveries.answer == "lower"
    assert found.figures["deliveries_per_day"].change_pct.mean == pytest.approx(-25, abs=2)


def test_too_early_comes_with_the_days_that_are_then_enough(railway):
    assert verdict(railway, traffic(railway, 1)).diesel == ("too_early", 5)
    assert verdict(railway, traffic(railway, 4)).diesel == ("too_early", 2)
    early = verdict(railway, traffic(railway, 20, saving=0, seed=1))
    assert early.diesel.answer == "too_early"
    later = verdict(railway, traffic(railway, 20 + early.diesel.days_needed, saving=0, seed=1))
    wanted_pct = max(1, abs(early.figures["l_per_1000_tkm"].change_pct.mean) / 1.4)
    assert later.figures["l_per_1000_tkm"].change_pct.ci95 == pytest.approx(wanted_pct, rel=0.4)


def test_waits_and_idle_time_come_from_the_terminals_reports(railway):
    """On usual days two trains wait all day. On advised ones none does, and intakes fill half the time."""
    reports = [
        Queue(
            None,
            START_S + hour * HOUR,
            2 * (not is_advised(railway, hour * HOUR)),
            START_S + (hour + 0.5) * HOUR,
        )
        for hour in range(12 * 24)
    ]
    found = verdict(railway, [*traffic(railway, 12, noise=0), *reports])
    assert {name: each[:2] for name, each in found.terminals["port"].items()} == {
        "waiting_h_per_day": pytest.approx((48, 0)),
        "idle_h_per_day": pytest.approx((0, 12)),
    }
    assert found.figures["cycle_h"].usual == pytest.approx(1000 / HOUR + 48 / 8, rel=0.05)


@pytest.mark.parametrize(
    ("missing", "basis", "english", "portuguese"),
    [
        ({}, "measured", "trains burnt 10.0\xa0% less diesel", "gastaram 10,0\xa0% a menos"),
        ({"measured_l": None}, "estimated", "an estimated 12.0\xa0% less", "estimados 12,0\xa0% a menos"),
        ({"mto": None}, "measured", "No verdict: no setting", "Sem veredito"),
        ({"mto": None, "measured_l": None}, "unknown", "No verdict: no setting", "Sem veredito"),
    ],
)
def test_the_verdict_claims_no_more_than_its_records(railway, missing, basis, english, portuguese):
    period = period_of(railway, (replace(each, **missing) for each in traffic(railway, 12, noise=0)))
    found = verdict_of(period)
    assert found.basis("l_per_delivery") == basis
    for say, words in ((Language.EN, english), (Language.PT, portuguese)):
        assert words in period_report(period, found, [], say).partition('class="conclusion"')[2][:200]


def test_a_calendar_that_the_service_did_not_run_is_pointed_out(railway):
    def notes(arm_of):
        days = [(START_S + day * DAY, Inputs("c", "c", 0, None, True, arm_of(day))) for day in range(4)]
        runs = [(each.ended_s, each) for each in traffic(railway, 4)]
        return list(period_of(railway, sorted([*days, *runs], key=lambda each: each[0])).notes())

    assert notes(lambda day: "advised" if is_advised(railway, day * DAY) else "usual") == []
    assert "For 16 of 32 runs the service followed another calendar" in notes(lambda day: "usual")[0]


def metered_trips(railway, days, noise=0.0):
    random = np.random.default_rng(1)
    for number in range(2 * days):
        start_s = (4 + 12 * number) * HOUR
        advised = is_advised(railway, start_s)
        litres_a_km = (4.5 if advised else 5) * random.normal(1, noise)
        yield event("setting", start_s - 60, section="c", mto=10 if advised else 0.5, by="Ana")
        for each in trip(f"T{number}", start_s):
            if (km := each["km"] + 20) <= 60:
                yield each | {"km": km, "fuel_used_l": 1000 + km * litres_a_km}


@pytest.mark.slow
def test_recorded_events_give_the_verdict_without_a_report(history, railway):
    trial = json.loads(history(*metered_trips(railway, 8)).out)["period"]["trial"]
    assert (trial["rounds"], trial["diesel"]["answer"]) == (4, "lower")
    assert trial["figures"]["l_per_1000_tkm"]["change_pct"]["mean"] == pytest.approx(-10, abs=0.1)
    assert trial["figures"]["deliveries_per_day"]["usual"] == pytest.approx(2, rel=0.2)


@pytest.fixture
def outlook(mto, config):
    def run(*flags):
        done = mto("trial", "--config", config, "--json", *flags)
        assert done.code == 0, done.err
        return json.loads(done.out)

    return run


def test_the_calendar_is_whole_blocks_from_local_midnight(config, outlook):
    with_trial(config, block_days=2)
    blocks = outlook("--days", 28)["blocks"]
    assert blocks[0]["from"] == "2024-03-01T00:00:00-03:00"
    assert all(one["to"] == other["from"] for one, other in pairwise(blocks))
    assert datetime.fromisoformat(blocks[-1]["to"]) - datetime.fromisoformat(blocks[0]["from"]) == timedelta(
        28
    )
    assert [each["arm"] for each in blocks].count("advised") == 7


def test_margins_shrink_with_days_and_trains_and_none_is_promised_without_a_comparison(config, outlook, mto):
    with_trial(config)
    short, long, busy = (
        outlook("--days", days, "--trains-a-day", trains)["margin_pct"]
        for days, trains in ((90, 5), (360, 5), (90, 50))
    )
    for name in ("diesel", "deliveries"):
        assert long[name] == pytest.approx(short[name] / 2, rel=0.05)
        assert busy[name] < short[name]
    nothing = {"diesel": None, "deliveries": None}
    assert outlook("--days", 4)["margin_pct"] == nothing
    assert "um palpite" in mto("trial", "--config", config, "--language", "pt").out
    with_trial(config, advised_pct=0)
    assert (outlook()["margin_pct"], {each["arm"] for each in outlook()["blocks"]}) == (nothing, {"usual"})
    assert "no verdict" in " ".join(mto("trial", "--config", config).out.split())


@pytest.mark.slow
def test_recorded_days_give_the_margins_that_their_verdict_has(history, railway, outlook, tmp_path):
    found = json.loads(history(*metered_trips(railway, 8, noise=0.03)).out)["period"]["trial"]["figures"]
    promised = outlook(tmp_path / "e.jsonl", "--days", 8)
    assert promised["margin_basis"] == "recorded"
    assert promised["margin_pct"]["diesel"] == pytest.approx(
        found["l_per_1000_tkm"]["change_pct"]["ci95"], abs=0.01
    )


def test_without_a_trial_the_command_says_what_to_add(mto, config):
    done = mto("trial", "--config", config)
    assert done.code == 2
    assert "has no [trial]" in done.err


@pytest.mark.slow
@pytest.mark.parametrize("advised_pct", [0, 30, 50])
def test_however_patchy_the_records_the_figures_are_finite_and_can_be_put_in_words(config, advised_pct):
    railway = with_trial(config, advised_pct=advised_pct)
    choices = {
        "section": ["c", "Serra"],
        "direction": ["to_port", "from_port"],
        "train_type": ["grain", None],
        "mass_kg": [5e6, None],
        "mto": [None, 0.5, 10],
        "measured_l": [None, 0, 90, 100],
        "fastest_l": [0, 100],
        "cruise_control": [0, 0.6, 1],
        "slower_anyway": [False, True],
    }
    for seed in range(60):
        random = Random(seed)
        some = {
            name: random.sample(values, random.randint(1, len(values))) for name, values in choices.items()
        }
        times_s = sorted(random.uniform(-1, seed % 20) * DAY for _ in range(random.choice([1, 5, 40, 150])))
        runs = [
            run(at_s, **{name: random.choice(values) for name, values in some.items()}) for at_s in times_s
        ]
        runs = [replace(each, planned_l=each.fastest_l) for each in runs]
        queues = [
            Queue(None, START_S + at_s, random.randint(0, 2), None) for at_s in times_s[: seed % 3 * 70]
        ]
        period = period_of(railway, [*runs, *queues])
        found = verdict_of(period)
        json.dumps([period_json(period, found), period.rows()], allow_nan=False)
        for say in Language:
            words = conclusion(period, found, say)
            assert words
            assert not re.search("None|–|\\binf\\b", words)


def test_blocks_that_are_short_for_the_line_are_pointed_out(config, save, mto):
    with_trial(config)
    assert "block_days" not in mto("trial", "--config", config).out
    save("track.csv", "km,elevation_m,speed_kmh\n0,0,6\n60,0,6")
    assert "at least 20 h" in mto("trial", "--config", config).out
