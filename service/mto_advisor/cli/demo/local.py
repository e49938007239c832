"""The demo in one process: the simulator, the service on the in-process bus, and the terminal's view."""

import asyncio
import os
import sys
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path

from mto_advisor.cli.demo.screen import screen
from mto_advisor.cli.logs import configure_logs
from mto_advisor.cli.service import Service, running_service
from mto_advisor.contract.events import InputEvent, Position
from mto_advisor.importers.configuration import read_railway
from mto_advisor.railway.network import Network
from mto_advisor.railway.railway import Railway
from mto_advisor.simulator.demo_feed import FRAME_S, SPEED, DemoFeed, real_time
from mto_advisor.stream.broker.in_memory import MemoryBus
from mto_advisor.units import MINUTE

_TICK_S = 1.0
_RETAINED_RECORDS = 500  # nobody reads a topic twice here, and memory levels off sooner
_CATCH_UP_S = 20
_UNSEEN_STEP_S, _MOST_UNSEEN_STEPS = 10 * MINUTE, 18


def run_service(config: Path, port: int, open_browser: bool) -> None:
    configure_logs("warning")
    railway = read_railway(config)
    [network] = railway.networks.values()
    asyncio.run(_serve(railway, network, DemoFeed(network, real_time()), port, open_browser))


async def _serve(railway: Railway, network: Network, feed: DemoFeed, port: int, open_browser: bool) -> None:
    # The simulator's time is the service's "real" time, so a busy machine slows both and nothing goes stale.
    async with running_service(
        railway,
        MemoryBus(_RETAINED_RECORDS),
        host="127.0.0.1",
        port=port,
        now=lambda: feed.now,
        tick_s=_TICK_S,
        illustrative=True,
    ) as service:
        running = asyncio.create_task(_run(service, network, feed, open_browser))
        running.add_done_callback(lambda _: service.ask_to_stop())
        try:
            await service.stopped()
        finally:
            running.cancel()
            await asyncio.wait([running])
        if not running.cancelled():
            running.result()


async def _run(service: Service, network: Network, feed: DemoFeed, open_browser: bool) -> None:
    await service.wait_ready()
    await _set_the_scene(service, feed)
    print(f"Dashboard: {service.url}  (illustrative, clock x{SPEED}; Ctrl-C stops)", flush=True)
    if open_browser and _someone_is_watching():
        # A browser that is not yet running may keep this call waiting.
        threading.Thread(target=webbrowser.open, args=[service.url], daemon=True).start()
    loop = asyncio.get_running_loop()
    with screen(network) as show:
        while True:
            next_frame_s = loop.time() + FRAME_S
            sections = service.view.sections()
            show(feed.now, sections, service.view.trains())
            await service.publish(await asyncio.to_thread(feed.advance, SPEED * FRAME_S, sections))
            await asyncio.sleep(next_frame_s - loop.time())


async def _set_the_scene(service: Service, feed: DemoFeed) -> None:
    """Tell the history, and run on unseen until there is a meet, a queue and a change to look at."""
    await _tell(service, feed.advance(0, []))
    for _ in range(_MOST_UNSEEN_STEPS):
        sections, trains = service.view.sections(), service.view.trains()
        meet = any(train.speed_kmh and train.waits and train.waits[0].cause == "meet" for train in trains)
        queue = any(wait.cause == "terminal" for train in trains for wait in train.waits)
        change = any(row.applied_mto not in (None, row.mto) for each in sections for row in each.settings)
        if meet and queue and change:
            return
        await _tell(service, feed.advance(_UNSEEN_STEP_S, sections))


async def _tell(service: Service, events: Sequence[InputEvent]) -> None:
    """Hold the clock until the service has caught up, so that its view is of the present."""
    await service.publish(events)
    last = max((event.time for event in events if isinstance(event, Position)), default=None)
    for _ in range(round(10 * _CATCH_UP_S / FRAME_S)):
        if last is None or any(train.time >= last for train in service.view.trains()):
            return
        await asyncio.sleep(FRAME_S / 10)


def _someone_is_watching() -> bool:
    """Without a display, `webbrowser` would start a text browser on top of the table."""
    own_desktop = sys.platform in ("darwin", "win32") and "SSH_CONNECTION" not in os.environ
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return sys.stdout.isatty() and bool(own_desktop or display)
