"""What a position costs, bytes in to bytes out, beside the last release. Only ours is told of the loops."""

import re
import resource
import shutil
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.eta_measure import replay
from mto_advisor.cli.output import print_table
from mto_advisor.contract.events import InputEvent
from mto_advisor.simulator import DEMO_CONFIG
from mto_advisor.simulator.model.control import Control, Onlooker, RowKey
from mto_advisor.simulator.model.fleet import size_fleet
from mto_advisor.simulator.model.line import Line
from mto_advisor.simulator.model.railway import SimulatedRailway
from mto_advisor.simulator.model.scenarios import SCENARIOS
from mto_advisor.simulator.railways import read_setup
from mto_advisor.units import DAY
from tools.release import LATEST, MISSING, has_release, released_tree

START, ROUNDS, OPENING = datetime(2025, 3, 1, 9, tzinfo=UTC), 3, 300
DAYS_BY_REPORT_MIN = {0.5: 0.5, 10.0: 5.0}


class Logger(Control, Onlooker):
    def __init__(self) -> None:
        self.lines: list[str] = []

    def level(self, train_id: str, row: RowKey, now_s: float) -> float:
        return 3

    def hear(self, event: InputEvent) -> None:
        self.lines.append(event.model_dump_json(exclude_none=True))


def simulated(report_min: float, days: float) -> list[str]:
    setup, logger = read_setup("demo", SCENARIOS["normal"], truth={"report_min": report_min}), Logger()
    railway = SimulatedRailway(Line(setup, 1), size_fleet(setup), START)
    railway.hand_over(logger, logger)
    railway.run_until(days * DAY)
    return logger.lines


def cpu_s(lines: list[str], config: Path, code: Path | None) -> float:
    log = config.with_name("log.jsonl")
    log.write_text("\n".join(lines))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    replay(log, "--config", config, code=code)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def main() -> None:
    if not has_release():
        sys.exit(f"error: {MISSING}")
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        ours = Path(shutil.copytree(DEMO_CONFIG.parent, Path(scratch, "demo")), DEMO_CONFIG.name)
        released = ours.with_name("released.toml")
        released.write_text(re.sub(r"loops = .*|\[\[corridor.terminal\]\]\n(.+\n)*", "", ours.read_text()))
        for report_min, days in DAYS_BY_REPORT_MIN.items():
            lines, sides = simulated(report_min, days), ((ours, None), (released, released_tree(LATEST)))
            # The start, with its imports and first plans, is taken off.
            rounds = [
                [cpu_s(part, *side) for side in sides for part in (lines, lines[:OPENING])]
                for _ in range(ROUNDS)
            ]
            whole, start, whole_then, start_then = map(min, zip(*rounds, strict=True))
            now_s, then_s = (
                (a - b) / (len(lines) - OPENING) for a, b in ((whole, start), (whole_then, start_then))
            )
            rows.append(
                [f"{report_min:g} min", f"{now_s * 1e6:.0f}", f"{then_s * 1e6:.0f}", f"{now_s / then_s:.1f}"]
            )
    print_table(
        f"CPU for each event of the simulated demo railway, best of {ROUNDS}",
        ("Trains report every", "µs", "The last release, µs", "Ratio"),
        rows,
    )


if __name__ == "__main__":
    main()
