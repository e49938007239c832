"""Which railway to simulate: a user's own, or one of the two that are built in."""

from pathlib import Path

from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.importers.configuration import read_railway
from mto_advisor.simulator import DEMO_CONFIG, LARGE_CONFIG
from mto_advisor.simulator.model.scenarios import Scenario
from mto_advisor.simulator.model.setup import Setup, set_up
from mto_advisor.simulator.model.traffic import read_traffic

BUILT_IN = {"demo": DEMO_CONFIG, "large": LARGE_CONFIG}


def read_setup(config: Path | str, scenario: Scenario, corridor_id: str | None = None) -> Setup:
    """A file comes before a built-in railway of the same name. Without an id, take the first corridor."""
    path = Path(config) if Path(config).is_file() else BUILT_IN.get(str(config), Path(config))
    railway = read_railway(path)
    if corridor_id is None:
        corridor_id = next(iter(railway.corridors))
    elif corridor_id not in railway.corridors:
        known = ", ".join(railway.corridors)
        raise InputError(f"--corridor: {config} has no {quoted(corridor_id)}, only {known}")
    return set_up(railway.corridors[corridor_id], scenario, read_traffic(path, railway, corridor_id))
