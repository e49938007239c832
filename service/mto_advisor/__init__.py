"""MTO advice for freight trains.

The names in `__all__` are the whole public Python interface. Every subpackage is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mto_advisor.errors import InputError, RunError

if TYPE_CHECKING:
    from mto_advisor.fuzzy.inference import infer
    from mto_advisor.importers import read_track, read_train
    from mto_advisor.lookahead.plan import plan

__all__ = ["InputError", "RunError", "infer", "plan", "read_track", "read_train"]

# Loaded on first use, so that a command which needs no numba or scipy does not wait for them.
_HOMES = {
    "infer": "fuzzy.inference",
    "plan": "lookahead.plan",
    "read_track": "importers",
    "read_train": "importers",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
