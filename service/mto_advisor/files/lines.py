"""A file of JSON Lines, streamed, in whichever encoding it was saved."""

import io
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from mto_advisor.contract.limits import MAX_EVENT_BYTES
from mto_advisor.files.text import evident_encoding, unreadable

_BLANK = " \t\n\x1a\xa0"


def read_lines(path: str | Path, limit: int = MAX_EVENT_BYTES) -> Iterator[tuple[int, bytes]]:
    """Yield the number and the UTF-8 bytes of each line that is not blank.

    An over-long line is cut just past the limit, so it is refused but never held whole.
    """
    path = Path(path)
    try:
        with path.open("rb") as file:
            encoding = evident_encoding(file.peek(64)) or "utf-8"
            # Bytes that are no UTF-8 are kept as they came, for the dead letter.
            errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
            with io.TextIOWrapper(file, encoding, errors) as text:
                yield from _numbered(text, limit)
    except OSError as error:
        raise unreadable(path, error) from None


def _numbered(text: io.TextIOWrapper, limit: int) -> Iterator[tuple[int, bytes]]:
    for number in count(1):
        line = rest = text.readline(limit + 1)
        if not line:
            return
        while rest and not rest.endswith("\n"):
            rest = text.readline(limit)
        if line.strip(_BLANK) or len(line) > limit:
            # Files joined end to end keep their marks.
            yield number, _utf8(line.removesuffix("\n").lstrip("\ufeff"))[: limit + 1]


def _utf8(line: str) -> bytes:
    try:
        return line.encode()
    except UnicodeEncodeError:
        raw = line.encode(errors="surrogateescape")
    try:
        return raw.decode("cp1252").encode() if raw.lstrip().startswith((b"{", b"[")) else raw
    except UnicodeDecodeError:
        return raw
