"""The fields of a posted decision that the event does not have.

A decision covers whatever it does not name. So if a misspelt `section` were ignored like any other unknown
field, an override for one section would hold for them all. The same goes for a `direction` or a `km`, which
no override has.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from difflib import SequenceMatcher
from typing import Any, Final

from mto_advisor.contract.faults import quoted
from mto_advisor.units import MINUTE
from mto_advisor.web.refusals import Refused

# Above "action" for "section" (0.77), and below two swapped letters in it (0.86).
_ALIKE: Final = 0.8
_LONGEST_NAME: Final = 64
# What else people call each field, in English and Portuguese, without case, accents or separators.
_OTHER_NAMES: Final = {
    "section": ("sectionid", "sectionname", "sec", "sect", "trecho", "secao"),
    "train_type": ("traintypeid", "tipo", "tipotrem", "tipodetrem"),
    "train_id": ("train", "trains", "trainno", "trainnumber", "trainname", "trem", "prefixo"),
    "direction": ("dir", "sentido", "direcao", "heading", "bound"),
}
_PLACE_WORDS: Final = re.compile(
    r"(from|to|start|end|begin|at|de|ate)?(km|milepost)s?(from|to|start|end|range|post|ini\w*|fi\w*|de|ate)?"
    r"|where|onde|place|location|local|stretch|segmento?|between|area|zone|loop|patio|terminal|branch|ramal"
    r"|track|scope|escopo|only|applies(to)?"
)
_START_WORDS: Final = re.compile(r"(start|begin)s?(at|time)?|(valid|effective)?from|inicio|apartirde")
_MEANS_ALL: Final = ("", "*", "all", "any", "both", "everywhere", "ambos", "todos")


def refuse_misspelt(unknown: Mapping[str, Any], left_out: Mapping[str, Collection[str]]) -> None:
    """`left_out` has each narrowing field that the decision lacks, with the values that it could have."""
    for name, value in _leaves(unknown):
        if (meant := _meant(name, value, left_out)) in left_out:
            raise _widens(f"{quoted(name)} is not a field; did you mean `{meant}`? Without it")


def refuse_narrowing(unknown: Mapping[str, Any], kind: str, lacks: Mapping[str, Collection[str]]) -> None:
    """`lacks` has the narrowing fields that this kind of decision cannot have, with their values."""
    for name, value in _leaves(unknown):
        if _narrows(value) and (meant := _meant(name, value, lacks)) in lacks:
            raise _widens(f"{quoted(name)} is not a field: no {kind} can be limited by `{meant}`. Without it")


def check_places(unknown: Mapping[str, Any], is_placed: bool) -> list[str]:
    """Return a warning for each field that names a place. Refuse it if nothing else says where."""
    names = [name for name, value in unknown.items() if _names_a_place(name, value)]
    if names and not is_placed:
        raise _widens(f"{quoted(names[0])} is not a field; did you mean `section`? Without it")
    return [f"{quoted(name)} was ignored: a decision covers whole sections" for name in names]


def refuse_later_start(unknown: Mapping[str, Any], now_s: float) -> None:
    """A decision holds at once. A start that is no later than now does no harm."""
    for name, value in unknown.items():
        with suppress(ValueError, OverflowError):
            if (
                _START_WORDS.fullmatch(_plain(name))
                and datetime.fromisoformat(str(value)).timestamp() > now_s + MINUTE
            ):
                raise _widens(f"{quoted(name)} is not a field: a decision holds from now on. Without it")


def _names_a_place(name: str, value: Any) -> bool:
    leaves = list(_leaves({name: value}))
    is_named = any(_PLACE_WORDS.fullmatch(_plain(inner)) for inner, _ in leaves)
    return is_named and any(_narrows(leaf) for _, leaf in leaves)


def _widens(cause: str) -> Refused:
    return Refused(422, "misspelt_field", f"{cause} the decision would cover more, so nothing was recorded")


def _narrows(value: Any) -> bool:
    return value is not None and str(value).strip().lower() not in _MEANS_ALL


def _meant(name: str, value: Any, fields: Mapping[str, Collection[str]]) -> str | None:
    meant = _resembled_field(name)
    if meant is None and isinstance(value, str):
        return next((field for field, known in fields.items() if value in known), None)
    return meant


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value with the name that it stands under, however deep."""
    if isinstance(value, Mapping):
        for inner_name, inner in value.items():
            yield inner_name, None
            yield from _leaves(inner, inner_name)
    elif isinstance(value, list):
        for item in value:
            yield from _leaves(item, name)
    else:
        yield name, value


def _plain(name: str) -> str:
    return re.sub("[^a-z]", "", unicodedata.normalize("NFKD", name[:_LONGEST_NAME]).lower())


def _resembled_field(name: str) -> str | None:
    plain = _plain(name)
    likeness, field = max(
        (SequenceMatcher(None, plain, spelling).ratio(), field)
        for field, others in _OTHER_NAMES.items()
        for spelling in (field.replace("_", ""), *others)
    )
    return field if likeness > _ALIKE else None
