"""How far an input partition has been routed, when one network's records may overtake another's.

The group's offset is that of the first record that still waits. A note beside it says how far each corridor
has got beyond that. A router that starts there leaves out what the note covers.
"""

import json
from functools import cache
from zlib import crc32

from mto_advisor.stream.broker.protocol import GroupOffset
from mto_advisor.stream.processors.bookmark import Bookmark

# A note for this many fits in Kafka's 4,096 bytes. Among more, none may overtake.
MOST_CORRIDORS_APART = 150


class InputProgress:
    """Where a corridor is None, it stands for all that gives no event."""

    def __init__(self, committed: GroupOffset | None = None) -> None:
        note = _read_note(committed.note if committed else "")
        self.start = None if committed is None else Bookmark(committed.offset, note.pop("ms", None))
        self._routed_to = note
        self._overtaken_to = max(note.values(), default=-1)

    def was_routed(self, corridor: str | None, offset: int) -> bool:
        """By an earlier router."""
        return offset <= self._overtaken_to and offset <= self._routed_to.get(_key(corridor), -1)

    def route(self, corridor: str | None, offset: int) -> None:
        self._routed_to[_key(corridor)] = offset

    def to_commit(self, first_waiting: Bookmark) -> GroupOffset:
        note = {key: offset for key, offset in self._routed_to.items() if offset >= first_waiting.offset}
        if first_waiting.written_ms is not None:
            note["ms"] = first_waiting.written_ms
        return GroupOffset(first_waiting.offset, json.dumps({"version": 1, **note}, separators=(",", ":")))


@cache
def _key(corridor: str | None) -> str:
    return "" if corridor is None else f"{crc32(corridor.encode()):x}"


def _read_note(text: str) -> dict[str, int]:
    """An offset that an earlier release committed, or that an operator has set, has none."""
    if not text.startswith('{"version":1'):
        return {}
    note: dict[str, int] = json.loads(text)
    del note["version"]
    return note
