"""What a spreadsheet's cell holds, and the numbers that its text can mean."""

import re
import unicodedata
from typing import Literal, NamedTuple

from mto_advisor.contract.faults import quoted


class Labelled(NamedTuple):
    """A workbook's number whose format shows it with a unit, such as 328 ft, or 70 % for a stored 0.7."""

    shown: float
    label: str


Cell = str | float | Labelled  # a workbook's dates and times come as ISO text
DecimalMark = Literal[".", ","]

FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")

_NO_VALUE = {"", "-", "--", "–", "—", "n/a", "#n/a", "n/d", "#n/d", "na", "null", "none"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_SIGNS = str.maketrans({"‰": "permil", "%": "pct", "°": "deg"})
_FIGURE = re.compile(r"([-+−–]?) ?([\d.,][\d.,'’ ]*?)([eE][-+]?\d+)? ?([^\d.,'’ ]\D*)?", re.ASCII)
_DIGITS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,'’ ]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.'’ ]\d{3})+)(?:,\d*)?"),
}
_FIGURE_START = re.compile(r"(?:(?:km|mp)\.? ?|\W ?)?\d|=\w", re.IGNORECASE)
_UNIT_FIRST = re.compile(r"(km|mp|1 in)\.? ?(-?[\d.,]+)", re.IGNORECASE)
_FEET_SIGN = re.compile(r"(?<![^\W\d])['’′](?=\)|$)")
_NOT_A_DIGIT = re.compile(r"\D")


def tidy(text: str) -> str:
    """Drop what cannot be seen, and the wrapping that keeps a spreadsheet from converting a text."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith("'") and text[1:].startswith((*FORMULA_SIGNS, *"0123456789")) else text


def with_feet_spelt(text: str) -> str:
    """Folding drops signs, so `328'` and `Elevation (')` would lose their unit."""
    return _FEET_SIGN.sub("ft", text) if text.count("'") < 2 else text


def folded(text: str) -> str:
    """Keep only letters and digits, without case or accents: `Saturação (%)` gives `saturacaopct`."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.translate(_SIGNS)).casefold() if c.isalnum())


def label_key(label: str) -> tuple[str, ...]:
    """What two spellings of one name share. Punctuation still parts words, so `1.2` is not `12`."""
    return tuple(map(folded, re.findall(r"[^\W_]+", label))) or (label,)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _NO_VALUE


def is_figure(cell: Cell) -> bool:
    """Tell whether a cell was meant as a number, a post, a date or a formula, be it a sound one or not."""
    return not isinstance(cell, str) or bool(_FIGURE_START.match(cell))


def unit_of(cell: Cell) -> str:
    """Return the unit that a cell's number is written with, folded, or else nothing."""
    try:
        return figure(cell).unit
    except ValueError:
        return ""


def as_text(cell: Cell, *, with_unit: bool = False) -> str:
    if isinstance(cell, Labelled):
        return f"{cell.shown:.15g}" + ("%" if cell.label == "%" else f" {cell.label}" * with_unit)
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


class Figure(NamedTuple):
    """A number as it was written. Only text like `1.234` has two different readings."""

    readings: dict[DecimalMark, float]
    unit: str  # folded; empty if the cell has none
    in_own_form: bool = False  # its form tells its unit, as 26+100 and 1:05 do

    @classmethod
    def of_form(cls, value: float, unit: str = "") -> "Figure":
        return cls({".": float(value), ",": float(value)}, unit, in_own_form=True)

    @classmethod
    def plain(cls, value: float, unit: str = "") -> "Figure":
        return cls({".": value, ",": value}, unit)

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def figure(cell: Cell) -> Figure:
    """Raise ValueError if the cell holds no number."""
    if isinstance(cell, float):
        return Figure.plain(cell)
    if isinstance(cell, Labelled):
        return Figure.plain(cell.shown, folded(cell.label))
    text = cell if len(cell) < 100 else ""
    if not text[-1:].isdigit():
        text = with_feet_spelt(text)
    elif first := _UNIT_FIRST.fullmatch(text):
        text = f"{first[2]} {first[1].lower().replace('1', 'one')}"
    found = _FIGURE.fullmatch(text)
    if found and found[2].strip(".,"):
        sign, digits, exponent, unit = found.groups("")
        readings = {}
        for mark, pattern in _DIGITS.items():
            if pattern.fullmatch(digits):
                whole, _, fraction = digits.partition(mark)
                value = float(f"{_NOT_A_DIGIT.sub('', whole)}.{fraction}{exponent}")
                readings[mark] = value if sign in "+" else -value
        # A sign after the digits folds to nothing, and must not pass for no unit.
        if readings and (not unit or folded(unit)):
            return Figure(readings, folded(unit))
    raise ValueError(f"should be a number (got {quoted(as_text(cell))})")
