"""Events as real feeds send them: late, doubled, reused, misdated."""

from datetime import timedelta, timezone

import pytest

from mto_advisor.advisor.step import Step
from mto_advisor.advisor.tracking.validate import admit
from mto_advisor.contract import limits
from mto_advisor.errors import EventError
from tests.advisor.harness import (
    DAY,
    GRAIN,
    HOUR,
    Harness,
    at,
    event,
    override,
    port,
    position,
    railway,
    restriction,
    setting,
    since_start,
    tick,
    train_advice,
)


def restrictions(centre):
    return [centre.sections[name].inputs.restrictions for name in ("s1", "s2", "s3")]


@pytest.mark.parametrize(
    "make",
    [
        lambda time, value: position(time, 20 + value),
        lambda time, value: restriction(time, 1, 2, 10 * value),
        port,
        override,
        setting,
    ],
)
def test_an_older_or_doubled_event_changes_nothing(make):
    centre = Harness()
    centre.send(make(60, 3))
    before = centre.stored()
    assert centre.send(make(0, 2)) == Step("outdated")
    assert centre.send(make(60, 3)) == Step("duplicate")
    assert centre.stored() == before


@pytest.mark.parametrize("lifted_at", [0, 60])
def test_a_lifting_that_comes_first_stays_lifted(lifted_at):
    lifting = event("restriction", lifted_at, restriction_id="R1", lifted=True)
    for events in ((lifting, restriction(0, 25, 26, 30)), (restriction(0, 25, 26, 30), lifting)):
        centre = Harness()
        centre.send(*events)
        assert restrictions(centre) == [0, 0, 0]


def test_a_restriction_counts_in_every_section_it_reaches_while_it_is_in_force():
    centre = Harness()
    centre.send(restriction(0, 21, 19, 40, starts_at=100, ends_at=200), restriction(0, 40, 41, 40, "R2"))
    seen = [restrictions(centre)]
    for time in (100, 200):
        centre.send(port(time, 10))
        seen.append(restrictions(centre))
    assert seen == [[0, 0, 1], [1, 1, 1], [0, 0, 1]]


def test_a_restriction_is_never_too_old():
    centre = Harness()
    centre.send(port(0, 10), restriction(-400 * DAY, 25, 26, 30), port(30 * DAY, 10))
    assert restrictions(centre) == [0, 1, 0]


def test_an_event_from_the_future_is_refused_and_one_just_ahead_does_not_take_the_clock_along():
    with pytest.raises(EventError, match="in the future"):
        admit(position(301, 25), railway(), at(0))
    centre = Harness()
    centre.send(admit(position(300, 25), railway(), at(0)))
    assert (centre.advisor.clock_s, centre.trains["T1"].time) == (at(0).timestamp(), at(300))


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (position(0, 70), "km 70 is off corridor c, which runs from km 0 to 60"),
        (restriction(0, 90, 80, 30), "km 80 to 90 is off corridor c"),
        (setting(0, 3, "s9"), "no section 's9'"),
        (override(0, 3, section="s9"), "no section 's9'"),
        (event("port_saturation", 0, corridor="x", saturation_pct=1), "corridor 'x' is not configured"),
    ],
)
def test_an_event_about_no_known_place_is_refused(sent, cause):
    with pytest.raises(EventError, match=cause):
        admit(sent, railway(), at(0))


def test_a_dead_feed_turns_advice_stale_by_the_real_time_elapsed():
    real = 90 * DAY  # the feed is dated in the past
    centre = Harness()
    centre.send(port(0, 100), position(0, 25), tick(real))
    assert centre.send(tick(real + 179)).advice == []
    (advice,) = train_advice(centre.send(tick(real + 180)))
    assert (advice.cause, advice.flags, advice.time, advice.position_time) == (
        "clock",
        ("stale",),
        at(180),
        at(0),
    )
    centre.send(tick(real + 2 * HOUR + 1))
    assert centre.trains["T1"].flags == ("port_stale", "stale")


def test_ticks_leave_the_clock_to_a_feed_that_speaks_and_never_pass_the_real_time():
    centre = Harness()
    centre.send(tick(0), port(0, 10), tick(50), port(1, 10), tick(100))
    assert centre.advisor.clock_s == at(1).timestamp()
    centre.send(port(190, 10), tick(150), tick(200))
    assert centre.advisor.clock_s == at(200).timestamp()


def test_positions_far_behind_the_clock_get_one_advice_each_which_says_so():
    centre = Harness()
    centre.send(port(5.5 * HOUR, 100))
    for minute in range(3):
        for train in ("T1", "T2"):
            (advice,) = train_advice(centre.send(position(60 * minute, 25 + minute, train=train)))
            assert (advice.train_id, advice.time, advice.flags) == (train, at(60 * minute), ("stale",))


@pytest.mark.parametrize(
    "again",
    [
        [position(DAY, 35)],
        [position(3000, 35, direction="from_port")],
        [position(3000 + 50 * n, 21 + n) for n in range(3)],
    ],
    ids=["next day", "turned back", "further back"],
)
def test_a_new_trip_carries_nothing_over(again):
    used, fresh = Harness(target_h=0.31), Harness(target_h=0.31)
    used.drive(0, 20, 35, speed_kmh=30, mass_t=5000)
    used.send(port(since_start(again[0].time), 100), *again)
    fresh.send(port(since_start(again[0].time), 100), again[-1])
    assert used.trains["T1"] == fresh.trains["T1"]
    assert used.trains["T1"].mto == 7


def test_a_run_across_midnight_and_offsets_has_the_right_duration():
    centre, midnight = Harness(), 18 * HOUR
    for hours, (time, km) in zip((0, -3, 9), ((-550, 19), (0, 30), (550, 41)), strict=True):
        written = at(midnight + time).astimezone(timezone(timedelta(hours=hours))).isoformat()
        centre.send(position(0, km, time=written))
    assert centre.runs[0][1].driving_s == pytest.approx(1000)
    assert centre.trains["T1"].model_dump(mode="json")["time"] == "2026-03-03T00:09:10Z"


def test_an_arrived_train_has_no_estimates_never_turns_stale_and_cannot_be_revived():
    centre = Harness()
    centre.send(port(0, 100), position(0, 59), position(90, 60, 0, arrived=True), position(150, 60.01, 0))
    centre.send(port(6 * DAY, 100))
    assert centre.send(position(0, 59)).outcome == "outdated"
    advice = centre.trains["T1"]
    assert (advice.flags, advice.options, advice.eta_destination) == (("arrived",), None, None)
    assert centre.row("s3").trains == 0
    centre.send(port(8 * DAY, 100))
    assert centre.trains == {}
    with pytest.raises(EventError, match="7 days behind"):
        centre.send(position(0, 59))


def test_a_train_that_falls_silent_gives_up_its_row_and_in_the_end_its_advice():
    centre = Harness()
    centre.send(port(0, 100), override(0, 1, train_id="T1", ends_at=DAY), position(0, 25), port(600, 100))
    assert centre.row().mto == 1
    centre.send(port(HOUR, 100))
    assert (centre.row().mto, centre.trains["T1"].flags) == (7, ("stale",))
    centre.send(port(7 * HOUR, 100))
    assert centre.trains == {}


@pytest.mark.parametrize(
    ("limit", "make"),
    [
        ("MAX_RUNNING_TRAINS", lambda time, name: position(time, 25, train=name)),
        ("MAX_REMEMBERED_TRAINS", lambda time, name: position(time, 60, train=name, arrived=True)),
        ("MAX_OPEN_RESTRICTIONS", lambda time, name: restriction(time, 1, 2, 30, name)),
        ("MAX_REMEMBERED_RESTRICTIONS", lambda time, name: restriction(time, 1, 2, 30, name, lifted=True)),
        ("MAX_REMEMBERED_OVERRIDES", lambda time, name: override(time, 3, name)),
        ("MAX_SETTINGS", lambda time, name: setting(time, 3, train_type=name)),
    ],
)
def test_a_corridor_at_a_limit_refuses_more_but_takes_updates(monkeypatch, limit, make):
    monkeypatch.setattr(limits, limit, 2)
    centre = Harness(types=dict.fromkeys(("grain", "a", "b", "c"), GRAIN))
    centre.send(make(0, "a"), make(0, "b"))
    before = centre.stored()
    with pytest.raises(EventError, match="limit of 2"):
        centre.send(make(1, "c"))
    assert centre.stored() == before
    assert centre.send(make(2, "a")).outcome == "accepted"
