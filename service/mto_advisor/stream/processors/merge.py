"""Merges the input partitions by event time, as `mto replay` merges files, and each network by itself.

A network's records keep their order within a partition. The earliest of their first records goes next, but
only once every partition that offers none is known to have none. There is no I/O, and the time is passed in.
"""

import heapq
import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

from mto_advisor.stream.broker.protocol import Partition

# A partition that had nothing waiting is taken to have nothing for this long.
IDLE_FOR_S = 2.0
# A partition that cannot be read holds the others up for this long. Then they go on without it.
PATIENCE_S = 15.0
# Events that run this far ahead of the real time's pace are a backlog that is still being written...
LEAP_S = 120.0
# ...so they wait this long for the rest of it to reach the other partitions.
SETTLE_S = 0.5
# A network without a backlog waits this long for a partition that is busy with records of others.
OTHERS_FOR_S = 0.3

_READ_AHEAD_BYTES = 1 << 20
# One network's records may lie behind those that another keeps waiting. So much more is read to get at them.
_FURTHER_BYTES, _FURTHER_IN_ALL_BYTES = 16 << 20, 32 << 20
_LEAST_TAKEN = 50
_ASTRAY_S = 3600.0

T = TypeVar("T")


class Timed(NamedTuple, Generic[T]):
    """A record to merge. One that is no event has no network, and goes out at once."""

    time_s: float
    tie_break: tuple[int, int]
    network: str | None
    size: int
    item: T


@dataclass
class _Input(Generic[T]):
    partition: Partition
    networks: Collection[str]  # those that it may carry
    # Only those that are not empty. Each record comes with when it has settled.
    queues: dict[str | None, deque[tuple[float, Timed[T]]]] = field(default_factory=dict)
    held_bytes: int = 0
    idle_until_s: float = -math.inf
    active_s: float = -math.inf  # when it last gave records, or proved to be idle
    busy_s: float = math.inf  # since when it has been giving records without an end in sight
    gave_s: dict[str | None, float] = field(default_factory=dict)  # when it last gave each network any
    last_gave: Collection[str | None] = ()  # the networks in its last records
    reached_s: float = -math.inf  # and the earliest of their times
    taken_s: dict[str | None, float] = field(default_factory=dict)  # the event time that each last took

    def first(self, network: str | None) -> tuple[float, tuple[int, int]]:
        """A record that is far later than those on both sides has a wrong time, and must not hold them up."""
        queue = self.queues[network]
        record = queue[0][1]
        if (
            len(queue) > 1
            and self.taken_s.get(network, math.inf) <= queue[1][1].time_s < record.time_s - _ASTRAY_S
        ):
            record = queue[1][1]
        return record.time_s, record.tie_break


@dataclass
class _Pace:
    """A network's newest event time, and when that went out."""

    time_s: float
    out_s: float
    has_begun: bool = False
    has_backlog: bool = False


class Merge(Generic[T]):
    """`now_s` is a monotonic clock. A tie that `tie_break` leaves goes to the partition named first."""

    def __init__(self, carried: Mapping[Partition, Collection[str]]) -> None:
        """`carried` has the networks that each partition may carry."""
        self._inputs = {partition: _Input[T](partition, networks) for partition, networks in carried.items()}
        self._paces: dict[str, _Pace] = {}
        self._read_s = -math.inf  # when any partition was last read
        self._reachable_s = -math.inf  # since when they have been, without a break

    def queued(self, partition: Partition) -> int:
        return sum(map(len, self._inputs[partition].queues.values()))

    def firsts(self, partition: Partition) -> list[T]:
        """Return each network's first record among those of the partition that wait."""
        return [queue[0][1].item for queue in self._inputs[partition].queues.values()]

    def has_room(self, partition: Partition) -> bool:
        source = self._inputs[partition]
        return source.held_bytes < _READ_AHEAD_BYTES or (
            source.held_bytes < _FURTHER_BYTES
            and any(network not in source.queues for network in source.networks)
            and sum(each.held_bytes for each in self._inputs.values()) < _FURTHER_IN_ALL_BYTES
        )

    def add(
        self,
        partition: Partition,
        records: Sequence[Timed[T]],
        *,
        written_s: float,
        idle_s: float | None,
        now_s: float,
    ) -> None:
        """Add the partition's next records, which had all been written by `written_s`.

        `idle_s` is a time at which nothing further was waiting in the partition, or None if something is.
        """
        if now_s - self._read_s > IDLE_FOR_S:
            self._reachable_s = now_s
        source, self._read_s = self._inputs[partition], now_s
        source.idle_until_s = -math.inf if idle_s is None else idle_s + IDLE_FOR_S
        if idle_s is not None:
            source.active_s, source.busy_s, source.reached_s = now_s, math.inf, -math.inf
        elif records:
            source.active_s, source.busy_s = now_s, min(source.busy_s, now_s)
        if not records:
            return
        by_network: defaultdict[str | None, list[Timed[T]]] = defaultdict(list)
        for record in records:
            by_network[record.network].append(record)
            source.held_bytes += record.size
        for network, own in by_network.items():
            leaps = network is not None and self._leaps(network, own, now_s)
            settled_s = written_s + SETTLE_S if leaps else -math.inf
            source.queues.setdefault(network, deque()).extend((settled_s, record) for record in own)
            source.gave_s[network] = now_s
        source.last_gave = set(by_network)
        times_s = (record.time_s for record in records if record.network is not None and idle_s is None)
        source.reached_s = min(times_s, default=-math.inf)

    def take(self, at_most: int, now_s: float) -> list[tuple[Partition, T]]:
        """Return the next records that nothing earlier can still precede. Each network gets its share."""
        networks = dict.fromkeys(network for source in self._inputs.values() for network in source.queues)
        share = max(at_most // max(1, len(networks)), min(at_most, _LEAST_TAKEN))
        return [taken for network in networks for taken in islice(self._ready(network, now_s), share)]

    def is_drained(self, network: str, now_s: float) -> bool:
        """Whether nothing of the network is waiting, here or in any partition that can be read."""
        if any(
            network in each.queues or self._may_hold(each, network, now_s) for each in self._inputs.values()
        ):
            return False
        if network in self._paces:
            self._paces[network].has_backlog = False
        return True

    def settles_in_s(self, now_s: float) -> float:
        """How long until a record that is waiting only for time to pass may go out."""
        firsts = (queue[0][0] for source in self._inputs.values() for queue in source.queues.values())
        return min((settled_s - now_s for settled_s in firsts if settled_s > now_s), default=math.inf)

    def _ready(self, network: str | None, now_s: float) -> Iterator[tuple[Partition, T]]:
        sources, heads, before_s = list(self._inputs.values()), [], math.inf
        for number, source in enumerate(sources):
            if network in source.queues:
                heads.append((*source.first(network), number))
            else:
                before_s = min(before_s, self._clear_until_s(source, network, now_s))
        heapq.heapify(heads)
        taken_bytes = 0
        while heads and heads[0][0] < before_s and taken_bytes < _READ_AHEAD_BYTES:
            time_s, _, number = heads[0]
            source = sources[number]
            queue = source.queues[network]
            if queue[0][0] > now_s:
                return
            _, record = queue.popleft()
            source.held_bytes -= record.size
            source.active_s, source.taken_s[network] = now_s, time_s
            taken_bytes += record.size
            if network is not None and time_s >= (pace := self._paces[network]).time_s:
                pace.time_s, pace.out_s, pace.has_begun = time_s, now_s, True
            if queue:
                heapq.heapreplace(heads, (*source.first(network), number))
            else:
                heapq.heappop(heads)
                del source.queues[network]
                before_s = min(before_s, self._clear_until_s(source, network, now_s))
            yield source.partition, record.item

    def _clear_until_s(self, source: _Input[T], network: str | None, now_s: float) -> float:
        """Return the event time before which a network need not wait for a partition that offers none."""
        if network is None or not self._may_hold(source, network, now_s):
            return math.inf
        until_s = -math.inf
        if network not in source.last_gave:
            others_s = now_s - max(source.busy_s, source.gave_s.get(network, -math.inf))
            if others_s > OTHERS_FOR_S and not self._paces[network].has_backlog:
                return math.inf
            until_s = source.reached_s
        if not self.has_room(source.partition):
            # It is read no further until others have gone, and they may be waiting for us.
            firsts_s = (queue[0][1].time_s for queue in source.queues.values())
            until_s = max(until_s, math.nextafter(max(firsts_s), math.inf))
        return until_s

    def _may_hold(self, source: _Input[T], network: str, now_s: float) -> bool:
        if now_s < source.idle_until_s or network not in source.networks:
            return False
        # Patience runs only while the others can be read: after an outage they all get the time to come back.
        others_are_read = now_s - self._read_s <= IDLE_FOR_S
        is_lost = others_are_read and now_s - max(source.active_s, self._reachable_s) >= PATIENCE_S
        return not is_lost or not self.has_room(source.partition)

    def _leaps(self, network: str, records: Sequence[Timed[T]], now_s: float) -> bool:
        pace = self._paces.setdefault(network, _Pace(records[0].time_s, now_s))
        leaps = max(record.time_s for record in records) - pace.time_s > now_s - pace.out_s + LEAP_S
        pace.has_backlog |= leaps
        return leaps or not pace.has_begun
