"""The routes that read the view."""

from fastapi import APIRouter, Request, Response

from mto_advisor.contract.advice import SectionAdvice, TrainAdvice
from mto_advisor.web.access import caller_of
from mto_advisor.web.api.dependencies import OnlyCorridor, one_or_all, require_current
from mto_advisor.web.api.long_lists import in_batches, json_list
from mto_advisor.web.api.schemas import (
    ListedOverride,
    ListedRestriction,
    listed_overrides,
    listed_restriction,
)
from mto_advisor.web.api.sse import Audience, EventStream, advice_events, while_true
from mto_advisor.web.view.railway_view import CorridorView, RailwayView


def advice_routes(railway_view: RailwayView, audience: Audience) -> APIRouter:
    # Every route is async, so that it runs on the event loop, where the view cannot change under it.
    routes = APIRouter()

    def current(corridor: str | None) -> list[CorridorView]:
        views = one_or_all(corridor, railway_view.corridors)
        require_current(railway_view)
        return views

    @routes.get("/advice/sections")
    async def section_advice(corridor: OnlyCorridor = None) -> list[SectionAdvice]:
        """The present advice for each section, by rising km."""
        return [advice for view in current(corridor) for advice in view.section_advice()]

    @routes.get("/advice/trains", response_model=list[TrainAdvice])
    async def train_advice(corridor: OnlyCorridor = None) -> Response:
        """The present advice for each train. One that has arrived stays until it is forgotten."""
        # Joined as they came: parsing ten thousand of them would hold up the stream.
        records = (raw for view in current(corridor) for raw in view.trains.raw.values())
        return Response(b"[%s]" % b",".join(records), media_type="application/json")

    @routes.get("/advice/stream", response_class=EventStream, status_code=200)
    async def advice_stream(request: Request, corridor: OnlyCorridor = None) -> EventStream:
        """The present advice, then each update: events `section_advice`, `train_advice`, `withdrawal`."""
        events = advice_events(current(corridor), railway_view.updates)
        caller = caller_of(request)
        return EventStream(
            while_true(lambda: railway_view.is_current and caller.may_read(), events), audience
        )

    @routes.get("/restrictions", response_model=list[ListedRestriction])
    async def restrictions(corridor: OnlyCorridor = None) -> Response:
        """The restrictions that are in force or yet to start, by rising km."""
        found = [(view.corridor, view.state.restrictions()) for view in current(corridor)]
        rows = (listed_restriction(each, line) for line, listed in found for each in listed)
        return json_list(in_batches(rows))

    @routes.get("/overrides")
    async def overrides(corridor: OnlyCorridor = None) -> list[ListedOverride]:
        """The overrides in force, oldest first."""
        return [row for view in current(corridor) for row in listed_overrides(view)]

    return routes
