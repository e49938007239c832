"""A train file in TOML that gives the train's totals."""

from pathlib import Path

from mto_advisor.files.documents import read_toml, validated
from mto_advisor.importers import train_fields as fields
from mto_advisor.importers.consist_toml import read_consist
from mto_advisor.language import bilingual
from mto_advisor.railway.consist_totals import train_of
from mto_advisor.railway.train import Traction, Train
from mto_advisor.units import KMH, KN, KW, TONNE


class _Totals(fields.TrainFile):
    mass_t: fields.MassT
    length_m: fields.LengthM
    rotating_mass_factor: fields.RotatingFactor
    max_wheel_power_kw: fields.PowerKw
    max_tractive_force_kn: fields.ForceKn
    braking_force_kn: fields.ForceKn
    resistance_n: fields.ResistanceN
    fuel_l_per_h: fields.FuelPairs | None = None


def read_train(path: Path) -> Train:
    document = read_toml(path)
    if document.keys() & {"block", "vehicle"}:
        return train_of(read_consist(document, path))
    given = validated(_Totals, document, path)
    pairs, notes = _up_to_full_power(given.fuel_l_per_h or (), given.max_wheel_power_kw)
    return Train(
        name=given.name or path.stem,
        mass_kg=given.mass_t * TONNE,
        length_m=given.length_m,
        rotating_mass_factor=given.rotating_mass_factor,
        max_speed_mps=given.max_speed_kmh * KMH,
        traction=Traction(
            given.max_wheel_power_kw * KW, given.max_tractive_force_kn * KN, fields.fuel_table(pairs) or None
        ),
        braking_force_n=given.braking_force_kn * KN,
        resistance_n=given.resistance_n,
        curve_resistance_n_m_per_kg=given.curve_resistance_n_m_per_t / TONNE,
        notes=notes,
    )


def _up_to_full_power(pairs: fields.Pairs, power_kw: float) -> tuple[fields.Pairs, tuple[str, ...]]:
    """Continue a table that ends short of full power, or the power beyond its end would cost nothing."""
    if not pairs or pairs[-1][0] >= power_kw:
        return pairs, ()
    (before_kw, before_l_per_h), (last_kw, last_l_per_h) = pairs[-2:]
    slope = (last_l_per_h - before_l_per_h) / (last_kw - before_kw)
    note = bilingual(
        "fuel_l_per_h ends at {last_kw:g} kW; its last slope is continued to the train's {power_kw:g} kW",
        "fuel_l_per_h termina em {last_kw:g} kW; a última inclinação segue até os {power_kw:g} kW do trem",
        last_kw=last_kw,
        power_kw=power_kw,
    )
    return (*pairs, (power_kw, last_l_per_h + slope * (power_kw - last_kw))), (note,)
