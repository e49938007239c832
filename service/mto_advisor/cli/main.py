"""The `mto` command: finds the subcommand, loads that one alone, and turns errors into exit codes."""

import errno
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, NoReturn

from mto_advisor.errors import InputError, RunError

if TYPE_CHECKING:
    from typer import Typer

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# Each is the function `command` in the module of its name.
_COMMANDS = {
    "Run the service": {
        "demo": "Run the whole service on a simulated corridor.",
        "serve": "Run the service on Kafka.",
        "replay": "Turn files of events into advice.",
        "publish": "Send files of events to Kafka.",
        "topics": "Print the Kafka topics and permissions that the service needs.",
        "state": "Rebuild or reset a corridor's stored state.",
    },
    "Set up your railway": {
        "init": "Write a working configuration to edit.",
        "check": "List a configuration's faults and running times.",
        "convert": "Write any track as CSV.",
        "history": "Build the daily table and the report from recorded events.",
        "calibrate": "Work out each section's quartiles from its history.",
        "tune": "Find the price of time and the cost of a change.",
        "trial": "Give a trial's calendar, and what it can tell.",
    },
    "Study": {
        "infer": "Run the fuzzy rule base once.",
        "plan": "Plan one run at every MTO.",
        "backtest": "Show what the rule base would have done on past days.",
        "simulate": "Compare policies in a closed-loop simulation.",
        "audit": "Compare recorded trips with the least energy.",
        "couplers": "Work out the forces in a train's couplers.",
        "cost": "Turn diesel into money and emissions.",
    },
}


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("mto-advisor"))
        sys.exit(0)


def _listed_only() -> None:
    """Holds a command's place in the help, so that listing it does not import it."""


def _app(arguments: list[str]) -> "Typer":
    import typer

    option = typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")

    def root(version: Annotated[bool, option] = False) -> None:
        """Advise the MTO of freight trains, and price it in minutes and litres."""

    chosen = next((word for word in arguments if not word.startswith("-")), None)
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(root)
    for panel, commands in _COMMANDS.items():
        for name, summary in commands.items():
            function = import_module(f"mto_advisor.cli.{name}").command if name == chosen else _listed_only
            app.command(name, short_help=summary, rich_help_panel=panel)(function)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    with _leaving_on_interrupt():
        from mto_advisor.cli.output import accept_any_text, printable

        accept_any_text()
        app = _app(arguments)
    try:
        try:
            app(arguments, prog_name="mto")
        finally:
            print(end="", flush=True)  # a failure at exit could no longer be explained
    except (InputError, RunError) as error:
        for line in str(error).splitlines():
            print(f"error: {printable(line)}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # the reader has seen enough
        _leave_without_flushing(1)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        where = printable(str(error.filename or "the output"))
        print(f"error: {where}: cannot be written: {error.strerror}", file=sys.stderr)
        _leave_without_flushing(2)


@contextmanager
def _leaving_on_interrupt() -> Iterator[None]:
    """A library that is interrupted while it loads may raise any error. Nothing needs undoing yet."""

    def leave(*_: object) -> None:
        os.write(2, b"interrupted\n")
        os._exit(130)

    in_main = threading.current_thread() is threading.main_thread()
    if is_ours := in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _leave_without_flushing(code: int) -> NoReturn:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(code)
