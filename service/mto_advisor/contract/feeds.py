"""The configuration's `[[feed]]` tables: a railway's own records, mapped to our events."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import cache, cached_property
from typing import Annotated, Any, Final, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import to_json

from mto_advisor.contract.config_table import ConfigTable
from mto_advisor.contract.events import INPUT_MODELS
from mto_advisor.contract.faults import describe_fault, quoted
from mto_advisor.contract.fields import Id
from mto_advisor.contract.loose_values import CLEANERS, clean_time

_MILE_KM, _FOOT_M, _POUND_T = 1.609344, 0.3048, 0.00045359237
_KM = {"km": 1, "m": 0.001, "mi": _MILE_KM, "miles": _MILE_KM, "ft": _FOOT_M / 1000}
_METRES = {"m": 1, "km": 1000, "ft": _FOOT_M, "yd": 3 * _FOOT_M}
_DEGREES = {"deg": 1, "microdeg": 1e-6, "1e-7deg": 1e-7}
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# For each field, the units that it may come in, and what one of each is in ours.
UNITS: Final[Mapping[str, Mapping[str, float]]] = {
    **dict.fromkeys(("km", "from_km", "to_km"), _KM),
    **dict.fromkeys(("lat", "lon"), _DEGREES),
    **{name: _SECONDS for name, clean in CLEANERS.items() if clean is clean_time},
    "speed_kmh": {"km/h": 1, "kmh": 1, "mph": _MILE_KM, "m/s": 3.6, "knots": 1.852},
    "mass_t": {
        "t": 1,
        "kg": 0.001,
        "lb": _POUND_T,
        "short_ton": 2000 * _POUND_T,
        "long_ton": 2240 * _POUND_T,
    },
    **dict.fromkeys(("length_m", "accuracy_m"), _METRES),
    "fuel_used_l": {"l": 1, "L": 1, "m3": 1000, "gal": 3.785411784, "imp_gal": 4.54609},
    "saturation_pct": {"%": 1, "fraction": 100},
}

# Besides the fields that its model requires, an event needs one of these groups.
_ONE_OF: Final = {
    "position": (("km",), ("lat", "lon")),
    "restriction": (("from_km", "to_km", "speed_kmh"), ("lifted",)),
    "planned_wait": (("km", "until"), ("km", "lifted")),
    "port_saturation": (("trains", "ideal_trains"), ("saturation_pct",)),
    "override": (("mto", "by", "reason", "ends_at"), ("lifted",)),
}
_TOPIC = re.compile(r"[A-Za-z0-9._-]{1,249}")

TheirName = Annotated[str, Field(min_length=1, max_length=256)]
Constant = bool | int | float | str | tuple[str, ...]
_Scalar = bool | int | float | str


def _listed(names: object) -> object:
    return [names] if isinstance(names, str | int | float) else names


_Choice = Annotated[
    tuple[_Scalar, ...],
    Field(min_length=1, max_length=1000),
    BeforeValidator(_listed, json_schema_input_type=_Scalar | list[_Scalar]),
]


class FieldMapping(ConfigTable):
    """Where one of our fields comes from, and how its value is read."""

    source: Annotated[
        tuple[TheirName, ...], BeforeValidator(_listed, json_schema_input_type=str | list[str])
    ] = Field((), alias="from", description="Their name. Several, such as a date and a time, are joined.")
    unit: str | None = Field(None, description="Their unit, such as mph.")
    format: str | None = Field(None, max_length=100, description="Of a time, such as %d/%m/%Y %H:%M.")
    values: dict[str, Constant] = Field({}, description="Theirs = ours. Any other value is not known.")
    prefixes: dict[str, Constant] = Field({}, description="The same, by how their value begins.")
    unknown: tuple[float | str, ...] = Field((), description="Their ways to say that it is not known.")
    default: Constant | None = Field(None, description="Ours, when theirs is missing or not known.")
    last_day: bool = Field(False, description="Of a time: a date alone means the end of that day.")
    local: bool = Field(False, description="Of a time: a count from 1970 is wall-clock time in `timezone`.")

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        ways = [bool(self.unit), bool(self.format), bool(self.values or self.prefixes)]
        if not self.source and (self.default is None or any(ways)):
            raise ValueError("give `from`, or only a `default` for a value that never changes")
        if sum(ways) > 1:
            raise ValueError("give only one of unit, format, and values or prefixes")
        return self


def _spelt_out(mapping: object) -> object:
    return {"from": mapping} if isinstance(mapping, str | list) else mapping


def _topic_name(topic: str) -> str:
    if not _TOPIC.fullmatch(topic):
        raise ValueError("should be a Kafka topic's name: letters, digits, '.', '_' and '-'")
    return topic


class FeedConfig(ConfigTable):
    """A railway's own records of one kind. A mapping is data: it has no expressions."""

    id: Id
    type: Literal["position", "restriction", "planned_wait", "port_saturation", "override", "setting"]
    corridor: Id | None = Field(None, description="Or map it in `fields`.")
    topic: Annotated[str, AfterValidator(_topic_name)] | None = Field(
        None, description="`mto serve` reads it beside the rail.* topics."
    )
    format: Literal["json", "avro"] = Field("json", description="How the topic's records are encoded.")
    timezone: ZoneInfo | None = Field(None, description="For times without an offset.")
    decimal_mark: Literal[".", ","] | None = Field(None, description="Settles text such as 1,234.")
    envelope: TheirName | None = Field(None, description="The field that holds all the others.")
    each: TheirName | None = Field(None, description='The list that a record holds, or "." if it is one.')
    cdc: Literal["debezium"] | None = Field(None, description="The records are a database's changes.")
    where: dict[TheirName, _Choice] = Field({}, description="Only records with these values are read.")
    lapses_after_min: float | None = Field(
        None, gt=0, le=1e6, description="A restriction ends unless it is repeated within this time."
    )
    fields: dict[
        str, Annotated[FieldMapping, BeforeValidator(_spelt_out, json_schema_input_type=str | FieldMapping)]
    ] = Field({}, description="Ours = theirs. Without this table, the records have our field names.")

    @cached_property
    def mappings(self) -> Mapping[str, FieldMapping]:
        """How each field is filled, the corridor included."""
        named = self.fields or {name: FieldMapping(**_source(name)) for name in _mappable(self.type)}
        if self.corridor is None:
            return named
        return {**named, "corridor": FieldMapping(default=self.corridor)}

    @property
    def can_lift(self) -> bool:
        return "lifted" in INPUT_MODELS[self.type].model_fields

    @property
    def required(self) -> list[str]:
        """The fields that every record must fill. A database's change has a time of its own."""
        spared = ("km", "time") if self.cdc else ("km",)
        model = INPUT_MODELS[self.type].model_fields
        return [name for name, each in model.items() if each.is_required() and name not in spared]

    @property
    def sufficient_fields(self) -> list[list[str]]:
        """Each set of mapped fields that is enough for an event."""
        groups = [group for group in _ONE_OF.get(self.type, ((),)) if self.mappings.keys() >= set(group)]
        return [[*self.required, *group] for group in groups]

    @model_validator(mode="after")
    def _can_make_its_event(self) -> Self:
        if faults := list(self._faults()):
            raise ValueError("; ".join(faults))
        return self

    def _faults(self) -> Iterator[str]:
        for name, mapping in self.fields.items():
            if name in _mappable(self.type):
                yield from (f"fields.{name}: {fault}" for fault in _mapping_faults(self.type, name, mapping))
            else:
                yield f"fields: a {self.type} has no {quoted(name)}, only {', '.join(_mappable(self.type))}"
            if mapping.local and self.timezone is None:
                yield f"fields.{name}: local: needs the feed's `timezone`"
        if self.lapses_after_min is not None and self.type != "restriction":
            yield "lapses_after_min: only restrictions lapse"
        if self.corridor is not None and "corridor" in self.fields:
            yield "give the corridor once: here or in fields"
        missing = [name for name in self.required if name not in self.mappings]
        if not self.sufficient_fields:
            missing.append(" or else ".join(" and ".join(group) for group in _ONE_OF[self.type]))
        if missing:
            yield f"fields: a {self.type} needs {', '.join(missing)}"


def _source(name: str) -> dict[str, Any]:
    return {"from": name}


def _mappable(kind: str) -> list[str]:
    return [name for name in INPUT_MODELS[kind].model_fields if name in CLEANERS]


def _mapping_faults(kind: str, name: str, mapping: FieldMapping) -> Iterator[str]:
    if mapping.unit is not None and mapping.unit not in UNITS.get(name, {}):
        known = f"should be one of {', '.join(UNITS[name])}" if name in UNITS else "this field has none"
        yield f"unit: {known} (got {quoted(mapping.unit)})"
    if CLEANERS[name] is not clean_time:
        yield from (
            f"{key}: only a time has one" for key in ("format", "last_day", "local") if getattr(mapping, key)
        )
    elif mapping.format is not None and not _gives_the_day(mapping.format):
        yield f"format: should give year, month and day, like %d/%m/%Y (got {quoted(mapping.format)})"
    for constant in (*mapping.values.values(), *mapping.prefixes.values(), mapping.default):
        try:
            if constant is not None:
                _validator(kind, name).validate_json(to_json(CLEANERS[name](constant)))
        except ValidationError as error:
            yield describe_fault(error.errors()[0], place=())


@cache
def _validator(kind: str, name: str) -> TypeAdapter[object]:
    return TypeAdapter(INPUT_MODELS[kind].model_fields[name].rebuild_annotation())


def _gives_the_day(time_format: str) -> bool:
    sample = datetime(2026, 3, 14, 15, 9, tzinfo=UTC)
    try:
        return datetime.strptime(sample.strftime(time_format), time_format).date() == sample.date()  # noqa: DTZ007
    except (ValueError, re.error):
        return False


def _clashes(feeds: tuple[FeedConfig, ...]) -> Iterator[str]:
    for name, count in Counter(feed.id for feed in feeds).items():
        if count > 1:
            yield f"{count} feeds have the id {quoted(name)}"
    for topic in dict.fromkeys(feed.topic for feed in feeds if feed.topic):
        sharing = [feed for feed in feeds if feed.topic == topic]
        if (count := sum(not feed.where and not feed.each for feed in sharing)) > 1:
            yield f"{count} feeds have the topic {quoted(topic)}, and no `where` to choose their records"
        if len({feed.format for feed in sharing}) > 1:
            yield f"the feeds of topic {quoted(topic)} should have the same format"


def _fit_the_railway(feeds: tuple[FeedConfig, ...], info: ValidationInfo) -> tuple[FeedConfig, ...]:
    faults = list(_clashes(feeds))
    # Corridors that have faults of their own are not here.
    corridors = {corridor.id: corridor for corridor in info.data.get("corridor", ())}
    for feed in feeds:
        if feed.corridor is None or not corridors:
            continue
        if feed.corridor not in corridors:
            faults.append(f"{feed.id} names corridor {quoted(feed.corridor)}, which is not configured")
        elif feed.type == "position" and "km" not in feed.mappings and not corridors[feed.corridor].geometry:
            faults.append(
                f"{feed.id} has lat and lon but no km, so corridor {feed.corridor} needs a geometry"
            )
    if faults:
        raise ValueError("; ".join(faults))
    return feeds


Feeds = Annotated[tuple[FeedConfig, ...], Field(max_length=200), AfterValidator(_fit_the_railway)]
