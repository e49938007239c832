"""Sums over section runs. Each saving is summed with its minutes, and apart by what it is set against."""

from dataclasses import dataclass

from mto_advisor.contract.levels import allowance
from mto_advisor.history.facts import Run


@dataclass
class RunSums:
    """Litres and added seconds are estimates. A run whose level was not recorded claims none."""

    runs: int = 0
    deliveries: int = 0
    transit_s: float = 0
    priced: int = 0  # runs of a type that has a fuel curve
    metered: int = 0
    fastest_l: float = 0  # what they would have burnt at MTO 0.5
    without_cruise_control: int = 0
    without_port: int = 0  # runs that ended with no fresh port report
    by_default: int = 0  # runs whose advice was only the default level
    # Of the runs for which a setting was recorded, against MTO 0.5:
    used_l: float = 0  # what they burnt, with the trains that no level reaches
    saved_l: float = 0
    added_s: float = 0
    slower_anyway: int = 0
    # The same runs, against the advice:
    as_advised: int = 0
    faster: int = 0
    slower: int = 0
    forgone_l: float = 0  # by running faster than advised
    slower_by_s: float = 0
    advice_saving_l: float = 0  # had the advice been followed on all of them
    advice_added_s: float = 0
    # Of the runs with no setting and with advice beyond the default: that advice against MTO 0.5.
    unrecorded_advised: int = 0
    unrecorded_saving_l: float = 0
    unrecorded_added_s: float = 0
    # Of the runs through a section that has a driving target:
    targeted: int = 0
    within_target: int = 0
    within_target_as_advised: int = 0
    late_by_level: int = 0  # they missed it, and would have kept it at MTO 0.5

    @property
    def with_setting(self) -> int:
        return self.as_advised + self.faster + self.slower

    @property
    def unrecorded(self) -> int:
        return self.runs - self.with_setting - self.without_cruise_control

    def add(self, run: Run, target_s: float | None, delivers: bool, has_port: bool, informed: bool) -> None:
        self.runs += 1
        self.deliveries += delivers
        self.transit_s += run.driving_s + run.standing_s - run.queued_s
        self.priced += run.planned_l > 0
        self.metered += run.measured_l is not None
        self.fastest_l += run.fuel_factor * run.fastest_l
        self.without_port += not has_port
        self.by_default += not informed
        added_s = advice_added_s = 0.0
        if not run.cruise_control:
            self.without_cruise_control += 1
            self.used_l += run.estimated_l
        elif run.mto is not None:
            added_s, advice_added_s = self._add_setting(run, run.mto)
        elif informed:
            self.unrecorded_advised += 1
            self.unrecorded_saving_l += run.advised_saving_l
            held_back_s = run.cruise_control * run.driving_s * (not run.slower_anyway)
            self.unrecorded_added_s += held_back_s * (allowance(run.advised_mto) - 1)
        if target_s is not None:
            self.targeted += 1
            self.within_target += run.driving_s <= target_s
            self.within_target_as_advised += run.driving_s + advice_added_s <= target_s
            self.late_by_level += run.driving_s - added_s <= target_s < run.driving_s

    def _add_setting(self, run: Run, mto: float) -> tuple[float, float]:
        """Return the time that the level added, and what the advice would have added to that."""
        fastest_s = run.cruise_control * run.driving_s / allowance(mto)
        added_s = fastest_s * (allowance(mto) - 1)
        advice_added_s = fastest_s * (allowance(run.advised_mto) - allowance(mto))
        # A train that was far slower than its level anyway would have run the same at any other.
        advice_saving_l = 0.0 if run.slower_anyway else run.advised_saving_l - run.saved_l
        if run.as_advised:
            self.as_advised += 1
        elif mto < run.advised_mto:
            self.faster += 1
            self.forgone_l += advice_saving_l
        else:
            self.slower += 1
            self.slower_by_s -= advice_added_s
        if run.slower_anyway:
            self.slower_anyway += 1
            added_s = advice_added_s = 0.0
        self.used_l += run.estimated_l
        self.saved_l += run.saved_l
        self.added_s += added_s
        self.advice_saving_l += advice_saving_l
        self.advice_added_s += advice_added_s
        return added_s, advice_added_s
