"""TOML and JSON documents, and their validation against a model."""

import copy
import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from functools import reduce
from itertools import zip_longest
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mto_advisor.contract.faults import describe_fault, quoted
from mto_advisor.errors import InputError
from mto_advisor.files.limits import MAX_FAULTS_SHOWN, MAX_NESTING, MAX_TOML_BYTES
from mto_advisor.files.text import read_text

Model = TypeVar("Model", bound=BaseModel)

# Closing quotes are optional so that an unfinished string is passed over once, not once for each quote in it.
_STRING_COMMENT_OR_BRACKET = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|\#.*|[\[\]{}]""")
_LONG_DOTTED_KEY = re.compile(
    rf"""\.(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_NESTING}}}"""
)
_DECIMAL_COMMA = re.compile(r"(=\s*-?\d+),(\d+\s*(#.*)?)$")
_BARE_DURATION = re.compile(r"(=\s*)(\d+[:h]\d\d)(?=\s*($|[#,}]))")
_MOST_MENDED = 200  # lines of a file, which is parsed again for each


def refusal(path: Path, faults: Sequence[str]) -> InputError:
    """Name the file in each fault. A fault in every row of a long file is not repeated to the end."""
    shown = [f"{path}: {fault}" for fault in faults[:MAX_FAULTS_SHOWN]]
    if len(faults) > MAX_FAULTS_SHOWN:
        shown.append(f"{path}: and {len(faults) - MAX_FAULTS_SHOWN} more faults")
    return InputError(*shown)


@contextmanager
def faults_of(path: Path) -> Iterator[None]:
    """Turn a check's ValueError into a refusal that names the file."""
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def too_deep(path: Path) -> InputError:
    return InputError(f"{path}: is nested deeper than the limit of {MAX_NESTING} levels")


def _refuse_deep_brackets(text: str, path: Path) -> None:
    depth = 0
    for token in _STRING_COMMENT_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            raise too_deep(path)


def read_toml(path: Path) -> dict[str, Any]:
    document, slips = read_mended_toml(path)
    if slips:
        raise refusal(path, slips)
    return document


def read_mended_toml(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Read past each decimal comma, and return it as a fault. Hours and minutes need no quotes."""
    text = read_text(path, MAX_TOML_BYTES)
    _refuse_deep_brackets(text, path)
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep(path)
    lines = text.split("\n")
    slips: list[str] = []
    for _ in range(_MOST_MENDED):
        try:
            return tomllib.loads("\n".join(lines)), slips
        except RecursionError:
            raise too_deep(path) from None
        except ValueError as error:
            place = re.search(r"at line (\d+)", str(error))
            index = int(place[1]) - 1 if place else len(lines) - 1
            line = lines[index]
            if _BARE_DURATION.search(line):
                lines[index] = _BARE_DURATION.sub(r'\1"\2"', line)
                continue
            slips.append(f"is not valid TOML: {error}{_toml_hint(line)}")
            if not _DECIMAL_COMMA.search(line):
                raise refusal(path, slips) from None
            lines[index] = _DECIMAL_COMMA.sub(r"\1.\2", line)
    raise refusal(path, [*slips, 'put hours and minutes in quotes, as "1:05"'])


def _toml_hint(line: str) -> str:
    if _DECIMAL_COMMA.search(line):
        return "; write decimals with a point"
    if "\xa0" in line:
        return "; the line has a no-break space, so type its spaces again"
    if "\\" in line:
        return "; write paths with / between folders"
    if any(mark in line for mark in "“”‘’"):
        return '; use straight quotes (")'
    return ""


def read_json(path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table and table[key] != value:
                raise ValueError(f"{quoted(key)} is given twice, with different values")
            table[key] = value
        return table

    text = read_text(path)
    _refuse_deep_brackets(text, path)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except RecursionError:
        raise too_deep(path) from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None


def model_faults(model: type[BaseModel], document: object) -> list[str]:
    """List a document's faults, with those that only show once its bad settings are taken out.

    Pydantic checks a table as a whole only when each of its keys is sound.
    """
    errors = _errors(model, document)
    rest, taken_out = copy.deepcopy(document) if errors else None, set()
    for error in errors:
        if error["loc"] and (
            error["type"] == "extra_forbidden" or not isinstance(error["input"], list | dict)
        ):
            taken_out |= _take_out(rest, error["loc"])
    hidden = [
        error
        for error in (_errors(model, rest) if taken_out else ())
        if error["type"] == "value_error" and not any(key in error["msg"] for key in taken_out)
    ]
    hints = [_likely_key(error, model) for error in errors[:MAX_FAULTS_SHOWN]]
    found = zip_longest(map(describe_fault, (*errors, *hidden)), hints, fillvalue="")
    return list(dict.fromkeys(map("".join, found)))


def _errors(model: type[BaseModel], document: object) -> list[ErrorDetails]:
    try:
        model.model_validate(document)
    except ValidationError as error:
        return [found for found in error.errors(include_url=False) if not _is_echo(found)]
    return []


def _is_echo(error: ErrorDetails) -> bool:
    """Pydantic also calls a list too short when it is only that an item was at fault."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def _take_out(document: Any, place: Sequence[int | str]) -> set[str]:
    with suppress(LookupError, TypeError):
        if isinstance(place[-1], str):
            del reduce(getitem, place[:-1], document)[place[-1]]
            return {place[-1]}
    return set()


def _likely_key(error: ErrorDetails, model: type[BaseModel]) -> str:
    if error["type"] != "extra_forbidden":
        return ""
    key = str(error["loc"][-1])[:100]
    if key in _keys(model):
        return "; does it belong in another table?"
    return "".join(f"; did you mean {each}?" for each in get_close_matches(key, _keys(model), 1, 0.8))


def _keys(kind: Any) -> frozenset[str]:
    """Return the keys of a model's tables, at every depth."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = kind.model_fields.items()
        return frozenset().union(*({field.alias or name, *_keys(field.annotation)} for name, field in fields))
    return frozenset().union(*map(_keys, get_args(kind)))


def validated(model: type[Model], document: object, path: Path) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError:
        raise refusal(path, model_faults(model, document)) from None


def tables(parent: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    """Return a list of tables as it was written, without whatever is no table."""
    items = parent.get(key)
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list) else []
