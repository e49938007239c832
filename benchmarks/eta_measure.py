"""ETAs against what a log of positions shows to have happened. It shares no code with the advisor."""

import csv
import json
import os
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

Message = dict[str, Any]
Trips = dict[str, list[tuple[float, float]]]  # each train's times and km

ACO_EDGES_KM = (3, 101, 205, 296)
MINNESOTA_EDGES_KM = (0, 50, 100, 145, 192.2)
SAVO_EDGES_KM = (0, 93.8, 199.8, 322.5)
SINGLE_TRACK_EDGES_KM = (0, 90, 180)
ACO_FEED = """
[[feed]]
id = "gps"
type = "position"
corridor = "aco"
topic = "telemetry.gps"

[feed.fields]
time = "Data"
train_id = "Prefixo"
km = "KM"
mass_t = "Peso"
speed_kmh = { from = "Vel_mph", unit = "mph" }
direction = { from = "Sentido", values = { 1 = "from_port", 2 = "to_port" } }
train_type = { from = "Prefixo", prefixes = { N = "ore" }, default = "general" }
"""


class Scored(NamedTuple):
    train_id: str
    left_s: float  # really
    eta_s: float  # the time left, as advised
    plan_s: float  # the time left by the plan alone
    stood: bool
    within_range: bool | None


def seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def replay(*arguments: object, code: Path | None = None) -> list[Message]:
    """Run `mto replay`, of another version if `code` names its folder."""
    command = [sys.executable, "-m", "mto_advisor", "replay", *map(str, arguments)]
    environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    done = subprocess.run(command, capture_output=True, check=True, env=environment)
    return [json.loads(line) for line in done.stdout.splitlines()]


def replay_aco(reference: Path, folder: Path, code: Path | None = None) -> list[Message]:
    """Replay the measured log as it is, through a feed."""
    for name in ("track.csv", "ore.toml", "general.toml"):
        (folder / name).write_bytes((reference / "aco" / name).read_bytes())
    config = folder / "railway.toml"
    config.write_text((reference / "aco/railway.toml").read_text("utf-8") + ACO_FEED, "utf-8")
    return replay(reference / "aco/posicoes.csv", "--feed", "gps", "--config", config, code=code)


def aco_rows(reference: Path) -> list[dict[str, str]]:
    with (reference / "aco/posicoes.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def aco_trips(reference: Path) -> Trips:
    """Leave out the made-up fixes, which come several to a timestamp."""
    by_time = defaultdict(list)
    for row in aco_rows(reference):
        by_time[row["Prefixo"], seconds(row["Data"])].append(float(row["KM"]))
    return _by_train((train, time_s, kms[0]) for (train, time_s), kms in by_time.items() if len(kms) < 3)


def logged_trips(path: Path) -> Trips:
    events = map(json.loads, path.read_text().splitlines())
    return _by_train((event["train_id"], seconds(event["time"]), event["km"]) for event in events)


def tabled_trips(path: Path) -> Trips:
    with path.open(encoding="utf-8") as file:
        return _by_train(
            (row["train"], seconds(row["time"]), float(row["km"])) for row in csv.DictReader(file)
        )


def _by_train(fixes: Iterable[tuple[str, float, float]]) -> Trips:
    trips = defaultdict(list)
    for train, time_s, km in fixes:
        trips[train].append((time_s, km))
    return trips


def score(
    messages: Iterable[Message], trips: Trips, edges_km: Sequence[float], target: str = "eta_section_exit"
) -> Iterator[Scored]:
    """Score each position of a train at 10 km/h or more, from 10 km to 12 h before the next edge."""
    signs, passed_s, stands_s = {}, {}, {}
    for train, trip in trips.items():
        sign = signs[train] = 1 if trip[-1][1] > trip[0][1] else -1
        stands_s[train] = [
            a for (a, x), (b, y) in pairwise(trip) if b - a > 180 and abs(y - x) / (b - a) < 5 / 3600
        ]
        for edge in edges_km:
            crossings = (
                a + (b - a) * (edge - x) / (y - x)
                for (a, x), (b, y) in pairwise(trip)
                if sign * x < sign * edge <= sign * y
            )
            ends_there = abs(trip[-1][1] - edge) < 1 and edge in (edges_km[0], edges_km[-1])
            passed_s[train, edge] = next(crossings, trip[-1][0] if ends_there else None)
    for advice in messages:
        if advice.get("cause") != "position" or advice["speed_kmh"] < 10 or not advice[target]:
            continue
        train, km, time_s = advice["train_id"], advice["km"], seconds(advice["time"])
        sign = signs[train]
        exits = sorted(edges_km, reverse=sign < 0)[1:]
        edge = next((edge for edge in exits if sign * edge > sign * km), exits[-1])
        exit_s = passed_s[train, edge]
        if exit_s is None or abs(edge - km) < 10 or not 0 < exit_s - time_s <= 12 * 3600:
            continue
        early, late = (advice.get(f"{target}_{side}") for side in ("early", "late"))
        yield Scored(
            train,
            exit_s - time_s,
            seconds(advice[target]) - time_s,
            advice["options"][int(advice["mto"])]["time_s"],
            any(time_s <= stand_s < exit_s for stand_s in stands_s[train]),
            early and seconds(early) <= exit_s <= seconds(late),
        )


def mean_error_pct(scored: Iterable[Scored]) -> float:
    return 100 * fmean(abs(each.eta_s / each.left_s - 1) for each in scored)


def median_error_pct(scored: Iterable[Scored], estimate: str = "eta_s") -> float:
    return 100 * median(abs(getattr(each, estimate) / each.left_s - 1) for each in scored)
