"""Puts the question to the policy for one train."""

from collections.abc import Sequence
from functools import lru_cache

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.forecast.outlook import Outlook
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.parameters import (
    AS_GOOD_AS_THERE_M,
    CALL_COSTS,
    CALL_IS_RECENT_S,
    UNDOING_CALL_COSTS,
)
from mto_advisor.advisor.policy.section_level import SectionLevel, section_level
from mto_advisor.advisor.policy.steps import Choice, Deadline, Pacing, Question, decide, find_deadline
from mto_advisor.advisor.state.records import Call
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.levels import LEVELS
from mto_advisor.fuzzy.inference import RuleBase, rule_base
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import HOUR


class TrainDecision(Frozen, frozen=True):
    choice: Choice
    lowered_to: float | None = None  # the level that the deadline gave, if it was lower than the rules'


@lru_cache(maxsize=256)
def _rule_bases(corridor: Corridor) -> list[RuleBase]:
    return [rule_base(corridor.fuzzy, section) for section in corridor.sections]


class TrainPolicy:
    """It holds until the conditions change."""

    def __init__(self, conditions: CorridorConditions) -> None:
        self.conditions, self._corridor = conditions, conditions.corridor
        rule_bases = _rule_bases(self._corridor)
        self.sections: list[SectionLevel] = [
            section_level(conditions, *each) for each in enumerate(rule_bases)
        ]
        self.section_mtos = [self.choose(Question(section)).mto for section in self.sections]
        self._compared = -1, False

    def has_changed_a_section(self) -> bool:
        """Tell whether the rule base now gives a section another level than the stored one."""
        sections = self.conditions.state.sections
        if self._compared[0] != sections.version:
            stored = map(sections.rows.get, self._corridor.section_index)
            held = [None if record is None else record.held_mto for record in stored]
            self._compared = sections.version, self.conditions.port_is_fresh and held != self.section_mtos
        return self._compared[1]

    def choose(self, question: Question) -> Choice:
        return decide(question, self._corridor, self.conditions.settings)

    def decide(self, progress: Progress, deadline: Deadline | None, outlook: Outlook | None) -> TrainDecision:
        trip, leg, conditions = progress.trip, progress.leg, self.conditions
        override = conditions.overrides.find(leg.id, trip.train_type, trip.id)
        pacing = None if outlook is None else self._pacing(progress, outlook)
        outbound, now_s = trip.direction == "from_port", conditions.state.now_s
        choice = self.choose(
            Question(self.sections[leg.index], outbound, deadline, pacing, override, None, now_s)
        )
        lowered = deadline is not None and any(reason.code == "deadline" for reason in choice.reasons)
        return TrainDecision(choice, deadline.allows if deadline and lowered else None)

    def deadline_of(self, progress: Progress) -> Deadline | None:
        trip, leg = progress.trip, progress.leg
        if (
            trip.arrived
            or progress.costs is None
            or self._corridor.sections[leg.index].target_driving_h is None
        ):
            return None
        share_left = leg.share_left(trip.position_m)
        if leg.is_last and leg.length_m * share_left < AS_GOOD_AS_THERE_M:
            return None
        spent_s = trip.run.unseen_s + trip.run.driving_s + progress.delay.driving_s * share_left
        lowered_to = trip.last_advice.deadline_mto if trip.last_advice else None
        return self._deadline(leg.index, progress.costs.time_s, spent_s, lowered_to)

    def deadline_on_entering(self, index: int, times_s: list[float], direction: Direction) -> Deadline | None:
        return self._deadline(
            index, times_s, self.conditions.statistics[index].delay(direction).driving_s, None
        )

    def _deadline(
        self, index: int, times_s: list[float], spent_s: float, lowered_to: float | None
    ) -> Deadline | None:
        if (target_h := self._corridor.sections[index].target_driving_h) is None:
            return None
        times_s = self.conditions.effect.times_s(times_s)
        margin_s = self._corridor.policy.deadline_margin_s
        return find_deadline(times_s, target_h * HOUR, spent_s, lowered_to, margin_s)

    def _pacing(self, progress: Progress, outlook: Outlook) -> Pacing | None:
        if progress.costs is None or (prices := outlook.prices()) is None:
            return None
        time_cost_l, busy, waits, arrival_s = prices
        times_s, share = progress.costs.time_s, outlook.held_for
        litres = self.conditions.litres(progress.trip.train_type, progress.costs.fuel_l)
        cost_l = [for_time_l + share * fuel_l for for_time_l, fuel_l in zip(time_cost_l, litres, strict=True)]
        if (call := progress.trip.call) is not None and (whole := progress.leg.whole) is not None:
            cost_l = _with_calls(cost_l, call, progress.time_s, HOUR * whole.fuel_l[0] / whole.time_s[0])
        if (wait := outlook.next_wait) is not None:
            has_time_s = times_s[0] + wait.in_hand_s / max(share, 1e-9)
            waits = [
                max(chance, wait.chance * (time_s <= has_time_s))
                for chance, time_s in zip(waits, times_s, strict=True)
            ]
        return Pacing(
            cost_l, busy, waits, arrival_s, [share * (litres[0] - fuel_l) for fuel_l in litres], wait
        )


def _with_calls(cost_l: Sequence[float], call: Call, time_s: float, hourly_l: float) -> list[float]:
    """A train's level goes by radio, so a change has its cost. To take back a recent one costs more."""
    down_l = up_l = CALL_COSTS * hourly_l
    if call.before_mto is not None and time_s < call.time_s + CALL_IS_RECENT_S:
        undoing_l = UNDOING_CALL_COSTS * hourly_l
        down_l, up_l = (undoing_l, up_l) if call.before_mto < call.mto else (down_l, undoing_l)
    return [
        cost + (down_l if mto < call.mto else up_l if mto > call.mto else 0.0)
        for cost, mto in zip(cost_l, LEVELS, strict=True)
    ]
