"""The columns of an event recorder's log."""

from typing import Final

from mto_advisor.files import measures as unit
from mto_advisor.files.columns import Column
from mto_advisor.importers.track_tables.columns import PLACE_WORDS

# Recorders use every unit there is, so a measured column must say which.
COLUMNS: Final = {
    "time": Column(
        own=("time_s",),
        english=("time", "t", "timestamp", "date time", "elapsed"),
        portuguese=("tempo", "hora", "data hora"),
        loose=(
            "elapsed time",
            "time of day",
            "local time",
            "GPS time",
            "date and time",
            "horário",
            "data e hora",
        ),
        units=(unit.SECOND, unit.CLOCK, unit.MINUTE, unit.HOUR, unit.MILLISECOND),
    ),
    "date": Column(
        ("date",), ("day",), ("data", "dia"), units=(unit.YEAR_FIRST, unit.DAY_FIRST, unit.MONTH_FIRST)
    ),
    "position": Column(
        own=("position_m", "km"),
        english=("position", "distance", "location"),
        portuguese=("posição", "distância"),
        loose=(
            "km post",
            "chainage",
            "milepost",
            "mile post",
            "mileage",
            "mile",
            "mp",
            "quilômetro",
            "marco",
        ),
        units=(unit.METRE, unit.KM, unit.MILE, unit.FOOT, unit.YARD),
        needs_unit=True,
        implied=PLACE_WORDS | {"quilômetro": unit.KM},
    ),
    "speed": Column(
        own=("speed_mps", "speed_kmh", "speed_mph"),
        english=("speed", "velocity"),
        portuguese=("velocidade", "vel"),
        loose=(
            "train speed",
            "actual speed",
            "GPS speed",
            "loco speed",
            "locomotive speed",
            "velocidade real",
        ),
        units=(unit.MPS, unit.KMH, unit.MPH),
        needs_unit=True,
    ),
    "power": Column(
        own=("wheel_power_kw",),
        english=("power", "wheel power"),
        portuguese=("potência",),
        loose=("traction power", "tractive power", "horsepower"),
        units=(unit.KW, unit.MW, unit.WATT, unit.HORSEPOWER, unit.METRIC_HORSEPOWER),
        needs_unit=True,
        implied={"horsepower": unit.HORSEPOWER},
    ),
    "force": Column(
        own=("force_kn", "force_n", "force_tf"),
        english=("force", "wheel force", "tractive force", "traction force", "tractive effort", "traction"),
        portuguese=("força", "esforço trator", "tração"),
        loose=("TE", "effort", "esforço de tração", "força de tração"),
        units=(unit.KN, unit.NEWTON, unit.TONNE_FORCE, unit.KILOGRAM_FORCE, unit.KIP, unit.POUND_FORCE),
        needs_unit=True,
    ),
    "notch": Column(
        own=("notch",),
        english=("throttle", "throttle notch"),
        portuguese=("ponto", "ponto de aceleração"),
        loose=("throttle position", "notch position", "acelerador"),
    ),
    "energy": Column(
        own=("wheel_energy_kwh",),
        english=("wheel energy",),
        units=(unit.KWH, unit.MWH, unit.MEGAJOULE),
        needs_unit=True,
    ),
    "fuel": Column(
        own=("fuel_l",),
        english=("fuel", "diesel"),
        portuguese=("combustível",),
        loose=(
            *("fuel used", "fuel consumed", "fuel burned", "total fuel", "cumulative fuel", "fuel level"),
            *("diesel used", "consumo", "consumo acumulado", "combustível consumido"),
        ),
        units=(unit.LITRE, unit.US_GALLON, unit.IMPERIAL_GALLON),
    ),
    "train": Column(
        ("train_id",), ("train",), ("prefixo", "trem"), ("train number", "train no", "train symbol")
    ),
}
EFFORTS: Final = ("power", "force", "notch")
REQUIRED: Final = (("time", "date"), "position", "speed")

# What `mto plan --profile` writes. No recorder logs the limit beside the energy at the wheel.
PROFILE_HEADINGS: Final = {"km", "time_s", "speed_kmh", "limit_kmh", "force_kn", "wheel_energy_kwh"}
NOT_NEEDED: Final = {"planned_limit": Column(("limit_kmh",), needed=False)}
