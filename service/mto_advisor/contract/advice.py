"""The messages that the service publishes."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Literal, NamedTuple

from msgspec import json
from pydantic import BaseModel, ConfigDict, Field

from mto_advisor.contract.config import Amount, Pace, Saturation
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.levels import LEVELS
from mto_advisor.contract.trial import Arm

# The advisor only ever gives levels. The union keeps 3 from being written as 3.0.
Mto = Annotated[int | float, Field(json_schema_extra={"enum": list(LEVELS)})]
Cause = Literal["position", "restriction", "port", "override", "clock"]
ReasonCode = Literal[
    "fuzzy",
    "default",
    "from_port",
    "hold",
    "deadline",
    "port_queue",
    "economy",
    "wait_ahead",
    "steady",
    "override",
]
Flag = Literal[
    "port_missing",
    "port_stale",
    "stops_assumed",
    "unknown_train_type",
    "line_blocked",
    "stalls",
    "arrived",
    "overspeed",
    "stale",
    "manual_driving",
    "suspect_position",
    "direction_unknown",
    "no_cruise_control",
]
WaitCause = Literal["meet", "closure", "planned", "terminal"]


class _Message(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class Reason(_Message):
    """Why a step of the policy set the level. The last reason in a list is the one that decided."""

    code: ReasonCode
    text: str
    text_pt: str = Field(description="The same in Brazilian Portuguese.")
    detail: str | None = Field(None, description="The arithmetic behind it.")
    detail_pt: str | None = None


class FiredRule(_Message):
    restrictions: Amount
    stops: Amount
    saturation: Saturation
    then: Pace
    strength: float


class Inputs(_Message):
    stops_per_train: float
    restrictions: int
    saturation_pct: float | None


class Indicators(_Message):
    """Means over the section runs completed in the last 24 hours."""

    runs: int
    transit_time_h: float
    driving_time_h: float
    standing_time_h: float
    average_speed_kmh: float = Field(description="Distance over transit time.")
    cruise_speed_kmh: float = Field(description="Distance over driving time.")
    adherence_pct: float | None = Field(description="The share of driving time spent close to the limit.")


class SettingRow(_Message):
    """One row of the table that the dispatcher keys in. The figures are for the whole section."""

    train_type: str
    direction: Direction
    mto: Mto
    applied_mto: Mto | None = Field(description="The level last keyed in for this row.")
    time_s: float | None
    fuel_l: float | None
    saving_l: float | None = Field(description="Against MTO 0.5.")
    added_time_s: float | None = Field(description="Against MTO 0.5.")
    change_saving_l: float | None = Field(
        None,
        description="What keying it in brings against `applied_mto`, over the trains that it will reach.",
    )
    change_added_time_s: float | None = Field(None, description="The running time that it adds to them.")
    since: datetime | None = Field(None, description="When the level last changed.")
    trains: int = Field(description="How many trains in the section the row covers.")
    reasons: tuple[Reason, ...]
    flags: tuple[Flag, ...]


class SectionAdvice(_Message):
    """A section's level and its settings table. Sent when it changes."""

    type: Literal["section_advice"] = "section_advice"
    schema_version: Literal[1] = 1
    corridor: str
    section: str
    time: datetime
    mto: Mto = Field(description="Before the steps that depend on the train. Key in `settings`.")
    fuzzy_mto: Mto | None = Field(description="The rule base alone; null without a fresh port report.")
    crisp: float | None
    applied_mto: Mto | None = Field(description="The level last keyed in anywhere in this section.")
    inputs: Inputs
    rules: tuple[FiredRule, ...]
    reasons: tuple[Reason, ...]
    flags: tuple[Flag, ...]
    settings: tuple[SettingRow, ...]
    indicators: Indicators | None
    saving_today_l: float = Field(description="Estimated for the runs completed since local midnight.")
    trial_arm: Arm | None = Field(None, description="The arm in force; null without a trial.")

    @property
    def key(self) -> str:
        return f"{self.corridor}/{self.section}"


# A plain dataclass: each position makes eleven, and a model takes four times as long to make.
@dataclass(slots=True)
class Option:
    """What a level costs from here to the section's exit, with no stops or delay."""

    mto: Mto
    time_s: float
    fuel_l: float


@dataclass(slots=True)
class Wait:
    """A place where a train is likely to be made to stand."""

    cause: WaitCause
    corridor: str
    km: float
    chance: Annotated[float, Field(description="From 0.5 to 1.")]
    wait_s: Annotated[float, Field(description="How long, if it does wait. A level may have used it all up.")]
    place: Annotated[str | None, Field(description="The loop's name, or the terminal's id.")] = None
    other_train_id: Annotated[str | None, Field(description="The train that it most likely waits for.")] = (
        None
    )
    until: Annotated[datetime | None, Field(description="It need not be there before this.")] = None


class TrainAdvice(_Message):
    """A train's level, with its price. What cannot be known is null, and a flag says why."""

    type: Literal["train_advice"] = "train_advice"
    schema_version: Literal[1] = 1
    corridor: str
    train_id: str
    train_type: str
    direction: Direction
    section: str
    time: datetime
    cause: Cause
    position_time: datetime = Field(description="When the train was at `km`.")
    km: float
    speed_kmh: float
    mto: Mto
    fuzzy_mto: Mto | None
    applied_mto: Mto | None
    reasons: tuple[Reason, ...]
    flags: tuple[Flag, ...]
    fuel_l: float | None
    saving_l: float | None
    fuel_to_destination_l: float | None
    expected_delay_s: float | None = Field(
        description="What pace, standing and meets add to `eta_section_exit`."
    )
    expected_wait_s: float | None = Field(
        description="For its turn at the terminal, after `eta_destination`."
    )
    eta_section_exit: datetime | None
    eta_section_exit_early: datetime | None = Field(None, description="One arrival in ten is before this.")
    eta_section_exit_late: datetime | None = Field(None, description="One arrival in ten is after this.")
    eta_destination: datetime | None
    eta_destination_early: datetime | None = Field(None, description="One arrival in ten is before this.")
    eta_destination_late: datetime | None = Field(None, description="One arrival in ten is after this.")
    options: tuple[Option, ...] | None
    destination: str | None = Field(None, description="The terminal that it is taken to be bound for.")
    waits: tuple[Wait, ...] = Field((), description="In order. `mto` holds until the first of them.")

    @property
    def key(self) -> str:
        return f"{self.corridor}/{self.train_id}"


class Withdrawal(NamedTuple):
    """A tombstone on an advice topic: the train or section is gone."""

    type: Literal["section_advice", "train_advice"]
    key: str


class DeadLetter(_Message):
    """An event that could not be used."""

    type: Literal["dead_letter"] = "dead_letter"
    schema_version: Literal[1] = 1
    cause: str
    origin: str = Field(description="`topic/partition/offset`, or `file:line`.")
    payload: str = Field(description="The event's bytes, as `encoding` says.")
    encoding: Literal["utf-8", "base64"]
    truncated: bool = Field(description="The payload was cut to fit a record.")
    feed: str | None = Field(None, description="The feed that the record came through.")


Advice = SectionAdvice | TrainAdvice

_ALL_SET = {
    "__pydantic_fields_set__": set(TrainAdvice.model_fields),
    "__pydantic_extra__": None,
    "__pydantic_private__": None,
}
_fields_json = json.Encoder(enc_hook=vars).encode


def unchecked_train_advice(fields: dict[str, object]) -> TrainAdvice:
    """Take every field, in order, without validation. `model_construct` is slower than validating."""
    advice = object.__new__(TrainAdvice)
    advice.__setstate__({**_ALL_SET, "__dict__": fields})
    return advice


def message_bytes(message: Advice | DeadLetter) -> bytes:
    """These are the bytes that pydantic would write, but it is slower."""
    return _fields_json(message.__dict__)
