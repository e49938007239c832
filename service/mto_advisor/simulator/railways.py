"""Which railway to simulate: a user's own, or one of those that are built in."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.importers.configuration import read_railway
from mto_advisor.railway.network import Network
from mto_advisor.railway.railway import Railway
from mto_advisor.simulator import BUILT_IN
from mto_advisor.simulator.model.scenarios import Scenario
from mto_advisor.simulator.model.setup import Setup, set_up
from mto_advisor.simulator.model.traffic import Traffic, read_traffic


def read_network(
    config: Path | str, corridor_id: str | None = None, truth: Mapping[str, Any] | None = None
) -> tuple[Railway, Network, dict[str, Traffic]]:
    """Take the network of the corridor named, or of the first. `truth` has keys of `simulation.toml`.

    A file comes before a built-in railway of the same name.
    """
    path = Path(config) if Path(config).is_file() else BUILT_IN.get(str(config), Path(config))
    railway = read_railway(path)
    if corridor_id is not None and corridor_id not in railway.corridors:
        known = ", ".join(railway.corridors)
        raise InputError(f"--corridor: {config} has no {quoted(corridor_id)}, only {known}")
    network = railway.network_of[corridor_id or next(iter(railway.corridors))]
    return railway, network, read_traffic(path, railway, network, truth)


def read_setup(
    config: Path | str,
    scenario: Scenario,
    corridor_id: str | None = None,
    truth: Mapping[str, Any] | None = None,
) -> Setup:
    _, network, traffic = read_network(config, corridor_id, truth)
    return set_up(network, scenario, traffic)
