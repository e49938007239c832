"""The service in its own processes, fed and read through librdkafka, a client unlike its own."""

import json
import logging
import threading
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from itertools import islice

from confluent_kafka import OFFSET_BEGINNING, Consumer, IsolationLevel, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic, OffsetSpec

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.contract.advice import Withdrawal, message_bytes
from mto_advisor.contract.parsing import parse_event
from mto_advisor.importers.configuration import read_railway
from mto_advisor.stream.topics import topics_named
from tests.stream.threaded import Threaded
from tools.invented import network_traffic, traffic, write_network, write_railway
from tools.served import Served, wait_until

START = datetime(2024, 5, 6, 7, tzinfo=UTC)
CORRIDORS = ("north", "south")
INPUTS = {
    "position": "rail.positions",
    "restriction": "rail.restrictions",
    "planned_wait": "rail.restrictions",
    "port_saturation": "rail.port-saturation",
}
ADVICE = {"section_advice": "mto.advice.sections", "train_advice": "mto.advice.trains"}
FAULTY = ("-m", "tests.stream.faulty")


class Bench(ExitStack):
    def __init__(self, broker, prefix, folder):
        super().__init__()
        self.broker, self.prefix, self.folder = broker, prefix, folder
        self.client = {"bootstrap.servers": broker.address, "logger": logging.getLogger("librdkafka")}
        self.config = write_railway(folder / "railway", CORRIDORS)
        self.admin = AdminClient(self.client)
        self.events = []  # all that `feed` has sent
        self.positions = []  # (corridor, train, time) of each that was sent
        self._traffic = traffic(CORRIDORS, trains=6, start=START, every_s=30)
        self.reconnect()

    def reconnect(self):
        options = {"enable.idempotence": True, "reconnect.backoff.max.ms": 500}
        self._producer = Producer(self.client | options)

    def serve(self, program=("-m", "mto_advisor"), **settings):
        usual = {
            "MTO_CONFIG": str(self.config),
            "MTO_KAFKA": self.broker.address,
            "MTO_TOPIC_PREFIX": self.prefix,
            "MTO_PARTITIONS": "2",
            "MTO_KAFKA_SESSION_TIMEOUT_S": "3",
        }
        return self.enter_context(Served(self.folder, usual | settings, program))

    def run(self, **options):
        """Like `serve`, but in a thread of this process, which starts many times quicker."""
        usual = {"topics": topics_named(self.prefix), "partitions": 2, "tick_s": 0.5}
        return self.enter_context(Threaded(self.config, self.broker.address, **usual | options))

    def create(self, topic, partitions, **settings):
        config = {name.replace("_", "."): value for name, value in settings.items()}
        for created in self.admin.create_topics(
            [NewTopic(self.prefix + topic, partitions, 1, config=config)]
        ).values():
            created.result()

    def with_inputs(self):
        """Create the input topics, so that events can be sent before the service starts."""
        for topic in set(INPUTS.values()):
            self.create(topic, 1)
        return self

    def settings_of(self, topic):
        (described,) = self.admin.describe_configs([ConfigResource("topic", self.prefix + topic)]).values()
        return {name: entry.value for name, entry in described.result().items()}

    def send(self, topic, value, **options):
        self._producer.produce(self.prefix + topic, value, **options)

    def flush(self):
        assert self._producer.flush(120) == 0

    def with_network(self, joined=True):
        """Take a trunk with two branches, and its traffic, in place of the two corridors."""
        self.config = write_network(self.folder / "network", joined=joined)
        self._traffic = network_traffic(8, START, every_s=60)
        return self.with_inputs()

    def feed(self, count, *, only=None, flush=True):
        """Send the traffic's next events."""
        for event in islice(self._traffic, count):
            if only is None or event["corridor"] in only:
                self.events.append(event)
                self.send(INPUTS[event["type"]], json.dumps(event), key=event.get("train_id"))
                if event["type"] == "position":
                    self.positions.append(identity(event))
        if flush:
            self.flush()

    @contextmanager
    def flowing(self, per_s=100):
        """Keep events coming, for five minutes at most."""
        done = threading.Event()

        def flow():
            for _ in range(6000):
                if done.wait(0.05):
                    return
                self.feed(per_s // 20, flush=False)
                self._producer.poll(0)

        thread = threading.Thread(target=flow)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
        self.flush()

    def read(self, topic, isolation="read_committed", partition=None):
        """Return all that the topic holds now."""
        name = self.prefix + topic
        options = {"isolation.level": isolation, "enable.partition.eof": True, "fetch.wait.max.ms": 10}
        consumer = Consumer({**self.client, **options, "group.id": "unused", "enable.auto.commit": False})
        try:
            found = consumer.list_topics(timeout=60).topics[name].partitions
            unfinished = {number for number in found if partition in (None, number)}
            consumer.assign([TopicPartition(name, number, OFFSET_BEGINNING) for number in unfinished])
            records, deadline = [], time.monotonic() + 120
            while unfinished:
                assert time.monotonic() < deadline, f"cannot read {name} to its end"
                for record in consumer.consume(1000, 0.02):
                    if record.error() is None:
                        records.append(record)
                    elif record.error().code() == KafkaError._PARTITION_EOF:
                        unfinished.discard(record.partition())
            return records
        finally:
            consumer.close()

    def messages(self, topic):
        return [json.loads(record.value()) for record in self.read(topic) if record.value()]

    def latest(self, topic):
        """Return what a reader of a compacted topic ends up with."""
        newest = {record.key().decode(): record.value() for record in self.read(topic)}
        return {key: value for key, value in newest.items() if value is not None}

    def advised(self):
        advice = self.messages("mto.advice.trains")
        return Counter(identity(message) for message in advice if message["cause"] == "position")

    def routed(self):
        return Counter(identity(e) for e in self.messages("mto.events") if e["type"] == "position")

    def drain(self, served):
        """Wait until every position has its advice."""
        served.wait_for(lambda: self.advised().keys() >= set(self.positions), "the last advice")

    def finish(self, served):
        self.drain(served)
        assert served.stop() == 0, served.log()
        self.settle()

    def settle(self):
        """The broker writes a commit's markers after it has answered."""
        wait_until(lambda: self.ends() == self.ends(IsolationLevel.READ_UNCOMMITTED), "the last markers")

    def wait_until_vacant(self):
        """An instance waits only a moment for the group to take its goodbye."""
        group = f"{self.prefix}mto-advisor"
        wait_until(
            lambda: not self.admin.describe_consumer_groups([group])[group].result().members, "no members"
        )

    def ends(self, level=IsolationLevel.READ_COMMITTED):
        topics = self.admin.list_topics(timeout=60).topics
        ours = [(name, n) for name in topics if name.startswith(self.prefix) for n in topics[name].partitions]
        asked = {TopicPartition(*partition): OffsetSpec.latest() for partition in ours}
        answers = self.admin.list_offsets(asked, isolation_level=level)
        return {(found.topic, found.partition): end.result().offset for found, end in answers.items()}

    def assert_undisturbed(self, configurations=None, without=None):
        """Each position has one advice, and all advice and state are what one advisor makes of the log.

        `configurations` lists each configuration with the log's offsets at which its service stopped.
        `without` is an event that must have left no trace.
        """
        assert self.positions
        assert self.advised() == Counter(self.positions)
        log = [record for record in self.read("mto.events") if record.value() not in (None, without)]
        routed = [json.loads(record.value()) for record in log]
        assert Counter(identity(e) for e in routed if e["type"] == "position") == Counter(self.positions)
        advice, state = replay(log, configurations or [(self.config, self.offsets())])
        for kind, topic in ADVICE.items():
            sent = defaultdict(list)
            for record in self.read(topic):
                sent[record.key().decode()].append(record.value())
            assert sent == advice[kind]
        assert self.state() == state

    def state(self):
        """Return the corridors' stored pieces, without the stream's own."""
        return {key: value for key, value in self.latest("mto.state").items() if not key.startswith("/")}

    def offsets(self, partition=None):
        """Return how far the stored state has got in each partition of the log."""
        stored = (
            record for record in self.read("mto.state", partition=partition) if record.key() == b"/offset"
        )
        return {record.partition(): json.loads(record.value())["offset"] for record in stored}


def position(corridor, train_id, minutes=0, **fields):
    return {
        "type": "position",
        "corridor": corridor,
        "train_id": train_id,
        "train_type": "loaded",
        "time": (START + timedelta(minutes=minutes)).isoformat(),
        "km": 5,
        "speed_kmh": 40,
        "direction": "to_port",
    } | fields


def identity(message):
    return message["corridor"], message["train_id"], datetime.fromisoformat(message["time"])


def replay(log, configurations):
    advice, states, done = {kind: defaultdict(list) for kind in ADVICE}, {}, {}
    for config, offsets in configurations:
        railway = read_railway(config)
        advisors = {
            name: Advisor(network, {each: states.get(each, {}) for each in network.corridors})
            for name, network in railway.networks.items()
        }
        for record in log:
            if done.get(record.partition(), 0) <= record.offset() < offsets[record.partition()]:
                event = parse_event(record.value())
                for message in advisors[railway.network_of[event.corridor].id].apply(event).advice:
                    value = None if isinstance(message, Withdrawal) else message_bytes(message)
                    advice[message.type][message.key].append(value)
        states = {name: pieces for each in advisors.values() for name, pieces in each.snapshot().items()}
        done = offsets
    return advice, {
        f"{name}/{key}": value for name, pieces in states.items() for key, value in pieces.items()
    }
