"""A live train is advised while another corridor's feed has a backlog. `stream_neighbours` times it."""

import json
from collections import Counter
from datetime import timedelta

import pytest

from mto_advisor.stream.processors import merge
from mto_advisor.stream.schema_registry import SchemaRegistry
from tests.stream.bench import START, identity, position
from tests.stream.loopback_http import LoopbackServer
from tools.invented import NULLS_SCHEMA, record_of_nulls

pytestmark = pytest.mark.kafka

FEED = '\n[[feed]]\nid = "other"\ntype = "position"\ntopic = "{topic}"\n{keys}\n'


def add_feed(bench, keys, records):
    bench.config.write_text(bench.config.read_text() + FEED.format(topic=f"{bench.prefix}other", keys=keys))
    bench.with_inputs().create("other", 1)
    for record in records:
        bench.send("other", record)


def send(bench, *corridors, minutes=0):
    for name in corridors:
        event = position(name, "live", minutes)
        bench.send("rail.positions", json.dumps(event))
        bench.positions.append(identity(event))
    bench.flush()


def unread(served, bench):
    return served.metric("mto_consumer_lag", topic=f"{bench.prefix}other")


def old(number):
    return position("south", "old", minutes=number / 60 - timedelta(days=7) / timedelta(minutes=1))


@pytest.mark.parametrize(
    "record", [lambda n: json.dumps(old(n)), lambda n: b"{unusable"], ids=["old", "unusable"]
)
def test_the_backlog_of_a_feed_that_may_name_any_corridor_holds_up_no_live_train(bench, record):
    add_feed(bench, "", map(record, range(90_000)))
    send(bench, "north")
    served = bench.run().wait_ready()
    served.wait_for(
        lambda: served.metric("mto_consumer_lag", topic=f"{bench.prefix}rail.positions") == 0, "its turn"
    )
    assert unread(served, bench) > 0
    served.wait_for(lambda: "live" in served.ask("/api/v1/advice/trains?corridor=north")[1], "its advice")


def test_slow_records_hold_up_only_their_own_corridor_and_what_overtook_is_not_routed_again(
    bench, monkeypatch
):
    monkeypatch.setattr(merge, "PATIENCE_S", 600)
    without_feed = bench.config.read_text()
    add_feed(bench, 'corridor = "south"\nformat = "avro"', (record_of_nulls(old(n)) for n in range(5000)))
    for minutes in range(2):
        send(bench, "south", "north", minutes=minutes)
    bench.send("rail.positions", b"broken")
    bench.flush()
    registry = bench.enter_context(LoopbackServer(lambda _: (200, {"schema": json.dumps(NULLS_SCHEMA)})))
    served = bench.run(schemas=SchemaRegistry(registry.url, dict, None)).wait_ready()
    north = {sent for sent in bench.positions if sent[0] == "north"}
    served.wait_for(lambda: bench.advised().keys() > north, "advice for both the live train and the feed")
    served.wait_for(lambda: bench.messages("mto.dead-letters"), "the dead letter")
    assert unread(served, bench) > 0
    assert served.stop() == 0
    bench.settle()
    assert {sent for sent in bench.routed() if sent[2] >= START} == north, "south waits for its own backlog"

    bench.config.write_text(without_feed)
    bench.finish(bench.run().wait_ready())
    assert Counter({sent: n for sent, n in bench.routed().items() if sent[2] >= START}) == Counter(
        bench.positions
    )
    assert len(bench.messages("mto.dead-letters")) == 1
