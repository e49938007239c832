"""Wraps an unusable event, bytes and all, so that it can be mended and sent again."""

import base64

from mto_advisor.contract.advice import DeadLetter

# JSON may spell one byte with six, and a Kafka record holds 1 MiB.
MAX_PAYLOAD_BYTES = 128 * 1024


def dead_letter(raw: bytes | None, origin: str, cause: str) -> DeadLetter:
    kept = (raw or b"")[:MAX_PAYLOAD_BYTES]
    truncated = len(kept) < len(raw or b"")
    try:
        text = kept.decode()
    except UnicodeDecodeError:
        encoded = base64.b64encode(kept).decode()
        return DeadLetter(cause=cause, origin=origin, payload=encoded, encoding="base64", truncated=truncated)
    return DeadLetter(cause=cause, origin=origin, payload=text, encoding="utf-8", truncated=truncated)
