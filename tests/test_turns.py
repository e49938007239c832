import asyncio
import time

from mto_advisor.turns import Turns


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
