"""Fixes as real devices send them. Each is judged against where the train can be."""

import pytest

from tests.advisor.harness import HOUR, Harness, at, event, port, position, since_start, tick

TARGET = {"target_h": 1150 / HOUR}  # room for MTO 7 in s2, but not for a stop that is taken for driving


def clean(first_km=15, last_km=45, **fields):
    """A fix at each km, at 72 km/h."""
    return [position(50 * (km - first_km), km, mass_t=4000, **fields) for km in range(first_km, last_km + 1)]


def heard(events, **options):
    centre = Harness(**options)
    centre.send(port(0, 100), *events)
    return centre


def with_fix(events, km, **changes):
    return [each.model_copy(update=changes) if each.km == km else each for each in events]


def stop_at_km_30(stand_s, reported):
    before = [position(50 * (km - 19), km) for km in range(19, 30)]
    at_rest = [position(575 + second, 30, 0) for second in range(0, stand_s + 1, 60)] if reported else []
    return [*before, *at_rest, *(position(650 + stand_s + 50 * (km - 31), km) for km in range(31, 42))]


@pytest.mark.parametrize("stand_s", [720, 2400])
@pytest.mark.parametrize("reported", [True, False])
def test_a_device_that_is_silent_at_rest_makes_the_same_stop(stand_s, reported):
    events = stop_at_km_30(stand_s, reported)
    centre = heard(events[:-6], target_h=1350 / HOUR)
    assert centre.trains["T1"].mto == 7
    centre.send(*events[-6:])
    ((_, run),) = centre.runs
    assert (run.stops, run.standing_s) == (1, pytest.approx(stand_s, abs=90))


def test_a_frozen_fix_is_flagged_and_is_not_driving():
    centre = heard(clean(19, 30), **TARGET)
    for minute in range(1, 20):
        advice = centre.advise(550 + 60 * minute, 30, 60)
        assert ("suspect_position" in advice.flags, advice.mto) == (True, 7)


@pytest.mark.parametrize("wild_km", [58, 2])
def test_one_wild_fix_is_set_aside_and_leaves_no_trace(wild_km):
    events = clean()
    events[10] = events[10].model_copy(update={"km": wild_km})
    centre = heard(events[:10])
    step = centre.send(events[10])
    assert step.doubt == "out_of_reach"
    advice = centre.trains["T1"]
    assert (advice.flags, advice.km, advice.position_time, advice.time) == (
        ("suspect_position",),
        24,
        at(450),
        at(500),
    )
    centre.send(*events[11:])
    base = heard(clean())
    assert centre.trains["T1"].options == base.trains["T1"].options
    assert [(run.driving_s, run.mass_kg) for _, run in centre.runs] == [(pytest.approx(1000), 4e6)]


def test_a_train_that_really_is_elsewhere_is_believed_at_its_third_fix():
    centre = heard(clean(5, 10))
    seen = [centre.advise(300 + 50 * n, 45 + n) for n in range(3)]
    assert [(advice.km, advice.flags) for advice in seen] == [*[(10, ("suspect_position",))] * 2, (47, ())]
    assert centre.runs == []


def test_a_small_jump_in_the_km_posts_keeps_the_run():
    events = [position(50 * n, 19 + n + 2 * (n > 8)) for n in range(22)]
    assert [section for section, _ in heard(events).runs] == ["s2"]


@pytest.mark.parametrize(
    "events",
    [
        with_fix(clean(), 25, direction="from_port"),
        clean(direction="from_port"),
        clean(direction=None),
        [each.model_copy(update={"speed_kmh": None}) for each in clean()],
    ],
    ids=["wrong once", "always wrong", "no direction", "no speed"],
)
def test_the_km_decide_direction_and_speed(events):
    centre = heard(events)
    advice, base = centre.trains["T1"], heard(clean()).trains["T1"]
    assert (advice.direction, advice.speed_kmh, advice.options) == ("to_port", 72, base.options)
    assert [(run.direction, run.driving_s) for _, run in centre.runs] == [("to_port", pytest.approx(1000))]


def test_a_first_fix_without_a_direction_says_so():
    centre = heard([])
    assert centre.advise(0, 35, direction=None).flags == ("direction_unknown",)
    advice = centre.advise(50, 36, direction=None)
    assert (advice.direction, advice.flags) == ("to_port", ())


def test_a_parked_locomotive_does_not_replace_the_running_one():
    centre = heard([])
    for running in clean():
        centre.send(running, position(since_start(running.time) + 10, 2, 0))
        assert centre.trains["T1"].km == running.km
    assert [section for section, _ in centre.runs] == ["s2"]


def test_a_train_that_never_says_so_has_arrived_and_its_last_run_counts():
    for last_km in (60, 58):
        centre = heard(clean(39, last_km))
        centre.send(tick(10 * HOUR), tick(11 * HOUR))
        assert [section for section, _ in centre.runs] == ["s3"]
        assert ("arrived" in centre.trains["T1"].flags, centre.row("s3").trains) == (True, 0)


def test_a_device_an_hour_behind_is_flagged_and_its_etas_are_not_in_the_past():
    centre = heard([port(HOUR, 100)])
    right = centre.advise(HOUR, 25, train="right")
    behind = centre.advise(0, 25)
    assert ("stale" in behind.flags, behind.eta_section_exit) == (True, right.eta_section_exit)


def test_made_up_fixes_that_share_a_time_move_nothing():
    events = clean()
    events[11:11] = [position(500, 25 + n / 10) for n in range(1, 300)]
    centre, base = heard(events), heard(clean())
    assert (centre.trains, centre.runs) == (base.trains, base.runs)


def test_a_train_that_sets_back_in_short_steps_is_in_the_section_of_its_km():
    centre = heard(clean(15, 25))
    for step in range(1, 111):
        advice = centre.advise(560 + 20 * step, 25 - step / 10, 18)
    assert (advice.km, advice.section) == (14, "s1")


def test_a_number_and_padded_text_are_one_id():
    centre = heard(position(50 * n, 25 + n, train=name) for n, name in enumerate([4471, "4471", "4471 "]))
    assert (list(centre.trains), centre.trains["4471"].km) == (["4471"], 27)


def test_a_lifting_that_matches_nothing_is_counted_apart():
    centre = heard([event("restriction", 0, restriction_id="R1 ", from_km=25, to_km=26, speed_kmh=30)])
    outcomes = [
        centre.send(event("restriction", 9, restriction_id=name, lifted=True)).outcome
        for name in ("R2", "R1")
    ]
    assert (outcomes, centre.sections["s2"].inputs.restrictions) == (["unmatched", "accepted"], 0)
