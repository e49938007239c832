"""Creates and describes topics, and fetches a group's offsets, without trusting aiokafka's silence."""

import asyncio
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import structlog
from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from mto_advisor.stream.broker.protocol import BusError, GroupOffset, Partition, TopicInfo, TopicSpec

_SAFE_REPLICAS = 3
_MIN_IN_SYNC = "min.insync.replicas"
_KAFKAS_OWN_REPLICAS = ("offsets.topic.replication.factor", "transaction.state.log.replication.factor")
_RETRY_S = 0.1
# Small segments only make a start quicker. If a managed Kafka refuses them, these are tried in turn.
_LARGER_SEGMENTS = (
    {"segment.bytes": str(50 * 1024 * 1024)},
    {"segment.bytes": str(50 * 1024 * 1024), "segment.ms": ""},
    {"segment.bytes": "", "segment.ms": ""},
)
_SETTING_REFUSED = (errors.PolicyViolationError, errors.InvalidConfigurationError)

_log = structlog.get_logger()


@dataclass(frozen=True)
class TopicStandard:
    """What topics are created with and held to. None is the default: see docs/kafka.md."""

    replicas: int | None = None
    min_in_sync: int | None = None
    overrides: Mapping[str, str] = field(default_factory=dict)  # an empty value leaves the setting out

    @property
    def preferred_replicas(self) -> int:
        return self.replicas or max(_SAFE_REPLICAS, self.min_in_sync or 0)

    def topic_settings(self, spec: TopicSpec, replicas: int) -> dict[str, str]:
        ours = {**spec.settings, _MIN_IN_SYNC: str(self._min_in_sync_for(replicas))}
        return {name: chosen for name, value in ours.items() if (chosen := self.overrides.get(name, value))}

    def _min_in_sync_for(self, replicas: int) -> int:
        """By default a record is on two brokers before it counts, if that leaves one to spare."""
        return self.min_in_sync or (2 if replicas >= _SAFE_REPLICAS else 1)

    def weakness(self, replicas: int, settings: Mapping[str, str], brokers: int) -> str | None:
        wanted = self.replicas or min(_SAFE_REPLICAS, brokers)
        in_sync = int(settings.get(_MIN_IN_SYNC, 1))
        wanted_in_sync = self._min_in_sync_for(wanted)
        faults = []
        if replicas < wanted:
            faults.append(f"its replication factor is {replicas}, and should be {wanted}")
        if in_sync < wanted_in_sync:
            faults.append(f"its {_MIN_IN_SYNC} is {in_sync}, and should be {wanted_in_sync}")
        if settings.get("unclean.leader.election.enable") == "true":
            faults.append("its unclean.leader.election.enable is true, and should be false")
        return "; ".join(faults) or None


async def create_missing(
    admin: AIOKafkaAdminClient, specs: Collection[TopicSpec], standard: TopicStandard
) -> dict[str, int]:
    """Return each topic's number of partitions."""
    existing = await _replicas(admin)
    if missing := [spec for spec in specs if spec.name not in existing]:
        await _create(admin, missing, standard)
    while not all(existing.get(spec.name) for spec in specs):
        await asyncio.sleep(_RETRY_S)
        existing = await _replicas(admin)
    return {spec.name: len(existing[spec.name]) for spec in specs}


async def describe_topics(
    admin: AIOKafkaAdminClient, names: Collection[str], standard: TopicStandard
) -> dict[str, TopicInfo]:
    existing = await _replicas(admin)
    names = [name for name in names if existing.get(name)]
    settings = await _topic_settings(admin, names)
    # A broker that is down is not listed, but its replicas are.
    brokers = {broker.nodeId for broker in admin._client.cluster.brokers()}
    brokers.update(*(replicas for partitions in existing.values() for replicas in partitions))
    return {
        name: TopicInfo(
            len(existing[name]),
            settings[name],
            standard.weakness(min(map(len, existing[name])), settings[name], len(brokers)),
        )
        for name in names
    }


async def group_offsets(
    admin: AIOKafkaAdminClient, group: str, partitions: Collection[Partition]
) -> dict[Partition, GroupOffset | None]:
    """No offset is answered as -1. No entry at all is a coordinator's error, which aiokafka hides."""
    offsets: dict[Partition, Any] = {}
    while not all(partition in offsets for partition in partitions):
        try:
            offsets = await admin.list_consumer_group_offsets(group, partitions=list(partitions))
        except errors.KafkaError as error:
            if not error.retriable:
                raise
        if not all(partition in offsets for partition in partitions):
            await asyncio.sleep(_RETRY_S)
    return {
        p: GroupOffset(offsets[p].offset, offsets[p].metadata or "") if offsets[p].offset >= 0 else None
        for p in partitions
    }


async def _replicas(admin: AIOKafkaAdminClient) -> dict[str, list[list[int]]]:
    """Return the brokers that hold each partition of each topic."""
    # Always list all topics: to ask for one by name could make the broker create it with its own defaults.
    topics = await admin.describe_topics()
    return {topic["topic"]: [partition["replicas"] for partition in topic["partitions"]] for topic in topics}


async def _create(admin: AIOKafkaAdminClient, specs: Collection[TopicSpec], standard: TopicStandard) -> None:
    """Ask for three replicas even if fewer brokers answer: Kafka also counts those that are down."""
    replicas = standard.preferred_replicas
    asked = standard
    concessions = iter(_LARGER_SEGMENTS)
    while refusal := await _try_to_create(admin, specs, replicas, asked):
        name, error, message = refusal
        if error in _SETTING_REFUSED:
            if (concession := next(concessions, None)) is None:
                raise BusError(
                    f"cannot create topic {name}: {message}; change what it is created with through "
                    "MTO_KAFKA_TOPIC_SETTINGS, MTO_KAFKA_REPLICATION_FACTOR or --partitions"
                )
            _log.info("topic_settings_refused", topic=name, cause=message, trying=concession)
            asked = replace(standard, overrides={**concession, **standard.overrides})
            continue
        if error is not errors.InvalidReplicationFactorError:
            raise BusError(f"cannot create topic {name}: {message}")
        if standard.replicas or replicas <= max(await _planned_size(admin), standard.min_in_sync or 1):
            raise BusError(
                f"cannot create topic {name} with {replicas} replicas; start the other brokers, or lower "
                f"MTO_KAFKA_REPLICATION_FACTOR: {message}"
            )
        replicas -= 1


async def _try_to_create(
    admin: AIOKafkaAdminClient, specs: Collection[TopicSpec], replicas: int, standard: TopicStandard
) -> tuple[str, type[errors.KafkaError], str] | None:
    wanted = [
        NewTopic(spec.name, spec.partitions, replicas, None, standard.topic_settings(spec, replicas))
        for spec in specs
    ]
    for name, code, message in (await admin.create_topics(wanted)).topic_errors:
        # Another instance may have been quicker.
        if code not in (errors.NoError.errno, errors.TopicAlreadyExistsError.errno):
            return name, errors.for_code(code), message or errors.for_code(code).__name__
    return None


async def _planned_size(admin: AIOKafkaAdminClient) -> int:
    """Return how many brokers Kafka wants for its own topics. Some may never have started yet."""
    broker = str(admin._client.get_random_node())
    asked = ConfigResource(ConfigResourceType.BROKER, broker, dict.fromkeys(_KAFKAS_OWN_REPLICAS))
    (response,) = await admin.describe_configs([asked])
    *_, settings = response.resources[0]  # empty without the permission to describe the cluster
    return min((int(value) for _, value, *_ in settings), default=1)


async def _topic_settings(admin: AIOKafkaAdminClient, names: Collection[str]) -> dict[str, dict[str, str]]:
    found = {}
    for response in await admin.describe_configs(
        [ConfigResource(ConfigResourceType.TOPIC, n) for n in names]
    ):
        for code, message, _, name, settings in response.resources:
            if code:
                raise BusError(f"cannot describe topic {name}: {message or errors.for_code(code).__name__}")
            found[name] = {setting: value for setting, value, *_ in settings if value is not None}
    return found
