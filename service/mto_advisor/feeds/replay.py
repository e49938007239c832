"""The service's own path from a record to its advice, without a broker."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.step import Step
from mto_advisor.contract.advice import DeadLetter
from mto_advisor.contract.dead_letters import dead_letter
from mto_advisor.feeds.files import FileRecord
from mto_advisor.feeds.intake import FeedIntake
from mto_advisor.railway.railway import Railway


class Replay:
    def __init__(self, railway: Railway) -> None:
        self._intake = FeedIntake(railway)
        self._by_network = {name: Advisor(network) for name, network in railway.networks.items()}
        # By corridor. Those that join share one.
        self.advisors = {name: self._by_network[network.id] for name, network in railway.network_of.items()}
        self.outcomes = Counter(accepted=0, duplicate=0, outdated=0, unusable=0)
        self.doubts: Counter[str] = Counter()
        self.ignored: Counter[str] = Counter()

    def take(self, record: FileRecord, now: datetime) -> Step | DeadLetter:
        try:
            if isinstance(record.parsed, Exception):
                raise record.parsed
            event, _, ignored = self._intake.admit(record.parsed, now)
            step = self.advisors[event.corridor].apply(event)
        except Exception as error:
            self.outcomes["unusable"] += 1
            return dead_letter(record.raw, record.origin, error, record.feed.id if record.feed else None)
        self.outcomes[step.outcome] += 1
        if ignored:
            self.ignored.update(ignored)
        if step.doubt:
            self.doubts[step.doubt] += 1
        return step

    def finish(self) -> Iterator[tuple[str, Step]]:
        """Yield, by network, what its advisor was still holding back."""
        for network, advisor in self._by_network.items():
            yield network, advisor.flush()

    def summary(self) -> Iterator[str]:
        counted = {"Events": self.outcomes, "Fixes set aside": self.doubts, "Values ignored": self.ignored}
        for title, counts in counted.items():
            if counts:
                yield f"{title}: {', '.join(f'{count} {name}' for name, count in counts.items())}"
