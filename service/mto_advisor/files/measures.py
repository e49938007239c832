"""The units that a table's columns may be in, and the ways that people write each."""

import math
from typing import Final, NamedTuple

from mto_advisor import units as si
from mto_advisor.files.cells import folded


class Unit(NamedTuple):
    symbol: str
    size: float  # in SI
    spellings: frozenset[str]  # folded
    american: bool = False
    inverse: bool = False  # the value in SI is the size divided by the figure

    def convert(self, figure: float, to: "Unit") -> float:
        """An inverse unit's 0 stays 0: it is written for straight or level track."""
        if self.inverse:
            return self.size / to.size / figure if figure else 0.0
        return figure if self.size == to.size else figure * self.size / to.size


def _unit(spellings: str, size: float, *, american: bool = False, inverse: bool = False) -> Unit:
    written = spellings.split(", ")
    return Unit(written[0], size, frozenset(map(folded, written)), american, inverse)


KM: Final = _unit("km, kms, kilometres, kilometers, quilômetros, km+m", si.KM)
METRE: Final = _unit("m, metres, meters, metros, masl, m amsl", 1)
MILE: Final = _unit("mi, mile, miles, milhas, MP", si.MILE, american=True)
FOOT: Final = _unit("ft, foot, feet, pés, ft amsl", si.FOOT, american=True)
YARD: Final = _unit("yd, yds, yards", 3 * si.FOOT, american=True)
CHAIN: Final = _unit("ch, chains", 66 * si.FOOT, american=True)
# The angle that 100 ft of the curve turns through.
DEGREE_OF_CURVE: Final = _unit(
    "degrees, degree, deg, °", 100 * si.FOOT * 180 / math.pi, american=True, inverse=True
)
PER_METRE: Final = _unit("1/m, per m", 1, inverse=True)
PER_KM: Final = _unit("1/km, per km", si.KM, inverse=True)

PER_MILLE: Final = _unit("‰, per mille, permille, promille, por mil, mm/m, m/km, o/oo, 0/00", 1e-3)
PERCENT: Final = _unit("%, percent, per cent, por cento", 1e-2)
FEET_PER_MILE: Final = _unit("ft/mi, ft/mile, feet per mile", si.FOOT / si.MILE, american=True)
ONE_IN: Final = _unit("1 in N, 1 in, 1 in x, 1:N, 1:x, one in", 1, inverse=True)
RATIO: Final = _unit("m/m, fraction, fração, ratio", 1)

KMH: Final = _unit("km/h, kph, km/hr, kmph, km per hour, km/hora", si.KMH)
MPH: Final = _unit("mph, mi/h, miles/h, miles per hour", si.MPH, american=True)
MPS: Final = _unit("m/s, mps, m/sec", 1)

HOUR: Final = _unit("h, hr, hrs, hour, hours, hora, horas, decimal hours", si.HOUR)
MINUTE: Final = _unit("min, mins, minute, minutes, minutos", si.MINUTE)
SECOND: Final = _unit("s, sec, secs, seconds, seg, segundos", 1)
MILLISECOND: Final = _unit("ms, milliseconds", 1e-3)
HOURS_AND_MINUTES: Final = _unit("h:mm, hh:mm, h:mm:ss, hh:mm:ss, h:min", si.HOUR)
CLOCK: Final = _unit("hh:mm:ss, h:mm:ss, hh:mm, hh:mm:ss.sss, UTC, GMT, local, yyyy-mm-dd hh:mm:ss", 1)

DAY_FIRST: Final = _unit("dmy, d/m/y, dd/mm/yyyy, dd/mm/yy, d/m/yyyy, dd/mm/aaaa, dd/mm/aa", 1)
MONTH_FIRST: Final = _unit("mdy, m/d/y, mm/dd/yyyy, mm/dd/yy, m/d/yyyy, mm/dd/aaaa", 1)
YEAR_FIRST: Final = _unit("ymd, yyyy-mm-dd, aaaa-mm-dd", 1)
COUNT: Final = _unit("count, n, no, nº, number, qty, qtd, un, avg, mean, média", 1)

KN: Final = _unit("kN, kilonewtons", si.KN)
NEWTON: Final = _unit("N, newtons", 1)
TONNE_FORCE: Final = _unit("tf", si.TONNE * si.GRAVITY_MPS2)
KILOGRAM_FORCE: Final = _unit("kgf", si.GRAVITY_MPS2)
KIP: Final = _unit("klbf, klb, klbs, kip, kips", 1000 * si.POUND_FORCE, american=True)
POUND_FORCE: Final = _unit("lbf, lb, lbs, pounds", si.POUND_FORCE, american=True)

KW: Final = _unit("kW, kilowatts", si.KW)
MW: Final = _unit("MW", 1000 * si.KW)
WATT: Final = _unit("W, watts", 1)
HORSEPOWER: Final = _unit("hp", 550 * si.FOOT * si.POUND_FORCE, american=True)
METRIC_HORSEPOWER: Final = _unit("cv", 735.49875)

KWH: Final = _unit("kWh", si.KWH)
MWH: Final = _unit("MWh", 1000 * si.KWH)
MEGAJOULE: Final = _unit("MJ", 1e6)

LITRE: Final = _unit("L, litres, liters, litros, ltr", 1)
US_GALLON: Final = _unit("US gal, gal, gals, gallons, US gallons, galões", 3.785411784, american=True)
IMPERIAL_GALLON: Final = _unit("imp gal, imperial gallons, UK gal", 4.54609)
