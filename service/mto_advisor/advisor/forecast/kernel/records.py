"""The arrays that describe the traffic to the kernels.

A train's way is a row of parts, one for each section that it has yet to run in, and each part holds points.
`along_m` rises in the direction of travel: it is the distance from the port, or minus that if inbound.
A `share` is what is left of a section's running time: 1 at its entry, and 0 at its exit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mto_advisor.railway.track import Floats

Records = NDArray[np.void]
Ints = NDArray[np.int32]
Floats32 = NDArray[np.float32]

NEVER_S = 1e8  # the end of a closure that has none. Times count from the making of the forecast.
NO_WAIT_S = -1e6

# A train is under way, is yet to start, has a place in a queue already, or only stands for one that may come.
RUNNING, STANDING_BY, UNSEEN, QUEUED, PROBE = range(5)
# Of points at one place, the lower kind comes first.
START, CLEAR, CLOSURE, PLANNED, ENTER, END = range(6)


def _record(floats: str, ints: str = "") -> np.dtype[np.void]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i4") for name in ints.split()])


TRAIN = _record(
    "start_s "
    "pause_s "  # it stands on for about this long; for an unseen train, the mean time between two
    "start_spread_s "
    "length_m "
    "tail_s "  # from when its head leaves single track until its tail has
    "restart_s "  # what a start from rest loses
    "priority "  # its head start at a meet, as a share of the stretch's running time
    "held "  # what it loses of that at its first loop, where it is seen to stand
    "later_pace "  # what its own pace adds to that of each later section
    "doubt "  # the share of the usual spread of paces that it has
    "cruise_control "  # the chance that it has one
    "price_l_per_s",  # below 0 if it is not paced, and 0 for the price of caution
    "role "
    "rank "  # among the unseen trains of one place
    "inbound "
    "line "  # the number of the corridor that it runs on; -1 if it is not under way
    "column "  # of the draws
    "first_part turn_part end_part "  # the trip back from loading begins at `turn_part`
    "terminal last_terminal "
    # Filled in by `lay_out`. Meets are run up to `near_end`, and the trip ends at `arrival`.
    "first_point near_end arrival last_point",
)

PART = _record(
    "from_m to_m "  # along
    "left "  # the share at `from_m`
    "last "  # the share at `to_m`: above 0 where the train turns off, or ends its trip
    "pace "  # real running time over planned
    "spread "  # of that
    "crowding "  # the time that trains stand at its meets, as a share of their running
    "steered "  # the chance that a level reaches it
    "own_to_m "  # up to here it drives at `own_level`
    "past_m",  # it has had the stands up to here
    "train "
    "table "  # seconds and litres for the whole section, by level
    "level own_level "
    "row "  # of the settings table
    "first_stand end_stand runs "  # its rows of the table of stands, and how many runs those are of
    "column "
    "first_point last_point",  # filled in by `lay_out`
)

POINT = _record(
    "along_m share "
    # A closure or a planned wait holds a train that would pass between these times.
    "from_s until_s "
    "extent_m "  # it lies ahead until the train is this far past; below 0 for a start inside a stretch
    "extent_s restart_s "
    # Filled in by `lay_out`: the running time from the last point, and from the start.
    "run_s due_s "
    "slowed_s",  # what the train's own level has added by here
    "part kind "
    "stretch "  # of single track, which it enters or clears here
    # Filled in by `lay_out`. A train can be made to wait for single track only at a gate.
    "is_gate stand_from stand_to",
)

TERMINAL = _record(
    "free_s free_spread_s "
    "service_s "  # 0 if it has no queue
    "stock_s "  # the work in its working stock, where its reports give only a count
    "outage_every_s outage_s unseen_every_s "
    "learnt "  # how far those three rest on its reports: from 0 to 1
    "stay_s stay_spread_s "  # from the intake to the departure
    "beyond_s"
)

# What all the futures say of a point.
SUMMARY = _record(
    "arrives_s waits_s "  # means
    "chance "  # of a wait, for a train that has not been slowed for it
    "until_s",  # the mean end of those waits
    "cause",  # the point that most often brings them about: another train's gate, a closure or a planned wait
)


class Ways(NamedTuple):
    """What lies ahead of the trains."""

    trains: Records
    parts: Records
    points: Records
    tables: Floats  # seconds and litres for a whole section, by level
    places_m: Floats  # by row of `stands_s`
    stands_s: Floats32  # what earlier runs stood beyond a place: without and with their meets, and by run


class Futures(NamedTuple):
    """What happens on those ways. Future 0 is the one in which every draw is at its mean."""

    draws: Floats
    times_s: Floats  # by point and future: when the train leaves it
    waits_s: Floats  # its wait there or, below 0, how long before it came its way was free
    causes: Ints  # the point that it waits for
    summaries: Records  # by point
    orders: Ints  # by future: the gates in the order that trains left them, and then -1
