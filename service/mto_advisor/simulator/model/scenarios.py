"""The conditions that a simulated railway works in. Every figure is invented."""

from dataclasses import dataclass, replace
from math import sin, tau

from mto_advisor.units import DAY, HOUR, MINUTE

# A harvest rises and falls within this time, so that a run of the usual length sees all of it.
SEASON_S = 30 * DAY
_RAIN_LAG = 0.2  # the rains peak this share of a season after the harvest


@dataclass(frozen=True)
class Scenario:
    demand: float  # what the fleet would bring if it never queued, as a share of the port's rate
    outage_share: float  # of the time that the port has a train to unload, rain or repairs halt it
    demand_swing: float = 0.0  # how far each of the two rises and falls in a season
    outage_swing: float = 0.0
    demand_drift: float = 0.0  # the furthest that demand also wanders, over weeks and with no pattern
    outage_s: float = 4 * HOUR  # the mean length of one
    bulletin_s: float = DAY  # between two bulletins of restrictions
    restriction_s: float = 14 * DAY  # the mean life of a restriction
    report_s: float | None = None  # between a moving train's positions, in place of the railway's own
    gap_share: float = 0.005  # of the intervals between positions, the device is out of cover for far longer
    wild_share: float = 0.002  # of the positions are many km out
    keying_delay_s: float = 10 * MINUTE  # from a change of level until the dispatcher keys it in
    port_reports_queue: bool = True  # otherwise it reports only how many trains it holds

    @property
    def steady(self) -> "Scenario":
        return replace(self, demand_swing=0.0, outage_swing=0.0, demand_drift=0.0, bulletin_s=DAY)

    @property
    def most_demand(self) -> float:
        return self.demand + self.demand_swing + self.demand_drift

    def demand_at(self, seasons: float) -> float:
        return self.demand + self.demand_swing * sin(tau * seasons)

    def outage_share_at(self, seasons: float) -> float:
        return self.outage_share + self.outage_swing * sin(tau * (seasons - _RAIN_LAG))


# The first three were chosen by how full they keep the port with every train at MTO 0.5, one for each of the
# rule base's sets: low (between harvests), moderate (what a port is run to) and high (a wet harvest).
# `season` swings from the first to the third and back.
SCENARIOS = {
    "quiet": Scenario(demand=0.7, outage_share=0.02),
    "normal": Scenario(demand=0.9, outage_share=0.05),
    "congested": Scenario(demand=1.05, outage_share=0.10),
    "season": Scenario(demand=0.875, outage_share=0.06, demand_swing=0.175, outage_swing=0.04),
}

# Livelier than life, so that a few minutes of watching show the port fill and drain.
DEMO = Scenario(
    demand=0.8,
    outage_share=0.15,
    outage_s=3 * HOUR,
    bulletin_s=HOUR,
    restriction_s=DAY,
    report_s=MINUTE,
    gap_share=0.0,
    wild_share=0.01,
    keying_delay_s=45 * MINUTE,
)
