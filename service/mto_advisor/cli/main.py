"""The `mto` command: finds the subcommand, loads that one alone, and turns errors into exit codes."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from mto_advisor.cli.output import accept_any_text, printable
from mto_advisor.errors import InputError, RunError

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
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Advise the MTO of freight trains, and price it in minutes and litres."""


def _listed_only() -> None:
    """Holds a command's place in the help, so that listing it does not import it."""


def _app(arguments: list[str]) -> typer.Typer:
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for panel, commands in _COMMANDS.items():
        for name, summary in commands.items():
            function = import_module(f"mto_advisor.cli.{name}").command if name == chosen else _listed_only
            app.command(name, short_help=summary, rich_help_panel=panel)(function)
    return app


def main(arguments: list[str] | None = None) -> None:
    accept_any_text()
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        _app(arguments)(arguments, prog_name="mto")
    except (InputError, RunError) as error:
        for line in str(error).splitlines():
            print(f"error: {printable(line)}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader has seen enough. Without this, Python fails again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
