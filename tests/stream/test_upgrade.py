"""From each release to the present code, on a real broker, with the released code itself."""

import json
import signal
from collections import Counter
from datetime import timedelta

import pytest

from tests.stream.bench import START
from tests.stream.released import serve_release
from tools.release import RELEASES
from tools.served import wait_until

pytestmark = [pytest.mark.kafka, pytest.mark.parametrize("release", RELEASES)]

DECISIONS = {
    "overrides": {"mto": 7, "by": "Ana", "reason": "a test", "section": "s2", "override_id": "O1"}
    | {"ends_at": (START + timedelta(days=2)).isoformat()},
    "settings": {"mto": 4, "by": "Rui", "section": "s1"},
}


def listed(served, path):
    status, text = served.ask(f"/api/v1/{path}")
    assert status == 200, text
    return json.loads(text)


def test_a_rolling_upgrade(bench, release):
    old = serve_release(bench, release).wait_ready()
    with bench.flowing():
        old.wait_for_more_advice()
        bench.send("rail.restrictions", b"broken before")
        new = bench.run()
        new.wait_for(lambda: new.metric("mto_standing_by"), "the old instance to be noticed")
        new.wait_ready()
        old.wait_for_more_advice()
        assert (new.metric("mto_standing_by"), new.metric("mto_advice_total")) == (1, 0)
        new.wait_for(lambda: listed(new, "advice/trains"), "an instance that stands by to show the railway")

        # The hardest way to go: frozen until its work has moved, and then thawed with records in hand.
        old.process.send_signal(signal.SIGSTOP)
        bench.send("rail.restrictions", b"broken during")
        new.wait_for_more_advice()
        old.process.send_signal(signal.SIGCONT)
        wait_until(lambda: old.exit_code() is not None or new.metric("mto_standing_by"), "its return")
        if old.exit_code() is None:
            old.stop()
        new.wait_for(lambda: not new.metric("mto_standing_by"), "the old instance to leave")
        new.wait_for_more_advice()
    bench.finish(new)
    assert bench.advised() == bench.routed() == Counter(bench.positions)
    letters = [letter["payload"] for letter in bench.messages("mto.dead-letters")]
    assert letters == ["broken before", "broken during"]


def test_the_state_and_the_unread_log_of_a_release_open_whole(bench, release):
    old = serve_release(bench, release).wait_ready()
    for _ in range(11):  # in steps, since the first release does not merge its topics
        bench.feed(120)
        bench.drain(old)
    for path, fields in DECISIONS.items():
        assert old.ask(f"/api/v1/{path}", json.dumps(fields | {"corridor": "north"}))[0] == 202
    old.wait_for(lambda: listed(old, "advice/sections")[0]["applied_mto"] == 4, "the setting")
    old.wait_for(lambda: listed(old, "overrides"), "the override")
    before = {path: listed(old, path) for path in ("restrictions", "overrides", "advice/sections")}
    trains_before = {(advice["corridor"], advice["train_id"]) for advice in listed(old, "advice/trains")}
    runs_before = [advice["indicators"]["runs"] for advice in before["advice/sections"]]
    assert len(before["restrictions"]) == 4
    assert min(runs_before) > 0

    (bench.folder / "stall").touch()
    bench.feed(36)
    old.wait_for(lambda: bench.routed() == Counter(bench.positions), "the routing")
    old.kill()
    assert bench.advised() != Counter(bench.positions), "nothing was left unread"

    new = bench.run().wait_ready()
    bench.drain(new)
    for path in ("restrictions", "overrides"):
        after = listed(new, path)
        assert [{name: a[name] for name in b} for a, b in zip(after, before[path], strict=True)] == before[
            path
        ]
    new.wait_for(
        lambda: all("since" in a["settings"][0] for a in listed(new, "advice/sections")), "new advice"
    )
    sections = listed(new, "advice/sections")
    assert [advice["applied_mto"] for advice in sections] == [4, None, None, None, None, None]
    assert {row["mto"] for row in sections[1]["settings"]} == {7}
    assert all(
        advice["indicators"]["runs"] >= runs for advice, runs in zip(sections, runs_before, strict=True)
    )
    new.wait_for(
        lambda: {(a["corridor"], a["train_id"]) for a in listed(new, "advice/trains")} >= trains_before,
        "every train, the arrived ones too",
    )
    bench.finish(new)
    assert bench.advised() == Counter(bench.positions)
    assert bench.read("mto.dead-letters") == []
