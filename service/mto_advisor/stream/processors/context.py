"""What the router and the workers are given to work with."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Bus, Partition
from mto_advisor.stream.placement import Placement
from mto_advisor.stream.runtime.health import TaskHealth
from mto_advisor.stream.runtime.metrics import Metrics
from mto_advisor.stream.runtime.partition_monitor import PartitionMonitor
from mto_advisor.stream.schema_registry import SchemaRegistry

POLL_S = 0.5


@dataclass(frozen=True)
class ProcessorContext:
    railway: Railway
    bus: Bus
    placement: Placement
    now: Callable[[], datetime]
    metrics: Metrics
    health: TaskHealth
    schemas: SchemaRegistry | None

    @contextmanager
    def owning(self, partition: Partition) -> Iterator[PartitionMonitor]:
        """Report on a partition for as long as this instance owns it."""
        with self.health.watching(str(partition)) as heartbeat, self.metrics.owning(partition) as gauges:
            yield PartitionMonitor(partition, heartbeat, gauges, self.metrics.gaps)
