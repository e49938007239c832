"""Run a throwaway Apache Kafka in the foreground, on 127.0.0.1 and KAFKA_PORT (default 9092)."""

import argparse
import os
import signal
import sys
import tempfile
from pathlib import Path

from tools.kafka.broker import Broker
from tools.kafka.jars import VERSION, LaunchError, fetch


def _port() -> int:
    text = os.environ.get("KAFKA_PORT") or "9092"
    if not text.isdecimal() or not 0 < int(text) < 65536:
        raise LaunchError(f"KAFKA_PORT should be a number from 1 to 65535 (got {text!r})")
    return int(text)


def _run_until_stopped(port: int) -> None:
    for name in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(name, _interrupt)
    with tempfile.TemporaryDirectory(prefix="mto-kafka-") as folder:
        broker = Broker(Path(folder), port)
        try:
            broker.start()
            print(f"Apache Kafka {VERSION} is ready on {broker.address}. Its log is {broker.log}.")
            print("Ctrl-C stops it and deletes its data.", flush=True)
            broker.wait()
        finally:
            broker.kill()  # its data is about to go, so there is nothing to shut down for


def _interrupt(*_: object) -> None:
    # make passes on a signal that the terminal has already sent. The second must not cut the clean-up short.
    for name in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(name, signal.SIG_IGN)
    raise KeyboardInterrupt


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.kafka", description=__doc__)
    parser.add_argument("--fetch", action="store_true", help="only fetch the jars, and print their folder")
    try:
        if parser.parse_args().fetch:
            print(fetch())
        else:
            _run_until_stopped(_port())
    except LaunchError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        pass
    return 0


if __name__ == "__main__":
    sys.exit(main())
