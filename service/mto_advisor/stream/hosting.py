"""Which log each corridor's events go to. Corridors that join share the log of the one that reaches the port.

A corridor's state and advice never move. Only its events do, and with them the right to write that state:

1. The router finds that the configuration asks for other logs. It writes down a new `Hosting`, and puts a
   copy into every log concerned, ahead of any event that follows it.
2. A worker advises on all that lies before its copy, commits the copy to its state, and starts over.
3. A worker that starts waits until each log that its corridors have ever been in has passed the same copy.

So the logs alone say who owns a corridor, and instances with different configurations cannot disagree.
"""

from collections.abc import Iterable, Mapping
from typing import Literal

from pydantic import BaseModel

from mto_advisor.stream.broker.protocol import Received, Record

HOSTING_KEY = b"/hosting"


class Hosting(BaseModel, frozen=True):
    version: Literal[1] = 1
    number: int = 0
    # For each corridor that has ever moved, the logs that it has been in. The present one is the last.
    logs: Mapping[str, tuple[int, ...]] = {}

    def with_moves(self, moves: Iterable[tuple[str, int, int]]) -> "Hosting":
        """Each move is a corridor, the log that it is in and the log that it goes to."""
        moved = {
            name: (*(log for log in self.logs.get(name, (present,)) if log != wanted), wanted)
            for name, present, wanted in moves
            if present != wanted
        }
        return Hosting(number=self.number + 1, logs={**self.logs, **moved}) if moved else self

    def as_log_record(self) -> Record:
        """It has no value, so that whoever dumps the log to a file gets events only."""
        return Record(HOSTING_KEY, None, [("hosting", self.model_dump_json().encode())])


def hosting_in(record: Received) -> Hosting | None:
    return Hosting.model_validate_json(record.headers[0][1]) if record.key == HOSTING_KEY else None
