"""Replaces stored state, by nothing or by what the log gives, while the service is down."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from contextlib import AsyncExitStack, suppress
from typing import NamedTuple

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.state.retention import retirement, withdrawals
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.contract.parsing import parse_event
from mto_advisor.errors import InputError
from mto_advisor.railway.network import Network
from mto_advisor.stream.broker.protocol import Bus, Partition, Record
from mto_advisor.stream.logged_events import cut_logs, logged_events, logs_of
from mto_advisor.stream.placement import Placement
from mto_advisor.stream.processors.changelog import copy_records, piece_records, restore
from mto_advisor.stream.runtime.health import Heartbeat

# What stands until someone changes it, and so may be older than the log.
_STANDING = ("restriction", "override", "setting", "port", "terminal", "planned_wait")

States = Mapping[str, Mapping[str, bytes]]  # by corridor, then by key


class Repair(NamedTuple):
    before: States
    after: States
    offsets: Mapping[Partition, int]  # how far the workers had read the corridors' logs
    records: int = 0  # how many of the logs' were replayed
    log_is_whole: bool = True


async def reset(bus: Bus, placement: Placement, corridor: str) -> Repair:
    before, offsets = await _stored(bus, placement, [corridor])
    return Repair(before, {corridor: {}}, offsets)


async def rebuild(
    bus: Bus, placement: Placement, network: Network, advance: Callable[[float], None]
) -> Repair:
    """Replay the network's events under the present configuration, as far as the workers had read them."""
    corridors = [name for name in network.corridors if name in placement.corridors]
    before, offsets = await _stored(bus, placement, corridors)

    async def replay(stored: States) -> tuple[dict[str, dict[str, bytes]], int]:
        advisor, replayed = Advisor(network, stored), 0
        async for _, record in logged_events(bus, placement, corridors, offsets):
            with suppress(Exception):  # the worker makes a dead letter of it, and goes on
                advisor.apply(parse_event(record.value))
            replayed += 1
            advance(1)
        snapshot = advisor.snapshot()
        return {name: snapshot[name] for name in corridors}, replayed

    after, records = await replay({})
    is_whole = not await cut_logs(bus, offsets)
    older = {
        name: _standing({k: v for k, v in before[name].items() if k not in after[name]}) for name in after
    }
    if not is_whole and any(older.values()):
        after, records = await replay(older)
    for pieces in after.values():
        # So that the sections' advice is sent anew when the service starts.
        pieces |= {key: value for key, value in retirement(pieces).items() if value is not None}
    return Repair(before, after, offsets, records, is_whole)


async def store(bus: Bus, placement: Placement, repair: Repair) -> None:
    """Write the new state, and withdraw the advice that it no longer covers, in one transaction."""
    group = placement.topics.group
    await refuse_while_running(bus, group)
    outbox: defaultdict[Partition, list[Record]] = defaultdict(list)
    for name, before in repair.before.items():
        after = repair.after[name]
        gone = sorted({*withdrawals(name, before)} - {*withdrawals(name, after)})
        outbox[placement.state(name)] += piece_records(name, {**dict.fromkeys(before), **after})
        outbox[placement.state(name)] += copy_records(dict.fromkeys(gone))
        for advice_type, key in gone:
            outbox[placement.advice(name)[advice_type]].append(Record(key.encode(), None))
    async with AsyncExitStack() as stack:
        fenced = [await stack.enter_async_context(bus.transaction(group, log)) for log in repair.offsets]
        if (await _stored(bus, placement, repair.before))[1] != repair.offsets:
            raise InputError("the service has run meanwhile, so nothing was changed; stop it and try again")
        await fenced[0].commit(outbox, {})


async def refuse_while_running(bus: Bus, group: str) -> None:
    if await bus.group_topics(group):
        raise InputError(
            f"the service is running (group {group} has members); stop every instance first. "
            "Events wait in Kafka meanwhile"
        )


async def _stored(
    bus: Bus, placement: Placement, corridors: Collection[str]
) -> tuple[States, dict[Partition, int]]:
    """Return the corridors' pieces, and how far each of their logs has been read."""
    logs = {log: placement.state_of_log(log) for log in logs_of(placement, corridors)}
    stored = {partition: await restore(bus, partition, Heartbeat("repair")) for partition in logs.values()}
    bookmarks = {log: stored[partition].bookmark for log, partition in logs.items()}
    pieces = {name: stored[placement.state(name)].corridors[name] for name in corridors}
    return pieces, {log: bookmark.offset if bookmark else 0 for log, bookmark in bookmarks.items()}


def _standing(pieces: Mapping[str, bytes]) -> dict[str, bytes]:
    readable = {}
    for key, value in pieces.items():
        if key.partition("/")[0] in _STANDING:
            with suppress(InputError):
                StateStore({key: value})
                readable[key] = value
    return readable
