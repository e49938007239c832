"""What looks implausible in a sound configuration, and what its trains make of each section."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mto_advisor.contract.fields import DIRECTIONS, Direction
from mto_advisor.errors import RunError
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.lookahead.corridor.section_plan import LevelCosts
from mto_advisor.lookahead.physics.forces import resistance_n
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.railway import Railway
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train
from mto_advisor.units import GRAVITY_MPS2, HOUR, KM, KMH, KW, KWH, TONNE

# Short steep pieces are rounding in the elevations, and no train feels them.
_FELT_OVER_M = 500.0
_FLAT_PERMIL = 3
_STEEP_PERMIL = 40
_SLOW_LINE_KMH = 28
_TIGHT_RADIUS_M = 70
_LOOSE_TARGET = 10


class SectionCheck(NamedTuple):
    corridor: str
    section: str
    train_type: str
    direction: Direction
    options: LevelCosts | None
    fault: str | None = None  # why there are no options


def section_runs(corridor: Corridor) -> Iterator[SectionCheck]:
    """Plan as the service does: from rest at the corridor's ends, running through the other boundaries."""
    planner = Planner(corridor.track, corridor.boundaries_m)
    plans = {
        (name, direction): planner.plans(train, corridor.reverse(direction))
        for name, train in corridor.train_types.items()
        for direction in DIRECTIONS
    }
    planner.prepare(each.section(index) for each in plans.values() for index in range(len(corridor.sections)))
    for index, section in enumerate(corridor.sections):
        for (name, direction), each in plans.items():
            try:
                yield SectionCheck(corridor.id, section.id, name, direction, each.section(index).whole)
            except RunError as error:
                yield SectionCheck(corridor.id, section.id, name, direction, None, str(error))


def doubts(railway: Railway, runs: list[SectionCheck]) -> Iterator[str]:
    if not railway.train_types:
        yield "there are no [train_types], so advice will have no times or litres"
    yield from railway.notes
    for name, train in railway.train_types.items():
        found = (*train.notes, *_train_doubts(train), *_stretch_doubts(train, railway))
        yield from (f"{railway.config.train_types[name]}: {doubt}" for doubt in found)
    yield from _network_doubts(railway)
    for corridor in railway.corridors.values():
        found = (*corridor.track.notes, *_track_doubts(corridor.track))
        yield from (f"{' + '.join(corridor.config.track_files)}: {doubt}" for doubt in found)
        if corridor.geometry:
            yield from (f"{corridor.config.geometry}: {note}" for note in corridor.geometry.notes)
        yield from _section_doubts(corridor, [run for run in runs if run.corridor == corridor.id])


def _network_doubts(railway: Railway) -> Iterator[str]:
    for network in railway.networks.values():
        for terminal in network.terminals.values():
            usually_runs = network.corridors[terminal.place.corridor].usually_runs
            for name in terminal.train_types or ():
                if not usually_runs(name, terminal.direction):
                    yield f"terminal {terminal.id} takes {name}, but one_way_types has that run the other way"
    for name, table in railway.config.saving_pct.items():
        if table[0] or 0 < max(table) < 1:
            yield f"saving_pct.{name}: should be in percent of the diesel at MTO 0.5, and so begin with 0"


def _track_doubts(track: Track) -> Iterator[str]:
    felt_m = min(_FELT_OVER_M, track.end_m - track.start_m)
    starts_m = np.unique(track.gradient.edges_m.clip(track.start_m, track.end_m - felt_m))
    felt_permil = 1000 * np.abs(track.elevation_m(starts_m + felt_m) - track.elevation_m(starts_m)) / felt_m
    steepest = 1000 * np.abs(track.gradient.values).max()
    if steepest == 0:
        yield "the line is level throughout; are its gradients or elevations missing?"
    elif steepest <= _FLAT_PERMIL:
        yield (
            f"the steepest gradient is only {steepest:.2g} per mille; "
            "if the figures are in percent, multiply them by 10 or head the column gradient_pct"
        )
    elif felt_permil.max() > _STEEP_PERMIL:
        from_km = track.posts.km(starts_m[felt_permil.argmax()])
        yield (
            f"the gradient from km {from_km:g} is {felt_permil.max():.0f} "
            "per mille, too steep for freight; is per mille taken for percent, or feet for metres?"
        )
    if (fastest_kmh := track.limit_mps.values.max() / KMH) < _SLOW_LINE_KMH:
        yield f"the highest speed limit is only {fastest_kmh:.3g} km/h; are the limits in m/s?"
    curves = track.curvature_per_m
    if curves.values.max() > 1 / _TIGHT_RADIUS_M:
        at_km = track.posts.km(curves.edges_m[curves.values.argmax()])
        yield f"the curve at km {at_km:g} has a radius of only {1 / curves.values.max():.0f} m"


def _train_doubts(train: Train) -> Iterator[str]:
    """Each ratio lies in a known range for any train, so one far outside it shows a wrong unit."""
    mass_t, traction = train.mass_kg / TONNE, train.traction
    top_mps = train.max_speed_mps
    ratios: list[tuple[str, float, str, float, float]] = [
        ("power for its mass", traction.max_power_w / KW / mass_t, "kW/t", 0.15, 30),
        (
            "tractive force",
            100 * traction.max_force_n / (train.mass_kg * GRAVITY_MPS2),
            "% of weight",
            0.3,
            45,
        ),
        ("braking", train.braking_force_n / train.mass_kg, "m/s²", 0.03, 2),
        ("resistance at rest", float(resistance_n(train, 0.0)) / mass_t, "N/t", 2, 60),
        ("resistance at top speed", float(resistance_n(train, top_mps)) / mass_t, "N/t", 4, 250),
        ("top speed", top_mps / KMH, "km/h", _SLOW_LINE_KMH, 350),
    ]
    if train.length_m:
        ratios.append(("mass for its length", mass_t / train.length_m, "t/m", 0.5, 18))
    if traction.fuel:
        power_w, l_per_s = traction.fuel[-1]
        ratios.append(("fuel at full power", l_per_s / power_w * KWH, "L/kWh", 0.15, 0.45))
    for what, value, unit, low, high in ratios:
        if not low <= value <= high:
            yield f"its {what} is {value:.3g} {unit}, where {low:g} to {high:g} is usual; check the units"


def _stretch_doubts(train: Train, railway: Railway) -> Iterator[str]:
    tracks = [corridor.track for corridor in railway.corridors.values()]
    if train.stretches and any(track.posts.ranges for track in tracks):
        yield "its helpers and notch limits are placed as if the posts did not jump at a km equation"
    for stretch in train.stretches:
        if not any(stretch.from_m < track.end_m and track.start_m < stretch.to_m for track in tracks):
            span = f"km {stretch.from_m / KM:g} to {stretch.to_m / KM:g}"
            yield f"its helpers or notch limit from {span} lie on no track"


def _section_doubts(corridor: Corridor, runs: list[SectionCheck]) -> Iterator[str]:
    for section in corridor.sections:
        place, target_h = f"corridor {corridor.id}, section {section.id}", section.target_driving_h
        here = [run for run in runs if run.section == section.id]
        yield from (f"{place}: {run.train_type} {run.direction}: {run.fault}" for run in here if run.fault)
        hours = {f"{r.train_type} {r.direction}": r.options.time_s[0] / HOUR for r in here if r.options}
        if target_h is None or not hours:
            continue
        if late := [f"{who} ({time_h:.2f} h)" for who, time_h in hours.items() if time_h > target_h]:
            yield f"{place}: even at MTO 0.5 the target of {target_h:g} h is missed by {', '.join(late)}"
        elif target_h > _LOOSE_TARGET * max(hours.values()):
            yield f"{place}: the target of {target_h:g} h is far above any running time; is it in minutes?"
