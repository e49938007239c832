"""A train's run through a section, as it is handed on when it ends."""

from mto_advisor.advisor.state.records import PaceEvidence, SectionRun
from mto_advisor.advisor.tracking.fixes import Stop
from mto_advisor.contract.levels import FASTEST


class CompletedRun(SectionRun, frozen=True):
    """A run, with what only a report needs. Litres are for the distance seen, idling included."""

    corridor: str = ""
    train_id: str = ""
    cruise_control: float = 1.0  # the chance that it has one
    mass_kg: float | None = None
    planned_l: float = 0.0  # at the level driven, before `fuel_factor`
    fastest_l: float = 0.0  # the same at MTO 0.5
    most_saving_l: float = 0.0  # what MTO 10 would have saved of that
    measured_l: float | None = None  # None if the counter was missing, was reset or stalled
    fuel_factor: float = 1.0  # the type's correction, which the two savings include
    advised_mto: float = 0.0
    advised_saving_l: float = 0.0  # had the advice been followed
    keyed_in: bool = False  # `mto` comes from recorded settings for most of the way
    slower_anyway: bool = False  # than its level, which then earns no saving
    pace_evidence: PaceEvidence = PaceEvidence()
    stood: tuple[Stop, ...] = ()  # wherever it stood, and for whatever cause

    def stored(self) -> SectionRun:
        return SectionRun(*(getattr(self, name) for name in SectionRun.__struct_fields__))


def time_allowed(mto: float) -> float:
    """Return the share of time that a mean level allows. MTO 0.5 allows none."""
    return min(mto / 100, (mto - FASTEST) / 50)
