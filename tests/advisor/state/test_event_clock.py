import pytest

from mto_advisor.units import DAY, HOUR
from tests.advisor.harness import Harness, at, position


@pytest.mark.parametrize(("stray_km", "ahead_s"), [(25, HOUR), (25, 5.3 * HOUR), (0, 30 * DAY)])
def test_a_fix_whose_time_its_own_train_denies_outdates_no_other(stray_km, ahead_s):
    centre = Harness()
    steps = [centre.send(position(50 * km + ahead_s * (km == stray_km), km)) for km in range(40)]
    assert {step.outcome for step in steps} == {"accepted"}
    assert centre.advisor.clock_s == at(50 * 39).timestamp()


def test_fixes_that_only_come_late_do_not_take_the_clock_back():
    centre = Harness()
    centre.send(position(0, 1), position(50, 2), position(2 * HOUR, 55))
    assert centre.send(position(100, 3)).outcome == "outdated"
    assert centre.advisor.clock_s == at(2 * HOUR).timestamp()
