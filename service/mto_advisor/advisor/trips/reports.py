"""Takes the terminals' reports into the state, and keeps the terminals' records in line with the network."""

from statistics import fmean

from mto_advisor.advisor.conditions import NetworkConditions
from mto_advisor.advisor.frozen import replace
from mto_advisor.advisor.parameters import STAY_SPREAD
from mto_advisor.advisor.state.records import PortRecord, TerminalRecord, Visitor
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.advisor.state.upsert import Outcome, order, seconds
from mto_advisor.contract.events import PortSaturation
from mto_advisor.railway.network import Terminal
from mto_advisor.units import HOUR

_WHOLE_PORT = "/port"  # the record of a report that names none of several terminals at the port


def compare_with_stored(network: NetworkConditions, event: PortSaturation, time_s: float) -> Outcome:
    root = network.state.root
    record = root.terminals.rows.get(_name(network, event.terminal), TerminalRecord())
    known = record.report if root.terminals.rows else root.port.stored
    return "accepted" if known is None else order(time_s, known.time_s)


def store(network: NetworkConditions, event: PortSaturation, time_s: float) -> None:
    state, name = network.state.root, _name(network, event.terminal)
    saturation_pct = event.saturation_pct or 0.0
    if event.trains is not None and event.ideal_trains is not None:
        saturation_pct = round(100 * event.trains / event.ideal_trains, 6)
    report = PortRecord(
        time_s,
        saturation_pct,
        event.trains,
        event.ideal_trains,
        (),
        event.waiting,
        seconds(event.next_intake_at),
    )
    state.terminals.put(
        name, TerminalRecord(report) if name == _WHOLE_PORT else network.keeper(name).after_report(report)
    )
    if name == _WHOLE_PORT or network.layout.terminals[name].at_port:
        newest = report if name == _WHOLE_PORT else _together(network)
        if state.port.stored is None or newest.time_s >= state.port.value.time_s:
            state.port.set(newest)


def forget(network: NetworkConditions) -> None:
    state = network.state.root
    sure_s = state.clock.value.leapt_from_s or state.now_s
    for name in sorted(state.terminals.rows.keys() & network.layout.terminals.keys()):
        record = network.keeper(name).after_time(sure_s)
        if record is not state.terminals.rows[name]:
            state.terminals.put(name, record)


def reconfigure(network: NetworkConditions) -> None:
    """Take over what corridors stored while apart, or in an earlier format, and drop what is gone."""
    root, layout = network.state.root, network.layout
    for corridor, state in network.state.corridors.items():
        _take_over_own(network, state)
        _take_over_cycle(network, corridor, state)
        shared = ("pending", "port", "terminal", "habits", "scene") if state is not root else ()
        for table in (state.tables[kind] for kind in ("cycle", "traffic", *shared)):
            for name in list(table.rows):
                table.put(name, None)
    for name in sorted(root.terminals.rows.keys() - {*layout.terminals, _name(network, None)}):
        root.terminals.put(name, None)
    if (habits := root.habits.stored) is not None:
        types = layout.network.root.train_types
        kept = (
            each for each in habits.entries if each.corridor in layout.corridors and each.train_type in types
        )
        root.habits.set(replace(habits, entries=tuple(kept)))


def _take_over_own(network: NetworkConditions, state: StateStore) -> None:
    """Keep a corridor's port report if it is the newest, and its records of inland terminals."""
    root, terminals, report = network.state.root, network.layout.terminals, state.tables["port"].rows.get("")
    if report is not None and (root.port.stored is None or report.time_s > root.port.value.time_s):
        root.port.set(report)
    for name, record in list(state.tables["terminal"].rows.items()):
        if name in terminals and not terminals[name].at_port and name not in root.terminals.rows:
            root.terminals.put(name, record)


def _take_over_cycle(network: NetworkConditions, corridor: str, state: StateStore) -> None:
    """Turn what earlier formats knew of the port and of loading into the terminals' records."""
    root, layout, cycle = network.state.root, network.layout, state.cycle.value
    report = root.port.stored if state is root else None
    if report is not None and not any(each.report for each in root.terminals.rows.values()):
        port, at_m = _name(network, None), layout.network.port.position_m
        arrived = tuple(Visitor("", "", at_m, time_s) for time_s in report.arrivals_s + cycle.arrivals_s)
        root.terminals.put(port, TerminalRecord(report, arrived * (port != _WHOLE_PORT), cycle.habits))
    for visitor in cycle.loading:
        name = layout.terminal_near(corridor, visitor.position_m).id
        root.terminals.put(name, network.keeper(name).after_arrival(visitor))
    if cycle.loading_s is not None:
        name, stay_s = f"{corridor}/end", (cycle.loading_s, STAY_SPREAD * cycle.loading_s)
        root.terminals.put(name, replace(network.keeper(name).record, stay_s=stay_s))


def _name(network: NetworkConditions, named: str | None) -> str:
    """A report that names no terminal of the network is the port's, whichever corridor it came for."""
    if named is not None and named in network.layout.network.terminals:
        return named
    at_port = _at_port(network)
    return at_port[0].id if len(at_port) == 1 else _WHOLE_PORT


def _at_port(network: NetworkConditions) -> list[Terminal]:
    return [terminal for terminal in network.layout.terminals.values() if terminal.at_port]


def _together(network: NetworkConditions) -> PortRecord:
    """Sum up the port's terminals for the rule base. One whose report has gone stale is left out."""
    found = [
        (report, each) for each in _at_port(network) if (report := network.keeper(each.id).record.report)
    ]
    time_s = max(report.time_s for report, _ in found)
    fresh_s = time_s - network.layout.network.root.policy.port_stale_h * HOUR
    found = [(report, each) for report, each in found if report.time_s >= fresh_s]
    if len(found) == 1:
        return found[0][0]
    ideals = [report.ideal_trains or terminal.ideal_trains for report, terminal in found]
    weights = [ideal or 1.0 for ideal in ideals] if all(ideals) else [1.0] * len(found)
    saturation_pct = round(fmean([report.saturation_pct for report, _ in found], weights), 6)
    ideal = sum(weights) if all(ideals) else None
    waiting = [report.waiting for report, _ in found if report.waiting is not None]
    trains = None if ideal is None else round(saturation_pct / 100 * ideal, 3)
    return PortRecord(
        time_s, saturation_pct, trains, ideal, (), sum(waiting) if len(waiting) == len(found) else None
    )
