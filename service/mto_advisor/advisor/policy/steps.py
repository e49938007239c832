"""The policy. `decide` lists its steps, and serves a train and a row of the table alike."""

import math
from collections.abc import Sequence

from mto_advisor.advisor.forecast.outlook import LikelyWait
from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.parameters import UNDOING_COSTS_CHANGES, WOULD_ONLY_WAIT
from mto_advisor.advisor.policy import reasons
from mto_advisor.advisor.policy.section_level import SectionLevel
from mto_advisor.advisor.state.records import OverrideRecord
from mto_advisor.contract.advice import Reason
from mto_advisor.contract.config import CorridorConfig
from mto_advisor.contract.levels import FASTEST, LEVELS, as_level, level_index
from mto_advisor.railway.corridor import Corridor
from mto_advisor.units import MINUTE

_ARRIVAL_SAID_TO_S = 10 * MINUTE


class Choice(Frozen, frozen=True):
    mto: float
    reasons: tuple[Reason, ...]

    def changed_to(self, mto: float, reason: Reason) -> "Choice":
        return Choice(mto, (*self.reasons, reason))


class Deadline(Frozen, frozen=True):
    target_s: float
    highest: float  # the highest level that keeps the target; 0 if none does

    @property
    def allows(self) -> float:
        return self.highest or FASTEST


class Pacing(Frozen, frozen=True):
    """What the forecast says of each level."""

    cost_l: Sequence[float]  # its litres, and the delay that it passes on at the price of time
    busy: Sequence[float]  # the chance that the port is still busy on arrival
    waits: Sequence[float]  # the chance that a wait on the way takes up all its delay
    arrival_s: Sequence[float]
    saving_l: Sequence[float]  # against MTO 0.5
    wait: LikelyWait | None = None  # a train's next

    def would_only_wait(self, level: int) -> float:
        return max(self.busy[level], self.waits[level])


class Keyed(Frozen, frozen=True):
    """The level that a row stands at, and what a change would bring."""

    mto: float
    cost_l: Sequence[float]  # by level, over the trains that the row will reach
    due_s: float | None  # when it may next change, unless that is now
    just_left: float | None = None  # the level that it had, if it changed a short while ago
    is_pending: bool = False  # another level is still keyed in


class Question(Frozen, frozen=True):
    """All that a level is chosen from. A step passes over what is None."""

    section: SectionLevel
    outbound: bool = False
    deadline: Deadline | None = None
    pacing: Pacing | None = None
    override: OverrideRecord | None = None
    keyed: Keyed | None = None  # only a row has this
    now_s: float = 0.0


def decide(question: Question, corridor: Corridor, settings: CorridorConfig) -> Choice:
    """`settings` are those of the corridor that reaches the port."""
    choice = follow_rules(question, corridor)
    choice = hold(choice, question.section, corridor)
    choice = keep_deadline(choice, question.deadline)
    choice = take_cheapest(choice, question, corridor, settings.time_price_l_per_h)
    choice = stay_steady(choice, question, corridor, settings.change_cost_l)
    return obey(choice, question.override)


def follow_rules(question: Question, corridor: Corridor) -> Choice:
    """Take the rule base's level, unless the corridor fixes that of outbound trains."""
    if question.outbound and (fixed := corridor.config.from_port_mto) is not None:
        return Choice(fixed, (reasons.from_port(fixed),))
    return Choice(question.section.mto, (question.section.reason,))


def hold(choice: Choice, section: SectionLevel, corridor: Corridor) -> Choice:
    """Keep the last level while the crisp value is only just over the boundary to its neighbour."""
    last_mto = section.held_mto
    if last_mto is None or abs(level_index(choice.mto) - level_index(last_mto)) != 1:
        return choice
    if section.inference is None or choice.reasons[0] is not section.reason:
        return choice
    if abs(section.inference.crisp - (choice.mto + last_mto) / 2) > corridor.policy.hold_band:
        return choice
    return choice.changed_to(as_level(last_mto), reasons.hold(last_mto, choice.mto))


def keep_deadline(choice: Choice, deadline: Deadline | None) -> Choice:
    """Lower the MTO until the section's driving-time target holds."""
    if deadline is None or choice.mto <= deadline.allows:
        return choice
    mto = as_level(deadline.allows)
    return choice.changed_to(mto, reasons.deadline(mto, deadline.target_s, deadline.highest > 0))


def take_cheapest(
    choice: Choice, question: Question, corridor: Corridor, price_l_per_h: float | None
) -> Choice:
    """Take the cheapest level that is allowed. Without a price of time, none below the level so far is."""
    pacing, deadline = question.pacing, question.deadline
    if pacing is None:
        return choice
    levels = range(0 if price_l_per_h else level_index(choice.mto), len(LEVELS))
    within = len(LEVELS) if deadline is None else level_index(deadline.allows)
    allowed = [n for n in levels if n <= within or _may_pass_target(n, pacing, corridor, WOULD_ONLY_WAIT)]
    level = min(allowed, key=pacing.cost_l.__getitem__)
    mto = LEVELS[level]
    if not price_l_per_h and mto == choice.mto:
        return choice
    if deadline is not None and level == within and pacing.cost_l[level] > min(pacing.cost_l[level:]):
        return keep_deadline(Choice(math.inf, _without_deadline(choice)), deadline)
    verdict = reasons.Verdict(mto, reasons.rounded_l(pacing.saving_l[level]), price_l_per_h, level > within)
    if level and pacing.waits[level] >= max(WOULD_ONLY_WAIT, pacing.busy[level]):
        return choice.changed_to(mto, reasons.wait_ahead(verdict, pacing.wait))
    said_s = round(pacing.arrival_s[level] / _ARRIVAL_SAID_TO_S) * _ARRIVAL_SAID_TO_S
    arrival = reasons.local_time(said_s, question.now_s, corridor.config.timezone)
    if price_l_per_h:
        return choice.changed_to(mto, reasons.economy(verdict, arrival, round(10 * pacing.busy[level])))
    if pacing.busy[level] < WOULD_ONLY_WAIT:  # then it is a wait on the way that has raised it
        return choice.changed_to(mto, reasons.wait_ahead(verdict, pacing.wait))
    return choice.changed_to(mto, reasons.port_queue(verdict, arrival))


def _may_pass_target(level: int, pacing: Pacing | None, corridor: Corridor, chance: float) -> bool:
    may = corridor.config.port_queue_may_pass_target
    return may and pacing is not None and pacing.would_only_wait(level) >= chance


def stay_steady(
    choice: Choice, question: Question, corridor: Corridor, change_cost_l: float | None
) -> Choice:
    """Leave a row as it is unless the change is worth keying in, and the table is due to be decided.

    A driving target is always worth a change.
    """
    keyed, deadline = question.keyed, question.deadline
    if keyed is None or keyed.mto == choice.mto:
        return choice
    kept = as_level(keyed.mto)
    is_allowed = deadline is None or kept <= max(deadline.allows, choice.mto)
    is_allowed = is_allowed or _may_pass_target(
        level_index(kept), question.pacing, corridor, WOULD_ONLY_WAIT / 2
    )
    # Where a lower level burns more, it is the time that it wins which is worth those litres.
    worth_l = abs(keyed.cost_l[level_index(kept)] - keyed.cost_l[level_index(choice.mto)])
    undoes = keyed.just_left is not None and (choice.mto > kept) == (keyed.just_left > kept)
    cost_l = (change_cost_l or 0.0) * (UNDOING_COSTS_CHANGES if undoes else 1)
    if is_allowed and cost_l and worth_l <= cost_l:
        return choice.changed_to(
            kept, reasons.not_worth_keying_in(kept, choice.mto, cost_l, undoes, keyed.is_pending)
        )
    if keyed.due_s is not None:
        due = reasons.local_time(keyed.due_s, question.now_s, corridor.config.timezone)
        return choice.changed_to(kept, reasons.not_yet_due(kept, choice.mto, due))
    return choice


def obey(choice: Choice, override: OverrideRecord | None) -> Choice:
    """The dispatcher has the last word."""
    if override is None:
        return choice
    return choice.changed_to(
        as_level(override.mto), reasons.override(override.mto, override.by, override.reason)
    )


def find_deadline(
    times_s: Sequence[float], target_s: float, spent_s: float, lowered_to: float | None, margin_s: float
) -> Deadline:
    """Work out how slow a train may go. `spent_s` is the driving so far plus the delay still expected.

    A level that was lowered goes up again only with a margin in hand: otherwise the noise in each
    position would have the dispatcher keying in two levels by turns.
    """
    highest = _highest_within(times_s, target_s - spent_s)
    if lowered_to is not None and highest > lowered_to:
        highest = max(lowered_to, _highest_within(times_s, target_s - spent_s - margin_s))
    return Deadline(target_s, highest)


def _highest_within(times_s: Sequence[float], allowed_s: float) -> float:
    for index in range(len(LEVELS) - 1, -1, -1):
        if times_s[index] <= allowed_s:
            return LEVELS[index]
    return 0


def _without_deadline(choice: Choice) -> tuple[Reason, ...]:
    return tuple(reason for reason in choice.reasons if reason.code != "deadline")
