"""Wraps an unusable event, bytes and all, so that it can be mended and sent again."""

import base64
import re
from typing import Literal

from mto_advisor.contract.advice import DeadLetter
from mto_advisor.errors import EventError

# JSON may spell one byte with six, and a Kafka record holds 1 MiB.
MAX_PAYLOAD_BYTES = 128 * 1024
_MAX_CAUSE_LENGTH = 2000
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def dead_letter(
    raw: bytes | None, origin: str, error: Exception | str, feed: str | None = None
) -> DeadLetter:
    """Even a fault of our own makes a dead letter: to try that event again would stop the stream."""
    kept = (raw or b"")[:MAX_PAYLOAD_BYTES]
    encoding: Literal["utf-8", "base64"]
    try:
        payload, encoding = kept.decode(), "utf-8"
    except UnicodeDecodeError:
        payload, encoding = base64.b64encode(kept).decode(), "base64"
    return DeadLetter(
        cause=_cause(error, feed),
        origin=legible(origin),
        payload=payload,
        encoding=encoding,
        truncated=len(kept) < len(raw or b""),
        feed=feed,
    )


def legible(name: str) -> str:
    """Python keeps the bytes of a file's name that are no UTF-8 as surrogates, which JSON cannot hold."""
    return _STRAY_BYTE.sub(lambda found: chr(ord(found[0]) & 0xFF), name)


def _cause(error: Exception | str, feed: str | None) -> str:
    cause = legible(str(error)[:_MAX_CAUSE_LENGTH])
    if not isinstance(error, EventError | str):
        cause = f"the service failed on this event: {type(error).__name__}: {cause}"
    return cause if feed is None else f"feed {feed}: {cause}"
