"""Zip archives, which XLSX, ODS and KMZ files are."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from mto_advisor.errors import InputError
from mto_advisor.files.limits import MAX_ARCHIVE_MEMBERS, MAX_UNPACKED_BYTES, MIB

ZIP_MARK = b"PK\x03\x04"


def members(data: bytes, path: Path, suffixes: tuple[str, ...]) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each member with one of these suffixes, within the limits."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            listed = archive.infolist()
            _refuse_excess(listed, path)
            for member in listed:
                if member.filename.lower().endswith(suffixes):
                    with archive.open(member) as file:
                        # Reading to the end would unpack all that is there, whatever size was declared.
                        content = file.read(member.file_size + 1)
                    yield member.filename, content
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: is damaged, locked or no {path.suffix} file: {error}") from None


def _refuse_excess(listed: list[zipfile.ZipInfo], path: Path) -> None:
    if len(listed) > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{path}: holds more than the limit of {MAX_ARCHIVE_MEMBERS} files")
    if sum(member.file_size for member in listed) > MAX_UNPACKED_BYTES:
        raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // MIB} MiB")
    # Other methods unpack a block at a time, with no bound on the block.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in listed):
        raise InputError(f"{path}: is packed by an unusual method; save it again as an ordinary zip")
