"""`mto serve`: the service, on Kafka."""

import asyncio
import gc
import os
import sys
import threading
from contextlib import AbstractAsyncContextManager, ExitStack
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import structlog
import typer

from mto_advisor.cli.logs import configure_logs
from mto_advisor.cli.service import Service, running_service
from mto_advisor.cli.settings import KafkaOption, PrefixOption, checked_topics, kafka_bus, schema_registry
from mto_advisor.errors import InputError
from mto_advisor.importers.configuration import read_railway
from mto_advisor.stream.broker.kafka import KafkaBus
from mto_advisor.stream.topics import DEFAULT_PARTITIONS
from mto_advisor.web.middleware import is_loopback
from mto_advisor.web.settings import web_settings

# Inside the 30 s that Kubernetes allows by default.
_EXIT_WITHIN_S = 20
# While a thread computes, the event loop waits this long for the interpreter after each call to the system.
_SWITCH_S = 0.001

_log = structlog.get_logger()


class LogLevel(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


def command(
    config: Annotated[
        Path, typer.Option(metavar="FILE", envvar="MTO_CONFIG", help="The railway's TOML file.")
    ],
    kafka: KafkaOption,
    host: Annotated[str, typer.Option(envvar="MTO_HOST", help="The address to serve HTTP on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(envvar="MTO_PORT", min=0, max=65535, help="The HTTP port.")] = 8000,
    allow_unauthenticated: Annotated[
        bool,
        typer.Option(
            "--allow-unauthenticated",
            envvar="MTO_ALLOW_UNAUTHENTICATED",
            help="Serve beyond loopback without a token.",
        ),
    ] = False,
    advise_only: Annotated[
        bool,
        typer.Option(
            "--advise-only",
            envvar="MTO_ADVISE_ONLY",
            help="Serve only the probes and metrics, and do not read the advice back.",
        ),
    ] = False,
    topic_prefix: PrefixOption = "",
    partitions: Annotated[
        int,
        typer.Option(
            envvar="MTO_PARTITIONS", min=1, max=1000, help="For the service's own topics, if missing."
        ),
    ] = DEFAULT_PARTITIONS,
    log_level: Annotated[
        LogLevel, typer.Option(envvar="MTO_LOG_LEVEL", case_sensitive=False)
    ] = LogLevel.info,
) -> None:
    """Run the service on Kafka, creating any missing topics. More instances share the corridors.

    The API's bearer token comes from MTO_API_TOKEN or MTO_API_TOKEN_FILE: see docs/http.md.

    TLS, SASL, replication and the schema registry come from variables that start with MTO_KAFKA_ or
    MTO_SCHEMA_REGISTRY_: see docs/kafka.md.
    """
    settings = web_settings(os.environ)
    topics = checked_topics(topic_prefix)
    bus = kafka_bus(kafka)
    if not settings.needs_token and not allow_unauthenticated and not is_loopback(host):
        raise InputError(
            f"--host {host!r} lets other machines read the advice and override it; set a bearer token in "
            "MTO_API_TOKEN or MTO_API_TOKEN_FILE, or waive it with --allow-unauthenticated"
        )
    railway, schemas = read_railway(config), schema_registry()
    in_avro = [feed.id for feed in railway.config.feed if feed.topic and feed.format == "avro"]
    if in_avro and schemas is None:
        raise InputError(f"feed {in_avro[0]} is in Avro, which needs a registry; set MTO_SCHEMA_REGISTRY_URL")
    configure_logs(log_level)
    sys.setswitchinterval(_SWITCH_S)

    service = running_service(
        railway,
        bus,
        host=host,
        port=port,
        settings=settings,
        advise_only=advise_only,
        schemas=schemas,
        topics=topics,
        partitions=partitions,
        illustrative=_is_the_demo(config),
    )
    with ExitStack() as until_exit:
        asyncio.run(_serve(bus, service, until_exit))


def _is_the_demo(config: Path) -> bool:
    """The dashboard labels the invented corridor as such, wherever its files were copied to."""
    demo = files("mto_advisor") / "simulator" / "demo" / "railway.toml"
    return config.is_file() and config.read_bytes() == demo.read_bytes()


async def _serve(bus: KafkaBus, running: AbstractAsyncContextManager[Service], until_exit: ExitStack) -> None:
    async with bus, running as service:
        exit_code = 1
        try:
            await service.wait_ready()
            gc.freeze()  # the libraries stay for good, and to scan them again would pause the stream
            # A batch's records live until it commits. At the default, they are scanned many times meanwhile.
            gc.set_threshold(50_000)
            await service.stopped()
            exit_code = 0
        finally:
            _log.info("stopping")
            # A thread that is planning cannot be interrupted. To leave it is safe: it has committed nothing.
            deadline = threading.Timer(_EXIT_WITHIN_S, os._exit, [exit_code])
            until_exit.callback(deadline.cancel)
            deadline.start()
