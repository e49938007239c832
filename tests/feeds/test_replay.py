import json
from collections import Counter
from pathlib import Path

import jsonschema
import pytest

from mto_advisor.simulator import DEMO_CONFIG

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_minnesota_gets_one_advice_for_each_position(mto, reference):
    data = reference / "minnesota"
    run = mto(
        "replay", data / "positions.jsonl", data / "operations.jsonl", "--config", data / "railway.toml"
    )
    messages = [json.loads(line) for line in run.out.splitlines()]
    positions = [json.loads(line) for line in (data / "positions.jsonl").read_text().splitlines()]
    answered = Counter((m["train_id"], m["time"], m["km"]) for m in messages if m.get("cause") == "position")
    assert (run.code, len(positions)) == (0, 7118)
    assert answered == Counter((p["train_id"], p["time"], p["km"]) for p in positions)
    assert {m["type"] for m in messages} == {"section_advice", "train_advice"}
    assert {m["section"] for m in messages if m["type"] == "section_advice"} == {"s1", "s2", "s3", "s4"}
    for kind in ("section_advice", "train_advice"):
        schema = jsonschema.Draft202012Validator(json.loads((ROOT / "schemas" / f"{kind}.json").read_text()))
        for message in [m for m in messages if m["type"] == kind][::50]:
            schema.validate(message)


def test_a_bad_line_is_a_dead_letter_and_the_file_goes_on(mto, tmp_path):
    good = {
        "type": "port_saturation",
        "corridor": "cerrado",
        "time": "2026-03-02T06:00:00Z",
        "saturation_pct": 20,
    }
    lines = ["{not json", json.dumps(good | {"time": "2999-01-01T00:00:00Z"}), "", json.dumps(good)]
    (tmp_path / "events.jsonl").write_text("\n".join(lines))
    run = mto("replay", tmp_path / "events.jsonl", "--config", DEMO_CONFIG)
    first, second, *advice = map(json.loads, run.out.splitlines())
    assert run.code == 0
    assert (first["type"], first["payload"], first["origin"]) == (
        "dead_letter",
        "{not json",
        f"{tmp_path}/events.jsonl:1",
    )
    assert "in the future" in second["cause"]
    assert [message["time"] for message in advice] == [good["time"]] * 6


def test_a_missing_file_is_named(mto, tmp_path):
    run = mto("replay", tmp_path / "events.jsonl", "--config", tmp_path / "railway.toml")
    assert (run.code, run.out) == (2, "")
    assert "railway.toml" in run.err
