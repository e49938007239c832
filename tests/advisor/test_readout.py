"""The readout, fed a real advisor's stored state."""

import pytest

from mto_advisor.advisor.network_readout import NetworkReadout
from mto_advisor.advisor.readout import Readout
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.railway.network import Network
from tests.advisor.harness import (
    HOUR,
    START,
    Harness,
    at,
    event,
    override,
    port,
    position,
    railway,
    restriction,
    setting,
    tick,
)

START_S = START.timestamp()


def read(*events, **options):
    harness, readout = Harness(**options), Readout(railway(**options).corridors["c"])
    for each in events:
        harness.send(each)
        for key, value in harness.advisor.take_changes()["c"].items():
            readout.take(key, value)
    return harness, readout


def planner(readout):
    return Planner(readout.corridor.track, readout.corridor.boundaries_m)


def whole(readout):
    return NetworkReadout(Network([readout.corridor]), {"c": readout})


def what_if(readout, events, kept=None, closed=None):
    return whole(readout).what_if(events, {"c": kept or planner(readout)}, closed)


def levels(sections):
    return {
        (advice.section, row.direction): row.mto for advice in sections.values() for row in advice.settings
    }


def test_before_any_event_it_knows_nothing():
    _, readout = read()
    assert (readout.clock_s, readout.tick_s, readout.port(), readout.newest_restriction_s()) == (None,) * 4
    assert (list(readout.restrictions()), readout.overrides(), readout.settings()) == ([], [], [])
    assert readout.last_heard_s() == {}
    assert readout.speed_profile("T1", 1, planner(readout)) is None


def test_it_gives_the_clock_the_port_and_when_each_source_was_heard():
    _, readout = read(port(10, trains=5, ideal_trains=8, waiting=2), position(30, 1), tick(500))
    assert (readout.clock_s, readout.tick_s) == (START_S + 30, START_S + 500)
    assert readout.last_heard_s() == {"port_saturation": START_S + 10, "position": START_S + 30}
    assert readout.port() == (START_S + 10, 62.5, 5, 8, 2, None)


def test_restrictions_are_those_in_force_or_to_come_along_the_line():
    _, readout = read(
        restriction(0, 30, 31, 36, "later", starts_at=HOUR),
        restriction(0, 5, 4, 36, "siding", track="loop"),
        restriction(0, 1, 2, 36, "ended", ends_at=60),
        restriction(0, 7, 8, 36, "lifted"),
        event("restriction", 100, restriction_id="lifted", lifted=True),
        main_tracks=["1"],
    )
    found = [
        (r.id, r.from_m, r.to_m, r.speed_mps, r.on_main_track, r.in_force) for r in readout.restrictions()
    ]
    assert found == [("siding", 4000, 5000, 10, False, True), ("later", 30_000, 31_000, 10, True, False)]
    assert readout.newest_restriction_s() == START_S + 100


def test_overrides_that_are_over_are_still_known_and_settings_have_their_author():
    _, readout = read(
        port(0, 20),
        override(1, 8, "holds", section="s1"),
        override(2, 4, "ends", ends_at=50),
        override(3, 5, "lifted"),
        event("override", 4, override_id="lifted", lifted=True),
        setting(5, 3, direction="to_port"),
        port(60, 20),
    )
    found = [(each.id, each.lifted, each.in_force) for each in readout.overrides()]
    assert found == [("holds", False, True), ("ends", False, False), ("lifted", True, False)]
    assert readout.settings() == [(START_S + 5, "s2", None, "to_port", 3, "Ana")]


def test_a_version_moves_with_its_own_kind_only_and_a_copy_stays_as_it_was():
    _, readout = read(port(0, 20), restriction(0, 1, 2, 36))
    copy, versions = readout.copy(), [readout.version(kind) for kind in ("restriction", "port")]
    assert len(list(readout.restrictions())) == 1
    readout.take("restriction/R1", None)
    assert [readout.version(kind) for kind in ("restriction", "port")] == [versions[0] + 1, versions[1]]
    assert (len(list(readout.restrictions())), len(list(copy.restrictions()))) == (0, 1)


@pytest.mark.parametrize("damaged", [b"{broken", b'{"version":99}', b'{"version":2}', b"[]"])
def test_a_piece_that_cannot_be_read_costs_only_itself(damaged):
    _, readout = read(port(0, 20), restriction(0, 1, 2, 36), position(0, 21), position(0, 22, train="T2"))
    for key in ("restriction/R2", "train/T2", "unheard of"):
        readout.take(key, damaged)
    assert [each.id for each in readout.restrictions()] == ["R1"]
    assert list(what_if(readout, [])[1].trains) == ["T1"]


def test_a_profile_runs_from_the_train_to_its_exit_in_the_advised_time():
    harness, readout = read(port(0, 20), restriction(0, 30, 31, 36), position(0, 25))
    advised = next(option for option in harness.trains["T1"].options if option.mto == 5)
    profile = readout.speed_profile("T1", 5, planner(readout))
    places_m, speeds_mps = profile.position_m, profile.speed_mps
    assert (places_m[0], places_m[-1], speeds_mps[0]) == pytest.approx((25_000, 40_000, 20), abs=0.01)
    assert speeds_mps[(places_m > 30_000) & (places_m < 31_500)].max() <= 10.001
    takes_s = (2 * (places_m[1:] - places_m[:-1]) / (speeds_mps[1:] + speeds_mps[:-1])).sum()
    assert takes_s == pytest.approx(advised.time_s, rel=0.002)


SUPPOSED = {
    "a fuller port": port(1, 100),
    "a lifting": event("restriction", 1, restriction_id="R1", lifted=True),
    "a blockage": restriction(100, 50, 51, 0, "R2", ends_at=2 * HOUR),
}


def key_in_the_table(harness, seconds):
    rows = [(name, row) for name, advice in harness.sections.items() for row in advice.settings]
    harness.send(*(setting(seconds, row.mto, name, direction=row.direction) for name, row in rows))


@pytest.mark.parametrize("options", [{}, {"decide_every_h": 12}, {"change_cost_l": 5000}])
@pytest.mark.parametrize("name", SUPPOSED)
def test_a_what_if_foretells_what_the_event_itself_then_does(name, options):
    events = port(0, 20), restriction(0, 30, 33, 18), port(0.5, 75), setting(1, 10, "s3"), position(100, 25)
    harness, readout = read(*events, **options)
    before, after = what_if(readout, [SUPPOSED[name]])
    assert levels(before.sections) == levels(harness.sections)

    harness.send(SUPPOSED[name])
    assert levels(after.sections) == levels(harness.sections)
    key_in_the_table(harness, 100)
    sent, foretold = harness.advise(100.001, 25), after.trains["T1"]
    assert foretold.mto == sent.applied_mto
    assert foretold.arrival_s == pytest.approx(sent.eta_destination.timestamp(), abs=0.6)
    if not options:
        assert foretold.fuel_l == pytest.approx(sent.fuel_to_destination_l, abs=0.1)
        assert abs(foretold.arrival_s - before.trains["T1"].arrival_s) > 10


def test_a_what_if_changes_nothing_and_a_second_one_plans_nothing():
    _, readout = read(port(0, 20), restriction(0, 30, 33, 18), position(100, 25))
    kept = planner(readout)
    first = what_if(readout, [SUPPOSED["a lifting"]], kept)
    made = kept.plans_made
    assert [each.id for each in readout.restrictions()] == ["R1"]
    second = what_if(readout, [SUPPOSED["a lifting"]], kept)
    assert [each.trains for each in second] == [each.trains for each in first]
    assert kept.plans_made == made


def test_the_port_takes_the_inbound_trains_one_after_another():
    trains = position(0, 40), position(0, 10, train="T2"), position(0, 30, train="out", direction="from_port")
    report = port(1, 100, waiting=1, next_intake_at=at(2 * HOUR).isoformat())
    _, readout = read(*trains, report, port_service_min=60)
    (queue,) = whole(readout).forecast().queues.values()
    assert {turn.train_id: turn.intake_s for turn in queue} == pytest.approx(
        {"T1": START_S + 3 * HOUR, "T2": START_S + 4 * HOUR}, abs=1
    )
    (queue,) = whole(read(*trains, report)[1]).forecast().queues.values()
    assert [turn.intake_s - turn.arrival_s for turn in queue] == [0, 0]


def test_a_train_that_has_arrived_is_listed_until_its_intake():
    report = port(0, 100, waiting=4, next_intake_at=at(HOUR).isoformat())
    harness, readout = read(report, position(0, 59), position(100, 60, 0, arrived=True), port_service_min=60)
    assert whole(readout).forecast().queues["port"] == [("T1", START_S + 100, START_S + 5 * HOUR, True)]
    assert [(wait.cause, wait.wait_s) for wait in harness.trains["T1"].waits] == [
        ("terminal", 5 * HOUR - 100)
    ]


@pytest.mark.parametrize(
    ("report", "loses_all"),
    [({"pct": 100, "waiting": 3}, True), ({"trains": 19, "ideal_trains": 20}, True), ({"pct": 20}, False)],
)
def test_a_port_with_a_backlog_loses_the_whole_closure_and_no_closure_shortens_a_wait(report, loses_all):
    _, readout = read(port(0, **report), position(0, 25), port_service_min=60, port_ideal_trains=20)
    before, after = (each.trains["T1"] for each in what_if(readout, [], closed=(None, 4 * HOUR)))
    assert after.wait_s >= before.wait_s
    if loses_all:
        assert after.arrival_s + after.wait_s - before.arrival_s - before.wait_s == pytest.approx(4 * HOUR)
