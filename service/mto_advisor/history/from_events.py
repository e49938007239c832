"""Facts from recorded events, by way of the service's own advisor."""

from collections.abc import Callable, Iterator
from datetime import datetime

from mto_advisor.advisor.step import Step
from mto_advisor.contract.advice import DeadLetter
from mto_advisor.contract.events import Event, Tick
from mto_advisor.contract.fields import utc
from mto_advisor.feeds.records import FileRecord
from mto_advisor.feeds.replay import Replay
from mto_advisor.history.facts import LONGEST_SILENCE_S, Entry, entry_of
from mto_advisor.language import bilingual
from mto_advisor.railway.network import Network
from mto_advisor.railway.railway import Railway
from mto_advisor.units import MINUTE

_TICK_S = 5 * MINUTE


class Recorder:
    """Takes records in order of time, and passes on the entries that the service would have kept."""

    def __init__(self, railway: Railway, keep: Callable[[Entry], None]) -> None:
        self._railway, self._keep = railway, keep
        self._replay = Replay(railway)
        self._ticked: set[str] = set()  # networks whose records are the service's own log, with its ticks
        self._first_dead_letter: DeadLetter | None = None

    def notes(self) -> Iterator[str]:
        if first := self._first_dead_letter:
            yield bilingual(
                "{origin}: {cause}; lines left out: {count:,}, which mto replay lists",
                "{origin}: {cause}; linhas deixadas de fora: {count:,}, que o mto replay lista",
                origin=first.origin,
                cause=first.cause,
                count=self._replay.outcomes["unusable"],
            )

    def take(self, record: FileRecord, now: datetime) -> None:
        network = self._railway.network_of.get(record.corridor or "")
        if network is not None and record.time is not None:
            if isinstance(record.event, Tick):
                self._ticked.add(network.id)
            if network.id not in self._ticked:
                self._tick_until(record.time.timestamp(), network)
        result = self._replay.take(record, now)
        if isinstance(result, DeadLetter):
            self._first_dead_letter = self._first_dead_letter or result
        elif record.event is not None and network is not None:
            self._note(record.event, result, network.id)

    def finish(self) -> None:
        for network, step in self._replay.finish():
            if (clock_s := self._replay.advisors[network].clock_s) is not None:
                self._note(Tick(corridor=network, time=utc(clock_s)), step, network)

    def _tick_until(self, time_s: float, network: Network) -> None:
        """Tick through a silence as the service does, so that restrictions end and port reports age."""
        advisor = self._replay.advisors[network.id]
        if advisor.clock_s is None or not _TICK_S < time_s - advisor.clock_s <= LONGEST_SILENCE_S:
            return
        due_s = (advisor.clock_s // _TICK_S + 1) * _TICK_S
        while due_s < time_s:
            tick = Tick(corridor=network.id, time=utc(due_s))
            self._note(tick, advisor.apply(tick), network.id)
            due_s += _TICK_S

    def _note(self, event: Event, step: Step, network: str) -> None:
        if entry := entry_of(event, step, self._replay.advisors[network].clock_s):
            self._keep(entry)
