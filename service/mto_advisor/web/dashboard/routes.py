"""What the dashboard asks for besides the public API. These routes may change in any release."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Final, Literal

import numpy as np
from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from mto_advisor.advisor.network_readout import NetworkReadout
from mto_advisor.advisor.readout import Readout
from mto_advisor.contract.advice import TrainAdvice
from mto_advisor.contract.changes import ChangeEntry
from mto_advisor.lookahead.corridor.planner import Planner
from mto_advisor.railway.network import Network
from mto_advisor.railway.railway import Railway
from mto_advisor.railway.track import Floats
from mto_advisor.turns import Turns
from mto_advisor.units import KM, KMH
from mto_advisor.web.access import author_of, caller_of
from mto_advisor.web.api.changes import entry_filter
from mto_advisor.web.api.decision_sender import DecisionSender, Kind
from mto_advisor.web.api.dependencies import configured, require_current
from mto_advisor.web.api.infer import InferAnswer, InferRequest, section_rules
from mto_advisor.web.api.sse import Audience, EventStream, while_true
from mto_advisor.web.dashboard.outline import railway_outline
from mto_advisor.web.dashboard.status import DashboardStatus, NetworkStatus
from mto_advisor.web.dashboard.what_if import Change, Scenario, differences
from mto_advisor.web.limits import (
    DASHBOARD_SHARE_OF_TIME,
    FORECASTS_SHARE_OF_TIME,
    MAX_ENTRIES_SHOWN,
    MAX_PROFILES_AT_ONCE,
    MAX_SETTINGS_AT_ONCE,
    MAX_WHAT_IFS_AT_ONCE,
)
from mto_advisor.web.refusals import Refused
from mto_advisor.web.view.railway_view import RailwayView
from mto_advisor.web.work_queue import WorkQueue

Json = dict[str, Any]
Corridors = Annotated[list[str], Query(min_length=1)]
_POINTS_A_CURVE: Final = 600


class KeyedIn(BaseModel):
    settings: list[Json] = Field(max_length=MAX_SETTINGS_AT_ONCE)


class SentDecisions(BaseModel):
    kind: Kind
    decisions: list[Json] = Field(max_length=MAX_SETTINGS_AT_ONCE)


def dashboard_routes(
    railway: Railway,
    railway_view: RailwayView,
    decisions: DecisionSender,
    audience: Audience,
    ready: Callable[[], str | None],
    illustrative: bool,
) -> APIRouter:
    routes = APIRouter(prefix="/dashboard")
    searches = Turns(DASHBOARD_SHARE_OF_TIME)
    forecasts = Turns(FORECASTS_SHARE_OF_TIME)
    networks = {
        name: NetworkStatus(network, railway_view, forecasts) for name, network in railway.networks.items()
    }

    @routes.get("/railway")
    async def outline(request: Request) -> Json:
        caller = caller_of(request)
        refusal = caller.write_refusal()
        visit = {
            "illustrative": illustrative,
            "user": caller.name,
            "write_refusal": refusal and refusal.body.code,
        }
        return railway_outline(railway) | visit

    @routes.get("/stream", response_class=EventStream, status_code=200)
    async def stream(corridor: Corridors, request: Request) -> EventStream:
        """The whole network of these corridors. Only the feeds are theirs alone."""
        network = configured("corridor", corridor[0], railway.network_of)
        status = DashboardStatus(networks[network.id], corridor, railway.config.feed, ready)
        return EventStream(while_true(caller_of(request).may_read, status.events()), audience)

    @routes.post("/settings", status_code=202)
    async def keyed_in(body: KeyedIn, request: Request) -> None:
        await decisions.record_all("setting", body.settings, author_of(request))

    @routes.post("/outcomes")
    async def outcomes(sent: SentDecisions, request: Request) -> list[Json]:
        """What became of decisions that were sent. It records nothing."""
        require_current(railway_view)
        found = (decisions.outcome(sent.kind, each, caller_of(request).name) for each in sent.decisions)
        return [outcome._asdict() for outcome in found]

    @routes.get("/changes")
    async def latest_changes(
        corridor: Corridors,
        count: Annotated[int, Query(ge=1, le=MAX_ENTRIES_SHOWN)],
        kind: Annotated[list[Literal["advice", "setting", "override"]] | None, Query()] = None,
        section: str | None = None,
    ) -> list[ChangeEntry]:
        """The newest first."""
        found: list[ChangeEntry] = []
        for view in [configured("corridor", name, railway_view.corridors) for name in set(corridor)]:
            enough = len(found) + count
            for page in view.record.newest_pages(view.clock_s):
                covering = filter(entry_filter(None, section), page)
                found += (entry for entry in covering if kind is None or entry.kind in kind)
                if len(found) >= enough:
                    break
                await searches.take()  # a rare kind of entry may be months back
        return sorted(found, key=lambda entry: entry.time, reverse=True)[:count]

    @routes.post("/inference")
    async def drawn_inference(request: InferRequest) -> Json:
        rules = section_rules(railway, request)
        inference = rules.infer(request.stops, request.restrictions, request.saturation_pct)
        return {
            **InferAnswer.model_validate(inference, from_attributes=True).model_dump(),
            "sets": {
                "stops_per_train": rules.stops.corners,
                "restrictions": rules.restrictions.corners,
                "saturation_pct": rules.saturation.corners,
                "mto": rules.output.corners,
            },
            "universe": _curve(rules.universe),
            "joint_output": _curve(rules.joint_output(inference.rules)),
        }

    routes.include_router(_planning_routes(railway_view))
    return routes


class _Plans:
    """One queue's planners. It keeps the last network's plans only, so that its memory stays bounded."""

    def __init__(self) -> None:
        self._last: tuple[Network, dict[str, Planner]] | None = None
        self.in_use: object = None  # a planner forgets the plans that nothing holds

    def planners(self, network: Network) -> dict[str, Planner]:
        if self._last is None or self._last[0] is not network:
            corridors = network.corridors.values()
            self._last = network, {each.id: Planner(each.track, each.boundaries_m) for each in corridors}
        return self._last[1]


def _planning_routes(railway_view: RailwayView) -> APIRouter:
    routes = APIRouter()
    profiles = WorkQueue("profiles", MAX_PROFILES_AT_ONCE, DASHBOARD_SHARE_OF_TIME)
    profile_plans = _Plans()
    what_ifs = WorkQueue("what-ifs", MAX_WHAT_IFS_AT_ONCE, DASHBOARD_SHARE_OF_TIME)
    what_if_plans = _Plans()

    @routes.get("/profile")
    async def profile(corridor: str, train_id: str) -> Json:
        view = configured("corridor", corridor, railway_view.corridors)
        advice = view.trains.get(train_id)
        drawn = None
        if advice is not None and advice.options is not None:
            planner = profile_plans.planners(railway_view.railway.network_of[corridor])[corridor]
            drawn = await profiles.run(partial(_profile, view.state.copy(), advice, planner))
        if drawn is None:
            raise Refused(404, "no_plan", "there is no plan for this train")
        return drawn

    @routes.post("/what-if")
    async def what_if(scenario: Scenario) -> Json:
        require_current(railway_view)
        network = configured("corridor", scenario.corridor, railway_view.railway.network_of)
        state = railway_view.networks[network.id]
        if state.root.clock_s is None:
            raise Refused(409, "no_events", "no event has come from this corridor yet")
        return await what_ifs.run(partial(_what_if, state.copy(), scenario.change(state), what_if_plans))

    return routes


def _what_if(state: NetworkReadout, change: Change, plans: _Plans) -> Json:
    before, after = plans.in_use = state.what_if(change.events, plans.planners(state.network), change.closed)
    return {"clock_s": state.root.clock_s, **differences(before, after, state.network)}


def _profile(state: Readout, advice: TrainAdvice, planner: Planner) -> Json | None:
    profile = state.speed_profile(advice.train_id, advice.mto, planner)
    if profile is None:
        return None
    return {
        "mto": advice.mto,
        "position_time": advice.position_time,
        "place": _curve(profile.position_m / KM),
        "speed_kmh": _curve(profile.speed_mps / KMH),
        "limit_kmh": _curve(profile.limit_mps / KMH),
        "elevation_m": _curve(state.corridor.track.elevation_m(profile.position_m)),
    }


def _curve(values: Floats) -> list[float]:
    """Thin to what a chart can show, keeping both ends."""
    kept = np.linspace(0, len(values) - 1, min(len(values), _POINTS_A_CURVE)).round().astype(int)
    return [round(float(value), 3) for value in values[kept]]
