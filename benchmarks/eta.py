"""The error of the ETAs, beside the plan alone and the last release, on the same logs."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.eta_measure import (
    ACO_EDGES_KM,
    MINNESOTA_EDGES_KM,
    SAVO_EDGES_KM,
    SINGLE_TRACK_EDGES_KM,
    Message,
    Trips,
    aco_trips,
    logged_trips,
    mean_error_pct,
    median_error_pct,
    replay,
    replay_aco,
    score,
    tabled_trips,
)
from mto_advisor.cli.output import print_table
from tools.release import LATEST, MISSING, has_release, released_tree


class Replayed(NamedTuple):
    name: str
    now: list[Message]
    then: list[Message]
    trips: Trips
    edges_km: Sequence[float]


def with_loops(line: Path, folder: Path) -> Path:
    """Return a copy of a line's configuration that names its loops."""
    copy = Path(shutil.copytree(line, folder / line.name, copy_function=shutil.copyfile))
    copy.chmod(0o755)
    config = copy / "railway.toml"
    config.write_text(
        config.read_text("utf-8").replace("\nport_km", '\nloops = "loops.csv"\nport_km'), "utf-8"
    )
    return config


def logs(reference: Path, folder: Path) -> Iterator[Replayed]:
    release = released_tree(LATEST)
    replayed = replay_aco(reference, folder), replay_aco(reference, folder, release)
    yield Replayed("Ferrovia do Aço, measured", *replayed, aco_trips(reference), ACO_EDGES_KM)
    log = reference / "minnesota/positions.jsonl"
    replayed = tuple(
        replay(log, "--config", log.with_name("railway.toml"), code=code) for code in (None, release)
    )
    yield Replayed("Minnesota, simulated", *replayed, logged_trips(log), MINNESOTA_EDGES_KM)
    for name, log, edges_km in (
        ("Savo, measured", reference / "savo/times.csv", SAVO_EDGES_KM),
        ("Single track, simulated", reference / "single_track/positions.csv", SINGLE_TRACK_EDGES_KM),
    ):
        arguments, trips = (log, "--feed", "log", "--config"), tabled_trips(log)
        then = replay(*arguments, log.with_name("railway.toml"), code=release)
        yield Replayed(name, replay(*arguments, log.with_name("railway.toml")), then, trips, edges_km)
        yield Replayed(
            "  with its loops", replay(*arguments, with_loops(log.parent, folder)), then, trips, edges_km
        )


def rows(log: Replayed) -> Iterator[list[str]]:
    for target, edges_km in (
        ("eta_section_exit", log.edges_km),
        ("eta_destination", (log.edges_km[0], log.edges_km[-1])),
    ):
        now, then = (list(score(messages, log.trips, edges_km, target)) for messages in (log.now, log.then))
        if not (now or then):  # No ETA of this kind can be scored on the log.
            continue
        errors = [f"{median_error_pct(each):.1f} / {mean_error_pct(each):.1f}" for each in (now, then)]
        alone = f"{median_error_pct(now, 'plan_s'):.1f}" if target == "eta_section_exit" else ""
        within = f"{100 * fmean(bool(each.within_range) for each in now):.0f}"
        yield [log.name, target.rpartition("_")[2], f"{len(now):,}", *errors, alone, within]


def main() -> None:
    if not has_release():
        sys.exit(f"error: {MISSING}")
    if not (reference := os.environ.get("MTO_REFERENCE_DATA")):
        print("Skipped: MTO_REFERENCE_DATA does not name the reference data.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            "Median / mean error, in percent of the time left",
            ("Log", "To the", "ETAs", "Now", "The last release", "The plan alone", "% in range"),
            [row for log in logs(Path(reference), Path(scratch)) for row in rows(log)],
        )


if __name__ == "__main__":
    main()
