"""Errors, typed by whose fault they are. Any other exception is a fault of this program."""


class InputError(ValueError):
    """A file, flag or argument cannot be used. Each fault says where, what, and what would do."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class EventError(InputError):
    """An event cannot be used. It becomes a dead letter, and this message is its cause."""


class RunError(ValueError):
    """The input is sound but physics forbids the run: a stall, or a time below the minimum."""
