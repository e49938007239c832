import json
import subprocess
import sys

import jsonschema
import pytest

import mto_advisor
from tests.contract.test_parsing import EXAMPLES
from tools.schemas import FOLDER, schemas


def test_the_schemas_are_current():
    assert {path.name: path.read_text("utf-8") for path in FOLDER.glob("*.json")} == schemas(), (
        "run `make schemas`"
    )


@pytest.mark.parametrize("event", EXAMPLES)
def test_a_schema_accepts_its_event_and_demands_its_type(event):
    schema = jsonschema.Draft202012Validator(json.loads((FOLDER / f"{event['type']}.json").read_text()))
    schema.validate(event)
    assert not schema.is_valid({name: value for name, value in event.items() if name != "type"})


def test_the_public_names():
    assert dir(mto_advisor) == ["InputError", "RunError", "infer", "plan", "read_track", "read_train"]
    assert all(callable(getattr(mto_advisor, name)) for name in dir(mto_advisor))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "spared"),
    [
        ("main", {"numpy", "numba", "scipy", "fastapi", "aiokafka"}),
        ("infer", {"numba", "fastapi", "aiokafka", "plotly"}),
        ("plan", {"skfuzzy", "fastapi", "aiokafka", "plotly", "openpyxl"}),
        ("replay", {"fastapi", "aiokafka", "plotly", "openpyxl"}),
        ("serve", {"mto_advisor.studies", "mto_advisor.simulator", "openpyxl"}),
    ],
)
def test_a_command_imports_only_what_it_needs(module, spared):
    script = f"import sys, mto_advisor.cli.{module}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert spared.isdisjoint(loaded.split())
