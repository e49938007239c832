"""One record, and the none or several events that it gives."""

import json
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mto_advisor.contract.parsing import ParsedEvent, parse_event
from mto_advisor.errors import EventError
from mto_advisor.feeds.intake import PassedOver
from tests.feeds.conftest import NOON

FIX = {"t": NOON.isoformat(), "id": "A", "km": 3}
ORDER = {"t": NOON.isoformat(), "id": "R", "from": 1, "to": 2, "speed": 30}


def outcomes(intake, record):
    """The km of each event, why something was passed over, or its fault."""
    found = [each.parsed for each in intake.read(json.dumps(record).encode())]
    return [
        getattr(each.event, "km", "order")
        if isinstance(each, ParsedEvent)
        else getattr(each, "reason", str(each))
        for each in found
    ]


@pytest.mark.parametrize(
    ("where", "more", "is_read"),
    [
        ({"line": ["TR", "RN"]}, {"line": "rn "}, True),
        ({"line": ["TR", "RN"]}, {"line": "XX", "km": "not even a number"}, False),
        ({"line": "TR"}, {}, False),
        ({"line": "S\u00e3o"}, {"line": "Sa\u0303o"}, True),
        ({"line": ["TR", ""]}, {"line": None}, True),
        ({"at.line": 2}, {"at": {"line": "2.0"}}, True),
        ({"line": 2, "test": False}, {"line": 2, "test": True}, False),
        ({"line": 2, "test": False}, {"line": 2, "test": "FALSE"}, True),
    ],
)
def test_where_chooses_records(add_feed, intake, where, more, is_read):
    add_feed(where=where)
    assert outcomes(intake(), FIX | more) == ([3] if is_read else ["filtered"])


@pytest.mark.parametrize(
    ("settings", "record", "expected"),
    [
        ({"each": "."}, [FIX, FIX | {"km": 4}], [3, 4]),
        ({"each": "."}, FIX, [3]),
        ({"each": "."}, [], ["empty"]),
        ({"each": "a.b"}, {"a": {"b": [FIX]}}, [3]),
        ({"each": "all"}, [FIX], [3]),
        ({"each": "all"}, {"all": FIX}, [3]),
        ({"each": "all"}, {"all": None}, ["empty"]),
        ({"each": "all"}, {"all": 7}, ["all: should be a list (got 7)"]),
        ({"each": "all"}, {"t": FIX["t"], "km": 9, "all": [{"id": "A"}, {"id": "B", "km": 4}]}, [9, 4]),
        ({"each": "all", "envelope": "payload"}, {"payload": {"all": [FIX]}}, [3]),
        ({"each": "all", "envelope": "payload"}, {"all": [{"payload": FIX}]}, [3]),
        ({"each": ".", "where": {"id": "A"}}, [FIX, FIX | {"id": "B"}], ["filtered", 3]),
        ({"each": "."}, [FIX, FIX | {"km": 4, "t": "2024-03-15T11:00Z"}], [4, 3]),
        ({"each": "."}, [{}] * 10_001, ["the list is longer than the limit of 10000 items"]),
        ({}, [FIX], ['not a JSON object; a list needs the feed\'s `each = "."`']),
    ],
)
def test_each_unpacks_a_list(add_feed, intake, settings, record, expected):
    add_feed(**settings)
    assert outcomes(intake(), record) == expected


def test_a_list_may_be_larger_than_one_event_but_has_a_limit(add_feed, intake):
    add_feed(each=".")
    assert len(outcomes(intake(), [FIX] * 2000)) == 2000
    assert "limit of 1048576 bytes" in outcomes(intake(), [FIX | {"note": "x" * 1000}] * 2000)[0]


def test_a_bad_item_is_a_dead_letter_that_can_be_sent_again_without_the_others(add_feed, intake):
    add_feed(each="all")
    record = {"t": FIX["t"], "all": [{"id": "A", "km": 1}, {"id": "B", "km": "?"}]}
    bad, good = intake().read(record)
    assert (bad.item, good.parsed.event.train_id) == (2, "A")
    assert outcomes(intake(), json.loads(bad.raw.replace(b'"?"', b"5"))) == [5]


def test_a_list_of_bad_items_makes_few_dead_letters_and_loses_none(add_feed, intake):
    add_feed(each=".")
    readings = intake().read(list(range(500)))
    assert len(readings) == 20
    assert [item for each in readings for item in json.loads(each.raw)] == list(range(500))


def test_feeds_share_a_topic(add_feed, intake):
    add_feed(id="fixes", topic="all", where={"kind": "gps"})
    add_feed("restriction", id="orders", topic="all", where={"kind": "tsr"})
    shared = intake()
    assert outcomes(shared, FIX | {"kind": "gps"}) == [3]
    assert outcomes(shared, ORDER | {"kind": "tsr"}) == ["order"]
    assert outcomes(shared, {"kind": "weather"}) == ["filtered"]
    assert [each.feed.id for each in shared.read({"kind": "tsr"})] == ["orders"]
    assert len(shared.read(b"not JSON")) == 1


def test_feeds_may_read_different_lists_of_one_record(add_feed, intake):
    add_feed(id="fixes", topic="all", each="trains")
    add_feed("restriction", id="orders", topic="all", each="orders")
    assert outcomes(intake(), {"trains": [FIX], "orders": [ORDER]}) == ["order", 3]
    assert outcomes(intake(), {"trains": [FIX]}) == [3]
    (fault,) = outcomes(intake(), {"other": [FIX]})
    assert fault.startswith("has no list 'trains'")


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ({}, "2 feeds have the topic 'all', and no `where`"),
        ({"where": {"a": 1}, "format": "avro"}, "should have the same format"),
        ({"topic": "own", "lapses_after_min": 5}, "only restrictions lapse"),
        ({"where": {"a": []}}, "where"),
    ],
)
def test_feeds_that_clash_are_refused(add_feed, run, settings, fault):
    add_feed(topic="all")
    add_feed(id="g", **{"topic": "all"} | settings)
    done = run("check")
    assert (done.code, fault in done.err) == (2, True)


def test_a_planned_wait_and_the_new_fields_are_mapped(add_feed, intake):
    more = 'former_id = "was"\ncruise_control = {from = "cc", values = {N = false}}\n'
    add_feed(fields=more + 'accuracy_m = {from = "hdop", unit = "ft"}', where={"kind": 1})
    waits = {"time": "t", "train_id": "id", "km": "km", "until": "until", "lifted": "off"}
    add_feed("planned_wait", id="g", basics=waits, where={"kind": 2}, timezone="America/Sao_Paulo")
    fix = intake().read(FIX | {"kind": 1, "was": 41, "cc": "N", "hdop": 1000})[0].parsed.event
    assert (fix.former_id, fix.cruise_control, fix.accuracy_m) == ("41", False, 304.8)
    wait = intake().read(FIX | {"kind": 2, "until": "2024-03-15 10:00"})[0].parsed.event
    assert (wait.type, wait.km, wait.until) == ("planned_wait", 3, NOON + timedelta(hours=1))


@pytest.mark.parametrize(
    ("name", "kept", "ignored"), [("port", "port", ()), ("Santos", None, ("destination",))]
)
def test_a_destination_that_is_no_terminal_is_ignored_and_counted(add_feed, intake, name, kept, ignored):
    add_feed(fields='destination = "to"')
    taking = intake()
    parsed = taking.admit(taking.read(FIX | {"to": name})[0].parsed, NOON)
    assert (parse_event(parsed.value).destination, parsed.ignored) == (kept, ignored)


def test_only_a_repeat_is_renewed_by_when_it_was_sent(add_feed, intake):
    add_feed("restriction", lapses_after_min=10)
    taking, sent = intake(), [NOON + timedelta(days=3, minutes=minutes) for minutes in (0, 2)]
    first, again = (taking.read(ORDER, each)[0].parsed.event for each in sent)
    assert (first.mto_lapses_after_s, first.mto_received_at, again.mto_received_at) == (600, None, sent[1])


NAMES = st.from_regex(
    "all|t|id|km|op|before|after|schema|payload|fields|field|name|ts_ms|scale|value", fullmatch=True
)
VALUES = st.recursive(
    st.sampled_from([None, True, -1, 3, 1e30, "", "c", "d", "u", "AA==", "Decimal", "Date", FIX["t"]]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=6),
    max_leaves=15,
)


def test_any_record_gives_at_least_one_reading_and_no_fault_of_ours(add_feed, intake):
    add_feed(each="all", envelope="payload")
    add_feed("restriction", id="g", cdc="debezium", where={"id": 3})
    taking = intake()

    @settings(max_examples=200)
    @given(VALUES)
    def holds(record):
        readings = taking.read(json.dumps(record).encode())
        assert readings
        assert all(isinstance(each.parsed, ParsedEvent | PassedOver | EventError) for each in readings)

    holds()
