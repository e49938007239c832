"""Field types that train files share. Past these bounds a figure is a mistake, most often of its unit."""

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict

from mto_advisor.railway.train import FuelTable
from mto_advisor.units import HOUR, KW

Pairs = tuple[tuple[float, float], ...]


def _rising_from_idle(pairs: Pairs) -> Pairs:
    if pairs[0][0] != 0:
        raise ValueError("should begin with idle, at 0 kW")
    if any(later[0] <= earlier[0] or later[1] < earlier[1] for earlier, later in pairwise(pairs)):
        raise ValueError("each pair should have more kW than the one before, and no fewer L/h")
    return pairs


Number = Annotated[float, Strict()]
NotNegative = Annotated[Number, Field(ge=0, le=1e8)]
MassT = Annotated[Number, Field(ge=1, le=200_000)]
LengthM = Annotated[Number, Field(ge=0, le=20_000)]
RotatingFactor = Annotated[Number, Field(ge=1, le=2)]
SpeedKmh = Annotated[Number, Field(ge=1, le=500)]
PowerKw = Annotated[Number, Field(gt=0, le=1e6)]
ForceKn = Annotated[Number, Field(gt=0, le=1e6)]
ResistanceN = tuple[NotNegative, NotNegative, NotNegative]
FuelPairs = Annotated[
    tuple[tuple[NotNegative, NotNegative], ...],
    Field(min_length=2, max_length=200),
    AfterValidator(_rising_from_idle),
]


class Strictly(BaseModel):
    # A misspelt key must not pass for one left out.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class TrainFile(Strictly):
    version: Literal[1] = 1
    name: str | None = None
    max_speed_kmh: SpeedKmh
    curve_resistance_n_m_per_t: NotNegative


def fuel_table(pairs: Pairs) -> FuelTable:
    return tuple((power_kw * KW, l_per_h / HOUR) for power_kw, l_per_h in pairs)
