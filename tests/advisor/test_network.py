"""A trunk with a branch at km 30, and two terminals at the port. All of it is level, at 72 km/h."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.contract.advice import TrainAdvice, Withdrawal
from mto_advisor.contract.config import JoinsConfig, TerminalConfig
from mto_advisor.railway.network import Network
from tests.advisor.harness import (
    GRAIN,
    HOUR,
    Harness,
    at,
    event,
    port,
    position,
    railway,
    restriction,
    setting,
    since_start,
)

TYPES = {"grain": GRAIN, "ore": GRAIN, "empty": replace(GRAIN, mass_kg=1e6)}
WAYS = {"grain": "to_port", "ore": "to_port", "empty": "from_port"}


def corridors(**trunk):
    line = railway(types=TYPES, one_way_types=WAYS, time_price_l_per_h=50_000, **trunk).corridors["c"]
    at_port = [
        TerminalConfig(id=name, km=60, train_types=(name,), service_min=60, ideal_trains=10)
        for name in ("grain", "ore")
    ]
    mine = TerminalConfig(id="mine", km=0, train_types=("empty",), service_min=120)
    branch = {
        "id": "b",
        "joins": JoinsConfig(corridor="c", km=30),
        "terminal": (mine,),
        "time_price_l_per_h": None,
    }
    return [
        replace(line, config=line.config.model_copy(update=update))
        for update in ({"terminal": tuple(at_port)}, branch)
    ]


class Joined(Harness):
    def __init__(self, stored=None, **trunk):
        super().__init__()
        self.advisor = Advisor(Network(corridors(**trunk)), stored)


def report(seconds, terminal, waiting, corridor="c"):
    free = at(seconds + HOUR * bool(waiting)).isoformat()
    return port(
        seconds,
        trains=waiting,
        ideal_trains=10,
        waiting=waiting,
        next_intake_at=free,
        terminal=terminal,
        corridor=corridor,
    )


def test_each_terminal_has_its_own_queue_and_the_rule_base_has_them_together():
    centre = Joined()
    centre.send(report(0, "grain", 6), report(0, "ore", 0))
    grain, ore = centre.advise(0, 25), centre.advise(0, 15, train="O1", train_type="ore")
    assert (grain.destination, grain.mto, [(w.cause, w.place) for w in grain.waits]) == (
        "grain",
        10,
        [("terminal", "grain")],
    )
    assert since_start(grain.eta_destination) + grain.expected_wait_s == pytest.approx(7 * HOUR, abs=1)
    assert (ore.destination, ore.mto, ore.expected_wait_s, ore.waits) == ("ore", 0.5, 0, ())
    assert centre.sections["s1"].inputs.saturation_pct == centre.sections["b/s1"].inputs.saturation_pct == 30
    assert centre.advise(1, 5, train="O2", train_type="ore", destination="grain").mto == 10


def test_on_a_branch_the_destination_is_the_port():
    centre = Joined()
    centre.send(report(0, "grain", 0))
    centre.send(position(0, 20, corridor="b"))
    advice = centre.trains["b/T1"]
    # 40 km of branch and 30 of trunk, and a stop at the end of each.
    assert since_start(advice.eta_destination) == pytest.approx(70 * 50 + 2 * 25, rel=0.02)


def test_a_train_keeps_its_trip_mass_and_pace_over_a_junction():
    centre, fresh = Joined(), Joined()
    now = centre.drive(0, 20, 59, speed_kmh=54, corridor="b", mass_t=6000)
    step = centre.send(position(now + 200, 32, 54))
    assert [(type(each), each.key) for each in step.advice[:2]] == [
        (TrainAdvice, "c/T1"),
        (Withdrawal, "b/T1"),
    ]
    assert [(run.corridor, section) for section, run in step.runs] == [("b", "s3")]
    crossed, new = centre.trains["T1"], fresh.advise(now + 200, 32, 54, mass_t=6000)
    assert crossed.options == new.options
    assert crossed.expected_delay_s > new.expected_delay_s + 0.15 * 8 * 50
    assert centre.send(position(now + 100, 59.9, 54, corridor="b")).outcome == "outdated"


def test_a_train_that_turns_off_leaves_no_ghost():
    centre, empty = Joined(), {"train_type": "empty", "direction": "from_port"}
    now = centre.drive(0, 40, 31, **empty)
    advice = centre.trains["T1"]
    assert (advice.destination, since_start(advice.eta_section_exit) - now) == (
        "mine",
        pytest.approx(50, abs=10),
    )
    centre.send(position(now + 150, 58, corridor="b", **empty))
    assert list(centre.trains) == ["b/T1"]
    assert centre.row(direction="from_port", train_type="empty").trains == 0


def test_one_id_far_away_on_another_corridor_is_another_train():
    centre = Joined()
    centre.send(position(0, 5, corridor="b"), position(60, 55))
    assert sorted(centre.trains) == ["T1", "b/T1"]


def test_a_row_on_the_trunk_weighs_the_trains_that_will_come_from_the_branch():
    savings_l = []
    for trains in (0, 3):
        centre = Joined()
        centre.send(report(0, "grain", 6), setting(0, 0.5, "s3"))
        centre.send(
            *(position(1, 58 - 9 * n, train=f"T{n}", corridor="b") for n in range(trains)),
            report(2, "grain", 6),
        )
        savings_l.append(centre.row("s3").change_saving_l)
    assert savings_l[1] > 2 * savings_l[0] > 0


def test_a_queue_where_trains_load_is_slack_too():
    centre, empty = Joined(), {"train_type": "empty", "direction": "from_port", "corridor": "b"}
    centre.send(report(0, "grain", 0), position(0, 30, **empty))
    assert centre.trains["b/T1"].mto == 0.5
    centre.send(report(1, "mine", 3, corridor="b"))
    advice = centre.trains["b/T1"]
    assert (advice.mto, advice.waits[0].place, advice.reasons[-1].code) == (10, "mine", "wait_ahead")
    assert centre.sections["s1"].inputs.saturation_pct == 0


def test_corridors_that_were_stored_apart_are_joined_with_nothing_lost():
    trunk, branch = corridors()
    branch = replace(branch, config=branch.config.model_copy(update={"joins": None}))
    apart, stored = Harness(), {}
    for corridor, start in ((trunk, 0), (branch, 500)):
        apart.advisor, own = Advisor(Network([corridor])), {"corridor": corridor.id}
        apart.send(port(start, 40, **own), restriction(start, 50, 51, 36, **own), setting(start, 3, **own))
        apart.drive(start, 18, 45, train=corridor.id, **own)
        stored |= apart.advisor.snapshot()
    joined = Joined(stored)
    joined.send(port(2000, 60))
    assert joined.advisor.clock_s == at(2000).timestamp()
    for name in ("s2", "b/s2"):
        assert (joined.sections[name].indicators.runs, joined.sections[name].applied_mto) == (1, 3)
    assert [joined.sections[name].inputs.restrictions for name in ("s3", "b/s3")] == [1, 1]
    assert (joined.trains["c"].km, joined.trains["b/b"].km) == (45, 45)


@pytest.mark.slow
def test_a_restart_changes_nothing_on_a_network():
    steady, stored, empty = Joined(), {"c": {}, "b": {}}, {"train_type": "empty", "direction": "from_port"}
    events = [report(0, "grain", 2)]
    for minute in range(0, 70, 2):
        inward, outward = 20 + 1.2 * minute, 55 - 1.2 * minute
        events.append(
            position(60 * minute, inward, corridor="b")
            if inward < 60
            else position(60 * minute, min(inward - 30, 60))
        )
        place = (outward, "c") if outward > 30 else (outward + 30, "b")
        events.append(position(60 * minute + 1, place[0], train="E1", corridor=place[1], **empty))
    for each in events:
        restarted = Joined(stored)
        assert restarted.send(each) == steady.send(each)
        for name, changes in restarted.advisor.take_changes().items():
            stored[name] = {
                key: value for key, value in (stored[name] | changes).items() if value is not None
            }
    assert stored == steady.advisor.snapshot()


def wild_events(rng):
    """Trains that jump, turn, change corridor and type, among closures, planned waits and reports."""
    now, places = 0, {}
    for _ in range(60):
        now += rng.choice([0, 1, 60, 300, 2400])
        name, km, kind = rng.choice("ABCDE"), rng.choice([0, 30, 60, rng.uniform(-2, 62)]), rng.random()
        corridor = rng.choice("bc")
        if kind < 0.7:
            if name in places and rng.random() < 0.8:
                corridor, km, fields = places[name]
                km = min(
                    max(km + rng.choice([0, 1, 4]) * (1 if fields["direction"] == "to_port" else -1), -1), 61
                )
            else:
                fields = {
                    "train_type": rng.choice([*TYPES, "unknown"]),
                    "direction": rng.choice(["to_port", "from_port"]),
                }
                fields |= {
                    "destination": rng.choice([None, "ore", "mine"]),
                    "cruise_control": rng.random() < 0.7,
                }
            places[name] = corridor, km, fields
            yield position(
                now,
                km,
                rng.choice([0, 40, None]),
                name,
                corridor=corridor,
                arrived=rng.random() < 0.1,
                **fields,
            )
        elif kind < 0.8:
            ends = rng.choice([None, now + HOUR])
            yield restriction(now, km, km + 2, rng.choice([0, 20]), name, ends_at=ends, corridor=corridor)
        elif kind < 0.9:
            yield event(
                "planned_wait",
                now,
                train_id=name,
                km=km,
                until=now + rng.uniform(-600, 4000),
                corridor=corridor,
            )
        else:
            yield report(now, rng.choice([None, "grain", "ore", "mine"]), rng.randint(0, 4), corridor)


@pytest.mark.slow
@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_whatever_trains_do_each_accepted_position_gets_one_advice_and_a_restart_changes_nothing(seed):
    rng, loops = random.Random(seed), {"loops_km": [(9, 11), (19.5, 20.5), (40, 50)]}
    steady, restarted = Joined(**loops), Joined(**loops)
    for each in wild_events(rng):
        if rng.random() < 0.1:
            restarted = Joined(restarted.advisor.snapshot(), **loops)
        step = steady.send(each)
        assert restarted.send(each) == step
        answers = [message for message in step.advice if getattr(message, "cause", None) == "position"]
        assert len(answers) == (each.type == "position" and step.outcome == "accepted")
        for advice in answers:
            assert (
                advice.eta_destination is None
                or advice.time <= advice.eta_section_exit <= advice.eta_destination
            )
            assert all(wait.wait_s >= 0 and 0.5 <= wait.chance <= 1 for wait in advice.waits)
