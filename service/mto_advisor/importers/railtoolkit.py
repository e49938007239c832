"""Running paths and rolling stock in railtoolkit's YAML, with the conventions of TrainRuns.jl."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from mto_advisor.files.documents import faults_of, refusal, validated
from mto_advisor.files.posts import post_m
from mto_advisor.files.safe_yaml import read_yaml
from mto_advisor.importers import line
from mto_advisor.language import bilingual
from mto_advisor.railway.resistance import Resistance
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Traction, Train
from mto_advisor.units import GRAVITY_MPS2, KMH, TONNE

_REFERENCE_SPEED_MPS = 100 * KMH
_HEAD_WIND_MPS = 15 * KMH
_FREIGHT_BRAKING_MPS2 = 0.225
_PASSENGER_BRAKING_MPS2 = 0.375


def _post(value: object) -> object:
    position_m = post_m(value) if isinstance(value, str) else None
    return value if position_m is None else position_m


def _only_one(items: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(items) != 1:
        raise ValueError(f"there are {len(items)}, but the file should hold exactly one")
    return items


_Permil = Annotated[float, Field(ge=0, le=1000)]


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class _PathRow(NamedTuple):
    position: Annotated[float, Field(ge=-line.MAX_POSITION_M, le=line.MAX_POSITION_M), BeforeValidator(_post)]
    speed: Annotated[float, AfterValidator(line.checked_speed_kmh)]
    resistance: Annotated[float, AfterValidator(line.checked_gradient_permil)]


def _carried_on(sections: object) -> object:
    """Since schema 2024.07 a section is a mapping, and gives only what changes."""
    if not isinstance(sections, list):
        return sections
    whole = []
    held: dict[str, object] = {}
    for section in sections:
        if isinstance(section, dict):
            held |= {key: section[key] for key in ("speed", "resistance") if section.get(key) is not None}
        whole.append(section | held if isinstance(section, dict) else section)
    return whole


class _Path(_Model):
    name: str | None = None
    characteristic_sections: Annotated[tuple[_PathRow, ...], BeforeValidator(_carried_on)] = Field(
        min_length=2
    )


class _PathFile(_Model):
    paths: Annotated[tuple[_Path, ...], AfterValidator(_only_one)]


class _RollingStock(_Model):
    id: str
    vehicle_type: Literal["traction unit", "multiple unit", "freight", "passenger"]
    length: float = Field(gt=0, le=2_000)
    mass: float = Field(ge=1, le=20_000)
    load_limit: float = Field(0, ge=0, le=20_000)
    mass_traction: float | None = Field(None, gt=0)
    speed_limit: float = Field(line.MAX_SPEED_KMH, ge=line.MIN_SPEED_KMH, le=line.MAX_SPEED_KMH)
    rotation_mass: float = Field(ge=1, le=2)
    base_resistance: _Permil = 0
    rolling_resistance: _Permil = 0
    air_resistance: _Permil = 0
    a_braking: float | None = Field(None, ge=-10, le=10)
    tractive_effort: tuple[tuple[_Permil, Annotated[float, Field(ge=0, le=1e8)]], ...] = ()  # km/h and N

    @property
    def is_powered(self) -> bool:
        return self.vehicle_type in ("traction unit", "multiple unit")

    @model_validator(mode="before")
    @classmethod
    def _usual_rotating_mass(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {
            "rotation_mass": 1.06 if given.get("vehicle_type") in ("freight", "passenger") else 1.09
        } | given

    @model_validator(mode="after")
    def _can_pull(self) -> Self:
        if self.is_powered and not any(force_n for _, force_n in self.tractive_effort):
            raise ValueError("a powered vehicle needs its tractive_effort, as pairs of km/h and N")
        if any(later[0] <= earlier[0] for earlier, later in pairwise(self.tractive_effort)):
            raise ValueError("the speeds of tractive_effort should rise")
        if (self.mass_traction or 0) > self.mass:
            raise ValueError("mass_traction should be at most the mass")
        return self


class _Formation(_Model):
    name: str | None = None
    formation: tuple[str, ...] = Field(min_length=1, max_length=2_000)


class _StockFile(_Model):
    trains: Annotated[tuple[_Formation, ...], AfterValidator(_only_one)]
    vehicles: tuple[_RollingStock, ...]


def read_track(path: Path) -> Track:
    """A section's resistance holds its gradient and curves together, and is read as a gradient."""
    (given,) = validated(_PathFile, read_yaml(path), path).paths
    posts_m, speeds_kmh, gradients_permil = np.array(given.characteristic_sections).T
    if back := line.turning_back(posts_m):
        raise refusal(path, [f"characteristic_sections[{at + 1}]: is out of order" for at in back])
    with faults_of(path):
        line.checked_length_m(np.ptp(posts_m))
    limits, gradient = speeds_kmh[:-1] * KMH, gradients_permil[:-1] / 1000
    return line.track_between(given.name or path.stem, posts_m, limits, gradient, np.zeros_like(gradient))


def read_train(path: Path) -> Train:
    stock = validated(_StockFile, read_yaml(path), path)
    vehicles = _formation(stock, path)
    powered = [vehicle for vehicle in vehicles if vehicle.is_powered]
    mass_kg = sum(vehicle.mass + vehicle.load_limit for vehicle in vehicles) * TONNE
    rotating = sum(each.rotation_mass * each.mass for each in vehicles) / sum(each.mass for each in vehicles)
    max_speed_mps = min(vehicle.speed_limit for vehicle in vehicles) * KMH
    for_passengers = any(vehicle.vehicle_type in ("passenger", "multiple unit") for vehicle in vehicles)
    usual_mps2 = _PASSENGER_BRAKING_MPS2 if for_passengers else _FREIGHT_BRAKING_MPS2
    braking_mps2 = abs(powered[0].a_braking or usual_mps2)
    a, b, c = map(sum, zip(*map(_resistance_n, vehicles), strict=True))
    return Train(
        name=stock.trains[0].name or path.stem,
        mass_kg=mass_kg,
        length_m=sum(vehicle.length for vehicle in vehicles),
        rotating_mass_factor=rotating,
        max_speed_mps=max_speed_mps,
        traction=_traction(powered, max_speed_mps),
        braking_force_n=mass_kg * rotating * braking_mps2,
        resistance_n=(a, b, c),
        curve_resistance_n_m_per_kg=0.0,
        braking_mps2=braking_mps2,
        grade_at_head=True,
        notes=(
            bilingual(
                "wagons are fully loaded, braking is {rate:g} m/s², and gradients act at the head",
                "os vagões vão cheios, a frenagem é de {rate:g} m/s², e as rampas atuam na frente do trem",
                rate=braking_mps2,
            ),
        ),
    )


def _formation(stock: _StockFile, path: Path) -> list[_RollingStock]:
    by_id = {vehicle.id: vehicle for vehicle in stock.vehicles}
    names = stock.trains[0].formation
    faults = [
        f"formation: {name} is not among the vehicles" for name in dict.fromkeys(names) if name not in by_id
    ]
    if len(by_id) < len(stock.vehicles):
        faults.append("vehicles: two have the same id")
    if not faults and not any(by_id[name].is_powered for name in names):
        faults.append("formation: has no traction unit or multiple unit")
    if faults:
        raise refusal(path, faults)
    return [by_id[name] for name in names]


def _resistance_n(vehicle: _RollingStock) -> Resistance:
    """Coefficients are in ‰ of weight, with speeds as a share of 100 km/h. Freight wagons meet no wind."""
    weight_kn = (vehicle.mass + (0 if vehicle.is_powered else vehicle.load_limit)) * GRAVITY_MPS2
    base, rolling = vehicle.base_resistance * weight_kn, vehicle.rolling_resistance * weight_kn
    air = vehicle.air_resistance * weight_kn / _REFERENCE_SPEED_MPS**2
    if vehicle.vehicle_type == "freight":
        return base, 0.0, air
    wind_a, wind_b = air * _HEAD_WIND_MPS**2, 2 * air * _HEAD_WIND_MPS
    if vehicle.vehicle_type == "passenger":
        return base + wind_a, rolling / _REFERENCE_SPEED_MPS + wind_b, air
    # On a powered vehicle `base` belongs to the driven axles and `rolling` to the others.
    driven = (vehicle.mass_traction or vehicle.mass) / vehicle.mass
    return base * driven + rolling * (1 - driven) + wind_a, wind_b, air


def _traction(powered: Sequence[_RollingStock], max_speed_mps: float) -> Traction:
    curves = [np.array(vehicle.tractive_effort) * (KMH, 1) for vehicle in powered]
    speeds_mps = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
    forces_n = np.sum([np.interp(speeds_mps, *curve.T) for curve in curves], axis=0)
    # The curve is what limits the train, so the power is set just clear of it.
    every_mps = np.linspace(0, max_speed_mps, 1000)
    power_w = 1.001 * float((every_mps * np.interp(every_mps, speeds_mps, forces_n)).max())
    effort = tuple(zip(speeds_mps.tolist(), forces_n.tolist(), strict=True))
    return Traction(max_power_w=power_w, max_force_n=float(forces_n.max()), effort=effort)
