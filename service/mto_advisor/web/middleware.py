"""What every request must pass before a route sees it, and the headers on every answer."""

import asyncio
import codecs
import re
from base64 import b64encode
from hashlib import sha256
from http import HTTPStatus
from ipaddress import ip_address
from urllib.parse import quote

from pydantic_core import from_json
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mto_advisor.contract.limits import MAX_EVENT_BYTES, MAX_EVENT_NESTING
from mto_advisor.contract.parsing import refuse_deep_nesting
from mto_advisor.errors import EventError
from mto_advisor.turns import Turns
from mto_advisor.web.access import Caller
from mto_advisor.web.limits import BODY_TIMEOUT_S, REQUESTS_SHARE_OF_TIME
from mto_advisor.web.refusals import refusal_response
from mto_advisor.web.settings import WebSettings

_BURST_S = 0.2  # enough to load the dashboard
_PROBES = ("/healthz", "/readyz")
# These hold nothing of the railway. The dashboard must load before it can ask for the token.
_PAGES = ("/", "/docs", "/openapi.json")
_HOST_AND_PORT = re.compile(r"(?:\[(.+)\]|([^:]+))(?::\d*)?")
# The one script that stands in index.html itself: at `/mto`, the page could not find a file of its own.
_ADD_LAST_SLASH = b'if (!location.pathname.endsWith("/")) location.pathname += "/";'
_SCRIPT_HASH = b64encode(sha256(_ADD_LAST_SLASH).digest()).decode()
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self' 'sha256-{_SCRIPT_HASH}'; "
        "style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    """ASGI middleware. It refuses before reading more of a request than it has to.

    A route begins in a turn, and goes on in another after each part of a body that it streams.
    """

    def __init__(self, app: ASGIApp, *, settings: WebSettings, host: str) -> None:
        self._app = app
        self._settings = settings
        # A page that has pointed its own name at this machine has no token, so a token is enough.
        self._local_names_only = is_loopback(host) and not settings.needs_token
        self._reads, self._posts, self._streams = (Turns(REQUESTS_SHARE_OF_TIME, _BURST_S) for _ in range(3))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        send = _with_headers(send)
        path = _without_root(scope["path"], self._settings.root_path)
        caller = Caller(self._settings, Headers(scope=scope))
        scope = {**scope, "path": path, "caller": caller}
        request = Request(scope, receive)
        try:
            self._check_caller(path, request, caller)
            if request.method == "POST":
                receive = _replaying(await _json_body(request), receive)
        except HTTPException as refusal:
            return await refusal_response(refusal)(scope, receive, send)
        except ClientDisconnect:
            return None
        if path.endswith("/") and path != "/":
            return await _redirect_without_last_slash(path, scope["query_string"])(scope, receive, send)
        if path not in _PROBES:
            await (self._posts if request.method == "POST" else self._reads).take()
        return await self._app(scope, receive, self._in_turns(send))

    def _in_turns(self, send: Send) -> Send:
        turns = self._reads

        async def send_and_wait(message: Message) -> None:
            nonlocal turns
            if "text/event-stream" in Headers(raw=message.get("headers", [])).get("content-type", ""):
                turns = self._streams
            await send(message)
            if message.get("more_body"):
                await turns.take()

        return send_and_wait

    def _check_caller(self, path: str, request: Request, caller: Caller) -> None:
        if path.removesuffix("/") in _PROBES:
            return
        if self._local_names_only:
            _check_host(request.headers)
        if path in _PAGES or path.startswith("/static/"):
            return
        if not caller.may_read():
            raise HTTPException(
                HTTPStatus.UNAUTHORIZED,
                "the token is missing or wrong; send it as `Authorization: Bearer TOKEN`",
                {"WWW-Authenticate": "Bearer"},
            )
        follows_a_link = request.method == "GET" and request.headers.get("sec-fetch-dest") == "document"
        if _from_another_site(request.headers) and not follows_a_link:
            raise HTTPException(HTTPStatus.FORBIDDEN, "another site's page may not use this service")


def _check_host(headers: Headers) -> None:
    named = _HOST_AND_PORT.fullmatch(headers.get("host", "localhost"))
    if named is None or not is_loopback(named[1] or named[2]):
        raise HTTPException(
            HTTPStatus.FORBIDDEN, "Host should be localhost or a loopback address; other names need a token"
        )


def _without_root(path: str, root_path: str) -> str:
    """A proxy may pass the path that it serves us under, or strip it."""
    under_root = f"{path}/".startswith(f"{root_path}/")
    return (path.removeprefix(root_path) or "/") if under_root else path


def _redirect_without_last_slash(path: str, query: bytes) -> Response:
    """The address is relative, so it stays under whatever path a proxy serves us at."""
    last_step = quote(path.removesuffix("/").rpartition("/")[2], safe="")
    return RedirectResponse(f"../{last_step}" + (f"?{query.decode('latin-1')}" if query else ""))


def _from_another_site(headers: Headers) -> bool:
    """Browsers say where a request comes from, and no page can change that. Other clients say nothing."""
    if "sec-fetch-site" in headers:
        return headers["sec-fetch-site"] not in ("same-origin", "none")
    return "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host")


async def _json_body(request: Request) -> bytes:
    declared = request.headers.get("content-length", "")
    if declared.isdecimal():
        _check_size(int(declared))
    # A form or a plain-text body is all that another site can send without the browser asking us first.
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "send `Content-Type: application/json`")
    body = (await _read(request)).removeprefix(codecs.BOM_UTF8)
    try:
        refuse_deep_nesting(body)
        parsed = from_json(body)
    except EventError:
        raise HTTPException(422, f"the body is nested deeper than the limit of {MAX_EVENT_NESTING}") from None
    except ValueError as fault:
        raise HTTPException(422, f"the body is not JSON in UTF-8: {fault}") from None
    if not isinstance(parsed, dict):
        raise HTTPException(422, "the body should be a JSON object")
    return body


async def _read(request: Request) -> bytes:
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                _check_size(len(body))
    except TimeoutError:
        raise HTTPException(
            HTTPStatus.REQUEST_TIMEOUT, f"the body took longer than the limit of {BODY_TIMEOUT_S:g} s"
        ) from None
    return bytes(body)


def _check_size(size: int) -> None:
    if size > MAX_EVENT_BYTES:
        raise HTTPException(413, f"the body is larger than the limit of {MAX_EVENT_BYTES} bytes")


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body, "more_body": False}]

    async def receive_again() -> Message:
        return unread.pop() if unread else await receive()

    return receive_again


def _with_headers(send: Send) -> Send:
    async def send_with_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message).update(_HEADERS)
        await send(message)

    return send_with_headers
