import json
import tomllib
from datetime import datetime

import pytest

from mto_advisor.feeds.intake import FeedIntake
from mto_advisor.importers.configuration import read_railway
from tests.history.conftest import config

__all__ = ["config"]

NOON = datetime.fromisoformat("2024-03-15T12:00:00Z")
FIX = {"time": "t", "train_id": "id", "train_type": {"default": "grain"}, "km": "km"}
ORDER = {"time": "t", "restriction_id": "id", "from_km": "from", "to_km": "to", "speed_kmh": "speed"}


def json_lines(records):
    return "".join(json.dumps(each, default=datetime.isoformat) + "\n" for each in records)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{name}" = {_toml(each)}' for name, each in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture
def add_feed(config):
    """Add a feed on corridor c. `fields` is TOML for those that differ from FIX or ORDER."""

    def add(kind="position", fields="", *, id="f", basics=None, **settings):
        basics = {"position": FIX, "restriction": ORDER}.get(kind, {}) if basics is None else basics
        table = {"id": id, "type": kind, "corridor": "c", "fields": basics | tomllib.loads(fields)} | settings
        lines = "".join(f"{name} = {_toml(value)}\n" for name, value in table.items() if value is not None)
        config.write_text(f"{config.read_text()}\n[[feed]]\n{lines}")

    return add


@pytest.fixture
def intake(config):
    """Make an intake for all the feeds that have been added."""

    def make():
        railway = read_railway(config)
        return FeedIntake(railway, railway.config.feed)

    return make


@pytest.fixture
def run(mto, config):
    return lambda *arguments: mto(*arguments, "--config", config)
