"""What came of one event."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.learning.calibration import EtaScore
from mto_advisor.advisor.learning.completed_run import CompletedRun
from mto_advisor.advisor.state.upsert import Outcome
from mto_advisor.advisor.tracking.fixes import Doubt
from mto_advisor.contract.advice import Advice, Withdrawal
from mto_advisor.contract.changes import ChangeEntry

__all__ = ["CompletedRun", "Doubt", "EtaScore", "Learnt", "Outcome", "Step"]


class Step(Frozen, frozen=True):
    outcome: Outcome
    advice: Sequence[Advice | Withdrawal] = ()
    runs: Sequence[tuple[str, CompletedRun]] = ()  # the section runs that it completed
    changes: Sequence[ChangeEntry] = ()
    scores: Sequence[EtaScore] = ()
    doubt: Doubt | None = None  # why its fix was set aside
    # The ids of the blockages that its train ran into at speed. They may have been lifted without a word.
    passed_blockages: Sequence[str] = ()
    slip_s: float = 0.0  # what was added to its position's time, since the device's clock had jumped
    sampled: bool = False  # its ETAs have been kept, to be scored when the train arrives


@dataclass(slots=True)
class Learnt:
    """What the trains have taught during one event."""

    runs: list[tuple[str, CompletedRun]] = field(default_factory=list)
    scores: list[EtaScore] = field(default_factory=list)
    passed: tuple[str, ...] = ()
