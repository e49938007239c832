"""Reads the advice and the state of the whole railway into a view, whichever instance wrote them."""

import asyncio
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Literal, Protocol

from mto_advisor.stream.broker.protocol import Partition, Reader, Received, read_to_end
from mto_advisor.stream.processors.advice_search import expected_advice, newest_first
from mto_advisor.stream.processors.changelog import OWN_PREFIX, AdviceKey, Stored, unpack
from mto_advisor.stream.processors.context import POLL_S, ProcessorContext
from mto_advisor.stream.runtime.health import Heartbeat
from mto_advisor.stream.runtime.retry import keep_trying, race
from mto_advisor.turns import Turns
from mto_advisor.units import HOUR, MINUTE

Kind = Literal["sections", "trains", "state", "changes", "dead_letters"]

_KINDS: dict[str, Kind] = {"section_advice": "sections", "train_advice": "trains"}
# No eye sees this delay, and one fetch then serves many transactions.
_REST_S = 0.05
_BEHIND_S = 10
_PAST_S = 12 * HOUR  # as long as the dashboard's trails
# A start reads the past hour's dead letters, up to this many.
_MOST_DEAD_LETTERS = 20_000
_PRESENT_SHARE_OF_TIME, _RECORD_SHARE_OF_TIME = 0.5, 0.25
# Reading the past takes a fifth of the time at most, and leaves the rest to the advice.
_REST_PER_WORK = 4


class View(Protocol):
    def take(self, kind: Kind, key: str, value: bytes | None, written_s: float | None = None) -> None:
        """Take a key's newest record. A value of None removes the key."""

    def take_past(self, key: str, value: bytes) -> None:
        """Take an older advice of a train."""

    def mark_current(self) -> None:
        """The view now has all the advice and state that are in the topics."""

    def mark_past_read(self) -> None:
        """The view now has the trains' older advice too."""

    def mark_record_read(self) -> None:
        """The view now has the whole record of changes."""


async def follow(context: ProcessorContext, view: View) -> None:
    """Run until cancelled."""
    retries = context.metrics.retries
    with context.health.watching("view") as present, context.health.watching("changes") as records:
        await race(
            keep_trying(partial(_PresentConsumer(context, view).run, present), present, retries),
            keep_trying(partial(_RecordConsumer(context, view).run, records), records, retries),
        )


class _PresentConsumer:
    """Loads the present advice and state, in a time that follows the number of trains, and keeps them so.

    Whenever it has been away or has fallen behind, it loads again. To read on from where it was would pass
    old advice off as present, and would miss withdrawals that Kafka has compacted away meanwhile.
    """

    def __init__(self, context: ProcessorContext, view: View) -> None:
        self._context = context
        self._view = view
        placement = context.placement
        self._state = list({placement.state(name) for name in context.railway.corridors})
        self._types = {
            partition: advice_type
            for name in context.railway.corridors
            for advice_type, partition in placement.advice(name).items()
        }
        self._shown: dict[Kind, dict[str, bytes]] = {"sections": {}, "trains": {}, "state": {}}
        self._found: set[AdviceKey] | None = None  # the keys whose newest advice this load has come across
        self._loaded = False
        self._turns = Turns(_PRESENT_SHARE_OF_TIME)
        self._past_from_s = time.time() - _PAST_S  # the view has no need of advice written before this

    async def run(self, heartbeat: Heartbeat) -> None:
        while True:
            heartbeat.beat("catching up")
            self._found, self._loaded = set(), False
            async with self._context.bus.reader(dict.fromkeys(self._types)) as reader:
                ends = await reader.ends()
            # The ends come first, so that the state is at least as new as any advice before them.
            async with self._context.bus.reader({**dict.fromkeys(self._state), **ends}) as reader:
                stored = await self._load_state(reader, heartbeat)
                await race(self._keep_up(reader, heartbeat), self._load_advice(stored, ends, heartbeat))

    async def _load_state(self, reader: Reader, heartbeat: Heartbeat) -> Stored:
        newest: dict[bytes | None, bytes | None] = {}
        async for batches in read_to_end(reader):
            heartbeat.beat("catching up")
            for partition in self._state:
                newest.update((record.key, record.value) for record in batches.get(partition, ()))
            await self._pass_on({p: records for p, records in batches.items() if p in self._types})
        stored = unpack(newest)
        state = {f"{name}/{key}": value for name, of in stored.corridors.items() for key, value in of.items()}
        keys = [*(self._shown["state"].keys() - state.keys()), *state]
        await self._turns.run(map(partial(self._show_if_changed, "state"), keys, map(state.get, keys)))
        return stored

    async def _load_advice(self, stored: Stored, ends: dict[Partition, int], heartbeat: Heartbeat) -> None:
        found = self._found
        assert found is not None
        needed, wanted = await asyncio.to_thread(expected_advice, self._context, stored)
        for partition in ends:
            ends[partition] = await self._search(partition, ends[partition], needed[partition], heartbeat)
        for advice_type, kind in _KINDS.items():
            copied = {key for copy_type, key in stored.copies if copy_type == advice_type}
            for key in copied | self._shown[kind].keys():
                if (advice_type, key) not in found:
                    self._show_if_changed(kind, key, stored.copies.get((advice_type, key)))
        self._loaded = True
        await asyncio.sleep(POLL_S)  # readiness comes first
        for partition, end in ends.items():
            await self._search(partition, end, wanted[partition], heartbeat=None)
        self._view.mark_past_read()
        self._found = None
        await asyncio.Event().wait()

    async def _search(
        self, partition: Partition, end: int, keys: set[AdviceKey], heartbeat: Heartbeat | None
    ) -> int:
        """Read backwards until these keys are found, and return the offset that was reached.

        Without a heartbeat nobody is waiting. Then it takes its time, and goes on for the trains' trails.
        """
        advice_type, found = self._types[partition], self._found
        assert found is not None
        kind, trails = _KINDS[advice_type], advice_type == "train_advice"
        if end == 0 or (heartbeat is None and not trails and keys <= found):
            return end
        async with newest_first(self._context.bus, partition, end) as windows:
            began_s = time.monotonic()
            async for end, records in windows:  # noqa: B007
                for record in records:
                    key = (record.key or b"").decode(errors="replace")
                    if (advice_type, key) not in found:
                        found.add((advice_type, key))
                        self._show_if_changed(kind, key, record.value)
                    elif trails and record.value:
                        self._view.take_past(key, record.value)
                keys = keys - found
                is_past = not trails or (records and records[-1].timestamp < 1000 * self._past_from_s)
                if not keys and (heartbeat or is_past):
                    break
                if heartbeat:
                    heartbeat.beat("catching up")
                else:
                    await asyncio.sleep(_REST_PER_WORK * min(1, time.monotonic() - began_s))
                    began_s = time.monotonic()
        return end

    async def _keep_up(self, reader: Reader, heartbeat: Heartbeat) -> None:
        """Return on falling behind."""
        current_s = time.monotonic()
        while True:
            batches = await reader.read(POLL_S if self._loaded else _REST_S)
            if time.monotonic() - current_s > _BEHIND_S:
                return
            await self._pass_on(batches)
            if await reader.lag() > await reader.held_back():
                continue
            current_s = time.monotonic()
            if self._loaded:
                heartbeat.beat()
                self._view.mark_current()
            if self._found is None:
                self._past_from_s = time.time() - MINUTE
            await asyncio.sleep(_REST_S)

    async def _pass_on(self, batches: Mapping[Partition, Sequence[Received]]) -> None:
        await self._turns.run(self._showing(batches))

    def _showing(self, batches: Mapping[Partition, Sequence[Received]]) -> Iterator[None]:
        for partition, records in batches.items():
            advice_type = self._types.get(partition)
            kind: Kind = "state" if advice_type is None else _KINDS[advice_type]
            for record in records:
                if record.key and not record.key.startswith(OWN_PREFIX):
                    key = record.key.decode(errors="replace")
                    self._show(kind, key, record.value)
                    if advice_type and self._found is not None:
                        self._found.add((advice_type, key))
                    yield

    def _show_if_changed(self, kind: Kind, key: str, value: bytes | None) -> None:
        if self._shown[kind].get(key) != value:
            self._show(kind, key, value)

    def _show(self, kind: Kind, key: str, value: bytes | None) -> None:
        if value is None:
            self._shown[kind].pop(key, None)
        else:
            self._shown[kind][key] = value
        self._view.take(kind, key, value)


class _RecordConsumer:
    """Reads the record of changes and the recent dead letters. Readiness does not wait for them."""

    def __init__(self, context: ProcessorContext, view: View) -> None:
        self._context = context
        self._view = view
        self._offsets: dict[Partition, int | None] = {}
        self._turns = Turns(_RECORD_SHARE_OF_TIME)

    async def run(self, heartbeat: Heartbeat) -> None:
        bus, placement = self._context.bus, self._context.placement
        if not self._offsets:
            self._offsets = {
                placement.changes: None,
                placement.dead_letters: await self._first_recent_letter(),
            }
        async with bus.reader(self._offsets) as reader:
            async for batches in read_to_end(reader):
                heartbeat.beat()
                await self._pass_on(batches)
            self._view.mark_record_read()
            while True:
                heartbeat.beat()
                await self._pass_on(await reader.read(POLL_S))
                if await reader.lag() <= await reader.held_back():
                    await asyncio.sleep(_REST_S)

    async def _first_recent_letter(self) -> int:
        bus, letters = self._context.bus, self._context.placement.dead_letters
        async with bus.reader({letters: None}) as reader:
            first = end = (await reader.ends())[letters]
        async with newest_first(bus, letters, end) as windows:
            async for first, records in windows:
                if end - first >= _MOST_DEAD_LETTERS or (
                    records and records[-1].timestamp < 1000 * (time.time() - HOUR)
                ):
                    break
        return first

    async def _pass_on(self, batches: Mapping[Partition, Sequence[Received]]) -> None:
        await self._turns.run(self._showing(batches))

    def _showing(self, batches: Mapping[Partition, Sequence[Received]]) -> Iterator[None]:
        for partition, records in batches.items():
            kind: Kind = "changes" if partition == self._context.placement.changes else "dead_letters"
            for record in records:
                if record.value:
                    key = (record.key or b"").decode(errors="replace")
                    self._view.take(kind, key, record.value, record.timestamp / 1000)
                self._offsets[partition] = record.offset + 1
                yield
