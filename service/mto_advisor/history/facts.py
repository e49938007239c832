"""The little that a report needs of each event. The service keeps it in Kafka, and files are reduced to it.

Facts are stored as JSON lists, so a new field goes last and has a default. Any other change needs a new
version, and a reader for the old one. Times are seconds since 1970.
"""

from collections.abc import Hashable
from itertools import islice
from typing import Final

from msgspec import DecodeError, Struct, json

from mto_advisor.advisor.step import CompletedRun, Step
from mto_advisor.contract.advice import SectionAdvice, TrainAdvice, Wait, WaitCause
from mto_advisor.contract.events import Event, PortSaturation
from mto_advisor.contract.fields import Direction
from mto_advisor.contract.trial import Arm
from mto_advisor.errors import InputError
from mto_advisor.units import DAY

VERSION: Final = 1
# A longer silence is a gap in the recording, and says nothing of the railway.
LONGEST_SILENCE_S: Final = DAY
# A run's level is a mean by distance, so a change that was keyed in a little late still counts as applied.
_AS_ADVISED: Final = 0.5
# Without the port's report, only these make a level more than the default.
_OWN_GROUNDS: Final = frozenset({"port_queue", "economy", "wait_ahead", "override"})


class _Fact(Struct, frozen=True, array_like=True, gc=False, tag=str.lower):
    pass


class Inputs(_Fact, frozen=True):
    """What a section's advice rests on, from now until its next."""

    corridor: str
    section: str
    restrictions: int
    saturation_pct: float | None  # None without a fresh report
    informed: bool  # false if the advice is only the default level
    arm: Arm | None = None  # as the service showed it


class Run(_Fact, frozen=True):
    """One train's run through a section. Litres are for the distance seen, idling included."""

    corridor: str
    section: str
    train_id: str
    train_type: str | None
    direction: Direction
    ended_s: float
    distance_m: float
    driving_s: float
    standing_s: float = 0.0
    queued_s: float = 0.0  # the part of `standing_s` spent in a terminal's queue
    adhering_s: float | None = None
    stops: int = 0
    stood: tuple[tuple[int, int], ...] = ()  # where, in metres, and for how many seconds
    mass_kg: float | None = None
    cruise_control: float = 1.0  # the chance that it has one
    mto: float | None = None  # the mean level; None if no setting was recorded
    advised_mto: float = 0.5
    measured_l: float | None = None  # by its counter
    planned_l: float = 0.0  # our plan at `mto`, or else at the advised level, before `fuel_factor`
    fastest_l: float = 0.0  # the same at MTO 0.5
    fuel_factor: float = 1.0  # what the type's counters have taught; the two savings include it
    saved_l: float = 0.0  # against MTO 0.5
    advised_saving_l: float = 0.0  # the same, had the advice been followed
    slower_anyway: bool = False

    @property
    def began_s(self) -> float:
        return self.ended_s - self.driving_s - self.standing_s

    @property
    def kind(self) -> Hashable:
        """Only runs of one kind are compared."""
        return self.corridor, self.section, self.direction, self.train_type

    @property
    def estimated_l(self) -> float:
        return self.fuel_factor * self.fastest_l - self.saved_l

    @property
    def as_advised(self) -> bool | None:
        """None if no level was recorded, or none reaches the train."""
        if self.mto is None or not self.cruise_control:
            return None
        return abs(self.mto - self.advised_mto) < _AS_ADVISED


class Queue(_Fact, frozen=True):
    """A terminal's report."""

    terminal: str | None  # None for the whole port
    time_s: float
    waiting: float
    next_intake_s: float | None


class Eta(_Fact, frozen=True):
    """An ETA whose train has just arrived."""

    target: str
    lead_s: int  # the time that was really left
    error_s: int  # above zero if the train came later
    within_range: bool


class ForecastWait(_Fact, frozen=True):
    """A wait that was foreseen, kept to be set beside what the train then does."""

    train_id: str
    direction: Direction
    cause: WaitCause
    corridor: str
    km: float
    place: str | None
    chance: float
    wait_s: int


Fact = Inputs | Run | Queue | Eta | ForecastWait


class Entry(Struct, frozen=True, array_like=True):
    """The facts that one event brought."""

    version: int
    corridor: str
    time_s: float  # by the advisor's clock
    facts: list[Fact]

    def to_bytes(self) -> bytes:
        return json.encode(self)


_decode = json.Decoder(Entry).decode


def read_entry(raw: bytes, origin: str) -> Entry:
    try:
        if (entry := _decode(raw)).version == VERSION:
            return entry
    except (DecodeError, UnicodeError, RecursionError):
        pass
    raise InputError(f"{origin} was written by a newer release or by another program")


def entry_of(event: Event, step: Step, clock_s: float | None) -> Entry | None:
    """Most events bring no fact. This keeps nothing between calls, so a restart changes no entry."""
    facts: list[Fact] = [_inputs(each) for each in step.advice if isinstance(each, SectionAdvice)]
    if step.runs or step.scores:
        facts += (_run(section, run) for section, run in step.runs)
        facts += (Eta(e.target, round(e.lead_s), round(e.error_s), e.within_range) for e in step.scores)
    if step.sampled:
        own = (each for each in step.advice if isinstance(each, TrainAdvice) and each.cause == "position")
        facts += (_forecast(advice, wait) for advice in islice(own, 1) for wait in advice.waits)
    if isinstance(event, PortSaturation) and step.outcome == "accepted" and event.waiting is not None:
        next_intake_s = event.next_intake_at.timestamp() if event.next_intake_at else None
        facts.append(Queue(event.terminal, event.time.timestamp(), event.waiting, next_intake_s))
    return Entry(VERSION, event.corridor, clock_s, facts) if facts and clock_s is not None else None


def _inputs(advice: SectionAdvice) -> Inputs:
    saturation_pct = None if "port_stale" in advice.flags else advice.inputs.saturation_pct
    informed = saturation_pct is not None or any(
        reason.code in _OWN_GROUNDS for row in advice.settings for reason in row.reasons
    )
    return Inputs(
        advice.corridor,
        advice.section,
        advice.inputs.restrictions,
        saturation_pct,
        informed,
        advice.trial_arm,
    )


def _forecast(advice: TrainAdvice, wait: Wait) -> ForecastWait:
    return ForecastWait(
        advice.train_id,
        advice.direction,
        wait.cause,
        wait.corridor,
        wait.km,
        wait.place,
        wait.chance,
        round(wait.wait_s),
    )


def _run(section: str, run: CompletedRun) -> Run:
    return Run(
        corridor=run.corridor,
        section=section,
        train_id=run.train_id,
        train_type=run.train_type,
        direction=run.direction,
        ended_s=round(run.ended_s, 1),
        distance_m=round(run.distance_m, 1),
        driving_s=round(run.driving_s, 1),
        standing_s=round(run.standing_s, 1),
        queued_s=round(run.queued_s, 1),
        adhering_s=run.adhering_s and round(run.adhering_s, 1),
        stops=run.stops,
        stood=tuple((round(at_m), round(for_s)) for at_m, for_s in run.stood),
        mass_kg=run.mass_kg and round(run.mass_kg),
        cruise_control=run.cruise_control,
        mto=round(run.mto, 3) if run.keyed_in else None,
        advised_mto=round(run.advised_mto, 3),
        measured_l=run.measured_l and round(run.measured_l, 2),
        planned_l=round(run.planned_l, 2),
        fastest_l=round(run.fastest_l, 2),
        fuel_factor=run.fuel_factor,
        saved_l=round(run.saved_l, 2),
        advised_saving_l=round(run.advised_saving_l, 2),
        slower_anyway=run.slower_anyway,
    )
