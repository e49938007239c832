from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mto_advisor.contract.parsing import parse_event
from mto_advisor.errors import EventError
from mto_advisor.feeds.mapping import FeedMapper
from tests.feeds.test_mapping import RECORD, feed, mapped, parse


@pytest.mark.parametrize(
    ("line", "theirs"),
    [
        ('time = "x"', "2026-03-02 03:30:00"),
        ('time = "x"', "2026-03-02T07:30:00+01:00"),
        ('time = "x"', 1772433000000),
        ('time = "x"', datetime(2026, 3, 2, 6, 30, tzinfo=UTC)),
        ('time = {from = "x", unit = "us"}', 1772433000000000),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M"}', "02/03/2026 03:30"),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M"}', "2026-03-02T03:30:00"),
        ('time = {from = "x", format = "%Y%m%d%H%M"}', 202603020330),
        ('time = {from = "x", format = "%Y%m%d%H%M"}', 202603020330.0),
        ('time = {from = ["x.0", "x.1"]}', ["2026-03-02T00:00:00", "03:30:00"]),
        ('time = {from = ["x.0", "x.1"]}', ["2026-03-02", "3:30:00.000"]),
        ('time = {from = ["x.0", "x.1"]}', ["2026-03-01", "27:30"]),
        ('time = {from = ["x.0", "x.1"], format = "%d/%m/%Y %H:%M"}', ["02/03/2026", "3:30:00.000"]),
        ('time = {from = ["x.0", "x.1"], format = "%d/%m/%Y %I:%M %p"}', ["2026-03-02", "3:30 AM"]),
        ('time = {from = ["x.0", "x.1"], format = "%d%m%Y %H%M"}', [2032026, 330]),
        ('time = {from = ["x.0", "x.1"]}', ["3:30:00.000", "2026-03-02"]),
        ('time = {from = ["x.0", "x.1"]}', ["2026-03-02", "1899-12-30T03:30:00"]),
        ('time = {from = ["x.0", "x.1"]}', ["2026-03-02 07:30", "+01:00"]),
        ('time = {from = ["x.0", "x.1"], format = "%H:%M %d/%m/%Y"}', ["3:30:00.000", "02/03/2026"]),
        ('time = "x"', "2026-03-02 3:30"),
        ('time = "x"', "2026-03-02 06:30:00 UTC"),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M %Z"}', "02/03/2026 06:30 UTC"),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M %Z"}', "02/03/2026 06:30 gmt"),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M %Z"}', "02/03/2026 08:30 GMT+2"),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M%Z"}', "02/03/2026 06:30Z"),
        ('time = {from = "x", format = "%a %b %d %H:%M:%S %Z %Y"}', "Mon Mar 02 06:30:00 UTC 2026"),
        ('time = {from = "x", format = "%Y%m%dT%H%M%SZ"}', "20260302T063000Z"),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M UTC"}', "02/03/2026 06:30 UTC"),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M+01:00"}', "02/03/2026 07:30+01:00"),
        ('time = {from = "x", format = "%d/%m/%Y %H:%M BRT"}', "02/03/2026 03:30 BRT"),
        ('time = {from = "x", local = true}', 1772422200000),
        ('time = {from = "x", local = true, unit = "us"}', 1772422200000000),
        ('time = {from = "x", local = true}', "2026-03-02T03:30:00+00:00"),
    ],
)
def test_times_come_in_many_forms(line, theirs):
    assert mapped(line, theirs, timezone="America/Sao_Paulo") == datetime(2026, 3, 2, 6, 30, tzinfo=UTC)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("step_min", [1, 7, 40])
@pytest.mark.parametrize("start", ["2025-11-02T04:00:00Z", "2025-03-09T06:00:00Z"])
def test_local_times_run_on_through_a_change_of_summer_time(start, step_min, live):
    config = feed(timezone="America/Chicago")
    mapper = FeedMapper(config)
    for minutes in range(0, 300, step_min):
        true = datetime.fromisoformat(start) + timedelta(minutes=minutes)
        record = RECORD | {"t": f"{true.astimezone(config.timezone):%Y-%m-%d %H:%M}"}
        if live:  # just after a restart, with no record before it
            assert parse(FeedMapper(config), record, true + timedelta(seconds=20)).event.time == true
        else:
            assert parse(mapper, record).event.time == true


def test_a_restriction_in_the_hour_that_happens_twice_starts_early_and_ends_late():
    config = feed('starts_at = "x"\nends_at = "x"', "restriction", timezone="America/Chicago")
    event = parse(FeedMapper(config), RECORD | {"x": "2025-11-02 01:30"}).event
    assert event.ends_at - event.starts_at == timedelta(hours=1)


@pytest.mark.parametrize(
    ("form", "theirs", "ours"),
    [
        (None, "2026-03-02 24:00", "2026-03-03T00:00-06:00"),
        (None, "2026-03-02-03:00", "2026-03-02T00:00-03:00"),
        (None, "2026-03-02T08:00:00+01:00[Europe/Berlin]", "2026-03-02T08:00+01:00"),
        ("%d/%m/%Y %H:%M %Z", "02/03/2026 08:00 Europe/Berlin", "2026-03-02T08:00+01:00"),
        ("%d/%m/%Y %I:%M", "02/03/2026 12:30", "2026-03-02T12:30-06:00"),
        (None, "2026-12-31T24:00:00Z", "2027-01-01T00:00Z"),
        ("%d/%m/%Y %H:%M", "31/03/2026 24:00", "2026-04-01T00:00-05:00"),
        ("%Y%m%d%H%M", 202603022400, "2026-03-03T00:00-06:00"),
        ("%d/%m/%Y %H:%M:%S.%f", "02/03/2026 23:59:59.999", "2026-03-02T23:59:59.999-06:00"),
        ("%d/%m/%Y %H:%M:%S", "02/03/2026 23:59:60", "2026-03-02T23:59:59-06:00"),
        ("%m/%d/%Y %H:%M %p", "03/02/2026 01:30 PM", "2026-03-02T13:30-06:00"),
        ("%m/%d/%Y %H:%M %Z", "11/01/2026 01:30 CST", "2026-11-01T01:30-06:00"),
        ("%m/%d/%Y %H:%M %Z", "11/01/2026 01:30 CDT", "2026-11-01T01:30-05:00"),
    ],
)
def test_what_strptime_would_misread_or_refuse_is_read(form, theirs, ours):
    line = f'time = {{from = "x", format = "{form}"}}' if form else 'time = "x"'
    assert mapped(line, theirs, timezone="America/Chicago") == datetime.fromisoformat(ours)


@pytest.mark.parametrize(
    ("form", "theirs", "cause"),
    [
        ("%d/%m/%Y %H:%M %Z", "02/03/2026 06:30 EST", "names the zone EST"),
        ("%d/%m/%Y %H:%M", "02/03/2026 24:30", "format"),
        ("%d/%m/%Y %H:%M", "02/03/2026", "format"),
        ("%d/%m/%Y", "2026-03-02 08.30", "format"),
        ("%Y%m%d%H%M%S", 202603021230, "format"),
    ],
)
def test_a_time_that_could_mean_two_things_is_refused(form, theirs, cause):
    with pytest.raises(EventError, match=cause):
        mapped(f'time = {{from = "x", format = "{form}"}}', theirs, timezone="America/Chicago")


def test_our_own_events_may_end_at_24_00():
    fields = '"type": "restriction", "corridor": "c", "restriction_id": "R", "lifted": true'
    event = parse_event(f'{{{fields}, "time": "2026-02-28T24:00:00-03:00"}}'.encode())
    assert event.time == datetime(2026, 3, 1, 3, tzinfo=UTC)


@pytest.mark.parametrize(
    ("mapping", "starts", "ends", "ours"),
    [
        ('"x"', "2026-03-01", "2026-03-07", "2026-03-07T00:00-06:00"),
        ('{from = "x", last_day = true}', "2026-03-01", "2026-03-08", "2026-03-09T00:00-05:00"),
        ('{from = "x", last_day = true}', "2026-03-01", "2026-03-07 00:00", "2026-03-07T00:00-06:00"),
        ('{from = "x", last_day = true}', "2026-03-07", "2026-03-07", "2026-03-08T00:00-06:00"),
        ('{from = "x", last_day = true}', "2026-03-07", "9999-12-31", "9000-01-01T00:00Z"),
        ('{from = ["x", "y"], last_day = true}', "2026-03-01", "2026-03-06", "2026-03-07T00:00-06:00"),
        ('{from = "x", last_day = true, format = "%d/%m/%Y %H:%M"}', None, "06/03/2026", "2026-03-07T06:00Z"),
        # An order never ends at its own start.
        ('"x"', "2026-03-06", "2026-03-06", "2026-03-07T00:00-06:00"),
        ('"x"', "2026-03-06 08:00", "2026-03-06", "2026-03-07T00:00-06:00"),
        ('"x"', "2026-03-06 00:00", "2026-03-06 00:00", "2026-03-07T00:00-06:00"),
    ],
)
def test_a_last_day_is_not_lost(mapping, starts, ends, ours):
    config = feed(f'starts_at = "s"\nends_at = {mapping}', "restriction", timezone="America/Chicago")
    event = parse(FeedMapper(config), RECORD | {"s": starts, "x": ends}).event
    assert event.ends_at == datetime.fromisoformat(ours)


@given(
    change=st.sampled_from([("2025-03-09T08:00Z", -6), ("2025-11-02T07:00Z", -5)]),
    late_min=st.sampled_from([0, 70, 150, 400, 1500]),
    step_min=st.integers(1, 14),
    live=st.booleans(),
)
def test_a_source_that_changes_its_clock_late_still_gives_the_true_times(change, late_min, step_min, live):
    due, old = datetime.fromisoformat(change[0]), timezone(timedelta(hours=change[1]))
    config = feed(timezone="America/Chicago")
    mapper = FeedMapper(config)
    for minutes in range(-100, late_min + 100, step_min):
        true = due + timedelta(minutes=minutes)
        record = RECORD | {"t": f"{true.astimezone(old if minutes < late_min else config.timezone):%F %H:%M}"}
        # A live record needs no other before it, as after a restart.
        parsed = (
            parse(FeedMapper(config), record, true + timedelta(seconds=9)) if live else parse(mapper, record)
        )
        assert parsed.event.time.astimezone(UTC) == true


@pytest.mark.parametrize("change", ["2025-03-09T08:00Z", "2025-11-02T07:00Z"])
def test_a_log_that_is_newest_first_is_not_taken_for_a_late_clock(change):
    config = feed(timezone="America/Chicago")
    mapper = FeedMapper(config)
    for minutes in range(3000, 60, -10):
        true = datetime.fromisoformat(change) + timedelta(minutes=minutes)
        parsed = parse(mapper, RECORD | {"t": f"{true.astimezone(config.timezone):%F %H:%M}"})
        assert (parsed.event.time, parsed.ignored) == (true, ())


@settings(max_examples=200)
@given(
    true=st.integers(0, 25_000_000).map(lambda n: datetime(2001, 1, 1, tzinfo=UTC) + timedelta(minutes=n)),
    day=st.sampled_from(["%d/%m/%Y", "%m/%d/%y", "%Y%m%d", "%d%m%Y", "%d-%b-%Y", "%a %d.%m.%Y", "%Y %j"]),
    clock=st.sampled_from(["%H:%M", "%H%M", "%H:%M:%S.%f", "%I:%M %p", "%Hh%M"]),
    zone=st.sampled_from(["", " %Z", "Z", " UTC", "%z"]),
    clock_first=st.booleans(),
    in_two_cells=st.booleans(),
)
def test_a_time_is_read_back_from_any_format(true, day, clock, zone, clock_first, in_two_cells):
    codes = [day, clock + zone][:: -1 if clock_first else 1]
    cells = [(true if zone else true.astimezone(ZoneInfo("Asia/Tokyo"))).strftime(each) for each in codes]
    source, theirs = ('["x.0", "x.1"]', cells) if in_two_cells else ('"x"', " ".join(cells))
    assert (
        mapped(f'time = {{from = {source}, format = "{" ".join(codes)}"}}', theirs, timezone="Asia/Tokyo")
        == true
    )
