"""The what-if: from a scenario to an event, and from the advice without and with it to what differs."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated, Any, Final, Literal

from pydantic import BaseModel, ConfigDict, Field

from mto_advisor.advisor.network_readout import Supposition, TrainOutcome
from mto_advisor.advisor.readout import PortStatus, Readout
from mto_advisor.contract.advice import SettingRow
from mto_advisor.contract.events import InputEvent, Km, PortSaturation, Restriction, SpeedKmh
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.fields import Id, utc
from mto_advisor.units import HOUR
from mto_advisor.web.refusals import Refused

Json = dict[str, Any]
Hours = Annotated[float, Field(gt=0, le=72)]

_JUST_AFTER_S: Final = 0.001
# Smaller differences are not worth a line.
_LEAST_L, _LEAST_S = 0.5, 30.0


class _Scenario(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    corridor: Id

    def _port_report(self, readout: Readout, **fields: Any) -> PortSaturation:
        """The port's last report with some fields changed. A later one would also count later arrivals."""
        port = _fresh_port(readout)
        reported: dict[str, Any] = {
            "saturation_pct": port.saturation_pct,
            "trains": port.trains,
            "ideal_trains": port.ideal_trains,
            "waiting": port.waiting,
            "next_intake_at": None if port.next_intake_s is None else utc(port.next_intake_s),
        }
        return PortSaturation(corridor=self.corridor, time=_just_after(port.time_s), **reported | fields)


class PortClosed(_Scenario):
    scenario: Literal["port_closed"]
    hours: Hours

    def event(self, readout: Readout) -> InputEvent:
        reopens_s = (readout.clock_s or 0.0) + self.hours * HOUR
        return self._port_report(
            readout, next_intake_at=utc(max(reopens_s, _fresh_port(readout).next_intake_s or 0.0))
        )


class PortFull(_Scenario):
    scenario: Literal["port_full"]
    saturation_pct: float = Field(ge=0, le=1000)

    def event(self, readout: Readout) -> InputEvent:
        ideal = _fresh_port(readout).ideal_trains
        trains = None if ideal is None else ideal * self.saturation_pct / 100
        return self._port_report(readout, saturation_pct=self.saturation_pct, trains=trains, waiting=None)


class RestrictionLifted(_Scenario):
    scenario: Literal["lifted"]
    restriction_id: Id

    def event(self, readout: Readout) -> InputEvent:
        known = next((each for each in readout.restrictions() if each.id == self.restriction_id), None)
        if known is None:
            raise Refused(
                404, "no_such_restriction", f"there is no restriction {quoted(self.restriction_id)}"
            )
        time = _just_after(known.time_s)
        return Restriction(corridor=self.corridor, time=time, restriction_id=known.id, lifted=True)


class RestrictionAdded(_Scenario):
    scenario: Literal["restricted"]
    from_km: Km
    to_km: Km
    speed_kmh: SpeedKmh
    hours: Hours

    def event(self, readout: Readout) -> InputEvent:
        time = utc(readout.clock_s or 0.0)
        return Restriction(
            corridor=self.corridor,
            time=time,
            restriction_id="what if",
            from_km=self.from_km,
            to_km=self.to_km,
            speed_kmh=self.speed_kmh,
            ends_at=utc(time.timestamp() + self.hours * HOUR),
        )


Scenario = Annotated[
    PortClosed | PortFull | RestrictionLifted | RestrictionAdded, Field(discriminator="scenario")
]


def _just_after(time_s: float) -> datetime:
    return utc(time_s + _JUST_AFTER_S)


def _fresh_port(readout: Readout) -> PortStatus:
    port = readout.port()
    if port is None or (readout.clock_s or 0.0) > port.time_s + readout.corridor.policy.port_stale_h * HOUR:
        raise Refused(409, "no_port_report", "this needs a fresh report from the port")
    return port


def differences(before: Supposition, after: Supposition, rows_by_direction: bool) -> Json:
    """The rows whose level would differ, and the trains for which anything would, the most affected first."""
    rows = list(_rows(before, after))
    trains = (
        _train(name, was, after.trains[name]) for name, was in before.trains.items() if name in after.trains
    )
    settings = {(row["section"], row["train_type"], rows_by_direction and row["direction"]) for row in rows}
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
        "added_wait_s": _less(after.wait_s, before.wait_s, _LEAST_S),
        "passage": None if arrived == arrives else "held_up" if arrived else "gets_through",
    }


def _less(value: float | None, other: float | None, least: float = 0.0) -> float | None:
    return None if value is None or other is None or abs(value - other) < least else value - other


def _effect(train: Json) -> tuple[bool, float, float]:
    shift_s = abs(train["added_time_s"] or 0.0) + abs(train["added_wait_s"] or 0.0)
    return train["passage"] is not None, shift_s, abs(train["saving_l"] or 0.0)


def _differs(train: Json) -> bool:
    return train["before"] != train["after"] or any(_effect(train))
