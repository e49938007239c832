"""A live train's latency while one neighbour misbehaves: `python -m benchmarks.stream_neighbours [CASE ...]`.

Corridor north has the live trains, and all the trouble is south's or a client's. Each case gets a new
service on real Kafka: the last release, unless --no-release is given, and then the present code.
Everything is invented.
"""

import json
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection, HTTPException
from multiprocessing import get_context
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path
from statistics import median
from threading import Thread
from typing import NamedTuple

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from mto_advisor.contract.changes import ChangeEntry
from tests.stream.bench import CORRIDORS, Bench, identity, position, replay
from tests.stream.loopback_http import LoopbackServer
from tools.invented import NULLS_SCHEMA, record_of_nulls
from tools.kafka.broker import HOST, Broker
from tools.kafka.jars import VERSION
from tools.release import LATEST, released_tree
from tools.served import Served

POSITIONS, EVERY_S, PATIENCE_S = 40, 0.25, 10
CLIENTS_FOR_S = 60  # at the most
FEED = '\n[[feed]]\nid = "other"\ntype = "position"\ntopic = "{topic}"\n{keys}\n'
NOW = datetime.now(UTC)


class Case(NamedTuple):
    title: str
    topic: str = "other"
    records: Callable[[], Iterable[bytes | str]] = tuple  # sent when the service is ready
    feed: str = 'corridor = "south"'
    clients: int = 0
    path: str = ""
    body: str | None = None


def old_positions(count: int) -> Iterator[dict[str, object]]:
    for number in range(count):
        ago = timedelta(days=7) * (1 - number / count)
        yield position("south", f"old{number % 20}", time=(NOW - ago).isoformat())


def restrictions(count: int, apart_s: int) -> Iterator[str]:
    for number in range(count):
        place = {"from_km": (km := number * 0.37 % 59), "to_km": km + 0.1, "speed_kmh": 30 + number % 30}
        named = {"type": "restriction", "corridor": "south", "restriction_id": f"R{number}"}
        yield json.dumps(
            named | place | {"time": (NOW - timedelta(seconds=apart_s * (count - number))).isoformat()}
        )


def changes(count: int) -> Iterator[str]:
    for number in range(count):
        when = NOW - timedelta(minutes=count - number)
        yield ChangeEntry(
            time=when, kind="setting", corridor="south", section="s1", mto=3, by="Ana"
        ).model_dump_json()


WHAT_IF = {
    "corridor": "south",
    "scenario": "restricted",
    "from_km": 9,
    "to_km": 50,
    "speed_kmh": 25,
    "hours": 3,
}
CASES = {
    "quiet": Case("No trouble"),
    "backlog": Case("A million old records", records=lambda: map(json.dumps, old_positions(1_000_000))),
    "unusable": Case(
        "500,000 unusable records, on a feed of any corridor", "other", lambda: [b"{no"] * 500_000, ""
    ),
    "slow": Case(
        "3,000 Avro records of 32,000 nulls",
        records=lambda: map(record_of_nulls, old_positions(3000)),
        feed='corridor = "south"\nformat = "avro"',
    ),
    "restrictions": Case(
        "20,000 restrictions, a minute apart", "rail.restrictions", lambda: restrictions(20_000, 60)
    ),
    "exports": Case(
        "20 clients export 100,000 changes",
        "mto.changes",
        lambda: changes(100_000),
        clients=20,
        path="/api/v1/changes?format=csv",
    ),
    "what-ifs": Case(
        "20 clients ask what-ifs", clients=20, path="/dashboard/what-if", body=json.dumps(WHAT_IF)
    ),
    "lists": Case(
        "20 clients list 20,000 restrictions",
        "rail.restrictions",
        lambda: restrictions(20_000, 0),
        clients=20,
        path="/api/v1/restrictions",
    ),
}


def ask_again_and_again(port: int, case: Case, received: "Synchronized[int]") -> None:
    def client() -> None:
        while time.monotonic() < until_s:
            connection = HTTPConnection(HOST, port, timeout=CLIENTS_FOR_S)
            with suppress(OSError, HTTPException):
                connection.request(
                    "POST" if case.body else "GET", case.path, case.body, {"Content-Type": "application/json"}
                )
                answer = connection.getresponse()
                while part := answer.read1(1 << 20):
                    received.value += len(part) * (answer.status == 200)
            connection.close()
            time.sleep(0.01)

    until_s = time.monotonic() + CLIENTS_FOR_S
    for _ in range(case.clients):
        Thread(target=client).start()


@contextmanager
def trouble(bench: Bench, served: Served, case: Case) -> Iterator[Callable[[], str]]:
    """Yield a function that shows that the trouble was real."""
    producer, sent = Producer({**bench.client, "compression.type": "zstd", "linger.ms": 50}), 0
    for sent, record in enumerate(case.records(), 1):
        producer.produce(bench.prefix + case.topic, record)
        if sent % 50_000 == 0:
            producer.flush()
    producer.flush()
    if not case.clients:
        yield lambda: f"{served.metric('mto_events_total'):,.0f} events handled"
        return
    if sent:
        served.wait_for(lambda: served.ask(case.path)[1].count("south") >= sent, "what the clients ask for")
    received = get_context("spawn").Value("q", 0)
    asked = case._replace(records=tuple)  # a lambda cannot be sent to another process
    clients = get_context("spawn").Process(target=ask_again_and_again, args=(served.port, asked, received))
    clients.start()
    try:
        served.wait_for(lambda: received.value, "the first answer")
        yield lambda: f"{received.value / 1e6:,.2f} MB answered"
    finally:
        clients.kill()
        clients.join()


def send_live(bench: Bench, number: int) -> None:
    """South's live trains share north's partition, and may have to wait there."""
    for name in reversed(CORRIDORS):
        event = position(name, f"live{number % 5}", time=datetime.now(UTC).isoformat(), km=5 + number * 0.004)
        bench.send("rail.positions", json.dumps(event))
    bench.flush()


def latencies_s(bench: Bench) -> list[float]:
    """A position that has had no advice by the end counts as having waited until then."""
    options = {"group.id": "unused", "enable.auto.commit": False, "fetch.queue.backoff.ms": 5}
    consumer = Consumer({**bench.client, **options, "isolation.level": "read_committed"})
    consumer.assign([TopicPartition(f"{bench.prefix}mto.advice.trains", 0, OFFSET_BEGINNING)])
    began, sent, found = datetime.now(UTC), [], []
    while (
        len(found) < POSITIONS
        and (elapsed_s := (datetime.now(UTC) - began).total_seconds()) < POSITIONS * EVERY_S + PATIENCE_S
    ):
        if len(sent) < min(POSITIONS, elapsed_s / EVERY_S):
            sent.append(datetime.now(UTC))
            send_live(bench, len(sent))
        for record in consumer.consume(100, 0.005):
            advice = json.loads(record.value() or "{}")
            if advice.get("cause") == "position" and (when := identity(advice)[2]) >= began:
                found.append((datetime.now(UTC) - when).total_seconds())
    consumer.close()
    return found + [(datetime.now(UTC) - when).total_seconds() for when in sent[len(found) :]]


def follows_from_its_log(bench: Bench) -> bool:
    """Tell whether north's advice is, byte for byte, what an undisturbed advisor makes of its log."""
    sent = defaultdict(list)
    for record in bench.read("mto.advice.trains", partition=0):
        sent[record.key().decode()].append(record.value())
    log = bench.read("mto.events", partition=0)
    expected = replay(log, [(bench.config, {0: bench.offsets(partition=0)[0]})])[0]
    return bool(sent) and sent == expected["train_advice"]


def measure(bench: Bench, case: Case, release: bool) -> str:
    bench.config.write_text(
        bench.config.read_text() + FEED.format(topic=f"{bench.prefix}other", keys=case.feed)
    )
    registry = bench.enter_context(LoopbackServer(lambda _: (200, {"schema": json.dumps(NULLS_SCHEMA)})))
    code = {"PYTHONPATH": str(released_tree(LATEST))} if release else {}
    served = bench.serve(
        MTO_SCHEMA_REGISTRY_URL=registry.url, MTO_KAFKA_SESSION_TIMEOUT_S="10", **code
    ).wait_ready()
    for name in CORRIDORS:
        report = {"type": "port_saturation", "corridor": name, "trains": 8, "ideal_trains": 10}
        bench.send("rail.port-saturation", json.dumps(report | {"time": datetime.now(UTC).isoformat()}))
    send_live(bench, 0)
    served.wait_for(lambda: len(bench.advised()) == len(CORRIDORS), "the first plans")
    with trouble(bench, served, case) as proof:
        waits_s = latencies_s(bench)
        line = f"{median(waits_s):>10.2f}{max(waits_s):>10.2f}"
        if release:
            return line
        line += f"  {proof()}"
    served.stop()
    return f"{line}; {'the same advice' if follows_from_its_log(bench) else 'OTHER ADVICE'} from the same log"


def main(arguments: list[str]) -> None:
    names = [name for name in arguments if name != "--no-release"]
    if unknown := set(names) - CASES.keys():
        sys.exit(f"error: no case {', '.join(sorted(unknown))}; there are {', '.join(CASES)}")
    print(f"Apache Kafka {VERSION} on this machine; {POSITIONS} positions, then a wait of {PATIENCE_S} s")
    print(f"{'':<16}{'median, s':>10}{'most, s':>10}")
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        for name in names or CASES:
            print(CASES[name].title)
            for release in (False,) if "--no-release" in arguments else (True, False):
                with Bench(broker, f"{name}-{release}.", Path(folder, f"{name}-{release}")) as bench:
                    print(
                        f"  {'last release' if release else 'now':<14}{measure(bench, CASES[name], release)}",
                        flush=True,
                    )


if __name__ == "__main__":
    main(sys.argv[1:])
