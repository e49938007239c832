"""A network made ready to simulate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mto_advisor.contract.fields import DIRECTIONS
from mto_advisor.errors import InputError
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network, Terminal
from mto_advisor.railway.track import Floats
from mto_advisor.simulator.model.control import RowKey
from mto_advisor.simulator.model.cruise_control import usual_savings
from mto_advisor.simulator.model.flows import Flow, flows_of
from mto_advisor.simulator.model.kernel.terminals import WORKING_STOCK
from mto_advisor.simulator.model.layout import Layout
from mto_advisor.simulator.model.scenarios import Scenario
from mto_advisor.simulator.model.stands import Stand, likely_stands
from mto_advisor.simulator.model.traffic import TerminalTruth, Traffic
from mto_advisor.units import HOUR, KM, MINUTE

MAX_STOPS = 200  # of a train in a section
MAX_RESTRICTIONS = 10_000  # in force on the network
_DEFAULT_SERVICE_S = 120 * MINUTE
_DEFAULT_IDEAL_TRAINS = 8


class Working(NamedTuple):
    """How a terminal works on the mean seed."""

    service_s: float  # 0 if trains never queue there
    ideal_trains: float
    stay_s: float  # from the start of a train's intake until it leaves
    truth: TerminalTruth


@dataclass(frozen=True, eq=False)
class Setup:
    network: Network  # as the advisor is told it, with only the train types that run
    scenario: Scenario
    traffic: Traffic
    flows: tuple[Flow, ...]
    layout: Layout
    savings: Floats  # by row and level
    stands: tuple[Stand, ...]
    paces: Mapping[RowKey, float] = field(default_factory=dict)  # factors on the running time

    @property
    def rows(self) -> list[RowKey]:
        return list(self.layout.rows)

    @property
    def has_loops(self) -> bool:
        return self.layout.tracks > 0

    @property
    def report_s(self) -> float:
        return self.scenario.report_s or self.traffic.report_min * MINUTE

    @property
    def cruise_share(self) -> float:
        fitted_pct = self.traffic.cruise_control.fitted_pct
        return (self.network.root.config.cruise_control_pct if fitted_pct is None else fitted_pct) / 100

    def keyed_as(self, row: RowKey) -> RowKey:
        """Return the row that stands for this one in a back office that may not tell directions apart."""
        by_direction = self.network.corridors[row.corridor].config.rows_by_direction
        return row if by_direction else row._replace(direction="to_port")

    def working(self, terminal: Terminal) -> Working:
        truth = self.traffic.terminal.get(terminal.id, TerminalTruth())
        assumed_s = _DEFAULT_SERVICE_S if terminal.at_port and not self.traffic.trains_per_day else 0.0
        service_s = truth.service_min * MINUTE if truth.service_min else terminal.service_s or assumed_s
        ideal_trains = terminal.ideal_trains or _DEFAULT_IDEAL_TRAINS
        # A busy port holds just its working stock.
        stock_s = service_s * WORKING_STOCK * ideal_trains if terminal.at_port else 0.0
        stay_s = truth.loading_h * HOUR if truth.loading_h else stock_s or self.traffic.loading_h * HOUR
        return Working(service_s, ideal_trains, max(stay_s, service_s), truth)


def set_up(network: Network, scenario: Scenario, traffic: Mapping[str, Traffic] | None = None) -> Setup:
    """`traffic` is by corridor."""
    _check_quartiles(network)
    traffic = {name: (traffic or {}).get(name, Traffic()) for name in network.corridors}
    flows, own = flows_of(network, traffic), traffic[network.id]
    report_s = scenario.report_s or own.report_min * MINUTE
    network = Network(_as_simulated(corridor, flows, report_s) for corridor in network.corridors.values())
    layout = Layout(network, flows)
    savings = usual_savings(network, layout.rows, own.cruise_control)
    return Setup(
        network,
        scenario,
        own,
        flows,
        layout,
        savings,
        likely_stands(network, layout, own.crew_change_km * KM),
    )


def with_settings(network: Network, settings: Mapping[str, object]) -> Network:
    """Return the network with other values for keys of the `[[corridor]]` table that reaches the port."""
    root, *branches = network.corridors.values()
    return Network([replace(root, config=root.config.model_copy(update=settings)), *branches])


def _check_quartiles(network: Network) -> None:
    sections = [(name, section) for name, each in network.corridors.items() for section in each.sections]
    for name, section in sections:
        if section.stops_quartiles[-1] > MAX_STOPS:
            raise InputError(
                f"corridor {name}: section {section.id} has up to {section.stops_quartiles[-1]:g} "
                f"stops a train; at most {MAX_STOPS} can be simulated"
            )
    if (most := sum(section.restrictions_quartiles[-1] for _, section in sections)) > MAX_RESTRICTIONS:
        raise InputError(
            f"corridor {network.id}: its sections have up to {most:,.0f} restrictions; "
            f"at most {MAX_RESTRICTIONS:,} can be simulated"
        )


def _as_simulated(corridor: Corridor, flows: Iterable[Flow], report_s: float) -> Corridor:
    """Spare the advisor the plans that no train needs, and let trains report seldom without turning stale."""
    runs = {(flow.train_type(direction), direction) for flow in flows for direction in DIRECTIONS}
    names = [name for name, _ in runs]
    one_way = {name: direction for name, direction in sorted(runs) if names.count(name) == 1}
    stale_min = max(corridor.policy.train_stale_min, 3 * report_s / MINUTE)
    return replace(
        corridor,
        config=corridor.config.model_copy(update={"one_way_types": one_way}),
        train_types={name: train for name, train in corridor.train_types.items() if name in names},
        policy=corridor.policy.model_copy(update={"train_stale_min": stale_min}),
    )
