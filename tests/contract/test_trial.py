from collections import Counter
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from mto_advisor.contract.trial import TrialConfig

MARCH = date(2027, 3, 1)


def arms(trial, blocks):
    return [trial.block(number, UTC).arm for number in range(blocks)]


@pytest.mark.parametrize("advised_pct", [0, 10, 25, 33.3, 40, 50, 70, 100])
def test_the_arms_are_in_balance_whenever_the_trial_is_stopped(advised_pct):
    drawn = arms(TrialConfig(starts=MARCH, advised_pct=advised_pct), 200)
    for blocks in range(1, 200):
        assert abs(drawn[:blocks].count("advised") - blocks * advised_pct / 100) < 1


def test_either_arm_is_as_likely_to_come_first_in_a_round():
    orders = Counter(tuple(arms(TrialConfig(starts=MARCH + timedelta(day)), 4)) for day in range(400))
    assert len(orders) == 4
    assert min(orders.values()) > 70


def test_the_draw_of_a_running_trial_never_changes():
    assert "".join(arm[0] for arm in arms(TrialConfig(starts=MARCH), 20)) == "uaauuauauauauauauaau"


def test_blocks_run_from_local_midnight_to_local_midnight_when_the_clocks_change():
    trial, zone = TrialConfig(starts=date(2027, 3, 27)), ZoneInfo("Europe/Lisbon")
    start, end = datetime(2027, 3, 27, tzinfo=UTC), datetime(2027, 3, 28, 23, tzinfo=UTC)
    assert trial.block_at(start.timestamp() - 1, zone) is None
    first = trial.block_at(end.timestamp() - 1, zone)
    assert (first.number, first.starts, first.ends) == (0, start, end)
    assert trial.block_at(end.timestamp(), zone).number == 1
