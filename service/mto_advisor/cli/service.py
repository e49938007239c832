"""Wires the stream to the web layer. `mto serve` runs this on Kafka, and `mto demo` on the in-process bus."""

import asyncio
import signal
import socket
import threading
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager
from datetime import UTC, datetime
from functools import partial

import structlog
import uvicorn
from fastapi import FastAPI
from prometheus_client import CollectorRegistry, ProcessCollector

from mto_advisor.contract.events import Event
from mto_advisor.errors import InputError
from mto_advisor.railway.railway import Railway
from mto_advisor.stream.broker.protocol import Bus
from mto_advisor.stream.producer import Publisher
from mto_advisor.stream.runtime.health import TaskHealth
from mto_advisor.stream.runtime.metrics import Metrics
from mto_advisor.stream.runtime.retry import stop
from mto_advisor.stream.runtime.service import StreamService
from mto_advisor.stream.schema_registry import SchemaRegistry
from mto_advisor.stream.topics import DEFAULT_PARTITIONS, Topics, topics_named
from mto_advisor.web.app import create_app, create_operator_app
from mto_advisor.web.settings import WebSettings
from mto_advisor.web.view.railway_view import RailwayView

_TICK_S = 5.0
_DECISION_TIMEOUT_S = 5
_HTTP_SHUTDOWN_S = 2
# A proxy answers 502 if we close a connection as it reuses it, so it must be the one to close. Load
# balancers commonly keep an idle connection for 60 to 600 s.
_KEEP_ALIVE_S = 620

_log = structlog.get_logger()


class Service:
    def __init__(
        self,
        url: str,
        view: RailwayView,
        health: TaskHealth,
        publisher: Publisher,
        tasks: list[asyncio.Task[None]],
    ) -> None:
        self.url = url
        self.view = view
        self._health = health
        self._publisher = publisher
        self._tasks = tasks
        self._stopping = asyncio.get_running_loop().create_future()

    async def publish(self, events: Iterable[Event]) -> None:
        await self._publisher.publish(events)

    async def wait_ready(self) -> None:
        """Return once ready, or once asked to stop."""
        while self._health.ready() is not None:
            if await self._has_stopped(within_s=0.02):
                return
        _log.info("ready", url=self.url)

    async def stopped(self) -> None:
        """Return on SIGINT or SIGTERM. If a task has failed, raise its error."""
        await self._has_stopped(within_s=None)

    def ask_to_stop(self) -> None:
        if not self._stopping.done():
            self._stopping.set_result(None)

    async def _has_stopped(self, within_s: float | None) -> bool:
        watched = [*self._tasks, self._stopping]
        done, _ = await asyncio.wait(watched, timeout=within_s, return_when=asyncio.FIRST_COMPLETED)
        for task in self._tasks:
            if task in done:
                task.result()
                raise RuntimeError(f"the {task.get_name()} task ended by itself")
        return bool(done)


def _real_time() -> datetime:
    return datetime.now(UTC)


@asynccontextmanager
async def running_service(
    railway: Railway,
    bus: Bus,
    *,
    host: str,
    port: int,
    settings: WebSettings | None = None,
    advise_only: bool = False,
    schemas: SchemaRegistry | None = None,
    now: Callable[[], datetime] = _real_time,
    tick_s: float = _TICK_S,
    illustrative: bool = False,
    topics: Topics | None = None,
    partitions: int = DEFAULT_PARTITIONS,
) -> AsyncIterator[Service]:
    """On leaving, the batches in hand are committed first. With `advise_only` the view stays empty."""
    topics = (topics or topics_named()).for_railway(railway)
    settings = settings or WebSettings()
    registry = CollectorRegistry()
    ProcessCollector(namespace="mto", registry=registry)
    view, publisher = RailwayView(railway, now), Publisher(bus, topics)
    instance = StreamService(
        railway,
        bus,
        topics,
        partitions,
        now,
        tick_s,
        Metrics(registry),
        None if advise_only else view,
        schemas,
    )
    health = instance.health
    if advise_only:
        app = create_operator_app(
            registry=registry, live=health.live, ready=health.ready, settings=settings, host=host
        )
    else:
        app = create_app(
            railway=railway,
            view=view,
            registry=registry,
            send=partial(_send_decision, publisher),
            live=health.live,
            ready=health.ready,
            settings=settings,
            host=host,
            illustrative=illustrative,
        )
    with _listen(host, port) as listener:
        server = _Server(app)
        stream = asyncio.create_task(instance.run(), name="stream")
        http = asyncio.create_task(server.serve([listener]), name="HTTP")
        service = Service(_url(listener), view, health, publisher, [stream, http])
        _log.info("listening", url=service.url, corridors=list(railway.corridors), inputs=topics.inputs)
        with _on_signals(service.ask_to_stop):
            try:
                yield service
            finally:
                view.close()
                server.should_exit = True
                await asyncio.gather(stop(stream), http, return_exceptions=True)


async def _send_decision(publisher: Publisher, event: Event) -> None:
    """A dispatcher is waiting for the answer, so this gives up much sooner than the stream does."""
    try:
        async with asyncio.timeout(_DECISION_TIMEOUT_S):
            await publisher.publish([event])
    except TimeoutError:
        raise ConnectionError(f"no answer from Kafka in {_DECISION_TIMEOUT_S} s") from None


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI) -> None:
        # No access log: an address may carry a token.
        super().__init__(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                server_header=False,
                timeout_keep_alive=_KEEP_ALIVE_S,
                timeout_graceful_shutdown=_HTTP_SHUTDOWN_S,
            )
        )

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to the service. uvicorn would raise them again, and spoil the exit code."""
        yield


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        # asyncio turns Nagle's delay off only on sockets that name TCP, and `create_server` does not.
        listener = socket.create_server(address[:2], family=family)
        return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, listener.detach())
    except (OSError, UnicodeError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {host}:{port}: {error}; choose another --host or --port"
        ) from None


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def _on_signals(handler: Callable[[], None]) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    names = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {name: signal.signal(name, lambda *_: loop.call_soon_threadsafe(handler)) for name in names}
    try:
        yield
    finally:
        for name, earlier in previous.items():
            signal.signal(name, earlier)
