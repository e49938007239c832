"""The main job on whole logs. What happened is read from them by code that the advisor does not share."""

from collections import Counter
from statistics import fmean

import pytest

from benchmarks.eta import with_loops
from benchmarks.eta_measure import (
    ACO_EDGES_KM,
    MINNESOTA_EDGES_KM,
    SINGLE_TRACK_EDGES_KM,
    aco_rows,
    aco_trips,
    logged_trips,
    median_error_pct,
    replay,
    replay_aco,
    score,
    tabled_trips,
)

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("measured trips")]


@pytest.fixture(scope="module")
def messages(reference, tmp_path_factory):
    return replay_aco(reference, tmp_path_factory.mktemp("aco"))


def test_each_measured_row_gets_one_advice_or_one_dead_letter(messages, reference):
    """A second row for one train and time is a duplicate, and gets neither."""
    rows = aco_rows(reference)
    near = [(row["Prefixo"], row["Data"]) for row in rows if -2 <= float(row["KM"]) <= 301]
    causes = Counter(
        message["type"] if message["type"] == "dead_letter" else message.get("cause") for message in messages
    )
    assert (causes["position"], causes["dead_letter"]) == (len(set(near)), len(rows) - len(near))


def test_the_etas_of_the_measured_trips_are_far_better_than_the_plan_alone(messages, reference):
    scored = list(score(messages, aco_trips(reference), ACO_EDGES_KM))
    assert len(scored) > 5300
    assert median_error_pct(scored) <= min(14.4, 0.5 * median_error_pct(scored, "plan_s"))
    assert median_error_pct(each for each in scored if not each.stood) <= 7


def test_every_section_of_the_measured_line_learns_that_its_trains_stop(messages):
    sections = (each for each in messages if each["type"] == "section_advice")
    learnt = (each for each in sections if "stops_assumed" not in each["flags"])
    stopping = {each["section"] for each in learnt if each["inputs"]["stops_per_train"]}
    assert len(stopping) == 3


def test_the_etas_in_minnesota_stay_within_six_percent(reference):
    log = reference / "minnesota/positions.jsonl"
    messages = replay(log, "--config", log.with_name("railway.toml"))
    scored = list(score(messages, logged_trips(log), MINNESOTA_EDGES_KM))
    assert len(scored) > 3500
    assert median_error_pct(scored) < 6


def test_on_single_track_the_meets_are_foreseen(reference, tmp_path):
    """The first two days of a line that SUMO simulated. Without its loops, the median error is over 4 %."""
    line, log = reference / "single_track", tmp_path / "log.csv"
    log.write_text("\n".join((line / "positions.csv").read_text().splitlines()[:5500]))
    messages = replay(log, "--feed", "log", "--config", with_loops(line, tmp_path))
    scored = list(score(messages, tabled_trips(log), SINGLE_TRACK_EDGES_KM))
    assert len(scored) > 4000
    assert median_error_pct(scored) < 2
    assert 0.7 < fmean(bool(each.within_range) for each in scored) < 0.9
