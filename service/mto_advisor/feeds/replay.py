"""The service's own path from a record to its advice, without a broker."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.step import Step
from mto_advisor.contract.advice import DeadLetter
from mto_advisor.contract.faults import quoted
from mto_advisor.feeds.intake import FeedIntake, PassedOver
from mto_advisor.feeds.records import FileRecord
from mto_advisor.railway.railway import Railway
from mto_advisor.units import HOUR

_SHOWN = 10


class Replay:
    def __init__(self, railway: Railway) -> None:
        self._intake = FeedIntake(railway)
        self._by_network = {name: Advisor(network) for name, network in railway.networks.items()}
        # By corridor. Those that join share one.
        self.advisors = {name: self._by_network[network.id] for name, network in railway.network_of.items()}
        self.outcomes = Counter(accepted=0, duplicate=0, outdated=0, unusable=0)
        self.doubts: Counter[str] = Counter()
        self.ignored: Counter[str] = Counter()
        self.passed_over: Counter[str] = Counter()
        self.corrected: Counter[str] = Counter()
        self._passed_blockages: dict[str, None] = {}

    def take(self, record: FileRecord, now: datetime) -> Step | DeadLetter:
        parsed = record.parsed
        if isinstance(parsed, PassedOver):
            self.passed_over[parsed.reason] += 1
            return Step("accepted")
        try:
            if isinstance(parsed, Exception):
                raise parsed
            event, _, ignored = self._intake.admit(parsed, now)
            step = self.advisors[event.corridor].apply(event)
        except Exception as error:
            self.outcomes["unusable"] += 1
            return record.dead_letter(error)
        self.outcomes[step.outcome] += 1
        if ignored:
            self.ignored.update(ignored)
        if step.doubt:
            self.doubts[step.doubt] += 1
        if step.slip_s:
            self.corrected[f"by {step.slip_s / HOUR:+g} h"] += 1
        if step.passed_blockages:
            self._passed_blockages |= dict.fromkeys(step.passed_blockages)
        return step

    def finish(self) -> Iterator[tuple[str, Step]]:
        """Yield, by network, what its advisor was still holding back."""
        for network, advisor in self._by_network.items():
            yield network, advisor.flush()

    def warnings(self) -> Iterator[str]:
        if self._passed_blockages:
            yield (
                f"trains ran at speed through blockages that were never lifted: "
                f"{', '.join(map(quoted, list(self._passed_blockages)[:_SHOWN]))}. If their source "
                "only leaves them off its next list, give its feed `lapses_after_min`"
            )

    def summary(self) -> Iterator[str]:
        counted = {
            "Events": self.outcomes,
            "Records passed over": self.passed_over,
            "Fixes set aside": self.doubts,
            "Times corrected": self.corrected,
            "Values ignored": self.ignored,
        }
        for title, counts in counted.items():
            if counts:
                yield f"{title}: {', '.join(f'{count} {name}' for name, count in counts.items())}"
