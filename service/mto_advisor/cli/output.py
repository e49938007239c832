"""What commands print: tables and JSON on standard output, warnings and progress on standard error."""

import codecs
import io
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from mto_advisor.errors import InputError
from mto_advisor.files.writing import replace_file

# Fitting a table to the terminal takes milliseconds a row, which is a minute for ten years of days.
_MOST_ROWS_FITTED = 300

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON value instead of a table.")]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="OUT.html", help="Write a self-contained page with charts.")
]


def printable(text: str) -> str:
    """Escape control characters, so that a user's text cannot drive the terminal."""
    if text.isprintable():
        return text
    # Under the C locale, the accents in a file's name come from the system as bytes.
    with suppress(UnicodeError):
        text = text.encode(errors="surrogateescape").decode()
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def accept_any_text() -> None:
    """Under the C locale, standard output is ASCII. Names are still written, in UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")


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
    rows = list(rows)
    if len(rows) > _MOST_ROWS_FITTED:
        print(printable(title), *_plain_lines([headings, *rows], left), "", sep="\n")
        return
    # A pipe has no width to fit, and folded figures cannot be searched.
    Console(width=None if sys.stdout.isatty() else 200).print(table(title, headings, rows, left))


def _plain_lines(rows: Sequence[Sequence[str]], left: int) -> Iterator[str]:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    for row in cells:
        padded = (
            cell.ljust(widths[at]) if at < left else cell.rjust(widths[at]) for at, cell in enumerate(row)
        )
        yield f"  {'   '.join(padded)}".rstrip()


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
        replace_file(path, text.encode(errors="backslashreplace"))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
