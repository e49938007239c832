import asyncio
import time

import httpx

from mto_advisor.turns import Turns
from mto_advisor.web.limits import REQUESTS_SHARE_OF_TIME
from mto_advisor.web.middleware import Guard
from mto_advisor.web.settings import WebSettings


def busy(pieces):
    """Each piece takes a millisecond of the processor."""
    for number in range(pieces):
        until_s = time.thread_time() + 0.001
        while time.thread_time() < until_s:
            pass
        yield number


async def test_long_work_is_done_in_order_and_lets_other_tasks_run_between_its_pieces():
    for in_thread in (False, True):
        slices = [some async for some in Turns(share=1).slices(busy(50), in_thread)]
        assert [number for some in slices for number in some] == list(range(50))
        assert max(map(len, slices)) <= 5


async def test_many_callers_together_get_no_more_than_the_share():
    turns, began_s = Turns(share=0.25, burst_s=0.005), time.monotonic()

    async def caller():
        for _ in range(5):
            await turns.take()
            list(busy(1))

    await asyncio.gather(*(caller() for _ in range(20)))
    assert time.monotonic() - began_s > (0.1 - 0.005 - 0.001) / 0.25


async def test_the_guard_holds_twenty_exports_to_their_share_and_a_probe_does_not_queue_behind_them():
    finished = []

    async def app(scope, _receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})
        for _ in busy(0 if scope["path"] == "/healthz" else 20):
            await send({"type": "http.response.body", "body": b"row", "more_body": True})
        await send({"type": "http.response.body"})
        finished.append(scope["path"])

    transport = httpx.ASGITransport(Guard(app, settings=WebSettings(), host="127.0.0.1"))
    began_s = time.monotonic()
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as client:
        await asyncio.gather(*map(client.get, [*["/export"] * 20, "/healthz"]))
    assert finished[0] == "/healthz"
    work_s, burst_s = 20 * 20 * 0.001, 0.2
    assert time.monotonic() - began_s > 0.95 * (work_s - burst_s) / REQUESTS_SHARE_OF_TIME
