"""The stream's Prometheus metrics. No label carries a train id, or any other text from an event."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import blake2b
from importlib.metadata import version
from itertools import product
from typing import NamedTuple, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, disable_created_metrics

from mto_advisor.advisor.state.reconfigure import digest
from mto_advisor.advisor.step import Doubt, EtaScore
from mto_advisor.contract.events import INPUT_MODELS
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Partition
from mto_advisor.units import HOUR, MINUTE

_OUTCOMES = ("accepted", "duplicate", "outdated", "unmatched", "dead_letter")
_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)
_ERROR_SECONDS = (30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400)
_LEADS = {"0-15m": 15 * MINUTE, "15m-1h": HOUR, "1h-4h": 4 * HOUR, "4h+": math.inf}


class PartitionGauges(NamedTuple):
    lag: Gauge
    progress: Gauge
    open_transaction: Gauge


class Metrics:
    """Counters move only after a commit, so work that is done twice is counted once."""

    def __init__(self, registry: CollectorRegistry) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.events = Counter(
            "mto_events", "Events by type and outcome.", ["type", "outcome"], registry=registry
        )
        self.advice = Counter("mto_advice", "Advice sent.", ["type"], registry=registry)
        self.latency = Histogram(
            "mto_event_to_advice_seconds",
            "From an accepted event's Kafka timestamp to the commit of its advice.",
            buckets=_SECONDS,
            registry=registry,
        )
        self.planning = Histogram(
            "mto_planning_seconds",
            "Time taken by each event that needed new plans.",
            buckets=_SECONDS,
            registry=registry,
        )
        self.restore = Histogram(
            "mto_restore_seconds",
            "Time taken to restore a partition's corridors.",
            buckets=_SECONDS,
            registry=registry,
        )
        self.retries = Counter("mto_retries", "Times that a task started over.", registry=registry)
        self.gaps = Counter(
            "mto_log_gaps", "Times that events were deleted before they were read.", registry=registry
        )
        self.ready = Gauge("mto_ready", "1 while the instance is ready.", registry=registry)
        self.standing_by = Gauge(
            "mto_standing_by", "1 while an earlier release keeps all the work.", registry=registry
        )
        self.weak_topics = Gauge(
            "mto_weak_topics", "Topics that could lose records with a broker, at start.", registry=registry
        )
        self.skipped_batches = Counter(
            "mto_skipped_batches", "Batches that could not be unpacked within the limits.", registry=registry
        )
        self.ignored_values = Counter(
            "mto_ignored_values",
            "Values that could not be used, in events that could.",
            ["type", "field"],
            registry=registry,
        )
        self.suspect_positions = Counter(
            "mto_suspect_positions", "Fixes that were set aside.", ["corridor", "reason"], registry=registry
        )
        self.passed_over = Counter(
            "mto_passed_over", "Records of feeds that give no event.", ["feed", "reason"], registry=registry
        )
        self.slipped_times = Counter(
            "mto_slipped_times",
            "Positions whose time was put right by hours.",
            ["corridor"],
            registry=registry,
        )
        self.passed_blockages = Counter(
            "mto_passed_blockages",
            "Blockages that a train ran into at speed.",
            ["corridor"],
            registry=registry,
        )
        self._eta_error = Histogram(
            "mto_eta_error_seconds",
            "How far an ETA was from what happened, by the time that was really left.",
            ["corridor", "target", "lead"],
            buckets=_ERROR_SECONDS,
            registry=registry,
        )
        self._eta_arrivals = Counter(
            "mto_eta_arrivals",
            "Scored ETAs, by whether the train came before, within or after their range.",
            ["corridor", "target", "lead", "arrival"],
            registry=registry,
        )
        self._info = Gauge(
            "mto_info", "1, with what this instance runs.", ["version", "configuration"], registry=registry
        )
        labels = ["topic", "partition"]
        self._open_transaction = Gauge(
            "mto_open_transaction_seconds",
            "How long one open transaction has kept a partition's next records from being read.",
            labels,
            registry=registry,
        )
        self._lag = Gauge("mto_consumer_lag", "Offsets waiting in a partition.", labels, registry=registry)
        self._progress = Gauge(
            "mto_progress_timestamp_seconds",
            "When a partition last committed, or was found to have nothing waiting.",
            labels,
            registry=registry,
        )
        self._start_at_zero()

    @contextmanager
    def owning(self, partition: Partition) -> Iterator[PartitionGauges]:
        """Show a partition's gauges for as long as this instance owns it."""
        families = self._lag, self._progress, self._open_transaction
        gauges = PartitionGauges(*(family.labels(*partition) for family in families))
        gauges.progress.set_to_current_time()
        try:
            yield gauges
        finally:
            for gauge in families:
                with suppress(KeyError):
                    gauge.remove(*partition)

    def describe(self, railway: Railway) -> None:
        self._info.labels(version("mto-advisor"), configuration_digest(railway)).set(1)

    def score_eta(self, corridor: str, score: EtaScore) -> None:
        lead = next(name for name, below_s in _LEADS.items() if score.lead_s < below_s)
        arrival = "within" if score.within_range else "late" if score.error_s > 0 else "early"
        self._eta_error.labels(corridor, score.target, lead).observe(abs(score.error_s))
        self._eta_arrivals.labels(corridor, score.target, lead, arrival).inc()

    def start_corridor_at_zero(self, corridor: str) -> None:
        self.passed_blockages.labels(corridor)
        self.slipped_times.labels(corridor)
        for doubt in get_args(Doubt):
            self.suspect_positions.labels(corridor, doubt)
        for target, lead in product(("section_exit", "destination"), _LEADS):
            self._eta_error.labels(corridor, target, lead)
            for arrival in ("early", "within", "late"):
                self._eta_arrivals.labels(corridor, target, lead, arrival)

    def _start_at_zero(self) -> None:
        """Prometheus sees no increase in a series whose first sample is 1."""
        for event_type in INPUT_MODELS:
            for outcome in _OUTCOMES:
                self.events.labels(event_type, outcome)
        for event_type in ("unknown", "tick"):
            self.events.labels(event_type, "dead_letter")
        for advice_type in ("section_advice", "train_advice"):
            self.advice.labels(advice_type)
        self.ignored_values.labels("position", "speed_kmh")


def configuration_digest(railway: Railway) -> str:
    """Sum up the configuration with the files that it names, so that instances can be compared."""
    summary = blake2b(railway.config.model_dump_json().encode(), digest_size=6)
    for corridor in railway.corridors.values():
        summary.update(digest(corridor).encode())
        if corridor.geometry is not None:
            summary.update(corridor.geometry.path.points.tobytes())
    return summary.hexdigest()
