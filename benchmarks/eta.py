"""The error of `eta_section_exit`, beside the plan alone and version 1.0, on the same logs."""

import json
import os
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.eta_measure import (
    ACO_EDGES_KM,
    MINNESOTA_EDGES_KM,
    Message,
    Trips,
    aco_rows,
    aco_trips,
    logged_trips,
    median_error_pct,
    replay,
    replay_aco,
    score,
)
from mto_advisor.cli.output import print_table
from mto_advisor.contract.events import InputEvent, Override, Position
from mto_advisor.simulator.model.control import Control, Onlooker, Passage, RowKey
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.railways import read_setup
from mto_advisor.units import DAY, KMH, MPH
from tools.release import MISSING, has_release, released_tree

START, DAYS, LEVEL = datetime(2025, 3, 1, 9, tzinfo=UTC), 20, 3


class Replayed(NamedTuple):
    name: str
    now: list[Message]
    then: list[Message]
    trips: Trips
    edges_km: Sequence[float]


def measured(reference: Path, folder: Path) -> Replayed:
    """Version 1.0 has no feeds, so it gets the rows as events, each with its trip's direction."""
    trips, log = aco_trips(reference), folder / "aco.jsonl"
    events = (
        {
            "type": "position",
            "corridor": "aco",
            "time": row["Data"],
            "train_id": (train := row["Prefixo"]),
            "train_type": "ore" if train.startswith("N") else "general",
            "direction": "to_port" if trips[train][-1][1] < trips[train][0][1] else "from_port",
            "km": float(row["KM"]),
            "speed_kmh": float(row["Vel_mph"]) * MPH / KMH,
            "mass_t": float(row["Peso"]),
        }
        for row in aco_rows(reference)
    )
    log.write_text("\n".join(map(json.dumps, events)))
    then = replay(log, "--config", reference / "aco/railway.toml", code=released_tree())
    return Replayed("Ferrovia do Aço, measured", replay_aco(reference, folder), then, trips, ACO_EDGES_KM)


def minnesota(reference: Path) -> Replayed:
    log = reference / "minnesota/positions.jsonl"
    arguments = log, "--config", log.with_name("railway.toml")
    now, then = replay(*arguments), replay(*arguments, code=released_tree())
    return Replayed("Minnesota, simulated by ALTRIOS", now, then, logged_trips(log), MINNESOTA_EDGES_KM)


class Logger(Control, Onlooker):
    """Drives every train at one level, so that both versions forecast the same run. Each trip gets an id."""

    def __init__(self, line: Line) -> None:
        self._config = line.setup.network.root.config
        self._ids: dict[str, tuple[str, str]] = {}  # each train's type, and the id of its trip
        self.trips: Trips = defaultdict(list)
        self.events: list[InputEvent] = [
            Override(
                corridor=self._config.id,
                time=START,
                override_id="all",
                mto=LEVEL,
                by="benchmark",
                reason="One level for both versions",
                ends_at=START + timedelta(days=DAYS),
            )
        ]

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return LEVEL

    def hear(self, event: InputEvent) -> None:
        if isinstance(event, Position):
            if self._ids.get(event.train_id, ("", ""))[0] != event.train_type:
                self._ids[event.train_id] = event.train_type, f"{event.train_id}-{len(self.events)}"
            event = event.model_copy(update={"train_id": self._ids[event.train_id][1]})
            trip, time_s = self.trips[event.train_id], event.time.timestamp()
            # A wild fix stays in the log, but is no part of what happened.
            if not trip or abs(event.km - trip[-1][1]) < 1 + 70 * (time_s - trip[-1][0]) / 3600:
                trip.append((time_s, event.km))
        self.events.append(event)

    def passed(self, passage: Passage, now_s: float) -> None:
        section = next(each for each in self._config.section if each.id == passage.row.section)
        km = section.to_km if passage.row.direction == "to_port" else section.from_km
        self.trips[self._ids[passage.train_id][1]].append((START.timestamp() + now_s, km))


def simulated(folder: Path) -> Replayed:
    setup = read_setup("demo", SCENARIOS["normal"])
    line, log = Line(setup, 1), folder / "demo.jsonl"
    railway, logger = SimulatedRailway(line, size_fleet(setup), START), Logger(line)
    railway.hand_over(logger, logger)
    railway.run_until(DAYS * DAY)
    log.write_text("\n".join(event.model_dump_json(exclude_none=True) for event in logger.events))
    arguments = log, "--config", released_tree() / "mto_advisor/studies/simulation/demo/railway.toml"
    edges_km = [0, *(section.to_km for section in setup.network.root.config.section)]
    now, then = replay(*arguments), replay(*arguments, code=released_tree())
    return Replayed("The demo corridor, simulated", now, then, logger.trips, edges_km)


def cells(log: Replayed) -> Iterator[str]:
    now, then = (list(score(messages, log.trips, log.edges_km)) for messages in (log.now, log.then))
    yield from (log.name, f"{len(now):,}")
    for scored, estimate in ((now, "eta_s"), (now, "plan_s"), (then, "eta_s")):
        ran_through = [each for each in scored if not each.stood]
        yield f"{median_error_pct(scored, estimate):.1f} % ({median_error_pct(ran_through, estimate):.1f})"
    yield f"{100 * fmean(bool(each.within_range) for each in now):.0f} %"


def main() -> None:
    if not has_release():
        sys.exit(f"error: {MISSING}")
    with tempfile.TemporaryDirectory() as scratch:
        logs = [simulated(Path(scratch))]
        if reference := os.environ.get("MTO_REFERENCE_DATA"):
            logs += [measured(Path(reference), Path(scratch)), minnesota(Path(reference))]
        else:
            print("Two logs are skipped: MTO_REFERENCE_DATA does not name the reference data.\n")
    print_table(
        "Median error, as a share of the time left (in brackets: where the train did not stand)",
        ("Log", "Positions", "ETA", "The plan alone", "Version 1.0", "Within its range"),
        (list(cells(log)) for log in logs),
    )


if __name__ == "__main__":
    main()
