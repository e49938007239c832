import csv
import io
import json
import tomllib
from datetime import datetime, timedelta

import pytest

MIDNIGHT = datetime.fromisoformat("2024-03-01T00:00:00-03:00")
HOUR = 3600


def at(seconds):
    return (MIDNIGHT + timedelta(seconds=seconds)).isoformat()


def event(kind, seconds, **fields):
    return {"type": kind, "corridor": "c", "time": at(seconds), **fields}


def trip(train, seconds, speed_kmh=72, stand_s=0):
    """Report each km from 19 to 41, with a stand at km 30."""
    fields = {"train_id": train, "train_type": "grain", "direction": "to_port"}
    for km in range(19, 42):
        yield event("position", seconds, km=km, speed_kmh=speed_kmh, **fields)
        if km == 30 and stand_s:
            yield event("position", seconds + 0.001, km=km, speed_kmh=0, **fields)
            yield event("position", seconds + stand_s - 0.001, km=km, speed_kmh=0, **fields)
            seconds += stand_s
            yield event("position", seconds, km=km, speed_kmh=speed_kmh, **fields)
        seconds += HOUR / speed_kmh


@pytest.fixture
def history(mto, save, config):
    def run(*events, flags=("--json",), extra=""):
        lines = "".join(json.dumps(each) + "\n" for each in sorted(events, key=lambda each: each["time"]))
        done = mto("history", save("e.jsonl", extra + lines), "--config", config, *flags)
        assert done.code == 0, done.err
        return done

    return run


def test_a_days_row_has_the_means_of_its_runs(history):
    keyed_in = event("setting", 0, section="Serra", mto=4, by="Ana")
    done = history(keyed_in, *trip("fast", HOUR), *trip("slow", 3 * HOUR, speed_kmh=36, stand_s=600))
    (row,) = json.loads(done.out)["rows"]
    words = [row.pop(name) for name in ("date", "corridor", "section", "saturation_pct")]
    assert words == ["2024-03-01", "c", "Serra", None]
    assert row == pytest.approx(
        {
            "runs": 2,
            "mto_used": 4,
            "stops_per_train": 0.5,
            "restrictions": 0,
            "driving_time_h": 1500 / HOUR,
            "standing_time_h": 300 / HOUR,
            "transit_time_h": 1800 / HOUR,
            "average_speed_kmh": 40,
            "cruise_speed_kmh": 48,
            "adherence_pct": 100 * 1000 / 3000,
        },
        rel=0.002,
    )
    assert done.err == ""


def test_inputs_are_weighted_by_time_and_age_between_events(history):
    limit = {"restriction_id": "R", "from_km": 25, "to_km": 26, "speed_kmh": 30, "ends_at": at(5 * HOUR)}
    done = history(
        event("restriction", 0, **limit),
        event("port_saturation", 0, saturation_pct=90),  # for one hour
        event("port_saturation", HOUR, saturation_pct=30),  # for two, until it is stale
        *trip("T", 20 * HOUR - 1100),
    )
    (row,) = json.loads(done.out)["rows"]
    assert row["restrictions"] == pytest.approx(5 / 20, abs=0.01)
    assert row["saturation_pct"] == pytest.approx((90 + 2 * 30) / 3, abs=2)


def test_a_level_that_is_not_known_stays_unknown_in_the_table_and_the_backtest(
    history, mto, save, config, tmp_path
):
    done = history(*trip("T", HOUR), flags=())
    assert [row["mto_used"] for row in csv.DictReader(io.StringIO(done.out))] == [""]
    assert "no setting was recorded for c/Serra" in done.err
    page = tmp_path / "backtest.html"
    done = mto("backtest", save("h.csv", done.out), "--config", config, "--json", "--report", page)
    (row,) = json.loads(done.out)["rows"]
    assert [row[name] for name in ("mto_used", "estimated_time_h", "meets_target", "saving_l")] == [None] * 4
    assert "does not say which level was used" in page.read_text()


def test_a_run_belongs_to_the_local_day_on_which_it_ended(history):
    done = history(
        *trip("evening", 22 * HOUR), *trip("midnight", 24 * HOUR - 500), *trip("later", 400 * 24 * HOUR)
    )
    found = [(row["date"], row["runs"]) for row in json.loads(done.out)["rows"]]
    assert found == [("2024-03-01", 1), ("2024-03-02", 1), ("2025-04-05", 1)]


def test_the_csv_feeds_calibrate_and_backtest_and_holds_no_formula(history, mto, save, config):
    first_section = ({**each, "km": each["km"] - 19} for each in trip("T", HOUR))
    done = history(event("port_saturation", HOUR, saturation_pct=100), *first_section, flags=())
    assert [row["section"] for row in csv.DictReader(io.StringIO(done.out))] == ["'=a"]
    table = save("h.csv", done.out)
    assert list(json.loads(mto("calibrate", table, "--json").out)) == ["=a"]
    assert json.loads(mto("backtest", table, "--config", config, "--json").out)["rows"][0]["mto"] == 7


def test_bad_lines_are_left_out_with_a_warning_and_the_table_can_go_to_a_file(history, tmp_path):
    done = history(*trip("T", HOUR), extra="oops\n{}\n", flags=("--output", tmp_path / "h.csv"))
    assert "e.jsonl:1: not JSON" in done.err
    assert "lines left out: 2" in done.err
    assert "Cruise" in done.out
    assert "No setting was recorded" in done.out
    assert "2024-03-01,c,Serra,0," in (tmp_path / "h.csv").read_text()


def test_events_without_a_completed_run_give_an_empty_table_and_say_so(history):
    done = history(event("port_saturation", 0, saturation_pct=50))
    found = json.loads(done.out)
    assert (found["rows"], found["period"]["runs"], found["period"]["trial"]) == ([], 0, None)
    assert "no train completed a section" in done.err


def test_the_table_never_replaces_a_file_that_the_configuration_names(mto, save, config):
    track = config.parent / tomllib.loads(config.read_text())["corridor"][0]["track"]
    before = track.read_bytes()
    done = mto("history", save("e.jsonl", ""), "--config", config, "--output", track)
    assert (done.code, track.read_bytes()) == (2, before)
    assert "is also an input" in done.err
