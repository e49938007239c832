"""What an operator and a platform team meet, on a real broker."""

import json

import pytest
from confluent_kafka import Producer, TopicPartition

from mto_advisor.errors import InputError
from mto_advisor.web.view.railway_view import RailwayView
from tests.stream.bench import CORRIDORS, identity, position
from tools.invented import write_railway

pytestmark = pytest.mark.kafka

TRACE = [
    ("traceparent", b"00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"),
    ("tracestate", b"railway=1"),
    ("tracestate", b"vendor=2"),
]


def test_an_open_upstream_transaction_is_reported_and_holds_up_no_other_topic(bench):
    served, labels = bench.run().wait_ready(), {"topic": f"{bench.prefix}rail.positions"}
    upstream = Producer({**bench.client, "transactional.id": bench.prefix})
    upstream.init_transactions(60)
    upstream.begin_transaction()
    upstream.produce(labels["topic"], json.dumps(position("north", "never-committed")))
    assert upstream.flush(60) == 0
    bench.feed(52)
    served.wait_for(lambda: served.metric("mto_consumer_lag", **labels) == 49, "the waiting positions")
    progress_s = served.metric("mto_progress_timestamp_seconds", **labels)
    open_s = served.metric("mto_open_transaction_seconds", **labels)
    served.wait_for(lambda: served.metric("mto_open_transaction_seconds", **labels) > open_s + 1.5, "time")
    served.wait_for(lambda: served.metric("mto_events_total") == 4, "the other topics' events")
    assert served.metric("mto_progress_timestamp_seconds", **labels) == progress_s

    upstream.abort_transaction(60)
    served.wait_for(lambda: served.metric("mto_open_transaction_seconds", **labels) == 0, "its end")
    bench.finish(served)
    bench.assert_undisturbed()


def test_trace_headers_go_from_an_event_to_its_advice_or_its_dead_letter_and_no_others_do(bench):
    served, others = bench.run().wait_ready(), [("authorization", b"secret"), ("baggage", b"x" * 2000)]
    for train, headers in (("traced", [*others, *TRACE]), ("plain", others)):
        bench.positions.append(identity(position("north", train)))
        bench.send("rail.positions", json.dumps(position("north", train)), headers=headers)
    bench.send("rail.positions", b"broken", headers=TRACE)
    bench.flush()
    served.wait_for(lambda: served.metric("mto_events_total") == 3, "every event")
    bench.finish(served)
    assert [(record.key(), record.headers()) for record in bench.read("mto.advice.trains")] == [
        (b"north/traced", TRACE),
        (b"north/plain", None),
    ]
    assert [record.headers() for record in bench.read("mto.dead-letters")] == [TRACE]


@pytest.mark.parametrize("policy", ["compact", "compact,delete"])
def test_a_compacted_log_is_refused(bench, policy):
    bench.create("mto.events", 2, cleanup_policy=policy)
    served = bench.run()
    with pytest.raises(ChildProcessError):
        served.wait_ready()
    assert isinstance(served.error, InputError)
    assert f"topic {bench.prefix}mto.events is compacted" in str(served.error)


def test_an_instance_that_only_advises_shares_the_work_and_shows_which_files_it_has(bench):
    with bench.config.open("a") as config:
        config.write("\n[changes]\nkeep_days = 2\n")
    full = bench.run().wait_ready()
    assert bench.settings_of("mto.changes")["retention.ms"] == str(2 * 86_400_000)
    bench.config = write_railway(bench.folder / "copy", CORRIDORS)
    with bench.config.open("a") as config:
        config.write("\n[changes]\nkeep_days = 2\n")
    lean = bench.run(advise_only=True).wait_ready()
    bench.feed(60)
    lean.wait_for(lambda: lean.metric("mto_advice_total") and full.metric("mto_advice_total"), "both")
    assert lean.ask("/api/v1/advice/trains")[0] == 404
    full.wait_for(lambda: len(json.loads(full.ask("/api/v1/advice/trains")[1])) == 12, "every train")

    def info(served):
        return [line for line in served.ask("/metrics")[1].splitlines() if line.startswith("mto_info{")]

    assert info(full) == info(lean) != []
    train = bench.folder / "copy" / "empty.toml"
    train.write_text(train.read_text().replace("length_m = 1200", "length_m = 1300"))
    assert info(bench.run(advise_only=True).wait_ready()) != info(full)


def runs_by_section(bench):
    sections = map(json.loads, bench.latest("mto.advice.sections").values())
    return {
        a["section"]: (a["indicators"] or {"runs": 0})["runs"] for a in sections if a["corridor"] == "north"
    }


def test_a_section_that_is_cut_between_restarts_loses_its_runs_and_the_others_keep_theirs(bench):
    served = bench.run().wait_ready()
    bench.feed(1400, only=["north"])
    bench.finish(served)
    before = runs_by_section(bench)
    assert min(before.values()) > 0
    bench.config.write_text(bench.config.read_text().replace("_km = 20\n", "_km = 4\n"))
    served = bench.run().wait_ready()
    served.wait_for(lambda: runs_by_section(bench) != before, "the new sections' advice")
    assert runs_by_section(bench) == {"s1": 0, "s2": 0, "s3": before["s3"]}


def test_a_start_reads_few_of_the_days_advices_and_never_serves_an_old_one(bench, monkeypatch):
    served = bench.run().wait_ready()
    bench.feed(100)
    bench.finish(served)
    sent = bench.read("mto.advice.trains")
    oldest, newest = ({record.key(): record for record in records} for records in (sent[::-1], sent))
    for record in [*oldest.values()] * 3000 + [*newest.values()]:
        bench.send("mto.advice.trains", record.value(), key=record.key(), partition=record.partition())
    bench.flush()

    older_read, read_when_ready, mark_current = [], [], RailwayView.mark_current
    monkeypatch.setattr(RailwayView, "take_past", lambda _view, key, _value: older_read.append(key))
    monkeypatch.setattr(
        RailwayView,
        "mark_current",
        lambda view: (read_when_ready.append(len(older_read)), mark_current(view)),
    )
    served, answers = bench.run(tick_s=3600), []
    served.wait_for(
        lambda: answers.append(served.ask("/api/v1/advice/trains")) or answers[-1][0] == 200, "200"
    )
    shown = {f"{advice['corridor']}/{advice['train_id']}": advice for advice in json.loads(answers[-1][1])}
    assert shown == {key.decode(): json.loads(record.value()) for key, record in newest.items()}
    assert read_when_ready[0] < 3000 * len(oldest) / 4


@pytest.fixture
def state(bench, mto):
    def run(*arguments, prefix=bench.prefix):
        where = ("--config", bench.config, "--kafka", bench.broker.address, "--topic-prefix", prefix)
        return mto("state", *arguments, *where)

    return run


def learnt(bench, corridor):
    pieces = {key: value for key, value in bench.state().items() if key.startswith(f"{corridor}/")}
    return {key: value for key, value in pieces.items() if not key.endswith("/clock")}


def test_a_damaged_state_is_rebuilt_from_the_log(bench, state):
    served = bench.run().wait_ready()
    bench.feed(300)
    assert "stop every instance" in state("rebuild", "north", "--yes").err
    bench.finish(served)
    sound = {corridor: learnt(bench, corridor) for corridor in CORRIDORS}
    bench.send("mto.state", b"damaged", key="north/train/T0-0", partition=0)
    bench.flush()
    with pytest.raises(ChildProcessError, match="train/T0-0"):
        bench.run().wait_ready()

    assert "Nothing was changed" in state("rebuild", "north").out
    assert bench.state()["north/train/T0-0"] == b"damaged"
    bench.wait_until_vacant()
    assert state("rebuild", "north", "--yes").code == 0
    bench.settle()
    assert {corridor: learnt(bench, corridor) for corridor in CORRIDORS} == sound
    bench.feed(50)
    bench.finish(bench.run().wait_ready())
    assert set(bench.advised().values()) == {1}


def test_a_rebuild_keeps_a_restriction_that_is_older_than_the_log_and_a_reset_does_not(bench, state):
    served = bench.run().wait_ready()
    bench.feed(100)
    bench.drain(served)
    served.wait_for(lambda: "north/train/T0-0" in bench.state(), "the state, which may show after the advice")
    first_kept = bench.offsets()[0]
    bench.feed(100)
    bench.finish(served)
    for done in bench.admin.delete_records(
        [TopicPartition(f"{bench.prefix}mto.events", 0, first_kept)]
    ).values():
        done.result()
    south, restriction = learnt(bench, "south"), bench.state()["north/restriction/R0"]

    bench.wait_until_vacant()
    done = state("rebuild", "north", "--yes", "--json")
    assert (json.loads(done.out)["after"]["train"], "deleted the start of the log" in done.err) == (6, True)
    bench.settle()
    assert bench.state()["north/restriction/R0"] == restriction

    assert state("reset", "north", "--yes").code == 0
    bench.settle()
    assert (learnt(bench, "north"), learnt(bench, "south")) == ({}, south)
    served = bench.run().wait_ready()
    for kind in ("sections", "trains"):
        assert {key.split("/")[0] for key in bench.latest(f"mto.advice.{kind}")} == {"south"}
        assert {a["corridor"] for a in json.loads(served.ask(f"/api/v1/advice/{kind}")[1])} == {"south"}


def test_the_state_command_with_a_mistyped_prefix_creates_nothing(bench, state):
    done = state("reset", "north", "--yes", prefix=f"{bench.prefix}typo.")
    assert (done.code, "--topic-prefix" in done.err) == (2, True)
    assert [name for name in bench.admin.list_topics(timeout=60).topics if bench.prefix in name] == []
