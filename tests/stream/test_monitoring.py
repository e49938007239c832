"""The alerts, the Grafana dashboard, the AsyncAPI file and the manual's tables, against the real service."""

import json
import os
import re
import subprocess
import sys
from datetime import datetime
from itertools import islice
from pathlib import Path

import httpx
import jsonschema
import pytest
import yaml
from prometheus_client import CollectorRegistry
from prometheus_client.parser import text_string_to_metric_families

from mto_advisor.advisor.step import EtaScore
from mto_advisor.cli.service import running_service
from mto_advisor.contract.advice import message_bytes
from mto_advisor.contract.parsing import parse_event
from mto_advisor.importers.configuration import read_railway
from mto_advisor.stream.broker.in_memory import MemoryBus
from mto_advisor.stream.runtime.metrics import Metrics
from tests.stream.bench import START
from tests.stream.waiting import until
from tests.tools import require
from tools import asyncapi
from tools.invented import traffic, write_railway
from tools.kafka.jars import cache_folder

PROJECT = Path(__file__).parents[2]
DEPLOY = PROJECT / "deploy"
OPERATIONS = PROJECT / "docs" / "operations.md"
RULES = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]
EVENTS = list(islice(traffic(["north"], 4, START, every_s=60), 300))

ASYNCAPI_PARSER = "@asyncapi/parser@3.6.3"
PARSE = """
const { Parser } = require("@asyncapi/parser");
new Parser().parse(require("fs").readFileSync(0, "utf8")).then(({ document, diagnostics }) => {
  const faults = diagnostics.filter((found) => found.severity < 2).map((found) => found.message);
  console.log(JSON.stringify({ faults, channels: document?.channels().all().map((one) => one.address()) }));
});
"""


def promtool(*arguments):
    done = subprocess.run([require("promtool"), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture
async def service(tmp_path):
    """It has seen a little over an hour of traffic."""
    railway = read_railway(write_railway(tmp_path, ["north"]))
    async with running_service(railway, MemoryBus(), host="127.0.0.1", port=0) as service:
        await service.publish(parse_event(json.dumps(event).encode()) for event in EVENTS)
        last = datetime.fromisoformat(EVENTS[-1]["time"])
        await until(lambda: any(advice.time >= last for advice in service.view.trains()))
        await until(lambda: any(advice.indicators for advice in service.view.sections()))
        await service.wait_ready()
        yield service


async def get(service, path):
    async with httpx.AsyncClient(trust_env=False, timeout=60) as client:
        return (await client.get(service.url + path)).raise_for_status()


def series_name(sample):
    labels = ",".join(f"{name}={json.dumps(value)}" for name, value in sample.labels.items())
    return f'{sample.name}{{instance="a",{labels}}}'


@pytest.mark.slow
def test_each_alert_fires_when_it_should_and_not_before():
    promtool("check", "config", "--syntax-only", DEPLOY / "prometheus" / "prometheus.yml")
    promtool("test", "rules", DEPLOY / "prometheus" / "alerts.test.yml")
    cases = yaml.safe_load((DEPLOY / "prometheus" / "alerts.test.yml").read_text())["tests"]
    fired = {
        check["alertname"] for case in cases for check in case["alert_rule_test"] if "exp_alerts" in check
    }
    assert fired == {rule["alert"] for rule in RULES}


@pytest.mark.slow
async def test_every_query_of_the_dashboard_and_the_alerts_finds_real_metrics(service, tmp_path):
    families = text_string_to_metric_families((await get(service, "/metrics")).text)
    series = [
        {"series": series_name(sample), "values": f"0+{sample.value / 10:f}x10"}
        for family in families
        for sample in family.samples
    ]
    panels = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())["panels"]
    queries = [target["expr"] for panel in panels for target in panel["targets"]]
    if sys.platform != "linux":
        queries = [query for query in queries if "mto_process" not in query]
    queries += re.findall(r"mto_\w+(?:\{.*?})?", " ".join(rule["expr"] for rule in RULES))
    checks = [
        {
            "expr": f"count({query}) > bool 0".replace("$corridor", "north").replace(
                "$__rate_interval", "5m"
            ),
            "eval_time": "10m",
            "exp_samples": [{"labels": "{}", "value": 1}],
        }
        for query in queries
    ]
    case = {"interval": "1m", "input_series": series, "promql_expr_test": checks}
    (tmp_path / "queries.yml").write_text(yaml.safe_dump({"tests": [case]}))
    promtool("test", "rules", tmp_path / "queries.yml")


def test_the_manual_says_what_to_do_about_each_alert():
    assert set(re.findall(r"`(Mto\w+)`", OPERATIONS.read_text())) == {rule["alert"] for rule in RULES}


def test_the_asyncapi_file_is_current():
    assert asyncapi.PATH.read_text(encoding="utf-8") == asyncapi.document(), "run `make schemas`"


@pytest.mark.slow
def test_the_official_parser_finds_no_fault_in_the_asyncapi_file():
    folder = cache_folder().with_name(ASYNCAPI_PARSER.replace("/", "-"))
    if not (folder / "package-lock.json").exists():
        subprocess.run(
            [require("npm"), "install", "--silent", "--ignore-scripts", "--prefix", folder, ASYNCAPI_PARSER],
            check=True,
        )

    def parse(text):
        environment = os.environ | {"NODE_PATH": str(folder / "node_modules")}
        command = [require("node"), "-e", PARSE]
        return json.loads(
            subprocess.run(
                command, input=text.encode(), env=environment, capture_output=True, check=True
            ).stdout
        )

    text = asyncapi.PATH.read_text(encoding="utf-8")
    parsed = parse(text)
    assert parsed["faults"] == []
    assert {"rail.positions", "mto.advice.trains", "mto.dead-letters"} < set(parsed["channels"])
    assert parse(text.replace("action: send", "action: shout"))["faults"]


@pytest.mark.slow
async def test_real_messages_fit_their_channels_in_the_asyncapi_file(service):
    document = yaml.safe_load(asyncapi.PATH.read_text(encoding="utf-8"))
    real = {
        "rail.port-saturation": EVENTS[0],
        "rail.restrictions": EVENTS[1],
        "rail.positions": EVENTS[2],
        "mto.advice.sections": json.loads(message_bytes(service.view.sections()[0])),
        "mto.advice.trains": json.loads(message_bytes(service.view.trains()[0])),
    }
    for topic, message in real.items():
        payload = document["channels"][topic]["messages"][message["type"]]["payload"]
        jsonschema.validate(message, {"components": document["components"], **payload})


def test_an_eta_is_scored_under_the_time_that_was_really_left():
    registry = CollectorRegistry()
    metrics = Metrics(registry)
    for lead_s, error_s, within in (
        (600, -40, True),
        (899, 100, False),
        (900, -200, False),
        (20_000, 50, True),
    ):
        metrics.score_eta("north", EtaScore("destination", lead_s, error_s, within))
    samples = [sample for family in registry.collect() for sample in family.samples]
    errors = {s.labels["lead"]: s.value for s in samples if s.name == "mto_eta_error_seconds_sum"}
    assert errors == {"0-15m": 140, "15m-1h": 200, "4h+": 50}
    assert [
        (s.labels["lead"], s.labels["arrival"]) for s in samples if s.name == "mto_eta_arrivals_total"
    ] == [
        ("0-15m", "within"),
        ("0-15m", "late"),
        ("15m-1h", "early"),
        ("4h+", "within"),
    ]


def test_the_manual_lists_each_metric_of_the_stream():
    registry = CollectorRegistry()
    Metrics(registry)
    assert [family.name for family in registry.collect() if family.name not in OPERATIONS.read_text()] == []


def test_each_row_of_the_fault_table_names_a_test_and_each_fault_test_has_a_row():
    def tests_in(*files):
        return set(re.findall(r"^(?:async )?def (test_\w+)", "".join(f.read_text() for f in files), re.M))

    rows = set(re.findall(r"`(test_\w+)`", (PROJECT / "docs" / "faults.md").read_text()))
    folder = Path(__file__).parent
    assert tests_in(folder / "test_faults.py") <= rows <= tests_in(*folder.rglob("test_*.py"))
