"""The routes that write: overrides and settings."""

from typing import Any

from fastapi import APIRouter, Request

from mto_advisor.contract.events import Override, Setting
from mto_advisor.web.access import author_of
from mto_advisor.web.api.decision_sender import DecisionSender
from mto_advisor.web.refusals import Refusal
from mto_advisor.web.view.decisions import Decision

_REMARKS = {
    "ignored_fields": "The request's unknown fields, if it had any.",
    "warnings": "What may not be as it was meant, if anything.",
}


def _described(model: type[Decision]) -> dict[str, Any]:
    """The request is the event, less the fields that are filled in here. The answer adds its remarks."""
    request = model.model_json_schema()
    answer = model.model_json_schema(mode="serialization")
    request["required"] = [
        name for name in request["required"] if name not in ("corridor", "time", "override_id")
    ]
    for name, meaning in _REMARKS.items():
        answer["properties"][name] = {"type": "array", "items": {"type": "string"}, "description": meaning}
    return {
        "status_code": 202,
        "response_model": None,
        "responses": {202: {"content": {"application/json": {"schema": answer}}}}
        | {status: {"model": Refusal} for status in (403, 404, 409, 503)},
        "openapi_extra": {"requestBody": {"content": {"application/json": {"schema": request}}}},
    }


def decision_routes(decisions: DecisionSender) -> APIRouter:
    routes = APIRouter()

    @routes.post("/overrides", **_described(Override))
    async def post_override(fields: dict[str, Any], request: Request) -> dict[str, Any]:
        """Set an override, or end one with its `override_id` and `lifted`. Answers with the event as sent."""
        return (await decisions.record("override", fields, author_of(request))).body()

    @routes.post("/settings", **_described(Setting))
    async def post_setting(fields: dict[str, Any], request: Request) -> dict[str, Any]:
        """Record the level that was really keyed in. Answers with the event as sent."""
        return (await decisions.record("setting", fields, author_of(request))).body()

    return routes
