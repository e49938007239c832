"""Follows "Your own railway" as it is written."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.importers.samples import ROOT
from tests.tools import require
from tools.kafka.broker import Broker, free_port
from tools.kafka.jars import cache_folder
from tools.served import wait_until

GUIDE = (ROOT / "docs" / "your-own-railway.md").read_text("utf-8")
*OFFLINE, (_, SERVE), (_, PUBLISH) = re.findall(r"```(sh|toml)\n(.*?)```", GUIDE, re.DOTALL)


def arguments(line):
    program, *rest = shlex.split(line)
    assert program == "mto"
    return rest


@pytest.fixture
def printed(mto, tmp_path, monkeypatch):
    """Take every step that needs no broker, and return what each command printed."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    found = {}
    for language, block in OFFLINE:
        if language == "toml":
            config = Path("my-railway/railway.toml")
            config.write_text((config.read_text("utf-8") if "[[feed]]" in block else "") + block, "utf-8")
            continue
        for line in block.splitlines():
            done = mto(*arguments(line))
            said = [each for each in done.err.splitlines() if not each.startswith(("read: ", "Events: "))]
            assert (done.code, said) == (0, []), line
            found.setdefault(arguments(line)[0], done.out)
    return found


@pytest.mark.slow
def test_the_walk_gives_a_calibrated_configuration_without_a_warning(printed):
    pasted = [line for line in printed["calibrate"].splitlines() if " = " in line]
    assert len(pasted) == 6
    assert "\n".join(pasted[:3]) in GUIDE
    assert "\n".join(pasted[3:]) in GUIDE
    assert "rises from few to many" in Path("calibration.html").read_text("utf-8")
    assert "No faults, 0 warnings" in printed["check"]
    assert re.search(r"Estimated diesel: [\d,]+ L less", printed["backtest"])
    advice = [json.loads(line) for line in printed["replay"].splitlines()]
    last = {each["train_id"]: each for each in advice if each["type"] == "train_advice"}
    assert {(name, each["direction"], each["km"]) for name, each in last.items()} == {
        ("G07", "to_port", 105.5),
        ("V12", "from_port", 111.4),
    }


@pytest.mark.kafka
@pytest.mark.usefixtures("printed")
def test_the_walk_ends_with_advice_from_the_service(mto, tmp_path):
    require("java")
    if not cache_folder().is_dir():
        require("mvn")
    port = free_port()

    def trains():
        assert service.poll() is None
        try:
            answer = httpx.get(f"http://127.0.0.1:{port}/api/v1/advice/trains", trust_env=False)
        except httpx.TransportError:
            return None
        return answer.is_success and answer.json()

    broker = Broker(tmp_path)
    broker.start()
    try:
        serve, publish = (
            arguments(line.replace("8000", str(port)).replace("127.0.0.1:9092", broker.address))
            for line in (SERVE, PUBLISH)
        )
        with subprocess.Popen([sys.executable, "-m", "mto_advisor", *serve]) as service:
            try:
                assert mto(*publish).code == 0
                # A port that is 90 % full slows the train down.
                wait_until(lambda: any(train["mto"] > 3 for train in trains() or ()), "advice to slow down")
                (advice,) = trains()
            finally:
                service.kill()
    finally:
        broker.kill()
    assert (advice["train_id"], advice["section"]) == ("G01", "serra")
    assert advice["saving_l"] > 0
