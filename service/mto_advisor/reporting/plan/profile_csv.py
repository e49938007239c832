"""A planned run, step by step, as CSV."""

from typing import Final

import numpy as np

from mto_advisor.files.writing import csv_text
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.railway.track import Track
from mto_advisor.reporting.places import post_km
from mto_advisor.units import KMH, KN, KWH

KM_DIGITS: Final = 7
TIME_DIGITS: Final = 4
SPEED_DIGITS: Final = 5


def profile_csv(track: Track, profile: SpeedProfile) -> str:
    columns = {
        "km": np.array([post_km(track, position_m, KM_DIGITS) for position_m in profile.position_m]),
        "time_s": np.round(profile.time_s, TIME_DIGITS),
        "speed_kmh": np.round(profile.speed_mps / KMH, SPEED_DIGITS),
        "limit_kmh": np.round(profile.limit_mps / KMH, SPEED_DIGITS),
        "force_kn": np.round(profile.force_n / KN, 3),
        "wheel_energy_kwh": np.round(profile.energy_j / KWH, 4),
    }
    if profile.fuel_l is not None:
        columns["fuel_l"] = np.round(profile.fuel_l, 4)
    # Adding zero turns a rounded -0.0 into 0.0.
    return csv_text(list(columns), (np.column_stack(list(columns.values())) + 0.0).tolist())
