"""Output that does no harm: no input is overwritten, and a spreadsheet runs nothing in our CSV."""

import csv
import errno
import io
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from uuid import uuid4

from mto_advisor.errors import InputError
from mto_advisor.files.cells import FORMULA_SIGNS

_FORMULA_START = re.compile(rf"""(?:^|(?<=[;\t\n]))(?=[ "]*[{re.escape("".join(FORMULA_SIGNS))}])""")


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse an output that is one of the inputs or another of the outputs, under whatever name."""
    taken = {_identity(path): "an input" for path in inputs if path is not None}
    for output in filter(None, outputs):
        if role := taken.get(_identity(output)):
            raise InputError(f"{output}: is also {role}, and would be lost; write to another file")
        taken[_identity(output)] = "another output"


def _identity(path: Path) -> str | tuple[int, int]:
    """A link, or a name in another letter case, can lead to the same file."""
    try:
        found = path.stat()
    except OSError:
        return os.path.realpath(path)
    return found.st_dev, found.st_ino


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    """Give numbers as numbers, rounded as they should appear: text that starts with a sign is escaped."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert_cell, headings))
    writer.writerows(map(inert_cell, row) for row in rows)
    return text.getvalue()


def inert_cell(cell: str | float | None) -> str:
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return f"{cell + 0:.12g}"
    # A spreadsheet set to another language splits at semicolons or tabs, so a cell can also begin there.
    return _FORMULA_START.sub("'", cell.replace("\r", "\n"))


def replace_file(path: Path, content: bytes) -> None:
    """Write the whole file, or leave the earlier one as it was. A pipe or a device is simply written to."""
    if path.exists() and not path.is_file():
        path.write_bytes(content)
        return
    target = Path(os.path.realpath(path))  # a link stays a link
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    partial = target.with_name(f".mto-{uuid4().hex}")
    try:
        with partial.open("xb") as file:
            if target.exists():
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except PermissionError:
        if not target.exists():
            raise
        target.write_bytes(content)  # the file is ours to write, but its folder is not
    finally:
        partial.unlink(missing_ok=True)
