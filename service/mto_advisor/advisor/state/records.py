"""The pieces of a corridor's state, as they are stored. Times are seconds since 1970.

A record is never changed, only replaced: that is what lets a failed event be undone.
A new field needs a default; any other change needs a new format version and a migration.
"""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from msgspec import field

from mto_advisor.advisor.frozen import Frozen, Packed
from mto_advisor.advisor.parameters import CLEARING_S, IRREGULARITY
from mto_advisor.advisor.tracking.fixes import Fix, Stop, Tracking
from mto_advisor.contract.advice import Flag, Mto
from mto_advisor.contract.fields import Direction

EtaTarget = Literal["section_exit", "destination"]
RowBasis = Literal["policy", "default", "override", "reconfigured"]


class ClockRecord(Frozen, frozen=True):
    now_s: float
    tick_s: float | None  # the real time of the last tick
    heard: bool  # an event has moved it since that tick
    configuration: str  # a digest of the configuration that the state was last brought in line with
    provisional: bool = False  # it is a decision's time, since the railway has sent nothing yet
    sources_s: dict[str, float] = field(default_factory=dict)  # the newest time from each feed or event type
    leapt_from_s: float | None = None  # where it was before one event moved it far, until another agrees


class PendingRecord(Frozen, frozen=True):
    """Work that has been put off, so that its cost does not grow with the railway."""

    restrictions: int = 0  # in the present burst
    restriction_s: float = 0.0  # the clock at the last of them
    held_back: bool = False  # advice does not yet show them all
    in_a_row: bool = False  # the last event was a restriction
    news: bool = False  # the forecast lacks something: a train is off it, or a setting has come
    table_s: float = 0.0  # when the whole table was last worked out


class PortRecord(Frozen, frozen=True):
    """A report of one terminal, or of the port's together."""

    time_s: float
    saturation_pct: float
    trains: float | None
    ideal_trains: float | None
    arrivals_s: tuple[float, ...] = ()  # only from format version 1
    waiting: float | None = None
    next_intake_s: float | None = None
    intake_began_s: float | None = None  # when the reports last showed that one had


class RestrictionRecord(Frozen, frozen=True):
    """One stretch and period of an order. Those of one order share its id."""

    id: str
    time_s: float
    heard_s: float  # the clock when it last changed
    from_m: float  # at most `to_m`
    to_m: float
    speed_mps: float
    starts_s: float | None
    ends_s: float | None
    lifted: bool
    direction: Direction | None = None
    train_types: tuple[str, ...] | None = None
    track: str | None = None
    lapses_s: float | None = None  # it is lifted when the clock passes this, unless it is repeated

    @property
    def over_s(self) -> float:
        if self.lifted:
            return -math.inf
        return math.inf if self.ends_s is None else self.ends_s

    def in_force(self, now_s: float) -> bool:
        return now_s < self.over_s and (self.starts_s is None or self.starts_s <= now_s)


class OverrideRecord(Frozen, frozen=True):
    id: str
    time_s: float
    heard_s: float
    mto: Mto
    by: str
    reason: str
    ends_s: float
    section: str | None
    train_type: str | None
    train_id: str | None
    lifted: bool

    @property
    def over_s(self) -> float:
        return -math.inf if self.lifted else self.ends_s

    def in_force(self, now_s: float) -> bool:
        return now_s < self.over_s


class SettingRecord(Frozen, frozen=True):
    time_s: float
    section: str
    train_type: str | None
    direction: Direction | None
    mto: Mto
    by: str
    earlier: tuple[tuple[float, Mto], ...] = ()  # the times and levels before it, for fixes that come late


class PlannedWaitRecord(Frozen, frozen=True):
    train_id: str
    position_m: float
    time_s: float
    until_s: float | None  # None once it is lifted

    @property
    def lifted(self) -> bool:
        return self.until_s is None


class PaceEvidence(NamedTuple):
    """Sums over movements, each set beside its own train's running of late."""

    advice_changed: float = 0.0  # the change of its own advice, squared
    pace_followed: float = 0.0  # that change, times the change of its pace
    movements: float = 0.0
    unsteadiness: float = 0.0  # how far its pace was off, times the root of the time that it took

    def plus(self, other: "PaceEvidence", fade: float = 1.0) -> "PaceEvidence":
        return PaceEvidence(*(fade * old + new for old, new in zip(self, other, strict=True)))


class OpenSectionRun(Packed, frozen=True):
    """A section run under way, counted from where the train was first seen to move in it."""

    reached_m: float  # the furthest position, so that ground covered twice counts once
    distance_m: float = 0.0
    driving_s: float = 0.0
    standing_s: float = 0.0
    queued_s: float = 0.0  # the part of `standing_s` spent in a terminal's queue
    adhering_s: float = 0.0
    stops: int = 0
    mto_m: float = 0.0  # level × distance
    saved_l: float = 0.0
    unseen_s: float = 0.0  # the driving time assumed for the part of the section before that
    planned_s: float | None = 0.0  # None if the run cannot be compared with a plan
    planned_l: float = 0.0
    advised_m: float = 0.0  # advised level × distance
    advised_saving_l: float = 0.0
    keyed_m: float = 0.0  # the distance under a level that was recorded as keyed in
    measured_l: float | None = 0.0  # by the fuel counter; None once that has failed
    metered_l: float = 0.0  # the part of `planned_l` that the counter covers
    # Without the queueing, and with the time lost in braking, starting and crawling.
    stands: tuple[Stop, ...] = ()
    held_up_s: float = 0.0  # that time, which is part of `driving_s`
    meets: tuple[Stop, ...] = ()  # the stands that another train explains
    queues: tuple[Stop, ...] = ()  # those at a terminal or a closure, which teach nothing
    pace_evidence: PaceEvidence = PaceEvidence()


class OwnPace(Packed, frozen=True):
    """A train's real and planned running time of late. Both fade."""

    driving_s: float = 0.0
    planned_s: float = 0.0
    crawled_m: float = 0.0  # since it last ran under the cruise control
    fastest_s: float = 0.0  # at MTO 0.5, of the running for which no level was keyed in
    lost_s: float = 0.0  # what that running took longer
    allowed_s: float = 0.0  # and what its advice allowed it


class FuelCounter(Packed, frozen=True):
    reading_l: float
    planned_since_l: float  # what should have been burnt since it last moved


class GivenEta(Packed, frozen=True):
    """An ETA that is kept, to be scored when the train arrives."""

    time_s: float
    eta_s: float
    early_s: float
    late_s: float


class LastAdvice(Packed, frozen=True):
    mto: Mto
    flags: tuple[Flag, ...]
    exit_s: float | None
    destination_s: float | None
    deadline_mto: Mto | None  # the level that the deadline lowered it to
    overridden: bool = False
    holds_to_m: float | None = None  # along its way: its next wait, or the exit
    blocked: bool = False  # by a closure or a long queue in this section, so its stands teach nothing


class Call(Packed, frozen=True):
    """The last change of a train's own level."""

    mto: Mto
    before_mto: Mto | None
    time_s: float


class OtherId(Packed, frozen=True):
    """An id that rides with a train, or that it had before."""

    id: str
    time_s: float  # of its last position, as that was sent
    advised: bool = True  # False while its advice is withdrawn
    astray: bool = False  # its last fix was not near the train
    missed: int = 1  # its fixes in a row, with none of the train's own between
    host_s: float = 0.0  # the time of the train's own fix, when it last reported


class Identity(Packed, frozen=True):
    began: Fix | None = None  # its first fix, while it may yet turn out to be a train that we know
    fixes: int = 0  # counted for that long
    others: tuple[OtherId, ...] = ()
    slip_s: float = 0.0  # added to its times since its clock jumped
    last_trip_s: float = 0.0  # the last fix of the trip that its id was on before


class Trip(Frozen, frozen=True):
    id: str
    train_type: str
    tracking: Tracking
    heard_s: float
    section: str
    run: OpenSectionRun
    mass_kg: float | None = None  # as last reported
    # What its plans are made for. They follow the reports only in steps, so that jitter replans nothing.
    planned_mass_kg: float | None = None
    length_m: float | None = None
    clock_offset_s: float = 0.0  # added to its device's times
    pace: OwnPace = OwnPace()
    counter: FuelCounter | None = None
    arrived: bool = False
    stale: bool = False
    due_out_s: float | None = None  # its ETA at the section's exit, when it last reported
    overdue: bool = False  # it is silent, and that time has passed
    lost: bool = False  # it fell silent for good without arriving
    destination: str | None = None  # the terminal that it is taken to be bound for
    queued_at: str | None = None  # the terminal that has it among its visitors
    cruise_control: bool | None = None  # None if its positions do not say
    highest_mto: float | None = None  # that keeps its driving target: 0 if none does, None without a target
    call: Call | None = None
    lot: int | None = None  # picks its draws; it comes from its first fix, so it outlasts a new number
    last_advice: LastAdvice | None = None
    exit_etas: tuple[GivenEta, ...] = ()
    destination_etas: tuple[GivenEta, ...] = ()
    # The trip before its place began to repeat, or before it turned. Later fixes may take it back to this.
    earlier: "Trip | None" = None
    identity: Identity = Identity()

    @property
    def direction(self) -> Direction:
        return self.tracking.direction

    @property
    def position_m(self) -> float:
        return self.tracking.good.position_m


class SectionRun(Frozen, frozen=True):
    """One train's completed run through a section."""

    ended_s: float
    direction: Direction
    distance_m: float  # what was seen of it: three quarters of the section or more
    driving_s: float
    standing_s: float
    queued_s: float
    stops: int
    mto: float  # the mean level, by distance: as keyed in, or else as advised
    saved_l: float
    adhering_s: float | None
    planned_s: float | None
    train_type: str | None = None
    stands: tuple[Stop, ...] | None = None  # None if the places are not known
    # The part of `driving_s` that is among the stands. It is stored under its released name.
    held_up_s: float = field(default=0.0, name="crawling_s")
    meets: tuple[Stop, ...] = ()


class RunsRecord(Frozen, frozen=True):
    runs: tuple[SectionRun, ...]  # oldest first
    span_m: tuple[float, float] | None = None  # the section's ends when they were made


class RowRecord(Packed, frozen=True):
    """The level of a row of the settings table."""

    train_type: str
    direction: Direction
    mto: Mto
    since_s: float
    decided_s: float  # when it was last open to change
    basis: RowBasis  # a change of this acts at once
    before_mto: Mto | None = None  # the level that the policy moved it from; None if it acted at once


class SectionRecord(Frozen, frozen=True):
    held_mto: float | None = None  # the level after the `hold` step
    sent: str = ""  # a digest of the last advice
    rows: tuple[RowRecord, ...] = ()


class Visitor(Packed, frozen=True):
    """A train at a terminal, or in the queue before it."""

    id: str
    train_type: str
    position_m: float
    arrived_s: float
    is_outside: bool = False  # it stands on the line, so it cannot have been taken in
    intake_s: float | None = None  # once a report has shown that it was
    due_s: float | None = None  # its intake, by the arrivals alone
    behind: int = 0  # the intakes that it then waits for, counted from when the terminal was last idle


class TerminalHabits(NamedTuple):
    """What a terminal has shown of late. All of it fades."""

    watched_s: float = 0.0
    outage_s: float = 0.0
    outages: float = 0.0
    unseen_trains: float = 0.0  # arrivals that it counted, less those that we saw
    busy_s: float = 0.0  # while it had trains waiting, and no outage
    intakes: float = 0.0  # in that time


class TerminalRecord(Frozen, frozen=True):
    report: PortRecord | None = None
    visitors: tuple[Visitor, ...] = ()  # the first to have come first
    habits: TerminalHabits = TerminalHabits()
    stay_s: tuple[float, float] | None = None  # the usual time from intake to departure, and its spread
    unfinished: tuple[float, float] = 0.0, 0.0  # busy time and intakes that are not yet among the habits
    last_intake_s: float = 0.0  # as expected of the last train to have come
    types_out: dict[str, str] = field(default_factory=dict)  # by the type that a train came as
    closed_s: float = 0.0  # only in a what-if: it takes no train in for this long


class CycleRecord(Frozen, frozen=True):
    """What format version 2 knew of the port and of loading. It is read once, into `TerminalRecord`s."""

    arrivals_s: tuple[float, ...] = ()  # at the port, and not yet in its report
    loading: tuple[Visitor, ...] = ()
    loading_s: float | None = None
    habits: TerminalHabits = TerminalHabits()


class Dropped(Frozen, frozen=True):
    """The list of trains that format version 2 kept for its forecast. The scene has taken its place."""


class Passage(Frozen, frozen=True):
    """The last train to have entered a stretch of single track."""

    train_id: str
    train_type: str
    direction: Direction
    ready_s: float  # when it came to the loop before it
    entered_s: float
    has_waited: bool = False  # for the train before it
    cleared_s: float | None = None  # when its head left it


class Entry(Packed, frozen=True):
    """A train that appeared, and that no terminal had."""

    corridor: str
    position_m: float
    train_type: str
    direction: Direction
    time_s: float


class TrafficHabits(Frozen, frozen=True):
    """How trains share the network. `learning/meets.py` has the terms."""

    head_starts: dict[str, float] = field(default_factory=dict)  # by direction and type
    irregularity: float = IRREGULARITY
    clearing_s: float = CLEARING_S
    following: float = 1.0  # the share of a stretch that a train has run before another may follow it in
    entries: tuple[Entry, ...] = ()
    ended: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by type: its latest trips' terminals


class ListedTrain(Packed, frozen=True):
    id: str  # empty for one that may come
    train_type: str
    terminal: str
    is_running: bool


class QueuedTrain(Packed, frozen=True):
    id: str
    arrived_s: float
    intake_s: float


class Terms(Packed, frozen=True):
    lowest: int  # the index of the lowest level that the rest of a trip can have
    margin_s: float  # how long before its turn a train should come
    decided_s: float  # how soon the table is next decided; 0 if it is at any time
    clearing_s: float
    following: float
    irregularity: float
    stretches: int


# Corridor, section, type and direction. A probe's has its terminal in place of the type, and no direction.
RowKey = tuple[str, int, str, Direction | None]
# The type of each array is in `forecast/kernel/records.py`.
Array = np.ndarray[Any, Any]


class Scene(Frozen, frozen=True, eq=False):
    """All that a forecast is made from, as it was at one moment."""

    time_s: float
    listed: list[ListedTrain]  # by train
    sections: list[tuple[str, int]]  # by part
    rows: list[RowKey]
    queued: dict[str, list[QueuedTrain]]  # by terminal
    terms: Terms
    trains: Array
    parts: Array
    points: Array
    tables: Array
    places_m: Array
    stands_s: Array
    terminals: Array


class ScenePiece(Frozen, frozen=True):
    """A scene may outgrow a Kafka record, so it is stored in pieces."""

    data: bytes


class Fit(Frozen, frozen=True):
    """The sums of a least-squares fit, as `learning/level_effect.py` keeps them."""

    rows: dict[str, tuple[float, ...]] = field(default_factory=dict)  # runs, and the means of their figures
    sums: tuple[float, ...] = (0.0,) * 7


class FuelRatio(NamedTuple):
    """A train type's measured and planned litres, over its recent runs. All of it fades."""

    measured_l: float
    planned_l: float
    runs: float


class CalibrationRecord(Frozen, frozen=True):
    """What arrivals and fuel counters have taught us of our own estimates."""

    # By target and direction: the factors on the early and the late side of an ETA's range.
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    fuel: dict[str, FuelRatio] = field(default_factory=dict)
    time: Fit = Fit()
    saving: Fit = Fit()
    pace_evidence: PaceEvidence = PaceEvidence()


Record = (
    ClockRecord
    | PendingRecord
    | PortRecord
    | RestrictionRecord
    | OverrideRecord
    | SettingRecord
    | Trip
    | RunsRecord
    | SectionRecord
    | PlannedWaitRecord
    | TerminalRecord
    | Dropped
    | Passage
    | TrafficHabits
    | Scene
    | ScenePiece
    | CycleRecord
    | CalibrationRecord
)
