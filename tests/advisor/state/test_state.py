import json
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import asdict, astuple

from mto_advisor.advisor import advising
from mto_advisor.advisor.state.codec import decode, encode
from mto_advisor.advisor.state.records import PortRecord
from mto_advisor.advisor.state.retention import retirement, withdrawals
from mto_advisor.errors import InputError
from tests.advisor.harness import (
    DAY,
    GRAIN,
    HOUR,
    Harness,
    override,
    port,
    position,
    restriction,
    setting,
    tick,
)
from tests.advisor.morning import traffic

BUSY = {"target_h": 0.3, "port_service_min": 30}


def keep(stored, centre):
    for key, value in centre.advisor.take_changes()["c"].items():
        if value is None:
            stored.pop(key, None)
        else:
            stored[key] = value


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
def test_restarts_change_neither_advice_nor_state(seed, jumbled):
    rng, events = random.Random(seed), traffic(seed)
    if jumbled:
        events.sort(key=lambda event: event.time.timestamp() + rng.uniform(0, 400))
    steady, restarted, stored = Harness(**BUSY), Harness(**BUSY), {}
    for event in events:
        if rng.random() < 0.15:
            restarted = Harness(stored, **BUSY)
        assert restarted.send(event) == steady.send(event)
        keep(stored, restarted)
    assert stored == steady.stored()


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_doubled_events_add_no_advice(seed):
    rng, events = random.Random(seed), traffic(seed)
    once, twice = Harness(**BUSY), Harness(**BUSY)
    for count, event in enumerate(events, 1):
        assert twice.send(event) == once.send(event)
        assert twice.send(rng.choice(events[:count])).advice == ()


@pytest.mark.slow
@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_in_any_order_the_newest_word_on_each_thing_wins(seed):
    events = [event for event in traffic(seed, minutes=40) if event.type != "tick"]
    centre = Harness(**BUSY)
    centre.send(*random.Random(seed).sample(events, len(events)))
    newest = {(e.type, getattr(e, "restriction_id", None) or getattr(e, "train_id", None)): e for e in events}
    now = events[-1].time
    for (kind, name), event in newest.items():
        if kind == "position":
            assert centre.trains[name].km == pytest.approx(event.km)
        if kind == "port_saturation":
            assert centre.sections["s2"].inputs.saturation_pct == 5 * event.trains
    in_force = [e for e in newest.values() if e.type == "restriction" and e.ends_at > now]
    assert centre.sections["s2"].inputs.restrictions == sum(e.to_km > 20 and e.from_km < 40 for e in in_force)


@pytest.mark.slow
def test_a_fault_halfway_through_an_event_leaves_no_trace(monkeypatch):
    def broken(*_):
        raise ZeroDivisionError

    healthy, faulty = Harness(**BUSY), Harness(**BUSY)
    for count, event in enumerate(traffic(1)):
        if count % 10 == 5:
            with monkeypatch.context() as patch:
                patch.setattr(advising, "update_section", broken)
                with pytest.raises(ZeroDivisionError):
                    faulty.send(restriction(DAY, 10, 50, 25, "never"))
        assert faulty.send(event) == healthy.send(event)
    assert faulty.stored() == healthy.stored()


@pytest.mark.slow
def test_the_state_stays_flat_over_a_simulated_month():
    centre, stored, sizes = Harness(), {}, []
    for day in range(30):
        for hour in range(0, 24, 6):
            now, name = day * DAY + hour * HOUR, f"{day:02}-{hour:02}"
            centre.send(
                port(now, 80), override(now, 3, name), restriction(now, 5, 6, 72, name, ends_at=now + HOUR)
            )
            centre.send(position(now, 30, train=f"lost {name}"))
            centre.send(
                *(position(now + 50 * km, km, train=name, arrived=km == 60) for km in (0, 25, 45, 60))
            )
        keep(stored, centre)
        sizes.append((len(stored), len(centre.trains), sum(map(len, stored.values()))))
    assert sizes[29][:2] == sizes[9][:2]
    assert sizes[29][2] == pytest.approx(sizes[9][2], rel=0.02)
    assert stored == centre.stored()


def test_a_changed_configuration_takes_over_the_state():
    before = Harness()
    before.send(port(0, 100), restriction(0, 44, 45, 30), setting(0, 3, "s3"), position(0, 50))
    after = Harness(
        before.stored(),
        edges=(0, 20, 60),
        types={"grain": GRAIN, "ore": replace(GRAIN, name="ore")},
    )
    after.sections = dict(before.sections)
    after.send(tick(1))
    assert set(after.sections) == {"s1", "s2"}
    assert (after.trains["T1"].section, after.sections["s2"].inputs.restrictions) == ("s2", 1)
    assert after.row(train_type="ore").mto == 7

    without_grain = Harness(after.stored(), edges=(0, 20, 60), types={"ore": GRAIN})
    without_grain.send(tick(2))
    assert without_grain.trains["T1"].flags == ("unknown_train_type",)


def test_a_section_that_is_cut_forgets_the_old_sections_runs():
    before = Harness()
    before.drive(0, 0, 41)
    after = Harness(before.stored(), edges=(0, 20, 25, 60))
    after.send(port(2100, 10))
    assert [after.sections[name].indicators is None for name in ("s1", "s2")] == [False, True]


def test_a_corridor_that_is_removed_and_comes_back_sends_its_sections_again():
    centre = Harness()
    centre.send(port(0, 100), position(0, 25))
    stored = centre.stored()
    assert {gone.key for gone in withdrawals("c", stored)} == {"c/s1", "c/s2", "c/s3", "c/T1"}
    stored |= retirement(stored)
    assert retirement(stored) == {}
    back = Harness(stored)
    back.send(tick(1))
    assert back.sections == centre.sections


def holds(now, then):
    """Tell whether a piece still has all that it had; it may have gained fields."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def test_a_number_from_an_array_is_stored_as_any_other():
    assert decode("port", encode(PortRecord(np.float64(1.5), 80.0, None, None))).time_s == 1.5


def test_state_in_format_version_1_opens_whole():
    pieces = json.loads((Path(__file__).parent / "state_version_1.json").read_text())
    centre = Harness({key: json.dumps(piece).encode() for key, piece in pieces.items()}, **BUSY)
    opened = {key: json.loads(value) for key, value in centre.stored().items()}
    assert opened.keys() == pieces.keys()
    for key in pieces.keys() - {"train/T1"}:
        assert holds(opened[key], pieces[key] | {"version": 3})
    trip = decode("train/T1", centre.stored()["train/T1"])
    assert holds(asdict(trip.run), pieces["train/T1"]["progress"])
    assert (trip.direction, astuple(trip.tracking.good), trip.last_advice.mto) == (
        "to_port",
        (1772432400, 43000, 20),
        4,
    )
    centre.send(port(1290, 20))
    advice = centre.advise(1300, 44)
    assert (advice.mto, advice.applied_mto, centre.sections["s2"].indicators.runs) == (4, 2, 1)


@pytest.mark.parametrize(
    ("value", "cause"),
    [(b'{"version":4}', "format version 4"), (b"\xff", "not a JSON object"), (b'{"version":1}', "damaged")],
)
def test_state_that_cannot_be_read_is_refused_not_dropped(value, cause):
    with pytest.raises(InputError, match=cause):
        Harness({"port": value})
