"""Replaces one corridor's stored state, by nothing or by what its log gives, while the service is down."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.state.retention import retirement, withdrawals
from mto_advisor.advisor.state.store import StateStore
from mto_advisor.contract.parsing import parse_event
from mto_advisor.errors import InputError
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network
from mto_advisor.stream.broker.protocol import Bus, Partition, Record, read_to_end
from mto_advisor.stream.placement import Placement
from mto_advisor.stream.processors.changelog import Stored, copy_records, piece_records, restore
from mto_advisor.stream.runtime.health import Heartbeat

# What stands until someone changes it, and so may be older than the log.
_STANDING = ("restriction", "override", "setting", "port")


class Repair(NamedTuple):
    """A corridor's pieces of state before and after."""

    before: Mapping[str, bytes]
    after: Mapping[str, bytes]
    offset: int | None  # how far the worker had read the log
    records: int = 0  # how many of the log's were replayed
    log_is_whole: bool = True


async def reset(bus: Bus, placement: Placement, corridor: str) -> Repair:
    stored = await _stored(bus, placement, corridor)
    return Repair(stored.corridors[corridor], {}, stored.offset)


async def rebuild(
    bus: Bus, placement: Placement, corridor: Corridor, advance: Callable[[float], None]
) -> Repair:
    """Replay the corridor's log under the present configuration, as far as its worker had read it."""
    stored, log = await _stored(bus, placement, corridor.id), placement.log(corridor.id)
    before, end = stored.corridors[corridor.id], stored.offset or 0
    async with bus.reader({log: None}) as reader:
        is_whole = (await reader.positions())[log] == 0
    after, records = await _replay(bus, log, end, Advisor(Network([corridor])), corridor.id, advance)
    if not is_whole and (older := _standing({k: v for k, v in before.items() if k not in after})):
        after, records = await _replay(
            bus, log, end, Advisor(Network([corridor]), {corridor.id: older}), corridor.id, advance
        )
    # So that the sections' advice is sent anew when the service starts.
    after |= {key: value for key, value in retirement(after).items() if value is not None}
    return Repair(before, after, stored.offset, records, is_whole)


async def store(bus: Bus, placement: Placement, corridor: str, repair: Repair) -> None:
    """Write the new state, and withdraw the advice that it no longer covers, in one transaction."""
    log, group = placement.log(corridor), placement.topics.group
    await refuse_while_running(bus, group)
    async with bus.transaction(group, log) as transaction:
        if (await _stored(bus, placement, corridor)).offset != repair.offset:
            raise InputError("the service has run meanwhile, so nothing was changed; stop it and try again")
        gone = sorted({*withdrawals(corridor, repair.before)} - {*withdrawals(corridor, repair.after)})
        pieces = {**dict.fromkeys(repair.before), **repair.after}
        outbox = {placement.state(log): piece_records(corridor, pieces) + copy_records(dict.fromkeys(gone))}
        for advice_type, key in gone:
            outbox.setdefault(placement.advice(corridor)[advice_type], []).append(Record(key.encode(), None))
        await transaction.commit(outbox, {})


async def refuse_while_running(bus: Bus, group: str) -> None:
    if await bus.group_topics(group):
        raise InputError(
            f"the service is running (group {group} has members); stop every instance first. "
            "Events wait in Kafka meanwhile"
        )


async def _stored(bus: Bus, placement: Placement, corridor: str) -> Stored:
    return await restore(bus, placement.state(placement.log(corridor)), Heartbeat("repair"))


async def _replay(
    bus: Bus,
    log: Partition,
    end: int,
    advisor: Advisor,
    corridor: str,
    advance: Callable[[float], None],
) -> tuple[dict[str, bytes], int]:
    key, replayed = corridor.encode(), 0
    async with bus.reader({log: None}) as reader:
        async for batches in read_to_end(reader):
            records = [r for r in batches.get(log, ()) if r.key == key and r.offset < end]
            for record in records:
                with suppress(Exception):  # the worker makes a dead letter of it, and goes on
                    advisor.apply(parse_event(record.value))
            advisor.take_changes()
            replayed += len(records)
            advance(len(records))
    return advisor.snapshot()[corridor], replayed


def _standing(pieces: Mapping[str, bytes]) -> dict[str, bytes]:
    readable = {}
    for key, value in pieces.items():
        if key.partition("/")[0] in _STANDING:
            with suppress(InputError):
                StateStore({key: value})
                readable[key] = value
    return readable
