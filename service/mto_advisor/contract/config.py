"""The configuration file."""

from collections.abc import Container, Iterator, Mapping
from itertools import pairwise
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from mto_advisor.contract.config_table import ConfigTable, NotNegative, Number, Positive
from mto_advisor.contract.durations import Hours
from mto_advisor.contract.feeds import Feeds
from mto_advisor.contract.fields import Direction, Id, Level
from mto_advisor.contract.policy_config import PolicyConfig
from mto_advisor.contract.trial import TrialConfig

Amount = Literal["few", "moderate", "many"]
Saturation = Literal["low", "moderate", "high"]
Pace = Literal["fast", "intermediate", "slow"]


def _never_falling(values: tuple[float, ...]) -> tuple[float, ...]:
    if any(later < earlier for earlier, later in pairwise(values)):
        raise ValueError("each value should be at least the one before it")
    return values


def _fits_a_key(name: str) -> str:
    if "/" in name:
        raise ValueError("should have no '/', which parts the keys of advice")
    return name


def _one_fault(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    try:
        return validate(value)
    except ValidationError:
        raise ValueError(f"should be a file's name, or a list of 1 to {_MOST_TRACK_FILES} names") from None


_MOST_TRACK_FILES = 50
FileNames = Annotated[
    str | Annotated[tuple[str, ...], Field(min_length=1, max_length=_MOST_TRACK_FILES)],
    WrapValidator(_one_fault),
]
TrackColumn = Literal[
    "km", "to_km", "length", "elevation", "end_elevation", "gradient", "limit", "radius", "train_type"
]
Name = Annotated[Id, AfterValidator(_fits_a_key)]
Quartiles = Annotated[
    tuple[NotNegative, ...], Field(min_length=5, max_length=5), AfterValidator(_never_falling)
]
Corners = Annotated[
    tuple[NotNegative, ...], Field(min_length=3, max_length=4), AfterValidator(_never_falling)
]
Savings = Annotated[
    tuple[Annotated[float, Field(strict=True, ge=0, lt=100)], ...], Field(min_length=11, max_length=11)
]
# What a rule concludes at low, moderate and high saturation.
Conclusions = tuple[Pace, Pace, Pace]

PUBLISHED_STOPS = (20.4, 27.3, 31.3, 35.1, 44.8)
PUBLISHED_RESTRICTIONS = (410.0, 446.0, 475.0, 508.0, 531.0)


class SaturationSets(ConfigTable):
    """Port saturation in percent. Three corners make a triangle, four a trapezoid."""

    low: Corners = (0, 0, 50, 75)
    moderate: Corners = (57.5, 75, 80)
    high: Corners = (75, 80, 100, 100)

    @model_validator(mode="after")
    def _leave_no_gap(self) -> Self:
        sets = (self.low, self.moderate, self.high)
        corners = sorted({corner for shape in sets for corner in shape})
        for value in (*corners, *((a + b) / 2 for a, b in pairwise(corners))):
            if not any(shape[0] < value < shape[-1] or shape[1] <= value <= shape[-2] for shape in sets):
                raise ValueError(f"no set covers {value:g} %, so no rule would fire there")
        return self


class MtoSets(ConfigTable):
    """The output. Three corners make a triangle, four a trapezoid."""

    fast: Corners = (0.5, 0.5, 1.5, 2)
    intermediate: Corners = (1.5, 3.5, 4.5)
    slow: Corners = (3.5, 4.5, 10, 10)

    @model_validator(mode="after")
    def _have_an_area(self) -> Self:
        for name, shape in self:
            if shape[-1] - shape[0] < 0.1 or shape[-1] > 10:
                raise ValueError(f"{name} should be at least 0.1 wide and end at or below MTO 10")
        return self


class Rules(ConfigTable):
    """The 27 rules: each row gives the conclusion at low, moderate and high saturation."""

    few_restrictions_few_stops: Conclusions = ("fast", "intermediate", "slow")
    few_restrictions_moderate_stops: Conclusions = ("fast", "intermediate", "slow")
    few_restrictions_many_stops: Conclusions = ("fast", "intermediate", "slow")
    moderate_restrictions_few_stops: Conclusions = ("fast", "intermediate", "intermediate")
    moderate_restrictions_moderate_stops: Conclusions = ("fast", "fast", "intermediate")
    moderate_restrictions_many_stops: Conclusions = ("fast", "fast", "intermediate")
    many_restrictions_few_stops: Conclusions = ("fast", "fast", "intermediate")
    many_restrictions_moderate_stops: Conclusions = ("fast", "fast", "intermediate")
    many_restrictions_many_stops: Conclusions = ("fast", "fast", "fast")

    def row(self, restrictions: Amount, stops: Amount) -> Conclusions:
        conclusions: Conclusions = getattr(self, f"{restrictions}_restrictions_{stops}_stops")
        return conclusions


class FuzzyConfig(ConfigTable):
    defuzzifier: Literal["centroid", "mean_of_maxima", "first_maximum"] = "centroid"
    saturation: SaturationSets = SaturationSets()
    mto: MtoSets = MtoSets()
    rules: Rules = Rules()


class DieselConfig(ConfigTable):
    """What the dashboard turns saved litres into."""

    price_per_l: NotNegative = 3.70
    currency: str = Field("R$", max_length=8)
    co2_kg_per_l: NotNegative = Field(3.421133455, description="Well to wheel; the default is for B25.")


class ChangesConfig(ConfigTable):
    """The record of what changed in the table, and of who keyed in or overrode what."""

    keep_days: Positive = Field(365, description="How long an entry is kept.")


class SectionConfig(ConfigTable):
    id: Name
    from_km: Number
    to_km: Number
    target_driving_h: Hours | None = Field(
        None, description='Such as 1.25 or "1:15". Turns the deadline guard on.'
    )
    stops_quartiles: Quartiles = Field(description="Minimum, Q1, median, Q3, maximum.")
    restrictions_quartiles: Quartiles = Field(description="Minimum, Q1, median, Q3, maximum.")


class TerminalConfig(ConfigTable):
    """A place where trains queue to load or unload."""

    id: Name
    km: Number
    train_types: tuple[Id, ...] | None = Field(
        None, min_length=1, max_length=200, description="Those that end their trip here. Without it, all."
    )
    service_min: Positive | None = Field(
        None, description="It takes in one train this often. A first guess: the real rate is learnt."
    )
    ideal_trains: Positive | None = Field(None, description="For reports with only `saturation_pct`.")


class JoinsConfig(ConfigTable):
    """Where the end that faces the port meets the next corridor."""

    corridor: Name
    km: Number = Field(description="On that corridor.")


class CorridorConfig(ConfigTable):
    id: Name
    track: FileNames = Field(description="The track's file or files, relative to this one.")
    track_columns: dict[TrackColumn, str] = Field(
        default_factory=dict, description='Headings that are not known, such as `limit = "Freight:mph"`.'
    )
    track_limits: dict[Id, str] = Field(
        default_factory=dict, description="The column or sheet of each train type that has limits of its own."
    )
    km_equations: tuple[str, ...] = Field((), max_length=1000, description="Where posts jump: `461.6=46.3`.")
    track_speed_kmh: Positive | None = Field(None, description="The limit of a track file that has none.")
    port_km: Number = Field(description="The end of the track that faces the port.")
    joins: JoinsConfig | None = Field(None, description="Without it, the corridor reaches the port itself.")
    loops: str | None = Field(None, description="A table of where trains can pass: name, from_km, to_km.")
    cruise_control_pct: float = Field(
        100, strict=True, ge=0, le=100, description="Of the trains whose positions do not say."
    )
    terminal: tuple[TerminalConfig, ...] = Field((), max_length=100)
    port_service_min: Positive | None = Field(
        None, description="The port takes in one train this often. Turns port pacing on."
    )
    port_ideal_trains: Positive | None = Field(None, description="For reports with only `saturation_pct`.")
    port_queue_may_pass_target: bool = Field(True, description="Port pacing may pass a driving target.")
    from_port_mto: Level | None = Field(None, description="Without it the rules steer both directions.")
    one_way_types: dict[Id, Direction] = Field(
        default_factory=dict, description="Train types that run one way only, and so need only one row."
    )
    time_price_l_per_h: Positive | None = Field(
        None, description="The litres that an hour's delay to the port's flow is worth."
    )
    change_cost_l: NotNegative | None = Field(
        None, description="A row changes only if that is expected to bring more than this."
    )
    decide_every_h: float | None = Field(
        None, strict=True, ge=0.25, le=24, description="The table changes only this often, from midnight."
    )
    rows_by_direction: bool = Field(True, description="False if one level serves both directions.")
    port_beyond_h: NotNegative = Field(0, description="The port lies this many hours past `port_km`.")
    geometry: str | None = Field(None, description="The line on the map, for positions without a km.")
    main_tracks: tuple[Id, ...] | dict[Direction, tuple[Id, ...]] | None = Field(
        None, description="The running tracks, or those of each direction. Without it every track is one."
    )
    timezone: ZoneInfo = Field(ZoneInfo("UTC"), description="Where a day begins, such as America/Sao_Paulo.")
    section: tuple[SectionConfig, ...] = Field(min_length=1, max_length=500)

    @property
    def track_files(self) -> tuple[str, ...]:
        return (self.track,) if isinstance(self.track, str) else self.track


class Config(ConfigTable):
    """A railway: its corridors, its train types and the policy."""

    version: Literal[1] = Field(1, description="The version of this format.")
    corridor: tuple[CorridorConfig, ...] = Field(min_length=1, max_length=1000)
    train_types: dict[Id, str] = Field(
        default_factory=dict, max_length=200, description="Each type's train file, relative to this one."
    )
    saving_pct: dict[Id, Savings] = Field(
        default_factory=dict, description="By train type: what each level saves, in place of the plans' own."
    )
    feed: Feeds = ()
    trial: TrialConfig | None = None
    fuzzy: FuzzyConfig = FuzzyConfig()
    policy: PolicyConfig = PolicyConfig()
    diesel: DieselConfig = DieselConfig()
    changes: ChangesConfig = ChangesConfig()

    @model_validator(mode="after")
    def _named_types_exist(self) -> Self:
        if faults := list(unknown_train_types(dict(self), self.train_types)):
            raise ValueError("; ".join(faults))
        return self


def unknown_train_types(document: Mapping[str, object], known: Container[str]) -> Iterator[str]:
    """Takes the tables as they were written, so that it can be asked while they have other faults."""
    corridors = _tables(document, "corridor")
    terminals = [terminal for corridor in corridors for terminal in _tables(corridor, "terminal")]
    for what, key, holders in (
        ("one_way_types", "one_way_types", corridors),
        ("track_limits", "track_limits", corridors),
        ("a terminal's train_types", "train_types", terminals),
        ("[saving_pct]", "saving_pct", [document]),
    ):
        lists = (names for each in holders if isinstance(names := each.get(key), dict | list | tuple))
        named = {name.strip() for names in lists for name in names if isinstance(name, str)}
        if unknown := sorted(name for name in named if name not in known):
            yield f"{what} names {', '.join(unknown)}, which [train_types] does not"


def _tables(parent: Mapping[str, object], key: str) -> list[Mapping[str, object]]:
    items = parent.get(key)
    listed = items if isinstance(items, list | tuple) else ()
    return [dict(item) for item in listed if isinstance(item, dict | ConfigTable)]
