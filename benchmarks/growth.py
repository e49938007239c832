"""How the advisor's CPU time grows with the railway: `python -m benchmarks.growth [CASE ...]`.

The traffic is invented, and pacing is on.
"""

import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import islice, takewhile
from multiprocessing import get_context
from pathlib import Path
from random import Random
from time import process_time

from benchmarks.stream_rig import usage
from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.warm_up import warm_up
from mto_advisor.contract.events import Event, Position
from mto_advisor.contract.parsing import parse_event
from mto_advisor.importers.configuration import read_railway
from mto_advisor.lookahead.corridor.planner import Planner, restriction_rows
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.network import Network
from mto_advisor.railway.track import SpeedLimit
from mto_advisor.simulator import LARGE_CONFIG
from mto_advisor.units import HOUR, KM, KMH
from tools.invented import SECTION_KM, SPEED_KMH, network_traffic, traffic, write_network, write_railway

START = datetime(2026, 3, 2, 0, 1, tzinfo=UTC)
SECTIONS, EVERY_S, STANDING_S = 6, 30, 720
FEW, MANY = 20, 1990  # a corridor's limit is 2,000, and a new train starts before the old one has arrived
ROUNDS = 3
RESTRICTIONS, TRAIN_TYPES = 3000, 7
LINE_KM = SECTIONS * SECTION_KM
WARM_MIN, TIMED_MIN = 10, 20


def event(**fields: object) -> Event:
    return parse_event(json.dumps(fields, default=datetime.isoformat).encode())


def busy_corridor(trains: int) -> Corridor:
    """Its port takes trains in about as fast as they come. No train of the type `mixed` runs."""
    service_min = SECTIONS * SECTION_KM / SPEED_KMH * 60 / (trains / 2) * HOUR / (HOUR - STANDING_S)
    with tempfile.TemporaryDirectory() as folder:
        config = write_railway(Path(folder), ["c"], SECTIONS, ("loaded", "empty", "mixed"), service_min)
        return read_railway(config).corridors["c"]


def events(trains: int, minutes: int, mass_t: Callable[[], float] | None = None) -> list[Event]:
    end, found = (START + timedelta(minutes=minutes)).isoformat(), []
    for fields in traffic(["c"], trains, START, SECTIONS, EVERY_S, STANDING_S):
        if str(fields["time"]) >= end:
            break
        weighed = {"mass_t": mass_t()} if mass_t and fields.get("train_type") == "loaded" else {}
        found.append(event(**fields, **weighed))
    return found


def seconds_each(advisor: Advisor, sent: Iterable[Event]) -> list[float]:
    each_s = []
    for one in sent:
        began = process_time()
        advisor.apply(one)
        each_s.append(process_time() - began)
    return each_s


def mean(values: Sequence[float]) -> float:
    return sum(values) / len(values)


def costs_s(trains: int, minutes: int) -> dict[str, float]:
    """A position is charged with all that it sets off: the port's forecast and the table too."""
    advisor, sent = Advisor(Network([busy_corridor(trains)])), events(trains, minutes)
    timed = list(zip(sent, seconds_each(advisor, sent), strict=True))[2 * trains :]
    positions = [(one.speed_kmh, taken_s) for one, taken_s in timed if isinstance(one, Position)]
    row = {"type": "setting", "corridor": "c", "section": "s3", "train_type": "mixed", "by": "Ana"}
    settings = [event(**row, mto=1 + n % 9, time=sent[-1].time + timedelta(seconds=n)) for n in range(40)]
    return {
        "A moving train's position": mean([taken_s for speed_kmh, taken_s in positions if speed_kmh]),
        "A standing train's position": mean([taken_s for speed_kmh, taken_s in positions if not speed_kmh]),
        "A setting for an empty row": mean(seconds_each(advisor, settings)),
    }


def feed_s(jitter_t: float) -> float:
    random = Random(1)
    sent = events(FEW, 60, lambda: 8400 + random.uniform(-jitter_t, jitter_t))
    return sum(seconds_each(Advisor(Network([busy_corridor(FEW)])), sent))


def bulletin_s() -> tuple[float, float]:
    """Return the time for a morning's restrictions as events, and that for planning once with them all."""
    (corridor,) = read_railway(LARGE_CONFIG).corridors.values()
    ore, random = corridor.train_types["ore_loaded"], Random(1)
    types = {f"t{n}": ore.as_reported(ore.mass_kg * (1 - n / 10), None) for n in range(TRAIN_TYPES)}
    config = corridor.config.model_copy(update={"one_way_types": {}})
    corridor = replace(corridor, config=config, train_types=types)
    starts_km = [random.uniform(0, corridor.boundaries_m[-1] / KM - 1) for _ in range(RESTRICTIONS)]
    limits = [(km, km + random.uniform(0.02, 0.4), random.choice((40, 50, 60))) for km in starts_km]
    common = {"corridor": corridor.id, "time": START}
    advisor = Advisor(Network([corridor]))
    advisor.apply(event(**common, type="port_saturation", trains=8, ideal_trains=10))
    sent = [
        event(**common, type="restriction", restriction_id=f"R{n}", from_km=low, to_km=high, speed_kmh=speed)
        for n, (low, high, speed) in enumerate(limits)
    ]
    sent.append(event(type="tick", corridor=corridor.id, time=START + timedelta(seconds=1)))
    as_events_s = sum(seconds_each(advisor, sent))

    began, planner = process_time(), Planner(corridor.track, corridor.boundaries_m)
    rows = restriction_rows([SpeedLimit(low * KM, high * KM, speed * KMH) for low, high, speed in limits])
    plans = [planner.plans(train, reverse) for train in types.values() for reverse in (False, True)]
    planner.prepare(each.section(index, rows) for each in plans for index in range(len(corridor.sections)))
    return as_events_s, process_time() - began


def position_s(write: Callable[[Path], Path], sent: Iterable[dict[str, object]]) -> float:
    """Return what the feed costs for each position, once the first plans have been made."""
    with tempfile.TemporaryDirectory() as folder:
        (network,) = read_railway(write(Path(folder))).networks.values()
    warm, end = (START + timedelta(minutes=minutes) for minutes in (WARM_MIN, WARM_MIN + TIMED_MIN))
    feed = list(takewhile(lambda one: one.time < end, (event(**fields) for fields in sent)))
    timed = [
        pair for pair in zip(feed, seconds_each(Advisor(network), feed), strict=True) if pair[0].time >= warm
    ]
    return sum(taken_s for _, taken_s in timed) / sum(isinstance(one, Position) for one, _ in timed)


def line_s(sections: int = 4, types: int = 7, loops: int = 0, trains: int = FEW) -> float:
    """The same line and the same trains, however it is divided and however many types are configured."""
    names = ["loaded", "empty", *(f"t{number}" for number in range(types - 2))]
    service_min = LINE_KM / SPEED_KMH * 60 / (trains / 2)
    return position_s(
        lambda folder: write_railway(
            folder, ["c"], sections, names, service_min, length_km=LINE_KM, loops=loops
        ),
        traffic(["c"], trains, START, SECTIONS, EVERY_S),
    )


def network_s(corridors: int) -> float:
    """Sixty trains, however many branches they are spread over."""
    branches = corridors - 1
    return position_s(
        partial(write_network, branches=branches), network_traffic(60, START, branches, EVERY_S)
    )


def backlog_s(apart_s: int) -> float:
    """Return the cost of each of 300 restrictions that arrive at once, and are dated this far apart."""
    advisor, running, random = Advisor(Network([busy_corridor(FEW)])), events(FEW, 5), Random(1)
    seconds_each(advisor, running)
    times = [running[-1].time + timedelta(seconds=1 + number * apart_s) for number in range(300)]
    places = ((km := random.uniform(0, LINE_KM - 1), km + 0.3) for _ in times)
    common = {"type": "restriction", "corridor": "c", "speed_kmh": 40}
    sent = [
        event(**common, time=time, restriction_id=f"B{time}", from_km=low, to_km=high)
        for time, (low, high) in zip(times, places, strict=True)
    ]
    sent.append(event(type="tick", corridor="c", time=times[-1]))
    return sum(seconds_each(advisor, sent)) / len(times)


def restriction_among_masses(own: bool) -> tuple[float, float]:
    """Return the time for one restriction, and the process's memory afterwards in MB."""
    warm_up()
    advisor, random = Advisor(Network([busy_corridor(MANY)])), Random(1)
    for fields in islice(traffic(["c"], MANY, START, SECTIONS, EVERY_S), MANY + 2):
        size = {"mass_t": random.uniform(2000, 9000), "length_m": random.uniform(600, 1800)}
        advisor.apply(event(**fields, **size if own and fields["type"] == "position" else {}))
    common = {"corridor": "c", "time": START + timedelta(seconds=5)}
    place = {"from_km": 50, "to_km": 52, "speed_kmh": 30}
    sent = [event(**common, type="restriction", restriction_id="one", **place), event(**common, type="tick")]
    return sum(seconds_each(advisor, sent)), usage(os.getpid(), "resident_memory_bytes") / 1e6


def compare(title: str, larger: Callable[[], float], against: str, smaller: Callable[[], float]) -> None:
    larger_s, smaller_s = map(min, zip(*((larger(), smaller()) for _ in range(ROUNDS)), strict=True))
    show(title, larger_s, against, smaller_s)


def show(title: str, larger_s: float, against: str, smaller_s: float) -> None:
    figures = f"{larger_s * 1e3:,.2f} ms; {against}: {smaller_s * 1e3:,.2f} ms"
    print(f"{title}: {figures}; ratio {larger_s / smaller_s:.1f}", flush=True)


def trains() -> None:
    rounds = [(costs_s(MANY, 3), costs_s(FEW, 120)) for _ in range(ROUNDS)]
    for name in rounds[0][0]:
        many_s, few_s = (min(each[side][name] for each in rounds) for side in (0, 1))
        show(f"{name}, among {MANY:,} trains", many_s, f"among {FEW}", few_s)


def bulletin() -> None:
    as_events_s, once_s = map(min, zip(*(bulletin_s() for _ in range(ROUNDS)), strict=True))
    title = f"{RESTRICTIONS:,} restrictions at once, for {TRAIN_TYPES} train types"
    show(title, as_events_s, "planning the corridor once with them", once_s)


def masses() -> None:
    def in_own_process(own: bool) -> tuple[float, float]:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(restriction_among_masses, own).result()

    (own_s, own_mb), (same_s, same_mb) = map(in_own_process, (True, False))
    show(
        f"A restriction among {MANY:,} trains, each of its own size (one round)",
        own_s,
        "of their type's",
        same_s,
    )
    print(f"  memory: {own_mb:.0f} MB against {same_mb:.0f} MB")


CASES: dict[str, Callable[[], None]] = {
    "trains": trains,
    "sections": lambda: compare("A position, with 40 sections", lambda: line_s(40), "with 4", line_s),
    "types": lambda: compare("A position, with 70 train types", lambda: line_s(4, 70), "with 7", line_s),
    "both": lambda: compare(
        "A position, with 40 sections and 70 types", lambda: line_s(40, 70), "4 and 7", line_s
    ),
    "loops": lambda: compare(
        "A position, with 60 loops",
        lambda: line_s(loops=60, trains=8),
        "with 6",
        lambda: line_s(loops=6, trains=8),
    ),
    "corridors": lambda: compare(
        "A position, with 30 joined corridors", lambda: network_s(30), "with 3", lambda: network_s(3)
    ),
    "jitter": lambda: compare(
        "An hour's feed whose mass jitters by 5 t", lambda: feed_s(5), "a steady one", lambda: feed_s(0)
    ),
    "masses": masses,
    "bulletin": bulletin,
    "backlog": lambda: compare(
        "A restriction in a backlog, a minute apart",
        lambda: backlog_s(60),
        "of one time",
        lambda: backlog_s(0),
    ),
}


def main(names: Sequence[str]) -> None:
    if unknown := set(names) - CASES.keys():
        sys.exit(f"error: no case {', '.join(sorted(unknown))}; there are {', '.join(CASES)}")
    warm_up()
    print(f"CPU time, the best of {ROUNDS} rounds that alternate")
    for name in names or CASES:
        CASES[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
