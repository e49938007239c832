import contextlib
import tomllib
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.contract.parsing import parse_event
from mto_advisor.errors import EventError
from mto_advisor.feeds.entries import entry_of
from mto_advisor.feeds.mapping import FeedMapper

BASICS = {
    "position": {"time": "t", "train_id": "id", "train_type": {"default": "grain"}, "km": "km"},
    "restriction": {"time": "t", "restriction_id": "id", "from_km": "km", "to_km": "km", "speed_kmh": "km"},
    "port_saturation": {"time": "t", "saturation_pct": "km"},
    "setting": {"time": "t", "section": "id", "mto": "km", "by": "id"},
}
RECORD = {"t": "2026-03-02T06:00:00Z", "id": 7, "km": 3}


def parse(mapper, record, sent=None):
    return mapper.parse(entry_of(record, record, mapper.feed), sent)


def feed(fields="", kind="position", **settings):
    fields = BASICS[kind] | tomllib.loads(fields)
    return FeedConfig.model_validate({"id": "f", "type": kind, "corridor": "c", "fields": fields} | settings)


def mapped(line, value, kind="position", **settings):
    """Return our value for the one field that the line of TOML maps from `x`."""
    event = parse(FeedMapper(feed(line, kind, **settings)), RECORD | {"x": value}).event
    return getattr(event, line.split()[0])


@pytest.mark.parametrize(
    ("name", "unit", "theirs", "ours"),
    [
        ("speed_kmh", "mph", 50, 80.4672),
        ("speed_kmh", "m/s", "10", 36),
        ("speed_kmh", "knots", 10, 18.52),
        ("speed_kmh", "mph", -1, None),
        ("km", "mi", 100, 160.9344),
        ("km", "m", 26100, 26.1),
        ("km", "km", "26+100", 26.1),
        ("mass_t", "short_ton", 1000, 907.18474),
        ("mass_t", "kg", Decimal("5e6"), 5000),
        ("length_m", "ft", 5280, 1609.344),
        ("fuel_used_l", "gal", 100, 378.5411784),
        ("lat", "microdeg", -20_500_000, -20.5),
    ],
)
def test_units_become_ours(name, unit, theirs, ours):
    assert mapped(f'{name} = {{from = "x", unit = "{unit}"}}', theirs) == pytest.approx(ours)


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [("301,75", None, 301.75), ("1.234", None, 1.234), ("1.234", ",", 1234), ("1,234", ",", 1.234)],
)
def test_decimal_commas_are_read(text, mark, number):
    assert mapped('km = "x"', text, decimal_mark=mark) == number


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [(2, "to_port"), (2.0, "to_port"), (" 2.0", "to_port"), ("UP", "from_port"), (0, None), (None, None)],
)
def test_values_are_looked_up_however_they_are_written(theirs, ours):
    assert mapped('direction = {from = "x", values = {2 = "to_port", up = "from_port"}}', theirs) == ours


@pytest.mark.parametrize(
    ("theirs", "ours"), [("N01", "ore"), ("NE1", "empty"), ("N9", "test"), ("W", "other")]
)
def test_a_value_beats_the_longest_prefix_which_beats_the_default(theirs, ours):
    table = 'values = {N9 = "test"}, prefixes = {N = "ore", NE = "empty"}, default = "other"'
    assert mapped(f'train_type = {{from = "x", {table}}}', theirs) == ours


@pytest.mark.parametrize("theirs", [0, "0.0", "N/A", "NaN", "", None])
def test_their_ways_to_say_not_known_leave_a_field_out(theirs):
    assert mapped('mass_t = {from = "x", unknown = [0]}', theirs) is None


def test_dotted_names_reach_into_tables_and_lists():
    assert mapped('km = "x.at.1"', {"at": [5, 6]}) == 6
    assert mapped('km = "x.a.b"', {"a.b": 8}) == 8


def test_without_fields_the_records_have_our_names():
    plain = FeedConfig(id="f", type="setting", envelope="payload", timezone="America/Sao_Paulo")
    inner = {"corridor": "c", "time": "2026-03-02 03:00", "section": "s", "mto": 3, "by": "Ana"}
    event = parse(FeedMapper(plain), {"schema": {}, "payload": inner}).event
    assert (event.time, event.mto, event.mto_feed) == (datetime(2026, 3, 2, 6, tzinfo=UTC), 3, "f")


@pytest.mark.parametrize(
    ("line", "theirs", "cause"),
    [
        ('km = "x"', "abc", "km from x: should be a number (got 'abc')"),
        ('km = "x"', None, "km from x: missing"),
        ('km = "x"', "-", "km from x: is needed, but is not known (got '-')"),
        ('km = "x"', "1,234", "needs a `decimal_mark` (got '1,234')"),
        ('km = "x"', "12 mi", "without a unit (got '12 mi')"),
        ('speed_kmh = {from = "x", unit = "mph"}', 400, "speed_kmh from x in mph: should be less"),
        ('time = "x"', "2026-03-02 03:30", "time from x: has no offset, so the feed needs a `timezone`"),
        ('time = "x"', "02/03/2026 03:30", '`format`: "%d/%m/%Y %H:%M" or "%m/%d/%Y %H:%M"'),
        ('time = {from = "x", unit = "s"}', 1e30, "time from x: is no time in that unit"),
        ('time = {from = "x", unit = "s"}', 1772433000000, "time from x: is no time in that unit"),
        ('train_type = {from = "x", prefixes = {N = "ore"}}', "W2", "values or prefixes (got 'W2')"),
    ],
)
def test_a_record_that_does_not_map_names_both_fields_and_the_value(line, theirs, cause):
    with pytest.raises(EventError) as refusal:
        mapped(line, theirs)
    assert cause in str(refusal.value)


def test_a_value_that_is_not_listed_never_widens_a_decision():
    with pytest.raises(EventError, match="direction from x: is not among"):
        mapped('direction = {from = "x", values = {2 = "to_port"}}', 3, "setting")


def test_an_unusable_value_that_the_event_can_do_without_is_ignored():
    parsed = parse(FeedMapper(feed('fuel_used_l = "x"')), RECORD | {"x": "ERR"})
    assert (parsed.event.fuel_used_l, parsed.ignored) == (None, ("fuel_used_l",))


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ('speed = "x"', "a position has no 'speed', only corridor, time"),
        ('mto_feed = "x"', "a position has no 'mto_feed'"),
        ('km = {from = "x", unit = "mph"}', "should be one of km, m, mi"),
        ('km = {from = "x", format = "%Y"}', "only a time has one"),
        ('km = {unit = "m"}', "give `from`"),
        ('km = {from = "x", scale = 2}', "scale"),
        ('time = {from = "x", format = "%H:%M"}', "should give year, month and day"),
        ('direction = {from = "x", values = {1 = "up"}}', "should be 'to_port' or 'from_port' .got 'up'"),
        ('km = {from = "x", last_day = true}', "last_day: only a time has one"),
        ('time = {from = "x", local = true}', "local: needs the feed's `timezone`"),
        ('corridor = "x"', "give the corridor once"),
    ],
)
def test_a_faulty_mapping_is_refused_with_the_configuration(line, fault):
    with pytest.raises(ValidationError, match=fault):
        feed(line)


def test_a_mapping_that_could_make_no_event_is_refused():
    with pytest.raises(ValidationError, match="needs corridor, train_id, train_type, km or else lat and lon"):
        FeedConfig.model_validate({"id": "f", "type": "position", "fields": {"time": "t", "lat": "y"}})


values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | st.from_regex(r"[-\d.,+e]{1,12}", fullmatch=True)
    | st.datetimes().map(str),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=3,
)
LINES = [
    'time = "x"',
    'time = {from = "x", unit = "ms"}',
    'ends_at = {from = ["x", "x.0"], format = "%Y%m%d"}',
    'ends_at = "x"',
    'ends_at = {from = ["x.0", "x.1"], last_day = true, local = true}',
    'time = {from = "x", format = "%d/%m/%Y %H:%M %Z"}',
    'from_km = {from = "x", unit = "mi", unknown = [0]}',
    'direction = {from = "x", prefixes = {1 = "to_port"}}',
    'train_type = "x"',
    'lifted = "x"',
]


@given(st.sampled_from(LINES), values)
def test_any_value_gives_an_event_that_survives_the_log_or_an_event_error(line, value):
    mapper, parsed = FeedMapper(feed(line, "restriction", timezone="Asia/Tokyo")), None
    with contextlib.suppress(EventError):
        parsed = parse(mapper, RECORD | {"x": value})
    assert parsed is None or parse_event(parsed.value) == parsed.event
