"""Runs every benchmark, or those named: `python -m benchmarks [NAME ...]`."""

import subprocess
import sys

NAMES = (
    "planning", "position", "corridor", "growth",
    "stream", "stream_latency", "stream_neighbours", "stream_ready", "stream_scale", "failover", "soak",
    "eta", "simulation", "measured_saving", "trial", "history", "methods", "couplers",
)  # fmt: skip


def main(names: list[str]) -> int:
    if unknown := sorted(set(names) - set(NAMES)):
        print(f"error: no benchmark {', '.join(unknown)}; there are {', '.join(NAMES)}", file=sys.stderr)
        return 2
    failed = []
    for name in names or NAMES:
        print(f"\n== {name} ==", flush=True)
        # A process each, so that no benchmark's memory or warm caches count in the next.
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
            failed.append(name)
    if failed:
        print(f"error: {', '.join(failed)} did not finish", file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
