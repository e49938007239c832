"""`mto state`: rebuild or reset a corridor's stored state."""

import asyncio
from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mto_advisor.cli.logs import configure_logs
from mto_advisor.cli.output import JsonFlag, print_json, print_table, progress, warn
from mto_advisor.cli.settings import KafkaOption, PrefixOption, checked_topics, kafka_bus
from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.importers.configuration import read_railway
from mto_advisor.stream import state_repair
from mto_advisor.stream.broker.protocol import BusError
from mto_advisor.stream.placement import find_placement
from mto_advisor.stream.state_repair import Repair, States


class Action(StrEnum):
    rebuild = "rebuild"
    reset = "reset"


def command(
    action: Annotated[Action, typer.Argument(help="Replay the corridor's log, or start it empty.")],
    corridor: Annotated[str, typer.Argument(help="The corridor's id.")],
    config: Annotated[
        Path, typer.Option(metavar="FILE", envvar="MTO_CONFIG", help="The railway's TOML file.")
    ],
    kafka: KafkaOption,
    yes: Annotated[
        bool, typer.Option("--yes", help="Do it. Without this, only show what would change.")
    ] = False,
    topic_prefix: PrefixOption = "",
    as_json: JsonFlag = False,
) -> None:
    """Rebuild or reset a corridor's stored state. Stop every instance of the service first.

    `rebuild` replays what Kafka still has of the corridor's log, under the present configuration.
    It keeps restrictions, overrides and settings that are older than that. Corridors that join are rebuilt
    together.

    `reset` forgets everything, standing restrictions too, and withdraws the corridor's advice.
    """
    railway = read_railway(config)
    bus, topics = kafka_bus(kafka), checked_topics(topic_prefix).for_railway(railway)
    if action is Action.rebuild and corridor not in railway.corridors:
        raise InputError(
            f"{config}: has no corridor {quoted(corridor)}; it has {', '.join(railway.corridors)}"
        )
    configure_logs("error")

    async def run() -> Repair:
        async with bus:
            placement = await find_placement(bus, topics)
            if corridor not in placement.corridors:
                raise InputError(
                    f"the service has never run corridor {quoted(corridor)} on these topics; "
                    "check the id, --kafka and --topic-prefix"
                )
            if yes:
                await state_repair.refuse_while_running(bus, topics.group)
            if action is Action.reset:
                repair = await state_repair.reset(bus, placement, corridor)
            else:
                with progress("Replaying", total=None) as advance:
                    repair = await state_repair.rebuild(bus, placement, railway.network_of[corridor], advance)
            if yes:
                await state_repair.store(bus, placement, repair)
            return repair

    try:
        _show(asyncio.run(run()), yes, as_json)
    except BusError as error:
        raise InputError(str(error)) from None


def _show(repair: Repair, stored: bool, as_json: bool) -> None:
    before, after = _by_kind(repair.before), _by_kind(repair.after)
    if not repair.log_is_whole:
        warn("Kafka has deleted the start of the log, so what was learnt before then is not in the new state")
    if as_json:
        counts = {"replayed": repair.records, "before": before, "after": after}
        print_json({"stored": stored, "corridors": list(repair.after), **counts})
        return
    rows = [(kind, str(before[kind]), str(after[kind])) for kind in sorted(before | after)]
    print_table(f"Records in the state of {', '.join(repair.after)}", ["Kind", "Before", "After"], rows)
    print("Stored. Start the service again." if stored else "Nothing was changed. Add --yes to store this.")


def _by_kind(states: States) -> Counter[str]:
    return Counter(key.partition("/")[0] for pieces in states.values() for key in pieces)
