"""The what-if: from a scenario to a change, and from the advice without and with it to what differs."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Annotated, Any, Final, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from mto_advisor.advisor.network_readout import NetworkReadout, Supposition, TrainOutcome
from mto_advisor.advisor.readout import PortStatus, Readout
from mto_advisor.contract.advice import SettingRow
from mto_advisor.contract.events import InputEvent, Km, PortSaturation, Restriction, SpeedKmh
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.fields import Id, utc
from mto_advisor.railway.network import Network
from mto_advisor.units import HOUR
from mto_advisor.web.api.dependencies import configured
from mto_advisor.web.refusals import Refused

Json = dict[str, Any]
Hours = Annotated[float, Field(gt=0, le=72)]

_JUST_AFTER_S: Final = 0.001
# Smaller differences are not worth a line.
_LEAST_L, _LEAST_S = 0.5, 30.0


class Change(NamedTuple):
    """As `NetworkReadout.what_if` takes it."""

    events: Sequence[InputEvent] = ()
    closed: tuple[str | None, float] | None = None


class _Scenario(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    corridor: Id


class TerminalClosed(_Scenario):
    scenario: Literal["port_closed"]
    terminal: Id | None = None  # without it, all those at the port
    hours: Hours

    def change(self, state: NetworkReadout) -> Change:
        if self.terminal is not None:
            configured("terminal", self.terminal, state.network.terminals)
        return Change(closed=(self.terminal, self.hours * HOUR))


class PortFull(_Scenario):
    scenario: Literal["port_full"]
    saturation_pct: float = Field(ge=0, le=1000)

    def change(self, state: NetworkReadout) -> Change:
        """The last reports, with another count. A later one would also count later arrivals."""
        port, own = _fresh_port(state.root), state.root.terminals()
        at_port = {name for name, terminal in state.network.terminals.items() if terminal.at_port}
        reports = {name: each for name, each in own.items() if name in at_port}
        if len(reports) < 2:
            return Change([self._report(state.network, None, port)])
        return Change([self._report(state.network, name, report) for name, report in reports.items()])

    def _report(self, network: Network, terminal: str | None, last: PortStatus) -> PortSaturation:
        return PortSaturation(
            corridor=network.id,
            time=_just_after(last.time_s),
            terminal=terminal,
            saturation_pct=self.saturation_pct,
            trains=None if last.ideal_trains is None else last.ideal_trains * self.saturation_pct / 100,
            ideal_trains=last.ideal_trains,
            next_intake_at=None if last.next_intake_s is None else utc(last.next_intake_s),
        )


class RestrictionLifted(_Scenario):
    scenario: Literal["lifted"]
    restriction_id: Id

    def change(self, state: NetworkReadout) -> Change:
        known = [
            each for each in state.readouts[self.corridor].restrictions() if each.id == self.restriction_id
        ]
        if not known:
            raise Refused(
                404, "no_such_restriction", f"there is no restriction {quoted(self.restriction_id)}"
            )
        time = _just_after(max(each.time_s for each in known))
        return Change(
            [Restriction(corridor=self.corridor, time=time, restriction_id=known[0].id, lifted=True)]
        )


class RestrictionAdded(_Scenario):
    scenario: Literal["restricted"]
    from_km: Km
    to_km: Km
    speed_kmh: SpeedKmh
    hours: Hours

    def change(self, state: NetworkReadout) -> Change:
        time = utc(state.root.clock_s or 0.0)
        added = Restriction(
            corridor=self.corridor,
            time=time,
            restriction_id="what if",
            from_km=self.from_km,
            to_km=self.to_km,
            speed_kmh=self.speed_kmh,
            ends_at=utc(time.timestamp() + self.hours * HOUR),
        )
        return Change([added])


Scenario = Annotated[
    TerminalClosed | PortFull | RestrictionLifted | RestrictionAdded, Field(discriminator="scenario")
]


def _just_after(time_s: float) -> datetime:
    return utc(time_s + _JUST_AFTER_S)


def _fresh_port(readout: Readout) -> PortStatus:
    port = readout.port()
    if port is None or (readout.clock_s or 0.0) > port.time_s + readout.corridor.policy.port_stale_h * HOUR:
        raise Refused(409, "no_port_report", "this needs a fresh report from the port")
    return port


def differences(before: Supposition, after: Supposition, network: Network) -> Json:
    """The rows whose level would differ, and the trains for which anything would, the most affected first."""
    rows = list(_rows(before, after))
    trains = (
        _train(name, was, after.trains[name]) for name, was in before.trains.items() if name in after.trains
    )
    by_direction = {name: corridor.config.rows_by_direction for name, corridor in network.corridors.items()}
    settings = {
        (
            row["corridor"],
            row["section"],
            row["train_type"],
            by_direction[row["corridor"]] and row["direction"],
        )
        for row in rows
    }
    return {
        "settings_changed": len(settings),
        "rows": rows,
        "trains": sorted(filter(_differs, trains), key=_effect, reverse=True),
    }


def _rows(before: Supposition, after: Supposition) -> Iterator[Json]:
    for section, advice in after.sections.items():
        earlier = {(row.train_type, row.direction): row for row in before.sections[section].settings}
        for row in advice.settings:
            if (was := earlier.get((row.train_type, row.direction))) and was.mto != row.mto:
                yield {"corridor": section[0], "section": section[1], **_row(was, row)}


def _row(before: SettingRow, after: SettingRow) -> Json:
    return {
        "train_type": after.train_type,
        "direction": after.direction,
        "before": before.mto,
        "after": after.mto,
        "reason": after.reasons[-1],
        "saving_l": _less(before.fuel_l, after.fuel_l),
        "added_time_s": _less(after.time_s, before.time_s),
    }


def _train(train_id: str, before: TrainOutcome, after: TrainOutcome) -> Json:
    arrived, arrives = before.arrival_s is not None, after.arrival_s is not None
    return {
        "train_id": train_id,
        "before": before.mto,
        "after": after.mto,
        "saving_l": _less(before.fuel_l, after.fuel_l, _LEAST_L),
        "added_time_s": _less(after.arrival_s, before.arrival_s, _LEAST_S),
        # Not the wait: a slower level spends some of that on the way, so a closure would seem to cost less.
        "later_intake_s": _less(_intake_s(after), _intake_s(before), _LEAST_S),
        "passage": None if arrived == arrives else "held_up" if arrived else "gets_through",
    }


def _intake_s(outcome: TrainOutcome) -> float | None:
    """Less the constant time from the end of the line to the port."""
    return None if outcome.arrival_s is None or outcome.wait_s is None else outcome.arrival_s + outcome.wait_s


def _less(value: float | None, other: float | None, least: float = 0.0) -> float | None:
    return None if value is None or other is None or abs(value - other) < least else value - other


def _effect(train: Json) -> tuple[bool, float, float]:
    shift_s = abs(train["added_time_s"] or 0.0) + abs(train["later_intake_s"] or 0.0)
    return train["passage"] is not None, shift_s, abs(train["saving_l"] or 0.0)


def _differs(train: Json) -> bool:
    return train["before"] != train["after"] or any(_effect(train))
