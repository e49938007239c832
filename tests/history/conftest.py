import pytest

from tests.importers.samples import TRAIN

SECTION = """
[[corridor.section]]
id = "{}"
from_km = {}
to_km = {}
target_driving_h = 0.3
stops_quartiles = [0, 1, 2, 3, 4]
restrictions_quartiles = [0, 3, 5, 7, 12]
"""


@pytest.fixture
def config(save):
    """A level line at 72 km/h, three hours behind UTC. Its middle section, Serra, takes 1,000 s."""
    save("track.csv", "km,elevation_m,speed_kmh\n0,0,72\n60,0,72")
    save("grain.toml", TRAIN)
    sections = "".join(SECTION.format(*each) for each in (("=a", 0, 20), ("Serra", 20, 40), ("c", 40, 60)))
    corridor = '[[corridor]]\nid = "c"\ntrack = "track.csv"\nport_km = 60\ntimezone = "America/Sao_Paulo"\n'
    return save("railway.toml", f'{corridor}{sections}[train_types]\ngrain = "grain.toml"\n')
