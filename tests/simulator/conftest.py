import json
import shutil

import pytest

from mto_advisor.importers.configuration import read_railway
from mto_advisor.simulator import DEMO_CONFIG

_RAILWAY = """
[[corridor]]
id = "short"
track = "track.json"
port_km = 0
port_service_min = 120
port_ideal_trains = 4

[[corridor.section]]
id = "coast"
from_km = 0
to_km = 20
stops_quartiles = [0, 0.2, 0.4, 0.6, 1]
restrictions_quartiles = [0, 1, 2, 3, 5]

[[corridor.section]]
id = "hills"
from_km = 20
to_km = 45
target_driving_h = 0.6
stops_quartiles = [0, 0.2, 0.4, 0.6, 1]
restrictions_quartiles = [0, 1, 2, 3, 5]

[train_types]
empty = "grain_empty.toml"
loaded = "grain_loaded.toml"
"""
_TRACK = {
    "stops": {"unit": "m", "values": [0, 45000]},
    "speed limits": {
        "units": {"position": "m", "velocity": "km/h"},
        "values": [[0, 60], [24000, 40], [26000, 70]],
    },
    "gradients": {
        "units": {"position": "m", "slope": "permil"},
        "values": [[0, 0], [22000, 5], [27000, -6], [31000, 4], [36000, -3], [41000, 0]],
    },
}


@pytest.fixture(scope="session")
def short_config(tmp_path_factory):
    """45 km with the port at km 0: level for 22 km, then hilly."""
    folder = tmp_path_factory.mktemp("short")
    for name in ("grain_empty.toml", "grain_loaded.toml"):
        shutil.copy(DEMO_CONFIG.parent / name, folder)
    (folder / "track.json").write_text(json.dumps(_TRACK))
    (folder / "railway.toml").write_text(_RAILWAY)
    return folder / "railway.toml"


@pytest.fixture(scope="session")
def short(short_config):
    return read_railway(short_config).networks["short"]


@pytest.fixture(scope="session")
def demo():
    return read_railway(DEMO_CONFIG).networks["cerrado"]
