"""Reads a train's fuel counter into its runs. A counter that is reset or stalls spoils only those runs."""

from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.state.records import FuelCounter
from mto_advisor.advisor.trips.section_runs import Piece

# A counter may be coarse. It has stalled if it does not move while this much should have been burnt.
_STALLED_AFTER_L = 150.0
_JUMPED = 10.0  # times what should have been burnt


def read_counter(
    counter: FuelCounter | None, reading_l: float | None, pieces: list[Piece]
) -> tuple[FuelCounter | None, list[Piece]]:
    """Share what has been burnt since the counter last moved among the pieces, as their plans would."""
    if counter is None:
        return None if reading_l is None else FuelCounter(reading_l, 0.0), pieces
    planned_l = [piece.planned_l for piece in pieces]
    planned_l[0] += counter.planned_since_l
    total_l = sum(planned_l)
    if reading_l is None or reading_l == counter.reading_l:
        if reading_l is None or total_l < _STALLED_AFTER_L:
            return FuelCounter(counter.reading_l, total_l), pieces
    elif 0 < (burnt_l := reading_l - counter.reading_l) < _JUMPED * max(total_l, 0.0) + _STALLED_AFTER_L:
        weights = [max(litres, 1e-9) for litres in planned_l]
        shares_l = [burnt_l * weight / sum(weights) for weight in weights]
        return FuelCounter(reading_l, 0.0), list(map(_metered, pieces, shares_l, planned_l))
    spoilt = [replace(piece, run=replace(piece.run, measured_l=None)) for piece in pieces]
    return FuelCounter(reading_l, total_l if reading_l == counter.reading_l else 0.0), spoilt


def _metered(piece: Piece, burnt_l: float, planned_l: float) -> Piece:
    run = piece.run
    if run.measured_l is None:
        return piece
    return replace(
        piece, run=replace(run, measured_l=run.measured_l + burnt_l, metered_l=run.metered_l + planned_l)
    )
