"""When each source of some corridors' events was last heard, and how many of its records were rejected."""

from collections.abc import Sequence
from typing import Any, Final

from mto_advisor.contract.feeds import FeedConfig
from mto_advisor.web.view.railway_view import CorridorView, RailwayView
from mto_advisor.web.view.rejections import Source

# The types that the advice rests on, with the end of their topics' names.
_INPUTS: Final = {
    "position": "rail.positions",
    "port_saturation": "rail.port-saturation",
    "restriction": "rail.restrictions",
}


def feed_health(
    views: Sequence[CorridorView], railway_view: RailwayView, feeds: tuple[FeedConfig, ...]
) -> list[dict[str, Any]]:
    """`rejected` counts these corridors' records, and `unplaced` those that may be any corridor's."""
    names, now_s = [view.corridor.id for view in views], railway_view.now().timestamp()
    heard = (each for view in views for each in view.state.last_heard_s().items())
    heard_s = dict(sorted(heard, key=lambda each: each[1]))
    rejections = [
        (source, corridor is None, rejected)
        for corridor in (None, *names)
        for source, rejected in railway_view.rejections.by_corridor[corridor].items()
        if rejected.count(now_s)
    ]
    rejecting = dict.fromkeys(source for source, _, _ in rejections)

    def health(name: str | None, event_type: str | None, source: Source | None) -> dict[str, Any]:
        own = [(is_unplaced, rejected) for each, is_unplaced, rejected in rejections if each == source]
        last = max(own, key=lambda each: (not each[0], each[1].last_s), default=None)
        return {
            "name": name,
            "type": event_type,
            "heard_s": heard_s.get(name or event_type or ""),
            "rejected": sum(rejected.count(now_s) for is_unplaced, rejected in own if not is_unplaced),
            "unplaced": sum(rejected.count(now_s) for is_unplaced, rejected in own if is_unplaced),
            "last_cause": last and last[1].last_cause,
        }

    # A feed that maps the corridor from its records belongs here once it has named one of these.
    own = [
        feed
        for feed in feeds
        if feed.corridor in names or feed.id in heard_s or Source(feed.id, is_feed=True) in rejecting
    ]
    listed = [health(feed.id, feed.type, Source(feed.id, is_feed=True)) for feed in own]
    topics = [source for source in rejecting if not source.is_feed]
    reaches_port = any(view.corridor.config.joins is None for view in views)
    for event_type, ending in _INPUTS.items():
        topic = next((source for source in topics if source.name.endswith(ending)), None)
        topics = [source for source in topics if source != topic]
        is_expected = all(feed.type != event_type for feed in own) and (
            reaches_port or event_type != "port_saturation"
        )
        if topic or event_type in heard_s or is_expected:
            listed.append(health(None, event_type, topic))
    return listed + [health(topic.name, None, topic) for topic in topics]
