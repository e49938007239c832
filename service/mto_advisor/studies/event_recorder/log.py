"""An event recorder's log of one trip."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.files.cells import Figure, folded
from mto_advisor.files.columns import NamedColumns
from mto_advisor.files.documents import refusal
from mto_advisor.files.table_files import read_table
from mto_advisor.files.tables import Table
from mto_advisor.language import bilingual
from mto_advisor.lookahead.physics.forces import available_force_n, fuel_rate_l_per_s
from mto_advisor.railway.track import Floats, Track
from mto_advisor.railway.train import Train
from mto_advisor.studies.assumed_consist import notch_powers_w
from mto_advisor.studies.event_recorder.columns import (
    COLUMNS,
    EFFORTS,
    NOT_NEEDED,
    PROFILE_HEADINGS,
    REQUIRED,
)
from mto_advisor.studies.event_recorder.timestamps import time_column, times_s
from mto_advisor.units import DAY, KM, KMH, KWH

STANDING_MPS: Final = 1 * KMH

_LONGEST_LOG_S: Final = 7 * DAY
_SHORTEST_LOG_M: Final = 100.0
_WANDER_M: Final = 50.0  # a position may be this far off, or fall back this far at a stop
_LONGEST_GAP_M: Final = 1000.0
# Worn wheels put speed and distance a few percent apart. A wrong unit puts them much further.
_SPEED_TOLERANCE: Final = 0.15
_EFFORT_TOLERANCE: Final = 1.25
_TRAINS_SHOWN: Final = 20

_NOTCH_WORD = re.compile(r"(?:n|t|p|notch)(\d\d?)")
_NO_POWER_WORDS: Final = {"idle", "coast", "brake", "db", "neutro", "vazio", "freio"}


@dataclass(frozen=True, eq=False)
class Recording:
    """Arrays by sample. Time rises from 0, and the position never goes back."""

    name: str
    time_s: Floats
    position_m: Floats  # of the head
    speed_mps: Floats
    force_n: Floats  # at the wheel; negative for whatever braking was recorded
    energy_j: Floats  # of traction at the wheel, so far
    fuel_l: Floats | None  # so far: as recorded, or else by the train's fuel table
    notes: tuple[str, ...] = ()
    read: tuple[str, ...] = ()
    is_plan: bool = False  # the table is the profile of a plan, and no train drove it

    @property
    def sign(self) -> float:
        return 1.0 if self.position_m[-1] > self.position_m[0] else -1.0

    @property
    def at_m(self) -> Floats:
        """Places: positions with the sign that makes them rise."""
        return self.sign * self.position_m

    @property
    def standing(self) -> Floats:
        """For each interval between samples, 1 if the train stood and 0 if it ran."""
        mean_mps = np.diff(self.at_m) / np.diff(self.time_s)
        fastest_mps = np.maximum(self.speed_mps[:-1], self.speed_mps[1:])
        return np.asarray((np.minimum(mean_mps, fastest_mps) < STANDING_MPS / 2), float)

    @property
    def running_s(self) -> Floats:
        """The time so far, without that spent standing."""
        return so_far(np.diff(self.time_s) * (1 - self.standing))

    def reached(self, values: Floats, at_m: Floats) -> Floats:
        """Return one of the arrays at other places. A stand at either end counts as part of the trip."""
        return np.where(at_m > self.at_m[0], np.interp(at_m, self.at_m, values), values[0])


class Fixes(NamedTuple):
    """A log without effort, as it was written: in the file's order, and not yet checked against the track."""

    name: str
    time_s: Floats  # from the earliest
    position_m: Floats
    speed_mps: Floats  # NaN where none was logged
    notes: tuple[str, ...] = ()
    read: tuple[str, ...] = ()


def read_log(
    path: Path,
    track: Track,
    train: Train,
    *,
    train_id: str | None = None,
    columns: NamedColumns | None = None,
) -> Recording | Fixes:
    """Read a log, or raise `InputError` with its faults. The train turns notches into force."""
    table = read_table(path, COLUMNS | NOT_NEEDED, REQUIRED, columns)
    if train_id is not None:
        _keep_train(table, train_id)
    if effort_name := table.first_used(EFFORTS):
        return _recording(table, effort_name, track, train)
    # A column of effort whose unit is in doubt must not be passed over for a guess.
    if doubts := [sheet.in_header(each) for sheet in table.sheets for each in sheet.binding.doubts(EFFORTS)]:
        raise refusal(path, doubts)
    if len(trains := _trains(table)) > 1:
        raise InputError(f"{path}: holds several trains; choose with --train-id: {_listed(trains)}")
    time_s = times_s(table)
    position_m = _positions_m(table, track)
    speed_mps = _speeds_mps(table)
    table.check()
    return Fixes(
        path.name, time_s - time_s.min(), position_m, speed_mps, _named(path, table.notes), (*table.read,)
    )


def _trains(table: Table) -> list[str]:
    return list(dict.fromkeys(filter(None, table.texts("train"))))


def _listed(trains: list[str]) -> str:
    return ", ".join(map(quoted, trains[:_TRAINS_SHOWN])) + ", ..." * (len(trains) > _TRAINS_SHOWN)


def _keep_train(table: Table, train_id: str) -> None:
    if train_id.strip() not in (trains := _trains(table)):
        has = (
            f"its trains are {_listed(trains)}"
            if trains
            else 'name their column with --column "train=HEADING"'
        )
        raise InputError(f"{table.path}: has no train {quoted(train_id)}; {has}")
    table.keep(index for index, each in enumerate(table.texts("train")) if each == train_id.strip())


def _named(path: Path, notes: list[str]) -> tuple[str, ...]:
    return tuple(bilingual("{name}: {note}.", "{name}: {note}.", name=path.name, note=note) for note in notes)


def so_far(amounts: Floats) -> Floats:
    return np.append(0.0, np.cumsum(amounts))


def between(samples: Floats) -> Floats:
    return np.asarray((samples[:-1] + samples[1:]) / 2)


def _recording(table: Table, effort_name: str, track: Track, train: Train) -> Recording:
    path = table.path
    table.require("speed")
    time_s = times_s(table)
    position_m = _positions_m(table, track)
    speed_mps = _speeds_mps(table)
    effort = _effort(table, effort_name, train)
    meters = {name: np.array(table.numbers(name, 0, 1e12), float) for name in ("energy", "fuel")}
    table.check()

    rows = _rows_in_order(table, time_s)
    time_s, speed_mps, effort = time_s[rows] - time_s[rows[0]], speed_mps[rows], effort[rows]
    position_m = _onward(table, rows, position_m[rows], track)
    _check_speed(path, time_s, position_m, speed_mps)
    force_n, work_j = _traction(effort_name, effort, time_s, position_m, speed_mps, train)
    totals = {name: _running_total(values[rows]) for name, values in meters.items()}
    for name in (name for name in meters if table.has_values(name) and totals[name] is None):
        table.notes.append(
            bilingual(
                "{heading} is left out, since it is not a running total in every row",
                "{heading} fica de fora, por não ser um total acumulado em todas as linhas",
                heading=table.heading(name),
            )
        )
    counted_kwh, counted_l = totals.values()
    if counted_kwh is not None:
        work_j = np.diff(counted_kwh) * KWH
    if counted_l is None and train.traction.fuel:
        steps_s = np.diff(time_s)
        counted_l = so_far(fuel_rate_l_per_s(train.traction.fuel, work_j / steps_s) * steps_s)
    notes = _named(path, [*table.notes, *_gap_notes(position_m), *_effort_notes(effort_name, effort, train)])
    is_plan = set(map(str, table.sheets[0].binding.header.headings)) >= PROFILE_HEADINGS
    samples = time_s, position_m, speed_mps, force_n, so_far(work_j), counted_l
    return Recording(path.name, *samples, notes, (*table.read,), is_plan)


def _positions_m(table: Table, track: Track) -> Floats:
    """A log gives km posts. Of a post that the line has twice, the reading nearest the row above counts."""
    table.require("position")
    kms = np.array(table.kilometres("position"), float)
    if not track.posts.ranges:
        return np.asarray(np.round(kms * KM, 6))
    readings_m = {index: track.posts.positions_m(kms[index]) for index in np.flatnonzero(~np.isnan(kms))}
    near_m = next((each[0] for each in readings_m.values() if len(each) == 1), track.start_m)
    positions_m = np.full(len(kms), np.nan)
    for index, found_m in readings_m.items():
        # A post that an equation skips stands at the equation.
        choices_m = np.array(found_m or track.posts.stretch_m(kms[index], kms[index]))
        positions_m[index] = near_m = choices_m[np.abs(choices_m - near_m).argmin()]
    return positions_m


def _in_si(table: Table, name: str, low: float, high: float) -> Floats:
    """Bounds are in SI too. A message gives them in the column's own unit."""
    unit = table.unit(name) or COLUMNS[name].units[0]
    values = table.numbers(name, low / unit.size, high / unit.size, unit=unit)
    return np.asarray(np.array(values, float) * unit.size)


def _speeds_mps(table: Table) -> Floats:
    return _in_si(table, "speed", 0, 500 * KMH)


def _effort(table: Table, name: str, train: Train) -> Floats:
    table.require(name)
    if name != "notch":
        return _in_si(table, name, -1e9, 1e9)
    top = notch_powers_w(train, np.zeros(1)).shape[1] - 1
    notches = table.numbers("notch", -top, top, _worded_notch)
    for index, notch in enumerate(notches):
        if notch is not None and not notch.is_integer():
            table.fault(index, "notch", f"should be a whole number (got {notch:g})")
    return np.array(notches, float)


def _worded_notch(text: str) -> Figure | None:
    word = folded(text)
    if word.rstrip("0123456789") in _NO_POWER_WORDS:
        return Figure.of_form(0)
    found = _NOTCH_WORD.fullmatch(word)
    return Figure.of_form(int(found[1])) if found else None


def _rows_in_order(table: Table, time_s: Floats) -> np.ndarray:
    """Return the rows from first to last, whichever way the file lists them, and one for each time."""
    rows = np.arange(len(time_s))[:: -1 if time_s[-1] < time_s[0] else 1]
    steps_s = np.diff(time_s[rows])
    for row in rows[1:][steps_s < 0]:
        table.fault(row, time_column(table), "is out of order; a file should hold one trip, sorted by time")
    table.check()
    if steps_s.sum() > _LONGEST_LOG_S:
        raise InputError(
            f"{table.path}: lasts {steps_s.sum() / DAY:,.1f} days, but the limit is "
            f"{_LONGEST_LOG_S / DAY:g}; times should be in seconds"
        )
    return np.asarray(rows[np.append(steps_s > 0, True)])


def _onward(table: Table, rows: np.ndarray, position_m: Floats, track: Track) -> Floats:
    """Return positions that keep to the track and never go back."""
    sign = 1 if position_m[-1] > position_m[0] else -1
    onward_m = sign * np.maximum.accumulate(sign * position_m)
    off_track = (position_m < track.start_m - _WANDER_M) | (position_m > track.end_m + _WANDER_M)
    ends = f"km {track.posts.km(track.start_m):.3f} to {track.posts.km(track.end_m):.3f}"
    for wrong, what in (
        (off_track, f"is off the track, which runs from {ends}"),
        (
            np.abs(onward_m - position_m) > _WANDER_M,
            "is behind an earlier row; a file should hold one trip, one way",
        ),
    ):
        if wrong.any():
            first = int(wrong.argmax())
            table.fault(rows[first], "position", f"km {track.posts.km(position_m[first]):.3f} {what}")
            table.check()
    onward_m = onward_m.clip(track.start_m, track.end_m)
    if abs(onward_m[-1] - onward_m[0]) < _SHORTEST_LOG_M:
        raise InputError(f"{table.path}: covers less than {_SHORTEST_LOG_M:g} m, too little to study")
    return onward_m


def _check_speed(path: Path, time_s: Floats, position_m: Floats, speed_mps: Floats) -> None:
    by_speed_m = between(speed_mps) @ np.diff(time_s)
    by_position_m = abs(position_m[-1] - position_m[0])
    if abs(by_speed_m / by_position_m - 1) > _SPEED_TOLERANCE:
        raise InputError(
            f"{path}: its speeds and times add up to {by_speed_m / KM:,.1f} km, but its positions to "
            f"{by_position_m / KM:,.1f} km; check the units in the headings"
        )


def _traction(
    kind: str, effort: Floats, time_s: Floats, position_m: Floats, speed_mps: Floats, train: Train
) -> tuple[Floats, Floats]:
    """Return the force at each sample, and the work of traction between samples."""
    steps_m = np.abs(np.diff(position_m))
    if kind == "force":
        return effort, between(effort.clip(min=0)) * steps_m
    most_n = _most_force_n(train, 0.0)
    if kind == "power":
        force_n = np.minimum(effort / np.maximum(speed_mps, STANDING_MPS), most_n)
        return force_n, between(effort.clip(min=0)) * np.diff(time_s)
    # A notch holds until the next sample, which may be the next time that it changes.
    power_w = notch_powers_w(train, position_m)[np.arange(len(effort)), effort.clip(min=0).astype(int)]
    force_n = np.minimum(power_w / np.maximum(speed_mps, STANDING_MPS), most_n)
    return force_n, np.minimum(power_w[:-1] * np.diff(time_s), most_n * steps_m)


def _most_force_n(train: Train, speed_mps: float) -> float:
    tractions = (train.traction, *(stretch.traction for stretch in train.stretches))
    return float(np.max([available_force_n(traction, speed_mps) for traction in tractions]))


def _effort_notes(kind: str, effort: Floats, train: Train) -> list[str]:
    """Effort far beyond the train's is in another unit than its heading says, or is another train's."""
    if kind == "notch":
        assumed = bilingual(
            "the train file lists no notches, so their power is assumed",
            "o arquivo do trem não lista os pontos, e a potência deles é suposta",
        )
        return [assumed] if train.consist is None else []
    most = _most_force_n(train, 0.0)
    if kind == "power":
        most = max(_most_force_n(train, speed_mps) * speed_mps for speed_mps in range(1, 101))
    times = float(np.quantile(effort, 0.95)) / most
    if times < _EFFORT_TOLERANCE:
        return []
    return [
        bilingual(
            "its {kind} reaches {times:,.1f} times the train's most; check the unit, and the train file",
            "a {kind} chega a {times:,.1f} vezes a máxima do trem; confira a unidade e o arquivo do trem",
            kind=bilingual("power", "potência") if kind == "power" else bilingual("force", "força"),
            times=times,
        )
    ]


def _running_total(readings: Floats) -> Floats | None:
    """Read a meter, which counts up, or a tank gauge, which counts down."""
    steps = np.diff(readings) * np.sign(readings[-1] - readings[0])
    return so_far(steps) if (steps >= 0).all() and steps.any() else None


def _gap_notes(position_m: Floats) -> list[str]:
    gaps = int((np.abs(np.diff(position_m)) > _LONGEST_GAP_M).sum())
    note = bilingual(
        "effort is interpolated across {gaps:gap|gaps} of over 1 km",
        "o esforço é interpolado em {gaps:lacuna|lacunas} de mais de 1 km",
        gaps=gaps,
    )
    return [note] if gaps else []
