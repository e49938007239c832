"""What is fixed before a trial begins: the part of each block that counts, and the margins to expect."""

from collections.abc import Iterable, Iterator
from math import ceil, hypot, sqrt
from typing import Final, NamedTuple

import numpy as np

from mto_advisor.contract.trial import TrialConfig
from mto_advisor.history.interval import student_t
from mto_advisor.history.trial.comparison import COUNTING_VARIANCE, FEWEST_ROUNDS, rounds_for
from mto_advisor.language import bilingual
from mto_advisor.railway.network import Network, Place
from mto_advisor.railway.railway import Railway
from mto_advisor.units import DAY, HOUR

# A difference within this, in diesel or in deliveries, is taken for none.
NEGLIGIBLE_PCT: Final = 1.0
ASSUMED_TRAINS_A_DAY: Final = 10.0
# These come from trials on the simulated railways: `python -m benchmarks.trial`.
_PORT_USED: Final = 0.85  # of its rate
_TRAIN_SPREAD: Final = 0.04  # of one train's litres for each tonne-km
_LEVEL_SPREAD: Final = 0.017  # of a block's litres, since the levels follow the port's state
# The variance of a count of arrivals, over its mean. It would be 1 if they came at random.
_ARRIVALS_DISPERSION: Final = 0.27


class Margins(NamedTuple):
    """Half-widths of 95 % intervals, in percent, after so many rounds."""

    diesel: float
    deliveries: float
    rounds: int

    def after(self, rounds: int) -> "Margins | None":
        if rounds < FEWEST_ROUNDS:
            return None
        factor = student_t(rounds) / student_t(self.rounds) * sqrt(self.rounds / rounds)
        return Margins(self.diesel * factor, self.deliveries * factor, rounds)


def round_days(trial: TrialConfig) -> float:
    return trial.block_days * 100 / min(trial.advised_pct, 100 - trial.advised_pct)


def days_for(trial: TrialConfig, wanted_pct: float, margin_pct: float, rounds: int) -> int:
    """Return the length at which the margin of so many rounds comes down to the wanted one."""
    return ceil(rounds_for(wanted_pct, margin_pct, rounds) * round_days(trial))


def round_trip_s(networks: Iterable[Network]) -> float:
    """Return the time from the port to the furthest end and back, at the speed limits, in whole hours."""
    longest_s = 0.0
    for network in networks:
        for name, corridor in network.corridors.items():
            way_s = 0.0
            for on, from_m, to_m in network.way_to_port(Place(name, corridor.far_end_m)):
                limits = network.corridors[on].track.limit_mps
                edges_m = np.clip(limits.edges_m, min(from_m, to_m), max(from_m, to_m))
                way_s += float((np.diff(edges_m) / limits.values).sum())
            longest_s = max(longest_s, 2 * way_s)
    return ceil(longest_s / HOUR) * HOUR


def settling_s(railway: Railway, trial: TrialConfig) -> float:
    """A block inherits its trains and its queue, so this much of its start is left out."""
    return min(round_trip_s(railway.networks.values()), trial.block_days * DAY / 2)


def short_blocks(railway: Railway, trial: TrialConfig) -> Iterator[str]:
    if (trip_s := round_trip_s(railway.networks.values())) > settling_s(railway, trial):
        yield bilingual(
            "A round trip takes at least {hours:,.0f} h, which is over half a block, so the arms blur into "
            "each other. block_days = {days} would keep them apart.",
            "Uma ida e volta leva pelo menos {hours:,.0f} h, mais de meio bloco, e os regimes se misturam. "
            "Com block_days = {days} eles ficariam separados.",
            hours=trip_s / HOUR,
            days=ceil(2 * trip_s / DAY),
        )


def trains_a_day(railway: Railway) -> float | None:
    """Estimate the deliveries from the rates of the ports' terminals, if they all have one."""
    services_s = [
        each.service_s
        for network in railway.networks.values()
        for each in network.terminals.values()
        if each.at_port
    ]
    return sum(_PORT_USED * DAY / each for each in services_s if each) if all(services_s) else None


def expected_margins(railway: Railway, trial: TrialConfig, trains_a_day: float) -> Margins:
    trains = trains_a_day * (trial.block_days - settling_s(railway, trial) / DAY)
    diesel = hypot(_TRAIN_SPREAD / sqrt(trains), _LEVEL_SPREAD)
    deliveries = sqrt(_ARRIVALS_DISPERSION * trains + COUNTING_VARIANCE) / trains
    # A round has one block of the rarer arm, and the rest of the other.
    others = round_days(trial) / trial.block_days - 1
    factor = 100 * student_t(FEWEST_ROUNDS) * sqrt((1 + 1 / others) / FEWEST_ROUNDS)
    return Margins(diesel * factor, deliveries * factor, FEWEST_ROUNDS)
