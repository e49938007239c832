"""The stated limits on HTTP requests, for each instance. A body is limited as an event is."""

from typing import Final

BODY_TIMEOUT_S: Final = 10.0
# For all that read, as much again for all that post, and for the event streams. Advice has the rest.
REQUESTS_SHARE_OF_TIME: Final = 0.3
MAX_PLAN_KM: Final = 3_000
MAX_PLANS_AT_ONCE: Final = 8
PLANS_SHARE_OF_TIME: Final = 0.15
MAX_PROFILES_AT_ONCE: Final = 32
MAX_WHAT_IFS_AT_ONCE: Final = 4
DASHBOARD_SHARE_OF_TIME: Final = 0.3  # for profiles, and as much again for what-ifs
FORECASTS_SHARE_OF_TIME: Final = 0.1
MAX_SETTINGS_AT_ONCE: Final = 100
MAX_ENTRIES_SHOWN: Final = 2_000
# Past this without word from the broker, what the view holds is no longer served as the present.
MAX_VIEW_AGE_S: Final = 30.0
MAX_STREAM_CLIENTS: Final = 100
MAX_UPDATES_BEHIND: Final = 10_000
