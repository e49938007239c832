"""One KRaft node on 127.0.0.1, with its data in a folder that the caller owns."""

import base64
import os
import signal
import socket
import subprocess
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from tools.kafka.jars import LaunchError, fetch, program

HOST = "127.0.0.1"
_START_TIMEOUT_S = 120
_STOP_TIMEOUT_S = 20
# For a quick start rather than for throughput.
JAVA_OPTIONS = [
    "-Xms192m",
    "-Xmx512m",
    "-XX:MetaspaceSize=128m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Djava.awt.headless=true",
]
_ROLES = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
}
_SMALL_AND_QUICK = {
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.num.partitions": "1",
    "group.initial.rebalance.delay.ms": "0",
    "log.cleaner.dedupe.buffer.size": str(16 * 1024 * 1024),
    "log.index.size.max.bytes": str(1024 * 1024),
}


def free_port() -> int:
    return _unused(0)


def _unused(port: int) -> int:
    try:
        with socket.create_server((HOST, port)) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise LaunchError(f"cannot listen on {HOST}:{port}: {error}") from None


class Quorum:
    """What the nodes of one cluster must agree on."""

    def __init__(self, size: int) -> None:
        self.cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self.controllers = {node: f"{HOST}:{free_port()}" for node in range(1, size + 1)}
        self.settings = {
            "controller.quorum.voters": ",".join(f"{node}@{at}" for node, at in self.controllers.items()),
            "offsets.topic.replication.factor": str(min(3, size)),
            "transaction.state.log.replication.factor": str(min(3, size)),
            "transaction.state.log.min.isr": "2" if size >= 3 else "1",
        }


class Broker:
    """Started again, it keeps its data. `listeners` adds ports by security protocol, such as `SSL`."""

    def __init__(
        self,
        folder: Path,
        port: int | None = None,
        *,
        listeners: Mapping[str, int] | None = None,
        settings: Mapping[str, str] | None = None,
        format_options: Sequence[str] = (),
        quorum: Quorum | None = None,
        node: int = 1,
        plugins: Path | None = None,
    ) -> None:
        quorum = quorum or Quorum(1)
        self.port = port or free_port()
        self.address = f"{HOST}:{self.port}"
        self.log = folder / "broker.log"
        self._data = folder / "data"
        self._properties = folder / "server.properties"
        self._format_options = [f"--cluster-id={quorum.cluster_id}", *format_options]
        self._plugins = [str(plugins)] if plugins else []
        self._process: subprocess.Popen[bytes] | None = None
        network = _network({"PLAINTEXT": self.port, **(listeners or {})}, quorum.controllers[node])
        own = {"node.id": str(node), "log.dirs": self._data.as_posix()}
        chosen = {**_ROLES, **quorum.settings, **_SMALL_AND_QUICK, **network, **own, **(settings or {})}
        self._properties.write_text("".join(f"{name}={value}\n" for name, value in chosen.items()))

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        try:
            self.launch()
            self.wait_until_started()
        except BaseException:
            self.kill()
            raise

    def launch(self) -> None:
        _unused(self.port)
        if not self._data.exists():
            self._format()
        self._process = self._java("kafka.Kafka", str(self._properties))

    def wait_until_started(self) -> None:
        # The port opens some time before the broker answers on it.
        deadline = time.monotonic() + _START_TIMEOUT_S
        while b"Kafka Server started" not in self.log.read_bytes():
            if not self.running or time.monotonic() > deadline:
                raise self.failure("did not start")
            time.sleep(0.1)

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Its ports still accept connections, and nothing answers, as in a long garbage collection."""
        assert self._process is not None
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def stop(self) -> None:
        if self._process is not None:
            self._process.terminate()
            try:
                self._process.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                self.kill()

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    def _format(self) -> None:
        options = [f"--config={self._properties}", *self._format_options]
        if self._java("kafka.tools.StorageTool", "format", *options).wait():
            raise self.failure("could not format its storage")

    def _java(self, *arguments: str) -> subprocess.Popen[bytes]:
        classes = os.pathsep.join([f"{fetch()}{os.sep}*", *self._plugins])
        command = [program("java"), *JAVA_OPTIONS, "-cp", classes, *arguments]
        with self.log.open("wb") as log:
            return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def failure(self, what: str) -> LaunchError:
        last_lines = self.log.read_text(errors="replace").splitlines()[-20:]
        return LaunchError("\n".join([f"Kafka {what}. Its log ends:", *last_lines]))


def _network(ports: Mapping[str, int], controller: str) -> dict[str, str]:
    advertised = ",".join(f"{protocol}://{HOST}:{port}" for protocol, port in ports.items())
    protocols = ",".join(f"{protocol}:{protocol}" for protocol in ports)
    return {
        "listeners": f"{advertised},CONTROLLER://{controller}",
        "advertised.listeners": advertised,
        "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
    }
