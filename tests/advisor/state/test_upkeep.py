"""What the state renews, drops and keeps as time goes by."""

import pytest

from mto_advisor.advisor.state import codec
from mto_advisor.advisor.state.store import NetworkState
from tests.advisor.harness import DAY, HOUR, START, Harness, port, position, restriction, tick


def scene_of(centre):
    return NetworkState(["c"], centre.advisor.snapshot()).scene


def test_a_forecast_without_news_is_made_anew_after_twenty_minutes():
    centre, made = Harness(edges=(0, 60)), set()
    for minute in range(25):
        centre.send(position(60 * minute, 1 + 1.2 * minute))
        made.add((scene_of(centre).time_s - START.timestamp()) / 60)
    assert max(made) - max(minute for minute in made if minute < 5) == 20


def test_a_forecast_that_shrinks_leaves_none_of_its_pieces_behind(monkeypatch):
    monkeypatch.setattr(codec, "_PIECE_BYTES", 200)
    centre = Harness()
    centre.send(*(position(0, km, train=f"T{km}") for km in range(5, 50, 5)))
    before = {key for key in centre.stored() if key.startswith("scene/")}
    centre.send(
        *(position(60, km + 1, train=f"T{km}", arrived=True) for km in range(5, 50, 5)), port(DAY, 50)
    )
    assert {key for key in centre.stored() if key.startswith("scene/")} < before
    assert not any(each.is_running for each in scene_of(centre).listed)


def test_the_order_in_which_the_state_is_read_back_changes_nothing():
    centre = Harness(port_service_min=60)
    centre.send(*(position(0, 20, 0, name, mass_t=mass_t) for name, mass_t in (("A", 2000), ("B", 4000))))
    stored, found = sorted(centre.stored().items()), []
    for pieces in (stored, stored[::-1]):
        restarted = Harness(dict(pieces), port_service_min=60)
        restarted.send(port(10, 100, waiting=2))
        found.append(restarted.stored())
    assert found[0] == found[1]


def test_a_restriction_is_remembered_for_as_long_as_it_holds():
    centre = Harness()
    centre.send(restriction(0, 25, 26, 30), restriction(0, 30, 31, 30, "short", ends_at=DAY))
    for day in range(1, 11):
        centre.send(port(day * DAY, 50), port(day * DAY + 60, 50), tick(day * DAY + 120))
    assert centre.sections["s2"].inputs.restrictions == 1
    assert len([key for key in centre.stored() if key.startswith("restriction/")]) == 1


@pytest.mark.slow
def test_departures_that_nobody_saw_do_not_pile_trains_up_where_ids_change():
    centre = Harness(port_service_min=60)
    for number in range(24):  # one comes every six hours, and every other one is seen to leave
        now = number * 6 * HOUR
        centre.send(
            position(now, 58, train=f"in{number}"), position(now + 100, 60, 0, f"in{number}", arrived=True)
        )
        if number % 2:
            out = {"train": f"out{number}", "direction": "from_port"}
            centre.send(position(now + 5 * HOUR, 59.5, **out), position(now + 5 * HOUR + 100, 58, **out))
    port_record = NetworkState(["c"], centre.advisor.snapshot()).root.terminals.rows["port"]
    assert 0 < len(port_record.visitors) <= 4
    assert port_record.stay_s[0] <= DAY
