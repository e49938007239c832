"""What commands print: tables and JSON on standard output, warnings and progress on standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from mto_advisor.errors import InputError

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON value instead of a table.")]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="OUT.html", help="Write a self-contained page with charts.")
]


def printable(text: str) -> str:
    """Escape control characters, so that a user's text cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> Table:
    """Build a table whose first `left` columns are words and the rest figures. Cells are never markup."""
    built = Table(title=Text(printable(title)), title_justify="left", box=box.SIMPLE_HEAD)
    for index, heading in enumerate(headings):
        built.add_column(
            Text(printable(heading)), justify="left" if index < left else "right", overflow="fold"
        )
    for row in rows:
        built.add_row(*(Text(printable(cell)) for cell in row))
    return built


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    # A pipe has no width to fit, and folded figures cannot be searched.
    Console(width=None if sys.stdout.isatty() else 200).print(table(title, headings, rows, left))


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal's standard error, and yield the function that advances it."""
    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda amount: bar.advance(task, amount)


def write_file(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
