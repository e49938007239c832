"""The events that the service reads, in their clean form. `loose_values` reads the other forms."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from mto_advisor.contract.fields import Direction, EndTime, Id, Level, Time
from mto_advisor.contract.limits import MAX_REASON_LENGTH

Km = Annotated[float, Field(ge=-100_000, le=100_000)]
SpeedKmh = Annotated[float, Field(ge=0, le=500)]
TrainTypes = Annotated[tuple[Id, ...], Field(min_length=1, max_length=200)]


def _require_type(schema: dict[str, Any]) -> None:
    """`type` has a default for the sake of Python callers, but JSON must give it."""
    schema["required"] = ["type", *schema["required"]]


def _allow_coordinates(schema: dict[str, Any]) -> None:
    """A position is placed on the line as it is read, so `km` is always there, but JSON need not give it."""
    _require_type(schema)
    schema["required"].remove("km")
    schema["anyOf"] = [{"required": ["km"]}, {"required": ["lat", "lon"]}]


class _Event(BaseModel):
    model_config = ConfigDict(
        frozen=True, strict=True, allow_inf_nan=False, extra="ignore", json_schema_extra=_require_type
    )

    corridor: Id
    time: Time = Field(description="When it was true: RFC 3339, with an offset. Epoch time is read too.")
    # Stamped by the router on an event dated ahead of the real time, which the clock may not pass.
    # The prefix keeps it apart from producers' own fields, which are to be ignored.
    mto_received_at: SkipJsonSchema[Time | None] = None
    # Stamped on an event that a feed has mapped.
    mto_feed: SkipJsonSchema[Id | None] = None

    def _require(self, *names: str) -> None:
        if missing := [name for name in names if getattr(self, name) is None]:
            raise ValueError(f"{', '.join(missing)}: missing; only a lifting may leave this out")


class Position(_Event):
    """Where a train's head is, and how fast it goes."""

    model_config = ConfigDict(json_schema_extra=_allow_coordinates)

    type: Literal["position"] = "position"
    train_id: Id
    train_type: Id
    km: Km
    lat: float | None = Field(None, ge=-90, le=90, description="With `lon`, it may stand for `km`.")
    lon: float | None = Field(None, ge=-180, le=180)
    # Stamped with `km` on a position that came as latitude and longitude: how far it was from the line.
    mto_off_line_m: SkipJsonSchema[float | None] = None
    # Stamped where the line passes that spot more than once: the other km that fit. The last fix decides.
    mto_other_km: SkipJsonSchema[Annotated[tuple[Km, ...], Field(max_length=8)] | None] = None
    speed_kmh: SpeedKmh | None = Field(None, description="Without it, the speed comes from the km.")
    direction: Direction | None = Field(None, description="The km decide, once the train has moved.")
    arrived: bool | None = Field(None, description="True ends the trip.")
    mass_t: float | None = Field(None, ge=1, le=200_000, description="This train's own gross mass.")
    length_m: float | None = Field(None, ge=0, le=20_000, description="This train's own length.")
    fuel_used_l: float | None = Field(None, ge=0, le=1e12, description="The train's running fuel counter.")
    destination: Id | None = Field(None, description="A terminal's id. Without it the type decides.")
    cruise_control: bool | None = Field(None, description="False for a train that no level reaches.")
    former_id: Id | None = Field(None, description="The id that it ran under until now.")
    accuracy_m: float | None = Field(None, ge=0, le=100_000, description="It is within this of `km`.")


class Restriction(_Event):
    """A temporary speed limit. Events with one id and one time all hold; a newer one replaces them."""

    type: Literal["restriction"] = "restriction"
    restriction_id: Id
    from_km: Km | None = Field(None, description="Required unless lifted. The two ends come in either order.")
    to_km: Km | None = Field(None, description="Required unless lifted.")
    speed_kmh: SpeedKmh | None = Field(None, description="Required unless lifted. 0 blocks the line.")
    starts_at: Time | None = None
    ends_at: EndTime | None = None
    direction: Direction | None = Field(None, description="It applies to this direction only.")
    train_type: Id | TrainTypes | None = Field(None, description="It applies to these types only.")
    track: Id | None = Field(None, description="It applies unless `main_tracks` leaves this track out.")
    lifted: bool | None = None
    # Stamped by a feed with `lapses_after_min`: it ends this long after `time`, unless it is repeated.
    mto_lapses_after_s: SkipJsonSchema[Annotated[float, Field(gt=0, le=1e9)] | None] = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.lifted:
            self._require("from_km", "to_km", "speed_kmh")
            if self.starts_at and self.ends_at and self.ends_at < self.starts_at:
                raise ValueError("ends_at is before starts_at")
        return self


class PlannedWait(_Event):
    """A train will not pass a km before a time. The newest for a train and a km replaces the others."""

    type: Literal["planned_wait"] = "planned_wait"
    train_id: Id
    km: Km
    until: Time | None = Field(None, description="Required unless lifted.")
    lifted: bool | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.lifted:
            self._require("until")
        return self


class PortSaturation(_Event):
    """How full the port is: `trains` and `ideal_trains`, or `saturation_pct`."""

    type: Literal["port_saturation"] = "port_saturation"
    terminal: Id | None = Field(None, description="The report is for this terminal, at the port or inland.")
    trains: float | None = Field(None, ge=0, le=100_000)
    ideal_trains: float | None = Field(None, ge=0.001, le=100_000)
    saturation_pct: float | None = Field(None, ge=0, le=100_000, description="May pass 100.")
    waiting: float | None = Field(None, ge=0, le=100_000, description="Trains whose intake has not begun.")
    next_intake_at: Time | None = Field(None, description="When the next intake is expected to begin.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.saturation_pct is None and (self.trains is None or self.ideal_trains is None):
            raise ValueError("give trains and ideal_trains, or saturation_pct")
        return self


class Override(_Event):
    """A dispatcher's choice of level. It covers what it names, or the whole corridor."""

    type: Literal["override"] = "override"
    override_id: Id
    mto: Level | None = Field(None, description="Required unless lifted.")
    by: Id | None = Field(None, description="Required unless lifted.")
    reason: str | None = Field(None, max_length=MAX_REASON_LENGTH, description="Required unless lifted.")
    ends_at: EndTime | None = Field(None, description="Required unless lifted.")
    section: Id | None = None
    train_type: Id | None = None
    train_id: Id | None = None
    lifted: bool | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.lifted:
            self._require("mto", "by", "reason", "ends_at")
        return self


class Setting(_Event):
    """The level that was really keyed in. Without a train type or direction it covers them all."""

    type: Literal["setting"] = "setting"
    section: Id
    mto: Level
    by: Id
    train_type: Id | None = None
    direction: Direction | None = None


class Tick(_Event):
    """The real time, which the service writes into a corridor's log to move its clock through silence."""

    type: Literal["tick"] = "tick"


InputEvent = Position | Restriction | PlannedWait | PortSaturation | Override | Setting
Event = InputEvent | Tick

INPUT_MODELS: dict[str, type[InputEvent]] = {
    model.model_fields["type"].default: model for model in get_args(InputEvent)
}
