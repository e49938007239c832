"""What the two planning benchmarks share."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from mto_advisor import read_track, read_train
from mto_advisor.railway.track import Track
from mto_advisor.railway.train import Train
from tests.lookahead.invented import GRAIN, fuelled, rolling_line


def long_line() -> tuple[Track, Train, Train]:
    """Return the 192 km line with a train that has no fuel table and one that has."""
    if folder := os.environ.get("MTO_REFERENCE_DATA"):
        data = Path(folder)
        return (
            read_track(data / "minnesota/track.json"),
            read_train(data / "trains/heavy_unit.toml"),
            read_train(data / "minnesota/trains/unit_loaded_12480t.toml"),
        )
    print("MTO_REFERENCE_DATA is not set: an invented line of 192 km stands in for the Minnesota line.")
    return rolling_line(1, 192, 8), GRAIN, fuelled(GRAIN)


def seconds(work: Callable[[], object]) -> float:
    """Time one call. Neither waiting for a busy processor nor a library's idling threads count."""
    wall, processor = time.perf_counter(), time.process_time()
    work()
    return min(time.perf_counter() - wall, time.process_time() - processor)
