"""The service, an instance that only advises, the last release and a bare loop, on one broker."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median

from benchmarks.stream_rig import Rig
from tools.kafka.broker import Broker
from tools.kafka.jars import VERSION
from tools.release import LATEST, released_tree

NAMES = ("service", "advise only", "last release", "bare loop")
TRAINS = 1200
WARM_UP = 15_000

Measure = Callable[[Rig, int], Mapping[str, float]]  # from a contender's rig and process id: titled figures


def compare(measure: Measure, rounds: int, corridors: Sequence[int]) -> None:
    """The contenders alternate in each round, so that a disturbance of the machine meets them all."""
    print(f"Apache Kafka {VERSION} on this machine; {TRAINS:,} invented trains, a fifth of them standing")
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        for count in corridors:
            with _contenders(broker.address, Path(folder), count) as contenders:
                measured = [[measure(rig, pid) for rig, pid in contenders] for _ in range(rounds)]
            print(
                f"\nCorridors: {count}. Medians of {rounds} rounds; ratios to the bare loop, and their range"
            )
            _show(measured)


@contextmanager
def _contenders(address: str, folder: Path, corridors: int) -> Iterator[list[tuple[Rig, int]]]:
    with ExitStack() as stack:
        rigs = [
            stack.enter_context(Rig(address, folder, f"{corridors}-{n}.", corridors, TRAINS))
            for n in range(len(NAMES))
        ]
        instances = [rigs[n].serve(MTO_ADVISE_ONLY=str(n)) for n in range(2)]
        instances.append(rigs[2].serve(PYTHONPATH=str(released_tree(LATEST))))
        pids = [served.wait_ready().process.pid for served in instances]
        for rig in rigs[:-1]:
            rig.run(WARM_UP)
        samples = folder / "samples"
        samples.write_bytes(pickle.dumps(rigs[0].samples(5000)))
        loop = subprocess.Popen(
            [sys.executable, "-m", "benchmarks.stream_bare", address, rigs[-1].prefix, samples]
        )
        stack.callback(loop.wait)
        stack.callback(loop.kill)
        rigs[-1].run(WARM_UP)
        yield list(zip(rigs, [*pids, loop.pid], strict=True))


def _show(rounds: Sequence[Sequence[Mapping[str, float]]]) -> None:
    for title in rounds[0][0]:
        print(title)
        for number, name in enumerate(NAMES):
            line = f"  {name:<14}{median(one[number][title] for one in rounds):>10,.0f}"
            ratios = [one[number][title] / one[-1][title] for one in rounds]
            spread = f"{median(ratios):>8.2f}  ({min(ratios):.2f} to {max(ratios):.2f})"
            print(line if name == NAMES[-1] else line + spread, flush=True)
        ratios = [one[0][title] / one[-2][title] for one in rounds]
        print(f"  service / last release: {median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})")
