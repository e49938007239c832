"""The record of changes, as JSON or as CSV for a spreadsheet."""

import codecs
import heapq
import math
import re
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from datetime import datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query
from starlette.responses import StreamingResponse

from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.contract.faults import quoted
from mto_advisor.errors import InputError
from mto_advisor.web.api.changes_csv import Language, csv_heading, csv_rows
from mto_advisor.web.api.dependencies import OnlyCorridor, one_or_all, require_current
from mto_advisor.web.api.long_lists import in_batches, json_list
from mto_advisor.web.refusals import Refused
from mto_advisor.web.view.railway_view import RailwayView


def change_routes(railway_view: RailwayView) -> APIRouter:
    routes = APIRouter()
    zones = {name: view.corridor.config.timezone for name, view in railway_view.corridors.items()}

    @routes.get("/changes", response_model=list[ChangeEntry])
    async def changes(
        corridor: OnlyCorridor = None,
        since: Annotated[str | None, Query(description="From this time on: RFC 3339, or a date.")] = None,
        until: Annotated[str | None, Query(description="Before this time.")] = None,
        section: Annotated[str | None, Query(description="Only what covers this section.")] = None,
        kind: Literal["advice", "setting", "override"] | None = None,
        format: Literal["json", "csv"] = "json",
        language: Annotated[Language, Query(description="Of the CSV.")] = "en",
    ) -> StreamingResponse:
        """What changed in the table and why, and who keyed in or overrode what. Oldest first."""
        views = one_or_all(corridor, railway_view.corridors)
        if section is not None and not any(section in view.corridor.section_index for view in views):
            raise InputError(f"section: {quoted(section)} is not configured")
        require_current(railway_view)
        if not railway_view.has_whole_record:
            raise Refused(503, "not_current", "this instance is still reading the record")
        records = [
            view.changes(
                _seconds("since", since, zones[view.corridor.id], -math.inf),
                _seconds("until", until, zones[view.corridor.id], math.inf),
            )
            for view in views
        ]
        entries = heapq.merge(*records, key=lambda entry: entry.time)
        wanted = entry_filter(kind, section)
        batches = (list(filter(wanted, batch)) for batch in in_batches(entries))
        if format == "json":
            return json_list(batches)
        return StreamingResponse(
            _csv(batches, zones, language),
            headers={"Content-Disposition": 'attachment; filename="changes.csv"'},
            media_type="text/csv",
        )

    return routes


def entry_filter(kind: str | None, section: str | None) -> Callable[[ChangeEntry], bool]:
    """An entry without a section covers them all."""
    return lambda entry: kind in (None, entry.kind) and (section is None or entry.section in (None, section))


def _seconds(name: str, text: str | None, zone: ZoneInfo, default_s: float) -> float:
    """A date is that day's start on the corridor."""
    if not text:
        return default_s
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()
        # A `+` that was not escaped in the address arrives as a space.
        moment = datetime.fromisoformat(re.sub(r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$", r"\1+\2", text))
        if moment.tzinfo is not None:
            return moment.timestamp()
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{name}: should be a date, or a time such as 2026-03-02T06:30:00Z (got {quoted(text)})")


async def _csv(
    batches: Iterator[list[ChangeEntry]], zones: Mapping[str, ZoneInfo], language: Language
) -> AsyncIterator[bytes]:
    # Without the mark, Excel does not read the file as UTF-8.
    yield codecs.BOM_UTF8 + csv_heading(language).encode()
    for batch in batches:
        yield csv_rows(batch, zones, language).encode()
