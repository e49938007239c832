"""What the driver does, frame by frame, to follow a plan or to repeat a recorded trip."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from mto_advisor.lookahead.physics.forces import inertia_kg, resistance_n
from mto_advisor.lookahead.physics.train_path import TrainPath
from mto_advisor.lookahead.solver.speed_profile import SpeedProfile
from mto_advisor.railway.track import Floats
from mto_advisor.reporting.plan.profile_csv import KM_DIGITS, SPEED_DIGITS, TIME_DIGITS
from mto_advisor.studies.assumed_consist import consists_along
from mto_advisor.studies.event_recorder.log import Recording, between, so_far
from mto_advisor.studies.in_train_forces.kernel import FRAME_S, LINE_STEP_M, DriverCommands
from mto_advisor.units import KM, KMH

# A plan changes force at once. A driver takes about this long from idle to full power.
PLAN_RAMP_S: Final = 30.0
# Enough to take the steps out of a speed that was logged in whole km/h.
_RECORDING_SMOOTHING_S: Final = 10.0
_STAND_S: Final = 60.0  # at a stop, long enough for the train to settle


def commands_for_plan(profile: SpeedProfile | Recording, path: TrainPath) -> DriverCommands:
    """Follow the plan's speed, with every change of force spread out. The run keeps its length."""
    # Slack action is chaotic, and the last digit can change a peak. Rounded as its file is, a plan gives the
    # very same forces whether it is driven at once or read back from that file.
    planned_s = profile.time_s.round(TIME_DIGITS)
    planned_mps = (profile.speed_mps / KMH).round(SPEED_DIGITS) * KMH
    start_m, end_m = path.sign * (profile.position_m[[0, -1]] / KM).round(KM_DIGITS) * KM
    time_s = np.arange(-PLAN_RAMP_S / 2, planned_s[-1] + PLAN_RAMP_S, FRAME_S)
    speed_mps = _smoothed(np.interp(time_s, planned_s, planned_mps), PLAN_RAMP_S)
    at_m = np.minimum(start_m + so_far(between(speed_mps) * FRAME_S), end_m)
    return commands(at_m, speed_mps, _needed_force_n(path, at_m, speed_mps))


def commands_for_recording(recording: Recording, path: TrainPath) -> DriverCommands:
    """Repeat the recorded force. Few logs hold the air brake, so its force is inferred from the speed."""
    time_s = np.arange(0, recording.time_s[-1] + FRAME_S, FRAME_S)
    at_m, logged_mps, force_n = (
        np.interp(time_s, recording.time_s, values)
        for values in (recording.at_m, recording.speed_mps, recording.force_n)
    )
    speed_mps = _smoothed(logged_mps, _RECORDING_SMOOTHING_S)
    unrecorded_n = np.minimum(_needed_force_n(path, at_m, speed_mps) - force_n, 0) * (force_n <= 0)
    return commands(at_m, speed_mps, force_n + _smoothed(unrecorded_n, _RECORDING_SMOOTHING_S))


def commands_for_legs(legs: Sequence[SpeedProfile], sign: float) -> DriverCommands:
    """Repeat forces that a driver really gave, with a stand between each two legs."""
    starts_s = so_far(np.array([leg.time_s[-1] + _STAND_S for leg in legs]))
    given_s = np.concatenate([start_s + leg.time_s for start_s, leg in zip(starts_s, legs, strict=False)])
    time_s = np.arange(0, given_s[-1] + (FRAME_S if legs[-1].speed_mps[-1] else _STAND_S), FRAME_S)
    position_m, speed_mps, force_n = (
        np.interp(time_s, given_s, np.concatenate([getattr(leg, name) for leg in legs]))
        for name in ("position_m", "speed_mps", "force_n")
    )
    return commands(np.maximum.accumulate(sign * position_m), speed_mps, force_n)


def commands(at_m: Floats, speed_mps: Floats, force_n: Floats) -> DriverCommands:
    return DriverCommands(at_m, speed_mps, force_n, np.zeros(len(at_m)), np.zeros(len(at_m)))


def _smoothed(values: Floats, window_s: float) -> Floats:
    half = round(window_s / FRAME_S / 2)
    return np.convolve(np.pad(values, half, mode="edge"), np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")


def _needed_force_n(path: TrainPath, at_m: Floats, speed_mps: Floats) -> Floats:
    """Return the force that gives the train, as one mass, these speeds."""
    edges_m = np.arange(at_m[0] - LINE_STEP_M, at_m[-1] + 2 * LINE_STEP_M, LINE_STEP_M)
    per_inertia = np.gradient(speed_mps, FRAME_S) + np.interp(at_m, between(edges_m), path.line_mps2(edges_m))
    force_n = np.empty(len(at_m))
    for here, train in consists_along(path.train, path.sign * at_m):
        force_n[here] = per_inertia[here] * inertia_kg(train) + resistance_n(train, speed_mps[here])
    return force_n
