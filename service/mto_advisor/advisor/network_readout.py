"""The forecast and the what-if, as others may read them from a network's stored state."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.forecast.kernel import records as kinds
from mto_advisor.advisor.forecast.listing import list_traffic
from mto_advisor.advisor.forecast.outlook import ForecastIndex
from mto_advisor.advisor.forecast.progress import Progress
from mto_advisor.advisor.forecast.traffic import TrafficForecast
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.parameters import LIKELY
from mto_advisor.advisor.plans.layout import NetworkLayout, layout_of
from mto_advisor.advisor.readout import Readout
from mto_advisor.advisor.state.records import SettingRecord, TerminalRecord
from mto_advisor.advisor.state.store import NetworkState
from mto_advisor.contract.advice import SectionAdvice
from mto_advisor.contract.events import InputEvent
from mto_advisor.contract.levels import FASTEST, as_level, level_index
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.railway.network import Network

Stored = Mapping[str, Mapping[str, bytes]]


class Turn(NamedTuple):
    train_id: str
    arrival_s: float  # at the terminal itself
    intake_s: float
    arrived: bool


class PathPoint(NamedTuple):
    """Eight futures in ten have the train here between `early_s` and `late_s`."""

    corridor: str
    position_m: float
    time_s: float
    early_s: float
    late_s: float


class Forecast(NamedTuple):
    queues: dict[str, list[Turn]]  # by terminal, in the order of the intakes
    paths: dict[str, list[PathPoint]]  # by running train, with two points at each likely wait


class TrainOutcome(NamedTuple):
    """The rest of a trip. The figures are None for a train that has no plan or does not get through."""

    mto: float  # in its present section
    fuel_l: float | None = None
    arrival_s: float | None = None
    wait_s: float | None = None  # for its turn at the terminal


class Supposition(NamedTuple):
    """The settings table, and what becomes of the running trains if it is keyed in and then stays."""

    sections: dict[tuple[str, str], SectionAdvice]  # by corridor and section
    trains: dict[str, TrainOutcome]
    plans: object  # while this is kept, the planners need not make them again


class NetworkReadout:
    """It is not thread-safe, but a `copy` may go to another thread."""

    def __init__(self, network: Network, readouts: Mapping[str, Readout]) -> None:
        self.network = network
        self.readouts = {name: readouts[name] for name in network.corridors}
        self.root = self.readouts[network.id]

    def copy(self) -> "NetworkReadout":
        return NetworkReadout(self.network, {name: readout.copy() for name, readout in self.readouts.items()})

    def forecast(self) -> Forecast:
        """It is the advisor's own, and needs no plans. It changes only with `root.version("scene")`."""
        layout, scene = layout_of(self.network), self.root.scene()
        if scene is None or list(scene.queued) != list(layout.terminals):
            return Forecast({}, {})
        forecast, paths = TrafficForecast(scene), {}
        queues = {
            name: [
                Turn(each.id, each.arrived_s, each.intake_s, True)
                for each in scene.queued[name]
                if each.id and each.intake_s > scene.time_s
            ]
            for name in self.network.terminals
        }
        for number, (listed, train) in enumerate(zip(scene.listed, scene.trains, strict=True)):
            if not listed.is_running or train["role"] == kinds.QUEUED:
                continue
            paths[listed.id] = list(_path(forecast, layout, number))
            arrival_s = forecast.futures.times_s.item(train["arrival"], 0)
            if train["terminal"] >= 0 and listed.terminal in queues and arrival_s < kinds.NEVER_S / 2:
                arrival_s += scene.time_s + scene.terminals["beyond_s"].item(train["terminal"])
                intake_s = max(arrival_s, scene.time_s + forecast.turns_s.item(number))
                queues[listed.terminal].append(Turn(listed.id, arrival_s, intake_s, False))
        return Forecast(
            {name: sorted(queue, key=lambda turn: turn.intake_s) for name, queue in queues.items()}, paths
        )

    def what_if(
        self,
        events: Sequence[InputEvent],
        planners: Mapping[str, Planner],
        closed: tuple[str | None, float] | None = None,
    ) -> tuple[Supposition, Supposition]:
        """Run the whole policy without and then with a change, on copies. Nothing stored changes.

        Date each event just after what it replaces, so that no time passes between the two. `closed` names a
        terminal, or with None the port's, and for how many seconds it takes no train in.
        """
        stored = {name: readout.readable() for name, readout in self.readouts.items()}
        return self._suppose(stored, (), planners, None), self._suppose(stored, events, planners, closed)

    def _suppose(
        self,
        stored: Stored,
        events: Sequence[InputEvent],
        planners: Mapping[str, Planner],
        closed: tuple[str | None, float] | None,
    ) -> Supposition:
        state = NetworkState(list(self.network.corridors), stored)
        # An advisor sends only what has changed. With these records, it has still to send every section.
        state.root.pending.set(replace(state.root.pending.value, held_back=True))
        for corridor in state.corridors.values():
            for name, record in list(corridor.sections.rows.items()):
                corridor.sections.put(name, replace(record, sent=""))
        for name, terminal in self.network.terminals.items():
            if closed and (closed[0] == name or (closed[0] is None and terminal.at_port)):
                known = state.root.terminals.rows.get(name, TerminalRecord())
                state.root.terminals.put(name, replace(known, closed_s=closed[1]))
        advisor = Advisor(self.network, state.snapshot(), planners)
        sent = [each for step in (*map(advisor.apply, events), advisor.flush()) for each in step.advice]
        sections = {(each.corridor, each.section): each for each in sent if isinstance(each, SectionAdvice)}
        conditions = NetworkConditions(self.network, self._keyed_in(advisor.snapshot(), sections), planners)
        return Supposition(sections, _outcomes(conditions), (advisor, conditions))

    def _keyed_in(self, stored: Stored, sections: Mapping[tuple[str, str], SectionAdvice]) -> NetworkState:
        """Trains drive at what is keyed in, so their figures come from a state in which this table is."""
        kept = {
            name: {key: value for key, value in own.items() if not key.startswith("setting/")}
            for name, own in stored.items()
        }
        state = NetworkState(list(self.network.corridors), kept)
        for (name, section), advice in sections.items():
            for number, row in enumerate(advice.settings):
                setting = SettingRecord(state.root.now_s, section, row.train_type, row.direction, row.mto, "")
                state.corridors[name].settings.put(f"{section}/{number}", setting)
        return state


def _outcomes(conditions: NetworkConditions) -> dict[str, TrainOutcome]:
    scene = list_traffic(conditions)
    index = ForecastIndex(TrafficForecast(scene), conditions)
    queued = {
        each.id: TrainOutcome(FASTEST, None, each.arrived_s, each.intake_s - each.arrived_s)
        for queue in scene.queued.values()
        for each in queue
        if each.id and each.intake_s > scene.time_s
    }
    return queued | {
        name: _outcome(Progress(corridor, trip), trip.last_advice.mto, index)
        for corridor in conditions.corridors.values()
        for name, trip in corridor.state.trips.running.items()
        if trip.last_advice is not None
    }


def _path(forecast: TrafficForecast, layout: NetworkLayout, number: int) -> Iterator[PathPoint]:
    """A likely wait gives two points: where it begins, and where it ends."""
    scene, futures, train = forecast.scene, forecast.futures, forecast.scene.trains[number]
    direction = layout.terminals[scene.listed[number].terminal].direction
    for at in range(train["first_point"], train["arrival"] + 1):
        point, leaves_s = scene.points[at], futures.times_s[at, 1:]
        if (name := scene.sections[point["part"]][0]) not in layout.corridors:
            continue
        if futures.summaries["chance"][at] >= LIKELY:
            moments_s = [leaves_s - np.maximum(futures.waits_s[at, 1:], 0.0), leaves_s]
        else:
            moments_s = [leaves_s] if point["kind"] in (kinds.START, kinds.END, kinds.ENTER) else []
        for each_s in moments_s:
            deciles_s = np.sort(each_s)[[len(each_s) // 2, len(each_s) // 10, -1 - len(each_s) // 10]]
            if deciles_s.max() < kinds.NEVER_S / 2:
                position_m = layout.corridors[name].position_m(direction, float(point["along_m"]))
                yield PathPoint(name, position_m, *(scene.time_s + deciles_s).tolist())


def _outcome(progress: Progress, own_mto: float, index: ForecastIndex) -> TrainOutcome:
    """Where the table has no row for the train, it drives at its own advice."""
    mto = as_level(progress.applied_mto or own_mto)
    trip = progress.trip
    network = index.network
    outlook = None if progress.costs is None else index.outlook(progress)
    if progress.costs is None or outlook is None or (arrival := outlook.etas(mto).destination) is None:
        return TrainOutcome(mto)
    fuel_l = (
        outlook.on_way * progress.conditions.litres(trip.train_type, progress.costs.fuel_l)[level_index(mto)]
    )
    turn_s = network.turn_s(trip.queued_at, trip.id) if trip.queued_at else outlook.turn and outlook.turn[0]
    at_terminal_s = arrival.time_s + network.beyond_s(
        network.destination_of(trip, progress.conditions.corridor.id)
    )
    return TrainOutcome(
        mto, fuel_l + outlook.later_l, arrival.time_s, turn_s and max(turn_s - at_terminal_s, 0.0)
    )
