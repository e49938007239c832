"""Spoils a clean feed in the ways that real devices do. It shares no code with the advisor."""

import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

OPPOSITE = {"to_port": "from_port", "from_port": "to_port"}
# What a device does all through a trip, and what it does now and then.
HABITS = ("silent_at_rest", "no_speed", "wrong_direction", "no_direction", "second_device", "never_arrives")
SLIPS = ("wild", "frozen", "blip", "bad_speed", "made_up", "doubled", "loose")


@dataclass
class _Device:
    habits: set
    first: dict
    last: dict
    count: int = 0
    calm: int = 6  # fixes until the next slip may come
    frozen: int = 0


def spoil(events, seed, ends_km, habits=HABITS, slips=SLIPS, habit_rate=0.3, slip_rate=0.1):
    """Yield JSON objects, as `events` are. All but positions pass unchanged."""
    rng, devices = random.Random(seed), {}
    for event in events:
        if event["type"] != "position":
            yield event
            continue
        name = event["corridor"], event["train_id"]
        if name not in devices:
            devices[name] = _Device({habit for habit in habits if rng.random() < habit_rate}, event, event)
        device = devices[name]
        for fix in _by_habit(event, device):
            device.calm -= 1
            if device.frozen and fix is not device.first:
                device.frozen -= 1
                yield {**fix, "km": device.last["km"]} if event["speed_kmh"] > 30 else fix
            elif device.calm < 0 and slips and not event.get("arrived") and rng.random() < slip_rate:
                device.calm = 6
                yield from _slip(rng.choice(slips), fix, device, rng, ends_km)
            else:
                yield fix
        if "second_device" in device.habits and device.count % 3 == 0 and not event.get("arrived"):
            yield from _parked(event, device)
        device.count += 1
        device.last = device.last if device.frozen else event
        if event.get("arrived"):
            del devices[name]


def _by_habit(event, device):
    fix, habits = dict(event), device.habits
    if "silent_at_rest" in habits and device.count and not event["speed_kmh"] and not event.get("arrived"):
        return
    if "no_speed" in habits:
        del fix["speed_kmh"]
    if "no_direction" in habits:
        fix["direction"] = None
    elif "wrong_direction" in habits:
        fix["direction"] = OPPOSITE[fix["direction"]]
    if "never_arrives" in habits:
        fix.pop("arrived", None)
    yield fix


def _parked(event, device):
    """A locomotive that was left at the start reports under the same train id."""
    if abs(event["km"] - device.first["km"]) > 8:
        yield {**device.first, "time": _later(event["time"], 7), "speed_kmh": 0}


def _slip(kind, fix, device, rng, ends_km):
    low, high = ends_km
    far_km = high if fix["km"] - low < high - fix["km"] else low
    if kind == "wild":
        yield {**fix, "km": far_km + rng.uniform(0, 0.3) * (fix["km"] - far_km)}
    elif kind == "frozen":
        device.frozen, device.last = 2 * ("speed_kmh" in fix), fix
        yield fix
    elif kind == "blip":
        yield {**fix, "direction": OPPOSITE.get(fix["direction"], rng.choice(list(OPPOSITE)))}
    elif kind == "bad_speed":
        yield {**fix, "speed_kmh": rng.choice([None, -1, 400])}
    elif kind == "made_up":
        yield fix
        for step in range(1, 20):
            yield {**fix, "km": fix["km"] + (far_km - fix["km"]) * step / 20}
    elif kind == "doubled":
        yield from (fix, fix, device.last)
    else:
        milliseconds = round(1000 * datetime.fromisoformat(fix["time"]).timestamp())
        yield {**fix, "train_id": f" {fix['train_id']} ", "km": str(fix["km"]), "time": milliseconds}


def renumbered(fixes, rng):
    at, says_so = rng.randrange(15, len(fixes) - 25), rng.random() < 0.5
    name = fixes[0]["train_id"]
    new = {"train_id": f"{name}+", **({"former_id": name} if says_so else {})}
    return [*fixes[:at], *({**fix, **new} for fix in fixes[at:])]


def two_ids(fixes, rng):
    """A second locomotive reports too, from the start or from some way on. Either may fall silent."""
    first, behind_km, later_s = rng.choice([0, 20]), rng.uniform(0, 0.4) * _sign(fixes), rng.choice([0, 4])
    second = [
        {
            **fix,
            "train_id": f"{fix['train_id']}+",
            "km": fix["km"] - behind_km,
            "time": _later(fix["time"], later_s),
        }
        for fix in fixes[first:]
    ]
    return rng.choice([[*fixes, *second], [*fixes[:60], *second], [*fixes, *second[:40]]])


def sets_back(fixes, rng):
    """During its longest stand it runs back into a siding and out again, and its compass may show that."""
    at_rest = [index for index, fix in enumerate(fixes) if not fix["speed_kmh"]]
    stands = [[index for index in at_rest if fixes[index]["km"] == fixes[first]["km"]] for first in at_rest]
    stand = max(stands, key=len)[4:-1]
    half, compass, fixes = (len(stand) + 1) // 2, rng.choice(["steady", "turns", None]), list(fixes)
    for step, index in enumerate(stand, 1):
        fix, back_km = fixes[index], 0.15 * min(step, len(stand) + 1 - step)
        turned = compass == "turns" and step <= half
        direction = OPPOSITE[fix["direction"]] if turned else compass and fix["direction"]
        fixes[index] = {
            **fix,
            "km": fix["km"] - _sign(fixes) * back_km,
            "speed_kmh": 18,
            "direction": direction,
        }
    return fixes


def by_block(fixes, rng):
    """Only the block is known, without a speed: by the signal last passed, or by its middle and accuracy."""
    signals, sign, says_how_well = [0.0], _sign(fixes), rng.random() < 0.5
    while signals[-1] < 57:
        signals.append(signals[-1] + rng.uniform(1.8, 3))
    signals = [*signals[:-1], 60.0, 60.001]
    for fix in fixes:
        gone_km = abs(fix["km"] - (0 if sign > 0 else 60))
        start, end = next(block for block in pairwise(signals) if gone_km < block[1])
        place = (start + end) / 2 if says_how_well else start
        accuracy = {"accuracy_m": 500 * (end - start)} if says_how_well else {}
        yield {**fix, "km": place if sign > 0 else 60 - place, "speed_kmh": None, **accuracy}


def tunnel(fixes, rng):
    """Without a fix, the device repeats its last place at speed 0."""
    length = rng.randint(3, 10)
    starts = range(5, len(fixes) - length - 2)
    at = rng.choice([n for n in starts if all(fix["speed_kmh"] > 60 for fix in fixes[n : n + length + 2])])
    blind = [{**fix, "km": fixes[at]["km"], "speed_kmh": 0} for fix in fixes[at + 1 : at + length + 1]]
    return [*fixes[: at + 1], *blind, *fixes[at + length + 1 :]]


def clock_slips(fixes, rng):
    """For a while its clock is an hour or two behind, or a month ahead."""
    first = rng.randrange(10, len(fixes) - 20)
    last, slip_s = rng.randrange(first + 1, len(fixes) + 20), 3600 * rng.choice([-1, -2, 31 * 24])
    return [
        {**fix, "sent": fix["time"], "time": _later(fix["time"], slip_s)} if first <= index < last else fix
        for index, fix in enumerate(fixes)
    ]


# What a railway's systems make of one whole trip. A second id is the first with a plus.
FORMS = (renumbered, two_ids, sets_back, by_block, tunnel, clock_slips)


def reshape(events, seed, form):
    """Put each train's trip into that form, and return all in the order in which it was sent."""
    rng, trips = random.Random(seed), {}
    for event in events:
        trips.setdefault(event.get("train_id"), []).append(event)
    shaped = [each for name, trip in trips.items() for each in (form(trip, rng) if name else trip)]
    return sorted(shaped, key=lambda event: event.get("sent", event["time"]))


def _sign(fixes):
    return 1 if fixes[-1]["km"] > fixes[0]["km"] else -1


def _later(time, seconds):
    return (datetime.fromisoformat(time) + timedelta(seconds=seconds)).isoformat()
