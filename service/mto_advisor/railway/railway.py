"""A configured railway, with its files read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from mto_advisor.contract.config import Config
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network, networks_of
from mto_advisor.railway.train import Train


@dataclass(frozen=True, eq=False)
class Railway:
    config: Config
    corridors: Mapping[str, Corridor]
    train_types: Mapping[str, Train]
    notes: tuple[str, ...] = ()  # what the reader of its loops had to assume

    @cached_property
    def networks(self) -> Mapping[str, Network]:
        """By the id of the corridor that reaches the port."""
        return networks_of(self.corridors)

    @cached_property
    def network_of(self) -> Mapping[str, Network]:
        """By the id of each corridor."""
        return {name: network for network in self.networks.values() for name in network.corridors}
