"""Advice goes first. Work whose size a producer or a client chooses is done in pieces, with rests between.

Each kind of such work has `Turns` of its own. It gets its share of the time, however much is asked of it
and by however many, so it can neither hold the event loop nor crowd out another kind. That is real time and
not processor time, or a process that gets only part of a core would never rest.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import TypeVar

T = TypeVar("T")

_SLICE_S = 0.004


class Turns:
    """Work that comes after a pause may take `burst_s` before the share begins to hold."""

    def __init__(self, share: float, burst_s: float = 2 * _SLICE_S) -> None:
        self._share = share
        self._credit_s = burst_s / share
        self._queue = asyncio.Lock()
        self._paid_off_s = 0.0  # when the work so far will have been within the share
        self._began_s: float | None = None  # the turn on the event loop that is yet to be charged

    async def take(self) -> None:
        """Wait for a turn. It lasts until the caller next waits, and so may include a few other callbacks."""
        await asyncio.sleep(0)
        async with self._queue:
            await self._rest()
            self._began_s = time.monotonic()
            asyncio.get_running_loop().call_soon(self._end_turn)

    async def in_thread(self, work: Callable[[], T], thread: Executor | None = None) -> T:
        """For a piece that may be too long for the event loop. One runs at a time."""

        def charged() -> T:
            began_s = time.monotonic()
            try:
                return work()
            finally:
                self._charge(began_s)

        async with self._queue:
            await self._rest()
            return await asyncio.get_running_loop().run_in_executor(thread, charged)

    async def slices(self, items: Iterator[T], in_thread: bool = False) -> AsyncIterator[list[T]]:
        """Draw the items, where the work lies, for a few milliseconds in each turn."""
        has_more = True
        while has_more:
            if in_thread:
                drawn, has_more = await self.in_thread(partial(_slice, items))
            else:
                await self.take()
                drawn, has_more = _slice(items)
                self._end_turn()
            yield drawn

    async def run(self, steps: Iterator[object]) -> None:
        """Run a generator to its end, on the event loop. It may be paused wherever it yields."""
        async for _ in self.slices(steps):
            pass

    async def _rest(self) -> None:
        self._end_turn()
        if (rest_s := self._paid_off_s - self._credit_s - time.monotonic()) > 0:
            await asyncio.sleep(rest_s)

    def _end_turn(self) -> None:
        if self._began_s is not None:
            self._charge(self._began_s)
            self._began_s = None

    def _charge(self, began_s: float) -> None:
        self._paid_off_s = max(self._paid_off_s, began_s) + (time.monotonic() - began_s) / self._share


def _slice(items: Iterator[T]) -> tuple[list[T], bool]:
    drawn, ends_s = [], time.monotonic() + _SLICE_S
    for item in items:
        drawn.append(item)
        if time.monotonic() > ends_s:
            return drawn, True
    return drawn, False
