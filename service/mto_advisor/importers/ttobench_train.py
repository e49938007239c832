"""Trains in the JSON format of the TTOBench benchmark."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from mto_advisor.errors import InputError
from mto_advisor.files.documents import refusal
from mto_advisor.importers.ttobench import LENGTH_UNITS, number, title, unit_factor
from mto_advisor.railway.train import Traction, Train
from mto_advisor.units import KMH, KN, KW, TONNE


class _Quantity(NamedTuple):
    units: Mapping[str, float]  # each in SI
    low: float
    high: float
    default: float | None = None


_FORCE = {"kN": KN, "N": 1.0}
_RATE = {"m/s^2": 1.0}
_PER_SPEED = {f"{f}/({v})": n / mps for f, n in _FORCE.items() for v, mps in (("km/h", KMH), ("m/s", 1))}
_PER_SPEED_SQUARED = {
    f"{f}/({v})^2": n / mps**2 for f, n in _FORCE.items() for v, mps in (("km/h", KMH), ("m/s", 1))
}
_QUANTITIES = {
    "mass": _Quantity({"kg": 1.0, "t": TONNE}, 1e3, 2e8),
    "length": _Quantity(LENGTH_UNITS, 0, 2e4, default=0),
    "rho": _Quantity({"%": 0.01}, 0, 1),
    "max speed": _Quantity({"km/h": KMH, "m/s": 1.0}, 1 * KMH, 500 * KMH),
    "max traction power": _Quantity({"kW": KW, "W": 1.0, "MW": 1e6}, 1, 1e9),
    "max traction force": _Quantity(_FORCE, 1, 1e9),
    "max acceleration": _Quantity(_RATE, 0.001, 10, default=math.inf),
    "max reg braking force": _Quantity(_FORCE, 0, 1e9, default=0),
    "max pn braking force": _Quantity(_FORCE, 0, 1e9, default=math.inf),
    "max deceleration": _Quantity(_RATE, 0.001, 10, default=math.inf),
    "rolling resistance r0": _Quantity(_FORCE, 0, 1e8),
    "rolling resistance r1": _Quantity(_PER_SPEED, 0, 1e8),
    "rolling resistance r2": _Quantity(_PER_SPEED_SQUARED, 0, 1e8),
}


def read_train(document: Any, path: Path) -> Train:
    if not isinstance(document, dict) or not document.keys() & _QUANTITIES.keys():
        raise InputError(f'{path}: is no TTOBench train, which has "mass" and "max traction power"')
    si, faults = {}, []
    for key, quantity in _QUANTITIES.items():
        try:
            si[key] = _in_si(document.get(key), quantity)
        except ValueError as error:
            faults.append(f"{key}: {error}")
    if faults:
        raise refusal(path, faults)
    inertia_kg = si["mass"] * (1 + si["rho"])
    brakes_n = si["max reg braking force"] + si["max pn braking force"]
    braking_n = min(brakes_n, inertia_kg * si["max deceleration"])
    if not 0 < braking_n < math.inf:
        raise InputError(f'{path}: needs a "max pn braking force" or a "max deceleration"')
    return Train(
        name=title(document, path),
        mass_kg=si["mass"],
        length_m=si["length"],
        rotating_mass_factor=1 + si["rho"],
        max_speed_mps=si["max speed"],
        traction=Traction(
            si["max traction power"], min(si["max traction force"], inertia_kg * si["max acceleration"])
        ),
        braking_force_n=braking_n,
        resistance_n=(si["rolling resistance r0"], si["rolling resistance r1"], si["rolling resistance r2"]),
        curve_resistance_n_m_per_kg=0.0,
        notes=("curves add no resistance, since the format gives none, and braking recovers nothing",),
    )


def _in_si(given: object, quantity: _Quantity) -> float:
    if given is None and quantity.default is not None:
        return quantity.default
    if not isinstance(given, dict) or "unit" not in given:
        raise ValueError("missing" if given is None else 'should hold a "value" and its "unit"')
    value = number(given.get("value"))
    factor = unit_factor(given["unit"], quantity.units)
    if not quantity.low <= value * factor <= quantity.high:
        raise ValueError(
            f"should be from {quantity.low / factor:g} to {quantity.high / factor:g} (got {value:g})"
        )
    return value * factor
