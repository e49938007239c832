"""The topics: their names, and the settings that they are created with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self
from zlib import crc32

from mto_advisor.contract.config import ChangesConfig
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.errors import InputError
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Partition, TopicSpec

DEFAULT_PARTITIONS = 12

_HOUR_MS = 3_600_000
_DAY_MS = 24 * _HOUR_MS
_LONGEST_MS = 2**63 - 1
_KEPT_A_WEEK = {"cleanup.policy": "delete", "retention.ms": str(7 * _DAY_MS)}
_KEPT_A_MONTH = {"cleanup.policy": "delete", "retention.ms": str(30 * _DAY_MS)}
_COMPACTED = {"cleanup.policy": "compact"}
# A reader that was away for up to a day still gets every advice.
_ADVICE = {**_COMPACTED, "min.compaction.lag.ms": str(_DAY_MS), "segment.ms": str(_HOUR_MS)}
# The open segment is never compacted, and a restore reads all of it, so it is kept small.
_STATE = {**_COMPACTED, "segment.bytes": str(4 * 1024 * 1024), "segment.ms": str(_HOUR_MS)}


@dataclass(frozen=True)
class Topics:
    by_event_type: dict[str, str]
    events: str
    sections: str
    trains: str
    state: str
    placement: str
    dead_letters: str
    changes: str
    history: str
    group: str
    prefix: str
    feeds: Mapping[str, Sequence[FeedConfig]] = field(default_factory=dict)  # by topic
    changes_kept_days: float = ChangesConfig().keep_days

    def for_railway(self, railway: Railway) -> Self:
        """Add what the configuration decides: the feeds' topics, and how long changes are kept."""
        named: dict[str, list[FeedConfig]] = {}
        for feed in railway.config.feed:
            if feed.topic:
                named.setdefault(feed.topic, []).append(feed)
        feeds = {self.feed_topic(name): each for name, each in named.items()} | named
        if written := sorted(feeds.keys() & {spec.name for spec in self._own_specs(1)}):
            raise InputError(
                *(f"feed {feeds[name][0].id}: topic: the service itself writes {name}" for name in written)
            )
        return replace(self, feeds=feeds, changes_kept_days=railway.config.changes.keep_days)

    def feed_topic(self, name: str) -> str:
        """Return where we publish a feed's records.

        A feed's topic is the railway's own, so it is read as it is named. Under a prefix, a topic with that
        prefix is read too, so that a trial never has to write into the real one.
        """
        return name if name.startswith(self.prefix) else self.prefix + name

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys([*self.by_event_type.values(), *self.feeds]))

    @property
    def changes_retention_ms(self) -> int:
        return round(min(self.changes_kept_days * _DAY_MS, _LONGEST_MS))

    def specs(self, partitions: int) -> list[TopicSpec]:
        return [*map(input_spec, self.inputs), *self._own_specs(partitions)]

    def _own_specs(self, partitions: int) -> list[TopicSpec]:
        kept = {"cleanup.policy": "delete", "retention.ms": str(self.changes_retention_ms)}
        return [
            TopicSpec(self.events, partitions, _KEPT_A_WEEK),
            TopicSpec(self.sections, partitions, _ADVICE),
            TopicSpec(self.trains, partitions, _ADVICE),
            TopicSpec(self.state, partitions, _STATE),
            TopicSpec(self.placement, 1, _COMPACTED),
            TopicSpec(self.dead_letters, 1, _KEPT_A_MONTH),
            TopicSpec(self.changes, 1, kept),
            TopicSpec(self.history, 1, kept),
        ]


def topics_named(prefix: str = "") -> Topics:
    return Topics(
        by_event_type={
            "position": f"{prefix}rail.positions",
            "restriction": f"{prefix}rail.restrictions",
            "planned_wait": f"{prefix}rail.restrictions",
            "port_saturation": f"{prefix}rail.port-saturation",
            "override": f"{prefix}mto.decisions",
            "setting": f"{prefix}mto.decisions",
        },
        events=f"{prefix}mto.events",
        sections=f"{prefix}mto.advice.sections",
        trains=f"{prefix}mto.advice.trains",
        state=f"{prefix}mto.state",
        placement=f"{prefix}mto.placement",
        dead_letters=f"{prefix}mto.dead-letters",
        changes=f"{prefix}mto.changes",
        history=f"{prefix}mto.history",
        group=f"{prefix}mto-advisor",
        prefix=prefix,
    )


def input_spec(name: str) -> TopicSpec:
    # With one partition a train's positions stay in order however their producer keys them.
    return TopicSpec(name, 1, _KEPT_A_WEEK)


def partition_for(key: bytes, topic: str, partitions: int) -> Partition:
    """Choose as librdkafka does."""
    return Partition(topic, crc32(key) % partitions)
