"""What a seed draws: its bulletins, its stops and its own truth."""

from dataclasses import replace

import numpy as np
import pytest

from mto_advisor.errors import InputError
from mto_advisor.railway.network import Network
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.flows import flows_of
from mto_advisor.simulator.model.line import MEAN_SEED, Line
from mto_advisor.simulator.model.random_streams import Wandering, stream
from mto_advisor.simulator.model.restrictions import Bulletins
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.model.setup import with_settings
from mto_advisor.simulator.model.traffic import Traffic
from mto_advisor.simulator.railways import read_setup
from mto_advisor.units import DAY, HOUR, MINUTE
from tests.simulator.runs import setup_of, world_after

NORMAL = SCENARIOS["normal"]


def test_a_wandering_series_has_its_quartiles_and_remembers_yesterday():
    series = Wandering(stream(1, "test"), (0, 0, 1, 5, 20), memory_steps=3)
    values = [series.at(step) for step in range(5000)]
    assert np.percentile(values, [0, 24, 50, 75, 100]) == pytest.approx([0, 0, 1, 5, 20], abs=0.6)
    assert np.corrcoef(values[1:], values[:-1])[0, 1] > 0.5


def with_sections(network, **settings):
    sections = tuple(section.model_copy(update=settings) for section in network.root.sections)
    return with_settings(network, {"section": sections})


def test_without_loops_the_stops_are_the_sections_quartiles_and_no_train_waits_for_another(short):
    world = world_after(setup_of(with_sections(short, stops_quartiles=(1, 2, 3, 4, 5))), 400)
    board = world.board[0]
    assert board["stops"] / board["trips"] == pytest.approx(2 * 3, rel=0.06)
    assert (board["stops"], board["meet_waits"]) == (world.row_tallies["halts"].sum(), 0)


@pytest.mark.slow
def test_the_large_railway_has_the_proportions_of_the_thesis_and_faults_only_fill_its_quartiles():
    setup = read_setup("large", NORMAL)
    world = world_after(setup, 40, from_day=4)
    board, driving_s = world.board[0], world.row_tallies["cruised_s"].sum()
    assert driving_s / board["stops"] / MINUTE == pytest.approx(35, rel=0.15)
    assert board["meet_waits"] > 0.25 * board["stops"]
    restrictions = sum(section.restrictions_quartiles[2] for section in setup.network.root.sections)
    loaded_h = sum(section.target_driving_h for section in setup.network.root.sections)
    assert restrictions / loaded_h == pytest.approx(475 / 18, rel=0.1)


@pytest.mark.parametrize("quartiles", [(0, 2, 3, 4, 10), (75, 82, 87, 93, 97)])
def test_the_restrictions_in_force_have_the_sections_quartiles(short, quartiles):
    setup = setup_of(
        with_sections(short, restrictions_quartiles=quartiles), replace(NORMAL, restriction_s=3 * DAY)
    )
    bulletins = Bulletins(setup, 1)
    coast = [[each.limit for name, each in bulletins.issue(n).items() if name < "R2"] for n in range(200)]
    assert np.percentile(list(map(len, coast)), [25, 50, 75]) == pytest.approx(
        quartiles[1:4], rel=0.03, abs=1
    )
    assert all(0 < limit.from_m <= limit.to_m < 20_000 for limits in coast for limit in limits)


def test_each_seed_has_its_own_terminals_around_the_configured_ones(demo):
    setup = setup_of(demo, terminal={"silo": {"service_min": 100, "loading_h": 9}})
    terminals = np.array([Line(setup, seed).terminals for seed in range(1, 101)])
    service_min = terminals["service_s"] / MINUTE
    stay_h = (terminals["service_s"] + terminals["stay_s"]) / HOUR
    assert service_min.mean(0) == pytest.approx([120, 100], rel=0.03)
    assert service_min.std(0) == pytest.approx([12, 10], rel=0.25)
    assert stay_h[:, 1].mean() == pytest.approx(9, rel=0.03)
    assert terminals["outage_s"].std() > HOUR / 2


def savings_pct(setup, seed):
    return 100 * (1 - Line(setup, seed).rows["fuel_factor"])


def test_the_cruise_control_is_not_our_planner(demo):
    setup, corridor = setup_of(demo), demo.root
    row = setup.rows[-1]
    plans = Line(setup, 1).planners[corridor.id].plans(corridor.train_types[row.train_type], False)
    planned_l = np.array(plans.section(corridor.section_index[row.section]).whole.fuel_l)
    share = savings_pct(setup, MEAN_SEED)[-1, 1:] / (100 * (1 - planned_l / planned_l[0])[1:])
    assert share[0] < 0.7 < share[-1] == pytest.approx(0.85)
    by_seed = np.array([savings_pct(setup, seed)[-1, -1] for seed in range(1, 40)])
    assert 0.1 < by_seed.std() / by_seed.mean() < 0.35


def test_by_the_thesis_table_mto_1_saves_nothing_on_any_seed(short):
    setup = setup_of(short, cruise_control={"saving": "thesis"})
    assert not savings_pct(setup, 5)[:, :2].any()
    saved = savings_pct(setup, MEAN_SEED)[0]
    assert 50 * saved / saved[-1] == pytest.approx([0, 0, 20, 20, 40, 40, 40, 40, 50, 50, 50])


@pytest.mark.parametrize("service_min", [0.5, 100_000])
def test_a_railway_too_large_to_simulate_is_refused(short, service_min):
    with pytest.raises(InputError, match="at most 200 trains and 30 days"):
        size_fleet(setup_of(with_settings(short, {"port_service_min": service_min})))


@pytest.mark.parametrize("key", ["stops_quartiles", "restrictions_quartiles"])
def test_quartiles_too_large_to_simulate_are_refused(short, key):
    with pytest.raises(InputError, match="can be simulated"):
        setup_of(with_sections(short, **{key: (0, 1, 2, 3, 1e6)}))


@pytest.mark.parametrize(
    ("tonnes", "pair"),
    [
        (
            {"grain_loaded": 9000, "ore_loaded": 9900, "grain_empty": 2900, "ore_empty": 3100},
            "ore_loaded ore_empty",
        ),
        ({"unit_loaded_a": 9000, "unit_loaded_b": 9900, "unit_empty": 3000}, "unit_loaded_b unit_empty"),
        ({"freight": 5000}, "freight freight"),
    ],
)
def test_the_heaviest_type_runs_to_the_port_and_returns_as_its_own_empty(short, tonnes, pair):
    types = {name: replace(short.root.train_types["empty"], mass_kg=1000 * t) for name, t in tonnes.items()}
    [flow] = flows_of(Network([replace(short.root, train_types=types)]), {"short": Traffic()})
    assert f"{flow.loaded} {flow.empty}" == pair
