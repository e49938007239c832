"""`mto demo`: the whole service on a simulated railway, or that railway's feed for a real broker."""

import os
import signal
import sys
from typing import Annotated, Literal

import typer

from mto_advisor.simulator import BUILT_IN


def command(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The dashboard's port; 0 picks one.")] = 8000,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open the dashboard.")] = False,
    kafka: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Run no service: feed this broker, dated in the past."),
    ] = None,
    railway: Annotated[
        Literal["demo", "large", "network"], typer.Option(help="Which of the invented railways.")
    ] = "demo",
    print_config: Annotated[
        bool, typer.Option("--print-config", help="Print the path of the demo's configuration, and end.")
    ] = False,
) -> None:
    """Run the whole service on an invented railway, on a fast clock, until Ctrl-C.

    The trains drive at the levels keyed in. A simulated dispatcher keys in the advice unless you do it first.
    """
    if print_config:
        print(BUILT_IN[railway])
        return
    # Before the slow imports. The service takes the signals over while it runs.
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, _leave)
    if kafka is None:
        print(
            "Starting. The first run compiles the planner and the simulator, which takes a minute or two.",
            file=sys.stderr,
        )
        from mto_advisor.cli.demo.local import run_service

        run_service(BUILT_IN[railway], port, open_browser=not no_browser)
    else:
        from mto_advisor.cli.demo.broker import feed_broker

        feed_broker(BUILT_IN[railway], kafka)


def _leave(*_: object) -> None:
    """There is nothing to save, and an exception raised here could be lost inside the compiler."""
    os._exit(0)
