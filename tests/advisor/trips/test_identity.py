"""A train is what moves along the line, and an id is only evidence of it."""

import pytest

from tests.advisor.harness import (
    DAY,
    HOUR,
    Harness,
    at,
    event,
    override,
    port,
    position,
    since_start,
    train_advice,
)

QUEUE = {"port_service_min": 90}


def fix(km, name="A", late_s=0, **fields):
    """On one timetable, at 72 km/h."""
    return position(50 * km + late_s, km, train=name, **fields)


def heard(*events, **options):
    centre = Harness(**options)
    centre.send(port(0, trains=7, ideal_trains=10, waiting=0), *events)
    return centre


def trains(centre):
    rows = [row for section in centre.sections.values() for row in section.settings]
    return sum(row.trains for row in rows)


@pytest.mark.parametrize("says", [{}, {"former_id": "A"}, {"direction": None}])
def test_a_renumbered_train_is_advised_as_if_it_had_kept_its_number(says):
    start = [fix(km, mass_t=4000) for km in range(15, 30)]
    same = heard(*start, *map(fix, range(30, 42)), **QUEUE)
    centre = heard(*start, *(fix(km, "B", **says) for km in range(30, 42)), **QUEUE)
    # Fixes that came before it was known again count as one, which leaves its pace a little less sure.
    ranges = {name: time for name, time in same.trains["A"] if name.endswith(("_early", "_late"))}
    assert all(
        abs(getattr(centre.trains["B"], name) - time).total_seconds() <= 3 for name, time in ranges.items()
    )
    renamed = {name: advice.model_copy(update=ranges) for name, advice in centre.trains.items()}
    assert renamed == {"B": same.trains["A"].model_copy(update={"train_id": "B"})}
    assert [(run.driving_s, run.mass_kg) for _, run in centre.runs] == [(pytest.approx(1000), 4e6)]


def test_a_train_that_gets_its_number_while_it_stands_makes_one_stop():
    stand = [position(1560 + 60 * n, 30, 0, "A" if n < 5 else "B") for n in range(15)]
    centre = heard(*map(fix, range(19, 30)), *stand, *(fix(km, "B", 960) for km in range(31, 42)))
    ((_, run),) = centre.runs
    assert (list(centre.trains), run.stops, run.standing_s) == (["B"], 1, pytest.approx(840, abs=60))


def test_an_override_goes_along_and_a_late_fix_of_the_old_number_is_outdated():
    centre = heard(override(0, 9, train_id="A"), *map(fix, range(20, 25)), fix(25, "B"))
    assert (centre.trains["B"].mto, centre.send(fix(23)).outcome) == (9, "outdated")


def test_the_old_number_may_pass_to_another_train():
    centre = heard(*map(fix, range(20, 25)))
    for km in range(25, 35):
        centre.send(fix(km, "B", former_id="A"), position(50 * km + 5, km - 20, train="A"))
    assert {name: advice.km for name, advice in centre.trains.items()} == {"A": 14, "B": 34}


@pytest.mark.parametrize(
    "other",
    [
        lambda km: fix(km - 3, "B", 150),
        lambda km: position(50 * km, 50 - km, train="B", direction="from_port"),
        lambda km: fix(km, "B", mass_t=6000),
        lambda km: position(50 * km, 25, 0, "B"),
    ],
    ids=["follows", "opposes", "heavier", "stands"],
)
def test_another_train_that_turns_up_near_a_silent_one_is_another(other):
    centre = heard(*map(fix, range(20, 25)))
    centre.send(other(25), other(26), fix(27), *map(other, range(27, 31)))
    assert (sorted(centre.trains), trains(centre)) == (["A", "B"], 2)


def test_a_train_that_turns_back_beside_a_silent_one_is_not_that_one():
    centre = heard()
    for km in range(20, 26):
        centre.send(fix(km), position(50 * km + 1, 50 - km, train="B", direction="from_port"))
    centre.send(*(fix(km, "B", 120) for km in range(26, 36)))
    assert sorted(centre.trains) == ["A", "B"]


def test_trains_that_have_run_apart_stay_two_however_close_they_come():
    centre = heard()
    for km in range(15, 40):
        centre.send(fix(km), position(50 * km, km - max(0, 30 - km) / 5, train="B"))
    assert trains(centre) == 2


def pair(kms):
    return [each for km in kms for each in (fix(km), position(50 * km + 2, km - 0.4, train="B"))]


def test_two_ids_on_one_train_count_once_and_each_position_is_answered():
    centre, alone = heard(*pair(range(15, 19)), **QUEUE), heard(*map(fix, range(15, 42)), **QUEUE)
    for sent in pair(range(19, 42)):
        centre = Harness(centre.stored(), **QUEUE) if sent.km == 30 else centre
        (own,) = [advice for advice in train_advice(centre.send(sent)) if advice.cause == "position"]
        assert (own.train_id, own.time) == (sent.train_id, sent.time)
    assert (len(centre.runs), centre.row("s3").trains) == (1, 1)
    assert centre.trains["A"] == alone.trains["A"]
    assert centre.advise(2100, 5, train="C") == alone.advise(2100, 5, train="C")
    centre.send(override(2100, 9, section="s3"))
    assert [centre.trains[name].mto for name in "AB"] == [9, 9]
    centre.send(port(HOUR, 70), port(5 * HOUR, 70), port(9 * HOUR, 70))
    assert centre.trains == {}


def test_when_one_id_falls_silent_the_other_carries_the_trip_on():
    for name in "AB":
        centre = heard(*pair(range(5, 10)), *(each for each in pair(range(10, 50)) if each.train_id == name))
        assert (list(centre.trains), [section for section, _ in centre.runs]) == ([name], ["s1", "s2"])


def test_a_helper_that_drops_off_is_a_train_of_its_own():
    centre = heard(*pair(range(15, 25)))
    for km in range(25, 30):
        centre.send(fix(km), position(50 * km + 2, 24, 0, "B"))
    assert (trains(centre), centre.trains["B"].km) == (2, 24)


@pytest.mark.parametrize("slip_s", [-HOUR, HOUR, DAY])
def test_a_clock_that_jumps_on_the_way_is_corrected(slip_s):
    def run(slip_s):
        centre = heard()
        for km in range(19, 42):
            centre.send(position(50 * km - 1, 60 - km, train="B", direction="from_port"))
            step = centre.send(fix(km, late_s=slip_s * (25 < km < 35)))
            assert step.slip_s == -slip_s * (25 < km < 35)
            yield step.advice

    assert list(run(slip_s)) == list(run(0))


def test_an_hour_of_fixes_that_is_sent_again_is_no_slip():
    out = [position(100 * km, km, 36, direction=None) for km in range(41)]
    back = [position(4100 + 100 * n, 39 - n, 36, direction=None) for n in range(12)]
    centre = heard(*out, *back)
    assert {centre.send(each).outcome for each in (*out, *back)} == {"outdated", "duplicate"}


@pytest.mark.parametrize(
    "misdated", [port(400 * DAY, 10), position(31 * DAY, 5, train="X"), position(12 * HOUR, 5, train="X")]
)
def test_one_event_does_not_carry_the_clock_away(misdated):
    before, after = [fix(km, mass_t=4000) for km in range(30)], [*map(fix, range(30, 42)), port(2100, 80)]
    centre, base = heard(*before, misdated), heard(*before, *after)
    centre.send(*after)
    assert (centre.advisor.clock_s, list(centre.trains)) == (at(2100).timestamp(), ["A"])
    assert [(run.driving_s, run.mass_kg) for _, run in centre.runs] == [(pytest.approx(1000), 4e6)] * 2
    advice, true = centre.trains["A"], base.trains["A"]
    assert (advice.mto, advice.flags) == (true.mto, true.flags)
    assert since_start(advice.eta_destination) == pytest.approx(since_start(true.eta_destination), abs=15)
    assert centre.sections["s1"].indicators == base.sections["s1"].indicators


def test_where_the_line_crosses_itself_the_last_fix_decides():
    centre = heard(*map(fix, range(20, 25)))
    for second in (1260, 1320, 1900):
        advice = centre.advise(second, 27.7, 0, "A", mto_other_km=[25.0])
        assert (advice.km, "suspect_position" in advice.flags) == (25, False)
    centre.send(position(2000, 26, train="A"), position(2050, 27, train="A"))
    assert centre.advise(2085, 25, 72, "A", mto_other_km=[27.7]).km == pytest.approx(27.7)


def test_stations_whose_km_overlap_in_a_yard_are_not_set_aside():
    times = zip(
        (300, 600, 1260, 1277, 1290, 1400, 1401, 2100), (10, 15, 26.3, 25, 26.3, 27.6, 28.9, 41), strict=True
    )
    centre = heard()
    assert [centre.send(position(*each, None, direction=None)).doubt for each in times] == [None] * 8
    assert [(section, run.stops) for section, run in centre.runs] == [("s2", 0)]


def waits(advice):
    return [(wait.cause, wait.km) for wait in advice.waits if wait.cause == "planned"]


def test_a_planned_wait_goes_along_and_is_lifted_under_the_new_number():
    wait = event("planned_wait", 0, train_id="A", km=45, until=2 * HOUR)
    centre = heard(wait, *map(fix, range(20, 25)), fix(25, "B"))
    assert waits(centre.trains["B"]) == [("planned", 45)]
    centre.send(event("planned_wait", 1260, train_id="B", km=45, lifted=True), fix(26, "B"))
    assert waits(centre.trains["B"]) == []


@pytest.mark.parametrize("name", ["A", "B"])
def test_a_decision_holds_whichever_of_two_ids_it_names(name):
    centre = heard(*pair(range(5, 10)))
    wait = event("planned_wait", 490, train_id=name, km=45, until=2 * HOUR)
    centre.send(override(490, 9, train_id=name), wait, *pair(range(10, 13)))
    assert [(each.mto, waits(each)) for each in centre.trains.values()] == [(9, [("planned", 45)])] * 2
    centre.send(event("planned_wait", 640, train_id=name, km=45, lifted=True), *pair(range(13, 16)))
    assert [waits(each) for each in centre.trains.values()] == [[], []]
