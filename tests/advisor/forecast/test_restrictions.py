"""Restrictions as railways issue them: by direction, type and track, ahead of time, and by the thousand."""

import pytest

from tests.advisor.harness import GRAIN, HOUR, Harness, port, restriction, since_start, tick, train_advice

TYPES = {"grain": GRAIN, "ore": GRAIN}


def advised(*restrictions, **options):
    centre = Harness(types=TYPES, **options)
    centre.send(port(0, 100), *restrictions)
    return centre.advise(0, 21), centre.sections["s2"].inputs.restrictions


@pytest.mark.slow
@pytest.mark.parametrize(
    ("narrowed", "main_tracks", "applies", "counts"),
    [
        ({"direction": "to_port"}, None, True, 1),
        ({"direction": "from_port"}, None, False, 1),
        ({"train_type": ["ore", "grain"]}, None, True, 1),
        ({"train_type": "ore"}, None, False, 1),
        ({"track": "siding"}, None, True, 1),
        ({"track": "siding"}, ["1", "2"], False, 0),
        ({"track": 1}, ["1", "2"], True, 1),
        ({"track": "2"}, {"to_port": ["1"], "from_port": ["2"]}, False, 1),
    ],
)
@pytest.mark.parametrize("speed_kmh", [0, 30])
def test_a_restriction_binds_only_the_trains_that_it_names(narrowed, main_tracks, applies, counts, speed_kmh):
    advice, count = advised(restriction(0, 30, 32, speed_kmh, **narrowed), main_tracks=main_tracks)
    expected, _ = advised(*[restriction(0, 30, 32, speed_kmh)] * applies)
    assert (advice.options, advice.flags, count) == (expected.options, expected.flags, counts)


@pytest.mark.parametrize(
    ("from_km", "starts", "ends", "met"),
    [
        (35, 300, HOUR, True),  # the train gets there after some 700 s
        (35, 1200, HOUR, False),
        (35, 0, 300, False),
        (50, 1200, HOUR, True),  # and there after some 1,500 s
        (50, 0, 1200, False),
    ],
)
def test_a_restriction_counts_if_it_is_in_force_when_the_train_gets_there(from_km, starts, ends, met):
    advice, _ = advised(restriction(0, from_km, from_km + 2, 30, starts_at=starts, ends_at=ends))
    expected, _ = advised(*[restriction(0, from_km, from_km + 2, 30)] * met)
    assert advice.options == expected.options
    assert since_start(advice.eta_destination) == pytest.approx(since_start(expected.eta_destination), abs=1)


def test_a_burst_is_planned_once_and_ends_in_the_advice_of_one_by_one():
    def sent(apart_s, live=False):
        centre = Harness()
        centre.send(port(0, 100))
        for n in range(60):
            centre.send(
                restriction(apart_s * n, 22 + n / 4, 22.1 + n / 4, 60, f"R{n}"), *[tick(n + 1)] * live
            )
        return centre

    burst, backlog, spread = sent(0), sent(11), sent(11, live=True)
    assert backlog.advise(700, 21).options == spread.advise(700, 21).options
    assert burst.advise(700, 21).options == spread.trains["T1"].options
    assert burst.sections["s2"].inputs.restrictions == 60
    assert 3 * burst.advisor.plans_made == 3 * backlog.advisor.plans_made < spread.advisor.plans_made


def test_a_tick_gives_the_advice_that_a_burst_held_back():
    centre = Harness()
    centre.advise(0, 21)
    centre.send(*(restriction(0, 22 + n / 2, 22.4 + n / 2, 30, f"R{n}") for n in range(30)))
    (advice,) = train_advice(centre.send(tick(1)))
    assert (advice.cause, centre.sections["s2"].inputs.restrictions) == ("restriction", 30)
