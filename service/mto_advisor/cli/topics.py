"""`mto topics`: what a Kafka administrator must set up for the service."""

import shlex
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from mto_advisor.cli.output import JsonFlag, print_json, print_table
from mto_advisor.cli.settings import PrefixOption, checked_topics, topic_standard
from mto_advisor.errors import InputError
from mto_advisor.importers.configuration import read_railway
from mto_advisor.stream.topics import DEFAULT_PARTITIONS, Topics

_FLAGS = {"topic": "--topic", "group": "--group", "transactional_id": "--transactional-id"}


class Acl(NamedTuple):
    resource: str  # a key of _FLAGS
    name: str
    pattern: str  # literal or prefixed
    operations: Sequence[str]


def command(
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", envvar="MTO_CONFIG", help="The railway's TOML file, for its feeds' topics."
        ),
    ] = None,
    topic_prefix: PrefixOption = "",
    partitions: Annotated[
        int, typer.Option(envvar="MTO_PARTITIONS", min=1, max=1000, help="For the service's own topics.")
    ] = DEFAULT_PARTITIONS,
    principal: Annotated[str, typer.Option(help="Who the service logs in as.")] = "User:mto-advisor",
    script: Annotated[
        bool,
        typer.Option("--script", help="Print a shell script that sets it all up with Kafka's own tools."),
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Print the Kafka topics and permissions (ACLs) that the service needs. It connects to nothing.

    Replication comes from MTO_KAFKA_REPLICATION_FACTOR and MTO_KAFKA_MIN_INSYNC_REPLICAS.
    MTO_KAFKA_TOPIC_SETTINGS changes the other settings.
    """
    if script and json:
        raise InputError("--script and --json: choose one")
    if not all(principal.partition(":")) or not principal.isprintable():
        raise InputError(
            f"--principal: should be a type and a name, such as User:mto-advisor (got {principal!r})"
        )
    topics = checked_topics(topic_prefix)
    if config:
        topics = topics.for_railway(read_railway(config))
    needed, acls = _needed_topics(topics, partitions), _acls(topics)
    if json:
        print_json({"topics": needed, "principal": principal, "acls": [acl._asdict() for acl in acls]})
    elif script:
        print("\n".join(_script(needed, acls, principal)))
    else:
        _print_tables(needed, acls, principal)


def _needed_topics(topics: Topics, partitions: int) -> list[dict[str, Any]]:
    chosen = topic_standard()
    return [
        {
            "name": spec.name,
            "partitions": spec.partitions,
            "replication_factor": chosen.preferred_replicas,
            "config": chosen.topic_settings(spec, chosen.preferred_replicas),
        }
        for spec in topics.specs(partitions)
    ]


def _acls(topics: Topics) -> list[Acl]:
    """Read and Write each include Describe."""
    only_read = [name for name in topics.inputs if name != topics.by_event_type["override"]]
    written = [spec.name for spec in topics.specs(1) if spec.name not in only_read]
    return [
        *(Acl("topic", name, "literal", ("Read", "DescribeConfigs")) for name in only_read),
        *(Acl("topic", name, "literal", ("Read", "Write", "DescribeConfigs")) for name in written),
        Acl("group", topics.group, "literal", ("Read",)),
        Acl("transactional_id", f"{topics.group}/", "prefixed", ("Write",)),
    ]


def _print_tables(needed: Sequence[dict[str, Any]], acls: Sequence[Acl], principal: str) -> None:
    print_table(
        "Topics",
        ["Topic", "Settings", "Partitions", "Replicas"],
        (
            [t["name"], " ".join(_settings(t)), str(t["partitions"]), str(t["replication_factor"])]
            for t in needed
        ),
        left=2,
    )
    print_table(
        f"Permissions for {principal}",
        ["Resource", "Name", "Pattern", "Operations"],
        ([acl.resource.replace("_", " "), acl.name, acl.pattern, ", ".join(acl.operations)] for acl in acls),
        left=4,
    )
    print("The service creates the topics that are missing, if you also allow it Create on them.")


def _script(needed: Sequence[dict[str, Any]], acls: Sequence[Acl], principal: str) -> Iterator[str]:
    yield "#!/bin/sh"
    yield "# Its arguments go to Kafka's tools: --bootstrap-server HOST:PORT [--command-config FILE]"
    yield "set -e"
    for topic in needed:
        words = [
            "--create",
            "--if-not-exists",
            "--topic",
            topic["name"],
            "--partitions",
            str(topic["partitions"]),
        ]
        words += ["--replication-factor", str(topic["replication_factor"])]
        words += (word for setting in _settings(topic) for word in ("--config", setting))
        yield f'kafka-topics.sh "$@" {shlex.join(words)}'
    for (pattern, operations), alike in groupby(acls, lambda acl: (acl.pattern, acl.operations)):
        words = ["--add", "--allow-principal", principal, "--resource-pattern-type", pattern]
        words += (word for operation in operations for word in ("--operation", operation))
        words += (word for acl in alike for word in (_FLAGS[acl.resource], acl.name))
        yield f'kafka-acls.sh "$@" {shlex.join(words)}'


def _settings(topic: dict[str, Any]) -> list[str]:
    return [f"{name}={value}" for name, value in topic["config"].items()]
