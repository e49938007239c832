"""A real broker with the stricter limits of a managed service."""

import subprocess

import pytest

from mto_advisor.cli.settings import kafka_bus
from mto_advisor.errors import InputError
from mto_advisor.stream.broker.protocol import BusError
from mto_advisor.stream.topics import topics_named
from tests.tools import require
from tools.kafka.broker import Broker
from tools.kafka.jars import fetch

DAY_MS = 86_400_000
# Every topic needs segments of 50 MiB. Some prefixes stand for services that are stricter still.
POLICY = """
import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;

public class Limits implements org.apache.kafka.server.policy.CreateTopicPolicy {
    public void configure(Map<String, ?> settings) {}
    public void close() {}
    public void validate(RequestMetadata topic) {
        limit(topic, "", "segment.bytes", 50 << 20, Long.MAX_VALUE);
        limit(topic, "long.", "segment.ms", 4 * 3600_000, Long.MAX_VALUE);
        limit(topic, "brief.", "retention.ms", 0, 7 * 86400_000L);
    }
    void limit(RequestMetadata topic, String prefix, String name, long least, long most) {
        String value = topic.configs().get(name);
        if (topic.topic().startsWith(prefix) && !topic.topic().startsWith("__") && value != null
                && (Long.parseLong(value) < least || Long.parseLong(value) > most))
            throw new PolicyViolationException(name + " is out of range");
    }
}
"""


@pytest.mark.kafka
async def test_the_topics_are_made_within_the_limits_or_the_error_says_what_to_set(
    java, tmp_path, monkeypatch
):
    async def create(prefix):
        async with kafka_bus(broker.address) as bus:
            found = await bus.ensure_topics(topics_named(prefix).specs(1))
        return {name.removeprefix(prefix): info.settings for name, info in found.items()}

    with strict_broker(tmp_path) as broker:
        usual, long = (await create("usual."))["mto.state"], (await create("long."))["mto.state"]
        assert (usual["segment.bytes"], usual["segment.ms"]) == (str(50 << 20), "3600000")
        assert (long["segment.ms"], long["cleanup.policy"]) == (str(7 * DAY_MS), "compact")

        with pytest.raises(BusError, match=r"retention\.ms is out of range.*MTO_KAFKA_TOPIC_SETTINGS"):
            await create("brief.")
        monkeypatch.setenv("MTO_KAFKA_TOPIC_SETTINGS", f"retention.ms={3 * DAY_MS}, segment.ms=")
        assert (await create("brief."))["mto.changes"]["retention.ms"] == str(3 * DAY_MS)


def strict_broker(folder):
    (folder / "Limits.java").write_text(POLICY)
    subprocess.run([require("javac"), "-proc:none", "-cp", fetch() / "*", folder / "Limits.java"], check=True)
    return Broker(folder, settings={"create.topic.policy.class.name": "Limits"}, plugins=folder)


@pytest.mark.parametrize(
    "text", ["segment.bytes", "cleanup.policy=delete", "segment.bytes=50MB", "segment.size=1"]
)
def test_a_topic_setting_that_cannot_be_used_is_refused(monkeypatch, text):
    monkeypatch.setenv("MTO_KAFKA_TOPIC_SETTINGS", text)
    with pytest.raises(InputError, match="MTO_KAFKA_TOPIC_SETTINGS"):
        kafka_bus("127.0.0.1:9092")
