"""What a new view reads and is shown, on the in-process bus."""

import asyncio
import json
from collections import defaultdict
from contextlib import asynccontextmanager
from datetime import timedelta
from itertools import islice

import pytest
from prometheus_client import CollectorRegistry

from mto_advisor.cli.service import running_service
from mto_advisor.contract.parsing import parse_event
from mto_advisor.importers.configuration import read_railway
from mto_advisor.stream.broker.in_memory import MemoryBus
from mto_advisor.stream.broker.protocol import Partition, Record
from mto_advisor.stream.placement import place_corridors
from mto_advisor.stream.processors import view_consumer
from mto_advisor.stream.processors.context import ProcessorContext
from mto_advisor.stream.processors.view_consumer import follow
from mto_advisor.stream.runtime.health import TaskHealth
from mto_advisor.stream.runtime.metrics import Metrics
from mto_advisor.stream.runtime.retry import stop
from mto_advisor.stream.topics import topics_named
from tests.stream.bench import START, position
from tests.stream.waiting import everything, until
from tools.invented import traffic, write_railway

pytestmark = pytest.mark.slow

TRAINS, STATE = Partition("mto.advice.trains", 0), Partition("mto.state", 0)


class RecordingView:
    def __init__(self):
        self.taken = defaultdict(list)
        self.past = 0
        self.when_ready = None  # the trains' advice, and how many older ones had been read

    def take(self, kind, key, value, written_s=None):
        self.taken[kind].append((key, value))

    def take_past(self, key, value):
        self.past += 1

    def mark_current(self):
        self.when_ready = self.when_ready or (list(self.taken["trains"]), self.past)

    def mark_past_read(self):
        pass

    def mark_record_read(self):
        pass


@pytest.fixture
def railway(tmp_path):
    return read_railway(write_railway(tmp_path, ["north"]))


@pytest.fixture
async def bus(railway):
    """One train has fallen silent and one has arrived. Six others have since had 20,000 advices."""
    bus, later = MemoryBus(retention=100_000), START + timedelta(minutes=30)
    quiet = [position("north", "silent"), position("north", "home", km=60, arrived=True)]
    events = [*quiet, *islice(traffic(["north"], 6, later), 8)]
    async with running_service(railway, bus, host="127.0.0.1", port=0, partitions=1) as service:
        await service.publish(parse_event(json.dumps(event).encode()) for event in events)
        await until(lambda: len(service.view.trains()) == 8)
    running = [record for record in await everything(bus, TRAINS) if record.key.startswith(b"north/T")]
    day = [
        Record(r.key, r.value.replace(b'"km":', b'"n":%d,"km":' % n)) for n in range(3334) for r in running
    ]
    await bus.send({TRAINS: day})
    return bus


@asynccontextmanager
async def following(railway, bus):
    placement = await place_corridors(bus, topics_named(), 1, [["north"]])
    context = ProcessorContext(
        railway, bus, placement, None, Metrics(CollectorRegistry()), TaskHealth(), None
    )
    view = RecordingView()
    task = asyncio.create_task(follow(context, view))
    await until(lambda: view.when_ready or (task.done() and task.result()))
    yield view
    await stop(task)


async def newest(bus):
    return sorted({r.key.decode(): r.value for r in await everything(bus, TRAINS)}.items())


async def test_a_new_view_is_shown_only_the_newest_advice_without_reading_the_days(railway, bus):
    async with following(railway, bus) as view:
        shown, older_read = view.when_ready
        assert sorted(shown) == await newest(bus)
        assert len(view.taken["sections"]) == 3
        assert older_read < 5000
        await until(lambda: view.past > 20_000)  # the trails follow
        assert view.taken["trains"] == shown


async def test_without_the_states_copies_it_searches_as_far_back_as_it_must(railway, bus):
    copies = {record.key for record in await everything(bus, STATE) if b"_advice/" in record.key}
    await bus.send({STATE: [Record(key, None) for key in copies]})
    async with following(railway, bus) as view:
        assert sorted(view.when_ready[0]) == await newest(bus)
        assert len(view.taken["sections"]) == 3


async def test_it_is_given_only_the_recent_dead_letters(railway, bus, monkeypatch):
    monkeypatch.setattr(view_consumer, "_MOST_DEAD_LETTERS", 2000)
    await bus.send({Partition("mto.dead-letters", 0): [Record(None, b"%d" % n) for n in range(5000)]})
    async with following(railway, bus) as view:
        await until(lambda: ("", b"4999") in view.taken["dead_letters"])
        assert len(view.taken["dead_letters"]) == 2000
