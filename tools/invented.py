"""An invented railway and its traffic, of any size, for the stream's tests and benchmarks."""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import fastavro

SECTION_KM = 20
SPEED_KMH = 54
_TRACK_KM = 120
_MASS_T = {"loaded": 8000, "empty": 2400, "mixed": 5000}
_BRANCH_KM, _TRUNK_KM = 40, 60
_PRODUCTS = ("grain", "ore")

NULLS_SCHEMA = {
    "type": "record",
    "name": "Position",
    "fields": [
        *({"name": name, "type": "string"} for name in ("train_id", "train_type", "time", "direction")),
        {"name": "km", "type": "double"},
        {"name": "nulls", "type": {"type": "array", "items": "null"}},
    ],
}
_TRACK = {
    "metadata": {"id": "invented"},
    "stops": {"unit": "m", "values": [0, _TRACK_KM * 1000]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 70]]},
    "gradients": {
        "units": {"position": "m", "slope": "permil"},
        "values": [[km * 1000, (3, -2, 0, -4, 3)[km // 3 % 5]] for km in range(0, _TRACK_KM, 3)],
    },
}
_TRAIN = """name = "invented {name} train"
mass_t = {mass_t}
length_m = 1200
rotating_mass_factor = 1.06
max_speed_kmh = 70
max_wheel_power_kw = 8000
max_tractive_force_kn = 1400
braking_force_kn = 2500
resistance_n = [{rolling_n}, 500, 200]
curve_resistance_n_m_per_t = 6000
fuel_l_per_h = [[0, 40], [4000, 950], [8000, 1900]]
"""
_CORRIDOR = '[[corridor]]\nid = "{name}"\ntrack = "track.json"\nport_km = {port_km}\n'
_SECTION = """[[corridor.section]]
id = "s{number}"
from_km = {from_km}
to_km = {to_km}
target_driving_h = {target_h}
stops_quartiles = [0, 0.3, 0.6, 0.9, 2]
restrictions_quartiles = [0, 1, 2, 3, 6]
"""


def write_railway(
    folder: Path,
    corridors: Sequence[str],
    sections: int = 3,
    train_types: Sequence[str] = ("loaded", "empty"),
    port_service_min: float | None = None,
    *,
    length_km: int | None = None,
    loops: int = 0,
) -> Path:
    """Write corridors of up to 120 km that do not join, and return the configuration's path."""
    pacing = "" if port_service_min is None else f"port_service_min = {port_service_min}\n"
    length_km = length_km or sections * SECTION_KM
    tables = [_corridor(folder, name, length_km, sections, loops, pacing) for name in corridors]
    return _write(folder, tables, train_types)


def write_network(folder: Path, branches: int = 2, joined: bool = True) -> Path:
    """Write a single-track trunk and its branches, which load grain and ore in turn. Each has a terminal."""
    types = {f"{product}_{load}": load for product in _PRODUCTS for load in ("loaded", "empty")}
    ways = ", ".join(
        f'{name} = "{"to" if load == "loaded" else "from"}_port"' for name, load in types.items()
    )
    one_way = f"one_way_types = {{ {ways} }}\n"
    at_port = "".join(_terminal(name, _TRUNK_KM, f"{name}_loaded") for name in _PRODUCTS)
    tables = [_corridor(folder, "trunk", _TRUNK_KM, 3, 6, one_way) + at_port]
    for number in range(branches):
        joins = f'joins = {{ corridor = "trunk", km = {_junction_km(number)} }}\n' if joined else ""
        inland = _terminal(f"yard{number}", 0, f"{_PRODUCTS[number % 2]}_empty")
        tables.append(_corridor(folder, f"branch{number}", _BRANCH_KM, 2, 4, one_way + joins) + inland)
    return _write(folder, tables, list(types))


def _junction_km(branch: int) -> int:
    return branch * 19 % 40


def _terminal(name: str, km: int, train_type: str) -> str:
    return (
        f'[[corridor.terminal]]\nid = "{name}"\nkm = {km}\ntrain_types = ["{train_type}"]\nservice_min = 50\n'
    )


def _corridor(folder: Path, name: str, length_km: int, sections: int, loops: int, keys: str) -> str:
    """Its port end is at its last km."""
    folder.mkdir(parents=True, exist_ok=True)
    if loops:
        middles_km = ((n + 0.5) * length_km / loops for n in range(loops))
        rows = (f"L{n},{km - 0.7:g},{km + 0.7:g}\n" for n, km in enumerate(middles_km))
        (folder / f"{name}-loops.csv").write_text("name,from_km,to_km\n" + "".join(rows))
        keys += f'loops = "{name}-loops.csv"\n'
    ends_km = [f"{n * length_km / sections:g}" for n in range(sections + 1)]
    target_h = f"{length_km / sections / 40:g}"
    return (
        _CORRIDOR.format(name=name, port_km=length_km)
        + keys
        + "".join(
            _SECTION.format(number=n + 1, from_km=ends_km[n], to_km=ends_km[n + 1], target_h=target_h)
            for n in range(sections)
        )
    )


def _write(folder: Path, corridors: Sequence[str], train_types: Sequence[str]) -> Path:
    (folder / "track.json").write_text(json.dumps(_TRACK))
    tables = [*corridors, "[train_types]"]
    for number, name in enumerate(train_types):
        mass_t = _MASS_T.get(name.rpartition("_")[2], 3000 + 70 * number)
        (folder / f"{name}.toml").write_text(_TRAIN.format(name=name, mass_t=mass_t, rolling_n=10 * mass_t))
        tables.append(f'{name} = "{name}.toml"')
    path = folder / "railway.toml"
    path.write_text("\n".join(tables))
    return path


def traffic(
    corridors: Sequence[str],
    trains: int,
    start: datetime,
    sections: int = 3,
    every_s: int = 10,
    standing_s: int = 0,
) -> Iterator[dict[str, object]]:
    """Yield events for ever, in order of time. Each corridor has so many trains, reporting this often.

    A train that arrives is followed by a new one. The port reports every ten minutes, and every half hour one
    of a corridor's three restrictions moves. Each train stands for `standing_s` in every hour.
    """
    length_km, elapsed_s = sections * SECTION_KM, 0
    while True:
        stamp = (start + timedelta(seconds=elapsed_s)).isoformat()
        rounds = [
            *_reports(elapsed_s, every_s, length_km),
            *(
                _position(slot / trains, slot, elapsed_s, every_s, length_km, standing_s)
                for slot in range(trains)
            ),
        ]
        for event in rounds:
            for corridor in corridors:
                yield {"corridor": corridor, "time": stamp, **event}
        elapsed_s += every_s


def network_traffic(
    trains: int, start: datetime, branches: int = 2, every_s: int = 30
) -> Iterator[dict[str, object]]:
    """Yield events for `write_network` for ever, no two at one time.

    Loaded trains run from the branches to the port, and empty ones back. They keep one speed, and so pass
    anywhere. Every half hour a restriction moves, and the first train is given a wait that it ignores.
    """
    for elapsed_s in count(0, every_s):
        events: list[dict[str, object]] = []
        for report in _reports(elapsed_s, every_s, _TRUNK_KM):
            products = _PRODUCTS if report["type"] == "port_saturation" else ()
            events += [{"corridor": "trunk", **report, "terminal": name} for name in products] or [
                {"corridor": "trunk", **report}
            ]
        for slot in range(trains):
            position = _network_position(slot, trains, branches, elapsed_s, every_s)
            if slot == 0 and elapsed_s % 1800 < every_s:
                until = (start + timedelta(seconds=elapsed_s + 5400)).isoformat()
                wait = {"train_id": position["train_id"], "km": 55, "until": until}
                events.append({"corridor": "trunk", "type": "planned_wait", **wait})
            events.append(position)
        for number, event in enumerate(events):
            yield event | {"time": (start + timedelta(seconds=elapsed_s, milliseconds=number)).isoformat()}


def _network_position(
    slot: int, trains: int, branches: int, elapsed_s: int, every_s: int
) -> dict[str, object]:
    branch = slot // 2 % branches
    length_km = _BRANCH_KM + _TRUNK_KM - _junction_km(branch)
    position = _position(slot / trains, slot, elapsed_s, every_s, length_km, 0)
    km, product = float(str(position["km"])), _PRODUCTS[branch % 2]
    position["destination"] = product if position["train_type"] == "loaded" else f"yard{branch}"
    position["train_type"] = f"{product}_{position['train_type']}"
    if km < _BRANCH_KM:
        return position | {"corridor": f"branch{branch}"}
    return position | {"corridor": "trunk", "km": round(km - _BRANCH_KM + _junction_km(branch), 3)}


def _reports(elapsed_s: int, every_s: int, length_km: int) -> Iterator[dict[str, object]]:
    if elapsed_s % 600 < every_s:
        yield {"type": "port_saturation", "trains": 8 + elapsed_s // 600 * 3 % 11, "ideal_trains": 20}
    if elapsed_s % 1800 < every_s:
        number = elapsed_s // 1800
        from_km = (5 + 17 * number) % (length_km - 2)
        place = {"from_km": from_km, "to_km": from_km + 1, "speed_kmh": 55}
        yield {"type": "restriction", "restriction_id": f"R{number % 3}", **place}


def _position(
    head_start: float, slot: int, elapsed_s: int, every_s: int, length_km: int, standing_s: int
) -> dict[str, object]:
    def place(at_s: int) -> tuple[float, float]:
        """Return the trip's number and how far it has got."""
        offset_s = slot * 1111 % 3600  # so that the trains stand at different times
        driven_s = _driven_s(at_s + offset_s, standing_s) - _driven_s(offset_s, standing_s)
        return divmod(head_start * length_km + driven_s * SPEED_KMH / 3600, length_km)

    (trip, run_km), following = place(elapsed_s), place(elapsed_s + every_s)
    loaded = slot % 2 == 0
    position: dict[str, object] = {
        "type": "position",
        "train_id": f"T{slot}-{trip:.0f}",
        "train_type": "loaded" if loaded else "empty",
        "direction": "to_port" if loaded else "from_port",
        "km": round(run_km if loaded else length_km - run_km, 3),
        "speed_kmh": 0 if following == (trip, run_km) else SPEED_KMH,
    }
    if following[0] > trip:
        position["arrived"] = True
    return position


def _driven_s(at_s: int, standing_s: int) -> int:
    hours, into_hour_s = divmod(at_s, 3600)
    return hours * (3600 - standing_s) + min(into_hour_s, 3600 - standing_s)


def record_of_nulls(position: Mapping[str, object]) -> bytes:
    """Return a position in Avro of under a hundred bytes, with a list of 32,000 nulls, under schema 1."""
    datum = io.BytesIO()
    fastavro.schemaless_writer(datum, NULLS_SCHEMA, {**position, "nulls": []})
    return b"\0\0\0\0\1" + datum.getvalue()[:-1] + b"\x80\xf4\x03\0"  # one block of 32,000, and the end
