"""`mto topics`, and a real broker that allows the service only what it prints."""

import asyncio
import json
import os
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    NewTopic,
    ResourcePatternType,
    ResourceType,
)

from mto_advisor.cli.settings import kafka_bus
from mto_advisor.stream.broker.protocol import BusError, Partition, Record
from mto_advisor.stream.topics import topics_named
from tests.stream.bench import START, position
from tests.stream.secured import LIMITED_USER, PASSWORD
from tests.stream.threaded import Threaded
from tools.invented import write_railway
from tools.served import wait_until

FEED = '\n[[feed]]\nid = "gps"\ntype = "position"\ncorridor = "north"\ntopic = "{topic}"\n'


def with_feed(config, topic):
    config.write_text(config.read_text() + FEED.format(topic=topic))
    return config


def test_a_feeds_topic_is_listed_and_only_read(mto, tmp_path):
    config = with_feed(write_railway(tmp_path, ["north"]), "telemetry.gps")
    needed = json.loads(mto("topics", "--config", config, "--partitions", 4, "--json").out)
    topics = {topic["name"]: topic for topic in needed["topics"]}
    operations = {acl["name"]: acl["operations"] for acl in needed["acls"]}
    assert topics.keys() == operations.keys() - {"mto-advisor", "mto-advisor/"}
    assert operations["telemetry.gps"] == operations["rail.positions"] == ["Read", "DescribeConfigs"]
    state = topics["mto.state"]
    assert (state["partitions"], state["replication_factor"]) == (4, 3)
    assert (state["config"]["cleanup.policy"], state["config"]["min.insync.replicas"]) == ("compact", "2")
    assert "telemetry.gps" in mto("topics", "--config", config).out


def test_the_script_passes_a_principal_on_as_text(mto, tmp_path):
    principal = "User:CN=it's $(exit 1),O=Rail"
    for tool in ("kafka-topics.sh", "kafka-acls.sh"):
        (tmp_path / tool).write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
        (tmp_path / tool).chmod(0o755)
    script = mto("topics", "--script", "--principal", principal).out
    path = {"PATH": f"{tmp_path}{os.pathsep}{os.defpath}"}
    words = subprocess.check_output(
        ["sh", "-c", script, "-", "--bootstrap-server", "b:1"], env=path, text=True
    ).splitlines()
    assert words[:3] == ["--bootstrap-server", "b:1", "--create"]
    assert words.count(principal) == words.count("--allow-principal") > 0


@pytest.mark.parametrize(
    "flags", [("--principal", "advisor"), ("--script", "--json"), ("--config", "none.toml")]
)
def test_a_bad_flag_is_named(mto, flags):
    done = mto("topics", *flags)
    assert (done.code, done.out, flags[1] in done.err) == (2, "", True)


@pytest.fixture
def limited(secured, bench, mto, monkeypatch):
    """A bench whose service logs in as a user with no more than the printed topics and ACLs."""
    with_feed(bench.config, f"{bench.prefix}gps")
    monkeypatch.setenv("MTO_KAFKA_REPLICATION_FACTOR", "1")
    flags = ["--topic-prefix", bench.prefix, "--partitions", 2, "--principal", f"User:{LIMITED_USER}"]
    needed = json.loads(mto("topics", "--config", bench.config, *flags, "--json").out)
    topics = [
        NewTopic(t["name"], t["partitions"], t["replication_factor"], config=t["config"])
        for t in needed["topics"]
    ]
    bindings = [
        AclBinding(
            ResourceType[acl["resource"].upper()],
            acl["name"],
            ResourcePatternType[acl["pattern"].upper()],
            needed["principal"],
            "*",
            AclOperation[operation.replace("Configs", "_configs").upper()],
            AclPermissionType.ALLOW,
        )
        for acl in needed["acls"]
        for operation in acl["operations"]
    ]
    for done in (*bench.admin.create_topics(topics).values(), *bench.admin.create_acls(bindings).values()):
        done.result()
    return log_in(secured, monkeypatch)


def log_in(secured, monkeypatch):
    login = {"SECURITY_PROTOCOL": "SASL_PLAINTEXT", "USERNAME": LIMITED_USER, "PASSWORD": PASSWORD}
    for name, value in login.items():
        monkeypatch.setenv(f"MTO_KAFKA_{name}", value)
    return secured.addresses["SASL_PLAINTEXT"]


@pytest.mark.kafka
def test_the_printed_permissions_are_enough_for_the_whole_service_and_allow_no_more(bench, limited):
    options = {"topics": topics_named(bench.prefix), "partitions": 2, "tick_s": 0.5}
    served = bench.enter_context(Threaded(bench.config, limited, **options)).wait_ready()
    bench.feed(30)
    fix = {"train_id": "G1", "train_type": "loaded", "km": 3, "time": START.isoformat()}
    bench.send("gps", json.dumps(fix))
    bench.send("rail.positions", "no event")
    bench.flush()
    bench.positions.append(("north", "G1", START))
    bench.drain(served)
    override = {"corridor": "north", "section": "s1", "mto": 3, "by": "Ana", "reason": "a test"}
    override["ends_at"] = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    assert served.ask("/api/v1/overrides", json.dumps(override))[0] == 202
    served.wait_for(lambda: "Ana" in served.ask("/api/v1/changes")[1], "the override's record")
    bench.finish(served)
    assert len(bench.messages("mto.dead-letters")) == 1

    async def forge_a_position():
        async with kafka_bus(limited) as bus:
            await bus.send({Partition(f"{bench.prefix}rail.positions", 0): [Record(None, b"{}")]})

    with pytest.raises(BusError, match="TopicAuthorizationFailed"):
        asyncio.run(forge_a_position())


@pytest.mark.kafka
def test_publish_needs_only_to_write_the_topic_that_it_sends_to(secured, bench, mto, save, monkeypatch):
    topic, user = f"{bench.with_inputs().prefix}rail.positions", f"User:{LIMITED_USER}"
    acl = (
        ResourceType.TOPIC,
        topic,
        ResourcePatternType.LITERAL,
        user,
        "*",
        AclOperation.WRITE,
        AclPermissionType.ALLOW,
    )
    binding = AclBinding(*acl)
    bench.admin.create_acls([binding])[binding].result()
    file, address = save("events.jsonl", json.dumps(position("north", "T1"))), log_in(secured, monkeypatch)
    wait_until(lambda: bench.admin.describe_acls(AclBindingFilter(*acl)).result(), "the permission")
    done = mto("publish", file, "--kafka", address, "--topic-prefix", bench.prefix)
    assert done.code == 0, done.err
    assert bench.messages("rail.positions") == [position("north", "T1")]
