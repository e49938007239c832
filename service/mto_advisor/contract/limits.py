"""The stated limits on input. They are well above real use, and input past them is refused at once."""

from datetime import timedelta
from typing import Final

MAX_EVENT_BYTES: Final = 64 * 1024
MAX_EVENT_NESTING: Final = 16
MAX_ID_LENGTH: Final = 128
MAX_REASON_LENGTH: Final = 1000
MAX_TIME_AHEAD: Final = timedelta(minutes=5)

# For each corridor. The "remembered" counts include what has ended in the past week.
MAX_RUNNING_TRAINS: Final = 2_000
MAX_REMEMBERED_TRAINS: Final = 50_000
MAX_OPEN_RESTRICTIONS: Final = 50_000
MAX_REMEMBERED_RESTRICTIONS: Final = 200_000
MAX_STRETCHES: Final = 2_000  # of one restriction, each period counted
MAX_REMEMBERED_OVERRIDES: Final = 5_000
MAX_PLANNED_WAITS: Final = 20_000  # they are remembered for a day
MAX_SETTINGS: Final = 20_000

# How far past a corridor's end an event may lie: yards and terminals reach beyond the last km post.
MAX_OFF_CORRIDOR_M: Final = 5_000.0
