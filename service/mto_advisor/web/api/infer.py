"""One inference on request."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import AliasChoices, BaseModel, Field

from mto_advisor.contract.advice import FiredRule, Mto
from mto_advisor.contract.fields import Id
from mto_advisor.fuzzy.inference import RuleBase, infer, rule_base
from mto_advisor.railway.railway import Railway
from mto_advisor.web.api.dependencies import configured

Amount = Annotated[float, Field(strict=True, ge=0, allow_inf_nan=False)]


class InferRequest(BaseModel):
    """With no corridor or section, the published sets are used."""

    stops: Amount = Field(
        validation_alias=AliasChoices("stops", "stops_per_train"), description="Or `stops_per_train`."
    )
    restrictions: Amount
    saturation_pct: Amount = Field(
        validation_alias=AliasChoices("saturation_pct", "saturation"), description="Or `saturation`."
    )
    corridor: Id | None = Field(None, description="May be left out if only one is configured.")
    section: Id | None = Field(None, description="Use this section's sets and the configured rules.")


class InferAnswer(BaseModel):
    crisp: float
    mto: Mto
    rules: tuple[FiredRule, ...]


def section_rules(railway: Railway, request: InferRequest) -> RuleBase:
    corridor = configured("corridor", request.corridor, railway.corridors)
    index = configured("section", request.section, corridor.section_index)
    return rule_base(corridor.fuzzy, corridor.sections[index])


def inference_routes(railway: Railway) -> APIRouter:
    routes = APIRouter()

    @routes.post("/infer")
    async def post_infer(request: InferRequest) -> InferAnswer:
        """What the rule base alone makes of three inputs."""
        published = request.corridor is None and request.section is None
        run = infer if published else section_rules(railway, request).infer
        inference = run(request.stops, request.restrictions, request.saturation_pct)
        return InferAnswer.model_validate(inference, from_attributes=True)

    return routes
