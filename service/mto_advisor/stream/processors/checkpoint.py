"""The records of one transaction, and what to count once it has committed."""

import time
from collections import Counter, defaultdict
from typing import NamedTuple

import structlog
from prometheus_client import Counter as CounterMetric

from mto_advisor.advisor.step import EtaScore
from mto_advisor.contract.advice import message_bytes
from mto_advisor.contract.dead_letters import dead_letter
from mto_advisor.contract.events import Event
from mto_advisor.errors import EventError
from mto_advisor.stream.broker.protocol import Partition, Received, Record
from mto_advisor.stream.processors.context import ProcessorContext
from mto_advisor.stream.processors.headers import trace_headers

_LOGGED_DEAD_LETTERS = 5  # in each transaction
_NOT_LIFTED = "a train ran into it at speed, so it may have been lifted without an event"
_log = structlog.get_logger()


class ReadyLetter(NamedTuple):
    """A dead letter that is ready to be written."""

    record: Record
    event_type: str
    origin: str
    cause: str
    fault: Exception | None  # one of our own
    is_skipped_batch: bool


def refusal(
    source: Partition,
    record: Received,
    event: Event | None,
    error: Exception,
    feed: str | None,
    item: int | None = None,
) -> ReadyLetter:
    """`item` is its place in the record's list, if the record has one."""
    letter = dead_letter(
        record.value, f"{source}/{record.offset}" + (f"#{item}" if item else ""), error, feed
    )
    return ReadyLetter(
        Record(None, message_bytes(letter), trace_headers(record)),
        event.type if event else "unknown",
        letter.origin,
        letter.cause,
        fault=None if isinstance(error, EventError) else error,
        is_skipped_batch=record.skipped is not None,
    )


class Checkpoint:
    def __init__(self, context: ProcessorContext) -> None:
        self._context = context
        self._refusals: list[ReadyLetter] = []
        self.outbox: defaultdict[Partition, list[Record]] = defaultdict(list)
        self.counts: Counter[tuple[CounterMetric, *tuple[str, ...]]] = Counter()  # by metric and labels
        self.sent_ms: list[int] = []
        self.scores: list[tuple[str, EtaScore]] = []  # each with its corridor
        self.passed_blockages: list[tuple[str, str]] = []  # a corridor and a restriction's id

    def refuse(self, refused: ReadyLetter) -> None:
        self._refusals.append(refused)
        self.outbox[self._context.placement.dead_letters].append(refused.record)
        self.counts[self._context.metrics.events, refused.event_type, "dead_letter"] += 1
        if refused.is_skipped_batch:
            self.counts[self._context.metrics.skipped_batches,] += 1

    def count(self) -> None:
        metrics, now_s = self._context.metrics, time.time()
        for (metric, *labels), number in self.counts.items():
            (metric.labels(*labels) if labels else metric).inc(number)
        for sent_ms in self.sent_ms:
            metrics.latency.observe(max(0.0, now_s - sent_ms / 1000))
        for corridor, score in self.scores:
            metrics.score_eta(corridor, score)
        for corridor, name in self.passed_blockages:
            metrics.passed_blockages.labels(corridor).inc()
            _log.warning("blockage_passed", corridor=corridor, restriction_id=name, cause=_NOT_LIFTED)
        for refused in [refused for refused in self._refusals if refused.fault][:_LOGGED_DEAD_LETTERS]:
            _log.error("event_failed", origin=refused.origin, exc_info=refused.fault)
        for refused in self._refusals[:_LOGGED_DEAD_LETTERS]:
            _log.warning(
                "dead_letter", origin=refused.origin, cause=refused.cause, in_batch=len(self._refusals)
            )
