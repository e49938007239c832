import json
import math
from itertools import product

import numpy as np
import pytest
import skfuzzy
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from skfuzzy import control

import mto_advisor
from mto_advisor.contract.config import FuzzyConfig
from mto_advisor.fuzzy.inference import RuleBase
from mto_advisor.simulator import DEMO_CONFIG

STOPS, RESTRICTIONS = (20.4, 27.3, 31.3, 35.1, 44.8), (410, 446, 475, 508, 531)
# Godoi 2024, Table 4: restrictions by row, stops by group, saturation by letter.
TABLE = ("FIS FIS FIS", "FII FFI FFI", "FFI FFI FFF")


@pytest.mark.parametrize(
    ("inputs", "crisp", "level"),
    [
        ((22.3, 428, 20), 1.13, 1),
        ((33.1, 441, 70), 2.77, 3),
        ((23.3, 466, 75), 3.14, 3),
        ((22, 420, 77), 5.72, 6),
        ((22, 420, 100), 7.00, 7),
        ((44, 530, 100), 1.13, 1),
    ],
)
def test_the_published_and_checked_values(inputs, crisp, level):
    inference = mto_advisor.infer(*inputs)
    assert (inference.crisp, inference.mto) == (pytest.approx(crisp, abs=0.02), level)


def oracle(method):
    def variable(name, shapes):
        antecedent = control.Antecedent(np.unique(np.concatenate(shapes)).astype(float), name)
        for index, shape in enumerate(shapes):
            antecedent[str(index)] = skfuzzy.trapmf(antecedent.universe, shape)
        return antecedent

    def quartered(low, q1, median, q3, high):
        return [(low, low, q1, median), (q1, median, median, q3), (median, q3, high, high)]

    stops = variable("stops", quartered(*STOPS))
    restrictions = variable("restrictions", quartered(*RESTRICTIONS))
    port = variable("port", [(0, 0, 50, 75), (57.5, 75, 75, 80), (75, 80, 100, 100)])
    out = control.Consequent(np.linspace(0.5, 10, 951), "mto", defuzzify_method=method)
    for name, shape in {"F": (0.5, 0.5, 1.5, 2), "I": (1.5, 3.5, 3.5, 4.5), "S": (3.5, 4.5, 10, 10)}.items():
        out[name] = skfuzzy.trapmf(out.universe, shape)
    rules = [
        control.Rule(restrictions[str(r)] & stops[str(s)] & port[str(p)], out[TABLE[r].split()[s][p]])
        for r, s, p in product(range(3), repeat=3)
    ]
    return control.ControlSystemSimulation(control.ControlSystem(rules), cache=False, lenient=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ours", "theirs", "count", "within"),
    [
        ("centroid", "centroid", 60, 0.002),
        ("mean_of_maxima", "mom", 15, 0.03),
        ("first_maximum", "som", 15, 0.02),
    ],
)
def test_agrees_with_skfuzzy_control(ours, theirs, count, within):
    simulation, rules = oracle(theirs), RuleBase(FuzzyConfig(defuzzifier=ours), STOPS, RESTRICTIONS)
    for stops, restrictions, port in np.random.default_rng(4).uniform(
        (18, 400, 45), (47, 540, 105), (count, 3)
    ):
        simulation.inputs({"stops": stops, "restrictions": restrictions, "port": port})
        simulation.compute()
        assert rules.infer(stops, restrictions, port).crisp == pytest.approx(
            simulation.output["mto"], abs=within
        )


def test_each_cell_of_the_table_fires_alone_at_its_sets_peaks():
    for r, s, p in product(range(3), repeat=3):
        (rule,) = mto_advisor.infer(STOPS[2 * s], RESTRICTIONS[2 * r], (0, 75, 100)[p]).rules
        assert (rule.then[0].upper(), rule.strength) == (TABLE[r].split()[s][p], 1)


quartiles = st.lists(st.integers(0, 3), min_size=5, max_size=5).map(sorted)
amounts = st.integers(0, 4) | st.floats(0, 4)


@given(quartiles, quartiles, amounts, amounts, st.floats(0, 300))
def test_some_rule_fires_even_where_quartiles_coincide(stops_at, restrictions_at, stops, restrictions, port):
    inference = RuleBase(FuzzyConfig(), stops_at, restrictions_at).infer(stops, restrictions, port)
    assert inference.rules[0].strength > 0.1
    assert 1.1 < inference.crisp < 7.01


def test_the_table_and_the_sets_are_configurable():
    config = FuzzyConfig(rules={"many_restrictions_many_stops": ["slow"] * 3}, mto={"slow": [8, 9, 10]})
    assert RuleBase(config, STOPS, RESTRICTIONS).infer(44, 530, 0).crisp == pytest.approx(9)


def test_sets_that_leave_a_gap_are_refused():
    with pytest.raises(ValidationError, match="no set covers"):
        FuzzyConfig(saturation={"low": [0, 0, 20, 30]})


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1])
def test_an_impossible_input_is_refused(mto, bad):
    run = mto("infer", "--stops", 22, "--restrictions", bad, "--saturation", 70)
    assert (run.code, run.out) == (2, "")
    assert "restrictions: should be a finite number" in run.err


def test_the_command_gives_the_fired_rules(mto):
    found = json.loads(mto("infer", "--stops", 33.1, "--restrictions", 441, "--saturation", 70, "--json").out)
    named = {"restrictions": "few", "stops": "many", "saturation": "moderate", "then": "intermediate"}
    assert found["mto"] == 3
    assert named | {"strength": pytest.approx((33.1 - 31.3) / (35.1 - 31.3))} in found["rules"]


def test_the_command_takes_a_sections_own_sets(mto):
    flags = (
        "infer",
        "--stops",
        22,
        "--restrictions",
        420,
        "--saturation",
        100,
        "--json",
        "--config",
        DEMO_CONFIG,
    )
    assert json.loads(mto(*flags, "--section", "s1").out)["mto"] == 1  # few on the published sets, many here
    assert "give one of cerrado/s1" in mto(*flags, "--section", "s9").err
