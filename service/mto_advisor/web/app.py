"""Puts the HTTP service together."""

from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CollectorRegistry, Gauge
from prometheus_client.exposition import choose_encoder
from pydantic import BaseModel, Field

from mto_advisor.contract.faults import describe_fault
from mto_advisor.errors import InputError, RunError
from mto_advisor.railway.railway import Railway
from mto_advisor.web.api.advice import advice_routes
from mto_advisor.web.api.changes import change_routes
from mto_advisor.web.api.decision_sender import DecisionSender, Send
from mto_advisor.web.api.dispatcher import decision_routes
from mto_advisor.web.api.docs import docs_page
from mto_advisor.web.api.infer import inference_routes
from mto_advisor.web.api.plan import planning_routes
from mto_advisor.web.api.sse import Audience
from mto_advisor.web.dashboard.routes import dashboard_routes
from mto_advisor.web.middleware import Guard
from mto_advisor.web.refusals import Refusal, Refused, refusal_response
from mto_advisor.web.settings import WebSettings
from mto_advisor.web.view.metrics import ViewMetrics
from mto_advisor.web.view.railway_view import RailwayView

Probe = Callable[[], str | None]  # None when well, else the reason
_STATIC = Path(__file__).with_name("dashboard") / "static"


class Health(BaseModel):
    status: str = Field(description="`ok`, or with 503 the reason.")


def create_app(
    *,
    railway: Railway,
    view: RailwayView,
    registry: CollectorRegistry,
    send: Send,
    live: Probe,
    ready: Probe,
    settings: WebSettings,
    host: str,
    illustrative: bool = False,
) -> FastAPI:
    """`send` raises ConnectionError if it cannot write a decision. `host` is the address that is bound."""
    app = _guarded_app(settings, host)
    audience, decisions = Audience(), DecisionSender(railway, view, send)
    registry.register(ViewMetrics(view))
    Gauge("mto_stream_clients", "Open event streams.", registry=registry).set_function(lambda: audience.size)

    for routes in (
        advice_routes(view, audience),
        change_routes(view),
        decision_routes(decisions),
        inference_routes(railway),
        planning_routes(railway),
    ):
        app.include_router(routes, prefix="/api/v1", responses={422: {"model": Refusal}})
    app.include_router(_operator_routes(registry, live, ready, lambda: view.age_s() is not None))
    app.include_router(
        dashboard_routes(railway, view, decisions, audience, ready, illustrative), include_in_schema=False
    )
    _add_pages(app)
    return app


def create_operator_app(
    *, registry: CollectorRegistry, live: Probe, ready: Probe, settings: WebSettings, host: str
) -> FastAPI:
    """Only the probes and the metrics, for an instance that has no view."""
    app = _guarded_app(settings, host)
    app.include_router(_operator_routes(registry, live, ready, has_view=lambda: False))
    return app


def _guarded_app(settings: WebSettings, host: str) -> FastAPI:
    app = FastAPI(
        title="MTO advisor API",
        version="1",
        description="Where a token is set, `/api` and `/metrics` need `Authorization: Bearer TOKEN`.",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,  # the guard does it, without leaving a proxy's path
        servers=[{"url": settings.root_path or "."}],  # "." is wherever the description itself was found
    )
    app.add_middleware(Guard, settings=settings, host=host)
    for fault in (RequestValidationError, InputError, RunError, Refused):
        app.add_exception_handler(fault, _refuse)
    return app


async def _refuse(_: Request, fault: Exception) -> Response:
    if isinstance(fault, Refused):
        return refusal_response(fault)
    if isinstance(fault, RequestValidationError):
        # The first step of a place is only "body" or "query".
        causes = [describe_fault(error, error["loc"][1:]) for error in fault.errors()]
    else:
        causes = str(fault).splitlines()
    return JSONResponse({"detail": "; ".join(causes)}, 422)


def _operator_routes(
    registry: CollectorRegistry, live: Probe, ready: Probe, has_view: Callable[[], bool]
) -> APIRouter:
    routes = APIRouter()

    def health(reason: str | None) -> Response:
        status = HTTPStatus.OK if reason is None else HTTPStatus.SERVICE_UNAVAILABLE
        return JSONResponse({"status": reason or "ok"}, status)

    @routes.get("/healthz", response_model=Health)
    async def healthz() -> Response:
        """Whether the process is working. On 503, restart it."""
        return health(live())

    @routes.get("/readyz", response_model=Health)
    async def readyz(stale: Literal["ok"] | None = None) -> Response:
        """Whether this instance has its broker and is up to date. With `stale=ok`, whether it ever was."""
        return health(None if stale and has_view() else ready())

    @routes.get("/metrics", response_class=PlainTextResponse)
    async def metrics(request: Request) -> Response:
        """Prometheus metrics."""
        encode, content_type = choose_encoder(request.headers.get("accept", ""))
        return Response(encode(registry), media_type=content_type)

    return routes


def _add_pages(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    async def dashboard() -> Response:
        return FileResponse(_STATIC / "index.html")

    @app.get("/docs", include_in_schema=False)
    async def docs() -> Response:
        return HTMLResponse(docs_page(app.openapi()))

    app.mount("/static", StaticFiles(directory=_STATIC))
