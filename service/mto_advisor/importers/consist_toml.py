"""A train file in TOML that gives the train's consist."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, StrictInt, model_validator

from mto_advisor.contract.fields import Id
from mto_advisor.files.documents import model_faults, refusal, tables
from mto_advisor.files.posts import post_as_km
from mto_advisor.importers import train_fields as fields
from mto_advisor.railway.consist import Consist, Helpers, NotchLimit, Vehicle, VehicleGroup
from mto_advisor.railway.consist_totals import train_of
from mto_advisor.railway.resistance import FORMULAS, FormulaName
from mto_advisor.units import GRAVITY_MPS2, KM, KMH, KN, TONNE

MAX_VEHICLES = 2_000

_Km = Annotated[fields.Number, Field(ge=-100_000, le=100_000), BeforeValidator(post_as_km)]
_Table = dict[str, Any]
_AnyBlock = TypeVar("_AnyBlock", bound="_VehicleGroup")


class _Vehicle(fields.Strictly):
    mass_t: Annotated[fields.Number, Field(ge=1, le=2_000)]
    length_m: Annotated[fields.Number, Field(ge=1, le=200)]
    braking_force_kn: fields.NotNegative
    axles: StrictInt = Field(4, ge=2, le=48)
    frontal_area_m2: Annotated[fields.Number, Field(gt=0, le=50)] = 10
    rotating_mass_factor: fields.RotatingFactor = 1.04
    resistance_n: fields.ResistanceN | None = None
    notches: fields.FuelPairs | None = None
    adhesion: Annotated[fields.Number, Field(gt=0, le=0.6)] | None = None
    max_tractive_force_kn: fields.ForceKn | None = None

    @model_validator(mode="after")
    def _wagon_or_whole_locomotive(self) -> Self:
        is_locomotive = self.notches or self.adhesion or self.max_tractive_force_kn
        if is_locomotive and not (self.notches and self.adhesion):
            raise ValueError("a locomotive needs both notches and adhesion")
        return self


class _VehicleGroup(fields.Strictly):
    id: Id | None = None
    vehicle: Id
    count: StrictInt = Field(1, ge=1, le=MAX_VEHICLES)


class _KmRange(fields.Strictly):
    from_km: _Km
    to_km: _Km

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.from_km == self.to_km:
            raise ValueError("from_km and to_km should differ")
        return self

    def span_m(self) -> tuple[float, float]:
        return min(self.from_km, self.to_km) * KM, max(self.from_km, self.to_km) * KM


class _Helper(_VehicleGroup, _KmRange):
    pass


class _NotchLimit(_KmRange):
    notch: StrictInt = Field(ge=0)
    blocks: tuple[Id, ...] = ()


class _ConsistFile(fields.TrainFile):
    resistance_formula: FormulaName | None = None
    vehicle: dict[Id, _Vehicle] = Field(max_length=200)
    block: tuple[_VehicleGroup, ...] = Field(min_length=1, max_length=MAX_VEHICLES)
    helper: tuple[_Helper, ...] = Field((), max_length=50)
    notch_limit: tuple[_NotchLimit, ...] = Field((), max_length=200)


def _named(kind: str, blocks: Sequence[_AnyBlock]) -> list[tuple[str, _AnyBlock]]:
    """Pair each block with its id. One without is called by its place, such as `block 2`."""
    return [(block.id or f"{kind} {number}", block) for number, block in enumerate(blocks, 1)]


def read_consist(document: dict[str, Any], path: Path) -> Consist:
    if faults := [*model_faults(_ConsistFile, document), *_reference_faults(document)]:
        raise refusal(path, faults)
    given = _ConsistFile.model_validate(document)
    vehicles = {name: _vehicle(name, each, given.resistance_formula) for name, each in given.vehicle.items()}
    consist = Consist(
        name=given.name or path.stem,
        groups=tuple(
            VehicleGroup(name, vehicles[each.vehicle], each.count)
            for name, each in _named("block", given.block)
        ),
        max_speed_mps=given.max_speed_kmh * KMH,
        curve_resistance_n_m_per_kg=given.curve_resistance_n_m_per_t / TONNE,
        helpers=tuple(
            Helpers(*each.span_m(), VehicleGroup(name, vehicles[each.vehicle], each.count))
            for name, each in _named("helper", given.helper)
        ),
        notch_limits=tuple(NotchLimit(*each.span_m(), each.notch, each.blocks) for each in given.notch_limit),
    )
    if faults := list(_total_faults(consist)):
        raise refusal(path, faults)
    return consist


def _vehicle(name: str, given: _Vehicle, formula: FormulaName | None) -> Vehicle:
    mass_kg = given.mass_t * TONNE
    resistance_n = given.resistance_n
    if resistance_n is None:
        assert formula is not None
        resistance_n = FORMULAS[formula](mass_kg, given.axles, given.frontal_area_m2)
    adhesion_n = (given.adhesion or 0) * mass_kg * GRAVITY_MPS2
    motors_n = given.max_tractive_force_kn * KN if given.max_tractive_force_kn else adhesion_n
    return Vehicle(
        name=name,
        mass_kg=mass_kg,
        length_m=given.length_m,
        rotating_mass_factor=given.rotating_mass_factor,
        resistance_n=resistance_n,
        braking_force_n=given.braking_force_kn * KN,
        notches=fields.fuel_table(given.notches or ()),
        max_force_n=min(adhesion_n, motors_n),
    )


def _reference_faults(document: _Table) -> Iterator[str]:
    """These work on the document as it was written, so that one bad field hides no other fault."""
    listed = document.get("vehicle")
    vehicles = (
        {k.strip(): v for k, v in listed.items() if isinstance(v, dict)} if isinstance(listed, dict) else {}
    )
    for name, vehicle in vehicles.items():
        if "resistance_n" not in vehicle and "resistance_formula" not in document:
            yield f"vehicle.{name}: needs resistance_n, or a resistance_formula: {', '.join(FORMULAS)}"
    blocks = [
        (kind, str(block.get("id") or f"{kind} {number}").strip(), block)
        for kind in ("block", "helper")
        for number, block in enumerate(tables(document, kind), 1)
    ]
    for name, times in Counter(name for _, name, _ in blocks).items():
        if times > 1:
            yield f"block id {name} is used {times} times; ids must be unique"
    top_notches = {}
    for kind, name, block in blocks:
        of = str(block.get("vehicle")).strip()
        if isinstance(notches := vehicles.get(of, {}).get("notches"), list):
            top_notches[name] = len(notches) - 1
        elif of not in vehicles and "vehicle" in block and vehicles:
            yield f"{name}: there is no [vehicle.{of}]; the file has {', '.join(vehicles)}"
        elif of in vehicles and kind == "helper" and notches is None:
            yield f"{name}: {of} has no notches, but a helper must be a locomotive"
    counts = [count for *_, block in blocks if isinstance(count := block.get("count", 1), int)]
    if sum(counts) > MAX_VEHICLES >= max(counts):
        yield f"the train has {sum(counts)} vehicles; the limit is {MAX_VEHICLES}"
    yield from _notch_limit_faults(tables(document, "notch_limit"), top_notches)


def _notch_limit_faults(limits: list[_Table], top_notches: dict[str, int]) -> Iterator[str]:
    for number, limit in enumerate(limits, 1):
        names, notch = limit.get("blocks"), limit.get("notch")
        for name in names if isinstance(names, list) else ():
            if str(name).strip() not in top_notches:
                yield f"notch_limit[{number}]: {name} is not one of the locomotives: {', '.join(top_notches)}"
        if top_notches and isinstance(notch, int) and notch > max(top_notches.values()):
            yield f"notch_limit[{number}]: no locomotive has a notch {notch}"


def _total_faults(consist: Consist) -> Iterator[str]:
    if not any(group.vehicle.braking_force_n for group in consist.groups):
        yield "the train has no brakes; give a vehicle a braking_force_kn above 0"
    if not any(group.vehicle.notches for group in consist.groups):
        yield "no block is a locomotive; give a vehicle notches and adhesion"
        return
    for stretch in train_of(consist).stretches:
        if not stretch.traction.max_power_w:
            yield (
                f"every locomotive is held at idle from km {stretch.from_m / KM:g} to {stretch.to_m / KM:g}; "
                "leave one block at notch 1 or above"
            )
