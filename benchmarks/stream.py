"""Throughput and latency on real Kafka, beside a bare aiokafka loop: `python -m benchmarks.stream`."""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.stream_rig import Rig, usage
from tools.kafka.broker import Broker
from tools.kafka.jars import VERSION

TRAINS = 1200
WARM_UP, BURST, PACED, RATE = 15_000, 30_000, 15_000, 1000


class Figures(NamedTuple):
    events_per_s: float
    cpu_us: float
    median_ms: float
    p99_ms: float


def measure(rig: Rig, pid: int) -> Figures:
    rig.run(WARM_UP)
    paced = rig.run(PACED, RATE)
    cpu_s = usage(pid, "cpu_seconds")
    events_per_s = max(rig.run(BURST).events_per_s for _ in range(2))
    cpu_us = (usage(pid, "cpu_seconds") - cpu_s) / (2 * BURST) * 1e6
    return Figures(events_per_s, cpu_us, paced.percentile_ms(50), paced.percentile_ms(99))


def compare(address: str, folder: Path, corridors: int) -> None:
    samples = folder / "samples"
    with Rig(address, folder, f"service{corridors}.", corridors, TRAINS) as rig:
        ours = measure(rig, rig.serve().wait_ready().process.pid)
        samples.write_bytes(pickle.dumps(rig.samples(5000)))
    with Rig(address, folder, f"bare{corridors}.", corridors, TRAINS) as rig:
        loop = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.stream_bare", address, rig.prefix, samples]
        )
        rig.callback(loop.wait)
        rig.callback(loop.kill)
        bare = measure(rig, loop.pid)
    print(f"\n{f'Corridors: {corridors}':<36}{'service':>10}{'bare loop':>11}{'ratio':>8}  target")
    names = (
        "events a second",
        "CPU an event, µs",
        f"median at {RATE}/s, ms",
        f"99th percentile at {RATE}/s, ms",
    )
    for name, target, service, baseline in zip(names, (">= 0.5", "", "", "<= 2"), ours, bare, strict=True):
        print(
            f"{name:<36}{service:>10,.0f}{baseline:>11,.0f}{service / baseline:>8.2f}  {target}", flush=True
        )


def main() -> None:
    print(f"Apache Kafka {VERSION} on this machine; {TRAINS:,} invented trains")
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        for corridors in (1, 12):
            compare(broker.address, Path(folder), corridors)


if __name__ == "__main__":
    main()
