"""Computing on request, off the event loop, without taking the processor from the advisor."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from typing import Final, TypeVar

from fastapi import HTTPException

from mto_advisor.turns import Turns

T = TypeVar("T")

_BURST_S: Final = 1.0  # of computing, before the share begins to hold
# Clients that retry at once would otherwise keep the event loop busy with refusals.
_REFUSAL_PAUSE_S: Final = 0.2


class WorkQueue:
    """One job runs at a time, and in the long run for no more than `share` of the time."""

    def __init__(self, what: str, places: int, share: float) -> None:
        self._what, self._places = what, places
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="web-work")
        self._turns = Turns(share, _BURST_S)
        self._waiting = 0

    async def run(self, work: Callable[[], T]) -> T:
        if self._waiting >= self._places:
            await asyncio.sleep(_REFUSAL_PAUSE_S)
            raise HTTPException(
                HTTPStatus.TOO_MANY_REQUESTS,
                f"the limit of {self._places} {self._what} at once is reached",
                {"Retry-After": "1"},
            )
        self._waiting += 1
        try:
            return await self._turns.in_thread(work, self._thread)
        finally:
            self._waiting -= 1
