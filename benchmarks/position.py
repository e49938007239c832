"""What a position costs on an unchanged plan, against pydantic's own work on the same messages."""

import json
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import TypeVar

from mto_advisor.advisor.advisor import Advisor
from mto_advisor.advisor.tracking.validate import admit
from mto_advisor.contract.advice import TrainAdvice, Withdrawal, message_bytes
from mto_advisor.contract.events import Position
from mto_advisor.contract.parsing import parse_event
from mto_advisor.importers.configuration import read_railway
from mto_advisor.railway.network import Network
from mto_advisor.simulator import DEMO_CONFIG

T = TypeVar("T")
START = datetime(2026, 3, 2, tzinfo=UTC)
TRAINS, REPORTS, ROUNDS = 20, 120, 9


def _event(corridor: str, seconds: float, **fields: object) -> bytes:
    when = (START + timedelta(seconds=seconds)).isoformat()
    return json.dumps({"corridor": corridor, "time": when, **fields}).encode()


def _positions(corridor: str, length_km: float) -> list[bytes]:
    """Invented: trains spread along the line, half each way, reporting every 30 s at 45 km/h."""
    lines = []
    for report in range(REPORTS):
        for train in range(TRAINS):
            gone_km = 1 + (length_km - 50) * train / TRAINS + report * 45 / 120
            loaded = train % 2 == 0
            fields = {
                "train_id": f"T{train}",
                "train_type": "grain_loaded" if loaded else "grain_empty",
                "direction": "to_port" if loaded else "from_port",
                "km": round(gone_km if loaded else length_km - gone_km, 3),
            }
            lines.append(_event(corridor, 30 * report + train, type="position", speed_kmh=45, **fields))
    return lines


def _seconds_each(work: Callable[[T], object], items: Sequence[T]) -> float:
    began = time.process_time()
    for item in items:
        work(item)
    return (time.process_time() - began) / len(items)


def main() -> None:
    railway = read_railway(DEMO_CONFIG)
    (corridor,) = railway.corridors.values()
    port = _event(corridor.id, 0, type="port_saturation", trains=17, ideal_trains=20)
    lines = _positions(corridor.id, corridor.boundaries_m[-1] / 1000)
    opening, timed = [port, *lines[:TRAINS]], lines[TRAINS:]
    now = datetime.now(UTC)

    def service(advisor: Advisor) -> Callable[[bytes], list[bytes]]:
        def take(raw: bytes) -> list[bytes]:
            step = advisor.apply(admit(parse_event(raw), railway, now))
            return [message_bytes(advice) for advice in step.advice if not isinstance(advice, Withdrawal)]

        for raw in opening:
            take(raw)
        return take

    written = map(service(Advisor(Network([corridor]))), timed)
    advice = [TrainAdvice.model_validate_json(messages[0]) for messages in written]
    pairs = [(raw, message, message.model_dump()) for raw, message in zip(timed, advice, strict=True)]

    def build_and_write(pair: tuple[bytes, TrainAdvice, dict[str, object]]) -> object:
        return Position.model_validate_json(pair[0]), TrainAdvice.model_validate(pair[2]).model_dump_json()

    def write_only(pair: tuple[bytes, TrainAdvice, dict[str, object]]) -> object:
        return Position.model_validate_json(pair[0]), pair[1].model_dump_json()

    rounds = [
        (
            _seconds_each(service(Advisor(Network([corridor]))), timed),
            _seconds_each(build_and_write, pairs),
            _seconds_each(write_only, pairs),
        )
        for _ in range(ROUNDS)
    ]
    ours, built, ready = map(min, zip(*rounds, strict=True))
    print(f"A position, bytes in to bytes out, with port pacing: {ours * 1e6:.1f} µs (CPU, best of {ROUNDS})")
    for work, seconds in (("builds and writes its advice", built), ("writes advice ready built", ready)):
        print(f"  pydantic parses it and {work}: {seconds * 1e6:.1f} µs; ratio {ours / seconds:.1f}")


if __name__ == "__main__":
    main()
