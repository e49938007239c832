"""`--like`: reading a log's traffic, and making the simulated railway like it."""

import json
import shutil
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from mto_advisor.contract.events import Position
from mto_advisor.contract.parsing import event_bytes
from mto_advisor.railway.corridor import Loop
from mto_advisor.railway.network import Network, Place
from mto_advisor.simulator.likeness.figures import LoggedTraffic
from mto_advisor.simulator.likeness.fitting import fit
from mto_advisor.simulator.likeness.trips import read_log
from mto_advisor.simulator.model.line import MEAN_SEED
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.model.stands import Stand
from mto_advisor.simulator.model.traffic import Traffic
from tests.simulator.runs import START, Recorder, setup_of

NORMAL = SCENARIOS["normal"]


@pytest.fixture(scope="module")
def single(short):
    loops = tuple(Loop(f"L{km}", 1000.0 * km, 1000.0 * km + 2000) for km in (9, 21, 33))
    return Network([replace(short.root, loops=loops)])


def fixes(train_id, minutes, kms, with_speed):
    """A fix each minute, on straight lines between these points."""
    for minute in range(minutes[0], minutes[-1] + 1):
        km, before, after = np.interp([minute, minute - 0.01, minute + 0.01], minutes, kms)
        kmh = round(abs(after - before) * 3000, 1) if with_speed else None
        time = START + timedelta(minutes=minute)
        yield Position(
            corridor="short", time=time, train_id=train_id, train_type="empty", km=km, speed_kmh=kmh
        )


@pytest.mark.parametrize("with_speed", [True, False])
def test_a_meet_and_its_wait_are_found_in_spite_of_a_wild_fix(single, with_speed):
    """A waits 12 minutes at km 23 for B, loads for two hours under the same id, and comes back alone."""
    a = list(fixes("A", [0, 23, 35, 57, 177, 222], [0, 23, 23, 45, 45, 0], with_speed))
    a[10] = a[10].model_copy(update={"km": 40.0})
    b = list(fixes("B", [11, 56], [45, 0], with_speed))
    traffic = LoggedTraffic(read_log([*b, *a], single).trips, single, [Place("short", 45_000)])
    assert [(t.train_id, t.direction) for t in traffic.whole] == [
        ("A", "from_port"),
        ("B", "to_port"),
        ("A", "to_port"),
    ]
    figures = traffic.figures
    assert (figures.stops_per_trip, figures.meets_per_trip) == pytest.approx((1 / 3, 2 / 3))
    assert figures.meet_wait_min == pytest.approx(12, abs=0.5)
    assert (figures.running_h, figures.transit_h) == pytest.approx((45 / 60, 49 / 60), abs=0.01)


@pytest.mark.slow
def test_the_truth_of_a_simulated_log_is_found_again(single):
    truth = {
        "terminal": {"port": {"service_min": 75}, "short/45": {"loading_h": 3}},
        "dispatcher": {"looks_ahead": False},
        "maintenance_min": 0,
        "report_min": 3,
    }
    hidden = setup_of(single, SCENARIOS["congested"], **truth)
    stand = Stand("short", 28_000, 28_000, 0.3, 600, direction="to_port")
    hidden = replace(hidden, stands=(stand,), paces=dict.fromkeys(hidden.rows, 1.2))
    run = Recorder(hidden, seed=MEAN_SEED, days=25)
    log = read_log(run.events, single)
    setup, likeness = fit(single, SCENARIOS["congested"], {"short": Traffic()}, log)

    board, recorded = run.world.board[0], likeness.recorded.figures
    assert recorded.meets_per_trip == pytest.approx(2 * board["meets"] / board["trips"], rel=0.05)
    assert recorded.trips_per_day == pytest.approx(board["trips"] / 25, rel=0.03)
    terminals = setup.traffic.terminal
    assert terminals["port"].service_min == pytest.approx(75, rel=0.1)
    hourly = list({each.time.replace(minute=0, second=0): each for each in log.reports}.values())
    rarer, _ = fit(single, SCENARIOS["congested"], {"short": Traffic()}, log._replace(reports=hourly))
    assert rarer.traffic.terminal["port"].service_min == pytest.approx(75, rel=0.2)
    assert terminals["short/45"].loading_h == pytest.approx(3, rel=0.1)
    # A log shows only the whole pace, of which the drivers and the line each add 2 % here.
    pace = np.mean(list(setup.paces.values())) * (1 + 2 * setup.traffic.slower_pct / 100)
    assert pace == pytest.approx(1.2 * 1.04, rel=0.03)
    assert not setup.traffic.dispatcher.looks_ahead
    found = max(setup.stands, key=lambda each: each.chance)
    assert (found.direction, round(found.low_m, -3)) == ("to_port", 28_000)
    assert (found.chance, found.stand_s) == pytest.approx((0.3, 600), rel=0.25)


@pytest.mark.slow
def test_the_simulated_railway_is_like_the_one_that_sumo_simulated(mto, reference, tmp_path):
    folder = reference / "single_track"
    for name in ("track.csv", "train.toml", "loops.csv"):
        shutil.copyfile(folder / name, tmp_path / name)
    config, page = tmp_path / "railway.toml", tmp_path / "page.html"
    config.write_text(
        (folder / "railway.toml").read_text().replace("port_km", 'loops = "loops.csv"\nport_km')
    )
    flags = ["--feed", "log", "--policy", "constant", "--days", 2, "--seeds", 1, "--json", "--report", page]
    done = mto("simulate", "--config", config, "--like", folder / "positions.csv", *flags)
    likeness = json.loads(done.out)["likeness"]
    assert likeness["trips_per_day"]["recorded"] == pytest.approx(156 / 6, rel=0.03)
    for figure in ("meets_per_trip", "meet_wait_min", "transit_h"):
        assert likeness[figure]["simulated"] == pytest.approx(likeness[figure]["recorded"], rel=0.15)
    assert "Train graphs" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["simulate", "tune"])
def test_a_log_that_is_too_short_is_refused_with_what_it_holds(mto, short_config, tmp_path, command):
    logs = [tmp_path / "a.jsonl", tmp_path / "b.jsonl"]
    for name, log in zip("AB", logs, strict=True):
        log.write_bytes(b"\n".join([*map(event_bytes, fixes(name, [0, 45], [0, 45], True)), b"{"]))
    done = mto(command, "--config", short_config, "--like", *logs)
    assert (done.code, done.out) == (2, "")
    assert "2 of the log's records cannot be used" in done.err
    assert "the log has 2 trips" in done.err
    assert "is named with --like" in mto(command, "--config", short_config, *logs).err
