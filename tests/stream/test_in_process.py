"""The stream on the in-process bus."""

import asyncio
import json
import threading
from datetime import timedelta
from itertools import islice

import pytest

from mto_advisor.cli.service import running_service
from mto_advisor.contract.parsing import parse_event
from mto_advisor.errors import InputError
from mto_advisor.importers.configuration import read_railway
from mto_advisor.stream.broker.in_memory import MemoryBus
from mto_advisor.stream.broker.protocol import Partition, Record, TopicSpec
from mto_advisor.stream.placement import place_corridors
from mto_advisor.stream.processors.advisor_lock import AdvisorLock
from mto_advisor.stream.runtime.health import TaskHealth
from mto_advisor.stream.topics import topics_named
from tests.stream.bench import START, position
from tests.stream.waiting import everything, until, values
from tools.invented import network_traffic, traffic, write_network, write_railway

TOPICS = topics_named()


class Clock:
    def __init__(self):
        self.now = START

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def bus():
    return MemoryBus()


@pytest.fixture
async def service(tmp_path, bus, clock):
    railway = read_railway(write_railway(tmp_path, ["north"]))
    async with running_service(railway, bus, host="127.0.0.1", port=0, now=clock, tick_s=0.02) as service:
        await service.wait_ready()
        yield service


def first_events(**changes):
    """A port report, a restriction and one position."""
    return [json.dumps(event | changes).encode() for event in islice(traffic(["north"], 1, START), 3)]


@pytest.mark.slow
async def test_ticks_turn_a_silent_train_stale(service, clock):
    await service.publish(map(parse_event, first_events()))
    await until(service.view.trains)
    assert "stale" not in service.view.trains()[0].flags

    def turned_stale():
        clock.now += timedelta(seconds=10)
        return "stale" in service.view.trains()[0].flags

    await until(turned_stale)
    assert clock.now - START >= timedelta(minutes=3)


@pytest.mark.slow
async def test_unusable_events_become_dead_letters_and_the_stream_goes_on(service, bus):
    bad = {
        b"\xff": "not JSON",
        first_events(corridor="elsewhere")[2]: "is not configured",
        first_events(time="2030-01-01T00:00:00Z")[2]: "in the future",
        first_events(type="tick")[2]: "a tick is the service's own",
    }
    await bus.send({Partition("rail.positions", 0): [Record(None, raw) for raw in [*bad, *first_events()]]})
    await until(service.view.trains)
    letters = [json.loads(value) for value in await values(bus, Partition("mto.dead-letters", 0))]
    assert [letter["origin"] for letter in letters] == [f"rail.positions/0/{offset}" for offset in range(4)]
    assert all(cause in letter["cause"] for cause, letter in zip(bad.values(), letters, strict=True))


@pytest.mark.slow
async def test_an_event_reaches_the_log_as_it_was_sent_and_keyed_by_corridor(service, bus):
    raw = first_events(crew="a field of the railway's own")[2]
    await bus.send({Partition("rail.positions", 0): [Record(b"any key", raw)]})
    await until(service.view.trains)
    logged = await everything(bus, Partition("mto.events", 0))
    assert (b"north", raw) in [(record.key, record.value) for record in logged]


LIST_FEEDS = "".join(
    f'\n[[feed]]\nid = "{name}"\ntype = "position"\ncorridor = "{name}"\ntopic = "fleet"\neach = "fixes"\n'
    f'where = {{ line = ["{name}"] }}\n'
    for name in ("north", "south")
)


@pytest.mark.slow
async def test_a_list_that_two_feeds_share_gives_each_event_and_dead_letter_once_over_a_restart(
    tmp_path, bus
):
    config = write_railway(tmp_path, ["north", "south"])
    config.write_text(config.read_text() + LIST_FEEDS)
    railway, fleet = read_railway(config), Partition("fleet", 0)
    for minutes in range(2):
        fixes = [position(name, "T1", minutes, line=name) for name in ("north", "south", "elsewhere")]
        fixes.append(position("north", "T2", minutes, line="north", km="far"))
        async with running_service(railway, bus, host="127.0.0.1", port=0) as service:
            await service.wait_ready()
            await bus.send({fleet: [Record(None, json.dumps({"fixes": fixes}).encode())]})
            when = START + timedelta(minutes=minutes)
            await until(lambda: [advice.time for advice in service.view.trains()] == [when, when])  # noqa: B023
    for number in range(2):
        assert (
            sum(b'"position"' in value for value in await values(bus, Partition("mto.events", number))) == 2
        )
    letters = [json.loads(value) for value in await values(bus, Partition("mto.dead-letters", 0))]
    assert [(each["origin"], each["feed"]) for each in letters] == [
        (f"fleet/0/{n}#4", "north") for n in range(2)
    ]
    assert json.loads(letters[1]["payload"]) == {"fixes": fixes[3:]}


@pytest.mark.slow
async def test_a_branch_that_is_removed_has_its_advice_withdrawn_and_gets_it_again_on_its_return(
    tmp_path, bus
):
    async def sections():
        sent = [record for n in range(12) for record in await everything(bus, Partition(TOPICS.sections, n))]
        newest = {record.key.decode(): record.value for record in sent}
        return {key.partition("/")[0] for key, value in newest.items() if value}

    events = [parse_event(json.dumps(event).encode()) for event in islice(network_traffic(4, START), 20)]
    for branches in (3, 2, 3):
        railway = read_railway(write_network(tmp_path, branches))
        async with running_service(railway, bus, host="127.0.0.1", port=0, tick_s=0.05) as service:
            await service.publish(events)
            events = []
            async with asyncio.timeout(60):
                while await sections() != railway.corridors.keys():  # noqa: ASYNC110
                    await asyncio.sleep(0.02)


async def test_a_new_branch_and_a_new_trunk_are_placed_with_the_corridors_that_they_join(bus):
    await place_corridors(bus, TOPICS, 4, [["a"], ["b"]])
    placement = await place_corridors(bus, TOPICS, 4, [["a", "branch"], ["trunk", "b"], ["c"]])
    logs = {name: placement.log(name).partition for name in placement.corridors}
    assert logs == {"a": 0, "branch": 0, "b": 1, "trunk": 1, "c": 2}


async def test_corridors_spread_evenly_and_never_move(bus):
    first = await place_corridors(bus, TOPICS, 3, list("abcd"))
    second = await place_corridors(bus, TOPICS, 3, list("fedcba"))
    assert first.corridors.items() <= second.corridors.items()
    assert sorted(place.log for place in second.corridors.values()) == [0, 0, 1, 1, 2, 2]


async def test_instances_that_start_together_agree_on_the_placement(bus):
    one, other = await asyncio.gather(
        place_corridors(bus, TOPICS, 2, "ab"), place_corridors(bus, TOPICS, 2, "ba")
    )
    assert len(await values(bus, Partition("mto.placement", 0))) == 4, "they did not both propose"
    assert one.corridors == other.corridors


async def test_topics_with_fewer_partitions_than_asked_for_are_used_as_they_are(bus):
    compact = {"cleanup.policy": "compact"}
    await bus.ensure_topics([TopicSpec("mto.state", 2, compact), TopicSpec("mto.advice.trains", 1, compact)])
    placement = await place_corridors(bus, TOPICS, 12, "abc")
    assert [(place.log, place.trains) for place in placement.corridors.values()] == [(0, 0), (1, 0), (0, 0)]


@pytest.mark.parametrize(("topic", "key"), [("mto.state", b"/offset"), ("mto.placement", b"any")])
async def test_what_a_newer_release_stored_is_refused(bus, tmp_path, topic, key):
    await bus.ensure_topics(TOPICS.specs(1))
    await bus.send({Partition(topic, 0): [Record(key, b'{"version": 2, "offset": 0}')]})
    railway = read_railway(write_railway(tmp_path, ["north"]))
    async with running_service(railway, bus, host="127.0.0.1", port=0) as service:
        with pytest.raises(InputError, match="newer release"):
            await service.stopped()


async def test_the_bus_forgets_what_has_been_read_but_not_a_keys_last_value():
    bus, plain, keyed = MemoryBus(retention=100), Partition("plain", 0), Partition("keyed", 0)
    await bus.ensure_topics([TopicSpec("plain", 1, {}), TopicSpec("keyed", 1, {"cleanup.policy": "compact"})])
    await bus.send({keyed: [Record(b"old", b"kept"), Record(b"gone", b"x"), Record(b"gone", None)]})
    for number in range(5000):
        await bus.send({plain: [Record(None, b"x")], keyed: [Record(b"busy", b"%d" % number)]})
    assert len(await values(bus, plain)) <= 200
    kept = await values(bus, keyed)
    assert (len(kept) <= 200, kept[0], kept[-1], b"x" in kept) == (True, b"kept", b"4999", False)


async def test_a_sender_waits_for_a_slow_reader_which_misses_nothing():
    bus, log, sent, got = MemoryBus(retention=10), Partition("log", 0), [], []
    await bus.ensure_topics([TopicSpec("log", 1, {})])

    async def send():
        for number in range(100):
            await bus.send({log: [Record(None, b"%d" % number)]})
            sent.append(b"%d" % number)

    async with bus.reader({log: None}) as reader, asyncio.TaskGroup() as tasks:
        tasks.create_task(send())
        while len(got) < 100:
            got += (record.value for record in (await reader.read(1)).get(log, ()))
            assert len(sent) - len(got) <= 11
    assert got == sent


def test_a_task_that_waits_for_the_broker_is_alive_and_one_that_is_stuck_is_not():
    health = TaskHealth(stuck_s=60)
    with health.watching("worker") as heartbeat:
        heartbeat.beat("no broker")
        assert (health.live(), health.ready()) == (None, "worker: no broker")
        heartbeat.beat()
        assert (health.live(), health.ready()) == (None, None)
        heartbeat.last_s -= 100
        assert health.live() == health.ready() == "worker: no progress for 100 s"


@pytest.mark.parametrize(("lease_s", "patience_s", "overtakes"), [(600, 0.2, False), (0.01, 60, True)])
def test_a_thread_waits_for_anothers_lease_but_not_for_an_overrun(lease_s, patience_s, overtakes):
    lock, inside = AdvisorLock(lease_s), threading.Event()

    def second():
        with lock.take():
            inside.set()

    with lock.take():
        threading.Thread(target=second).start()
        assert inside.wait(patience_s) == overtakes
    assert inside.wait(60)
