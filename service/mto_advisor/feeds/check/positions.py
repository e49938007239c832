"""Traps in a feed of positions: coarse places, wrong units and directions, and changes of id."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from statistics import median

from mto_advisor.contract.events import Position
from mto_advisor.contract.faults import quoted
from mto_advisor.contract.feeds import UNITS
from mto_advisor.feeds.check.sample import Sample
from mto_advisor.units import HOUR, KM

_ENOUGH = 5  # pairs of fixes, to say anything
_MOVED_KM, _JUMPED_KM = 0.05, 1.0
_FASTEST_KMH = 130
_SAME_UNIT = 0.06  # mph and knots are 15 % apart
_HANDED_OVER = timedelta(minutes=10)
_OFF_LINE_M = 500

Pair = tuple[Position, Position]


def traps(sample: Sample) -> Iterator[str]:
    fixes = sorted(sample.events(Position), key=lambda fix: fix.time)
    trains: dict[tuple[str, str], list[Position]] = defaultdict(list)
    for fix in fixes:
        trains[fix.corridor, fix.train_id].append(fix)
    pairs = [pair for each in trains.values() for pair in pairwise(each) if pair[1].time > pair[0].time]
    moves = [pair for pair in pairs if _km(pair) > _MOVED_KM]
    yield from _coarse(sample, pairs, moves)
    if len(moves) >= _ENOUGH:
        yield from _speed_unit(sample, moves)
        yield from _direction(sample, moves)
    yield from _renumbered(sample, list(trains.values()))
    if (off := sum((fix.mto_off_line_m or 0) > _OFF_LINE_M for fix in fixes)) > len(fixes) / 10:
        yield (
            f"lat and lon: {off} of {len(fixes)} fixes lie over {_OFF_LINE_M} m from the line. Are the two "
            "swapped, or in another `unit`? If those trains are on another line, leave them out with `where`"
        )


def _km(pair: Pair) -> float:
    return abs(pair[1].km - pair[0].km)


def _kmh(pair: Pair) -> float:
    return _km(pair) / (pair[1].time - pair[0].time).total_seconds() * HOUR


def _coarse(sample: Sample, pairs: Sequence[Pair], moves: Sequence[Pair]) -> Iterator[str]:
    """The km stays as it is and then leaps, faster than a train runs."""
    leaps = [pair for pair in moves if _km(pair) >= _JUMPED_KM and _kmh(pair) > _FASTEST_KMH]
    if (
        len(leaps) > max(2, len(moves) / 2)
        and len(moves) <= len(pairs) / 2
        and pairs[0][0].accuracy_m is None
    ):
        step_km = median(map(_km, leaps))
        yield (
            f"km: stands still and then leaps by about {step_km:.3g} km. Is it only the block, or the last "
            f"station passed? Then say so: accuracy_m = {{ default = {round(step_km * KM, -2):.0f} }}"
        )


def _speed_unit(sample: Sample, moves: Sequence[Pair]) -> Iterator[str]:
    ratios = [2 * _kmh((a, b)) / (a.speed_kmh + b.speed_kmh) for a, b in moves if a.speed_kmh and b.speed_kmh]
    if len(ratios) < _ENOUGH or "speed_kmh" not in sample.feed.mappings:
        return
    ratio = median(ratios)
    for name, scale, units in (
        ("speed_kmh", ratio, ("km/h", "mph", "knots", "m/s")),
        ("km", 1 / ratio, ("mi",)),
    ):
        mapping = sample.feed.mappings.get(name)
        now = UNITS[name].get(mapping.unit or "", 1) if mapping else None
        for unit in units if now else ():
            if UNITS[name][unit] != now and abs(scale * (now or 1) / UNITS[name][unit] - 1) < _SAME_UNIT:
                yield (
                    f"{name}: by their km, trains run {ratio:.2f} times as fast as they report. "
                    f'Is it in {unit}? Then give the field unit = "{unit}"'
                )


def _direction(sample: Sample, moves: Sequence[Pair]) -> Iterator[str]:
    agree = []
    for fix, later in moves:
        if later.direction is not None:
            corridor = sample.railway.corridors[fix.corridor]
            falls = corridor.position_m(later.km) < corridor.position_m(fix.km)
            agree.append(falls == corridor.reverse(later.direction))
    if len(agree) >= _ENOUGH and sum(agree) < len(agree) / 5:
        yield "direction: trains run the other way than they report. Are the field's `values` swapped?"


def _renumbered(sample: Sample, trains: Sequence[list[Position]]) -> Iterator[str]:
    """One id falls silent between the line's ends, and another goes on from there."""
    if "former_id" in sample.feed.fields:
        return
    moving = [each for each in trains if _km((each[0], each[-1])) > _JUMPED_KM][:500]
    for old in moving:
        for new in moving:
            last, first = old[-1], new[0]
            follows = timedelta() < first.time - last.time <= _HANDED_OVER and first.corridor == last.corridor
            onwards = (last.km - old[0].km) * (new[-1].km - first.km) > 0
            if follows and onwards and not first.former_id and _kmh((last, first)) < _FASTEST_KMH:
                yield (
                    f"train_id: {quoted(last.train_id)} stops reporting at km {last.km:g}, and "
                    f"{quoted(first.train_id)} goes on from there. The advisor tells by their places whether "
                    "they are one train; if a field gives the earlier number, map it as `former_id`"
                )
                return
