"""The advisors of one partition's corridors, between bytes in and bytes out."""

import time
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import structlog

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.state.retention import retirement, withdrawals
from mto_advisor.advisor.step import Step
from mto_advisor.contract.advice import Advice, Withdrawal, message_bytes
from mto_advisor.contract.events import Event, Tick
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.parsing import parse_event
from mto_advisor.errors import EventError
from mto_advisor.history.facts import entry_of
from mto_advisor.railway.network import Network, networks_of
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Headers, Partition, Received, Record
from mto_advisor.stream.hosting import Hosting, hosting_in
from mto_advisor.stream.processors.advisor_lock import AdvisorLock
from mto_advisor.stream.processors.bookmark import Bookmark, after
from mto_advisor.stream.processors.changelog import (
    AdviceKey,
    Stored,
    copy_records,
    corridor_of,
    hosting_record,
    piece_records,
)
from mto_advisor.stream.processors.checkpoint import Checkpoint, refusal
from mto_advisor.stream.processors.context import ProcessorContext
from mto_advisor.stream.processors.headers import split_forwarded

# Advice that is ready does not wait for the rest of a slow batch, and nor does a shutdown.
_BATCH_S = 0.5
# Nor does it wait for the whole batch of a partition that has a backlog.
_TURN_S = 0.03
_LOCK = AdvisorLock(2 * _TURN_S)

_log = structlog.get_logger()


class PartitionAdvisors:
    def __init__(self, context: ProcessorContext, log: Partition, stored: Stored) -> None:
        placement = replace(context.placement, hosting=stored.hosting)
        self._context = context
        self._log = log
        self._placement = placement
        self._outlets = {name: placement.advice(name) for name in placement.corridors_in(log)}
        self._advisors: dict[str, Advisor] = {}  # by corridor; those that join share one
        self._checkpoint = Checkpoint(context)
        self._copied = set(stored.copies)
        self._copies: dict[AdviceKey, bytes | None] = {}  # those that the next checkpoint changes
        self.has_retired_any = False
        self.is_over = False  # the log has other corridors from here on
        for network in networks_among(context.railway, self._outlets):
            advisor = Advisor(network, {name: stored.corridors.get(name, {}) for name in network.corridors})
            self._advisors |= dict.fromkeys(network.corridors, advisor)
        for name in self._outlets:
            if name in context.railway.corridors:
                context.metrics.start_corridor_at_zero(name)
            else:
                self._retire(name, stored.corridors.get(name, {}))

    @property
    def corridors(self) -> list[str]:
        return list(self._advisors)

    def advise(self, waiting: deque[Received]) -> tuple[Checkpoint, Bookmark | None]:
        """Take records from the queue for a while. Return advice, changed state and how far it has got."""
        record, deadline_s = None, time.monotonic() + _BATCH_S
        while waiting and time.monotonic() < deadline_s:
            with _LOCK.take():
                turn_ends_s = time.monotonic() + _TURN_S
                while waiting and time.monotonic() < turn_ends_s:
                    record = waiting.popleft()
                    if (hosting := hosting_in(record)) is None:
                        self._take(record)
                    elif hosting.number > self._placement.hosting.number:
                        self._hand_over(hosting)
                        waiting.clear()
        for advisor in dict.fromkeys(self._advisors.values()):
            for name, pieces in advisor.take_changes().items():
                self._store(name, pieces)
        for key, copy in self._copies.items():
            self._checkpoint.outbox[self._placement.state(corridor_of(key))] += copy_records({key: copy})
        self._copies.clear()
        checkpoint, self._checkpoint = self._checkpoint, Checkpoint(self._context)
        return checkpoint, None if record is None else after(record)

    def _hand_over(self, hosting: Hosting) -> None:
        self._checkpoint.outbox[self._placement.state_of_log(self._log)].append(hosting_record(hosting))
        self.is_over = True

    def _retire(self, corridor: str, stored: Mapping[str, bytes]) -> None:
        """Take back the advice but keep the state, so that a slip in the configuration loses nothing."""
        if pieces := retirement(stored):
            _log.warning("corridor_retired", corridor=corridor)
            self._send(withdrawals(corridor, stored), ())
            self._store(corridor, pieces)
            self.has_retired_any = True

    def _store(self, corridor: str, pieces: Mapping[str, bytes | None]) -> None:
        self._checkpoint.outbox[self._placement.state(corridor)] += piece_records(corridor, pieces)

    def _take(self, record: Received) -> None:
        event = None
        try:
            event = parse_event(record.value)
            if isinstance(event, Tick) and event.corridor not in self._advisors:
                return
            step = self._apply(event)
        except Exception as error:
            self._checkpoint.refuse(
                refusal(self._log, record, event, error, event.mto_feed if event else None)
            )
            return
        checkpoint, metrics, corridor = self._checkpoint, self._context.metrics, event.corridor
        sent_ms, trace = split_forwarded(record)
        self._send(step.advice, trace)
        for entry in step.changes:
            change = Record(entry.corridor.encode(), entry.model_dump_json().encode(), trace)
            checkpoint.outbox[self._context.placement.changes].append(change)
        if facts := entry_of(event, step, self._advisors[corridor].clock_s):
            checkpoint.outbox[self._placement.history].append(Record(corridor.encode(), facts.to_bytes()))
        if step.passed_blockages:
            checkpoint.passed_blockages += ((corridor, name) for name in step.passed_blockages)
        if step.scores:
            checkpoint.scores += ((corridor, score) for score in step.scores)
        if step.slip_s:
            checkpoint.counts[metrics.slipped_times, corridor] += 1
        if step.doubt:
            checkpoint.counts[metrics.suspect_positions, corridor, step.doubt] += 1
        if event.type != "tick":
            checkpoint.counts[metrics.events, event.type, step.outcome] += 1
            if step.outcome == "accepted":
                checkpoint.sent_ms.append(sent_ms)

    def _apply(self, event: Event) -> Step:
        advisor = self._advisors.get(event.corridor)
        if advisor is None:
            raise EventError(f"corridor {quoted(event.corridor)} is not configured for {self._log}")
        plans_made, started_s = advisor.plans_made, time.perf_counter()
        step = advisor.apply(event)
        if advisor.plans_made != plans_made:
            self._context.metrics.planning.observe(time.perf_counter() - started_s)
        return step

    def _send(self, advice: Iterable[Advice | Withdrawal], trace: Headers) -> None:
        checkpoint = self._checkpoint
        for message in advice:
            value = copy = None
            if not isinstance(message, Withdrawal):
                value = message_bytes(message)
                copy = value if _may_stand_long(message) else None
                checkpoint.counts[self._context.metrics.advice, message.type] += 1
            key = message.type, message.key
            outlet = self._outlets[corridor_of(key)][message.type]
            checkpoint.outbox[outlet].append(Record(key[1].encode(), value, trace))
            if copy is not None:
                self._copied.add(key)
                self._copies[key] = copy
            elif key in self._copied:
                self._copied.remove(key)
                self._copies[key] = None


def networks_among(railway: Railway, names: Collection[str]) -> list[Network]:
    """A branch stands alone while its events are in another log than those of the corridor that it joins."""
    corridors = {name: corridor for name, corridor in railway.corridors.items() if name in names}
    for name, corridor in corridors.items():
        if corridor.config.joins and corridor.config.joins.corridor not in corridors:
            corridors[name] = replace(corridor, config=corridor.config.model_copy(update={"joins": None}))
    return list(networks_of(corridors).values())


def _may_stand_long(advice: Advice) -> bool:
    """Any other advice is soon followed: by the train's next position, or by its turning stale."""
    return advice.type == "section_advice" or "stale" in advice.flags or "arrived" in advice.flags
