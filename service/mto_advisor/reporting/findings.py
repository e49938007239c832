"""What a study found, in a form that the terminal and a report page can both show."""

from collections.abc import Sequence
from typing import NamedTuple


class Figures(NamedTuple):
    """A table whose first `words` columns are text and the rest numbers. Its title may be empty."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1


class Term(NamedTuple):
    """A word that a report uses, and what it means there."""

    word: str
    meaning: str


# A table, or a sentence.
Finding = Figures | str


def rounded(value: float | None, digits: int = 2) -> float | None:
    """Return a figure for JSON: a plain float, without digits that mean nothing."""
    return None if value is None else round(float(value), digits) + 0.0


def roughly(value: float) -> int:
    """Keep two digits of a figure that is no surer than that."""
    return round(float(f"{value:.2g}"))
