"""One KRaft node on 127.0.0.1, with its data in a folder that the caller owns."""

import base64
import os
import socket
import subprocess
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from tools.kafka.jars import LaunchError, fetch, program

HOST = "127.0.0.1"
_START_TIMEOUT_S = 120
_STOP_TIMEOUT_S = 20
_JAVA_OPTIONS = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Djava.awt.headless=true"]
_SINGLE_NODE = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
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
    ) -> None:
        self.port = port or free_port()
        self.address = f"{HOST}:{self.port}"
        self.log = folder / "broker.log"
        self._data = folder / "data"
        self._properties = folder / "server.properties"
        self._format_options = format_options
        self._process: subprocess.Popen[bytes] | None = None
        network = _network({"PLAINTEXT": self.port, **(listeners or {})})
        chosen = {**_SINGLE_NODE, **_SMALL_AND_QUICK, **network, "log.dirs": self._data.as_posix()}
        chosen.update(settings or {})
        self._properties.write_text("".join(f"{name}={value}\n" for name, value in chosen.items()))

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        _unused(self.port)
        if not self._data.exists():
            self._format()
        self._process = self._java("kafka.Kafka", str(self._properties))
        try:
            self._wait_until_started(self._process)
        except BaseException:
            self.kill()
            raise

    def wait(self) -> None:
        """Block for as long as the broker runs."""
        if self._process is not None:
            self._process.wait()
            raise self._failure("ended")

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
        cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        options = [f"--cluster-id={cluster_id}", f"--config={self._properties}", *self._format_options]
        if self._java("kafka.tools.StorageTool", "format", *options).wait():
            raise self._failure("could not format its storage")

    def _java(self, *arguments: str) -> subprocess.Popen[bytes]:
        command = [program("java"), *_JAVA_OPTIONS, "-cp", f"{fetch()}{os.sep}*", *arguments]
        with self.log.open("wb") as log:
            return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def _wait_until_started(self, process: subprocess.Popen[bytes]) -> None:
        # The port opens some time before the broker answers on it.
        deadline = time.monotonic() + _START_TIMEOUT_S
        while b"Kafka Server started" not in self.log.read_bytes():
            if process.poll() is not None or time.monotonic() > deadline:
                raise self._failure("did not start")
            time.sleep(0.1)

    def _failure(self, what: str) -> LaunchError:
        last_lines = self.log.read_text(errors="replace").splitlines()[-20:]
        return LaunchError("\n".join([f"Kafka {what}. Its log ends:", *last_lines]))


def _network(ports: Mapping[str, int]) -> dict[str, str]:
    controller = f"{HOST}:{free_port()}"
    advertised = ",".join(f"{protocol}://{HOST}:{port}" for protocol, port in ports.items())
    protocols = ",".join(f"{protocol}:{protocol}" for protocol in ports)
    return {
        "listeners": f"{advertised},CONTROLLER://{controller}",
        "advertised.listeners": advertised,
        "listener.security.protocol.map": f"{protocols},CONTROLLER:PLAINTEXT",
        "controller.quorum.voters": f"1@{controller}",
    }
