"""How long does a 90-day report from Kafka take? `python -m benchmarks.history [--railway R] [--days N]`.

A few simulated days give the entries, which are repeated to fill the period. Each is a batch of its own, as
on a live railway, but without the markers of the worker's transactions.
"""

import argparse
import asyncio
import resource
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from confluent_kafka import Producer
from msgspec.structs import replace

from mto_advisor.advisor.step import Step
from mto_advisor.cli.settings import kafka_bus
from mto_advisor.contract.events import InputEvent
from mto_advisor.history.facts import Entry, Fact, Queue, Run, entry_of
from mto_advisor.simulator import BUILT_IN
from mto_advisor.simulator.experiment.policies import Advised
from mto_advisor.simulator.experiment.replications import Experiment, run_seed
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.railways import read_setup
from mto_advisor.stream.placement import place_corridors
from mto_advisor.stream.topics import topics_named
from mto_advisor.units import DAY
from tools.kafka.broker import Broker

_SIMULATED_DAYS = 2


def simulate(experiment: Experiment) -> tuple[list[Entry], float]:
    """Return the entries of the last days, and the CPU time that they took."""
    from_s, kept = experiment.start.timestamp() + experiment.measured_s[0], []

    def keep(event: InputEvent, step: Step) -> None:
        if (time_s := event.time.timestamp()) >= from_s and (entry := entry_of(event, step, time_s)):
            kept.append((entry, time.process_time()))

    run_seed(experiment, 1, {"advised": partial(Advised, watch=keep)})
    return [entry for entry, _ in kept], kept[-1][1] - kept[0][1]


def later(fact: Fact, by_s: float) -> Fact:
    if isinstance(fact, Queue):
        return replace(fact, time_s=fact.time_s + by_s, next_intake_s=(fact.next_intake_s or 0) + by_s)
    return replace(fact, ended_s=fact.ended_s + by_s) if isinstance(fact, Run) else fact


async def create_topics(address: str, experiment: Experiment) -> None:
    async with kafka_bus(address) as bus:
        await place_corridors(bus, topics_named(), 1, [list(experiment.setup.network.corridors)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--railway", choices=BUILT_IN, default="network")
    parser.add_argument("--days", type=int, default=90)
    given = parser.parse_args()
    experiment = Experiment.of(read_setup(given.railway, SCENARIOS["normal"]), _SIMULATED_DAYS)
    entries, advising_s = simulate(experiment)
    repeats, size = given.days // _SIMULATED_DAYS, 0
    with TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        asyncio.run(create_topics(broker.address, experiment))
        producer = Producer({"bootstrap.servers": broker.address, "batch.num.messages": 1})
        for repeat in range(repeats):
            by_s = repeat * _SIMULATED_DAYS * DAY
            for entry in entries:
                facts = [later(fact, by_s) for fact in entry.facts]
                value = replace(entry, time_s=entry.time_s + by_s, facts=facts).to_bytes()
                producer.produce(topics_named().history, value, entry.corridor)
                size += len(value)
            producer.flush()
        del producer  # or it would complain when the broker stops
        command = [sys.executable, "-m", "mto_advisor", "history", "--kafka", broker.address]
        command += ["--config", str(BUILT_IN[given.railway]), "--report", f"{folder}/report.html"]
        before, began_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        after, taken_s = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic() - began_s
    count = repeats * len(entries)
    cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    print(f"Simulated: {given.days} days of {given.railway}, in {count:,} entries of {size / 1e6:.0f} MB.")
    print(f"The report took {taken_s:.0f} s, with {cpu_s:.0f} s of CPU.")
    print(
        f"To advise on those days' events again would take {repeats * advising_s / cpu_s:.0f} times that CPU."
    )


if __name__ == "__main__":
    main()
