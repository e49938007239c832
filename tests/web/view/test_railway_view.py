import json

from hypothesis import given
from hypothesis import strategies as st

from mto_advisor.contract.advice import message_bytes
from mto_advisor.contract.dead_letters import dead_letter
from mto_advisor.web.dashboard.feed_health import feed_health
from mto_advisor.web.view.railway_view import RailwayView
from tests.web.site import REAL_NOW, START, at, port, position


def test_a_tombstone_removes_a_train_at_once_and_its_trail_when_that_is_old(site):
    site.feed(position(0, 1))
    site.on_loop(lambda: site.view.take("trains", "north/T1", None))
    assert site.get("advice/trains") == []
    assert list(site.view.corridors["north"].trails) == ["T1"]  # it may have gone on along a branch
    site.feed(port(14 * 60, 20))
    site.on_loop(lambda: site.view.take("trains", "north/T1", None))
    assert site.view.corridors["north"].trails == {}


def test_an_unreadable_record_costs_only_itself(site):
    site.feed(port(0, 20), position(0, 1))
    for kind, key in (("sections", "north/s1"), ("trains", "north/T2"), ("state", "north/restriction/r")):
        site.on_loop(lambda kind=kind, key=key: site.view.take(kind, key, b"{broken"))
    assert [advice["section"] for advice in site.get("advice/sections")] == ["s2"]
    assert [advice["train_id"] for advice in site.get("advice/trains")] == ["T1"]
    assert site.get("restrictions") == []


@given(
    kind=st.sampled_from(["sections", "trains", "state", "changes", "dead_letters"]),
    key=st.sampled_from(["north/s1", "north/clock", "north/port", "north", "elsewhere/s1", ""]),
    value=st.none() | st.binary(),
)
def test_no_record_can_break_the_view(railway, kind, key, value):
    railway_view = RailwayView(railway, lambda: REAL_NOW)
    railway_view.take(kind, key, value)
    view = railway_view.corridors["north"]
    assert (railway_view.sections(), railway_view.trains(), view.clock_s) == ([], [], None)
    assert view.state.port() is None


def test_a_train_id_cannot_pass_for_a_field_of_the_advice(site):
    name = '","position_time":"2000-01-01T00:00:00Z","km":9,"flags":["stale"],"'
    site.feed(position(0, 1, train_id=name, train_type=name))
    trail = site.view.corridors["north"].trails[name]
    assert (list(trail.times_s), list(trail.kms)) == ([START.timestamp()], [1])
    assert (trail.flagged("stale"), trail.flagged("unknown_train_type")) == (False, True)


def test_a_trail_keeps_twelve_hours_at_two_minute_steps(railway):
    railway_view = RailwayView(railway, lambda: REAL_NOW)
    for minute in range(3 * 24 * 60 + 1):
        advice = {"position_time": at(minute), "km": minute, "flags": []}
        railway_view.take("trains", "north/T1", json.dumps(advice, separators=(",", ":")).encode())
    assert list(railway_view.corridors["north"].trails["T1"].kms) == list(range(60 * 60, 72 * 60 + 1, 2))


@given(st.lists(st.integers(-200, 400)))
def test_a_trains_past_may_come_in_any_order(railway, steps):
    def advice(step):
        fields = {"position_time": at(2 * step), "km": step, "flags": []}
        return json.dumps(fields, separators=(",", ":")).encode()

    railway_view = RailwayView(railway, lambda: REAL_NOW)
    railway_view.take("trains", "north/T1", advice(300))
    for step in steps:
        railway_view.take_past("north/T1", advice(step))
        railway_view.take_past("north/gone", advice(step))
    trail = railway_view.corridors["north"].trails["T1"]
    assert list(trail.kms) == sorted({300, *(step for step in steps if -60 <= step <= 300)})


def test_a_fix_that_was_set_aside_counts_once_however_often_the_past_is_read(railway):
    def advice(minute, *flags):
        fields = {"time": at(minute), "cause": "position", "position_time": at(0), "km": 1, "flags": flags}
        return json.dumps(fields, separators=(",", ":")).encode()

    railway_view = RailwayView(railway, lambda: REAL_NOW)
    railway_view.take("trains", "north/T1", advice(3, "suspect_position"))
    for past in (advice(3, "suspect_position"), advice(2), advice(1, "suspect_position")) * 2:
        railway_view.take_past("north/T1", past)
    assert railway_view.corridors["north"].trails["T1"].set_aside_s == [
        START.timestamp() + 60,
        START.timestamp() + 180,
    ]


def test_a_rejection_counts_for_the_corridor_that_it_names_and_otherwise_for_none(railway):
    railway_view = RailwayView(railway, lambda: REAL_NOW)
    for payload in (
        b'{"corridor":"south"}',
        b'{"corridor":"south","km":',
        b'{"corridor":"east"}',
        b"[1",
        b"?",
    ):
        letter = dead_letter(payload, "rail.positions/0/1", "no good")
        railway_view.take("dead_letters", "", message_bytes(letter))
    counts = {
        name: [(each["rejected"], each["unplaced"]) for each in feed_health([view], railway_view, ())]
        for name, view in railway_view.corridors.items()
    }
    assert counts == {"north": [(0, 3), (0, 0), (0, 0)], "south": [(2, 3), (0, 0), (0, 0)]}
