"""Pydantic's findings in plain words."""

from collections.abc import Sequence

from pydantic_core import ErrorDetails

_RFC_3339 = "should be an RFC 3339 time with an offset, such as 2026-03-02T06:30:00Z"
_PLAIN = {
    "missing": "missing",
    "extra_forbidden": "not a known setting",
    "string_pattern_mismatch": _RFC_3339,  # only times have a pattern
    "timezone_aware": _RFC_3339,
    "datetime_type": _RFC_3339,
    "datetime_parsing": _RFC_3339,
    "datetime_from_date_parsing": _RFC_3339,
    "float_type": "should be a number",
    "float_parsing": "should be a number",
    "string_type": "should be text",
    "bool_type": "should be true or false",
    "tuple_type": "should be a list",
    "model_type": "should be a table",
    "dict_type": "should be a table",
}


def quoted(value: object) -> str:
    """Show a user's value in a message: on one line, and short."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def describe_fault(error: ErrorDetails, place: Sequence[int | str] | None = None) -> str:
    """Say where, what is wrong and what was given. Items of a list count from 1."""
    steps = error["loc"] if place is None else place
    where = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    what = _PLAIN.get(error["type"], error["msg"])
    for preamble in ("Value error, ", "Input ", "String ", "Tuple "):
        what = what.removeprefix(preamble)
    given = error["input"]
    if error["type"] not in ("missing", "extra_forbidden") and not isinstance(given, dict | bytes):
        what += f" (got {quoted(given)})"
    return f"{where}: {what}" if where else what
