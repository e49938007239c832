"""What was written against a release keeps working, and what was stored with it opens whole."""

import json
import os
import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

import pytest

from mto_advisor.importers.configuration import read_railway
from tools.release import FIRST, MISSING, RELEASES, has_release, released_file, released_tree

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not has_release(), reason=MISSING)]

ROOT = Path(__file__).parents[2]
# It uses only what both versions have.
DESCRIBE = """
import inspect, json, sys
import typer.main
import mto_advisor
from mto_advisor.cli.main import _COMMANDS, _app
from mto_advisor.studies.simulation import DEMO_CONFIG

flags = {
    name: {flag: each.envvar for each in typer.main.get_command(_app([name])).commands[name].params
           for flag in each.opts if flag.startswith("-")}
    for panel in _COMMANDS.values() for name in panel
}
calls = {
    name: [(each.name, int(each.kind), repr(each.default))
           for each in inspect.signature(value).parameters.values()]
    for name in mto_advisor.__all__ if inspect.isfunction(value := getattr(mto_advisor, name))
}
names = mto_advisor.__all__
json.dump({"flags": flags, "calls": calls, "names": names, "demo": DEMO_CONFIG.is_file()}, sys.stdout)
"""


@cache
def run(tree, *arguments):
    environment = os.environ | {"PYTHONPATH": str(tree)}
    done = subprocess.run([sys.executable, *map(str, arguments)], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def trees(release):
    return released_tree(release), ROOT / "service"


def test_every_command_flag_variable_and_python_name_is_still_there(trees):
    then, now = (run(tree, "-c", DESCRIBE) for tree in trees)
    assert len(then["flags"]) >= 15
    for command, flags in then["flags"].items():
        assert flags.keys() <= now["flags"][command].keys(), command
        assert all(variable in (None, now["flags"][command][flag]) for flag, variable in flags.items())
    assert len(then["calls"]) >= 3
    for name, parameters in then["calls"].items():
        assert [each for each in parameters if each not in now["calls"][name]] == []
    assert set(then["names"]) <= set(now["names"])
    assert now["demo"]


def fields(value, path=""):
    """Name every field at every depth."""
    if isinstance(value, list):
        return {name for item in value for name in fields(item, path)}
    pairs = value.items() if isinstance(value, dict) else ()
    return {name for key, item in pairs for name in {f"{path}.{key}", *fields(item, f"{path}.{key}")}}


def test_the_commands_json_keeps_every_field(trees, tmp_path_factory):
    line = ["--track", ROOT / "examples/own-railway/perfil.csv", "--to-km", 34]
    train = ["--train", ROOT / "examples/trains/grain_loaded.toml"]
    history = ROOT / "examples/own-railway/historico.csv"
    profile = tmp_path_factory.getbasetemp() / "profile.csv"
    commands = [
        ["infer", "--stops", 30, "--restrictions", 440, "--saturation", 70],
        ["plan", *line, *train, "--profile", profile],
        ["audit", profile, *line[:2], *train],
        ["couplers", *line, *train],
        ["cost", "--litres", 5, "--price", 2],
        ["backtest", history],
        ["calibrate", history],
    ]
    for command in commands:
        then, now = (fields(run(tree, "-m", "mto_advisor", *command, "--json")) for tree in trees)
        assert then
        assert then - now == set(), command[0]


@pytest.mark.parametrize(
    "name", ["position", "restriction", "port_saturation", "override", "setting", "configuration"]
)
def test_an_input_keeps_its_fields_and_demands_no_new_one(name, release):
    for then, now in tables(name, release):
        assert then["properties"].keys() <= now["properties"].keys()
        assert set(now.get("required", ())) <= set(then.get("required", ()))


@pytest.mark.parametrize("name", ["train_advice", "section_advice", "dead_letter", "change"])
def test_an_output_still_has_every_field_with_the_same_types(name, release):
    if (name, release) == ("change", FIRST):
        pytest.skip("that release kept no record of changes")

    def types(field):
        return {each.get("type") for each in field.get("anyOf", [field])}

    for then, now in tables(name, release):
        assert set(then["required"]) <= set(now["required"])
        for key, field in then["properties"].items():
            assert types(now["properties"][key]) == types(field), key


def tables(name, release):
    """Pair each table of a released schema with today's."""
    then = json.loads(released_file(f"schemas/{name}.json", release))
    now = json.loads((ROOT / f"schemas/{name}.json").read_text())
    inner = [
        (table, now["$defs"][key]) for key, table in then.get("$defs", {}).items() if "properties" in table
    ]
    return [(then, now), *inner]


def test_the_released_configurations_open_with_their_prices_and_no_others(trees):
    found = sorted(trees[0].rglob("railway.toml"))
    assert len(found) >= 2
    for path in found:
        written = tomllib.loads(path.read_text())
        (corridor,) = read_railway(path).corridors.values()
        for key in ("time_price_l_per_h", "change_cost_l", "port_service_min"):
            assert getattr(corridor.config, key) == written["corridor"][0].get(key), (path, key)
        assert corridor.train_types.keys() == written["train_types"].keys()
