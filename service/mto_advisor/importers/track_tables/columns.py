"""The columns of a track table."""

from collections.abc import Sequence
from typing import Final

from mto_advisor.files import measures as unit
from mto_advisor.files.columns import Column

_PLACES = ("km", "km post", "kilometre", "kilometer", "position km", "chainage km", "distance km")
_PLACES_PT = (
    "quilômetro",
    "quilometragem",
    "marco",
    "marco quilométrico",
    "posição km",
    "distância km",
    "pk",
)
_OTHER_PLACES = (
    "chainage",
    "milepost",
    "mile post",
    "mileage",
    "mile",
    "miles",
    "mp",
    "kp",
    "position",
    "distance",
)
_PLACE_UNITS = (unit.KM, unit.METRE, unit.MILE, unit.FOOT, unit.YARD)
PLACE_WORDS: Final = dict.fromkeys(
    ("km", "kilometre", "kilometer", "quilômetro", "quilometragem", "quilométrico", "pk", "kp"), unit.KM
) | dict.fromkeys(("milepost", "mileage", "mile", "miles", "mp"), unit.MILE)


def _either_way(ends: Sequence[str], places: Sequence[str]) -> list[str]:
    return [text for place in places for end in ends for text in (f"{end} {place}", f"{place} {end}")]


_FROM, _TO = ("from", "start", "begin"), ("to", "end")
_FROM_PT, _TO_PT = ("inicial", "início", "de"), ("final", "fim", "até")
_ANY_PLACE = (*_PLACES[1:4], *_OTHER_PLACES, "location", "marco", "pk", "posição", "quilômetro")
_ELEVATIONS = ("elevation", "elev", "altitude", "height", "cota", "elevação")
_FREIGHT = "freight goods cargo frt loaded empty ore intermodal carga carregado vazio minerio"
KINDS: Final = dict.fromkeys(_FREIGHT.split(), True) | dict.fromkeys(
    ("passenger", "psgr", "pax", "passageiro", "passageiros"), False
)

COLUMNS: Final = {
    "km": Column(
        own=("km",),
        english=("from km", *_PLACES[1:], *_either_way(_FROM, ["km"])),
        portuguese=("km inicial", *_PLACES_PT, *_either_way(_FROM_PT, ["km"])),
        loose=(*_OTHER_PLACES, *_either_way(_FROM + _FROM_PT, _ANY_PLACE), *_FROM, *_FROM_PT),
        vague=("station", "location", "posição", "distância", *_either_way(_FROM, ["station"])),
        units=_PLACE_UNITS,
        implied=PLACE_WORDS,
    ),
    "to_km": Column(
        own=("to_km",),
        english=_either_way(_TO, ["km"]),
        portuguese=("km final", *_either_way(_TO_PT, ["km"])),
        loose=(*_either_way(_TO + _TO_PT, _ANY_PLACE), *_TO, *_TO_PT),
        vague=_either_way(_TO, ["station"]),
        units=_PLACE_UNITS,
        implied=PLACE_WORDS,
    ),
    "length": Column(("length_m",), units=_PLACE_UNITS, needs_unit=True),
    "elevation": Column(
        own=("elevation_m",),
        english=("elevation", "altitude", "height"),
        portuguese=("cota", "elevação", "altura"),
        loose=(
            "rail level",
            "top of rail",
            "rail elevation",
            "elev",
            "level",
            "reduced level",
            "cota do boleto",
            *_either_way(_FROM + _FROM_PT, _ELEVATIONS),
        ),
        units=(unit.METRE, unit.FOOT),
    ),
    "end_elevation": Column(
        own=("end_elevation_m",),
        loose=_either_way(_TO + _TO_PT, _ELEVATIONS),
        units=(unit.METRE, unit.FOOT),
    ),
    "gradient": Column(
        own=("gradient_permil", "gradient_pct"),
        english=("gradient", "grade", "slope"),
        portuguese=("rampa", "gradiente", "inclinação", "declividade"),
        loose=("percent grade", "incline", "vertical grade", "average grade", "greide"),
        units=(unit.PER_MILLE, unit.PERCENT, unit.FEET_PER_MILE, unit.ONE_IN, unit.RATIO),
        needs_unit=True,
        implied={"percent": unit.PERCENT},
    ),
    "limit": Column(
        own=("speed_kmh",),
        english=("speed limit", "speed", "limit", "max speed"),
        portuguese=("vma", "velocidade", "velocidade máxima", "limite", "limite de velocidade"),
        loose=(
            *("line speed", "maximum speed", "track speed", "permissible speed", "permitted speed", "vmax"),
            *("maximum authorized speed", "maximum authorised speed", "mas", "velocidade máxima autorizada"),
        ),
        units=(unit.KMH, unit.MPH, unit.MPS),
        kinds=KINDS,
    ),
    "radius": Column(
        own=("radius_m",),
        english=("radius", "curve radius"),
        portuguese=("raio", "raio da curva", "raio de curva"),
        loose=("degree of curve", "degree of curvature", "curve degree", "curve degrees", "radius of curve"),
        vague=("curve", "curvature", "curva", "curvatura"),
        units=(unit.METRE, unit.FOOT, unit.CHAIN, unit.DEGREE_OF_CURVE, unit.PER_METRE, unit.PER_KM),
        implied=dict.fromkeys(("degree", "degrees"), unit.DEGREE_OF_CURVE),
    ),
    "train_type": Column(("train_type",), ("train class",), ("tipo de trem",)),
}
HEIGHTS: Final = ("elevation", "gradient")
QUANTITIES: Final = (*HEIGHTS, "limit", "radius")
