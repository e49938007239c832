import pytest

from tests.advisor.harness import (
    DAY,
    HOUR,
    Harness,
    port,
    position,
    restriction,
    run_with_stands,
    setting,
    since_start,
)


def test_stops_are_the_median_until_a_run_completes_then_the_mean_of_a_day():
    centre = Harness()
    centre.send(port(0, 10))
    assert (centre.sections["s2"].inputs.stops_per_train, centre.sections["s2"].flags) == (
        2,
        ("stops_assumed",),
    )
    first_end = run_with_stands(centre, 0, [60, 300, 59, 90])
    assert (centre.sections["s2"].inputs.stops_per_train, centre.sections["s2"].flags) == (3, ())
    second_end = run_with_stands(centre, 3000, [], "T2")
    assert centre.sections["s2"].inputs.stops_per_train == 1.5
    centre.send(port(first_end + DAY, 10))
    assert centre.sections["s2"].inputs.stops_per_train == 0
    centre.send(port(second_end + DAY, 10))
    assert centre.sections["s2"].flags == ("stops_assumed",)


def test_waiting_to_depart_is_no_stop():
    centre = Harness()
    centre.send(*(position(60 * minute, 0, 0) for minute in range(30)))
    centre.drive(1840, 1, 21)
    ((section, run),) = centre.runs
    assert (section, run.stops, run.standing_s, run.driving_s) == ("s1", 0, 0, pytest.approx(1050))


def test_a_wandering_fix_on_a_boundary_makes_one_stop():
    centre = Harness()
    now = centre.drive(0, 0, 19) + 100
    wander = [(19.998, 0), (20.003, 0.6), (19.996, 0), (20.002, 2.1), (19.999, 0), (20.004, 0), (19.997, 0.3)]
    centre.send(*(position(now + 60 * minute, km, speed) for minute, (km, speed) in enumerate(wander)))
    centre.drive(now + 460, 21, 41)
    assert [section for section, _ in centre.runs] == ["s1", "s2"]
    assert sum(run.stops for _, run in centre.runs) == 1


def test_a_section_seen_only_in_part_teaches_nothing():
    centre = Harness()
    centre.drive(0, 33, 41)
    assert centre.runs == []


def test_a_gap_in_positions_shares_the_time_among_the_sections_passed():
    centre = Harness()
    centre.send(position(0, 10), position(2000, 50))
    ((section, run),) = centre.runs
    assert (section, run.driving_s, run.distance_m) == ("s2", pytest.approx(1000), 20_000)


def test_indicators_follow_their_definitions():
    centre = Harness()
    run_with_stands(centre, 0, [790])
    found = centre.sections["s2"].indicators
    hours = (found.driving_time_h, found.standing_time_h, found.transit_time_h)
    assert hours == pytest.approx((1010 / HOUR, 790 / HOUR, 0.5), abs=1e-4)
    assert (found.average_speed_kmh, found.cruise_speed_kmh, found.adherence_pct) == (40, 71.3, 99)


def test_delay_is_learnt_for_each_direction_and_goes_into_etas_but_not_options():
    centre = Harness(policy={"default_mto": 0.5})
    now = 0
    for name in "ABCDEFGHIJKL":
        now = run_with_stands(centre, now, [300, 300], name)
    advice = centre.advise(now, 20, train="next")
    assert advice.expected_delay_s == pytest.approx(600 + 1020 - 1005, abs=2)
    assert since_start(advice.eta_section_exit) - now == pytest.approx(1620, abs=2)
    assert advice.options[0].time_s == pytest.approx(1005, abs=2)
    # Away from its stops, a train at 72 km/h beats the plan by half a percent.
    assert centre.advise(now, 25.6, train="between").expected_delay_s == pytest.approx(310 - 3.6, abs=2)
    assert centre.advise(now, 30, train="past both").expected_delay_s == 0
    assert centre.advise(now, 40, train="back", direction="from_port").expected_delay_s == 0


def test_a_train_that_has_run_freely_is_still_expected_to_lose_time_in_braking_for_its_stops():
    centre = Harness(policy={"default_mto": 0.5})
    now = 0
    for name in "ABCDEFGHIJKL":
        now = run_with_stands(centre, now, [60] * 12, name)
    centre.drive(now, 0, 20, train="next")
    assert centre.trains["next"].expected_delay_s == pytest.approx(12 * (60 + 10) - 5, abs=5)


def test_the_deadline_allows_for_learnt_driving_delay_but_not_for_standing():
    stood, slow = Harness(target_h=1110 / HOUR), Harness(target_h=1110 / HOUR)
    for centre in (stood, slow):
        centre.send(port(0, 100), setting(0, 0.5))
    run_with_stands(stood, 0, [900])
    slow.drive(0, 19, 41, speed_kmh=72_000 / 1075)  # 70 s over the 1,005 s that were keyed in
    assert (stood.row().mto, slow.row().mto) == (7, 3)


def test_a_wait_at_a_block_is_not_learnt_as_delay():
    centre = Harness()
    centre.send(restriction(0, 25.2, 26, 0, ends_at=3000))
    now = run_with_stands(centre, 0, [3000])
    assert centre.advise(now, 20, train="next").expected_delay_s == 0


def test_the_days_saving_goes_by_what_was_keyed_in_and_starts_again_at_local_midnight():
    centre = Harness(timezone="America/Sao_Paulo")
    centre.send(port(0, 100))
    saving_l = centre.row().saving_l
    now = centre.drive(0, 19, 41)
    assert centre.sections["s2"].saving_today_l == pytest.approx(saving_l, abs=0.11)
    centre.send(setting(now, 0.5))
    centre.drive(now, 19, 41, train="T2")
    centre.send(port(21 * HOUR - 1, 100))  # the centre starts at 03:00 there
    assert centre.sections["s2"].saving_today_l == pytest.approx(saving_l, abs=0.11)
    centre.send(port(21 * HOUR, 100))
    assert centre.sections["s2"].saving_today_l == 0


def test_a_long_silence_that_covers_little_ground_is_standing():
    centre = Harness()
    now = centre.drive(0, 19, 30)
    centre.drive(now + 2 * HOUR, 31, 41)
    ((_, run),) = centre.runs
    assert (run.stops, run.driving_s + run.standing_s) == (1, pytest.approx(2 * HOUR + 950))
    # Braking from 20 m/s and starting again lose between one and three minutes.
    assert 1000 + 60 <= run.driving_s <= 1000 + 180


def test_one_breakdown_does_not_move_every_eta_by_hours():
    centre, now = Harness(), 0
    for number, stand_s in enumerate([300, 5 * HOUR, 300, 300]):
        now = run_with_stands(centre, now, [stand_s], f"T{number}")
    assert centre.advise(now, 20, train="next").expected_delay_s == pytest.approx(300, abs=10)


def test_a_wild_fix_makes_no_run():
    centre = Harness()
    centre.send(position(0, 12), position(60, 58), position(120, 14.4))
    assert centre.runs == []
