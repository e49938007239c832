"""Plans on request."""

from functools import partial

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from mto_advisor.contract.advice import Mto
from mto_advisor.contract.events import Km
from mto_advisor.contract.fields import Direction, Id, Level
from mto_advisor.errors import InputError
from mto_advisor.lookahead.plan import plan, run_ends_m
from mto_advisor.railway.corridor import Corridor
from mto_advisor.railway.railway import Railway
from mto_advisor.units import KM
from mto_advisor.web.api.dependencies import configured
from mto_advisor.web.limits import MAX_PLAN_KM, MAX_PLANS_AT_ONCE, PLANS_SHARE_OF_TIME
from mto_advisor.web.work_queue import WorkQueue


class PlanRequest(BaseModel):
    # A misspelt field would silently give another run than the one that was meant.
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)

    corridor: Id | None = Field(None, description="May be left out if only one is configured.")
    train_type: Id
    direction: Direction | None = Field(
        None, description="Without it, the run goes the way of the track file."
    )
    reverse: bool | None = Field(None, description="In place of `direction`: against the way of the file.")
    from_km: Km | None = None
    to_km: Km | None = None
    mto: Level | None = Field(None, description="Only this level.")
    time_s: float | None = Field(None, gt=0, description="Only the plan with this running time.")


class PlanOption(BaseModel):
    mto: Mto | None
    time_s: float
    wheel_energy_kwh: float
    fuel_l: float | None


class PlanAnswer(BaseModel):
    minimum_time_s: float
    options: tuple[PlanOption, ...]


def _reverse(request: PlanRequest, corridor: Corridor) -> bool:
    if request.direction is None:
        return bool(request.reverse)
    if request.reverse is not None:
        raise InputError("give direction or reverse, not both")
    return corridor.reverse(request.direction) != corridor.track.counts_down


def _check_ends(request: PlanRequest, corridor: Corridor, reverse: bool) -> None:
    start_m, end_m = run_ends_m(corridor.track, reverse, request.from_km, request.to_km)
    run = f"km {start_m / KM:g} to {end_m / KM:g}"
    if request.direction is not None and corridor.reverse(request.direction) != (end_m < start_m):
        raise InputError(f"direction: {run} is not {request.direction}")
    if abs(end_m - start_m) > MAX_PLAN_KM * KM:
        raise InputError(f"{run} is longer than the limit of {MAX_PLAN_KM} km")


def planning_routes(railway: Railway) -> APIRouter:
    routes = APIRouter()
    plans = WorkQueue("plans", MAX_PLANS_AT_ONCE, PLANS_SHARE_OF_TIME)

    @routes.post("/plan")
    async def post_plan(request: PlanRequest) -> PlanAnswer:
        """One run from rest to rest on a corridor's track, without restrictions, as `mto plan` gives it."""
        corridor = configured("corridor", request.corridor, railway.corridors)
        train = configured("train_type", request.train_type, corridor.train_types)
        reverse = _reverse(request, corridor)
        _check_ends(request, corridor, reverse)
        wanted = request.model_dump(include={"from_km", "to_km", "mto", "time_s"})
        planned = await plans.run(partial(plan, corridor.track, train, reverse, **wanted))
        return PlanAnswer.model_validate(planned, from_attributes=True)

    return routes
