"""The stored facts, and what is made of those that the other tests' trips do not bring."""

import pytest

from mto_advisor.errors import InputError
from mto_advisor.history.facts import ForecastWait, Queue, read_entry
from mto_advisor.importers.configuration import read_railway
from tests.history.invented import DAY, HOUR, START_S, period_of, run

VERSION_1 = (
    b'[1,"c",1709262000.0,[["inputs","c","Serra",3,70.5,true,"usual"],'
    b'["run","c","Serra","T","grain","to_port",1709262000.0,20000.0,1000.0,600.0,60.0,900.0,1,[[30000,600]],'
    b"5000000,0.6,4.0,7.0,101.5,90.0,100.0,1.1,6.6,9.9,false],"
    b'["queue",null,1709261990.0,2.0,null],["eta","destination",3600,-60,true],'
    b'["forecastwait","T","to_port","meet","c",30.0,"L4",0.8,840]]]'
)


def test_an_entry_of_version_1_keeps_its_meaning():
    inputs, ran, queue, eta, wait = read_entry(VERSION_1, "here").facts
    assert (inputs.restrictions, inputs.saturation_pct, inputs.arm) == (3, 70.5, "usual")
    assert (ran.queued_s, ran.stood, ran.cruise_control, ran.mto, ran.advised_mto) == (
        60,
        ((30000, 600),),
        0.6,
        4,
        7,
    )
    assert (ran.measured_l, ran.planned_l, ran.fastest_l, ran.saved_l, ran.advised_saving_l) == (
        101.5,
        90,
        100,
        6.6,
        9.9,
    )
    assert (queue.waiting, eta.error_s, wait.chance, wait.wait_s) == (2, -60, 0.8, 840)


@pytest.mark.parametrize("raw", [b"", b"{}", b"\xff", VERSION_1[:-9], b"[2" + VERSION_1[2:], b"[" * 100_000])
def test_a_record_that_is_not_ours_is_named(raw):
    with pytest.raises(InputError, match="history/0/7 was written by a newer release"):
        read_entry(raw, "history/0/7")


def forecast(elapsed_s, km, wait_s, cause="meet", chance=1.0, place=None):
    return START_S + elapsed_s, ForecastWait("T", "to_port", cause, "c", km, place, chance, wait_s)


def test_a_forecast_wait_is_set_beside_the_stand_at_its_place_on_that_trip(config):
    facts = [
        forecast(0, 30, 600, chance=0.8),
        forecast(0, 50, 300, chance=0.4),
        run(HOUR, section="Serra", stood=((22_000, 2000), (30_400, 900))),
        run(2 * HOUR),
        forecast(DAY, 30, 600),  # this trip is not seen to its end
        run(DAY + 5 * HOUR, section="Serra", direction="from_port", stood=((30_000, 600),)),
        run(DAY + 9 * HOUR, section="Serra", stood=((30_000, 600),)),
    ]
    found = period_of(read_railway(config), facts).waits["meet"]
    assert found == pytest.approx((2, 0.6, 1, (480 + 120) / 2, 450, 300))


def test_a_train_waits_at_a_terminal_until_those_ahead_and_itself_have_gone_in(config):
    reports = [
        Queue(None, START_S + hour * HOUR, waiting, None) for hour, waiting in enumerate([1, 2, 1, 2, 1, 0])
    ]
    facts = [forecast(0, 60, 2 * HOUR, "terminal", place="port"), run(HOUR), *reports]
    assert period_of(read_railway(config), facts).waits["terminal"].stood_s == 3 * HOUR


@pytest.mark.parametrize(("queued_hours", "likely_pct"), [(0, 10), (18, 2.5), (24, 0)])
def test_minutes_cost_deliveries_only_while_the_port_has_no_queue(config, queued_hours, likely_pct):
    reports = [Queue(None, START_S + hour * HOUR, hour < queued_hours, None) for hour in range(25)]
    period = period_of(read_railway(config), [run(HOUR, advised_mto=10), *reports])
    assert period.lost_deliveries == pytest.approx((likely_pct, 10))


def test_a_train_without_cruise_control_is_traffic_and_no_saving(config):
    period = period_of(
        read_railway(config), [run(HOUR, mto=10, cruise_control=0), run(2 * HOUR, mto=2, saved_l=5)]
    )
    total = period.total
    assert (total.deliveries, total.with_setting, total.used_l, round(total.added_s)) == (2, 1, 195, 20)
    assert [row["mto_used"] for row in period.rows()] == [2]
