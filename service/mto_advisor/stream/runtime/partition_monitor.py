"""Reports how the reading of one partition goes: to the probes, the metrics and the log."""

import time

import structlog
from prometheus_client import Counter

from mto_advisor.stream.broker.protocol import Partition, Reader
from mto_advisor.stream.runtime.health import Heartbeat
from mto_advisor.stream.runtime.metrics import PartitionGauges

# A healthy producer's transaction is open for well under this.
_OPEN_TOO_LONG_S = 10

_log = structlog.get_logger()


class PartitionMonitor:
    def __init__(
        self, partition: Partition, heartbeat: Heartbeat, gauges: PartitionGauges, gaps: Counter
    ) -> None:
        self.partition = partition
        self.heartbeat = heartbeat
        self._gauges = gauges
        self._gaps = gaps
        self._stopped_at: tuple[int, float] | None = None  # an open transaction's offset, and since when
        self._warned = False

    async def report_reading(self, reader: Reader, queued: int) -> int:
        """Call it after each read, with the records still in hand. Return how many more could be read now."""
        lag, held_back = await reader.lag(), await reader.held_back()
        readable = max(0, lag - held_back)
        self.heartbeat.beat()
        self._gauges.lag.set(lag + queued)
        if not lag and not queued:
            self.report_progress()
        stopped = held_back and not readable
        self._time_open_transaction((await reader.positions())[self.partition] if stopped else None)
        return readable

    def report_progress(self) -> None:
        self._gauges.progress.set_to_current_time()

    def report_gap(self, offset: int, cause: str = "they were kept too briefly") -> None:
        """Events were deleted before they were read. Nothing can bring them back, but it must be known."""
        self._gaps.inc()
        _log.error("log_gap", partition=str(self.partition), missing_offset=offset, cause=cause)

    def _time_open_transaction(self, offset: int | None) -> None:
        now_s = time.monotonic()
        if offset is None:
            self._stopped_at = None
        elif self._stopped_at is None or self._stopped_at[0] != offset:
            self._stopped_at, self._warned = (offset, now_s), False
        open_s = 0.0 if self._stopped_at is None else now_s - self._stopped_at[1]
        self._gauges.open_transaction.set(open_s)
        if open_s > _OPEN_TOO_LONG_S and not self._warned:
            self._warned = True
            _log.warning(
                "open_transaction",
                partition=str(self.partition),
                offset=offset,
                effect="nothing past this offset can be read until its producer commits or aborts",
            )
