"""How the advisor's CPU time grows with the railway. The traffic is invented, and port pacing is on."""

import json
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random
from time import process_time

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
from tools.invented import SECTION_KM, SPEED_KMH, traffic, write_railway

START = datetime(2026, 3, 2, 0, 1, tzinfo=UTC)
SECTIONS, EVERY_S, STANDING_S = 6, 30, 720
FEW, MANY = 20, 1990  # a corridor's limit is 2,000, and a new train starts before the old one has arrived
ROUNDS = 3
RESTRICTIONS, TRAIN_TYPES = 3000, 7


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


def main() -> None:
    warm_up()
    print(f"CPU time, the best of {ROUNDS} rounds that alternate")
    rounds = [(costs_s(FEW, 120), costs_s(MANY, 3)) for _ in range(ROUNDS)]
    for name in rounds[0][0]:
        few_s, many_s = (min(each[side][name] for each in rounds) for side in (0, 1))
        print(
            f"{name}: {many_s * 1e6:.0f} µs with {MANY:,} trains, {few_s * 1e6:.0f} µs with {FEW}; "
            f"ratio {many_s / few_s:.1f}"
        )
    jittering_s, steady_s = map(min, zip(*((feed_s(5), feed_s(0)) for _ in range(ROUNDS)), strict=True))
    print(
        f"An hour's feed whose mass jitters by 5 t: {jittering_s:.2f} s; a steady one: {steady_s:.2f} s; "
        f"ratio {jittering_s / steady_s:.1f}"
    )
    as_events_s, once_s = map(min, zip(*(bulletin_s() for _ in range(ROUNDS)), strict=True))
    print(
        f"{RESTRICTIONS:,} restrictions at once, for {TRAIN_TYPES} train types: {as_events_s:.1f} s; "
        f"planning the corridor once with them: {once_s:.1f} s; ratio {as_events_s / once_s:.1f}"
    )


if __name__ == "__main__":
    main()
