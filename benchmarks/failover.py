"""How long advice stops when one broker of three freezes, beside a bare loop on librdkafka.

Both read the same positions in the same cluster, through two transactional hops whose topics the frozen
broker leads. Brokers and librdkafka keep their default timeouts. Each broker is frozen in turn, so that it is
also the controller in some runs and the coordinator in others.
"""

import argparse
import json
import logging
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from mto_advisor.stream.topics import topics_named
from tools.invented import traffic, write_railway
from tools.kafka.cluster import Cluster
from tools.kafka.jars import VERSION
from tools.served import Served, wait_until

_LONGEST_FREEZE_S = 100
_POSITION_EVERY_S = 0.2
_QUIET = logging.getLogger("librdkafka")
_QUIET.disabled = True


class _BareHop:
    """librdkafka's own recipe for exactly-once, with no work in between."""

    def __init__(self, address: str, source: str, target: str) -> None:
        self._client = {"bootstrap.servers": address, "logger": _QUIET}
        self._source, self._target = source, target
        self.committed = 0

    def run(self, done: threading.Event) -> None:
        while not done.is_set():
            try:
                self._run_until_failure(done)
            except KafkaException:
                continue  # as the service does: fence, and go on from what is committed

    def _run_until_failure(self, done: threading.Event) -> None:
        producer = Producer({**self._client, "transactional.id": self._target})
        producer.init_transactions()
        options = {"group.id": self._target, "enable.auto.commit": False, "auto.offset.reset": "earliest"}
        with closing(Consumer(self._client | options)) as consumer:
            consumer.assign([TopicPartition(self._source, 0)])
            while not done.is_set():
                if records := [record for record in consumer.consume(1000, 0.1) if not record.error()]:
                    producer.begin_transaction()
                    for record in records:
                        producer.produce(self._target, record.value())
                    offsets = [TopicPartition(self._source, 0, records[-1].offset() + 1)]
                    producer.send_offsets_to_transaction(offsets, consumer.consumer_group_metadata())
                    producer.commit_transaction()
                    self.committed += len(records)


class _Feed:
    def __init__(self, address: str, topic: str) -> None:
        self._producer = Producer({"bootstrap.servers": address, "logger": _QUIET})
        self._topic = topic
        self.sent = 0

    def run(self, done: threading.Event) -> None:
        for event in traffic(["north"], 6, datetime(2024, 5, 6, tzinfo=UTC)):
            if event["type"] == "position":
                self._producer.produce(self._topic, json.dumps(event))
                self.sent += 1
                if done.wait(_POSITION_EVERY_S):
                    return


@contextmanager
def _in_thread(run: Callable[[threading.Event], None]) -> Iterator[None]:
    done = threading.Event()
    thread = threading.Thread(target=run, args=[done], daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(60)


def _create_topics(admin: AdminClient, prefix: str, frozen: int) -> None:
    """Another broker leads the inputs, so that the feed itself goes on."""
    topics, others = topics_named(prefix), sorted({1, 2, 3} - {frozen})
    settings = {spec.name: spec.settings for spec in topics.specs(1)} | {
        f"{prefix}bare.log": {},
        f"{prefix}bare.advice": {},
    }
    wanted = [
        NewTopic(
            name,
            1,
            replica_assignment=[[*others, frozen] if name in topics.inputs else [frozen, *others]],
            config={**config, "min.insync.replicas": "2"},
        )
        for name, config in settings.items()
    ]
    for created in admin.create_topics(wanted).values():
        created.result()


def _is_whole(admin: AdminClient) -> bool:
    topics = admin.list_topics(timeout=60).topics.values()
    return all(len(partition.isrs) == 3 for topic in topics for partition in topic.partitions.values())


def _freeze(cluster: Cluster, folder: Path, prefix: str, node: int) -> tuple[float, float, bool]:
    """Return both pauses in seconds, and whether the broker was the coordinator."""
    admin = AdminClient({"bootstrap.servers": cluster.address, "logger": _QUIET})
    positions = f"{prefix}rail.positions"
    wait_until(partial(_is_whole, admin), "every replica to catch up")
    _create_topics(admin, prefix, node)
    feed = _Feed(cluster.address, positions)
    hops = [
        _BareHop(cluster.address, positions, f"{prefix}bare.log"),
        _BareHop(cluster.address, f"{prefix}bare.log", f"{prefix}bare.advice"),
    ]
    config = write_railway(folder / "railway", ["north"])
    settings = {"MTO_CONFIG": str(config), "MTO_KAFKA": cluster.address, "MTO_TOPIC_PREFIX": prefix}
    with ExitStack() as running:
        served = running.enter_context(Served(folder, settings)).wait_ready()
        for part in (feed, *hops):
            running.enter_context(_in_thread(part.run))
        counts = [partial(served.metric, "mto_events_total", outcome="accepted"), lambda: hops[1].committed]
        served.wait_for(lambda: all(count() > 20 for count in counts), "both to be under way")
        coordinator = admin.list_topics(timeout=60).topics["__transaction_state"].partitions[0].leader
        with cluster.brokers[node].frozen():
            ours_s, theirs_s = _seconds_until_past(counts, feed.sent)
    return ours_s, theirs_s, coordinator == node


def _seconds_until_past(counts: list[Callable[[], float]], sent: int) -> list[float]:
    started_s, found = time.monotonic(), [float("inf")] * len(counts)
    while max(found) > _LONGEST_FREEZE_S > time.monotonic() - started_s:
        time.sleep(0.5)
        for index, count in enumerate(counts):
            if count() > sent:
                found[index] = min(found[index], time.monotonic() - started_s)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=6)
    runs = parser.parse_args().runs
    print(
        f"Apache Kafka {VERSION}, three brokers. Seconds from the freeze until a later position is through."
    )
    print(f"{'frozen broker':<22}{'service':>9}{'librdkafka':>12}{'difference':>12}")
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        for run in range(runs):
            node = run % 3 + 1
            ours_s, theirs_s, coordinator = _freeze(cluster, Path(folder), f"run{run}.", node)
            name = f"{node}, the coordinator" if coordinator else str(node)
            print(f"{name:<22}{ours_s:>9.1f}{theirs_s:>12.1f}{ours_s - theirs_s:>+12.1f}", flush=True)


if __name__ == "__main__":
    main()
