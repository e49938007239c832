"""`mto history --report` on invented trips through Serra, a level section that takes 1,000 s."""

import json
import re

import pytest

from tests.history.test_from_events import HOUR, event, history, trip

__all__ = ["history"]
pytestmark = pytest.mark.slow

DAY = 24 * HOUR


@pytest.fixture
def report(history, tmp_path):
    def run(*events, flags=()):
        page = tmp_path / "report.html"
        period = json.loads(history(*events, flags=("--report", page, "--json", *flags)).out)["period"]
        text = page.read_text().partition("<body>")[2].replace("\xa0", " ")
        return period, re.search('class="conclusion">(.*?)</p>', text)[1], text

    return run


def advised(mto, until_s=30 * DAY):
    """An override fixes the advice, so that the test need not know the policy."""
    ends_at = event("", until_s)["time"]
    return event("override", 0, override_id="o", mto=mto, by="Ana", reason="a test", ends_at=ends_at)


def keyed(mto, seconds):
    return event("setting", seconds, section="Serra", mto=mto, by="Ana")


def test_runs_are_set_beside_the_advice_and_the_target(report):
    period, conclusion, _ = report(
        advised(5),
        *trip("unknown", HOUR),
        *(keyed(5, 2 * HOUR), *trip("as advised", 3 * HOUR)),
        *(keyed(0.5, 4 * HOUR), *trip("faster", 5 * HOUR)),
        *(keyed(10, 6 * HOUR), *trip("slower", 7 * HOUR, speed_kmh=60)),
    )
    counts = [period[name] for name in ("runs", "as_advised", "faster", "slower", "within_target")]
    assert counts == [4, 1, 1, 1, 3]
    assert period["slower_by_s"] == pytest.approx(1200 * (1 - 1.05 / 1.1), abs=1)
    at_level_5, *_ = report(advised(5), keyed(5, 0), *trip("T", HOUR))
    assert period["forgone_l"] == pytest.approx(at_level_5["saved_l"], rel=0.05)
    assert period["forgone_l"] > 0
    assert "applied on 33 % of runs" in conclusion
    assert "75 % of runs kept their driving target" in conclusion
    assert sum(each["count"] for each in period["etas"]) > 0


def test_without_settings_no_saving_is_claimed(report):
    period, conclusion, text = report(advised(5), *trip("T", HOUR))
    assert conclusion.startswith("No setting was recorded")
    assert "Against MTO 0.5, which may not be your practice" in conclusion
    assert "No run has a usable fuel counter" in text
    assert (period["stage"], period["saved_l"], period["added_s"]) == ("unrecorded", 0, 0)


def test_the_default_level_is_no_saving(report):
    period, conclusion, text = report(*trip("T", HOUR))
    assert "these trips cannot show a saving" in conclusion
    assert not re.search(r"\d L\b", text)
    assert period["unrecorded_saving_l"] == 0


def test_counters_are_not_fitted_to_levels_that_nobody_is_known_to_have_driven(report):
    """The advice alternates, and every train burns the same."""
    events = [
        each if each["type"] == "position" else advised(each["mto"]) | {"time": each["time"]}
        for each in metered({0.5: 100, 10: 100}, 30)
    ]
    period, conclusion, _ = report(*events)
    assert (period["metered"], period["measured_saving_l"], period["l_per_1000_tkm"]) == (30, None, [])
    assert "the fuel counters cannot show what a level saves" in conclusion


def test_the_railways_own_practice_is_the_baseline_and_litres_come_with_their_minutes(report):
    period, conclusion, text = report(advised(10), keyed(2, 0), *trip("T", HOUR))
    at_2, at_10 = (report(advised(mto), keyed(mto, 0), *trip("T", HOUR))[0]["saved_l"] for mto in (2, 10))
    assert period["stage"] == "shadow"
    assert period["advice_saving_l"] == pytest.approx(at_10 - at_2, abs=0.2)
    assert period["advice_added_s"] == pytest.approx(1000 * (1.1 / 1.02 - 1), abs=1)
    assert conclusion.startswith(
        "Against the levels that were really set, following the advice would have saved"
    )
    assert "would have taken 1.3 min more" in conclusion
    assert "MTO 0.5" not in conclusion
    assert "Ask why" not in text


def test_the_conclusion_says_which_etas_it_means(report):
    conclusion = report(*trip("T", HOUR))[1]
    assert re.search(r"ETAs for a section.+s exit, typically given 0\.[12] h ahead", conclusion)


def test_only_the_days_asked_for_count_but_earlier_settings_hold(report):
    trips = [each for day in range(4) for each in trip(f"T{day}", day * DAY + HOUR)]
    flags = ("--from", "2024-03-02", "--to", "2024-03-03", "--language", "pt")
    period, conclusion, text = report(advised(5), keyed(5, 0), *trips, flags=flags)
    assert (period["runs"], period["as_advised"]) == (2, 2)
    assert "de 02/03/2024 a 03/03/2024" in text
    assert "aplicado em 100 % das passagens" in conclusion


def test_an_empty_period_says_so(report):
    assert "nothing to report" in report(*trip("T", HOUR), flags=("--from", "2025-01-01"))[1]


def metered(litres_at, trains):
    """Trains alternate between two levels. Each burns up to 1 % more than its level's litres."""
    for number in range(trains):
        mto, start_s = (0.5, 10)[number % 2], (1 + 3 * number) * HOUR
        yield keyed(mto, start_s - 60)
        for position in trip(f"T{number}", start_s):
            litres_a_km = litres_at[mto] / 20 * (1 + number % 5 / 400)
            yield position | {"fuel_used_l": 1000 + position["km"] * litres_a_km}


@pytest.mark.parametrize(
    ("saved_l", "trains", "verdict"),
    [(6, 30, "show a saving of 9"), (0, 30, "show no saving"), (6, 4, "too few comparable runs")],
)
def test_the_counters_have_the_last_word(report, saved_l, trains, verdict):
    period, conclusion, _ = report(*metered({0.5: 100, 10: 100 - saved_l}, trains))
    assert verdict in conclusion
    if measured := period["measured_saving_l"]:
        assert abs(measured["mean"] - saved_l * trains / 2) < measured["ci95"] < 10


def test_files_and_kafka_are_not_mixed(mto, save, config):
    done = mto("history", save("e.jsonl", ""), "--config", config, "--kafka", "localhost:1")
    assert done.code == 2
    assert "give one or the other" in done.err


def test_a_train_that_was_slower_than_its_level_anyway_saves_nothing(report):
    period, conclusion, _ = report(advised(10), keyed(10, 0), *trip("T", HOUR, speed_kmh=36))
    assert (period["slower_anyway"], period["saved_l"], period["added_s"]) == (1, 0, 0)
    assert "No saving is claimed for 1 of 1 run, in which the train was slower" in conclusion


def test_a_wait_that_was_forecast_is_scored_by_what_the_train_did(report):
    """It is told to wait at km 30 for 15 minutes, and stands for 10."""
    until = event("", HOUR + 550 + 900)["time"]
    planned = event("planned_wait", HOUR - 1, train_id="T", km=30, until=until)
    period, _, text = report(planned, *trip("T", HOUR, stand_s=600))
    (waits,) = period["waits"]
    assert (waits["cause"], waits["came_true"]) == ("planned", waits["forecasts"])
    assert waits["stood_s"] == pytest.approx(600, abs=70)  # it stops and starts at once, which wins a minute
    assert waits["median_miss_s"] == pytest.approx(300, abs=120)
    assert "Planned wait" in text
