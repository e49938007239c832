"""A train's own pace: its real running time over its planned one, and how far that can be counted on."""

import math
from typing import NamedTuple

from mto_advisor.advisor.parameters import (
    MOVEMENTS_AS_UNSTEADY,
    ODD_PACE,
    PACE_CARRIES,
    PACE_FADES_S,
    PACES,
    UNSTEADY_FOR_FIXES,
    USUAL_PACE_WEIGHTS_S,
)
from mto_advisor.advisor.state.records import OwnPace, PaceEvidence


class ExpectedPace(NamedTuple):
    here: float
    later: float  # what is added to each later section's usual pace
    doubt: float  # the share of the trains' spread that is left, now that this one has been seen


def expected_pace(own: OwnPace, usual: float, spread: float, evidence: PaceEvidence) -> ExpectedPace:
    """Weigh the train against the usual by how much trains differ, and how much one train varies."""
    least_s, most_s = USUAL_PACE_WEIGHTS_S
    weight_s = (
        UNSTEADY_FOR_FIXES * (1.25 * evidence.unsteadiness / max(evidence.movements, 1.0) / spread) ** 2
    )
    weight_s = min(
        max(weight_s, least_s, most_s * MOVEMENTS_AS_UNSTEADY / (evidence.movements + 1e-9)), most_s
    )
    carries, known = 1 - (1 - PACE_CARRIES) * weight_s / most_s, own.planned_s / (own.planned_s + weight_s)
    here = min(
        max((own.driving_s + weight_s * usual) / max(own.planned_s + weight_s, 1.0), PACES[0]), PACES[1]
    )
    return ExpectedPace(here, carries * (here - usual), math.sqrt(max(1 - carries**2 * known, 0.01)))


def after_movement(
    own: OwnPace,
    sums: PaceEvidence,
    driving_s: float,
    planned_s: float,
    fastest_s: float,
    allowed: float | None,
) -> tuple[OwnPace, PaceEvidence]:
    """`allowed` is the share of time that its own advice allowed; None under a level that was keyed in."""
    changed, followed, movements, unsteadiness = sums
    if own.planned_s > 0 < planned_s:
        off = abs(driving_s / planned_s - own.driving_s / own.planned_s)
        movements, unsteadiness = movements + 1, unsteadiness + off * math.sqrt(planned_s)
    fade = math.exp(-driving_s / PACE_FADES_S)
    advised_s = fade * own.fastest_s, fade * own.lost_s, fade * own.allowed_s
    if allowed is not None and fastest_s > 0:
        if own.fastest_s > 0:
            more = allowed - own.allowed_s / own.fastest_s
            slower = min(max(driving_s / fastest_s - 1 - own.lost_s / own.fastest_s, -ODD_PACE), ODD_PACE)
            weight_s = fastest_s * own.fastest_s / (fastest_s + own.fastest_s)
            changed, followed = changed + weight_s * more**2, followed + weight_s * more * slower
        advised_s = (
            advised_s[0] + fastest_s,
            advised_s[1] + driving_s - fastest_s,
            advised_s[2] + allowed * fastest_s,
        )
    own = OwnPace(
        fade * own.driving_s + driving_s, fade * own.planned_s + planned_s, own.crawled_m, *advised_s
    )
    return own, PaceEvidence(changed, followed, movements, unsteadiness)
