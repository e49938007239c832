"""XML without entities, outside references or deep nesting."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from mto_advisor.errors import InputError
from mto_advisor.files.documents import too_deep
from mto_advisor.files.limits import MAX_NESTING
from mto_advisor.files.text import decode

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")


def elements(data: bytes, path: Path) -> Iterator[tuple[list[str], Element]]:
    """Yield each element as it closes, after the tags from the root down to it, without namespaces.

    An element is emptied once it has been yielded, so a long file is never held as a tree.
    """
    # An editor that saves in another encoding leaves the declaration as it was, so the bytes decide.
    text = _DECLARATION.sub("", decode(data, path))
    tags: list[str] = []
    try:
        for event, element in iterparse(io.StringIO(text), ("start", "end")):
            if event == "start":
                tags.append(element.tag.rpartition("}")[2])
                if len(tags) > MAX_NESTING:
                    raise too_deep(path)
            else:
                yield tags, element
                tags.pop()
                element.clear()
    except DefusedXmlException:
        raise InputError(f"{path}: declares XML entities, which are refused as unsafe") from None
    except ParseError as error:
        raise InputError(f"{path}: is not valid XML: {error}") from None
