"""Puts the question to the policy for a row of the settings table, which stands for all its trains."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mto_advisor.advisor.forecast.eta import Start, TrainForecast
from mto_advisor.advisor.forecast.reach import decision_period
from mto_advisor.advisor.forecast.traffic import port_arrival
from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.policy.row_traffic import RowTraffic
from mto_advisor.advisor.policy.steps import Choice, Deadline, Keyed, Pacing, Question, decide
from mto_advisor.advisor.policy.train_level import TrainPolicy
from mto_advisor.advisor.state.records import OverrideRecord, RowBasis, RowRecord
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.levels import LEVELS
from mto_advisor.railway.track import Floats
from mto_advisor.units import HOUR

# Not every train to come is known. A row that reaches less than one also weighs a train that enters now.
_UNKNOWN_TRAIN = 0.25
_CHANGE_IS_RECENT_S = 2 * HOUR


class PolicyRow(Frozen, frozen=True):
    """One type in one direction, as the policy sees it."""

    entering: TrainForecast  # of a train that enters the section now
    trains: Mapping[str, float]  # those in the section, with the highest level that keeps each one's target
    reach: float  # the number of whole runs that a level keyed in now is expected to hold for
    weight: float  # of the trains behind `priced`
    priced: Floats  # the weighted sums of cost, chance that the port is busy and arrival, by level


class RowPolicy:
    """It holds until the conditions, the port's queue or the traffic change."""

    def __init__(self, trains: TrainPolicy, traffic: RowTraffic) -> None:
        self._trains, self._conditions = trains, trains.conditions
        self._corridor, self._now_s = trains.conditions.corridor, trains.conditions.state.traffic.value.time_s
        self._period = decision_period(self._corridor, self._now_s)
        self._traffic = traffic

    def row(self, index: int, train_type: str, direction: Direction) -> PolicyRow:
        conditions = self._conditions
        itinerary = conditions.itinerary(train_type, direction)
        start = Start(self._now_s, itinerary.leg(index).entry_m, None)
        entering = TrainForecast(conditions, itinerary, index, start, self._now_s)
        # A train that stops reporting still counts until it was due to leave the section.
        running = conditions.state.trips.in_row(entering.leg.id, train_type, direction)
        reach, weight, priced = self._traffic.of_row(index, train_type, direction)
        unknown = _UNKNOWN_TRAIN * max(1 - reach, 0.0)
        queue = conditions.queue if unknown and self._trains.is_paced(direction) else None
        if queue is not None and (arrival := port_arrival(entering)) is not None:
            pacing, _ = self._trains.pacing(entering, arrival, queue.place("", arrival))
            weight, priced = (
                weight + unknown,
                priced + unknown * np.array((pacing.cost_l, pacing.busy, pacing.arrival_s)),
            )
        return PolicyRow(entering, running, reach + unknown, weight, priced)

    def decide(self, rows: Sequence[PolicyRow], last: RowRecord | None) -> tuple[Choice, RowRecord]:
        """Choose one level for these rows: one, or both directions' where the back office knows none."""
        corridor, first = self._corridor, rows[0].entering
        fuel_l = self._fuel_l(rows)
        pacing = self._pacing(rows, fuel_l)
        plain = self._trains.question(first.itinerary, first.leg, None)
        section, outbound, override = plain.section, plain.outbound, plain.override
        asked = section, outbound, self._deadline(rows), pacing
        if self._conditions.overrides.named_trains:
            override = self._override_of_a_train(rows, Question(*asked, override)) or override
        steered = not (outbound and corridor.config.from_port_mto is not None)
        basis: RowBasis = "default" if steered and section.inference is None else "policy"
        keyed, decided_s, period = None, self._now_s, self._period
        if override is not None:
            basis = "override"
        elif last is not None and last.basis == basis:
            due_s = period[1] if period is not None and last.decided_s >= period[0] else None
            by_price = corridor.config.time_price_l_per_h is not None
            just_left = last.before_mto if self._now_s < last.since_s + _CHANGE_IS_RECENT_S else None
            keyed = Keyed(last.mto, pacing.cost_l if pacing and by_price else fuel_l, due_s, just_left)
            if period is None or due_s is not None:
                decided_s = last.decided_s
        choice = decide(Question(*asked, override, keyed, self._now_s), corridor)
        since_s, before_mto = math.nan, None if keyed is None else keyed.mto
        if last is not None and last.mto == choice.mto:
            since_s, before_mto = last.since_s, last.before_mto
        kind = first.itinerary.train_type, first.itinerary.direction
        return choice, RowRecord(*kind, choice.mto, since_s, decided_s, basis, before_mto)

    def _override_of_a_train(self, rows: Sequence[PolicyRow], question: Question) -> OverrideRecord | None:
        """The back office takes one level for a row, so an override of one train lowers it for them all."""
        trains, overrides = {train for row in rows for train in row.trains}, self._conditions.overrides
        section, train_type = rows[0].entering.leg.id, rows[0].entering.itinerary.train_type
        found = (overrides.find(section, train_type, train) for train in trains & overrides.named_trains)
        own = sorted((o for o in found if o is not None and o.train_id), key=lambda o: (o.mto, o.id))
        if own and (len(own) == len(trains) or own[0].mto < decide(question, self._corridor).mto):
            return own[0]
        return None

    def _deadline(self, rows: Sequence[PolicyRow]) -> Deadline | None:
        """The tightest among a row's trains or, with none in the section, that of a train entering now."""
        leg = rows[0].entering.leg
        if (target_h := self._corridor.sections[leg.index].target_driving_h) is None:
            return None
        lowest = math.inf
        for row in rows:
            if row.trains:
                lowest = min(lowest, *row.trains.values())
            elif deadline := self._trains.deadline_on_entering(
                row.entering.leg, row.entering.itinerary.direction
            ):
                lowest = min(lowest, deadline.highest)
        return None if lowest == math.inf else Deadline(target_h * HOUR, lowest)

    def _fuel_l(self, rows: Sequence[PolicyRow]) -> list[float]:
        """By level, over the runs that the rows will reach."""
        factor = self._conditions.fuel_factor(rows[0].entering.itinerary.train_type)
        total_l = [0.0] * len(LEVELS)
        for row in rows:
            if (whole := row.entering.leg.whole) is not None:
                runs = row.reach * factor
                total_l = [
                    so_far + runs * litres for so_far, litres in zip(total_l, whole.fuel_l, strict=True)
                ]
        return total_l

    @staticmethod
    def _pacing(rows: Sequence[PolicyRow], fuel_l: Sequence[float]) -> Pacing | None:
        reach, weight, priced = rows[0].reach, rows[0].weight, rows[0].priced
        for row in rows[1:]:
            reach, weight, priced = reach + row.reach, weight + row.weight, priced + row.priced
        if not weight:
            return None
        busy, arrival_s = (priced[1:] / weight).tolist()
        return Pacing(
            priced[0].tolist(), busy, arrival_s, [(fuel_l[0] - litres) / reach for litres in fuel_l]
        )
