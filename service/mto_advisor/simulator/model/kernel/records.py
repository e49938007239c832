"""All that the kernel reads and writes, as arrays of records. An index of -1 is nobody, or nothing."""

from enum import IntEnum
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mto_advisor.contract.levels import LEVELS
from mto_advisor.jit import inlined

Records = NDArray[Any]
NONE: Final = -1
TABLE_POINTS: Final = 129


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# A way is one flow's trip in one direction. Its nodes, blocks and halts follow each other in their arrays.
WAY: Final = _record(
    first_node=int, last_node=int, first_block=int, last_block=int, first_halt=int, end_halt=int,
    inbound=int,  # 1 towards the port
    terminal=int,  # where it ends
    length_m=float,  # of its train
    asks_m=float,  # how far before a signal the train asks for the line beyond it
    braking_mps2=float, idle_l_per_s=float,
)  # fmt: skip
# Besides its own place, a node describes the cell that lies ahead of it.
NODE: Final = _record(
    at_m=float,  # from the way's start
    position_m=float, row=np.int32, consist=np.int32,
    ground_n=float,  # gradient and curves, for the type's own mass
    nominal_s=float,  # from the way's start, on a clear line at MTO 0.5
)  # fmt: skip
# A type of train in one consist state. Its tables are evenly spaced, from 0 to the top speed and power.
CONSIST: Final = _record(
    inertia_kg=float, resistance_n=(float, 3),
    points_per_mps=float, force_n=(float, TABLE_POINTS),
    points_per_w=float, fuel_l_per_s=(float, TABLE_POINTS),
)  # fmt: skip
# A way's use of one track. Where trains do not hold each other up there is no track.
BLOCK: Final = _record(
    end_node=int,
    clear_node=int,  # where the head is when the tail has left
    track=int,
    beside=int,  # the other direction's track: the same one on single track
    refuge=int,  # the first block, from this one on, at whose end the train can stand clear of single track
)  # fmt: skip
# A place where a train may stop for some cause other than the traffic.
HALT: Final = _record(
    node=int, stand_s=float, chance=float,
    section=int,  # if there is one, the chance is multiplied by the day's stops in it
)  # fmt: skip
# A row of the settings table, and what the cruise control really does there, by level.
ROW: Final = _record(
    time_factor=(float, len(LEVELS)), fuel_factor=(float, len(LEVELS)),
    pace=float,  # a factor on all running time
    length_m=float, target_s=float,
    terminal=int,  # the port terminal whose backlog its trains meet
)  # fmt: skip
FLOW: Final = _record(terminal=int, up_to_share=float, way_out=int, way_in=int)

TRACK: Final = _record(holder=int, wanted_by=(int, 2))  # the next to ask for it, by direction
TERMINAL: Final = _record(
    at_port=bool, reports=bool, gate_tracks=int, ideal_trains=float,
    service_s=float, service_spread=float,
    stay_s=float, stay_spread=float,  # from the end of a train's intake until it is ready to leave
    headway_s=float, departed_s=float,  # the least time between two departures, and the last one
    outage_share=float, outage_s=float,
    away_s=float,  # how long a train is gone on another line
    wanted=int, add_every_s=float,  # its fleet
    circulating=int, departures=int, intakes=int, added_s=float, reported_s=float,
    booked=int,  # gate tracks that are taken or promised
    trains=int, waiting=int, busy=bool,
    lost_s=float,  # to outages, the whole of the present one included
    reopens_s=float, misjudged=float,
    begun_s=float,  # the latest intake, by the clock that stops with an outage
    counted_s=float, idle_s=float, train_s=float, returns=int, returns_s=float,
    # A rule's choice between its two tables.
    applied=int, chosen=int, keyed_s=float, switched_s=float, period=int, switches=int, undone=int,
)  # fmt: skip
TRAIN: Final = _record(
    phase=int, terminal=int, flow=int,
    trip=int,  # keys its chances
    way=int, node=int, speed_mps=float, mass=float, drag=float, pace=float,
    weighed=float,  # the mass that it reports, against its type's
    has_cruise=bool, says_arrived=bool, by_hand=bool, level=int,
    tail_block=int, granted=int,  # it holds the blocks from the one to the other
    held_since_s=float, held_by=int, gives_way_to=int, goes_before=int, last_met=int, planned_s=float,
    halt=int, standing=bool, stood_since_s=float, stand_until_s=float, stand_cause=int, idled_s=float,
    fixes=int, fix_due_s=float, goes_on=bool,
    counter_l=float, left_l=float, left_s=float, queue_s=float, arrived_s=float,
    work_s=float, outage_s=float, misjudged=float,
    row=int, entered_m=float, driving_s=float, fuel_l=float, fastest_l=float,
)  # fmt: skip
ROW_TALLY: Final = _record(run_m=float, stops=float, halts=float, cruised_s=float, cruised_l=float)
NOTE: Final = _record(kind=int, who=int, node=int, time_s=float, a=float, b=float, c=float, d=float)

# One record: the settings that hold everywhere, the clock, and what has been counted.
BOARD: Final = _record(
    seed=int,
    variant=int,  # changes only the dispatcher's whims
    other_lines_share=float, beyond_s=float, cruise_share=float, silent_share=float, pace_spread=float,
    report_s=float, gap_share=float, reports_queue=bool,
    loaded_weight=float, irregularity=float, looks_ahead=bool,
    heard=bool,  # a control hears the events and gives the levels; otherwise a rule does
    gauge=int, slow_above=float, fast_below=float, keying_s=float, period_s=float, midnight_s=float,
    now_s=float, notes=int,
    from_s=float, to_s=float,
    intakes=float, deliveries=float, fuel_l=float, queue_s=float,
    targeted=int, on_target=int, saved_l=float,
    trips=int, stops=int, meets=int, meet_waits=int, meet_wait_s=float,
)  # fmt: skip


class Phase(IntEnum):
    LAID_UP = 0
    TO_LINE = 1  # between the port and the start of the line
    ON_LINE = 2
    TO_GATE = 3  # past the end of the line, or on another
    QUEUED = 4
    INTAKE = 5
    OUTAGE = 6
    STAYING = 7


class Hold(IntEnum):
    """What keeps a train standing."""

    NOTHING = 0
    MEET = 1
    TRAIN_AHEAD = 2
    CLOSURE = 3
    GATE = 4
    HALT = 5


class Gauge(IntEnum):
    """What a rule watches at the port."""

    NOTHING = 0
    SATURATION = 1  # of all its terminals together, in percent
    BACKLOG = 2  # of each terminal, in intakes


class Note(IntEnum):
    FIX = 0
    ARRIVAL = 1
    NEW_SECTION = 2
    PASSAGE = 3
    PLANNED_WAIT = 4
    TERMINAL = 5


class World(NamedTuple):
    # The runs of one seed share these.
    ways: Records
    nodes: Records
    consists: Records
    blocks: Records
    halts: Records
    rows: Records
    flows: Records
    # These too, for as long as a bulletin holds.
    ceilings_mps: Records  # by node
    closures_s: Records  # by track: from and to
    stops_today: Records  # by section
    # Each run has its own.
    board: Records
    tables: Records  # a rule's fast and slow level indices, by row
    tracks: Records
    terminals: Records
    trains: Records
    due_s: Records  # the trains', then the terminals'
    row_tallies: Records
    notes: Records


@inlined
def tell(
    board: Any, notes: Records, kind: int, who: int, node: int, a: float, b: float, c: float, d: float
) -> None:
    """Leave a note for the control. `SimulatedRailway` says what its figures mean."""
    if board.heard:
        note = notes[board.notes]
        note.kind, note.who, note.node, note.time_s = kind, who, node, board.now_s
        note.a, note.b, note.c, note.d = a, b, c, d
        board.notes += 1


@inlined
def is_counted(board: Any) -> bool:
    return bool(board.from_s <= board.now_s < board.to_s)
