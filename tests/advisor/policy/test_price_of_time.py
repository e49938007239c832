"""With a price of time, a cost of a change, or a table that is decided now and then."""

import pytest

from tests.advisor.harness import (
    HOUR,
    Harness,
    at,
    codes,
    event,
    override,
    port,
    position,
    setting,
    since_start,
    tick,
)


def free_port(seconds, pct=100):
    return port(seconds, pct, waiting=0, next_intake_at=at(seconds).isoformat())


def busy_port(seconds, pct=100):
    return port(seconds, pct, waiting=9, next_intake_at=at(seconds + HOUR).isoformat())


def priced(price_l_per_h=50_000, **options):
    return Harness(port_service_min=60, time_price_l_per_h=price_l_per_h, **options)


@pytest.mark.parametrize("price_l_per_h", [50, 400, 800, 1500, 50_000])
def test_at_a_free_port_the_level_is_the_cheapest_of_the_trains_own_options(price_l_per_h):
    centre = priced(price_l_per_h)
    centre.send(free_port(0))
    advice = centre.advise(0, 41)
    costs_l = {option.mto: option.fuel_l + price_l_per_h * option.time_s / HOUR for option in advice.options}
    # In one future of fifty an outage makes the delay free.
    assert costs_l[advice.mto] == pytest.approx(min(costs_l.values()), abs=0.3)
    assert (advice.fuzzy_mto, codes(advice)[-1]) == (7, "economy")


@pytest.mark.parametrize("price_l_per_h", [100, 150, 200])
def test_a_delay_is_priced_in_full_for_each_train_that_queues_behind(price_l_per_h):
    centre = priced(price_l_per_h)
    centre.send(free_port(0), *(position(0, km, train=f"at {km}") for km in (5, 10, 15, 20, 25)))
    advice = centre.advise(0, 41)
    # All six come within the leader's intake, so each starts later by as much as the leader does.
    costs_l = {each.mto: each.fuel_l + 6 * price_l_per_h * each.time_s / HOUR for each in advice.options}
    assert costs_l[advice.mto] == pytest.approx(min(costs_l.values()), abs=0.1)


def test_dear_time_lowers_the_level_unless_the_train_would_only_wait():
    centre = priced()
    centre.send(free_port(0), position(0, 25))
    assert (centre.trains["T1"].mto, centre.row().mto) == (0.5, 0.5)
    assert centre.row().reasons[-1].detail.endswith("At 50,000 L for an hour's delay, no slower level pays")
    assert "A 50.000 L por hora de atraso" in centre.row().reasons[-1].detail_pt
    centre.send(busy_port(60))
    assert (centre.trains["T1"].mto, centre.row().mto) == (10, 10)


def test_without_the_forecasts_inputs_the_rule_base_decides():
    centre = priced()
    centre.send(port(0, 100))
    assert (centre.advise(0, 25).mto, centre.row().mto, codes(centre.row())) == (7, 7, ["fuzzy"])


def test_a_row_weighs_the_trains_that_are_still_to_come():
    alone, followed = priced(change_cost_l=40), priced(change_cost_l=40)
    for centre, trains in ((alone, 1), (followed, 6)):
        centre.send(
            free_port(0), setting(0, 0.5), *(position(0, 19 - n, train=f"T{n}") for n in range(trains))
        )
        centre.send(busy_port(60))
    # MTO 10 saves each train some 20 L in the section.
    assert alone.row().saving_l < 40 < 6 * followed.row().saving_l
    assert (alone.row().mto, codes(alone.row())[-1], followed.row().mto) == (0.5, "steady", 10)
    row = followed.row()
    assert 40 < row.change_saving_l < 6 * row.saving_l
    assert row.change_added_time_s / row.change_saving_l == pytest.approx(
        row.added_time_s / row.saving_l, 0.01
    )
    assert (since_start(alone.row().since), since_start(row.since)) == (0, 60)


def test_undoing_a_change_costs_five_changes_for_two_hours():
    centre, levels = Harness(change_cost_l=1), []
    centre.send(port(0, 10), setting(0, 1), port(60, 100))
    assert centre.row().mto == 7
    assert 1 < centre.row().change_saving_l < 5
    for minutes in (30, 110, 130):
        centre.send(port(60 * minutes, 10))
        levels.append(centre.row().mto)
        if minutes == 30:
            assert centre.row().reasons[-1].detail.endswith("than the 5 L that undoing a recent change costs")
            centre.advisor = Harness(centre.stored(), change_cost_l=1).advisor  # a restart
    assert levels == [7, 7, 1]


def test_a_row_goes_on_in_the_same_direction_at_the_usual_cost():
    centre = Harness(change_cost_l=0.5)
    centre.send(port(0, 10), port(60, 70))
    halfway = centre.row().mto
    centre.send(setting(60, halfway), port(120, 100))
    assert 1 < halfway < centre.row().mto == 7
    assert centre.row().change_saving_l < 5 * 0.5


def test_an_override_and_a_lost_port_report_act_whatever_a_change_costs():
    centre = priced(change_cost_l=1e5, decide_every_h=24)
    centre.send(busy_port(0), position(0, 25), override(1, 4, ends_at=100))
    assert centre.row().mto == 4
    centre.send(tick(2), tick(3), tick(200))
    assert centre.row().mto == 10
    centre.send(tick(2 * HOUR + 10))
    assert (centre.row().mto, centre.row().flags) == (1, ("port_stale",))


def test_a_table_for_a_shift_changes_only_when_the_shift_does():
    # The harness starts at 06:00 UTC, which is 03:00 there.
    centre, levels = Harness(decide_every_h=12, timezone="America/Sao_Paulo"), []
    for hour in range(11):
        centre.send(port(hour * HOUR, 100 if hour else 10))
        levels.append(centre.row().mto)
        if hour == 1:
            assert centre.row().reasons[-1].text.endswith("next decided, at 12:00; now it would be 7")
    assert levels == [1] * 9 + [7] * 2


def test_a_back_office_without_directions_gets_one_level_for_both():
    centre = priced(rows_by_direction=False)
    centre.send(busy_port(0), position(0, 25), position(0, 30, train="out", direction="from_port"))
    centre.send(setting(1, 3, direction="to_port"))
    inbound, outbound = centre.row(), centre.row(direction="from_port")
    assert (inbound.mto, inbound.applied_mto) == (outbound.mto, outbound.applied_mto) == (inbound.mto, 3)


def test_a_driving_target_holds_for_a_row_whatever_a_change_costs():
    centre = Harness(target_h=1120 / HOUR, change_cost_l=88, port_queue_may_pass_target=False)
    centre.send(port(0, 100))
    assert centre.row().mto == 7
    centre.drive(0, 19, 25, speed_kmh=45)
    assert (centre.trains["T1"].mto, centre.row().mto, codes(centre.row())[-1]) == (0.5, 0.5, "deadline")


def test_the_train_that_is_furthest_behind_its_target_binds_the_row():
    centre = Harness(target_h=1120 / HOUR, port_queue_may_pass_target=False)
    centre.send(port(0, 100))
    now = centre.drive(0, 19, 25, speed_kmh=45, train="late")
    centre.drive(now, 19, 21, train="on time")
    assert (centre.trains["on time"].mto, centre.trains["late"].mto, centre.row().mto) == (7, 0.5, 0.5)


def before_a_wait(centre, until, seconds=0):
    centre.send(event("planned_wait", seconds, train_id="T1", km=20, until=until))
    return centre.advise(seconds, 1).mto


def test_a_trains_own_level_changes_less_often_than_the_cheapest_does():
    centre, told, cheapest = priced(3000), [], []
    centre.send(free_port(0))
    for number, until in enumerate(range(900, 1300, 20)):
        fresh = priced(3000)
        fresh.send(free_port(0))
        told.append(before_a_wait(centre, until, number / 100))
        cheapest.append(before_a_wait(fresh, until))
    assert (told[0], told[-1]) == (cheapest[0], pytest.approx(10, abs=2))
    assert len(set(told)) <= len(set(cheapest)) / 2


@pytest.mark.parametrize("edges", [(0, 21, 60), (0, 60)])
@pytest.mark.parametrize(("price_l_per_h", "mto"), [(500, 10), (6000, 0.5)])
def test_a_level_is_credited_only_with_the_litres_up_to_the_wait(edges, price_l_per_h, mto):
    """Each level saves 1.3 L and adds 9.5 s up to there, and once in nine times the train comes too late."""
    centre = priced(price_l_per_h, edges=edges, saving_pct={"grain": tuple(range(11))})
    centre.send(free_port(0))
    assert before_a_wait(centre, 1040) == mto


def test_of_two_trains_on_one_line_the_second_is_sure_to_wait_for_the_first():
    centre = priced()
    centre.send(free_port(0), position(0, 7, train="first"))
    assert [(wait.cause, wait.chance) for wait in centre.advise(0, 5).waits] == [("terminal", 1)]


@pytest.mark.parametrize(("busy_h", "mto"), [(3, 0.5), (30, 10)])
def test_an_outbound_train_counts_on_the_queue_only_if_that_outlasts_its_loading(busy_h, mto):
    """It is taken to load for six hours, and would be back within two without that."""
    centre = priced()
    centre.send(port(0, 100, waiting=busy_h, next_intake_at=at(0).isoformat()))
    assert centre.advise(0, 15, direction="from_port").mto == mto


@pytest.mark.parametrize(("cruise_control", "added"), [(True, 0.1), (False, 0)])
def test_later_sections_levels_slow_only_a_train_with_a_cruise_control(cruise_control, added):
    etas = []
    for mto in (0.5, 10):
        centre = Harness(policy={"default_mto": 0.5})
        centre.send(setting(0, mto))
        etas.append(since_start(centre.advise(0, 10, cruise_control=cruise_control).eta_destination))
    assert etas[1] - etas[0] == pytest.approx(1005 * added, abs=3)
