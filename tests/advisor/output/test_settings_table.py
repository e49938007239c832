"""A row follows everything that it rests on, and its reasons are true when they are sent."""

from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mto_advisor.advisor import advising
from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.output.settings_table import update_section
from mto_advisor.advisor.policy.row_level import RowPolicy
from mto_advisor.advisor.policy.train_level import TrainPolicy
from mto_advisor.advisor.state.store import NetworkState
from mto_advisor.lookahead.corridor.planner import Planner
from tests.advisor.harness import HOUR, Harness, codes, override, port, position, railway, since_start, tick
from tests.advisor.morning import traffic

CORRIDORS = [
    {},
    {"time_price_l_per_h": 2000},
    {"time_price_l_per_h": 2000, "change_cost_l": 5, "rows_by_direction": False},
    {"time_price_l_per_h": 500, "decide_every_h": 0.5},
]


def worked_out_afresh(network, planner, snapshot, forecasts):
    """Decide every row again, from the stored state and the forecast that its section last had."""
    state, tables = NetworkState(["c"], snapshot), {}
    conditions = NetworkConditions(network, state, {"c": planner})
    policy = TrainPolicy(conditions.corridors["c"])
    for index, (name, record) in enumerate(sorted(state.root.sections.rows.items())):
        rows = RowPolicy(policy, conditions, forecasts[index])
        state.root.sections.load(name, replace(record, sent=""))
        tables[name] = table(update_section(policy, rows, index, state.root.now_s).advice)
    return tables


def table(advice):
    """A row's figures and the time in its reason may be half an hour old, but never its level."""
    rows = [(row.train_type, row.direction, row.mto, row.applied_mto, row.trains) for row in advice.settings]
    return rows, advice.model_dump(exclude={"time", "settings"})


@pytest.mark.slow
@pytest.mark.parametrize("options", CORRIDORS, ids=lambda options: "-".join(options) or "default")
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_after_any_events_the_published_table_is_the_one_that_the_state_gives(options, seed):
    options = {"target_h": 0.3, "port_service_min": 30, **options}
    centre, network = Harness(**options), railway(**options).networks["c"]
    planner = Planner(network.root.track, network.root.boundaries_m)
    forecasts = {}

    def noting(policy, rows, index, now_s):
        forecasts[index] = rows._forecast
        return update_section(policy, rows, index, now_s)

    for event in traffic(seed):
        with patch.object(advising, "update_section", noting):
            centre.send(event)
        if centre.sections:
            published = {name: table(sent) for name, sent in centre.sections.items()}
            assert published == worked_out_afresh(network, planner, centre.advisor.snapshot(), forecasts)
            assert min(each.time_s for each in forecasts.values()) > centre.advisor.clock_s - 30 * 60


def test_a_late_train_that_falls_silent_frees_its_row_when_it_was_due_out():
    centre = Harness(target_h=1120 / HOUR)
    centre.send(port(0, 100))
    now = centre.drive(0, 19, 25, speed_kmh=45)
    due_s = since_start(centre.trains["T1"].eta_section_exit)
    centre.send(tick(now), tick(now + 1), tick(due_s - 5))
    assert centre.row().mto == 0.5
    centre.send(tick(due_s + 5))
    assert centre.row().mto == 7


def test_trains_that_fill_the_queue_raise_the_empty_rows_behind_them():
    centre = Harness(port_service_min=60)
    centre.send(port(0, trains=14, ideal_trains=20))
    before = centre.row("s1").mto
    centre.send(*(position(1, 45 + n, train=f"T{n}") for n in range(5)))
    assert before < centre.row("s1").mto == centre.row("s2").mto == 10
    assert centre.advise(2, 0.5, train="entering").mto == 10


def test_a_reason_follows_the_port_although_the_level_does_not():
    centre = Harness()
    centre.send(port(0, 140), port(60, 180))
    assert centre.row().reasons[0].text.startswith("Port 180 % full")


def test_a_lifted_override_at_the_same_level_is_no_longer_named():
    centre = Harness()
    centre.send(port(0, 140), override(1, 7))
    assert (centre.row().mto, codes(centre.row())) == (7, ["fuzzy", "override"])
    centre.send(override(2, 7, lifted=True))
    assert (centre.row().mto, codes(centre.row())) == (7, ["fuzzy"])
