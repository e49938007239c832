"""A restriction is an order with stretches and periods."""

import random
from itertools import permutations

import pytest

from mto_advisor.contract import limits
from mto_advisor.errors import EventError
from tests.advisor.harness import HOUR, Harness, at, event, port, position, restriction, train_advice


def counts(centre):
    return [centre.sections[name].inputs.restrictions for name in ("s1", "s2", "s3")]


def eta_after(*events):
    centre = Harness()
    centre.send(*events)
    return centre.advise(600, 1).eta_destination


def lifting(seconds):
    return event("restriction", seconds, restriction_id="R1", lifted=True)


def test_the_rows_of_an_order_all_hold_as_if_each_had_its_own_id():
    rows = [(5, 6, 30, {}), (25, 30, 20, {"ends_at": 60}), (25, 30, 20, {"starts_at": 500})]
    apart = eta_after(*(restriction(0, *row[:3], f"R{n}", **row[3]) for n, row in enumerate(rows)))
    assert apart > eta_after(restriction(0, 5, 6, 30))
    for order in permutations(rows):
        assert eta_after(*(restriction(0, *row[:3], **row[3]) for row in order)) == apart


def test_of_an_amendment_that_keeps_its_time_the_lower_speed_holds_and_counts_once():
    for speeds in ((50, 20), (20, 50)):
        centre = Harness()
        outcomes = [centre.send(restriction(0, 25, 30, speed)).outcome for speed in (*speeds, *speeds)]
        assert outcomes == ["accepted", "accepted", "duplicate", "duplicate"]
        assert counts(centre) == [0, 1, 0]
        assert centre.advise(600, 1).eta_destination == eta_after(restriction(0, 25, 30, 20))


@pytest.mark.parametrize("seed", range(12))
def test_in_any_order_the_newest_issue_holds(seed):
    rng = random.Random(seed)
    issues = {time: rng.sample([5, 25, 45], rng.randint(0, 3)) for time in (0, 60, 120)}
    events = [restriction(time, km, km + 1, 30) for time, places in issues.items() for km in places]
    events += [lifting(time) for time, places in issues.items() if not places]
    centre = Harness()
    centre.send(*rng.sample(events * 2, 2 * len(events)), port(121, 50))
    assert counts(centre) == [int(km in issues[120]) for km in (5, 25, 45)]


def test_a_stretch_left_off_is_not_kept_by_repeats_of_the_rest():
    centre = Harness()
    centre.send(restriction(0, 25, 26, 30), *(restriction(time, 5, 6, 30) for time in (0, 60, 120)))
    assert counts(centre) == [1, 0, 0]


def test_a_stretch_left_off_the_last_issue_of_a_file_is_gone():
    centre = Harness()
    centre.send(restriction(0, 5, 6, 30), restriction(0, 25, 26, 30), restriction(60, 5, 6, 30))
    (advice,) = centre.advisor.flush().advice
    assert (advice.section, advice.inputs.restrictions) == ("s2", 0)


@pytest.mark.parametrize("rolling_end", [False, True])
def test_a_repeat_before_each_fix_changes_nothing(rolling_end):
    def rows(now):
        ends = {"ends_at": now + 5 * HOUR} if rolling_end else {}
        return [restriction(now, 22, 29, 70, **ends), restriction(now, 31, 38, 70, **ends)]

    once, again = Harness(), Harness()
    for centre in (once, again):
        centre.send(*rows(-HOUR))
    for km in range(19, 42):
        fix = position(75 * km, km, 48)
        assert [train_advice(again.send(row)) for row in rows(75 * km)] == [[], []]
        assert train_advice(again.send(fix)) == train_advice(once.send(fix))
    ((_, run),) = again.runs
    assert run.driving_s == pytest.approx(1500)
    assert run.planned_s < 1100


def listed(seconds, name, km, speed_kmh, **fields):
    return restriction(seconds, km, km + 1, speed_kmh, name, mto_lapses_after_s=900.0, **fields)


def test_what_is_left_off_the_list_lapses_and_comes_back_when_it_is_listed_again():
    centre = Harness()
    centre.send(listed(0, "R1", 25, 0), listed(0, "R2", 45, 30), listed(600, "R2", 45, 30))
    assert centre.advise(890, 5).eta_destination is None  # a lapse is no promise that the line will open
    (advice,) = train_advice(centre.send(listed(1200, "R2", 45, 30)))
    assert (advice.cause, advice.eta_destination is None, counts(centre)) == ("restriction", False, [0, 0, 1])
    centre = Harness(centre.stored())
    centre.send(listed(1800, "R1", 25, 0), port(2101, 50))
    assert [centre.sections[name].inputs.restrictions for name in ("s2", "s3")] == [1, 0]


def test_a_row_that_keeps_its_time_of_issue_is_renewed_by_when_it_was_sent():
    centre = Harness()
    for sent_s in (0, 600, 1200):
        centre.send(port(sent_s, 50), listed(0, "R1", 25, 30, mto_received_at=at(sent_s).isoformat()))
    assert counts(centre) == [0, 1, 0]
    centre.send(port(2101, 50))
    assert counts(centre) == [0, 0, 0]


@pytest.mark.parametrize(
    ("blockage", "speed_kmh", "passed"),
    [({}, 72, ["R1"]), ({}, 12, []), ({"ends_at": 30}, 72, []), ({"direction": "from_port"}, 72, [])],
)
def test_a_blockage_that_a_train_passes_at_speed_is_pointed_out_once(blockage, speed_kmh, passed):
    centre = Harness()
    centre.send(restriction(0, 25.5, 27.5, 0, **blockage))
    steps = [centre.send(position((km - 22) * HOUR / speed_kmh, km, speed_kmh)) for km in range(23, 30)]
    assert [name for step in steps for name in step.passed_blockages] == passed


def test_an_order_with_too_many_stretches_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STRETCHES", 2)
    centre = Harness()
    centre.send(restriction(0, 1, 2, 30), restriction(0, 3, 4, 30))
    with pytest.raises(EventError, match="limit of 2 stretches of one restriction"):
        centre.send(restriction(0, 5, 6, 30))
