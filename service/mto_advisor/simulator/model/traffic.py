"""What a configuration does not say of a corridor's traffic. `simulation.toml` beside it may."""

from pathlib import Path

from pydantic import Field

from mto_advisor.contract.config_table import ConfigTable, Number
from mto_advisor.contract.faults import quoted
from mto_advisor.files.documents import read_toml, refusal, validated
from mto_advisor.railway.railway import Railway

FILE_NAME = "simulation.toml"
_NEAREST_TERMINAL_KM = 1.0


class Traffic(ConfigTable):
    terminals_km: tuple[Number, ...] = Field(
        (), max_length=100, description="Where trains load, each as often. By default the inland end."
    )
    other_lines_pct: float = Field(
        10, strict=True, ge=0, le=90, description="The port's trains that come by lines we do not see."
    )


class _TrafficFile(ConfigTable):
    corridor: dict[str, Traffic] = Field(default_factory=dict)


def read_traffic(config: Path, railway: Railway, corridor_id: str) -> Traffic:
    path = config.with_name(FILE_NAME)
    if not path.exists():
        return Traffic()
    by_corridor = validated(_TrafficFile, read_toml(path), path).corridor
    faults = []
    for name, traffic in by_corridor.items():
        if (corridor := railway.corridors.get(name)) is None:
            faults.append(f"{config.name} has no corridor {quoted(name)}")
            continue
        low_km, high_km = sorted(corridor.km(corridor.boundaries_m[end]) for end in (0, -1))
        port_km = corridor.config.port_km
        faults += [
            f"corridor.{name}.terminals_km: {km:g} should lie between km {low_km:g} and {high_km:g}, "
            f"at least {_NEAREST_TERMINAL_KM:g} km from the port"
            for km in traffic.terminals_km
            if not low_km <= km <= high_km or abs(km - port_km) < _NEAREST_TERMINAL_KM
        ]
    if faults:
        raise refusal(path, faults)
    return by_corridor.get(corridor_id, Traffic())
