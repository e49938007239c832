"""Sets up the topics, and places each corridor in partitions that it keeps for ever.

A hash of the corridor's id would crowd some partitions and leave others empty, and would move corridors away
from their state whenever partitions were added. So each corridor is placed once, and that is written down.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal
from uuid import uuid4

import structlog
from pydantic import BaseModel, ValidationError

from mto_advisor.errors import InputError
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Bus, Partition, Record, TopicInfo, read_to_end
from mto_advisor.stream.hosting import HOSTING_KEY, Hosting
from mto_advisor.stream.topics import Topics

Networks = Sequence[Sequence[str]]  # the corridors of each, the one that reaches the port first

_log = structlog.get_logger()


class CorridorPartitions(BaseModel, frozen=True):
    """A corridor's partitions. Its state has the number of the log that it was first in."""

    version: Literal[1] = 1
    corridor: str
    log: int
    sections: int
    trains: int


@dataclass(frozen=True)
class Placement:
    topics: Topics
    found: Mapping[str, TopicInfo]
    corridors: Mapping[str, CorridorPartitions]  # also of corridors that are no longer configured
    hosting: Hosting

    def partitions(self, topic: str) -> list[Partition]:
        return [Partition(topic, number) for number in range(self.found[topic].partitions)]

    def logs(self, corridor: str) -> list[Partition]:
        """Return every log that the corridor has been in. The present one is the last."""
        numbers = self.hosting.logs.get(corridor) or [self.corridors[corridor].log]
        return [Partition(self.topics.events, number) for number in numbers]

    def log(self, corridor: str) -> Partition:
        return self.logs(corridor)[-1]

    def advice(self, corridor: str) -> dict[str, Partition]:
        """By the type of the advice."""
        place = self.corridors[corridor]
        return {
            "section_advice": Partition(self.topics.sections, place.sections),
            "train_advice": Partition(self.topics.trains, place.trains),
        }

    def state(self, corridor: str) -> Partition:
        return Partition(self.topics.state, self.corridors[corridor].log)

    def state_of_log(self, log: Partition) -> Partition:
        """Return where the log's worker stores how far it has read."""
        return Partition(self.topics.state, log.partition)

    def corridors_in(self, log: Partition) -> list[str]:
        return [corridor for corridor in self.corridors if self.log(corridor) == log]

    @property
    def all_logs(self) -> set[Partition]:
        return {log for corridor in self.corridors for log in self.logs(corridor)}

    @property
    def dead_letters(self) -> Partition:
        return Partition(self.topics.dead_letters, 0)

    @property
    def changes(self) -> Partition:
        return Partition(self.topics.changes, 0)

    @property
    def history(self) -> Partition:
        return Partition(self.topics.history, 0)

    @property
    def router_token(self) -> Partition:
        """The member of the consumer group that is assigned this partition runs the router."""
        return Partition(self.topics.placement, 0)


def corridors_by_network(railway: Railway) -> Networks:
    return [list(network.corridors) for network in railway.networks.values()]


async def place_corridors(bus: Bus, topics: Topics, partitions: int, networks: Networks) -> Placement:
    found = await bus.ensure_topics(topics.specs(partitions))
    _check_cleanup(topics, found)
    _warn_of_settings(topics, found)
    placement = await _read(bus, topics, found)
    while proposed := _propose(placement, networks):
        placement = await _put_forward(bus, placement, b"", proposed)
    _check_partitions(placement)
    return placement


async def join_logs(bus: Bus, placement: Placement, networks: Networks) -> Placement:
    """Give each network's corridors the log of its first. Only the router may, once it has fenced."""
    placement = await _read_again(bus, placement)
    while True:
        hosting = placement.hosting.with_moves(
            (name, placement.log(name).partition, placement.corridors[network[0]].log)
            for network in networks
            for name in network
        )
        if hosting is placement.hosting:
            return placement
        _log.info("moving_logs", logs=hosting.logs)
        placement = await _put_forward(bus, placement, HOSTING_KEY, [hosting])


async def find_placement(bus: Bus, topics: Topics) -> Placement:
    """Return where the corridors are, and place no new one."""
    found = await bus.describe_topics([spec.name for spec in topics.specs(1)])
    if topics.placement not in found:
        return Placement(topics, found, {}, Hosting())
    return await _read(bus, topics, found)


async def confirm(bus: Bus, placement: Placement, partitions: int) -> None:
    """Check that the topics are still the ones that the corridors were placed in."""
    await bus.ensure_topics(placement.topics.specs(partitions))
    await _read_again(bus, placement)


async def _read_again(bus: Bus, placement: Placement) -> Placement:
    present = await _read(bus, placement.topics, placement.found)
    if not placement.corridors.items() <= present.corridors.items():
        raise InputError("the topics were deleted, or the Kafka cluster replaced; start the service again")
    return present


def _check_cleanup(topics: Topics, found: Mapping[str, TopicInfo]) -> None:
    faults = [
        f"topic {name} would lose its records with age; set its cleanup.policy to compact"
        for name in (topics.state, topics.placement)
        if not found[name].compacted
    ]
    # Their records share a key, or have none, which a compacted topic refuses.
    faults += (
        f"topic {name} is compacted, but each of its records is needed; set its cleanup.policy to delete"
        for name in (topics.events, topics.changes, topics.history, topics.dead_letters)
        if found[name].may_compact
    )
    if faults:
        raise InputError(*faults)


def _warn_of_settings(topics: Topics, found: Mapping[str, TopicInfo]) -> None:
    for name, info in found.items():
        if name in (topics.sections, topics.trains) and not info.compacted:
            effect = "old advice expires; set cleanup.policy=compact"
            _log.warning("topic_not_compacted", topic=name, effect=effect)
        if name in topics.inputs and info.may_compact:
            effect = "of the events that wait under one key, all but the last may be lost"
            _log.warning("topic_compacted", topic=name, effect=effect)
        if info.weakness:
            _log.warning("topic_weak", topic=name, cause=info.weakness)
        kept_ms = str(topics.changes_retention_ms)
        if name in (topics.changes, topics.history) and info.settings.get("retention.ms") != kept_ms:
            effect = f"it does not follow [changes] keep_days; set retention.ms={kept_ms}"
            _log.warning("topic_retention_differs", topic=name, effect=effect)


def _check_partitions(placement: Placement) -> None:
    for corridor in placement.corridors:
        for partition in (
            *placement.logs(corridor),
            placement.state(corridor),
            *placement.advice(corridor).values(),
        ):
            if partition not in placement.partitions(partition.topic):
                raise InputError(
                    f"corridor {corridor} lives in {partition}, which no longer exists; "
                    f"give that topic at least {partition.partition + 1} partitions"
                )


async def _read(bus: Bus, topics: Topics, found: Mapping[str, TopicInfo]) -> Placement:
    source, hosting = Partition(topics.placement, 0), Hosting()
    placed: dict[str, CorridorPartitions] = {}
    async with bus.reader({source: None}) as reader:
        async for batches in read_to_end(reader):
            for record in batches.get(source, ()):
                try:
                    if (record.key or b"").startswith(HOSTING_KEY):
                        proposed = Hosting.model_validate_json(record.value or b"")
                        hosting = proposed if proposed.number > hosting.number else hosting
                    else:
                        place = CorridorPartitions.model_validate_json(record.value or b"")
                        placed.setdefault(place.corridor, place)
                except ValidationError:
                    raise InputError(
                        f"{source}/{record.offset} was written by a newer release or by another program"
                    ) from None
    return Placement(topics, found, placed, hosting)


async def _put_forward(
    bus: Bus, placement: Placement, key_prefix: bytes, proposals: Iterable[BaseModel]
) -> Placement:
    """Instances may disagree, and the first proposal in the topic wins.

    Each has a key of its own, so compaction cannot change which that is.
    """
    records = [Record(key_prefix + uuid4().hex.encode(), one.model_dump_json().encode()) for one in proposals]
    await bus.send({placement.router_token: records})
    return await _read(bus, placement.topics, placement.found)


def _propose(placement: Placement, networks: Networks) -> list[CorridorPartitions]:
    """Put a new corridor with those that it joins, and a new network in the emptiest partition."""
    topics, found, placed = placement.topics, placement.found, placement.corridors
    usable = range(min(found[topics.events].partitions, found[topics.state].partitions))
    logs = [next((placed[name].log for name in network if name in placed), None) for network in networks]
    load = Counter(logs)
    proposed: list[CorridorPartitions] = []
    for network, log in zip(networks, logs, strict=True):
        if log is None:
            log = min(usable, key=load.__getitem__)
            load[log] += 1
        sections, trains = (log % found[name].partitions for name in (topics.sections, topics.trains))
        proposed += (
            CorridorPartitions(corridor=name, log=log, sections=sections, trains=trains)
            for name in network
            if name not in placed
        )
    return proposed
