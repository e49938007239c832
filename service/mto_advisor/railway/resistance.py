"""Named formulas for one vehicle's resistance on level, straight track."""

from collections.abc import Callable, Mapping
from typing import Final, Literal

from mto_advisor.units import KMH, SHORT_TON, TONNE

# A, B and C of A + Bv + Cv², in N with v in m/s.
Resistance = tuple[float, float, float]
FormulaName = Literal["szanto", "davis", "modified_davis"]

_POUND_N: Final = 4.448222
_MPH: Final = 0.44704
_SQUARE_FOOT_M2: Final = 0.09290304


def szanto(mass_kg: float, axles: int, area_m2: float) -> Resistance:
    """Long ore trains: 5 + 80/m + 0.003·S·v²/m N/t, with the gross mass m in t, S in m² and v in km/h."""
    return 5 * mass_kg / TONNE + 80, 0.0, 0.003 * area_m2 / KMH**2


def davis(mass_kg: float, axles: int, area_m2: float) -> Resistance:
    """Plain bearings: 1.3·W + 29·n + 0.045·W·v + 0.0005·S·v² lbf, in short tons, ft² and mph."""
    tons = mass_kg / SHORT_TON
    return _from_pounds_and_mph(1.3 * tons + 29 * axles, 0.045 * tons, 0.0005 * area_m2 / _SQUARE_FOOT_M2)


def modified_davis(mass_kg: float, axles: int, area_m2: float) -> Resistance:
    """Roller bearings on welded rail: 0.6·W + 20·n + 0.01·W·v + 0.07·v² lbf, in short tons and mph."""
    tons = mass_kg / SHORT_TON
    return _from_pounds_and_mph(0.6 * tons + 20 * axles, 0.01 * tons, 0.07)


def _from_pounds_and_mph(a: float, b: float, c: float) -> Resistance:
    return a * _POUND_N, b * _POUND_N / _MPH, c * _POUND_N / _MPH**2


FORMULAS: Final[Mapping[FormulaName, Callable[[float, int, float], Resistance]]] = {
    "szanto": szanto,
    "davis": davis,
    "modified_davis": modified_davis,
}
