"""A clean feed, and the same feed spoilt in every way at once, tell the same story."""

import json
import random
from statistics import median

import pytest

from mto_advisor.contract.parsing import parse_event
from tests.advisor.harness import HOUR, Harness, at, since_start, train_advice
from tests.advisor.spoilt import FORMS, by_block, reshape, sets_back, spoil

STEP_S, ACCELERATION, TOP_MPS = 30, 0.2, 19.0


def trip(name, start_s, direction, stops):
    """Drive the 60 km second by second, standing at each stop, and report every half minute."""
    stops, gone_m, speed_mps, until_s, second = [*stops, (60_000, 0)], 0.0, 0.0, 0, 0
    while stops:
        if second >= until_s:
            left_m = stops[0][0] - gone_m
            speed_mps = min(speed_mps + ACCELERATION, TOP_MPS, (2 * ACCELERATION * left_m) ** 0.5, left_m)
            gone_m += speed_mps
            if left_m < 0.5:
                until_s, speed_mps = second + stops.pop(0)[1], 0.0
        if second % STEP_S == 0 or not stops:
            yield {
                "type": "position",
                "corridor": "c",
                "time": at(start_s + second).isoformat(),
                "train_id": name,
                "train_type": "grain",
                "direction": direction,
                "km": round((gone_m if direction == "to_port" else 60_000 - gone_m) / 1000, 3),
                "speed_kmh": round(3.6 * speed_mps, 1),
                "mass_t": 3600,
                "arrived": not stops,
            }
        second += 1


def clean_feed(seed):
    """Return the events, and how many stops each train makes."""
    rng, events, stops = random.Random(seed), [], {}
    for number in range(4):
        places_m = sorted(rng.sample([10_000, 26_000, 33_000, 48_000], rng.randint(0, 3)))
        planned = [(place_m, rng.randint(240, 1200)) for place_m in places_m]
        events += trip(
            f"T{number}", number * 2400 + number, "from_port" if number == 1 else "to_port", planned
        )
        stops[f"T{number}"] = len(planned)
    for hour in range(7):
        time = at(hour * HOUR).isoformat()
        events.append({"type": "port_saturation", "corridor": "c", "time": time, "saturation_pct": 90})
    return sorted(events, key=lambda event: event["time"]), stops


def listen(events):
    centre, advised = Harness(), {}
    for event in events:
        step = centre.send(parse_event(json.dumps(event).encode()))
        own = [advice for advice in train_advice(step) if advice.cause == "position"]
        assert len(own) == (event["type"] == "position" and step.outcome == "accepted")
        advised |= {(advice.train_id, advice.time): advice for advice in own}
    runs = {(run.train_id.rstrip("+"), section): run for section, run in centre.runs}
    assert len(runs) == len(centre.runs)
    return runs, advised


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(20), 6869])  # the last puts a wild fix beside a parked locomotive
def test_a_spoilt_feed_gives_nearly_the_same_stops_levels_and_etas(seed):
    events, stops = clean_feed(seed)
    clean_runs, clean = listen(events)
    runs, spoilt = listen(spoil(events, seed, (0, 60)))

    assert runs.keys() == clean_runs.keys() == {(name, f"s{n}") for name in stops for n in (1, 2, 3)}
    for name, count in stops.items():
        assert sum(runs[name, f"s{n}"].stops for n in (1, 2, 3)) == count
    for key, run in runs.items():
        assert (run.direction, run.mass_kg) == (clean_runs[key].direction, 3.6e6)
        assert run.standing_s == pytest.approx(clean_runs[key].standing_s, abs=90 * run.stops + 30)

    pairs = [(clean[key], advice) for key, advice in spoilt.items() if key in clean]
    pairs = [(a, b) for a, b in pairs if a.speed_kmh > 30 and "suspect_position" not in b.flags]
    assert len(pairs) > 300
    assert sum(a.mto == b.mto for a, b in pairs) >= 0.9 * len(pairs)
    apart_s = sorted(
        abs(since_start(a.eta_section_exit) - since_start(b.eta_section_exit or at(0))) for a, b in pairs
    )
    assert median(apart_s) < 20
    assert apart_s[int(0.95 * len(apart_s))] < 120


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3, 7))
@pytest.mark.parametrize("form", FORMS)
def test_in_every_form_a_train_makes_one_trip_with_its_true_stops(form, seed):
    events, stops = clean_feed(seed)
    clean_runs, clean = listen(events)
    shaped = reshape(events, seed, form)
    runs, advised = listen(shaped)

    assert len(advised) == sum(event["type"] == "position" for event in shaped)
    assert runs.keys() == clean_runs.keys()
    for name, count in stops.items():
        found, true = ([each[name, f"s{n}"] for n in (1, 2, 3)] for each in (runs, clean_runs))
        assert sum(run.stops for run in found) == count
        # Braking and starting are not seen in a block, or after a turn.
        unseen_s = (150 if form in (by_block, sets_back) else 45) * count + 30
        standing_s = sum(run.standing_s for run in true)
        assert sum(run.standing_s for run in found) == pytest.approx(standing_s, abs=unseen_s)
        assert {(run.direction, run.mass_kg) for run in found} == {(true[0].direction, 3.6e6)}
    pairs = [(clean.get((name.rstrip("+"), time)), advice) for (name, time), advice in advised.items()]
    pairs = [(a, b) for a, b in pairs if a and a.speed_kmh > 30 and a.eta_destination and b.eta_destination]
    assert len(pairs) > 200
    assert median(abs((a.eta_destination - b.eta_destination).total_seconds()) for a, b in pairs) < 90
