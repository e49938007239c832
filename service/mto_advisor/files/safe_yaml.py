"""YAML that builds nothing but plain data, of a bounded size."""

import re
from pathlib import Path
from typing import Any

import yaml

from mto_advisor.errors import InputError
from mto_advisor.files.documents import too_deep
from mto_advisor.files.limits import MAX_NESTING, MAX_YAML_BYTES, MAX_YAML_VALUES
from mto_advisor.files.text import read_text

_SafeLoader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_LEADING_ZEROS = re.compile(r"[-+]?0\d+")


class _Loader(_SafeLoader):  # type: ignore[misc, valid-type]
    """PyYAML follows YAML 1.1, where 0100 is octal. The files that we read are YAML 1.2, where it is 100."""

    def decimal(self, node: yaml.ScalarNode) -> int:
        return int(node.value) if _LEADING_ZEROS.fullmatch(node.value) else self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.decimal)


def read_yaml(path: Path) -> Any:
    text = read_text(path, MAX_YAML_BYTES)
    try:
        _refuse_excess(text, path)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        place = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {place}is not valid YAML of plain data: {error.problem}") from None
    # A value that does not fit its tag, such as `!!bool 3`, raises whatever its conversion does.
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:
        raise InputError(f"{path}: is not valid YAML: {' '.join(str(error).split())}") from None


def _refuse_excess(text: str, path: Path) -> None:
    """Count the values as aliases would multiply them, before anything is built."""
    values = 0
    anchored: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            anchored[anchor] = values - before
            continue
        values += anchored.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > MAX_NESTING:
            raise too_deep(path)
        if values > MAX_YAML_VALUES:
            raise InputError(f"{path}: holds more than the limit of {MAX_YAML_VALUES} values")
