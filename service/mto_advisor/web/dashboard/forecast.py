"""A network's forecast, as the dashboard draws it: each terminal's queue, and each train's path."""

import asyncio
import time
from functools import partial
from typing import Final

import structlog
from pydantic_core import to_json

from mto_advisor.advisor.network_readout import NetworkReadout
from mto_advisor.turns import Turns
from mto_advisor.units import KM
from mto_advisor.web.api import sse

# A stream that waited longer for it would seem to have fallen silent.
_PATIENCE_S: Final = 0.5

log = structlog.get_logger()


class SharedForecast:
    """Read once for all the dashboards of a network, off the event loop, and once a heartbeat at most."""

    def __init__(self, readout: NetworkReadout, turns: Turns) -> None:
        self._readout, self._turns = readout, turns
        self._event = b""
        self._version = 0
        self._due_s = 0.0
        self._reading: asyncio.Task[None] | None = None

    async def event(self) -> bytes:
        """It stays the same object until there is a newer forecast."""
        version, now_s = self._readout.root.version("scene"), time.monotonic()
        if version != self._version and now_s >= self._due_s and self._reading is None:
            self._version, self._due_s = version, now_s + sse.HEARTBEAT_S
            self._reading = asyncio.create_task(self._read())
            await asyncio.wait([self._reading], timeout=_PATIENCE_S)
        return self._event

    async def _read(self) -> None:
        try:
            drawn = await self._turns.in_thread(partial(_drawn, self._readout.copy()))
        except Exception:
            # The levels to key in matter more, and an old forecast must not pass for the present one.
            log.exception("the forecast could not be drawn")
            drawn = to_json({"queues": [], "paths": []})
        self._event, self._reading = sse.event("forecast", drawn), None


def _drawn(readout: NetworkReadout) -> bytes:
    """A point of a path is [corridor, place, time, early, late], with its times in seconds since 1970."""
    queues, paths = readout.forecast()
    return to_json(
        {
            "queues": [(name, [turn._asdict() for turn in queue]) for name, queue in queues.items()],
            "paths": [
                (
                    name,
                    [(corridor, round(at_m / KM, 2), *map(round, times)) for corridor, at_m, *times in path],
                )
                for name, path in paths.items()
            ],
        }
    )
