"""Puts the question to the policy for one train: in its section, and in each section ahead of it."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from mto_advisor.advisor.forecast.conditions import CorridorConditions
from mto_advisor.advisor.forecast.eta import TrainForecast
from mto_advisor.advisor.forecast.itinerary import Itinerary, Leg
from mto_advisor.advisor.forecast.port_queue import QueuePlace
from mto_advisor.advisor.frozen import Frozen, replace
from mto_advisor.advisor.policy.port_pacing import price_section, price_terms
from mto_advisor.advisor.policy.section_level import SectionLevel, section_level
from mto_advisor.advisor.policy.steps import Choice, Deadline, Pacing, Question, decide, find_deadline
from mto_advisor.advisor.state.records import PortArrival, Trip
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.levels import LEVELS, level_index
from mto_advisor.fuzzy.inference import RuleBase, rule_base
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import HOUR

# This near its destination a train has no time left to win, and may stand there for hours.
_AS_GOOD_AS_THERE_M = 500.0


class TrainDecision(Frozen, frozen=True):
    choice: Choice
    deadline: Deadline | None = None
    lowered_to: float | None = None  # the level that the deadline gave, if it was lower than the rules'
    later_levels: Sequence[int] = ()  # the index of the level that each later section is likely to advise
    turn_s: float | None = None  # at the port


@lru_cache(maxsize=256)
def _rule_bases(corridor: Corridor) -> list[RuleBase]:
    return [rule_base(corridor.fuzzy, section) for section in corridor.sections]


class TrainPolicy:
    """It holds until the conditions change."""

    def __init__(self, conditions: CorridorConditions) -> None:
        self.conditions, self._corridor = conditions, conditions.corridor
        rule_bases = _rule_bases(self._corridor)
        self.version = conditions.version
        self.sections: list[SectionLevel] = [
            section_level(conditions, index, rules) for index, rules in enumerate(rule_bases)
        ]
        self.section_mtos = [decide(Question(section), self._corridor).mto for section in self.sections]
        self.terms = price_terms(self._corridor, level_index(min(self.section_mtos)))
        self._compared = -1, False
        self._ahead: dict[tuple[Leg, str | None, int | None], int] = {}

    def has_changed_a_section(self) -> bool:
        """Tell whether the rule base now gives a section another level than the stored one."""
        sections = self.conditions.state.sections
        if self._compared[0] != sections.version:
            stored = map(sections.rows.get, self._corridor.section_index)
            held = [None if record is None else record.held_mto for record in stored]
            self._compared = sections.version, self.conditions.port_is_fresh and held != self.section_mtos
        return self._compared[1]

    def decide(self, trip: Trip, forecast: TrainForecast) -> TrainDecision:
        conditions, leg = self.conditions, forecast.leg
        question = self.question(forecast.itinerary, leg, trip.id)
        if trip.arrived or forecast.costs is None:
            return TrainDecision(decide(question, self._corridor))
        share_left = leg.share_left(trip.position_m)
        deadline = None
        if not (leg.is_last and leg.length_m * share_left < _AS_GOOD_AS_THERE_M):
            spent_s = trip.run.unseen_s + trip.run.driving_s + forecast.delay.driving_s * share_left
            lowered_to = trip.last_advice.deadline_mto if trip.last_advice else None
            deadline = self.deadline(leg, forecast.costs.time_s, spent_s, lowered_to)
        queue, pacing, rest_levels, turn_s = conditions.queue, None, None, None
        if queue is not None and trip.port_arrival is not None and self.is_paced(trip.direction):
            place = queue.place(trip.id, trip.port_arrival, is_open=question.outbound)
            turn_s = None if question.outbound else place.turn_s
            pacing, rest_levels = self.pacing(forecast, trip.port_arrival, place)
        section, outbound, override = question.section, question.outbound, question.override
        question = Question(section, outbound, deadline, pacing, override, None, conditions.state.now_s)
        choice = decide(question, self._corridor)

        rest = None if rest_levels is None else round(rest_levels[level_index(choice.mto)])
        legs = forecast.totals.legs if forecast.totals else ()
        later = [self._level_ahead(forecast.itinerary, each.leg, trip.id, rest) for each in legs]
        lowered = deadline is not None and any(reason.code == "deadline" for reason in choice.reasons)
        return TrainDecision(
            choice, deadline, deadline.allows if deadline and lowered else None, later, turn_s
        )

    def question(self, itinerary: Itinerary, leg: Leg, train_id: str | None) -> Question:
        override = self.conditions.overrides.find(leg.id, itinerary.train_type, train_id)
        return Question(self.sections[leg.index], itinerary.direction == "from_port", override=override)

    def is_paced(self, direction: Direction) -> bool:
        """An outbound train is too far from its turn to be sure of it, so only a price of time steers it."""
        config = self._corridor.config
        return direction == "to_port" or (
            config.time_price_l_per_h is not None and config.from_port_mto is None
        )

    def deadline(
        self, leg: Leg, times_s: Sequence[float], spent_s: float, lowered_to: float | None = None
    ) -> Deadline | None:
        if (target_h := self._corridor.sections[leg.index].target_driving_h) is None:
            return None
        return find_deadline(
            times_s, target_h * HOUR, spent_s, lowered_to, self._corridor.policy.deadline_margin_s
        )

    def deadline_on_entering(self, leg: Leg, direction: Direction) -> Deadline | None:
        late_s = self.conditions.statistics[leg.index].delay(direction).driving_s
        return None if leg.whole is None else self.deadline(leg, leg.whole.time_s, late_s)

    def pacing(
        self, forecast: TrainForecast, arrival: PortArrival, place: QueuePlace
    ) -> tuple[Pacing, list[float]]:
        """Return each level's price in this section, and the level that the rest of the trip then gets."""
        conditions, itinerary = self.conditions, forecast.itinerary
        assert forecast.costs is not None, "a train with an arrival has a plan"
        assert forecast.totals is not None, "a train with an arrival gets through"
        tables = np.empty((2, 2, len(LEVELS)))
        tables[0, 0], tables[0, 1], tables[1] = *forecast.costs[:2], forecast.totals.table
        if itinerary.direction == "from_port" and (back := conditions.way_back(itinerary.train_type)):
            tables[1] += back[1].table
        factor = conditions.fuel_factor(itinerary.train_type)
        cost_l, busy, delay_s, rest_levels = price_section(place, tables, factor, self.terms)
        fuel_l = forecast.costs.fuel_l
        arrivals_s = [arrival.fastest_s + later_s for later_s in delay_s]
        return Pacing(
            cost_l, busy, arrivals_s, [factor * (fuel_l[0] - litres) for litres in fuel_l]
        ), rest_levels

    def _level_ahead(self, itinerary: Itinerary, leg: Leg, train_id: str, paced: int | None) -> int:
        """Return the index of the level advised on entering, if pacing asks for the level `paced`."""
        key = leg, train_id if train_id in self.conditions.overrides.named_trains else None, paced
        if key not in self._ahead:
            pacing = None
            if paced is not None and (paced > self.terms.lowest or self.terms.price_l_per_s):
                nothing = [0.0] * len(LEVELS)
                pacing = Pacing(
                    [abs(n - paced) for n in range(len(LEVELS))], [1.0] * len(LEVELS), nothing, nothing
                )
            deadline = self.deadline_on_entering(leg, itinerary.direction)
            question = replace(self.question(itinerary, leg, key[1]), deadline=deadline, pacing=pacing)
            self._ahead[key] = level_index(decide(question, self._corridor).mto)
        return self._ahead[key]
