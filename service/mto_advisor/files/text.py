"""A file's bytes, and its text in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from mto_advisor.errors import InputError
from mto_advisor.files.limits import MAX_FILE_BYTES, MIB

WESTERN, CYRILLIC = "Windows-1252", "Windows-1251"

_HIGH_LETTERS = re.compile(rb"[\xa8\xb8\xc0-\xff]+")
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unreadable(path: Path, error: OSError | ValueError) -> InputError:
    return InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // MIB} MiB")
    if not data:
        raise InputError(f"{path}: is empty")
    return data


def evident_encoding(start: bytes) -> str | None:
    """Return the encoding that a file's first bytes give away: by a mark, or by UTF-16's zero bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:64:2], start[1:64:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 2:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 2:
        return "utf-16-be"
    return None


def decode(data: bytes, path: Path) -> str:
    """Return the text, with every kind of line ending as a newline."""
    encoding = evident_encoding(data) or assumed_encoding(data) or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}: line {line}: is not text in UTF-8, UTF-16 or Windows-1252; save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    # A second mark comes of saving twice, and Ctrl-Z ends the files of old Windows tools.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def assumed_encoding(data: bytes) -> str | None:
    """Return the code page of a text that is not Unicode, as far as its letters tell."""
    # Accented letters in a code page all but never form a valid UTF-8 sequence.
    if data.isascii() or evident_encoding(data) or not data.decode("utf-8", "ignore").isascii():
        return None
    # Western words have an accented letter or two among plain ones. Cyrillic words have no plain ones.
    runs = [len(run) for run in _HIGH_LETTERS.findall(data)]
    return CYRILLIC if sum(run for run in runs if run > 3) > sum(runs) / 2 else WESTERN


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), path)
