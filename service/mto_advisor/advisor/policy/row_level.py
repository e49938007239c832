"""Puts the question to the policy for a row of the settings table, which stands for all its trains."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.forecast.kernel.delays import ARRIVAL, COST, HAS_WAIT, IS_BUSY, LITRES
from mto_advisor.advisor.forecast.traffic import TrafficForecast
from mto_advisor.advisor.frozen import Frozen, replace
from mto_advisor.advisor.parameters import CHANGE_IS_RECENT_S, UNKNOWN_TRAIN
from mto_advisor.advisor.plans.itinerary import Itinerary, Leg
from mto_advisor.advisor.policy.steps import Choice, Deadline, Keyed, Pacing, Question
from mto_advisor.advisor.policy.train_level import TrainPolicy
from mto_advisor.advisor.state.records import OverrideRecord, RowBasis, RowRecord
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.levels import LEVELS
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR

_NO_TRAINS = 0.0, 0.0, np.zeros((LITRES + 1, len(LEVELS)))


class PolicyRow(Frozen, frozen=True):
    """One type in one direction, as the policy sees it."""

    itinerary: Itinerary
    leg: Leg  # of a train that enters the section now
    litres: Sequence[float]  # of that run, by level; empty if it has no plan
    trains: Mapping[str, float]  # those in the section, with the highest level that keeps each one's target
    runs: float  # the number of whole runs that a level keyed in now is expected to hold for
    weight: float  # of the trains behind `sums`
    sums: Floats  # as `price_rows` gives them


class RowPolicy:
    def __init__(self, trains: TrainPolicy, network: NetworkConditions, forecast: TrafficForecast) -> None:
        self._trains, self._conditions, self._network = trains, trains.conditions, network
        self._forecast, self._now_s = forecast, trains.conditions.state.now_s
        self._period = network.decision_period(self._now_s)

    def row(self, index: int, train_type: str, direction: Direction) -> PolicyRow:
        conditions, prices, name = self._conditions, self._forecast.row_prices, self._conditions.corridor.id
        itinerary = conditions.itinerary(train_type, direction)
        leg = itinerary.leg(index)
        if leg.whole is not None and itinerary.restrictions.next_change_s < math.inf:
            made_s = self._forecast.time_s
            leg = itinerary.leg_as_met(leg, leg.entry_m, made_s, made_s + leg.whole.time_s[0], made_s)
        litres = conditions.litres(train_type, leg.whole.fuel_l) if leg.whole else []
        runs, weight, sums = prices.get((name, index, train_type, direction), _NO_TRAINS)
        unknown = UNKNOWN_TRAIN * max(conditions.cruise_control(None) - runs, 0.0)
        terminal = self._network.layout.row_terminals.get((name, index, train_type, direction))
        _, probes, probed = (
            prices.get((name, index, terminal.id, None), _NO_TRAINS) if terminal else _NO_TRAINS
        )
        if unknown and probes and litres:
            probed = probed * (unknown / probes)
            probed[LITRES] = [unknown * fuel_l for fuel_l in litres]
            weight, sums = weight + unknown, sums + probed
        # A train that stops reporting still counts until it was due to leave the section.
        running = conditions.state.trips.in_row(leg.id, train_type, direction)
        return PolicyRow(itinerary, leg, litres, running, runs + unknown, weight, sums)

    def decide(self, rows: Sequence[PolicyRow], last: RowRecord | None) -> tuple[Choice, RowRecord]:
        """Choose one level for these rows: one, or both directions' where the back office knows none."""
        conditions, itinerary, leg = self._conditions, rows[0].itinerary, rows[0].leg
        fuel_l = [0.0] * len(LEVELS)  # over the runs that the rows will hold for
        for row in rows:
            fuel_l = [
                so_far + row.runs * litres for so_far, litres in zip(fuel_l, row.litres, strict=False)
            ] or fuel_l
        pacing, section = self._pacing(rows, fuel_l), self._trains.sections[leg.index]
        override = conditions.overrides.find(leg.id, itinerary.train_type, None)
        question = Question(
            section,
            itinerary.direction == "from_port",
            self._deadline(rows),
            pacing,
            override,
            None,
            self._now_s,
        )
        if conditions.overrides.named_trains:
            override = self._override_of_a_train(rows, question) or override
        is_default = conditions.is_steered(itinerary.direction) and section.inference is None
        by_price = pacing is not None and conditions.settings.time_price_l_per_h is not None
        basis: RowBasis = "default" if is_default and not by_price else "policy"
        keyed, decided_s, period = None, self._now_s, self._period
        if override is not None:
            basis = "override"
        elif last is not None and last.basis == basis:
            due_s = period[1] if period is not None and last.decided_s >= period[0] else None
            applied = conditions.applied.of_row(leg.id, itinerary.train_type, itinerary.direction)
            just_left = last.before_mto if self._now_s < last.since_s + CHANGE_IS_RECENT_S else None
            keyed = Keyed(
                last.mto,
                pacing.cost_l if pacing and by_price else fuel_l,
                due_s,
                just_left,
                applied not in (None, last.mto),
            )
            if period is None or due_s is not None:
                decided_s = last.decided_s
        choice = self._trains.choose(replace(question, override=override, keyed=keyed))
        since_s, before_mto = math.nan, None if keyed is None else keyed.mto
        if last is not None and last.mto == choice.mto:
            since_s, before_mto = last.since_s, last.before_mto
        kind = itinerary.train_type, itinerary.direction
        return choice, RowRecord(*kind, choice.mto, since_s, decided_s, basis, before_mto)

    def _override_of_a_train(self, rows: Sequence[PolicyRow], question: Question) -> OverrideRecord | None:
        """The back office takes one level for a row, so an override of one train lowers it for them all."""
        trains, overrides = {train for row in rows for train in row.trains}, self._conditions.overrides
        section, train_type = rows[0].leg.id, rows[0].itinerary.train_type
        found = (overrides.find(section, train_type, train) for train in trains & overrides.named_trains)
        own = sorted((o for o in found if o is not None and o.train_id), key=lambda o: (o.mto, o.id))
        if own and (len(own) == len(trains) or own[0].mto < self._trains.choose(question).mto):
            return own[0]
        return None

    def _deadline(self, rows: Sequence[PolicyRow]) -> Deadline | None:
        """The tightest among a row's trains or, with none in the section, that of a train entering now."""
        index = rows[0].leg.index
        if (target_h := self._conditions.corridor.sections[index].target_driving_h) is None:
            return None
        lowest = math.inf
        for row in rows:
            if row.trains:
                lowest = min(lowest, *row.trains.values())
            elif row.leg.whole and (
                entering := self._trains.deadline_on_entering(
                    index, row.leg.whole.time_s, row.itinerary.direction
                )
            ):
                lowest = min(lowest, entering.highest)
        return None if lowest == math.inf else Deadline(target_h * HOUR, lowest)

    def _pacing(self, rows: Sequence[PolicyRow], fuel_l: Sequence[float]) -> Pacing | None:
        runs, weight, sums = rows[0].runs, rows[0].weight, rows[0].sums
        for row in rows[1:]:
            runs, weight, sums = runs + row.runs, weight + row.weight, sums + row.sums
        if not weight:
            return None
        means = (sums / weight).tolist()
        arrival_s = [self._forecast.time_s + time_s for time_s in means[ARRIVAL]]
        saving_l = [(fuel_l[0] - litres) / runs for litres in fuel_l]
        return Pacing(
            (sums[COST] + sums[LITRES]).tolist(), means[IS_BUSY], means[HAS_WAIT], arrival_s, saving_l
        )
