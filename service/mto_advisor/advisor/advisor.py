"""One network's advisor: the same events always give the same advice."""

from collections.abc import Mapping

from mto_advisor.advisor.corridor_advisor import CorridorAdvisor
from mto_advisor.advisor.step import Step
from mto_advisor.contract.events import Event
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.railway.network import Network


class Advisor:
    """Not thread-safe. An event may need new plans, so `apply` can take a while.

    State is kept by corridor and then by key, so corridors that were stored apart can be joined.
    An event on one corridor may give advice, and change state, on any other of the network.
    """

    def __init__(
        self,
        network: Network,
        stored: Mapping[str, Mapping[str, bytes]] | None = None,
        planners: Mapping[str, Planner] | None = None,
    ) -> None:
        self._advisors = {
            name: CorridorAdvisor(corridor, (stored or {}).get(name), (planners or {}).get(name))
            for name, corridor in network.corridors.items()
        }

    @property
    def clock_s(self) -> float | None:
        return max((each.clock_s for each in self._advisors.values() if each.clock_s), default=None)

    @property
    def plans_made(self) -> int:
        return sum(each.plans_made for each in self._advisors.values())

    def apply(self, event: Event) -> Step:
        """Take one event. If this raises, be it `EventError` or a fault of ours, the state is as it was."""
        if event.type == "planned_wait":
            return Step("accepted")
        return self._advisors[event.corridor].apply(event)

    def flush(self) -> Step:
        """Give the advice that a burst of restrictions has held back. Call it at the end of a file."""
        steps = [each.flush() for each in self._advisors.values()]
        advice = [message for step in steps for message in step.advice]
        return Step("accepted", advice, changes=[entry for step in steps for entry in step.changes])

    def take_changes(self) -> dict[str, dict[str, bytes | None]]:
        """Return the pieces of state that have changed since the last call. None is a removal."""
        return {name: each.take_changes() for name, each in self._advisors.items()}

    def snapshot(self) -> dict[str, dict[str, bytes]]:
        return {name: each.snapshot() for name, each in self._advisors.items()}
