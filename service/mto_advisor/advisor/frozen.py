"""The bases of the advisor's values. A position makes dozens, and these cost a fifth of a named tuple."""

from msgspec import Struct
from msgspec.structs import replace

__all__ = ["Frozen", "Packed", "replace"]


class Frozen(Struct, frozen=True):
    """It is never changed; `replace` makes a copy with other fields. It is stored with its field names."""


class Packed(Frozen, frozen=True, array_like=True):
    """It is stored as a list, so a new field goes last."""
