import json
import shutil
from dataclasses import replace

import pytest

from mto_advisor.simulator.experiment.comparison import compare
from mto_advisor.simulator.experiment.policies import Advised
from mto_advisor.simulator.experiment.replications import Experiment, run_seed
from mto_advisor.simulator.model.control import Rule
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.model.setup import set_up
from mto_advisor.units import DAY

POLICIES = ["fastest", "slowest", "constant", "manual", "two_tables", "fuzzy", "advised", "advised_per_train"]
RELEASED = "fuel_l trains_delivered port_idle_h queue_h fuel_per_train_l on_target_pct saturation_pct"


@pytest.fixture
def config(short_config, tmp_path):
    return shutil.copytree(short_config.parent, tmp_path / "copy") / "railway.toml"


@pytest.mark.slow
def test_the_rivals_keep_the_same_deliveries_and_an_even_table_is_worse_than_the_best(short):
    setup = set_up(short, replace(SCENARIOS["quiet"], bulletin_s=100 * DAY))
    even = Rule(dict.fromkeys(setup.rows, 3))
    found = compare(Experiment.of(setup, 40), [1, 2], ["constant", "manual"], {"MTO 3 everywhere": even})
    fuel_pct, delivered_pct = (
        {name: found.change_pct(name, figure, "fastest").mean for name in ("slowest", "constant", "manual")}
        for figure in ("fuel_per_train_l", "trains_delivered")
    )
    assert delivered_pct["slowest"] < -0.5 <= min(delivered_pct["constant"], delivered_pct["manual"])
    assert fuel_pct["slowest"] < fuel_pct["constant"] < -3
    assert found.gain_pct("constant").mean == pytest.approx(0, abs=0.1)
    assert found.gain_pct("MTO 3 everywhere").mean < -0.5
    assert found.mean("constant", "changes_per_day").mean == 0 < found.mean("manual", "changes_per_day").mean


@pytest.mark.slow
def test_the_command_compares_them_all_and_draws_the_report(mto, short_config, short, tmp_path):
    page = tmp_path / "report.html"
    done = mto(
        "simulate",
        "--config",
        short_config,
        "--days",
        2,
        "--seeds",
        2,
        "--first-seed",
        7,
        "--json",
        "--report",
        page,
    )
    policies = json.loads(done.out)["policies"]
    assert (done.code, list(policies)) == (0, POLICIES)
    litres = {name: figures["fuel_l"] / figures["trains_delivered"] for name, figures in policies.items()}
    assert litres["slowest"] < litres["advised"] < litres["fastest"]
    advised = policies["advised"]
    assert {*RELEASED.split(), "changes_per_day"} <= advised["ci95"].keys() <= advised.keys()
    assert advised["change_from_manual_pct"].keys() == {"fuel_per_train_l", "trains_delivered"}
    low, high = advised["gain_over_constant_pct"]["ci95"]
    assert low <= advised["gain_over_constant_pct"]["mean"] <= high
    # Alone and in this process, a policy does just what it did beside the others.
    experiment = Experiment.of(set_up(short, SCENARIOS["normal"]), 2)
    here = [run_seed(experiment, seed, {"it": Advised})["it"] for seed in (7, 8)]
    for figure in ("fuel_l", "trains_delivered", "port_idle_h", "queue_h", "saving_real_l"):
        assert advised[figure] == pytest.approx(sum(getattr(each, figure) for each in here) / 2, abs=0.001)
    assert (advised["meets_per_trip"], advised["meet_wait_min"]) == (None, None)  # it has no loops
    assert policies["two_tables"]["gain_over_two_tables_pct"]["mean"] == 0
    assert "Simulated: corridor short" in page.read_text(encoding="utf-8")
    assert "too few or too short to tell" in page.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_railway_without_port_pacing_is_simulated_and_told_so(mto, config):
    config.write_text(config.read_text().replace("port_service_min = 120", ""))
    done = mto("simulate", "--config", config, "--days", 1, "--seeds", 1, "--policy", "advised")
    assert done.code == 0
    assert "fuzzy" not in done.out
    assert "does no port pacing" in " ".join(done.out.split())


@pytest.mark.slow
def test_a_run_that_delivers_nothing_has_nulls_and_says_so(mto, config, tmp_path):
    config.write_text(config.read_text().replace("= 120", "= 6000").replace("trains = 4", "trains = 1"))
    flags = ["--config", config, "--days", 1, "--seeds", 1, "--policy", "constant"]
    done = mto("simulate", *flags, "--json", "--report", tmp_path / "page.html", "--lang", "pt")
    constant = json.loads(done.out)["policies"]["constant"]
    assert (constant["trains_delivered"], constant["fuel_per_train_l"]) == (0, None)
    assert constant["gain_over_constant_pct"] == {"mean": None, "ci95": None}
    assert "nenhum trem foi entregue" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("[corridor.south]", "has no corridor"),
        ("[corridor.short]\nterminals_km = [50]", "should lie between km 0 and 45"),
        ("[corridor.short]\nterminals_km = [0]", "from the port"),
        ("[corridor.short]\nother_lines_pct = 100", "other_lines_pct"),
        ("[corridor.short]\nterminals = [20]", "terminals"),
        ("[corridor.short.terminal.silo]\nloading_h = 2", "there is no terminal 'silo', only port"),
        ("[[corridor.short.flow]]\nloaded = 'ore'\nempty = 'empty'", "there is no train type 'ore'"),
        ("[corridor.short.cruise_control]\nsaving = [1, 2]", "saving"),
        ("version = 2", "version"),
    ],
)
def test_a_fault_in_the_traffic_file_is_named(mto, config, text, fault):
    config.with_name("simulation.toml").write_text(text)
    done = mto("simulate", "--config", config)
    assert done.code == 2
    assert "simulation.toml" in done.err
    assert fault in done.err


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (["--scenario", "stormy"], "should be one of quiet, normal, congested, season"),
        (["--policy", "best"], "should be one of fastest"),
        (["--corridor", "south"], "only cerrado"),
        (["--config", "large", "--corridor", "south"], "only sertao"),
        (["--first-seed", "0"], "--first-seed"),
        (["--days", "0"], "--days"),
        (["--seeds", "nan"], "--seeds"),
        (["--config", "absent.toml"], "absent.toml"),
        (["--report", "absent/page.html"], "its folder does not exist"),
    ],
)
def test_a_bad_flag_is_refused_before_the_long_run(mto, arguments, fault):
    done = mto("simulate", *arguments)
    assert (done.code, done.out) == (2, "")
    assert fault in done.err
