"""TOML and JSON documents, and their validation against a model."""

import json
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from mto_advisor.contract.faults import describe_fault, quoted
from mto_advisor.errors import InputError
from mto_advisor.railway.files.limits import MAX_FAULTS_SHOWN, MAX_NESTING, MAX_TOML_BYTES
from mto_advisor.railway.files.text import read_text

Model = TypeVar("Model", bound=BaseModel)

# Closing quotes are optional so that an unfinished string is passed over once, not once for each quote in it.
_STRING_COMMENT_OR_BRACKET = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|\#.*|[\[\]{}]""")
_LONG_DOTTED_KEY = re.compile(
    rf"""\.(?:[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.){{{MAX_NESTING}}}"""
)
_DECIMAL_COMMA = re.compile(r"=\s*-?\d+,\d+\s*(#.*)?$")


def refusal(path: Path, faults: Sequence[str]) -> InputError:
    """Name the file in each fault. A fault in every row of a long file is not repeated to the end."""
    shown = [f"{path}: {fault}" for fault in faults[:MAX_FAULTS_SHOWN]]
    if len(faults) > MAX_FAULTS_SHOWN:
        shown.append(f"{path}: and {len(faults) - MAX_FAULTS_SHOWN} more faults")
    return InputError(*shown)


def too_deep(path: Path) -> InputError:
    return InputError(f"{path}: is nested deeper than the limit of {MAX_NESTING} levels")


def _refuse_deep_brackets(text: str, path: Path) -> None:
    depth = 0
    for token in _STRING_COMMENT_OR_BRACKET.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MAX_NESTING:
            raise too_deep(path)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_TOML_BYTES)
    _refuse_deep_brackets(text, path)
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep(path) from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}{_toml_hint(text, str(error))}") from None


def _toml_hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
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


def model_faults(error: ValidationError) -> list[str]:
    return [describe_fault(found) for found in error.errors(include_url=False) if not _is_echo(found)]


def _is_echo(error: ErrorDetails) -> bool:
    """Pydantic also calls a list too short when it is only that an item was at fault."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def validated(model: type[Model], document: object, path: Path) -> Model:
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise refusal(path, model_faults(error)) from None
