"""What a configuration does not say of a network's traffic, or says wrongly. `simulation.toml` beside it may.

The advisor is told none of it.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from mto_advisor.contract.config import Savings
from mto_advisor.contract.config_table import ConfigTable, Number
from mto_advisor.contract.faults import quoted
from mto_advisor.files.documents import read_toml, refusal, validated
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network
from mto_advisor.railway.railway import Railway

FILE_NAME = "simulation.toml"
NEAREST_TERMINAL_KM = 1.0

_Percent = Annotated[float, Field(strict=True, ge=0, le=100)]
_Doubt = Annotated[float, Field(strict=True, ge=0, le=30)]
_Scale = Annotated[float, Field(strict=True, ge=0, le=3)]
_Hours = Annotated[float, Field(strict=True, ge=0.01, le=240)]


class FlowTruth(ConfigTable):
    """Trains that go out as one type and come back as another."""

    loaded: str
    empty: str
    loads_at: str | None = Field(None, description="A terminal. By default each that takes the empty type.")
    unloads_at: str | None = Field(None, description="By default the first at the port that takes the type.")
    share: float = Field(1, strict=True, gt=0, le=1e6, description="Against the other flows.")


class TerminalTruth(ConfigTable):
    service_min: float | None = Field(None, strict=True, ge=1, le=1e5)
    loading_h: _Hours | None = Field(None, description="From the start of its intake until a train leaves.")
    outage_pct: float | None = Field(None, strict=True, ge=0, le=50)
    outage_h: _Hours | None = None
    headway_min: float = Field(0, strict=True, ge=0, le=1440, description="The least between departures.")
    gate_tracks: int | None = Field(None, strict=True, ge=1, description="Further trains wait in the loops.")


class CruiseControlTruth(ConfigTable):
    saving: Literal["plans", "thesis"] | Savings = "plans"
    saving_scale: _Scale | None = Field(None, description="0.85 of our plans' saving, and all of a table's.")
    saving_shape: float = Field(1.25, strict=True, ge=0.2, le=5, description="Above 1, low levels save less.")
    time_scale: _Scale = 1
    doubt_pct: _Doubt = Field(15, description="How far each seed, and each row, strays from these.")
    fitted_pct: _Percent | None = Field(None, description="By default the corridor's cruise_control_pct.")
    reported: bool = Field(True, strict=True, description="Positions say whether the train has it.")


class DispatcherTruth(ConfigTable):
    looks_ahead: bool = Field(True, strict=True, description="Otherwise the first to come goes first.")
    loaded_weight: float = Field(2, strict=True, ge=0.01, le=100, description="Against an empty one's wait.")
    irregular_pct: _Percent = Field(50, description="How far that weight strays from meet to meet.")
    announces_meets: bool = Field(False, strict=True, description="As planned_wait events.")


class Traffic(ConfigTable):
    terminals_km: tuple[Number, ...] = Field(
        (), max_length=100, description="Where trains load, each as often. By default the inland end."
    )
    other_lines_pct: float = Field(
        10, strict=True, ge=0, le=90, description="The port's trains that come by lines we do not see."
    )
    trains_per_day: float | None = Field(
        None, strict=True, ge=0.1, le=500, description="To the port. It replaces the scenario's mean demand."
    )
    flow: tuple[FlowTruth, ...] = Field((), max_length=100)
    terminal: dict[str, TerminalTruth] = Field(default_factory=dict)
    terminal_doubt_pct: _Doubt = Field(10, description="How far each seed's rates and loading times stray.")
    loading_h: _Hours = 6
    cruise_control: CruiseControlTruth = CruiseControlTruth()
    dispatcher: DispatcherTruth = DispatcherTruth()
    crew_change_km: float = Field(300, strict=True, ge=0, le=1e5, description="0 for none.")
    maintenance_min: float = Field(90, strict=True, ge=0, le=600, description="The length of a window.")
    slower_pct: _Doubt = Field(2, description="Drivers lose this on average, and the line as much again.")
    report_min: float = Field(10, strict=True, ge=0.5, le=120, description="Between a train's positions.")
    never_arrive_pct: _Percent = Field(20, description="The trips that end without `arrived`.")
    fuel_counters: bool = Field(True, strict=True)


class _TrafficFile(ConfigTable):
    version: Literal[1] = 1
    corridor: dict[str, Traffic] = Field(default_factory=dict)


def read_traffic(
    config: Path, railway: Railway, network: Network, changes: Mapping[str, Any] | None = None
) -> dict[str, Traffic]:
    """Return each corridor's table. `changes` take the place of values in that of the one at the port."""
    path = config.with_name(FILE_NAME)
    by_corridor = validated(_TrafficFile, read_toml(path) if path.exists() else {}, path).corridor
    if faults := list(_faults(by_corridor, railway, config)):
        raise refusal(path, faults)
    tables = {name: by_corridor.get(name, Traffic()) for name in network.corridors}
    return tables | {network.id: changed(tables[network.id], changes or {})}


def changed(traffic: Traffic, changes: Mapping[str, Any]) -> Traffic:
    def merged(table: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
        nested = {
            key: merged(table.get(key, {}), each) for key, each in new.items() if isinstance(each, dict)
        }
        return {**table, **new, **nested}

    return Traffic.model_validate(merged(traffic.model_dump(exclude_unset=True), changes))


def _faults(by_corridor: Mapping[str, Traffic], railway: Railway, config: Path) -> Iterator[str]:
    for name, traffic in by_corridor.items():
        if name not in railway.corridors:
            yield f"{config.name} has no corridor {quoted(name)}"
            continue
        network = railway.network_of[name]
        yield from _place_faults(railway.corridors[name], traffic)
        if name != network.id and (keys := sorted(traffic.model_fields_set - {"terminals_km"})):
            yield f"corridor.{name}: give {', '.join(keys)} under {network.id}, which reaches the port"
        terminals = [*traffic.terminal, *(each for f in traffic.flow for each in (f.loads_at, f.unloads_at))]
        types = [each for flow in traffic.flow for each in (flow.loaded, flow.empty)]
        for what, named, known in (
            ("terminal", terminals, network.terminals),
            ("train type", types, railway.train_types),
        ):
            for unknown in dict.fromkeys(each for each in named if each is not None and each not in known):
                yield f"corridor.{name}: there is no {what} {quoted(unknown)}, only {', '.join(known)}"


def _place_faults(corridor: Corridor, traffic: Traffic) -> Iterator[str]:
    low_km, high_km = sorted(corridor.km(corridor.boundaries_m[end]) for end in (0, -1))
    for km in traffic.terminals_km:
        if not low_km <= km <= high_km or abs(km - corridor.config.port_km) < NEAREST_TERMINAL_KM:
            yield (
                f"corridor.{corridor.id}.terminals_km: {km:g} should lie between km {low_km:g} and "
                f"{high_km:g}, at least {NEAREST_TERMINAL_KM:g} km from the port"
            )
