from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from mto_advisor.contract.events import PortSaturation, Position
from mto_advisor.simulator.experiment.policies import Advised, AdvisedPerTrain, Context, Fuzzy
from mto_advisor.simulator.experiment.score import Score
from mto_advisor.simulator.model.control import RowKey
from mto_advisor.simulator.model.dispatcher import SimulatedDispatcher
from mto_advisor.simulator.model.line import Line
from mto_advisor.units import DAY
from tests.simulator.runs import setup_of

ROW = RowKey("short", "hills", "loaded", "to_port")


def at(minute):
    return datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=minute)


def port(minute, trains):
    return PortSaturation(corridor="short", time=at(minute), trains=trains, ideal_trains=4)


def context(network):
    setup = setup_of(network)
    return Context(Line(setup, 1), at(0), Score(setup, at(0), 0, DAY))


def levels(control, reports):
    """Return a train's level after each of the port's reports."""
    return [
        control.hear(port(minute, trains)) or control.level("G01", ROW, 60 * minute)
        for minute, trains in reports
    ]


@pytest.mark.parametrize(("policy", "mto"), [(Fuzzy, 7), (AdvisedPerTrain, 10)])
def test_only_the_whole_policy_paces_a_train_for_a_full_port(short, policy, mto):
    control = policy(context(short))
    control.hear(port(0, 8))
    place = {"train_type": "loaded", "km": 44.0, "speed_kmh": 30.0, "direction": "to_port"}
    control.hear(Position(corridor="short", time=at(11), train_id="G01", **place))
    assert control.level("G01", ROW, 11 * 60) == mto


def test_advice_reaches_the_trains_only_once_it_is_keyed_in(short):
    low, *waiting, high = levels(Advised(context(short)), [(0, 0), (60, 8), (69, 8), (70, 8)])
    assert waiting == [low, low]
    assert high > low


def see(dispatcher, minute, mto, applied_mto):
    row = SimpleNamespace(train_type="loaded", direction="to_port", mto=mto, applied_mto=applied_mto)
    dispatcher.see(SimpleNamespace(corridor="short", section="hills", settings=[row]), at(minute))


def test_the_dispatcher_keys_in_the_latest_advice_once():
    dispatcher = SimulatedDispatcher(600)
    see(dispatcher, 0, 5, 3)
    see(dispatcher, 9, 6, 3)
    assert dispatcher.key_in(at(9)) == []
    assert [(s.corridor, s.section, s.train_type, s.direction, s.mto) for s in dispatcher.key_in(at(10))] == [
        (*ROW, 6)
    ]
    assert dispatcher.key_in(at(11)) == []


def test_a_visitor_who_keys_in_first_steers_the_trains_and_relieves_the_dispatcher():
    dispatcher = SimulatedDispatcher(600)
    see(dispatcher, 0, 5, 3)
    assert dispatcher.level(ROW) == 3
    see(dispatcher, 1, 5, 5)
    assert dispatcher.level(ROW) == 5
    assert dispatcher.key_in(at(30)) == []


def test_a_dispatcher_follows_its_share_of_the_changes_and_is_not_worn_down_by_repeats():
    dispatcher, keyed = SimulatedDispatcher(0, follows=0.7), 0
    for minute in range(1000):
        for _ in range(3):
            see(dispatcher, minute, 2 + minute % 2, 1)
        keyed += len(dispatcher.key_in(at(minute)))
    assert keyed == pytest.approx(700, abs=45)


def test_in_a_usual_block_the_dispatcher_sets_the_usual_table_and_then_goes_back(short):
    usual = {ROW: 9}
    control = Advised(context(short), usual=lambda time: usual if at(20) <= time < at(60) else None)
    advised, *others = levels(control, [(0, 0), (20, 0), (30, 0), (60, 0), (70, 0)])
    assert others == [advised, 9, 9, advised]
    assert advised < 9
