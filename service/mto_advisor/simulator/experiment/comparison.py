"""Policies side by side on the same seeds."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from math import isnan

from mto_advisor.simulator.experiment.policies import Advised, AdvisedPerTrain, Fuzzy, Policy
from mto_advisor.simulator.experiment.replications import Experiment, Outcomes, Runner
from mto_advisor.simulator.experiment.rivals import RIVAL_NAMES, Rivals, run_rivals
from mto_advisor.simulator.experiment.score import Outcome
from mto_advisor.simulator.experiment.yardstick import Estimate, change_pct, column, estimate
from mto_advisor.simulator.model.control import Levels

ADVISOR_POLICIES: Mapping[str, Policy] = {
    "fuzzy": Fuzzy,
    "advised": Advised,
    "advised_per_train": AdvisedPerTrain,
}
POLICY_NAMES = (*RIVAL_NAMES, *ADVISOR_POLICIES)
PAIRED = ("fuel_per_train_l", "trains_delivered")
_RIVALS_WORK = 0.3  # against that of one policy that runs the advisor


@dataclass(frozen=True)
class Comparison:
    experiment: Experiment
    seeds: Sequence[int]
    shown: Sequence[str]  # the policies that were asked for
    outcomes: Outcomes  # theirs, and those of the rivals
    rivals: Rivals

    def mean(self, policy: str, figure: str) -> Estimate:
        return estimate(column(self.outcomes[policy], figure))

    def change_pct(self, policy: str, figure: str, baseline: str) -> Estimate:
        return change_pct(self.outcomes[policy], self.outcomes[baseline], figure)

    def gain_pct(self, policy: str, over: str | None = None) -> Estimate:
        return self.rivals.yardstick.gain_pct(self.outcomes[policy], self.outcomes[over] if over else None)

    def as_json(self) -> dict[str, object]:
        (setup, fleet, days), rule = self.experiment, self.rivals.two_tables
        return {
            "corridor": setup.network.id,
            "days": days,
            "seeds": list(self.seeds),
            "fleet": fleet.trains,
            "manual_threshold_pct": self.rivals.manual_threshold_pct,
            "constant_table": _table_json(self.rivals.constant_table),
            "two_tables": {
                "fast": _table_json(rule.fast),
                "slow": _table_json(rule.slow or rule.fast),
                "slow_above": rule.slow_above,
                "fast_below": rule.fast_below,
            },
            "policies": {policy: self._policy_json(policy) for policy in self.shown},
        }

    def _policy_json(self, policy: str) -> dict[str, object]:
        means = {figure: self.mean(policy, figure) for figure in Outcome._fields}
        return {
            **{figure: _number(value.mean) for figure, value in means.items()},
            "ci95": {figure: _interval(value) for figure, value in means.items()},
            **{
                f"change_from_{baseline}_pct": {
                    figure: estimate_json(self.change_pct(policy, figure, baseline)) for figure in PAIRED
                }
                for baseline in ("manual", "fastest")
            },
            "gain_over_constant_pct": estimate_json(self.gain_pct(policy)),
            "gain_over_two_tables_pct": estimate_json(self.gain_pct(policy, "two_tables")),
        }


def compare(
    experiment: Experiment,
    seeds: Sequence[int],
    names: Collection[str] = POLICY_NAMES,
    more: Mapping[str, Policy] | None = None,
    advance: Callable[[float], None] = lambda _: None,
    rivals: Rivals | None = None,
) -> Comparison:
    """Run the policies named, and any `more` of the caller's own.

    `rivals` may be those of an earlier comparison, on the same experiment and seeds.
    """
    asked = {name: policy for name, policy in ADVISOR_POLICIES.items() if name in names} | dict(more or {})
    rivals_share = 0.0 if rivals else _RIVALS_WORK / (_RIVALS_WORK + len(asked))
    with Runner(advance) as runner:
        rivals = rivals or run_rivals(experiment, seeds, runner, rivals_share)
        outcomes = runner.run(experiment, seeds, asked, share=1 - rivals_share) if asked else {}
    shown = [*(name for name in RIVAL_NAMES if name in names), *asked]
    return Comparison(experiment, seeds, shown, rivals.outcomes | outcomes, rivals)


def _table_json(levels: Levels) -> list[dict[str, object]]:
    return [{**row._asdict(), "mto": mto} for row, mto in levels.items()]


def estimate_json(value: Estimate) -> dict[str, object]:
    return {"mean": _number(value.mean), "ci95": _interval(value)}


def _number(value: float) -> float | None:
    return None if isnan(value) else round(value, 3) + 0.0


def _interval(value: Estimate) -> list[float | None] | None:
    if isnan(value.margin):
        return None
    return [_number(value.mean - value.margin), _number(value.mean + value.margin)]
