"""What the dashboard's stream carries beside the advice. It is no part of the public API."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Sequence
from typing import Any, Final

from pydantic_core import to_json

from mto_advisor.advisor.readout import RestrictionStatus
from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.railway.network import Network
from mto_advisor.turns import Turns
from mto_advisor.web.api import sse
from mto_advisor.web.api.schemas import listed_overrides, listed_restriction
from mto_advisor.web.api.sse import advice_events, event
from mto_advisor.web.dashboard.feed_health import feed_health
from mto_advisor.web.dashboard.forecast import SharedForecast
from mto_advisor.web.dashboard.outline import stretch
from mto_advisor.web.view.railway_view import CorridorView, RailwayView
from mto_advisor.web.view.train_history import TRAIL_S

# After a start the trains' pasts load bit by bit, and each time all of them are sent.
_TRAILS_EVERY_S: Final = 5.0
_RESTRICTIONS_A_WRITE: Final = 500
_BLOCKS_AHEAD: Final = 100  # at 0 or 100 %, the arm never changes


class NetworkStatus:
    """What all the dashboards of one network share."""

    def __init__(self, network: Network, railway_view: RailwayView, turns: Turns) -> None:
        self.network, self.railway_view = network, railway_view
        self.views = [railway_view.corridors[name] for name in network.corridors]
        self.forecast = SharedForecast(railway_view.networks[network.id], turns)

    def arm_ends_s(self, clock_s: float | None) -> float | None:
        trial, zone = self.network.root.trial, self.network.root.config.timezone
        if trial is None or clock_s is None or (block := trial.block_at(clock_s, zone)) is None:
            return None
        later = (trial.block(block.number + ahead, zone) for ahead in range(1, _BLOCKS_AHEAD))
        return next((each.starts.timestamp() for each in later if each.arm != block.arm), None)


class DashboardStatus:
    """One client's heartbeat: the clock, the port and the feeds each time, and a list when it changes."""

    def __init__(
        self,
        shared: NetworkStatus,
        in_sight: Collection[str],
        feeds: tuple[FeedConfig, ...],
        ready: Callable[[], str | None],
    ) -> None:
        self._shared, self._feeds, self._ready = shared, feeds, ready
        self._in_sight = [view for view in shared.views if view.corridor.id in in_sight]
        self._corridors = {view.corridor.id: _CorridorStatus(view) for view in shared.views}

    async def events(self) -> AsyncIterator[bytes]:
        """Give no advice until the view has been read: what it holds before then may be hours old."""
        railway_view = self._shared.railway_view
        while railway_view.age_s() is None:
            yield event("status", to_json({"age_s": None, "not_ready": self._ready()}))
            if not await railway_view.updates.stays_open(for_s=sse.HEARTBEAT_S):
                return
        for status in self._corridors.values():
            for piece in status.first_restrictions():
                yield event("restrictions", to_json(piece))
                await asyncio.sleep(0)
        sent = b""
        async for chunk in advice_events(self._shared.views, railway_view.updates, self._heartbeat):
            if (forecast := await self._shared.forecast.event()) and forecast is not sent:
                yield (sent := forecast)
            yield chunk

    def _heartbeat(self) -> bytes:
        views, railway_view = self._shared.views, self._shared.railway_view
        port = views[0].state.port()
        clock_s = max((view.clock_s for view in views if view.clock_s is not None), default=None)
        news: dict[str, object] = {
            "clock_s": clock_s,
            "clock_still_s": min(view.clock_still_s for view in views),
            "age_s": railway_view.age_s(),
            "not_ready": self._ready(),
            "port": port and port._asdict(),
            "reports": [(name, report._asdict()) for name, report in views[0].state.terminals().items()],
            "arm_ends_s": self._shared.arm_ends_s(clock_s),
            "feeds": feed_health(self._in_sight, railway_view, self._feeds),
            "record_version": sum(view.record.version for view in views),
            "has_whole_record": railway_view.has_whole_record,
            "has_whole_past": railway_view.has_whole_past,
            "corridors": [(name, status.news()) for name, status in self._corridors.items()],
        }
        return event("status", to_json(news))


class _CorridorStatus:
    """What one client has still to hear of one corridor."""

    def __init__(self, view: CorridorView) -> None:
        self._view = view
        self._versions: dict[str, int] = {}
        self._restrictions: dict[str, RestrictionStatus] = {}
        self._trails_due_s = 0.0

    def news(self) -> dict[str, object]:
        view, state = self._view, self._view.state
        news: dict[str, object] = {"clock_s": view.clock_s, "set_aside": self._set_aside()}
        if time.monotonic() >= self._trails_due_s and self._is_new("trails", view.past_version):
            self._trails_due_s = time.monotonic() + _TRAILS_EVERY_S
            news["trails"] = self._trails()
        if self._is_new("restrictions", state.version("restriction")):
            news["restrictions"] = self._restriction_updates()
        if self._is_new("overrides", state.version("override")):
            news["overrides"] = listed_overrides(view)
        if self._is_new("settings", state.version("setting")):
            news["settings"] = [{"corridor": view.corridor.id} | each._asdict() for each in state.settings()]
        if self._is_new("reasons", view.sections.version + view.record.version):
            news["change_reasons"] = list(self._change_reasons())
        return news

    def _change_reasons(self) -> Iterator[dict[str, Any]]:
        """A row still to be keyed in may by now say only why it stays. The record says why it changed."""
        by_direction = self._view.corridor.config.rows_by_direction
        for advice in self._view.section_advice():
            for row in advice.settings:
                subject = advice.section, row.train_type, row.direction if by_direction else None
                entry = self._view.last_changes.get(subject)
                if entry and entry.mto == row.mto != row.applied_mto and row.reasons[-1].code == "steady":
                    yield {"row": (advice.section, row.train_type, row.direction), "reasons": entry.reasons}

    def _is_new(self, name: str, version: int) -> bool:
        is_new = self._versions.get(name) != version
        self._versions[name] = version
        return is_new

    def first_restrictions(self) -> Iterator[dict[str, Any]]:
        """There may be tens of thousands, and the advice must not wait while they are written."""
        self._restrictions = self._view.keyed_restrictions()
        keys = list(self._restrictions)
        for first in range(0, len(keys), _RESTRICTIONS_A_WRITE):
            yield self._listed(keys[first : first + _RESTRICTIONS_A_WRITE], gone=[])

    def _restriction_updates(self) -> dict[str, Any]:
        sent, self._restrictions = self._restrictions, self._view.keyed_restrictions()
        changed = [key for key, each in self._restrictions.items() if sent.get(key) != each]
        return self._listed(changed, gone=list(sent.keys() - self._restrictions.keys()))

    def _listed(self, changed: Sequence[str], gone: Sequence[str]) -> dict[str, Any]:
        corridor = self._view.corridor
        listed = [
            dict(listed_restriction(each, corridor), key=key, on_main_track=each.on_main_track)
            | stretch(corridor, each.from_m, each.to_m)
            for key in changed
            for each in [self._restrictions[key]]
        ]
        return {"corridor": corridor.id, "changed": listed, "gone": gone}

    def _trails(self) -> list[tuple[str, list[tuple[float, float]]]]:
        since_s = (self._view.clock_s or 0.0) - TRAIL_S
        return [
            (train_id, list(zip(trail.times_s, trail.kms, strict=True)))
            for train_id, trail in self._view.trails.items()
            if trail.seen_s >= since_s
        ]

    def _set_aside(self) -> list[dict[str, Any]]:
        since_s = (self._view.clock_s or 0.0) - TRAIL_S
        found = (
            (name, trail.set_aside_since(since_s))
            for name, trail in self._view.trails.items()
            if trail.set_aside_s
        )
        return [
            {"train_id": name, "count": len(times_s), "last_s": times_s[-1]}
            for name, times_s in found
            if times_s
        ]
