"""An invented corridor whose figures can be worked out by hand, and a centre to send it events from.

The line is level, straight and 60 km long, at 72 km/h. The middle section, 20 km, takes 1,000 s at full
speed, so 1,005 s at MTO 0.5 and 1,005 × (1 + n/100) at MTO n.
"""

import json
from datetime import UTC, datetime, timedelta

import numpy as np

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.contract.advice import SectionAdvice, TrainAdvice
from mto_advisor.contract.config import Config
from mto_advisor.contract.parsing import parse_event
from mto_advisor.railway.corridor import Corridor, Loop
from mto_advisor.railway.railway import Railway
from mto_advisor.railway.track import Steps, Track
from mto_advisor.railway.train import Traction, Train

START = datetime(2026, 3, 2, 6, tzinfo=UTC)
HOUR, DAY = 3600, 86400

GRAIN = Train(
    name="grain",
    mass_kg=3e6,
    length_m=500,
    rotating_mass_factor=1.04,
    max_speed_mps=25,
    traction=Traction(5e6, 8e5, ((0, 0.008), (5e6, 0.3))),
    braking_force_n=1.2e6,
    resistance_n=(30_000, 0, 200),
    curve_resistance_n_m_per_kg=6,
)


def railway(
    edges=(0, 20, 40, 60),
    target_h=None,
    gradients=(0, 0, 0),
    types=None,
    policy=None,
    loops_km=None,
    saving_pct=None,
    **corridor,
):
    sections = [
        {
            "id": f"s{index + 1}",
            "from_km": edges[index],
            "to_km": edges[index + 1],
            "target_driving_h": target_h if index == 1 else None,
            "stops_quartiles": [0, 1, 2, 3, 4],
            "restrictions_quartiles": [0, 3, 5, 7, 12],
        }
        for index in range(len(edges) - 1)
    ]
    line = {"id": "c", "track": "", "port_km": 60, "section": sections, **corridor}
    types = types or {"grain": GRAIN}
    files = dict.fromkeys(types, "")
    config = Config.model_validate({"corridor": [line], "policy": policy or {}, "train_types": files})
    ends = np.array([0.0, 60_000.0])
    track = Track(
        "level",
        0.0,
        60_000.0,
        Steps(ends, np.array([20.0])),
        Steps(np.linspace(0, 60_000, 4), np.array(gradients, dtype=float)),
        Steps(ends, np.array([0.0])),
    )
    loops = loops_km and tuple(
        Loop(f"L{n}", low * 1000, high * 1000) for n, (low, high) in enumerate(loops_km, 1)
    )
    built = Corridor(
        config.corridor[0], track, types, config.fuzzy, config.policy, None, loops, saving_pct or {}
    )
    return Railway(config, {"c": built}, types)


def at(seconds):
    return START + timedelta(seconds=seconds)


def since_start(time):
    return (time - START).total_seconds()


def event(kind, seconds, **fields):
    for name in ("starts_at", "ends_at", "until"):
        if isinstance(fields.get(name), int | float):
            fields[name] = at(fields[name]).isoformat()
    sent = {"type": kind, "corridor": "c", "time": at(seconds).isoformat(), **fields}
    return parse_event(json.dumps(sent).encode())


def position(seconds, km, speed_kmh=72, train="T1", **fields):
    fields = {"train_type": "grain", "direction": "to_port", **fields}
    return event("position", seconds, train_id=train, km=km, speed_kmh=speed_kmh, **fields)


def restriction(seconds, from_km, to_km, speed_kmh, name="R1", **fields):
    span = {"from_km": from_km, "to_km": to_km, "speed_kmh": speed_kmh}
    return event("restriction", seconds, restriction_id=name, **span, **fields)


def port(seconds, pct=None, **fields):
    return event("port_saturation", seconds, saturation_pct=pct, **fields)


def override(seconds, mto, name="O1", **fields):
    fields = {"by": "Ana", "reason": "crew change", "ends_at": seconds + HOUR, **fields}
    return event("override", seconds, override_id=name, mto=mto, **fields)


def setting(seconds, mto, section="s2", **fields):
    return event("setting", seconds, section=section, mto=mto, by="Ana", **fields)


def tick(seconds):
    return event("tick", seconds)


def codes(advice):
    return [reason.code for reason in advice.reasons]


class Harness:
    """Sends events, and keeps the latest advice as a reader of the compacted topics would."""

    def __init__(self, stored=None, **options):
        self.advisor = Advisor(railway(**options).networks["c"], stored and {"c": stored})
        self.sections, self.trains, self.runs = {}, {}, []

    def send(self, *events):
        """Return the last event's step."""
        for sent in events:
            step = self.advisor.apply(sent)
            self.runs += step.runs
            for message in step.advice:
                latest = self.sections if message.type == "section_advice" else self.trains
                name = message.key.removeprefix("c/")
                if isinstance(message, SectionAdvice | TrainAdvice):
                    latest[name] = message
                else:
                    latest.pop(name, None)
        return step

    def stored(self):
        return self.advisor.snapshot()["c"]

    def advise(self, *arguments, **fields):
        sent = position(*arguments, **fields)
        self.send(sent)
        return self.trains[sent.train_id]

    def row(self, section="s2", direction="to_port", train_type="grain"):
        rows = self.sections[section].settings
        return next(row for row in rows if (row.train_type, row.direction) == (train_type, direction))

    def drive(self, seconds, from_km, to_km, speed_kmh=72, **fields):
        """Report each km at a steady speed, and return the time at the end."""
        step = 1 if to_km > from_km else -1
        for km in range(from_km, to_km + step, step):
            now = seconds + abs(km - from_km) * HOUR / speed_kmh
            self.send(position(now, km, speed_kmh, **fields))
        return now


def train_advice(step):
    return [message for message in step.advice if isinstance(message, TrainAdvice)]


def run_with_stands(centre, start, stands_s, train="T1"):
    """Run through s2 at 72 km/h. Each stand also costs 20 s of driving over 200 m, which is 10 s lost."""
    now, km = centre.drive(start, 19, 25, train=train), 25
    for stand_s in stands_s:
        centre.send(position(now + 10, km + 0.1, 0, train), position(now + 10 + stand_s, km + 0.1, 0, train))
        centre.send(position(now + 20 + stand_s, km + 0.2, 72, train))
        now, km = now + 60 + stand_s, km + 1
        centre.send(position(now, km, 72, train))
    return centre.drive(now + 50, km + 1, 41, train=train)
