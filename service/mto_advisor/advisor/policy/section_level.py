"""What the rule base makes of a section. It is the same for every train in it."""

from functools import lru_cache

from mto_advisor.advisor.conditions import CorridorConditions
from mto_advisor.advisor.frozen import Frozen
from mto_advisor.advisor.policy import reasons
from mto_advisor.contract.advice import FiredRule, Flag, Inputs, Reason
from mto_advisor.fuzzy.inference import Inference, RuleBase


class SectionLevel(Frozen, frozen=True):
    inputs: Inputs
    inference: Inference | None  # None without a fresh port report
    mto: float
    reason: Reason
    held_mto: float | None  # the section's last level
    port_flags: tuple[Flag, ...]
    rules: tuple[FiredRule, ...] = ()  # with their strengths as they are shown


def section_level(conditions: CorridorConditions, index: int, rules: RuleBase) -> SectionLevel:
    corridor, state = conditions.corridor, conditions.state
    section, policy, port = corridor.sections[index], corridor.policy, state.port.stored
    stops = conditions.statistics[index].stops_per_train
    inputs = Inputs(
        stops_per_train=section.stops_quartiles[2] if stops is None else round(stops, 3),
        restrictions=conditions.restrictions.counts[index],
        saturation_pct=None if port is None else port.saturation_pct,
    )
    default = policy.default_mto
    if port is None:
        return SectionLevel(inputs, None, default, reasons.port_missing(default), None, ("port_missing",))
    if not conditions.port_is_fresh:
        reason = reasons.port_stale(default, policy.port_stale_h)
        return SectionLevel(inputs, None, default, reason, None, ("port_stale",))
    inference = rules.infer(inputs.stops_per_train, inputs.restrictions, port.saturation_pct)
    record = state.sections.rows.get(section.id)
    reason, shown = _explained(inference, port.saturation_pct)
    held_mto = None if record is None else record.held_mto
    return SectionLevel(inputs, inference, inference.mto, reason, held_mto, (), shown)


@lru_cache(maxsize=1024)
def _explained(inference: Inference, saturation_pct: float) -> tuple[Reason, tuple[FiredRule, ...]]:
    shown = (rule.model_copy(update={"strength": float(f"{rule.strength:.3g}")}) for rule in inference.rules)
    return reasons.fuzzy(saturation_pct, inference.rules[0]), tuple(shown)
