import pytest

from tests.advisor.harness import HOUR, Harness, at, port, position, restriction, since_start


def turn_s(advice):
    return since_start(advice.eta_destination) + advice.expected_wait_s


def report(seconds, waiting, next_s):
    return port(seconds, 50, waiting=waiting, next_intake_at=at(next_s).isoformat())


@pytest.mark.parametrize("counted", [True, False])
def test_trains_that_stand_at_the_gate_count_once_whether_or_not_the_port_has_them(counted):
    centre = Harness(port_service_min=60)
    for name, km in (("A", 59), ("B", 57)):
        centre.send(position(0, km - 1, train=name))
    for now in (100, 400):
        centre.send(position(now, 59, 0, "A"), position(now, 57, 0, "B"))
    centre.send(report(500, 2 * counted, HOUR))
    assert turn_s(centre.advise(500, 20)) == pytest.approx(3 * HOUR, abs=1)
    assert [turn_s(centre.advise(510, km, 0, name)) for name, km in (("A", 59), ("B", 57))] == pytest.approx(
        [HOUR, 2 * HOUR], abs=1
    )


@pytest.mark.slow
@pytest.mark.parametrize("real_min", [40, 90])
def test_a_terminals_real_rate_is_learnt_from_its_reports(real_min):
    centre, real_s = Harness(port_service_min=60), 60 * real_min
    for now in range(0, 60 * real_s, 1800):
        taken = now // real_s
        centre.send(report(now, 64 - taken, (taken + 1) * real_s))
    centre.send(report(now + 60, 4, now + 600))
    assert (turn_s(centre.advise(now + 60, 20)) - now - 600) / 4 == pytest.approx(real_s, rel=0.06)


@pytest.mark.slow
def test_every_train_counts_in_the_queue_however_many_run():
    centre = Harness(port_service_min=60)
    centre.send(*(position(0, 59 - n / 6, train=f"T{n}") for n in range(320)), report(1, 0, HOUR))
    assert turn_s(centre.trains["T319"]) == pytest.approx(320 * HOUR, abs=1)
    assert sum(centre.row(section).trains for section in ("s1", "s2", "s3")) == 320


@pytest.mark.slow
def test_a_fleet_that_turns_up_at_once_is_in_the_queue_from_its_second_fixes():
    centre = Harness(port_service_min=60)
    centre.send(report(0, 0, HOUR))
    for now in (1, 11):
        centre.send(*(position(now, 58 - n / 6 + now / 50, train=f"T{n}") for n in range(160)))
    assert turn_s(centre.trains["T159"]) == pytest.approx(160 * HOUR, abs=1)


@pytest.mark.slow
def test_long_loading_at_a_terminal_without_reports_is_not_taken_for_a_queue():
    silo = {"id": "silo", "km": 0, "service_min": 60}
    centre, events = Harness(terminal=[silo]), []
    for number in range(30):  # one comes every two hours, and each stays for nine
        now, out = number * 2 * HOUR, {"train": f"T{number}", "direction": "from_port"}
        events += [position(now, 2, **out), position(now + 100, 0, 0, arrived=True, **out)]
        events += [position(now + 9 * HOUR, 0.5, train=f"T{number}")]
    centre.send(*sorted((each for each in events if each.time <= at(now + 100)), key=lambda each: each.time))
    advice = centre.advise(now + 2 * HOUR, 10, train="next", direction="from_port")
    assert (advice.destination, advice.expected_wait_s) == ("silo", 0)


@pytest.mark.slow
def test_trains_from_other_lines_put_a_far_trains_turn_back_once_the_reports_have_shown_them():
    centre = Harness(port_service_min=60)
    for half in range(
        24 * 2 * 20 + 1
    ):  # each hour the port takes one train in, and one that we never saw comes
        now, waiting = half * HOUR // 2, 9 + half % 2
        centre.send(report(now, waiting, (half // 2 + 1) * HOUR).model_copy(update={"trains": waiting + 2}))
    centre.send(restriction(now, 30, 31, 0, ends_at=now + 5 * HOUR))
    # Its turn would be in ten hours. But it needs over five, and in that time five more trains come.
    assert turn_s(centre.advise(now, 20)) - now == pytest.approx(15.5 * HOUR, rel=0.1)
