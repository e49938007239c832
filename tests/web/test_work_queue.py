import asyncio
from types import SimpleNamespace

import pytest

from mto_advisor import turns
from mto_advisor.web.work_queue import WorkQueue


async def test_a_steady_load_gets_its_share_of_the_time_and_a_single_job_does_not_wait(monkeypatch):
    clock = SimpleNamespace(now_s=1000.0, used_s=0.0)

    async def sleep(span_s):
        clock.now_s += max(span_s, 0)

    def job():
        clock.now_s += 0.5
        clock.used_s += 0.5

    fake_time = SimpleNamespace(monotonic=lambda: clock.now_s)
    monkeypatch.setattr(turns, "time", fake_time)
    monkeypatch.setattr(asyncio, "sleep", sleep)
    queue = WorkQueue("plans", 8, share=0.2)
    await queue.run(job)
    assert clock.now_s == 1000.5
    for _ in range(199):
        await queue.run(job)
    assert clock.used_s / (clock.now_s - 1000) == pytest.approx(0.2, rel=0.02)
