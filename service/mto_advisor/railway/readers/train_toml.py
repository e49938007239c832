"""Train files in TOML."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict

from mto_advisor.railway.files.documents import read_toml, validated
from mto_advisor.railway.train import Traction, Train
from mto_advisor.units import HOUR, KMH, KN, KW, TONNE

NotNegative = Annotated[float, Strict(), Field(ge=0, le=1e9)]
Positive = Annotated[float, Strict(), Field(gt=0, le=1e9)]


def _rising_from_idle(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if rows[0][0] != 0:
        raise ValueError("should begin with idle, at 0 kW")
    if any(b[0] <= a[0] or b[1] < a[1] for a, b in pairwise(rows)):
        raise ValueError("each pair should have more kW than the one before, and no fewer L/h")
    return rows


class _Totals(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: Literal[1] = 1
    name: str | None = None
    mass_t: Positive
    length_m: NotNegative
    rotating_mass_factor: Positive
    max_speed_kmh: Positive
    max_wheel_power_kw: Positive
    max_tractive_force_kn: Positive
    braking_force_kn: Positive
    resistance_n: tuple[NotNegative, NotNegative, NotNegative]
    curve_resistance_n_m_per_t: NotNegative
    fuel_l_per_h: (
        Annotated[
            tuple[tuple[NotNegative, NotNegative], ...],
            Field(min_length=2),
            AfterValidator(_rising_from_idle),
        ]
        | None
    ) = None


def read_train(path: Path) -> Train:
    given = validated(_Totals, read_toml(path), path)
    fuel = given.fuel_l_per_h and tuple((kw * KW, l_per_h / HOUR) for kw, l_per_h in given.fuel_l_per_h)
    return Train(
        name=given.name or path.stem,
        mass_kg=given.mass_t * TONNE,
        length_m=given.length_m,
        rotating_mass_factor=given.rotating_mass_factor,
        max_speed_mps=given.max_speed_kmh * KMH,
        traction=Traction(given.max_wheel_power_kw * KW, given.max_tractive_force_kn * KN, fuel),
        braking_force_n=given.braking_force_kn * KN,
        resistance_n=given.resistance_n,
        curve_resistance_n_m_per_kg=given.curve_resistance_n_m_per_t / TONNE,
    )
